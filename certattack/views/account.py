"""A trace in the model's own terms: where each component and variable is, and what each step changes.

Only the steps of the run are looked at, so the size of the state space does not matter.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from certattack.model.automaton import Automaton
from certattack.model.expressions import Value
from certattack.model.guarded import GuardedAutomaton
from certattack.model.problem import Problem
from certattack.model.stepping import State, Table, Values
from certattack.model.trace import Step, Trace

Side = Literal["plant", "supervisor", "requirement"]
VIOLATED = "(violated)"


@dataclass(frozen=True)
class Part:
    """An automaton or a variable.

    Attributes:
        name: What guards call it.
        label: What people call it; no other part of its side has the same.
        index: Among the components of its side, the place of this automaton or of this variable's owner.
        automaton: None for a variable.
    """

    side: Side
    name: str
    label: str
    index: int
    automaton: Automaton | None


@dataclass(frozen=True)
class Belief:
    """A state of the closed loop that fits all that the supervisor was told."""

    plant: State
    supervisor: State


def is_automaton(component: Automaton) -> bool:
    """Whether the user wrote it as an automaton, and not as an invariant or a variable."""
    return not isinstance(component, GuardedAutomaton) or component.role == "automaton"


def told(step: Step) -> str | None:
    """The event that moves the supervisor in a step, if any."""
    return None if step.erased or step.command is None else step.reported or step.event


class Account:
    """The parts of a problem along a trace.

    Attributes:
        steps: Those of the trace, and then its aftermath.
        parts: The automata and variables of the plant, then of the supervisor, then of the requirements.
        rows: At each step, each part's location or value; None where the run does not determine it.
        beliefs: At each step, what the supervisor takes to be the case; None if that cannot be told.
    """

    def __init__(self, problem: Problem, trace: Trace) -> None:
        self.problem, self.trace, self.steps = problem, trace, (*trace.steps, *trace.aftermath)
        sole = len(problem.supervisor) == 1
        self.plant = Table(problem.plant)
        self.supervisor = Table(
            problem.supervisor, [problem.alphabet_of(part, sole=sole) for part in problem.supervisor]
        )
        requirements = Table(problem.damage.requirements)
        real = [self._real(step) for step in self.steps]
        self.beliefs = list(self._beliefs())
        sides: list[tuple[Side, Table, Sequence[State | None]]] = [
            ("plant", self.plant, real),
            (
                "supervisor",
                self.supervisor,
                [belief.supervisor if belief else None for belief in self.beliefs],
            ),
            ("requirement", requirements, list(self._monitored(requirements, real))),
        ]
        self.parts: list[Part] = []
        self.rows: list[list[Value | None]] = [[] for _ in self.steps]
        for side, table, states in sides:
            shown = [i for i, part in enumerate(table.parts) if is_automaton(part)]
            self.parts += _parts(side, table, shown)
            for row, state in zip(self.rows, states, strict=True):
                unknown = [None] * (len(shown) + len(table.variables))
                row += [*(state.locations[i] for i in shown), *state.values] if state else unknown

    def on(self, side: Side) -> list[int]:
        """The parts of one side, as places in `parts`."""
        return [i for i, part in enumerate(self.parts) if part.side == side]

    def changed(self, before: int, after: int, side: Side = "plant") -> list[int]:
        """The parts of a side that differ between two steps."""
        old, new = self.rows[before], self.rows[after]
        return [i for i in self.on(side) if old[i] != new[i]]

    def readable(self, side: Side, step: int) -> Values | None:
        """What the guards of a side read at a step; None if that is not known."""
        if side == "supervisor":
            if (belief := self.beliefs[step]) is None:
                return None
            return self.supervisor.named(belief.supervisor, self.plant.named(belief.plant))
        pairs = zip(self.parts, self.rows[step], strict=True)
        return {part.name: v for part, v in pairs if part.side in ("plant", side) and v is not None}

    def _real(self, step: Step) -> State | None:
        values = dict(step.values)
        if len(step.plant) != len(self.plant.parts) or not values.keys() >= self.plant.variables.keys():
            return None
        return State(step.plant, tuple(values[name] for name in self.plant.variables))

    def _beliefs(self) -> Iterator[Belief | None]:
        belief: Belief | None = Belief(self.plant.initial, self.supervisor.initial)
        for step in self.steps:
            if belief and (event := told(step)):
                # A hidden event that the closed loop lacks is one that the supervisor knows nothing of.
                belief = self._after(belief, event) or (None if event in self.problem.observable else belief)
            yield belief

    def _after(self, belief: Belief, event: str) -> Belief | None:
        if (plant := self.plant.step(belief.plant, event)) is None:
            return None
        read = self.plant.named(belief.plant), self.plant.named(plant)
        supervisor = self.supervisor.step(belief.supervisor, event, *read)
        return Belief(plant, supervisor) if supervisor else None

    def _monitored(self, table: Table, real: Sequence[State | None]) -> Iterator[State | None]:
        state: State | None = table.initial
        for step, before, after in zip(self.steps, [real[0], *real], real, strict=False):
            if state and before and after and step.event and not step.inserted and table.parts:
                state = _watch(table, state, step.event, self.plant.named(before), self.plant.named(after))
            yield state


def _watch(table: Table, state: State, event: str, before: Values, after: Values) -> State:
    """The requirements after an event; those that it violates are `VIOLATED`, and the rest stay put."""
    if VIOLATED in state.locations:
        return state
    if following := table.step(state, event, before, after):
        return following
    broken = table.blockers(state, event, before)
    return State(tuple(VIOLATED if i in broken else at for i, at in enumerate(state.locations)), state.values)


def _parts(side: Side, table: Table, shown: Sequence[int]) -> list[Part]:
    uses = Counter(table.parts[i].name for i in shown)
    owners = {variable.name: i for i, part in enumerate(table.parts) for variable in part.variables}
    parts = []
    for i in shown:
        name = table.parts[i].name
        label = f"{name or side} {i + 1}" if uses[name] > 1 else name or side
        parts.append(Part(side, name, label, i, table.parts[i]))
    return parts + [Part(side, name, name, owners[name], None) for name in table.variables]
