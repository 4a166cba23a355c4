"""What an engine offers, for any threat. None of it is trusted: the encodings check what it finds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from certattack.arena.base import AnyArena
from certattack.model.attacker import IDLE_ATTACKER, Attacker, Observation
from certattack.model.certificate import Judgement, Verdict
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move

Data = dict[str, Any]
Run = tuple[str, ...]


@dataclass(frozen=True)
class Sizes:
    """Numbers of states; None for what was not built."""

    closed_loop: int | None
    product: int | None
    observer: int | None = None
    attacker: int | None = None


@dataclass(frozen=True)
class Finding:
    """What an engine claims, with its evidence.

    Attributes:
        attacker: The one that `judgement` is about, or else the one that makes the problem attackable.
        shortest: Whether no attack has fewer observations than the evidence's run.
        observer: The number of knowledge sets, if they were all made.
    """

    evidence: Data = field(repr=False)
    verdict: Verdict | None = None
    judgement: Judgement | None = None
    supremal: bool | None = None
    attacker: AnyAttacker = IDLE_ATTACKER
    shortest: bool = False
    observer: int | None = None


@dataclass(frozen=True)
class Foiled:
    """A damaging run, an attacker that goes for it, and if one is known a run on which that one fails."""

    attacker: Attacker
    run: Sequence[Move]
    twin: Sequence[Move] | None


def written(run: Iterable[Move]) -> list[list[object]]:
    """A run as it stands in evidence."""
    return [list(move) for move in run]


class BetterListed(Exception):
    """The cheap arguments on diagrams have failed, and the problem is small enough to list."""


class PairSolver(Protocol):
    """The solver's bounded searches, as `certification.prove.Prover` offers them."""

    def attack_pairs(self, problem: Problem, bound: int) -> Iterator[Run]:
        """All the attack pairs within a bound, over listed states."""

    def damaging_strings(
        self, problem: Problem, factored: Data, attacks: Sequence[str], bound: int, sweeps: int
    ) -> Iterator[list[str]]:
        """All the damaging strings within a bound, over the components' variables."""


class Engine(Protocol):
    """A valid problem, and what can be found out about it."""

    name: str
    problem: Problem
    trusted_in_pairs: tuple[str, ...]
    """What it computes itself when it says that there are no more pairs."""

    @property
    def arena(self) -> AnyArena:
        """The attacked loop."""

    @property
    def sizes(self) -> Sizes:
        """The numbers of states that are known."""

    def under(self, problem: Problem) -> Engine:
        """The same plant and supervisor under another threat or hazard. Work is shared."""

    def attack(self) -> Sequence[Move] | None:
        """A damaging run of a successful attacker, if there is one. `verdict` goes on from this work."""

    def verdict(self) -> Finding:
        """The verdict, with a successful attacker if there is one."""

    def strongest(self, *, full: bool, evidence: bool) -> Finding:
        """The verdict with the supremal attacker, or else with a successful or the idle one.

        `full` keeps the paper's knowledge sets. Without `evidence`, no more than the run is needed.
        """

    def judgement(self, attacker: AnyAttacker) -> Finding:
        """The judgement of an attacker."""

    def foiled(self) -> Foiled | None:
        """Why a resilient problem is so, by example; None if no attack does damage at all."""

    def observations(self) -> Sequence[Observation] | None:
        """All the observations that an attacker can ever make, if they are cheap to list."""

    def pairs(self, solver: PairSolver, bound: int) -> Iterator[Run]:
        """On a normal problem, the attack pairs within a bound, with the fewest observations first."""

    def twin(self, run: Run) -> Run | None:
        """On a normal problem, a run that looks like a damaging one and is detected without damage."""

    def pair_evidence(self, runs: Sequence[Run]) -> Data:
        """On a normal problem, the evidence that these runs are attack pairs."""
