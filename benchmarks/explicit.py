"""The paper's algorithm, state by state, beside libFAUDES and OpenFst."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from benchmarks import families, meter, peers, stages
from benchmarks.bench import EXAMPLES, Bench, Measured, alone, in_gib, ratio
from benchmarks.meter import Stages
from benchmarks.targets import Row, table

_SHORT_RUNS = 9
_LIMIT = 600


@dataclass(frozen=True)
class Sizes:
    """The problems of a run."""

    line: str
    long_line: str
    short_shift: str
    shift: str
    dense: str


FULL = Sizes("line-6", "line-7", "shift-15", "shift-18", "dense-17")
QUICK = Sizes("line-3", "line-4", "shift-6", "shift-9", "dense-6")


class Run:
    """Each measurement, made once when it is first needed."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.ours = cache(lambda name: alone(stages.certattack, families.by_name(name)))
        self.libfaudes = cache(lambda name: alone(peers.libfaudes, families.by_name(name)))
        self.openfst = cache(lambda name: alone(peers.openfst, families.by_name(name)))

    def command(self, command: str, name: str, *flags: str, runs: int = 1) -> Measured:
        """A whole command; `synth` writes its attacker."""
        path = EXAMPLES / "paper.toml" if name == "paper" else self.bench.saved(families.by_name(name))
        output = ("-o", self.bench.folder / "attacker.json") if command == "synth" else ()
        return self.bench.command(command, path, *output, *flags, runs=runs, limit=_LIMIT)

    def peer_time(self, name: str) -> float:
        """libFAUDES' product plus the faster of the two subset constructions."""
        theirs = self.libfaudes(name)
        return theirs["product"].seconds + min(
            theirs["subsets"].seconds, self.openfst(name)["subsets"].seconds
        )


def total(measured: Stages, *names: str) -> float:
    """The time of several stages."""
    return sum(measured[name].seconds for name in names)


def growth(run: Run, small: str, large: str) -> Iterator[Row]:
    """How the costs grow from one problem to another, scaled to ten times the work."""
    (before, less), (after, more) = run.ours(small), run.ours(large)
    for part, names in (
        ("synthesis", ("product", "subsets", "minimise")),
        ("certificate", ("evidence", "proof")),
    ):
        times = total(after, *names) / total(before, *names)
        memory = max(after[name].mib for name in names) / max(before[name].mib for name in names)
        for unit, factor in (("time", times), ("memory", memory)):
            yield Row(
                f"{part} {unit} for 10× the work, `{small}` to `{large}`",
                factor ** (1 / math.log10(more / less)),
                f"{factor:.1f}× for {more / less:.1f}×",
                15,
            )


def targets(run: Run, sizes: Sizes) -> Iterator[Row]:
    """Every target, with what was measured."""
    for name in (sizes.line, sizes.long_line, sizes.shift, sizes.dense):
        ours = total(run.ours(name)[0], "product", "subsets")
        must, aim = (None, 1 / 3) if name == sizes.shift else (1 / 3, 0.1)
        yield ratio(f"product and subsets / peer time, `{name}`", ours, run.peer_time(name), must, aim)
    for name in (sizes.long_line, sizes.shift):
        cost = run.command("synth", name, "--no-certify")
        yield ratio(f"`synth --no-certify` / peer time, `{name}`", cost.seconds, run.peer_time(name), 1)
        yield in_gib(f"`synth --no-certify` of `{name}`", cost, 2)
    theirs = total(run.libfaudes(sizes.line), "product", "subsets")
    yield ratio(
        f"certified `synth` / libFAUDES, `{sizes.line}`",
        run.command("synth", sizes.line).seconds,
        theirs,
        10,
        1,
    )
    cost = run.command("synth", sizes.long_line)
    yield in_gib(f"certified `synth` of `{sizes.long_line}`", cost, 8)
    yield from growth(run, sizes.line, sizes.long_line)
    yield from growth(run, sizes.short_shift, sizes.shift)
    masked = run.command("check", "shift-40-masked", runs=_SHORT_RUNS).seconds
    paper = run.command("synth", "paper", runs=_SHORT_RUNS).seconds
    bare = meter.command([sys.executable, "-c", "import z3"], _SHORT_RUNS).cost.seconds
    yield ratio("certified `check` of `shift-40-masked` / `synth` of the paper's example", masked, paper, 5)
    yield ratio("certified `synth` of the paper's example / `import z3`", paper, bare, 5)


def explicit(bench: Bench) -> Iterator[Row | str]:
    """The targets, and a table of the stages."""
    run, sizes = Run(bench), QUICK if bench.quick else FULL
    yield from targets(run, sizes)
    names = sizes.line, sizes.long_line, sizes.shift, sizes.dense
    measured = {
        "certattack": [run.ours(name)[0] for name in names],
        "libFAUDES": list(map(run.libfaudes, names)),
        "OpenFst": list(map(run.openfst, names)),
    }
    rows: list[Sequence[object]] = [("work", *(f"{run.ours(name)[1]:,}" for name in names))]
    rows += [
        (f"{who}: {stage}", *(c[stage] for c in costs))
        for who, costs in measured.items()
        for stage in costs[0]
    ]
    yield table(("stage", *(f"`{name}`" for name in names)), rows)
