"""The arena, state by state. A plant is the number of a row of the damage model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from itertools import islice

import numpy as np

from certattack.arena.base import SILENT, Arena, Place, parts, spread
from certattack.arena.strategy import passes
from certattack.explicit.loop.arrays import Ints
from certattack.explicit.paper.closed_loop import ClosedLoop, closed_loop
from certattack.model.attacker import Decision
from certattack.model.problem import Problem
from certattack.model.threat import Move
from certattack.runtime.options import spend

_BATCH = 4096


class Listed(Arena[int, int]):
    """A shadow is the supervisor's estimate or, where the two cannot part, simply the closed loop's state."""

    def __init__(self, problem: Problem, loop: ClosedLoop | None = None) -> None:
        super().__init__(problem, 0, 0)
        self.loop = loop or closed_loop(problem)
        self._lockstep = not parts(problem)
        self._rows = [self.loop.damage.initial.astype(np.int32).tobytes()]
        self._plants = {self._rows[0]: 0}
        self._stepped = 0
        self._steps: dict[int, dict[str, tuple[int, bool]]] = {}
        self._coasts: dict[int, bool] = {}
        self._shadows: Callable[[int], dict[str, int]] = cache(self._shadows_after)
        self._command_of: Callable[[tuple[int, ...]], frozenset[str]] = cache(self._issued)

    @cached_property
    def into(self) -> dict[int, list[tuple[int, Move]]]:
        """For each state and end, the states and moves that lead to it."""
        self.explore()
        into = defaultdict(list)
        for state in range(len(self)):
            for edge in self.edges(state).values():
                into[edge.target].append((state, edge.move))
        return into

    def reaching(self, end: int, moves: frozenset[Move] | None = None) -> frozenset[int]:
        """The states from which a run, of these moves only, has this end."""
        found = spread([end], lambda to: (v for v, move in self.into[to] if moves is None or move in moves))
        return frozenset(found[1:])

    def row(self, plant: int) -> Ints:
        """A plant with its monitors, as a row of the damage model."""
        return np.frombuffer(self._rows[plant], np.int32)

    def possible(self, plant: int) -> dict[str, tuple[int, bool]]:
        if plant not in self._steps:
            upcoming = self.states[self._stepped : self._stepped + _BATCH]
            self._stepped += len(upcoming)
            self._step_batch([plant, *(other for other, _ in upcoming)])
        return self._steps[plant]

    def step(self, plant: int, event: str) -> tuple[int, bool] | None:
        return self.possible(plant).get(event)

    def harm(self, plant: int, event: str) -> str | None:
        return self.loop.damage.explain(self.row(plant), self.problem.events.index(event))

    def coasts(self, plant: int) -> bool:
        known, before, waiting = self._coasts, defaultdict(list), dict[int, None]()

        def onward(source: int) -> Iterable[int]:
            if source not in self._steps:
                self._step_batch([source, *islice(waiting, _BATCH)])
            waiting.pop(source, None)
            for event, (target, damaging) in self.possible(source).items():
                if event in self.unstoppable:
                    before[-1 if damaging or known.get(target) else target].append(source)
                    if not damaging and target not in known:
                        if target not in self._steps:
                            waiting[target] = None
                        yield target

        if plant not in known:
            known.update(dict.fromkeys(spread([plant], onward), False))
            known.update(dict.fromkeys(spread([-1], before.__getitem__)[1:], True))
        return known[plant]

    def coasting(self, plant: int, events: frozenset[str]) -> list[str]:
        strings = {plant: list[str]()}
        for source in (found := [plant]):
            for event, (target, damaging) in self.possible(source).items():
                if event in events and damaging and self.harm(source, event):
                    return [*strings[source], event]
                if event in events and target not in strings:
                    strings[target] = [*strings[source], event]
                    found.append(target)
        raise AssertionError("no such string leads to harm")

    def place(self, plant: int) -> Place:
        damage, row = self.loop.damage, self.row(plant)
        return Place(damage.locations(row), damage.values(row))

    def supervisor(self, state: int) -> tuple[str, ...]:
        return self.loop.supervisor.names(self._supervising(self.states[state][1]))

    def knowledge(self, first: Decision) -> _Knowledge:
        return _Knowledge(self, first)

    def known(self, states: Iterable[int], decision: Decision) -> frozenset[int]:
        """Some states, and all to which a decision lets moves lead with no observation."""
        return frozenset(spread(states, lambda state: self.observed([state], decision, SILENT)))

    def observed(self, states: Iterable[int], decision: Decision, label: int) -> list[int]:
        """The states to which a decision lets one move with this label lead."""
        edges = (edge for state in states for edge in self.edges(state).values() if edge.label == label)
        return [edge.target for edge in edges if edge.target >= 0 and passes(self, decision, edge)]

    def _follow(self, shadow: int, move: Move) -> int | None:
        event = move.event if self._lockstep else move.told
        return shadow if event is None else self._shadows(shadow).get(event)

    def _shadows_after(self, shadow: int) -> dict[str, int]:
        table = self.loop.graph.table if self._lockstep else self.loop.estimates.table
        return {e: to for e, to in zip(self.problem.events, table[shadow].tolist(), strict=True) if to >= 0}

    def _supervising(self, shadow: int) -> Ints:
        loop = self.loop
        row: Ints = (
            loop.graph.rows[shadow, loop.damage.width :] if self._lockstep else loop.estimates.rows[shadow]
        )
        return row

    def _command(self, shadow: int) -> frozenset[str]:
        return self._command_of(tuple(self._supervising(shadow).tolist()))

    def _issued(self, row: tuple[int, ...]) -> frozenset[str]:
        [flags] = self.loop.supervisor.commands(np.array([row]))
        return frozenset(self.problem.events[event] for event in np.flatnonzero(flags))

    def _step_batch(self, plants: Iterable[int]) -> None:
        """Step a plant with those that will be wanted next: the damage model works on frontiers."""
        batch = [plant for plant in dict.fromkeys(plants) if plant not in self._steps]
        damage, events = self.loop.damage, self.problem.events
        rows = np.frombuffer(b"".join(self._rows[number] for number in batch), np.int32)
        source, event, after = damage.step(rows.reshape(len(batch), -1))
        steps: list[dict[str, tuple[int, bool]]] = [{} for _ in batch]
        after = np.ascontiguousarray(after, np.int32)
        for i, e, row, bad in zip(
            source.tolist(), event.tolist(), after, damage.damaging(after).tolist(), strict=True
        ):
            if (target := self._plants.setdefault(key := row.tobytes(), len(self._rows))) == len(self._rows):
                self._rows.append(key)
            steps[i][events[e]] = target, bad
        self._steps.update(zip(batch, steps, strict=True))
        self._entries += after.size
        spend("attacked loop", len(self._steps), self._entries)


class _Knowledge:
    """The states that an attacker holds possible, given its own decisions."""

    def __init__(self, arena: Listed, first: Decision) -> None:
        self._arena, self._states = arena, arena.known([0], first)

    def observe(self, before: Decision, label: int, after: Decision) -> None:
        self._states = self._arena.known(self._arena.observed(self._states, before, label), after)

    def shown(self) -> tuple[tuple[tuple[str, ...], ...], None]:
        arena = self._arena
        plants = sorted({arena.plant(state) for state in self._states})
        return tuple(dict.fromkeys(arena.loop.damage.names(arena.row(plant))[0] for plant in plants)), None
