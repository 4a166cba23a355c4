"""The states that no supervisor can keep, as layers, in a closed loop whose supervisor is told everything."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from msgspec import field

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Strict, parse
from certattack_encodings.factored.circuit import TRUE, Failures
from certattack_encodings.factored.components import Table
from certattack_encodings.factored.hints import Factored, Hints, Layers, Ref
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.paths import Paths
from certattack_encodings.plain import Data, show, threat_of
from certattack_encodings.solving.formula import Obligation
from certattack_encodings.statements import Condition


class Round(Strict, frozen=True):
    """States that reach a marked one only through those lost so far, and layers that slide into either."""

    blocking: Ref
    layers: Layers


class Given(Strict, frozen=True):
    """The evidence. Its predicates, with an invariant of the old closed loop, are under `factored`.

    Attributes:
        kept: Holds the states of the new closed loop.
        alive: Layers from which the new closed loop reaches a marked state.
        sliding: Layers from which uncontrollable events reach an attack or a fault.
    """

    factored: dict[str, Any]
    kept: Ref = 1
    alive: Layers = field(default_factory=list)
    sliding: Layers = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)


def marked_in(loop: Loop, marked: Condition | None) -> int:
    """The wire "the state is marked". With no condition, all are."""
    return Table(loop.circuit, marked[0], "marking", [], loop.supervisor).holds(marked[1]) if marked else TRUE


def drifts(problem: Data, loop: Loop) -> list[str]:
    """The events by which damage ahead counts as damage now."""
    if threat_of(problem)["goal"] == "persistent":
        return [*loop.uncontrollable, *loop.attackable]
    return loop.uncontrollable if problem["damage"]["uncontrollable_reach"] else []


class Argument:
    """A closed loop with evidence about it.

    Attributes:
        invariance: That the invariant holds in all of the closed loop.
    """

    def __init__(self, problem: Data, marked: Condition | None, evidence: object) -> None:
        self.problem, self.given, self.loop = problem, parse(evidence, Given), Loop(problem)
        self.hints, self.circuit = Hints(self.loop, parse(self.given.factored, Factored)), self.loop.circuit
        self.marked = marked_in(self.loop, marked)
        occurs = {event: step.occurs for event, step in self.loop.steps.items()}
        self.invariance = self.closed("old", self.hints.invariant, TRUE, occurs)

    def closed(self, which: str, states: int, given: int, occurs: dict[str, int]) -> list[Obligation]:
        """A set has the initial state, and no event leaves it where it `occurs`."""
        circuit, paths = self.circuit, Paths(self.circuit, states)

        def failures(event: str | None) -> Failures:
            if event is None:
                return [("the initial state is outside the set", -self.loop.start(states))]
            leaves = circuit.all(given, occurs[event], paths.broken_by(self.loop.steps[event]))
            return [(f"{show(event)} leads out of the set", leaves)]

        words = f"a set holds all states of the {which} closed loop"
        return circuit.never(f"{which}-states", words, TRUE, [None, *occurs], failures, self.hints.weight)

    def layered(self, name: str, statement: str, ways: list[Callable[[], Failures]]) -> list[Obligation]:
        """That none of these ways to fail is possible."""
        singly = [[way] for failures in ways for way in failures()]
        return self.circuit.never(name, statement, TRUE, singly, iter, self.hints.weight)

    def lost(self) -> tuple[int, list[Obligation]]:
        """States that no valid, resilient and nonblocking supervisor within the closed loop lets it enter."""
        loop, circuit, hints, given = self.loop, self.circuit, self.hints, self.given
        if loop.hidden:
            raise Rejected("with hidden events, a state does not stand or fall alone")
        free = {event: loop.free[event] for event in drifts(self.problem, loop)}
        violated = (circuit.all(step.occurs, loop.violates[event]) for event, step in free.items())
        persists = threat_of(self.problem)["goal"] == "persistent"
        ahead = hints.given.lasting if persists else hints.given.coasting
        doomed, drifting = hints.layers(circuit.any(loop.damaged, *violated), ahead, free)
        attacks = (
            circuit.all(loop.free[e].occurs, circuit.any(loop.violates[e], loop.free[e](doomed)))
            for e in loop.attackable
        )
        faults = (loop.faults[event] for event in loop.uncontrollable)
        steps = {event: loop.steps[event] for event in loop.uncontrollable}
        lost, sliding = hints.layers(
            circuit.any(doomed, -loop.lawful, *attacks, *faults), given.sliding, steps, hints.invariant
        )
        slides, traps = [sliding], []
        for blocking, layers in ((hints.predicate(each.blocking), each.layers) for each in given.rounds):
            traps.append(self._trap(blocking, lost))
            lost, sliding = hints.layers(circuit.any(lost, blocking), layers, steps, hints.invariant)
            slides.append(sliding)
        return lost, [
            *self.layered("drifting", "from a set, the plant can be driven to damage", [drifting]),
            *self.layered("sliding", "from a set, uncontrollable events lead to lost states", slides),
            *self.layered("trapped", "from a set, every way to a marked state is through lost ones", traps),
        ]

    def _trap(self, blocking: int, lost: int) -> Callable[[], Failures]:
        circuit = self.circuit

        def failures() -> Failures:
            inside = circuit.all(self.hints.invariant, blocking, -lost)
            yield "one of its states is marked", circuit.all(inside, self.marked)
            for event, step in self.loop.steps.items():
                escapes = step.into(-circuit.any(blocking, lost))
                yield f"{show(event)} leads out of it", circuit.all(inside, escapes, -self.loop.faults[event])

        return failures
