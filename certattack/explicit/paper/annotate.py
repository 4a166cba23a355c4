"""Step 1 of the paper: the annotated supervisor S^A.

The paper annotates each observable transition with the command issued after it, which is the set of
events defined in the transition's target. That needs a supervisor whose state depends on its
observations alone, so one that moves on unobservable events is first replaced by its observer.
Commands are never tidied: they leak, and the verdict depends on them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certattack.explicit.loop.arrays import Bools, Ints
from certattack.explicit.loop.beliefs import Beliefs
from certattack.explicit.loop.compose import NONE, Component, Composition, compose, enabled, tabulate
from certattack.explicit.loop.compose import flags as flags
from certattack.explicit.paper.determinise import Edges, Subsets, determinise
from certattack.explicit.paper.minimise import minimise
from certattack.model.problem import Problem


@dataclass(frozen=True)
class AnnotatedSupervisor:
    """S^A, kept modular: its states are rows with one state of each of `components`.

    `written` holds the components as the user gave them; it is the same tuple as `components` when
    none of them moves on an unobservable event.
    """

    components: tuple[Component, ...]
    written: tuple[Component, ...]
    uncontrollable: Bools

    def commands(self, rows: Ints) -> Bools:
        """The command γ in each state: the uncontrollable events and those defined there."""
        return enabled([part.table for part in self.components], rows) | self.uncontrollable

    def names(self, row: Ints) -> tuple[str, ...]:
        """A state by name."""
        return tuple(part.states[state] for part, state in zip(self.components, row.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class GuardedSupervisor:
    """S^A of a supervisor with guards: its state is a row with one number, that of its belief.

    It may read the plant, so it moves only together with the closed `loop`, whose last column it is.
    """

    problem: Problem
    beliefs: Beliefs
    loop: Composition
    written: tuple[Component, ...] = ()

    def commands(self, rows: Ints) -> Bools:
        """The command γ in each state."""
        commands: Bools = self.beliefs.commands[rows[:, 0]]
        return commands

    def names(self, row: Ints) -> tuple[str, ...]:
        """A state by its locations and values."""
        return self.beliefs.names(int(row[0]))

    @cached_property
    def components(self) -> tuple[Component, ...]:
        """One plain automaton with the same commands, to draw. What the plant cannot do is a self-loop."""
        subsets = observer_of(self.loop, flags(self.problem, self.problem.observable))
        edges, beliefs = minimise(subsets.edges, self.loop.rows[subsets.examples, -1])
        table = edges.table(len(self.problem.events))
        staying = np.where(self.beliefs.commands[beliefs], np.arange(len(table))[:, None], NONE)
        names = [f"{x}:{'|'.join(self.beliefs.names(belief))}" for x, belief in enumerate(beliefs.tolist())]
        return (Component(names, np.where(table < 0, staying, table)),)


Supervisor = AnnotatedSupervisor | GuardedSupervisor


def observer_of(graph: Composition, observable: Bools) -> Subsets:
    """The sets of states that are possible after each sequence of observable events."""
    return determinise(Edges.of_table(graph.table, observable), "supervisor's estimate")


def annotate(problem: Problem) -> AnnotatedSupervisor:
    """A supervisor without guards in the paper's form, with its commands."""
    sole = len(problem.supervisor) == 1
    written = tuple(
        tabulate(part, problem.alphabet_of(part, sole=sole), problem.events) for part in problem.supervisor
    )
    observable = flags(problem, problem.observable)
    groups = _entangled(written, ~observable)
    components = written
    if groups:
        grouped = {i for group in groups for i in group}
        components = tuple(part for i, part in enumerate(written) if i not in grouped)
        components += tuple(_observer([written[i] for i in group], observable) for group in groups)
    return AnnotatedSupervisor(components, written, ~flags(problem, problem.controllable))


def _entangled(parts: Sequence[Component], hidden: Bools) -> list[list[int]]:
    """Groups of components that must be observed together: those that a hidden move ties up."""
    acts, moves = [], np.zeros_like(hidden)
    for part in parts:
        stays = part.table == np.arange(len(part.table))[:, None]
        acts.append(~stays.all(axis=0))
        moves |= (~stays & (part.table >= 0)).any(axis=0)
    groups: list[set[int]] = []
    for event in np.flatnonzero(moves & hidden):
        tied = {i for i, act in enumerate(acts) if act[event]}
        groups = [g for g in groups if not g & tied] + [tied.union(*(g for g in groups if g & tied))]
    return sorted(map(sorted, groups))


def _observer(parts: Sequence[Component], observable: Bools) -> Component:
    """The components' joint state estimate, with a self-loop for each hidden event that it allows."""
    joint = compose([part.table for part in parts], "supervisor")
    subsets = observer_of(joint, observable)
    table = subsets.edges.table(len(observable))
    estimate, event = np.nonzero(subsets.any_of(joint.table >= 0) & ~observable)
    table[estimate, event] = estimate
    names = ["|".join(p.states[x] for p, x in zip(parts, row, strict=True)) for row in joint.rows.tolist()]
    members = ([names[x] for x in subsets.members[y].tolist()] for y in range(len(table)))
    return Component([m[0] if len(m) == 1 else "{" + ",".join(m) + "}" for m in members], table)
