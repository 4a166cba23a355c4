"""What kind of problem a random one is, for the summary of a campaign. All of it is measured."""

from __future__ import annotations

from certattack.arena.base import DAMAGE, DETECTED
from certattack.explicit.arena import Listed
from certattack.fuzzing.oracles import Case
from certattack.model.threat import FORGERIES, GOALS

MIXED = "an event is damaging in one state and harmless in another"
_LONG_CHAIN = 6
_DAMAGE = ("states", "strings", "automaton", "requirements", "forbidden", "uncontrollable_reach")


def common(case: Case) -> dict[str, bool]:
    """Each trait, and whether the problem has it."""
    result, into = case.under(case.problem), case.engine.arena.into
    damaging, detected = ({move.event for _, move in into.get(end, ())} for end in (DAMAGE, DETECTED))
    return {
        "attackable": result.verdict == "attackable",
        "resilient": result.verdict == "resilient",
        MIXED: bool(damaging & detected),
        "resilient although some attack does damage": result.twin is not None,
        "not normal": not case.problem.normal,
    }


def of_plain(case: Case) -> dict[str, bool]:
    """With the traits of a plain model."""
    problem, arena = case.problem, case.engine.arena
    chain, states = _longest_hidden_run(arena), range(len(arena))
    moving = {event for part in problem.supervisor for a, event, b in part.transitions if a != b}
    return {
        **common(case),
        "the attacker has to disable an event": any(d.disable for d in case.synthesis.attacker.decisions),
        "finite plant language": case.literal is not None,
        "hidden cycle": chain is None,
        "long hidden chain": (chain or 0) >= _LONG_CHAIN,
        "commands tell unseen events apart": sum(seen.event is None for seen in arena.observations) > 1,
        "equal commands in different states": len(set(map(arena.supervisor, states)))
        > len(set(map(arena.command, states))),
        "modular": len(problem.plant) + len(problem.supervisor) > 2,
        "supervisor moves on hidden events": not moving <= problem.observable,
        **{f"damage by {form.replace('_', ' ')}": bool(getattr(problem.damage, form)) for form in _DAMAGE},
        **dict.fromkeys(sorted(case.traits), True),
    }


def of_threat(case: Case) -> dict[str, bool]:
    """With the traits of a threat."""
    problem = case.problem
    return {
        **common(case),
        "guards": problem.guarded,
        "own sensors": not problem.observes <= problem.observable,
        "deaf": not problem.hears_commands,
        **{key: bool(getattr(problem, key)) for key in FORGERIES},
        **{goal: problem.goal == goal for goal in GOALS},
        "finite, so checked against the definitions": case.literal is not None,
    }


def _longest_hidden_run(arena: Listed) -> int | None:
    """The most hidden events in a row, or None if there is no end to them."""
    states, hidden = set(range(len(arena))), arena.problem.unobservable
    for length in range(len(arena)):
        edges = (edge for state in states for edge in arena.edges(state).values())
        if not (states := {edge.target for edge in edges if edge.target >= 0 and edge.move.event in hidden}):
            return length
    return None
