"""Edges that overlap where no closed loop goes. An attack can lead there, so the plant alone is searched."""

from __future__ import annotations

from certattack.model import faults
from certattack.model.problem import Problem
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import effect
from certattack.symbolic.order import ordered, ties_of
from certattack.symbolic.reach import Moves, Search
from certattack.symbolic.space import Set, Space
from certattack.symbolic.system import System


def unambiguous(loop: Loop) -> list[Set]:
    """Lemmas about the plant alone, which exclude the choices of edges that it never meets."""
    choices = [done.allowed & states for done in loop.plant.values() for states in done.overlaps.values()]
    for event, done in loop.requirements.items():
        choices += [done.allowed & loop.can[event] & states for states in done.overlaps.values()]
    if not choices:
        return []
    search = Search(Moves(loop.space, loop.free.values()), loop.initial)
    for states in choices:
        search.string_to(states, patience=0)
    return search.lemmas


def require_deterministic(problem: Problem) -> None:
    """Raise `ProblemError`, with a string, if the plant or a requirement can come to a choice of edges."""
    system = System(problem)
    parts = [part for part in system.plant + system.requirements if part.automaton.branching]
    space = Space(ordered(system.slots, ties_of(parts)))
    if not any(effect(space, [part], event).overlaps for part in parts for event in part.automaton.branching):
        return
    loop = Loop(problem, system)
    kept = Moves(loop.space, loop.free.values())  # These stop where a requirement does not allow an event.
    alone = Moves(loop.space, (loop.plant[event].move.only(can) for event, can in loop.can.items()))
    for table, moves in ((loop.plant, alone), (loop.requirements, kept)):
        search = Search(moves, loop.initial)
        for event, done in table.items():
            occurs = done.allowed if table is loop.plant else done.allowed & loop.can[event]
            for part, states in done.overlaps.items():
                if (string := search.string_to(states & occurs)) is not None:
                    state = loop.initial
                    for move in string:
                        state = move.post(state)
                    location = str(loop.space.pick(state).get(part.slot, part.slot.initial))
                    events = [*(move.event for move in string), event]
                    raise faults.overlapping(problem, part.automaton, location, events)
