"""The plant, the supervisor's commands and L_dmg, from the components as they were read.

A problem is plain data: lists of components under `plant` and `supervisor`, the four event sets, `damage`
and, if it has guards, `expressions`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any

from certattack_encodings.errors import Rejected
from certattack_encodings.listed.machine import Machine, Reading, State
from certattack_encodings.plain import Data, T, alphabet, closure, events_of

Monitors = tuple[State | None, State | None, tuple[str, ...] | None]
"""The requirements, the damage automaton, and the string so far while it begins a listed one. None: dump."""
Belief = tuple[frozenset[State], Reading]
"""The supervisor's state: those that it may be in as written, and what it reads of the plant."""
Configuration = tuple[State, Belief]
Estimate = frozenset[Configuration]
"""The configurations of the unattacked closed loop that fit what the supervisor has been told."""


class Semantics:
    """G, V and L_dmg of a problem. They mean what they should if it is valid, which `validity` states."""

    def __init__(self, problem: Data) -> None:
        self.events = events_of(problem)
        self.controllable = frozenset(problem["controllable"])
        self.observable = frozenset(problem["observable"])
        self.attackable = frozenset(problem["attackable"])
        self.observes = frozenset(problem["observes"])
        wider, rows = "wider" in problem, problem.get("expressions", ())
        if not (self.attackable <= self.controllable and (wider or self.observes <= self.observable)):
            raise Rejected("the attacker's events must be controllable and observable")
        self.normal = self.controllable <= self.observable and self.attackable <= self.observes and not wider
        self.guarded = "expressions" in problem
        self.uncontrollable = frozenset(self.events) - self.controllable
        self._values: dict[Any, Any] = {}
        self._hidden = [event for event in self.events if event not in self.observable]

        def machine(parts: Sequence[Data], *conditions: int | None, sole: bool = False) -> Machine:
            default = self.events if sole else None
            return Machine([(part, alphabet(part, default)) for part in parts], rows, conditions)

        supervisor, sole = problem["supervisor"], len(problem["supervisor"]) == 1
        self.written = self._supervisor = machine(supervisor, sole=sole)
        """The supervisor as written. Its state invariants have no part in its commands."""
        if any(part.get("invariant") is not None for part in supervisor):
            self._supervisor = machine([{**part, "invariant": None} for part in supervisor], sole=sole)

        damage = problem["damage"]
        self._when, marker = damage.get("when"), damage["automaton"]
        self._marked = set(marker["marked"] if marker else ())
        self._marking: int | None = marker.get("marking") if marker else None
        self._requirements = machine(damage["requirements"])
        self._marker = machine([marker] if marker else [], self._marking, sole=True)
        self._strings = set(map(tuple, damage["strings"]))
        self._prefixes = {string[:i] for string in self._strings for i in range(len(string) + 1)}
        self._bad_plant = [
            {*listed, *(part["forbidden"] if damage["forbidden"] else ())}
            for part, listed in zip(problem["plant"], damage["states"], strict=True)
        ]
        self._bad_required = [
            set(r["forbidden"] if damage["forbidden"] else ()) for r in damage["requirements"]
        ]
        self._monitors_read = self._requirements.reads + self._marker.reads

        self.plant = machine(problem["plant"], self._when, *self.written.reads, *self._monitors_read)
        if self.plant.reads:
            raise Rejected("an expression reads a name that neither its table nor the plant has")
        self.branching = self.plant.branching | self._requirements.branching
        """The events for which the plant or a requirement could have a choice of edges."""
        self.plant_moves = cache(self._plant_moves)
        self.command = cache(self._command)
        self.advance = cache(self._advance)
        self._observed: dict[Belief, dict[Hashable, Belief]] = defaultdict(dict)
        self._monitored: dict[Monitors, dict[Hashable, Monitors]] = defaultdict(dict)
        """A small table for each state is quicker than one large table."""
        self._plant_damaged = cache(self._damaged_plant)
        self._monitors_damaged = cache(self._damaged_monitors)
        self.damaging = self.leads_to_damage if damage["uncontrollable_reach"] else self.damaged
        """Whether a string that ends in these states of the plant and the monitors is in L_dmg."""
        self._leads: dict[frozenset[str], dict[tuple[State, Monitors], bool]] = defaultdict(dict)

        plant, required = self.plant.initial, self._requirements
        self.initial_belief = self._belief([self._supervisor.initial], self.reading(plant))
        self.initial_monitors: Monitors = (
            required.initial if required.holds(required.initial, self.read(required, plant)) else None,
            self._marker.initial if marker else None,
            () if self._strings else None,
        )

    def _shared(self, value: T) -> T:
        """The first of equal values, so that the caches do not each hold a copy."""
        first: T = self._values.setdefault(value, value)
        return first

    def _plant_moves(self, plant: State) -> dict[str, State]:
        """The events that occur in the plant, and where they lead."""
        step = self.plant.step
        return {e: self._shared(after) for e in self.events if (after := step(plant, e)) is not None}

    def read(self, reader: Machine, plant: State) -> Reading:
        """What a machine reads of a state of the plant."""
        return tuple([self.plant.value(leaf, plant) for leaf in reader.reads]) if reader.reads else ()

    def reading(self, plant: State) -> Reading:
        """What the supervisor's guards and updates read of a state of the plant."""
        return self.read(self._supervisor, plant)

    def observe(self, belief: Belief, event: str, plant_after: State) -> Belief:
        """The supervisor's state after an event of the closed loop."""
        if event not in self.observable:
            return belief
        (states, before), known = belief, self._observed[belief]
        reading = before and self.reading(plant_after)
        if (key := (event, reading) if reading else event) not in known:
            known[key] = self._belief(self._written_after(states, (event,), before), reading)
        return known[key]

    def _belief(self, states: Iterable[State], reading: Reading) -> Belief:
        if self._hidden:
            states = closure(states, lambda x: self._written_after([x], self._hidden, reading))
        return self._shared((frozenset(states), reading))

    def _written_after(self, states: Iterable[State], events: Sequence[str], reading: Reading) -> list[State]:
        step = self._supervisor.step
        return [after for x in states for event in events if (after := step(x, event, reading)) is not None]

    def _command(self, belief: Belief) -> frozenset[str]:
        """V(w): the uncontrollable events, and each event allowed in a state that w may have reached."""
        states, reading = belief
        allowed = (self._supervisor.allowed(x, self.controllable, reading) for x in states)
        return self._shared(self.uncontrollable.union(*allowed))

    @cached_property
    def initial_estimate(self) -> Estimate:
        """The supervisor's estimate before it has been told anything."""
        return self._estimate([(self.plant.initial, self.initial_belief)])

    def _advance(self, estimate: Estimate, event: str) -> Estimate:
        """The estimate once it is told of an observable event; empty if the supervisor halts."""
        return self._estimate(after for known in estimate for after in self._unattacked(known, [event]))

    def believed(self, estimate: Estimate) -> Belief:
        """The supervisor's state in an estimate. In a valid problem all the members agree on it."""
        return next(iter(estimate))[1]

    def _estimate(self, start: Iterable[Configuration]) -> Estimate:
        return frozenset(closure(start, lambda known: self._unattacked(known, self._hidden)))

    def _unattacked(self, configuration: Configuration, events: list[str]) -> Iterator[Configuration]:
        plant, belief = configuration
        moves, command = self.plant_moves(plant), self.command(belief)
        return ((moves[e], self.observe(belief, e, moves[e])) for e in events if e in moves and e in command)

    def monitor(self, monitors: Monitors, event: str, plant: State, plant_after: State) -> Monitors:
        """The monitors of damage after an event that takes the plant from one state to another."""
        known = self._monitored[monitors]
        readings = self._readings(plant, plant_after) if self._monitors_read else ()
        if (key := (event, *readings) if readings else event) not in known:
            known[key] = self._monitor(monitors, event, *readings)
        return known[key]

    def _readings(self, plant: State, after: State) -> list[tuple[Reading, Reading]]:
        return [(self.read(m, plant), self.read(m, after)) for m in (self._requirements, self._marker)]

    def _monitor(
        self,
        monitors: Monitors,
        event: str,
        by_requirements: tuple[Reading, ...] = (),
        by_marker: tuple[Reading, ...] = (),
    ) -> Monitors:
        required, marker, string = monitors
        longer = None if string is None else (*string, event)
        after = (
            None if required is None else self._requirements.step(required, event, *by_requirements),
            None if marker is None else self._marker.step(marker, event, *by_marker),
            longer if longer in self._prefixes else None,
        )
        return self._shared(after)

    def ill_defined(self, plant: State, written: State, monitors: Monitors, event: str) -> bool:
        """Whether an event that the command has leaves a range, or has edges that overlap."""
        others = (self.written, written), (self._requirements, monitors[0])
        return self.plant.ill_defined(plant, event) or (
            event in self.plant_moves(plant)
            and any(x is not None and m.ill_defined(x, event, self.read(m, plant)) for m, x in others)
        )

    def chooses(self, plant: State, monitors: Monitors, event: str) -> bool:
        """Whether the plant has a choice of edges for an event; or does it, and a requirement has one."""
        required, state = self._requirements, monitors[0]
        if (
            state is not None
            and event in self.plant_moves(plant)
            and required.chooses(state, event, self.read(required, plant))
        ):
            return True
        return self.plant.chooses(plant, event)

    def leads_to_damage(self, plant: State, monitors: Monitors, forced: frozenset[str] = frozenset()) -> bool:
        """Whether uncontrollable events and these alone lead to damage."""
        known = self._leads[forced]
        if (plant, monitors) not in known:
            ahead = closure(
                [(plant, monitors)], lambda pair: () if pair in known else self._coast(*pair, forced)
            )
            if any(known.get(pair) or self.damaged(*pair) for pair in ahead):
                known[plant, monitors] = True
            else:
                known.update(dict.fromkeys(ahead, False))
        return known[plant, monitors]

    def damaged(self, plant: State, monitors: Monitors) -> bool:
        """Whether the harm is done already."""
        if monitors[0] is None:
            return True
        reading = () if self._marking is None else self.read(self._marker, plant)
        return self._plant_damaged(plant) or self._monitors_damaged(monitors, reading)

    def _damaged_plant(self, plant: State) -> bool:
        listed = any(map(set.__contains__, self._bad_plant, plant))
        return listed or (self._when is not None and bool(self.plant.value(self._when, plant)))

    def _damaged_monitors(self, monitors: Monitors, reading: Reading) -> bool:
        required, marker, string = monitors
        if string in self._strings:
            return True
        marked = marker and marker[0] in self._marked
        if (
            marker
            and marked
            and (self._marking is None or self._marker.value(self._marking, marker + reading))
        ):
            return True
        return any(map(set.__contains__, self._bad_required, required or ()))

    def _coast(
        self, plant: State, monitors: Monitors, forced: frozenset[str]
    ) -> list[tuple[State, Monitors]]:
        return [
            (after, self.monitor(monitors, event, plant, after))
            for event, after in self.plant_moves(plant).items()
            if event not in self.controllable or event in forced
        ]
