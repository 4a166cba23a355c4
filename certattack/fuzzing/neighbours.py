"""Problems like a given one: one edit away, under another threat, or in disguise."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import Any

from certattack.analysis.inputs import require_deterministic
from certattack.errors import InputError
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, apply
from certattack.model.guarded import Edge, GuardedAutomaton, as_guarded
from certattack.model.problem import Damage, Problem
from certattack.model.threat import FORGERIES, GOALS, Goal, Threat

_FLAGS = ("attackable", "attackable", "observes", "observes", "controllable", "observable")
_EVER_EASIER: tuple[Goal, ...] = ("strong", "covert", "risky", "persistent")


def neighbours(problem: Problem, random: Random, tries: int) -> Iterator[Problem]:
    """Up to `tries` problems one edit away, valid or not. The paper's attacker stays the paper's."""
    for _ in range(tries):
        with contextlib.suppress(InputError):
            other = problem.replace(**_edit(problem, random))
            require_deterministic(other)  # The proofs need not mind a choice to which no attack leads.
            if other != problem and (other.wider, other.events) == (problem.wider, problem.events):
                yield other


def _edit(problem: Problem, random: Random) -> dict[str, Any]:
    table = random.choice(("plant", "plant", "supervisor", "flags"))
    if table != "flags":
        return {table: _one_changed(getattr(problem, table), problem.events, random)}
    key = random.choice([*_FLAGS, *(("goal", "hears_commands", *FORGERIES) if problem.wider else ())])
    if key == "goal":
        return {key: random.choice(list(GOALS))}
    old = getattr(problem, key)
    if isinstance(old, bool):
        return {key: not old}
    return {key: old ^ {random.choice(sorted(old) if old and random.random() < 0.5 else problem.events)}}


def _one_changed(parts: Sequence[Automaton], events: Sequence[str], random: Random) -> list[Automaton]:
    [chosen] = random.choices(range(len(parts)), [1 + len(part.transitions) for part in parts])
    return [_changed(part, events, random) if i == chosen else part for i, part in enumerate(parts)]


def _changed(part: Automaton, events: Sequence[str], random: Random) -> Automaton:
    """One edge more or less, or one with another target, guard or update."""
    edges, state = list(as_guarded(part).edges), random.choice(part.states)
    if not edges or random.random() < 0.35:
        edges.append(Edge(state, random.choice(part.alphabet or events), random.choice(part.states)))
    else:
        edge = edges.pop(random.randrange(len(edges)))
        others: list[list[Edge]] = [[], [replace(edge, target=state)]]
        if edge.guard is not TRUE:
            others += [[replace(edge, guard=guard)] for guard in (TRUE, apply("not", edge.guard))]
        if edge.updates:
            others.append([replace(edge, updates=edge.updates[1:])])
        edges += random.choice(others)
    if isinstance(part, GuardedAutomaton):
        return part.replace(edges=edges)
    return part.replace(transitions=[(edge.source, edge.event, edge.target) for edge in edges])


def by_goal(problem: Problem) -> list[Problem]:
    """The problem with each goal that fits its attacker. Whoever meets one meets the next."""
    return _under(problem, [replace(problem.threat, goal=goal) for goal in _EVER_EASIER])


def weaker(problem: Problem) -> list[Problem]:
    """The problem with attackers that have less of one power."""
    threat, nothing = problem.threat, frozenset[str]()
    threats = [
        replace(threat, hears_commands=False),
        replace(threat, observes=threat.observes & (threat.forges | threat.attackable)),
        replace(threat, attackable=frozenset(sorted(threat.attackable)[1:])),
        replace(threat, erases=nothing, replaces=nothing, inserts=nothing),
    ]
    return _under(problem, [other for other in threats if other != threat])


def stronger(problem: Problem) -> list[Problem]:
    """The problem with attackers that have more of one power."""
    threat, sensors = problem.threat, problem.observes & problem.observable
    threats = [
        replace(threat, hears_commands=True),
        replace(threat, observes=threat.observes | problem.observable),
        replace(threat, observes=frozenset(problem.events)),
        replace(threat, attackable=problem.controllable),
        replace(threat, erases=sensors),
        replace(threat, replaces=sensors),
        replace(threat, inserts=sensors),
    ]
    return _under(problem, [other for other in threats if other != threat])


def _under(problem: Problem, threats: Iterable[Threat]) -> list[Problem]:
    fitting = []
    for threat in threats:
        with contextlib.suppress(InputError):
            fitting.append(problem.under(threat))
    return fitting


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
        hears_commands=problem.hears_commands,
        erases=rename(problem.erases),
        replaces=rename(problem.replaces),
        inserts=rename(problem.inserts),
        goal=problem.goal,
        controllable=rename(problem.controllable),
        observable=rename(problem.observable),
    ), events
