"""Every run that some attacker could bring about, up to the first damage or to detection.

A state pairs what really happened (the plant with its damage monitors) with what the supervisor was
told (its estimate, a state of P_o(L(V/G))). The attacker's powers decide which moves there are, and
what it observes of each. States are made as they are met, so one attacker costs only its own runs.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from certattack.explicit.loop.arrays import Ints
from certattack.explicit.paper.closed_loop import closed_loop
from certattack.model.attacker import Observation
from certattack.model.problem import Problem
from certattack.runtime.options import spend

DAMAGE, DETECTED = -1, -2
"""The two ends of a run. Damage counts even if the same event is detected."""
SILENT = -1
"""The label of a move at which the attacker makes no observation."""

T = TypeVar("T")
_BATCH = 4096
_ENTRIES_PER_EDGE = 16
"""An edge is a Python object, and takes the memory of this many table entries."""


class Move(NamedTuple):
    """An event, what the supervisor is `told` of it, and whether the attacker made it up."""

    event: str
    told: str | None
    inserted: bool = False


class Edge(NamedTuple):
    """A move from a state. It is `forced` if the plant does an event that the command lacks."""

    move: Move
    target: int
    label: int
    forced: bool


class Arena:
    """States are numbered from the initial 0, and labels number `observations`.

    Attributes:
        reports: For each event the moves in which it really occurs, the truthful one first.
        free: The moves over which the attacker has no say.
        silent: The moves at which it makes no observation.
        states: (plant state, estimate) for each state.
        arrivals: For each state after the first, the state and move by which it was met.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.loop = problem, closed_loop(problem)
        self.reports = {event: reports_of(problem, event) for event in problem.events}
        truthful = [moves[0] for moves in self.reports.values()]
        self.truthful = frozenset(truthful)
        self.free = frozenset(
            m for m in truthful if m.event not in problem.attackable and len(self.reports[m.event]) == 1
        )
        self.silent = frozenset(
            m for m in truthful if m.event not in problem.observes and not (problem.hears_commands and m.told)
        )
        self.states, self.arrivals = [(0, 0)], list[tuple[int, Move]]()
        self.observations: list[Observation] = []
        self.command: Callable[[int], frozenset[str]] = cache(self._command)
        self._insertions = [Move(event, event, inserted=True) for event in sorted(problem.inserts)]
        self._told, self._label = cache(self._estimates_after), cache(self._observe)
        self._numbers, self._labels = {(0, 0): 0}, dict[Observation, int]()
        self._edges: dict[int, dict[Move, Edge]] = {}
        self._entries = 0
        self._rows = [self.loop.damage.initial.astype(np.int32).tobytes()]
        self._plants = {self._rows[0]: 0}
        self._plant_moves: list[list[tuple[str, bytes | None]]] = []

    def __len__(self) -> int:
        return len(self.states)

    def edges(self, state: int) -> dict[Move, Edge]:
        """The edges from a state."""
        if (edges := self._edges.get(state)) is None:
            edges = self._edges[state] = {edge.move: edge for edge in self._expand(state)}
            self._entries += len(edges) * _ENTRIES_PER_EDGE
            if not len(self._edges) % 256:
                spend("attacked loop", len(self), self._entries)
        return edges

    def explore(self, most: int | None = None) -> bool:
        """Make every state, or give up with False past `most` of them."""
        for state, _ in enumerate(self.states):
            if most is not None and len(self) > most:
                return False
            self.edges(state)
        spend("attacked loop", len(self))
        return True

    @cached_property
    def into(self) -> dict[int, list[tuple[int, Move]]]:
        """For each state and end, the states and moves that lead to it."""
        self.explore()
        into = defaultdict(list)
        for state in range(len(self)):
            for edge in self._edges[state].values():
                into[edge.target].append((state, edge.move))
        return into

    def reaching(self, end: int, moves: frozenset[Move] | None = None) -> frozenset[int]:
        """The states from which a run, of these moves only, has this end."""
        found = spread([end], lambda to: (v for v, move in self.into[to] if moves is None or move in moves))
        return frozenset(found[1:])

    def label(self, observation: Observation) -> int | None:
        """The number of an observation, if it has been met."""
        return self._labels.get(observation.meaning(self.problem))

    def row(self, state: int) -> Ints:
        """A state's plant and monitors, as a row of the damage model."""
        return np.frombuffer(self._rows[self.states[state][0]], np.int32)

    def plant(self, state: int) -> tuple[str, ...]:
        """A state's plant, by name."""
        return self.loop.damage.names(self.row(state))[0]

    def supervisor(self, state: int) -> tuple[str, ...]:
        """The state that the supervisor is in, by name."""
        return self.loop.supervisor.names(self.loop.estimates.rows[self.states[state][1]])

    def command_at(self, state: int) -> frozenset[str]:
        """The command in force in a state."""
        return self.command(self.states[state][1])

    def name(self, state: int) -> str:
        """A state as the paper writes it: (q,x,z)."""
        plant, monitors = self.loop.damage.names(self.row(state))
        return "(" + ",".join("|".join(p) for p in (plant, self.supervisor(state), monitors) if p) + ")"

    def _expand(self, state: int) -> Iterator[Edge]:
        plant, estimate = self.states[state]
        command = self.command(estimate)
        while plant >= len(self._plant_moves):
            self._step_plants()
        for event, row in self._plant_moves[plant]:
            if (forced := event not in command) and event not in self.problem.attackable:
                continue
            for move in self.reports[event]:
                yield (
                    Edge(move, DAMAGE, SILENT, forced)
                    if row is None
                    else self._edge(state, move, row, forced)
                )
        for move in self._insertions:
            yield self._edge(state, move, self._rows[plant], False)

    def _edge(self, state: int, move: Move, row: bytes, forced: bool) -> Edge:
        estimate = self.states[state][1]
        if move.told is not None and (estimate := self._told(estimate)[move.told]) < 0:
            return Edge(move, DETECTED, SILENT, forced)
        if (plant := self._plants.setdefault(row, len(self._rows))) == len(self._rows):
            self._rows.append(row)
        if (target := self._numbers.setdefault((plant, estimate), len(self))) == len(self):
            self.states.append((plant, estimate))
            self.arrivals.append((state, move))
        return Edge(move, target, self._label(move, estimate), forced)

    def _step_plants(self) -> None:
        """Step a batch of the plant states that have been met: the damage model works on frontiers."""
        batch = self._rows[len(self._plant_moves) : len(self._plant_moves) + _BATCH]
        damage, events = self.loop.damage, self.problem.events
        source, event, after = damage.step(np.frombuffer(b"".join(batch), np.int32).reshape(len(batch), -1))
        moves: list[list[tuple[str, bytes | None]]] = [[] for _ in batch]
        rows = np.ascontiguousarray(after, np.int32)
        for i, e, row, bad in zip(source.tolist(), event.tolist(), rows, damage.damaging(after), strict=True):
            moves[i].append((events[e], None if bad else row.tobytes()))
        self._plant_moves += moves
        self._entries += rows.size

    def _estimates_after(self, estimate: int) -> dict[str, int]:
        return dict(zip(self.problem.events, self.loop.estimates.table[estimate].tolist(), strict=True))

    def _command(self, estimate: int) -> frozenset[str]:
        return frozenset(
            self.problem.events[e] for e in np.flatnonzero(self.loop.estimates.commands[estimate])
        )

    def _observe(self, move: Move, estimate: int) -> int:
        if move in self.silent:
            return SILENT
        problem, hears = self.problem, self.problem.hears_commands
        event = move.event if move.event in problem.observes else None
        seen = Observation(event, self.command(estimate) if hears else frozenset(), hears, move.inserted)
        if (label := self._labels.setdefault(seen.meaning(problem), len(self._labels))) == len(
            self.observations
        ):
            self.observations.append(seen)
        return label


def reports_of(problem: Problem, event: str) -> tuple[Move, ...]:
    """All that the supervisor may be told of an event, the truth first."""
    told = [event if event in problem.observable else None]
    told += [None] * (event in problem.erases)
    told += sorted(problem.replaces - {event}) if event in problem.replaces else []
    return tuple(Move(event, report) for report in told)


def spread(start: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[T]:
    """Everything reachable from `start`, breadth-first."""
    found = list(met := dict.fromkeys(start))
    for item in found:
        for successor in successors(item):
            if successor not in met:
                met[successor] = None
                found.append(successor)
    return found
