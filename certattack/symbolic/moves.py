"""What an event does to the slots, as `model.stepping` defines it, and sets of states before and after."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from oxidd.util import BooleanOperator

from certattack.model.expressions import TRUE
from certattack.model.guarded import Edge
from certattack.symbolic.space import NEXT, NOW, Cases, Set, Space, meets
from certattack.symbolic.system import Part, Slot

_SIMPLE_NODES = 100


@dataclass(frozen=True, eq=False)
class Move:
    """An event: where it occurs and, there, the new values of the slots that it changes."""

    space: Space
    event: str
    guard: Set
    writes: Mapping[Slot, Cases]

    @cached_property
    def relation(self) -> Set:
        """The pairs of a state and the next values of the slots that it changes."""
        space = self.space
        return space.all(
            [self.guard, *(space.equal(new, space.cases(s, NEXT)) for s, new in self.writes.items())]
        )

    @cached_property
    def touches(self) -> set[Slot]:
        """The slots that it reads or writes."""
        return self.space.support(self.relation) | self.writes.keys()

    @cached_property
    def assignment(self) -> list[tuple[int, Set]]:
        """The new value of each bit that it changes."""
        pairs = []
        for slot, new in self.writes.items():
            codes = [(slot.codes[value], states) for value, states in new.items()]
            for place, bit in enumerate(reversed(self.space.bits(slot))):
                pairs.append((bit, self.space.any(states for code, states in codes if code >> place & 1)))
        return pairs

    @cached_property
    def _substitution(self) -> Any:
        return Set.make_substitution(self.assignment)

    @cached_property
    def _forwards(self) -> tuple[Set, Any]:
        return self.space.cube(self.writes), self.space.renaming(self.writes, NEXT, NOW)

    @cached_property
    def _backwards(self) -> tuple[Set, Any] | None:
        """None if the new values are simple. Large ones take far longer to put in than the relation does."""
        if sum(new.node_count() for _, new in self.assignment) <= _SIMPLE_NODES:
            return None
        return self.space.cube(self.writes, NEXT), self.space.renaming(self.writes, NOW, NEXT)

    def afterwards(self, states: Set) -> Set:
        """Where it would lead into `states`, whether it occurs there or not."""
        return states.substitute(self._substitution) if self.writes else states

    def pre(self, states: Set) -> Set:
        """Where it occurs and leads into `states`."""
        if self._backwards is None:
            return self.guard & self.afterwards(states)
        new, renaming = self._backwards
        return states.substitute(renaming).apply_exists(BooleanOperator.AND, self.relation, new)

    def post(self, states: Set) -> Set:
        """Where it leads from `states`."""
        if not self.writes:
            return states & self.guard
        old, renaming = self._forwards
        return states.apply_exists(BooleanOperator.AND, self.relation, old).substitute(renaming)

    def only(self, states: Set) -> Move:
        """The same move, from these states alone."""
        return Move(self.space, self.event, self.guard & states, self.writes)


def joined(first: Move, *others: Move) -> Move:
    """Moves of different slots, at once."""
    moves = (first, *others)
    writes = {slot: new for move in moves for slot, new in move.writes.items()}
    return Move(first.space, first.event, first.space.all(move.guard for move in moves), writes)


@dataclass(frozen=True)
class Effect:
    """What a table of parts does on an event. State invariants are not part of it.

    Attributes:
        move: It occurs where it is `allowed`, and the updates agree and stay in range.
        allowed: Every part that has the event has an enabled edge.
        allows: The same for each such part.
        overflows: For each variable, where it would leave its range if the event is allowed.
        overlaps: For each part, where two of its edges are enabled and differ in their effect.
    """

    move: Move
    allowed: Set
    allows: Mapping[Part, Set]
    overflows: Mapping[str, Set]
    overlaps: Mapping[Part, Set]


def effect(space: Space, parts: Iterable[Part], event: str) -> Effect:
    """The effect of an event on parts that run together."""
    allows, overlaps, writes = {}, {}, {}
    updates: dict[str, tuple[Slot, list[Cases]]] = {}
    for part in (part for part in parts if event in part.edges):
        taken, overlap = _taken(space, part, part.edges[event])
        allows[part] = space.any(taken.values())
        if overlap.satisfiable():
            overlaps[part] = overlap
        if len(taken) == 1:  # It is taken wherever the event occurs.
            taken = dict.fromkeys(taken, space.true)
        if any(edge.source != edge.target for edge in taken):
            writes[part.slot] = _gathered(space, ((edge.target, states) for edge, states in taken.items()))
        for edge, states in taken.items():
            for name, expression in edge.updates:
                new = {v: states & where for v, where in space.value(expression, part.scope).items()}
                updates.setdefault(name, (part.scope[name], []))[1].append(new)
    overflows, clashes = {}, []
    for name, (slot, assigned) in updates.items():
        cases, old = _gathered(space, (case for new in assigned for case in new.items())), space.cases(slot)
        changed = space.false
        for states in cases.values():
            clashes.append(changed & states)
            changed |= states
        overflows[name] = space.any(states for value, states in cases.items() if value not in old)
        kept = [] if changed.valid() else [(value, now & ~changed) for value, now in old.items()]
        writes[slot] = _gathered(space, [*(case for case in cases.items() if case[0] in old), *kept])
    allowed = space.all(allows.values())
    guard = allowed & ~space.any([*clashes, *overflows.values()])
    writes = {slot: new for slot, new in writes.items() if len(slot.values) > 1}
    return Effect(Move(space, event, guard, writes), allowed, allows, overflows, overlaps)


def _gathered(space: Space, cases: Iterable[tuple[Any, Set]]) -> Cases:
    found: dict[Any, list[Set]] = {}
    for value, states in cases:
        found.setdefault(value, []).append(states)
    return {value: space.any(sets) for value, sets in found.items()}


def _taken(space: Space, part: Part, edges: Sequence[Edge]) -> tuple[dict[Edge, Set], Set]:
    """Where each edge is the first enabled one, and where a later one would do something else."""
    here, taken, overlap = space.cases(part.slot), dict[Edge, Set](), space.false
    earlier: dict[str, list[Edge]] = {}
    for edge in edges:
        states = here[edge.source]
        if edge.guard is not TRUE:
            states &= space.holds(edge.guard, part.scope)
        for other in earlier.setdefault(edge.source, []):
            if meets(states, taken[other]):
                overlap |= states & taken[other] & ~_alike(space, part, edge, other)
                states &= ~taken[other]
        earlier[edge.source].append(edge)
        taken[edge] = states
    return taken, overlap


def _alike(space: Space, part: Part, one: Edge, other: Edge) -> Set:
    def new(edge: Edge, name: str) -> Cases:
        expression = dict(edge.updates).get(name)
        return space.value(expression, part.scope) if expression else space.cases(part.scope[name])

    names = dict(one.updates + other.updates)
    same = space.all(space.equal(new(one, name), new(other, name)) for name in names)
    return same if one.target == other.target else space.false


def invariant(space: Space, part: Part) -> Set:
    """Where a part's state invariant holds."""
    return space.holds(part.automaton.invariant, part.scope)
