"""Judgements and lost games as the plain data of a certificate."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from certattack.arena.base import AnyArena, moves_of
from certattack.arena.engine import Data, written
from certattack.arena.strategy import Pair, Strategy
from certattack.explicit.arena import Listed
from certattack.explicit.game import Resilience
from certattack.explicit.judge import Judged
from certattack.model.attacker import Attacker


def judgement_data(arena: Listed, attacker: Attacker, judged: Judged) -> Data:
    """The evidence for a judgement."""
    strategy, runs = Strategy(arena, attacker), {"run": judged.run, "stuck": judged.stuck}
    sets = {"invariant": judged.reached, "trap": judged.trap}
    listed = {key: _invariant(strategy, pairs) for key, pairs in sets.items() if pairs}
    return {key: written(moves_of(run)) for key, run in runs.items() if run} | {"listed": listed}


def game_data(arena: Listed, resilience: Resilience) -> Data:
    """The evidence that no attacker wins."""
    knowledge, cells, states = resilience.knowledge, resilience.cells, _States(arena)
    number = {k: i for i, k in enumerate(dict.fromkeys([*knowledge.lost, *(k for _, k, _ in cells)]))}
    game = {
        "states": states.data,
        "knowledge": [states.places(sorted(knowledge.sets[k])) for k in number],
        "doomed": states.places(knowledge.doomed),
        "lost": [[number[k], event] for k, event in knowledge.lost.items()],
        "cells": [
            [sorted(([list(m), f] for m, f in permits), key=str), number[k], relies, states.places(members)]
            for (permits, k, relies), members in cells.items()
        ],
    }
    return {"listed": {"game": game}}


def _invariant(strategy: Strategy, pairs: Iterable[Pair]) -> Data:
    """The pairs keep their order, which matters for the goal `strong`."""
    states = _States(strategy.arena)
    cells = [
        [strategy.name(owner), 0, states.places(state for state, _ in alike)]
        for owner, alike in groupby(pairs, lambda pair: pair[1])
    ]
    return {"states": states.data, "cells": cells}


class _States:
    """A state is listed when it is first named, after those on the way to it."""

    def __init__(self, arena: AnyArena) -> None:
        self._arena, self._places = arena, {0: 0}
        self.data: Data = {"from": [], "by": []}

    def places(self, states: Iterable[int]) -> list[int]:
        """The places of some states in the list."""
        return list(map(self._place, states))

    def _place(self, state: int) -> int:
        arrivals, places, way = self._arena.arrivals, self._places, [state]
        while way[-1] not in places:
            way.append(arrivals[way[-1] - 1][0])
        for new in reversed(way[:-1]):
            parent, move = arrivals[new - 1]
            places[new] = len(places)
            self.data["from"].append(places[parent])
            self.data["by"].append(move.event if move in self._arena.truthful else list(move))
        return places[state]
