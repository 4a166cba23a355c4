"""The attackers that win the game, as Moore automata."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from certattack.arena.base import Edge, spread
from certattack.arena.strategy import Permit, decision_for, stretches
from certattack.explicit.arena import Listed
from certattack.explicit.knowledge import EMPTY, NOTHING, Knowledge, permits_for
from certattack.model.attacker import Attacker, Decision
from certattack.model.threat import Move

_Key = tuple[str, int]
"""A state of an attacker: a stretch of the run, a knowledge set off the run, or `_LYING_LOW`."""
_LYING_LOW: _Key = "low", 0
_Row = tuple[Decision, dict[int, _Key]]


def pursuer(knowledge: Knowledge, run: Sequence[Edge]) -> Attacker:
    """The attacker that lets through no more than a run needs, and off it only stays covert, if it can."""
    arena, pieces, k = knowledge.arena, stretches(run), knowledge.start
    rows: dict[_Key, _Row] = {}
    for i, edges in enumerate(pieces):
        permits = NOTHING.union(*(permits_for(arena, edge) for edge in edges))
        silent = frozenset(permit for permit in permits if permit[0] in arena.silent)
        k = knowledge.widened(k, silent) or k
        _, moves = rows["run", i] = _cautious(knowledge, k, permits)
        if i + 1 < len(pieces):
            move, _, label, forced = edges[-1]
            moves[label], k = ("run", i + 1), (knowledge.after(k, move, forced) or {}).get(label, EMPTY)

    def successors(key: _Key) -> Iterable[_Key]:
        if key not in rows:
            rows[key] = _lying_low(arena) if key == _LYING_LOW else _cautious(knowledge, key[1], NOTHING)
        return rows[key][1].values()

    return _built(arena, [(key, rows[key]) for key in spread([("run", 0)], successors)])


def permitter(knowledge: Knowledge) -> Attacker:
    """The attacker that lets through all that does not lose. It must see every event that it attacks."""
    arena = knowledge.arena
    rows: dict[_Key, _Row] = {}

    def successors(key: _Key) -> Iterable[_Key]:
        occurring = _occurring(knowledge, key[1])
        allowed = {
            p: o
            for p in occurring
            if p[0] not in arena.silent and (o := knowledge.outcomes(key[1], *p)) is not None
        }
        moves = {label: ("known", k) for outcomes in allowed.values() for label, k in outcomes.items()}
        rows[key] = decision_for(arena, allowed, occurring), moves
        return moves.values()

    return _built(arena, [(key, rows[key]) for key in spread([("known", knowledge.start)], successors)])


def _occurring(knowledge: Knowledge, k: int) -> list[Permit]:
    edges = (edge for state in sorted(knowledge.sets[k]) for edge in knowledge.arena.edges(state).values())
    return list(dict.fromkeys((edge.move, edge.forced) for edge in edges))


def _cautious(knowledge: Knowledge, k: int, needed: frozenset[Permit]) -> _Row:
    """The needed permits, and for each other event that cannot be disabled a report that does not lose."""
    arena = knowledge.arena
    settled = {move.event for move, _ in needed if not move.inserted}
    chosen: dict[Move, bool] = {
        next((move for move in moves if knowledge.outcomes(k, move) is not None), moves[0]): False
        for moves in knowledge.choices
        if moves[0].event not in settled
    }
    # Last, since a move that looks like free ones adds its targets to theirs.
    chosen |= {move: (move, True) in needed for move, _ in needed}
    moves = {
        label: _LYING_LOW if knowledge.at_ease(known) or knowledge.loses(known) else ("known", known)
        for move, forced in chosen.items()
        if move not in arena.silent
        for label, known in (knowledge.after(k, move, forced) or {}).items()
    }
    return decision_for(arena, chosen.items(), _occurring(knowledge, k)), moves


def _lying_low(arena: Listed) -> _Row:
    attackable = arena.problem.attackable
    labels = (i for i, o in enumerate(arena.observations) if not o.inserted and o.event not in attackable)
    return Decision(disable=attackable), dict.fromkeys(labels if attackable else (), _LYING_LOW)


def _built(arena: Listed, rows: Sequence[tuple[_Key, _Row]]) -> Attacker:
    number = {key: i for i, (key, _) in enumerate(rows)}
    return Attacker.build(
        [
            (decision, {arena.observations[label]: number[key] for label, key in sorted(moves.items())})
            for _, (decision, moves) in rows
        ]
    )
