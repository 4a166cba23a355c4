"""The values of guards, updates and conditions, from the problem's table of expressions.

A row is ("const", value), ("var", name), ("at", automaton, location), or an operator with the numbers of
earlier rows. The table may be deep, so nothing here recurses.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from certattack_encodings.plain import closure

Row = Sequence[Any]
Values = tuple[Any, ...]


def _div(a: int, b: int) -> int:
    """Rounded towards zero."""
    if b == 0:
        return 0
    return a // b if (a < 0) == (b < 0) else -(-a // b)


_OPERATORS: Mapping[str, Callable[..., Any]] = {
    "not": operator.not_,
    "and": lambda *operands: all(operands),
    "or": lambda *operands: any(operands),
    "if": lambda test, yes, no: yes if test else no,
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": _div,
    "mod": lambda a, b: 0 if b == 0 else a - b * _div(a, b),
}


class Expressions:
    """Evaluates `roots` on a state with these `names`, followed by the value of each leaf in `foreign`."""

    def __init__(self, rows: Sequence[Row], names: Sequence[str], roots: Iterable[int]) -> None:
        self._rows, self._own = rows, {name: place for place, name in enumerate(names)}
        self.foreign = [leaf for leaf in self._leaves(self._below(roots)) if rows[leaf][1] not in self._own]
        self._given = {leaf: place for place, leaf in enumerate(self.foreign, len(names))}
        self._compiled = cache(self._compile)

    def value(self, root: int, known: Values) -> Any:
        """The value of a row."""
        return self._compiled(root)(known)

    def _below(self, roots: Iterable[int]) -> list[int]:
        rows = self._rows
        return sorted(closure(roots, lambda row: rows[row][1:] if rows[row][0] in _OPERATORS else ()))

    def _leaves(self, parts: Iterable[int]) -> list[int]:
        return [row for row in parts if self._rows[row][0] in ("var", "at")]

    def _place(self, leaf: int) -> int:
        return self._given[leaf] if leaf in self._given else self._own[self._rows[leaf][1]]

    def _compile(self, root: int) -> Callable[[Values], Any]:
        """A row as a function, which computes once for each value of what the row reads."""
        parts = self._below([root])
        places = sorted(set(map(self._place, self._leaves(parts))))

        @cache
        def compute(*read: Any) -> Any:
            known = dict(zip(places, read, strict=True))
            values: dict[int, Any] = {}
            for row in parts:
                op, *rest = self._rows[row]
                if op == "const":
                    values[row] = rest[0]
                elif op == "var" or row in self._given:
                    values[row] = known[self._place(row)]
                elif op == "at":
                    values[row] = known[self._place(row)] == rest[1]
                else:
                    values[row] = _OPERATORS[op](*map(values.__getitem__, rest))
            return values[root]

        return lambda known: compute(*map(known.__getitem__, places))
