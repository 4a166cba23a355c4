"""The states of the attacked loop, as an invariant for the encodings to check."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from certattack.explicit.loop.arrays import Ints, KeySet, Numbering, Rows, first_places, run_starts
from certattack.explicit.loop.compose import NONE
from certattack.explicit.normal.runs import IDLE, Strategy
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import BOTTOM, TOP
from certattack.runtime.options import spend

EMPTY = 0
"""The number of the empty knowledge set."""

Step = tuple[int | None, int, int]

_STATE_BITS = 32
_STATE_MASK = (1 << _STATE_BITS) - 1
_BATCH = 1 << 16
_LIGHTNESS = 40


@dataclass
class Invariant:
    """Product states in cells, each cell with an owner and a knowledge set.

    Attributes:
        cells: The states for each (attacker's state, knowledge number).
        knowledge: Sets of states that are certainly possible; number 0 is empty.
        steps: (k, label, k2), saying that k2 is possible after k; k is None for the start.
    """

    cells: dict[tuple[int, int], Sequence[int] | Ints] = field(default_factory=dict)
    knowledge: list[frozenset[int]] = field(default_factory=lambda: [frozenset()])
    steps: Iterable[Step] = ()

    def grouped(self, size: int) -> tuple[Ints, list[list[int]]]:
        """Group the `size` states that lie in exactly the same cells, which makes the proof far smaller.

        Returns each state's group, and for each cell one state of each of its groups.
        """
        states = np.concatenate([np.asarray(cell, np.int32) for cell in self.cells.values()])
        cells = np.arange(len(self.cells), dtype=np.int32).repeat([len(cell) for cell in self.cells.values()])
        group = Numbering[bytes]().number(Rows.of_unsorted(states, cells, size).as_bytes())
        leads = first_places(group, -1)[group[states]] == states
        leaders = Rows.of(cells[leads], states[leads], len(self.cells))
        listed = leaders.items.tolist()
        return group, [listed[low:high] for low, high in pairwise(leaders.first.tolist())]


@dataclass
class Survey:
    """What can happen in the attacked loop. The invariant is whole unless the attacker is exposed."""

    invariant: Invariant = field(default_factory=Invariant)
    exposed: bool = False
    damages: bool = False
    blocks: bool = False
    """It disables an event that could occur."""
    refrains: bool = False
    """Somewhere it does not force an event that would do damage."""


def survey(strategy: Strategy) -> Survey:
    """Explore the attacked loop, a whole frontier of (attacker state, product state) pairs at a time."""
    loop, result = _Loop(strategy), Survey()
    reached = KeySet()
    waiting = deque([reached.add(np.array([strategy.attacker.initial << _STATE_BITS]))])
    while waiting and not result.exposed:
        frontier = waiting.popleft()
        fresh = reached.add(loop.successors(frontier, result))
        waiting.extend(fresh[start : start + _BATCH] for start in range(0, len(fresh), _BATCH))
        spend("attacked loop", len(reached), lightness=_LIGHTNESS)
    pairs = reached.sorted()
    owners, states = pairs >> _STATE_BITS, (pairs & _STATE_MASK).astype(np.int32)
    starts = np.flatnonzero(run_starts(owners))
    bounds = pairwise([*starts.tolist(), len(pairs)])
    result.invariant.cells = {
        (owner, EMPTY): states[low:high]
        for owner, (low, high) in zip(owners[starts].tolist(), bounds, strict=True)
    }
    return result


class _Loop:
    """The product's moves and the attacker's as arrays. A pair is one integer, the attacker's state above."""

    def __init__(self, strategy: Strategy) -> None:
        product, attacker = strategy.product, strategy.attacker
        source, self.event = np.nonzero(product.table != NONE)
        self.moves = Rows.of(source, np.arange(len(source)), len(product))
        self.target = product.table[source, self.event]
        self.forced = ~product.commands[product.command[source], self.event]
        self.label = np.full(len(source), HIDDEN)
        self.label[self.target >= 0] = product.edges.label

        self.decision, self.passing = strategy.decision, strategy.passing

        labels = np.array([_STATE_MASK if label is None else label for label in strategy.labels], np.int64)
        owners = np.arange(len(attacker.states)).repeat(np.diff(attacker.first))
        keys = np.append(owners << _STATE_BITS | labels[list(attacker.observed)], np.iinfo(np.int64).max)
        order = keys.argsort()
        self.keys, self.after = keys[order], np.array([*attacker.targets, IDLE])[order]

    def successors(self, pairs: Ints, result: Survey) -> Ints:
        """The pairs one event on. Notes in `result` what else can happen."""
        moves, sizes = self.moves.gather(pairs & _STATE_MASK)
        owner = (pairs >> _STATE_BITS).repeat(sizes)
        target, forced = self.target[moves], self.forced[moves]
        passes = self.passing[self.decision[owner], forced.view(np.uint8), self.event[moves]]
        result.blocks |= bool((~passes & ~forced).any())
        result.refrains |= bool((~passes & (target == TOP)).any())
        result.damages |= bool((passes & (target == TOP)).any())
        result.exposed |= bool((passes & (target == BOTTOM)).any())
        going = passes & (target >= 0)
        owner, label = owner[going], self.label[moves[going]]
        wanted = owner << _STATE_BITS | label
        places = self.keys.searchsorted(wanted)
        after = np.where(self.keys[places] == wanted, self.after[places], IDLE)
        successors: Ints = np.where(label == HIDDEN, owner, after) << _STATE_BITS | target[going]
        return successors
