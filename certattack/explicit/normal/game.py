"""The general problem, as a safety game on the attacker's knowledge sets.

Allowing fewer events never exposes an attacker more. So the safest way on is always to disable every
attackable event, and a knowledge set is losing exactly if it holds a state from which other events
lead to ⊥ all the same. For the same reason, the best attacker for one damaging run allows, after each
observation, just the attackable events that the run needs next. The search therefore follows one run,
beside that decision and the knowledge set that it brings about, and stays out of the losing sets. Like
the search for attack pairs, it keeps an antichain.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from certattack.explicit.loop.arrays import backward_distances
from certattack.explicit.loop.compose import flags
from certattack.explicit.normal.antichain import Antichain, Trail, unwind
from certattack.explicit.normal.invariant import EMPTY, Invariant
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import BOTTOM, TOP, Product

Allowed = frozenset[int]
NOTHING: Allowed = frozenset()


@dataclass(frozen=True)
class Resilience:
    """Evidence that no attacker wins: an invariant with no damage, and a rank for each losing state."""

    invariant: Invariant
    ranks: dict[int, int]


def losing_ranks(product: Product) -> dict[int, int]:
    """The states from which events that cannot be attacked lead to ⊥, with how few of them do."""
    inevitable = product.table[:, ~flags(product.problem, product.problem.attackable)]
    source, event = np.nonzero(inevitable >= 0)
    ranks = backward_distances(source, inevitable[source, event], (inevitable == BOTTOM).any(axis=1))
    return {state: int(ranks[state]) for state in np.flatnonzero(ranks >= 0).tolist()}


def solve(product: Product) -> list[int] | Resilience:
    """A damaging run that a covert attacker can allow, with the fewest observations, or evidence of none."""
    game = _Game(product)
    chain, hopeful = game.chain, product.reaching((product.table == TOP).any(axis=1))
    decisions: dict[int, list[Allowed]] = {}
    # Each entry: a state, the decision and knowledge with it, the step that led here, and the run.
    level: list[tuple[int, Allowed, int, tuple[int | None, Allowed | None, int], Trail]]
    level = [(0, NOTHING, game.closed([0], NOTHING), (None, None, HIDDEN), None)]
    while level:
        work = deque(sorted(level, key=lambda node: len(chain.sets[node[2]])))
        level = []
        while work:
            state, decision, k, step, trail = work.popleft()
            if state not in hopeful:  # No damage lies ahead, so nothing needs to be known.
                decision, k = NOTHING, EMPTY
            covers = (chain.cover(d, state, k) for d in decisions.get(state, ()) if d <= decision)
            cover = next((known for known in covers if known is not None), None)
            chain.steps[(*step, k if cover is None else cover)] = None
            if cover is not None:
                continue
            chain.add(decision, state, k)
            if decision not in decisions.setdefault(state, []):
                decisions[state].append(decision)
            for event, target, label, _ in product.moves[state]:
                allowed = decision | {event} if event in product.attackable else decision
                wider = game.widened(k, allowed)
                if wider != k:
                    chain.steps[k, allowed, HIDDEN, wider] = None
                if target == BOTTOM or game.exposes(wider, allowed):
                    continue
                if target == TOP:
                    return unwind((event, trail))
                if label == HIDDEN:
                    work.append((target, allowed, wider, (k, allowed, HIDDEN), (event, trail)))
                else:
                    level.append(
                        (target, NOTHING, game.after(k, allowed, label), (k, allowed, label), (event, trail))
                    )
    return Resilience(chain.invariant(), game.ranks)


class _Game:
    """Knowledge sets under decisions, restricted to the states from which ⊥ can be reached."""

    def __init__(self, product: Product) -> None:
        self.product, self.chain, self.ranks = product, Antichain(), losing_ranks(product)
        self._risky = product.reaching((product.table == BOTTOM).any(axis=1))
        self.widened = cache(self._widened)
        self.after = cache(self._after)
        self.exposes = cache(self._exposes)

    def _targets(self, states: Iterable[int], allowed: Allowed, label: int | None) -> list[int]:
        attackable = self.product.attackable
        return [
            move.target
            for state in states
            for move in self.product.moves[state]
            if label in (None, move.label) and (move.event in allowed or move.event not in attackable)
        ]

    def closed(self, states: Iterable[int], allowed: Allowed) -> int:
        fresh = self._risky.intersection(states)
        known = set(fresh)
        while fresh := self._risky.intersection(self._targets(fresh, allowed, HIDDEN)) - known:
            known |= fresh
        return self.chain.number(frozenset(known))

    def _widened(self, k: int, allowed: Allowed) -> int:
        return self.closed(self.chain.sets[k], allowed)

    def _after(self, k: int, allowed: Allowed, label: int) -> int:
        return self.closed(self._targets(self.chain.sets[k], allowed, label), NOTHING)

    def _exposes(self, k: int, allowed: Allowed) -> bool:
        """Whether a decision, with the knowledge that it brings about, leads to ⊥ or to a losing set."""
        return any(
            target == BOTTOM or target in self.ranks
            for target in self._targets(self.chain.sets[k], allowed, None)
        )
