"""What a restriction takes from the closed loop."""

from __future__ import annotations

from collections.abc import Collection

from certattack.model.problem import Damage, Problem
from certattack.supervision.control import closure
from certattack.supervision.resilient import Baseline, Restriction
from certattack.symbolic.moves import Move
from certattack.symbolic.reach import Moves, Search, tightened
from certattack.symbolic.space import Set, meets

_PLENTY = 100_000
"""A closed loop with more states is taken to do something, since a search for its cycles can be slow."""


def gone(restriction: Restriction) -> list[str]:
    """The events that could occur, and no longer can."""
    old, moves = restriction.baseline.reachable, restriction.loop.moves
    return [
        e for e, move in moves.items() if meets(old, move.guard) and not restriction.enabled(e).satisfiable()
    ]


def lost_string(repaired: Problem, old: int) -> list[str] | None:
    """A short string whose last event the first `old` components of a supervisor allow, and others do not.

    The written guards are searched, since they read far less than the sets that they came from.
    """
    baseline = Baseline(repaired.replace(damage=Damage()), nonblocking=False)
    loop, space, cuts = baseline.loop, baseline.space, {}
    earlier = set(loop.system.supervisor[:old])
    for event, effect in loop.supervisor.items():
        allowed = (states for part, states in effect.allows.items() if part in earlier)
        cuts[event] = space.all([loop.can[event], *allowed, ~effect.allowed])
    state, goal = baseline.initial, space.any(cuts.values())
    if (string := Search(loop.search.moves, state).string_to(goal)) is None:
        return None
    for move in (string := tightened(state, string, goal)):
        state = move.post(state)
    return [*(move.event for move in string), next(e for e, states in cuts.items() if meets(state, states))]


def disables(restriction: Restriction) -> bool:
    """Whether it disables an event anywhere."""
    moves = restriction.loop.moves.items()
    return any(meets(restriction.reachable & ~restriction.enabled(e), move.guard) for e, move in moves)


def useless(restriction: Restriction) -> bool:
    """Whether the controllable events never occur, or end on every run; and it was not so before."""
    controllable = restriction.loop.problem.controllable

    def endless(moves: Collection[Move], states: Set) -> bool:
        if restriction.baseline.count(states) > _PLENTY:
            return True
        every, before = Moves(restriction.space, moves), None
        while states != before:
            before = states
            acting = restriction.space.any(states & m.pre(states) for m in moves if m.event in controllable)
            states = closure(every, acting, states, backwards=True)
        return states.satisfiable()

    if not any(restriction.enabled(event).satisfiable() for event in controllable):
        return not controllable.isdisjoint(gone(restriction))
    if endless(restriction.steps(), restriction.reachable):
        return False
    return endless(restriction.loop.moves.values(), restriction.baseline.reachable)
