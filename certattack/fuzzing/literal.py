"""The definitions taken literally, string by string, for plants with a small finite language.

This is the fuzzer's third opinion. It shares no logic with the engines or with the encodings. Every decision
is tried after every observation sequence, so none of the game's reasoning is assumed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import compress, product
from typing import Any, NamedTuple

from certattack.model.attacker import WAIT, Attacker, Decision, Observation
from certattack.model.automaton import Automaton
from certattack.model.certificate import Judgement, Verdict
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker, Rules
from certattack.model.threat import Move
from certattack.model.trace import Ending

String = tuple[str, ...]
Run = tuple[Move, ...]
States = tuple[str | None, ...]

_MOST_STRINGS = 1500
_LONGEST = 40
_MOST_DECISIONS = 3000


class _History(NamedTuple):
    """What the plant did, and what the supervisor was told."""

    done: String = ()
    told: String = ()


class _TooManyError(Exception):
    """There are too many decisions to try."""


class _Components:
    def __init__(self, problem: Problem, automata: Sequence[Automaton], *, sole: bool) -> None:
        self.initial: States = tuple(automaton.initial[0] for automaton in automata)
        self._parts = [
            (
                problem.alphabet_of(automaton, sole=sole),
                {(a, event): b for a, event, b in automaton.transitions},
            )
            for automaton in automata
        ]

    def run(self, states: States, string: Iterable[str]) -> States:
        for event in string:
            states = tuple(
                table.get((state, event)) if state is not None and event in alphabet else state
                for state, (alphabet, table) in zip(states, self._parts, strict=True)
            )
        return states


class _Machine:
    """An attacker of format 1. Its state is None after an observation for which it has no move."""

    def __init__(self, attacker: Attacker, problem: Problem) -> None:
        self.start, self._attacker = attacker.initial, attacker
        self._meanings = [seen.meaning(problem) for seen in attacker.observations]

    def decision(self, state: int | None) -> Decision:
        return WAIT if state is None else self._attacker.decisions[state]

    def after(self, state: int | None, seen: Observation) -> int | None:
        moves = () if state is None else self._attacker.moves(state)
        return next((target for label, target in moves if self._meanings[label] == seen), None)


class Literal:
    """L(G), L(V/G), L_dmg and all that is defined from them, as sets of strings."""

    @classmethod
    def of(cls, problem: Problem) -> Literal | None:
        """The oracle, or None if the plant's language is infinite or too large."""
        plant = _Components(problem, problem.plant, sole=False)
        runs: list[tuple[String, States]] = [((), plant.initial)]
        for string, states in runs:
            if len(runs) > _MOST_STRINGS or len(string) > _LONGEST:
                return None
            runs += [
                ((*string, e), after) for e in problem.events if None not in (after := plant.run(states, [e]))
            ]
        return cls(problem, dict(runs))

    def __init__(self, problem: Problem, language: dict[String, States]) -> None:
        self.problem, self.language = problem, language
        self._supervisor = _Components(problem, problem.supervisor, sole=len(problem.supervisor) == 1)
        self._states, self.command = cache(self._states_after), cache(self._command)
        self.closed_loop: set[String] = {()}
        for string in filter(None, language):  # Shorter strings come first.
            if string[:-1] in self.closed_loop and string[-1] in self.command(self.seen(string[:-1])):
                self.closed_loop.add(string)
        self._expected = set(map(self.seen, self.closed_loop))
        self.damage = self._damage()
        self._damage_after_halt = set[String]()
        if problem.goal == "persistent":
            self._damage_after_halt = self._leading_to(
                self.damage, problem.uncontrollable | problem.attackable
            )
        self._best, self._tried = cache(self._best_after), 0

    def seen(self, string: String) -> String:
        """P_o."""
        return tuple(event for event in string if event in self.problem.observable)

    def _states_after(self, seen: String) -> set[States]:
        step = self._supervisor.run
        found = (
            {step(states, seen[-1:]) for states in self._states(seen[:-1])}
            if seen
            else {self._supervisor.initial}
        )
        while (
            more := {
                step(states, [e]) for states in found if None not in states for e in self.problem.unobservable
            }
            - found
        ):
            found |= more
        return {states for states in found if None not in states}

    def _command(self, seen: String) -> frozenset[str]:
        """V(w)."""
        events, step = self.problem.events, self._supervisor.run
        return self.problem.uncontrollable.union(
            e for e in events for x in self._states(seen) if None not in step(x, [e])
        )

    def _damage(self) -> set[String]:
        problem, damage = self.problem, self.problem.damage
        requirements = _Components(problem, damage.requirements, sole=False)
        marker = _Components(problem, [damage.automaton] if damage.automaton else [], sole=True)
        found = set()
        for string, states in self.language.items():
            required = zip(requirements.run(requirements.initial, string), damage.requirements, strict=True)
            if (
                string in damage.strings
                or any(state in bad for state, bad in zip(states, problem.damage_states, strict=True))
                or any(
                    state is None or (damage.forbidden and state in part.forbidden)
                    for state, part in required
                )
                or (damage.automaton and marker.run(marker.initial, string)[0] in damage.automaton.marked)
            ):
                found.add(string)
        return self._leading_to(found, problem.uncontrollable) if damage.uncontrollable_reach else found

    def _leading_to(self, strings: set[String], events: frozenset[str]) -> set[String]:
        """The strings that these events alone extend to one of `strings`."""
        return {s[:i] for s in strings for i in range(len(s) + 1) if events.issuperset(s[i:])}

    @cached_property
    def pairs(self) -> set[String]:
        """The strings sσ of the attack pairs (s, σ) of a normal problem."""
        attacks = [
            s for s in self.language if s and s[:-1] in self.closed_loop and s[-1] in self.problem.attackable
        ]
        risky = {self.situation(s) for s in attacks if s not in self.damage}
        return {s for s in attacks if self.situation(s) not in risky}

    def situation(self, string: String) -> tuple[tuple[Observation | None, ...], str]:
        """What the paper's attacker has observed before a string's last event, and that event."""
        seen = self.seen(string[:-1])
        return tuple(self._observation(Move(e, e), seen[: i + 1]) for i, e in enumerate(seen)), string[-1]

    def _observation(self, move: Move, told: String) -> Observation | None:
        problem, sees = self.problem, move.event in self.problem.observes
        if not sees and not (problem.hears_commands and move.told):
            return None
        heard = self.command(told) & problem.controllable if problem.hears_commands else frozenset()
        return Observation(move.event if sees else None, heard, problem.hears_commands, move.inserted)

    def _steps(self, history: _History, decision: Decision) -> Iterator[tuple[Move, _History, Ending]]:
        """All that can happen next."""
        (done, told), rewrite = history, dict(decision.rewrite)
        moves = [
            Move(event, rewrite.get(event, event) if event in self.problem.observable else None)
            for event in (self.command(told) | decision.enable) - decision.disable
            if (*done, event) in self.language
        ]
        for move in moves + [Move(event, event, inserted=True) for event in decision.insert]:
            after = _History(
                done if move.inserted else (*done, move.event),
                told if move.told is None else (*told, move.told),
            )
            halted = after.told not in self._expected
            if after.done in self.damage or (halted and after.done in self._damage_after_halt):
                yield move, after, "damage"
            else:
                yield move, after, "detected" if halted else "running"

    def runs(self, attacker: AnyAttacker) -> dict[Run, Ending]:
        """The attacked loop up to the first damage: each run, and how it stands."""
        machine = attacker if isinstance(attacker, Rules) else _Machine(attacker, self.problem)
        found: dict[Run, Ending] = {(): "running"}
        work: list[tuple[Run, _History, Any]] = [((), _History(), machine.start)]
        for run, history, state in work:
            for move, after, ending in self._steps(history, machine.decision(state)):
                found[*run, move] = ending
                if ending == "running":
                    seen = self._observation(move, after.told)
                    work.append(((*run, move), after, machine.after(state, seen) if seen else state))
        return found

    def behaviour(self, attacker: AnyAttacker) -> set[String]:
        """L(V_A/G), up to the first damage."""
        return {tuple(move.event for move in run if not move.inserted) for run in self.runs(attacker)}

    def forced(self, attacker: AnyAttacker) -> set[str]:
        """The events that occur under an attacker where the command lacks them."""
        return {
            run[-1].event
            for run in self.runs(attacker)
            if run and not run[-1].inserted
            if run[-1].event not in self.command(tuple(move.told for move in run[:-1] if move.told))
        }

    def judgement(self, attacker: AnyAttacker) -> Judgement:
        """Whether an attacker meets the goal, and if not, why."""
        runs, goal = self.runs(attacker), self.problem.goal
        damaging = [run for run, ending in runs.items() if ending == "damage"]
        if damaging and goal in ("risky", "persistent"):
            return "successful"
        if "detected" in runs.values():
            return "exposed"
        if not damaging:
            return "harmless"
        hopeful = {run[:length] for run in damaging for length in range(len(run) + 1)}
        return "blocking" if goal == "strong" and hopeful != runs.keys() else "successful"

    def verdict(self) -> Verdict | None:
        """Whether some attacker meets the goal; None if there are too many to try."""
        try:
            return "attackable" if self._best(frozenset({_History()})) else "resilient"
        except _TooManyError:
            return None

    def _best_after(self, histories: frozenset[_History]) -> bool | None:
        """None if every attacker fails from here; otherwise whether one that does not can do damage."""
        best = None
        for decision in self._decisions(histories):
            if (outcome := self._outcome(histories, decision)) is not None and (best := outcome):
                break
        return best

    def _outcome(self, start: frozenset[_History], decision: Decision) -> bool | None:
        """The same for those with this decision. Runs are finite, so one that misses damage stalls."""
        damages, goal = False, self.problem.goal
        histories, ahead = list(start), defaultdict[Observation, set[_History]](set)
        for history in histories:
            steps = list(self._steps(history, decision))
            if not steps and goal == "strong":
                return None
            for move, after, ending in steps:
                damages |= ending == "damage"
                if ending == "detected" and goal in ("covert", "strong"):
                    return None
                if ending == "running" and (seen := self._observation(move, after.told)):
                    ahead[seen].add(after)
                elif ending == "running":
                    histories.append(after)
        later = [self._best(frozenset(found)) for found in ahead.values()]
        return None if None in later else damages or any(later)

    def _decisions(self, histories: frozenset[_History]) -> Iterator[Decision]:
        """All of them, but for differences in events that the plant will never do again."""
        problem, done = self.problem, {history.done for history in histories}
        ahead = {s[-1] for s in self.language if any(s[:length] in done for length in range(len(s)))}
        altered, inserts = sorted(problem.attackable & ahead), sorted(problem.inserts)
        rewritten = sorted((problem.erases | problem.replaces) & ahead)
        for alterations, insertions, reports in product(
            product(("leave", "enable", "disable"), repeat=len(altered)),
            product((False, True), repeat=len(inserts)),
            product(*map(self._reports, rewritten)),
        ):
            self._tried += 1
            if self._tried > _MOST_DECISIONS:
                raise _TooManyError
            yield Decision(
                frozenset(e for e, how in zip(altered, alterations, strict=True) if how == "enable"),
                frozenset(e for e, how in zip(altered, alterations, strict=True) if how == "disable"),
                frozenset(compress(inserts, insertions)),
                tuple(zip(rewritten, reports, strict=True)),
            )

    def _reports(self, event: str) -> list[str | None]:
        told = sorted(self.problem.replaces) if event in self.problem.replaces else [event]
        return [*told, None] if event in self.problem.erases else [*told]
