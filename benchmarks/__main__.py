"""Measure everything in one run, and print the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import math
import multiprocessing
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import psutil

from benchmarks import families, meter, peers, reading, stages
from benchmarks.meter import Cost, Stages
from certattack import Problem, save_problem

T = TypeVar("T")
Target = tuple[str, str, float, float]
"""What is measured, the figures behind it, the measured value and its upper limit."""

PAPER = Path(__file__).parent.parent / "examples" / "paper.toml"
GIB = 1024
_SHORT_RUNS = 9


@dataclass(frozen=True)
class Sizes:
    """The problems of a run."""

    line: str
    long_line: str
    short_shift: str
    shift: str
    dense: str
    transitions: int


FULL = Sizes("line-6", "line-7", "shift-15", "shift-18", "dense-17", 1_000_000)
QUICK = Sizes("line-3", "line-4", "shift-6", "shift-9", "dense-6", 1000)


def alone(function: Callable[[Problem], T], name: str) -> T:
    """Run on a problem in a fresh process, so that one measurement leaves no memory to the next."""
    print(f"{name}: {function.__name__}", file=sys.stderr)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, families.by_name(name)).result()


class Run:
    """Each measurement, made once when it is first needed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.ours = cache(lambda name: alone(stages.certattack, name))
        self.libfaudes = cache(lambda name: alone(peers.libfaudes, name))
        self.openfst = cache(lambda name: alone(peers.openfst, name))
        self.command = cache(self._command)

    def _command(self, command: str, name: str, *flags: str, runs: int = 1) -> Cost:
        print(f"{name}: {command}", *flags, file=sys.stderr)
        path = PAPER
        if name != "paper":
            save_problem(families.by_name(name), path := self.folder / f"{name}.toml")
        output = ["-o", os.fspath(self.folder / "attacker.json")] * (command == "synth")
        return meter.command(
            [sys.executable, "-m", "certattack", command, os.fspath(path), *output, *flags], runs
        )

    def peer_time(self, name: str) -> float:
        """libFAUDES' product plus the faster of the two subset constructions."""
        theirs = self.libfaudes(name)
        return theirs["product"].seconds + min(
            theirs["subsets"].seconds, self.openfst(name)["subsets"].seconds
        )


def total(measured: Stages, *names: str) -> float:
    """The time of several stages."""
    return sum(measured[name].seconds for name in names)


def ratio(what: str, ours: float, theirs: float, limit: float) -> Target:
    """A target on the ratio of two times."""
    return what, f"{ours:.2f} s / {theirs:.2f} s", ours / theirs, limit


def growth(run: Run, small: str, large: str) -> Iterator[Target]:
    """How the costs grow from one problem to another, scaled to ten times the work."""
    (before, less), (after, more) = run.ours(small), run.ours(large)
    for part, names in (
        ("synthesis", ("product", "subsets", "minimise")),
        ("certificate", ("evidence", "proof")),
    ):
        times = total(after, *names) / total(before, *names)
        memory = max(after[name].mib for name in names) / max(before[name].mib for name in names)
        for unit, factor in (("time", times), ("memory", memory)):
            yield (
                f"{part} {unit} for 10× the work, `{small}` to `{large}`",
                f"{factor:.1f}× for {more / less:.1f}×",
                factor ** (1 / math.log10(more / less)),
                15,
            )


def targets(run: Run, sizes: Sizes) -> Iterator[Target]:
    """Every target, with what was measured."""
    for name in (sizes.line, sizes.long_line, sizes.shift, sizes.dense):
        ours = total(run.ours(name)[0], "product", "subsets")
        yield ratio(f"product and subsets / peer time, `{name}`", ours, run.peer_time(name), 1 / 3)
    for name in (sizes.long_line, sizes.shift):
        cost = run.command("synth", name, "--no-certify")
        yield ratio(f"`synth --no-certify` / peer time, `{name}`", cost.seconds, run.peer_time(name), 1)
        yield f"`synth --no-certify` in GiB, `{name}`", "", cost.mib / GIB, 2
    theirs = total(run.libfaudes(sizes.line), "product", "subsets")
    yield ratio(
        f"certified `synth` / libFAUDES, `{sizes.line}`", run.command("synth", sizes.line).seconds, theirs, 10
    )
    cost = run.command("synth", sizes.long_line)
    yield f"certified `synth` in GiB, `{sizes.long_line}`", f"{cost.seconds:.0f} s", cost.mib / GIB, 8
    yield from growth(run, sizes.line, sizes.long_line)
    yield from growth(run, sizes.short_shift, sizes.shift)
    masked = run.command("check", "shift-40-masked", runs=_SHORT_RUNS).seconds
    paper = run.command("synth", "paper", runs=_SHORT_RUNS).seconds
    bare = meter.command([sys.executable, "-c", "import z3"], _SHORT_RUNS).seconds
    yield ratio("certified `check` of `shift-40-masked` / `synth` of the paper's example", masked, paper, 5)
    yield ratio("certified `synth` of the paper's example / `import z3`", paper, bare, 5)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table in Markdown."""
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def main() -> None:
    """Exit with 1 if a target is missed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny problems, to see that it all runs")
    sizes = QUICK if parser.parse_args().quick else FULL
    with tempfile.TemporaryDirectory() as folder:
        run = Run(Path(folder))
        results = list(targets(run, sizes))
        read = reading.costs(Path(folder), sizes.transitions)
    names = sizes.line, sizes.long_line, sizes.shift, sizes.dense
    measured = {
        "certattack": [run.ours(name)[0] for name in names],
        "libFAUDES": list(map(run.libfaudes, names)),
        "OpenFst": list(map(run.openfst, names)),
    }
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "z3-solver", "faudes", "pynini"))
    memory = psutil.virtual_memory().total / meter.MIB / GIB
    print(f"{os.cpu_count()} cores, {memory:.0f} GiB; Python {platform.python_version()}, {packages}\n")
    rows: list[Sequence[object]] = [
        (what, f"{value:.2f}", f"{limit:.2g}", figures, "met" if value <= limit else "**missed**")
        for what, figures, value, limit in results
    ]
    print(table(("what", "measured", "at most", "from", "target"), rows), end="\n\n")
    rows = [("work", *(f"{run.ours(name)[1]:,}" for name in names))]
    rows += [
        (f"{who}: {stage}", *(c[stage] for c in costs))
        for who, costs in measured.items()
        for stage in costs[0]
    ]
    print(table(("stage", *(f"`{name}`" for name in names)), rows), end="\n\n")
    print(table(("format", f"`info` on {sizes.transitions:,} transitions"), list(read.items())))
    sys.exit(sizes == FULL and any(value > limit for _, _, value, limit in results))


if __name__ == "__main__":
    main()
