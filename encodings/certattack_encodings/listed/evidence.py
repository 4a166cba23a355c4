"""The shape of the evidence under `listed`. States are named by their places in `Listed.states`."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import chain
from typing import Generic, TypeVar

import msgspec

from certattack_encodings.evidence import Index, Strict, require_below
from certattack_encodings.evidence import Move as Move

Owner = TypeVar("Owner", bound=Hashable)
Permit = tuple[Move, bool]
"""A decision lets a move through where the command has its event (False), or lacks it (True)."""


class States(Strict, frozen=True):
    """State 0 is initial, and state i + 1 is reached from `parents[i]` by the event `by[i]`."""

    parents: list[Index] = msgspec.field(name="from")
    by: list[str]
    group: list[Index]

    def __post_init__(self) -> None:
        if not len(self.parents) == len(self.by) == len(self.group) - 1:
            raise ValueError("the lists of states differ in length")
        if any(parent > i for i, parent in enumerate(self.parents)):
            raise ValueError("a state is reached from a later one")


class Label(Strict, frozen=True):
    """An observation that steps of knowledge go by."""

    event: str | None
    command: frozenset[str]


class Invariant(Strict, Generic[Owner], frozen=True):
    """Cells of states, with knowledge sets and the steps between those; see `unfolded.hints`."""

    states: States
    observations: list[Label]
    knowledge: list[list[Index]]
    steps: list[tuple[Index | None, frozenset[str] | None, Index | None, Index]]
    cells: list[tuple[Owner, Index, list[Index]]]

    def __post_init__(self) -> None:
        if self.knowledge[:1] != [[]]:
            raise ValueError("the first knowledge set must be the empty one")
        listed = chain(*self.knowledge, *(states for _, _, states in self.cells))
        require_below(len(self.states.group), listed, "state")
        require_below(len(self.observations), (seen for _, _, seen, _ in self.steps), "observation")
        known = [k for _, k, _ in self.cells] + [k for step in self.steps for k in (step[0], step[3])]
        require_below(len(self.knowledge), known, "knowledge set")


class Game(Invariant[frozenset[str]], frozen=True):
    """An invariant whose owners are decisions, and (state, rank) for the losing states."""

    ranks: list[tuple[Index, Index]]

    def __post_init__(self) -> None:
        super().__post_init__()
        require_below(len(self.states.group), (state for state, _ in self.ranks), "state")


class Losses(Strict, frozen=True):
    """Why no attacker wins; see `game`.

    Attributes:
        doomed: States, each doomed because of earlier ones.
        lost: (knowledge set, event), each lost because of earlier ones; None names a hopeless state instead.
        cells: (permits, knowledge set, how many of `lost` it relies on, states).
    """

    knowledge: list[list[Index]]
    doomed: list[Index]
    lost: list[tuple[Index, str | None]]
    cells: list[tuple[frozenset[Permit], Index, Index, list[Index]]]

    def __post_init__(self) -> None:
        known = [k for k, _ in self.lost] + [cell[1] for cell in self.cells]
        require_below(len(self.knowledge), known, "knowledge set")
        require_below(len(self.lost) + 1, (cell[2] for cell in self.cells), "number of lost sets")


class Listed(Strict, frozen=True):
    """State 0 is initial, and `states[i]` has the earlier state and the move that lead to state i + 1.

    Attributes:
        run: It does damage or, for an exposed attacker, is detected.
        reached: An invariant of (state, attacker's state); for `strong`, the nearest to damage first.
        stuck: For a blocking attacker, a run into `trap`, from which there is no damage.
    """

    states: tuple[tuple[Index, Move], ...] = ()
    reached: tuple[tuple[Index, str | None], ...] = ()
    trap: tuple[tuple[Index, str | None], ...] = ()
    game: Losses | None = None
    invariant: Invariant[str | None] | None = None
    ranked: Game | None = None

    def __post_init__(self) -> None:
        if any(parent > i for i, (parent, _) in enumerate(self.states)):
            raise ValueError("a state is reached from a later one")
        listed = [[state for state, _ in self.reached + self.trap]]
        if self.game:
            listed += [*self.game.knowledge, self.game.doomed, *(cell[3] for cell in self.game.cells)]
        require_below(len(self.states) + 1, chain.from_iterable(listed), "state")
