"""The plant G and the damage automaton H: every form of damage as complete components beside the plant."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from certattack.explicit.loop.arrays import Bools, Ints, Numbering, backward_distances, first_places, row_keys
from certattack.explicit.loop.compose import (
    NONE,
    Component,
    Composition,
    Steps,
    compose,
    enabled,
    explore,
    flags,
    tabulate,
    targets,
)
from certattack.explicit.loop.formulas import Formulas
from certattack.explicit.loop.machine import DUMP, Blame, Layout, Machine, moves_in_batches
from certattack.model import faults
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Value, apply, at
from certattack.model.guarded import has_guards
from certattack.model.names import quote, show
from certattack.model.problem import Problem

_MARKS = "the damage automaton marks this string"


class _Monitors(NamedTuple):
    """Components that run in step beside the plant. Either their `DUMP` is damaging, or their marking."""

    parts: Sequence[Automaton]
    alphabets: list[tuple[str, ...]]
    marked: list[frozenset[str]]
    reasons: list[str]
    dump_damages: bool


class DamageModel(ABC):
    """The plant with monitors that recognise L_dmg. It steps anywhere, under a supervisor or not.

    A state is a row of `width` columns: the plant's locations, the monitors', and then all variables.
    Rows may have further columns, which are ignored.

    Attributes:
        layouts: The plant's columns, then those of each group of monitors.
        marked: For each location column, the damaging locations; `reasons` says what each means.
        coasting: The events that may extend a string to damage, if the problem asks for that.
        initial: The initial state, as a matrix of one row.
    """

    def __init__(self, problem: Problem, monitors: Sequence[_Monitors]) -> None:
        self.problem, self.layouts = problem, list[Layout]()
        groups = [problem.plant, *(group.parts for group in monitors)]
        first, row = 0, [0] * sum(map(len, groups))
        for parts in groups:
            self.layouts.append(Layout(parts, first, len(row)))
            first += len(parts)
            row += self.layouts[-1].initial
        self.width, self.initial = len(row), np.array([row], np.int32)
        ends = [(states, False) for states in problem.damage_states]
        ends += [(states, group.dump_damages) for group in monitors for states in group.marked]
        columns = (column for layout in self.layouts for column in layout.locations)
        self.marked = [
            np.array([*(name in states for name in column.values[:-1]), dump], np.bool_)
            for column, (states, dump) in zip(columns, ends, strict=True)
        ]
        several = len(problem.plant) > 1
        self.reasons = [
            f"{show(p.name) if several else 'the plant'} reaches the state" for p in problem.plant
        ]
        self.reasons += [reason for group in monitors for reason in group.reasons]
        self.coasting = (
            flags(problem, problem.uncontrollable) if problem.damage.uncontrollable_reach else None
        )
        self._conditions = list(_conditions(problem, self.layouts))
        self._hazards = [(column, marked) for column, marked in enumerate(self.marked) if marked.any()]

    @abstractmethod
    def possible(self, rows: Ints, wanted: Bools | None = None) -> Bools:
        """For each row, the events that the plant can do; with `wanted`, only among those."""

    @abstractmethod
    def after(self, rows: Ints, source: Ints, event: Ints) -> Ints:
        """The state after each `event` from the row `source`. The plant must be able to do it."""

    @abstractmethod
    def along(self, tables: Sequence[Ints], stage: str, *, starts: Ints | None = None) -> Composition:
        """The product with plain `tables`, whose columns follow. The arguments are those of `compose`."""

    def step(self, rows: Ints, wanted: Bools | None = None) -> Steps:
        """The plant's transitions from the rows; with `wanted`, only on those events."""
        source, event = np.nonzero(self.possible(rows, wanted))
        return Steps(source, event, self.after(rows, source, event))

    def damaging(self, rows: Ints) -> Bools:
        """Which rows are damaging."""
        if self.coasting is None or not len(rows):
            return self._marked(rows)
        number = Numbering[bytes]().number(row_keys(rows[:, : self.width]))
        starts = np.pad(rows[first_places(number, -1), : self.width], ((0, 0), (0, 1)))
        ahead = self.along([np.where([self.coasting], 0, NONE)], "uncontrollable reach", starts=starts)
        source, event = np.nonzero(ahead.table >= 0)
        distances = backward_distances(source, ahead.table[source, event], self._marked(ahead.rows))
        return distances[number] >= 0

    def explain(self, row: Ints, event: int) -> str | None:
        """The harm that an event itself does from a row, if any."""
        after = self.after(row[None], np.array([0]), np.array([event]))
        states = self.locations(after[0])
        for column, marked in self._hazards:
            if marked[after[0, column]]:
                return self.reasons[column] + (f" {quote(states[column])}" if column < len(states) else "")
        for condition, reason in self._conditions:
            if condition(after).item():
                return reason
        return None

    def locations(self, row: Ints) -> tuple[str, ...]:
        """The location of each plant component."""
        return self.layouts[0].located(row.tolist())

    def values(self, row: Ints) -> tuple[tuple[str, Value], ...]:
        """The plant's variables, with their values."""
        return self.layouts[0].valued(row.tolist())

    def names(self, row: Ints) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """For display: the plant's locations and values, and the monitors'."""
        listed = row.tolist()
        plant, *monitors = (layout.names(listed) for layout in self.layouts)
        return plant, sum(monitors, ())

    def _marked(self, rows: Ints) -> Bools:
        result = np.zeros(len(rows), np.bool_)
        for condition, _ in self._conditions:
            result |= condition(rows)[0]
        for column, marked in self._hazards:
            result |= marked[rows[:, column]]
        return result


class PlainDamage(DamageModel):
    """For components without guards, each of which is one table."""

    def __init__(self, problem: Problem, monitors: Sequence[_Monitors]) -> None:
        super().__init__(problem, monitors)
        self.plant = tuple(tabulate(part, part.events, problem.events) for part in problem.plant)
        self.tables = [part.table for part in self.plant]
        for group in monitors:
            for part, alphabet in zip(group.parts, group.alphabets, strict=True):
                self.tables.append(completed(tabulate(part, alphabet, problem.events)).table)

    def possible(self, rows: Ints, wanted: Bools | None = None) -> Bools:
        possible = enabled(self.tables[: len(self.plant)], rows)
        return possible if wanted is None else possible & wanted

    def after(self, rows: Ints, source: Ints, event: Ints) -> Ints:
        return targets(self.tables, rows, source, event)

    def along(self, tables: Sequence[Ints], stage: str, *, starts: Ints | None = None) -> Composition:
        return compose([*self.tables, *tables], stage, starts=starts)


class GuardedDamage(DamageModel):
    """For components with guards. `machines` has one for each of `layouts`."""

    def __init__(self, problem: Problem, monitors: Sequence[_Monitors]) -> None:
        super().__init__(problem, monitors)
        alphabets = [[part.events for part in problem.plant], *(group.alphabets for group in monitors)]
        self.machines = [
            Machine(layout, theirs, problem.events, self.layouts[0].scope)
            for layout, theirs in zip(self.layouts, alphabets, strict=True)
        ]
        for part in self.machines[0].violated(self.initial).part:
            raise faults.no_initial_state(problem, problem.plant[part])
        for machine in self.machines[1:]:
            self._dump(machine, self.initial, machine.violated(self.initial))

    def possible(self, rows: Ints, wanted: Bools | None = None) -> Bools:
        plant = self.machines[0]
        possible = plant.allowed(rows) if wanted is None else plant.allowed(rows) & wanted
        if not plant.certain:
            source, event = np.nonzero(possible)
            for batch, some, local in moves_in_batches(rows[:, : self.width], source):
                after = some[local]
                for blame in (plant.advance(some, local, event[batch], after), plant.violated(after)):
                    possible[source[batch][blame.move], event[batch][blame.move]] = False
        return possible

    def after(self, rows: Ints, source: Ints, event: Ints) -> Ints:
        result = rows[source, : self.width]
        for batch, some, local in moves_in_batches(rows[:, : self.width], source):
            after = result[batch]
            self.machines[0].advance(some, local, event[batch], after)
            for machine in self.machines[1:]:
                self._dump(machine, after, machine.advance(some, local, event[batch], after))
                self._dump(machine, after, machine.violated(after))
        return result

    def along(self, tables: Sequence[Ints], stage: str, *, starts: Ints | None = None) -> Composition:
        def step(rows: Ints) -> Steps:
            theirs = rows[:, self.width :]
            source, event, after = self.step(rows, enabled(tables, theirs) if tables else None)
            return Steps(source, event, np.hstack([after, targets(tables, theirs, source, event)]))

        starts = np.pad(self.initial, ((0, 0), (0, len(tables)))) if starts is None else starts
        most = max([*map(len, tables), *(layout.most for layout in self.layouts)])
        return explore(step, starts, len(self.problem.events), most, stage)

    @staticmethod
    def _dump(machine: Machine, rows: Ints, blame: Blame) -> None:
        dumps = np.array([len(column.values) - 1 for column in machine.layout.locations])
        rows[blame.move, blame.part + machine.layout.first] = dumps[blame.part]


def _conditions(problem: Problem, layouts: Sequence[Layout]) -> Iterator[tuple[Formulas, str]]:
    """The damage that no one location tells, each with its reason."""
    when, marker = problem.damage.when, problem.damage.automaton
    if problem.damage_condition is not None:
        reason = f"the condition {quote(when) if isinstance(when, str) else 'for damage'} holds"
        yield Formulas([problem.damage_condition], layouts[0].scope), reason
    if marker and (marking := getattr(marker, "marking", TRUE)) is not TRUE:
        there = apply("or", *(at(marker.name, location) for location in marker.marked))
        yield Formulas([apply("and", there, marking)], layouts[0].scope | layouts[1].scope), _MARKS


def completed(part: Component) -> Component:
    """The component with a last state, `DUMP`, to which all its missing transitions lead."""
    dump = len(part.table)
    table = np.pad(np.where(part.table < 0, dump, part.table), ((0, 1), (0, 0)), constant_values=dump)
    return Component([*part.states, DUMP], table)


def damage_model(problem: Problem) -> DamageModel:
    """The plant's components and the monitors that recognise L_dmg."""
    damage, monitors = problem.damage, []
    for marker, reason in (
        (damage.automaton, _MARKS),
        (prefix_tree(damage.strings) if damage.strings else None, "this string is listed as damaging"),
    ):
        if marker:
            alphabet = problem.alphabet_of(marker, sole=True)
            marked = marker.marked if getattr(marker, "marking", TRUE) is TRUE else frozenset()
            monitors.append(_Monitors([marker], [alphabet], [marked], [reason], False))
    if parts := damage.requirements:
        forbidden = [part.forbidden if damage.forbidden else frozenset() for part in parts]
        reasons = [f"the requirement {quote(part.name)} is violated" for part in parts]
        monitors.append(_Monitors(parts, [part.events for part in parts], forbidden, reasons, True))
    guarded = any(
        has_guards(part) for parts in (problem.plant, *(m.parts for m in monitors)) for part in parts
    )
    return (GuardedDamage if guarded else PlainDamage)(problem, monitors)


def prefix_tree(strings: Iterable[Sequence[str]]) -> Automaton:
    """The automaton that marks exactly `strings`."""
    children: dict[tuple[int, str], int] = {}
    ends = []
    for string in strings:
        node = 0
        for event in string:
            node = children.setdefault((node, event), len(children) + 1)
        ends.append(node)
    return Automaton(0, [(*step, to) for step, to in children.items()], marked=ends, name="strings")
