"""The solver's bounded search for damaging strings, over the components' variables. It proves nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from certattack_encodings.evidence import parse
from certattack_encodings.factored.circuit import TRUE, Assignment, Cases
from certattack_encodings.factored.hints import Factored, Hints
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.validity import Endings
from certattack_encodings.plain import Data
from certattack_encodings.solving.solvers import solver_for


def damaging_strings(
    problem: Data, evidence: object, attacks: Sequence[str], bound: int, sweeps: int, solver_name: str
) -> Iterator[list[str]]:
    """One string sσ for each observation sequence and attack that can do damage; fewest observations first.

    Between two observations the hidden events get their turn `sweeps` times each.
    """
    loop = Loop(problem)
    circuit = loop.circuit
    endings = Endings(Hints(loop, parse(evidence, Factored)), problem)
    state, occurs, observations = loop.start, [TRUE], list[int]()
    choices: list[Cases] = []

    def step(events: Sequence[str | None]) -> Cases:
        nonlocal state
        choices.append(chosen := circuit.slot(f"choice {len(choices)}", events))
        taken = {event: wire for event, wire in chosen.items() if event is not None}
        occurs.extend(circuit.any(-wire, state(loop.steps[event].occurs)) for event, wire in taken.items())
        state = _after(loop, state, taken)
        return chosen

    for count in range(bound + 1 if attacks else 0):
        if count:
            chosen = step(loop.observable)
            observations += circuit.gather(
                (loop.seen(event), wire) for event, wire in chosen.items()
            ).values()
            observations += map(state, loop.commands.values())
        for event in loop.hidden * sweeps:
            step([event, None])
        attack = circuit.slot(f"attack {count}", attacks)
        damages = circuit.any(
            *(circuit.all(w, state(endings.forced(e, damaging=True))) for e, w in attack.items())
        )
        telling = list(dict.fromkeys([*observations, *attack.values()]))
        asked = [*telling, *(wire for cases in choices for wire in cases.values())]
        formula, literal = circuit.clauses([*occurs, damages, *asked])
        formula.clauses += [(literal(wire),) for wire in [*occurs, damages]]
        solver = solver_for(formula, solver_name)
        while solver.solve():
            true = {atom if solver.value(atom) else -atom for atom in {abs(literal(wire)) for wire in asked}}
            string = (e for cases in [*choices, attack] for e, wire in cases.items() if literal(wire) in true)
            yield [event for event in string if event is not None]
            formula.add(*(-literal(wire) if literal(wire) in true else literal(wire) for wire in telling))


def _after(loop: Loop, state: Assignment, taken: Mapping[str, int]) -> Assignment:
    """The state after whichever of some events is taken."""
    circuit, values = loop.circuit, dict(state.values)
    for event, wire in taken.items():
        for slot, cases in loop.steps[event].values.items():
            new, old = state.cases(cases), values[slot]
            values[slot] = {v: circuit.choose(wire, new.get(v, -TRUE), old.get(v, -TRUE)) for v in new | old}
    return Assignment(circuit, values)
