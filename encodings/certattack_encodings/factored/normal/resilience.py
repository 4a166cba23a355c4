"""Three arguments that no attack pair has a given event."""

from __future__ import annotations

from certattack_encodings.errors import Rejected
from certattack_encodings.factored.circuit import FALSE, TRUE, Failures
from certattack_encodings.factored.hints import Covers, Hints, Layers, Twins
from certattack_encodings.factored.pairing import Pairing
from certattack_encodings.factored.validity import Endings
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Obligation


def harmless(hints: Hints, endings: Endings, attacks: list[str]) -> list[Obligation]:
    """Forcing these events never does damage."""

    def failures(event: str) -> Failures:
        return [(f"forcing {show(event)} does damage", endings.forced(event, damaging=True))]

    return hints.circuit.never("innocuous", "no forced event does damage", hints.invariant, attacks, failures)


def simulated(hints: Hints, endings: Endings, attack: str, given: Twins) -> list[Obligation]:
    """A twin answers each event with the same observation, and ⊤ with ⊥. It may take hidden steps first."""
    loop, circuit, pairing = hints.loop, hints.circuit, Pairing(hints, given)
    hidden = {event: pairing.answer(event, run=False, twin=True) for event in loop.hidden}
    alike = circuit.all(
        *(circuit.choose(c, pairing.twin(c), -pairing.twin(c)) for c in loop.commands.values())
    )

    def unanswered(meaning: str, asked: int, answered: int, layers: Layers) -> Failures:
        asked = circuit.all(hints.invariant, asked)
        able, layered = hints.layers(answered, layers, hidden, asked, given.apart)
        return [(meaning, circuit.all(pairing.relation, asked, -able)), *layered()]

    def failures(event: str | None) -> Failures:
        if event is None:
            exposed = pairing.twin(endings.forced(attack, damaging=False))
            ways = unanswered("⊤ has no twin", endings.forced(attack, damaging=True), exposed, given.attack)
            return [("the initial state is not related to itself", -pairing.start), *ways]
        both = pairing.answer(event, run=True, twin=True)
        if event in loop.hidden:
            alone = pairing.answer(event, run=True, twin=False)
            answered = circuit.any(alone.into(pairing.relation), both.into(pairing.relation))
        else:
            answered = both.into(circuit.all(pairing.relation, alike))
        meaning = f"the twin has no answer to {show(event)}"
        return unanswered(meaning, loop.steps[event].occurs, answered, given.before.get(event, []))

    statement = f"every string after which {show(attack)} does damage has a harmless twin"
    return circuit.never("simulated", statement, TRUE, [None, *loop.events], failures, hints.weight)


def covered(hints: Hints, endings: Endings, attack: str, given: Covers) -> list[Obligation]:
    """By induction on its length, each string into a cell's runs has a look-alike into its twins."""
    loop, circuit = hints.loop, hints.circuit
    twins = [hints.predicate(ref) for _, ref in given.cells]
    runs = [circuit.any(hints.predicate(ref), own) for (ref, _), own in zip(given.cells, twins, strict=True)]
    links: dict[int | None, list[int]] = {to: [] for to in [None, *range(len(twins))]}
    for i, link in enumerate(given.links):
        if not {link.cell, link.to} <= links.keys():
            raise Rejected("a link names an unknown cell")
        links[link.to].append(i)
    hidden = {event: loop.steps[event] for event in loop.hidden}

    def failures(to: int | None) -> Failures:
        answers: list[tuple[str | None, int, int]] = []
        for link in (given.links[i] for i in links[to]):
            heard = loop.commanding(link.command)
            if to is None:
                goal = endings.forced(attack, damaging=False)
            else:
                landing = circuit.all(heard, twins[to])
                goal = circuit.any(*(loop.steps[e].into(landing) for e in loop.looking_like(link.event)))
            able, layered = hints.layers(goal, link.layers, hidden)
            yield from layered()
            if link.cell is not None:
                yield "a cell's twins cannot follow a link", circuit.all(twins[link.cell], -able)
            answers.append(
                (link.event, heard, circuit.any(able, FALSE if link.cell is None else runs[link.cell]))
            )
        if to is None:
            answered = circuit.any(*(wire for _, _, wire in answers))
            yield "⊤ is in no cell", circuit.all(endings.forced(attack, damaging=True), -answered)
            return
        lacking = circuit.all(runs[to], -twins[to])
        yield "the empty string has no twin", loop.start(lacking)
        for event, step in loop.steps.items():
            matching = (
                circuit.all(step(heard), wire) for seen, heard, wire in answers if seen == loop.seen(event)
            )
            answered = runs[to] if event in hidden else circuit.any(*matching)
            yield f"{show(event)} enters a cell from no cell", circuit.all(step.into(lacking), -answered)

    statement = f"every string after which {show(attack)} does damage has a harmless twin"
    return circuit.never("covered", statement, hints.invariant, links, failures, len(loop.events) * 10)
