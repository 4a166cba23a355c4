"""What the operations return. All of it is immutable, and `to_dict` gives what `--json` prints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from certattack.arena.engine import Sizes as Sizes
from certattack.arena.strings import spelt
from certattack.certification.prove import Proof
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate, Judgement, Verdict
from certattack.model.names import show_string
from certattack.model.notebook import Drawable
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.trace import Trace

CertificateStatus = Literal["accepted", "stale", "foreign", "tampered"]


@dataclass(frozen=True)
class Witness:
    """A string and one more event: an attack pair (s, σ), or a run split before its last event.

    `string` has what the plant did. `forged` is the whole run with its forgeries, as `replay` reads them.
    """

    string: tuple[str, ...]
    event: str
    forged: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def of(cls, events: Sequence[str]) -> Witness:
        """Split a run before its last event."""
        return cls(tuple(events[:-1]), events[-1])

    @property
    def events(self) -> tuple[str, ...]:
        """The whole run."""
        return (*self.string, self.event)

    @property
    def words(self) -> tuple[str, ...]:
        """The whole run, in the form that replays it."""
        return self.forged or self.events

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        forged = {"forged": list(self.words)} if self.words != self.events else {}
        return {"string": list(self.string), "event": self.event, **forged}

    def __str__(self) -> str:
        return show_string(self.words)


def proofs_to_list(proofs: Sequence[Proof]) -> list[dict[str, Any]]:
    """Proofs in the form that `--json` prints."""
    return [asdict(proof) | {"obligations": list(proof.obligations)} for proof in proofs]


def _witness(witness: Witness | None) -> dict[str, Any] | None:
    return None if witness is None else witness.to_dict()


@dataclass(frozen=True)
class Check(Drawable):
    """The verdict on a problem.

    Attributes:
        verdict: `attackable` or `resilient`.
        witness: An attack pair with the fewest observations or, if the problem is not normal, a
            damaging run; None if resilient.
        trace: The witness step by step; if resilient, a damaging string that cannot be used, if any.
        twin: If resilient, a run that exposes the attacker who goes for `trace`.
        proofs: The claims that the solver proved; empty if certification was skipped.
        certificate: The evidence, to be saved with `save_certificate`.
        attacker: A successful attacker, or the idle one if resilient. It need not be supremal.
        engine: `explicit` or `symbolic`.
        shortest: Whether the witness is known to have the fewest observations.
        vacuous: Resilient only because the plant cannot reach damage, even with no supervisor.
        saved_by_halt: Resilient, but known to fall to an attacker that goes on after the halt.
        each: If asked for, the verdict with each attackable event as the only one. Among many, those that
            do no damage at all share their proofs, and have no certificate.
        unaided: With `each`, the verdict of an attacker that forges and has no actuator at all.
        trusted: In words, whatever the result states or assumes that is not proved.
    """

    problem: Problem
    verdict: Verdict
    witness: Witness | None
    trace: Trace | None = field(repr=False)
    twin: Trace | None = field(repr=False)
    sizes: Sizes
    proofs: tuple[Proof, ...] = field(repr=False)
    certificate: Certificate | None = field(repr=False)
    attacker: AnyAttacker = field(default=IDLE_ATTACKER, kw_only=True, repr=False)
    engine: str = field(default="explicit", kw_only=True)
    shortest: bool = field(default=True, kw_only=True)
    vacuous: bool = field(default=False, kw_only=True)
    saved_by_halt: bool = field(default=False, kw_only=True)
    each: Mapping[str, Check] | None = field(default=None, kw_only=True, repr=False, hash=False)
    unaided: Check | None = field(default=None, kw_only=True, repr=False)
    trusted: tuple[str, ...] = field(default=(), kw_only=True, repr=False)

    @property
    def certified(self) -> bool | None:
        """True if the result is proved; None if that was skipped. A refuted result is never returned."""
        return True if self.proofs else None

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        hidden, each = None, dict[str, Any]()
        if self.trace and self.twin:
            runs = {"damaging": self.trace, "twin": self.twin}
            hidden = {key: list(spelt(self.problem, shown.moves)) for key, shown in runs.items()}
        if self.each is not None:
            each["each"] = {event: alone.verdict for event, alone in self.each.items()}
            each["without_actuators"] = self.unaided and self.unaided.verdict
        return {
            "verdict": self.verdict,
            "certified": self.certified,
            "witness": _witness(self.witness),
            "normal": self.problem.normal,
            "hidden_attack": hidden,
            "sizes": asdict(self.sizes),
            "proofs": proofs_to_list(self.proofs),
            "engine": self.engine,
            "shortest": self.shortest if self.witness else None,
            "vacuous": self.vacuous,
            "saved_by_halt": self.saved_by_halt,
            "trusted": list(self.trusted),
            **each,
        }


@dataclass(frozen=True)
class Synthesis(Check):
    """A verdict with an attacker: the supremal one if the problem is normal, and idle if resilient."""

    attacker: Attacker = field()

    @property
    def attacked_events(self) -> tuple[str, ...]:
        """All the events that the attacker ever forces, sorted."""
        return self.attacker.attacked_events

    @property
    def supremal(self) -> bool | None:
        """True for an attacker on an attackable normal problem; otherwise there need be no such thing."""
        return True if self.problem.normal and self.verdict == "attackable" else None

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        return super().to_dict() | {"attacked_events": list(self.attacked_events), "supremal": self.supremal}


@dataclass(frozen=True)
class Certification(Drawable):
    """The proved judgement of an attacker.

    Attributes:
        judgement: `successful`, `exposed` or `harmless`.
        supremal: For a successful attacker on a normal problem, whether it is supremal. Otherwise None,
            as it is where the symbolic engine gave the judgement.
        witness: A run that does damage or, if exposed, is detected; None if harmless.
        trace: The witness step by step.
        missed: A run of the supremal attacker that this one lacks.
        impossible_observations: Names of the attacker's observations that can never occur.
        saved_certificate: What became of a saved certificate, if one was given.
    """

    problem: Problem
    attacker: AnyAttacker
    judgement: Judgement
    supremal: bool | None
    witness: Witness | None
    trace: Trace | None = field(repr=False)
    missed: Witness | None
    missed_trace: Trace | None = field(repr=False)
    impossible_observations: tuple[str, ...]
    saved_certificate: CertificateStatus | None
    proofs: tuple[Proof, ...] = field(repr=False)
    certificate: Certificate = field(repr=False)
    trusted: tuple[str, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        return {
            "judgement": self.judgement,
            "supremal": self.supremal,
            "witness": _witness(self.witness),
            "missed": _witness(self.missed),
            "certificate": self.saved_certificate,
            "impossible_observations": list(self.impossible_observations),
            "certified": True,
            "trusted": list(self.trusted),
            "proofs": proofs_to_list(self.proofs),
        }


@dataclass(frozen=True)
class Pairs(Drawable):
    """Attack pairs within a bound. Finding none does not make the problem resilient.

    Attributes:
        pairs: One for each observation sequence and event, fewest observations first.
        exhaustive: Whether these are all within the bound; False if the search stopped at its limit.
    """

    problem: Problem
    bound: int
    pairs: tuple[Witness, ...]
    exhaustive: bool
    trusted: tuple[str, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        return {
            "bound": self.bound,
            "pairs": [pair.to_dict() for pair in self.pairs],
            "exhaustive": self.exhaustive,
            "trusted": list(self.trusted),
        }


@dataclass(frozen=True)
class PairTest(Drawable):
    """Whether one string is an attack pair.

    Attributes:
        reason: Why it is or is not, in words.
        trace: The string step by step, as far as it can occur.
        twin: A harmless string that looks the same, if that is the reason.
    """

    problem: Problem
    candidate: Witness
    is_pair: bool
    reason: str
    trace: Trace = field(repr=False)
    twin: Trace | None = field(repr=False)
    proofs: tuple[Proof, ...] = field(repr=False)
    trusted: tuple[str, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        return {
            "test": self.candidate.to_dict(),
            "is_pair": self.is_pair,
            "reason": self.reason,
            "trusted": list(self.trusted),
            "twin": self.twin and Witness.of(self.twin.events).to_dict(),
            "proofs": proofs_to_list(self.proofs),
        }


@dataclass(frozen=True)
class Replay(Drawable):
    """A string followed through the attacked loop."""

    problem: Problem
    trace: Trace

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        steps = [
            {
                "event": step.event,
                "forced": step.forced,
                "told": step.move and step.move.told,
                "inserted": step.inserted,
                "plant": list(step.plant),
                "supervisor": list(step.supervisor),
                "command": None if step.command is None else sorted(step.command),
                "observed": step.observation is not None,
                "seen": step.observation and step.observation.event,
                "attacker": step.attacker,
                "enable": sorted(step.decision.enable),
                "disable": sorted(step.decision.disable),
                "knowledge": list(map(list, step.knowledge)),
            }
            for step in self.trace.steps
        ]
        return {"ending": self.trace.ending, "reason": self.trace.reason, "steps": steps}
