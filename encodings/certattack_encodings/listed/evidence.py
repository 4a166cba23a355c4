"""The shape of the evidence under `listed`. Each part names states by their places in its own `states`."""

from __future__ import annotations

from itertools import chain

import msgspec

from certattack_encodings.evidence import Index, Move, Strict, require_below

Owner = str | tuple[str, ...] | None
"""A state of the attacker: its name, or its variables' values. None once it has no more moves."""
Permit = tuple[Move, bool]
"""A decision lets a move through where the command has its event (False), or lacks it (True)."""


class States(Strict, frozen=True):
    """State 0 is initial, and the move `by[i]` leads from the state `parents[i]` to state i + 1.

    An event stands for its move with nothing forged.
    """

    parents: list[Index] = msgspec.field(name="from")
    by: list[str | Move]

    def __post_init__(self) -> None:
        if len(self.parents) != len(self.by):
            raise ValueError("the lists of states differ in length")
        if any(parent > i for i, parent in enumerate(self.parents)):
            raise ValueError("a state is reached from a later one")

    def require_listed(self, *lists: list[int]) -> None:
        """For `__post_init__`: each number names a state."""
        require_below(len(self.by) + 1, chain(*lists), "state")


class Label(Strict, frozen=True):
    """An observation that steps of knowledge go by."""

    event: str | None
    command: frozenset[str]


class Invariant(Strict, frozen=True):
    """Cells (attacker's state, knowledge set, states), and steps between knowledge sets; see `hints`."""

    states: States
    cells: list[tuple[Owner, Index, list[Index]]]
    group: list[Index] | None = None
    observations: tuple[Label, ...] = ()
    knowledge: tuple[list[Index], ...] = ([],)
    steps: tuple[tuple[Index | None, Index | None, Index], ...] = ()

    def __post_init__(self) -> None:
        if self.knowledge[:1] != ([],):
            raise ValueError("the first knowledge set must be the empty one")
        if self.group is not None and len(self.group) != len(self.states.by) + 1:
            raise ValueError("each state needs one group")
        self.states.require_listed(*self.knowledge, *(states for _, _, states in self.cells))
        require_below(len(self.observations), (seen for _, seen, _ in self.steps), "observation")
        known = [k for _, k, _ in self.cells] + [
            k for before, _, after in self.steps for k in (before, after)
        ]
        require_below(len(self.knowledge), known, "knowledge set")


class Losses(Strict, frozen=True):
    """Why no attacker wins; see `game`.

    Attributes:
        doomed: States, each doomed because of earlier ones.
        lost: (knowledge set, event), each lost because of earlier ones; None names a hopeless state instead.
        cells: (permits, knowledge set, how many of `lost` it relies on, states).
    """

    states: States
    knowledge: list[list[Index]]
    doomed: list[Index]
    lost: list[tuple[Index, str | None]]
    cells: list[tuple[frozenset[Permit], Index, Index, list[Index]]]

    def __post_init__(self) -> None:
        self.states.require_listed(*self.knowledge, self.doomed, *(cell[3] for cell in self.cells))
        known = [k for k, _ in self.lost] + [cell[1] for cell in self.cells]
        require_below(len(self.knowledge), known, "knowledge set")
        require_below(len(self.lost) + 1, (cell[2] for cell in self.cells), "number of lost sets")


class Listed(Strict, frozen=True):
    """What the claims need, apart from runs.

    Attributes:
        invariant: It holds every run under the attacker; for `strong`, the cells nearest to damage first.
        trap: For a blocking attacker, an invariant that the run `stuck` enters, with no damage in it.
    """

    invariant: Invariant | None = None
    trap: Invariant | None = None
    game: Losses | None = None
