"""Spread independent tasks over the cores."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection
from typing import TypeVar, cast

from certattack.errors import LimitError
from certattack.runtime.interpreter import has_threads
from certattack.runtime.isolation import can_fork, follow_parent, start, stop

T = TypeVar("T")
R = TypeVar("R")

_MOST_WORKERS = 4
"""Each worker ends up with its own copy of much of what it reads, so memory bounds their number."""


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(work: Callable[[T], R], tasks: Sequence[T], *, parallel: bool) -> Generator[R, None, None]:
    """`work` of each task, in order. Workers inherit the tasks by forking; where that is unsafe, run here."""
    count = min(cores(), _MOST_WORKERS, len(tasks))
    if count < 2 or not (parallel and can_fork()) or has_threads():
        yield from _in_turn(work, tasks)
        return
    workers = []
    try:
        for first in range(count):
            workers.append(start(_serve, work, tasks[first::count]))
        for number in range(len(tasks)):
            pipe = workers[number % count][1]
            try:
                result = pipe.recv()
            except (EOFError, OSError):
                raise LimitError("a solver process was killed, most likely for want of memory") from None
            if isinstance(result, Exception):
                raise result
            yield cast(R, result)
    finally:
        for child, pipe in workers:
            stop(child)
            pipe.close()


def _in_turn(work: Callable[[T], R], tasks: Sequence[T]) -> Generator[R, None, None]:
    for task in tasks:
        yield work(task)
        if not gc.isenabled():  # The caller has paused the collector, but no task's cycles should pile up.
            gc.collect(0)


def _serve(parent: Connection, work: Callable[[T], R], tasks: Sequence[T]) -> None:
    follow_parent()
    gc.freeze()  # The collector would otherwise touch, and so copy, every inherited page.
    try:
        for result in _in_turn(work, tasks):
            parent.send(result)
    except Exception as error:
        parent.send(error)
