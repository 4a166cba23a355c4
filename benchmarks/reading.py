"""The cost of reading a large model in each format."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from benchmarks import meter
from certattack import Automaton, write_automata
from certattack.formats.models import MODULES

_EVENTS = (1, 3, 5, 7, 9)


def costs(folder: Path, transitions: int) -> dict[str, meter.Cost]:
    """The whole `info` command on a file with so many transitions, by extension."""
    size = transitions // len(_EVENTS)
    model = Automaton(0, [(i, e, (7 * i + e) % size) for i in range(size) for e in _EVENTS], name="large")
    result = {}
    for suffix in MODULES:
        print(f"reading {suffix}", file=sys.stderr)
        write_automata(model, path := folder / f"large{suffix}")
        result[suffix] = meter.command([sys.executable, "-m", "certattack", "info", os.fspath(path)])
    return result
