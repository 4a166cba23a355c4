"""The one builder of results: each is made from the statement that was proved, and says what was not."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from certattack.analysis.results import CertificateStatus, Certification, Check, Witness
from certattack.arena.engine import Engine, Finding
from certattack.arena.strings import spelt
from certattack.arena.trace import trace
from certattack.certification.handover import attacker_data, problem_data
from certattack.certification.prove import Certified, Prover
from certattack.formats.certificate_file import fingerprint
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate
from certattack.model.opening import without_start_events
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move
from certattack.model.trace import Trace

C = TypeVar("C", bound=Check)
_OUT_OF_REACH = "no run goes on from here to damage under this attacker"


def proved(
    problem: Problem, finding: Finding, prover: Prover | None, *, no_damage: bool = False
) -> Certified:
    """The certificate of a finding; with a prover, the one that says just what it has proved."""
    judged = attacker_data(finding.attacker) if finding.judgement else None
    evidence = finding.evidence
    # `check --verify` has no attacker file. So the attacker travels along, unless a pair shows the verdict.
    rests_on_it = finding.verdict and finding.attacker != IDLE_ATTACKER and not finding.supremal
    if rests_on_it:
        evidence = evidence | {"attacker": judged or attacker_data(finding.attacker)}
    draft = Certificate(
        problem.name, "", None, finding.verdict, finding.judgement, finding.supremal, evidence
    )
    if prover:
        return prover.prove_certificate(problem, judged, draft, no_damage=no_damage)
    tied = replace(
        draft, problem=fingerprint(problem_data(problem)), attacker=fingerprint(judged) if judged else None
    )
    return Certified(tied, ())


def verdict_result(
    kind: type[C], engine: Engine, finding: Finding, prover: Prover | None, *, evidence: bool = True
) -> C:
    """The result of `check` or `synth`. With no `evidence` and no prover, it has no certificate."""
    problem = engine.problem
    if isinstance(finding.attacker, Attacker):
        finding = replace(finding, attacker=without_start_events(finding.attacker, problem))
    foiled = engine.foiled() if finding.verdict == "resilient" else None
    no_damage = finding.verdict == "resilient" and foiled is None
    result = proved(problem, finding, prover, no_damage=no_damage) if prover or evidence else None
    stated = result.certificate if result else finding
    verdict, trusted = stated.verdict, [] if prover else ["the verdict"]
    assert verdict is not None
    witness = shown = twin = None
    if verdict == "attackable":
        witness, shown = shown_run(engine, finding.attacker, stated, "run")
        if finding.shortest and witness.string:
            trusted.append("that no attack has fewer observations")
    elif foiled:
        shown = trace(engine.arena, foiled.attacker, foiled.run)
        twin = None if foiled.twin is None else _failing(trace(engine.arena, foiled.attacker, foiled.twin))
        trusted.append("the runs that are shown as an example")
    sizes = replace(engine.sizes, observer=finding.observer)
    if finding.judgement and isinstance(finding.attacker, Attacker):
        sizes = replace(sizes, attacker=len(finding.attacker.states))
    if sizes.closed_loop is not None:
        trusted.append("the numbers of states")
    return kind(
        problem=problem,
        verdict=verdict,
        witness=witness,
        trace=shown,
        twin=twin,
        sizes=sizes,
        proofs=result.proofs if result else (),
        certificate=result.certificate if result else None,
        attacker=finding.attacker,
        engine=engine.name,
        shortest=finding.shortest,
        trusted=(*problem.trusted, *trusted),
    )


def judgement_result(
    engine: Engine,
    attacker: AnyAttacker,
    result: Certified,
    impossible: tuple[str, ...],
    saved: CertificateStatus | None,
) -> Certification:
    """The result of `certify`. The witness of a blocking attacker leaves damage out of reach."""
    certificate, trusted = result.certificate, engine.problem.trusted
    assert certificate.judgement is not None
    witness = shown = missed = missed_trace = None
    if certificate.judgement == "blocking":
        witness, shown = shown_run(engine, attacker, certificate, "stuck")
        shown = _failing(shown)
    elif certificate.judgement != "harmless":
        witness, shown = shown_run(engine, attacker, certificate, "run")
    if certificate.supremal is False:
        missed, missed_trace = shown_run(engine, attacker, certificate, "missed")
    if impossible:
        trusted += ("that the observations which are warned of never occur",)
    return Certification(
        problem=engine.problem,
        attacker=attacker,
        judgement=certificate.judgement,
        supremal=certificate.supremal,
        witness=witness,
        trace=shown,
        missed=missed,
        missed_trace=missed_trace,
        impossible_observations=impossible,
        saved_certificate=saved,
        proofs=result.proofs,
        certificate=certificate,
        trusted=trusted,
    )


def shown_run(
    engine: Engine, attacker: AnyAttacker, stated: Certificate | Finding, key: str
) -> tuple[Witness, Trace]:
    """A run of the evidence. Its witness has what the plant did, and an insertion only if that ends it."""
    *before, last = moves = [Move(*move) for move in stated.evidence[key]]
    events = tuple(move.event for move in before if not move.inserted)
    return Witness(events, last.event, spelt(engine.problem, moves)), trace(engine.arena, attacker, moves)


def _failing(shown: Trace) -> Trace:
    return replace(shown, reason=_OUT_OF_REACH) if shown.ending == "running" else shown
