"""`fuzz`: many random problems through all the oracles, on several cores."""

from __future__ import annotations

import os
import random
import shlex
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from itertools import cycle
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import cast

from certattack.analysis.inputs import ProblemSource, as_problem
from certattack.errors import InputError, LimitError
from certattack.explicit.engine import Explicit
from certattack.formats.problem_file import dump_problem
from certattack.formats.text import StrPath, write_file
from certattack.fuzzing import batch
from certattack.fuzzing.against import Outsider
from certattack.fuzzing.families import Family, chosen
from certattack.fuzzing.oracles import Case
from certattack.fuzzing.results import Campaign, Disagreement, prefix
from certattack.fuzzing.shape import DEFAULT_EXAMPLES, FAMILY_NAMES, Shape
from certattack.model.names import printable
from certattack.runtime.isolation import start_worker, stop

_BATCH = 50
_DEFAULT_SHAPE = Shape()


def fuzz(
    *,
    seed: int | None = None,
    examples: int | None = None,
    seconds: float | None = None,
    jobs: int = 1,
    shape: Shape = _DEFAULT_SHAPE,
    family: str | None = None,
    oracles: Collection[str] = (),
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
        family: The kind of problem, as in docs/fuzzing.md; by default all kinds in turn.
        oracles: The only oracles to run, such as `["forgeries"]`; by default all.
        against: A command with `{problem}` and `{attacker}`, to be judged in place of our own oracles.
        patience: After how many seconds that command counts as hung.
        shrink_seconds: How long to look for a smaller problem with the same disagreement.
        folder: Where to save that problem.
        progress: Called with the number of problems tried so far.
    """
    if jobs < 1 or (examples is not None and examples < 1):
        raise InputError("jobs and examples must be at least 1")
    choose = partial(_families, family, oracles, against, patience)
    names = [name for name, drawn in choose().items() if drawn.can_be_normal or shape.normal is None]
    if not names:
        raise InputError("there are no such problems in this family", "Leave out --normal or --general.")
    if against:
        shape = replace(shape, normal=True)
    seed = random.SystemRandom().randrange(10**9) if seed is None else seed
    total = examples or (DEFAULT_EXAMPLES if seconds is None else 10**7)
    size = min(_BATCH, -(-total // len(names)))
    batches = list(zip(cycle(names), (range(i, min(i + size, total)) for i in range(0, total, size))))
    tally = _Tally(progress)
    with tempfile.TemporaryDirectory(prefix="certattack-") as scratch:
        workers = []
        try:
            for job in range(min(jobs, len(batches))):
                workers.append(
                    start_worker(
                        batch.serve, batches[job::jobs], seed, shape, choose, shrink_seconds, scratch
                    )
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
    return tally.summary(seed, found)


def fuzz_problem(
    problem: ProblemSource,
    *,
    family: str | None = None,
    oracles: Collection[str] = (),
    against: str | None = None,
    patience: float = 10,
) -> Campaign:
    """Put one problem, such as a saved disagreement, through the oracles of each family that takes it."""
    started, case = time.monotonic(), Case(as_problem(problem))
    Explicit(case.problem)  # An invalid problem is bad input, not a finding.
    if against:
        case.problem.require_normal("`fuzz --against`")
    families = [f for f in _families(family, oracles, against, patience).values() if f.takes(case.problem)]
    if not families:
        raise InputError(
            "the chosen oracles do not apply to this problem", "Leave out --family and --oracle."
        )
    found = next(filter(None, (batch.examine(case, f.oracles) for f in families)), None)
    elapsed = time.monotonic() - started
    return Campaign(None, 1, 1, (), (found,) if found else (), elapsed, forgeries=case.forgeries)


def _families(
    family: str | None, oracles: Collection[str], against: str | None, patience: float
) -> Mapping[str, Family]:
    if against is None:
        return chosen(family, [oracles] if isinstance(oracles, str) else oracles)
    [(name, drawn)] = chosen(family or "plain").items()
    if oracles or not drawn.can_be_normal:
        raise InputError("--against is an oracle of its own, for the paper's attacker on normal problems")
    return {
        name: replace(drawn, oracles={"against": Outsider(against, patience)}, takes=lambda p: not p.wider)
    }


class _Tally:
    def __init__(self, progress: Callable[[int], None] | None) -> None:
        self.progress, self.started = progress, time.monotonic()
        self.forgeries, self.interrupted = 0, False
        self.tried: Counter[str] = Counter()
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
                    self._count(*content)
                elif kind == "found":
                    self.found, pipes = content[0], [pipe]
                else:
                    pipes.remove(pipe)
            if self.progress:
                self.progress(self.tried.total())

    def _count(self, family: str, fingerprint: str, traits: Mapping[str, bool], forgeries: int) -> None:
        self.tried[family] += 1
        self.distinct.add(fingerprint)
        self.traits.update({prefix(family) + trait: int(present) for trait, present in traits.items()})
        self.forgeries += forgeries

    def summary(self, seed: int, found: tuple[Disagreement, ...]) -> Campaign:
        """What has been heard."""
        return Campaign(
            seed,
            self.tried.total(),
            len(self.distinct),
            tuple(self.traits.items()),
            found,
            time.monotonic() - self.started,
            self.interrupted,
            tuple((name, self.tried[name]) for name in FAMILY_NAMES if name in self.tried),
            self.forgeries,
        )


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
