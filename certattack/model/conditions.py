"""Conditions: CIF's Boolean expressions over the locations and variables of a plant of any format."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

from lark import Lark, Token

from certattack.errors import ProblemError
from certattack.model.automaton import Automaton
from certattack.model.expressions import Expr, at, atoms, const, fold
from certattack.model.guarded import GuardedAutomaton
from certattack.model.names import as_name, printable, quote
from certattack.model.printing import show_expression, show_name
from certattack.model.syntax import EXPRESSIONS, Mistake, Node, parse_tree
from certattack.model.typecheck import (
    Step,
    Typed,
    calculate,
    choose,
    integer,
    predicate,
    run,
    typed,
    typed_variable,
)

__all__ = ["parse_condition", "show_expression"]

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_SEGMENT = re.compile(rf"{_QUOTED}|\w+")
_ESCAPE = re.compile(r"\\(u[0-9a-f]{4}|['\"\\bfnrt])")
_CONTROLS = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}
_MOST_COMPARED = 20_000


def parse_condition(text: str, plant: Sequence[Automaton]) -> Expr:
    """The meaning of a condition such as `M1.busy and tank.level > 3` for the plant's components.

    Raises:
        ProblemError: If it has a syntax error, a type error or a name that the plant lacks.
    """
    text = as_name(text)
    try:
        tree = parse_tree(_parser(), text, _parser().lex(text))
        condition: Expr = run(predicate(tree.children, _Plant(plant)))
    except Mistake as mistake:
        line = f"line {mistake.line}, " if "\n" in text.strip() else ""
        cause = f"in the condition, at {line}column {mistake.column}: {mistake.cause}"
        raise ProblemError(cause, mistake.remedy).about("damage", "when") from None
    return condition


@cache
def _parser() -> Lark:
    name = rf"NAME: /(?:{_QUOTED}|\$?[^\W\d]\w*)(?:\.(?:{_QUOTED}|\$?\w+))*/"
    return Lark(f"start: expr\n{name}\n{EXPRESSIONS}", parser="lalr", lexer="basic")


def _segments(name: str) -> list[str]:
    def unescaped(found: re.Match[str]) -> str:
        return chr(int(found[1][1:], 16)) if found[1][0] == "u" else _CONTROLS.get(found[1], found[1])

    return [_ESCAPE.sub(unescaped, s[1:-1]) if s[0] in "'\"" else s for s in _SEGMENT.findall(name)]


class _Plant:
    """The names that a condition may use."""

    def __init__(self, plant: Sequence[Automaton]) -> None:
        guarded = [part for part in plant if isinstance(part, GuardedAutomaton)]
        self.automata = {part.name: part for part in plant if getattr(part, "role", "") != "invariant"}
        self.namesakes = Counter(part.name for part in plant)
        self.variables = {v.name: typed_variable(v.name, v.values) for p in guarded for v in p.variables}
        self.definitions: dict[str, Expr] = {}
        for shared in {id(part.definitions): part.definitions for part in guarded}.values():
            self.definitions.update(shared)
        self.literals: dict[str, frozenset[str]] = {}
        for sort in {value.sort for value in self.variables.values()}:
            for literal in sort if isinstance(sort, frozenset) else ():
                known = self.literals.get(literal)
                self.literals[literal] = known.union(sort) if known else frozenset(sort)
        self._types: dict[Expr, Typed] = {}

    def typed(self, node: Node) -> Step:
        return typed(node, self)

    def spelling(self, name: Token) -> str:
        return ".".join(_segments(name))

    def automaton(self, name: Token) -> tuple[str, Sequence[str]] | None:
        found = self.automata.get(self.spelling(name))
        return (found.name, found.states) if found else None

    def value(self, name: Token) -> Step:
        yield from ()
        segments, whole = _segments(name), self.spelling(name)
        if whole in self.variables:
            return self.variables[whole]
        for cut in range(min(len(segments) - 1, 200), 0, -1):
            owner, location = ".".join(segments[:cut]), ".".join(segments[cut:])
            if owner in self.automata and self.namesakes[owner] > 1:
                raise Mistake(name, f"several components are named {quote(owner)}", "Give each its own name.")
            if owner in self.automata and location in self.automata[owner].states:
                return Typed(at(owner, location), "bool")
        if whole in self.definitions:
            return self._defined(name, self.definitions[whole])
        if whole in self.literals:
            return Typed(const(whole), self.literals[whole])
        if len(self.automata) == self.namesakes[next(iter(self.automata), "")] == 1 and any(
            whole in part.states for part in self.automata.values()
        ):
            return Typed(at(next(iter(self.automata)), whole), "bool")
        raise self._unknown(name, segments)

    def _defined(self, name: Token, expr: Expr) -> Typed:
        for leaf in atoms([expr]):
            if leaf.data[0] not in (self.variables if leaf.op == "var" else self.automata):
                raise Mistake(
                    name, f"{printable(name)} reads {quote(leaf.data[0])}, which is not in the plant"
                )
        return fold(expr, self._type, self._types)

    def _type(self, node: Expr, operands: list[Typed]) -> Typed:
        if node.op == "var":
            return self.variables[node.data[0]]
        if node.op == "const" and isinstance(value := node.data[0], str):
            return Typed(node, self.literals.get(value, frozenset([value])))
        if node.op == "const" and not isinstance(node.data[0], bool):
            return integer(node.data[0])
        if node.op == "if":
            return choose([(node.args[0], operands[1])], operands[2])
        if node.op in ("+", "-", "*", "div", "mod"):
            return calculate(node.op, *operands)
        return Typed(node, "bool")

    def _unknown(self, name: Token, segments: Sequence[str]) -> Mistake:
        whole, owner = ".".join(segments), ".".join(segments[:-1])
        if whole in self.automata:
            example = show_expression(at(whole, self.automata[whole].states[0]))
            return Mistake(name, f"{quote(whole)} is an automaton", f"Name one of its locations: {example}.")
        parts = [self.automata[owner]] if owner and owner in self.automata else list(self.automata.values())
        known = {f"{p.name}.{s}": (p.name, s) for p in parts for s in p.states[:_MOST_COMPARED] if s != "*"}
        names = [*self.variables, *self.definitions, *self.literals, *known][:_MOST_COMPARED]
        folded, wanted = {name.casefold(): name for name in names}, whole[:200].casefold()
        close = [key for key in folded if key.endswith(f".{wanted}")][:3]
        close = close or difflib.get_close_matches(wanted, folded, n=3)
        some = [n for n in names if n.startswith(f"{owner}.")] or names
        shown = [
            show_expression(at(*known[n])) if n in known else show_name(n)
            for n in [folded[key] for key in close] or some[:8]
        ]
        remedy = f"Did you mean {' or '.join(shown)}?" if close else f"Its names include {', '.join(shown)}."
        return Mistake(name, f"the plant has no location or variable {quote(whole)}", remedy if shown else "")
