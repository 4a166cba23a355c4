"""What a fuzzing campaign returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from certattack.model.names import counted, printable
from certattack.model.problem import Problem


def prefix(family: str) -> str:
    """What the names of a family's traits begin with."""
    return "" if family == "plain" else f"{family}: "


@dataclass(frozen=True)
class Disagreement:
    """A problem on which an oracle failed, with the file and command that show it again, if it was saved."""

    oracle: str
    message: str
    problem: Problem
    file: str | None = None
    replay: str | None = None


@dataclass(frozen=True)
class Campaign:
    """The summary of a campaign.

    Attributes:
        seed: Repeats it; None for the replay of one problem.
        examples: How many problems were tried.
        distinct: How many of them were different.
        distribution: How many of them had each trait. Those of other families than `plain` begin with
            the family's name.
        interrupted: Whether Ctrl-C ended it.
        families: How many problems each family gave.
        forgeries: How many false certificates were refused.
    """

    seed: int | None
    examples: int
    distinct: int
    distribution: tuple[tuple[str, int], ...]
    disagreements: tuple[Disagreement, ...]
    seconds: float
    interrupted: bool = False
    families: tuple[tuple[str, int], ...] = ()
    forgeries: int = 0

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        return {
            "examples": self.examples,
            "disagreements": len(self.disagreements),
            "findings": [
                {"oracle": d.oracle, "message": d.message, "file": d.file, "replay": d.replay}
                for d in self.disagreements
            ],
            "seed": self.seed,
            "distinct": self.distinct,
            "forgeries": self.forgeries,
            "families": dict(self.families),
            "distribution": dict(self.distribution),
            "seconds": round(self.seconds, 1),
            "interrupted": self.interrupted,
        }

    def __str__(self) -> str:
        found = counted(len(self.disagreements), "disagreement") if self.disagreements else "no disagreement"
        lines = [
            f"{counted(self.examples, 'problem')}, {found}" + (" (interrupted)" if self.interrupted else "")
        ]
        if self.seed is not None:
            lines.append(f"Seed {self.seed}; {self.distinct:,} different problems; {self.seconds:.0f} s")
        if self.forgeries:
            lines.append(f"{counted(self.forgeries, 'false certificate')} refused")
        if not self.disagreements:  # A campaign that one cut short says nothing about the distribution.
            lines += self._shares()
        for finding in self.disagreements:
            lines += ["", printable(f"Oracle {finding.oracle}: {finding.message}")]
            if finding.file:
                lines += [printable(f"  Saved as {finding.file}"), printable(f"  Replay: {finding.replay}")]
        return "\n".join(lines)

    def _shares(self) -> list[str]:
        left, lines = dict(self.distribution), list[str]()
        for family, size in reversed(self.families):  # `plain` comes first, and has what is left.
            own = [trait for trait in left if trait.startswith(prefix(family))]
            shares = [f"  {left.pop(t) / size:4.0%}  {t.removeprefix(prefix(family))}" for t in own]
            lines[:0] = [f"{family}: {counted(size, 'problem')}", *shares]
        return lines
