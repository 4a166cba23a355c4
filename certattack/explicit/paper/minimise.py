"""Trim and minimise a deterministic Moore automaton."""

from __future__ import annotations

from itertools import count

import numpy as np
from numpy.typing import NDArray

from certattack.explicit.loop.arrays import (
    Bools,
    Ints,
    Numbering,
    Rows,
    backward_distances,
    distinct,
    first_places,
    offsets,
    run_starts,
)
from certattack.explicit.paper.determinise import Edges
from certattack.runtime.options import report


def trim(edges: Edges, useful: Bools) -> tuple[Edges, Bools]:
    """Keep the initial state, and the states and edges from which a useful state can be reached."""
    alive = backward_distances(edges.source, edges.target, useful) >= 0
    chosen = alive[edges.target]
    alive[0] = True
    number = (alive.cumsum() - 1).astype(np.int32)
    trimmed = Edges(
        int(alive.sum()), number[edges.source[chosen]], edges.label[chosen], number[edges.target[chosen]]
    )
    return trimmed, alive


def minimise(edges: Edges, outputs: Ints) -> tuple[Edges, Ints]:
    """Merge states with the same outputs after every sequence of labels; return edges and outputs."""
    block = equivalence(edges, outputs)
    representative = first_places(block, -1)
    chosen = representative[block[edges.source]] == edges.source
    merged = Edges(
        len(representative), block[edges.source[chosen]], edges.label[chosen], block[edges.target[chosen]]
    )
    return merged, outputs[representative]


def equivalence(edges: Edges, outputs: Ints) -> Ints:
    """Each state's class, numbered in order of appearance. A state's edges must be sorted by label.

    Refinement compares hashes of the states' edges. The result is then checked exactly, and redone
    with other hashes in the unlikely case of a collision.
    """
    outgoing = Rows.of(edges.source, np.arange(len(edges.source)), edges.size)
    for salt in count(1):
        block = Numbering[int]().number(_refine(edges, outgoing, outputs, salt).tolist())
        theirs, sizes = outgoing.gather(first_places(block, -1)[block])
        if (
            np.array_equal(sizes, np.diff(outgoing.first))
            and np.array_equal(edges.label[theirs], edges.label)
            and np.array_equal(block[edges.target[theirs]], block[edges.target])
        ):
            break
    return block


def _refine(edges: Edges, outgoing: Rows, outputs: Ints, salt: int) -> Ints:
    """Split blocks until they are stable, looking only at the predecessors of states that moved."""
    predecessors = Rows.of_unsorted(edges.target, edges.source, edges.size)
    block = np.unique(outputs, return_inverse=True)[1].astype(np.int64)
    sizes = np.bincount(block, minlength=edges.size)
    blocks = int(block.max()) + 1
    suspects: Ints = np.arange(edges.size)
    while len(suspects):
        report(f"minimisation: {blocks:,} states")
        chosen, degrees = outgoing.gather(suspects)
        terms = _mix(edges.label[chosen].astype(np.int64) << 32 | block[edges.target[chosen]], salt)
        sums = np.concatenate((np.zeros(1, np.uint64), terms.cumsum()))[offsets(degrees)]
        # The block goes in the high bits, so that one sort brings each block's groups together.
        spare = 63 - blocks.bit_length()
        keys = block[suspects] << spare | (np.diff(sums) >> np.uint64(64 - spare)).astype(np.int64)
        order = keys.argsort()
        suspects, keys = suspects[order], keys[order]
        starts = np.flatnonzero(run_starts(keys))
        group_sizes, old = np.diff(starts, append=len(keys)), keys[starts] >> spare
        moving = ~_staying(old, group_sizes, sizes)
        fresh = blocks + np.arange(moving.sum())
        np.subtract.at(sizes, old[moving], group_sizes[moving])
        sizes[fresh] = group_sizes[moving]
        blocks += len(fresh)
        moved = suspects[moving.repeat(group_sizes)]
        block[moved] = fresh.repeat(group_sizes[moving])
        suspects = distinct(predecessors.gather(moved)[0])
    return block


def _staying(old: Ints, group_sizes: Ints, sizes: Ints) -> Bools:
    """The groups that keep their block's number: the largest, where no unsuspected state keeps it."""
    starts = run_starts(old)
    first, run = np.flatnonzero(starts), starts.cumsum() - 1
    whole = np.add.reduceat(group_sizes, first) == sizes[old[first]]
    ranking = group_sizes * len(old) + np.arange(len(old))
    staying: Bools = whole[run] & (ranking == np.maximum.reduceat(ranking, first)[run])
    return staying


def _mix(values: Ints, salt: int) -> NDArray[np.uint64]:
    mixed = (values + salt).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed ^= mixed >> np.uint64(29)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    mixed ^= mixed >> np.uint64(32)
    return mixed
