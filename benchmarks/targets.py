"""What was measured, beside what it must be and what we aim for, as Markdown."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Row:
    """One figure. Less is better.

    Attributes:
        what: What is measured.
        value: The figure; infinite if a command gave no certified answer.
        basis: The measurements behind it.
        must: The most that it may be.
        aim: What we aim for.
        excused: Whether it is enough that the command ended cleanly without an answer, as it did.
    """

    what: str
    value: float
    basis: str = ""
    must: float | None = None
    aim: float | None = None
    excused: bool = False

    @property
    def missed(self) -> bool:
        """Whether it fails what it must do."""
        return not (self.excused or (math.isfinite(self.value) and self.value <= (self.must or math.inf)))

    @property
    def figure(self) -> str:
        """The value for a table."""
        return f"{self.value:.{2 if self.value < 10 else 0}f}" if math.isfinite(self.value) else "none"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table in Markdown."""
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def judged(rows: Iterable[Row]) -> str:
    """Each figure beside its targets."""

    def cells(row: Row) -> tuple[str, ...]:
        must = "a clean end" if row.excused else "an answer" if row.must is None else f"{row.must:.3g}"
        must += ": **missed**" if row.missed else ": met"
        if row.aim is None:
            return row.what, row.figure, must, "", row.basis
        aim = f"{row.aim:.3g}" if math.isfinite(row.aim) else "an answer"
        met = math.isfinite(row.value) and row.value <= row.aim
        return row.what, row.figure, must, f"{aim}: {'met' if met else 'missed'}", row.basis

    return table(("what", "measured", "must", "aim", "from"), map(cells, rows))


def fill(page: Path, name: str, text: str) -> None:
    """Replace what a page has between `<!-- name -->` and `<!-- end -->`."""
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    filled, count = block.subn(lambda found: f"{found[1]}{text}\n{found[2]}", page.read_text("utf-8"))
    if count != 1:
        raise ValueError(f"{page} must have one place for `{name}`")
    page.write_text(filled, "utf-8")
