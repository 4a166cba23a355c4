"""Time and peak memory of a stage in this process, and of a whole command with its children (Linux)."""

from __future__ import annotations

import contextlib
import re
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

MIB = 1 << 20


@dataclass(frozen=True)
class Cost:
    """Wall-clock time, and peak resident memory."""

    seconds: float
    mib: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.mib:,.0f} MiB"


class Stages(dict[str, Cost]):
    """The cost of each stage by name. Memory is this process's peak during the stage."""

    @contextlib.contextmanager
    def measure(self, name: str) -> Iterator[None]:
        """Measure the block."""
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        started = time.perf_counter()
        yield
        seconds = time.perf_counter() - started
        self[name] = Cost(seconds, _peak("self") / MIB)


def _peak(pid: int | str) -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 if found else 0


def command(arguments: Sequence[str], runs: int = 1) -> Cost:
    """The median cost of a command. Memory is that of all its processes together."""
    return sorted((_once(arguments) for _ in range(runs)), key=lambda cost: cost.seconds)[runs // 2]


def _once(arguments: Sequence[str]) -> Cost:
    peaks, done = [0], threading.Event()

    def sample(process: psutil.Process) -> None:
        while not done.wait(0.05):
            with contextlib.suppress(psutil.Error, OSError):
                peaks.append(_peak(process.pid))
                if children := process.children(recursive=True):
                    peaks.append(sum(p.memory_full_info().pss for p in [process, *children]))
                    done.wait(0.5)  # Reading shared pages is slow enough to disturb.

    started = time.perf_counter()
    child = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
    threading.Thread(target=sample, args=(psutil.Process(child.pid),), daemon=True).start()
    code = child.wait()
    seconds = time.perf_counter() - started
    done.set()
    if code:
        raise subprocess.CalledProcessError(code, arguments)
    return Cost(seconds, max(peaks) / MIB)
