"""The tree of groups and automata, and what a name means in each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lark import Token

from certattack.formats.foreign.cif.refusals import plain
from certattack.formats.text import MAX_NESTING
from certattack.model.names import quote, suggest
from certattack.model.syntax import Mistake, Node


@dataclass(eq=False)
class Symbol:
    """Something with a name.

    Attributes:
        what: `group`, `automaton`, `definition`, `event`, `location`, `parameter` and so on.
        name: Its full name.
        block: Where it is declared.
        node: Its declaration, of which `detail` is the part that concerns it alone.
        argument: Of a parameter: what the instance gives for it, and where.
        members: Of a group or an automaton: what it declares.
        outer: Of a group or an automaton: the scope in which other names are looked up.
        known: Its value or type, or the mistake in it, once worked out.
        instantiates: Of an instance: its definition.
        sort: Of an enumeration: the set of its literals, which they share.
    """

    what: str
    name: str
    block: Any
    node: Any = None
    detail: Any = None
    argument: tuple[Node, Block] | None = None
    members: dict[str, Symbol] = field(default_factory=dict)
    outer: Symbol | None = None
    known: Any = None
    instantiates: Symbol | None = None
    sort: Any = None

    def full(self, name: str) -> str:
        """The full name of a member."""
        return f"{self.name}.{name}" if self.name else name


@dataclass(eq=False)
class Block:
    """Declarations of one scope in one file. `items` has each inner component as a block of its own.

    `constants` has the values of the constant expressions that have been worked out, by their nodes' `id`.
    """

    scope: Symbol
    file: str
    parent: Block | None
    items: list[Node | Block] = field(default_factory=list)
    depth: int = 0
    constants: dict[int, Any] = field(default_factory=dict)

    def inner(self, scope: Symbol, file: str, where: Token) -> Block:
        """A block inside this one."""
        if self.depth >= MAX_NESTING:
            raise Mistake(
                where, f"groups or imports nest deeper than {MAX_NESTING} levels", "Write it flatter."
            )
        return Block(scope, file, self, depth=self.depth + 1)

    def walk(self) -> Iterator[tuple[Block, Node | None]]:
        """Each block with None, and then with each of its declarations, in file order."""
        yield self, None
        for item in self.items:
            yield from item.walk() if isinstance(item, Block) else [(self, item)]

    def find(self, name: Token) -> Symbol:
        """What a name means here. Parameters for values are not followed; the others are."""
        scope: Symbol | None = self.scope
        first, *rest = plain(name).lstrip(".^").split(".")
        while scope and scope.outer and (name[0] == "^" or (name[0] == "." and not scope.instantiates)):
            scope = scope.outer
        visible = []
        while scope and first not in scope.members:
            visible.append(scope.members)
            scope = None if name[0] in ".^" else scope.outer
        if scope is None:
            names = {known for members in visible for known in members}
            raise Mistake(name, f"{quote(first)} is not declared", suggest(first, names, "names"))
        found = _followed(scope.members[first])
        for part in rest:
            if part not in found.members:
                remedy = suggest(part, found.members, "names")
                raise Mistake(name, f"the {found.what} {quote(found.name)} has no {quote(part)}", remedy)
            found = _followed(found.members[part])
        return found

    def expect(self, name: Token | Node, *whats: str) -> Symbol:
        """What a name means, if that is one of `whats`."""
        if not isinstance(name, Token) and name.data != "name":
            raise Mistake(name, f"expected the name of {article(whats[0])}")
        token = name if isinstance(name, Token) else name.children[0]
        found = self.scope if token.type == "SELF" else self.find(token)
        if found.what not in whats:
            raise Mistake(name, f"{quote(found.name)} is {article(found.what)}, not {article(whats[0])}")
        return found


def article(noun: str) -> str:
    """`an event`, `a group`."""
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


_PARAMETERS = {
    "event_parameters": ("event",),
    "location_parameters": ("location",),
    "component_parameters": ("automaton", "group"),
}


def _followed(symbol: Symbol) -> Symbol:
    if symbol.what != "parameter" or symbol.argument is None or symbol.node.data not in _PARAMETERS:
        return symbol
    node, block = symbol.argument
    try:
        if symbol.known is symbol:
            raise Mistake(node, f"the parameter {quote(symbol.name)} is given in terms of itself")
        if symbol.known is None:
            symbol.known = symbol
            try:
                found = block.expect(node, *_PARAMETERS[symbol.node.data])
                _check_argument(symbol, found, node)
            except RecursionError:
                raise Mistake(node, "parameters are passed on through too many instances") from None
            finally:
                symbol.known = None
            symbol.known = found
    except Mistake as mistake:
        mistake.file = mistake.file or block.file
        raise
    known: Symbol = symbol.known
    return known


def _check_argument(parameter: Symbol, given: Symbol, where: Node) -> None:
    wanted = parameter.node.children[0]
    if given.what == "event" and wanted.children[0] not in ("event", given.node.children[0].children[0]):
        raise Mistake(where, f"{quote(given.name)} is not declared {wanted.children[0]}, as the parameter is")
    if given.what in ("group", "automaton"):
        definition = parameter.block.scope.instantiates.block.expect(wanted, "definition")
        if given.instantiates is None or given.instantiates.node is not definition.node:
            raise Mistake(where, f"{quote(given.name)} is not an instance of {quote(definition.name)}")
