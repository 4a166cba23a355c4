"""Step 3 of the paper: the subset construction over the attacker's observations, with the labelling Lf."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from certattack.explicit.loop.arrays import Bools, Ints, Rows, number_rows
from certattack.explicit.loop.compose import flags
from certattack.explicit.paper.determinise import Edges, Subsets, determinise
from certattack.explicit.paper.minimise import minimise, trim
from certattack.explicit.paper.product import BOTTOM, TOP, Product
from certattack.model.attacker import Attacker, Decision, Observation


@dataclass(frozen=True)
class Observer:
    """SUB(GP): the knowledge sets, with Lf(y) as `decisions[decision[y]]`."""

    product: Product
    subsets: Subsets
    decision: Ints
    decisions: tuple[Decision, ...]

    def __len__(self) -> int:
        return len(self.decision)

    @property
    def attacking(self) -> Bools:
        """The knowledge sets whose Lf is not empty."""
        return np.array([bool(decision) for decision in self.decisions])[self.decision]

    def first_attack(self) -> tuple[list[int], int] | None:
        """The fewest observations after which Lf is not empty, and an event in it."""
        attacking = self.attacking
        if not attacking.any():
            return None
        state = int(attacking.argmax())
        event = min(self.decisions[self.decision[state]].enable)
        return self.subsets.labels_to(state), self.product.problem.events.index(event)

    def full_attacker(self) -> Attacker:
        """The paper's Moore automaton, with its knowledge sets."""
        names = [self.product.state_name(state) for state in range(len(self.product))]
        members = self.subsets.members
        knowledge = tuple(tuple(names[v] for v in members[y].tolist()) for y in range(len(self)))
        return self._attacker(self.subsets.edges, self.decision, knowledge)

    def minimal_attacker(self) -> Attacker:
        """The same attacker, without the states from which it never attacks and with equal ones merged."""
        edges, kept = trim(self.subsets.edges, self.attacking)
        return self._attacker(*minimise(edges, self.decision[kept]))

    def _attacker(
        self, edges: Edges, decision: Ints, knowledge: tuple[tuple[str, ...], ...] | None = None
    ) -> Attacker:
        used = np.flatnonzero(np.bincount(edges.label))
        observations: tuple[Observation, ...] = tuple(self.product.observations[i] for i in used.tolist())
        return Attacker(
            observations=observations,
            observation_names=tuple(f"o{i}" for i in range(len(used))),
            states=tuple(map(str, range(edges.size))),
            decisions=tuple(map(self.decisions.__getitem__, decision.tolist())),
            first=tuple(Rows.of(edges.source, edges.target, edges.size).first.tolist()),
            observed=tuple(used.searchsorted(edges.label).tolist()),
            targets=tuple(edges.target.tolist()),
            knowledge=knowledge,
        )


def subset_construction(product: Product) -> Observer:
    """The attacker's observer. For a normal problem its labelling is the supremal attacker."""
    subsets = determinise(product.edges, "observer")
    attackable = flags(product.problem, product.problem.attackable)
    decision, attacks = number_rows(labelling(subsets, product.table[:, attackable]))
    names = sorted(product.problem.attackable)
    decisions = (frozenset(names[i] for i in np.flatnonzero(row).tolist()) for row in attacks)
    return Observer(product, subsets, decision, tuple(map(Decision, decisions)))


def labelling(subsets: Subsets, table: Ints) -> Bools:
    """Lf: the events that lead to ⊤ from some state of the knowledge set, and to ⊥ from none."""
    return subsets.any_of(table == TOP) & ~subsets.any_of(table == BOTTOM)
