"""Another supervisor, run beside the old closed loop.

A location or variable with the name, the values and the start of an old one shares that one's slot, and must
be shown to change as it does. The others may have any value at any time.
"""

from __future__ import annotations

from certattack_encodings.errors import Rejected
from certattack_encodings.factored.circuit import Assignment, Failures
from certattack_encodings.factored.components import Part, Table
from certattack_encodings.factored.loop import Step
from certattack_encodings.factored.repairs.layers import Argument
from certattack_encodings.plain import show, threat_of
from certattack_encodings.solving.formula import Claim, Obligation
from certattack_encodings.statements import Successor


class _Beside:
    """For each event, where the plant does it under the new supervisor, and whether the old one follows."""

    def __init__(self, argument: Argument, statement: Successor) -> None:
        loop, circuit, old = argument.loop, argument.circuit, argument.loop.supervisor
        sole = loop.events if len(statement.supervisor) == 1 else None
        parts = [Part(data, f"successor {i}", sole) for i, data in enumerate(statement.supervisor)]
        new = Table(circuit, statement.expressions, "successor", parts, loop.plant)
        shared = {
            slot: other
            for name, slot in new.scope.items()
            if slot in new.initial and (other := old.scope.get(name)) in old.initial
            if new.initial[slot] == old.initial[other]
            and circuit.slots[slot].keys() == circuit.slots[other].keys()
        }
        as_old = Assignment(circuit, {slot: circuit.slots[other] for slot, other in shared.items()})
        self.remembers = any(len(circuit.slots[slot]) > 1 for slot in new.initial.keys() - shared)
        self.occurs, self.follows = dict[str, int](), dict[str, int]()
        for event in loop.events:
            does, did = new.effect(event), old.effect(event)
            self.occurs[event] = circuit.all(loop.free[event].occurs, as_old(does.occurs))
            alike = (
                circuit.equal(
                    as_old.cases(does.values.get(slot, circuit.slots[slot])),
                    did.values.get(other, circuit.slots[other]),
                )
                for slot, other in shared.items()
                if slot in does.values or other in did.values
            )
            self.follows[event] = circuit.all(did.occurs, *alike)


def successor(argument: Argument, statement: Successor) -> list[Claim]:
    """The claims that add up to the statement."""
    loop, circuit, hints = argument.loop, argument.circuit, argument.hints
    new, kept = _Beside(argument, statement), hints.predicate(argument.given.kept)
    inside = circuit.all(hints.invariant, kept)

    def never(name: str, words: str, fault: str, wires: dict[str, int]) -> list[Obligation]:
        def failures(event: str) -> Failures:
            return [(f"{show(event)} {fault}", wires[event])]

        return circuit.never(name, words, inside, loop.events, failures, hints.weight)

    added = {event: circuit.all(new.occurs[event], -new.follows[event]) for event in loop.events}
    cut = {event: circuit.all(step.occurs, -new.occurs[event]) for event, step in loop.steps.items()}
    within = argument.invariance + argument.closed("new", kept, hints.invariant, new.occurs)
    words = "the new closed loop lies within the old one"
    within += never("nothing-added", words, "is new, or the supervisors part at it", added)
    if statement.same:
        nothing_lost = never("nothing-lost", "the old closed loop lies within the new one", "is lost", cut)
        found = [Claim("same-loop", "the closed-loop language is exactly the same", within + nothing_lost)]
    else:
        found = [Claim("within-loop", words, within)]
    if statement.nonblocking:
        steps = {event: Step(circuit, new.occurs[event], step.values) for event, step in loop.steps.items()}
        if new.remembers:
            raise Rejected("layers over the old states say nothing of a supervisor with a memory")
        alive, layers = hints.layers(argument.marked, argument.given.alive, steps, inside)
        beyond = [("a state is in no layer", -alive)]
        obligations = argument.layered("alive", "each layer leads towards a marked state", [layers])
        obligations += circuit.never("covered", "every state is in a layer", inside, [beyond], iter)
        found.append(Claim("nonblocking", "a marked state stays within reach", within + obligations))
    if statement.supremal:
        if loop.attackable and threat_of(argument.problem)["goal"] not in ("risky", "persistent"):
            raise Rejected("against a covert attacker, a state is not lost just because damage is possible")
        lost, obligations = argument.lost()
        needless = {e: circuit.all(cut[e], -step(lost), -loop.faults[e]) for e, step in loop.steps.items()}
        obligations += never(
            "needed", "each event that is cut off leads to a lost state", "is spared", needless
        )
        rivals = "resilient, nonblocking" if statement.marked else "resilient"
        words = f"no valid, {rivals} supervisor within the old closed loop allows more"
        found.append(Claim("supremal", words, within + obligations))
    return found
