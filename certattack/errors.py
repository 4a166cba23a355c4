"""The exceptions and the warning that certattack raises."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal


class CertattackError(Exception):
    """Base of every error that certattack raises on purpose."""


class InputError(CertattackError):
    """Bad input or usage (exit code 2): a cause and, where known, a file, a line and a remedy."""

    def __init__(
        self, cause: str, remedy: str = "", *, file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.line:
            place.append(f"line {self.line}")
        text = f"{', '.join(place)}: {self.cause}" if place else self.cause
        return f"{text}\n{self.remedy}" if self.remedy else text


class FormatError(InputError):
    """A file cannot be read or written as the format that it claims to be."""


class ProblemError(InputError):
    """The parts of a problem, or a problem and an attacker, do not fit together.

    `table` and `words` tell a file reader where to look for the line at fault.
    """

    table: tuple[str, int] | None = None
    words: tuple[str, ...] = ()

    def about(self, table: str, *words: str, index: int = 0) -> ProblemError:
        """Record the problem file's table, and the names in it, that are at fault."""
        self.table, self.words = (table, index), words
        return self


class NotNormalError(ProblemError):
    """The operation is defined for normal problems only."""


class CertificateError(InputError):
    """A saved certificate proves nothing here. `status` is `stale`, `foreign` or `tampered`."""

    status: Literal["stale", "foreign", "tampered"] = "tampered"

    @classmethod
    def of(cls, status: Literal["stale", "foreign", "tampered"], why: str) -> CertificateError:
        """The error for a status and its cause."""
        word = "tampered with or damaged" if status == "tampered" else status
        remedy = "Make a new one with --certificate on `synth`, `check` or `audit`."
        error = cls(f"the certificate is {word}: {why}", remedy)
        error.status = status
        return error


class LimitError(CertattackError):
    """No answer within a limit on time, states or memory, or the solver gave up (exit code 3)."""


class RefutedError(CertattackError):
    """The solver refuted certattack's own result (exit code 4). This is a bug in certattack."""


class CertattackWarning(UserWarning):
    """Input was accepted, but something in it was guessed, left out or looks like a mistake."""


_issued: ContextVar[list[str] | None] = ContextVar("issued", default=None)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """A list that gets each warning of the block. They are issued all the same."""
    noted: list[str] = []
    token = _issued.set(noted)
    try:
        yield noted
    finally:
        _issued.reset(token)


def warn(message: str) -> None:
    """Issue a `CertattackWarning`."""
    if (noted := _issued.get()) is not None and message not in noted:
        noted.append(message)
    warnings.warn(message, CertattackWarning, stacklevel=2)
