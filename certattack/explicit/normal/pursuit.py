"""The attacker that follows one damaging run, and stays safe off it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from certattack.explicit.normal.invariant import survey
from certattack.explicit.normal.runs import Strategy, walk
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import Product
from certattack.model.attacker import WAIT, Attacker, Decision, Observation

_TIDYING_STATES = 2_000_000
"""Trying without each single disablement costs a survey, so it is skipped past about this much work."""
_STATES_PER_FRONTIER = 100
"""A survey pays this much for each step of a run, however few states it meets there."""


def cautious_attacker(product: Product, run: Sequence[int]) -> Attacker:
    """The attacker that allows the fewest events and still lets `run` occur."""
    return _attacker(product, *_plan(product, run))


def pursuer(product: Product, run: Sequence[int]) -> Attacker:
    """The cautious attacker of a run that can be covert, without the disablements that it does not need."""
    decisions, observations = _plan(product, run)

    def try_without(event: str, places: Iterable[int]) -> None:
        trial = list(decisions)
        for place in places:
            trial[place] = Decision(trial[place].enable, trial[place].disable - {event})
        if (
            trial != decisions
            and not survey(Strategy(product, _attacker(product, trial, observations))).exposed
        ):
            decisions[:] = trial

    for event in sorted(product.problem.attackable):
        try_without(event, range(len(decisions)))
    singles = [
        (event, place) for place, decision in enumerate(decisions) for event in sorted(decision.disable)
    ]
    for event, place in singles[::-1][: _TIDYING_STATES // (len(product) + _STATES_PER_FRONTIER * len(run))]:
        try_without(event, [place])
    return _attacker(product, decisions, observations)


def _plan(product: Product, run: Sequence[int]) -> tuple[list[Decision], list[Observation]]:
    """A decision before each of the run's observations, one after them, and one for all other runs."""
    problem = product.problem
    commands, needed, observations = [product.command_at(0)], [set[str]()], []
    for move in walk(product, run):
        needed[-1].add(problem.events[move.event])
        if move.label != HIDDEN:
            observations.append(product.observations[move.label])
            commands.append(observations[-1].command)
            needed.append(set())
    decisions = [
        Decision(frozenset(events - command), (command & problem.attackable) - events)
        for command, events in zip(commands, needed, strict=True)
    ]
    return [*decisions, Decision(disable=problem.attackable)], observations


def _attacker(
    product: Product, decisions: Sequence[Decision], observations: Sequence[Observation]
) -> Attacker:
    off = len(decisions) - 1
    elsewhere = dict.fromkeys(product.observations, off) if decisions[off] != WAIT else {}
    rows = [
        (decision, elsewhere | {seen: i + 1})
        for i, (decision, seen) in enumerate(zip(decisions, observations, strict=False))
    ]
    rows.append((decisions[off - 1], elsewhere))
    if elsewhere:
        rows.append((decisions[off], elsewhere))
    return Attacker.build(rows)
