"""The subset construction of an automaton with hidden moves, many sets at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, takewhile

import numpy as np

from certattack.explicit.loop.arrays import (
    Bools,
    Ints,
    Numbering,
    Rows,
    absent,
    distinct,
    first_places,
    merged,
    offsets,
    run_starts,
)
from certattack.explicit.loop.compose import NONE
from certattack.runtime.options import spend

HIDDEN = -1
"""The label of an edge that the observer does not notice."""

_BATCH_MEMBERS = 1 << 14
_BATCH_SETS = 1 << 12
_MEMBER = np.dtype(np.int32)


@dataclass(frozen=True)
class Edges:
    """Labelled edges on the states 0 … size-1, sorted by source."""

    size: int
    source: Ints
    label: Ints
    target: Ints

    @classmethod
    def of_table(cls, table: Ints, observable: Bools) -> Edges:
        """A table's transitions, each labelled with its event if that is observable."""
        source, event = np.nonzero(table >= 0)
        return cls(len(table), source, np.where(observable[event], event, HIDDEN), table[source, event])

    def table(self, labels: int) -> Ints:
        """Deterministic edges as a transition table."""
        table = np.full((self.size, labels), NONE, np.int32)
        table[self.source, self.label] = self.target
        return table


@dataclass(frozen=True)
class Subsets:
    """A deterministic automaton, numbered breadth-first, whose state y stands for `members[y]`."""

    members: Rows
    edges: Edges

    @property
    def examples(self) -> Ints:
        """One member of each set."""
        return self.members.items[self.members.first[:-1]]

    def any_of(self, flags: Bools) -> Bools:
        """For each set and each column of `flags[state, column]`, whether some member has the flag."""
        packed = np.packbits(flags, axis=1)
        result = np.zeros((len(self.members), packed.shape[1]), np.uint8)
        for byte, column in enumerate(packed.T):
            if column.any():
                result[:, byte] = np.bitwise_or.reduceat(column[self.members.items], self.members.first[:-1])
        return np.unpackbits(result, axis=1, count=flags.shape[1]).astype(np.bool_)

    def labels_to(self, state: int) -> list[int]:
        """A shortest sequence of labels from the initial set."""
        labels = []
        while state:
            edge = self._arrivals[state - 1]
            labels.append(int(self.edges.label[edge]))
            state = int(self.edges.source[edge])
        return labels[::-1]

    @cached_property
    def _arrivals(self) -> Ints:
        return first_places(self.edges.target, 0)


def determinise(edges: Edges, stage: str) -> Subsets:
    """The sets of states that are possible after each sequence of labels, starting from state 0.

    A set is kept as the bytes of its sorted members, so that a dictionary identifies it exactly.
    Each batch of sets is advanced by one sort of (set, label, state) keys. Hidden closure is the dear
    part, so it is computed once for each distinct set of states just after an observation.
    """
    state_bits = max(1, edges.size - 1).bit_length()
    label_bits = int(edges.label.max(initial=0)).bit_length()
    seen = edges.label != HIDDEN
    packed = edges.label[seen].astype(np.int64) << state_bits | edges.target[seen]
    visible = Rows.of(edges.source[seen], packed, edges.size)
    silent = ~seen & (edges.source != edges.target)
    hidden = Rows.of(edges.source[silent], edges.target[silent], edges.size)

    sets, images = Numbering[bytes](), Numbering[bytes]()
    sets.number(close([bytes(_MEMBER.itemsize)], hidden, state_bits))
    sources, labels, targets, closures = [], [], list[Ints](), list[Ints]()
    done = entries = 0
    while done < len(sets.values):
        known, closed = len(sets.values), len(images.values)
        owners, members = _unpack(_take(sets.values, done))
        moves, sizes = visible.gather(members)
        moves |= (owners << (label_bits + state_bits)).repeat(sizes)
        groups, ahead = _split(distinct(moves), state_bits)
        targets.append((images if len(hidden.items) else sets).number(ahead))
        if fresh := images.values[closed:]:
            closures.append(sets.number(close(fresh, hidden, state_bits)))
        sources.append((groups >> label_bits).astype(np.int32) + done)
        labels.append((groups & ((1 << label_bits) - 1)).astype(np.int32))
        done += int(owners[-1]) + 1
        entries += sum(map(len, fresh + sets.values[known:])) // _MEMBER.itemsize + 3 * len(ahead)
        spend(stage, len(sets.values), entries)
    del images
    target = np.concatenate(closures)[np.concatenate(targets)] if closures else np.concatenate(targets)
    return Subsets(
        Rows(offsets(_sizes(sets.values)), np.frombuffer(b"".join(sets.values), _MEMBER)),
        Edges(done, np.concatenate(sources), np.concatenate(labels), target),
    )


def close(sets: list[bytes], hidden: Rows, state_bits: int) -> list[bytes]:
    """Each set with all the states that hidden edges lead to from it."""
    owners, members = _unpack(sets)
    mask = (1 << state_bits) - 1
    narrow = len(sets).bit_length() + state_bits < 32  # Narrow keys sort twice as fast.
    known: Ints = (owners << state_bits | members).astype(np.int32 if narrow else np.int64)
    frontier = known
    while len(frontier):
        ahead, sizes = hidden.gather(frontier & mask)
        frontier = absent(distinct((frontier & ~mask).repeat(sizes) | ahead), known)
        known = merged(known, frontier)
    return _split(known, state_bits)[1]


def _sizes(sets: list[bytes]) -> Ints:
    return np.fromiter(map(len, sets), np.int64, len(sets)) // _MEMBER.itemsize


def _take(sets: list[bytes], done: int) -> list[bytes]:
    """The next sets, few enough for their successors to stay in the processor's cache."""
    budget = _BATCH_MEMBERS * _MEMBER.itemsize
    totals = accumulate(map(len, sets[done : done + _BATCH_SETS]))
    return sets[done : done + 1 + len(list(takewhile(budget.__gt__, totals)))]


def _unpack(sets: list[bytes]) -> tuple[Ints, Ints]:
    return np.arange(len(sets)).repeat(_sizes(sets)), np.frombuffer(b"".join(sets), _MEMBER)


def _split(keys: Ints, state_bits: int) -> tuple[Ints, list[bytes]]:
    """Cut sorted (group, state) keys into the groups and their sets of states."""
    groups = keys >> state_bits
    starts = np.flatnonzero(run_starts(groups))
    states = (keys & ((1 << state_bits) - 1)).astype(_MEMBER, copy=False)
    return groups[starts], Rows(np.append(starts, len(keys)), states).as_bytes()
