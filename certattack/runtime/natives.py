"""The diagram library's managers: how much room they get, when they are freed, and their threads.

A manager reserves all its room at once and cannot grow. So it gets little at first, and the rare operation
that fills it starts again with all that there is.

A forked child inherits the library's table of waiting threads, but not the threads. Diagrams that it then
makes of its own can crash or hang. So a process forks such a child only once all those threads have ended.
"""

from __future__ import annotations

import contextlib
import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from weakref import WeakKeyDictionary

from certattack.runtime import memory

_TASKS = Path("/proc/self/task")
_COLLECTOR = "oxidd mi gc"
_PATIENCE = 1.0
_FEWEST_NODES, _USUAL_NODES, _MOST_NODES = 1 << 18, 1 << 25, 1 << 28
_BYTES_PER_NODE = 16
_SHARE = 4
"""Nodes get one part in so many of the memory that a cap leaves. Their tables need as much again."""
_STACK = 32 << 20
_LINGERING = 256 << 20
"""How many bytes managers may reserve and still wait for a sweep that is worth its time."""
_WORK_PER_SWEEP = 20
_reserved: WeakKeyDictionary[object, int] = WeakKeyDictionary()
_sweep_at = 0.0

os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK))  # By default each thread reserves a gigabyte.


@dataclass
class Attempt:
    """One run of an operation: whether managers get all the room, and whether one has got less."""

    roomy: bool = False
    cramped: bool = False

    def outgrown(self, error: BaseException) -> bool:
        """Whether the error is a full manager that could have been larger."""
        return self.cramped and type(error).__name__ == "DDMemoryError"


attempt: ContextVar[Attempt | None] = ContextVar("attempt", default=None)


def _capacity(bits: int) -> int:
    most, room = _MOST_NODES, memory.headroom()
    if room is not None:
        if room < _SHARE * _STACK:  # The library ends the process if it cannot allocate.
            raise MemoryError
        most = min(most, room // (_SHARE * _BYTES_PER_NODE))
    usual, now = min(_FEWEST_NODES << bits // 4, _USUAL_NODES), attempt.get() or Attempt()
    if now.roomy or most <= usual:
        return most
    now.cramped = True
    return usual


def _threads() -> dict[str, tuple[str, str]]:
    """The library's threads by number, each with its name and its state."""
    found = {}
    for task in _TASKS.glob("*"):
        with contextlib.suppress(OSError):
            name, _, rest = (task / "stat").read_text(errors="replace").partition("(")[2].rpartition(") ")
            if name.startswith("oxidd"):
                found[task.name] = name, rest[:1]
    return found


def _soon(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + _PATIENCE
    while _TASKS.is_dir() and time.monotonic() < deadline:
        if condition():
            return True
        time.sleep(0.0002)
    return False


def sweep() -> None:
    """Free the managers of finished work. A few small ones may wait, lest this take much of the time.

    They hang in reference cycles, and Python's collector knows nothing of their threads and memory.
    """
    global _sweep_at
    started = time.monotonic()
    if _reserved and (started >= _sweep_at or sum(list(_reserved.values())) > _LINGERING):
        gc.collect()
        _sweep_at = started + _WORK_PER_SWEEP * (time.monotonic() - started)


@contextlib.contextmanager
def starting(owner: object, bits: int) -> Iterator[int]:
    """Around the making of a manager for states of so many bits. Gives the number of nodes to reserve."""
    sweep()
    before, nodes = _threads().keys(), _capacity(bits)
    _reserved[owner] = _STACK + _BYTES_PER_NODE * nodes
    yield nodes
    # A manager that is freed before its collector sleeps would never end it.
    _soon(lambda: any(thread == (_COLLECTOR, "S") for n, thread in _threads().items() if n not in before))


def ended() -> bool:
    """Whether a forked child may use diagrams. Those that are no longer needed here are freed first."""
    if "oxidd" not in sys.modules:
        return True
    if _reserved:
        gc.collect()
    return not _reserved and _soon(lambda: not _threads())
