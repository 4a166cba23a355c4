"""The paper's premise: the closed loop V/G, which does no damage, and what its supervisor can know of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certattack.explicit.loop import validate
from certattack.explicit.loop.arrays import Bools, Ints, Numbering, Rows, first_places, row_keys
from certattack.explicit.loop.beliefs import Beliefs, WrittenLoop
from certattack.explicit.loop.compose import Composition, flags
from certattack.explicit.loop.damage import DamageModel, damage_model
from certattack.explicit.paper.annotate import GuardedSupervisor, Supervisor, annotate, observer_of
from certattack.model.guarded import has_guards
from certattack.model.problem import Problem


@dataclass(frozen=True)
class Estimates:
    """The automaton of P_o(L(V/G)): the supervisor halts the plant on an observation that it lacks.

    Attributes:
        table: The estimate after each observable event, or `NONE`. Estimate 0 is initial.
        rows: The supervisor's state in each estimate.
        commands: Its command in each.
        members: The states of the closed loop in each.
    """

    table: Ints
    rows: Ints
    commands: Bools
    members: Rows


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """V/G. A row of `graph` is a state of `damage`, followed by one of `supervisor`."""

    problem: Problem
    damage: DamageModel
    supervisor: Supervisor
    graph: Composition

    @cached_property
    def estimates(self) -> Estimates:
        """The sets of its states that the supervisor's observations leave possible."""
        subsets = observer_of(self.graph, flags(self.problem, self.problem.observable))
        # All states of an estimate share the supervisor's state, so any one of them tells it.
        rows = self.graph.rows[subsets.examples, self.damage.width :]
        table = subsets.edges.table(len(self.problem.events))
        return Estimates(table, rows, self.supervisor.commands(rows), subsets.members)


def closed_loop(problem: Problem) -> ClosedLoop:
    """V/G of a problem, plain or guarded. Raises `ProblemError` if it is not a valid one."""
    damage = damage_model(problem)
    loop = _under_guards(damage) if any(map(has_guards, problem.supervisor)) else _under_tables(damage)
    validate.require_harmless(damage, loop.graph)
    return loop


def _under_tables(damage: DamageModel) -> ClosedLoop:
    supervisor = annotate(damage.problem)
    annotated = [part.table for part in supervisor.components]
    graph = checked = damage.along(annotated, "closed loop")
    if supervisor.components is not supervisor.written:
        checked = damage.along([*(part.table for part in supervisor.written), *annotated], "closed loop")
    commands = supervisor.commands(checked.rows[:, -len(annotated) :])
    validate.require_defined(damage, checked, commands)
    validate.require_feasible(damage, supervisor.written, checked, commands)
    return ClosedLoop(damage.problem, damage, supervisor, graph)


def _under_guards(damage: DamageModel) -> ClosedLoop:
    written = WrittenLoop(damage)
    _require_determined(written)
    beliefs = Beliefs(written)
    state, belief = beliefs.graph.rows.T
    checked = Composition(written.graph.rows[state], beliefs.graph.table)
    validate.require_defined(damage, checked, beliefs.commands[belief])
    validate.require_runnable(damage, written.machine, checked, beliefs.commands[belief])
    # The state that the supervisor is truly in has no bearing on a valid loop: its belief has.
    rows = np.column_stack([checked.rows[:, : damage.width], belief])
    number = Numbering[bytes]().number(row_keys(rows))
    kept = first_places(number, -1)
    graph = Composition(rows[kept], np.append(number, np.int32(-1))[checked.table[kept]])
    return ClosedLoop(damage.problem, damage, GuardedSupervisor(damage.problem, beliefs, graph), graph)


def _require_determined(written: WrittenLoop) -> None:
    """Refuse a supervisor that reads what its observations do not determine."""
    problem = written.problem
    if problem.unobservable and validate.influenced(problem, problem.unobservable) & written.read.keys():
        validate.require_unmoved(written)
        subsets = observer_of(written.graph, flags(problem, problem.observable))
        owners = subsets.members.owners()
        differs = written.reading[subsets.members.items] != written.reading[subsets.examples][owners]
        if differs.any():
            raise validate.undetermined_after(written, subsets.labels_to(int(owners[differs.argmax()])))
