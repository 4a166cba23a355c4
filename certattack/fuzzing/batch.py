"""One worker of a campaign: Hypothesis draws problems, the oracles try them, and a failure is shrunk."""

from __future__ import annotations

import contextlib
import gc
import signal
import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from multiprocessing.connection import Connection

import hypothesis
from hypothesis.configuration import set_hypothesis_home_dir

from certattack.formats.problem_file import dump_problem
from certattack.fuzzing.families import Family
from certattack.fuzzing.oracles import Case, Discord, Oracle
from certattack.fuzzing.results import Disagreement
from certattack.fuzzing.shape import Shape
from certattack.model.problem import Problem
from certattack.runtime.isolation import follow_parent


class _Enough(BaseException):
    """Stops Hypothesis, which would take an ordinary exception for one more failure."""


def examine(case: Case, oracles: Mapping[str, Oracle]) -> Disagreement | None:
    """The first oracle that fails on a problem; a crash is a failure too."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, oracle in oracles.items():
            try:
                oracle(case)
            except Exception as error:
                message = str(error) if isinstance(error, Discord) else f"{type(error).__name__}: {error}"
                return Disagreement(name, message, case.problem)
    return None


def serve(
    parent: Connection,
    batches: Sequence[tuple[str, range]],
    seed: int,
    shape: Shape,
    choose: Callable[[], Mapping[str, Family]],
    shrink_seconds: float,
    scratch: str,
) -> None:
    """Send ("tried", family, fingerprint, traits, forgeries) for each problem, and ("found", finding).

    A finding is sent again as it shrinks. Each batch is a family's name and the range of its problems'
    numbers in the campaign, and is seeded by the first.
    """
    with contextlib.suppress(KeyboardInterrupt):
        follow_parent(group=True)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        sys.unraisablehook = _unless_interrupted
        set_hypothesis_home_dir(scratch)
        families = choose()
        for name, numbers in batches:
            gc.collect()
            gc.freeze()  # Freeing diagrams takes a full collection, which need not visit the libraries.
            batch = _Batch(parent, name, families[name], len(numbers), shrink_seconds)
            if batch.run(f"{seed}/{numbers.start}", shape):
                break
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # From here on nothing would catch the exception.
        parent.send(("done",))


def _unless_interrupted(unraisable: sys.UnraisableHookArgs) -> None:
    """The order to stop may arrive inside a finaliser, which cannot raise it. The parent then kills us."""
    if unraisable.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(unraisable)


class _Batch:
    def __init__(
        self, parent: Connection, name: str, family: Family, size: int, shrink_seconds: float
    ) -> None:
        self.parent, self.name, self.family, self.oracles = parent, name, family, family.oracles
        self.size, self.shrink_seconds = size, shrink_seconds
        self.tried: set[str] = set()
        self.smallest: int | None = None
        self.deadline = float("inf")

    def run(self, seed: str, shape: Shape) -> bool:
        """Whether something failed."""

        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=100 * self.size,  # Repeats are skipped, and `attempt` says when it is enough.
            database=None,
            deadline=None,
            derandomize=False,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(self.family.problems(shape))
        def test(problem: Problem) -> None:
            self.attempt(problem)

        with contextlib.suppress(_Enough, Discord, hypothesis.errors.Flaky):
            test()
        return self.smallest is not None

    def attempt(self, problem: Problem) -> None:
        case, shrinking = Case(problem), self.smallest is not None
        if time.monotonic() >= self.deadline or (not shrinking and len(self.tried) == self.size):
            raise _Enough
        if not shrinking and case.fingerprint in self.tried:
            return
        found = examine(case, self.oracles)
        if not shrinking:
            self.tried.add(case.fingerprint)
            traits = {} if found else self.family.traits(case)
            self.parent.send(("tried", self.name, case.fingerprint, traits, case.forgeries))
        if found:
            size = len(dump_problem(problem))
            if self.smallest is None or size < self.smallest:
                self.parent.send(("found", found))
                self.smallest, self.oracles = size, {found.oracle: self.oracles[found.oracle]}
                self.deadline = min(self.deadline, time.monotonic() + self.shrink_seconds)
            raise Discord(found.message)
