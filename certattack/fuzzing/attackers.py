"""Random attackers, and mutants of a given one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from random import Random
from typing import TypeVar

from certattack.model.attacker import WAIT, Attacker, Decision, Observation
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker, Rules, Update, Variable, When

T = TypeVar("T")


def some(random: Random, names: Iterable[str], share: float) -> list[str]:
    """About this share of the names."""
    return [name for name in sorted(names) if random.random() < share]


def random_attacker(
    random: Random, problem: Problem, observations: Sequence[Observation], max_states: int = 4
) -> Attacker:
    """A small attacker that uses some of the problem's powers."""
    size = random.randint(1, max_states)
    moves = ({o: random.randrange(size) for o in observations if random.random() < 0.7} for _ in range(size))
    return Attacker.build([(_decision(random, problem), row) for row in moves])


def random_rules(random: Random, problem: Problem, observations: Sequence[Observation]) -> Rules:
    """The same in format 2. Its decisions overlap, and so do its updates."""
    variables = {name: Variable(("0", "1", "2")[: random.randint(2, 3)], "0") for name in "xy"}
    rules = Rules(variables, {}, [], [])
    for name in "pq":
        cases = [_when(random, rules) for _ in range(random.randint(0, 2))]
        rules = replace(rules, conditions={**rules.conditions, name: cases})
    return replace(
        rules,
        decisions=[(_when(random, rules), _decision(random, problem)) for _ in range(random.randint(1, 3))],
        updates=[_update(random, problem, observations, rules) for _ in range(random.randint(1, 5))],
    )


def _when(random: Random, rules: Rules) -> When:
    variables, conditions = some(random, rules.variables, 0.4), some(random, rules.conditions, 0.25)
    return {
        **{name: tuple(some(random, rules.variables[name].values, 0.6)) for name in variables},
        **{name: random.random() < 0.5 for name in conditions},
    }


def _update(random: Random, problem: Problem, observations: Sequence[Observation], rules: Rules) -> Update:
    values = {
        name: random.choice(rules.variables[name].values) for name in some(random, rules.variables, 0.7)
    }
    heard = some(random, problem.controllable, 0.2) if problem.hears_commands else []
    update = Update(
        values, command={event: random.random() < 0.6 for event in heard}, when=_when(random, rules)
    )
    seen = random.choice(observations) if observations else None
    if seen is None or random.random() < 0.2:
        return update
    if seen.event is not None and random.random() < 0.3:
        return replace(update, told=seen.event)
    return replace(update, label=(seen.event, seen.inserted))


def _decision(random: Random, problem: Problem) -> Decision:
    altered = some(random, problem.attackable, 0.6)
    enable = frozenset(some(random, altered, 0.6))
    rewrite: dict[str, str | None] = dict.fromkeys(some(random, problem.erases, 0.3))
    rewrite |= {e: random.choice(sorted(problem.replaces)) for e in some(random, problem.replaces, 0.3)}
    insert = frozenset(some(random, problem.inserts, 0.25))
    return Decision(enable, frozenset(altered) - enable, insert, tuple(sorted(rewrite.items())))


def mutant(
    random: Random, problem: Problem, observations: Sequence[Observation], attacker: AnyAttacker
) -> AnyAttacker:
    """The attacker with one change."""
    if isinstance(attacker, Attacker):
        return _other_states(random, problem, observations, attacker)
    decisions, updates = list(attacker.decisions), list(attacker.updates)
    return random.choice(
        [
            replace(attacker, decisions=_without_one(random, decisions)),
            replace(attacker, decisions=[(_when(random, attacker), _decision(random, problem)), *decisions]),
            replace(attacker, updates=_without_one(random, updates)),
            replace(attacker, updates=[_update(random, problem, observations, attacker), *updates]),
        ]
    )


def _without_one(random: Random, items: list[T]) -> list[T]:
    gone = random.randrange(len(items) or 1)
    return items[:gone] + items[gone + 1 :]


def _other_states(
    random: Random, problem: Problem, observations: Sequence[Observation], attacker: Attacker
) -> Attacker:
    """It first gets a spare state, for the observations that it lacks."""
    spare = dict.fromkeys((seen.meaning(problem) for seen in observations), len(attacker.states))
    rows = [
        (decision, spare | {attacker.observations[o].meaning(problem): to for o, to in attacker.moves(i)})
        for i, decision in enumerate(attacker.decisions)
    ]
    rows.append((WAIT, {}))
    acting = [i for i, (decision, _) in enumerate(rows) if decision]
    state = random.choice(acting if acting and random.random() < 0.3 else range(len(rows)))
    decision, moves = rows[state]
    changes = [other for other in _changed(random, problem, decision) if other != decision]
    if spare and (not changes or random.random() < 0.25):
        moves[random.choice(list(spare))] = random.randrange(len(rows))
    elif changes:
        rows[state] = random.choice(changes), moves
    return Attacker.build(rows)


def _changed(random: Random, problem: Problem, decision: Decision) -> list[Decision]:
    other = _decision(random, problem)
    changes = [replace(decision, insert=other.insert), replace(decision, rewrite=other.rewrite)]
    for event in sorted(problem.attackable):
        left = replace(decision, enable=decision.enable - {event}, disable=decision.disable - {event})
        changes += [
            left,
            replace(left, enable=left.enable | {event}),
            replace(left, disable=left.disable | {event}),
        ]
    return changes
