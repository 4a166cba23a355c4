"""What `model.stepping` defines for one state, done for a whole frontier of rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from certattack.explicit.loop.arrays import Bools, Ints, Rows, batches, offsets
from certattack.explicit.loop.compose import NONE, locations_of
from certattack.explicit.loop.formulas import Column, Formulas, Scope
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Value
from certattack.model.guarded import as_guarded
from certattack.runtime.options import spend

DUMP = "dump"


class Layout:
    """The columns of some components: their locations from `first`, and their variables from `values`.

    Each has one location more than it declares, `DUMP`, which is the last and has no edge.
    """

    def __init__(self, parts: Sequence[Automaton], first: int, values: int) -> None:
        self.parts, self.first = tuple(parts), first
        self.locations = [Column(first + i, (*locations_of(part), DUMP)) for i, part in enumerate(parts)]
        self.declared = {v.name: v for part in parts for v in getattr(part, "variables", ())}
        self.variables = {v.name: Column(values + i, v.values) for i, v in enumerate(self.declared.values())}
        self.scope = {part.name: column for part, column in zip(parts, self.locations, strict=True)}
        self.scope |= self.variables
        self.initial = [v.values.index(v.initial[0]) for v in self.declared.values()]
        self.most = max((len(c.values) for c in (*self.locations, *self.variables.values())), default=0)

    def located(self, row: Sequence[int]) -> tuple[str, ...]:
        """Each component's location."""
        return tuple(str(values[row[place]]) for place, values in self.locations)

    def valued(self, row: Sequence[int]) -> tuple[tuple[str, Value], ...]:
        """Each variable with its value."""
        return tuple((name, values[row[place]]) for name, (place, values) in self.variables.items())

    def names(self, row: Sequence[int]) -> tuple[str, ...]:
        """For display: the locations that the user has named, then the variables as `name=value`."""
        located = zip(self.parts, self.located(row), strict=True)
        return (
            *(name for part, name in located if name and getattr(part, "role", "automaton") == "automaton"),
            *(f"{n}={str(v).lower() if isinstance(v, bool) else v}" for n, v in self.valued(row)),
        )


class Blame(NamedTuple):
    """Moves that do not occur, by their places, and for each a component at fault."""

    move: Ints
    part: Ints


class _Writes(NamedTuple):
    """Updates: the place of each one's edge, its variable's number, and the new value's index, or `NONE`."""

    edge: Ints
    variable: Ints
    value: Ints


class Machine:
    """Guarded components in step. They read their own columns and, failing those, the `plant`'s.

    A *slot* is a component with an event of its alphabet. A *move* is a row's index with an event.
    """

    def __init__(
        self, layout: Layout, alphabets: Iterable[Iterable[str]], events: Sequence[str], plant: Scope
    ) -> None:
        self.layout, self.scope = layout, {**plant, **layout.scope}
        parts, number = list(map(as_guarded, layout.parts)), {event: i for i, event in enumerate(events)}
        slots = sorted((number[event], i) for i, alphabet in enumerate(alphabets) for event in alphabet)
        self._event, self._part = np.array(slots, np.int64).reshape(-1, 2).T
        self._slots = Rows.of(self._event, np.arange(len(slots)), len(events))
        self._base = offsets(np.array([len(layout.locations[i].values) for _, i in slots], np.int64))
        spend("transition table", 1, int(self._base[-1]))

        edges = [(i, edge) for i, part in enumerate(parts) for edge in part.edges]
        index = [{name: x for x, name in enumerate(locations_of(part))} for part in parts]
        base = dict(zip(slots, self._base.tolist(), strict=False))
        # The edges of a slot in a location form a chain, in the order of the file.
        self._first = np.full(self._base[-1], NONE, np.int32)
        self._next = np.full(len(edges), NONE, np.int32)
        for e, (i, edge) in reversed(list(enumerate(edges))):
            cell = base[number[edge.event], i] + index[i][edge.source]
            self._next[e], self._first[cell] = self._first[cell], e
        self._target = np.array([index[i][edge.target] for i, edge in edges], np.int32)
        self._guards = Formulas([TRUE, *(edge.guard for _, edge in edges)], self.scope)
        # `NONE` picks the last entry, which is true and so ends a chain.
        self._guard = np.array([*(self._guards.number[edge.guard] for _, edge in edges), 0])

        updates = [update for _, edge in edges for update in edge.updates]
        sizes = np.array([len(edge.updates) for _, edge in edges], np.int64)
        self._updates = Rows(offsets(sizes), np.arange(len(updates)))
        self._values = Formulas((value for _, value in updates), self.scope)
        variable = {name: v for v, name in enumerate(layout.variables)}
        self._variable = np.array([variable[name] for name, _ in updates], np.int64)
        self._value = np.array([self._values.number[value] for _, value in updates], np.int64)
        self._places = np.array([column.place for column in layout.variables.values()], np.int64)
        self._domains = [self._values.codes(column.values) for column in layout.variables.values()]
        self._orders = [domain.argsort() for domain in self._domains]

        self._bound = np.array([i for i, part in enumerate(parts) if part.invariant is not TRUE], np.int64)
        self._invariants = Formulas((parts[i].invariant for i in self._bound), self.scope)
        self._invariant = [self._invariants.number[parts[i].invariant] for i in self._bound]
        self.certain = not (updates or self._invariant)
        """Whether every event that is allowed occurs."""

    def allowed(self, rows: Ints) -> Bools:
        """For each row, the events for which every component that takes part has an enabled edge."""
        result = np.ones((len(rows), len(self._slots)), np.bool_)
        shared = np.flatnonzero(np.diff(self._slots.first))
        for batch in batches(len(rows) if len(shared) else 0, len(self._event)):
            some = rows[batch]
            edge = self._first[self._base[:-1] + some[:, self._part + self.layout.first]]
            source = np.arange(len(some)).repeat(len(self._event))
            able = self._enabled(self._guards(some), source, edge.ravel()).reshape(edge.shape) >= 0
            result[batch, shared] = np.logical_and.reduceat(able, self._slots.first[shared], axis=1)
        return result

    def advance(self, rows: Ints, source: Ints, event: Ints, after: Ints) -> Blame:
        """Write the moves' effects into `after`, which has a row for each. Invariants are not looked at."""
        move, part, edge = self._taken(self._guards(rows), rows, source, event)
        blocked = edge < 0
        blame = move[blocked], part[blocked]
        move, part, edge = move[~blocked], part[~blocked], edge[~blocked]
        after[move, part + self.layout.first] = self._target[edge]
        writes = self._writes(rows, source[move], edge)
        move, part, place = move[writes.edge], part[writes.edge], self._places[writes.variable]
        fits = writes.value >= 0
        after[move[fits], place[fits]] = writes.value[fits]
        lost = after[move, place] != writes.value  # Out of range, or another edge disagrees.
        return Blame(np.concatenate([blame[0], move[lost]]), np.concatenate([blame[1], part[lost]]))

    def violated(self, rows: Ints) -> Blame:
        """The rows in which an invariant is false, in order."""
        row, which = np.nonzero(~self._invariants(rows)[self._invariant].T)
        return Blame(row, self._bound[which])

    def overflow(self, rows: Ints, source: Ints, event: Ints) -> tuple[int, str] | None:
        """The first move that takes a variable out of its range, with that variable."""
        if len(self._variable):
            move, _, edge = self._taken(self._guards(rows), rows, source, event)
            move, edge = move[edge >= 0], edge[edge >= 0]
            writes = self._writes(rows, source[move], edge)
            for i in np.flatnonzero(writes.value < 0)[:1]:
                return int(move[writes.edge[i]]), list(self.layout.variables)[writes.variable[i]]
        return None

    def overlap(self, rows: Ints, source: Ints, event: Ints) -> tuple[int, int] | None:
        """The first move in which a component has enabled edges with different effects, with that one."""
        if (self._next < 0).all():
            return None
        truth, found = self._guards(rows), list[tuple[int, int]]()
        move, part, edge = self._taken(truth, rows, source, event)
        while (going := edge >= 0).any():
            move, part, edge = move[going], part[going], edge[going]
            other = self._enabled(truth, source[move], self._next[edge])
            both = np.flatnonzero(other >= 0)
            one, two = (self._effects(rows, source[move[both]], e[both]) for e in (edge, other))
            found += [(int(move[i]), int(part[i])) for i in both[(one != two).any(axis=1)][:1]]
            edge = other
        return min(found, default=None)

    def _taken(self, truth: Bools, rows: Ints, source: Ints, event: Ints) -> tuple[Ints, Ints, Ints]:
        """For each slot of each move: the move's place, the component, and the edge that it takes."""
        slot, sizes = self._slots.gather(event)
        move, part = np.arange(len(source)).repeat(sizes), self._part[slot]
        first = self._first[self._base[slot] + rows[source[move], part + self.layout.first]]
        return move, part, self._enabled(truth, source[move], first)

    def _enabled(self, truth: Bools, source: Ints, edge: Ints) -> Ints:
        """The first edge of each chain whose guard holds, or `NONE`. Changes `edge` in place."""
        failing = np.flatnonzero(~truth[self._guard[edge], source])
        while len(failing):
            edge[failing] = self._next[edge[failing]]
            failing = failing[~truth[self._guard[edge[failing]], source[failing]]]
        return edge

    def _writes(self, rows: Ints, source: Ints, edge: Ints) -> _Writes:
        update, sizes = self._updates.gather(edge)
        owner, variable = np.arange(len(edge)).repeat(sizes), self._variable[update]
        index = np.full(len(update), NONE, np.int32)
        if len(update):
            codes: NDArray[Any] = self._values(rows, self._values.dtype)[self._value[update], source[owner]]
            groups = Rows.of_unsorted(variable, np.arange(len(update)), len(self._domains))
            for v in np.flatnonzero(np.diff(groups.first)).tolist():
                domain, order, wanted = self._domains[v], self._orders[v], codes[groups[v]]
                nearest = order.take(domain.searchsorted(wanted, sorter=order), mode="clip")
                index[groups[v]] = np.where(domain[nearest] == wanted, nearest, NONE)
        return _Writes(owner, variable, index)

    def _effects(self, rows: Ints, source: Ints, edge: Ints) -> Ints:
        """For each edge, were it alone, the variables after it and its target."""
        effects = np.column_stack([rows[source[:, None], self._places], self._target[edge]])
        writes = self._writes(rows, source, edge)
        effects[writes.edge, writes.variable] = writes.value
        return effects


def moves_in_batches(rows: Ints, source: Ints) -> Iterator[tuple[slice, Ints, Ints]]:
    """Slices of the moves, each with just the rows that it starts from and its sources among those."""
    for batch in batches(len(source), rows.shape[1]):
        used, local = np.unique(source[batch], return_inverse=True)
        yield batch, rows[used], local
