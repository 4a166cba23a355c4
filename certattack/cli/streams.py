"""What is printed stays legible, whatever code page the system gives stdout and stderr."""

from __future__ import annotations

import codecs
import io
import os
import sys

_SPELLED = "certattack-spelled"
_SYMBOLS = {
    "→": "->",
    "←": "<-",
    "…": "...",
    "—": "-",
    "ε": "(empty)",
    "⊤": "TOP",
    "⊥": "BOTTOM",
    "Σ": "Sigma",
}


def prepare() -> None:
    """A file or a pipe gets UTF-8, as all our files do, unless PYTHONIOENCODING asks for something else."""
    codecs.register_error(_SPELLED, _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            kept = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if kept else "utf-8", errors=_SPELLED)


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Our own symbols in ASCII, and the letters of names by number."""
    assert isinstance(error, UnicodeEncodeError)
    text = "".join(_SYMBOLS.get(c, c) for c in error.object[error.start : error.end])
    return text.encode("ascii", "backslashreplace").decode(), error.end
