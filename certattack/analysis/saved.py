"""Saved certificates: whether one belongs here, and whose fault it is when its proof fails."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from certattack.certification.handover import Data, problem_data
from certattack.errors import CertificateError, ProblemError, RefutedError
from certattack.formats.certificate_file import fingerprint, load_certificate
from certattack.formats.text import StrPath
from certattack.model.certificate import Certificate
from certattack.model.names import quote
from certattack.model.problem import Problem

CertificateSource = Certificate | StrPath


@contextlib.contextmanager
def reading(source: CertificateSource, problem: Problem, attacker: Data | None) -> Iterator[Certificate]:
    """The certificate, if it was made for this problem and attacker.

    A proof that fails within the block is the certificate's fault, and raises `CertificateError`.
    """
    try:
        certificate = source if isinstance(source, Certificate) else load_certificate(source)
        _require_match(certificate, problem, attacker)
        try:
            yield certificate
        except (RefutedError, ProblemError) as error:
            raise CertificateError.of("tampered", f"its proof does not hold: {error}") from None
    except CertificateError as error:
        error.file = None if isinstance(source, Certificate) else os.fspath(source)
        raise


def _require_match(certificate: Certificate, problem: Problem, attacker: Data | None) -> None:
    if certificate.problem != fingerprint(problem_data(problem)):
        if certificate.problem_name == problem.name:
            raise CertificateError.of("stale", "the problem has changed since it was made")
        raise CertificateError.of("foreign", f"it was made for the problem {quote(certificate.problem_name)}")
    if attacker is not None and certificate.judgement is None:
        raise CertificateError.of("foreign", "it holds a verdict, and judges no attacker")
    if attacker is not None and certificate.attacker != fingerprint(attacker):
        raise CertificateError.of(
            "foreign", "it was made for another attacker, or another version of this one"
        )
