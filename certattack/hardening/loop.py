"""The closed loop as any supervisor sees it: what it must allow, must bar, and could be attacked on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certattack.explicit.loop.arrays import Bools, Ints, Numbering, first_places, number_rows
from certattack.explicit.loop.compose import compose, flags, tabulate
from certattack.explicit.paper.determinise import Edges, determinise
from certattack.explicit.paper.minimise import equivalence
from certattack.explicit.paper.product import BOTTOM, TOP, Product
from certattack.model.automaton import Automaton

Events = frozenset[int]


@dataclass(frozen=True)
class Loop:
    """The minimal automaton of P_o(L(V/G)) that keeps the facts below apart. Node 0 is initial.

    Attributes:
        moves: For each node, where the observable events that occur there lead.
        required: The controllable events that a new supervisor must allow there.
        barred: Those that it must disable, since the plant could do them.
        damaging: The attackable events that do damage after some string with this observation.
        harmless: Those that the plant can do without damage after some such string.
        owner: The present supervisor's state there; all 0 if nodes were merged regardless of it.
        commands: That supervisor's controllable events, in each of its states.
        names: The names of its states; a dash where it has guards and no location.
        shrinks: Whether a new supervisor may disable what is not required.
    """

    moves: list[dict[int, int]]
    required: list[Events]
    barred: list[Events]
    damaging: list[Events]
    harmless: list[Events]
    owner: list[int]
    commands: list[Events]
    names: list[str]
    controllable: Events
    observable: Events
    observes: Events
    shrinks: bool

    def __len__(self) -> int:
        return len(self.moves)

    def look_alike(self, event: int, other: int) -> bool:
        """Whether the attacker cannot tell two observable events apart, commands aside."""
        return event == other or not (event in self.observes or other in self.observes)

    def compatible(self, node: int, other: int) -> bool:
        """Whether one command could serve both nodes."""
        return self.shrinks or not (
            self.required[node] & self.barred[other] or self.required[other] & self.barred[node]
        )

    def certain_moves(self, node: int) -> Iterator[tuple[int, int]]:
        """The moves that every new supervisor keeps."""
        return (
            (e, to)
            for e, to in self.moves[node].items()
            if e not in self.controllable or e in self.required[node]
        )

    def moves_among(self, owner: Sequence[int]) -> list[dict[int, int]]:
        """The moves of a supervisor that is in the state `owner[node]` at each node."""
        moves: list[dict[int, int]] = [{} for _ in range(max(owner) + 1)]
        for node, state in enumerate(owner):
            moves[state].update((event, owner[to]) for event, to in self.moves[node].items())
        return moves

    @cached_property
    def optional(self) -> list[tuple[int, int]]:
        """The (node, event) moves that a new supervisor may drop, nearest to the start first."""
        return [
            (node, event)
            for node, moves in enumerate(self.moves)
            for event in sorted(self.controllable.intersection(moves) - self.required[node])
        ]


def observed_loop(
    product: Product, *, by_owner: bool, shrinks: bool = False, keep: Automaton | None = None
) -> Loop:
    """The loop of a normal problem. With `by_owner`, nodes of different supervisor states stay apart."""
    problem, table = product.problem, product.graph.table
    controllable, observable = flags(problem, problem.controllable), flags(problem, problem.observable)
    states: Ints = np.arange(len(table))
    required = (table >= 0) & controllable & (not shrinks)
    if keep is not None:
        kept = tabulate(keep, problem.alphabet_of(keep, sole=True), problem.events).table
        dump = len(kept)
        joint = compose(
            [table, np.vstack([np.where(kept < 0, dump, kept), np.full_like(kept[:1], dump)])], "kept loop"
        )
        table, states = joint.table, joint.rows[:, 0]
        required = (table >= 0) & controllable & (joint.rows[table, 1] != dump)
    rows, endings = product.graph.rows[states], product.table[states]
    barred = product.damage.possible(rows) & (table < 0)
    attackable = flags(problem, problem.attackable)
    subsets = determinise(Edges.of_table(table, observable), "supervisor's estimate")
    harmless = (endings == BOTTOM) | ((endings >= 0) & attackable)
    facts = [subsets.any_of(fact) for fact in (required, barred, endings == TOP, harmless)]

    members = states[subsets.members.items[subsets.members.first[:-1]]]
    supervisor_rows = product.graph.rows[members, product.damage.width :]
    owner = Numbering[bytes]().number([row.tobytes() for row in supervisor_rows]) * by_owner
    if problem.guarded:  # A supervisor that reads the plant is no automaton on its own states.
        owner = equivalence(
            subsets.edges, number_rows(np.column_stack([owner, product.command[members] * by_owner]))[0]
        )
    block = equivalence(
        subsets.edges, number_rows(np.hstack(facts))[0].astype(np.int64) * len(members) + owner
    )
    nodes = first_places(block, -1)
    moves = [
        {event: int(block[to]) for event, to in enumerate(row) if to >= 0}
        for row in subsets.edges.table(len(observable))[nodes].tolist()
    ]
    examples = members[first_places(owner, -1)].tolist()
    required_sets, barred_sets, damaging_sets, harmless_sets = (
        list(map(_events, fact[nodes])) for fact in facts
    )
    return Loop(
        moves=moves,
        required=required_sets,
        barred=barred_sets,
        damaging=damaging_sets,
        harmless=harmless_sets,
        owner=owner[nodes].tolist(),
        commands=[_events(product.commands[product.command[state]] & controllable) for state in examples],
        names=["|".join(filter(None, product.parts(state)[1])) or "-" for state in examples],
        controllable=_events(controllable),
        observable=_events(observable),
        observes=_events(flags(problem, problem.observes)),
        shrinks=shrinks,
    )


def _events(chosen: Bools) -> Events:
    return frozenset(np.flatnonzero(chosen).tolist())
