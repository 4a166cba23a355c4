"""Step 2 of the paper: the generalised product GP(G, S^A, H), with ⊤ and ⊥.

It holds every run that some attacker could bring about, up to the first damage (⊤) or to detection
without damage (⊥). The supervisor observes every attackable event, so it notices a forced one at once.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from certattack.arena.base import parts
from certattack.errors import ProblemError
from certattack.explicit.loop.arrays import Bools, Ints, backward_distances, distinct, number_rows
from certattack.explicit.loop.compose import NONE, Composition, flags
from certattack.explicit.loop.damage import DamageModel
from certattack.explicit.paper.annotate import Supervisor
from certattack.explicit.paper.closed_loop import ClosedLoop, closed_loop
from certattack.explicit.paper.determinise import HIDDEN, Edges
from certattack.model.attacker import Observation
from certattack.model.problem import Problem

TOP = -2
"""⊤: the string is damaging."""
BOTTOM = -3
"""⊥: the supervisor halts the plant before any damage."""


class Move(NamedTuple):
    """A transition of the product. It is `forced` if the command lacks its event."""

    event: int
    target: int
    label: int
    forced: bool


@dataclass(frozen=True, eq=False)
class Product:
    """GP, with states and events as dense integers.

    Attributes:
        graph: The states, as rows (a state of `damage`, then one of `supervisor`), with the
            transitions among them.
        table: `graph.table` with the transitions to `TOP` and `BOTTOM` added.
        command: Each state's command, as an index into `commands`.
        commands: The distinct commands, as flags.
        edges: The transitions among states, labelled with indices into `observations` or `HIDDEN`.
    """

    problem: Problem
    damage: DamageModel
    supervisor: Supervisor
    graph: Composition
    table: Ints
    command: Ints
    commands: Bools
    edges: Edges
    observations: tuple[Observation, ...]

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def moves(self) -> Moves:
        """`moves[state]` lists a state's transitions, for searches that go state by state."""
        return Moves(self)

    @cached_property
    def label_of(self) -> dict[tuple[str | None, frozenset[str]], int]:
        """Each observation's index, by its event and command."""
        return {(seen.event, seen.command): i for i, seen in enumerate(self.observations)}

    def reaching(self, goals: Bools) -> frozenset[int]:
        """The states from which some goal state can be reached."""
        distances = backward_distances(self.edges.source, self.edges.target, goals)
        return frozenset(np.flatnonzero(distances >= 0).tolist())

    def parts(self, state: int) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
        """For display: the locations and values of a state's plant, supervisor and monitors."""
        row = self.graph.rows[state]
        plant, monitors = self.damage.names(row)
        return plant, self.supervisor.names(row[self.damage.width :]), monitors

    def state_name(self, state: int) -> str:
        """A state as the paper writes it: (q,x,z)."""
        return "(" + ",".join("|".join(part) for part in self.parts(state) if part) + ")"


class Moves(dict[int, tuple[Move, ...]]):
    """The product's transitions as Python values, made when first asked for."""

    def __init__(self, product: Product) -> None:
        self._product = product
        self._first = product.edges.source.searchsorted(np.arange(len(product) + 1))

    def __missing__(self, state: int) -> tuple[Move, ...]:
        product = self._product
        labels = iter(product.edges.label[self._first[state] : self._first[state + 1]].tolist())
        command = product.commands[product.command[state]].tolist()
        self[state] = moves = tuple(
            Move(event, target, next(labels) if target >= 0 else HIDDEN, not command[event])
            for event, target in enumerate(product.table[state].tolist())
            if target != NONE
        )
        return moves


def generalised_product(problem: Problem, closed: ClosedLoop | None = None) -> Product:
    """GP of a problem. Raises `ProblemError` if its closed loop is not valid, or an attack can leave it."""
    if parts(problem):
        raise ProblemError(
            "the paper's product needs an attacker that forges nothing and forces no hidden event"
        )
    closed = closed or closed_loop(problem)
    damage, supervisor, graph = closed.damage, closed.supervisor, closed.graph
    command, commands = number_rows(supervisor.commands(graph.rows[:, damage.width :]))
    table = _with_endings(graph, damage, commands[command] | flags(problem, problem.attackable))
    edges, observations = _observed(problem, graph.table, command, commands)
    return Product(problem, damage, supervisor, graph, table, command, commands, edges, observations)


def _with_endings(graph: Composition, damage: DamageModel, passing: Bools) -> Ints:
    """Send each event that can reach the plant, can occur there and leaves the graph, to ⊤ or ⊥."""
    possible = damage.possible(graph.rows)
    state, event = np.nonzero(passing & possible & (graph.table < 0))
    after = damage.after(graph.rows, state, event)
    table = graph.table.copy()
    table[state, event] = np.where(damage.damaging(after), TOP, BOTTOM)
    return table


def _observed(
    problem: Problem, table: Ints, command: Ints, commands: Bools
) -> tuple[Edges, tuple[Observation, ...]]:
    """Label each transition with the attacker's observation: (event or ε, the command after it)."""
    edges = Edges.of_table(table, flags(problem, problem.observable))
    noticed = edges.label != HIDDEN
    seen = np.where(flags(problem, problem.observes), np.arange(1, len(problem.events) + 1), 0)
    codes = seen[edges.label[noticed]] * len(commands) + command[edges.target[noticed]]
    occurring = distinct(codes.copy())
    edges.label[noticed] = occurring.searchsorted(codes)
    events = (None, *problem.events)
    named = [_named(problem, row) for row in commands]
    parts = (divmod(code, len(commands)) for code in occurring.tolist())
    return edges, tuple(Observation(events[event], named[issued]) for event, issued in parts)


def _named(problem: Problem, chosen: Bools) -> frozenset[str]:
    return frozenset(problem.events[event] for event in np.flatnonzero(chosen).tolist())
