"""Run work under its options, in a process of its own when it must be stoppable.

Neither a solver's own time-out nor a signal handler reliably interrupts native code, so the only
hard limit is a process that can be killed. A decision-diagram manager's threads do not survive a
fork, so work must make its own manager, and never use one that its caller made.
"""

from __future__ import annotations

import contextlib
import dataclasses
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

from certattack.errors import CertattackError, CertattackWarning, LimitError, warn
from certattack.runtime import memory, natives
from certattack.runtime.interpreter import WATCHER, Interpreter, has_threads
from certattack.runtime.options import Options, current

T = TypeVar("T")

_GROUPS = hasattr(os, "setpgid")
start_method = os.environ.get("CERTATTACK_START") or {"darwin": "exec", "win32": "spawn"}.get(
    sys.platform, "fork"
)
"""How a worker starts: by `fork`, which is not safe on macOS; by `exec` of a fresh interpreter; or by the
`spawn` of `multiprocessing`, which also runs the caller's script again."""
_REPORT_EVERY, _WATCH_EVERY = 0.05, 0.1
_LESS = "Allow more memory, or lower --max-states to stop earlier."
_parent: ContextVar[Connection | None] = ContextVar("parent", default=None)


def run(
    work: Callable[[], T],
    options: Options,
    advice: str = "",
    *,
    collect: bool = True,
    aside: Callable[[], None] | None = None,
) -> T:
    """The result of `work` under `options`; at a limit, the last value that it `publish`ed.

    Without `collect`, a process of its own leaves its garbage to its end: for work that makes little
    until its last step. Once half of the time limit is gone, `aside` starts in a second process; if time
    then runs out, the last text that it published goes into the message.

    Raises:
        LimitError: Time or memory ran out with nothing published. `advice` ends the message on time.
        KeyboardInterrupt: Its text says what had been reached, if that is known.
    """
    if options is current.get() and natives.attempt.get():  # One operation within another.
        return _under(work, options)
    # cvc5 cannot be interrupted in process, and a progress display must keep moving.
    watched = options.timeout or options.max_memory or options.progress or options.solver == "cvc5"
    if watched or (memory.capped() and not natives.attempt.get()):
        return _isolated(work, options, advice, collect, _Aside(aside, options))
    try:
        return _under(work, options)
    finally:
        natives.sweep()


def publish(value: object) -> None:
    """Offer `value` as the answer in case time runs out before a better one."""
    if parent := _parent.get():
        parent.send(("partial", value))


def follow_parent(*, group: bool = False) -> None:
    """In a child process: leave Ctrl-C to the parent, and die with it, however it dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if group and _GROUPS:
        os.setpgid(0, 0)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            if group and _GROUPS:
                os.killpg(0, signal.SIGKILL)
            os._exit(1)

    threading.Thread(target=watch, name=WATCHER, daemon=True).start()


def can_fork() -> bool:
    """Whether children inherit this process's objects."""
    return start_method == "fork"


def start(target: Callable[..., None], *arguments: object) -> tuple[Any, Connection]:
    """Start `target(pipe, *arguments)` in a child; return it with the pipe's receiving end."""
    processes: Any = multiprocessing.get_context("fork" if can_fork() else "spawn")
    receiver, sender = processes.Pipe(duplex=False)
    child = processes.Process(target=target, args=(sender, *arguments))
    # Watchers and native thread pools hold no lock that a child needs.
    warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning, "multiprocessing")
    child.start()
    sender.close()
    return child, receiver


def stop(child: Any) -> None:
    """Kill a child and, if it leads a process group, all that it started."""
    if _GROUPS:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.join()


def _under(work: Callable[[], T], options: Options) -> T:
    token, outer = current.set(options), natives.attempt.get()
    try:
        return work() if outer else _with_room(work)
    except BaseException as error:
        # A worker's parent knows how far it got.
        if _parent.get() or not memory.exhausted(error) or (outer and outer.outgrown(error)):
            raise
        traceback.clear_frames(error.__traceback__)
        raise LimitError(f"memory ran out.\n{_LESS}") from None
    finally:
        current.reset(token)


def _with_room(work: Callable[[], T], *, roomy: bool = False) -> T:
    token = natives.attempt.set(attempt := natives.Attempt(roomy))
    try:
        return work()
    except MemoryError as error:
        if not attempt.outgrown(error):
            raise
    finally:
        natives.attempt.reset(token)
    gc.collect()
    return _with_room(work, roomy=True)


def _serve(parent: Connection, work: Callable[[], object], options: Options, collect: bool) -> None:
    gc.freeze()  # What was inherited is neither copied by the collector nor finalised here.
    if not collect:
        gc.disable()
    _parent.set(parent)
    natives.attempt.set(None)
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
        follow_parent(group=True)
        parent.send(("result", _under(work, dataclasses.replace(options, progress=progress))))
    except BaseException as error:  # A panic in Rust is no `Exception`.
        if memory.exhausted(error):
            traceback.clear_frames(error.__traceback__)
            parent.send(("exhausted", None))
        else:
            told = isinstance(error, CertattackError | OSError)
            parent.send(("error", error if told else RuntimeError(traceback.format_exc())))


def start_worker(target: Callable[..., None], *arguments: object) -> tuple[Any, Connection]:
    """`start` for a child that may do any work: a fresh interpreter where a fork would not be safe."""
    if start_method == "exec" or (can_fork() and not _safe_to_fork()):
        try:
            job = pickle.dumps((target, arguments))
        except (pickle.PicklingError, AttributeError, TypeError):  # Only a fork can take it along.
            return start(target, *arguments)
        child = Interpreter(job)
        return child, child.pipe
    return start(target, *arguments)


def _safe_to_fork() -> bool:
    return not (has_threads() or multiprocessing.current_process().daemon) and natives.ended()


def _limit_passed(pid: int, options: Options, seconds: float, advice: str) -> tuple[str, str] | None:
    if options.timeout and seconds >= options.timeout:
        return f"the time limit of {options.timeout:g} s ran out", advice
    if options.max_memory and memory.exceeds(pid, options.max_memory):
        return f"the memory limit of {options.max_memory / 2**20:,.0f} MiB was passed", "Raise --max-memory."
    return None


class _Aside:
    """Work beside a long search. It gets a quarter of the memory, while the search can spare that."""

    def __init__(self, work: Callable[[], None] | None, options: Options) -> None:
        self._work, self._options, self.said = work, options, ""
        self._worker: tuple[Any, Connection] | None = None

    def tend(self, seconds: float, search: int) -> None:
        """Start it when it is due, and take what it has published."""
        timeout, most = self._options.timeout, self._options.max_memory
        if self._work and timeout and seconds > timeout / 2:
            quiet = dataclasses.replace(self._options, progress=None, emit_smt=None)
            self._worker, self._work = start_worker(_serve, self._work, quiet, True), None
        if self._worker:
            child, pipe = self._worker
            with contextlib.suppress(EOFError, OSError):
                while pipe.poll():
                    kind, value = pipe.recv()
                    self.said = value if kind == "partial" else self.said
            if most and (memory.exceeds(child.pid, most // 4) or memory.exceeds(search, most - most // 4)):
                self.stop()

    def stop(self) -> None:
        """End it, if it runs."""
        if self._worker:
            stop(self._worker[0])
            self._worker[1].close()
            self._worker = None


def _isolated(work: Callable[[], T], options: Options, advice: str, collect: bool, aside: _Aside) -> T:
    started = watched = time.monotonic()
    child, pipe = start_worker(_serve, work, dataclasses.replace(options, progress=None), collect)
    reached, partial = "", None
    pause = min(_WATCH_EVERY, options.timeout or _WATCH_EVERY)
    ending: tuple[str, str] | None = None
    try:
        while ending is None:
            try:
                kind, value = pipe.recv() if pipe.poll(pause) else ("progress", reached)
            except (EOFError, OSError):
                ending = "the working process was killed, most likely for want of memory", _LESS
                break
            if kind == "result":
                return cast(T, value)
            if kind == "error":
                raise cast(Exception, value)
            if kind == "exhausted":
                ending = "memory ran out", _LESS
            elif kind == "warning":
                warn(value)
            elif kind == "partial":
                partial = value
            else:
                reached = value
                if options.progress:
                    options.progress(reached)
            if ending is None and (now := time.monotonic()) - watched >= pause:
                aside.tend(now - started, child.pid)
                watched, ending = now, _limit_passed(child.pid, options, now - started, advice)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"reached {reached or 'the input files'}") from None
    finally:
        aside.stop()
        stop(child)
        pipe.close()
    if partial is not None:
        return cast(T, partial)
    lines = [f"{ending[0]}; reached {reached or 'the input files'}.", aside.said, ending[1]]
    raise LimitError("\n".join(filter(None, lines)))
