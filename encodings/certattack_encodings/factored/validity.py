"""That the problem is valid, and what forcing an event does."""

from __future__ import annotations

from collections.abc import Iterator

from certattack_encodings.evidence import needed
from certattack_encodings.factored.circuit import TRUE, Failures
from certattack_encodings.factored.hints import Hints
from certattack_encodings.factored.pairing import Pairing
from certattack_encodings.factored.paths import Paths
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Claim, Obligation


def valid(hints: Hints) -> Iterator[Obligation]:
    """The invariant holds every state of the closed loop, and none in which anything is wrong."""
    loop, circuit, invariant = hints.loop, hints.circuit, hints.invariant
    lemmas = [Paths(circuit, lemma) for lemma in hints.lemmas]

    def leaves(event: str) -> Failures:
        step = loop.steps[event]
        changed = (circuit.all(step.occurs, lemma.broken_by(step)) for lemma in lemmas)
        return [(f"{show(event)} leads out of the invariant", wire) for wire in changed]

    outside = [("the initial state is outside the invariant", -loop.start(invariant))]
    faults = [("a state invariant is false", -loop.lawful), ("a state is damaging", loop.damaged)]
    faults += [(f"{show(event)} is forbidden, ambiguous or damaging", w) for event, w in loop.faults.items()]
    yield from circuit.never("start", "the initial state is in the invariant", TRUE, [outside], iter)
    yield from circuit.never(
        "preserved",
        "no event of the closed loop leaves the invariant",
        invariant,
        loop.events,
        leaves,
        hints.weight,
    )
    yield from circuit.never("faultless", "nothing is wrong in the invariant", invariant, [faults], iter)
    yield from _determined(hints)


def _determined(hints: Hints) -> list[Obligation]:
    """After two strings with the same observation, the supervisor reads the same of the plant."""
    loop, circuit, table = hints.loop, hints.circuit, hints.loop.supervisor
    atoms = table.atoms(row for part in table.parts for row in part.rows)
    read = {row: name for row, name in atoms.items() if table.scope[name] in loop.plant.initial}
    if not (read and loop.hidden):
        return []
    pairing = Pairing(hints, needed(hints.given.determined, "determined"))

    def failures(event: str | None) -> Failures:
        if event is None:
            yield "the initial state is not related to itself", -pairing.start
            for row, name in read.items():
                same = circuit.equal(table.value(row), pairing.twin.cases(table.value(row)))
                yield f"the supervisor cannot know {show(name)}", circuit.all(both, -same)
            return
        for run, twin in [(True, False), (False, True)] if event in loop.hidden else [(True, True)]:
            step, agree = pairing.step(event, run=run, twin=twin)
            parts = circuit.all(both, step.occurs, -circuit.all(agree, step(pairing.relation)))
            yield f"{show(event)} leads out of the relation", parts

    both = circuit.all(pairing.relation, hints.invariant, pairing.twin(hints.invariant))
    statement = "what the supervisor observes determines what it reads"
    return circuit.never("determined", statement, TRUE, [None, *loop.events], failures, hints.weight)


class Endings:
    """⊤ and ⊥ for each attackable event, and the obligations on which they rest."""

    def __init__(self, hints: Hints, coasts: bool) -> None:
        loop, circuit = hints.loop, hints.circuit
        self._loop, self.obligations, self._doomed = loop, list[Obligation](), loop.damaged
        if not coasts:
            return
        steps = {event: loop.free[event] for event in loop.uncontrollable}
        violated = (circuit.all(step.occurs, loop.violates[event]) for event, step in steps.items())
        self._doomed, layered = hints.layers(
            circuit.any(loop.damaged, *violated), hints.given.coasting, steps
        )

        def enters(event: str) -> Failures:
            return [(f"{show(event)} leads into the set from outside", steps[event].into(self._doomed))]

        statement = "from a set, uncontrollable events alone lead to damage"
        self.obligations += circuit.never("doomed", statement, TRUE, [layered], lambda ways: ways())
        statement = "from outside that set, they never do"
        self.obligations += circuit.never("spared", statement, -self._doomed, steps, enters, hints.weight)

    def hurts(self, event: str) -> int:
        """If the plant does the event, the string is damaging."""
        return self._loop.circuit.any(self._loop.violates[event], self._loop.free[event](self._doomed))

    def forced(self, event: str, *, damaging: bool) -> int:
        """The plant can do the event, the command lacks it, and it does damage (⊤) or does not (⊥)."""
        loop, hurts = self._loop, self.hurts(event)
        return loop.circuit.all(loop.free[event].occurs, -loop.commands[event], hurts if damaging else -hurts)


def valid_claim(hints: Hints) -> Claim:
    """That the problem is valid, which every other claim assumes."""
    return Claim(
        "valid", "the supervisor is controllable and observable, and prevents damage", [*valid(hints)]
    )
