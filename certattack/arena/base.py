"""Every run that some attacker could bring about, up to the first damage or to detection.

A state pairs what really happened (the *plant*, with its damage monitors) with the *shadow*: the closed loop
as the supervisor was told. The threat decides which moves there are, and what the attacker observes of
each. States are made as they are met, so one run costs only its own.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from certattack.model.attacker import Decision, Observation
from certattack.model.damage import is_automaton
from certattack.model.expressions import Value
from certattack.model.problem import Problem
from certattack.model.threat import Move
from certattack.runtime.options import spend

DAMAGE, DETECTED = -1, -2
"""The two ends of a run. Damage counts even if the same event is detected."""
SILENT = -1
"""The label of a move at which the attacker makes no observation."""

T = TypeVar("T")
Plant = TypeVar("Plant", bound=Hashable)
Shadow = TypeVar("Shadow", bound=Hashable)
_ENTRIES_PER_EDGE = 16
"""An edge is a Python object, and takes the memory of this many table entries."""


class Edge(NamedTuple):
    """A move from a state. It is `forced` if the plant does an event that the command lacks."""

    move: Move
    target: int
    label: int
    forced: bool


class Place(NamedTuple):
    """Where the plant is: each component's location, and each variable with its value."""

    locations: tuple[str, ...]
    values: tuple[tuple[str, Value], ...]

    def names(self, problem: Problem) -> tuple[str, ...]:
        """For display: the locations that the user has named, then the variables as `name=value`."""
        located = zip(problem.plant, self.locations, strict=True)
        return (
            *(location for part, location in located if location and is_automaton(part)),
            *(f"{name}={str(v).lower() if isinstance(v, bool) else v}" for name, v in self.values),
        )


class Knowledge(Protocol):
    """What an attacker holds possible along one run."""

    def observe(self, before: Decision, label: int, after: Decision) -> None:
        """Follow one observation, with the decisions before and after it."""

    def shown(self) -> tuple[tuple[tuple[str, ...], ...], int | None]:
        """The plant's states by name; or some of them, and how many there are."""


def parts(problem: Problem) -> bool:
    """Whether a run can go on after it has left the closed loop, so that plant and shadow part."""
    return bool(problem.forges or problem.attackable - problem.observable)


def truthful(problem: Problem, event: str) -> Move:
    """An event with no forgery."""
    return Move(event, event if event in problem.observable else None)


def reports_of(problem: Problem, event: str) -> tuple[Move, ...]:
    """All that the supervisor may be told of an event, the truth first."""
    moves = [truthful(problem, event)]
    if event in problem.erases:
        moves.append(Move(event, None))
    if event in problem.replaces:
        moves += [Move(event, told) for told in sorted(problem.replaces - {event})]
    return tuple(moves)


class Arena(ABC, Generic[Plant, Shadow]):
    """States are numbered from the initial 0, and labels number `observations`.

    Attributes:
        reports: For each event the moves in which it really occurs, the truthful one first.
        insertions: The moves in which none does.
        free: The moves over which the attacker has no say.
        silent: The moves at which it makes no observation.
        unstoppable: The events that can still occur after the halt, and count then.
        states: The plant and the shadow of each state.
        arrivals: For each state after the first, the state and move by which it was met.
    """

    def __init__(self, problem: Problem, plant: Plant, shadow: Shadow) -> None:
        self.problem, self.threat = problem, problem.threat
        threat = problem.threat
        self.reports = {event: reports_of(problem, event) for event in problem.events}
        self.insertions = [Move(event, event, inserted=True) for event in sorted(threat.inserts)]
        self.truthful = frozenset(moves[0] for moves in self.reports.values())
        self.free = frozenset(
            m for m in self.truthful if m.event not in threat.attackable and len(self.reports[m.event]) == 1
        )
        self.silent = frozenset(
            m
            for m in self.truthful
            if m.event not in threat.observes and not (threat.hears_commands and m.told)
        )
        self.unstoppable = problem.uncontrollable | (threat.attackable if threat.persists else frozenset())
        self.states, self.arrivals = [(plant, shadow)], list[tuple[int, Move]]()
        self.observations: list[Observation] = []
        self._numbers, self._labels = {(plant, shadow): 0}, dict[Observation, int]()
        self._edges: dict[int, dict[Move, Edge]] = {}
        self._entries = 0
        self._command_in: Callable[[Shadow], frozenset[str]] = cache(self._command)
        self._label: Callable[[Move, frozenset[str]], int] = cache(self._observe)

    def __len__(self) -> int:
        return len(self.states)

    @abstractmethod
    def possible(self, plant: Plant) -> Iterable[str]:
        """The events that the plant can do."""

    @abstractmethod
    def step(self, plant: Plant, event: str) -> tuple[Plant, bool] | None:
        """The plant after an event, and whether the string is then damaging; None if it cannot do it."""

    @abstractmethod
    def harm(self, plant: Plant, event: str) -> str | None:
        """In words, the harm that an event itself does, if any."""

    @abstractmethod
    def coasts(self, plant: Plant) -> bool:
        """Whether `unstoppable` events alone lead to damage."""

    @abstractmethod
    def coasting(self, plant: Plant, events: frozenset[str]) -> list[str]:
        """A string of these events whose last one does harm. There must be one."""

    @abstractmethod
    def place(self, plant: Plant) -> Place:
        """The plant in the model's own terms."""

    @abstractmethod
    def supervisor(self, state: int) -> tuple[str, ...]:
        """The state that the supervisor is in, by name."""

    @abstractmethod
    def knowledge(self, first: Decision) -> Knowledge:
        """What an attacker with this first decision knows at the start."""

    @abstractmethod
    def _follow(self, shadow: Shadow, move: Move) -> Shadow | None:
        """The shadow after a move; None if the closed loop cannot produce what the supervisor is told."""

    @abstractmethod
    def _command(self, shadow: Shadow) -> frozenset[str]:
        """The command in force."""

    def plant(self, state: int) -> Plant:
        """What really happened."""
        return self.states[state][0]

    def command(self, state: int) -> frozenset[str]:
        """The command in force in a state."""
        return self._command_in(self.states[state][1])

    def label(self, observation: Observation) -> int | None:
        """The number of an observation, if it has been met."""
        return self._labels.get(observation.meaning(self.problem))

    def edges(self, state: int) -> dict[Move, Edge]:
        """The edges from a state."""
        if (edges := self._edges.get(state)) is None:
            moves = [move for event in self.possible(self.plant(state)) for move in self.reports[event]]
            made = (self._make(state, move) for move in moves + self.insertions)
            edges = self._edges[state] = {edge.move: edge for edge in made if edge}
            self._entries += len(edges) * _ENTRIES_PER_EDGE
            if not len(self._edges) % 256:
                spend("attacked loop", len(self), self._entries)
        return edges

    def edge(self, state: int, move: Move) -> Edge | None:
        """The edge for one move, if some attacker can bring it about. The others are not made."""
        if state in self._edges:
            return self._edges[state].get(move)
        known = self.insertions if move.inserted else self.reports.get(move.event, ())
        return self._make(state, move) if move in known else None

    def walk(self, moves: Iterable[Move]) -> list[Edge]:
        """The edges along some moves from the start, as far as there are any."""
        state, edges = 0, []
        for move in moves:
            if state < 0 or (edge := self.edge(state, move)) is None:
                break
            edges.append(edge)
            state = edge.target
        return edges

    def explore(self, most: int | None = None) -> bool:
        """Make every state, or give up with False past `most` of them."""
        for state, _ in enumerate(self.states):
            if most is not None and len(self) > most:
                return False
            self.edges(state)
        spend("attacked loop", len(self))
        return True

    def _make(self, state: int, move: Move) -> Edge | None:
        (plant, shadow), forced = self.states[state], False
        if not move.inserted:
            forced = move.event not in self._command_in(shadow)
            if forced and move.event not in self.threat.attackable:
                return None
            if (stepped := self.step(plant, move.event)) is None:
                return None
            plant, damaging = stepped
            if damaging:
                return Edge(move, DAMAGE, SILENT, forced)
        if (followed := self._follow(shadow, move)) is None:
            return Edge(
                move, DAMAGE if self.threat.persists and self.coasts(plant) else DETECTED, SILENT, forced
            )
        if (target := self._numbers.setdefault((plant, followed), len(self.states))) == len(self.states):
            self.states.append((plant, followed))
            self.arrivals.append((state, move))
        label = SILENT if move in self.silent else self._label(move, self._command_in(followed))
        return Edge(move, target, label, forced)

    def _observe(self, move: Move, command: frozenset[str]) -> int:
        hears = self.threat.hears_commands
        event = move.event if move.event in self.threat.observes else None
        seen = Observation(event, command if hears else frozenset(), hears, move.inserted)
        label = self._labels.setdefault(seen.meaning(self.problem), len(self.observations))
        if label == len(self.observations):
            self.observations.append(seen)
        return label


AnyArena = Arena[Any, Any]


def moves_of(run: Sequence[Edge]) -> list[Move]:
    """A run as its moves."""
    return [edge.move for edge in run]


def spread(start: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[T]:
    """Everything reachable from `start`, breadth-first."""
    found = list(met := dict.fromkeys(start))
    for item in found:
        for successor in successors(item):
            if successor not in met:
                met[successor] = None
                found.append(successor)
    return found
