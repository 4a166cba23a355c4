"""Expressions evaluated on many states at once. A state is a row of integers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from certattack.explicit.loop.arrays import Ints, batches
from certattack.model.expressions import Expr, Value, postorder

_MACHINE_WORD = 1 << 62
_LITERALS = 1 << 61
"""Literals and locations are numbered from here."""


class Column(NamedTuple):
    """Where rows hold a variable or an automaton's location, as an index into `values`."""

    place: int
    values: Sequence[Value]


Scope = Mapping[str, Column]


def _quotient(a: Any, b: Any) -> Any:
    return np.sign(a) * np.sign(b) * (abs(a) // (abs(b) + (b == 0)))


_ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "div": _quotient,
    "mod": lambda a, b: (a - b * _quotient(a, b)) * (b != 0),
}
_LOGIC: Mapping[str, Callable[..., Any]] = {
    "not": np.logical_not,
    "and": lambda *values: reduce(np.logical_and, values),
    "or": lambda *values: reduce(np.logical_or, values),
    "if": np.where,
    "=": np.equal,
    "<": np.less,
    "<=": np.less_equal,
}


class Formulas:
    """Several expressions. Each of their shared parts is evaluated once, for a whole batch of rows."""

    def __init__(self, roots: Iterable[Expr], scope: Scope) -> None:
        self.number = {root: i for i, root in enumerate(dict.fromkeys(roots))}
        nodes = postorder(self.number)
        self._scope, self._literals = scope, dict[str, int]()
        self.dtype: type = np.int64 if _magnitude(nodes, scope) < _LITERALS else object
        place = {node: i for i, node in enumerate(nodes, 1)}  # Place 0 holds the rows.
        self._program = [(self._operation(node), [place[arg] for arg in node.args] or [0]) for node in nodes]
        self._roots = [place[root] for root in self.number]

    def __call__(self, rows: Ints, dtype: type = np.bool_) -> NDArray[Any]:
        """`result[expression, row]`; a value that is no truth value is given as its `codes`."""
        result: NDArray[Any] = np.empty((len(self._roots), len(rows)), dtype)
        for batch in batches(len(rows), len(self._program) // 4):
            values: list[Any] = [rows[batch]]
            for operation, operands in self._program:
                values.append(operation(*[values[i] for i in operands]))
            for i, root in enumerate(self._roots):
                result[i, batch] = values[root]
        return result

    def codes(self, values: Sequence[Value]) -> NDArray[Any]:
        """Values as the integers that stand for them."""
        if all(isinstance(value, bool) for value in values):
            return np.array(values, np.bool_)
        literals = self._literals
        return np.array(
            [literals.setdefault(v, _LITERALS + len(literals)) if isinstance(v, str) else v for v in values],
            self.dtype,
        )

    def _operation(self, node: Expr) -> Callable[..., Any]:
        if node.op in _ARITHMETIC:
            return partial(self._calculate, _ARITHMETIC[node.op])
        if node.op in _LOGIC:
            return _LOGIC[node.op]
        if node.op == "const":
            constant = self.codes(node.data)
            return lambda _: constant
        place, values = self._scope[node.data[0]]
        if node.op == "at":
            index = values.index(node.data[1]) if node.data[1] in values else -1
            return lambda rows: rows[:, place] == index
        codes = self.codes(values)
        return lambda rows: codes.take(rows[:, place])

    def _calculate(self, operator: Callable[..., Any], *operands: NDArray[Any]) -> Any:
        return operator(*(operand.astype(self.dtype, copy=False) for operand in operands))


def _magnitude(nodes: Sequence[Expr], scope: Scope) -> int:
    """A bound on the size of every number that arises, which stops growing past a machine word."""
    bound: dict[Expr, int] = {}
    for node in nodes:
        sizes = [bound[arg] for arg in node.args]
        if node.op in ("const", "var"):
            values = node.data if node.op == "const" else scope[node.data[0]].values
            ends = (values[0], values[-1]) if isinstance(values, range) else values
            size = max(1 if isinstance(value, str) else abs(value) for value in ends)
        elif node.op in _ARITHMETIC:
            size = sizes[0] * sizes[1] if node.op == "*" else sum(sizes)
        else:
            size = max(sizes) if node.op == "if" else 1
        bound[node] = min(size, _MACHINE_WORD)
    return max(bound.values(), default=0)
