"""What the attacker knows, and with which knowledge it has lost.

Letting fewer events through, and inserting none, leaves fewer runs and so never exposes it more. What
to report of an event has no such safest answer. But the attacker sees every event that it can rewrite,
so the answers for different events meet in no run, and each is a choice of its own. A knowledge set is
therefore lost if, for some event that cannot be disabled, every report is detected or leads to a lost
set. That is solved on the fly: a set counts as safe until it is shown lost, and only one report of each
event is followed until then.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cache

from certattack.arena.base import DETECTED, Edge, spread
from certattack.arena.strategy import Permit
from certattack.explicit.arena import Listed
from certattack.model.threat import Move, Threat
from certattack.runtime.options import spend

Permits = frozenset[Permit]
NOTHING: Permits = frozenset()
EMPTY = 0
"""The number of the empty knowledge set."""
_ENTRIES_PER_MEMBER = 8


def permits_for(arena: Listed, edge: Edge) -> Permits:
    """The least that a decision must let through for an edge to be taken."""
    return NOTHING if edge.move in arena.free else frozenset({(edge.move, False), (edge.move, edge.forced)})


def doomed_states(arena: Listed) -> list[int]:
    """The states in which even an attacker that knows the state is detected, the soonest first."""
    spoilt: Counter[tuple[int, str]] = Counter()

    def before(target: int) -> Iterable[int]:
        for state, move in arena.into[target]:
            if not move.inserted and move.event not in arena.problem.attackable:
                spoilt[state, move.event] += 1
                if spoilt[state, move.event] == len(arena.reports[move.event]):
                    yield state

    return spread([DETECTED], before)[1:]


class Knowledge:
    """Numbered sets of states, with only those in them that can matter to a threat's goal.

    Attributes:
        doomed: A set with one of these states is lost.
        lost: The other lost sets, in the order in which they were found. Each has the event that shows
            it, or None if it has a state from which damage is out of reach.
        choices: For each observation that the attacker cannot prevent, the moves that it has to choose from.
    """

    def __init__(self, arena: Listed, threat: Threat) -> None:
        self.arena, problem = arena, arena.problem
        self.sets, self.lost = [frozenset[int]()], dict[int, str | None]()
        self.doomed = dict.fromkeys(doomed_states(arena) if threat.hides else [])
        inevitable = {e: moves for e, moves in arena.reports.items() if e not in problem.attackable}
        self._matters = self._endangered = frozenset[int]()
        if threat.perseveres:
            self._matters = self._endangered = frozenset(range(len(arena)))
        elif threat.hides:
            self._matters = arena.reaching(DETECTED)
            self._endangered = arena.reaching(DETECTED, frozenset(moves[0] for moves in inevitable.values()))
        self._hidden = sorted(arena.free & arena.silent)
        self._unseen = sorted(m for m in arena.free - arena.silent if m.event not in problem.observes)
        self.choices = [moves for event, moves in inevitable.items() if event in problem.observes]
        self.choices += [(move,) for move in self._unseen[:1]]
        self.widened: Callable[[int, Permits], int | None] = cache(self._widened)
        self.after: Callable[[int, Move, bool], dict[int, int] | None] = cache(self._after)
        self._closed = cache(self._close)
        self._numbers, self._entries = {self.sets[EMPTY]: EMPTY}, 0
        self._examined: set[int] = set()
        self._relying: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self.start = self._closed(self._matters & {0}, NOTHING)

    def outcomes(self, k: int, move: Move, forced: bool = False) -> dict[int, int] | None:
        """The knowledge after each observation that may come with a move; None if one of them loses."""
        after = self.after(k, move, forced)
        return None if after is None or any(map(self.loses, after.values())) else after

    def loses(self, k: int) -> bool:
        """Whether every attacker with this knowledge fails."""
        if self._unexamined(k):
            self._settle([k])
        return k in self.lost or self._has_doomed(k)

    def at_ease(self, k: int) -> bool:
        """Whether disabling all and forging nothing is enough from here on."""
        return self._endangered.isdisjoint(self.sets[k])

    def give_up(self, sets: Iterable[int]) -> None:
        """Count sets as lost for a reason other than detection."""
        self._settle([before for k in sets for before in self._lose(k, None)])

    def _has_doomed(self, k: int) -> bool:
        return not self.doomed.keys().isdisjoint(self.sets[k])

    def _unexamined(self, k: int) -> bool:
        if k in self._examined:
            return False
        self._examined.add(k)
        return not (self.at_ease(k) or self._has_doomed(k))

    def _settle(self, work: list[int]) -> None:
        while work:
            k = work.pop()
            for moves in () if k in self.lost else self.choices:
                options = (self.after(k, move, False) for move in moves)
                after = next((o for o in options if o is not None and not self._some_lost(o.values())), None)
                if after is None:
                    work += self._lose(k, moves[0].event)
                    break
                for known in after.values():
                    self._relying[known][k] = None
                    if self._unexamined(known):
                        work.append(known)

    def _some_lost(self, sets: Iterable[int]) -> bool:
        return any(k in self.lost or self._has_doomed(k) for k in sets)

    def _lose(self, k: int, event: str | None) -> Iterable[int]:
        self.lost.setdefault(k, event)
        return self._relying.pop(k, {})

    def _taken(self, states: Iterable[int], moves: Iterable[Move], permits: Permits) -> list[Edge]:
        """The edges on `moves`, which must be free, and those that the permits let through."""
        wanted = [*((move, False) for move in moves), *permits]
        return [
            edge
            for edges in map(self.arena.edges, states)
            for move, forced in wanted
            if (edge := edges.get(move)) and edge.forced == forced
        ]

    def _close(self, states: frozenset[int], permits: Permits) -> int:
        known, fresh = set(states), set(states)
        while fresh:
            fresh = {edge.target for edge in self._taken(fresh, self._hidden, permits)} - known
            fresh &= self._matters
            known |= fresh
        closed = frozenset(known)
        if (k := self._numbers.setdefault(closed, len(self.sets))) == len(self.sets):
            self.sets.append(closed)
            self._entries += len(closed) * _ENTRIES_PER_MEMBER
            spend("attacker's knowledge", k, self._entries)
        return k

    def _widened(self, k: int, permits: Permits) -> int | None:
        """The knowledge if these silent moves are let through too; None if one of them is detected."""
        k = self._closed(self.sets[k], permits) if permits else k
        return None if any(e.target == DETECTED for e in self._taken(self.sets[k], (), permits)) else k

    def _after(self, k: int, move: Move, forced: bool) -> dict[int, int] | None:
        """The knowledge after a move, by label, with the moves that may look the same; None if detected."""
        alike = () if move.event in self.arena.problem.observes else self._unseen
        targets: defaultdict[int, set[int]] = defaultdict(set)
        for edge in self._taken(self.sets[k], alike, frozenset({(move, False), (move, forced)})):
            if edge.target == DETECTED:
                return None
            if edge.target in self._matters:
                targets[edge.label].add(edge.target)
        return {label: self._closed(frozenset(targets[label]), NOTHING) for label in sorted(targets)}
