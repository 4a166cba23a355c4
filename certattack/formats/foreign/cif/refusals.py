"""What is wrong with a model: every unsupported construct at once, or else its first mistake."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from lark import Token, Tree

from certattack.errors import FormatError
from certattack.model.names import counted, printable, quote
from certattack.model.syntax import Mistake, Node, first_token
from certattack.model.typecheck import FUNCTIONS

UNSUPPORTED = {
    "application": "a call of a function",
    "continuous": "a continuous variable (cont)",
    "derivative": "a derivative",
    "dictionary": "a dictionary",
    "distribution": "a distribution",
    "function": "a function (func)",
    "list": "a list",
    "projection": "an index or a field",
    "real": "a real number",
    "set": "a set",
    "set_type": "a set",
    "slice": "a slice",
    "string": "a string",
    "tau": "the event tau",
    "time": "time",
    "tuple": "a tuple",
    "urgent": "urgency, which needs time",
    "cast": "a cast",
}
_BEHAVIOUR = ("continuous", "derivative", "tau", "urgent")
"""These count wherever they stand. The others count if the behaviour depends on them."""
_MOST_SHOWN = 200


class Unsupported(Mistake):
    """Valid CIF that is outside the finite, discrete part. Its cause names the construct."""


class Refusals:
    """Collects what is wrong while reading goes on."""

    def __init__(self) -> None:
        self._reasons: dict[str, set[tuple[int, str]]] = {}
        self._first: Mistake | None = None

    def scan(self, tree: Node, file: str) -> None:
        """Note each unsupported kind of behaviour, which its syntax gives away."""
        reasons = self._reasons.setdefault(file, set())
        stack: list[Node] = [tree]
        while stack:
            node = stack.pop()
            if node.data in _BEHAVIOUR:
                reasons.add((first_token(node).line or 1, UNSUPPORTED[node.data]))
            elif node.data == "edge" and node.children[1] is None:
                reasons.add((first_token(node).line or 1, "an edge without an event, which is tau"))
            if node.data != "algebraic":
                stack += (child for child in node.children if isinstance(child, Tree))

    @contextlib.contextmanager
    def noting(self, file: str) -> Iterator[None]:
        """Note a mistake in the block, and go on after the block."""
        try:
            yield
        except Mistake as mistake:
            mistake.file = mistake.file or file
            if isinstance(mistake, Unsupported):
                self._reasons.setdefault(mistake.file, set()).add((mistake.line, mistake.cause))
            self._first = self._first or mistake

    def settle(self) -> None:
        """Raise the error for what has been noted, if anything has."""
        found = [(file, *reason) for file, reasons in self._reasons.items() for reason in sorted(reasons)]
        if found:
            lines = [f"  {printable(file)}, line {line}: {what}" for file, line, what in found[:_MOST_SHOWN]]
            if len(found) > _MOST_SHOWN:
                lines.append(f"  … and {len(found) - _MOST_SHOWN:,} more")
            raise FormatError(
                "\n".join([f"not supported in CIF ({counted(len(found), 'reason')}):", *lines]),
                "Only the finite, discrete part of CIF is read (see docs/cif.md). "
                "Use the model that synthesis takes, not the one for simulation.",
            )
        if self._first:
            raise as_error(self._first, "")


def as_error(mistake: Mistake, file: str) -> FormatError:
    """A mistake as the error that a user sees."""
    cause = f"column {mistake.column}: {mistake.cause}"
    return FormatError(cause, mistake.remedy, file=mistake.file or file, line=mistake.line)


def construct(node: Node) -> str | None:
    """What a type or an expression is, if it is supported only as part of a constant."""
    parts = node.children
    match node.data:
        case "call" if parts[0] not in FUNCTIONS:
            return f"a call of the function {quote(parts[0])}"
        case "binary" if parts[1] == "/":
            return "real division (integers have `div`)"
        case "binary" if parts[1] == "sub" or (parts[1] == "in" and parts[2].data != "set"):
            return UNSUPPORTED["set"]
    return UNSUPPORTED.get(node.data)


def plain(name: Token) -> str:
    """A name without the `$` that lets a keyword be one."""
    return name.replace("$", "")
