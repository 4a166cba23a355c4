"""Measure groups of benchmarks in one run, and print their tables. Exits with 1 if a target is missed."""

from __future__ import annotations

import argparse
import math
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks import audits, explicit, groups, meter, reading
from benchmarks.bench import EXAMPLES, GIB, ROOT, Bench
from benchmarks.targets import Row, fill, judged

PAGE = ROOT / "benchmarks/README.md"
GROUPS: dict[str, Callable[[Bench], Iterable[Row | str]]] = {
    "symbolic": groups.symbolic,
    "supervise": groups.supervise,
    "synth": groups.synth,
    "wider": groups.wider,
    "audit": audits.audit,
    "harden": groups.harden,
    "field": groups.field,
    "cif": groups.cif,
    "explicit": explicit.explicit,
    "reading": reading.reading,
}
"""Each gives its rows, and perhaps further tables."""


def _arguments() -> argparse.Namespace:
    def folder(text: str) -> Path:
        if not os.path.isdir(text):
            raise argparse.ArgumentTypeError(f"{text} is not a folder")
        return Path(text).resolve()

    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}; by default all")
    add(
        "--cases", type=folder, metavar="DIR", help="other people's models; without it their rows are skipped"
    )
    add("--release", type=folder, metavar="DIR", help="the source of the last release, to compare with")
    add("--limit", type=float, default=60, metavar="SECONDS", help="for one command (default: 60)")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--quick", action="store_true", help="tiny problems, to see that each gets its answer")
    either("--write", action="store_true", help="put the tables in benchmarks/README.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - GROUPS.keys():
        parser.error(f"there is no group {min(unknown)}; choose from {', '.join(GROUPS)}")
    return arguments


def _machine(bench: Bench) -> str:
    names = "numpy", "oxidd", "z3-solver", "faudes", "pynini"
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    memory = psutil.virtual_memory().total / meter.MIB / GIB
    return (
        f"{os.cpu_count()} cores, {memory:.0f} GiB; Python {platform.python_version()}, {packages}. "
        f"One unit is {bench.unit:.2f} s, and a command may take {bench.limit:g} s."
    )


def main() -> None:
    """Print each group's tables as soon as it is measured."""
    given, failed = _arguments(), False
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), given.quick, given.limit, given.cases, given.release)
        bench.command("check", EXAMPLES / "paper.toml", "--engine", "symbolic", runs=1)  # Compiles modules.
        print(machine := _machine(bench))
        if given.write:
            fill(PAGE, "machine", machine)
        for name in given.groups or GROUPS:
            results = list(GROUPS[name](bench))
            if not (rows := [row for row in results if isinstance(row, Row)]):
                continue
            text = "\n\n".join([judged(rows), *(more for more in results if isinstance(more, str))])
            print(f"\n## {name}\n\n{text}", flush=True)
            if given.write:
                fill(PAGE, name, text)
            failed |= any(math.isinf(row.value) if given.quick else row.missed for row in rows)
    sys.exit(failed)


if __name__ == "__main__":
    main()
