"""`fuzz`: many random problems through all the oracles, on several cores."""

from __future__ import annotations

import os
import random
import shlex
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import cast

from certattack.analysis.inputs import ProblemSource, as_problem
from certattack.errors import InputError, LimitError
from certattack.formats.problem_file import dump_problem
from certattack.formats.text import StrPath, write_file
from certattack.fuzzing import batch
from certattack.fuzzing.against import Outsider
from certattack.fuzzing.oracles import ORACLES, Case, Oracle
from certattack.fuzzing.results import Campaign, Disagreement
from certattack.fuzzing.shape import DEFAULT_EXAMPLES, Shape
from certattack.model.names import printable
from certattack.runtime.isolation import start, stop
from certattack.synthesis.product import generalised_product

_BATCH = 50
_DEFAULT_SHAPE = Shape()


def fuzz(
    *,
    seed: int | None = None,
    examples: int | None = None,
    seconds: float | None = None,
    jobs: int = 1,
    shape: Shape = _DEFAULT_SHAPE,
    against: str | None = None,
    patience: float = 10,
    shrink_seconds: float = 20,
    folder: StrPath | None = None,
    progress: Callable[[int], None] | None = None,
) -> Campaign:
    """Try random problems until one shows a disagreement. Ctrl-C ends it early, with the summary.

    Args:
        seed: Gives the same problems again, whatever `jobs` is. By default a fresh one.
        examples: How many problems; by default 300, or no limit if `seconds` is given.
        seconds: How long at most.
        jobs: How many processes.
        shape: The sizes of the problems.
        against: A command with `{problem}` and `{attacker}`, to be judged in place of our own oracles.
        patience: After how many seconds that command counts as hung.
        shrink_seconds: How long to look for a smaller problem with the same disagreement.
        folder: Where to save that problem.
        progress: Called with the number of problems tried so far.
    """
    if jobs < 1 or (examples is not None and examples < 1):
        raise InputError("jobs and examples must be at least 1")
    oracles = _oracles(against, patience)
    if against:
        shape = replace(shape, normal=True)
    seed = random.SystemRandom().randrange(10**9) if seed is None else seed
    total = examples or (DEFAULT_EXAMPLES if seconds is None else 10**7)
    batches = [range(first, min(first + _BATCH, total)) for first in range(0, total, _BATCH)]
    tally = _Tally(progress)
    with tempfile.TemporaryDirectory(prefix="certattack-") as scratch:
        workers = []
        try:
            for job in range(min(jobs, len(batches))):
                workers.append(
                    start(batch.serve, batches[job::jobs], seed, shape, oracles, shrink_seconds, scratch)
                )
            tally.collect([pipe for _, pipe in workers], seconds)
        except KeyboardInterrupt:
            tally.interrupted = True
        finally:
            for child, pipe in workers:
                child.terminate()  # First gently, so that it can stop an outside command.
                child.join(1)
                stop(child)
                pipe.close()
    found = () if tally.found is None else (_saved(tally.found, folder, against),)
    elapsed = time.monotonic() - tally.started
    return Campaign(
        seed, tally.tried, len(tally.distinct), tuple(tally.traits.items()), found, elapsed, tally.interrupted
    )


def fuzz_problem(problem: ProblemSource, *, against: str | None = None, patience: float = 10) -> Campaign:
    """Put one problem, such as a saved disagreement, through the oracles of `fuzz`."""
    started, case = time.monotonic(), Case(as_problem(problem))
    generalised_product(case.problem)  # An invalid problem is bad input, not a finding.
    if against:
        case.problem.require_normal("`fuzz --against`")
    found = batch.examine(case, _oracles(against, patience))
    return Campaign(None, 1, 1, (), (found,) if found else (), time.monotonic() - started)


def _oracles(against: str | None, patience: float) -> Mapping[str, Oracle]:
    return ORACLES if against is None else {"against": Outsider(against, patience)}


class _Tally:
    def __init__(self, progress: Callable[[int], None] | None) -> None:
        self.progress, self.started = progress, time.monotonic()
        self.tried, self.interrupted = 0, False
        self.distinct: set[str] = set()
        self.traits: Counter[str] = Counter()
        self.found: Disagreement | None = None

    def collect(self, pipes: list[Connection], seconds: float | None) -> None:
        """Listen until all workers are done or time is up; after a failure, to the one that shrinks it."""
        while pipes and (seconds is None or time.monotonic() - self.started < seconds):
            for pipe in cast("list[Connection]", wait(pipes, 0.1))[:1]:
                try:
                    kind, *content = pipe.recv()
                except EOFError:
                    raise LimitError(
                        "a fuzzing process died; repeat with the same --seed to see why"
                    ) from None
                if kind == "tried":
                    self.tried += 1
                    self.distinct.add(content[0])
                    self.traits.update({trait: int(present) for trait, present in content[1].items()})
                elif kind == "found":
                    self.found, pipes = content[0], [pipe]
                else:
                    pipes.remove(pipe)
            if self.progress:
                self.progress(self.tried)


def _saved(found: Disagreement, folder: StrPath | None, against: str | None) -> Disagreement:
    if folder is None:
        return found
    path = Path(folder, f"{found.oracle}-{Case(found.problem).fingerprint[:8]}.toml")
    replay = shlex.join(
        ["certattack", "fuzz", "--replay", os.fspath(path), *(["--against", against] if against else [])]
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot be created: {error.strerror}", "Choose another with --out.", file=os.fspath(folder)
        ) from None
    comment = f"{printable(found.message)}\nReplay: {printable(replay)}"
    write_file(path, dump_problem(found.problem, comment))
    return replace(found, file=os.fspath(path), replay=replay)
