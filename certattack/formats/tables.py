"""Typed access to TOML tables and JSON objects, with errors that point at a line."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from certattack.errors import FormatError, ProblemError
from certattack.formats.text import line_at
from certattack.model.names import as_name, quote, suggest

T = TypeVar("T")

_TOO_DEEP = "lists or tables nest past the limit"
_WINDOWS_PATH = re.compile(r"""(\bfile\s*=\s*)"([^"\n]*)\"""")
_LONE_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")
_WORDS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table", int: "a number"}


def parse_toml(text: str) -> dict[str, Any]:
    """TOML, in which the value of `file` may have Windows' single backslashes."""
    text = _WINDOWS_PATH.sub(lambda m: f'{m[1]}"{_LONE_BACKSLASH.sub("/", m[2])}"', text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        line = int(place[1]) if place and place[1] else line_at(text, len(text.rstrip()))
        raise FormatError(
            f"this is not valid TOML: {str(error).replace(place[0], '') if place else error}",
            _syntax_remedy(text, line),
            line=line,
        ) from None
    except RecursionError:
        raise FormatError(_TOO_DEEP, "Transitions nest two deep, and nothing nests deeper.") from None


def parse_json(text: str) -> Any:
    """JSON in which no object has a key twice."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            seen: set[str] = set()
            for key, _ in pairs:
                if key in seen:
                    raise ProblemError(f"the key {quote(key)} stands twice in one object", "Keep one.").about(
                        "", key
                    )
                seen.add(key)
        return result

    try:
        return json.loads(text, object_pairs_hook=unique)
    except ValueError as error:
        line = getattr(error, "lineno", 1)
        cause = f"this is not valid JSON: {getattr(error, 'msg', error)}"
        raise FormatError(cause, _syntax_remedy(text, line), line=line) from None
    except RecursionError:
        raise FormatError(_TOO_DEEP, "Check that this is the right file.") from None


def _syntax_remedy(text: str, line: int) -> str:
    if re.search("[\u201c\u201d\u201e\u00a0]", "".join(text.split("\n", line)[line - 1 : line])):
        return "The line has typographic quotes or a no-break space: retype them in a plain text editor."
    return "Check the quotes, commas and brackets there, and that the file is not truncated."


def locate(text: str, error: ProblemError) -> int | None:
    """The line that an error is most likely about: the first in its table that has all its words."""
    if error.table is None:
        return None
    table, index = error.table
    headers = list(re.finditer(rf"^[ \t]*\[\[?[ \t]*{re.escape(table)}[ \t]*\]", text, re.M)) if table else []
    start = headers[min(index, len(headers) - 1)].start() if headers else 0
    patterns = [
        re.compile(rf"(?<![\w-])(?:{re.escape(word)}|{re.escape(json.dumps(word)[1:-1])})(?![\w'-])")
        for word in error.words
    ]
    first = line_at(text, start)
    for number, line in enumerate(text[start:].split("\n"), first):
        if headers and number > first and re.match(rf"\s*\[\[?(?!{re.escape(table)}\.)[a-z.]+\]", line):
            break
        if not line.lstrip().startswith("#") and all(pattern.search(line) for pattern in patterns):
            return number
    return first if headers else None


class Table:
    """A TOML table or JSON object whose keys and values are checked as they are taken."""

    def __init__(
        self, data: object, keys: Collection[str], title: str, header: str = "", index: int = 0
    ) -> None:
        self.title, self.header, self.index = title, header, index
        if not isinstance(data, Mapping):
            raise self.error(
                f"{title} must be a table of keys and values", f"Its keys are: {', '.join(keys)}."
            )
        self.data: Mapping[str, Any] = data
        for key in data:
            if key not in keys:
                raise self.error(f"unknown key {quote(key)} in {title}", suggest(key, keys, "keys"), key)

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def error(self, cause: str, remedy: str, *words: str) -> ProblemError:
        """An error about this table, on the line that has `words`."""
        return ProblemError(cause, remedy).about(self.header, *words, index=self.index)

    def require(self, key: str, example: str) -> None:
        """Refuse the table unless it has `key`."""
        if key not in self.data:
            raise self.error(f"{self.title} lacks `{key}`", f"Add it, as in: {example}")

    def get(self, key: str, kind: type[T], default: T) -> T:
        """The value of `key`, which must be of type `kind`."""
        value = self.data.get(key, default)
        if not isinstance(value, kind):
            raise self.error(
                f"`{key}` in {self.title} must be {_WORDS[kind]}", f"It is {_found(value)}.", key
            )
        return value

    def name(self, value: object, key: str) -> str:
        """A name found under `key`: text or a bare integer."""
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise self.error(
                f"`{key}` in {self.title} has {_found(value)} where a name should be",
                "Put names in quotes.",
                key,
            )
        return as_name(value)

    def names(self, key: str) -> list[str] | None:
        """The list of names under `key`, or None if there is no such key."""
        return self.names_in(self.data[key], key) if key in self.data else None

    def names_in(self, value: object, key: str) -> list[str]:
        """A list of names found under `key`."""
        if not isinstance(value, list | tuple):
            raise self.error(
                f"`{key}` in {self.title} has {_found(value)} where a list should be",
                'Write a list of names: ["a", "b"].',
                key,
            )
        return [self.name(item, key) for item in value]

    def require_format(self, newest: int) -> None:
        """Refuse a file from a later release."""
        version = self.data.get("format", newest)
        if isinstance(version, bool) or version != newest:
            raise self.error(
                f"{self.title} has format {_found(version)}, and this release reads format {newest}",
                "Upgrade certattack, or correct `format`.",
                "format",
            )


def _found(value: object) -> str:
    return "a table" if isinstance(value, dict) else json.dumps(value, default=str)[:60]


def toml_string(text: str) -> str:
    """Text as a TOML string, with nothing in it that a terminal would obey."""
    quoted = json.dumps(text, ensure_ascii=False)
    return quoted if quoted.isprintable() else "".join(map(_toml_character, quoted))


def _toml_character(character: str) -> str:
    code = ord(character)
    return character if character.isprintable() else f"\\u{code:04x}" if code < 1 << 16 else f"\\U{code:08x}"


def toml_list(names: Iterable[str]) -> str:
    """Names as a TOML array on one line."""
    return f"[{', '.join(map(toml_string, names))}]"
