"""A supervisor with guards: the loop that it closes as written, and what it believes along that loop."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from certattack.explicit.loop.arrays import Bools, Ints, Numbering, first_places, row_keys
from certattack.explicit.loop.compose import Composition, Steps, explore, flags
from certattack.explicit.loop.damage import DamageModel
from certattack.explicit.loop.machine import Layout, Machine
from certattack.model.expressions import Expr, atoms
from certattack.model.guarded import Edge, as_guarded
from certattack.runtime.options import spend

Member = tuple[int, int]
"""What the supervisor reads in the plant, and a state of its own; each by its number."""

_ENTRIES_PER_MEMBER = 20
"""A member of a set takes the memory of about this many cells of a table."""


def effects_of(edges: Iterable[Edge]) -> list[Expr]:
    """Each edge's guard, followed by the values that it assigns."""
    return [e for edge in edges for e in (edge.guard, *(value for _, value in edge.updates))]


def _occurring(supervisor: Machine, rows: Ints, steps: Steps) -> Steps:
    """Those of the steps that occur in the supervisor, with its effects written into them."""
    failed = supervisor.advance(rows, *steps).move
    return Steps(*(np.delete(each, failed, axis=0) for each in steps))


class WrittenLoop:
    """The plant in step with the supervisor as it is written, whose guards read the true plant.

    Attributes:
        graph: Its rows are those of `damage`, followed by the supervisor's locations and variables.
    """

    def __init__(self, damage: DamageModel) -> None:
        problem = self.problem = damage.problem
        parts, self.damage = problem.supervisor, damage
        layout = Layout(parts, damage.width, damage.width + len(parts))
        alphabets = [problem.alphabet_of(part, sole=len(parts) == 1) for part in parts]
        self.machine = Machine(layout, alphabets, problem.events, damage.layouts[0].scope)
        start = np.array([[*damage.initial[0], *[0] * len(parts), *layout.initial]], np.int32)
        most = max(each.most for each in (*damage.layouts, layout))
        self.graph = explore(self._step, start, len(problem.events), most, "closed loop")

    def _step(self, rows: Ints) -> Steps:
        source, event, after = self.damage.step(rows, self.machine.allowed(rows))
        after = np.hstack([after, rows[source, self.damage.width :]])
        return _occurring(self.machine, rows, Steps(source, event, after))

    @cached_property
    def read(self) -> dict[str, Ints]:
        """For each plant automaton and variable that the supervisor reads, what it sees in each state.

        Locations that no guard tells apart look alike.
        """
        plant, own = self.damage.layouts[0].scope, self.machine.layout.scope
        seen: dict[str, Bools] = {}
        for atom in atoms(e for part in self.problem.supervisor for e in effects_of(as_guarded(part).edges)):
            if (name := atom.data[0]) not in own:
                values = plant[name].values
                told = seen.setdefault(name, np.zeros(len(values), np.bool_))
                told |= atom.op == "var" or np.array([value == atom.data[1] for value in values])
        return {
            name: (told.cumsum() * told).astype(np.min_scalar_type(len(told)))[
                self.graph.rows[:, plant[name].place]
            ]
            for name, told in seen.items()
        }

    @cached_property
    def reading(self) -> Ints:
        """A number for each state, which is the same where the supervisor reads the same."""
        columns = [np.zeros(len(self.graph.rows), np.uint8), *self.read.values()]
        return Numbering[bytes]().number(row_keys(np.column_stack(columns)))


class Beliefs:
    """The sets of states that the supervisor may be in, going by its observations.

    What it reads must be determined by those. Hidden events then leave that as it is.

    Attributes:
        graph: The written loop with the beliefs. A row is a state of the former and a belief's number.
        commands: The command γ for each belief.
    """

    def __init__(self, written: WrittenLoop) -> None:
        problem, loop = written.problem, written.graph
        self._written, self._width = written, written.damage.width
        self._hidden = ~flags(problem, problem.observable)
        self._own = Numbering[bytes]()
        self._sets = Numbering[frozenset[Member]]()
        own = self._own.number(row_keys(loop.rows[:, self._width :]))
        self._plants = loop.rows[first_places(written.reading, -1), : self._width]
        edges = (edge for part in problem.supervisor for edge in as_guarded(part).edges)
        if any(e.event not in problem.observable and (e.source != e.target or e.updates) for e in edges):
            self.graph, allowed = self._estimate()
        else:
            members = Numbering[Member]()
            belief = members.number(list(zip(written.reading.tolist(), own.tolist(), strict=True)))
            self._sets.number([frozenset([member]) for member in members.values])
            self.graph = Composition(np.column_stack([np.arange(len(own)), belief]), loop.table)
            allowed = written.machine.allowed(self._rows(members.values))
        self.commands = allowed | ~flags(problem, problem.controllable)

    def names(self, belief: int) -> tuple[str, ...]:
        """For display: the supervisor's locations and values or, if it has several states, their set."""
        rows = self._rows(sorted(self._sets.values[belief])).tolist()
        names = list(map(self._written.machine.layout.names, rows))
        return names[0] if len(names) == 1 else ("{" + ",".join(map("|".join, names)) + "}",)

    def _rows(self, members: Collection[Member]) -> Ints:
        own = np.frombuffer(b"".join(self._own.values[state] for _, state in members), np.int32)
        return np.hstack([self._plants[[reading for reading, _ in members]], own.reshape(len(members), -1)])

    def _estimate(self) -> tuple[Composition, Bools]:
        loop, reading = self._written.graph, self._written.reading
        self._allowed: dict[Member, Bools] = {}
        self._moves: dict[Member, dict[int, int]] = {}
        self._entries = 0
        after: dict[tuple[int, int, int], int] = {}

        def step(rows: Ints) -> Steps:
            source, event = np.nonzero(loop.table[rows[:, 0]] >= 0)
            target, belief = loop.table[rows[source, 0], event], rows[source, 1]
            seen = ~self._hidden[event]
            keys = list(zip(*(each[seen].tolist() for each in (belief, event, reading[target])), strict=True))
            fresh = [key for key in dict.fromkeys(keys) if key not in after]
            images = [
                {(read, self._moves[m][e]) for m in self._sets.values[before] if e in self._moves[m]}
                for before, e, read in fresh
            ]
            after.update(zip(fresh, self._closed(images), strict=True))
            belief[seen] = [after[key] for key in keys]
            return Steps(source, event, np.column_stack([target, belief]))

        self._closed([{(0, 0)}])
        graph = explore(step, np.zeros((1, 2), np.int32), len(self._hidden), 1 << 31, "closed loop")
        return graph, np.array(
            [np.any([self._allowed[m] for m in each], axis=0) for each in self._sets.values]
        )

    def _closed(self, sets: list[set[Member]]) -> list[int]:
        """The numbers of the sets, once each has all the states that hidden events lead to."""
        frontiers, hidden = [set(each) for each in sets], np.flatnonzero(self._hidden).tolist()
        while any(frontiers):
            self._expand(member for frontier in frontiers for member in frontier)
            for i, (found, frontier) in enumerate(zip(sets, frontiers, strict=True)):
                ahead = {(m[0], self._moves[m][e]) for m in frontier for e in hidden if e in self._moves[m]}
                self._entries += len(frontier)
                frontiers[i] = ahead - found
                found |= ahead
            spend("supervisor's estimate", len(self._moves), self._entries * _ENTRIES_PER_MEMBER)
        numbers: list[int] = self._sets.number(list(map(frozenset, sets))).tolist()
        return numbers

    def _expand(self, members: Iterable[Member]) -> None:
        """Note what the supervisor alone allows in each state, and where that takes it."""
        if fresh := [member for member in dict.fromkeys(members) if member not in self._moves]:
            machine, rows = self._written.machine, self._rows(fresh)
            allowed = machine.allowed(rows)
            moves = np.nonzero(allowed)
            source, event, after = _occurring(machine, rows, Steps(moves[0], moves[1], rows[moves[0]]))
            self._allowed.update(zip(fresh, allowed, strict=True))
            self._moves.update((member, {}) for member in fresh)
            own = self._own.number(row_keys(after[:, self._width :]))
            for i, e, state in zip(source.tolist(), event.tolist(), own.tolist(), strict=True):
                self._moves[fresh[i]][e] = state
            self._entries += len(own)
