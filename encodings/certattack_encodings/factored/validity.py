"""That the problem is valid, and what forcing an event does."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from certattack_encodings.evidence import needed
from certattack_encodings.factored.circuit import FALSE, TRUE, Failures
from certattack_encodings.factored.hints import Hints, Layers
from certattack_encodings.factored.pairing import Pairing
from certattack_encodings.factored.paths import Paths
from certattack_encodings.plain import Data, show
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
    yield from _unambiguous(hints)


def _unambiguous(hints: Hints) -> list[Obligation]:
    """Wherever the plant alone can go until it violates a requirement, each event has one effect."""
    loop, circuit = hints.loop, hints.circuit
    if set(loop.ambiguous.values()) <= {FALSE}:
        return []
    lemmas = list(map(hints.predicate, hints.given.unambiguous))
    inside, paths = circuit.all(*lemmas), [Paths(circuit, lemma) for lemma in lemmas]

    def failures(event: str | None) -> Failures:
        if event is None:
            yield "the initial state is outside the plant's invariant", -loop.start(inside)
            return
        yield f"{show(event)} has two enabled edges that differ", circuit.all(inside, loop.ambiguous[event])
        step = loop.free[event].only(circuit.all(inside, -loop.violates[event]))
        for lemma in paths:
            yield (
                f"{show(event)} leads out of the plant's invariant",
                circuit.all(step.occurs, lemma.broken_by(step)),
            )

    statement = "no event of the plant, under any commands, has two effects"
    return circuit.never("unambiguous", statement, TRUE, [None, *loop.events], failures, hints.weight)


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
    """Where a run does damage, and the obligations on which that rests.

    Attributes:
        doomed: The string is damaging.
        lasting: The attacker goes on after a halt, and then does damage.
    """

    def __init__(self, hints: Hints, problem: Data) -> None:
        self._hints, self._loop, self.obligations = hints, hints.loop, list[Obligation]()
        self.doomed, self.lasting, loop = hints.loop.damaged, FALSE, hints.loop
        if problem["damage"]["uncontrollable_reach"]:
            self.doomed = self._reaching(loop.uncontrollable, hints.given.coasting)
        if problem.get("wider", {}).get("goal") == "persistent":
            self.lasting = self._reaching([*loop.uncontrollable, *loop.attackable], hints.given.lasting)

    def _reaching(self, events: Iterable[str], layers: Layers) -> int:
        """Exactly the states from which these events alone lead to damage."""
        hints, loop, circuit = self._hints, self._loop, self._loop.circuit
        steps = {event: loop.free[event] for event in events}
        violated = (circuit.all(step.occurs, loop.violates[event]) for event, step in steps.items())
        reaching, layered = hints.layers(circuit.any(loop.damaged, *violated), layers, steps)

        def enters(event: str) -> Failures:
            return [(f"{show(event)} leads into the set from outside", steps[event].into(reaching))]

        statement = "from a set, events that no halt stops lead to damage"
        self.obligations += circuit.never("doomed", statement, TRUE, [layered], lambda ways: ways())
        statement = "from outside that set, they never do"
        self.obligations += circuit.never("spared", statement, -reaching, steps, enters, hints.weight)
        return reaching

    def hurts(self, event: str) -> int:
        """If the plant does the event, the string is damaging."""
        return self._loop.circuit.any(self._loop.violates[event], self._loop.free[event](self.doomed))

    def forced(self, event: str, *, damaging: bool) -> int:
        """The plant can do the event, the command lacks it, and it does damage (⊤) or does not (⊥)."""
        loop, hurts = self._loop, self.hurts(event)
        return loop.circuit.all(loop.free[event].occurs, -loop.commands[event], hurts if damaging else -hurts)


def valid_claim(hints: Hints) -> Claim:
    """That the problem is valid, which every other claim assumes."""
    return Claim(
        "valid", "the supervisor is controllable and observable, and prevents damage", [*valid(hints)]
    )
