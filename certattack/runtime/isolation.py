"""Run work under its options, in a process of its own when it must be stoppable.

Neither a solver's own time-out nor a signal handler reliably interrupts native code, so the only
hard limit is a process that can be killed.
"""

from __future__ import annotations

import contextlib
import dataclasses
import multiprocessing
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

from certattack.errors import CertattackError, CertattackWarning, LimitError, warn
from certattack.runtime.options import Options, current

T = TypeVar("T")

CAN_FORK = "fork" in multiprocessing.get_all_start_methods()
PROCESSES: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
_REPORT_EVERY = 0.05
_parent: ContextVar[Connection | None] = ContextVar("parent", default=None)


def run(work: Callable[[], T], options: Options, advice: str = "") -> T:
    """The result of `work` under `options`; on a time-out, the last value that it `publish`ed.

    Raises:
        LimitError: Time or memory ran out with nothing published. `advice` ends the message.
    """
    if options is current.get():  # One operation within another.
        return _under(work, options)
    # cvc5 cannot be interrupted in process, and a progress display must keep moving.
    if options.timeout is not None or options.progress or options.solver == "cvc5":
        return _isolated(work, options, advice)
    return _under(work, options)


def publish(value: object) -> None:
    """Offer `value` as the answer in case time runs out before a better one."""
    if parent := _parent.get():
        parent.send(("partial", value))


def follow_parent(*, group: bool = False) -> None:
    """In a child process: leave Ctrl-C to the parent, and die with it, however it dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if group and CAN_FORK:
        os.setpgid(0, 0)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            if group and CAN_FORK:
                os.killpg(0, signal.SIGKILL)
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def start(target: Callable[..., None], *arguments: object) -> tuple[Any, Connection]:
    """Start `target(pipe, *arguments)` in a child; return it with the pipe's receiving end."""
    receiver, sender = PROCESSES.Pipe(duplex=False)
    child = PROCESSES.Process(target=target, args=(sender, *arguments))
    with warnings.catch_warnings():
        # The only other threads are watchers that sleep and hold no lock.
        warnings.simplefilter("ignore", DeprecationWarning)
        child.start()
    sender.close()
    return child, receiver


def stop(child: Any) -> None:
    """Kill a child and, if it leads a process group, all that it started."""
    if CAN_FORK:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.join()


def _under(work: Callable[[], T], options: Options) -> T:
    token = current.set(options)
    try:
        return work()
    except MemoryError:
        raise LimitError("memory ran out.\nLower --max-states to stop earlier.") from None
    finally:
        current.reset(token)


def _serve(parent: Connection, work: Callable[[], object], options: Options) -> None:
    follow_parent(group=True)
    _parent.set(parent)
    last_stage, last_time = "", 0.0

    def progress(reached: str) -> None:
        nonlocal last_stage, last_time
        stage, now = reached.partition(":")[0], time.monotonic()
        if stage != last_stage or now - last_time > _REPORT_EVERY:
            last_stage, last_time = stage, now
            parent.send(("progress", reached))

    def forward(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, CertattackWarning):
            parent.send(("warning", str(message)))

    warnings.simplefilter("always", CertattackWarning)
    warnings.showwarning = forward
    try:
        parent.send(("result", _under(work, dataclasses.replace(options, progress=progress))))
    except CertattackError as error:
        parent.send(("error", error))
    except Exception:
        parent.send(("error", RuntimeError(traceback.format_exc())))


def _isolated(work: Callable[[], T], options: Options, advice: str) -> T:
    deadline = time.monotonic() + (options.timeout or float("inf"))
    child, pipe = start(_serve, work, dataclasses.replace(options, progress=None))
    reached, partial = "", None
    cause = f"no answer within {options.timeout or 0:g} s"
    try:
        while (left := deadline - time.monotonic()) > 0:
            kind, value = pipe.recv() if pipe.poll(min(left, 0.1)) else ("progress", reached)
            if kind == "result":
                return cast(T, value)
            if kind == "error":
                raise cast(Exception, value)
            if kind == "warning":
                warn(value)
            elif kind == "partial":
                partial = value
            else:
                reached = value
                if options.progress:
                    options.progress(reached)
    except EOFError:
        cause = "the working process was killed, most likely for want of memory"
    finally:
        stop(child)
        pipe.close()
    if partial is not None:
        return cast(T, partial)
    raise LimitError(f"{cause}; reached {reached or 'the input files'}.\n{advice}".strip())
