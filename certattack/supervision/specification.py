"""What a supervisor must enforce, as components of one kind, with names that its guards can read."""

from __future__ import annotations

from collections.abc import Sequence

from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, apply, at
from certattack.model.guarded import as_guarded
from certattack.model.problem import Problem
from certattack.model.rewriting import SUPERVISOR, Namer, keeping, named_apart, unshared
from certattack.symbolic.system import System


def specified(problem: Problem) -> Problem:
    """The problem with all that is required under `supervisor`; forbidden states become invariants."""
    problem = plant_named(problem)
    sole = len(problem.supervisor) == 1
    given = [
        part.replace(alphabet=problem.alphabet_of(part, sole=sole), blocked=())
        for part in problem.supervisor
        if getattr(part, "role", None) != "variable" or part not in problem.plant
    ]
    plant, parts = list(problem.plant), given or _monitors(problem)
    fresh = Namer(plant)
    fresh.taken.add(SUPERVISOR)
    parts = named_apart(parts, fresh)
    forbidding = [(part, part.forbidden) for part in parts]
    forbidding += zip(plant, [p.forbidden for p in plant] if given else _avoided(problem), strict=True)
    for part, states in forbidding:
        if states:
            inside = apply("or", *(at(part.name, state) for state in sorted(states)))
            parts.append(keeping(fresh(f"{part.name}_safe"), apply("not", inside)))
    if problem.damage_condition and not given:
        parts.append(keeping(fresh("no_damage"), apply("not", problem.damage_condition)))
    marked = [part.replace(kind="supervisor", marked=part.accepting, forbidden=()) for part in parts]
    plant, table = unshared(plant, marked, fresh)
    if len(plant) > len(problem.plant):
        return _with_plant(problem, plant, table)
    return problem.replace(supervisor=table)


def _avoided(problem: Problem) -> list[frozenset[str]]:
    return [
        part.forbidden | states for part, states in zip(problem.plant, problem.damage_states, strict=True)
    ]


def plant_named(problem: Problem) -> Problem:
    """Guards read the plant's components by name, so each needs its own."""
    names = [part.name for part in problem.plant]
    own = {name for name in names if name and names.count(name) == 1}
    if len(own) == len(names):
        return problem
    fresh = Namer(problem.plant)
    plant = [p if p.name in own else p.replace(name=fresh(p.name or "plant")) for p in problem.plant]
    return _with_plant(problem, plant, problem.supervisor)


def _with_plant(problem: Problem, plant: Sequence[Automaton], table: Sequence[Automaton]) -> Problem:
    """The same damage in a plant whose components have other names, or that has more of them."""
    hazards = {}
    for name, damage in problem.hazards.items():
        by_part = zip(plant, damage.states_in(problem.plant), strict=False)
        hazards[name] = damage.replace(
            states=tuple((p.name, s) for p, states in by_part for s in sorted(states))
        )
    return problem.replace(plant=plant, supervisor=table, hazards=hazards)


def _monitors(problem: Problem) -> list[Automaton]:
    """Components that block a damaging string, or are in a forbidden state after it. They mark everything."""
    monitors: list[Automaton] = []
    for part in map(as_guarded, problem.damage.requirements):
        forbidden = part.forbidden if problem.damage.forbidden else ()
        monitors.append(
            part.replace(alphabet=part.events, marked=part.states, marking=TRUE, forbidden=forbidden)
        )
    for marker in (part.automaton for part in System(problem).markers):
        name = {state: f"s{i}" for i, state in enumerate(marker.states)}
        moves = [(name[source], event, name[target]) for source, event, target in marker.transitions]
        bad = [name[state] for state in marker.marked]
        monitors.append(
            Automaton(name[marker.initial[0]], moves, name="damage", alphabet=marker.events, forbidden=bad)
        )
    return monitors
