"""Legal and distinct CIF names for what is written, as near to the full names as CIF's scopes allow."""

from __future__ import annotations

import re

from certattack.errors import warn
from certattack.model.names import show

Place = tuple[str, ...]
"""A full name in parts."""

KEYWORDS = frozenset(
    """
    abs acos acosh alg alphabet and any asin asinh atan atanh attr automaton bernoulli beta binomial bool
    break case cbrt ceil const constant cont continue controllable cos cosh def del der dict disables disc
    dist div do edge elif else empty end enum equation erlang event exp exponential false file final floor
    fmt for func gamma geometric goto group id if import in initial input int invariant list ln location log
    lognormal marked max min mod monitor namespace needs normal not now or plant poisson pop post pow pre
    print printfile random real requirement return round sample scale self set sign sin sinh size sqrt
    string sub supervisor svgcopy svgfile svgin svgmove svgout switch tan tanh tau text time to triangle
    true tuple type uncontrollable uniform urgent value void weibull when while
    """.split()  # noqa: SIM905
)
_ILLEGAL = re.compile(r"[^A-Za-z0-9_]")
_MOST_PARTS = 50


def identifier(word: str) -> str:
    """A word with only the characters that CIF allows."""
    legal = _ILLEGAL.sub(lambda found: "_" if found[0] in " -." else f"_x{ord(found[0]):X}_", word)
    return f"_{legal}" if not legal or legal[0].isdigit() else legal


def escaped(*parts: str) -> str:
    """A name as it is written."""
    return ".".join(f"${part}" if part in KEYWORDS else part for part in parts)


class Names:
    """Hands out places in the tree of scopes. An automaton is a scope that holds no scopes."""

    def __init__(self) -> None:
        self.taken: dict[Place, str] = {(): "group"}
        self._has_scopes: set[Place] = set()
        self._changed: list[tuple[str, str]] = []
        self._clashes: dict[Place, int] = {}

    def claim(self, name: str, what: str) -> Place:
        """A place for a full name, in the groups that its dots stand for."""
        *outer, last = name.split(".", _MOST_PARTS)
        scope: Place = ()
        while outer:
            kind = self.taken.get(inner := (*scope, identifier(outer[0])), "group")
            if kind != "group" and (kind != "automaton" or len(outer) > 1 or what == "automaton"):
                break
            self.taken[inner] = kind
            self._has_scopes.add(scope)
            scope, outer = inner, outer[1:]
        return self.member(scope, "_".join([*outer, last]), what, name)

    def member(self, scope: Place, word: str, what: str, full: str | None = None) -> Place:
        """A place in a scope. It is reported if it does not spell `full`, or else the word."""
        place = self.fresh(scope, identifier(word), what)
        if (place[-1] != word) if full is None else (".".join(place) != full):
            self._changed.append((word, place[-1]) if full is None else (full, ".".join(place)))
        return place

    def fresh(self, scope: Place, word: str, what: str) -> Place:
        """A free place in a scope, numbered if it must be."""
        wanted = place = (*scope, word)
        if what != "automaton" or self.taken.get(place) != "group" or place in self._has_scopes:
            while place in self.taken:
                self._clashes[wanted] = self._clashes.get(wanted, 1) + 1
                place = (*scope, f"{word}_{self._clashes[wanted]}")
        self.taken[place] = what
        if what in ("automaton", "group"):
            self._has_scopes.add(scope)
        return place

    def refer(self, place: Place, scope: Place) -> str:
        """The shortest name that means `place` in `scope`."""
        for shared in range(min(len(scope), len(place) - 1), -1, -1):
            hidden = any((*scope[:n], place[shared]) in self.taken for n in range(shared + 1, len(scope) + 1))
            if place[:shared] == scope[:shared] and not hidden:
                return escaped(*place[shared:])
        return f".{escaped(*place)}"

    def report(self) -> None:
        """Warn of the names that were changed."""
        if self._changed:
            examples = ", ".join(f"{show(old)} as {new}" for old, new in self._changed[:3])
            warn(f".cif cannot hold {len(self._changed):,} of the names as they are; written so: {examples}")
