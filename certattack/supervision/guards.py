"""Sets of states as expressions with shared parts, kept small by using the states that do not matter."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from certattack.model.expressions import FALSE, TRUE, Expr, apply, at, const, var
from certattack.supervision.control import Product
from certattack.symbolic.moves import Move
from certattack.symbolic.space import Set, Space, meets
from certattack.symbolic.system import Part, Slot

Pair = tuple[Set, Set]
"""Where an expression must hold, and where it must not."""
Branch = tuple[Expr, Pair]


class Named(NamedTuple):
    """Components in a space, and the slots that their names stand for."""

    space: Space
    parts: Sequence[Part]
    scope: Mapping[str, Slot]


class Guards:
    """Writes expressions over the locations and variables of a product."""

    def __init__(self, product: Product | Named) -> None:
        self.space = space = product.space
        self._names = {slot: name for name, slot in product.scope.items()}
        self._locations = {part.slot for part in product.parts}
        self._written: dict[Pair, Expr] = {}
        self._cube = cache(lambda slot: space.cube([slot]))
        self._test = cache(self._among)
        self._split = cache(self._cofactors)
        self._paths = cache(self._paths_down)

    def exactly(self, states: Set) -> Expr:
        """A condition that holds in these states and no others."""
        return self._write((states, ~states))

    def between(self, on: Set, off: Set) -> Expr:
        """A condition that holds in all of `on` and none of `off`, and reads no more slots than it needs."""
        if on.satisfiable() and off.satisfiable():
            on, off = self._without((on, off), self.space.order)
        return self._write((on, off))

    def leading(self, move: Move, states: Set) -> Expr:
        """Among some states, where a move occurs and leads to one of them.

        It is not simplified. But all moves share the paths down to the slots that they write, and
        the nodes below those, so together they take little more room than the diagram.
        """
        if not move.writes:
            return self.exactly(move.guard)
        top = min(move.writes, key=self.space.bits)
        ways: dict[Expr, list[Expr]] = {}
        for node, path in self._paths(states)[top].items():
            on = move.pre(node)
            ways.setdefault(self._write((on, move.guard & ~on)), []).append(path)
        ways.pop(FALSE, None)
        leads = apply("or", *(apply("and", apply("or", *paths), then) for then, paths in ways.items()))
        return apply("and", self.exactly(move.guard), leads)

    def _paths_down(self, states: Set) -> dict[Slot, dict[Set, Expr]]:
        """For each slot, what the slots above it can leave of a set, and for which of their values."""
        found, level = {}, {states: TRUE}
        for slot in self.space.order:
            found[slot], ways = level, dict[Set, list[Expr]]()
            for node, path in level.items():
                codes: dict[Set, list[int]] = {}
                for code, child in enumerate(self._split(node, slot)):
                    codes.setdefault(child, []).append(code)
                codes.pop(self.space.false, None)
                for child, some in codes.items():
                    ways.setdefault(child, []).append(apply("and", path, self._test(slot, tuple(some), ())))
            level = {child: apply("or", *paths) for child, paths in ways.items()}
        return found

    def _without(self, pair: Pair, slots: Sequence[Slot]) -> Pair:
        """Forget as many of the slots as leaves the two sets apart."""
        cube = self.space.cube(slots)
        on, off = pair[0].exists(cube), pair[1].exists(cube)
        if not meets(on, off):
            return on, off
        half = len(slots) // 2
        return self._without(self._without(pair, slots[half:]), slots[:half]) if half else pair

    def _write(self, root: Pair) -> Expr:
        written, stack = self._written, list[tuple[Pair, list[Branch] | None]]([(root, None)])
        while stack:
            pair, branches = stack.pop()
            if branches is not None:
                written[pair] = _choice([(test, written[below]) for test, below in branches])
            elif pair in written:
                continue
            elif not pair[0].satisfiable():
                written[pair] = FALSE
            elif not pair[1].satisfiable():
                written[pair] = TRUE
            else:
                branches = self._branches(*pair)
                stack += [(pair, branches), *((below, None) for _, below in branches)]
        return written[root]

    def _branches(self, on: Set, off: Set) -> list[Branch]:
        """The values of the top slot, in as few groups as need an expression of their own."""
        slot = self.space.slot_at[min(on.node_var() or 0, off.node_var() or 0)]
        values: dict[Pair, list[int]] = {}
        for code, pair in enumerate(zip(self._split(on, slot), self._split(off, slot), strict=True)):
            values.setdefault(pair, []).append(code)
        free = values.pop((self.space.false, self.space.false), [])
        groups: list[tuple[Set, Set, list[int]]] = []
        for (yes, no), codes in values.items():
            for i, (all_yes, all_no, known) in enumerate(groups):
                if not meets(yes, all_no) and not meets(no, all_yes):
                    groups[i] = all_yes | yes, all_no | no, known + codes
                    break
            else:
                groups.append((yes, no, codes))
        return [(self._test(slot, tuple(codes), tuple(free)), (yes, no)) for yes, no, codes in groups]

    def _cofactors(self, states: Set, slot: Slot) -> list[Set]:
        """What is left of a set for each value of a slot, above which it has no node."""
        nodes = [states]
        for bit in self.space.bits(slot):
            pairs = [node.cofactors() if node.node_var() == bit else None for node in nodes]
            nodes = [n for node, pair in zip(nodes, pairs, strict=True) for n in (pair or (node, node))[::-1]]
        return nodes[: len(slot.values)]

    def _among(self, slot: Slot, codes: Sequence[int], free: Sequence[int]) -> Expr:
        """That a slot has one of some values; for the `free` ones the answer does not matter."""
        name, values, chosen = self._names[slot], slot.values, set(codes)
        if isinstance(values, range):
            return _within(var(name), [(values[i], i in chosen) for i in _others(len(values), free)])

        def has(code: int) -> Expr:
            if slot in self._locations:
                return at(name, str(values[code]))
            if isinstance(values[code], bool):
                return var(name) if values[code] else apply("not", var(name))
            return apply("=", var(name), const(values[code]))

        if len(rest := _others(len(values), [*codes, *free])) < len(codes):
            return apply("not", apply("or", *map(has, rest)))
        return apply("or", *map(has, sorted(codes)))


def _others(size: int, codes: Iterable[int]) -> list[int]:
    return sorted(set(range(size)).difference(codes))


def _within(number: Expr, wanted: Sequence[tuple[int, bool]]) -> Expr:
    """That a number lies in one of the runs of wanted values."""
    runs = []
    for inside, run in groupby(wanted, key=lambda item: item[1]):
        values = [value for value, _ in run]
        low = apply("<=", const(values[0]), number) if values[0] > wanted[0][0] else TRUE
        high = apply("<=", number, const(values[-1])) if values[-1] < wanted[-1][0] else TRUE
        if inside:
            runs.append(apply("and", low, high) if values[1:] else apply("=", number, const(values[0])))
    return apply("or", *runs)


def _choice(branches: Sequence[tuple[Expr, Expr]]) -> Expr:
    """The (test, then) pairs as one condition. Wherever it matters, exactly one test holds."""
    if len(branches) == 1:
        return branches[0][1]
    if len(branches) == 2:
        for (test, then), (_, otherwise) in (branches, branches[::-1]):
            if then is TRUE:
                return apply("or", test, otherwise)
    return apply("or", *(apply("and", test, then) for test, then in branches))
