"""Engines that are made to work otherwise for a while: with no shortcuts, or on moves that are falsified."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from unittest.mock import patch

from certattack.arena.base import DAMAGE, DETECTED, SILENT, Edge
from certattack.explicit.arena import Listed
from certattack.model.threat import Move
from certattack.symbolic import engine, game
from certattack.symbolic.parted import Parted, Turn

Meddling = AbstractContextManager[object]


def keeping_rules() -> Meddling:
    """The symbolic engine gives attackers in format 2, however small they are."""
    return patch.object(engine, "_SMALL", 0)


@contextmanager
def searching() -> Iterator[None]:
    """The symbolic engine finds every hidden attack by its complete search."""
    with (
        patch.object(game.Game, "_following", return_value=None),
        patch.object(game, "permitter", return_value=None),
    ):
        yield


def listed_lies(chosen: Move) -> Iterator[tuple[str, Meddling]]:
    """What the explicit engine finds under one of these is right, but for the moves that are falsified."""
    lies: dict[str, Callable[[Edge], Edge | None]] = {
        "no damage": lambda edge: None if edge.target == DAMAGE else edge,
        "no detection": lambda edge: None if edge.target == DETECTED else edge,
        "damage for detection": lambda edge: (
            edge._replace(target=DAMAGE) if edge.target == DETECTED else edge
        ),
        "one move detected": lambda edge: edge._replace(target=DETECTED) if edge.move == chosen else edge,
        "one move left out": lambda edge: None if edge.move == chosen else edge,
        "nothing forced": lambda edge: None if edge.forced else edge,
        "no insertions": lambda edge: None if edge.move.inserted else edge,
        "all observations alike": lambda edge: edge if edge.label == SILENT else edge._replace(label=0),
    }
    for name, lie in lies.items():
        yield name, _listed(lie)


def _listed(lie: Callable[[Edge], Edge | None]) -> Meddling:
    honest = Listed._make
    return patch.object(
        Listed, "_make", lambda arena, state, move: (edge := honest(arena, state, move)) and lie(edge)
    )


def symbolic_lies(chosen: Move) -> Iterator[tuple[str, Meddling]]:
    """The same for the symbolic engine."""

    def detected(turn: Turn) -> Turn:
        return replace(turn.only(turn.halts), halts=turn.tried)

    lies: dict[str, Callable[[Move, Turn], Turn]] = {
        "no damage": lambda _, turn: turn.only(~turn.damages),
        "no detection": lambda _, turn: turn.only(~turn.halts),
        "damage for detection": lambda _, turn: replace(
            turn.only(~turn.halts), damages=turn.damages | turn.halts
        ),
        "one move detected": lambda move, turn: detected(turn) if move == chosen else turn,
        "one move left out": lambda move, turn: turn.only(~turn.tried) if move == chosen else turn,
        "twins for all damage": lambda _, turn: (
            replace(turn, halts=turn.halts | ~turn.tried) if turn.damages.satisfiable() else turn
        ),
    }
    for name, lie in lies.items():
        yield name, _symbolic(lie)


def _symbolic(lie: Callable[[Move, Turn], Turn]) -> Meddling:
    honest = Parted._turn
    return patch.object(Parted, "_turn", lambda parted, move: lie(move, honest(parted, move)))
