"""Small array tools that the constructions share."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
K = TypeVar("K", bound=Hashable)

_BATCH_CELLS = 1 << 21


class Numbering(Generic[K]):
    """Gives values dense numbers in order of first appearance, which makes searches breadth-first."""

    def __init__(self) -> None:
        self._numbers: defaultdict[K, int] = defaultdict(count().__next__)
        self.values: list[K] = []

    def number(self, values: Sequence[K]) -> Ints:
        """The number of each value; new ones are appended to `self.values`."""
        numbers = np.fromiter(map(self._numbers.__getitem__, values), np.int32, len(values))
        fresh = list(islice(reversed(self._numbers), len(self._numbers) - len(self.values)))
        self.values.extend(reversed(fresh))
        return numbers


@dataclass(frozen=True)
class Rows:
    """Lists of integers packed end to end: row i is `items[first[i] : first[i + 1]]`."""

    first: Ints
    items: Ints

    @classmethod
    def of(cls, owners: Ints, items: Ints, rows: int) -> Rows:
        """Group `items` by `owners`, which must be sorted."""
        return cls(offsets(np.bincount(owners, minlength=rows)), items)

    @classmethod
    def of_unsorted(cls, owners: Ints, items: Ints, rows: int) -> Rows:
        """Group `items` by `owners`."""
        return cls.of(owners, items[np.argsort(owners, kind="stable")], rows)

    def __len__(self) -> int:
        return len(self.first) - 1

    def __getitem__(self, row: int) -> Ints:
        return self.items[self.first[row] : self.first[row + 1]]

    def owners(self) -> Ints:
        """The row of each item."""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    def as_bytes(self) -> list[bytes]:
        """Each row as the bytes of its items, which a dictionary identifies exactly."""
        data = io.BytesIO(self.items.tobytes())
        return list(map(data.read, (np.diff(self.first) * self.items.itemsize).tolist()))

    def gather(self, rows: Ints) -> tuple[Ints, Ints]:
        """The items of several rows end to end, and how many each row gave."""
        starts = self.first.take(rows)
        sizes = self.first[1:].take(rows) - starts
        ends = sizes.cumsum()
        places = (starts - ends + sizes).repeat(sizes)
        places += np.arange(len(places))
        return self.items.take(places), sizes


class KeySet:
    """A growing set of integers, as a few sorted arrays of which each is far shorter than the one before."""

    def __init__(self) -> None:
        self._runs: list[Ints] = []

    def __len__(self) -> int:
        return sum(map(len, self._runs))

    def add(self, keys: Ints) -> Ints:
        """Add keys, and return the new ones, sorted. Sorts its argument in place."""
        keys = distinct(keys)
        for run in self._runs:
            keys = absent(keys, run)
        if len(run := keys):
            while self._runs and len(self._runs[-1]) < 4 * len(run) + 1024:
                run = merged(self._runs.pop(), run)
            self._runs.append(run)
        return keys

    def sorted(self) -> Ints:
        """All the keys."""
        return merged(*self._runs)


def batches(size: int, cells: int) -> Iterator[slice]:
    """Consecutive slices of `size` items, so that `cells` numbers for each take little memory."""
    step = max(1, _BATCH_CELLS // max(1, cells))
    return (slice(start, start + step) for start in range(0, size, step))


def row_keys(matrix: NDArray[Any]) -> list[bytes]:
    """Each row as bytes, which a dictionary identifies exactly."""
    if not matrix.shape[1]:
        return [b""] * len(matrix)
    keys: list[bytes] = (
        np.ascontiguousarray(matrix).view(f"V{matrix.shape[1] * matrix.itemsize}").ravel().tolist()
    )
    return keys


def absent(keys: Ints, known: Ints) -> Ints:
    """Those of `keys` that are not in `known`, which must be sorted and not empty."""
    missing: Ints = keys[known.take(known.searchsorted(keys), mode="clip") != keys]
    return missing


def merged(*runs: Ints) -> Ints:
    """Sorted arrays as one."""
    result = np.concatenate(runs)
    result.sort(kind="stable")  # It finds the runs.
    return result


def offsets(sizes: Ints) -> Ints:
    """Where each of several consecutive runs starts, and where the last one ends."""
    result = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=result[1:])
    return result


def run_starts(values: NDArray[Any]) -> Bools:
    """Which entries differ from the one before."""
    starts = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts


def distinct(values: Ints) -> Ints:
    """The values sorted, each once. Sorts its argument in place."""
    values.sort()
    return values[run_starts(values)]


def number_rows(matrix: Bools) -> tuple[Ints, Bools]:
    """Number a matrix's distinct rows in order of appearance; return the numbers and those rows."""
    numbers = Numbering[bytes]().number(row_keys(np.packbits(matrix, axis=1)))
    return numbers, matrix[first_places(numbers, -1)]


def first_places(numbers: Ints, known: int) -> Ints:
    """Where each number above `known` first stands, given that they first stand in rising order."""
    highest = np.maximum.accumulate(np.concatenate(([known], numbers)))
    return np.flatnonzero(highest[1:] > highest[:-1])


def backward_distances(sources: Ints, targets: Ints, goals: Bools) -> Ints:
    """For each state the fewest edges to a goal, or -1 if it reaches none."""
    distance = np.where(goals, 0, -1)
    frontier: Ints = np.flatnonzero(goals)
    if len(frontier):
        predecessors = Rows.of_unsorted(targets, sources, len(goals))
        for steps in count(1):
            before = distinct(predecessors.gather(frontier)[0])
            frontier = before[distance[before] < 0]
            if not len(frontier):
                break
            distance[frontier] = steps
    return distance
