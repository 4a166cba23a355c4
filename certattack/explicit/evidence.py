"""Findings as the plain data of a certificate."""

from __future__ import annotations

from collections.abc import Iterable

from certattack.arena.base import moves_of
from certattack.arena.engine import Data, written
from certattack.arena.strategy import IDLE, Pair
from certattack.explicit.arena import Listed
from certattack.explicit.game import Resilience
from certattack.explicit.judge import Judged
from certattack.model.attacker import Attacker


class Evidence:
    """The evidence. A state is listed when it is first named, after those on the way to it."""

    def __init__(self, arena: Listed) -> None:
        self._arena, self._places = arena, {0: 0}
        self._listed: Data = {"states": []}
        self.data: Data = {"listed": self._listed}

    def add_judgement(self, judged: Judged, attacker: Attacker) -> None:
        """Add the evidence for a judgement."""

        def pairs(listed: Iterable[Pair]) -> list[list[object]]:
            return [
                [self._place(v), None if owner == IDLE else attacker.states[owner]] for v, owner in listed
            ]

        runs, sets = (
            {"run": judged.run, "stuck": judged.stuck},
            {"reached": judged.reached, "trap": judged.trap},
        )
        self.data |= {key: written(moves_of(run)) for key, run in runs.items() if run}
        self._listed |= {key: pairs(listed) for key, listed in sets.items() if listed}

    def add_resilience(self, resilience: Resilience) -> None:
        """Add the evidence that no attacker wins."""
        knowledge, cells = resilience.knowledge, resilience.cells
        number = {k: i for i, k in enumerate(dict.fromkeys([*knowledge.lost, *(k for _, k, _ in cells)]))}
        self._listed["game"] = {
            "knowledge": [list(map(self._place, sorted(knowledge.sets[k]))) for k in number],
            "doomed": list(map(self._place, knowledge.doomed)),
            "lost": [[number[k], event] for k, event in knowledge.lost.items()],
            "cells": [
                [
                    sorted(([list(m), f] for m, f in permits), key=str),
                    number[k],
                    relies,
                    list(map(self._place, states)),
                ]
                for (permits, k, relies), states in cells.items()
            ],
        }

    def _place(self, state: int) -> int:
        way, earlier = [], state
        while earlier not in self._places:
            way.append(earlier)
            earlier = self._arena.arrivals[earlier - 1][0]
        for new in reversed(way):
            parent, move = self._arena.arrivals[new - 1]
            self._listed["states"].append([self._places[parent], list(move)])
            self._places[new] = len(self._places)
        return self._places[state]
