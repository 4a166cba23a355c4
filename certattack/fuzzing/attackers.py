"""Random attackers, and mutants of a given one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from random import Random

from certattack.model.attacker import WAIT, Attacker, Decision, Observation
from certattack.model.problem import Problem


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


def _decision(random: Random, problem: Problem) -> Decision:
    altered = some(random, problem.attackable, 0.6)
    enable = frozenset(some(random, altered, 0.6))
    rewrite: dict[str, str | None] = dict.fromkeys(some(random, problem.erases, 0.3))
    rewrite |= {e: random.choice(sorted(problem.replaces)) for e in some(random, problem.replaces, 0.3)}
    insert = frozenset(some(random, problem.inserts, 0.25))
    return Decision(enable, frozenset(altered) - enable, insert, tuple(sorted(rewrite.items())))


def mutant(
    random: Random, problem: Problem, observations: Sequence[Observation], attacker: Attacker
) -> Attacker:
    """The attacker with one change. It first gets a spare state, for the observations that it lacks."""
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
