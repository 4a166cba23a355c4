"""Components in step: those of the plant, of the supervisor, or of a monitor of damage.

A component has `initial`, `transitions`, `alphabet` (or None), `marked` and `forbidden`. In a problem with
guards it also has `name`, `edges`, `variables` and `invariant`, with expressions as numbers of rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

from certattack_encodings.errors import Rejected
from certattack_encodings.listed.expressions import Expressions, Row, Values
from certattack_encodings.plain import Data

State = Values
"""Each component's location, then each variable's value."""
Reading = Values
"""The values of the plant's leaves that a machine reads."""
_Edge = tuple[str, int | None, Sequence[tuple[int, int]]]
"""(target, guard, updates); an update is (the variable's place in the state, its new value)."""
_Effect = tuple[str, frozenset[tuple[int, object]]]
"""The target, and the variables that change with their new values."""


class Machine:
    """Each component that has an event in its alphabet takes the first of its edges whose guard holds.

    The event is *allowed* if each has such an edge. It *occurs* if, besides, the updates agree and stay in
    their ranges, and the invariants hold afterwards. `conditions` are further rows to be evaluated.
    """

    def __init__(
        self,
        parts: Sequence[tuple[Data, frozenset[str]]],
        rows: Sequence[Row] = (),
        conditions: Iterable[int | None] = (),
    ) -> None:
        components = [component for component, _ in parts]
        variables = [variable for part in components for variable in part.get("variables", ())]
        self.initial: State = (*(part["initial"] for part in components), *(v[2] for v in variables))
        self._places = {name: place for place, (name, _, _) in enumerate(variables, len(parts))}
        self._ranges = {self._places[name]: frozenset(values) for name, values, _ in variables}
        self._invariants = [part["invariant"] for part in components if part.get("invariant") is not None]
        self._roots = [*self._invariants, *conditions]
        self._takers: dict[str, list[tuple[int, dict[str, list[_Edge]]]]] = {}
        self._guarded = any("edges" in component for component in components)
        tables = [self._tables(component, events) for component, events in parts]
        for place, own in enumerate(tables):
            for event, table in own.items():
                self._takers.setdefault(event, []).append((place, table))
        self.branching = frozenset(
            event for own in tables for event, table in own.items() for edges in table.values() if edges[1:]
        )
        """The events that have several edges from one location."""
        self._components = range(len(parts))
        self._lacks = cache(lambda place, at: {e for e, table in tables[place].items() if at not in table})
        names = [*(part.get("name", "") for part in components), *(name for name, _, _ in variables)]
        expressions = Expressions(rows, names, {root for root in self._roots if root is not None})
        self.value, self.reads = expressions.value, expressions.foreign

    def _tables(self, component: Data, events: frozenset[str]) -> dict[str, dict[str, list[_Edge]]]:
        tables: dict[str, dict[str, list[_Edge]]] = {event: {} for event in events}
        if "edges" not in component:
            for source, event, target in component["transitions"]:
                if source in tables[event]:
                    raise Rejected("a component is not deterministic")
                tables[event][source] = [(target, None, ())]
        for source, event, target, guard, updates in component.get("edges", ()):
            if not all(name in self._places for name, _ in updates):
                raise Rejected("a component updates a variable of another table")
            placed = [(self._places[name], row) for name, row in updates]
            tables[event].setdefault(source, []).append((target, guard, placed))
            self._roots += [guard, *(row for _, row in updates)]
        return tables

    def allowed(self, state: State, events: frozenset[str], reading: Reading = ()) -> frozenset[str]:
        """Those of the events that are allowed."""
        offered = events.difference(*map(self._lacks, self._components, state))
        return frozenset(e for e in offered if self.allows(state, e, reading)) if self._guarded else offered

    def allows(self, state: State, event: str, reading: Reading = ()) -> bool:
        """Whether every component has an edge for the event whose guard holds."""
        known = state + reading
        for place, table in self._takers.get(event, ()):
            if not self._enabled(table.get(state[place], ()), known):
                return False
        return True

    def step(self, state: State, event: str, before: Reading = (), after: Reading = ()) -> State | None:
        """The state after an event, or None if it does not occur. The plant goes from `before` to `after`."""
        following, pending = list(state), []
        for place, table in self._takers.get(event, ()):
            for target, guard, updates in table.get(state[place], ()):
                if guard is None or self.value(guard, state + before):
                    following[place] = target
                    if updates:
                        pending.append(updates)
                    break
            else:
                return None
        if pending:
            assigned = {(place, self.value(row, state + before)) for edge in pending for place, row in edge}
            for place, value in assigned:
                following[place] = value
            if any(
                following[place] != value or value not in self._ranges[place] for place, value in assigned
            ):
                return None
        result = tuple(following)
        return None if self._invariants and not self.holds(result, after) else result

    def holds(self, state: State, reading: Reading = ()) -> bool:
        """Whether the invariants hold."""
        return all(self.value(invariant, state + reading) for invariant in self._invariants)

    def ill_defined(self, state: State, event: str, reading: Reading = ()) -> bool:
        """Whether the event is allowed, but leaves a range, or has enabled edges that differ in effect."""
        return any(
            len(effects) > 1
            or any(value not in self._ranges[v] for _, changed in effects for v, value in changed)
            for effects in self._effects(state, event, reading)
        )

    def chooses(self, state: State, event: str, reading: Reading = ()) -> bool:
        """Whether the event is allowed, and has enabled edges that differ in effect."""
        return any(len(effects) > 1 for effects in self._effects(state, event, reading))

    def _effects(self, state: State, event: str, reading: Reading) -> list[set[_Effect]]:
        """What each component's enabled edges do; nothing if the event is not allowed."""
        known, found = state + reading, []
        for place, table in self._takers.get(event, ()):
            effects = set()
            for target, _, updates in self._enabled(table.get(state[place], ()), known):
                assigned = ((variable, self.value(row, known)) for variable, row in updates)
                effects.add((target, frozenset((v, value) for v, value in assigned if value != state[v])))
            if not effects:
                return []
            found.append(effects)
        return found

    def _enabled(self, edges: Iterable[_Edge], known: Values) -> list[_Edge]:
        return [edge for edge in edges if edge[1] is None or self.value(edge[1], known)]
