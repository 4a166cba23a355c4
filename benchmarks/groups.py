"""The groups of whole commands: large models, CIF, supervisors, wider attackers, and the last release."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks import cif_family, families, peers, supervision, wider_family
from benchmarks.bench import EXAMPLES, Bench, Measured, alone, in_gib, ratio, within
from benchmarks.targets import Row

_HEADLINE = ("lock-gates", "lock-2", "festo-1", "line-30-overflow", "line-30-safe")
_LINES = [f"line-{n}-{kind}" for n in (7, 12, 30) for kind in families.VERDICTS]
_SMALL = 1000
_OPEN = ("line-30-twin", "lock-culvert")


def known(bench: Bench, folder: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    """The cases in a folder, without a suffix, each with its answer."""
    for path in sorted(bench.cases.glob(f"{folder}/*.expected.json")) if bench.cases else ():
        yield path.with_name(path.name.removesuffix(".expected.json")), json.loads(path.read_text("utf-8"))


def _check_line(bench: Bench, name: str) -> Measured:
    verdict = families.VERDICTS[name.rpartition("-")[2]]
    return bench.command("check", bench.saved(families.by_name(name)), expect={"verdict": verdict})


def _verdict_rows(bench: Bench, name: str, measured: Measured) -> Iterator[Row]:
    yield bench.in_units(f"`check` of `{name}`", measured, *((60, 10) if name in _HEADLINE else (250, 25)))
    if name in _HEADLINE:
        yield in_gib(f"`check` of `{name}`", measured, 2)


def symbolic(bench: Bench) -> Iterator[Row]:
    """Certified `check` of large models."""
    names = [f"line-3-{kind}" for kind in families.VERDICTS] if bench.quick else _LINES
    lines = {name: _check_line(bench, name) for name in names if name not in _OPEN}
    for name, measured in lines.items():
        yield from _verdict_rows(bench, name, measured)
    for case, answer in known(bench, "large"):
        if answer["verdict"] and case.name not in _LINES:
            measured = bench.command("check", f"{case}.toml", expect={"verdict": answer["verdict"]})
            yield from _verdict_rows(bench, case.name, measured)
    example = bench.command("check", EXAMPLES / "pumping-station.toml")
    yield bench.in_units("`check` of `examples/pumping-station.toml`", example, 25)

    n, short, long, twin = (3, 3, 4, 4) if bench.quick else (7, 6, 60, 30)
    product = alone(peers.bare_product, families.line(n))
    for name in (f"line-{n}-safe", f"line-{n}-twin"):
        yield ratio(f"`check` of `{name}` / libFAUDES' bare product", lines[name].seconds, product, 1, 0.1)
    times = (_check_line(bench, f"line-{size}-safe").seconds for size in (long, short))
    yield ratio(f"`check` of `line-{long}-safe` / `line-{short}-safe`", next(times), next(times), 100, 15)
    name = f"line-{twin}-twin"
    yield bench.attempt(f"`check` of `{name}`", "check", bench.saved(families.by_name(name)))
    for case, answer in known(bench, "large"):
        if not answer["verdict"]:
            yield bench.attempt(f"`check` of `{case.name}`", "check", f"{case}.toml")


def synth(bench: Bench) -> Iterator[Row]:
    """Certified `synth` of a wide model, and of small real ones beside another version."""
    if bench.cases:
        measured = bench.command(
            "synth", bench.cases / "large/mri-plain.toml", expect={"verdict": "attackable"}
        )
        yield bench.in_units("`synth` of `mri-plain`", measured, None, 25)
        yield in_gib("`synth` of `mri-plain`", measured, 1)
    if bench.release:
        paths = [Path(f"{case}.toml") for case, _ in known(bench, "real")] or [EXAMPLES / "paper.toml"]
        ours = theirs = 0.0
        for path in paths:
            ours += bench.command("synth", path).seconds
            theirs += bench.command("synth", path, source=bench.release).seconds
        yield ratio(f"`synth` of {len(paths)} small models / the last release", ours, theirs, 1.2)


def supervise(bench: Bench) -> Iterator[Row]:
    """Certified `supervise`, beside libFAUDES' monolithic synthesis and on published models."""
    for n, must in zip(supervision.QUICK if bench.quick else supervision.SIZES, (1, 0.1), strict=True):
        peer = within(bench.limit, supervision.libfaudes, n)
        path = bench.saved(supervision.family(n))
        ours = bench.command("supervise", path, expect=peer and {"states": peer[1]})
        what = f"`supervise` / libFAUDES, {ours.answer.get('states', 0):,} states"
        if peer is None:
            what += ": at most, as libFAUDES was stopped"
        yield ratio(what, ours.seconds, peer[0] if peer else bench.limit, must)
    tower = bench.folder / "tower.cif"
    tower.write_text(cif_family.tower(*((6, 1) if bench.quick else (40, 2))), "utf-8")
    published = bench.cases.glob("cif/cat_mouse_tower/*_n10_k2.cif") if bench.cases else ()
    for model in (tower, *published):
        whole, search = (bench.command("supervise", model, *flag).seconds for flag in ([], ["--no-certify"]))
        yield ratio(f"`supervise` of `{model.stem}`: the proof / the search", whole - search, search, 3, 1)
    small = []
    for case, answer in known(bench, "supervise"):
        measured = bench.command(
            "supervise", case.parent / answer["model"], expect={"states": answer["states"]}, runs=1
        )
        row = bench.in_units(f"`supervise` of `{case.name}`", measured, 60, 10)
        if answer["states"] < _SMALL and not row.missed:
            small.append(row)
        else:
            yield row
    if small:
        what = f"the slowest of {len(small)} models with under {_SMALL:,} states, in units"
        yield replace(max(small, key=lambda row: row.value), what=what)
    if bench.cases:
        yield bench.attempt(
            "`supervise` of `bridge`", "supervise", bench.cases / "cif/bridge/requirements.cif"
        )


def harden(bench: Bench) -> Iterator[Row]:
    """Certified `harden --restrict`: of a line with hidden events, real models, and MDESops' examples."""

    def repair(path: Path, outcome: str = "hardened") -> Measured:
        output = bench.folder / "hardened.toml"
        return bench.command("harden", path, "--restrict", "-o", output, expect={"outcome": outcome})

    line = families.attacked_line(3 if bench.quick else 12, "tell").replace(goal="risky")
    yield bench.in_units(f"`harden` of `{line.name}`, risky", repair(bench.saved(line)), 100, 20)
    for case, answer in known(bench, "resilient"):
        what = f"`harden` of `{case.name}`"
        if "kept_states" in answer:
            yield bench.in_units(what, measured := repair(Path(f"{case}.toml")), 100, 20)
            yield in_gib(what, measured, 2)
        elif "rival" in answer:
            yield bench.in_units(what, repair(Path(f"{case}.toml")), 5)


def cif(bench: Bench) -> Iterator[Row]:
    """Reading CIF, and models whose text is short."""
    if bench.cases:
        lock = bench.command("info", bench.cases / "cif/waterway_lock/waterway_lock.cif")
        yield bench.in_units("`info` on the waterway lock", lock, 3)
    bays = 2 if bench.quick else 14  # As many automata as the lock has.
    seconds = []
    for size in (bays, 10 * bays):
        path = bench.folder / f"station-{size}.cif"
        path.write_text(cif_family.pumping_station(size, flat=True), "utf-8")
        seconds.append(bench.command("info", path).seconds)
    yield ratio(f"`info` on a pumping station of {10 * bays} bays / of {bays}", seconds[1], seconds[0], 10)

    def gauge(values: int, sums: int) -> Measured:
        model = bench.folder / f"gauge-{values}-{sums}.cif"
        model.write_text(cif_family.gauge(values, sums), "utf-8")
        path = bench.saved(cif_family.gauge_problem(model))
        return bench.command("check", path, "--engine", "symbolic", expect={"verdict": "attackable"})

    yield ratio("`check` with 25 doubling sums / with none", gauge(4, 25).seconds, gauge(4, 0).seconds, 2)
    values = 16 if bench.quick else 4096
    wide, narrow = gauge(values, 0), gauge(values // 4, 0)
    yield ratio(f"`check` with an input of {values:,} values / of a quarter", wide.seconds, narrow.seconds, 4)
    yield in_gib(f"`check` with an input of {values:,} values", wide, 1)


def wider(bench: Bench) -> Iterator[Row]:
    """Attackers other than the paper's."""
    most, states = (4, 10) if bench.quick else (20, 200)
    few, many = (
        bench.command("check", bench.saved(wider_family.actuators(n, states=states))).seconds
        for n in (2, most)
    )
    yield ratio(f"`check` with {most} observed actuators / with 2", many, few, 15)
    for name in ("lock-gates", "lock-2") if bench.cases else ():
        assert bench.cases
        text = (bench.cases / f"large/{name}.toml").read_text("utf-8")
        text = text.replace('"../', f'"{bench.cases.as_posix()}/')
        path = bench.folder / f"{name}-risky.toml"
        path.write_text(text.replace("[attacker]\n", '[attacker]\ngoal = "risky"\n'), "utf-8")
        yield bench.in_units(f"`check` of `{name}` with the goal `risky`", bench.command("check", path), 60)


def field(bench: Bench) -> Iterator[Row]:
    """Certified `check` for every kind of attacker, on models too large to list."""
    long, short = (
        bench.command("check", bench.saved(families.forged_line(n)), expect={"verdict": "attackable"}).seconds
        for n in ((8, 6) if bench.quick else (60, 6))
    )
    yield ratio("`check` of a line with one forged sensor: 60 machines / 6", long, short, 100, 15)
    memory = []
    for case, answer in known(bench, "field"):
        what = f"`check` of `{case.name}`"
        if answer["verdict"]:
            measured = bench.command("check", f"{case}.toml", expect={"verdict": answer["verdict"]}, runs=1)
            yield bench.in_units(what, measured, 100, 20)
            memory.append(in_gib(what, measured, 2))
        else:
            yield replace(bench.attempt(what, "check", f"{case}.toml"), aim=200)
    if memory:
        yield replace(max(memory, key=lambda row: row.value), what="the most memory of a known case, in GiB")
