"""Boolean circuits over finite slots, and obligations that say "none of these can be true".

A wire is a positive integer, and its negation the negative one. Equal gates are one wire, so what an event
does not touch is the same wire before and after it, and costs the solver nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import partial
from operator import neg
from typing import Any, TypeVar

from certattack_encodings.errors import Rejected
from certattack_encodings.plain import closure, show
from certattack_encodings.solving.formula import Formula, Obligation, split

T = TypeVar("T")
TRUE, FALSE = 1, -1
Cases = dict[Any, int]
"""For each value that something can have, the wire "it has that value". Exactly one of them holds."""
Failures = Iterable[tuple[str, int]]
"""Ways in which an obligation could fail, each in words and as a wire."""
_DENSE = 8
"""A test for one value in so many is worth a walk over all of a slot's values."""


class Circuit:
    """Gates are `and` with any number of operands, `if` with three, and inputs with none."""

    def __init__(self) -> None:
        self.gates: list[tuple[str, tuple[int, ...]]] = [("", ()), ("and", ())]
        self.reads = [0, 0]
        """For each wire, the slots that it depends on, as a bit mask."""
        self.slots: dict[str, Cases] = {}
        self.masks: dict[str, int] = {}
        self.tests: dict[int, tuple[str, Collection[Any]]] = {}
        """The wires that say "this slot has one of these values". Inputs are read only through them."""
        self._wires: dict[tuple[str, tuple[int, ...]], int] = {}
        self._inputs: dict[str, range] = {}

    def slot(self, name: str, values: Iterable[Hashable]) -> Cases:
        """A new slot. Its inputs spell a value's number in binary, and higher numbers mean the last value."""
        if name in self.slots:
            raise Rejected("two slots have one name")
        *first, last = self.slots[name] = cases = dict.fromkeys(values, FALSE)
        self.masks[name] = 1 << len(self.masks)
        self._inputs[name] = range(len(self.gates), len(self.gates) + len(first).bit_length())
        self.gates += [("input", ()) for _ in self._inputs[name]]
        self.reads += [self.masks[name] for _ in self._inputs[name]]
        spellings = [TRUE]
        for bit in self._inputs[name]:
            spellings = [self.all(higher, side) for higher in spellings for side in (-bit, bit)]
        for number, value in enumerate(first):
            cases[value] = spellings[number]
            self.tests[cases[value]] = name, {value}
        cases[last] = self._among(name, {last})
        return cases

    def _among(self, slot: str, values: Collection[Any]) -> int:
        """The slot has one of these values: a decision tree over its inputs, small for a range or a bit."""
        inputs = self._inputs[slot]
        wires = [TRUE if value in values else FALSE for value in self.slots[slot]]
        wires += [wires[-1]] * (2 ** len(inputs) - len(wires))
        for bit in reversed(inputs):
            wires = [self.choose(bit, wires[i + 1], wires[i]) for i in range(0, len(wires), 2)]
        if abs(wires[0]) != TRUE:
            self.tests[wires[0]] = slot, values
        return wires[0]

    def is_test(self, wire: int) -> bool:
        """Whether a wire, or its negation, is one of the `tests`."""
        return wire in self.tests or -wire in self.tests

    def _gate(self, kind: str, operands: tuple[int, ...]) -> int:
        wire = self._wires.setdefault((kind, operands), len(self.gates))
        if wire == len(self.gates):
            mask = 0
            for operand in operands:
                mask |= self.reads[abs(operand)]
            self.gates.append((kind, operands))
            self.reads.append(mask)
        return wire

    def all(self, *wires: int) -> int:
        """The conjunction."""
        operands = set(wires)
        operands.discard(TRUE)
        if FALSE in operands or not operands.isdisjoint(map(neg, wires)):
            return FALSE
        return (
            self._gate("and", tuple(sorted(operands))) if len(operands) > 1 else max(operands, default=TRUE)
        )

    def any(self, *wires: int) -> int:
        """The disjunction. Tests for many of one slot's values become one test."""
        if len(wires) > 1 and self.tests.keys() >= (tested := set(wires) - {FALSE}):
            slots = {self.tests[wire][0] for wire in tested}
            if len(slots) == 1 and _DENSE * len(tested) >= len(self.slots[slot := slots.pop()]):
                return self._among(slot, {value for wire in tested for value in self.tests[wire][1]})
        return -self.all(*map(neg, wires))

    def choose(self, test: int, then: int, otherwise: int) -> int:
        """If, then, else."""
        if test == TRUE or then == otherwise:
            return then
        if test == FALSE:
            return otherwise
        if abs(then) == TRUE:
            return -then * self.all(-test, -then * otherwise)
        if abs(otherwise) == TRUE:
            return -otherwise * self.all(test, -otherwise * then)
        return self._gate("if", (test, then, otherwise))

    def gather(self, cases: Iterable[tuple[Any, int]]) -> Cases:
        """The cases with those of equal values joined."""
        found: dict[Any, list[int]] = {}
        for value, wire in cases:
            found.setdefault(value, []).append(wire)
        return {value: joined for value, wires in found.items() if (joined := self.any(*wires)) != FALSE}

    def equal(self, one: Cases, other: Cases) -> int:
        """Two things have the same value."""
        if one == other:
            return TRUE
        fewer, more = sorted((one, other), key=len)
        return self.any(*(self.all(wire, more.get(value, FALSE)) for value, wire in fewer.items()))

    def never(
        self,
        name: str,
        statement: str,
        given: int,
        items: Iterable[T],
        failures: Callable[[T], Failures],
        weight: int = 0,
    ) -> list[Obligation]:
        """Obligations that, where `given` holds, no failure of any item is possible."""

        def build(part: list[T]) -> Formula:
            ways = [way for item in part for way in failures(item) if way[1] != FALSE]
            formula, literal = self._implying([given, *(wire for _, wire in ways)])
            formula.add(literal(given))
            for meaning, wire in ways:
                formula.fails_if(partial(str, meaning), literal(wire))
            return formula.some_failure()

        return split(name, statement, items, lambda _: weight, build)

    def clauses(self, roots: Iterable[int]) -> tuple[Formula, Callable[[int], int]]:
        """A formula that defines the wires below the roots, and the literal of each such wire."""
        return self._implying([wire for root in roots for wire in (root, -root)])

    def _implying(self, roots: Iterable[int]) -> tuple[Formula, Callable[[int], int]]:
        """A formula in which each root's literal implies that root, and which every state can satisfy."""
        formula = Formula()
        atoms: dict[int, int] = formula.family("wire", self._meaning)

        def literal(wire: int) -> int:
            return atoms[wire] if wire > 0 else -atoms[-wire]

        def define(wire: int) -> Sequence[int]:
            """Add what a wire implies, and return the wires that this names."""
            (kind, operands), off = self.gates[abs(wire)], -literal(wire)
            implied = operands if wire > 0 else tuple(map(neg, operands))
            if kind == "if":
                test, yes, no = literal(operands[0]), literal(implied[1]), literal(implied[2])
                # The last follows from the others, and speeds the solver up.
                formula.clauses += (off, -test, yes), (off, test, no), (off, yes, no)
                return -implied[0], *implied
            if kind == "and" and wire > 0:
                formula.clauses += [(off, literal(operand)) for operand in implied]
            elif kind == "and":
                formula.add(off, *map(literal, implied))
            return implied

        closure(roots, define)
        return formula, literal

    def _meaning(self, wire: int) -> str:
        if wire not in self.tests:
            return "a gate" if self.gates[wire][1] else "a bit"
        slot, values = self.tests[wire]
        return f"{show(slot)} is {' or '.join(sorted(map(show, values)))}"


class Assignment:
    """New values for some slots. Calling it with a wire gives that wire's value under them."""

    def __init__(self, circuit: Circuit, values: Mapping[str, Cases]) -> None:
        self._circuit, self.values = circuit, values
        self.mask = sum(circuit.masks[slot] for slot in values)
        self._done: dict[int, int] = {}

    def __call__(self, root: int) -> int:
        circuit, done, mask = self._circuit, self._done, self.mask
        reads, tests = circuit.reads, circuit.tests
        work = [abs(root)] if reads[abs(root)] & mask else []
        while work:
            if (wire := work.pop()) in done:
                continue
            kind, operands = circuit.gates[wire]
            if circuit.is_test(wire):
                wire = wire if wire in tests else -wire
                new = self._test(*tests[wire])
            elif waiting := [abs(o) for o in operands if o not in done and reads[abs(o)] & mask]:
                work += wire, *waiting
                continue
            else:
                new = (circuit.all if kind == "and" else circuit.choose)(*[done.get(o, o) for o in operands])
            done[wire], done[-wire] = new, -new
        return done.get(root, root)

    def _test(self, slot: str, values: Collection[Any]) -> int:
        new = self.values[slot]
        fewer = values if len(values) < len(new) else new
        return self._circuit.any(*(new[value] for value in fewer if value in new and value in values))

    def cases(self, cases: Cases) -> Cases:
        """Something's value under the assignment."""
        return self._circuit.gather((value, self(wire)) for value, wire in cases.items())
