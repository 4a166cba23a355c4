"""Problems and attackers as the plain data that the encodings take."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from certattack.formats.attacker_file import dump_attacker
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Expr, Row, apply, at, atoms, tabulate
from certattack.model.guarded import GuardedAutomaton, as_guarded, expressions_of
from certattack.model.problem import Problem
from certattack.model.rewriting import Namer
from certattack.model.rules import AnyAttacker
from certattack.model.starts import has_one_start

Data = dict[str, Any]


def automaton_data(automaton: Automaton) -> Data:
    """A component as it was read."""
    if not has_one_start(automaton):
        raise ValueError(f"{automaton.title} has several initial states; see model.starts")
    return {
        "initial": automaton.initial[0],
        "transitions": sorted(automaton.transitions),
        "alphabet": automaton.alphabet,
        "marked": sorted(automaton.marked),
        "forbidden": sorted(automaton.forbidden),
    }


def problem_data(problem: Problem, *, guarded: bool = False) -> Data:
    """The components as they were read, the event sets and the description of damage.

    Keys for guards and for wider attackers are there only if the problem has such things, so that the
    fingerprints in stored certificates stay what they are; `guarded` asks for the former all the same.
    """
    damage, condition = problem.damage, problem.damage_condition
    marker = damage.automaton
    marking = marker.marking if isinstance(marker, GuardedAutomaton) else TRUE
    # The supervisor comes last, so that a repair leaves the other rows as they are.
    others = [*problem.plant, *damage.requirements, *([marker] if marker else [])]
    roots = [e for part in others for e in expressions_of(part)]
    roots += [marking, condition or TRUE]
    roots += [e for part in problem.supervisor for e in expressions_of(part)]
    expressions, number = tabulate(roots)
    guarded = guarded or problem.guarded or marking is not TRUE

    def component(part: Automaton) -> Data:
        return automaton_data(part) | (_guards(as_guarded(part), number) if guarded else {})

    data: Data = {
        "plant": list(map(component, problem.plant)),
        "supervisor": list(map(component, problem.supervisor)),
        **{
            key: sorted(getattr(problem, key))
            for key in ("controllable", "observable", "attackable", "observes")
        },
        "damage": {
            "states": list(map(sorted, problem.damage_states)),
            "strings": sorted(damage.strings),
            "automaton": damage.automaton and component(damage.automaton),
            "requirements": list(map(component, damage.requirements)),
            "forbidden": damage.forbidden,
            "uncontrollable_reach": damage.uncontrollable_reach,
        },
    }
    if guarded:
        data["expressions"], data["damage"]["when"] = expressions, condition and number[condition]
    if marking is not TRUE:
        data["damage"]["automaton"]["marking"] = number[marking]
    if problem.wider:
        data["wider"] = {key: sorted(getattr(problem, key)) for key in ("erases", "replaces", "inserts")}
        data["wider"] |= {"hears_commands": problem.hears_commands, "goal": problem.goal}
    return data


def audit_data(problem: Problem, hazards: Iterable[str], union: Problem | None) -> Data:
    """The problem under each hazard and under all at once, with the assets and what they would allow."""
    return {
        "hazards": {name: problem_data(problem.facing(name)) for name in hazards},
        "union": union and problem_data(union),
        "attacker": {
            key: sorted(v) if isinstance(v, frozenset) else v for key, v in vars(problem.powers).items()
        },
        "assets": {
            name: vars(asset) | {"events": sorted(asset.events)} for name, asset in problem.assets.items()
        },
    }


def _guards(part: GuardedAutomaton, number: dict[Expr, int]) -> Data:
    """A component's name, edges, variables and invariant. An expression is a row's number; None is true."""

    def row(condition: Expr) -> int | None:
        return None if condition is TRUE else number[condition]

    return {
        "name": part.name,
        "edges": [
            (e.source, e.event, e.target, row(e.guard), [(name, number[value]) for name, value in e.updates])
            for e in part.edges
        ],
        "variables": [(v.name, list(v.values), v.initial[0]) for v in part.variables],
        "invariant": row(part.invariant),
    }


def marking_data(problem: Problem) -> tuple[list[Row], int]:
    """The condition "the plant and the supervisor mark the state". Each component needs a name of its own."""
    parts = list(map(as_guarded, problem.plant + problem.supervisor))
    names, terms = Namer(parts).taken, []
    for part in parts:
        if len(part.accepting) < len(part.states):
            terms.append(apply("or", *(at(part.name, state) for state in sorted(part.accepting))))
        if all(leaf.data[0] in names for leaf in atoms([part.marking])):
            terms.append(part.marking)
    rows, number = tabulate([marked := apply("and", *terms)])
    return rows, number[marked]


def attacker_data(attacker: AnyAttacker) -> Data:
    """The attacker's file, parsed: what is certified is the very text that is written."""
    data: Data = json.loads(dump_attacker(attacker))
    return data
