"""The attackers that win the game, as Moore automata."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from certattack.explicit.arena import SILENT, Arena, Edge, Move, spread
from certattack.explicit.knowledge import EMPTY, NOTHING, Knowledge, Permit, permits_for
from certattack.model.attacker import Attacker, Decision, Observation

_Key = tuple[str, int]
"""A state of an attacker: a stretch of the run, a knowledge set off the run, or `_LYING_LOW`."""
_LYING_LOW: _Key = "low", 0
_Row = tuple[Decision, dict[int, _Key]]


def follower(arena: Arena, run: Sequence[Edge]) -> Attacker:
    """The attacker that forces and forges what a run needs, and does nothing else."""
    stretches = _stretches(run)
    rows: list[tuple[Decision, dict[Observation, int]]] = [
        (_decision(arena, [(edge.move, edge.forced) for edge in edges]), {}) for edges in stretches
    ]
    for i, edges in enumerate(stretches[:-1]):
        rows[i][1][arena.observations[edges[-1].label]] = i + 1
    return Attacker.build(rows)


def pursuer(knowledge: Knowledge, run: Sequence[Edge]) -> Attacker:
    """The attacker that lets through no more than a run needs, and off it only stays covert, if it can."""
    arena, stretches, k = knowledge.arena, _stretches(run), knowledge.start
    rows: dict[_Key, _Row] = {}
    for i, edges in enumerate(stretches):
        permits = NOTHING.union(*(permits_for(arena, edge) for edge in edges))
        silent = frozenset(permit for permit in permits if permit[0] in arena.silent)
        k = knowledge.widened(k, silent) or k
        _, moves = rows["run", i] = _cautious(knowledge, k, permits)
        if i + 1 < len(stretches):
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
        rows[key] = _decision(arena, allowed, occurring), moves
        return moves.values()

    return _built(arena, [(key, rows[key]) for key in spread([("known", knowledge.start)], successors)])


def _stretches(run: Sequence[Edge]) -> list[list[Edge]]:
    """A run cut after each observation: one decision stands for each piece."""
    stretches: list[list[Edge]] = [[]]
    for edge in run:
        stretches[-1].append(edge)
        if edge.label != SILENT:
            stretches.append([])
    return stretches


def _occurring(knowledge: Knowledge, k: int) -> list[Permit]:
    edges = (edge for state in sorted(knowledge.sets[k]) for edge in knowledge.arena.edges(state).values())
    return list(dict.fromkeys((edge.move, edge.forced) for edge in edges))


def _decision(arena: Arena, permits: Iterable[Permit], occurring: Iterable[Permit] = ()) -> Decision:
    """The decision with these permits, which disables the other attackable events among `occurring`."""
    real = [(move, forced) for move, forced in permits if not move.inserted]
    offered = {move.event for move, forced in occurring if not (forced or move.inserted)}
    return Decision(
        enable=frozenset(move.event for move, forced in real if forced),
        disable=arena.problem.attackable & offered - {move.event for move, _ in real},
        insert=frozenset(move.event for move, _ in permits if move.inserted),
        rewrite=tuple(
            sorted({move.event: move.told for move, _ in real if move not in arena.truthful}.items())
        ),
    )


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
    return _decision(arena, chosen.items(), _occurring(knowledge, k)), moves


def _lying_low(arena: Arena) -> _Row:
    attackable = arena.problem.attackable
    labels = (i for i, o in enumerate(arena.observations) if not o.inserted and o.event not in attackable)
    return Decision(disable=attackable), dict.fromkeys(labels if attackable else (), _LYING_LOW)


def _built(arena: Arena, rows: Sequence[tuple[_Key, _Row]]) -> Attacker:
    number = {key: i for i, (key, _) in enumerate(rows)}
    return Attacker.build(
        [
            (decision, {arena.observations[label]: number[key] for label, key in sorted(moves.items())})
            for _, (decision, moves) in rows
        ]
    )
