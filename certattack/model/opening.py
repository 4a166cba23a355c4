"""The events that `model.starts` puts before a run, kept from what users count and write."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from certattack.errors import ProblemError
from certattack.model.attacker import WAIT, Attacker, Observation
from certattack.model.automaton import Automaton
from certattack.model.names import show_string
from certattack.model.problem import Problem
from certattack.model.rewriting import Namer
from certattack.model.rules import AnyAttacker, Rules, Update, Variable

STARTED = "(started)"
"""The state of the component that makes the choice, once that is made."""


def _chooser(problem: Problem) -> Automaton | None:
    return next((part for part in problem.plant if STARTED in part.states), None)


def start_events(problem: Problem) -> frozenset[str]:
    """The events that choose the initial state, and the signal."""
    chooser = _chooser(problem)
    return (
        frozenset(e for source, e, _ in chooser.transitions if source != STARTED) if chooser else frozenset()
    )


def opening(problem: Problem) -> list[str]:
    """One of the strings that a run can begin with. They are all equally long."""
    if (chooser := _chooser(problem)) is None:
        return []
    moves = {source: (event, target) for source, event, target in chooser.transitions if source != STARTED}
    string, state = [], chooser.initial[0]
    while state in moves:
        event, state = moves.pop(state)
        string.append(event)
    return string


def require_opening(problem: Problem, string: Collection[str]) -> None:
    """Raise `ProblemError` if a user's string does not say which initial state it begins in."""
    if string and (example := opening(problem)) and start_events(problem).isdisjoint(string):
        raise ProblemError(
            "the model has several initial states, and the string does not choose one",
            f"Begin it as in: {show_string(example)}",
        )


def without_start_events(attacker: Attacker, problem: Problem) -> Attacker:
    """The same attacker, with commands that name only the model's own events."""
    if not (starts := start_events(problem)):
        return attacker
    observations = tuple(replace(seen, command=seen.command - starts) for seen in attacker.observations)
    return replace(attacker, observations=observations)


def awaiting_start(attacker: AnyAttacker, problem: Problem) -> AnyAttacker:
    """An attacker that knows nothing of the signal, made to wait for it.

    If it hears commands, it takes the signal for the observation of the first command with no event.
    """
    signal = next(iter(problem.observes.intersection(opening(problem)[-1:])), None)
    if signal is None:
        return attacker
    if isinstance(attacker, Rules):
        return _waiting_rules(attacker, signal, problem)
    return _waiting_states(attacker, signal, problem)


def _waiting_rules(rules: Rules, signal: str, problem: Problem) -> Rules:
    if any(update.label == (signal, False) or update.told == signal for update in rules.updates):
        return rules
    fresh = Namer()
    fresh.taken.update(rules.variables, rules.conditions)
    flag = fresh("started")
    started = {flag: ("yes",)}
    first = [u for u in rules.updates if problem.hears_commands and u.fits((None, False), None)]
    return replace(
        rules,
        variables={**rules.variables, flag: Variable(("no", "yes"), "no")},
        decisions=[({**when, **started}, decision) for when, decision in rules.decisions],
        updates=[
            *(replace(update, label=(signal, False)) for update in [Update({flag: "yes"}), *first]),
            *(replace(update, when={**update.when, **started}) for update in rules.updates),
        ],
    )


def _waiting_states(attacker: Attacker, signal: str, problem: Problem) -> Attacker:
    if not any(attacker.decisions) or signal in {o.event for o in attacker.observations}:
        return attacker
    waiting = len(attacker.states)
    if problem.hears_commands:
        first = ((attacker.observations[seen], target) for seen, target in attacker.moves(attacker.initial))
        moves = {replace(seen, event=signal): target for seen, target in first if seen.event is None}
        moves[Observation(None)] = waiting
    else:
        moves = {Observation(signal, heard=False): attacker.initial}
    fresh, count = Namer(), len(attacker.observations)
    fresh.taken.update(attacker.states, attacker.observation_names)
    return Attacker(
        observations=(*attacker.observations, *moves),
        observation_names=(*attacker.observation_names, *(fresh("start") for _ in moves)),
        states=(*attacker.states, fresh("waiting")),
        decisions=(*attacker.decisions, WAIT),
        first=(*attacker.first, attacker.first[-1] + len(moves)),
        observed=(*attacker.observed, *range(count, count + len(moves))),
        targets=(*attacker.targets, *moves.values()),
        initial=waiting,
    )
