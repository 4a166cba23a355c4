"""The settings that all long operations share, and the account of work done against them."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from certattack.errors import InputError, LimitError

DEFAULT_MAX_STATES = 2_000_000
ENTRIES_PER_STATE = 100
"""Table cells and members of sets are capped too: a few states can have huge knowledge sets."""
_LEAST_TIME = 0.1
SOLVERS = ("z3", "cvc5")
ENGINES = ("auto", "explicit", "symbolic")
_TRY_CHECK = " For the verdict alone use `certattack check`, which never builds the observer."


@dataclass(frozen=True)
class Options:
    """How an operation runs.

    Attributes:
        timeout: A hard limit in seconds, enforced by running the work in a process of its own.
        max_states: The most states that any one construction may reach.
        solver: `z3` or `cvc5`; it decides the proof obligations.
        emit_smt: A folder that receives every obligation as SMT-LIB 2.
        progress: Called now and then with a line on what has been reached.
        engine: `explicit` lists states, `symbolic` uses decision diagrams, and `auto` chooses.
        max_memory: A limit in bytes on the memory in use, enforced like `timeout`.
        outputs: Files that are to be written. Reading one of them is an error.
    """

    timeout: float | None = None
    max_states: int = DEFAULT_MAX_STATES
    solver: str = "z3"
    emit_smt: str | os.PathLike[str] | None = None
    progress: Callable[[str], None] | None = None
    engine: str = "auto"
    max_memory: int | None = None
    outputs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.solver not in SOLVERS:
            raise InputError(f"unknown solver {self.solver!r}", f"Choose one of {', '.join(SOLVERS)}.")
        if self.engine not in ENGINES:
            raise InputError(f"unknown engine {self.engine!r}", f"Choose one of {', '.join(ENGINES)}.")
        if self.max_states < 1 or not all(x is None or x > 0 for x in (self.timeout, self.max_memory)):
            raise InputError("timeout, max_states and max_memory must be positive")

    def after(self, seconds: float) -> Options:
        """The options for a further step, once so much of the time has gone."""
        return replace(self, timeout=self.timeout and max(self.timeout - seconds, _LEAST_TIME))


DEFAULTS = Options()
current: ContextVar[Options] = ContextVar("options", default=DEFAULTS)


def report(reached: str) -> None:
    """Tell the progress display, if there is one, what has been reached."""
    if progress := current.get().progress:
        progress(reached)


@contextmanager
def giving_up_after(seconds: float) -> Iterator[None]:
    """Raise `LimitError` at the block's first report of progress after that time."""
    options, deadline = current.get(), time.monotonic() + seconds

    def progress(reached: str) -> None:
        if time.monotonic() > deadline:
            raise LimitError("the time for this part of the work ran out.")
        if options.progress:
            options.progress(reached)

    token = current.set(replace(options, progress=progress))
    try:
        yield
    finally:
        current.reset(token)


def spend(stage: str, states: int, entries: int = 0, *, lightness: int = 1) -> None:
    """Report a construction's size so far, and stop it if that passes the limit.

    `lightness` says how many of its states fit in the memory of an ordinary one.
    """
    most = current.get().max_states
    limit = most * lightness
    report(f"{stage}: {states:,} states")
    if states > limit:
        cause = f"the {stage} reached {states:,} states, past the limit of {limit:,}"
    elif entries > ENTRIES_PER_STATE * max(most, DEFAULT_MAX_STATES):
        cause = f"the {stage} reached {entries:,} table entries in {states:,} states, past the memory limit"
    else:
        return
    advice = _TRY_CHECK if stage == "observer" else ""
    raise LimitError(f"{cause}.\nRaise --max-states if memory allows.{advice}")
