"""Bytes to text and back: the one place where files are opened, decoded, limited and replaced."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import stat
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from certattack.errors import FormatError, InputError, warn
from certattack.runtime.options import current

StrPath = str | os.PathLike[str]

MAX_BYTES = 1 << 30
MAX_STATES = 20_000_000
"""The most states that a file may declare by number."""
FREE_STATES = 1_000_000
"""As many as any file may declare so; beyond that, it takes two characters of text for each."""
MAX_NESTING = 100

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")
_NAME_ENCODING = (
    'Save it as UTF-8, or name a model file\'s code page: `encoding = "cp1251"` beside `file`, or --encoding.'
)
_TCT_MARK = "Z8^0L;"
EXPORT_FROM_TCT = (
    "TCT's .des files are binary. Export the automaton from TCT as text (.ads), "
    "or import it into IDES and save it as .xmd."
)


def read_text(path: StrPath, encoding: str | None = None) -> str:
    """A file's text, with `\\n` line ends, whatever its byte-order mark, code page and line ends."""
    name = os.fspath(path)
    for output in current.get().outputs if os.path.isfile(path) else ():
        if same_file(output, path):
            raise InputError("this output is also an input", "Choose another name.", file=output)
    try:
        with open(path, "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > MAX_BYTES
            data = b"" if too_large else _read_up_to(stream.fileno(), MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"cannot be read: {cause}", "Check the path.", file=name) from None
    if too_large or len(data) > MAX_BYTES:
        raise FormatError(
            f"the file passes the limit of {MAX_BYTES >> 20} MiB", "Split the model.", file=name
        )
    with in_file(name):
        return decode(data, encoding, name)


def _read_up_to(descriptor: int, limit: int) -> bytes:
    chunks, size = [], 0
    while size < limit and (chunk := os.read(descriptor, 1 << 20)):
        chunks.append(chunk)
        size += len(chunk)
    return b"".join(chunks)


def decode(data: bytes, encoding: str | None = None, name: str = "the file") -> str:
    """Decode by the byte-order mark, else `encoding`, else UTF-8, a declaration or Windows-1252."""
    codec = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding) or _guess(data, name)
    try:
        text = data.decode(codec)
    except LookupError:
        raise FormatError(f"the encoding {codec!r} is not known", _NAME_ENCODING) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FormatError(f"the text is not valid {codec}", _NAME_ENCODING, line=line) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise FormatError(
            "this is not a text file",
            EXPORT_FROM_TCT if _TCT_MARK in text[:1000] else "Export the model from its tool as text.",
            line=line_at(text, text.index("\0")),
        )
    return text


def _guess(data: bytes, name: str) -> str:
    start = data[:200]
    for parity, codec in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[parity::2].count(0) > max(len(start) // 5, 4 * start[1 - parity :: 2].count(0)):
            return codec
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        declared = _DECLARED.match(start)
        if declared and not declared[1].lower().startswith(b"utf"):
            return declared[1].decode()
        if b"\0" in data:
            return "latin-1"
        line = data.count(b"\n", 0, error.start) + 1
        warn(
            f"{name}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong: {_NAME_ENCODING}"
        )
        return "cp1252"
    return "utf-8"


def line_at(text: str, offset: int) -> int:
    """The number of the line that holds `offset`."""
    return text.count("\n", 0, offset) + 1


def whole_number(word: str) -> int | None:
    """The value of a plain decimal number of sane length, else None."""
    return int(word) if word.isascii() and word.isdigit() and len(word) < 30 else None


class StateBudget:
    """How many states a whole file may still declare by number, so that a short one cannot fill memory."""

    def __init__(self, text: str) -> None:
        self.limit = FREE_STATES
        self.spent = 0
        self.allow_for(text)

    def allow_for(self, text: str) -> None:
        """Raise the limit by what a text of this length could describe."""
        self.limit = min(self.limit + len(text) // 2, MAX_STATES)

    def spend(self, states: int, line: Callable[[], int]) -> None:
        """Count declared states, and refuse them past the limit."""
        self.spent += states
        if self.spent > self.limit:
            raise FormatError(
                f"{self.spent:,} states are given by number, past the limit of {self.limit:,} "
                "for a file of this size",
                "Correct the number, or split the model into components.",
                line=line(),
            )


@contextlib.contextmanager
def in_file(name: StrPath) -> Iterator[None]:
    """Attribute input errors that name no file to this one."""
    try:
        yield
    except InputError as error:
        error.file = error.file or os.fspath(name)
        raise


def resolve(base: Path, written: str) -> Path:
    """A path as written in a file in `base`, allowing for Windows' backslashes and blindness to case."""
    if os.path.exists(base / written):
        return base / written
    path = base
    for part in Path(written.replace("\\", "/")).parts:
        if not os.path.exists(path / part) and os.path.isdir(path):
            with contextlib.suppress(OSError):
                alike = [entry for entry in os.listdir(path) if _folded(entry) == _folded(part)]
                part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def same_file(one: StrPath, other: StrPath) -> bool:
    """Whether two paths lead to one file, through links of either kind, or will once it exists."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def require_writable(path: StrPath) -> None:
    """Refuse a path that cannot become a file."""
    name = os.fspath(path)
    if os.path.isdir(name):
        raise InputError("cannot be written: it is a folder", "Name a file.", file=name)
    if not os.path.isdir(Path(name).parent):
        raise InputError("cannot be written: its folder does not exist", "Create it.", file=name)
    if os.path.exists(name) and not os.access(name, os.W_OK):
        raise InputError("cannot be written: it is read-only", "Choose another name.", file=name)


def scratch_in(folder: str) -> str:
    """A fresh name for a file that is not complete yet."""
    return os.path.join(folder, f".certattack-{os.urandom(6).hex()}.part")


@contextlib.contextmanager
def writing(path: StrPath) -> Iterator[None]:
    """Tell the system's errors as a failure to write this file."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}",
            "Check the path, its permissions and the free space.",
            file=os.fspath(path),
        ) from None


def write_file(path: StrPath, content: str | bytes) -> None:
    """Replace a file atomically."""
    write_files({path: content})


def write_files(contents: Mapping[StrPath, str | bytes]) -> None:
    """Replace files atomically, and none of them unless all could be written. Text is UTF-8."""
    staged: list[tuple[str, str]] = []
    try:
        for path, content in contents.items():
            require_writable(path)
            data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
            with writing(path):
                if os.path.exists(path) and not os.path.isfile(path):  # A pipe or device cannot be replaced.
                    Path(path).write_bytes(data)
                    continue
                target = os.path.realpath(path)
                scratch = scratch_in(os.path.dirname(target))
                staged.append((scratch, target))
                with open(scratch, "xb") as stream:
                    stream.write(data)
                    stream.flush()
                    os.fsync(stream.fileno())
                if os.path.exists(target):
                    os.chmod(scratch, stat.S_IMODE(os.stat(target).st_mode))
        for scratch, target in staged:
            with writing(target):
                os.replace(scratch, target)
    finally:
        for scratch, _ in staged:
            with contextlib.suppress(OSError):
                os.unlink(scratch)
