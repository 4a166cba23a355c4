"""The real plant beside the shadow: the closed loop as the supervisor was told."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from certattack_encodings.errors import Rejected
from certattack_encodings.factored.beliefs import Beliefs
from certattack_encodings.factored.circuit import FALSE, TRUE, Assignment, Failures
from certattack_encodings.factored.hints import Hints
from certattack_encodings.factored.loop import Step
from certattack_encodings.factored.minds import Mind, Move, lets
from certattack_encodings.factored.paths import Paths
from certattack_encodings.factored.validity import Endings
from certattack_encodings.plain import Data, events_of, show
from certattack_encodings.solving.formula import Obligation

_PAPER: Data = {"erases": (), "replaces": (), "inserts": (), "hears_commands": True, "goal": "covert"}


class Threat:
    """Which moves there are, and what the attacker observes of each.

    Attributes:
        reports: For each event, the moves in which it really occurs. Every decision picks one of them.
        free: The moves that every attacker lets through.
        normal: Whether it is the case that the paper solves.
        within_normal: Whether it fails wherever the paper's attacker, with its events and sensors, does.
        parts: Whether a run can go on after it has left the closed loop.
    """

    def __init__(self, problem: Data) -> None:
        powers, observable = problem.get("wider", _PAPER), set(problem["observable"])
        erases, replaces, inserts = (sorted(powers[key]) for key in ("erases", "replaces", "inserts"))
        self.attackable, self._observes = frozenset(problem["attackable"]), frozenset(problem["observes"])
        if not (forged := {*erases, *replaces, *inserts}) <= observable & self._observes:
            raise Rejected("forged events must be observed by the supervisor and by the attacker")
        self.hears: bool = powers["hears_commands"]
        self.goal: str = powers["goal"]
        if self.goal not in ("covert", "risky", "persistent", "strong"):
            raise Rejected("there is no such goal")
        self.hides = self.goal in ("covert", "strong")
        self.parts = bool(forged or self.attackable - observable)
        sees = self._observes.union(problem["controllable"]) <= observable
        self.within_normal = sees and self.hides and not forged
        self.normal = (
            self.within_normal and self.hears and self.goal == "covert" and self.attackable <= self._observes
        )
        self.reports: dict[str, list[Move]] = {
            event: [(event, event if event in observable else None, False)] for event in events_of(problem)
        }
        for event in erases:
            self.reports[event].append((event, None, False))
        for event in replaces:
            self.reports[event] += [(event, told, False) for told in replaces if told != event]
        self.moves = [move for moves in self.reports.values() for move in moves]
        self.moves += [(event, event, True) for event in inserts]
        self.free = {ms[0] for e, ms in self.reports.items() if len(ms) == 1 and e not in self.attackable}

    def label(self, move: Move) -> tuple[str | None, bool] | None:
        """The event that the attacker sees of a move, and whether it is inserted; None if it is silent."""
        event, told, inserted = move
        if event in self._observes:
            return event, inserted
        return (None, False) if self.hears and told is not None else None


@dataclass(frozen=True)
class Setting:
    """What all the claims about a problem's attackers share."""

    hints: Hints
    endings: Endings
    threat: Threat
    beliefs: Beliefs | None

    @property
    def exact(self) -> bool:
        """Whether the supervisor halts just where the shadow cannot follow. If not, another shadow may."""
        return self.beliefs is not None or not (self.threat.parts and self.hints.loop.hidden)


@dataclass(frozen=True)
class Turn:
    """A move, as wires.

    Attributes:
        tried: The attacker lets it through, and the real plant can do its part.
        hurts: If it is tried, the real string is then damaging.
        coasts: If it is tried and the supervisor halts, a persistent attacker goes on to damage.
        stuck: The shadow cannot follow it.
        damages: It is tried and does damage, at once or where it is stuck.
        halts: It is tried and stuck, and does no damage.
        step: It is tried, and the run goes on.
        misfits: After that step, the slots no longer stand for the real plant and the shadow.
    """

    tried: int
    hurts: int
    coasts: int
    stuck: int
    damages: int
    halts: int
    step: Step
    misfits: int


class Arena:
    """The slots are the shadow's. The real plant shares them, but for those `apart`, where it has the twin's.

    With no `mind`, it has the runs of every attacker. Where the setting is not exact, the shadow `drifts` by
    hidden events of its own, so that every run has a path; in `lockstep` it repeats the real ones instead.

    Attributes:
        given: It holds in every state of a run that has not ended.
    """

    def __init__(
        self, setting: Setting, apart: Iterable[str], mind: Mind | None, *, lockstep: bool = False
    ) -> None:
        hints, beliefs = setting.hints, setting.beliefs
        self.setting, self.threat, self._mind = setting, setting.threat, mind
        self._loop, self.circuit = loop, circuit = hints.loop, hints.circuit
        self._copies = copies = {slot: hints.twin_of(slot) for slot in sorted(apart)}
        self._real = Assignment(circuit, {slot: circuit.slots[copy] for slot, copy in copies.items()})
        self._lockstep = not beliefs and (lockstep or setting.exact)
        self.drifts = {} if beliefs or self._lockstep else {event: loop.steps[event] for event in loop.hidden}
        first = loop.initial | {copy: loop.initial[slot] for slot, copy in copies.items()}
        first |= (mind.initial if mind else {}) | (beliefs.initial if beliefs else {})
        self.start = Assignment(circuit, {slot: {value: TRUE} for slot, value in first.items()})
        self.given = circuit.all(TRUE if beliefs else hints.invariant, -self._real(setting.endings.doomed))
        self.commands = {e: beliefs.some(c) for e, c in loop.commands.items()} if beliefs else loop.commands
        self.turn: Callable[[Move], Turn] = cache(self._turn)

    def commanding(self, command: dict[str, bool]) -> int:
        """The command has or lacks each of some events."""
        return self.circuit.all(
            *(self.commands[e] if has else -self.commands[e] for e, has in command.items())
        )

    def _turn(self, move: Move) -> Turn:
        loop, circuit, endings, (event, told, inserted) = self._loop, self.circuit, self.setting.endings, move
        if move not in self.threat.moves:
            raise Rejected(f"there is no move {show(move)}")
        does = Step(circuit, TRUE, {}) if inserted else loop.free[event]
        tried = circuit.all(self._lets(move), self._real(does.occurs))
        hurts = FALSE if inserted else self._real(endings.hurts(event))
        if not (self._copies or self.setting.beliefs):  # The real state is one of the valid closed loop.
            hurts = circuit.all(hurts, -self.commands[event])
        coasts = self._real(does(endings.lasting))
        shadow, escapes = self._shadow(move)
        values, misfits = dict(shadow.values), [escapes]
        for slot in {**does.values, **shadow.values}:
            now = circuit.slots[slot]
            real = self._real.cases(does.values[slot]) if slot in does.values else None
            if slot in self._copies:
                values |= {self._copies[slot]: real} if real is not None else {}
            elif slot in loop.physical and len(now) > 1:
                misfits.append(-circuit.equal(now if real is None else real, shadow.values.get(slot, now)))
        if self._mind and (label := self.threat.label(move)):
            passed_on = event, event if event in loop.hidden else told, inserted
            values |= self._mind.after(label[0], passed_on, lambda command: shadow(self.commanding(command)))
        step = Step(circuit, circuit.all(tried, -hurts, shadow.occurs), values)
        harms = circuit.any(hurts, circuit.all(coasts, -shadow.occurs))
        return Turn(
            tried=tried,
            hurts=hurts,
            coasts=coasts,
            stuck=-shadow.occurs,
            damages=circuit.all(tried, harms),
            halts=circuit.all(tried, -harms, -shadow.occurs),
            step=step,
            misfits=circuit.all(step.occurs, circuit.any(*misfits)),
        )

    def _lets(self, move: Move) -> int:
        event, told, inserted = move
        if self._mind is None:
            return TRUE if inserted or event in self.threat.attackable else self.commands[event]
        passed_on = event, event if event in self._loop.hidden else told, inserted
        return lets(self.circuit, self._mind, passed_on, self.commands[event])

    def _shadow(self, move: Move) -> tuple[Step, int]:
        """The shadow's part in a move, and the wire "its slots cannot hold the estimate afterwards"."""
        circuit, beliefs, (event, told, _) = self.circuit, self.setting.beliefs, move
        if told is not None:
            return beliefs.step(told) if beliefs else (self._loop.steps[told], FALSE)
        if not (self._lockstep and event in self._loop.hidden):
            return Step(circuit, TRUE, {}), FALSE
        step = self._loop.steps[event]
        if not self.threat.parts:
            return Step(circuit, TRUE, step.values), FALSE
        values = {
            slot: {
                v: circuit.choose(step.occurs, new.get(v, FALSE), now)
                for v, now in circuit.slots[slot].items()
            }
            for slot, new in step.values.items()
        }
        return Step(circuit, TRUE, values), FALSE

    def _drift(self, event: str) -> tuple[Step, int]:
        """A hidden event of the shadow alone, and the wire "it changes a slot that is shared"."""
        circuit, step = self.circuit, self.drifts[event]
        shared = self._loop.physical.intersection(step.values).difference(self._copies)
        same = circuit.all(*(circuit.equal(step.values[slot], circuit.slots[slot]) for slot in shared))
        return step, circuit.all(step.occurs, -same)

    def never(self, name: str, statement: str, given: int, wrong: Callable[[Turn], int]) -> list[Obligation]:
        """Obligations that no move is wrong where `given` holds."""

        def failures(move: Move) -> Failures:
            yield f"{show(move)} refutes that {statement}", wrong(self.turn(move))

        return self.circuit.never(
            name, statement, self.circuit.all(self.given, given), self.threat.moves, failures
        )

    def closed(self, name: str, lemmas: Sequence[int], given: int = TRUE) -> list[Obligation]:
        """Where `given` holds, no step leaves the lemmas, and the slots fit after it."""

        circuit, paths = self.circuit, [Paths(self.circuit, lemma) for lemma in lemmas]

        def leaves(move: Move | str) -> Failures:
            step, misfits = (
                self._drift(move)
                if isinstance(move, str)
                else (self.turn(move).step, self.turn(move).misfits)
            )
            yield f"after {show(move)} the slots do not fit", misfits
            for lemma in paths if step.occurs != FALSE else ():
                yield f"{show(move)} leads out of the set", circuit.all(step.occurs, lemma.broken_by(step))

        moves: list[Move | str] = [*self.threat.moves, *self.drifts]
        inside, weight = (
            self.circuit.all(self.given, given, *lemmas),
            self.setting.hints.weight if lemmas else 0,
        )
        return self.circuit.never(name, "no move leaves the set", inside, moves, leaves, weight)

    def invariant(self, lemmas: Sequence[int]) -> list[Obligation]:
        """The lemmas hold of every run."""
        outside = [("the initial state is outside the invariant", -self.start(self.circuit.all(*lemmas)))]
        initial = self.circuit.never("initial", "the invariant holds at the start", TRUE, [outside], iter)
        return initial + self.closed("inductive", lemmas)
