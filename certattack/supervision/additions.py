"""A restriction as components that join the old supervisor: a few guards, and a memory if they need one."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import dataclass

from certattack.model.automaton import Automaton
from certattack.model.expressions import FALSE, TRUE, Expr, apply, at, atoms, substitute
from certattack.model.guarded import Edge, GuardedAutomaton, as_guarded, expressions_of
from certattack.model.rewriting import Namer, named_apart, names_of, needing
from certattack.runtime.options import report
from certattack.supervision.control import slots_of
from certattack.supervision.guards import Guards, Named
from certattack.supervision.memory import Position
from certattack.supervision.resilient import Restriction
from certattack.symbolic.space import Set, meets
from certattack.symbolic.system import DUMP

_MOST_MERGES_TRIED = 50_000
_OTHER = "(other)"
Needs = dict[str, tuple[Set, Set]]
"""For some events, where the command must have each, and where it must not."""


@dataclass(frozen=True)
class _State:
    """A state of the memory: what it commands, and for each event where that leads to which position."""

    needs: Needs
    edges: dict[str, list[tuple[Position, Set]]]


class Additions:
    """What a restriction adds to a supervisor, which is the old one or has its closed loop and its states.

    Attributes:
        guards: The component that allows each restricted event where its guard holds.
        memory: The automaton that the guards read, if they need one.
        monitors: Copies of the damage's own automata, if the guards read those.
    """

    def __init__(self, restriction: Restriction, supervisor: Iterable[Automaton]) -> None:
        report("repair: writing the guards")
        self._restriction, self._space = restriction, restriction.space
        baseline, system = restriction.baseline, restriction.loop.system
        self._fresh = Namer([*(part.automaton for part in baseline.parts), *supervisor])
        watching = [
            part for part in system.requirements + system.markers if part.automaton.role != "invariant"
        ]
        named = (p.automaton if p.automaton.name else p.automaton.replace(name="damage") for p in watching)
        copies = named_apart(list(named), self._fresh)
        names = [name for copy in copies for name in names_of(copy)]
        scope = {**system.supervisor[0].scope, **dict(zip(names, slots_of(watching), strict=True))}
        self._writer = Guards(Named(self._space, system.parts, scope))
        self._watched = self._space.cube(slots_of(watching))
        needs, self.memory = self._needs(), None
        forgetful = {
            e: (on.exists(restriction.cube), off.exists(restriction.cube)) for e, (on, off) in needs.items()
        }
        if any(meets(*pair) for pair in forgetful.values()):
            self.memory, guards = self._remembering(needs, forgetful)
        else:
            guards = {event: self._between(*pair) for event, pair in forgetful.items()}
        starts = restriction.initial.exists(restriction.cube)
        initially = self._between(starts, baseline.initial & ~starts)
        self.guards = needing(self._fresh("resilience"), guards).replace(initially=initially)
        own = [self.guards, *([self.memory] if self.memory else [])]
        read = {leaf.data[0] for leaf in atoms(e for part in own for e in expressions_of(part))}
        self.monitors = [] if read.isdisjoint(names) else list(map(_following, copies))

    def components(self) -> list[Automaton]:
        """All of it."""
        return [*self.monitors, *([self.memory] if self.memory else []), self.guards]

    def _needs(self) -> Needs:
        """An event must go where it was cut off, and where the real plant could do it with ill effect."""
        restriction, space, found = self._restriction, self._space, {}
        loop, memory, known = restriction.loop, restriction.memory, restriction.baseline.hidden.some
        for event in sorted(loop.problem.controllable):
            on = known(restriction.enabled(event))
            risks = [loop.moves[event].guard, restriction.harm(event)]
            if event in memory.choices:
                can = ((p, memory.apart.some(p.real & loop.can[event])) for p in restriction.occurring)
                risks += [restriction.code(position) & states for position, states in can]
            off = known(restriction.reachable & loop.commands[event] & space.any(risks)) & ~on
            if off.satisfiable():
                found[event] = on, off
        return found

    def _between(self, on: Set, off: Set) -> Expr:
        """A condition that tells two sets apart, without the damage's automata if it can."""
        wider = on.exists(self._watched), off.exists(self._watched)
        written = self._writer.between(*((on, off) if meets(*wider) else wider))
        return substitute(written, lambda leaf: at(leaf.data[0], _OTHER) if leaf.data[-1] == DUMP else leaf)

    def _remembering(self, needs: Needs, forgetful: Needs) -> tuple[GuardedAutomaton, dict[str, Expr]]:
        restriction, space, name = self._restriction, self._space, self._fresh("memory")
        events = [event for event, pair in forgetful.items() if meets(*pair)]
        states = _Merged(self._states({event: needs[event] for event in events}))
        label = {position: f"m{i}" for i, position in enumerate(states.leaders())}
        edges = []
        for position, source in label.items():
            for event, targets in states.of(position).edges.items():
                ways = states.joined(targets)
                for target, where in ways.items():
                    others = space.any(states for other, states in ways.items() if other is not target)
                    edges.append(Edge(source, event, label[target], self._between(where, others)))
        moving = {edge.event for edge in edges if edge.source != edge.target}
        starts = states.joined((p, restriction.at(p, restriction.initial)) for p in restriction.occurring)
        everywhere = space.any(starts.values())
        fitting = (
            apply("and", at(name, label[p]), self._between(s, everywhere & ~s)) for p, s in starts.items()
        )
        memory = GuardedAutomaton(
            [label[position] for position in starts],
            [edge for edge in edges if edge.event in moving],
            initially=apply("or", *fitting) if len(starts) > 1 else TRUE,
            name=name,
            states=label.values(),
            alphabet=moving,
            marked=label.values(),
            kind="supervisor",
        )
        guards = {}
        for event, pair in forgetful.items():
            if event in events:
                guards[event] = self._by_state(name, {s: states.of(p).needs[event] for p, s in label.items()})
            else:
                guards[event] = self._between(*pair)
        return memory, guards

    def _by_state(self, memory: str, needs: Needs) -> Expr:
        """One guard from those of the memory's states."""
        alike: dict[Expr, list[Expr]] = {}
        for state, pair in needs.items():
            alike.setdefault(self._between(*pair), []).append(at(memory, state))
        alike.pop(FALSE, None)
        return apply("or", *(apply("and", apply("or", *where), guard) for guard, where in alike.items()))

    def _states(self, needs: Needs) -> dict[Position, _State]:
        restriction, found = self._restriction, {}
        taken = {
            (event, choice): restriction.baseline.hidden.some(move.guard & restriction.enabled(event))
            for event in restriction.memory.events
            for choice, move in restriction.moves[event].items()
        }
        for position in restriction.occurring:
            edges: dict[str, list[tuple[Position, Set]]] = {}
            for event, targets in (position.edges or {}).items():
                for target, where in targets:
                    states = taken.get((event, target.choice), self._space.false)
                    if (states := restriction.at(position, states) & where).satisfiable():
                        edges.setdefault(event, []).append((target, states))
            own = {
                e: (restriction.at(position, on), restriction.at(position, off))
                for e, (on, off) in needs.items()
            }
            found[position] = _State(own, edges)
        return found


class _Merged:
    """The memory with states merged, greedily, that never command differently (Su and Wonham, 2004)."""

    def __init__(self, states: dict[Position, _State]) -> None:
        self._states: MutableMapping[Position, _State | Position] = dict(states)
        kept, tries = list[Position](), 0
        for position in states:
            for leader in kept if tries < _MOST_MERGES_TRIED else ():
                tries += 1
                if self._leader(position) is not position or self._merge(leader, position):
                    break
            if self._leader(position) is position:
                kept.append(position)

    def leaders(self) -> list[Position]:
        """One position for each merged state."""
        return [position for position, state in self._states.items() if isinstance(state, _State)]

    def _leader(self, position: Position) -> Position:
        while isinstance(state := self._states[position], Position):
            position = state
        return position

    def of(self, position: Position) -> _State:
        """The merged state that has a position."""
        state = self._states[self._leader(position)]
        assert isinstance(state, _State)
        return state

    def joined(self, targets: Iterable[tuple[Position, Set]]) -> dict[Position, Set]:
        """Sets that go with positions, as sets that go with merged states."""
        found: dict[Position, Set] = {}
        for target, states in targets:
            if states.satisfiable():
                leader = self._leader(target)
                found[leader] = found.get(leader, states) | states
        return found

    def _merge(self, first: Position, second: Position) -> bool:
        """Merge two states and all that must follow, or else change nothing."""
        before, changes = self._states, dict[Position, _State | Position]()
        self._states = ChainMap(changes, before)
        pairs = [(first, second)]
        for pair in pairs:
            low, high = sorted(map(self._leader, pair), key=lambda position: position.number)
            if low is high:
                continue
            one, other = self.of(low), self.of(high)
            needs = {
                e: (on | other.needs[e][0], off | other.needs[e][1]) for e, (on, off) in one.needs.items()
            }
            if any(meets(*pair) for pair in needs.values()):
                self._states = before
                return False
            edges = dict(one.edges)
            for event, targets in other.edges.items():
                known = edges.get(event, [])
                pairs += [(a, b) for a, here in known for b, there in targets if meets(here, there)]
                edges[event] = list(self.joined([*known, *targets]).items())
            changes[low], changes[high] = _State(needs, edges), low
        before.update(changes)
        self._states = before
        return True


def _following(monitor: Automaton) -> GuardedAutomaton:
    """A part of the damage as one of the supervisor. It blocks only what the closed loop never does."""
    part = as_guarded(monitor)
    name: Mapping[str, str] = {state: _OTHER if state == DUMP else state for state in part.states}
    return part.replace(
        edges=[Edge(name[e.source], e.event, name[e.target], e.guard, e.updates) for e in part.edges],
        states=name.values(),
        alphabet=part.events,
        marked=name.values(),
        marking=TRUE,
        invariant=TRUE,
        forbidden=(),
        kind="supervisor",
        source=None,
    )
