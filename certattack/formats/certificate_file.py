"""The certificate file (JSON); docs/proofs.md describes it."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import fields
from typing import Any

from certattack.errors import CertificateError, FormatError, ProblemError
from certattack.formats.tables import Table, parse_json
from certattack.formats.text import StrPath, read_text, write_file
from certattack.model.certificate import Certificate

FORMAT = 1
_FIELDS = tuple(field.name for field in fields(Certificate))
_CHOICES = {
    "verdict": (None, "attackable", "resilient"),
    "judgement": (None, "successful", "exposed", "harmless"),
    "supremal": (None, True, False),
}


def fingerprint(data: object) -> str:
    """The SHA-256 digest of JSON data, whatever its spacing and the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def dump_certificate(certificate: Certificate) -> str:
    """The certificate file; the same text on every run."""
    body = {key: getattr(certificate, key) for key in _FIELDS}
    entries = {"format": FORMAT, "checksum": fingerprint(body), **body}
    lines = (f'  "{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def save_certificate(certificate: Certificate, path: StrPath) -> None:
    """Write a certificate file atomically."""
    write_file(path, dump_certificate(certificate))


def load_certificate(path: StrPath) -> Certificate:
    """Read a certificate file. Raises `CertificateError` if it is damaged or was edited."""
    try:
        table = Table(parse_json(read_text(path)), ("format", "checksum", *_FIELDS), "the certificate")
        table.require_format(FORMAT)
        body: dict[str, Any] = {key: table.data.get(key) for key in _FIELDS}
        for key, kind in (("problem_name", str), ("problem", str), ("evidence", dict)):
            table.get(key, kind, kind())
            table.require(key, "a certificate that certattack wrote")
        for key, choices in _CHOICES.items():
            if not any(body[key] == choice and type(body[key]) is type(choice) for choice in choices):
                raise FormatError(f"`{key}` has no known value")
        if "checksum" in table and table.data["checksum"] != fingerprint(body):
            raise FormatError("its content does not match its checksum")
    except (FormatError, ProblemError) as error:
        damaged = CertificateError.of("tampered", error.cause)
        damaged.file, damaged.line = os.fspath(path), error.line
        raise damaged from None
    return Certificate(**body)
