"""Users' names for events and states: how they are normalised, shown, parsed and suggested."""

from __future__ import annotations

import difflib
import fnmatch
import json
import re
import unicodedata
from collections.abc import Collection, Iterable

from certattack.errors import InputError, ProblemError

Name = str | int
Names = Iterable[Name]

_PLAIN = re.compile(r'[^\s"]+')
_WORD = re.compile(r'"(?:[^"\\]|\\.)*"(?!\S)|\S+')
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_SUGGEST_AMONG = 20_000


def as_name(name: Name) -> str:
    """The name as text, with accents composed, so that equal-looking names are equal."""
    return unicodedata.normalize("NFC", str(name))


def as_names(names: Names) -> tuple[str, ...]:
    """Names as text, in order. A lone string counts as one name, not as its letters."""
    return (as_name(names),) if isinstance(names, str) else tuple(map(as_name, names))


def printable(text: str) -> str:
    """The text with control characters spelt out, so that none reaches a terminal or a page."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else json.dumps(c)[1:-1].replace("\x7f", "\\u007f") for c in text)


def show(name: str) -> str:
    """One name, quoted only if it would not read as one word."""
    if _PLAIN.fullmatch(name) and name.isprintable():
        return name
    return quote(name)


def quote(name: str) -> str:
    """One name in double quotes."""
    return printable(json.dumps(name, ensure_ascii=False))


def show_string(events: Iterable[str]) -> str:
    """A string of events in the form that `parse_string` reads."""
    return " ".join(map(show, events)) or "ε"


def show_list(names: Iterable[str], most: int | None = None) -> str:
    """Names in order of spelling, cut after `most`."""
    ordered = sorted(names)
    shown = [show(name) for name in ordered[:most]]
    if len(shown) < len(ordered):
        shown.append(f"… {len(ordered) - len(shown):,} more")
    return ", ".join(shown)


def show_set(names: Iterable[str], most: int | None = None) -> str:
    """`show_list` in braces."""
    return "{" + show_list(names, most) + "}"


def counted(number: int, noun: str) -> str:
    """`3 states`, `1 state`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def parse_string(text: str) -> tuple[str, ...]:
    """Events apart by spaces; a name that holds spaces stands in double quotes."""
    try:
        return tuple(as_name(json.loads(w) if w[0] == '"' else w) for w in _WORD.findall(text))
    except ValueError:
        raise InputError(
            f"unbalanced quotes in {quote(text)}", 'Write events apart by spaces: a b "open valve".'
        ) from None


def table_of(group: str, name: str) -> str:
    """The header of a named table in a problem file, without its brackets."""
    return f"{group}.{name if _BARE_KEY.fullmatch(name) else quote(name)}"


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that fit a pattern, in which `*` is any text and `?` one character."""
    return list(filter(re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match, names))


def expanded(
    names: Iterable[str], events: Collection[str], where: str, fitting: Collection[str] | None = None
) -> list[str]:
    """A list of events with each pattern replaced by those that match it, of the `fitting` ones.

    A pattern is a name that is no event, and has `*` or `?`.
    """
    found = []
    for name in names:
        if ("*" not in name and "?" not in name) or name in events:
            found.append(name)
            continue
        matches = matching(name, events)
        if not (fit := [event for event in matches if fitting is None or event in fitting]):
            raise ProblemError(
                f"the pattern {quote(name)} in {where} matches no event"
                + (" that fits there" if matches else ""),
                f"It matches only {show_list(matches, 8)}." if matches else suggest(name, events, "events"),
            ).about("", name)
        found += fit
    return found


def suggest(name: str, known: Iterable[str], noun: str) -> str:
    """A remedy for an unknown name: the nearest known one, or some of those that there are."""
    choices = sorted(known)
    folded = {choice.casefold(): choice for choice in choices[:_SUGGEST_AMONG]}
    if close := difflib.get_close_matches(name[:200].casefold(), folded, n=1):
        return f"Did you mean {quote(folded[close[0]])}?"
    return f"Known {noun}: {show_list(choices, 12) or 'none'}."
