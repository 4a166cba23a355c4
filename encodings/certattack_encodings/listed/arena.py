"""Every run that some attacker could bring about, up to the first damage or to detection."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Move, Observation
from certattack_encodings.listed.evidence import States
from certattack_encodings.listed.machine import State
from certattack_encodings.listed.semantics import Belief, Estimate, Monitors, Semantics
from certattack_encodings.plain import Data, closure, show, threat_of

DAMAGE, DETECTED = -1, -2
"""The two ends of a run: ⊤ and ⊥. Damage counts even if the same event is detected."""
SILENT = -1
"""The label of a move at which the attacker makes no observation, or the run ends."""
_Situation = tuple[State, Monitors, Belief, Estimate | None]


class Edge(NamedTuple):
    """A move from a state. It is `forced` if the plant does an event that the command lacks."""

    move: Move
    target: int
    label: int
    forced: bool

    @property
    def event(self) -> str:
        """The event that occurs or is inserted."""
        return self.move[0]


class Arena:
    """States are numbered as they are met, from the initial 0; labels number `observations`.

    A state is what the plant really did, and the supervisor's state from what it was told. The supervisor
    halts when that leaves P_o(L(V/G)). If nothing is forged and it observes every attackable event, that is
    exactly when one is forced. Otherwise a state also holds its estimate: the configurations of the
    unattacked closed loop that fit what it was told.

    Attributes:
        hides: Whether detection before damage defeats the attacker.
        truthful: For each event, the move in which nothing is forged.
        reports: For each event, the moves in which it really occurs. Every decision picks exactly one.
        free: The moves that every attacker lets through.
        silent: The moves at which the attacker makes no observation.
    """

    def __init__(self, problem: Data) -> None:
        self.problem, self.model = problem, Semantics(problem)
        model, threat = self.model, threat_of(problem)
        erases, replaces, inserts = (set(threat[key]) for key in ("erases", "replaces", "inserts"))
        if not (forged := erases | replaces | inserts) <= model.observable & model.observes:
            raise Rejected("forged events must be observed by the supervisor and by the attacker")
        self.goal: str = threat["goal"]
        if self.goal not in ("covert", "risky", "persistent", "strong"):
            raise Rejected("there is no such goal")
        self.hides, self._hears = self.goal in ("covert", "strong"), threat["hears_commands"]

        self.truthful: dict[str, Move] = {
            event: (event, event if event in model.observable else None, False) for event in model.events
        }
        self.reports = {event: [move] for event, move in self.truthful.items()}
        for event in erases:
            self.reports[event].append((event, None, False))
        for event in replaces:
            self.reports[event] += [(event, told, False) for told in sorted(replaces - {event})]
        self._insertions: list[Move] = [(event, event, True) for event in sorted(inserts)]
        self.free = {
            m for e, m in self.truthful.items() if self.reports[e] == [m] and e not in model.attackable
        }
        unseen = (move for event, move in self.truthful.items() if event not in model.observes)
        self.silent = {move for move in unseen if move[1] is None or not self._hears}

        estimate = model.initial_estimate if forged or model.attackable - model.observable else None
        self._states: list[_Situation] = [
            (model.plant.initial, model.initial_monitors, model.initial_belief, estimate)
        ]
        self._numbers = {self._states[0]: 0}
        self.observations: list[Observation] = []
        self._labels: dict[Observation, int] = {}
        self._expanded: dict[int, tuple[list[Edge], list[Edge]]] = {}
        self._label_after = cache(self._observed)
        self.edges = cache(self._edges)

    def __getitem__(self, state: int) -> _Situation:
        return self._states[state]

    def unattacked(self) -> Arena:
        """An arena whose edges that are not forced are those of the closed loop."""
        if self[0][3] is None:
            return self
        plain = {key: value for key, value in self.problem.items() if key != "wider"}
        return Arena(plain | {"attackable": (), "observes": ()})

    def label(self, event: str | None, command: frozenset[str] | None, inserted: bool = False) -> int:
        """The number of an observation. Uncontrollable events are in every command, and tell nothing."""
        seen = Observation(event, command and command & self.model.controllable, inserted)
        if (label := self._labels.setdefault(seen, len(self.observations))) == len(self.observations):
            self.observations.append(seen)
        return label

    def steps(self, state: int) -> list[Edge]:
        """The edges from a state to other states."""
        return (self._expanded.get(state) or self._expand(state))[0]

    def endings(self, state: int) -> list[Edge]:
        """The edges from a state to `DAMAGE` or `DETECTED`."""
        return (self._expanded.get(state) or self._expand(state))[1]

    def _edges(self, state: int) -> dict[Move, Edge]:
        """All the edges from a state, by their moves. An end has none."""
        return {edge.move: edge for edge in self.steps(state) + self.endings(state)} if state >= 0 else {}

    def hidden(self, state: int) -> list[int]:
        """The states one silent move away."""
        return [edge.target for edge in self.steps(state) if edge.label == SILENT]

    def reachable(self) -> list[int]:
        """Every state."""
        return closure([0], lambda state: [edge.target for edge in self.steps(state)])

    def named(self, listed: States) -> list[int]:
        """The states that the evidence lists. Each is named by a way to it, so none can be invented."""
        states = [0]
        for parent, by in zip(listed.parents, listed.by, strict=True):
            move = self.truthful.get(by) if isinstance(by, str) else by
            for edge in self.steps(states[parent]):
                if edge.move == move:
                    states.append(edge.target)
                    break
            else:
                raise Rejected(f"{show(by)} leads to no state from {self.describe(states[parent])}")
        return states

    def refused(self, state: int) -> set[str]:
        """The events that the plant could do in a state, but the command lacks."""
        plant, _, belief, _ = self._states[state]
        return self.model.plant_moves(plant).keys() - self.model.command(belief)

    def require_normal(self) -> None:
        """Claims that rest on the paper's theorems need their premise."""
        if not self.model.normal:
            raise Rejected("this claim is defined for normal problems only")

    def describe(self, state: int) -> str:
        """A state or an end, for messages and comments."""
        if state < 0:
            return "damage" if state == DAMAGE else "detection"
        plant, _, belief, _ = self._states[state]
        return f"state {state} (plant {show(plant)}, supervisor {show(sorted(belief[0], key=str))})"

    def _expand(self, state: int) -> tuple[list[Edge], list[Edge]]:
        model = self.model
        plant, monitors, belief, estimate = self._states[state]
        command = model.command(belief)
        steps: list[Edge] = []
        endings: list[Edge] = []
        for event, after in model.plant_moves(plant).items():
            forced = event not in command
            if forced and event not in model.attackable:
                continue
            monitored = model.monitor(monitors, event, plant, after)
            damaging = model.damaging(after, monitored)
            for move in self.reports[event]:
                if damaging:
                    edge = Edge(move, DAMAGE, SILENT, forced)
                else:
                    edge = self._told(move, forced, after, monitored, belief, estimate)
                (steps if edge.target >= 0 else endings).append(edge)
        for move in self._insertions:
            edge = self._told(move, False, plant, monitors, belief, estimate)
            (steps if edge.target >= 0 else endings).append(edge)
        self._expanded[state] = steps, endings
        return steps, endings

    def _told(
        self,
        move: Move,
        forced: bool,
        plant: State,
        monitors: Monitors,
        belief: Belief,
        estimate: Estimate | None,
    ) -> Edge:
        """The edge of a move that does no damage, from the plant after it and the supervisor before it."""
        model, told = self.model, move[1]
        if told is not None:
            if estimate is None and not forced:
                belief = model.observe(belief, told, plant)
            elif estimate and (estimate := model.advance(estimate, told)):
                belief = model.believed(estimate)
            else:
                goes_on = self.goal == "persistent" and model.leads_to_damage(
                    plant, monitors, model.attackable
                )
                return Edge(move, DAMAGE if goes_on else DETECTED, SILENT, forced)
        after = plant, monitors, belief, estimate
        if (target := self._numbers.setdefault(after, len(self._states))) == len(self._states):
            self._states.append(after)
        return Edge(move, target, self._label_after(move, model.command(belief)), forced)

    def _observed(self, move: Move, command: frozenset[str]) -> int:
        if move in self.silent:
            return SILENT
        event, _, inserted = move
        seen = event if event in self.model.observes else None
        return self.label(seen, command if self._hears else None, inserted)
