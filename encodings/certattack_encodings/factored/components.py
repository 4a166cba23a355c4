"""Components as circuits: their expressions, and what they do together on an event."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, NamedTuple

from certattack_encodings.factored.circuit import FALSE, TRUE, Cases, Circuit
from certattack_encodings.plain import Data, alphabet, closure

Edge = tuple[str, str, int | None, Sequence[tuple[str, int]]]
"""(source, target, guard, updates). Expressions are rows of the problem's table, and None is true."""
_LEAVES = ("const", "var", "at")
_FEW = 64
"""So many combinations of operands are tried without a look at what the operands share."""


def _quotient(a: int, b: int) -> int:
    return 0 if b == 0 else a // b if a * b >= 0 else -(-a // b)


_OPERATORS: Mapping[str, Callable[..., Any]] = {
    "not": operator.not_,
    "and": lambda *operands: all(operands),
    "or": lambda *operands: any(operands),
    "if": lambda test, then, otherwise: then if test else otherwise,
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": _quotient,
    "mod": lambda a, b: b and a - b * _quotient(a, b),
}


class Part:
    """A component, with the name of its location's slot and its edges for each event of its alphabet."""

    def __init__(self, data: Data, slot: str, default_alphabet: Iterable[str] | None = None) -> None:
        self.data, self.slot = data, slot
        self.edges: dict[str, list[Edge]] = {event: [] for event in sorted(alphabet(data, default_alphabet))}
        for source, event, *rest in data.get("edges") or [(*t, None, ()) for t in data["transitions"]]:
            self.edges[event].append((source, *rest))
        self.variables: Sequence[tuple[str, list[Any], Any]] = data.get("variables", ())
        edges = [edge for edges in self.edges.values() for edge in edges]
        self.locations = [data["initial"], *(location for edge in edges for location in edge[:2])]
        self.updated = {name for edge in edges for name, _ in edge[3]}
        self.rows = [row for edge in edges for row in (edge[2], *dict(edge[3]).values()) if row is not None]
        """Its guards and updates."""


class Update(NamedTuple):
    """A new value, and where it is given. A part takes one edge, so one `writer` gives one value at most."""

    writer: tuple[str, int]
    taken: int
    value: Cases


@dataclass(frozen=True)
class Effect:
    """What some parts do on an event.

    Attributes:
        allowed: Each part that has the event has an enabled edge. The first such edge is taken.
        occurs: Besides, the updates agree and stay in range.
        ambiguous: It is allowed, and a part has two enabled edges with different effects.
        faulty: That, or an update leaves its range.
        values: The new values of the slots that may change; they mean nothing unless it occurs.
    """

    allowed: int
    occurs: int
    ambiguous: int
    faulty: int
    values: dict[str, Cases]


class Table:
    """Parts that run together. They read their own names first, and then those of the `outer` table."""

    def __init__(
        self, circuit: Circuit, rows: Sequence[Any], side: str, parts: Sequence[Part], outer: Table | None
    ) -> None:
        self.circuit, self.rows, self.parts = circuit, rows, parts
        self.scope: dict[str, str] = dict(outer.scope) if outer else {}
        self.initial: dict[str, Any] = {}
        self._values: dict[int, Cases] = {}
        for part in parts:
            slots = [(part.data.get("name", ""), part.slot, part.locations, part.data["initial"])]
            slots += [(name, f"{side}: {name}", values, first) for name, values, first in part.variables]
            for name, slot, values, first in slots:
                self.scope[name], self.initial[slot] = slot, first
                circuit.slot(slot, values)

    def below(self, roots: Iterable[int]) -> list[int]:
        """The rows that some expressions consist of, operands first."""
        return sorted(closure(roots, lambda row: () if self.rows[row][0] in _LEAVES else self.rows[row][1:]))

    def atoms(self, roots: Iterable[int]) -> dict[int, str]:
        """The rows in some expressions that read a variable or a location, with the name that each reads."""
        return {row: self.rows[row][1] for row in self.below(roots) if self.rows[row][0] in ("var", "at")}

    def value(self, root: int) -> Cases:
        """An expression's value."""
        values, rows = self._values, self.rows
        for row in sorted(
            closure([root], lambda r: () if r in values or rows[r][0] in _LEAVES else rows[r][1:])
        ):
            if row not in values:
                values[row] = self._evaluate(row)
        return values[root]

    def holds(self, condition: int | None) -> int:
        """A condition's wire."""
        return TRUE if condition is None else self.value(condition).get(True, FALSE)

    def _evaluate(self, root: int) -> Cases:
        circuit, (op, *rest) = self.circuit, self.rows[root]
        if op == "const":
            return {rest[0]: TRUE}
        if op in _LEAVES:
            cases = circuit.slots[self.scope[rest[0]]]
            return cases if op == "var" else _truth(cases.get(rest[1], FALSE))
        operands = [self._values[row] for row in rest]
        truths = [cases.get(True, FALSE) for cases in operands]
        if op in ("and", "or"):
            return _truth(circuit.all(*truths) if op == "and" else circuit.any(*truths))
        if op == "=":
            return _truth(circuit.equal(*operands))
        if op == "if":
            _, then, otherwise = operands
            return {
                value: circuit.choose(truths[0], then.get(value, FALSE), otherwise.get(value, FALSE))
                for value in then | otherwise
            }
        return circuit.gather(self._tabulated(root))

    def _tabulated(self, root: int) -> Iterator[tuple[Any, int]]:
        """A row's value, and where it has it, for each combination of values of some rows below it.

        Operands that share a part cannot have all combinations, so those rows are chosen to have fewest.
        """
        cut, inner = self._narrowest(root)
        for chosen in product(*(self._values[row].items() for row in cut)):
            known = {row: chosen[i][0] for i, row in enumerate(cut)}
            for row in inner:
                known[row] = _OPERATORS[self.rows[row][0]](*(known[below] for below in self.rows[row][1:]))
            yield known[root], self.circuit.all(*(wire for _, wire in chosen))

    def _narrowest(self, root: int) -> tuple[list[int], list[int]]:
        """Rows that determine the root, and the rows from those up to it, operands first."""
        cut, inner, found = {root}, list[int](), list[tuple[int, list[int], list[int]]]()
        while operators := [row for row in cut if self.rows[row][0] not in _LEAVES]:
            inner = [max(operators), *inner]
            cut = (cut - {inner[0]}).union(self.rows[inner[0]][1:])
            found.append((prod(len(self._values[row]) for row in cut), sorted(cut), inner))
            if found[0][0] <= _FEW or found[-1][0] > found[0][0] ** 2:
                break
        _, rows, between = min(found, key=lambda choice: choice[0] * len(choice[2]))
        return rows, between

    def invariants(self) -> int:
        """All the state invariants hold."""
        return self.circuit.all(*(self.holds(part.data.get("invariant")) for part in self.parts))

    def among(self, part: Part, locations: Iterable[str]) -> int:
        """A part is in one of these locations."""
        return self.circuit.any(*(self.circuit.slots[part.slot].get(name, FALSE) for name in locations))

    def effect(self, event: str, parts: Iterable[Part] | None = None) -> Effect:
        """The effect of an event on the parts, or on some of them."""
        circuit, allows, faults, values = self.circuit, [], [], {}
        assigned: dict[str, list[Update]] = {}
        for part in (part for part in (self.parts if parts is None else parts) if event in part.edges):
            here, enabled = circuit.slots[part.slot], dict[str, list[tuple[Edge, int]]]()
            targets = []
            for edge in part.edges[event]:
                rivals, able = (
                    enabled.setdefault(edge[0], []),
                    circuit.all(here[edge[0]], self.holds(edge[2])),
                )
                # A part's only edge is taken wherever the event occurs.
                taken = circuit.all(able, *(-wire for _, wire in rivals)) if part.edges[event][1:] else TRUE
                faults += [circuit.all(able, wire, -self._alike(edge, other)) for other, wire in rivals]
                rivals.append((edge, able))
                targets.append((edge[1], taken))
                for place, (name, row) in enumerate(edge[3]):
                    update = Update((part.slot, place), taken, self.value(row))
                    assigned.setdefault(self.scope[name], []).append(update)
            allows.append(circuit.any(*(wire for rivals in enabled.values() for _, wire in rivals)))
            if any(edge[0] != edge[1] for edge in part.edges[event]):
                values[part.slot] = circuit.gather(targets)
        overflows, clashes = [], []
        for slot, updates in assigned.items():
            old, changed = circuit.slots[slot], circuit.any(*(update.taken for update in updates))
            cases = circuit.gather(
                (v, circuit.all(u.taken, wire)) for u in updates for v, wire in u.value.items()
            )
            overflows += [wire for value, wire in cases.items() if value not in old]
            if len({update.writer for update in updates}) > 1:
                clashes.append(_several(circuit, cases.values()))
            kept = [] if changed == TRUE else [(v, circuit.all(-changed, wire)) for v, wire in old.items()]
            values[slot] = circuit.gather([*(case for case in cases.items() if case[0] in old), *kept])
        allowed = circuit.all(*allows)
        occurs = circuit.all(allowed, -circuit.any(*overflows, *clashes))
        faulty = circuit.all(allowed, circuit.any(*faults, *overflows))
        return Effect(allowed, occurs, circuit.all(allowed, circuit.any(*faults)), faulty, values)

    def _alike(self, one: Edge, other: Edge) -> int:
        def new(edge: Edge, name: str) -> Cases:
            row = dict(edge[3]).get(name)
            return self.circuit.slots[self.scope[name]] if row is None else self.value(row)

        same = (self.circuit.equal(new(one, name), new(other, name)) for name in dict([*one[3], *other[3]]))
        return self.circuit.all(*same) if one[1] == other[1] else FALSE


def _several(circuit: Circuit, wires: Iterable[int]) -> int:
    """At least two of the wires hold."""
    one = two = FALSE
    for wire in wires:
        one, two = circuit.any(one, wire), circuit.any(two, circuit.all(one, wire))
    return two


def _truth(wire: int) -> Cases:
    return {True: wire, False: -wire}
