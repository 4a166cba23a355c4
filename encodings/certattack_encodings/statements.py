"""What can be put forward for proof, and what comes back once it is proved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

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


Condition = tuple[Sequence[Any], int]
"""A table of expressions over the plant and the supervisor, and the row that is meant."""


@dataclass(frozen=True)
class Successor:
    """The closed loop under other components, as they are written, lies within the problem's.

    Attributes:
        supervisor: Those components; their expressions are rows of `expressions`.
        same: It is all of the problem's closed loop.
        nonblocking: A state that is `marked` stays within its reach.
        supremal: It has every string of each valid, resilient supervisor that keeps such a state in reach.
    """

    supervisor: Sequence[Data]
    expressions: Sequence[Any]
    marked: Condition | None = None
    same: bool = False
    nonblocking: bool = False
    supremal: bool = False


@dataclass(frozen=True)
class Least:
    """No supervisor with the same closed loop has smaller commands; if that may `shrink`, none at all has.

    So a reckless attack that works here works under all of them.
    """

    shrink: bool


@dataclass(frozen=True)
class Blocked:
    """No resilient supervisor within the closed loop keeps a state that is `marked` within reach."""

    marked: Condition


AnyStatement = Statement | Valid | AttackPairs | Repair | Unavoidable | Successor | Least | Blocked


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
