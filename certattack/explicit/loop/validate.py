"""The checks of a problem that need its closed loop."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from certattack.errors import ProblemError
from certattack.explicit.loop.arrays import Bools
from certattack.explicit.loop.beliefs import WrittenLoop, effects_of
from certattack.explicit.loop.compose import NONE, Component, Composition, compose, flags
from certattack.explicit.loop.damage import DamageModel, GuardedDamage
from certattack.explicit.loop.machine import Machine, moves_in_batches
from certattack.model import faults
from certattack.model.expressions import atoms
from certattack.model.guarded import as_guarded
from certattack.model.problem import Problem


def require_harmless(damage: DamageModel, loop: Composition) -> None:
    """Refuse a closed loop that reaches damage with no attacker."""
    for state in np.flatnonzero(damage.damaging(loop.rows))[:1]:
        raise faults.damage_unattacked(damage.problem, _string(damage.problem, loop, state))


def require_feasible(
    damage: DamageModel, written: Sequence[Component], loop: Composition, commands: Bools
) -> None:
    """Refuse a plain supervisor under whose `commands` the plant can do what it, as `written`, forbids.

    In the rows of `loop`, its states follow those of `damage`.
    """
    problem = damage.problem
    if found := _first(damage.possible(loop.rows, commands & (loop.table < 0))):
        state, event = found
        for part, tabled, at in zip(
            problem.supervisor, written, loop.rows[state, damage.width :], strict=False
        ):
            if tabled.table[at, event] < 0:
                raise faults.forbidden(problem, part, tabled.states[at], _string(problem, loop, state, event))


def require_runnable(damage: DamageModel, supervisor: Machine, loop: Composition, commands: Bools) -> None:
    """The same for a supervisor with guards, which must also be well defined and keep its invariants."""
    problem, layout = damage.problem, supervisor.layout
    possible = damage.possible(loop.rows, commands)
    _require_defined(problem, supervisor, loop, possible & supervisor.allowed(loop.rows))
    if found := _first(possible & (loop.table < 0)):
        state, event = found
        row = loop.rows[[state]]
        part = supervisor.advance(row, np.array([0]), np.array([event]), row.copy()).part[0]
        location = layout.located(row[0].tolist())[part]
        raise faults.forbidden(problem, layout.parts[part], location, _string(problem, loop, state, event))
    for state, part in zip(*supervisor.violated(loop.rows), strict=True):
        raise faults.invariant_violated(problem, layout.parts[part], _string(problem, loop, state))


def require_defined(damage: DamageModel, loop: Composition, commands: Bools) -> None:
    """Refuse an update out of range, and a choice of edges, in the plant or a monitor under `commands`."""
    if isinstance(damage, GuardedDamage):
        plant, *monitors = damage.machines
        _require_defined(damage.problem, plant, loop, commands & plant.allowed(loop.rows))
        for machine in monitors:
            _require_defined(damage.problem, machine, loop, (loop.table >= 0) & machine.allowed(loop.rows))


def _require_defined(problem: Problem, machine: Machine, loop: Composition, moves: Bools) -> None:
    layout, (source, event) = machine.layout, np.nonzero(moves)
    for batch, rows, local in moves_in_batches(loop.rows, source):
        overlap = machine.overlap(rows, local, event[batch])
        overflow = machine.overflow(rows, local, event[batch])
        if overlap and not (overflow and overflow[0] < overlap[0]):
            move, part = batch.start + overlap[0], overlap[1]
            location = layout.located(loop.rows[source[move]].tolist())[part]
            string = _string(problem, loop, source[move], event[move])
            raise faults.overlapping(problem, layout.parts[part], location, string)
        if overflow:
            move, variable = batch.start + overflow[0], layout.declared[overflow[1]]
            raise faults.out_of_range(problem, variable, _string(problem, loop, source[move], event[move]))


def require_unmoved(written: WrittenLoop) -> None:
    """Refuse a supervisor that reads what a hidden event changes."""
    problem, loop, reading = written.problem, written.graph, written.reading
    hidden = np.flatnonzero(~flags(problem, problem.observable))
    ahead = loop.table[:, hidden]
    if found := _first((ahead >= 0) & (reading[ahead] != reading[:, None])):
        string = _string(problem, loop, found[0], hidden[found[1]])
        raise faults.undetermined(problem, _differing(written, found[0], ahead[found]), string[-1], string)


def undetermined_after(written: WrittenLoop, observed: Sequence[int]) -> ProblemError:
    """The error for `observed` events after which the supervisor may read different things."""
    problem = written.problem
    places = np.arange(len(observed) + 1)
    chain = np.where(flags(problem, problem.observable), NONE, places[:, None])
    chain[places[:-1], observed] = places[1:]
    runs = compose([written.graph.table, chain], "closed loop")
    ends = np.flatnonzero(runs.rows[:, 1] == len(observed))
    reading = written.reading[runs.rows[ends, 0]]
    twins = ends[[0, (reading != reading[0]).argmax()]]
    name = _differing(written, *runs.rows[twins, 0])
    first, second = (_string(problem, runs, twin) for twin in twins)
    hidden = [event for event in second + first if event not in problem.observable]
    cause = next((event for event in hidden if name in influenced(problem, [event])), hidden[0])
    return faults.undetermined(problem, name, cause, second if cause in second else first)


def influenced(problem: Problem, events: Collection[str]) -> set[str]:
    """The plant's automata and variables that may depend on whether `events` occur, going by the text."""
    found, flows = set[str](), []
    for part in map(as_guarded, problem.plant):
        choices = Counter((edge.source, edge.event) for edge in part.edges)
        inputs = [
            e for edge in part.edges for e in effects_of([edge])[choices[edge.source, edge.event] == 1 :]
        ]
        outputs = {part.name, *(name for edge in part.edges for name, _ in edge.updates)}
        flows.append(({part.name, *(atom.data[0] for atom in atoms(inputs))}, outputs))
        for edge in part.edges:
            if edge.event in events:
                found.update(name for name, _ in edge.updates)
                if edge.source != edge.target:
                    found.add(part.name)
    while fresh := {name for inputs, outputs in flows if inputs & found for name in outputs} - found:
        found |= fresh
    return found


def _differing(written: WrittenLoop, state: int, other: int) -> str:
    return next(name for name, seen in written.read.items() if seen[state] != seen[other])


def _first(moves: Bools) -> tuple[int, int] | None:
    """The state and event of the first flagged move, which ends a shortest string."""
    return divmod(int(moves.argmax()), moves.shape[1]) if moves.any() else None


def _string(problem: Problem, loop: Composition, state: int, *more: int) -> list[str]:
    return [problem.events[event] for event in (*loop.string_to(state), *more)]
