"""Saved certificates: whether one belongs here, and whose fault it is when its proof fails."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from certattack.analysis.results import CertificateStatus
from certattack.arena.base import truthful
from certattack.arena.engine import Engine, Finding
from certattack.arena.strategy import follower
from certattack.certification.handover import Data, attacker_data, problem_data
from certattack.certification.prove import Certified, Prover
from certattack.errors import CertificateError, FormatError, ProblemError, RefutedError, warn
from certattack.explicit.arena import Listed
from certattack.formats.attacker_file import attacker_from_dict
from certattack.formats.certificate_file import fingerprint, load_certificate
from certattack.formats.text import StrPath
from certattack.formats.upgrade import is_old, upgraded
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate
from certattack.model.names import quote
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move

CertificateSource = Certificate | StrPath


@contextlib.contextmanager
def reading(
    source: CertificateSource, problem: Problem, attacker: Data | None, read: Certificate | None = None
) -> Iterator[Certificate]:
    """The certificate, if it was made for this problem and attacker; `read` saves reading it again.

    A proof that fails within the block is the certificate's fault, and raises `CertificateError`.
    """
    try:
        certificate = read or (source if isinstance(source, Certificate) else load_certificate(source))
        if read is None:
            _require_match(certificate, problem, attacker)
        try:
            if is_old(certificate.evidence):
                evidence = upgraded(problem, certificate.evidence, partial(_commands, problem))
                certificate = replace(certificate, evidence=evidence)
            if isinstance(factored := certificate.evidence.get("factored"), dict):
                from certattack.symbolic.evidence import with_unambiguous  # It loads the diagram library.

                completed = {"factored": with_unambiguous(problem, factored)}
                certificate = replace(certificate, evidence={**certificate.evidence, **completed})
            yield certificate
        except (RefutedError, ProblemError, FormatError) as error:
            raise CertificateError.of("tampered", f"its proof does not hold: {error}") from None
    except CertificateError as error:
        error.file = None if isinstance(source, Certificate) else os.fspath(source)
        raise


def saved_judgement(
    problem: Problem, attacker: AnyAttacker, saved: CertificateSource, prover: Prover
) -> tuple[Certified | None, CertificateStatus]:
    """The proved judgement in a saved certificate. One that does not hold is warned of."""
    written = attacker_data(attacker)
    try:
        with reading(saved, problem, written) as certificate:
            return prover.prove_certificate(problem, written, certificate), "accepted"
    except CertificateError as error:
        warn(
            f"{error.file or 'certificate'}: {error.cause}. "
            "It is set aside, and the attacker is judged afresh."
        )
        return None, error.status


def saved_verdict(engine: Engine, certificate: Certificate) -> Finding:
    """The verdict of a saved certificate, as a finding that is still to be proved."""
    evidence = dict(certificate.evidence)
    attacker: AnyAttacker = IDLE_ATTACKER
    if certificate.verdict == "attackable" and "attacker" in evidence:
        attacker = attacker_from_dict(evidence["attacker"])
        if isinstance(attacker, Attacker):  # No proof covers its notes on what it knows.
            attacker = replace(attacker, knowledge=None)
    elif certificate.verdict == "attackable":
        with contextlib.suppress(LookupError, TypeError, ValueError):  # The proof says what is malformed.
            attacker = follower(engine.arena, engine.arena.walk(Move(*m) for m in evidence["run"]))
    return Finding(evidence, certificate.verdict, attacker=attacker)


def _commands(problem: Problem, arrivals: Sequence[tuple[int, str]]) -> list[frozenset[str]]:
    """See `upgrade.Commands`."""
    arena, states = Listed(problem), [0]
    for parent, event in arrivals:
        edge = arena.edge(states[parent], truthful(problem, event))
        if edge is None or edge.target < 0:
            raise FormatError(f"state {len(states)} of the evidence cannot be reached as it says")
        states.append(edge.target)
    return list(map(arena.command, states))


def require_problem(certificate: Certificate, name: str, digest: str) -> None:
    """Refuse a certificate that was made for a problem with another fingerprint."""
    if certificate.problem != digest:
        if certificate.problem_name == name:
            raise CertificateError.of("stale", "the problem has changed since it was made")
        raise CertificateError.of("foreign", f"it was made for the problem {quote(certificate.problem_name)}")


def _require_match(certificate: Certificate, problem: Problem, attacker: Data | None) -> None:
    if "audit" in certificate.evidence:
        raise CertificateError.of("foreign", "it holds an audit, which `audit --verify` checks")
    require_problem(certificate, problem.name, fingerprint(problem_data(problem)))
    if attacker is not None and certificate.judgement is None:
        raise CertificateError.of("foreign", "it holds a verdict, and judges no attacker")
    if attacker is not None and certificate.attacker != fingerprint(attacker):
        raise CertificateError.of(
            "foreign", "it was made for another attacker, or another version of this one"
        )
