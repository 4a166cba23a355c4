"""Slips in a problem that would otherwise end in a quiet "resilient"."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from certattack.analysis.choose import ask, choose
from certattack.analysis.results import Check
from certattack.arena.base import parts
from certattack.arena.engine import Engine
from certattack.errors import LimitError, warn
from certattack.model.attacker import Attacker
from certattack.model.damage import is_automaton
from certattack.model.expressions import atoms
from certattack.model.hazards import DAMAGE
from certattack.model.names import quote, show_list, show_string
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.starts import NARROWED
from certattack.model.stepping import Table
from certattack.model.threat import Goal
from certattack.runtime.options import giving_up_after, report

if TYPE_CHECKING:
    from certattack.symbolic.facts import Facts

R = TypeVar("R", bound=Check)
AFTER_HALT = "that there is an attack after the halt"
_PATIENCE = 2
"""The seconds that may go to an attacker with another goal."""
_MOST_WARNINGS = 5
_MOST_NAMES, _MOST_CLUES, _MOST_COMPARED = 8, 12, 2_000


def without_slips(result: R, engine: Engine) -> R:
    """The result, with a warning of whatever makes a resilient verdict say less than it seems to."""
    if result.verdict != "resilient":
        return result
    report("checking the problem for slips")
    problem = result.problem
    where = f"{problem.source}: " if problem.source else ""
    try:
        facts = _facts(problem, engine)
        if result.trace is None and NARROWED not in problem.trusted and not facts.damage_reachable():
            result = replace(result, vacuous=True, trusted=(*result.trusted, "that the verdict is vacuous"))
            headline = "the verdict is vacuous: the plant cannot reach damage, even with no supervisor."
            warn("\n".join([where + headline, *_clues(problem, facts)[:_MOST_CLUES]]))
        for message in _doubts(problem, facts, result.vacuous):
            warn(where + message)
        if not (result.trace or result.vacuous or problem.threat.persists) and _late_damage(facts, engine):
            result = replace(result, saved_by_halt=True, trusted=(*result.trusted, AFTER_HALT))
    except LimitError as error:
        warn(f"{where}the check for slips, such as damage that cannot be reached, stopped early: {error}")
    return result


def saved_by_halt(problem: Problem, engine: Engine | None = None) -> bool:
    """Whether a resilient problem is soon found to have damage after the halt, and none before it."""
    with suppress(LimitError), giving_up_after(_PATIENCE):
        late = not problem.threat.persists and _late_damage(_facts(problem, engine), engine)
        return late and not (problem.threat.hides and _attackable(problem, engine, "risky"))
    return False


def _late_damage(facts: Facts, engine: Engine | None) -> bool:
    """Whether a short look finds a persistent attack. One that starts unnoticed takes an engine."""
    if facts.damage_after_halt():
        return True
    with suppress(LimitError), giving_up_after(_PATIENCE):
        return parts(facts.problem) and _attackable(facts.problem, engine, "persistent")
    return False


def _attackable(problem: Problem, engine: Engine | None, goal: Goal) -> bool:
    bolder = problem.under(replace(problem.threat, goal=goal))
    _, run = ask(engine.under(bolder) if engine else choose(bolder), lambda engine: engine.attack())
    return run is not None


def _facts(problem: Problem, engine: Engine | None) -> Facts:
    from certattack.symbolic.facts import Facts  # An attackable problem need not load the diagrams.

    return Facts(problem, getattr(engine, "loop", None))


def impossible_observations(engine: Engine, attacker: AnyAttacker) -> tuple[str, ...]:
    """The names of the observations that no run has, with a warning: they are usually typos."""
    if (
        not isinstance(attacker, Attacker)
        or not attacker.observations
        or (possible := engine.observations()) is None
    ):
        return ()
    problem = engine.problem
    meanings = {seen.meaning(problem) for seen in possible}
    named = zip(attacker.observation_names, attacker.observations, strict=True)
    impossible = {name: seen for name, seen in named if seen.meaning(problem) not in meanings}
    for name, seen in list(impossible.items())[:_MOST_WARNINGS]:
        nearest = min(
            possible,
            key=lambda o: (o.event != seen.event) + len((o.command ^ seen.command) & problem.controllable),
            default=None,
        )
        hint = f"; the nearest that can is {nearest}" if nearest else ""
        warn(f"the observation {quote(name)} = {seen} can never occur{hint}")
    if len(impossible) > _MOST_WARNINGS:
        warn(f"{len(impossible) - _MOST_WARNINGS:,} more observations can never occur")
    return tuple(impossible)


def _clues(problem: Problem, facts: Facts) -> list[str]:
    """Why damage may be out of reach: first the components that it names, then the others."""
    named = [set(states) for states in problem.damage_states]
    index = {part.name: i for i, part in enumerate(problem.plant)}
    for leaf in atoms([problem.damage_condition] if problem.damage_condition else []):
        if leaf.op == "at":
            named[index[leaf.data[0]]].add(leaf.data[1])
    clues = [*_misplaced(problem), *_impossible_strings(problem)]
    for i in sorted(range(len(named)), key=lambda i: not named[i]):
        if is_automaton(problem.plant[i]):
            clues += _unreachable(problem, facts, i, named[i])
    return clues


def _doubts(problem: Problem, facts: Facts, vacuous: bool) -> Iterator[str]:
    whole = NARROWED not in problem.trusted  # Else the plant alone may do more than this one.
    if whole and not vacuous:
        for i, states in enumerate(problem.damage_states):
            listed = states.intersection(state for _, state in problem.damage.states)
            if listed and not listed <= facts.reachable_locations(i):
                yield "\n".join(
                    ["some damage states play no part.", *_unreachable(problem, facts, i, listed)]
                )
        yield from _impossible_strings(problem)
    possible = facts.possible_events()
    for noun, events in (("attackable", problem.attackable), ("forgeable", problem.forges - problem.inserts)):
        if whole and (never := events - possible):
            yield f"the plant can never do these {noun} events: {show_list(never, _MOST_NAMES)}"
    if vacuous or not problem.attackable:
        return
    # A misled supervisor disables other events, and a strong attacker gains by disabling too.
    only_forcing = not problem.forges and not problem.threat.perseveres
    if only_forcing and (idle := (problem.attackable & possible) - facts.disabled_events()):
        yield (
            "the supervisor never disables these attackable events where the plant can do them, "
            f"so there is nothing to force: {show_list(idle, _MOST_NAMES)}"
        )
    where = "under [damage]" if list(problem.hazards) == [DAMAGE] else "in the hazard's table"
    if overflow := facts.overflowing_event():
        event, variable = map(quote, overflow)
        yield (
            f"forcing {event} can take {variable} out of its range. "
            "The verdict assumes that it then cannot occur.\n"
            f"If that is damage, widen the range and name the new values {where}."
        )
    coasts = problem.damage.uncontrollable_reach or problem.threat.persists
    if not coasts and (forced := facts.coasting_event()) is not None:
        yield (
            f"after a forced {quote(forced)}, uncontrollable events alone lead to damage. "
            "The verdict assumes that halting the plant stops them.\n"
            f"If it does not, set `uncontrollable_reach = true` {where}."
        )


def _unreachable(problem: Problem, facts: Facts, index: int, named: Iterable[str]) -> Iterator[str]:
    """A plant component's unreachable states, and the reachable ones that are spelt almost alike."""
    part, reached = problem.plant[index], facts.reachable_locations(index)
    lost = set(part.states) - reached
    damage = lost.intersection(named)
    for states, noun in ((damage, "Damage states"), (lost - damage, "States")):
        if states:
            yield f"{noun} of {part.title} that cannot be reached: {show_list(states, _MOST_NAMES)}."
    # A mistyped source is a state that nothing leads to, and a mistyped target leaves the right one so.
    entered = {target for source, _, target in part.transitions if source != target}
    for state in sorted(lost, key=lambda state: (state in entered, state))[:_MOST_NAMES]:
        if (alike := _alike(state, reached)) is not None:
            yield f"Are {quote(state)} and {quote(alike)} meant to be one state?"


def _alike(name: str, others: Iterable[str]) -> str | None:
    """A name that differs by case, spacing or a slip of the finger. One that differs by number does not."""

    def folded(text: str) -> str:
        return re.sub(r"[\s_-]", "", text[:200].casefold())

    def stem(text: str) -> str:
        return re.sub(r"\d+", "0", text)

    key, spelt = folded(name), {folded(other): other for other in sorted(others)}
    if key in spelt:
        return spelt[key]
    near = [other for other in spelt if stem(other) != stem(key)][:_MOST_COMPARED]
    return next((spelt[other] for other in difflib.get_close_matches(key, near, n=1, cutoff=0.75)), None)


def _misplaced(problem: Problem) -> Iterator[str]:
    """Plant components that are no part of the plant: they keep it from all that the requirements forbid."""
    names = {part.name for part in problem.automata}
    required = {event for part in problem.damage.requirements for event in part.events}
    for part in problem.plant if len(problem.plant) > 1 else ():
        factors = set(map(str.strip, re.split(r"\|\||[(),*]", part.name))) - {part.name}
        spans = len(problem.plant) > 2 and bool(required) and part.events == problem.events
        if part.kind in ("supervisor", "requirement"):
            what = f"is a {part.kind} in its file"
        elif len(factors & names) > 1 or "||" in part.name or spans:
            what = "looks like a stored product of others"
        else:
            continue
        yield f"The plant component {quote(part.name)} {what}: leave it out of [plant] with `select`."


def _impossible_strings(problem: Problem) -> Iterator[str]:
    if not problem.damage.strings:
        return
    plant, impossible = Table(problem.plant), []
    for string in problem.damage.strings:
        state = plant.initial
        for length, event in enumerate(string, 1):
            if (after := plant.step(state, event)) is None:
                impossible.append(f"{show_string(string)} (it stops at event {length}, {quote(event)})")
                break
            state = after
    if impossible:
        yield f"The plant cannot do these damaging strings: {'; '.join(impossible[:_MOST_NAMES])}."
