"""The most that can stay of a closed loop if no attacker, however reckless, may do damage.

The closed loop runs in step with the `Memory`, whose position is spelt in slots of its own. The rest is
synthesis: drop the states in which the attacker wins, those from which the supervisor cannot help entering
a dropped one, and those that block. If the memory has no `choices`, what is left is supremal. If it has, a
largest choice is taken each time. No other supervisor then allows more after the first observation at which
the two differ, so the result is maximal.
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from functools import cache, cached_property

from certattack.errors import LimitError
from certattack.model.expressions import atoms
from certattack.model.problem import Problem
from certattack.model.threat import Threat
from certattack.runtime.options import report
from certattack.supervision.control import closure, slots_of
from certattack.supervision.memory import Choice, Memory, Position, hidden_in, rank
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move, invariant
from certattack.symbolic.order import ordered, ties_of
from certattack.symbolic.reach import Moves, Search
from certattack.symbolic.space import Set, Space, meets, within
from certattack.symbolic.system import Part, Slot, System

_BITS = 24
_MOST_ESTIMATES = 500
"""Past so many states of a memory for hidden events alone, a supervisor without one is preferred."""
Options = dict[str, dict[Choice, Move]]
"""For each event, its move for each choice that can follow it, with the largest first."""


class Baseline:
    """A valid closed loop that is to be repaired. It may have several initial states.

    Attributes:
        bits: Slots for the memory's position, above all others.
        hidden: The slots that the observed events may not determine.
        marked: The states that the plant and the supervisor mark.
    """

    def __init__(self, problem: Problem, *, nonblocking: bool) -> None:
        system = System(problem)
        bits = _BITS if problem.forges or problem.unobservable else 0
        self.bits = [Slot(f"memory {i}", (False, True), False) for i in range(bits)]
        self.space = space = Space([*self.bits[::-1], *ordered(system.slots, ties_of(system.parts))])
        self.problem, self.loop, self._nonblocking = problem, Loop(problem, system, space), nonblocking
        self.parts = system.plant + system.supervisor
        self.initial = space.all([self.loop.possible, *map(self._starts, system.parts)])
        self.initial &= space.all(invariant(space, part) for part in system.supervisor)
        self.hidden = hidden_in(self.loop)
        self.marked = space.all(map(self._marks, self.parts))

    def _starts(self, part: Part) -> Set:
        automaton, space = part.automaton, self.space
        values = (space.among(part.scope[v.name], v.initial) for v in automaton.variables)
        located = space.among(part.slot, automaton.initial)
        return space.all([located, *values, space.holds(automaton.initially, part.scope)])

    def _marks(self, part: Part) -> Set:
        automaton = part.automaton
        located = self.space.among(part.slot, sorted(automaton.accepting))
        if any(leaf.data[0] not in part.scope for leaf in atoms([automaton.marking])):
            return located
        return located & self.space.holds(automaton.marking, part.scope)

    @cached_property
    def reachable(self) -> Set:
        """The closed loop's states."""
        report("repair: the closed loop's states")
        return self.loop.search.moves.forwards(self.initial)

    @cached_property
    def marking(self) -> bool:
        """Whether a repair must keep a marked state in reach: it is wanted, and the closed loop does."""
        if not self._nonblocking or within(self.reachable, self.marked):
            return False
        moves, states = self.loop.search.moves, self.reachable
        return closure(moves, self.marked & states, states, backwards=True) == states

    @cached_property
    def starts(self) -> int:
        """The number of its initial states."""
        return self.space.count(self.initial, self.loop.system.slots)

    def count(self, states: Set) -> int:
        """How many states of the plant and the supervisor occur in a set."""
        return self.space.count(states, slots_of(self.parts))


class Restriction:
    """The states and moves that stay, against a threat whose attacker does not mind being noticed.

    Args:
        baseline: The closed loop.
        memory: What the supervisor knows under the threat.
        avoided: More states to keep out of.
        barred: For some controllable events, more states in which to disable them.

    Attributes:
        moves: Those that are chosen. They may lead to states that do not stay.
        enabled: Where the new closed loop does an event.
        initial: Its initial states; none if no supervisor was found.
        reachable: Its states.
        fatal: If there are none, the states whose loss took the last of them.
        exact: Whether it is known to be maximal or, if it is empty, that no supervisor exists.
    """

    def __init__(self, baseline: Baseline, memory: Memory, avoided: Set, barred: Mapping[str, Set]) -> None:
        self.baseline, self.loop, self.space = baseline, baseline.loop, baseline.space
        self.memory, self._avoided, self._barred = memory, avoided, barred
        self._starts = sorted(memory.starts(baseline.initial), key=lambda start: rank(start[0].choice))
        self.enabled = cache(self._enabled)
        self.exact, seeds = True, self._starts[:1] if memory.choices else self._starts
        while True:
            memory.explore(seeds)
            self._lay_out()
            self._solve()
            if not meets(self.reachable, self._open):
                return
            seeds = [(p, self.at(p, self.reachable)) for p in memory.positions if p.edges is None]

    def at(self, position: Position, states: Set) -> Set:
        """The closed loop's states that go with a position in a set."""
        return (states & self.code(position)).exists(self.cube)

    def _lay_out(self) -> None:
        """Spell the memory, as far as it is made, in sets and moves."""
        space, memory, positions = self.space, self.memory, self.memory.positions
        self.bits = self.baseline.bits[: max(len(positions) - 1, 0).bit_length()]
        self.cube, self.code = space.cube(self.bits), cache(self._code)
        self._made = [position for position in positions if position.edges is not None]
        self._open = space.any(self.code(position) for position in positions if position.edges is None)
        self._world = space.any(self.code(p) & p.shadow for p in positions) & self.baseline.reachable
        self._unsafe = self._avoided | ~space.any(self.code(p) & p.safe for p in positions)
        problem = self.loop.problem
        self._offered = space.any(self.code(position) & states for position, states in self._starts)
        self._due = dict.fromkeys(sorted(problem.uncontrollable), ~self._open)
        self._due |= {e: space.any(self.code(p) for p in self._made if e in p.choice) for e in memory.choices}
        self._options: Options = {}
        for event, move in self.loop.moves.items():
            if event in memory.events:
                self._options[event] = self._followed(move)
            elif event in self._due:
                self._options[event] = {
                    Choice(): move.only(self._due[event]) if event in memory.choices else move
                }
            else:
                self._options[event] = {
                    Choice(): move.only(~self.harm(event) & ~self._barred.get(event, space.false))
                }

    def harm(self, event: str) -> Set:
        """Where an event would let the attacker win."""
        harms = [(position, self.memory.harm(position.real, event)) for position in self._made]
        return self.space.any(self.code(position) & harm for position, harm in harms if harm.satisfiable())

    def _code(self, position: Position) -> Set:
        return self.space.state({bit: bool(position.number >> i & 1) for i, bit in enumerate(self.bits)})

    def _followed(self, move: Move) -> dict[Choice, Move]:
        space, event = self.space, move.event
        sources: dict[Choice, dict[Position, list[Set]]] = {}
        for position in self._made:
            if event in position.choice or event not in self.memory.choices:
                for target, where in (position.edges or {})[event]:
                    into = sources.setdefault(target.choice, {})
                    into.setdefault(target, []).append(self.code(position) & where)
        found = {}
        for choice in sorted(sources, key=rank):
            targets = {target.number: space.any(sets) for target, sets in sources[choice].items()}
            writes = dict(move.writes)
            for i, bit in enumerate(self.bits):
                on = space.any(states for number, states in targets.items() if number >> i & 1)
                writes[bit] = {True: on, False: ~on}
            found[choice] = Move(space, event, move.guard & space.any(targets.values()), writes)
        return found

    def _solve(self) -> None:
        space, some, marking = self.space, self.memory.hidden.some, self.baseline.marking
        everything = Moves(space, (move for moves in self._options.values() for move in moves.values()))
        self._good, lost, self.fatal = self._world, self._unsafe, self._unsafe
        self.exact = True
        while True:
            if meets(self._good, self._offered):
                self.fatal = lost
            self._drop(lost)
            report("repair: keeping a marked state in reach" if marking else "repair: the states that stay")
            if marking and (lost := self._good & ~self._alive(everything)).satisfiable():
                continue
            self._choose()
            if not (marking and self.memory.choices and (lost := some(self._unblock())).satisfiable()):
                return

    def _drop(self, lost: Set) -> None:
        """Drop some states, those that look the same, and all from which they cannot be avoided."""
        space, loop, good = self.space, self.loop, self._good
        certain = [] if self.memory.choices else [m for e in self._due for m in self._options[e].values()]
        unstoppable = Moves(space, certain)
        while True:
            good &= ~self.memory.hidden.some(closure(unstoppable, lost & good, good, backwards=True))
            stuck = (
                due & loop.moves[e].guard & ~space.any(m.pre(good) for m in self._options[e].values())
                for e, due in self._due.items()
            )
            if not (lost := space.any(good & states for states in stuck)).satisfiable():
                self._good = good
                return

    def _alive(self, moves: Moves) -> Set:
        good = self._good
        return closure(moves, (self.baseline.marked | self._open) & good, good, backwards=True)

    def _choose(self) -> None:
        """Take the largest choice that stays good, at the start and after each event."""
        space, good = self.space, self._good
        self.initial, left = space.false, space.true
        for position, states in self._starts:
            self.initial |= (taken := self.code(position) & states & left & good)
            left &= ~taken.exists(self.cube)
        self.moves: Options = {}
        for event, moves in self._options.items():
            self.moves[event], left = {}, space.true
            for choice, move in moves.items():
                self.moves[event][choice] = (
                    move.only(left & move.afterwards(good)) if self.memory.choices else move
                )
                left &= ~self.moves[event][choice].guard
        self._reach()

    def _taken(self) -> Moves:
        return Moves(self.space, (move for moves in self.moves.values() for move in moves.values()))

    def _reach(self) -> None:
        self.reachable = closure(self._taken(), self.initial, self._good, backwards=False)

    def _unblock(self) -> Set:
        """Where the largest choices block, take others that lead on. Return what still blocks."""
        alive = self._alive(self._taken())
        while (blocked := self.reachable & ~alive).satisfiable():
            self.exact = False
            for event, moves in self._options.items():
                for choice, move in moves.items():
                    gain = self.memory.hidden.some(move.pre(alive) & self._good & ~alive)
                    taken = {c: other.guard & ~gain for c, other in self.moves[event].items()}
                    taken[choice] |= gain
                    self.moves[event] = {c: other.only(taken[c]) for c, other in moves.items()}
            self._reach()
            before, alive = alive, self._alive(self._taken())
            if alive == before or not within(before, alive):
                return self.reachable & ~alive
        return blocked

    def unpreventable(self) -> list[str] | None:
        """Uncontrollable events that lead from the start to a `fatal` state, if they alone do."""
        events = sorted(self.loop.problem.uncontrollable)
        moves = Moves(self.space, (move for event in events for move in self._options[event].values()))
        string = Search(moves, self._offered).string_to(self.fatal & self._world)
        return None if string is None else [move.event for move in string]

    def steps(self) -> list[Move]:
        """The moves of the new closed loop."""
        return [m.only(m.afterwards(self._good)) for moves in self.moves.values() for m in moves.values()]

    def _enabled(self, event: str) -> Set:
        return self.space.any(move.pre(self._good) for move in self.moves[event].values()) & self.reachable

    @cached_property
    def occurring(self) -> list[Position]:
        """The positions of the new closed loop."""
        return [position for position in self._made if meets(self.code(position), self.reachable)]


def restricted(baseline: Baseline, threat: Threat, avoided: Set | None = None) -> Restriction:
    """The restriction against a threat, which keeps out of the `avoided` states too.

    Hidden events are many in a large model, and mostly have no bearing on the repair. So unless the real
    plant can part from the closed loop, they first count as seen. That stands if no guard needs to see them.
    """
    loop, problem = baseline.loop, baseline.problem
    avoided = baseline.space.false if avoided is None else avoided

    def estimating(most: int | None) -> Restriction:
        return Restriction(baseline, Memory(loop, threat, baseline.hidden, most), avoided, {})

    if threat.forges or not problem.unobservable or threat.attackable & problem.unobservable:
        return estimating(None)
    seeing, barred = Memory(loop, threat, None), dict[str, Set]()
    restriction = Restriction(baseline, seeing, avoided, barred)
    if not (unclear := _unclear(restriction)):
        return restriction
    with contextlib.suppress(LimitError):
        return estimating(_MOST_ESTIMATES)
    while unclear:
        barred |= {event: states | barred.get(event, states) for event, states in unclear.items()}
        unclear = _unclear(restriction := Restriction(baseline, seeing, avoided, barred))
    restriction.exact = False
    return restriction if restriction.initial.satisfiable() else estimating(None)


def _unclear(restriction: Restriction) -> dict[str, Set]:
    """For each event, where it is disabled in one state and not in another that looks the same."""
    found, some = {}, restriction.baseline.hidden.some
    for event in sorted(restriction.loop.problem.controllable):
        on = restriction.enabled(event)
        off = restriction.reachable & restriction.loop.moves[event].guard & ~on
        if (both := some(on) & some(off)).satisfiable():
            found[event] = both
    return found
