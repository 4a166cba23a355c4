"""An attacker of either format as slots, and as wires over those alone: it reads nothing else."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Protocol

from certattack_encodings.evidence import Attacker, AttackerState
from certattack_encodings.factored.circuit import FALSE, TRUE, Cases, Circuit
from certattack_encodings.rules import Rule, Rules, When, among

Heard = Callable[[dict[str, bool]], int]
"""The wire "the command after the move has or lacks each of these events"."""
Move = tuple[str, str | None, bool]
"""An event, what the supervisor is told of it, and whether the attacker made it up."""


class Mind(Protocol):
    """An attacker's first state, and the parts of its decision, each with the wire "it is in force"."""

    initial: dict[str, str]
    decisions: list[tuple[int, AttackerState | Rule]]

    def after(self, seen: str | None, move: Move, heard: Heard) -> dict[str, Cases]:
        """Its slots after a move that it has let through, and of which it sees this."""


def mind_of(circuit: Circuit, attacker: Attacker | Rules, controllable: frozenset[str]) -> Mind:
    """Add an attacker's slots to a circuit."""
    return (
        _Variables(circuit, attacker)
        if isinstance(attacker, Rules)
        else _States(circuit, attacker, controllable)
    )


def lets(circuit: Circuit, mind: Mind, move: Move, commanded: int) -> int:
    """The decision lets a move through."""
    event, told, inserted = move
    if inserted:
        return circuit.any(*(holds for holds, part in mind.decisions if event in part.insert))
    enabled = circuit.any(*(holds for holds, part in mind.decisions if event in part.enable))
    disabled = circuit.any(*(holds for holds, part in mind.decisions if event in part.disable))
    return circuit.all(
        circuit.any(enabled, circuit.all(commanded, -disabled)), _reports(circuit, mind, event, told)
    )


def _reports(circuit: Circuit, mind: Mind, event: str, told: str | None) -> int:
    """The first part in force that rewrites the event says `told`; with none, that is the truth."""
    wire = TRUE if told == event else FALSE
    for holds, part in reversed(mind.decisions):
        if event in part.rewrite:
            wire = circuit.choose(holds, TRUE if part.rewrite[event] == told else FALSE, wire)
    return wire


class _States:
    """Format 1. Its slot is None once it has met an observation for which it has no move."""

    def __init__(self, circuit: Circuit, attacker: Attacker, controllable: frozenset[str]) -> None:
        self._circuit, self.initial = circuit, {"attacker": attacker.initial}
        here = circuit.slot("attacker", [*attacker.states, None])
        self.decisions: list[tuple[int, AttackerState | Rule]] = [
            (here[name], row) for name, row in attacker.states.items()
        ]
        self._commands = {
            name: {} if seen.command is None else {event: event in seen.command for event in controllable}
            for name, seen in attacker.observations.items()
        }
        self._moves: dict[tuple[str | None, bool], list[tuple[int, str, str]]] = {}
        for name, row in attacker.states.items():
            for label, target in row.next.items():
                seen = attacker.observations[label]
                self._moves.setdefault((seen.event, seen.inserted), []).append((here[name], label, target))

    def after(self, seen: str | None, move: Move, heard: Heard) -> dict[str, Cases]:
        circuit, hears = self._circuit, cache(lambda label: heard(self._commands[label]))
        moves = self._moves.get((seen, move[2]), ())
        targets = [(target, circuit.all(here, hears(label))) for here, label, target in moves]
        return {"attacker": circuit.gather([*targets, (None, -circuit.any(*(wire for _, wire in targets)))])}


class _Variables:
    """Format 2."""

    def __init__(self, circuit: Circuit, rules: Rules) -> None:
        self._circuit, self._updates = circuit, rules.updates
        self.initial = {f"attacker: {name}": variable.initial for name, variable in rules.variables.items()}
        self._values = {
            name: circuit.slot(f"attacker: {name}", v.values) for name, v in rules.variables.items()
        }
        self._conditions: dict[str, int] = {}
        for name, cases in rules.conditions.items():
            self._conditions[name] = circuit.any(*map(self._holds, cases))
        self.decisions: list[tuple[int, AttackerState | Rule]] = [
            (self._holds(rule.when), rule) for rule in rules.decisions
        ]

    def _holds(self, when: When) -> int:
        def test(name: str, wanted: bool | str | list[str]) -> int:
            if isinstance(wanted, bool):
                return self._conditions[name] if wanted else -self._conditions[name]
            return self._circuit.any(*(self._values[name][value] for value in among(wanted)))

        return self._circuit.all(*(test(name, wanted) for name, wanted in when.items()))

    def after(self, seen: str | None, move: Move, heard: Heard) -> dict[str, Cases]:
        circuit, (_, told, inserted) = self._circuit, move
        settings: dict[str, list[tuple[str, int]]] = {}
        unset: dict[str, int] = {}
        for update in self._updates:
            if update.fits(seen, inserted, None if seen is None else told):
                applies = circuit.all(self._holds(update.when), heard(update.command))
                for name, value in update.set.items():
                    settings.setdefault(name, []).append((value, circuit.all(unset.get(name, TRUE), applies)))
                    unset[name] = circuit.all(unset.get(name, TRUE), -applies)
        return {
            f"attacker: {name}": circuit.gather(
                [*new, *((value, circuit.all(unset[name], old)) for value, old in self._values[name].items())]
            )
            for name, new in settings.items()
        }
