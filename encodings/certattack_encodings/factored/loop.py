"""The plant, the commands and damage of a problem, as wires over the components' own slots."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from functools import cached_property

from certattack_encodings.factored.circuit import FALSE, TRUE, Assignment, Cases, Circuit
from certattack_encodings.factored.components import Part, Table
from certattack_encodings.factored.estimates import Estimate, groups
from certattack_encodings.plain import Data, events_of


class Step(Assignment):
    """An event: where it occurs, and what is true after it."""

    def __init__(self, circuit: Circuit, occurs: int, values: Mapping[str, Cases]) -> None:
        super().__init__(circuit, values)
        self.occurs = occurs

    def into(self, wire: int) -> int:
        """It occurs, and the wire holds afterwards."""
        return self._circuit.all(self.occurs, self(wire))

    def only(self, wire: int) -> Step:
        """The same step, where the wire holds."""
        return Step(self._circuit, self._circuit.all(self.occurs, wire), self.values)

    def applied(self, state: Assignment) -> Assignment:
        """The state after it."""
        new = {slot: state.cases(cases) for slot, cases in self.values.items()}
        return Assignment(self._circuit, {**state.values, **new})


class Loop:
    """Its tables have an entry for each event.

    Attributes:
        free: The event in the plant and the damage monitors, with no supervisor.
        commands: The command has it.
        steps: The event in the closed loop.
        violates: A requirement does not let it occur.
        faults: It is in the command, and the supervisor as written forbids it, or a component is faulty.
        ambiguous: It can take two edges with different effects, in the plant or in a requirement.
        physical: The slots of the plant and the damage monitors.
        damaged: The state is damaging in itself.
        lawful: The state invariants of the plant and the supervisor hold.
    """

    def __init__(self, problem: Data) -> None:
        self.circuit = circuit = Circuit()
        self.events, damage = events_of(problem), problem["damage"]
        self.controllable, self.attackable = frozenset(problem["controllable"]), sorted(problem["attackable"])
        self.observable, self.observes = sorted(problem["observable"]), frozenset(problem["observes"])
        self.hidden = sorted(set(self.events).difference(self.observable))
        self.uncontrollable = sorted(set(self.events) - self.controllable)

        def table(side: str, listed: Iterable[Data], outer: Table | None, sole: bool = False) -> Table:
            parts = [
                Part(data, f"{side} {i}", self.events if sole else None) for i, data in enumerate(listed)
            ]
            return Table(circuit, problem.get("expressions", ()), side, parts, outer)

        self.plant = plant = table("plant", problem["plant"], None)
        self.supervisor = written = table(
            "supervisor", problem["supervisor"], plant, len(problem["supervisor"]) == 1
        )
        required = table("requirement", damage["requirements"], plant)
        markers = [table(side, [data], plant) for side, data in _markers(damage, self.events).items()]
        grouped = groups(written, self.hidden)
        estimates = [
            Estimate(written, group, self.events, self.hidden, self.controllable) for group in grouped
        ]
        ungrouped = [part for i, part in enumerate(written.parts) if not any(i in group for group in grouped)]
        self.initial = {
            slot: v for t in (plant, written, required, *markers) for slot, v in t.initial.items()
        }
        self.physical = frozenset(self.initial.keys() - written.initial.keys())
        self.initial |= {estimate.slot: estimate.initial for estimate in estimates}

        bad = [plant.among(part, states) for part, states in zip(plant.parts, damage["states"], strict=True)]
        for side in (plant, required) if damage["forbidden"] else ():
            bad += [side.among(part, part.data["forbidden"]) for part in side.parts]
        for marker in markers:
            [part] = marker.parts
            bad.append(
                circuit.all(marker.among(part, part.data["marked"]), marker.holds(part.data.get("marking")))
            )
        when = FALSE if damage.get("when") is None else plant.holds(damage["when"])
        self.damaged = circuit.any(*bad, when, -required.invariants())
        possible = plant.invariants()
        self.lawful = circuit.all(possible, written.invariants())

        self.free, self.steps = dict[str, Step](), dict[str, Step]()
        self.commands, self.violates, self.faults = dict[str, int](), dict[str, int](), dict[str, int]()
        self.ambiguous: dict[str, int] = {}
        for event in self.events:
            does, follows, watches = plant.effect(event), written.effect(event), required.effect(event)
            can = circuit.all(does.occurs, Assignment(circuit, does.values)(possible))
            estimated = {e.slot: e.after[event] for e in estimates if event in e.after}
            allows = (written.effect(event, ungrouped) if estimates else follows).allowed
            allows = circuit.all(allows, *(circuit.any(*cases.values()) for cases in estimated.values()))
            self.commands[event] = command = allows if event in self.controllable else TRUE
            values = does.values | watches.values
            for marker in markers:
                values |= marker.effect(event).values
            self.free[event] = Step(circuit, can, values)
            values = values | follows.values | ({} if event in self.hidden else estimated)
            self.steps[event] = Step(circuit, circuit.all(can, command), values)
            self.ambiguous[event] = circuit.any(does.ambiguous, circuit.all(can, watches.ambiguous))
            self.violates[event] = -watches.occurs
            others = circuit.any(-follows.occurs, follows.faulty, -watches.occurs, watches.faulty)
            self.faults[event] = circuit.all(command, circuit.any(does.faulty, circuit.all(can, others)))

    @cached_property
    def start(self) -> Assignment:
        """The initial state."""
        return Assignment(self.circuit, {slot: {value: TRUE} for slot, value in self.initial.items()})

    def after(self, state: Assignment, event: str) -> Assignment:
        """The state after an event of the closed loop."""
        return self.steps[event].applied(state)

    def seen(self, event: str) -> str | None:
        """What the paper's attacker, which sees all that it attacks, sees of an observable event."""
        return event if event in self.observes or event in self.attackable else None

    def looking_like(self, seen: str | None) -> list[str]:
        """The observable events of which the attacker sees that."""
        return [event for event in self.observable if self.seen(event) == seen]

    def commanding(self, command: frozenset[str]) -> int:
        """The command is this one."""
        return self.circuit.all(*(self.commands[e] * (1 if e in command else -1) for e in self.controllable))


def _markers(damage: Data, events: list[str]) -> dict[str, Data]:
    """The damage automaton and the tree of listed strings, completed with the location None."""
    markers = {"automaton": damage["automaton"]} if damage["automaton"] else {}
    if strings := damage["strings"]:
        tree = {(json.dumps(s[:i]), s[i], json.dumps(s[: i + 1])) for s in strings for i in range(len(s))}
        marked = list(map(json.dumps, strings))
        markers["strings"] = {
            "initial": "[]",
            "transitions": sorted(tree),
            "alphabet": None,
            "marked": marked,
        }
    for side, data in markers.items():
        moves = {(source, event): target for source, event, target in data["transitions"]}
        alphabet = events if data["alphabet"] is None else data["alphabet"]
        states = dict.fromkeys([data["initial"], *moves.values(), None])
        edges = [
            (state, event, moves.get((state, event)), None, ()) for state in states for event in alphabet
        ]
        markers[side] = {**data, "alphabet": alphabet, "edges": edges}
    return markers
