"""The checks of a problem that need its closed loop. They leave behind the lemmas that prove it valid."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from certattack.errors import ProblemError
from certattack.model import faults
from certattack.model.expressions import atoms
from certattack.runtime.options import report
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move, invariant
from certattack.symbolic.pairing import Pairing, moved_unseen, uncertain
from certattack.symbolic.space import Set, meets
from certattack.symbolic.system import Part, Slot

Determined = tuple[set[Slot], Set]
"""The slots in which two strings with the same observation may differ, and a relation that holds of them."""
Fault = Callable[[list[str], Set], ProblemError]


def require_valid(loop: Loop) -> Determined | None:
    """Raise `ProblemError`, with a string, unless the closed loop is a valid one."""
    report("validity: searching for faults")
    for part in loop.system.plant:
        if not meets(loop.initial, invariant(loop.space, part)):
            raise faults.no_initial_state(loop.problem, part.automaton)
    if not loop.possible.valid():
        loop.search.learn(loop.possible)
    error = None
    for states, fault in _faults(loop):
        if states.satisfiable() and (string := loop.string_to(states)) is not None:
            error = fault([move.event for move in string], loop.observations(string)[1])
            break
    # A supervisor that reads what it cannot know has no command, so that comes before any other fault.
    determined = _determined(loop)
    if error:
        raise error
    return determined


def _faults(loop: Loop) -> Iterator[tuple[Set, Fault]]:
    problem, system, space = loop.problem, loop.system, loop.space
    variables = {v.name: v for part in system.parts[::-1] for v in part.automaton.variables}

    def at(
        error: Callable[..., ProblemError], part: Part, event: str, string: list[str], state: Set
    ) -> ProblemError:
        location = space.pick(state).get(part.slot, part.slot.initial)
        written = (
            problem.supervisor[system.supervisor.index(part)] if part in system.supervisor else part.automaton
        )
        return error(problem, written, location, [*string, event])

    def along(
        error: Callable[..., ProblemError], last: Sequence[str], string: list[str], _: Set
    ) -> ProblemError:
        return error([*string, *last])

    for event in problem.events:
        occurs = loop.can[event] & loop.commands[event]
        tables = [(loop.plant, loop.commands[event]), (loop.supervisor, occurs), (loop.requirements, occurs)]
        for table, given in tables:
            effect = table[event]
            for part, states in effect.overlaps.items():
                yield given & effect.allowed & states, partial(at, faults.overlapping, part, event)
            for name, states in effect.overflows.items() if table is not loop.requirements else ():
                error = partial(faults.out_of_range, problem, variables[name])
                yield given & effect.allowed & states, partial(along, error, [event])
        follows = loop.supervisor[event]
        for part, allows in follows.allows.items():
            yield occurs & ~allows, partial(at, faults.forbidden, part, event)
        for part in list(follows.allows)[:1]:  # Its components disagree on a variable.
            yield occurs & follows.allowed & ~follows.move.guard, partial(at, faults.forbidden, part, event)
    for part in system.supervisor:
        yield (
            ~invariant(space, part),
            partial(along, partial(faults.invariant_violated, problem, part.automaton), []),
        )
    damage = partial(faults.damage_unattacked, problem)
    for _, states in loop.damage:
        yield states, partial(along, damage, [])
    for event in problem.events:
        yield loop.can[event] & loop.commands[event] & loop.violates[event], partial(along, damage, [event])


def _determined(loop: Loop) -> Determined | None:
    """Two strings with the same observation, side by side, must agree on all that the supervisor reads."""
    system, space, problem = loop.system, loop.space, loop.problem
    read = [
        (atom.data[0], space.value(atom, part.scope))
        for part in (system.supervisor if problem.unobservable else ())
        for atom in atoms(
            e for edge in part.automaton.edges for e in (edge.guard, *dict(edge.updates).values())
        )
        if part.scope[atom.data[0]] is system.scope.get(atom.data[0])
    ]
    if not read:
        return None
    report("validity: what the supervisor can know")
    apart = uncertain(loop, moved_unseen(loop, space.order))
    pairing = Pairing(loop, apart)
    differs = {
        (name, i): ~space.equal(cases, {value: pairing.twin(states) for value, states in cases.items()})
        for i, (name, cases) in enumerate(read)
    }
    care = loop.search.known & pairing.twin(loop.search.known)
    steps = [(move, run, not run) for move in loop.hidden.moves for run in (True, False)]
    steps += [(loop.moves[event], True, True) for event in sorted(problem.observable)]
    layers: list[tuple[tuple[Move, bool, bool], Set]] = []
    bad, before = space.any(differs.values()) & care, space.false
    while bad != before and not meets(bad, pairing.initial):
        before = bad
        for move, run, twin in steps:
            if (wider := bad | (pairing.pre(move, before, run=run, twin=twin) & care)) != bad:
                layers.append(((move, run, twin), bad := wider))
        space.tidy()
    if not meets(bad, pairing.initial):
        return apart, ~bad

    ends, strings = {True: loop.initial, False: loop.initial}, {True: list[str](), False: list[str]()}
    while True:
        pair = ends[True] & pairing.twin(ends[False])
        hidden = [event for string in strings.values() for event in string if event in problem.unobservable]
        for (name, _), states in differs.items():
            if meets(pair, states):
                raise faults.undetermined(problem, name, hidden[-1], max(strings.values(), key=len))
        move, run, twin = next(step for step, states in layers if meets(pair, states))
        for side, takes_part in ((True, run), (False, twin)):
            if takes_part:
                ends[side] = move.post(ends[side])
                strings[side].append(move.event)
