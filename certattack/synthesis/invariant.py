"""The states of the attacked loop, as an invariant for the encodings to check."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field

from certattack.runtime.options import spend
from certattack.synthesis.product import BOTTOM, TOP, Move
from certattack.synthesis.runs import IDLE, PAIRS_PER_STATE, Strategy

EMPTY = 0
"""The number of the empty knowledge set."""

Step = tuple[int | None, frozenset[int] | None, int, int]


@dataclass
class Invariant:
    """Product states in cells, each cell with an owner and a knowledge set.

    Attributes:
        cells: The states for each (owner, knowledge number). The owner is an attacker state, or in a
            game the set of attackable events allowed since the last observation.
        knowledge: Sets of states that are certainly possible; number 0 is empty.
        steps: (k, allowed events or None for all, label, k2), saying that k2 is possible after k;
            k is None for the start.
    """

    cells: dict[tuple[Hashable, int], Collection[int]] = field(default_factory=dict)
    knowledge: list[frozenset[int]] = field(default_factory=lambda: [frozenset()])
    steps: Iterable[Step] = ()


@dataclass
class Survey:
    """What can happen in the attacked loop. The invariant is whole unless the attacker is exposed."""

    invariant: Invariant = field(default_factory=Invariant)
    exposed: bool = False
    damages: bool = False
    blocks: bool = False
    """It disables an event that could occur."""
    refrains: bool = False
    """Somewhere it does not force an event that would do damage."""


def survey(strategy: Strategy) -> Survey:
    """Explore the attacked loop, all the product states of one attacker state at a time."""
    product, result = strategy.product, Survey()
    split: dict[int, tuple[list[tuple[int, int]], list[Move]]] = {}
    reached: defaultdict[int, set[int]] = defaultdict(set, {strategy.attacker.initial: {0}})
    waiting = {strategy.attacker.initial: {0}}
    queue = deque(waiting)
    pairs = 0
    while queue and not result.exposed:
        owner = queue.popleft()
        states = waiting.pop(owner)
        ahead: defaultdict[int, list[int]] = defaultdict(list)
        for state in states:
            if state not in split:
                moves = product.moves[state]
                special = [move for move in moves if move.target < 0 or move.event in product.attackable]
                split[state] = [(move.label, move.target) for move in moves if move not in special], special
            plain, special = split[state]
            for label, target in plain:
                ahead[label].append(target)
            for move in special:
                if not strategy.passes(owner, move):
                    result.refrains |= move.target == TOP
                    result.blocks |= not move.forced
                elif move.target >= 0:
                    ahead[move.label].append(move.target)
                else:
                    result.damages |= move.target == TOP
                    result.exposed |= move.target == BOTTOM
        after = strategy.moves(owner)
        for label, targets in ahead.items():
            successor = after.get(label, IDLE)
            if fresh := set(targets) - reached[successor]:
                reached[successor] |= fresh
                if successor in waiting:
                    waiting[successor] |= fresh
                else:
                    waiting[successor] = fresh
                    queue.append(successor)
        if pairs >> 14 != (pairs := pairs + len(states)) >> 14:
            spend("attacked loop", len(reached), pairs * PAIRS_PER_STATE // 2)
    result.invariant.cells = {(owner, EMPTY): sorted(reached.pop(owner)) for owner in sorted(reached)}
    return result
