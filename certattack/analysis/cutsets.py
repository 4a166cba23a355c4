"""The minimal sets with a property that their supersets share, and the cheapest set that meets them all."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain
from math import prod
from random import Random

from certattack.certification.sat import Cheapest
from certattack.model.problem import Problem

Set = frozenset[str]
Test = Callable[[Set], Set | None]
"""None if a set is not enough. Otherwise a guess at a part of it that is; a wrong guess only costs time."""
GROUP = 8
"""Single items are tested up to so many at a time, while none is enough: an attack is far quicker to find
among a few than among all."""


def in_order(sets: Iterable[Set]) -> list[Set]:
    """The smallest first, and then by name."""
    return sorted(sets, key=lambda some: (len(some), sorted(some)))


class CutSets:
    """What tests have shown of the sets of some items. The empty set must not be enough.

    Attributes:
        cuts: Sets that are enough, and have no smaller part that is.
        safe: Sets that are not enough. None lies within another.
        order: `cuts` has all such sets of up to so many items; None once it has all.
    """

    def __init__(self, items: Collection[str], test: Test) -> None:
        self.items, self._test = frozenset(items), test
        self.cuts, self.safe = list[Set](), [Set()]
        self.order: int | None = 0
        self._guesses: dict[Set, Set] = {}
        self._open = Cheapest(dict.fromkeys(sorted(items), 1))
        self._open.meet(self.items)
        self._random, self._group = Random(0), 1
        self.refresh()

    def step(self) -> None:
        """Settle a smallest set that is still open, and with it as many others as one test can."""
        seed = self._seed
        assert seed is not None
        # In a fixed order the large sets would differ little, and it would take many to hold all small ones.
        rest, large = sorted(self.items - seed), set(seed)
        rest = self._random.sample(rest, len(rest))
        if len(seed) == 1:
            rest = sorted(set(rest).difference(*self.safe, *(cut for cut in self.cuts if len(cut) == 1)))[
                : self._group - 1
            ]
        for item in rest:
            large.add(item)
            if any(item in cut and cut <= large for cut in self.cuts):
                large.remove(item)
        if (cut := self.within(frozenset(large))) and len(cut) > len(seed):
            self.within(seed)  # Or the large cut sets might all come first.
        self._group = 1 if cut else min(2 * self._group, GROUP)
        self.refresh()

    def refresh(self) -> None:
        """Bring `order` up to date with what `within` has found."""
        self._seed = self._open.find()
        self.order = None if self._seed is None else len(self._seed) - 1

    def combinations(self) -> int:
        """So many sets at least are as large as they can be without holding one of `cuts`."""
        groups: dict[Set, int] = {}
        for cut in self.cuts:
            joined = [group for group in groups if group & cut]
            largest = max([len(cut), *map(groups.pop, joined)])
            groups[cut.union(*joined)] = largest
        return prod(groups.values())

    def within(self, items: Set) -> Set | None:
        """A cut set among some items, if there is one."""
        if known := next((cut for cut in self.cuts if cut <= items), None):
            return known
        if not self._enough(items):
            return None
        while (guess := self._guesses[items]) != items and self._enough(guess):
            items = guess
        rest, cut = [*sorted(guess), *sorted(items - guess)], Set()
        while not self._enough(cut):
            # The shortest start of the rest that is enough cannot do without its last item.
            last = bisect_left(
                range(len(rest) - 1), True, key=lambda i: self._enough(cut.union(rest[: i + 1]))
            )
            rest, cut = rest[:last], cut | {rest[last]}
        self.cuts.append(cut)
        self._open.avoid(cut)
        self._guesses.clear()
        return cut

    def _enough(self, items: Set) -> bool:
        if items in self._guesses:
            return True
        if any(items <= safe for safe in self.safe):
            return False
        if (guess := self._test(items)) is not None:
            self._guesses[items] = guess & items
            return True
        self.safe = [*(safe for safe in self.safe if not safe <= items), items]
        self._open.meet(self.items - items)
        return False


def cheapest(
    costs: Mapping[str, float], families: Sequence[CutSets], found: Callable[[], None] = lambda: None
) -> Set:
    """The cheapest items without which the others of `costs` are enough for none of the families.

    The cheapest that meet the cut sets so far are a lower bound. It rises until some items that are enough
    to protect cost no more. After each round it calls `found`.
    """
    choice, items, met = Cheapest(costs), frozenset(costs), set[Set]()

    def meet(cuts: Iterable[Set]) -> None:
        for cut in (cut for cut in cuts if cut <= items and cut not in met):
            met.add(cut)
            choice.meet(cut)

    def cut_within(some: Set) -> Set | None:
        known = (cut for family in families for cut in family.cuts if cut <= some)
        return next(filter(None, chain(known, (family.within(some) for family in families))), None)

    best = items
    while True:
        meet(cut for family in families for cut in family.cuts)
        chosen = choice.find()
        assert chosen is not None
        if choice.weight(best) <= choice.weight(chosen):
            return best
        # Cut sets that share no item raise the bound most. What they leave is then enlarged.
        rest = items - chosen
        while cut := cut_within(rest):
            rest -= cut
        for item in sorted(items - rest, key=lambda item: (item in chosen, -costs[item], item)):
            if not cut_within(rest | {item}):
                rest |= {item}
        best = min(best, items - rest, key=choice.weight)
        found()


def cheapest_protection(problem: Problem, withstands: Callable[[Problem], bool]) -> tuple[str, ...]:
    """The cheapest assets to protect, so that `withstands` holds of the problem with the others compromised.

    It must hold with none compromised, and never start to hold because one more is.
    """
    costs = {name: asset.cost for name, asset in problem.exposed.items()}
    family = CutSets(costs, lambda names: None if withstands(problem.compromising(names)) else names)
    return tuple(sorted(cheapest(costs, [family])))
