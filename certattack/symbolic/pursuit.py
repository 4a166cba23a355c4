"""The complete search, through knowledge sets pruned by inclusion. `explicit.game` has the reasons."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from certattack.arena.base import spread
from certattack.model.attacker import Decision, Observation
from certattack.model.threat import Move
from certattack.runtime.options import spend
from certattack.symbolic.knowledge import NOTHING, Knowledge, Link, Permits
from certattack.symbolic.parted import Turn
from certattack.symbolic.plans import Caution, Row
from certattack.symbolic.reach import top
from certattack.symbolic.space import Set, meets, within


class Cell(NamedTuple):
    """States from which the attacker never does damage, with these permits and this knowledge, if any."""

    holds: Sequence[Set]
    permits: Permits = NOTHING
    known: Set | None = None
    relies: int = 0


@dataclass
class Failure:
    """Why no attacker wins: cells, and the links that lead from each into the others or to a loss."""

    knowledge: Knowledge
    cells: list[Cell] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Node:
    """Where a run may be, with the permits that it has needed since the last observation."""

    states: Set
    permits: Permits
    known: Set
    arrival: tuple[_Node, Move, Permits, Observation | None] | None


def _options(knowledge: Knowledge, states: Set) -> Iterator[tuple[Move, Permits, list[Turn]]]:
    """What a run can do next from some states. The free moves that look the same are one option."""
    parted, done = knowledge.parted, set()
    for move, turn in parted.turns.items():
        if not (permits := knowledge.permits_for(move)):
            if (label := parted.label(move)) not in done:
                done.add(label)
                yield move, NOTHING, knowledge.turns(label, NOTHING)
        elif move.inserted or move.event not in parted.threat.attackable:
            yield move, permits, [turn]
        else:
            for forced, where in ((False, parted.commands[move.event]), (True, ~parted.commands[move.event])):
                if meets(states, where):
                    yield move, knowledge.permits_for(move, forced), [turn.only(where)]


class Pursuit:
    """Follows one damaging run, with just the permits that it needs. The nearest to damage goes first.

    `hopeful` are growing sets, the last with all the states from which a run can reach damage at all.
    """

    def __init__(self, knowledge: Knowledge, caution: Caution, hopeful: Sequence[Set]) -> None:
        self._knowledge, self._caution, self._hopeful = knowledge, caution, hopeful
        self._nodes, self._links, self._tick = list[_Node](), list[Link](), count()
        self._waiting: list[tuple[int, int, _Node, Move, Permits, Set | None]] = []

    def outcome(self) -> list[Row] | Failure:
        """The steps of an attacker that stays covert and does damage, or why there is none."""
        knowledge = self._knowledge
        if not knowledge.loses(knowledge.start):
            self._enter(NOTHING, knowledge.start, None)
        while self._waiting:
            rank, _, node, move, permits, wanted = heapq.heappop(self._waiting)
            if not self._survives(node, move, permits):
                continue
            if wanted is None:
                return self._rows(node, move, permits)
            if knowledge.parted.label(move) is None:
                wider = knowledge.closed(node.known, node.permits | permits)
                self._enter(node.permits | permits, wider, (node, move, permits, None))
                continue
            link = next(knowledge.links(node.known, move, permits, wanted & self._hopeful[rank]))
            assert link.to is not None
            self._links.append(link)
            self._wait(node, move, permits, wanted & ~link.to)
            self._enter(NOTHING, link.to, (node, move, permits, link.seen))
        cells = [Cell([n.states], n.permits, n.known, len(knowledge.lost)) for n in self._nodes]
        return Failure(knowledge, [Cell([~self._hopeful[-1]]), *cells], self._links)

    def _survives(self, node: _Node, move: Move, permits: Permits) -> bool:
        """Whether the attacker can let a move through without losing."""
        knowledge = self._knowledge
        if knowledge.parted.label(move) is not None:
            refutation = knowledge.refutation(node.known, move, permits)
            self._links += [refutation] if refutation else []
            return refutation is None
        permits |= node.permits
        fails = meets(node.known, failing := knowledge.failing(permits))
        wider = node.known if fails else knowledge.closed(node.known, permits)
        if fails or meets(wider, failing):
            self._links.append(Link(node.known, permits, None, None))
            return False
        self._links.append(Link(node.known, permits, None, wider))
        return not knowledge.loses(wider)

    def _enter(
        self, permits: Permits, known: Set, arrival: tuple[_Node, Move, Permits, Observation | None] | None
    ) -> None:
        space, states = self._knowledge.space, known & self._hopeful[-1]
        for other in self._nodes:
            if other.permits <= permits and meets(states, other.states) and within(other.known, known):
                states &= ~other.states
                self._links.append(Link(known, NOTHING, None, other.known))
        if not states.satisfiable():
            return
        self._nodes.append(node := _Node(states, permits, known, arrival))
        spend("game", len(self._nodes))
        for move, needed, turns in _options(self._knowledge, states):
            if any(meets(states, turn.damages) for turn in turns):
                heapq.heappush(self._waiting, (-1, next(self._tick), node, move, needed, None))
            elif self._knowledge.parted.label(move) is not None or not needed <= permits:
                self._wait(node, move, needed, space.any(turn.step.post(states) for turn in turns))
        space.tidy()

    def _wait(self, node: _Node, move: Move, permits: Permits, wanted: Set) -> None:
        if meets(wanted, self._hopeful[-1]):
            rank = bisect_left(self._hopeful, True, key=lambda layer: meets(wanted, layer))
            heapq.heappush(self._waiting, (rank, next(self._tick), node, move, permits, wanted))

    def _rows(self, node: _Node, move: Move, permits: Permits) -> list[Row]:
        """A step for each stretch of the run, and one for each knowledge beside it that is not at ease."""
        knowledge, last = self._knowledge, node.permits | permits
        silent = knowledge.parted.label(move) is None
        stretches: list[tuple[Set, Permits, Observation | None]]
        stretches = [(knowledge.closed(node.known, last) if silent else node.known, last, None)]
        while node.arrival:
            node, _, permits, seen = node.arrival
            if seen:
                stretches.insert(0, (node.known, node.permits | permits, seen))
        rows, numbers = [], dict[Set, int]()
        for i, (known, needed, seen) in enumerate(stretches):
            decision, links = self._cautious(known, needed)
            moves = {seen: i + 1} if seen else {}
            rows.append((decision, moves, {link.seen: link.to for link in links if link.seen != seen}))
        for _, moves, aside in rows:
            for heard, after in aside.items():
                assert heard is not None
                assert after is not None
                if after not in numbers:
                    numbers[after] = len(rows)
                    decision, links = self._cautious(after, NOTHING)
                    rows.append((decision, {}, {link.seen: link.to for link in links}))
                moves[heard] = numbers[after]
        return [(decision, moves) for decision, moves, _ in rows]

    def _cautious(self, known: Set, needed: Permits) -> tuple[Decision, list[Link]]:
        """The needed permits, and for each other event that it cannot disable a safe report."""
        knowledge, parted = self._knowledge, self._knowledge.parted
        own = {move: frozenset(p for p in needed if p[0] == move) for move, _ in needed}
        chosen = {label: (move, permits) for move, permits in own.items() if (label := parted.label(move))}
        for moves in knowledge.choices:
            if (label := parted.label(moves[0])) and label not in chosen:
                options = ((move, knowledge.permits_for(move)) for move in moves)
                chosen[label] = next(option for option in options if not knowledge.refutation(known, *option))
        permits = needed.union(*(permits for _, permits in chosen.values()))
        offered = frozenset(e for e in parted.threat.attackable if meets(known, parted.commands[e]))
        links = [link for option in chosen.values() for link in knowledge.outcomes(known, *option)]
        return self._caution.decision(permits, offered), links


def persevere(knowledge: Knowledge) -> list[Row] | Failure:
    """The goal `strong`: let through all that does not lose, and give up where damage is out of reach."""
    failure = Failure(knowledge)
    while not knowledge.loses(knowledge.start):
        survey = _Survey(knowledge)
        if not (stuck := survey.stuck()):
            return survey.rows()
        failure.cells += [
            Cell([states], NOTHING, known, len(knowledge.lost)) for known, states in stuck.items()
        ]
        failure.links += [link for known in stuck for link in survey.links[known]]
        knowledge.give_up(stuck)
    return failure


class _Survey:
    """All the knowledge that can occur if the attacker lets through all that does not lose."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, self.links = knowledge, dict[Set, list[Link]]()
        self._decisions, self._damages = dict[Set, Decision](), dict[Set, Set]()
        self._edges: dict[Set, list[tuple[list[Turn], Observation, Set]]] = {}
        spread([knowledge.start], self._expand)

    def _expand(self, known: Set) -> list[Set]:
        knowledge, enable, disable, damages = self._knowledge, set(), set(), []
        links, edges = self.links.setdefault(known, []), self._edges.setdefault(known, [])
        for move, permits, turns in _options(knowledge, known):
            if not any(meets(known, turn.tried) for turn in turns):
                continue
            observed, forced = knowledge.parted.label(move) is not None, (move, True) in permits
            if observed and (refutation := knowledge.refutation(known, move, permits)):
                links.append(refutation)
                disable |= set() if forced else {move.event}
                continue
            enable |= {move.event} if forced else set()
            damages += [turn.damages for turn in turns]
            for link in knowledge.outcomes(known, move, permits) if observed else ():
                assert link.seen is not None
                assert link.to is not None
                links.append(link)
                edges.append((turns, link.seen, link.to))
        self._decisions[known] = Decision(frozenset(enable), frozenset(disable))
        self._damages[known] = knowledge.space.any(damages)
        return [after for _, _, after in edges]

    def stuck(self) -> dict[Set, Set]:
        """For each knowledge that has any, the states from which damage is out of reach."""
        space, silent = self._knowledge.space, self._knowledge.silent(NOTHING)
        live, before = dict.fromkeys(self._edges, space.false), dict[Set, dict[Set, None]]()
        for known, edges in self._edges.items():
            for _, _, after in edges:
                before.setdefault(after, {})[known] = None
        work = dict.fromkeys(self._edges)
        while work:
            known, _ = work.popitem()
            ahead = (turn.step.pre(live[after]) for turns, _, after in self._edges[known] for turn in turns)
            goal = known & space.any([self._damages[known], *ahead])
            if not within(goal, live[known]):
                live[known] = top(goal, silent.layers(goal, known))
                work |= before.get(known, {})
        return {known: known & ~states for known, states in live.items() if states != known}

    def rows(self) -> list[Row]:
        """A step for each knowledge."""
        number = {known: i for i, known in enumerate(self._edges)}
        return [
            (self._decisions[k], {seen: number[to] for _, seen, to in edges})
            for k, edges in self._edges.items()
        ]
