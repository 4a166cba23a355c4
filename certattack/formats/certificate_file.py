"""The certificate file (JSON); docs/proofs.md describes it."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import fields
from typing import Any

import msgspec

from certattack.errors import CertificateError, FormatError, ProblemError
from certattack.formats.tables import parse_json
from certattack.formats.text import StrPath, read_text, write_file
from certattack.formats.upgrade import is_old
from certattack.model.certificate import Certificate, Judgement, Verdict
from certattack.model.names import printable

FORMAT = 3
_FIELDS = tuple(field.name for field in fields(Certificate))


class _File(msgspec.Struct, forbid_unknown_fields=True):
    """The evidence stays as it is: the encodings parse it."""

    problem_name: str
    problem: str
    evidence: dict[str, Any]
    format: int = 1
    checksum: str | msgspec.UnsetType = msgspec.UNSET
    attacker: str | None = None
    verdict: Verdict | None = None
    judgement: Judgement | None = None
    supremal: bool | None = None


def _format(certificate: Certificate) -> int:
    """Old evidence that was loaded and is saved again keeps its shape, and so needs an old format."""
    return 2 if is_old(certificate.evidence) else FORMAT


def fingerprint(data: object) -> str:
    """The SHA-256 digest of JSON data, whatever its spacing and the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def dump_certificate(certificate: Certificate) -> str:
    """The certificate file; the same text on every run."""
    body = {key: getattr(certificate, key) for key in _FIELDS}
    entries = {"format": _format(certificate), "checksum": fingerprint(body), **body}
    lines = (f'  "{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def save_certificate(certificate: Certificate, path: StrPath) -> None:
    """Write a certificate file atomically."""
    write_file(path, dump_certificate(certificate))


def load_certificate(path: StrPath) -> Certificate:
    """Read a certificate file. Raises `CertificateError` if it is damaged or was edited."""
    try:
        return _certificate(parse_json(read_text(path)))
    except (FormatError, ProblemError) as error:
        damaged = CertificateError.of("tampered", error.cause)
        damaged.file, damaged.line = os.fspath(path), error.line
        raise damaged from None


def _certificate(data: Any) -> Certificate:
    if isinstance(data, dict) and isinstance(version := data.get("format"), int) and version > FORMAT:
        raise FormatError(f"it has format {version}, and this release reads formats up to {FORMAT}")
    try:
        file = msgspec.convert(data, _File)
        body = {key: getattr(file, key) for key in _FIELDS}
        if file.checksum is not msgspec.UNSET and file.checksum != fingerprint(body):
            raise FormatError("its content does not match its checksum")
    except (msgspec.ValidationError, UnicodeError, RecursionError) as error:
        raise FormatError(printable(str(error))) from None
    if file.format < (FORMAT if "listed" in file.evidence else 1):
        raise FormatError(f"format {file.format} cannot hold what it has")
    return Certificate(**body)
