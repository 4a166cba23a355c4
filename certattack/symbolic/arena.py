"""The arena at any size: a plant is a diagram of one state, and a shadow a set of the closed loop's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice

from certattack.arena.base import SILENT, Arena, Edge, Place, parts
from certattack.arena.strategy import passes
from certattack.model.attacker import Decision
from certattack.model.expressions import Value
from certattack.model.names import quote, show
from certattack.model.threat import Move
from certattack.symbolic.moves import Move as Transition
from certattack.symbolic.parted import Label, Parted
from certattack.symbolic.reach import Moves, descent, top
from certattack.symbolic.space import Set, meets
from certattack.symbolic.system import Slot

_SAMPLE = 4
_MOST_FIRINGS, _MOST_NODES = 4_000, 5_000
"""A trace leaves out the attacker's knowledge once that takes more to compute."""


class Diagrams(Arena[Set, Set]):
    """A shadow is the supervisor's estimate; where it cannot part from the plant, simply their one state."""

    def __init__(self, parted: Parted) -> None:
        self.parted, self.loop = parted, parted.loop
        self._lockstep, initial = not parts(parted.problem), parted.loop.initial
        super().__init__(
            parted.problem, initial, initial if self._lockstep else self.loop.hidden.forwards(initial)
        )
        plant = self.loop.system.plant
        self._variables = {v.name: part.scope[v.name] for part in plant for v in part.automaton.variables}

    def possible(self, plant: Set) -> list[str]:
        return [event for event, states in self.loop.can.items() if meets(plant, states)]

    def step(self, plant: Set, event: str) -> tuple[Set, bool] | None:
        loop = self.loop
        if not meets(plant, loop.can[event]):
            return None
        if meets(plant, loop.violates[event]):
            return loop.plant[event].move.post(plant), True
        after = loop.free[event].post(plant)
        return after, meets(after, loop.doomed)

    def harm(self, plant: Set, event: str) -> str | None:
        loop, system, required = self.loop, self.loop.system, self.loop.requirements[event]
        if not meets(plant, required.move.guard):
            violated = [part for part, allows in required.allows.items() if not meets(plant, allows)]
            return f"the requirement {quote([*violated, *required.allows][0].automaton.name)} is violated"
        after = loop.free[event].post(plant)
        for part in (part for part, states in loop.damage if meets(after, states)):
            if part is None:
                when = self.problem.damage.when
                return f"the condition {quote(when) if isinstance(when, str) else 'for damage'} holds"
            if part in system.plant:
                location = loop.space.pick(after).get(part.slot, part.slot.initial)
                who = show(part.automaton.name) if len(system.plant) > 1 else "the plant"
                return f"{who} reaches the state {quote(str(location))}"
            if part in system.requirements:
                return f"the requirement {quote(part.automaton.name)} is violated"
            listed = part.slot.name.startswith("strings")
            return "this string is listed as damaging" if listed else "the damage automaton marks this string"
        return None

    def coasts(self, plant: Set) -> bool:
        return meets(plant, top(*self.loop.drifting(self.unstoppable)))

    def coasting(self, plant: Set, events: frozenset[str]) -> list[str]:
        loop, string = self.loop, []
        for move in descent(plant, *loop.drifting(events)):
            plant = move.post(plant)
            string.append(move.event)
        if not meets(plant, loop.damaged):
            string.append(next(e for e in sorted(events) if meets(plant, loop.can[e] & loop.violates[e])))
        return string

    def place(self, plant: Set) -> Place:
        return self.place_of(self.loop.space.pick(plant))

    def place_of(self, state: Mapping[Slot, Value]) -> Place:
        """The same, from the slots' values."""
        return Place(
            tuple(str(state.get(part.slot, part.slot.initial)) for part in self.loop.system.plant),
            tuple((name, state.get(slot, slot.initial)) for name, slot in self._variables.items()),
        )

    def sample(self, states: Set) -> tuple[tuple[tuple[str, ...], ...], int | None]:
        """Some of the plant's states in a set, and their number if those are not all."""
        space, slots = self.loop.space, [*(p.slot for p in self.loop.system.plant), *self._variables.values()]
        sample, count = list[tuple[str, ...]](), space.count(states, slots)
        while len(sample) < min(count, _SAMPLE):
            state = space.pick(states)
            states &= ~space.state({slot: state[slot] for slot in slots if slot in state})
            sample.append(self.place_of(state).names(self.problem))
        return tuple(sample), count if count > len(sample) else None

    def supervisor(self, state: int) -> tuple[str, ...]:
        now = self.loop.space.pick(self.states[state][1])
        return tuple(str(now.get(part.slot, part.slot.initial)) for part in self.loop.system.supervisor)

    def knowledge(self, first: Decision) -> _Knowledge:
        return _Knowledge(self, first)

    def _follow(self, shadow: Set, move: Move) -> Set | None:
        if (event := move.event if self._lockstep else move.told) is None:
            return shadow
        if not (after := self.loop.moves[event].post(shadow)).satisfiable():
            return None
        return after if self._lockstep else self.loop.hidden.forwards(after)

    def _command(self, shadow: Set) -> frozenset[str]:
        return self.loop.command(shadow)


class _Knowledge:
    """The states that the attacker holds possible along a run; None once they are too many to compute."""

    def __init__(self, arena: Diagrams, decision: Decision) -> None:
        self._arena, self._parted = arena, (parted := arena.parted)
        self._silent = cache(
            lambda decision: Moves(parted.space, [*self._moves(decision, None), *parted.drifts])
        )
        self._states = self._closed(parted.initial, decision)

    def _moves(self, decision: Decision, label: Label | None) -> Iterator[Transition]:
        parted, arena = self._parted, self._arena
        for move, turn in parted.turns.items():
            if parted.label(move) == label and passes(arena, decision, Edge(move, 0, SILENT, False)):
                anywhere = move.inserted or move.event not in parted.threat.attackable - decision.enable
                yield turn.step if anywhere else turn.step.only(parted.commands[move.event])

    def _closed(self, states: Set, decision: Decision) -> Set | None:
        growing = self._silent(decision).growing(states, backwards=False)
        for move, grown in islice(growing, _MOST_FIRINGS):
            states = grown
            if move and states.node_count() > _MOST_NODES:
                return None
        return None if next(growing, None) else states

    def observe(self, before: Decision, label: int, after: Decision) -> None:
        if (known := self._states) is not None:
            parted, seen = self._parted, self._arena.observations[label]
            moves = self._moves(before, (seen.event, seen.inserted))
            known = parted.space.any(move.post(known) for move in moves)
            self._states = self._closed(
                known & parted.loop.commanding(seen.command) if seen.heard else known, after
            )

    def shown(self) -> tuple[tuple[tuple[str, ...], ...], int | None]:
        return ((), None) if self._states is None else self._arena.sample(self._parted.really(self._states))
