"""Memory: how much a worker holds, whether it has run out, and keeping the collector out of the way."""

from __future__ import annotations

import atexit
import contextlib
import errno
import gc
import os
import re
import sys
import threading
from collections.abc import Iterator
from functools import cache

_SELDOM = 200_000
_WANT = re.compile(
    r"out of memory|cannot allocate memory|failed to map segment|can't start new thread|bad_alloc"
    r"|resource temporarily unavailable",
    re.IGNORECASE,
)


class _Pauses:
    """The collector is one for all threads, so the last to leave starts it again."""

    def __init__(self) -> None:
        self.lock, self.count, self.resume = threading.Lock(), 0, False


_pauses = _Pauses()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(_pauses, "lock", threading.Lock()))


@contextlib.contextmanager
def without_collector() -> Iterator[None]:
    """Pause the cycle collector, which would scan millions of new tuples again and again, and free none."""
    with _pauses.lock:
        if not _pauses.count:
            _pauses.resume = gc.isenabled()
            gc.disable()
        _pauses.count += 1
    try:
        yield
    finally:
        with _pauses.lock:
            _pauses.count -= 1
            if not _pauses.count and _pauses.resume:
                gc.enable()


@cache
def spare_collector() -> None:
    """For a process that runs one command: collect seldom, and not at all as it exits.

    Most of what a short command makes is modules, which stay to the end.
    """
    gc.set_threshold(_SELDOM)
    atexit.register(gc.freeze)


def exhausted(error: BaseException) -> bool:
    """Whether an exception means that memory ran out. Native libraries each have their way to say it."""
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    ours = type(error).__module__ == "certattack.errors"
    return not ours and _WANT.search(str(error)) is not None


def _caps() -> dict[str, int]:
    """The system's caps on this process, as from `ulimit -v` and `-d`, by psutil's name for what counts."""
    if sys.platform != "linux":  # Other systems do not enforce them.
        return {}
    import resource

    caps = {
        "vms": resource.getrlimit(resource.RLIMIT_AS)[0],
        "data": resource.getrlimit(resource.RLIMIT_DATA)[0],
    }
    return {kind: cap for kind, cap in caps.items() if cap != resource.RLIM_INFINITY}


def capped() -> bool:
    """Whether an allocation can fail, which native libraries answer by ending the process."""
    return bool(_caps())


def headroom() -> int | None:
    """How many more bytes this process may reserve; None if there is no cap."""
    if not (caps := _caps()):
        return None
    import psutil

    used = psutil.Process().memory_info()
    return min(cap - int(getattr(used, kind)) for kind, cap in caps.items())


def exceeds(pid: int, limit: int) -> bool:
    """Whether a process and its children hold more than `limit` bytes."""
    import psutil

    def held(process: psutil.Process, *, alone: bool) -> int:
        with contextlib.suppress(psutil.Error):  # It has just ended.
            if alone:
                with contextlib.suppress(psutil.AccessDenied):
                    return int(process.memory_full_info().uss)
            return int(process.memory_info().rss)
        return 0

    try:
        worker = psutil.Process(pid)
        children = worker.children(recursive=True)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        children = []
    left = limit - held(worker, alone=False)
    # Forked children share most of their pages, and it is slower to count only their own.
    return all(sum(held(child, alone=alone) for child in children) > left for alone in (False, True))
