"""Certified audits: of real models, and of a line of machines as it grows."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks import families
from benchmarks.bench import EXAMPLES, Bench, in_gib, ratio
from benchmarks.groups import known
from benchmarks.targets import Row
from certattack import Asset, Problem

_LIMIT = 200


def line(machines: int) -> Problem:
    """Each machine has a drive that can be forced, and a sensor that can be silenced. No buffer may fail."""
    numbers = range(1, machines + 1)
    assets = {f"M{i} drive": Asset([f"start{i}"], cost=1 + i % 3) for i in numbers}
    assets |= {f"M{i} sensor": Asset([f"finish{i}"], cost=1 + i % 2) for i in numbers}
    return families.line(machines).replace(
        assets=assets,
        attackable=["start*"],
        erases=["finish*"],
        observes=None,
        unobservable=(),
        goal="risky",
        name=f"audited-line-{machines}",
    )


def audit(bench: Bench) -> Iterator[Row]:
    """`audit`, and `check --each`, which searches in the same way."""
    for case, answer in known(bench, "audit"):
        if not case.name.startswith("random"):
            expect = {"cost": answer["cost"], "complete": True}
            measured = bench.command("audit", f"{case}.toml", expect=expect, runs=1, limit=_LIMIT)
            yield bench.in_units(f"`audit` of `{case.name}`", measured, 400, 60)
            yield in_gib(f"`audit` of `{case.name}`", measured, 2)
    if bench.cases:
        each = bench.command("check", bench.cases / "hard/lock-1.toml", "--each")
        yield bench.in_units("`check --each` of `lock-1`", each, 20, 8)
    if not bench.quick:
        example = bench.command("audit", EXAMPLES / "pumping-station.toml", expect={"complete": True})
        yield bench.in_units("`audit` of `examples/pumping-station.toml`", example, None)
    few, many = (3, 4) if bench.quick else (5, 50)
    short, long = (
        bench.command("audit", bench.saved(line(n)), expect={"complete": True}, runs=1, limit=_LIMIT).seconds
        for n in (few, many)
    )
    yield ratio(f"`audit` of a line with {2 * many} assets / with {2 * few}", long, short, 100, 20)
