"""Attack pairs without the observer, by antichains (De Wulf, Doyen, Henzinger and Raskin, 2006).

A pair exists when the observations of some run to ⊤ are not those of any run to ⊥ on the same event.
The search follows one run beside the knowledge set of its observations. Less knowledge means fewer
twins, so a node is dropped when the same state has been met with a subset of its knowledge.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from certattack.explicit.normal.invariant import EMPTY, Invariant, Step
from certattack.explicit.normal.runs import IDLE, PAIRS_PER_STATE, Strategy
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import BOTTOM, TOP, Product
from certattack.runtime.options import spend

Trail = tuple[int, "Trail"] | None
"""A sequence as its last item and the trail before it, so that sequences share their beginnings."""


class Antichain:
    """Numbers knowledge sets, and keeps those with which each (owner, state) has been met."""

    def __init__(self) -> None:
        self.sets: list[frozenset[int]] = [frozenset()]
        self.steps: dict[Step, None] = {}
        self._numbers = {self.sets[EMPTY]: EMPTY}
        self._met: defaultdict[int, dict[int, tuple[int, ...]]] = defaultdict(dict)
        self._nodes = self._entries = 0

    def number(self, knowledge: frozenset[int]) -> int:
        """The number of a knowledge set."""
        if (k := self._numbers.setdefault(knowledge, len(self.sets))) == len(self.sets):
            self.sets.append(knowledge)
            self._entries += len(knowledge)
        return k

    def cover(self, owner: int, state: int, k: int) -> int | None:
        """A knowledge set with which the state has been met, and which makes `k` redundant."""
        for known in self._met[owner].get(state, ()):
            if known == k or subsumes(self.sets[known], self.sets[k]):
                return known
        return None

    def add(self, owner: int, state: int, k: int) -> None:
        """Record a node."""
        met = self._met[owner]
        met[state] = (*met.get(state, ()), k)
        self._nodes += 1
        if not self._nodes % 1024:
            spend("antichain", len(self.sets), (self._nodes + self._entries) * PAIRS_PER_STATE // 2)

    def invariant(self) -> Invariant:
        """All the nodes, with the steps that lead from one to another."""
        cells: dict[tuple[int, int], list[int]] = {}
        for owner, met in self._met.items():
            for state, numbers in met.items():
                for k in numbers:
                    cells.setdefault((owner, k), []).append(state)
        return Invariant(dict(cells), self.sets, [step for step in self.steps if step[2] != EMPTY])


def subsumes(known: frozenset[int], new: frozenset[int]) -> bool:
    """Whether every attack that works with the new knowledge works with the known one."""
    return known <= new


@dataclass(frozen=True)
class Missed:
    """An attack pair that the attacker does not use: its observations, as few as can be, and its event."""

    labels: list[int]
    event: int


class _Group(NamedTuple):
    """Runs with the same observations, `trail`; they came from the knowledge `origin`."""

    owner: int
    k: int
    states: Iterable[int]
    origin: int | None
    trail: Trail


def first_missed(strategy: Strategy) -> Missed | Invariant:
    """The first attack pair that an attacker which disables nothing leaves unused, or proof of none.

    For the attacker that does nothing, this decides a normal problem.
    """
    product, chain = strategy.product, Antichain()
    damaging = product.table == TOP
    hopeful = product.reaching(damaging.any(axis=1))
    # Only states that lead to a twin are worth knowing, and only while damage is still in reach.
    knowledge = _Knowledge(
        product, chain, product.reaching(((product.table == BOTTOM) & damaging.any(axis=0)).any(axis=1))
    )
    level = [_Group(strategy.attacker.initial, knowledge.closed([0]), [0], None, None)]
    while level:
        following = []
        for owner, k, entered, origin, trail in sorted(level, key=lambda group: len(chain.sets[group.k])):
            ahead: defaultdict[tuple[int, bool], dict[int, None]] = defaultdict(dict)
            work = [(state, origin, trail[0] if trail else HIDDEN) for state in entered]
            for state, before, label in work:
                own = k if state in hopeful else EMPTY
                cover = chain.cover(owner, state, own)
                if label != HIDDEN or before != (own if cover is None else cover):
                    chain.steps[before, label, own if cover is None else cover] = None
                if cover is not None:
                    continue
                chain.add(owner, state, own)
                for move in product.moves[state]:
                    if move.target >= 0 and move.label == HIDDEN:
                        work.append((move.target, own, HIDDEN))
                    elif move.target >= 0:
                        ahead[move.label, state in hopeful][move.target] = None
                    elif (
                        move.target == TOP
                        and not strategy.passes(owner, move)
                        and move.event not in knowledge.twins(k)
                    ):
                        return Missed(unwind(trail), move.event)
            after = strategy.moves(owner) if ahead else {}
            for (label, informed), targets in ahead.items():
                own = k if informed else EMPTY
                following.append(
                    _Group(after.get(label, IDLE), knowledge.after(own, label), targets, own, (label, trail))
                )
        level = following
    return chain.invariant()


def unwind(trail: Trail) -> list[int]:
    """A trail as a list, first item first."""
    items = []
    while trail:
        item, trail = trail
        items.append(item)
    return items[::-1]


class _Knowledge:
    """The observer on the fly, restricted to `useful` states."""

    def __init__(self, product: Product, chain: Antichain, useful: frozenset[int]) -> None:
        self._product, self._chain, self._useful = product, chain, useful
        self._images: dict[int, dict[int, list[int] | int]] = {}
        self._twins: dict[int, set[int]] = {}

    def closed(self, states: Iterable[int]) -> int:
        found = set(self._useful.intersection(states))
        work = list(found)
        for state in work:
            for _, target, label, _ in self._product.moves[state]:
                if label == HIDDEN and target in self._useful and target not in found:
                    found.add(target)
                    work.append(target)
        return self._chain.number(frozenset(found))

    def after(self, k: int, label: int) -> int:
        if k not in self._images:
            targets: defaultdict[int, list[int]] = defaultdict(list)
            for state in self._chain.sets[k]:
                for _, target, seen, _ in self._product.moves[state]:
                    if seen != HIDDEN:
                        targets[seen].append(target)
            self._images[k] = dict(targets)
        image = self._images[k].get(label, EMPTY)
        if isinstance(image, list):
            image = self._images[k][label] = self.closed(image)
        return image

    def twins(self, k: int) -> set[int]:
        """The events that lead to ⊥ from a state of the knowledge set."""
        if k not in self._twins:
            moves = self._product.moves
            self._twins[k] = {
                m.event for state in self._chain.sets[k] for m in moves[state] if m.target == BOTTOM
            }
        return self._twins[k]
