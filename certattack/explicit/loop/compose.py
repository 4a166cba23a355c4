"""The synchronous product of dense transition tables, a whole frontier at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from certattack.explicit.loop.arrays import Bools, Ints, K, Numbering, first_places, row_keys
from certattack.model.automaton import Automaton
from certattack.model.problem import Problem
from certattack.runtime.options import spend

NONE = -1
"""In a transition table: the event cannot occur."""

_BLOCK_BITS = 10
_BATCH_CELLS = 1 << 17


@dataclass(frozen=True)
class Component:
    """A deterministic automaton over all of Σ. State 0 is initial; `table[state, event]` is the target."""

    states: Sequence[str]
    table: Ints


class Steps(NamedTuple):
    """Transitions from some rows, in order of `source` and `event`, with the row `after` each."""

    source: Ints
    event: Ints
    after: Ints


def flags(problem: Problem, events: frozenset[str]) -> Bools:
    """A set of events as one flag for each event of Σ."""
    return np.array([event in events for event in problem.events], np.bool_)


def locations_of(automaton: Automaton) -> tuple[str, ...]:
    """An automaton's states, the initial one first."""
    return tuple(dict.fromkeys(automaton.initial + automaton.states))


def tabulate(automaton: Automaton, alphabet: Iterable[str], events: Sequence[str]) -> Component:
    """The automaton as a table. Events outside `alphabet` become self-loops."""
    states = locations_of(automaton)
    spend("transition table", 1, len(states) * len(events))
    number = {state: i for i, state in enumerate(states)}
    column = {event: i for i, event in enumerate(events)}
    table = np.arange(len(states), dtype=np.int32).repeat(len(events)).reshape(len(states), len(events))
    table[:, [column[event] for event in alphabet]] = NONE
    triples = automaton.transitions
    table[[number[t[0]] for t in triples], [column[t[1]] for t in triples]] = [number[t[2]] for t in triples]
    return Component(states, table)


@dataclass(frozen=True)
class Composition:
    """The reachable part of a product, numbered breadth-first.

    `rows[state]` holds the components' states, and `table[state, event]` the target or `NONE`.
    """

    rows: Ints
    table: Ints

    @cached_property
    def tree(self) -> tuple[Ints, Ints]:
        """For each state after the first, the state and event that end a shortest string to it."""
        return np.divmod(first_places(self.table.ravel(), 0), max(1, self.table.shape[1]))

    def string_to(self, state: int) -> list[int]:
        """A shortest string from the initial state."""
        parents, events = self.tree
        string = []
        while state:
            string.append(int(events[state - 1]))
            state = int(parents[state - 1])
        return string[::-1]


def compose(tables: Sequence[Ints], stage: str, *, starts: Ints | None = None) -> Composition:
    """The product of `tables`, reachable from the distinct rows `starts` (by default the initial one).

    Fails with `LimitError` past the limit on states, naming `stage`.
    """
    width, sizes = tables[0].shape[1], list(map(len, tables))
    starts = np.zeros((1, len(tables)), np.int32) if starts is None else starts
    if not _Packing.fits(sizes):

        def step(rows: Ints) -> Steps:
            source, event = np.nonzero(enabled(tables, rows))
            return Steps(source, event, targets(tables, rows, source, event))

        return explore(step, starts, width, max(sizes), stage)
    packing = _Packing(tables)
    states = Numbering[int]()
    states.number(packing.pack(starts).tolist())
    parts = []
    for batch in _frontiers(states, width, len(tables), stage):
        after = packing.successors(np.array(batch, np.int64))
        possible = after >= 0
        parts.append(np.full(after.shape, NONE, np.int32))
        parts[-1][possible] = states.number(after[possible].tolist())
    return Composition(packing.unpack(np.array(states.values, np.int64)), np.concatenate(parts))


def explore(step: Callable[[Ints], Steps], starts: Ints, width: int, most: int, stage: str) -> Composition:
    """Like `compose`, for any `step` over `width` events on rows whose entries are below `most`."""
    narrow, columns = np.min_scalar_type(most), starts.shape[1]

    def rows(keys: list[bytes]) -> Ints:
        return np.frombuffer(b"".join(keys), narrow).reshape(-1, columns).astype(np.int32, order="F")

    states = Numbering[bytes]()
    states.number(row_keys(starts.astype(narrow)))
    parts = []
    for batch in _frontiers(states, width, columns, stage):
        source, event, after = step(rows(batch))
        parts.append(np.full((len(batch), width), NONE, np.int32))
        parts[-1][source, event] = states.number(row_keys(after.astype(narrow)))
    return Composition(rows(states.values), np.concatenate(parts))


def _frontiers(states: Numbering[K], width: int, columns: int, stage: str) -> Iterator[list[K]]:
    """The states that are still to be expanded, in batches, while the caller adds more."""
    done = 0
    while batch := states.values[done : done + max(1, _BATCH_CELLS // max(1, width))]:
        yield batch
        done += len(batch)
        spend(stage, len(states.values), len(states.values) * (width + columns))


def enabled(tables: Sequence[Ints], rows: Ints) -> Bools:
    """For each row of component states, the events that every component allows."""
    result = np.ones((len(rows), tables[0].shape[1]), np.bool_)
    for column, table in enumerate(tables):
        if len(table) > len(rows):
            result &= table.take(rows[:, column], axis=0) >= 0
        else:
            result &= (table >= 0).take(rows[:, column], axis=0)
    return result


def targets(tables: Sequence[Ints], rows: Ints, source: Ints, event: Ints) -> Ints:
    """The components' states after each `event` from the row `source`."""
    after = np.empty((len(source), len(tables)), np.int32, order="F")
    for column, table in enumerate(tables):
        after[:, column] = table.take(rows[:, column].take(source) * table.shape[1] + event)
    return after


class _Packing:
    """Packs a row of component states into one machine word, so that a step is a sum of table look-ups.

    A blocked event contributes a number so negative that the sum is negative. Small neighbouring
    components are multiplied out beforehand to save look-ups.
    """

    @staticmethod
    def fits(sizes: Sequence[int]) -> bool:
        return sum((size - 1).bit_length() for size in sizes) + len(sizes).bit_length() < 63

    def __init__(self, tables: Sequence[Ints]) -> None:
        self.widths = [(len(table) - 1).bit_length() for table in tables]
        self.shifts = [sum(self.widths[:i]) for i in range(len(tables))]
        bits = sum(self.widths)
        self.blocks: list[tuple[int, int, Ints]] = []
        for table, shift, width in zip(tables, self.shifts, self.widths, strict=True):
            part: Ints = table.astype(np.int64) << shift
            part[table < 0] = -(1 << bits)
            if self.blocks and self.blocks[-1][1] + width <= _BLOCK_BITS:
                low_shift, low_width, low = self.blocks.pop()
                low = low.take(np.arange(1 << low_width), axis=0, mode="clip")
                part = (part[:, None, :] + low[None, :, :]).reshape(len(part) * len(low), table.shape[1])
                self.blocks.append((low_shift, low_width + width, part))
            else:
                self.blocks.append((shift, width, part))

    def pack(self, rows: Ints) -> Ints:
        keys: Ints = np.zeros(len(rows), np.int64)
        for column, shift in enumerate(self.shifts):
            keys += rows[:, column].astype(np.int64) << shift
        return keys

    def unpack(self, keys: Ints) -> Ints:
        rows = np.empty((len(keys), len(self.shifts)), np.int32, order="F")
        for column, (shift, width) in enumerate(zip(self.shifts, self.widths, strict=True)):
            rows[:, column] = (keys >> shift) & ((1 << width) - 1)
        return rows

    def successors(self, keys: Ints) -> Ints:
        parts: list[Ints] = [
            part.take((keys >> shift) & ((1 << width) - 1), axis=0) for shift, width, part in self.blocks
        ]
        for other in parts[1:]:
            parts[0] += other
        return parts[0]
