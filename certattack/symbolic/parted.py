"""The real plant beside the shadow, the closed loop as the supervisor was told: all runs of a threat at once.

The loop's own slots are the shadow's. The real plant shares them, but for a few, of which it has copies.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

from certattack.arena.base import parts, reports_of
from certattack.model.threat import Move
from certattack.runtime.options import report
from certattack.symbolic.beliefs import Beliefs
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move as Transition
from certattack.symbolic.reach import Moves, Search, tightened, top
from certattack.symbolic.space import Set, Space, meets, within
from certattack.symbolic.system import Slot

REAL = "real "
"""What the name of a copy starts with."""
Label = tuple[str | None, bool]
"""The event that the attacker sees of a move, and whether it is inserted."""


@dataclass(frozen=True)
class Turn:
    """A move that the attacker lets through: where it does damage, where it is detected, and its step."""

    damages: Set
    halts: Set
    step: Transition

    @cached_property
    def tried(self) -> Set:
        """Where it can occur at all."""
        return self.damages | self.halts | self.step.guard

    def only(self, states: Set) -> Turn:
        """The same, from these states alone."""
        return (
            self
            if states.valid()
            else Turn(self.damages & states, self.halts & states, self.step.only(states))
        )

    def fails(self, doomed: Set) -> Set:
        """Where it is detected, or leads into a set."""
        return self.halts | self.step.pre(doomed)


class Parted:
    """A threat on a valid closed loop.

    Where runs part and events are hidden, the shadow is one of many. It then `drifts` by hidden events of
    its own, which tells what can be reached. With `beliefs` it is all of them, which tells detection too.

    Attributes:
        apart: The real plant's copies.
        reports: For each event the moves in which it really occurs, the truthful one first.
        turns: What each move does.
        free: The moves over which the attacker has no say.
        exact: Whether the supervisor halts just where the shadow cannot follow.
    """

    def __init__(self, loop: Loop, beliefs: Beliefs | None = None) -> None:
        self.loop, self.beliefs, self.problem, self.threat = loop, beliefs, loop.problem, loop.problem.threat
        problem, self._parts = loop.problem, parts(loop.problem)
        self.exact = bool(beliefs) or not (self._parts and problem.unobservable)
        self.apart = {slot: Slot(REAL + slot.name, slot.values, slot.initial) for slot in self._parting()}
        added = (beliefs.beside if beliefs else {}) | {copy: slot for slot, copy in self.apart.items()}
        self.space = space = loop.space.extended(added) if added else loop.space
        self.initial = loop.initial & space.state({slot: slot.initial for slot in added})
        self.real = renaming(space, self.apart.items())
        self.commands = (
            {e: beliefs.some(space, c) for e, c in loop.commands.items()} if beliefs else loop.commands
        )
        self.commanding = cache(self._commanding)
        self.reports = {event: reports_of(problem, event) for event in problem.events}
        self.free = [ms[0] for e, ms in self.reports.items() if len(ms) == 1 and e not in problem.attackable]
        self.drifts = [] if self.exact else loop.hidden.moves
        self._named: dict[str, Move] = {}

    def _parting(self) -> list[Slot]:
        """The slots that forged and hidden events change, and all whose new values depend on those."""
        loop, seeds = self.loop, self.problem.forges | self.problem.unobservable if self._parts else ()
        found = {slot for event in seeds for slot in loop.free[event].writes}
        if self.beliefs:
            found |= {
                slot for move in loop.free.values() for slot in move.writes.keys() & self.beliefs.uncertain
            }
        while fresh := {
            slot
            for slot, read in (loop.dependencies() if found else ())
            if slot not in found and read & found
        }:
            found |= fresh
        return [slot for slot in loop.space.order if slot in found]

    @cached_property
    def turns(self) -> dict[Move, Turn]:
        report("diagrams: building the attacked loop")
        moves = [move for moves in self.reports.values() for move in moves]
        moves += [Move(event, event, inserted=True) for event in sorted(self.threat.inserts)]
        return {move: self._turn(move) for move in moves}

    def _turn(self, move: Move) -> Turn:
        loop, space, real, (event, told, inserted) = self.loop, self.space, self.real, move
        shadow = self._shadow(told if self._parts else event)
        tried, hurts, coasts, writes = space.true, space.false, self.lasting, dict(shadow.writes)
        if not inserted:
            free, command = loop.free[event], self.commands[event]
            tried = real(loop.can[event]) & (space.true if event in self.threat.attackable else command)
            # A run ends at its first damage, so an event that leaves the damage as it is does none.
            hurts = real(
                loop.violates[event]
                if loop.hurts(event) == loop.violates[event] | loop.doomed
                else loop.hurts(event)
            )
            hurts &= space.true if self.apart or self.beliefs else ~command
            coasts = free.afterwards(coasts)
            for slot in free.writes.keys() & self.apart:
                writes[self.apart[slot]] = {
                    value: real(states) for value, states in free.writes[slot].items()
                }
        stuck = tried & ~hurts & ~shadow.guard
        stuck = stuck if meets(stuck, space.true if self.beliefs else loop.search.known) else space.false
        name = event if self.reports[event][0] == move else f"\0{len(self._named)}"
        self._named[name] = move
        step = Transition(
            space, name, tried & ~hurts & shadow.guard, dict(sorted(writes.items(), key=lambda w: w[0].name))
        )
        return Turn((tried & hurts) | (stuck & real(coasts)), stuck & ~real(coasts), step)

    def _shadow(self, told: str | None) -> Transition:
        if told is None:
            return Transition(self.space, "", self.space.true, {})
        return self.beliefs.step(self.space, told) if self.beliefs else self.loop.moves[told]

    @cached_property
    def lasting(self) -> Set:
        """The real states from which the attacker does damage after a halt, in the loop's own slots."""
        events = self.problem.uncontrollable | self.threat.attackable
        return top(*self.loop.drifting(events)) if self.threat.persists else self.space.false

    def move_of(self, step: Transition) -> Move:
        """The move that a step stands for."""
        return self._named[step.event]

    def label(self, move: Move) -> Label | None:
        """What the attacker observes of a move, but for the command; None if it is silent."""
        if move.event in self.threat.observes:
            return move.event, move.inserted
        return (None, False) if self.threat.hears_commands and move.told is not None else None

    def command(self, state: Set) -> frozenset[str]:
        """The controllable events of the command in one state."""
        return frozenset(event for event in self.problem.controllable if meets(state, self.commands[event]))

    def _commanding(self, command: frozenset[str]) -> Set:
        events = sorted(self.problem.controllable)
        return self.space.all(self.commands[e] if e in command else ~self.commands[e] for e in events)

    def really(self, states: Set) -> Set:
        """What the real plant can be in some states, in the loop's own slots."""
        back = renaming(self.space, ((copy, slot) for slot, copy in self.apart.items()))
        return back(states.exists(self.space.cube(self.apart)))

    @cached_property
    def search(self) -> Search:
        """Over the runs of every attacker. Where they stay in the closed loop, it is the loop's own."""
        turns = self.turns
        if not self._parts:
            return self.loop.search
        steps = [turn.step for turn in turns.values()]
        if not self.beliefs:
            return self.searching(self.space, steps, self.initial, self.loop.search.known)
        search = self.searching(
            self.space, steps, self.initial, self.space.true, self.beliefs.lemmas(self.space)
        )
        if self.beliefs.small:
            search.learn(search.everything())
        return search

    @property
    def lemmas(self) -> list[Set]:
        """What is known of all runs, beyond what is known of the closed loop."""
        return self.search.lemmas if self._parts else []

    def searching(
        self, space: Space, steps: Iterable[Transition], initial: Set, known: Set, lemmas: Iterable[Set] = ()
    ) -> Search:
        """A search with these steps, which never leave `known` and the lemmas.

        It starts by finding in which slots the real plant keeps to the shadow.
        """
        drifts = (Transition(space, "\0", move.guard, move.writes) for move in self.drifts)
        search = Search(Moves(space, [*steps, *drifts]), initial)
        search.known = known
        for lemma in lemmas:
            search.learn(lemma)
        for lemma in _inductive(
            search, [states for states in self._agreements if not within(search.known, states)]
        ):
            search.learn(lemma)
        return search

    @cached_property
    def _agreements(self) -> list[Set]:
        space, unsure = self.space, self.beliefs.uncertain if self.beliefs else set()
        same = [
            space.equal(space.cases(s), space.cases(copy))
            for s, copy in self.apart.items()
            if s not in unsure
        ]
        return [*same, *map(self.real, self.beliefs.truths(space) if self.beliefs else ())]

    def run_to(self, search: Search, ends: Mapping[Move, Set]) -> list[Move] | None:
        """A run whose last move is taken from its set. If there is none, the search's lemmas show it."""
        ends = {move: states for move, states in ends.items() if not search.excludes(states)}
        if (string := search.string_to(goal := search.space.any(ends.values()))) is None:
            return None
        return self.ended(
            search.initial, string if search.shortest else tightened(search.initial, string, goal), ends
        )

    def ended(self, state: Set, string: list[Transition], ends: Mapping[Move, Set]) -> list[Move]:
        """A string as moves, with the one that ends it."""
        for step in string:
            state = step.post(state)
        last = next(move for move, states in ends.items() if meets(state, states))
        return [*(self.move_of(step) for step in string if step.event in self._named), last]


def _inductive(search: Search, guesses: list[Set]) -> list[Set]:
    """As many of some sets, which have the initial state, as are together closed."""
    space, moves = search.space, search.moves
    while True:
        known = search.known & space.all(guesses)
        kept = [
            states
            for states in guesses
            if not any(
                meets(moves.moves[i].pre(~states), known) for i in moves.writing(space.support(states))
            )
        ]
        if len(kept) == len(guesses):
            return kept
        guesses = kept


def renaming(space: Space, slots: Iterable[tuple[Slot, Slot]]) -> Callable[[Set], Set]:
    """Turns a set that reads each first slot into one that reads the second."""
    bits, variable = space.bits, space.manager.var
    pairs = [(a, variable(b)) for old, new in slots for a, b in zip(bits(old), bits(new), strict=True)]
    substitution = Set.make_substitution(pairs)
    return lambda states: states.substitute(substitution) if pairs else states
