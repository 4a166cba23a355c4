"""The values that an expression can take, told from its variables' ranges."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from certattack.model.expressions import OPERATORS, Expr, Value, apply, atoms, const, fold
from certattack.model.guarded import GuardedAutomaton

Domain = range | tuple[Value, ...]
BOOLEAN: Domain = (False, True)
MOST_TRIALS = 4096
"""The most valuations that are tried one by one."""


def conjuncts(condition: Expr) -> list[Expr]:
    """The parts that must all hold."""
    seen: dict[Expr, None] = {}
    stack = [condition]
    while stack:
        if (part := stack.pop()) not in seen:
            seen[part] = None
            stack += reversed(part.args) if part.op == "and" else ()
    return [part for part in seen if part.op != "and"]


def names_in(*expressions: Expr) -> list[str]:
    """The variables and automata that are read."""
    return list(dict.fromkeys(atom.data[0] for atom in atoms(expressions)))


class Domains:
    """Bounds that are safe, though not always tight.

    Attributes:
        named: Each variable's values, and each automaton's locations.
    """

    def __init__(self, parts: Sequence[GuardedAutomaton] = ()) -> None:
        self.named: dict[str, Domain] = {part.name: part.states for part in parts}
        self.named |= {variable.name: variable.values for part in parts for variable in part.variables}
        self._memo: dict[Expr, Domain] = {}

    def of(self, expression: Expr) -> Domain:
        """A range of integers, `BOOLEAN` itself, or literals."""
        return fold(expression, self._combine, self._memo)

    def within(self, value: Expr, allowed: Domain) -> list[Expr]:
        """The conditions, of those that can fail, for a value to be an allowed one."""
        possible = self.of(value)
        if isinstance(possible, range) and isinstance(allowed, range):
            low = [apply("<=", const(allowed[0]), value)] if possible[0] < allowed[0] else []
            return low + ([apply("<=", value, const(allowed[-1]))] if possible[-1] > allowed[-1] else [])
        kept = set(allowed)
        return [apply("not", apply("=", value, const(other))) for other in possible if other not in kept]

    def count(self, names: Iterable[str]) -> int:
        """How many valuations the names have."""
        return math.prod(len(self.named[name]) for name in names)

    def valuations(self, names: list[str]) -> Iterator[dict[str, Value]]:
        """Each way to give the names values."""
        return (dict(zip(names, row, strict=True)) for row in product(*map(self.named.__getitem__, names)))

    def _combine(self, node: Expr, parts: list[Domain]) -> Domain:
        if node.op == "const":
            (value,) = node.data
            if isinstance(value, str):
                return (value,)
            return BOOLEAN if isinstance(value, bool) else range(value, value + 1)
        if node.op == "var":
            values = self.named[node.data[0]]
            return BOOLEAN if values == BOOLEAN else values
        if node.op not in ("if", "+", "-", "*", "div", "mod"):
            return BOOLEAN
        a, b = parts[-2:]
        if not (isinstance(a, range) and isinstance(b, range)):
            return BOOLEAN if a is BOOLEAN else tuple(dict.fromkeys((*a, *b)))
        if node.op == "if":
            ends = [a[0], a[-1], b[0], b[-1]]
        elif node.op == "mod":
            most = max(-b[0], b[-1], 1) - 1
            ends = [max(min(a[0], 0), -most), min(max(a[-1], 0), most)]
        else:
            others = [b[0], b[-1], *(unit for unit in (-1, 1) if unit in b)]
            ends = [OPERATORS[node.op](x, y) for x in (a[0], a[-1]) for y in others]
        return range(min(ends), max(ends) + 1)


class TightDomains(Domains):
    """Bounds that also know a minimum, a maximum, and a choice that the ranges settle.

    They tell whether a divisor can be zero. The guards that a reader adds, and so a problem's fingerprint,
    rest on the looser ones.
    """

    def __init__(self, loose: Domains) -> None:
        super().__init__()
        self.named = loose.named

    def settled(self, choice: Expr) -> Expr | None:
        """The branch of an `if` that is always taken, if the ranges of two compared numbers tell."""
        test, then, otherwise = choice.args
        if test.op not in ("<", "<=", "="):
            return None
        a, b = map(self.of, test.args)
        if not (isinstance(a, range) and isinstance(b, range)):
            return None
        if test.op == "=":
            return otherwise if a[-1] < b[0] or b[-1] < a[0] else None
        holds = OPERATORS[test.op]
        return then if holds(a[-1], b[0]) else None if holds(a[0], b[-1]) else otherwise

    def _combine(self, node: Expr, parts: list[Domain]) -> Domain:
        if node.op == "if":
            if branch := self.settled(node):
                return self.of(branch)
            test, branches, (a, b) = node.args[0], node.args[1:], parts[1:]
            extreme = test.op in ("<", "<=") and test.args in (branches, branches[::-1])
            if extreme and isinstance(a, range) and isinstance(b, range):
                pick = min if test.args == branches else max
                return range(pick(a[0], b[0]), pick(a[-1], b[-1]) + 1)
        return super()._combine(node, parts)
