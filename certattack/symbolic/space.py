"""Sets of states as decision diagrams: the slots' bits, and expressions over them.

A slot's last value takes all the codes from its own upwards. So every code is some state, and a slot that
can have any value costs no node. Each bit has three neighbouring variables, one for each `copy`: the state
now, the next state, and a twin's state.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cache
from itertools import count
from math import prod
from typing import Any

from oxidd.bcdd import BCDDFunction, BCDDManager

from certattack.errors import LimitError
from certattack.model.expressions import OPERATORS, Expr, Value, fold
from certattack.runtime import natives
from certattack.symbolic.system import Slot

Set = BCDDFunction
Cases = dict[Any, Set]
"""For each value that something can have, the states in which it has it."""
NOW, NEXT, TWIN = range(3)

_MOST_CASES = 1 << 22
_LEAST_GARBAGE = 1 << 21
_UNUSED = Slot("", (), "")


class Space:
    """The states of some slots. `order` has those with more than one value, from the top down."""

    def __init__(self, order: Sequence[Slot]) -> None:
        self.order = order
        numbers = count(0, 3)
        self._bits = {
            slot: [next(numbers) for _ in range((len(slot.values) - 1).bit_length())] for slot in order
        }
        self.slot_at = [slot for slot in order for _ in range(3 * len(self._bits[slot]))]
        """The slot of each diagram variable."""
        with natives.starting(self, len(self.slot_at) // 3) as nodes:
            self.manager = BCDDManager(nodes, min(1 << (12 + len(self.slot_at) // 12), 1 << 20, nodes), 1)
        self.manager.add_vars(len(self.slot_at))
        self.true, self.false = self.manager.true(), self.manager.false()
        self.cases = cache(self._cases)
        self._memos: dict[int, tuple[Mapping[str, Slot], dict[Expr, Cases]]] = {}
        self._added: dict[tuple[str, int | None, int], list[int]] = {}
        self._garbage = self._tidy_at = min(_LEAST_GARBAGE, nodes // 2)

    def extended(self, beside: Mapping[Slot, Slot | None]) -> Space:
        """A space with more slots, each just below a given one or, with None, at the top.

        Its sets and this one's are interchangeable. Slots of one name and place share their variables,
        so those of different extensions must not meet in one set.
        """
        wider, manager = copy(self), self.manager
        levels = list(map(manager.level_to_var, range(manager.num_vars())))
        for slot, anchor in beside.items():
            above, width = (
                self.bits(anchor)[-1] + TWIN if anchor else None,
                (len(slot.values) - 1).bit_length(),
            )
            if (key := (slot.name, above, width)) not in self._added:
                fresh, place = manager.add_vars(3 * width), 0 if above is None else levels.index(above) + 1
                self._added[key], levels[place:place] = list(fresh[::3]), fresh
            self._bits[slot] = self._added[key]
        manager.set_var_order(levels)
        wider.order = sorted([*self.order, *(slot for slot in beside if self._bits[slot])], key=self.level)
        slot_at = {bit + i: slot for slot in wider.order for bit in self._bits[slot] for i in range(3)}
        wider.slot_at = [slot_at.get(variable, _UNUSED) for variable in range(len(levels))]
        return wider

    def level(self, slot: Slot) -> int:
        """How far down a slot is."""
        return self.manager.var_to_level(self._bits[slot][0])

    def bits(self, slot: Slot, copy: int = NOW) -> list[int]:
        """The numbers of a slot's variables, most significant first."""
        return [bit + copy for bit in self._bits.get(slot, ())]

    def _cases(self, slot: Slot, copy: int = NOW) -> Cases:
        codes = [self.true]
        for bit in map(self.manager.var, reversed(self.bits(slot, copy))):
            codes = [side & code for side in (~bit, bit) for code in codes]
        last = len(slot.values) - 1
        return dict(zip(slot.values, [*codes[:last], self.any(codes[last:])], strict=True))

    def among(self, slot: Slot, values: Iterable[Value]) -> Set:
        """The states in which a slot has one of these values."""
        return self.any(map(self.cases(slot).__getitem__, values))

    def any(self, sets: Iterable[Set]) -> Set:
        """The union."""
        return _balanced(Set.__or__, list(sets) or [self.false])

    def all(self, sets: Iterable[Set]) -> Set:
        """The intersection."""
        return _balanced(Set.__and__, list(sets) or [self.true])

    def cube(self, slots: Iterable[Slot], copy: int = NOW) -> Set:
        """The variables of some slots, in the form that quantifiers take."""
        return self.all(self.manager.var(bit) for slot in slots for bit in self.bits(slot, copy))

    def renaming(self, slots: Iterable[Slot], old: int, new: int) -> Any:
        """The substitution of one copy of some slots for another."""
        bits = (bit for slot in slots for bit in self.bits(slot))
        return Set.make_substitution([(bit + old, self.manager.var(bit + new)) for bit in bits])

    def value(self, expression: Expr, scope: Mapping[str, Slot]) -> Cases:
        """An expression's value in every state."""

        def combine(node: Expr, operands: list[Cases]) -> Cases:
            if node.op == "const":
                return {node.data[0]: self.true}
            if node.op == "var":
                return self.cases(scope[node.data[0]])
            if node.op == "at":
                return self._truth(self.cases(scope[node.data[0]]).get(node.data[1], self.false))
            return self._operate(node.op, operands)

        return fold(expression, combine, self._memos.setdefault(id(scope), (scope, {}))[1])

    def holds(self, condition: Expr, scope: Mapping[str, Slot]) -> Set:
        """The states in which a condition is true."""
        return self.value(condition, scope).get(True, self.false)

    def _truth(self, states: Set) -> Cases:
        return {True: states, False: ~states}

    def _operate(self, op: str, operands: list[Cases]) -> Cases:
        no = self.false
        if op in ("and", "or"):
            return self._truth((self.all if op == "and" else self.any)(c.get(True, no) for c in operands))
        if op == "if":
            test, then, otherwise = operands[0].get(True, no), *operands[1:]
            return {v: test.ite(then.get(v, no), otherwise.get(v, no)) for v in then | otherwise}
        if op == "=":
            return self._truth(self.equal(*operands))
        if op == "not":
            return self._truth(operands[0].get(False, no))
        found: dict[Value, list[Set]] = {}
        for one, other, states in self._together(op, *operands):
            found.setdefault(OPERATORS[op](one, other), []).append(states)
        return {value: self.any(sets) for value, sets in found.items()}

    def _together(self, op: str, one: Cases, other: Cases) -> Iterator[tuple[Value, Value, Set]]:
        """The values that two things have at once. Those of one variable have few, found by halving."""
        if len(one) * len(other) > _MOST_CASES:
            read = set().union(*map(self.support, [*one.values(), *other.values()]))
            if prod(len(slot.values) for slot in read) > _MOST_CASES:
                raise LimitError(
                    f"`{op}` combines values from ranges that are too wide.\nNarrow those ranges."
                )
        values, unions = list(other), [list(other.values())]
        while len(unions[-1]) > 1:
            unions.append([self.any(unions[-1][i : i + 2]) for i in range(0, len(unions[-1]), 2)])
        for value, states in one.items():
            places = [0]
            for level in reversed(unions):
                halves = (i for place in places for i in (2 * place, 2 * place + 1) if i < len(level))
                places = [i for i in halves if meets(states, level[i])]
            yield from ((value, values[i], states & unions[0][i]) for i in places)

    def equal(self, one: Cases, other: Cases) -> Set:
        """The states in which two things have the same value."""
        fewer, more = sorted((one, other), key=len)
        return self.any(states & more[value] for value, states in fewer.items() if value in more)

    def state(self, values: Mapping[Slot, Value], copy: int = NOW) -> Set:
        """The states with these values."""
        return self.all(self.cases(slot, copy)[value] for slot, value in values.items())

    def pick(self, states: Set) -> dict[Slot, Value]:
        """The values in one of some states. A slot that has only one value is left out."""
        bits = states.pick_cube()
        assert bits is not None
        codes = ((s, sum(bool(bits[b]) << i for i, b in enumerate(self._bits[s][::-1]))) for s in self.order)
        return {slot: slot.values[min(code, len(slot.values) - 1)] for slot, code in codes}

    def count(self, states: Set, slots: Iterable[Slot] | None = None) -> int:
        """The number of states, exactly; or of the values that some of the slots have in them."""
        counted = set(self.order if slots is None else slots)
        states = states.exists(self.cube(slot for slot in self.order if slot not in counted))
        for slot in counted.intersection(self.order):
            last, bits = len(slot.values) - 1, self._bits[slot][::-1]
            own = (
                self.manager.var(b) if last >> i & 1 else self.manager.not_var(b) for i, b in enumerate(bits)
            )
            states &= self.cases(slot)[slot.values[last]].imp(self.all(own))
        free = len(self.slot_at) - sum(len(self.bits(slot)) for slot in counted)
        return states.sat_count(len(self.slot_at)) >> free

    def support(self, states: Set) -> set[Slot]:
        """The slots on which a set depends."""
        seen, found, work = {states}, set(), [states]
        for node in work:
            if children := node.cofactors():
                found.add(node.node_var())
                for child in children:
                    if child not in seen:
                        seen.add(child)
                        work.append(child)
        return {self.slot_at[variable] for variable in found if variable is not None}

    def tidy(self) -> None:
        """Free the nodes that are no longer used, once there are many."""
        if self.manager.approx_num_inner_nodes() > self._tidy_at:
            self.manager.gc()
            self._tidy_at = 2 * self.manager.approx_num_inner_nodes() + self._garbage


def within(some: Set, others: Set) -> bool:
    """Whether the first set is a subset of the second."""
    return some.imp(others).valid()


def meets(some: Set, others: Set) -> bool:
    """Whether two sets share a state."""
    return (some & others).satisfiable()


def _balanced(join: Callable[[Set, Set], Set], sets: list[Set]) -> Set:
    while len(sets) > 1:
        sets = [*map(join, sets[::2], sets[1::2]), *sets[len(sets) & ~1 :]]
    return sets[0]
