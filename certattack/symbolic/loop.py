"""The closed loop of a problem, its commands and its damage, as sets of states."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from functools import cache, cached_property

from certattack.model.attacker import Observation
from certattack.model.problem import Problem
from certattack.runtime.options import report
from certattack.symbolic.moves import Effect, Move, effect, invariant, joined
from certattack.symbolic.order import ordered, ties_of
from certattack.symbolic.reach import Layers, Moves, Search, tightened, top
from certattack.symbolic.simplify import needed
from certattack.symbolic.space import Set, Space, meets
from certattack.symbolic.system import Part, Slot, System


class Loop:
    """A problem on decision diagrams. Its tables have an entry for each event.

    Attributes:
        can: Where the plant can do the event.
        violates: Where a requirement does not allow it.
        free: Its move in the plant and the damage monitors, with no supervisor.
        commands: Where the command has it.
        moves: Its move in the closed loop.
    """

    def __init__(self, problem: Problem, system: System | None = None, space: Space | None = None) -> None:
        report("diagrams: ordering the variables")
        self.problem, self.system = problem, (system := system or System(problem))
        self.space = space = space or Space(ordered(system.slots, ties_of(system.parts)))
        self.initial = space.state({slot: slot.initial for slot in system.slots})
        report("diagrams: building the transitions")
        self.plant, self.supervisor = self.effects(system.plant), self.effects(system.supervisor)
        self.requirements, markers = self.effects(system.requirements), self.effects(system.markers)
        self.possible = possible = space.all(invariant(space, part) for part in system.plant)
        estimates = self.effects(system.estimates)
        commanders = self.effects(system.commanders) if system.estimates else self.supervisor
        self.can = {event: done.move.pre(possible) for event, done in self.plant.items()}
        self.violates = {event: ~done.move.guard for event, done in self.requirements.items()}
        self.commands = {
            event: done.allowed if event in problem.controllable else space.true
            for event, done in commanders.items()
        }
        self.free = {
            e: joined(self.plant[e].move.only(can), self.requirements[e].move, markers[e].move)
            for e, can in self.can.items()
        }
        self.moves = {
            e: joined(free, self.supervisor[e].move, estimates[e].move) for e, free in self.free.items()
        }
        self.search = Search(Moves(space, self.moves.values()), self.initial)
        self.commanding, self.dependencies = cache(self._commanding), cache(self._dependencies)
        self.hurts, self.drifting = cache(self._hurts), cache(self._drifting)

    def under(self, problem: Problem) -> Loop:
        """The same closed loop, with another threat or hazard. Unless the monitors differ, all is shared."""
        old, new = self.problem.damage, problem.damage
        if (old.requirements, old.automaton, old.strings) != (new.requirements, new.automaton, new.strings):
            return Loop(problem)
        loop = copy(self)
        loop.problem = problem
        vars(loop).pop("looking_like", None)
        if old != new:
            for name in ("damage", "damaged", "doomed"):
                vars(loop).pop(name, None)
            loop.hurts, loop.drifting = cache(loop._hurts), cache(loop._drifting)
        return loop

    def effects(self, parts: Iterable[Part]) -> dict[str, Effect]:
        """The effect of each event on a table."""
        takers: dict[str, list[Part]] = {event: [] for event in self.problem.events}
        for part in parts:
            for event in part.edges:
                takers[event].append(part)
        return {event: effect(self.space, parts, event) for event, parts in takers.items()}

    def _dependencies(self) -> list[tuple[Slot, set[Slot]]]:
        """For each change of the plant or a monitor, the slots on which the new value depends."""
        return [
            (slot, needed(self.space, new))
            for move in self.free.values()
            for slot, new in move.writes.items()
        ]

    @cached_property
    def damage(self) -> list[tuple[Part | None, Set]]:
        """The damaging states, by the part that says so; None stands for the condition."""
        problem, system, space = self.problem, self.system, self.space
        found: list[tuple[Part | None, Set]] = [
            (part, space.among(part.slot, sorted(states)))
            for part, states in zip(system.plant, problem.damage_states, strict=True)
        ]
        for part in system.markers:
            marked = space.among(part.slot, sorted(part.automaton.marked))
            found.append((part, marked & space.holds(part.automaton.marking, part.scope)))
        for part in system.requirements:
            forbidden = sorted(part.automaton.forbidden) if problem.damage.forbidden else []
            found.append((part, space.among(part.slot, forbidden) | ~invariant(space, part)))
        if problem.damage_condition:
            found.append((None, space.holds(problem.damage_condition, system.scope)))
        return [(part, states) for part, states in found if states.satisfiable()]

    @cached_property
    def damaged(self) -> Set:
        """The states that are damaging in themselves."""
        return self.space.any(states for _, states in self.damage)

    def _drifting(self, events: frozenset[str]) -> tuple[Set, Layers]:
        """The states that are damaged, or in which one of the events violates a requirement; and layers."""
        goal = self.space.any([self.damaged, *(self.can[e] & self.violates[e] for e in sorted(events))])
        return goal, Moves(self.space, (self.free[event] for event in sorted(events))).layers(goal)

    @property
    def coasting(self) -> tuple[Set, Layers]:
        """From where uncontrollable events alone lead to damage."""
        return self.drifting(self.problem.uncontrollable)

    @cached_property
    def doomed(self) -> Set:
        """The states in which a string is damaging."""
        return top(*self.coasting) if self.problem.damage.uncontrollable_reach else self.damaged

    def _hurts(self, event: str) -> Set:
        return self.violates[event] | self.free[event].afterwards(self.doomed)

    def forced(self, event: str) -> Set:
        """Where the plant can do an event that the command lacks."""
        return self.can[event] & ~self.commands[event]

    def damaging(self, event: str) -> Set:
        """⊤: where forcing the event does damage."""
        return self.forced(event) & self.hurts(event)

    def exposing(self, event: str) -> Set:
        """⊥: where forcing the event is noticed, and does no damage."""
        return self.forced(event) & ~self.hurts(event)

    @cached_property
    def hidden(self) -> Moves:
        """The moves that the supervisor does not observe."""
        return Moves(self.space, (self.moves[event] for event in sorted(self.problem.unobservable)))

    @cached_property
    def looking_like(self) -> dict[str | None, list[Move]]:
        """The observable moves, by the event that the attacker sees of them."""
        found: dict[str | None, list[Move]] = {}
        for event in sorted(self.problem.observable):
            found.setdefault(self.seen(event), []).append(self.moves[event])
        return found

    def seen(self, event: str) -> str | None:
        """What the attacker sees of an observable event."""
        return event if event in self.problem.observes else None

    def command(self, state: Set) -> frozenset[str]:
        """The command in one state."""
        return frozenset(event for event, states in self.commands.items() if meets(state, states))

    def _commanding(self, command: frozenset[str]) -> Set:
        """The states with this command."""
        controllable = sorted(self.problem.controllable)
        return self.space.all(self.commands[e] if e in command else ~self.commands[e] for e in controllable)

    def after(self, states: Set, seen: Observation, disabled: frozenset[str] = frozenset()) -> Set:
        """Where an observation leads from some states, before any hidden event."""
        moves = (move for move in self.looking_like.get(seen.event, ()) if move.event not in disabled)
        return self.space.any(move.post(states) for move in moves) & self.commanding(seen.command)

    def before(self, states: Set, seen: Observation, disabled: frozenset[str] = frozenset()) -> Set:
        """From where one event with that observation leads into some states."""
        moves = (move for move in self.looking_like.get(seen.event, ()) if move.event not in disabled)
        states &= self.commanding(seen.command)
        return self.space.any(move.pre(states) for move in moves) if states.satisfiable() else states

    def string_to(self, goal: Set) -> list[Move] | None:
        """A short string of the closed loop to some states, if there is one."""
        string = self.search.string_to(goal)
        return tightened(self.initial, string, goal) if string and not self.search.shortest else string

    def observations(self, string: Iterable[Move]) -> tuple[list[Observation], Set]:
        """What the attacker observes of a string of the closed loop, and the state at its end."""
        state, seen = self.initial, []
        for move in string:
            state = move.post(state)
            if move.event in self.problem.observable:
                seen.append(Observation(self.seen(move.event), self.command(state)))
        return seen, state
