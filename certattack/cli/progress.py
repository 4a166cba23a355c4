"""Progress on a terminal; nothing in a pipe."""

from __future__ import annotations

import contextlib
import dataclasses
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from certattack.runtime.options import Options, current

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.5


class _Display:
    """One line that appears only once work has gone on for a while, and is gone afterwards."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._progress: Progress | None = None

    def update(self, text: str, fraction: float | None = None) -> None:
        if time.monotonic() - self._started < _QUIET_SECONDS:
            return
        if self._progress is None:
            from rich import console, progress

            self._progress = progress.Progress(
                progress.SpinnerColumn() if fraction is None else progress.BarColumn(),
                progress.TextColumn("{task.description}", markup=False),
                progress.TimeElapsedColumn(),
                console=console.Console(stderr=True),
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            )
            self._progress.add_task("", total=None)
            self._progress.start()
        total = None if fraction is None else 1
        self._progress.update(
            self._progress.task_ids[0], description=text, completed=fraction, total=total, refresh=True
        )

    def close(self) -> None:
        if self._progress:
            self._progress.stop()


@contextlib.contextmanager
def progress_line() -> Iterator[Callable[..., None] | None]:
    """A function that shows a text and perhaps a fraction, or None if stderr is not a terminal."""
    with contextlib.closing(_Display()) as display:
        yield display.update if sys.stderr and sys.stderr.isatty() else None


@contextlib.contextmanager
def shown(options: Options) -> Iterator[Options]:
    """The options, with the command's outputs, and with progress shown while the block runs.

    Progress is followed in a pipe too: the work then has a process of its own, which Ctrl-C can stop
    in native code, and whose death for want of memory can be told.
    """
    with progress_line() as update:
        progress = update or (lambda reached: None)
        yield dataclasses.replace(options, progress=progress, outputs=current.get().outputs)
