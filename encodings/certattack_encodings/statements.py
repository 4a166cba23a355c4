"""What can be put forward for proof, and what comes back once it is proved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from certattack_encodings.evidence import Evidence
from certattack_encodings.plain import Data


@dataclass(frozen=True)
class Statement:
    """What a certificate says of a problem and of an attacker.

    Attributes:
        supremal: Whether a successful attacker is supremal; None says neither.
        no_damage: Beside a resilient verdict: no attack, covert or not, ever does damage.
    """

    verdict: Literal["attackable", "resilient"] | None = None
    judgement: Literal["successful", "exposed", "harmless", "blocking"] | None = None
    supremal: bool | None = None
    no_damage: bool = False


@dataclass(frozen=True)
class Valid:
    """The problem is valid, by an invariant over its components. Nothing is said of any attacker."""


@dataclass(frozen=True)
class AttackPairs:
    """Each of these strings is sσ for an attack pair (s, σ)."""

    runs: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Repair:
    """The problem is `original` with another supervisor and the same closed loop.

    If it may `shrink`, it has a part of that closed loop, with all of it that the automaton `keep` allows.
    """

    original: Data
    shrink: bool = False
    keep: Data | None = None


@dataclass(frozen=True)
class Unavoidable:
    """Under every `Repair`, forcing `event` after the supervisor's observation `seen` is an attack."""

    seen: tuple[str, ...]
    event: str
    shrink: bool = False
    keep: Data | None = None


AnyStatement = Statement | Valid | AttackPairs | Repair | Unavoidable


@dataclass(frozen=True)
class Proof:
    """A claim that the solver has proved, with no bound.

    Attributes:
        name: The claim's name in docs/proofs.md.
        statement: What it says.
        obligations: The names of the obligations that were decided for it.
        solver: `z3` or `cvc5`.
    """

    name: str
    statement: str
    obligations: tuple[str, ...]
    solver: str


@dataclass(frozen=True)
class Proved:
    """A statement with its proofs. The evidence has a run only if the statement rests on it."""

    statement: AnyStatement
    evidence: Evidence
    proofs: tuple[Proof, ...]
