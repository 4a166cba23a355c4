"""Plain-text paragraphs and tables that fit the terminal. Nothing in them is markup."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len, chop_cells, set_cell_size

from certattack.certification.prove import Proof
from certattack.model.names import printable, show_string
from certattack.model.problem import Problem
from certattack.views import wording

_GAP = "  "
_NARROWEST = 8


class Room(NamedTuple):
    """How many rows a table may have, and how many items a cell; None is no limit."""

    rows: int | None
    items: int | None


ALL = Room(None, None)
ROOMS = tuple(Room(*pair) for pair in ((24, 4), (24, 2), (18, 2), (14, 2), (12, 1), (8, 1), (5, 1), (3, 1)))
"""From ample to tight: a text takes the first in which it is short enough."""


def width() -> int:
    """The terminal's width; 100 columns in a pipe."""
    return max(40, shutil.get_terminal_size((100, 24)).columns)


def paragraph(text: str, indent: str = "", hanging: str | None = None) -> list[str]:
    """Text wrapped at spaces only, so that names and strings can be copied."""
    return textwrap.wrap(
        printable(text),
        min(width(), 100),
        initial_indent=indent,
        subsequent_indent=indent if hanging is None else hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )


def table(rows: Sequence[Sequence[str]], most: int | None = None) -> list[str]:
    """Indented columns, the widest of them wrapped until they fit; `most` rows after the first."""
    if most is not None and len(rows) > most + 2:
        return [*table(rows[: most + 1]), f"{_GAP}… and {len(rows) - most - 1:,} more"]
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    while sum(widths) + len(_GAP) * len(widths) > width() and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1 + max(widths) // 200
    lines = []
    for row in cells:
        wrapped = [_wrap(cell, size) for cell, size in zip(row, widths, strict=True)]
        for i in range(max(map(len, wrapped))):
            parts = (
                set_cell_size("".join(cell[i : i + 1]), size)
                for cell, size in zip(wrapped, widths, strict=True)
            )
            lines.append((_GAP + _GAP.join(parts)).rstrip())
    return lines


def headline(problem: Problem, outcome: str, standing: str) -> str:
    """A result's first line."""
    return f"{printable(problem.name)}: {outcome.upper()} ({standing})"


def string(events: Sequence[str], room: Room) -> str:
    """A string of events, without its middle if it is long."""
    if room.rows is None or len(events) <= 2 * room.rows:
        return show_string(events)
    return f"{show_string(events[: room.rows])} … {show_string(events[-room.rows :])}"


def assumed(problem: Problem, room: Room) -> list[str]:
    """The attacker that a result is about."""
    return paragraph(f"Attacker: {'; '.join(wording.powers(problem, room.items and 6).values())}.", "", "  ")


def proved(proofs: Sequence[Proof], trusted: Sequence[str] = ()) -> list[str]:
    """Each claim that was proved, and what was not."""
    lines = []
    if proofs:
        claims = dict.fromkeys((proof.name, proof.statement) for proof in proofs)
        lines = [f"Proved by {wording.SOLVER_NAMES[proofs[0].solver]}:", *table(list(claims))]
    lines += paragraph(wording.trusted(trusted), "", "  ")
    return ["", *lines] if lines else []


def _wrap(cell: str, size: int) -> list[str]:
    if cell_len(cell) <= size:
        return [cell]
    return [
        piece
        for line in textwrap.wrap(cell, size, break_on_hyphens=False)
        for piece in chop_cells(line, size)
    ]
