"""The real plant beside the shadow, a closed loop that does what the supervisor is told.

The loop's own slots are the shadow's. The real plant shares them, but for a few, of which it has copies.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from functools import cache, cached_property

from certattack.arena.base import parts
from certattack.model.attacker import WAIT, Attacker, Decision
from certattack.model.problem import Problem
from certattack.runtime.options import report
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move
from certattack.symbolic.order import ordered, ties_of
from certattack.symbolic.reach import Moves, Search, tightened
from certattack.symbolic.space import Cases, Set, Space, meets
from certattack.symbolic.system import DUMP, Slot, System

Pair = tuple[str | None, str | None]
"""The event of the real plant, and that of the shadow. With None, that one stands still."""
REAL = "real "
"""What the name of a copy starts with."""
_MOST_AHEAD = 30_000
"""How many nodes the look along an attacker's own moves may handle."""


class Parted:
    """A problem's diagrams, with room for the real plant and for the state of one attacker."""

    def __init__(self, problem: Problem, attacker: Attacker | None = None) -> None:
        system = System(problem)
        order = ordered(system.slots, ties_of(system.parts))
        supervising = ("supervisor", "estimate")
        self._copies = {
            slot: Slot(REAL + slot.name, slot.values, slot.initial)
            for slot in (order if parts(problem) else ())
            if not slot.name.startswith(supervising)
        }
        order = [own for slot in order for own in (slot, self._copies.get(slot)) if own]
        self.owner = attacker and Slot(
            "attacker", (*attacker.states, DUMP), attacker.states[attacker.initial]
        )
        self.space = Space([self.owner, *order] if self.owner else order)
        self.problem, self.loop = problem, Loop(problem, system, self.space)
        self.move = cache(self._move)

    @cached_property
    def apart(self) -> dict[Slot, Slot]:
        """The copies of the slots that forged and hidden events change, and of all that depend on those."""
        free, space, problem = self.loop.free, self.space, self.problem
        seeds = problem.forges | problem.unobservable if self._copies else ()
        found = {slot for event in seeds for slot in free[event].writes}
        reads = [
            (slot, set().union(*map(space.support, new.values())))
            for move in (free.values() if found else ())
            for slot, new in move.writes.items()
        ]
        while fresh := {slot for slot, read in reads if slot not in found and read & found}:
            found |= fresh
        return {slot: copy for slot, copy in self._copies.items() if slot in found}

    @cached_property
    def initial(self) -> Set:
        """The initial state of both."""
        return self.loop.initial & self.real(self.loop.initial)

    @cached_property
    def real(self) -> Callable[[Set], Set]:
        """Turns a set of the loop's states into those in which the real plant is in it."""
        return self._renaming(self.apart.items())

    def really(self, states: Set) -> Set:
        """What the real plant can be in some states, in the loop's own slots."""
        back = self._renaming((copy, slot) for slot, copy in self.apart.items())
        return back(states.exists(self.space.cube(self.apart)))

    def _renaming(self, slots: Iterable[tuple[Slot, Slot]]) -> Callable[[Set], Set]:
        bits, variable = self.space.bits, self.space.manager.var
        pairs = [(a, variable(b)) for old, new in slots for a, b in zip(bits(old), bits(new), strict=True)]
        substitution = Set.make_substitution(pairs)
        return lambda states: states.substitute(substitution) if pairs else states

    def pairs(self, *, lockstep: bool) -> list[Pair]:
        """All the moves. In lockstep the shadow has no hidden events but those that it repeats."""
        problem = self.problem
        hidden, swaps = sorted(problem.unobservable), sorted(problem.replaces)
        found: list[Pair] = [(event, event) for event in sorted(problem.observable)]
        found += [(event, told) for event in swaps for told in swaps if told != event]
        found += [(event, None) for event in sorted(problem.erases) + hidden]
        found += [(None, event) for event in sorted(problem.inserts)]
        return found + [(event if lockstep else None, event) for event in hidden]

    def _move(self, pair: Pair, lockstep: bool) -> Move:
        """A move, whatever the command and the attacker. Its name is the pair, in JSON."""
        loop, (event, told) = self.loop, pair
        guard, writes = self.space.true, dict[Slot, Cases]()
        if told is not None:
            guard, writes = loop.moves[told].guard, dict(loop.moves[told].writes)
        if event is not None:
            guard &= self.real(loop.free[event].guard)
            if lockstep and told is None and event not in self.problem.observable:
                guard &= ~loop.moves[event].guard
            for slot, new in loop.free[event].writes.items():
                if slot in self.apart:
                    writes[self.apart[slot]] = {value: self.real(states) for value, states in new.items()}
        return Move(self.space, json.dumps(pair), guard, writes)

    def lets(self, decision: Decision | None, pair: Pair) -> Set:
        """Where a decision lets a move through; for None, where some decision does."""
        (event, told), problem, yes, no = pair, self.problem, self.space.true, self.space.false
        if event is None:
            return (
                yes if decision is None or told in decision.insert or told not in problem.observable else no
            )
        if decision is None:
            return yes if event in problem.attackable else self.loop.commands[event]
        if event in problem.observable and dict(decision.rewrite).get(event, event) != told:
            return no
        return (
            yes
            if event in decision.enable
            else no
            if event in decision.disable
            else self.loop.commands[event]
        )

    def label(self, pair: Pair) -> tuple[str | None, bool] | None:
        """The event that the attacker sees of a move, and whether it is inserted; None if it is silent."""
        (event, told), problem = pair, self.problem
        if event is None:
            return (told, True) if told in problem.observable else None
        if event in problem.observes:
            return event, False
        return (None, False) if problem.hears_commands and told in problem.observable else None


class Runs:
    """The runs of the attacker that `parted` has room for or, with none given, those of every attacker."""

    def __init__(self, parted: Parted, attacker: Attacker | None, *, lockstep: bool) -> None:
        report("diagrams: building the attacked loop")
        self._parted, self._attacker, space = parted, attacker, parted.space
        self._holding: dict[Decision | None, Set] = {None: space.true}
        initial = parted.initial
        if attacker and (owner := parted.owner):
            initial, self._holding = initial & space.cases(owner)[owner.initial], {}
            for here, decision in zip(space.cases(owner).values(), (*attacker.decisions, WAIT), strict=True):
                self._holding[decision] = self._holding.get(decision, space.false) | here
        lets = {pair: self._lets(pair) for pair in parted.pairs(lockstep=lockstep)}
        self._lets_through = {pair: states for pair, states in lets.items() if states.satisfiable()}
        moves = (self._observing(p, parted.move(p, lockstep).only(s)) for p, s in self._lets_through.items())
        self.search = Search(Moves(space, moves), initial)
        self.search.known = parted.loop.search.known

    def _lets(self, pair: Pair) -> Set:
        parted = self._parted
        return parted.space.any(
            here & parted.lets(decision, pair) for decision, here in self._holding.items()
        )

    def _observing(self, pair: Pair, move: Move) -> Move:
        """The move, with the attacker's step at it."""
        parted, attacker, owner = self._parted, self._attacker, self._parted.owner
        if not (attacker and owner and (label := parted.label(pair))):
            return move
        space, here = parted.space, parted.space.cases(owner)
        targets = dict.fromkeys(attacker.states, space.false)
        for state, name in enumerate(attacker.states):
            for number, target in attacker.moves(state):
                if ((seen := attacker.observations[number]).event, seen.inserted) == label:
                    heard = (
                        move.afterwards(parted.loop.commanding(seen.command)) if seen.heard else space.true
                    )
                    targets[attacker.states[target]] |= here[name] & heard
        targets[DUMP] = ~space.any(targets.values())
        return Move(space, move.event, move.guard, {**move.writes, owner: targets})

    def _tried(self, pair: Pair) -> Set:
        lets, event = self._lets_through[pair], pair[0]
        return lets if event is None else lets & self._parted.real(self._parted.loop.can[event])

    def to_damage(self) -> list[Pair] | None:
        """A run that does damage, perhaps before its end. If there is none, the lemmas show it."""
        parted, loop = self._parted, self._parted.loop
        doomed = parted.real(loop.doomed)
        hurts = cache(lambda event: parted.real(loop.hurts(event)) & ~doomed)
        ends: dict[Pair | None, Set] = {
            pair: self._tried(pair) & hurts(pair[0]) for pair in self._lets_through if pair[0] is not None
        }
        return self._run(ends | {None: doomed})

    def to_halt(self) -> list[Pair] | None:
        """A run whose last move the shadow cannot follow. If there is none, the lemmas show it."""
        loop = self._parted.loop
        told = ((pair, pair[1]) for pair in self._lets_through if pair[1] in loop.problem.observable)
        return self._run({pair: self._tried(pair) & ~loop.moves[str(event)].guard for pair, event in told})

    def _while_moving(self, goal: Set) -> list[Move] | None:
        """A string to the goal, if a short look finds one among the runs in which the attacker has moves."""
        space, owner, moves = self._parted.space, self._parted.owner, self.search.moves.moves
        if not (self._attacker and owner):
            return None
        rings, fresh, spent = [self.search.initial], ~space.cases(owner)[DUMP], 0
        while not meets(ring := rings[-1], goal):
            if not ring.satisfiable() or (spent := spent + ring.node_count()) > _MOST_AHEAD:
                return None
            fresh &= ~ring
            rings.append(space.any(move.post(ring) for move in moves) & fresh)
        states, string = rings.pop() & goal, []
        for ring in reversed(rings):
            state = space.state(space.pick(states))
            string.append(next(move for move in moves if meets(move.pre(state), ring)))
            states = string[-1].pre(state) & ring
        return string[::-1]

    def _run(self, ends: dict[Pair | None, Set]) -> list[Pair] | None:
        search, space = self.search, self._parted.space
        if (string := self._while_moving(space.any(ends.values()))) is None:
            ends = {pair: states for pair, states in ends.items() if not search.excludes(states)}
            if (string := search.string_to(goal := space.any(ends.values()))) is None:
                return None
            string = string if search.shortest else tightened(search.initial, string, goal)
        state = search.initial
        for move in string:
            state = move.post(state)
        last = next(pair for pair, states in ends.items() if meets(state, states))
        return [tuple(json.loads(move.event)) for move in string] + ([last] if last else [])
