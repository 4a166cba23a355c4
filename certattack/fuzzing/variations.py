"""Mutants of an attacker, and a problem in disguise."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from random import Random

from certattack.model.attacker import WAIT, Attacker, Decision, Observation
from certattack.model.automaton import Automaton
from certattack.model.problem import Damage, Problem

MUTATIONS = ("add an event", "remove an event", "bend a transition", "disable an event")


def mutant(
    attacker: Attacker, mutation: str, problem: Problem, observations: Sequence[Observation], random: Random
) -> Attacker:
    """The attacker with one change. It first gets a spare state, for the observations that it lacks."""
    spare = len(attacker.states)
    rows = [
        (
            decision,
            dict.fromkeys(observations, spare)
            | {attacker.observations[o]: to for o, to in attacker.moves(i)},
        )
        for i, decision in enumerate(attacker.decisions)
    ]
    rows.append((WAIT, {}))
    acting = [i for i, (decision, _) in enumerate(rows) if decision]
    state = random.choice(acting if acting and mutation == "remove an event" else range(len(rows)))
    decision, moves = rows[state]
    event = frozenset(random.sample(sorted(problem.attackable), min(1, len(problem.attackable))))
    if mutation == "add an event":
        decision = Decision(decision.enable | event, decision.disable - event)
    elif mutation == "disable an event":
        decision = Decision(decision.enable - event, decision.disable | event)
    elif mutation == "remove an event" and decision:
        gone = {random.choice(sorted(decision.enable | decision.disable))}
        decision = Decision(decision.enable - gone, decision.disable - gone)
    elif observations:
        moves[random.choice(observations)] = random.randrange(len(rows))
    rows[state] = decision, moves
    return Attacker.build(rows)


def disguised(problem: Problem, random: Random) -> tuple[Problem, dict[str, str]]:
    """The same problem with other names and everything in another order, and the events' new names."""

    def shuffled(items: Iterable[str], prefix: str) -> dict[str, str]:
        ordered = sorted(items)
        return {name: f"{prefix}{i}" for i, name in enumerate(random.sample(ordered, len(ordered)))}

    events = shuffled(problem.events, "é ")

    def rename(names: Iterable[str]) -> list[str]:
        return [events[name] for name in names]

    def disguise(automaton: Automaton, name: str, bad: Iterable[str] = ()) -> tuple[Automaton, list[str]]:
        states = shuffled(automaton.states, '"')
        transitions = [(states[a], events[event], states[b]) for a, event, b in automaton.transitions]
        random.shuffle(transitions)
        renamed = Automaton(
            states[automaton.initial[0]],
            transitions,
            name=name,
            states=states.values(),
            alphabet=None if automaton.alphabet is None else rename(automaton.alphabet),
            marked=map(states.__getitem__, automaton.marked),
            forbidden=map(states.__getitem__, automaton.forbidden),
        )
        return renamed, sorted(states[state] for state in bad)

    def backwards(automata: Sequence[Automaton]) -> list[Automaton]:
        return [disguise(automaton, automaton.name)[0] for automaton in reversed(automata)]

    damage = problem.damage
    plant = [disguise(part, f"M{i}", problem.damage_states[i]) for i, part in enumerate(problem.plant)][::-1]
    return Problem(
        plant=[part for part, _ in plant],
        supervisor=backwards(problem.supervisor),
        damage=Damage(
            states={part.name: bad for part, bad in plant},
            strings=map(rename, reversed(damage.strings)),
            automaton=damage.automaton and backwards([damage.automaton])[0],
            requirements=backwards(damage.requirements),
            forbidden=damage.forbidden,
            uncontrollable_reach=damage.uncontrollable_reach,
        ),
        attackable=rename(problem.attackable),
        observes=rename(problem.observes),
        controllable=rename(problem.controllable),
        observable=rename(problem.observable),
    ), events
