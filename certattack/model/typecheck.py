"""From the syntax of an expression to an `Expr`, with its type checked.

Expressions, and the chains of definitions behind their names, may be thousands deep. So a step that
needs the value of another yields that step, and `run` keeps the stack.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from typing import Any, Literal, NamedTuple, Protocol

from lark import Token

from certattack.model.expressions import FALSE, OPERATORS, TRUE, Expr, Value, apply, at, const, var
from certattack.model.names import quote, show_list, suggest
from certattack.model.syntax import Mistake, Node

Sort = Literal["bool", "int"] | frozenset[str]
"""An enumeration is the set of its literals."""
LARGEST = (1 << 63) - 1
FUNCTIONS = {"abs": 1, "sign": 1, "min": 2, "max": 2, "pow": 2}


class Partial(Mistake):
    """An operation that may have no integer result."""


class Typed(NamedTuple):
    """An expression with its sort; an integer has bounds on its value."""

    expr: Expr
    sort: Sort
    low: int = 0
    high: int = 0


Step = Generator["Step", Any, Any]


class Context(Protocol):
    """What the names in an expression mean."""

    def value(self, name: Token) -> Step:
        """A step that gives the `Typed` value of a name."""

    def automaton(self, name: Token) -> tuple[str, Sequence[str]] | None:
        """The full name and the locations of the automaton so named, if it is one."""

    def spelling(self, name: Token) -> str:
        """The name without its quotes or escapes."""

    def typed(self, node: Node) -> Step:
        """A step that gives the `Typed` value of an expression: by `typed`, unless the language has more."""


def run(step: Step) -> Any:
    """The result of a step. A `Mistake` passes through the steps that wait for it."""
    stack, result, mistake = [step], None, None
    while stack:
        try:
            stack.append(stack[-1].throw(mistake) if mistake else stack[-1].send(result))
            result = mistake = None
        except StopIteration as done:
            stack.pop()
            result, mistake = done.value, None
        except Mistake as raised:
            stack.pop()
            mistake = raised.with_traceback(None)
    if mistake:
        raise mistake
    return result


def sort_of(values: Sequence[Value]) -> Sort:
    """The sort of a variable that has these values."""
    if isinstance(values[0], str):
        return frozenset(map(str, values))
    return "bool" if isinstance(values[0], bool) else "int"


def typed_variable(name: str, values: Sequence[Value]) -> Typed:
    """A variable's value."""
    if (sort := sort_of(values)) != "int":
        return Typed(var(name), sort)
    numbers = [int(value) for value in ((values[0], values[-1]) if isinstance(values, range) else values)]
    return Typed(var(name), sort, min(numbers), max(numbers))


def integer(value: int) -> Typed:
    """A constant integer."""
    return Typed(const(value), "int", value, value)


def describe(sort: Sort) -> str:
    """A sort in words."""
    if isinstance(sort, frozenset):
        return f"an enumeration ({show_list(sort, 6)})"
    return "a Boolean" if sort == "bool" else "an integer"


def require(value: Typed, sort: Sort, where: Node | Token, remedy: str = "") -> Typed:
    """The value, if it can stand where the sort is expected."""
    if value.sort == sort or (isinstance(sort, frozenset) and not sort.isdisjoint(_literals(value))):
        return value
    raise Mistake(where, f"type error: expected {describe(sort)}, found {describe(value.sort)}", remedy)


def _literals(value: Typed) -> Iterable[str]:
    return value.sort if isinstance(value.sort, frozenset) else ()


def choose(cases: Sequence[tuple[Expr, Typed]], otherwise: Typed) -> Typed:
    """The value of the first case whose condition holds."""
    expr, sort, low, high = otherwise
    for condition, value in reversed(cases):
        if condition is TRUE:
            expr, low, high = value.expr, value.low, value.high
        elif condition is not FALSE:
            expr = apply("if", condition, value.expr, expr)
            low, high = min(low, value.low), max(high, value.high)
        if isinstance(sort, frozenset) and value.sort is not sort:
            sort = sort.union(_literals(value))
    return Typed(expr, sort, low, high)


def implies(condition: Expr, consequence: Expr) -> Expr:
    """`condition => consequence`."""
    return apply("or", apply("not", condition), consequence)


def calculate(op: str, a: Typed, b: Typed) -> Typed:
    """An arithmetic operator on two integers."""
    expr = apply(op, a.expr, b.expr)
    if expr.op == "const":
        return integer(expr.data[0])
    size = max(-a.low, a.high)
    if op == "+":
        ends = [a.low + b.low, a.high + b.high]
    elif op == "-":
        ends = [a.low - b.high, a.high - b.low]
    elif op == "*":
        ends = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    elif op == "div":
        corners = [OPERATORS[op](x, y) for x in (a.low, a.high) for y in (b.low, b.high)]
        ends = [-size, size] if b.low <= 0 <= b.high else corners
    else:
        size = min(size, max(-b.low, b.high) - 1)
        ends = [-size if a.low < 0 else 0, size if a.high > 0 else 0]
    return Typed(expr, "int", min(ends), max(ends))


def predicate(nodes: Iterable[Node], context: Context) -> Step:
    """The `Expr` that says that all of these Boolean expressions hold."""
    parts = []
    for node in nodes:
        parts.append(require((yield context.typed(node)), "bool", node).expr)
    return apply("and", *parts)


def typed(node: Node, context: Context) -> Step:
    """The `Typed` value of an expression."""
    parts = node.children
    match node.data:
        case "name":
            return (yield from context.value(parts[0]))
        case "number":
            digits = parts[0].lstrip("0")[:20] or "0"
            return _bounded(integer(int(digits)), node)
        case "truth":
            return Typed(TRUE if parts[0] == "true" else FALSE, "bool")
        case "conjunction":
            return Typed((yield from predicate(parts, context)), "bool")
        case "disjunction":
            options = []
            for part in parts:
                options.append((yield from predicate([part], context)))
            return Typed(apply("or", *options), "bool")
        case "unary":
            return _unary(parts[0], (yield context.typed(parts[1])))
        case "binary":
            return (yield from _binary(parts[0], parts[1], parts[2], context))
        case "call":
            return (yield from _call(parts[0], parts[1].children if parts[1] else [], context))
        case "conditional":
            conditions = []
            for guards in parts[1:-1:2]:
                conditions.append((yield from predicate(guards.children, context)))
            return (yield from _branches(conditions, [*parts[2:-1:2], parts[-1]], context))
        case "switch":
            return (yield from _switch(node, context))
    raise Mistake(node, "expected a Boolean, an integer or a literal of an enumeration")


def _bounded(value: Typed, where: Node | Token) -> Typed:
    if max(-value.low, value.high) > LARGEST:
        raise Mistake(where, "this integer can be too large: it does not fit in 64 bits")
    return value


def _unary(op: Token, value: Typed) -> Typed:
    if op == "not":
        remedy = "`not` binds tightest: write `not (a = b)`."
        return Typed(apply("not", require(value, "bool", op, remedy).expr), "bool")
    require(value, "int", op)
    return calculate("-", integer(0), value) if op == "-" else value


def _binary(left: Node, op: Token, right: Node, context: Context) -> Step:
    a = yield context.typed(left)
    if op == "in":
        if right.data != "set":
            raise Mistake(right, "expected values in braces after `in`", "For example: x in {1, 2}.")
        options = []
        for member in right.children[1].children if right.children[1] else ():
            options.append(apply("=", a.expr, require((yield context.typed(member)), a.sort, member).expr))
        return Typed(apply("or", *options), "bool")
    b = yield context.typed(right)
    sort: Sort = a.sort if op in ("=", "!=") else "bool" if op in ("=>", "<=>") else "int"
    x, y = require(a, sort, left).expr, require(b, sort, right).expr
    match str(op):
        case "=>":
            return Typed(implies(x, y), "bool")
        case "=" | "<=>":
            return Typed(apply("=", x, y), "bool")
        case "!=":
            return Typed(apply("not", apply("=", x, y)), "bool")
        case "<" | "<=":
            return Typed(apply(str(op), x, y), "bool")
        case ">" | ">=":
            return Typed(apply(op.replace(">", "<"), y, x), "bool")
        case "/" | "sub":
            raise Mistake(op, f"`{op}` is not supported", "Integers are divided with `div`.")
        case "div" | "mod" if b.low <= 0 <= b.high:
            raise Partial(right, "this divisor can be zero", "Keep it away from zero, as in `max(1, x)`.")
    return _bounded(calculate(str(op), a, b), op)


def _call(name: Token, nodes: Sequence[Node], context: Context) -> Step:
    if name not in FUNCTIONS:
        remedy = f"The functions are {show_list(FUNCTIONS)}. A name with brackets in it goes in quotes."
        raise Mistake(name, f"there is no function {quote(name)}", remedy)
    if len(nodes) != FUNCTIONS[name]:
        raise Mistake(name, f"`{name}` takes {'one argument' if FUNCTIONS[name] == 1 else 'two arguments'}")
    values: list[Typed] = []
    for node in nodes:
        values.append(require((yield context.typed(node)), "int", node))
    a, b, zero = values[0], values[-1], integer(0)
    negative = apply("<", a.expr, zero.expr)
    if name == "abs":
        return choose([(negative, calculate("-", zero, a))], a)._replace(low=max(0, a.low, -a.high))
    if name == "sign":
        sign = choose([(negative, integer(-1)), (apply("=", a.expr, zero.expr), zero)], integer(1))
        return sign._replace(low=max(-1, min(a.low, 1)), high=max(-1, min(a.high, 1)))
    if name == "pow":
        if b.expr.op != "const" or not 0 <= b.low < 64:
            raise Partial(nodes[1], "the exponent must be a constant from 0 to 63")
        power = integer(1)
        for _ in range(b.low):
            power = _bounded(calculate("*", power, a), name)
        return power
    pick, first, second = (min, a, b) if name == "min" else (max, b, a)
    expr = apply("if", apply("<=", a.expr, b.expr), first.expr, second.expr)
    return Typed(expr, "int", pick(a.low, b.low), pick(a.high, b.high))


def _branches(conditions: Sequence[Expr], nodes: Sequence[Node], context: Context) -> Step:
    """The last of the nodes is the value if none of the conditions before it holds."""
    values: list[Typed] = []
    for node in nodes:
        value = yield context.typed(node)
        values.append(require(value, values[0].sort, node) if values else value)
    return choose(list(zip(conditions, values[:-1], strict=False)), values[-1])


def _switch(node: Node, context: Context) -> Step:
    _, subject, *cases, otherwise = node.children
    conditions: list[Expr] = []
    missing: set[Value] | None = None
    if subject.data == "name" and (automaton := context.automaton(subject.children[0])):
        name, locations = automaton
        missing, known = set(locations), set(locations)
        for key in cases[::2]:
            location = context.spelling(key.children[0]) if key.data == "name" else ""
            if location not in known:
                remedy = suggest(location, locations, "locations")
                raise Mistake(key, f"expected a location of {quote(name)}", remedy)
            missing.discard(location)
            conditions.append(at(name, location))
    else:
        value = yield context.typed(subject)
        if value.sort != "int":
            missing = {False, True} if value.sort == "bool" else set(value.sort)
        elif value.high - value.low < 1 << 16:
            missing = set(range(value.low, value.high + 1))
        for key in cases[::2]:
            expr = require((yield context.typed(key)), value.sort, key).expr
            if missing and expr.op == "const":
                missing.discard(expr.data[0])
            conditions.append(apply("=", value.expr, expr))
    if otherwise is None and (missing is None or missing):
        raise Mistake(node, "this `switch` does not cover every value", "Add an `else`.")
    return (yield from _branches(conditions, [*cases[1::2], *([otherwise] if otherwise else [])], context))
