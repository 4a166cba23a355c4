"""Constant expressions of the types that no variable may have: reals, strings, and containers.

A value is a Python one. A list or a tuple is a `tuple`, and a literal of an enumeration is its `Typed`.
Types are checked only as far as the operations need.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence, Sized
from typing import Any

from lark import Token

from certattack.formats.foreign.cif.refusals import plain
from certattack.formats.foreign.cif.scopes import Block
from certattack.formats.text import MAX_NESTING
from certattack.model.expressions import OPERATORS
from certattack.model.syntax import Mistake, Node
from certattack.model.typecheck import LARGEST, Partial, Step

_LONGEST = 100_000


class NotConstant(Mistake):
    """An expression depends on the state, or on what cannot be worked out here."""

    def __init__(self, where: Node | Token) -> None:
        super().__init__(where, "this must be a constant")


class _Record(tuple[Any, ...]):
    """A tuple whose type names its fields."""

    fields: Sequence[str]


_EMPTY: frozenset[Any] = frozenset()
"""`{}`. It is the empty dictionary too, so that equal values are equal here."""


def _plus(a: Any, b: Any) -> Any:
    return (dict(a) | dict(b)) or _EMPTY if isinstance(a, dict) or a == _EMPTY else a + b


def _minus(a: Any, b: Any) -> Any:
    if isinstance(a, dict):
        return {key: value for key, value in a.items() if key not in b} or _EMPTY
    return a if a == _EMPTY else a - b


def _round(x: float) -> int:
    return math.floor(x) + (x - math.floor(x) >= 0.5)


def _divisor(b: int) -> int:
    if not b:
        raise ZeroDivisionError
    return b


def _power(a: Any, b: Any) -> Any:
    return a**b if isinstance(a, int) and isinstance(b, int) and 0 <= b < 64 else math.pow(a, b)


def _without(items: tuple[Any, ...], index: int) -> tuple[Any, ...]:
    place = range(len(items))[index]
    return items[:place] + items[place + 1 :]


_BINARY: Mapping[str, Callable[[Any, Any], Any]] = {
    "<=>": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "in": lambda a, b: a in b,
    "sub": lambda a, b: frozenset.issubset(a, b),
    "+": _plus,
    "-": _minus,
    "*": lambda a, b: +a * +b,
    "/": operator.truediv,
    "div": lambda a, b: OPERATORS["div"](operator.index(a), _divisor(operator.index(b))),
    "mod": lambda a, b: OPERATORS["mod"](operator.index(a), _divisor(operator.index(b))),
}
_UNARY: Mapping[str, Callable[[Any], Any]] = {"-": operator.neg, "+": operator.pos, "not": operator.not_}
_CIRCULAR = [f"{arc}{name}{h}" for arc in ("", "a") for name in ("sin", "cos", "tan") for h in ("", "h")]
_FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("ceil", "floor", "sqrt", "exp", *_CIRCULAR)},
    "abs": abs,
    "cbrt": math.cbrt,
    "del": _without,
    "empty": lambda items: not len(items),
    "ln": lambda x: math.log(x),
    "log": math.log10,
    "max": lambda a, b: max(a, b) + 0 * min(a, b),
    "min": lambda a, b: min(a, b) + 0 * max(a, b),
    "pop": lambda items: (items[0], items[1:]),
    "pow": _power,
    "round": _round,
    "scale": lambda x, low, high, first, last: first + (x - low) / (high - low) * (last - first),
    "sign": lambda x: (x > 0) - (x < 0),
    "size": len,
}
_CASTS: Mapping[tuple[type, str], Callable[[Any], Any]] = {
    (int, "real"): float,
    (int, "string"): str,
    (bool, "string"): lambda truth: str(truth).lower(),
    (str, "integers"): int,
    (str, "real"): float,
    (str, "boolean"): lambda word: bool(("false", "true").index(word)),
    **dict.fromkeys([(int, "integers"), (float, "real"), (str, "string"), (bool, "boolean")], lambda x: x),
}
_CONTAINERS = ("list", "set_type", "dictionary", "tuple")
_ESCAPES = {"n": "\n", "t": "\t"}


def constant(node: Node, block: Block, scalar: Callable[[Token, Block], Step]) -> Step:
    """The value of an expression. `scalar` gives that of a name, or None if its type is one of those here."""
    known = block.constants
    if id(node) not in known:
        known[id(node)] = Mistake(node, "this is defined in terms of itself: the definitions form a cycle")
        try:
            known[id(node)] = _checked((yield _Evaluation(block, scalar).value(node)), node)
        except Mistake as mistake:
            mistake.file = mistake.file or block.file
            known[id(node)] = mistake
    if isinstance(known[id(node)], Mistake):
        raise known[id(node)]
    return known[id(node)]


def _checked(value: Any, node: Node) -> Any:
    if isinstance(value, Sized):
        fits = len(value) <= _LONGEST
    else:
        fits = math.isfinite(value) if isinstance(value, float) else abs(value) <= LARGEST
    if not fits:
        raise Mistake(node, "this constant is too large")
    return value


class _Evaluation:
    def __init__(self, block: Block, scalar: Callable[[Token, Block], Step]) -> None:
        self.block, self.scalar = block, scalar

    def all(self, nodes: Sequence[Node | None]) -> Step:
        values = []
        for node in nodes:
            values.append(node and (yield constant(node, self.block, self.scalar)))
        return values

    def chain(self, nodes: Sequence[Node], join: Callable[[Any, Any], Any], decisive: bool) -> Step:
        """Join the values up to a decisive one: the rest may have none, as in `n > 0 and 1 / n < x`."""
        [value] = yield from self.all(nodes[:1])
        for node in nodes[1:]:
            if value is not decisive:
                value = _applied(join, [value, *(yield from self.all([node]))], node)
        return value

    def value(self, node: Node) -> Step:
        parts = node.children
        match node.data:
            case "conjunction":
                return (yield from self.chain(parts, operator.and_, False))
            case "disjunction":
                return (yield from self.chain(parts, operator.or_, True))
            case "binary" if parts[1] == "=>":
                return not (yield from self.all(parts[:1]))[0] or (yield from self.all(parts[2:]))[0]
            case "name":
                return (yield from self._named(parts[0]))
            case "conditional":
                for guards, branch in zip(parts[1:-1:2], parts[2:-1:2], strict=True):
                    if (yield from self.chain(guards.children, operator.and_, False)):
                        return (yield from self.all([branch]))[0]
                return (yield from self.all(parts[-1:]))[0]
            case "switch":
                subject, *keys = yield from self.all([parts[1], *parts[2:-1:2]])
                branch = parts[3 + 2 * keys.index(subject)] if subject in keys else parts[-1]
                if branch is None:
                    raise Mistake(node, "this `switch` does not cover its value", "Add an `else`.")
                return (yield from self.all([branch]))[0]
            case "cast":
                [value] = yield from self.all(parts[1:])
                return _applied(_cast(value, node, self.block), [value], node)
            case "projection" if parts[1].data == "name":
                [whole] = yield from self.all(parts[:1])
                if (field := plain(parts[1].children[0])) in getattr(whole, "fields", ()):
                    return whole[whole.fields.index(field)]
        function, operands = _operation(node)
        return _applied(function, (yield from self.all(operands)), node)

    def _named(self, name: Token) -> Step:
        if (value := (yield self.scalar(name, self.block))) is not None:
            return value
        symbol = self.block.find(name)
        if symbol.argument:
            (node, block), typing = symbol.argument, symbol.block.scope.instantiates.block
        elif symbol.what in ("constant", "algebraic variable") and symbol.detail.children[1]:
            node, block, typing = symbol.detail.children[1], symbol.block, symbol.block
        else:
            raise NotConstant(name)
        return _with_fields((yield constant(node, block, self.scalar)), symbol.node.children[0], typing)


def _applied(function: Callable[..., Any], values: Sequence[Any], node: Node) -> Any:
    try:
        return function(*values)
    except (TypeError, AttributeError):
        raise Mistake(node, "type error: these values do not fit this operation") from None
    except (ArithmeticError, LookupError, ValueError):
        raise Partial(node, "this operation has no result for these values") from None


def _operation(node: Node) -> tuple[Callable[..., Any], Sequence[Node | None]]:
    """A function that gives the node's value, and its operands."""
    parts = node.children
    match node.data:
        case "number" | "real" | "truth" | "string":
            return lambda: _literal(node.data, parts[0]), ()
        case "unary":
            return _UNARY[parts[0]], parts[1:]
        case "binary":
            return _BINARY[parts[1]], parts[::2]
        case "call" if parts[0] in _FUNCTIONS:
            return _FUNCTIONS[parts[0]], parts[1].children if parts[1] else ()
        case "list" | "set":
            kind = tuple if node.data == "list" else frozenset
            return lambda *values: kind(values), parts[1].children if parts[1] else ()
        case "tuple":
            return lambda *values: values, parts
        case "dictionary":
            return lambda *values: dict(zip(values[::2], values[1::2], strict=True)), parts[1:]
        case "projection":
            return operator.getitem, parts
        case "slice":
            return lambda whole, first, last: whole[first:last], parts
    raise NotConstant(node)


def _literal(kind: str, text: Token) -> Any:
    if kind == "string":
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), text[1:-1])
    return text == "true" if kind == "truth" else int(text) if kind == "number" else float(text)


def _cast(value: Any, node: Node, block: Block) -> Callable[[Any], Any]:
    wanted = node.children[0]
    for _ in range(MAX_NESTING):
        if wanted.data == "named":
            named = block.expect(wanted.children[0], "type")
            wanted, block = named.detail, named.block
    if isinstance(value, tuple | frozenset | dict) and wanted.data in _CONTAINERS:
        return lambda same: _with_fields(same, wanted, block)
    if (convert := _CASTS.get((type(value), wanted.data))) is None:
        raise NotConstant(node)
    return convert


def _with_fields(value: Any, declared: Node, block: Block, depth: int = 0) -> Any:
    """A value whose tuples have the names of their fields."""
    parts = declared.children
    if depth > MAX_NESTING or not isinstance(value, tuple | dict):
        return value
    if declared.data == "named":
        named = block.expect(parts[0], "type")
        return _with_fields(value, named.detail, named.block, depth + 1)
    if declared.data == "dictionary" and isinstance(value, dict):
        return {key: _with_fields(item, parts[-1], block, depth + 1) for key, item in value.items()}
    if declared.data == "list":
        return tuple(_with_fields(item, parts[-1], block, depth + 1) for item in value)
    if declared.data != "tuple":
        return value
    fields = [
        (t, plain(n)) for t, names in zip(parts[1::2], parts[2::2], strict=True) for n in names.children
    ]
    if len(fields) != len(value):
        raise Mistake(declared, f"type error: the value of this tuple has {len(value)} fields")
    record = _Record(_with_fields(v, t, block, depth + 1) for v, (t, _) in zip(value, fields, strict=True))
    record.fields = [name for _, name in fields]
    return record
