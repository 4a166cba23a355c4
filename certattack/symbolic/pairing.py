"""Relations between a state and a twin, which is the same state but for a few slots."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move
from certattack.symbolic.reach import Layers, top
from certattack.symbolic.space import NOW, TWIN, Set, meets, within
from certattack.symbolic.system import Slot

_MOST_NODES = 20_000


@dataclass(frozen=True)
class Twins:
    """A relation in which the twin answers every event, with the hidden steps that it takes first."""

    apart: Collection[Slot]
    relation: Set
    before: dict[str, Layers]
    attack: Layers


class Pairing:
    """Steps of a state and its twin. They occur only where the slots that are not `apart` stay shared."""

    def __init__(self, loop: Loop, apart: Collection[Slot]) -> None:
        self.loop, self.space, self.apart = loop, loop.space, apart
        self._renaming = self.space.renaming(apart, NOW, TWIN)
        self.initial = loop.initial & self.twin(loop.initial)
        self._step = cache(self._make_step)

    def twin(self, states: Set) -> Set:
        """The pairs whose twin is one of these states."""
        return states.substitute(self._renaming) if self.apart else states

    @cached_property
    def alike(self) -> Set:
        """The pairs with the same command."""
        return self.space.all(command.equiv(self.twin(command)) for command in self.loop.commands.values())

    def _make_step(self, move: Move, run: bool, twin: bool) -> tuple[Set, Any]:
        space = self.space
        conditions = [move.guard if run else space.true, self.twin(move.guard) if twin else space.true]
        for slot in (slot for slot in move.writes if slot not in self.apart):
            new, now = move.writes[slot], space.cases(slot)
            theirs = {value: self.twin(states) for value, states in new.items()} if twin else now
            conditions.append(space.equal(new if run else now, theirs))
        copied = [
            (bit + TWIN, self.twin(new)) for bit, new in move.assignment if space.slot_at[bit] in self.apart
        ]
        pairs = move.assignment * run + copied * twin
        return space.all(conditions), pairs and Set.make_substitution(pairs)

    def pre(self, move: Move, pairs: Set, *, run: bool, twin: bool) -> Set:
        """From where the move, in the state, the twin or both, leads into `pairs`."""
        guard, substitution = self._step(move, run, twin)
        return guard & (pairs.substitute(substitution) if substitution else pairs)

    def layers(self, goal: Set, needed: Set) -> Layers:
        """Pairs from which the twin's hidden steps lead to the goal; just enough to hold `needed`."""
        layers: Layers = []
        moves, before = (
            [m for m in self.loop.hidden.moves if not m.writes.keys().isdisjoint(self.apart)],
            None,
        )
        while goal != before:
            before = goal
            for move in moves:
                if within(needed, goal):
                    return layers
                if (wider := goal | self.pre(move, goal, run=False, twin=True)) != goal:
                    layers.append((move, goal := wider))
        return layers


def moved_unseen(loop: Loop, slots: Collection[Slot]) -> set[Slot]:
    """The slots that change in a hidden move which changes one of these."""
    return {slot for i in loop.hidden.writing(slots) for slot in loop.hidden.moves[i].writes}


def uncertain(loop: Loop, slots: Iterable[Slot]) -> set[Slot]:
    """These slots, and all whose next values can depend on them."""
    found, space = set(slots), loop.space
    reads = [
        (slot, set().union(*map(space.support, new.values())))
        for move in (loop.search.moves.moves if found else ())
        for slot, new in move.writes.items()
    ]
    while fresh := {slot for slot, read in reads if slot not in found and read & found}:
        found |= fresh
    return found


def twins(loop: Loop, attack: str, apart: Collection[Slot], care: Set, *, local: bool) -> Twins | None:
    """The largest simulation in which the twin repeats the observed events, if it holds at the start.

    It is sound but not complete. The run stays within `care`. A `local` one reads no shared slot.
    """
    pairing, space = Pairing(loop, apart), loop.space
    shared = space.cube(slot for slot in space.order if local and slot not in apart)
    relation, before, layers = space.true, None, dict[str | None, Layers]()

    def answered(event: str | None) -> Set:
        if event is None:
            return pairing.twin(loop.exposing(attack))
        move = loop.moves[event]
        if event in loop.problem.observable:
            return pairing.pre(move, relation & pairing.alike, run=True, twin=True)
        return space.any(pairing.pre(move, relation, run=True, twin=twin) for twin in (False, True))

    while relation != before:
        before = relation
        for event in [None, *loop.problem.events]:
            asked = care & (loop.damaging(attack) if event is None else loop.moves[event].guard)
            layers[event] = pairing.layers(goal := answered(event), relation & asked)
            relation &= asked.imp(top(goal, layers[event])).forall(shared)
            if not meets(relation, pairing.initial) or relation.node_count() > _MOST_NODES:
                return None
            space.tidy()
    first = {event: steps for event, steps in layers.items() if event is not None and steps}
    return Twins(apart, relation, first, layers[None])


def telling(loop: Loop, attack: str, apart: Collection[Slot], reachable: Set) -> Set:
    """The states at ⊤ whose command no state at ⊥ has that differs from them in these slots alone."""
    pairing = Pairing(loop, apart)
    confusable = pairing.twin(reachable & loop.exposing(attack)) & pairing.alike
    return loop.damaging(attack) & reachable & ~confusable.exists(loop.space.cube(apart, TWIN))


def sweeps(loop: Loop) -> int:
    """How often the hidden events need a turn each, in order of their names, to lead wherever they can."""
    pairing, space = Pairing(loop, moved_unseen(loop, loop.space.order)), loop.space
    reaches = space.all(space.equal(space.cases(slot), space.cases(slot, TWIN)) for slot in pairing.apart)
    done = 0
    while True:
        before = reaches
        for event in sorted(loop.problem.unobservable, reverse=True):
            reaches |= pairing.pre(loop.moves[event], reaches, run=True, twin=False)
        if reaches == before:
            return done
        done += 1
