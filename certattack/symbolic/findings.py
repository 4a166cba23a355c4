"""What the game and the judge find, as evidence. docs/proofs-factored.md has its form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from certattack.arena.engine import Data, Finding, written
from certattack.model.attacker import Observation
from certattack.model.certificate import Judgement
from certattack.model.threat import Move
from certattack.symbolic.conditions import spelt
from certattack.symbolic.evidence import Predicates
from certattack.symbolic.game import Loss
from certattack.symbolic.judge import Attacked
from certattack.symbolic.knowledge import Permits
from certattack.symbolic.parted import Parted
from certattack.symbolic.reach import Layers, Search, descent, top
from certattack.symbolic.simplify import simplest
from certattack.symbolic.space import Set, Space
from certattack.symbolic.system import DUMP
from certattack.symbolic.twins import Twins
from certattack.symbolic.validate import Determined


class Findings:
    """Each of its methods ends the work on one threat, and writes all that is known by then."""

    def __init__(self, parted: Parted, determined: Determined | None) -> None:
        self._parted, self._loop, self._determined = parted, parted.loop, determined

    def _predicates(self, space: Space) -> Predicates:
        predicates, beliefs = Predicates(self._loop, self._determined, space), self._parted.beliefs
        predicates.data["apart"] = sorted(slot.name for slot in self._parted.apart)
        if beliefs:
            predicates.data["beliefs"] = [
                {
                    "slots": [slot.name for slot in group.slots],
                    "members": [
                        [None if value == DUMP else value for value in member] for member in group.bits
                    ],
                }
                for group in beliefs.groups
            ]
        return predicates

    def innocuous(self) -> Finding:
        """That no run does damage, once the search for one has failed."""
        predicates = self._predicates(self._parted.space)
        return Finding(
            {"factored": predicates.data | {"safe": predicates.refs(self._parted.lemmas)}}, "resilient"
        )

    def damaging(self, run: Sequence[Move]) -> Finding:
        """That an attacker which need not hide is successful."""
        predicates = self._predicates(self._parted.space)
        if not self._parted.exact:
            estimates = self._estimates(run)
            predicates.data["drifts"] = self._drifts(run, estimates)
            if self._parted.threat.persists and not estimates[-1].satisfiable():
                predicates.data["estimates"] = predicates.refs(estimates[:-1])
        return Finding({"run": written(run), "factored": predicates.data}, judgement="successful")

    def _estimates(self, run: Sequence[Move]) -> list[Set]:
        """The supervisor's estimate at the start, and after each event that it is told of."""
        loop = self._loop
        estimates = [loop.hidden.forwards(loop.initial)]
        for told in (move.told for move in run if move.told is not None):
            estimates.append(loop.hidden.forwards(loop.moves[told].post(estimates[-1])))
        return estimates

    def _drifts(self, run: Sequence[Move], estimates: Sequence[Set]) -> list[list[str]]:
        """Before each move but the last, the hidden events by which one shadow follows it."""
        loop, ways = self._loop, []
        goal, told = loop.space.true, [move.told for move in run[:-1] if move.told is not None]
        for event, estimate in reversed(list(zip(told, estimates, strict=False))):
            goal = loop.moves[event].pre(goal) & estimate
            ways.append((goal, loop.hidden.layers(goal, estimate)))
            goal = top(*ways[-1])
        state, drifts = loop.initial, list[list[str]]()
        for move in run[:-1]:
            hidden = [] if move.told is None else descent(state, *ways.pop())
            for step in [] if move.told is None else [*hidden, loop.moves[move.told]]:
                state = step.post(state)
            drifts.append([step.event for step in hidden])
        return drifts

    def judged(self, attacked: Attacked, damaging: Sequence[Move] | None = None) -> Finding:
        """The judgement of an attacker. `damaging` is one of its runs, if that is known."""
        threat = self._parted.threat
        if threat.hides and (run := attacked.to_halt()):
            return Finding(self._about(attacked, run, ())[1], judgement="exposed")
        if not (damaging := damaging or attacked.to_damage()):
            run = attacked.to_halt()
            judgement: Judgement = "exposed" if run else "harmless"
            return Finding(
                self._about(attacked, run, ("safe",) if run else ("safe", "covert"))[1], judgement=judgement
            )
        if not threat.perseveres:
            return Finding(
                self._about(attacked, damaging, ("covert",) if threat.hides else ())[1],
                judgement="successful",
            )
        goal, layers = attacked.live()
        stuck = attacked.search.string_to(~top(goal, layers))
        predicates, evidence = self._about(attacked, damaging, ("covert",))
        lean = _leaning(predicates, attacked.search)
        if stuck is None:
            predicates.data["live"] = self._layers(lean, layers)
            return Finding(evidence, judgement="successful")
        predicates.data["trap"] = [lean(~top(goal, layers))]
        return Finding(evidence | {"stuck": written(map(self._parted.move_of, stuck))}, judgement="blocking")

    def _about(
        self, attacked: Attacked, run: Sequence[Move] | None, keys: Sequence[str]
    ) -> tuple[Predicates, Data]:
        """The evidence with a run, and with the attacked loop's invariant under some keys."""
        predicates = self._predicates(attacked.space)
        if keys:
            lemmas = predicates.refs([*self._parted.lemmas, *attacked.search.lemmas])
            for name, slot in attacked.mirrors.items():
                lemmas.append(predicates.equality(f"attacker: {name}", slot, list(map(spelt, slot.values))))
            predicates.data |= dict.fromkeys(keys, lemmas)
        return predicates, {"factored": predicates.data} | ({"run": written(run)} if run else {})

    def _layers(self, lean: Callable[[Set], int], layers: Layers) -> list[Any]:
        return [[list(self._parted.move_of(step)), lean(states)] for step, states in layers]

    def lost(self, loss: Loss) -> Finding:
        """That no attacker wins."""
        twins = loss.failure and Twins(loss.failure)
        predicates = self._predicates(self._parted.space)
        number = (
            {twin: i for i, twin in enumerate(dict.fromkeys(t for ts in twins.of.values() for t in ts))}
            if twins
            else {}
        )

        lean = _leaning(predicates, self._parted.search)

        def numbers(sets: Iterable[Set]) -> list[int]:
            return sorted({number[twin] for twin in sets})

        game: Data = {
            "invariant": predicates.refs(self._parted.lemmas),
            "doomed": [[event, lean(states)] for event, states in loss.doomed],
            "cells": [
                {
                    "holds": list(map(lean, cell.holds)),
                    "permits": _permits(cell.permits),
                    "known": numbers(twins.of[cell.known]) if twins and cell.known else [],
                    "relies": cell.relies,
                }
                for cell in loss.cells
            ],
        }
        if twins and loss.failure:
            game["twins"] = list(map(lean, number))
            game["ways"] = [
                {
                    "twins": numbers(way.twins),
                    "permits": _permits(permits),
                    "seen": seen and _observation(seen),
                    "to": to and number[to],
                    "layers": self._layers(lean, way.layers),
                }
                for (permits, seen, to), way in twins.ways.items()
            ]
            game["lost"] = [
                [numbers(twins.of[known]), why if isinstance(why, str) else number[why]]
                for known, (why, _) in loss.failure.knowledge.lost.items()
            ]
        return Finding({"factored": predicates.data | {"game": game}}, "resilient")


def _leaning(predicates: Predicates, search: Search) -> Callable[[Set], int]:
    """Gives a predicate that is right in the states that are known, and reads few slots.

    The solver is slow to see that two large diagrams are alike, and most sets differ in a few slots only.
    """
    space, known = search.space, search.known
    return cache(lambda states: predicates.ref(simplest(space, known & states, known & ~states)))


def _permits(permits: Permits) -> list[Any]:
    return sorted(([list(move), forced] for move, forced in permits), key=str)


def _observation(seen: Observation) -> Data:
    return {
        "event": seen.event,
        "command": sorted(seen.command) if seen.heard else None,
        "inserted": seen.inserted,
    }
