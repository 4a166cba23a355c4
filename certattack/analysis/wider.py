"""The operations on a problem with a wider attacker. They run under the options in force."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from certattack.analysis.evidence import certificate_for
from certattack.analysis.inputs import AttackerSource, as_attacker
from certattack.analysis.results import (
    Certification,
    Check,
    Replay,
    Sizes,
    Synthesis,
    Witness,
)
from certattack.analysis.saved import CertificateSource, attacker_in, reading, saved_or_fresh
from certattack.certification.handover import attacker_data
from certattack.certification.prove import Proof, Prover
from certattack.errors import CertificateError, warn
from certattack.explicit.arena import Arena, Edge, Move
from certattack.explicit.attackers import follower, pursuer
from certattack.explicit.evidence import Evidence
from certattack.explicit.game import Resilience
from certattack.explicit.judge import judge
from certattack.explicit.knowledge import Knowledge
from certattack.explicit.solve import damaging_run, solve
from certattack.explicit.strings import fit, read_word
from certattack.explicit.trace import trace
from certattack.formats.certificate_file import fingerprint
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate
from certattack.model.names import Names, as_names, parse_string, quote
from certattack.model.problem import Problem
from certattack.model.trace import Trace

_MOST_WARNINGS = 5
_MOST_STATES_FOR_WARNINGS = 20_000
_OUT_OF_REACH = "no run goes on from here to damage under this attacker"


def decide(problem: Problem, prover: Prover | None) -> Check:
    """`check`."""
    arena = Arena(problem)
    return _verdict(arena, _solved(arena, judged=False)[1], prover, None)


def synthesise(problem: Problem, prover: Prover | None) -> Synthesis:
    """`synth`: a successful attacker, or if there is none, the one that does nothing."""
    arena = Arena(problem)
    attacker, certificate = _solved(arena, judged=True)
    if prover is None:
        certificate = replace(certificate, attacker=fingerprint(attacker_data(attacker)))
    result = _verdict(arena, certificate, prover, attacker)
    fields: dict[str, Any] = vars(result) | {"sizes": replace(result.sizes, attacker=len(attacker.states))}
    return Synthesis(**fields)


def verify(problem: Problem, saved: CertificateSource, prover: Prover) -> Check:
    """`check --verify`."""
    arena = Arena(problem)
    with reading(saved, problem, None) as certificate:
        if certificate.verdict is None:
            raise CertificateError.of("foreign", "it judges an attacker, and holds no verdict")
        return _verdict(arena, replace(certificate, judgement=None, supremal=None), prover, None)


def certify(
    problem: Problem, attacker: Attacker, saved: CertificateSource | None, prover: Prover
) -> Certification:
    """`certify`. The witness of a blocking attacker is a run after which damage is out of reach."""
    arena = Arena(problem)

    def fresh() -> Certificate:
        finding, evidence = judge(arena, attacker), Evidence(arena)
        evidence.add_finding(finding, attacker)
        return certificate_for(problem, {"wider": evidence.data}, judgement=finding.judgement)

    proved, status = saved_or_fresh(problem, attacker_data(attacker), saved, prover, fresh)
    certificate, judgement = proved.certificate, proved.certificate.judgement
    assert judgement is not None
    witness = shown = None
    if judgement != "harmless":
        witness, shown = _shown(arena, attacker, certificate, "stuck" if judgement == "blocking" else "run")
    impossible = _impossible_observations(arena, attacker)
    return Certification(
        problem,
        attacker,
        judgement,
        None,
        witness,
        shown,
        None,
        None,
        impossible,
        status,
        proved.proofs,
        certificate,
    )


def replay(problem: Problem, events: Names, given: AttackerSource | None) -> Replay:
    """`replay`. In the string `+e` inserts an event, `-e` erases one, and `e>f` reports e as f."""
    names = parse_string(events) if isinstance(events, str) else as_names(events)
    words, arena = [read_word(problem, name) for name in names], Arena(problem)
    attacker = None if given is None else as_attacker(given, problem)
    run, rest = fit(arena, words, attacker)
    attacker = attacker or follower(arena, run)
    _impossible_observations(arena, attacker)
    return Replay(problem, trace(arena, attacker, _moves(run) + rest))


def _solved(arena: Arena, *, judged: bool) -> tuple[Attacker, Certificate]:
    """The attacker, and a certificate of the verdict and, if `judged`, of that attacker."""
    outcome, evidence = solve(arena), Evidence(arena)
    data: dict[str, Any] = {"wider": evidence.data}
    if isinstance(outcome, Resilience):
        attacker, verdict, judgement = IDLE_ATTACKER, "resilient", "harmless"
        evidence.add_resilience(outcome)
        if judged:
            evidence.add_finding(judge(arena, attacker), attacker)
    else:
        (attacker, finding), verdict, judgement = outcome, "attackable", "successful"
        evidence.add_finding(finding, attacker)
        data["attacker"] = attacker_data(attacker)
    said = {"judgement": judgement} if judged else {}
    return attacker, certificate_for(arena.problem, data, verdict=verdict, **said)


def _verdict(arena: Arena, certificate: Certificate, prover: Prover | None, judged: Attacker | None) -> Check:
    """The verdict of a certificate; with a prover, of the one that it gives back."""
    problem, proofs = arena.problem, tuple[Proof, ...]()
    shown, twin = _hidden_attack(arena) if certificate.verdict == "resilient" else (None, None)
    if prover:
        no_damage = certificate.verdict == "resilient" and shown is None
        written = attacker_data(judged) if judged else None
        proved = prover.prove_certificate(problem, written, certificate, no_damage=no_damage)
        certificate, proofs = proved.certificate, proved.proofs
    assert certificate.verdict is not None
    witness, attacker = None, IDLE_ATTACKER
    if certificate.verdict == "attackable":
        attacker = judged or attacker_in(certificate)
        witness, shown = _shown(arena, attacker, certificate, "run")
    sizes = Sizes(len(arena.loop.graph.table), len(arena))
    return Check(
        problem, certificate.verdict, witness, shown, twin, sizes, proofs, certificate, attacker=attacker
    )


def _shown(arena: Arena, attacker: Attacker, certificate: Certificate, key: str) -> tuple[Witness, Trace]:
    """A run of the evidence. Its witness has what the plant did, and an insertion only if that ends it."""
    *before, last = moves = [Move(*move) for move in certificate.evidence["wider"][key]]
    witness = Witness(tuple(move.event for move in before if not move.inserted), last.event)
    shown = trace(arena, attacker, moves)
    return witness, replace(shown, reason=_OUT_OF_REACH) if key == "stuck" else shown


def _hidden_attack(arena: Arena) -> tuple[Trace | None, Trace | None]:
    """For a resilient problem: a damaging run, if any, and one on which the attacker who tries it fails."""
    run = damaging_run(arena)
    if isinstance(run, Resilience):
        return None, None
    attacker = pursuer(Knowledge(arena, "covert"), run)
    finding, twin = judge(arena, attacker), None
    if finding.stuck:
        twin = replace(trace(arena, attacker, _moves(finding.stuck)), reason=_OUT_OF_REACH)
    elif finding.run and finding.judgement == "exposed":
        twin = trace(arena, attacker, _moves(finding.run))
    return trace(arena, attacker, _moves(run)), twin


def _moves(run: Sequence[Edge]) -> list[Move]:
    return [edge.move for edge in run]


def _impossible_observations(arena: Arena, attacker: Attacker) -> tuple[str, ...]:
    """The names of the observations that no run has, with a warning; none in too large an arena."""
    named = list(zip(attacker.observation_names, attacker.observations, strict=True))
    if all(arena.label(seen) is not None for _, seen in named) or not arena.explore(
        _MOST_STATES_FOR_WARNINGS
    ):
        return ()
    impossible = [(name, seen) for name, seen in named if arena.label(seen) is None]
    for name, seen in impossible[:_MOST_WARNINGS]:
        warn(f"the observation {quote(name)} = {seen} can never occur")
    if len(impossible) > _MOST_WARNINGS:
        warn(f"{len(impossible) - _MOST_WARNINGS:,} more observations can never occur")
    return tuple(name for name, _ in impossible)
