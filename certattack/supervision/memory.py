"""What a supervisor must remember under attack: the states that the plant could really be in.

Only the slots that forged or hidden events can disturb are estimated. The others are as the supervisor was
told, and stay in the guards of the edges. So the memory grows with what is forged, and not with the plant.
With nothing forged or hidden it has one state.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from certattack.errors import LimitError
from certattack.model.threat import Threat
from certattack.runtime.options import spend
from certattack.supervision.control import slots_of
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move
from certattack.symbolic.reach import top
from certattack.symbolic.space import Set, Space, meets
from certattack.symbolic.system import Slot

Choice = frozenset[str]
"""The events in a command that can occur without the supervisor's being told so."""
_MOST_AT_ONCE = 5_000
"""Past so many estimates after one observation, the memory is out of reach."""


class Unknown:
    """Slots whose values are estimated. An estimate is a set that reads no others."""

    def __init__(self, space: Space, seeds: Iterable[Slot], moves: Collection[Move]) -> None:
        self.space, self.slots = space, set(seeds).intersection(space.order)
        inputs = [
            (slot, set[Slot]().union(*map(space.support, new.values())))
            for move in (moves if self.slots else ())
            for slot, new in move.writes.items()
        ]
        while fresh := {slot for slot, read in inputs if read & self.slots} - self.slots:
            self.slots |= fresh
        self.cube = space.cube(self.slots)
        self.rest = space.cube(slot for slot in space.order if slot not in self.slots)
        self.own, self.split = cache(self._own), cache(self._split)

    def some(self, states: Set) -> Set:
        """The values of the other slots with which some value of these is in the set."""
        return states.exists(self.cube)

    def _own(self, move: Move) -> Move:
        """What a move does to these slots. The others keep the values that they had before it."""
        writes = {slot: new for slot, new in move.writes.items() if slot in self.slots}
        return Move(self.space, move.event, move.guard, writes)

    def _split(self, states: Set) -> list[tuple[Set, Set]]:
        """Each estimate that a set holds for some values of the other slots, and those values."""
        found, left = [], self.some(states)
        while left.satisfiable():
            estimate = (states & left).exists(self.rest)
            if not meets(left, where := states.equiv(estimate).forall(self.cube)):
                known = {s: value for s, value in self.space.pick(left).items() if s not in self.slots}
                estimate = (states & self.space.state(known)).exists(self.rest)
                where = states.equiv(estimate).forall(self.cube)
            found.append((estimate, where))
            left &= ~where
            if len(found) > _MOST_AT_ONCE:
                raise LimitError(
                    f"the supervisor's memory would need more than {_MOST_AT_ONCE:,} states for one step.\n"
                    "Each forged or hidden sensor multiplies them: protect some, as `audit` advises."
                )
        return found


def hidden_in(loop: Loop) -> Unknown:
    """The slots of a closed loop that the observed events may not determine."""
    unseen, system = loop.problem.unobservable, loop.system
    seeds = [slot for event in unseen for slot in loop.moves[event].writes]
    if unseen:  # No guard can read these, and a copy of them might read what is hidden.
        seeds += slots_of(system.estimates + system.requirements + system.markers)
    return Unknown(loop.space, seeds, loop.moves.values())


@dataclass(eq=False)
class Position:
    """A state of the memory.

    Attributes:
        shadow: The states that the closed loop may be in if all that was told is true.
        real: Those that the plant may be in if it is not.
        choice: What the command has of `Memory.choices`.
        safe: Where the choice can occur, and nothing that the supervisor cannot stop does damage at once.
        near: Holds every state of the closed loop that has been seen to go with it.
        edges: For each event that the memory follows, the next positions, and from where. They overlap
            only if their choices differ. None until they are needed.
    """

    number: int
    shadow: Set
    real: Set
    choice: Choice
    safe: Set
    near: Set
    edges: dict[str, list[tuple[Position, Set]]] | None = field(default=None, repr=False)


class Memory:
    """The subset construction, made as far as it is needed.

    Args:
        loop: The closed loop.
        threat: The attacker's powers, and whether it persists.
        hidden: The slots that the observed events do not determine; with None, all events count as observed.
        most: A limit on the positions, which raises `LimitError`.

    Attributes:
        apart: The slots in which the real plant may differ from the closed loop.
        choices: The controllable events whose being in the command changes what the supervisor can know.
        harms: For each event, the real states in which it occurs and the attacker has won.
        danger: The real states in which the supervisor cannot keep it from winning at once.
        events: Those that can change the position.
    """

    def __init__(self, loop: Loop, threat: Threat, hidden: Unknown | None, most: int | None = None) -> None:
        problem, space = loop.problem, loop.space
        self.loop, self.space, self.threat = loop, space, threat
        unseen = problem.unobservable if hidden else frozenset()
        self.hidden, self._most = hidden or Unknown(space, (), ()), most
        told_wrong = threat.erases | threat.replaces
        seeds = [slot for event in unseen | threat.forges for slot in loop.free[event].writes]
        self.apart = Unknown(space, seeds, loop.free.values())
        self.choices = sorted(problem.controllable & (unseen | (told_wrong - threat.attackable)))
        self._unstoppable = problem.uncontrollable | threat.attackable
        lost = top(*loop.drifting(self._unstoppable)) if threat.persists else loop.doomed
        self.harms = {
            event: can & (loop.violates[event] | (loop.free[event].afterwards(lost) & ~lost))
            for event, can in loop.can.items()
        }
        self.danger = space.any([lost, *(self.harms[event] for event in sorted(self._unstoppable))])
        self._unseen, self._silent = sorted(unseen), sorted(unseen | threat.erases)
        self.events = [event for event in problem.events if event not in unseen and self._concerns(event)]
        self.positions: list[Position] = []
        self._known: dict[tuple[Set, Set, Choice], Position] = {}
        self.options = cache(self._options)
        self._shadow, self._real = cache(self._closed_shadow), cache(self._closed_real)

    def _concerns(self, event: str) -> bool:
        free, move = self.loop.free, self.loop.moves
        if self.choices or event in self.threat.forges:
            return True
        if not self.apart.slots and not self.hidden.slots:
            return False
        silent = [*(free[e] for e in self._silent), *(move[e] for e in self._unseen)]
        return bool(
            free[event].touches & self.apart.slots
            or move[event].touches & self.hidden.slots
            or any(other.touches & move[event].writes.keys() for other in silent)
        )

    def harm(self, real: Set, event: str) -> Set:
        """Where an event would let the attacker win from one of the real states."""
        return self.apart.some(real & self.harms[event])

    def starts(self, initial: Set) -> Iterator[tuple[Position, Set]]:
        """The first positions, each with its initial states. The supervisor knows which of those holds."""
        space, unknown = self.space, self.hidden.slots | self.apart.slots
        while initial.satisfiable():
            alike = space.state({s: value for s, value in space.pick(initial).items() if s in unknown})
            for position, where in self.options(
                alike.exists(self.hidden.rest), alike.exists(self.apart.rest)
            ):
                yield position, initial & alike & where
            initial &= ~alike

    def _closed_shadow(self, shadow: Set, choice: Choice) -> Set:
        allowed = self.loop.problem.uncontrollable | choice
        return _closed(shadow, [self.loop.moves[event] for event in self._unseen if event in allowed])

    def _closed_real(self, real: Set, choice: Choice) -> Set:
        allowed = self._unstoppable | choice
        return _closed(real, [self.loop.free[event] for event in self._silent if event in allowed])

    def _unharmed(self, real: Set, choice: Choice) -> Set:
        harms = (self.harm(real, event) for event in sorted(choice))
        return ~self.space.any([self.apart.some(real & self.danger), *harms])

    def _options(self, shadow: Set, real: Set) -> list[tuple[Position, Set]]:
        """The positions that can follow an observation, largest choices first, and where each does."""
        found, choices = [], [Choice()]
        for choice in choices:
            shadows, reals = self._shadow(shadow, choice), self._real(real, choice)
            if not self._unharmed(reals, choice).satisfiable():
                continue
            wider = (choice | {e} for e in self.choices if meets(shadows, self.loop.moves[e].guard))
            choices += [more for more in wider if more not in choices]
            if len(choices) > 256:
                spend("choice among commands", len(choices))
            for one, here in self.hidden.split(shadows):
                for other, there in self.apart.split(reals):
                    position = self._position(one, other, choice)
                    if meets(where := here & there, position.safe):
                        found.append((position, where))
        return sorted(found, key=lambda option: rank(option[0].choice))

    def _position(self, shadow: Set, real: Set, choice: Choice) -> Position:
        if (key := (shadow, real, choice)) not in self._known:
            occurs = (self.hidden.some(shadow & self.loop.moves[event].guard) for event in sorted(choice))
            safe = self.space.all([self._unharmed(real, choice), *occurs])
            self._known[key] = Position(len(self.positions), shadow, real, choice, safe, self.space.false)
            self.positions.append(self._known[key])
            if self._most is not None and len(self.positions) > self._most:
                raise LimitError(f"the supervisor's memory has more than {self._most:,} states")
            if not len(self.positions) % 64:
                spend("supervisor's memory", len(self.positions))
        return self._known[key]

    def _edges(self, position: Position, event: str) -> list[tuple[Position, Set]]:
        loop, threat, real = self.loop, self.threat, position.real
        happened = [event]
        if event in threat.replaces:
            happened += sorted(threat.replaces & (self._unstoppable | position.choice))
        reals = [self.apart.own(loop.free[other]).post(real) for other in happened]
        if event in threat.inserts:
            reals.append(real)
        move, harmless = loop.moves[event], ~self.harm(real, event)
        shadows = self.hidden.own(move).post(position.shadow) if self.hidden.slots else self.space.true
        return [
            (target, where)
            for one, here in self.hidden.split(shadows)
            for other, there in self.apart.split(self.space.any(reals))
            if meets(before := here & there & harmless, move.guard)
            for target, after in self.options(one, other)
            if (where := before & move.afterwards(after)).satisfiable()
        ]

    def explore(self, seeds: Iterable[tuple[Position, Set]]) -> None:
        """Give edges to some positions, and to all that the largest safe choices may lead to from there."""
        work: dict[Position, None] = {}

        def meet(position: Position, states: Set) -> None:
            near = position.near | (states & position.shadow & position.safe).exists(self.apart.rest)
            if near != position.near:
                position.near, work[position] = near, None

        for seed in seeds:
            meet(*seed)
        while work:
            del work[position := next(iter(work))]
            if position.edges is None:
                position.edges = {event: self._edges(position, event) for event in self.events}
            here = self.hidden.some(position.near) & position.shadow & position.safe
            for event, edges in position.edges.items():
                move = self.loop.moves[event]
                left = here & move.guard
                for target, where in edges:
                    if not left.satisfiable():
                        break
                    if (taken := left & where & move.afterwards(target.safe)).satisfiable():
                        meet(target, move.post(taken))
                        left &= ~taken
            self.space.tidy()


def rank(choice: Choice) -> tuple[int, list[str]]:
    """Sorts the largest choices first."""
    return -len(choice), sorted(choice)


def _closed(states: Set, moves: Sequence[Move]) -> Set:
    before = None
    while states != before:
        before = states
        for move in moves:
            states |= move.post(states)
    return states
