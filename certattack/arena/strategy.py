"""An attacker in an arena, and the simplest attacker of a run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from certattack.arena.base import SILENT, AnyArena, Edge
from certattack.model.attacker import WAIT, Attacker, Decision, Observation
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker, Memory, Rules
from certattack.model.threat import Move

IDLE = -1
"""The attacker's state after an observation that it has no move for."""

Pair = tuple[int, int]
"""A state of the arena, and one of the attacker."""
Permit = tuple[Move, bool]
"""A move that a decision lets through where the command has its event (False), or lacks it (True)."""


def passes(arena: AnyArena, decision: Decision, edge: Edge) -> bool:
    """Whether a decision lets an edge be taken."""
    event, told, inserted = edge.move
    if inserted:
        return event in decision.insert
    if event in decision.disable or (edge.forced and event not in decision.enable):
        return False
    return told == dict(decision.rewrite).get(event, event) or event not in arena.problem.observable


class _Listed:
    """An attacker of format 1."""

    def __init__(self, attacker: Attacker, problem: Problem) -> None:
        self.initial, self.states, self.decisions = attacker.initial, attacker.states, attacker.decisions
        meant = cache(lambda seen: attacker.observations[seen].meaning(problem))
        self._moves = cache(lambda owner: {meant(seen): to for seen, to in attacker.moves(owner)})

    def after(self, owner: int, seen: Observation) -> int:
        return self._moves(owner).get(seen, IDLE)


class _Unfolding:
    """An attacker of format 2. Its states are numbered as they are met."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._memories, self._numbers = rules, list[Memory](), dict[Memory, int]()
        self.states, self.decisions = list[str](), list[Decision]()
        self.initial = self._number(rules.start)

    def _number(self, memory: Memory) -> int:
        if self._numbers.setdefault(memory, len(self._memories)) == len(self._memories):
            self._memories.append(memory)
            self.states.append(self._rules.name(memory))
            self.decisions.append(self._rules.decision(memory))
        return self._numbers[memory]

    def after(self, owner: int, seen: Observation) -> int:
        return self._number(self._rules.after(self._memories[owner], seen))


class Strategy:
    """Steps an attacker. Only the states of it that are met cost anything."""

    def __init__(self, arena: AnyArena, attacker: AnyAttacker) -> None:
        self.arena, self.attacker = arena, attacker
        self._machine = (
            _Listed(attacker, arena.problem) if isinstance(attacker, Attacker) else _Unfolding(attacker)
        )
        self.start, self._after = (0, self._machine.initial), dict[tuple[int, int], int]()

    def name(self, owner: int) -> str | None:
        """What a state of the attacker is called; None once it has no more moves."""
        return None if owner == IDLE else self._machine.states[owner]

    def decision(self, owner: int) -> Decision:
        """The decision in a state of the attacker."""
        return WAIT if owner == IDLE else self._machine.decisions[owner]

    def after(self, owner: int, label: int) -> int:
        """The attacker's state after an edge with this label."""
        if label == SILENT or owner == IDLE:
            return owner
        if (owner, label) not in self._after:
            meaning = self.arena.observations[label].meaning(self.arena.problem)
            self._after[owner, label] = self._machine.after(owner, meaning)
        return self._after[owner, label]

    def take(self, owner: int, edge: Edge) -> Pair | None:
        """The pair after an edge, if the attacker lets it be taken. An end has the owner `IDLE`."""
        if not passes(self.arena, self.decision(owner), edge):
            return None
        return edge.target, self.after(owner, edge.label) if edge.target >= 0 else IDLE

    def steps(self, pair: Pair) -> Iterator[tuple[Edge, Pair]]:
        """The edges that can be taken, each with the pair after it."""
        state, owner = pair
        for edge in self.arena.edges(state).values() if state >= 0 else ():
            if after := self.take(owner, edge):
                yield edge, after


def follower(arena: AnyArena, run: Sequence[Edge]) -> Attacker:
    """The attacker that forces and forges what a run needs, and does nothing else."""
    pieces = stretches(run)
    rows: list[tuple[Decision, dict[Observation, int]]] = [
        (decision_for(arena, [(edge.move, edge.forced) for edge in edges]), {}) for edges in pieces
    ]
    for i, edges in enumerate(pieces[:-1]):
        rows[i][1][arena.observations[edges[-1].label]] = i + 1
    return Attacker.build(rows)


def stretches(run: Sequence[Edge]) -> list[list[Edge]]:
    """A run cut after each observation: one decision stands for each piece."""
    pieces: list[list[Edge]] = [[]]
    for edge in run:
        pieces[-1].append(edge)
        if edge.label != SILENT:
            pieces.append([])
    return pieces


def decision_for(arena: AnyArena, permits: Iterable[Permit], occurring: Iterable[Permit] = ()) -> Decision:
    """The decision with these permits, which disables the other attackable events among `occurring`."""
    real = [(move, forced) for move, forced in permits if not move.inserted]
    offered = {move.event for move, forced in occurring if not (forced or move.inserted)}
    rewrite = {move.event: move.told for move, _ in real if move not in arena.truthful}
    return Decision(
        enable=frozenset(move.event for move, forced in real if forced),
        disable=arena.threat.attackable & offered - {move.event for move, _ in real},
        insert=frozenset(move.event for move, _ in permits if move.inserted),
        rewrite=tuple(sorted(rewrite.items())),
    )
