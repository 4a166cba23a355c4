"""Every run that some attacker could bring about, up to the first damage or to detection."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from certattack_encodings.errors import Rejected
from certattack_encodings.listed.machine import State
from certattack_encodings.listed.semantics import Belief, Estimate, Monitors, Semantics
from certattack_encodings.plain import Data, show

DAMAGE, DETECTED = -1, -2
"""The two ends of a run: ⊤ and ⊥. Damage counts even if the same event is detected."""
HIDDEN = -1
"""The label of an event that the supervisor does not observe."""

Edge = tuple[str, int, int, bool]
"""(event, target state or end, label, forced). It is forced if the command lacks the event."""


class Arena:
    """States are numbered as they are met, from the initial 0; labels number the attacker's observations.

    The supervisor halts when its observation leaves P_o(L(V/G)). If it observes every attackable
    event, that is exactly when one is forced. Otherwise a state also holds its estimate: the
    configurations of the unattacked closed loop that fit what it has observed.
    """

    def __init__(self, problem: Data) -> None:
        if "wider" in problem:
            raise Rejected("this claim is defined for the paper's attacker only")
        self._problem = problem
        self.model = model = Semantics(problem)
        self._label = cache(self.label)
        self._labels: dict[tuple[str | None, frozenset[str]], int] = {}
        estimate = None if model.attackable <= model.observable else model.initial_estimate
        self._states = [(model.plant.initial, model.initial_belief, model.initial_monitors, estimate)]
        self._numbers = {self._states[0]: 0}
        self._edges: dict[int, tuple[list[Edge], list[Edge]]] = {}

    def __getitem__(self, state: int) -> tuple[State, Belief, Monitors, Estimate | None]:
        return self._states[state]

    def unattacked(self) -> Arena:
        """An arena with no estimates. Its edges that are not forced are those of the closed loop."""
        return self if self[0][3] is None else Arena(without_attacker(self._problem))

    def label(self, event: str | None, command: Iterable[str]) -> int:
        """The number of an observation. Uncontrollable events are in every command, and tell nothing."""
        return self._labels.setdefault(
            (event, self.model.controllable.intersection(command)), len(self._labels)
        )

    def steps(self, state: int) -> list[Edge]:
        """The edges from a state to other states."""
        return (self._edges.get(state) or self._expand(state))[0]

    def endings(self, state: int) -> list[Edge]:
        """The edges from a state to `DAMAGE` or `DETECTED`."""
        return (self._edges.get(state) or self._expand(state))[1]

    def edge(self, state: int, event: str) -> Edge | None:
        """The edge for an event, if the plant can do it there and the command or an attacker can allow it."""
        edges = self.steps(state) + self.endings(state) if state >= 0 else []
        return next((edge for edge in edges if edge[0] == event), None)

    def hidden(self, state: int) -> list[int]:
        """The states one hidden event away."""
        return [target for _, target, label, _ in self.steps(state) if label == HIDDEN]

    def refused(self, state: int) -> set[str]:
        """The events that the plant could do in a state, but the command lacks."""
        plant, supervisor, _, _ = self._states[state]
        return self.model.plant_moves(plant).keys() - self.model.command(supervisor)

    def require_normal(self) -> None:
        """Claims that rest on the paper's theorems need their premise."""
        if not self.model.normal:
            raise Rejected("this claim is defined for normal problems only")

    def describe(self, state: int) -> str:
        """A state for messages and comments."""
        plant, supervisor, _, _ = self._states[state]
        return f"state {state} (plant {show(plant)}, supervisor {show(sorted(supervisor[0], key=str))})"

    def _expand(self, state: int) -> tuple[list[Edge], list[Edge]]:
        model = self.model
        plant, supervisor, monitors, estimate = self._states[state]
        command = model.command(supervisor)
        steps: list[Edge] = []
        endings: list[Edge] = []
        for event, plant_after in model.plant_moves(plant).items():
            forced = event not in command
            if forced and event not in model.attackable:
                continue
            monitors_after = model.monitor(monitors, event, plant, plant_after)
            observed = event in model.observable
            estimate_after = model.advance(estimate, event) if observed and estimate else estimate
            if model.damaging(plant_after, monitors_after):
                endings.append((event, DAMAGE, HIDDEN, forced))
            elif observed and (forced if estimate is None else not estimate_after):
                endings.append((event, DETECTED, HIDDEN, forced))
            else:
                if estimate_after:
                    supervisor_after = model.believed(estimate_after)
                else:
                    supervisor_after = model.observe(supervisor, event, plant_after)
                after = plant_after, supervisor_after, monitors_after, estimate_after
                if (target := self._numbers.setdefault(after, len(self._states))) == len(self._states):
                    self._states.append(after)
                seen = event if event in model.observes else None
                label = self._label(seen, model.command(supervisor_after)) if observed else HIDDEN
                steps.append((event, target, label, forced))
        self._edges[state] = steps, endings
        return steps, endings


def without_attacker(problem: Data) -> Data:
    """The problem with an attacker that can do nothing."""
    return {key: value for key, value in problem.items() if key != "wider"} | {
        "attackable": (),
        "observes": (),
    }
