"""Types, and the values of names. Constants, algebraic variables and parameters are inlined."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from lark import Token

from certattack.formats.foreign.cif.constants import NotConstant, constant
from certattack.formats.foreign.cif.refusals import UNSUPPORTED, Unsupported, construct, plain
from certattack.formats.foreign.cif.scopes import Block, Symbol, article
from certattack.model.expressions import Expr, Value, at, const, var
from certattack.model.guarded import MOST_VALUES
from certattack.model.names import quote
from certattack.model.syntax import Mistake, Node
from certattack.model.typecheck import (
    LARGEST,
    Partial,
    Step,
    Typed,
    choose,
    integer,
    predicate,
    require,
    run,
    sort_of,
    typed,
    typed_variable,
)

Values = range | tuple[Value, ...]
"""A type is its values."""
UNBOUNDED = range(-LARGEST, LARGEST + 1)
_INTEGERS = range(-1 << 31, 1 << 31)
NAMELESS = "*"
"""The name of a location that has none."""
DEFINED = ("constant", "algebraic variable", "literal")
RECEIVED = var("?")
"""Stands for the value that an edge receives, until the senders are known."""


class Reading:
    """Expressions and types as they are meant in one block. `received` is the type of `?`, if it has one."""

    def __init__(self, block: Block, received: Values | None = None) -> None:
        self.block, self.received = block, received

    def typed(self, node: Node) -> Step:
        """The value of an expression. One with unsupported parts must be a constant."""
        if node.data == "received":
            if self.received is None:
                raise Mistake(node, "`?` stands only in the updates of an edge that receives a value")
            return typed_variable("?", _INTEGERS if self.received is UNBOUNDED else self.received)
        try:
            if what := construct(node):
                raise Unsupported(node, what)
            return (yield from typed(node, self))
        except (Unsupported, Partial) as mistake:
            refusal = mistake
        try:
            value = yield constant(node, self.block, _scalar)
        except NotConstant:
            raise refusal from None
        if isinstance(value, Typed):
            return value
        if isinstance(value, int):
            return Typed(const(value), "bool") if isinstance(value, bool) else integer(value)
        raise refusal

    def holds(self, exprs: Node | None) -> Expr:
        """That all of a list of predicates hold."""
        found: Expr = run(predicate(exprs.children if exprs else (), self))
        return found

    def fitting(self, node: Node, values: Values) -> Expr:
        """An expression of a type. It may leave a range of integers."""
        return require(run(self.typed(node)), sort_of(values), node).expr

    def spelling(self, name: Token) -> str:
        return plain(name)

    def automaton(self, name: Token) -> tuple[str, Sequence[str]] | None:
        found = self.block.scope if name.type == "SELF" else self.block.find(name)
        return (found.name, list(locations(found))) if found.what == "automaton" else None

    def value(self, name: Token) -> Step:
        if name.type == "SELF":
            raise Mistake(name, "`self` has no value outside a `switch`")
        found = self.block.find(name)
        if found.what == "location":
            return Typed(at(found.block.scope.name, found.name.rpartition(".")[2]), "bool")
        if found.what == "function":
            raise Unsupported(name, UNSUPPORTED["function"])
        if found.what not in (*DEFINED, "parameter", "discrete variable", "input variable"):
            raise Mistake(name, f"type error: {quote(found.name)} is {article(found.what)}, and has no value")
        return (yield from value_of(found, name))

    def type(self, node: Node) -> Step:
        """The values of a type."""
        parts = node.children
        if node.data == "boolean":
            return (False, True)
        if node.data == "enumeration":
            return tuple(map(plain, parts[1].children))
        if node.data == "named":
            named = self.block.expect(parts[0], "type")
            return (yield from _once(named, parts[0], lambda _: Reading(named.block).type(named.detail)))
        if node.data != "integers":
            raise Unsupported(node, UNSUPPORTED.get(node.data, "the type void, which is for channels"))
        if parts[1] is None:
            return UNBOUNDED
        ends = []
        for end in parts[1:]:
            ends.append(_constant(require((yield self.typed(end)), "int", end), end).low)
        if ends[0] > ends[1]:
            raise Mistake(node, f"the range {ends[0]}..{ends[1]} is empty")
        return range(ends[0], ends[1] + 1)


def _scalar(name: Token, block: Block) -> Step:
    """A name's value as `constants` takes it, or None if it is not of a supported type."""
    try:
        if Reading(block).automaton(name):
            raise NotConstant(name)
        value = yield Reading(block).value(name)
    except Unsupported:
        return None
    if value.expr.op != "const":
        raise NotConstant(name)
    return value if isinstance(value.sort, frozenset) else value.expr.data[0]


def locations(automaton: Symbol) -> dict[str, Node]:
    """An automaton's locations by name."""
    nodes = [node for node in automaton.node.children[-1].children if node.data == "location"]
    for node in nodes if len(nodes) > 1 else ():
        if node.children[1] is None:
            raise Mistake(node, "a location needs a name, unless it is its automaton's only one")
    return {plain(node.children[1]) if node.children[1] else NAMELESS: node for node in nodes}


def values_of(variable: Symbol) -> Step:
    """The values of a discrete or input variable."""
    node = variable.node.children[0]
    values = yield Reading(variable.block).type(node)
    if values is UNBOUNDED:
        raise Unsupported(node, "a variable of the unbounded type int (give it a range: int[0..9])")
    if isinstance(values, range) and (size := values.stop - values.start) > MOST_VALUES:
        raise Unsupported(node, f"a range of {size:,} values (the limit is {MOST_VALUES:,})")
    return values


def value_of(symbol: Symbol, where: Token | Node) -> Step:
    """The `Typed` value of a variable, constant, literal or parameter."""
    return _once(symbol, where, _value)


def _once(symbol: Symbol, where: Token | Node, work: Callable[[Symbol], Step]) -> Step:
    if symbol.known is symbol:
        raise Mistake(
            where, f"{quote(symbol.name)} is defined in terms of itself: the definitions form a cycle"
        )
    if symbol.known is None:
        symbol.known = symbol
        try:
            symbol.known = yield work(symbol)
        except Mistake as mistake:
            mistake.file = mistake.file or symbol.block.file
            symbol.known = mistake
    if isinstance(symbol.known, Mistake):
        raise symbol.known
    return symbol.known


def _value(symbol: Symbol) -> Step:
    here = Reading(symbol.block)
    if symbol.what == "literal":
        whole = symbol.block.scope.members[plain(symbol.node.children[0])]
        if whole.sort is None:
            whole.sort = sort_of((yield here.type(symbol.node)))
        return Typed(const(symbol.name.rpartition(".")[2]), whole.sort)
    if symbol.what in ("discrete variable", "input variable"):
        return typed_variable(symbol.name, (yield values_of(symbol)))
    if symbol.argument:
        node, outside = symbol.argument
        wanted = yield Reading(symbol.block.scope.instantiates.block).type(symbol.node.children[0])
        try:
            return _within((yield Reading(outside).typed(node)), wanted, node)
        except Mistake as mistake:
            mistake.file = mistake.file or outside.file
            raise
    values = yield here.type(symbol.node.children[0])
    if (node := symbol.detail.children[1]) is None:
        return (yield from _equated(symbol, values))
    value = _within((yield here.typed(node)), values, node)
    return _constant(value, node) if symbol.what == "constant" else value


def _equated(symbol: Symbol, values: Values) -> Step:
    """The value that one equation gives, or one in each location."""
    here, scope, name = Reading(symbol.block), symbol.block.scope, symbol.detail.children[0]

    def equations(nodes: Sequence[Node | Block]) -> list[Node]:
        lists = [node for node in nodes if not isinstance(node, Block) and node.data == "equations"]
        found = [each for node in lists for each in node.children if plain(each.children[0]) == plain(name)]
        return [each.children[1] for each in found]

    places = {NAMELESS: equations(symbol.block.items)}
    if not places[NAMELESS] and scope.what == "automaton":
        places = {location: equations(node.children[2:]) for location, node in locations(scope).items()}
    cases = []
    for location, nodes in places.items():
        if len(nodes) != 1 or symbol.what == "constant":
            raise Mistake(name, f"{quote(symbol.name)} needs one value, or one equation in each location")
        cases.append((at(scope.name, location), _within((yield here.typed(nodes[0])), values, nodes[0])))
    return choose(cases[:-1], cases[-1][1])


def _within(value: Typed, values: Values, where: Node) -> Typed:
    sort = sort_of(values)
    require(value, sort, where)
    if isinstance(values, range) and (value.high < values.start or value.low >= values.stop):
        raise Mistake(where, f"type error: this value is outside the range {values[0]}..{values[-1]}")
    return value


def _constant(value: Typed, where: Node) -> Typed:
    if value.expr.op != "const":
        raise Mistake(where, "this must be a constant, and it depends on the state")
    return value
