"""Shortest runs of the product, under an attacker or along given observations."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from certattack.explicit.loop.arrays import Numbering
from certattack.explicit.loop.compose import flags
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import Move, Product
from certattack.model.attacker import WAIT, Attacker, Decision
from certattack.model.problem import Problem
from certattack.runtime.options import spend

N = TypeVar("N", bound=Hashable)

IDLE = -1
"""An attacker's state after an observation that it has no move for."""
PAIRS_PER_STATE = 10
"""A search keeps this many pairs in about the memory of one state of the product."""


class Strategy:
    """An attacker in the product's numbers."""

    def __init__(self, product: Product, attacker: Attacker) -> None:
        problem = product.problem
        self.product, self.attacker = product, attacker
        free = problem.uncontrollable  # The product's commands hold these already.
        self.labels = [
            product.label_of.get((o.event, o.command if free <= o.command else o.command | free))
            for o in attacker.observations
        ]
        """Each of the attacker's observations as a label of the product, or None if it never occurs."""
        distinct = Numbering[Decision]()
        self.decision = distinct.number([*attacker.decisions, WAIT])  # The last is IDLE's.
        self.passing = np.array(
            [[~flags(problem, d.disable), flags(problem, d.enable)] for d in distinct.values]
        )
        """`passing[decision, forced, event]`: whether the altered command has the event."""
        listed = self.passing.tolist()
        self._passing: list[list[list[bool]]] = [listed[decision] for decision in self.decision.tolist()]

    def moves(self, state: int) -> dict[int | None, int]:
        """Where each label leads, `HIDDEN` included; the others lead to `IDLE`."""
        moves = {} if state == IDLE else {self.labels[seen]: to for seen, to in self.attacker.moves(state)}
        moves[HIDDEN] = state
        return moves

    def passes(self, state: int, move: Move) -> bool:
        """`passing`, for one of the attacker's states and a move."""
        return self._passing[state][move.forced][move.event]


def shortest(start: N, moves: Callable[[N], Iterable[tuple[int, N | None]]]) -> list[int] | None:
    """The events of a shortest path to a move whose target is None."""
    arrival: dict[N, tuple[N, int] | None] = {start: None}
    queue = deque([start])
    while queue:
        node = queue.popleft()
        for event, target in moves(node):
            if target is None:
                string = [event]
                while step := arrival[node]:
                    node, event = step
                    string.append(event)
                return string[::-1]
            if target not in arrival:
                arrival[target] = node, event
                queue.append(target)
                if not len(arrival) % 65536:
                    spend("search for a shortest run", len(arrival), lightness=PAIRS_PER_STATE)
    return None


def shortest_under(strategy: Strategy, wanted: Callable[[Move, bool], bool]) -> list[int] | None:
    """A shortest run of the attacked loop with one more event, for which `wanted(move, passes)` holds."""

    def moves(node: tuple[int, int]) -> Iterator[tuple[int, tuple[int, int] | None]]:
        after = strategy.moves(node[0])
        for move in strategy.product.moves[node[1]]:
            passes = strategy.passes(node[0], move)
            if wanted(move, passes):
                yield move.event, None
            elif passes and move.target >= 0:
                yield move.event, (after.get(move.label, IDLE), move.target)

    return shortest((strategy.attacker.initial, 0), moves)


def shortest_to(product: Product, end: int) -> list[int] | None:
    """A shortest run, under any attacker, to `TOP` or `BOTTOM`."""
    states, events = (product.table == end).nonzero()
    return [*product.graph.string_to(int(states[0])), int(events[0])] if len(states) else None


def shortest_along(product: Product, labels: Sequence[int], event: int, end: int) -> list[int] | None:
    """A shortest string with exactly these observations, and then `event`, that leads to `end`."""

    def moves(node: tuple[int, int]) -> Iterator[tuple[int, tuple[int, int] | None]]:
        count, state = node
        for move in product.moves[state]:
            if move.target < 0:
                if (count, move.event, move.target) == (len(labels), event, end):
                    yield event, None
            elif move.label == HIDDEN:
                yield move.event, (count, move.target)
            elif count < len(labels) and move.label == labels[count]:
                yield move.event, (count + 1, move.target)

    return shortest((0, 0), moves)


def walk(product: Product, string: Iterable[int]) -> list[Move]:
    """The moves along a string, as far as there are any."""
    moves: list[Move] = []
    for event in string:
        state = moves[-1].target if moves else 0
        move = next((m for m in product.moves[state] if m.event == event), None) if state >= 0 else None
        if move is None:
            break
        moves.append(move)
    return moves


def labels_of(product: Product, string: Iterable[int]) -> list[int]:
    """The attacker's observations along a string."""
    return [move.label for move in walk(product, string) if move.label != HIDDEN]


def numbered(problem: Problem, events: Iterable[str]) -> list[int]:
    """Events as their places in Σ."""
    number = {event: i for i, event in enumerate(problem.events)}
    return [number[event] for event in events]


def named(problem: Problem, string: Sequence[int]) -> list[str]:
    """The inverse of `numbered`."""
    return [problem.events[event] for event in string]
