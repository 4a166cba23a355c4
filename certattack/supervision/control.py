"""The plant with its specification on decision diagrams, and the states that a supervisor may allow."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from certattack.model.expressions import Expr
from certattack.model.problem import Damage, Problem
from certattack.runtime.options import report
from certattack.symbolic.moves import Effect, Move, effect, invariant, joined
from certattack.symbolic.order import ordered, ties_of
from certattack.symbolic.reach import Moves
from certattack.symbolic.space import Set, Space, meets
from certattack.symbolic.system import Part, Slot, System


class Product:
    """The plant and the specification in step. Its tables have an entry for each event.

    Attributes:
        listed: Every combination of the components' initial locations and values.
        initial: Those that meet the initialisation predicates and the plant's invariants.
        can: Where the plant can do the event.
        tries: Where it can, or could but for a variable's range.
        moves: Where both do it. The specification's state invariants are not part of that.
        unstoppable: The uncontrollable events, and the hidden ones: a normal supervisor disables neither.
    """

    def __init__(self, problem: Problem) -> None:
        report("synthesis: ordering the variables")
        # The specification is not estimated as a supervisor would be: here nothing is hidden from it.
        system = System(problem.replace(observable=problem.events, damage=Damage(), goal="covert"))
        self.problem, self.plant, self.specification = problem, system.plant, system.supervisor
        self.system = system
        self.parts = self.plant + self.specification
        self.scope = self.parts[-1].scope
        self.space = space = Space(ordered(system.slots, ties_of(self.parts)))
        report("synthesis: building the transitions")
        self.in_plant, self.in_specification = self._effects(self.plant), self._effects(self.specification)
        laws = [(part.reads([part.automaton.invariant]), invariant(space, part)) for part in self.plant]
        self.possible = space.all(states for _, states in laws)
        self.listed = space.all(self._listed(part) for part in self.parts)
        self.initial = self.listed & self.possible & self.initially(self.parts)
        self.can: dict[str, Set] = {}
        self.tries: dict[str, Set] = {}
        self.moves: dict[str, Move] = {}
        for event, done in self.in_plant.items():
            at_risk = (states for slots, states in laws if not slots.isdisjoint(done.move.writes))
            self.can[event] = can = done.move.pre(space.all(at_risk))
            self.tries[event] = can | (done.allowed & space.any(done.overflows.values()))
            self.moves[event] = joined(done.move.only(can), self.in_specification[event].move)
        self.unstoppable = sorted(problem.uncontrollable | problem.unobservable)

    def _listed(self, part: Part) -> Set:
        values = (self.space.among(part.scope[v.name], v.initial) for v in part.automaton.variables)
        return self.space.all([self.space.among(part.slot, part.automaton.initial), *values])

    def initially(self, parts: Iterable[Part]) -> Set:
        """Where the initialisation predicates of some parts hold."""
        return self.space.all(self.space.holds(part.automaton.initially, part.scope) for part in parts)

    def _effects(self, parts: Iterable[Part]) -> dict[str, Effect]:
        takers: dict[str, list[Part]] = {event: [] for event in self.problem.events}
        for part in parts:
            for event in part.edges:
                takers[event].append(part)
        return {event: effect(self.space, some, event) for event, some in takers.items()}

    def refused(self, event: str) -> Set:
        """Where the plant would do an event, and that breaks the specification or a range."""
        return self.tries[event] & ~self.moves[event].guard

    @cached_property
    def unsafe(self) -> Set:
        """Where a state invariant of the specification fails, or an unstoppable event is refused."""
        broken = (~invariant(self.space, part) for part in self.specification)
        return self.space.any([*broken, *map(self.refused, self.unstoppable)])

    @cached_property
    def marked(self) -> Set:
        """The states that every component marks."""
        return self.space.all(map(self.marks, self.parts))

    def marks(self, part: Part) -> Set:
        """The states that a component marks."""
        located = self.space.among(part.slot, sorted(part.automaton.accepting))
        return located & self.space.holds(part.automaton.marking, part.scope)

    @cached_property
    def all_moves(self) -> Moves:
        """The moves of all events."""
        return Moves(self.space, self.moves.values())

    @cached_property
    def unstoppable_moves(self) -> Moves:
        """The moves of the unstoppable events."""
        return Moves(self.space, (self.moves[event] for event in self.unstoppable))


def slots_of(parts: Iterable[Part]) -> list[Slot]:
    """The slots that some parts own."""
    return [slot for p in parts for slot in (p.slot, *(p.scope[v.name] for v in p.automaton.variables))]


def closure(moves: Moves, states: Set, care: Set, *, backwards: bool) -> Set:
    """All that the moves connect with some states, without leaving `care`."""
    before = None
    # Moves that commute need not do so within `care`, so only a whole search that adds nothing ends it.
    while states != before:
        before = states
        for _, states in moves.growing(before, backwards=backwards, care=care):  # noqa: B007
            pass
    return states


@dataclass(frozen=True)
class Lost:
    """No supervisor exists: unstoppable events lead to `states`, which are unsafe or else `blocking`."""

    states: Set
    blocking: bool


def winning(
    product: Product, unknown: Collection[Slot] = (), facts: Sequence[Expr] = (), *, marking: bool
) -> Set | Lost:
    """The largest set of safe states that no unstoppable event leaves, with a marked one always in reach.

    Args:
        product: The plant and the specification.
        unknown: Slots that the supervisor cannot tell. States that differ only there stand or fall together.
        facts: Conditions that hold in every reachable state.
        marking: Whether marked states count.
    """
    space = product.space
    world = space.all([product.possible, *(space.holds(fact, product.scope) for fact in facts)])
    blind = space.cube(unknown)
    good, lost = world, Lost(product.unsafe, blocking=False)
    for turn in count(1):
        bad = lost.states & good
        while bad.satisfiable():
            bad = closure(product.unstoppable_moves, bad, good, backwards=True)
            good &= ~bad
            bad = bad.exists(blind) & good
        if not meets(good, product.initial):
            return lost
        if not marking:
            break
        report(f"synthesis: round {turn}")
        alive = closure(product.all_moves, product.marked & good, good, backwards=True)
        if alive == good:
            break
        lost = Lost(good & ~alive, blocking=True)
    return good
