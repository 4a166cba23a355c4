"""What the attacker knows, as diagrams, and with which knowledge it has lost.

It is `explicit.knowledge` again, which has the reasons. Each fact that is used is kept as a `Link`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

from certattack.model.attacker import Observation
from certattack.model.threat import Move
from certattack.runtime.options import spend
from certattack.symbolic.parted import Label, Parted, Turn
from certattack.symbolic.reach import Moves
from certattack.symbolic.space import Set, meets, within

Permits = frozenset[tuple[Move, bool]]
"""Moves that a decision lets through where the command has the event (False), or lacks it (True)."""
NOTHING: Permits = frozenset()


class Link(NamedTuple):
    """From `known` these permits lead to `to`, now or after `seen`; with no `to`, the attacker fails."""

    known: Set
    permits: Permits
    seen: Observation | None
    to: Set | None


class Knowledge:
    """Sets of states that are closed under the silent moves over which the attacker has no say.

    A set is safe if it lies within `ease`, and lost if it meets `doomed`. The others are examined on demand.

    Attributes:
        lost: The sets that were found lost, in order. Each has an event of which every report loses, with the
            links that show it; or the states in it from which damage is out of reach.
        choices: For each observation that the attacker cannot prevent, the moves that it has to choose from.
    """

    def __init__(self, parted: Parted, doomed: Set, ease: Set) -> None:
        self.parted, self.space, self.doomed, self.ease = parted, parted.space, doomed, ease
        self.lost: dict[Set, tuple[str | Set, list[Link]]] = {}
        self._free: dict[Label | None, list[Move]] = {}
        for move in parted.free:
            self._free.setdefault(parted.label(move), []).append(move)
        self.choices: list[tuple[Move, ...]] = [(moves[0],) for label, moves in self._free.items() if label]
        self.choices += [
            ms for e, ms in parted.reports.items() if ms[1:] and e not in parted.threat.attackable
        ]
        self.silent: Callable[[Permits], Moves] = cache(self._silent)
        self.closed: Callable[[Set, Permits], Set] = cache(self._closed)
        self._outcomes = cache(self._risky_outcomes)
        self._examined: set[Set] = set()
        self._relying: defaultdict[Set, dict[Set, None]] = defaultdict(dict)
        self._count = 0
        self.start = self.closed(parted.initial, NOTHING)

    def permits_for(self, move: Move, forced: bool = False) -> Permits:
        """The least that a decision must let through for a move to be taken."""
        free = move in self._free.get(self.parted.label(move), ())
        return NOTHING if free else frozenset({(move, False), (move, forced)})

    def turn(self, move: Move, permits: Permits) -> Turn:
        """What a move does, where it is free or permitted."""
        turn, anywhere = self.parted.turns[move], move.inserted or (move, True) in permits
        needs_command = move.event in self.parted.threat.attackable and not anywhere
        return turn.only(self.parted.commands[move.event]) if needs_command else turn

    def turns(self, label: Label | None, permits: Permits) -> list[Turn]:
        """The free and the permitted moves of which the attacker observes this."""
        permitted = sorted({move for move, _ in permits if self.parted.label(move) == label}, key=str)
        return [self.turn(move, permits) for move in (*self._free.get(label, ()), *permitted)]

    def failing(self, permits: Permits) -> Set:
        """Where a permitted move is detected, or leads to a doomed state."""
        return self.space.any(self.turn(move, permits).fails(self.doomed) for move in {m for m, _ in permits})

    def _silent(self, permits: Permits) -> Moves:
        return Moves(self.space, (turn.step for turn in self.turns(None, permits)))

    def _closed(self, states: Set, permits: Permits) -> Set:
        self._count += 1
        spend("attacker's knowledge", self._count)
        return self.silent(permits).forwards(states)

    def entered(self, known: Set, label: Label, permits: Permits) -> Set:
        """Where the moves of which the attacker observes this lead."""
        return self.space.any(turn.step.post(known) for turn in self.turns(label, permits))

    def observation(self, label: Label, states: Set) -> tuple[Observation, Set]:
        """An observation with which one of some states is entered, and all the states that go with it."""
        if not self.parted.threat.hears_commands:
            return Observation(label[0], frozenset(), False, label[1]), self.space.true
        command = self.parted.command(self.space.state(self.space.pick(states)))
        return Observation(label[0], command, True, label[1]), self.parted.commanding(command)

    def links(self, known: Set, move: Move, permits: Permits, wanted: Set) -> Iterator[Link]:
        """The knowledge after each observation that a move may bring with one of the wanted states."""
        label = self.parted.label(move)
        assert label is not None
        entered = self.entered(known, label, permits)
        wanted &= entered
        while wanted.satisfiable():
            seen, states = self.observation(label, wanted)
            wanted &= ~states
            yield Link(known, permits, seen, self.closed(entered & states, NOTHING))

    def _risky_outcomes(self, known: Set, move: Move, permits: Permits) -> list[Link]:
        if permits and meets(known, self.failing(permits)):
            return [Link(known, permits, None, None)]
        return [] if self.ease == ~self.doomed else list(self.links(known, move, permits, ~self.ease))

    def outcomes(self, known: Set, move: Move, permits: Permits) -> list[Link]:
        """What may follow an observed move, but for the knowledge that is at ease."""
        return self._outcomes(known, move, permits)

    def refutation(self, known: Set, move: Move, permits: Permits) -> Link | None:
        """How an observed move loses, if it does."""
        return next(
            (link for link in self.outcomes(known, move, permits) if link.to is None or self.loses(link.to)),
            None,
        )

    def loses(self, known: Set) -> bool:
        """Whether every attacker with this knowledge, which has no doomed state, fails."""
        if self._unexamined(known):
            self._settle([known])
        return known in self.lost

    def give_up(self, stuck: dict[Set, Set]) -> None:
        """Count sets as lost because damage is out of reach from some of their states."""
        self._settle([before for known, states in stuck.items() for before in self._lose(known, states, [])])

    def _unexamined(self, known: Set) -> bool:
        if known in self._examined:
            return False
        self._examined.add(known)
        return not within(known, self.ease)

    def _settle(self, work: list[Set]) -> None:
        while work:
            known = work.pop()
            for moves in () if known in self.lost else self.choices:
                reasons = []
                for move in moves:
                    links = self.outcomes(known, move, self.permits_for(move))
                    if reason := next(
                        (link for link in links if link.to is None or link.to in self.lost), None
                    ):
                        reasons.append(reason)
                        continue
                    for after in filter(None, (link.to for link in links)):
                        self._relying[after][known] = None
                        work += [after] if self._unexamined(after) else []
                    break
                else:
                    work += self._lose(known, moves[0].event, reasons)
                    break

    def _lose(self, known: Set, why: str | Set, links: list[Link]) -> Iterable[Set]:
        self.lost.setdefault(known, (why, links))
        return self._relying.pop(known, {})
