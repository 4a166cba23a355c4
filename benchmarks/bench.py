"""The settings of one run, and whole commands measured under them."""

from __future__ import annotations

import json
import math
import multiprocessing
import os
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import psutil

from benchmarks import meter
from benchmarks.targets import Row
from certattack import Problem, save_problem

T = TypeVar("T")

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
GIB = 1024
NO_ANSWER = 3
_SETUP = 3
"""The seconds allowed for a peer's imports and input."""
_GRACE = 10
"""How many seconds a command may outlast its own `--timeout` before it is killed."""


def alone(function: Callable[..., T], *arguments: object) -> T:
    """Run in a fresh process, so that one measurement leaves no memory to the next."""
    print(f"{function.__module__}.{function.__name__}", file=sys.stderr)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def within(limit: float, function: Callable[..., T], *arguments: object) -> T | None:
    """As `alone`, or None once it has surely worked for `limit` seconds."""
    print(f"{function.__module__}.{function.__name__}", file=sys.stderr)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        worker = pool.apply(os.getpid)
        try:
            return pool.apply_async(function, arguments).get(limit + _SETUP)
        except multiprocessing.TimeoutError:
            if not psutil.pid_exists(worker):
                raise RuntimeError(
                    f"{function.__name__} was killed, most likely for want of memory"
                ) from None
            return None


@dataclass(frozen=True)
class Measured:
    """A command's cost and its JSON answer. `fault` says why the answer does not count."""

    run: meter.Finished
    answer: Mapping[str, Any]
    fault: str

    @property
    def seconds(self) -> float:
        """Infinite without the right answer."""
        return math.inf if self.fault else self.run.cost.seconds

    def __str__(self) -> str:
        return "; ".join(filter(None, (str(self.run.cost), self.fault or self.answer.get("verdict"))))


@dataclass
class Bench:
    """One run.

    Attributes:
        folder: For scratch files.
        quick: Tiny problems, once each.
        limit: The seconds that one command may take.
        cases: A folder with other people's models.
        release: The source tree of another version.
    """

    folder: Path
    quick: bool
    limit: float
    cases: Path | None = None
    release: Path | None = None

    def saved(self, problem: Problem) -> Path:
        """The problem as a file."""
        save_problem(problem, path := self.folder / f"{problem.name}.toml")
        return path

    def command(
        self,
        *words: str | Path,
        expect: Mapping[str, object] | None = None,
        runs: int = 3,
        limit: float | None = None,
        source: Path = ROOT,
    ) -> Measured:
        """A whole command of the version in `source`. It must be certified, and say what is expected."""
        print(*(word.name if isinstance(word, Path) else word for word in words), end=": ", file=sys.stderr)
        limit = limit or self.limit
        # As after an installation, modules are compiled already.
        env = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        env["PYTHONPYCACHEPREFIX"] = os.fspath(self.folder / "compiled")
        env["PYTHONPATH"] = os.pathsep.join(map(os.fspath, (source, source / "encodings")))
        flags = ["--json"]
        if words[0] != "info" and source == ROOT:
            flags += ["--timeout", str(limit)]
        arguments = [sys.executable, "-P", "-m", "certattack", *map(os.fspath, words), *flags]
        run = meter.command(arguments, 1 if self.quick else runs, limit + _GRACE, env)
        answer = json.loads(run.output) if run.code in (0, 1) and run.output else {}
        if not answer:
            fault = f"exit {run.code}: {run.complaint}".replace("|", "\\|")
        elif answer.get("certified") is False and "--no-certify" not in words:
            fault = "not certified"
        else:
            wrong = [key for key, value in (expect or {}).items() if answer.get(key) != value]
            fault = f"**wrong {wrong[0]}**" if wrong else ""
        print(result := Measured(run, answer, fault), file=sys.stderr)
        return result

    @cached_property
    def unit(self) -> float:
        """The seconds of `certattack check examples/paper.toml`."""
        return self.command("check", EXAMPLES / "paper.toml", runs=9).seconds

    def in_units(self, what: str, measured: Measured, must: float | None, aim: float | None = None) -> Row:
        """A row for a command's time."""
        return Row(f"{what}, in units", measured.seconds / self.unit, str(measured), must, aim)

    def attempt(self, what: str, *words: str | Path) -> Row:
        """A row for a problem that may be out of reach. It gets half the time, and must end cleanly."""
        measured = self.command(*words, limit=self.limit / 2)
        gave_up = measured.run.code == NO_ANSWER
        return Row(f"{what}, in units", measured.seconds / self.unit, str(measured), None, math.inf, gave_up)


def in_gib(what: str, measured: Measured, must: float) -> Row:
    """A row for a command's memory."""
    return Row(f"{what}, in GiB", math.inf if measured.fault else measured.run.cost.mib / GIB, "", must)


def ratio(what: str, ours: float, theirs: float, must: float | None, aim: float | None = None) -> Row:
    """A row for the ratio of two times."""
    basis = " / ".join(f"{x:.2f} s" if math.isfinite(x) else "no answer" for x in (ours, theirs))
    return Row(what, ours / theirs if math.isfinite(theirs) else math.inf, basis, must, aim)
