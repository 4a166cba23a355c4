"""Facts that tell a resilient design from a slip in its description, at any size."""

from __future__ import annotations

from functools import cached_property

from certattack.model.problem import Problem
from certattack.symbolic.loop import Loop
from certattack.symbolic.reach import Moves, Search, top
from certattack.symbolic.space import meets

_MOST_NODES = 50_000
"""How many nodes the look beyond the halt may handle."""


class Facts:
    """What the plant can do with no supervisor, and what the supervisor keeps it from."""

    def __init__(self, problem: Problem, loop: Loop | None = None) -> None:
        self.problem, self._loop = problem, loop or Loop(problem)

    @cached_property
    def _plant(self) -> Search:
        loop = self._loop
        moves = (loop.plant[event].move.only(can) for event, can in loop.can.items())
        return Search(Moves(loop.space, moves), loop.initial)

    def damage_reachable(self) -> bool:
        """Whether the plant alone has a damaging string."""
        loop = self._loop
        alone = Search(Moves(loop.space, loop.free.values()), loop.initial)
        goals = [states for _, states in loop.damage] + [
            can & loop.violates[e] for e, can in loop.can.items()
        ]
        return any(map(alone.reaches, goals))

    def reachable_locations(self, component: int) -> set[str]:
        """The locations that a component reaches in the plant alone."""
        cases = self._loop.space.cases(self._loop.system.plant[component].slot)
        return {location for location, states in cases.items() if self._plant.reaches(states)}

    def possible_events(self, events: frozenset[str] | None = None) -> set[str]:
        """Those of the events, by default those that the attacker can alter, that the plant alone can do."""
        asked = sorted(self.problem.attackable | self.problem.forges if events is None else events)
        return {event for event in asked if self._plant.reaches(self._loop.can[event])}

    def disabled_events(self) -> set[str]:
        """The attackable events that the supervisor somewhere keeps the plant from."""
        loop = self._loop
        return {event for event in sorted(self.problem.attackable) if loop.search.reaches(loop.forced(event))}

    def overflowing_event(self) -> tuple[str, str] | None:
        """An event that cannot be forced somewhere only because it would leave a range, and the variable."""
        loop = self._loop
        for event in sorted(self.problem.attackable):
            for variable, states in loop.plant[event].overflows.items():
                if loop.search.reaches(states & loop.plant[event].allowed):
                    return event, variable
        return None

    def coasting_event(self) -> str | None:
        """An event that, forced, does no damage but leaves it only uncontrollable events away."""
        loop = self._loop
        doomed = top(*loop.coasting)
        for event in sorted(self.problem.attackable):
            if loop.search.reaches(loop.exposing(event) & loop.free[event].afterwards(doomed)):
                return event
        return None

    def damage_after_halt(self) -> bool:
        """Whether a short look finds that uncontrollable and forced events alone can do damage."""
        loop, events = self._loop, sorted(self.problem.uncontrollable | self.problem.attackable)
        behind = loop.space.any([loop.damaged, *(loop.can[event] & loop.violates[event] for event in events)])
        moves, spent = Moves(loop.space, (loop.free[event] for event in events)), 0
        first = moves.writing(loop.space.support(behind))
        for _, grown in moves.growing(behind, backwards=True, first=first):
            behind = grown
            if meets(behind, loop.initial):
                return True
            if (spent := spent + behind.node_count()) > _MOST_NODES:
                return False
        return loop.search.reaches(behind)
