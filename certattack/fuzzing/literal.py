"""The paper's definitions taken literally, string by string, for plants with a small finite language.

This is the fuzzer's third opinion. It shares no logic with the synthesis or with the encodings.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from itertools import combinations

from certattack.model.attacker import WAIT, Attacker, Decision
from certattack.model.automaton import Automaton
from certattack.model.certificate import Judgement
from certattack.model.problem import Problem

String = tuple[str, ...]
View = tuple[tuple[str | None, frozenset[str]], ...]
States = tuple[str | None, ...]

_MOST_STRINGS = 1500
_LONGEST = 40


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


class Literal:
    """L(G), L(V/G), L_dmg and all that the paper defines from them, as sets of strings."""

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
        self._states, self.command, self.view = (
            cache(self._states_after),
            cache(self._command),
            cache(self._view),
        )
        self.closed_loop = self._generated(lambda seen: self.command(seen))
        self._expected = set(map(self.seen, self.closed_loop))
        self.damage = self._damage()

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

    def _view(self, seen: String) -> View:
        """The attacker's observation sequence for the supervisor's."""
        if not seen:
            return ()
        return (
            *self.view(seen[:-1]),
            (seen[-1] if seen[-1] in self.problem.observes else None, self.command(seen)),
        )

    def _generated(self, command: Callable[[String], frozenset[str]]) -> set[String]:
        generated: set[String] = {()}
        for string in self.language:  # Shorter strings come first.
            if string and string[:-1] in generated and string[-1] in command(self.seen(string[:-1])):
                generated.add(string)
        return generated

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
        for string in reversed(self.language) if damage.uncontrollable_reach else ():
            if string in found and string and string[-1] not in problem.controllable:
                found.add(string[:-1])
        return found

    @cached_property
    def pairs(self) -> set[String]:
        """The strings sσ of the attack pairs (s, σ)."""
        attacks = [
            s for s in self.language if s and s[:-1] in self.closed_loop and s[-1] in self.problem.attackable
        ]
        risky = {self.situation(s) for s in attacks if s not in self.damage}
        return {s for s in attacks if self.situation(s) not in risky}

    def situation(self, string: String) -> tuple[View, str]:
        """What the attacker has observed before a string's last event, and that event."""
        return self.view(self.seen(string[:-1])), string[-1]

    def behaviour(self, attacker: Attacker) -> set[String]:
        """L(V_A/G)."""

        @cache
        def decision(view: View) -> Decision:
            state = attacker.initial
            for event, command in view:
                moves = ((attacker.observations[seen], to) for seen, to in attacker.moves(state))
                targets = [
                    to
                    for o, to in moves
                    if (o.event, o.command | self.problem.uncontrollable) == (event, command)
                ]
                if not targets:
                    return WAIT
                state = targets[0]
            return attacker.decisions[state]

        def altered(seen: String) -> frozenset[str]:
            return (self.command(seen) | decision(self.view(seen)).enable) - decision(self.view(seen)).disable

        return self._attacked(altered)

    def _attacked(self, altered: Callable[[String], frozenset[str]]) -> set[String]:
        return self._generated(cache(lambda seen: altered(seen) if seen in self._expected else frozenset()))

    def judgement(self, behaviour: set[String]) -> Judgement:
        """The paper's criterion of success."""
        for string in behaviour:
            if self.seen(string) not in self._expected and not any(
                string[:i] in self.damage for i in range(len(string) + 1)
            ):
                return "exposed"
        return "successful" if behaviour & self.damage else "harmless"

    def some_attacker_succeeds(self, most_choices: int = 8) -> bool | None:
        """Try every attacker; None if it has more than `most_choices` decisions that can matter."""
        attackable = self.problem.attackable
        possible = self._attacked(lambda seen: self.command(seen) | attackable)
        choices = {self.situation(s) for s in possible if s and s[-1] in attackable}
        if len(choices) > most_choices:
            return None

        def succeeds(chosen: Sequence[tuple[View, str]]) -> bool:
            def altered(seen: String) -> frozenset[str]:
                return (self.command(seen) - attackable).union(
                    e for view, e in chosen if view == self.view(seen)
                )

            return self.judgement(self._attacked(altered)) == "successful"

        return any(
            succeeds(chosen) for size in range(len(choices) + 1) for chosen in combinations(choices, size)
        )
