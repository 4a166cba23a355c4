"""What a fuzzing campaign returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from certattack.model.names import counted, printable
from certattack.model.problem import Problem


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
        distribution: How many of them had each trait.
        interrupted: Whether Ctrl-C ended it.
    """

    seed: int | None
    examples: int
    distinct: int
    distribution: tuple[tuple[str, int], ...]
    disagreements: tuple[Disagreement, ...]
    seconds: float
    interrupted: bool = False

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
            "distribution": dict(self.distribution),
            "seconds": round(self.seconds, 1),
            "interrupted": self.interrupted,
        }

    def __str__(self) -> str:
        found = counted(len(self.disagreements), "disagreement") if self.disagreements else "no disagreement"
        lines = [f"{counted(self.examples, 'problem')}, {found}" + " (interrupted)" * self.interrupted]
        if self.seed is not None:
            lines.append(f"Seed {self.seed}; {self.distinct:,} different problems; {self.seconds:.0f} s")
        if not self.disagreements:  # A campaign that one cut short says nothing about the distribution.
            lines += [f"  {count / self.examples:4.0%}  {trait}" for trait, count in self.distribution]
        for finding in self.disagreements:
            lines += ["", printable(f"Oracle {finding.oracle}: {finding.message}")]
            lines += [
                printable(f"  Saved as {finding.file}"),
                printable(f"  Replay: {finding.replay}"),
            ] * bool(finding.file)
        return "\n".join(lines)
