"""Guards, updates and conditions: expressions over finite variables and automata's locations.

Equal expressions are one object, so a set of them is a graph with shared parts. It may stand for a
tree of astronomical size: walk it with `postorder` or `fold`, never by plain recursion.
"""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar
from weakref import WeakValueDictionary

Value = bool | int | str
"""A string is a literal of an enumeration, or a location."""
Row = tuple[Any, ...]
T = TypeVar("T")


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


OPERATORS: Mapping[str, Callable[..., Any]] = {
    "not": operator.not_,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "if": lambda condition, then, otherwise: then if condition else otherwise,
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": lambda a, b: _quotient(a, b) if b else 0,
    "mod": lambda a, b: a - b * _quotient(a, b) if b else 0,
}
"""`div` rounds towards zero, as in CIF. Readers refuse a divisor that can be zero."""


class Expr:
    """An expression. Make one with `const`, `var`, `at` and `apply`.

    Attributes:
        op: `const`, `var`, `at` or one of `OPERATORS`.
        data: Of a leaf: (value,), (variable,) or (automaton, location).
        args: The operands.
    """

    __slots__ = ("__weakref__", "args", "data", "op")
    op: str
    data: tuple[Any, ...]
    args: tuple[Expr, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_rows, (tabulate([self])[0],)

    def __repr__(self) -> str:
        return f"<Expr {self.op} {self.data or len(self.args)}>"


_made: WeakValueDictionary[object, Expr] = WeakValueDictionary()
_making = threading.Lock()


def _make(op: str, data: tuple[Any, ...] = (), args: tuple[Expr, ...] = ()) -> Expr:
    fresh = Expr()
    fresh.op, fresh.data, fresh.args = op, data, args
    with _making:
        return _made.setdefault((op, data, tuple(map(type, data)), args), fresh)


def const(value: Value) -> Expr:
    """A constant."""
    return _make("const", (value,))


TRUE, FALSE = const(True), const(False)


def var(name: str) -> Expr:
    """The value of a variable."""
    return _make("var", (name,))


def at(automaton: str, location: str) -> Expr:
    """Whether an automaton is in a location."""
    return _make("at", (automaton, location))


def apply(op: str, *args: Expr) -> Expr:
    """An operator on operands, with constants folded away."""
    if op in ("and", "or"):
        neutral, decisive = (TRUE, FALSE) if op == "and" else (FALSE, TRUE)
        args = tuple(dict.fromkeys(arg for arg in args if arg is not neutral))
        if decisive in args or len(args) < 2:
            return decisive if decisive in args else args[0] if args else neutral
    if op == "if" and (args[0].op == "const" or args[1] is args[2]):
        return args[2] if args[0] is FALSE else args[1]
    if op == "not" and args[0].op == "not":
        return args[0].args[0]
    if all(arg.op == "const" for arg in args):
        return const(OPERATORS[op](*(arg.data[0] for arg in args)))
    return _make(op, (), args)


def postorder(roots: Iterable[Expr], known: Mapping[Expr, object] | None = None) -> list[Expr]:
    """Every part of the roots once, operands first; without the `known` ones and what lies below them."""
    done: dict[Expr, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, ready = stack.pop()
        if ready:
            done[node] = None
        elif node not in done and (known is None or node not in known):
            stack += [(node, True), *((arg, False) for arg in reversed(node.args))]
    return list(done)


def fold(root: Expr, combine: Callable[[Expr, list[T]], T], memo: dict[Expr, T] | None = None) -> T:
    """`combine(part, results of its operands)` from the leaves up. `memo` keeps results between calls."""
    memo = {} if memo is None else memo
    for node in postorder([root], memo):
        memo[node] = combine(node, [memo[arg] for arg in node.args])
    return memo[root]


def evaluate(root: Expr, values: Mapping[str, Value], memo: dict[Expr, Any] | None = None) -> Any:
    """The value, given each variable's value and each automaton's location by name."""

    def combine(node: Expr, operands: list[Any]) -> Any:
        if node.op == "const":
            return node.data[0]
        if node.op == "var":
            return values[node.data[0]]
        return values[node.data[0]] == node.data[1] if node.op == "at" else OPERATORS[node.op](*operands)

    return fold(root, combine, memo)


def deciding(root: Expr, values: Mapping[str, Value]) -> Expr:
    """A condition without the alternatives that have no part in its value. It has that value still."""
    memo: dict[Expr, Any] = {}
    evaluate(root, values, memo)

    def combine(node: Expr, operands: list[Expr]) -> Expr:
        if node.op in ("and", "or") and memo[node] == (node.op == "or"):
            return next(
                part for arg, part in zip(node.args, operands, strict=True) if memo[arg] == memo[node]
            )
        return apply(node.op, *operands) if node.op in ("and", "or", "not") else node

    return fold(root, combine)


def substitute(root: Expr, change: Callable[[Expr], Expr], memo: dict[Expr, Expr] | None = None) -> Expr:
    """The expression with `change(leaf)` for each leaf."""
    return fold(root, lambda node, args: apply(node.op, *args) if args else change(node), memo)


def atoms(roots: Iterable[Expr]) -> list[Expr]:
    """The `var` and `at` leaves; `data[0]` is the name that each reads."""
    return [node for node in postorder(roots) if node.op in ("var", "at")]


def tabulate(roots: Iterable[Expr]) -> tuple[list[Row], dict[Expr, int]]:
    """A row of plain data for each part, (op, data...) or (op, earlier rows...), and each part's row."""
    number = {node: i for i, node in enumerate(postorder(roots))}
    return [(node.op, *node.data, *map(number.__getitem__, node.args)) for node in number], number


def _from_rows(rows: Sequence[Row]) -> Expr:
    nodes: list[Expr] = []
    for op, *rest in rows:
        nodes.append(_make(op, (), tuple(nodes[i] for i in rest)) if op in OPERATORS else _make(op, (*rest,)))
    return nodes[-1]
