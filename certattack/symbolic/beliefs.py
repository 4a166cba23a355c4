"""The supervisor's estimate as slots, for runs that leave a closed loop with hidden events.

The states that fit what the supervisor was told agree on all slots but those of some independent groups.
So the estimate is one bit for each *member*, a value that a group's slots can have together.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count, product

from certattack.arena.base import spread
from certattack.model.expressions import Value
from certattack.runtime.options import spend
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move
from certattack.symbolic.space import Cases, Set, Space, meets
from certattack.symbolic.system import Part, Slot, System

Member = tuple[Value, ...]
_FEW = 20_000
"""The states of a closed loop with no more are worth finding, since fewer members are then left."""
_FEW_MEMBERS = 8
_WEIGHT = 2_000
"""A member costs the time of about this many listed states."""


class Group:
    """Slots that are uncertain together, and a slot of its own for each of their members."""

    def __init__(self, loop: Loop, name: str, slots: list[Slot]) -> None:
        self._space, self.slots = loop.space, slots
        space, self._cube = loop.space, loop.space.cube(slots)
        left = loop.search.view(frozenset(slots)) & loop.search.known
        left = left.exists(space.cube(slot for slot in space.order if slot not in slots))
        self._at: dict[Member, Set] = {}
        while left.satisfiable():
            state = space.pick(left)
            here = self._at[tuple(state[slot] for slot in slots)] = space.state({s: state[s] for s in slots})
            left &= ~here
            spend("supervisor's estimate", len(self._at) * _WEIGHT)
        self._leads = self._hidden_ways(move for move in loop.hidden.moves if move.writes.keys() & slots)
        first = self.closed({tuple(slot.initial for slot in slots): space.true})
        self.bits = {
            member: Slot(f"{name} {i}", (False, True), meets(first.get(member, space.false), loop.initial))
            for i, member in enumerate(self._at)
        }

    def _hidden_ways(self, moves: Iterable[Move]) -> dict[Member, Cases]:
        """For each member, those that hidden events lead to, and for which values of the other slots."""
        leads: dict[Member, Cases] = {member: {} for member in self._at}
        for move, member in product(moves, self._at):
            leads[member] = self._joined(
                [*leads[member].items(), *self._targets(member, self.at(member, move.guard), move)]
            )
        for middle, member in product(leads, leads):
            if middle in (row := leads[member]):
                leads[member] = self._joined(
                    [*row.items(), *((to, row[middle] & s) for to, s in leads[middle].items())]
                )
        return leads

    def at(self, member: Member, states: Set) -> Set:
        """What is left of a set where the group has this value."""
        return (states & self._at[member]).exists(self._cube)

    def _targets(self, member: Member, where: Set, move: Move) -> Iterator[tuple[Member, Set]]:
        if where.satisfiable():
            new = (
                move.writes.get(slot, {value: self._space.true})
                for slot, value in zip(self.slots, member, strict=True)
            )
            left = (
                [(v, rest) for v, s in cases.items() if (rest := self.at(member, s)).satisfiable()]
                for cases in new
            )
            for chosen in product(*left):
                if (target := tuple(value for value, _ in chosen)) in self._at:
                    yield target, self._space.all([where, *(states for _, states in chosen)])

    def _joined(self, cases: Iterable[tuple[Member, Set]]) -> Cases:
        found: Cases = {}
        for member, states in cases:
            found[member] = found.get(member, self._space.false) | states
        return found

    def closed(self, possible: Cases, move: Move | None = None) -> Cases:
        """With all that hidden events lead to, perhaps with the other slots as a move leaves them."""
        further = (
            (to, where & (move.afterwards(states) if move else states))
            for member, where in possible.items()
            for to, states in self._leads[member].items()
        )
        return self._joined([*possible.items(), *further])

    def lemmas(self, space: Space) -> list[Set]:
        """Some member is possible, and so is all that hidden events lead to."""
        possible = {member: space.cases(bit)[True] for member, bit in self.bits.items()}
        closed = (states.imp(possible[member]) for member, states in self.closed(possible).items())
        return [space.any(possible.values()), *(lemma for lemma in closed if not lemma.valid())]

    def after(self, sources: Mapping[Member, Set], move: Move) -> Cases:
        """The members that are possible after a move, which occurs in all the sources."""
        targets = (
            target for member, where in sources.items() for target in self._targets(member, where, move)
        )
        return self.closed(self._joined(targets), move)

    def occurring(self, space: Space, moves: Sequence[Move]) -> Set:
        """The values of the bits that these moves can bring about, whatever the other slots hold.

        Among all their values, a move that shuffles many bits would have a huge diagram.
        """
        if len(self.bits) <= _FEW_MEMBERS:
            return space.true
        guards = [{member: self.at(member, move.guard) for member in self.bits} for move in moves]

        def successors(estimate: frozenset[Member]) -> Iterator[frozenset[Member]]:
            for move, guard in zip(moves, guards, strict=True):
                regions = {frozenset[Member](): space.true}
                for member, where in self.after({m: guard[m] for m in estimate}, move).items():
                    split = ((some | {member}, rest & where) for some, rest in regions.items())
                    halves = [*split, *((some, rest & ~where) for some, rest in regions.items())]
                    regions = {some: rest for some, rest in halves if rest.satisfiable()}
                yield from filter(None, regions)
            spend("supervisor's estimate", next(counted) * len(self.bits))

        counted = count(1)
        found = spread([frozenset(member for member, bit in self.bits.items() if bit.initial)], successors)
        return space.any(space.state({bit: m in some for m, bit in self.bits.items()}) for some in found)


class Beliefs:
    """The shadow that is the whole estimate. The groups' own slots stand still, and nothing reads them."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self.small = loop.search.exceeds(_FEW) is None
        if self.small:
            loop.search.learn(loop.search.everything())
        self._known, self._occurring = list(loop.search.lemmas), cache(self._find_occurring)
        grouped = ([slot for slot in loop.space.order if slot in group] for group in _groups(loop.system))
        self.groups = [Group(loop, f"belief {i}", slots) for i, slots in enumerate(filter(None, grouped))]
        self.uncertain = {slot for group in self.groups for slot in group.slots}
        self.beside: dict[Slot, Slot | None] = {
            bit: group.slots[-1] for group in self.groups for bit in group.bits.values()
        }

    def lemmas(self, space: Space) -> list[Set]:
        """What is known of every estimate. All its states meet the closed loop's lemmas."""
        occurring = {group: self._occurring(space, group) for group in self.groups}
        found = [occurring[group] & lemma for group in self.groups for lemma in group.lemmas(space)]
        for lemma in self._known:
            read = space.support(lemma)
            for group in (group for group in self.groups if read.intersection(group.slots)):
                each = (space.cases(bit)[True].imp(group.at(m, lemma)) for m, bit in group.bits.items())
                lemma = space.all(occurring[group] & states for states in each)
            found.append(lemma)
        return found

    def truths(self, space: Space) -> list[Set]:
        """For each group, that the values of its own slots are possible. Mostly the real plant's are."""
        physical, found = {slot for move in self._loop.free.values() for slot in move.writes}, []
        for group in self.groups:
            occurring, terms = self._occurring(space, group), []
            for member, bit in group.bits.items():
                values = {s: value for s, value in zip(group.slots, member, strict=True) if s in physical}
                terms.append(space.state({bit: True, **values}) & occurring)
            found.append(space.any(terms))
        return found

    def _sources(self, space: Space, group: Group, states: Set) -> Cases:
        """The members that are possible, and with which a product of sets can hold."""
        own = states.exists(space.cube(self.uncertain.difference(group.slots)))
        return {member: space.cases(bit)[True] & group.at(member, own) for member, bit in group.bits.items()}

    def some(self, space: Space, states: Set) -> Set:
        """Where some state of the estimate is in a set, which must treat the groups independently."""
        read = space.support(states)
        factors = [
            space.any(self._sources(space, g, states).values())
            for g in self.groups
            if read.intersection(g.slots)
        ]
        return space.all(factors or [states])

    def _changes(self, move: Move, group: Group) -> bool:
        near = (hidden.writes for hidden in self._loop.hidden.moves if hidden.touches & move.writes.keys())
        return not move.touches.union(*near).isdisjoint(group.slots)

    def _find_occurring(self, space: Space, group: Group) -> Set:
        moves = (self._loop.moves[event] for event in sorted(self._loop.problem.observable))
        return group.occurring(space, [move for move in moves if self._changes(move, group)])

    def step(self, space: Space, told: str) -> Move:
        """The estimate's move at an event."""
        move = self._loop.moves[told]
        writes = {slot: new for slot, new in move.writes.items() if slot not in self.uncertain}
        for group in (group for group in self.groups if self._changes(move, group)):
            occurring = self._occurring(space, group)
            after = group.after(self._sources(space, group, move.guard), move)
            for member, bit in group.bits.items():
                possible = after.get(member, space.false) & occurring
                writes[bit] = {True: possible, False: ~possible}
        return Move(space, told, self.some(space, move.guard), writes)


def _groups(system: System) -> list[set[Slot]]:
    """The slots that hidden events change or whose changes read those, grouped by what reads them together.

    It goes by the components' text, as the checker must.
    """

    def written(part: Part, event: str) -> set[Slot]:
        edges = part.edges[event]
        moves = any(edge.source != edge.target for edge in edges)
        return {part.scope[name] for edge in edges for name, _ in edge.updates} | (
            {part.slot} if moves else set()
        )

    hidden, steps = system.problem.unobservable, [(part, e) for part in system.parts for e in part.edges]
    found = {slot for part, event in steps if event in hidden for slot in written(part, event)}
    while fresh := {
        slot
        for part, event in steps
        if part.touches[event] & found
        for slot in written(part, event) | ({part.slot} if part in system.estimates else set())
        if slot not in found
    }:
        found |= fresh
    lawful = {slot for part in system.plant for slot in part.reads([part.automaton.invariant])}
    ties = [part.touches[event] for part, event in steps]
    ties += [lawful.union(*(part.touches[e] for part, e in steps if e == event)) for event in sorted(hidden)]
    groups: list[set[Slot]] = []
    for tie in filter(None, (tie & found for tie in ties)):
        groups = [g for g in groups if not g & tie] + [tie.union(*(g for g in groups if g & tie))]
    return groups
