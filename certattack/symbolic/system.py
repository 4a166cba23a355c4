"""A problem as finite slots, and parts that read and write them. No diagram is built yet."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Expr, Value, atoms
from certattack.model.guarded import Edge, GuardedAutomaton, as_guarded
from certattack.model.problem import Problem
from certattack.symbolic.estimates import entangled, estimator

DUMP = "\0dump"
"""Where a monitor is once it can no longer mark the string."""


@dataclass(frozen=True, eq=False)
class Slot:
    """An automaton's location or a variable. Evidence has its `name`; see docs/proofs-factored.md."""

    name: str
    values: Sequence[Value]
    initial: Value

    @cached_property
    def codes(self) -> dict[Value, int]:
        """Each value's number."""
        return {value: code for code, value in enumerate(self.values)}


@dataclass(frozen=True, eq=False)
class Part:
    """A component with its slot, its edges for each event of its alphabet, and the slots that it can name."""

    automaton: GuardedAutomaton
    slot: Slot
    edges: Mapping[str, Sequence[Edge]]
    scope: Mapping[str, Slot]

    def reads(self, expressions: Iterable[Expr]) -> set[Slot]:
        """The slots that some of its expressions read."""
        return {self.scope[atom.data[0]] for atom in atoms(e for e in expressions if e is not TRUE)}

    @cached_property
    def touches(self) -> dict[str, set[Slot]]:
        """For each event, the slots that its edges read or write."""
        return {
            event: {self.slot, *(self.scope[name] for edge in edges for name, _ in edge.updates)}
            | self.reads(e for edge in edges for e in (edge.guard, *(value for _, value in edge.updates)))
            for event, edges in self.edges.items()
        }


class System:
    """A problem's parts.

    Attributes:
        supervisor: The supervisor's components as they are written.
        estimates: For each group of them that moves on hidden events, the states that it may be in.
        commanders: The parts that make up the command: `estimates`, and the components in no group.
        markers: Complete automata whose marked locations are damage.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.slots: list[Slot] = []
        self.plant = self.table("plant", problem.plant, {})
        self.scope = scope = self.plant[0].scope
        sole = len(problem.supervisor) == 1
        written = [
            part.replace(alphabet=problem.events) if sole and part.alphabet is None else part
            for part in problem.supervisor
        ]
        self.supervisor = self.table("supervisor", written, scope)
        groups = entangled([part.automaton for part in self.supervisor], problem.unobservable)
        domains = {name: slot.values for name, slot in scope.items()}
        self.estimates = [
            self.table(
                f"estimate {group[0]}", [estimator([written[i] for i in group], domains, problem)], scope
            )[0]
            for group in groups
        ]
        grouped = {i for group in groups for i in group}
        self.commanders = [p for i, p in enumerate(self.supervisor) if i not in grouped] + self.estimates
        self.requirements = self.table("requirement", problem.damage.requirements, scope)
        self.markers = [self.table(name, [marker], scope)[0] for name, marker in _markers(problem).items()]

    @property
    def parts(self) -> list[Part]:
        """All of them."""
        return self.plant + self.supervisor + self.estimates + self.requirements + self.markers

    def table(self, side: str, automata: Sequence[Automaton], outer: Mapping[str, Slot]) -> list[Part]:
        """Add the slots of components that run together; they can also read the `outer` ones."""
        parts, scope = [], dict(outer)
        for index, automaton in enumerate(map(as_guarded, automata)):
            slot = scope[automaton.name] = Slot(f"{side} {index}", automaton.states, automaton.initial[0])
            self.slots.append(slot)
            for variable in automaton.variables:
                scope[variable.name] = Slot(f"{side}: {variable.name}", variable.values, variable.initial[0])
                self.slots.append(scope[variable.name])
            edges: dict[str, list[Edge]] = {event: [] for event in automaton.events}
            for edge in automaton.edges:
                edges[edge.event].append(edge)
            parts.append(Part(automaton, slot, edges, scope))
        return parts


def _markers(problem: Problem) -> dict[str, Automaton]:
    damage, markers = problem.damage, {}
    if automaton := damage.automaton:
        markers["automaton"] = _completed(automaton, problem.alphabet_of(automaton, sole=True))
    if strings := damage.strings:
        tree = [(json.dumps(s[:i]), s[i], json.dumps(s[: i + 1])) for s in strings for i in range(len(s))]
        markers["strings"] = _completed(
            Automaton("[]", tree, marked=map(json.dumps, strings)), problem.events
        )
    return markers


def _completed(automaton: Automaton, alphabet: Sequence[str]) -> Automaton:
    moves = {(source, event): target for source, event, target in automaton.transitions}
    states = (*automaton.states, DUMP)
    edges = [Edge(state, event, moves.get((state, event), DUMP)) for state in states for event in alphabet]
    return as_guarded(automaton).replace(edges=edges, alphabet=alphabet)
