"""What a wider attacker can do and see, from the definitions in docs/threat-model.md."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from certattack_encodings.errors import Rejected
from certattack_encodings.listed.evidence import Move
from certattack_encodings.listed.machine import State
from certattack_encodings.listed.semantics import Estimate, Monitors, Semantics
from certattack_encodings.plain import Data, show, threat_of

DAMAGE, DETECTED = -1, -2
"""The two ends of a run. Damage counts even if the same event is detected."""
Label = tuple[str | None, frozenset[str] | None, bool] | None
"""(event if seen, controllable part of the command if heard, inserted); None where nothing is observed."""
_Situation = tuple[State, Monitors, Estimate]


class Edge(NamedTuple):
    """A move from a state. It is `forced` if the plant does an event that the command lacks."""

    move: Move
    target: int
    label: Label
    forced: bool


class Arena:
    """A state is what the plant really did, and the supervisor's estimate from what it was told."""

    def __init__(self, problem: Data) -> None:
        self.model = model = Semantics(problem)
        wider = threat_of(problem)
        self.erases, self.replaces, self.inserts = (set(wider[k]) for k in ("erases", "replaces", "inserts"))
        self.hears: bool = wider["hears_commands"]
        self.goal: str = wider["goal"]
        if not self.erases | self.replaces | self.inserts <= model.observable & model.observes:
            raise Rejected("forged events must be observed by the supervisor and by the attacker")
        if self.goal not in ("covert", "risky", "persistent", "strong"):
            raise Rejected("there is no such goal")
        self.hides = self.goal in ("covert", "strong")
        """Whether detection before damage defeats the attacker."""
        self.reports = {event: self._reports(event) for event in model.events}
        self.free = {
            moves[0] for e, moves in self.reports.items() if len(moves) == 1 and e not in model.attackable
        }
        """The moves that every attacker lets through."""
        self.edges = cache(self._edges)
        self._states: list[_Situation] = [
            (model.plant.initial, model.initial_monitors, model.initial_estimate)
        ]
        self._numbers = {self._states[0]: 0}

    def _reports(self, event: str) -> list[Move]:
        """The moves in which an event really occurs. Every decision picks exactly one of them."""
        told = [event if event in self.model.observable else None]
        if event in self.erases:
            told.append(None)
        if event in self.replaces:
            told += sorted(self.replaces - {event})
        return [(event, report, False) for report in told]

    def silent(self, move: Move) -> bool:
        """Whether the attacker makes no observation at a move."""
        event, told, _ = move
        return event not in self.model.observes and not (self.hears and told is not None)

    def named(self, arrivals: Sequence[tuple[int, Move]]) -> list[int]:
        """The states that the evidence lists, each by an earlier one and a move."""
        states = [0]
        for parent, move in arrivals:
            edge = self.edges(states[parent]).get(move)
            if edge is None or edge.target < 0:
                raise Rejected(f"{show(move)} leads to no state from {self.describe(states[parent])}")
            states.append(edge.target)
        return states

    def describe(self, state: int) -> str:
        """A state or an end, for messages and comments."""
        ends = {DAMAGE: "damage", DETECTED: "detection"}
        return ends.get(state) or f"state {state} (plant {show(self._states[state][0])})"

    def _edges(self, state: int) -> dict[Move, Edge]:
        return {edge.move: edge for edge in self._expand(*self._states[state])}

    def _expand(self, plant: State, monitors: Monitors, estimate: Estimate) -> Iterator[Edge]:
        model = self.model
        command = model.command(model.believed(estimate))
        for event, after in model.plant_moves(plant).items():
            forced = event not in command
            if forced and event not in model.attackable:
                continue
            monitored = model.monitor(monitors, event, plant, after)
            for move in self.reports[event]:
                if model.damaging(after, monitored):
                    yield Edge(move, DAMAGE, None, forced)
                else:
                    yield self._told(move, (after, monitored, estimate), forced)
        for event in sorted(self.inserts):
            yield self._told((event, event, True), (plant, monitors, estimate), forced=False)

    def _told(self, move: Move, situation: _Situation, forced: bool) -> Edge:
        model, (event, told, inserted), (plant, monitors, estimate) = self.model, move, situation
        if told is not None and not (estimate := model.advance(estimate, told)):
            goes_on = self.goal == "persistent" and model.leads_to_damage(plant, monitors, model.attackable)
            return Edge(move, DAMAGE if goes_on else DETECTED, None, forced)
        after = plant, monitors, estimate
        if (target := self._numbers.setdefault(after, len(self._states))) == len(self._states):
            self._states.append(after)
        heard = model.command(model.believed(estimate)) & model.controllable if self.hears else None
        label = event if event in model.observes else None, heard, inserted
        return Edge(move, target, None if self.silent(move) else label, forced)
