"""Evidence that a supervisor which is told everything is supremal and nonblocking, or that none exists."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from certattack.supervision.control import closure
from certattack.symbolic.evidence import Predicates
from certattack.symbolic.moves import Move
from certattack.symbolic.reach import Layers, Moves
from certattack.symbolic.space import Set, Space

MOST_NODES = 8_000
"""Past so many nodes in its layers a proof costs far more than the synthesis, and may be left out."""


class TooLarge(Exception):
    """The evidence has passed its limit."""


class Layered:
    """The evidence as it grows; `certattack_encodings.factored.repairs.layers.Given` has its form.

    Args:
        space: The states of the old closed loop.
        predicates: The table for its sets.
        world: A set that no move of the old closed loop leaves.
        most: A limit on the nodes, which raises `TooLarge`.
    """

    def __init__(self, space: Space, predicates: Predicates, world: Set, most: int | None = None) -> None:
        self._space, self._predicates, self._world = space, predicates, world
        self._room = math.inf if most is None else most
        predicates.data["invariant"] = [predicates.ref(world)]
        self.data: dict[str, Any] = {"factored": predicates.data}

    def _spend(self, states: Set) -> None:
        self._room -= states.node_count()
        if self._room < 0:
            raise TooLarge

    def _ref(self, states: Set) -> int:
        self._spend(states)
        return self._predicates.ref(states)

    def _closed(self, moves: Moves, goal: Set, care: Set) -> tuple[Set, list[Any]]:
        """All of `care` from which some moves lead to a goal, and the layers."""
        layers, before = Layers(), None
        while goal != before:
            for move, goal in moves.growing(before := goal, backwards=True, care=care):  # noqa: B020
                if move:
                    self._spend(goal)
                    layers.append((move, goal))
        return goal, [[move.event, self._predicates.ref(states)] for move, states in layers]

    def lost(
        self, moves: Mapping[str, Move], unstoppable: Iterable[str], unsafe: Set, marked: Set | None
    ) -> None:
        """Add why states cannot stay: they lead to unsafe ones, or block."""
        world, every = self._world, Moves(self._space, moves.values())
        sliding = Moves(self._space, (moves[event] for event in sorted(unstoppable)))
        lost, self.data["sliding"] = self._closed(sliding, unsafe, world)
        self.data["rounds"] = []
        while marked is not None:
            good = world & ~lost
            if not (blocking := good & ~closure(every, marked & good, good, backwards=True)).satisfiable():
                break
            lost, layers = self._closed(sliding, lost | blocking, world)
            self.data["rounds"].append({"blocking": self._ref(blocking), "layers": layers})

    def keep(self, states: Set) -> None:
        """Add the states of the new closed loop."""
        self.data["kept"] = self._ref(states)

    def alive(self, moves: Iterable[Move], states: Set, marked: Set) -> None:
        """Add how the new closed loop's moves lead from each of its states to a marked one."""
        _, self.data["alive"] = self._closed(Moves(self._space, moves), marked & states, states)
