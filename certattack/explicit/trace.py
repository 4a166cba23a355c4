"""A run step by step: what the plant does, what the supervisor is told, and what the attacker knows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from certattack.explicit.arena import DAMAGE, SILENT, Arena, Edge, Move, spread
from certattack.explicit.judge import IDLE, Pair, Strategy
from certattack.model.attacker import WAIT, Attacker
from certattack.model.names import quote
from certattack.model.trace import Ending, Step, Trace


def trace(arena: Arena, attacker: Attacker, moves: Sequence[Move]) -> Trace:
    """Follow moves through the attacked loop, as far as they can occur."""
    strategy, damage = Strategy(arena, attacker), arena.loop.damage
    pair = strategy.start
    known = _known(strategy, [pair])

    def situation() -> Step:
        (state, owner), row = pair, arena.row(pair[0])
        return Step(
            event=None,
            forced=False,
            hidden=False,
            observation=None,
            plant=damage.locations(row),
            supervisor=arena.supervisor(state),
            command=arena.command_at(state),
            attacker=None if owner == IDLE else attacker.states[owner],
            decision=strategy.decision(owner),
            knowledge=tuple(dict.fromkeys(arena.plant(v) for v, _ in sorted(known))),
            values=damage.values(row),
        )

    steps = [situation()]
    for count, move in enumerate(moves, 1):
        edge = arena.edges(pair[0]).get(move)
        if edge is None or not strategy.passes(pair[1], edge):
            return Trace(tuple(steps), "blocked", _why(strategy, pair, move), attacker)
        if edge.target < 0:
            steps.append(step_by(arena, edge, _halted(arena, pair[0], move)))
            ending, reason = _end(arena, pair[0], edge)
            reason += "; the rest of the string is not replayed" * (count < len(moves))
            return Trace(tuple(steps), ending, reason, attacker)
        pair = edge.target, strategy.after(pair[1], edge.label)
        if edge.label != SILENT:
            known = _known(strategy, _along(strategy, known, edge.label))
        steps.append(step_by(arena, edge, situation()))
    return Trace(tuple(steps), "running", "the run goes on, with no damage and nothing detected", attacker)


def step_by(arena: Arena, edge: Edge, situation: Step) -> Step:
    """A situation, with the move that led to it."""
    event, told, inserted = edge.move
    hidden = event not in arena.problem.observable
    return replace(
        situation,
        event=event,
        forced=edge.forced,
        hidden=hidden,
        observation=None if edge.label == SILENT else arena.observations[edge.label],
        inserted=inserted,
        erased=told is None and not hidden,
        reported=None if told == event else told,
    )


def _halted(arena: Arena, state: int, move: Move) -> Step:
    damage, row = arena.loop.damage, arena.row(state)
    if not move.inserted:
        [row] = damage.after(row[None], np.array([0]), np.array([arena.problem.events.index(move.event)]))
    return Step(None, False, False, None, damage.locations(row), (), None, None, WAIT, (), damage.values(row))


def _along(strategy: Strategy, pairs: Iterable[Pair], label: int) -> list[Pair]:
    return [to for pair in pairs for edge, to in strategy.steps(pair) if edge.label == label and to[0] >= 0]


def _known(strategy: Strategy, pairs: Iterable[Pair]) -> list[Pair]:
    return spread(pairs, lambda pair: _along(strategy, [pair], SILENT))


def _end(arena: Arena, state: int, edge: Edge) -> tuple[Ending, str]:
    event, told, _ = edge.move
    if edge.target == DAMAGE:
        why = arena.loop.damage.explain(arena.row(state), arena.problem.events.index(event))
        return "damage", f"damage: {why}"
    why = "the closed loop cannot produce here" if told in arena.command_at(state) else "it had disabled"
    return (
        "detected",
        f"detected before damage: the supervisor is told of {quote(str(told))}, which {why}, and halts",
    )


def _why(strategy: Strategy, pair: Pair, move: Move) -> str:
    arena, (state, owner), event = strategy.arena, pair, move.event
    if move.inserted:
        return f"{quote(event)} cannot be inserted: the attacker does not insert it here"
    edges = [edge for other in arena.reports[event] if (edge := arena.edges(state).get(other))]
    if any(strategy.passes(owner, edge) for edge in edges):
        why = "the attacker reports it otherwise"
    elif edges and edges[0].forced:
        why = "the supervisor disables it, and the attacker does not force it"
    elif edges:
        why = "the attacker disables it"
    elif arena.loop.damage.possible(arena.row(state)[None])[0, arena.problem.events.index(event)]:
        why = "the supervisor disables it, and it is not attackable"
    else:
        why = f"the plant has no such transition in its state {quote('|'.join(arena.plant(state)))}"
    return f"{quote(event)} cannot occur: {why}"
