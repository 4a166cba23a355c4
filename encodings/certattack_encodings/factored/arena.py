"""The real plant beside the shadow: a closed loop that does what the supervisor is told."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, AttackerState
from certattack_encodings.factored.circuit import FALSE, TRUE, Assignment, Cases
from certattack_encodings.factored.hints import Hints
from certattack_encodings.factored.loop import Step
from certattack_encodings.factored.validity import Endings
from certattack_encodings.plain import Data

Move = tuple[str | None, str | None]
"""The event of the real plant, and that of the shadow. With None, that one stands still."""
OWNER = "attacker"
"""The slot for the attacker's state. It is None once the attacker has no more moves."""


class Powers:
    """Which moves there are.

    Attributes:
        loose: The moves of all runs. Each side has hidden events of its own.
        lockstep: The same, but the shadow repeats a hidden event wherever it can, and has no others.
        parts: Whether a run can go on after it has left the closed loop.
    """

    def __init__(self, problem: Data, hidden: Iterable[str]) -> None:
        wider, unseen = problem["wider"], set(hidden)
        erases, replaces, inserts = (sorted(wider[key]) for key in ("erases", "replaces", "inserts"))
        forged, observable = {*erases, *replaces, *inserts}, sorted(problem["observable"])
        if not forged <= set(problem["observes"]).intersection(observable):
            raise Rejected("forged events must be observed by the supervisor and by the attacker")
        self.hears: bool = wider["hears_commands"]
        self.parts = bool(forged or unseen.intersection(problem["attackable"]))
        moves: list[Move] = [(event, event) for event in observable]
        moves += [(event, told) for event in replaces for told in replaces if told != event]
        moves += [(event, None) for event in (*erases, *hidden)] + [(None, event) for event in inserts]
        self.loose = moves + [(None, event) for event in hidden]
        self.lockstep = moves + [(event, event) for event in hidden]


class Parted:
    """The slots are the shadow's. The real plant shares them, but for those `apart`, where it has the twin's.

    With no attacker, it has the runs of every attacker.
    """

    def __init__(
        self, hints: Hints, endings: Endings, hears: bool, apart: Iterable[str], attacker: Attacker | None
    ) -> None:
        self._loop = loop = hints.loop
        self._endings, self._hears, self._attacker = endings, hears, attacker
        self._circuit = circuit = hints.circuit
        self._copies = copies = {slot: hints.twin_of(slot) for slot in sorted(apart)}
        self._real = Assignment(circuit, {slot: circuit.slots[copy] for slot, copy in copies.items()})
        first = loop.initial | {copy: loop.initial[slot] for slot, copy in copies.items()}
        first |= {OWNER: attacker.initial} if attacker else {}
        self.start = Assignment(circuit, {slot: {value: TRUE} for slot, value in first.items()})
        self._commanding = cache(loop.commanding)

    def tried(self, move: Move) -> int:
        """The attacker lets the move through, and the real plant can do its part."""
        loop, circuit, (event, told) = self._loop, self._circuit, move
        can = TRUE if event is None else self._real(loop.free[event].occurs)
        if event is None and told in loop.hidden:
            return TRUE
        if self._attacker is None:
            return circuit.all(can, TRUE if event in (None, *loop.attackable) else loop.commands[str(event)])

        def lets(row: AttackerState) -> int:
            if event is None:
                return TRUE if told in row.insert else FALSE
            if event not in loop.hidden and row.rewrite.get(event, event) != told:
                return FALSE
            return TRUE if event in row.enable else FALSE if event in row.disable else loop.commands[event]

        return circuit.all(can, circuit.any(*(circuit.all(here, lets(row)) for here, row in self._rows())))

    def damages(self, move: Move) -> int:
        """The move is tried and does damage, whether or not the shadow can follow."""
        event = move[0]
        hurts = FALSE if event is None else self._real(self._endings.hurts(event))
        return self._circuit.all(self.tried(move), hurts)

    def step(self, move: Move, *, lockstep: bool = False) -> tuple[Step, int]:
        """The move, and the wire "afterwards the two still share the slots that are not apart"."""
        loop, circuit, (event, told) = self._loop, self._circuit, move
        shadow = Step(circuit, TRUE, {}) if told is None else loop.steps[told]
        occurs, values, agree = [self.tried(move), shadow.occurs], dict(shadow.values), []
        real = {} if event is None else {s: self._real.cases(c) for s, c in loop.free[event].values.items()}
        if event is not None:
            occurs.append(-self._real(loop.violates[event]))
            if lockstep and event in loop.hidden and told is None:
                occurs.append(-loop.steps[event].occurs)
        for slot in {**real, **({} if told is None else loop.free[told].values)}:
            if slot not in self._copies:
                now = circuit.slots[slot]
                agree.append(circuit.equal(real.get(slot, now), shadow.values.get(slot, now)))
            elif slot in real:
                values[self._copies[slot]] = real[slot]
        if self._attacker:
            values |= self._observed(self._attacker, move, shadow)
        return Step(circuit, circuit.all(*occurs), values), circuit.all(*agree)

    def _rows(self) -> list[tuple[int, AttackerState]]:
        assert self._attacker is not None
        states, owners = self._attacker.states, self._circuit.slots[OWNER]
        return [(here, AttackerState() if name is None else states[name]) for name, here in owners.items()]

    def _observed(self, attacker: Attacker, move: Move, shadow: Step) -> dict[str, Cases]:
        """The attacker's next state, if it makes an observation at the move."""
        loop, circuit, (event, told) = self._loop, self._circuit, move
        told = None if told in loop.hidden else told
        inserted, happened = event is None, told if event is None else event
        seen = happened if happened in loop.observes else None
        if seen is None and not (self._hears and told is not None):
            return {}
        targets = []
        for here, row in self._rows():
            for name, target in row.next.items():
                label = attacker.observations[name]
                if (label.event, label.inserted) == (seen, inserted):
                    heard = TRUE if label.command is None else shadow(self._commanding(label.command))
                    targets.append((target, circuit.all(here, heard)))
        return {OWNER: circuit.gather([*targets, (None, -circuit.any(*(wire for _, wire in targets)))])}
