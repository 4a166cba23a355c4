"""What hidden events keep from a supervisor, and automata that estimate it.

An estimate is a diagram over the unknown slots alone. All that the observed events determine stays in the
guards of its edges, and unknown slots that never act together are estimated apart. So the automata grow with
what is hidden, and not with the plant.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from certattack.model.expressions import TRUE, Expr, apply, at
from certattack.model.guarded import Edge, GuardedAutomaton, expressions_of
from certattack.runtime.options import spend
from certattack.supervision.control import Product, closure, slots_of
from certattack.supervision.guards import Guards
from certattack.symbolic.moves import Move
from certattack.symbolic.reach import Moves
from certattack.symbolic.space import Set
from certattack.symbolic.system import Part, Slot


def undetermined(product: Product) -> list[Part]:
    """The parts that move on a hidden event, and those that read or update one of those, and so on."""
    hidden = product.problem.unobservable
    if not hidden:
        return []
    uses = {
        part: part.reads(expressions_of(part.automaton)).union(slots_of([part]), *part.touches.values())
        for part in product.parts
    }
    slots = {slot for event in hidden for slot in product.moves[event].writes}
    while True:
        found = [part for part in product.parts if not slots.isdisjoint(uses[part])]
        written = (p.scope[name] for p in found for edge in p.automaton.edges for name, _ in edge.updates)
        if slots == (more := slots.union(slots_of(found), written)):
            return found
        slots = more


def groups(product: Product, unknown: Sequence[Slot]) -> list[tuple[set[Slot], list[str]]]:
    """The unknown slots that events tie together, each set with the events that concern it."""
    space, found = product.space, [({slot}, list[str]()) for slot in unknown if len(slot.values) > 1]
    for event, move in product.moves.items():
        if slots := (move.touches | space.support(product.tries[event])).intersection(unknown):
            tied = [group for group in found if group[0] & slots]
            found = [group for group in found if not group[0] & slots]
            found.append((slots.union(*(s for s, _ in tied)), [*(e for _, es in tied for e in es), event]))
    return found


@dataclass(frozen=True)
class Estimator:
    """An automaton of estimates, and the `fact` that the unknown slots lie within its current one."""

    automaton: GuardedAutomaton
    fact: Expr


class Estimating:
    """The subset construction for one group of unknown slots.

    Args:
        product: The plant and the specification.
        slots: The group.
        events: Those that read or write the group.
        care: The states of the group and of the determined slots that a supervisor might allow.
    """

    def __init__(self, product: Product, slots: set[Slot], events: Sequence[str], care: Set) -> None:
        self.product, self.space, self.slots, self.care = product, product.space, slots, care
        self.blind = self.space.cube(slots)
        self.rest = self.space.cube(slot for slot in self.space.order if slot not in slots)
        problem = product.problem
        self.hidden = [product.moves[event] for event in events if event not in problem.observable]
        read = {slot for move in self.hidden if move.writes for slot in move.touches}
        stirring = (e for e, move in product.moves.items() if not read.isdisjoint(move.writes))
        self.events = sorted(problem.observable.intersection([*events, *stirring]))
        self.halves = cache(self._halves)

    def estimator(self, name: str, guards: Guards, initial: Set) -> Estimator:
        """The automaton. It blocks an event that the specification refuses in any state of the estimate."""
        space = self.space
        starts = self._starts(initial)
        found = list(starts)
        names, edges = {estimate: f"e{i}" for i, estimate in enumerate(found)}, []
        for estimate in found:
            care = estimate.imp(self.care).forall(self.blind)
            for event in self.events:
                for target, where in self._successors(estimate, event, care):
                    if target not in names:
                        names[target] = f"e{len(found)}"
                        found.append(target)
                    edges.append(Edge(names[estimate], event, names[target], guards.exactly(where)))
            spend("supervisor's estimate", len(found))
            space.tidy()
        states = list(names.values())
        fitting = (
            apply("and", at(name, names[estimate]), guards.between(where, initial & ~where))
            for estimate, where in starts.items()
        )
        return Estimator(
            GuardedAutomaton(
                states[: len(starts)],
                edges,
                initially=apply("or", *fitting) if len(starts) > 1 else TRUE,
                name=name,
                states=states,
                alphabet=self.events,
                marked=states,
                kind="supervisor",
            ),
            apply("or", *(apply("and", at(name, names[each]), guards.exactly(each)) for each in found)),
        )

    def _starts(self, initial: Set) -> dict[Set, Set]:
        """The first estimates, each with its initial states. The supervisor knows which of those holds."""
        space, hidden, starts = self.space, Moves(self.space, self.hidden), dict[Set, Set]()
        relevant = self.slots.union(*(move.touches for move in self.hidden))
        while initial.satisfiable():
            alike = space.state({s: value for s, value in space.pick(initial).items() if s in relevant})
            estimate = closure(hidden, alike, space.true, backwards=False).exists(self.rest)
            starts[estimate] = starts.get(estimate, space.false) | (initial & alike)
            initial &= ~alike
            spend("supervisor's estimate", len(starts))
        return starts

    def _successors(self, estimate: Set, event: str, care: Set) -> Iterator[tuple[Set, Set]]:
        """Each estimate that the event leads to within `care`, and for which determined states it does."""
        own, seen, hidden = self.halves(event)
        after = closure(hidden, own.post(estimate), self.space.true, backwards=False)
        allowed = after.exists(self.blind) & ~(estimate & self.product.refused(event)).exists(self.blind)
        left = care & allowed & after.imp(seen.afterwards(self.care)).forall(self.blind)
        while left.satisfiable():
            known = {slot: value for slot, value in self.space.pick(left).items() if slot not in self.slots}
            target = (after & self.space.state(known)).exists(self.rest)
            where = allowed & after.equiv(target).forall(self.blind)
            yield target, where
            left &= ~where

    def _halves(self, event: str) -> tuple[Move, Move, Moves]:
        """An event's moves of the group and of the rest, and the next hidden moves as seen before it."""
        space, move = self.space, self.product.moves[event]
        own, seen = (
            Move(
                space, event, move.guard, {s: n for s, n in move.writes.items() if (s in self.slots) == side}
            )
            for side in (True, False)
        )

        def later(hidden: Move) -> Move:
            writes = {s: {v: seen.afterwards(c) for v, c in new.items()} for s, new in hidden.writes.items()}
            return Move(space, hidden.event, seen.afterwards(hidden.guard), writes)

        return own, seen, Moves(space, map(later, self.hidden))
