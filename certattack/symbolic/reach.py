"""Reachability: closures under moves, and a search that gives either a string or an invariant."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache, reduce
from operator import or_

from certattack.runtime.options import report
from certattack.symbolic.lemmas import split
from certattack.symbolic.moves import Move
from certattack.symbolic.space import NEXT, NOW, Set, Space, meets, within
from certattack.symbolic.system import Slot

Layers = list[tuple[Move, Set]]
"""Growing sets. From a state that is new in one, its move leads into an earlier one, or into the goal."""

_SHORTEST_WITHIN = 100_000
"""How many nodes a search may handle breadth-first. After that it takes any string, which is far cheaper."""
_LARGE_GOAL = 3_000
"""From so many nodes on, a step back from a goal costs more than the first few from the initial state."""
_LOCAL_SLOTS, _LOCAL_NODES = 12, 1_000
"""How far a look at a goal's neighbourhood goes."""
_HOPELESS_NODES = 4_000
"""From here on such a look costs what the whole search does."""
_FORWARD_SHARE = 6
"""How much more work the forward search gets: its steps are cheaper, and it serves every later goal."""
_REPORT_EVERY = 64


class Moves:
    """Some moves, lowest in the diagram first, and which of them affect one another."""

    def __init__(self, space: Space, moves: Iterable[Move]) -> None:
        self.space = space
        useful = (move for move in moves if move.writes and move.guard.satisfiable())
        self.moves = sorted(useful, key=lambda move: -min(map(space.level, move.touches)))
        self._writers: dict[Slot, set[int]] = {slot: set() for slot in space.order}
        self._users: dict[Slot, set[int]] = {slot: set() for slot in space.order}
        for i, move in enumerate(self.moves):
            for slot in move.touches:
                self._users[slot].add(i)
                if slot in move.writes:
                    self._writers[slot].add(i)

    def writing(self, slots: Iterable[Slot]) -> set[int]:
        """The numbers of the moves that change any of these slots."""
        return {i for slot in slots for i in self._writers[slot]}

    def closest_to(self, slots: frozenset[Slot]) -> Slot | None:
        """The other slot that has most to do with what changes these, and least with anything else."""
        changing = self.writing(slots)
        near = {slot for i in changing for slot in self.moves[i].touches} - slots

        def likeness(slot: Slot) -> tuple[float, list[int]]:
            users = self._users[slot]
            return len(users & changing) / len(users | changing), self.space.bits(slot)

        return max(near, key=likeness, default=None)

    @cached_property
    def _affected(self) -> list[int]:
        """For each move, those that write what it uses or use what it writes, as a bit mask."""
        writers = {slot: _mask(numbers) for slot, numbers in self._writers.items()}
        users = {slot: _mask(numbers) for slot, numbers in self._users.items()}
        return [
            reduce(or_, [*map(writers.__getitem__, m.touches), *map(users.__getitem__, m.writes)])
            for m in self.moves
        ]

    def growing(
        self, states: Set, *, backwards: bool, care: Set | None = None, first: Iterable[int] | None = None
    ) -> Iterator[tuple[Move | None, Set]]:
        """The set after each firing, with the move if it added something, until the set is closed.

        Only the `first` moves are fired at first, and then those that a successful one affects. That is
        enough if `care` is closed in the other direction.
        """
        waiting = _mask(range(len(self.moves)) if first is None else first)
        while waiting:
            i = (waiting & -waiting).bit_length() - 1
            waiting ^= 1 << i
            move = self.moves[i]
            more = move.pre(states) if backwards else move.post(states)
            before, states = states, states | (more if care is None else more & care)
            if states != before:
                waiting |= self._affected[i]
                self.space.tidy()
            yield move if states != before else None, states

    def forwards(self, states: Set) -> Set:
        """All that the moves lead to from some states."""
        last = deque(self.growing(states, backwards=False), maxlen=1)
        return last[0][1] if last else states

    def layers(self, goal: Set, care: Set | None = None) -> Layers:
        """All that the moves lead from to the goal, step by step."""
        return [(move, states) for move, states in self.growing(goal, backwards=True, care=care) if move]


def _mask(numbers: Iterable[int]) -> int:
    return sum(1 << number for number in numbers)


def top(goal: Set, layers: Layers) -> Set:
    """The largest of the layers."""
    return layers[-1][1] if layers else goal


def descent(state: Set, goal: Set, layers: Layers) -> list[Move]:
    """Moves that lead from one state, which is in the layers, to the goal."""
    moves, depth = [], len(layers)
    while not meets(state, goal):
        depth = bisect_left(layers, True, hi=depth, key=lambda layer: meets(state, layer[1]))
        moves.append(layers[depth][0])
        state = moves[-1].post(state)
    return moves


@dataclass
class Search:
    """Decides what can be reached from an initial state, and remembers what it learns.

    Attributes:
        lemmas: Sets that hold every reachable state. Their intersection, `known`, is closed under the moves.
        reachable: Exactly those states, once they have been computed.
        shortest: Whether the last string found is a shortest one.
    """

    moves: Moves
    initial: Set
    lemmas: list[Set] = field(default_factory=list)
    reachable: Set | None = None
    shortest: bool = False

    def __post_init__(self) -> None:
        self.space, self.known = self.moves.space, self.moves.space.true
        self._ahead = self.moves.growing(self.initial, backwards=False)
        self._trail: Layers = []
        self.view = cache(self._local_view)
        self._size = lru_cache(2)(Set.node_count)  # Most steps change nothing, in either direction.

    def learn(self, lemma: Set) -> None:
        """Add a lemma."""
        self.lemmas += split(self.space, self.moves.moves, lemma, self.lemmas)
        self.known &= lemma

    def everything(self) -> Set:
        """The reachable states. They are no lemma unless someone learns them."""
        while self.reachable is None:
            self._advance()
        return self.reachable

    def exceeds(self, most: int) -> int | None:
        """A number of reachable states above `most`, as soon as they are found; None if there are fewer."""
        while self.reachable is None:
            self._advance()
            if (
                self._trail
                and not len(self._trail) % 8
                and (states := self.space.count(self._trail[-1][1])) > most
            ):
                return states
        return states if (states := self.space.count(self.reachable)) > most else None

    def _advance(self) -> int:
        """Take one step of the forward search; return its cost."""
        move, states = next(self._ahead, (None, None))
        if states is None:
            self.reachable = top(self.initial, self._trail)
            return 0
        if move:
            self._trail.append((move, states))
            if not len(self._trail) % _REPORT_EVERY:
                report(f"forward search: {self.space.count(states):.3g} states")
        return self._size(states)

    def reaches(self, goal: Set) -> bool:
        """Whether the goal can be reached."""
        return meets(top(self.initial, self._trail), goal) or self.string_to(goal, patience=0) is not None

    def string_to(self, goal: Set, patience: int = _SHORTEST_WITHIN) -> list[Move] | None:
        """Moves from the initial state to the goal. If there are none, `known` excludes it afterwards."""
        self.shortest = True
        if meets(self.initial, goal):
            return []
        if self.excludes(goal):
            return None
        support, goal = self.space.support(goal), goal & self.known
        if (size := goal.node_count()) > _LARGE_GOAL and (string := self.close_by(goal, size, self.known)):
            return string
        layers: Layers = []
        behind, lead = goal, 0
        # Either direction can be hopeless where the other is easy, so they take turns.
        for move, behind in self._backwards(goal, support, patience):
            if move:
                layers.append((move, behind))
                if meets(self.initial, behind):
                    return descent(self.initial, goal, layers)
                if not len(layers) % _REPORT_EVERY:
                    report(f"backward search: {len(layers):,} steps")
            lead += _FORWARD_SHARE * self._size(behind)
            while lead > 0 and self.reachable is None and not self.shortest:
                lead -= self._advance()
            if self.reachable is not None and not meets(self.reachable, goal):
                self.learn(self._weakened(self.reachable, goal))
                return None
            if not self.shortest and meets(top(self.initial, self._trail), behind):
                return self._through(behind, goal, layers)
        self.learn(~behind)
        return None

    def close_by(self, goal: Set, most: int, fresh: Set) -> list[Move] | None:
        """A shortest string through `fresh` states, if a look ahead finds one within so many nodes."""
        space, moves, rings, spent = self.space, self.moves.moves, [self.initial], 0
        seen = space.false
        while not meets(ring := rings[-1], goal):
            if not ring.satisfiable() or (spent := spent + ring.node_count()) > most:
                return None
            seen |= ring
            rings.append(space.any(move.post(ring) for move in moves) & ~seen & fresh)
        states, string = rings.pop() & goal, []
        for ring in reversed(rings):
            state = space.state(space.pick(states))
            string.append(next(move for move in moves if meets(move.pre(state), ring)))
            states = string[-1].pre(state) & ring
        return string[::-1]

    def _backwards(self, states: Set, support: set[Slot], patience: int) -> Iterator[tuple[Move | None, Set]]:
        """Breadth-first while that is cheap, which keeps strings shortest; then in any order."""
        moves, spent, ring = self.moves, 0, self.space.false
        while spent < patience and ring != states:
            ring, size = states, states.node_count()
            for move in (moves.moves[i] for i in sorted(moves.writing(support))):
                before, states = states, states | (move.pre(ring) & self.known)
                spent += size
                if states != before:
                    support = support | move.touches
                    yield move, states
        if ring != states:
            self.shortest = False
            yield from moves.growing(states, backwards=True, care=self.known, first=moves.writing(support))

    def _through(self, behind: Set, goal: Set, layers: Layers) -> list[Move]:
        """A string by way of a state that both searches have met."""
        space, trail, back = self.space, self._trail, []
        depth = bisect_left(trail, True, key=lambda layer: meets(behind, layer[1]))
        state = middle = space.state(space.pick(behind & trail[depth][1]))
        while not meets(state, self.initial):
            depth = bisect_left(trail, True, hi=depth + 1, key=lambda layer: meets(state, layer[1]))
            back.append(trail[depth][0])
            state = space.state(
                space.pick(back[-1].pre(state) & (trail[depth - 1][1] if depth else self.initial))
            )
        return back[::-1] + descent(middle, goal, layers)

    def excludes(self, goal: Set) -> bool:
        """Whether `known` excludes the goal, perhaps after a look at just its slots and their neighbours."""
        if not meets(self.known, goal):
            return True
        slots = frozenset(self.space.support(goal))
        while len(slots) <= _LOCAL_SLOTS:
            if not meets(self.view(slots) & self.known, goal):
                for slot in sorted(slots, key=self.space.bits):
                    if not meets(self.view(slots - {slot}) & self.known, goal):
                        slots -= {slot}
                self.learn(self.view(slots))
                return True
            neighbour = self.moves.closest_to(slots)
            if neighbour is None or self.view(slots).node_count() > _LOCAL_NODES:
                break
            slots |= {neighbour}
        return False

    def _local_view(self, slots: frozenset[Slot]) -> Set:
        """What some slots can reach if all the others may have any value at any time."""
        space, seen = self.space, []
        for move in (self.moves.moves[i] for i in sorted(self.moves.writing(slots))):
            unseen = move.touches - slots
            relation = move.relation.exists(space.cube(unseen) & space.cube(unseen, NEXT))
            written = slots.intersection(move.writes)
            seen.append((relation, space.cube(written), space.renaming(written, NEXT, NOW)))
        states, before = (
            self.initial.exists(space.cube(s for s in space.order if s not in slots)),
            space.false,
        )
        while states != before:
            if states.node_count() > _HOPELESS_NODES:
                return space.true
            before = states
            for relation, old, renaming in seen:
                states |= (states & relation).exists(old).substitute(renaming)
        return states

    def _weakened(self, closed: Set, goal: Set) -> Set:
        """A closed set that avoids the goal, without the slots that it needs for neither."""
        space = self.space
        for slot in sorted(space.support(closed), key=space.level, reverse=True):
            wider = closed.exists(space.cube([slot]))
            if not meets(wider, goal) and all(
                within(move.post(wider), wider) for move in self.moves.moves if slot in move.touches
            ):
                closed = wider
        return closed


def tightened(
    initial: Set, string: Sequence[Move], goal: Set, good: Callable[[list[Move]], bool] = lambda _: True
) -> list[Move]:
    """The string without the single moves, and the pairs that undo each other, which it does not need.

    It still leads to the goal, and is still `good`.
    """

    def works(state: Set, moves: Iterable[Move]) -> bool:
        for move in moves:
            if not (state := move.post(state)).satisfiable():
                return False
        return meets(state, goal)

    moves, states = list(string), [initial]
    for move in moves:
        states.append(move.post(states[-1]))
    for i in reversed(range(len(moves))):
        rest = moves[i + 1 :]
        undo = next((j for j, move in enumerate(rest) if move.writes.keys() & moves[i].writes.keys()), None)
        for shorter in [rest] if undo is None else [rest, rest[:undo] + rest[undo + 1 :]]:
            if works(states[i], shorter) and good(moves[:i] + shorter):
                moves[i:] = shorter
                break
    return moves
