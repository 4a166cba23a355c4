"""What a restriction takes from the closed loop."""

from __future__ import annotations

from collections.abc import Collection

from certattack.supervision.control import closure
from certattack.supervision.resilient import Restriction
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


def lost_string(restriction: Restriction) -> list[str] | None:
    """A short string of the old closed loop that is cut off at its last event, if there is one."""
    space, reachable = restriction.space, restriction.reachable
    moves = restriction.loop.moves
    cuts = {event: reachable & move.guard & ~restriction.enabled(event) for event, move in moves.items()}
    if not (goal := space.any(cuts.values())).satisfiable():
        return None
    search = Search(Moves(space, restriction.steps()), restriction.initial)
    search.learn(reachable)
    string = search.string_to(goal)
    assert string is not None
    state = restriction.initial
    for move in (string := tightened(state, string, goal)):
        state = move.post(state)
    return [*(move.event for move in string), next(e for e, states in cuts.items() if meets(state, states))]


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
