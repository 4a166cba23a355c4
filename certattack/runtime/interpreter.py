"""A worker in a fresh interpreter, for macOS and for callers that have threads.

A fork copies every lock that another thread holds, and nobody would release it. Unlike the `spawn`
of `multiprocessing`, this does not run the caller's script again.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe

WATCHER = "certattack-watcher"
"""The name of the threads that only wait for their parent process to end, and hold no lock."""
_BOOT = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from certattack.runtime.interpreter import main; main()"
)


def has_threads() -> bool:
    """Whether another thread of this process could be holding a lock."""
    me = threading.current_thread()
    return any(thread is not me and thread.name != WATCHER for thread in threading.enumerate())


class Interpreter:
    """Runs `target(pipe, *arguments)`, given as a pickle, and offers what a worker's owner needs."""

    def __init__(self, job: bytes) -> None:
        self.pipe, sender = Pipe(duplex=False)
        with sender:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, str(sender.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[sender.fileno()],
                process_group=0,
            )
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate
        assert self._process.stdin is not None
        self._lifeline = self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # The end of `pipe` tells that it has died.
            self._lifeline.write(pickle.dumps(sys.path) + job)
            self._lifeline.flush()

    @property
    def exitcode(self) -> int | None:
        """None while it runs; minus the signal if one ended it."""
        return self._process.poll()

    def join(self, timeout: float | None = None) -> None:
        """Wait for it to end."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout)
        with contextlib.suppress(BrokenPipeError):
            self._lifeline.close()


def main() -> None:
    """Do the job on stdin, and die with all children when the parent closes it."""
    target: Callable[..., None]
    target, arguments = pickle.load(sys.stdin.buffer)

    def watch() -> None:
        os.read(0, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, name=WATCHER, daemon=True).start()
    target(Connection(int(sys.argv[1]), readable=False), *arguments)
