"""A synthesised supervisor as the components of a CIF file, which must declare all that it reads."""

from __future__ import annotations

from collections.abc import Collection

from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, atoms
from certattack.model.guarded import GuardedAutomaton, as_guarded, expressions_of
from certattack.model.problem import Problem
from certattack.model.rewriting import names_of


def with_plant(problem: Problem) -> list[Automaton]:
    """The plant and the supervisor, each of its kind."""
    plant = [as_guarded(part).replace(kind="plant") for part in problem.plant]
    return _flagged([*plant, *map(as_guarded, problem.supervisor)], problem)


def with_copies(problem: Problem, unknown: Collection[str]) -> list[Automaton]:
    """The supervisor with its own copy of the plant's components that it reads, so it needs none's name.

    A copy blocks only what the plant cannot do, and no command has such an event anyway.
    """
    plant = [as_guarded(part) for part in problem.plant if part.name not in unknown]
    parts, copied = list(map(as_guarded, problem.supervisor)), set[str]()
    fresh = parts
    while fresh:
        used = set[str]().union(*map(_uses, fresh))
        fresh = [
            part.replace(kind="supervisor", invariant=TRUE, marked=part.accepting, forbidden=())
            for part in plant
            if part.name not in copied and not used.isdisjoint([*names_of(part), *_updated(part)])
        ]
        copied.update(part.name for part in fresh)
        parts = fresh + parts
    return _flagged(parts, problem)


def _updated(part: GuardedAutomaton) -> set[str]:
    return {name for edge in part.edges for name, _ in edge.updates}


def _uses(part: GuardedAutomaton) -> set[str]:
    return {leaf.data[0] for leaf in atoms([*expressions_of(part), part.initially])} | _updated(part)


def _flagged(parts: list[GuardedAutomaton], problem: Problem) -> list[Automaton]:
    """With the problem's flags, and without any marking that reads what is not there."""
    present = {name for part in parts for name in names_of(part)}
    return [
        part.replace(
            uncontrollable=problem.uncontrollable.intersection(part.events),
            unobservable=None,
            dormant=(),
            marking=part.marking if all(leaf.data[0] in present for leaf in atoms([part.marking])) else TRUE,
        )
        for part in parts
    ]
