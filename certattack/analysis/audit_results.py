"""What `audit` returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from certattack.analysis.results import Witness, proofs_to_list
from certattack.certification.prove import Proof
from certattack.model.certificate import Certificate, Verdict
from certattack.model.notebook import Drawable
from certattack.model.problem import Problem
from certattack.model.trace import Trace


@dataclass(frozen=True)
class CutSet:
    """Assets that are together enough for a hazard, and none of which can be spared.

    Attributes:
        assets: Their names, sorted.
        problem: The problem with only that hazard, and only these assets compromised.
        witness: A damaging run of a successful attacker.
        trace: That run step by step, with the attacker.
    """

    assets: tuple[str, ...]
    problem: Problem = field(repr=False)
    witness: Witness
    trace: Trace = field(repr=False)


@dataclass(frozen=True)
class Exposure:
    """What is known of one hazard.

    Attributes:
        cut_sets: The smallest first.
        order: No cut set of up to so many assets is left out; None if none at all is.
        attackable: Whether it has a cut set, listed or not; None if that is not known.
        vacuous: The plant cannot reach it, even with no supervisor.
        saved_by_halt: With the protection, it is known to occur only if the attacker goes on after the halt.
    """

    cut_sets: tuple[CutSet, ...]
    order: int | None
    attackable: bool | None
    vacuous: bool = False
    saved_by_halt: bool = False


@dataclass(frozen=True)
class Audit(Drawable):
    """Which assets lead to which hazards, and which to protect.

    Attributes:
        hazards: What is known of each, by name.
        protect: The cheapest assets that meet every cut set, listed or not; None if a limit came first.
        jointly: The cheapest further assets to protect against an attacker that is content with any of the
            hazards; None if a limit came first.
        stopped: Why the search ended before it had done what was asked, if it did.
        warnings: What was warned of on the way.
        proofs: The claims that the solver proved; empty if certification was skipped.
        certificate: The evidence, to be saved with `save_certificate`.
        engine: `explicit` or `symbolic`.
        trusted: In words, whatever the result states or assumes that is not proved.
    """

    problem: Problem
    hazards: Mapping[str, Exposure] = field(hash=False)
    protect: tuple[str, ...] | None
    jointly: tuple[str, ...] | None
    stopped: str
    warnings: tuple[str, ...] = field(repr=False)
    proofs: tuple[Proof, ...] = field(repr=False)
    certificate: Certificate = field(repr=False)
    engine: str
    trusted: tuple[str, ...] = field(repr=False)

    @property
    def certified(self) -> bool | None:
        """True if all that it says is proved; None if that was skipped."""
        return True if self.proofs else None

    @property
    def complete(self) -> bool:
        """Whether no cut set is left out."""
        return all(exposure.order is None for exposure in self.hazards.values())

    @property
    def attackable(self) -> bool:
        """Whether something is known to need protecting."""
        return any(exposure.attackable for exposure in self.hazards.values())

    @property
    def verdict(self) -> Verdict | None:
        """`attackable` if something is known to need protecting, `resilient` if nothing does, or None."""
        return "attackable" if self.attackable else "resilient" if self.complete else None

    @property
    def cost(self) -> float | None:
        """That of `protect`."""
        return None if self.protect is None else self.cost_of(self.protect)

    def cost_of(self, names: Iterable[str]) -> float:
        """The cost of protecting some assets, added without rounding."""
        assets = self.problem.exposed
        total = sum((Fraction(str(assets[name].cost)) for name in names), Fraction())
        return int(total) if total.denominator == 1 else float(total)

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        hazards = self.hazards.items()
        return {
            "cut_sets": {name: [list(cut.assets) for cut in each.cut_sets] for name, each in hazards},
            "complete": self.complete,
            "protect": None if self.protect is None else list(self.protect),
            "cost": self.cost,
            "jointly": None if self.jointly is None else list(self.jointly),
            "certified": self.certified,
            "attacks": {name: [cut.witness.to_dict() for cut in each.cut_sets] for name, each in hazards},
            "order": {name: each.order for name, each in hazards},
            "stopped": self.stopped or None,
            "vacuous": any(each.vacuous for _, each in hazards),
            "saved_by_halt": any(each.saved_by_halt for _, each in hazards),
            "engine": self.engine,
            "proofs": proofs_to_list(self.proofs),
            "trusted": list(self.trusted),
        }
