"""The shape of the evidence under `wider`. States are named by their places in `Wider.states`."""

from __future__ import annotations

from itertools import chain

from certattack_encodings.evidence import Index, Strict, require_below

Move = tuple[str, str | None, bool]
"""An event, what the supervisor is told of it, and whether it is only inserted."""
Permit = tuple[Move, bool]
"""A decision lets a move through where the command has its event (False), or lacks it (True)."""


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


class Wider(Strict, frozen=True):
    """State 0 is initial, and `states[i]` has the earlier state and the move that lead to state i + 1.

    Attributes:
        run: It does damage or, for an exposed attacker, is detected.
        reached: An invariant of (state, attacker's state); for `strong`, the nearest to damage first.
        stuck: For a blocking attacker, a run into `trap`, from which there is no damage.
    """

    states: tuple[tuple[Index, Move], ...] = ()
    run: tuple[Move, ...] = ()
    reached: tuple[tuple[Index, str | None], ...] = ()
    stuck: tuple[Move, ...] = ()
    trap: tuple[tuple[Index, str | None], ...] = ()
    game: Losses | None = None

    def __post_init__(self) -> None:
        if any(parent > i for i, (parent, _) in enumerate(self.states)):
            raise ValueError("a state is reached from a later one")
        listed = [[state for state, _ in self.reached + self.trap]]
        if self.game:
            listed += [*self.game.knowledge, self.game.doomed, *(cell[3] for cell in self.game.cells)]
        require_below(len(self.states) + 1, chain.from_iterable(listed), "state")
