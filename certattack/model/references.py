"""What can be told about guards without running them: names exist and are unambiguous, and types fit.

`model.stepping` says what a name refers to: a table's own components and variables, or else the plant's.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from certattack.errors import ProblemError
from certattack.model.automaton import Automaton
from certattack.model.expressions import Expr, fold
from certattack.model.guarded import MOST_VALUES, GuardedAutomaton, Variable, expressions_of
from certattack.model.names import quote, suggest

Types = frozenset[type]
_BOOL, _INT = frozenset[type]({bool}), frozenset[type]({int})
_WORDS = {bool: "true or false", int: "a number", str: "a literal"}


class Scope:
    """The names that the components of one table can read."""

    def __init__(self, table: str, parts: Sequence[Automaton], plant: Scope | None = None) -> None:
        self.table, self.parts = table, parts
        self.own: dict[str, list[Automaton | Variable]] = {}
        for part in parts:
            self.own.setdefault(part.name, []).append(part)
            for variable in part.variables if isinstance(part, GuardedAutomaton) else ():
                self.own.setdefault(variable.name, []).append(variable)
        self.visible: dict[str, list[Automaton | Variable]] = (plant.visible if plant else {}) | self.own
        self._types: dict[Expr, Types] = {}
        self._locations: dict[str, frozenset[str]] = {}

    def check(self, *, marking: bool, shared: bool = False) -> None:
        """Refuse a component that reads or updates what it cannot; `marking` is checked only if it counts.

        If `shared`, it may update the plant's variables, as a specification may.
        """
        for index, part in enumerate(self.parts):
            if isinstance(part, GuardedAutomaton):
                try:
                    self._check_part(part, marking, shared)
                except ProblemError as error:
                    title = f"the {self.table.replace('.', ' ')} {quote(part.name)}"
                    error.cause = f"{title} {error.cause}"
                    raise error.about(self.table, *error.words, index=index) from None

    def require_condition(self, condition: Expr) -> None:
        """Refuse what is no condition on these names. The error's cause lacks its subject."""
        _require(self._types_of(condition), _BOOL, "as a condition")

    def _check_part(self, part: GuardedAutomaton, marking: bool, shared: bool) -> None:
        for variable in part.variables:
            self._check_variable(variable)
        for expression in expressions_of(part):
            self._types_of(expression)
        for condition in (part.invariant, part.initially, *(edge.guard for edge in part.edges)):
            self.require_condition(condition)
        if marking:
            self.require_condition(part.marking)
        for edge in part.edges:
            for name, value in edge.updates:
                self._check_update(name, value, shared)

    def _check_variable(self, variable: Variable) -> None:
        name = quote(variable.name)
        if len(self.own[variable.name]) > 1:
            raise ProblemError(
                f"declares the variable {name}, and another variable or component has that name",
                "Rename one, or name the file only once.",
            )
        if variable.values[MOST_VALUES:]:
            raise ProblemError(
                f"gives {name} more than {MOST_VALUES:,} values", "Narrow its range, or split the variable."
            )
        if any(value not in variable.values for value in variable.initial):
            raise ProblemError(f"starts {name} outside its range", "Correct the initial value or the range.")

    def _check_update(self, name: str, value: Expr, shared: bool) -> None:
        variable = self.visible.get(name, [None])[0]
        if not isinstance(variable, Variable):
            raise self._unknown("updates", "variable", name, Variable)
        if name not in self.own and not shared:
            raise ProblemError(
                f"updates {quote(name)}, which is a variable of the plant",
                "It may read the plant's variables, and update only its own. "
                "Move the update to a plant component.",
            )
        if not self._types_of(value) & _held(variable):
            _require(self._types_of(value), _held(variable), f"as the value of {quote(name)}")

    def _types_of(self, root: Expr) -> Types:
        return fold(root, self._combine, self._types)

    def _combine(self, node: Expr, operands: list[Types]) -> Types:
        if node.op == "const":
            return frozenset({type(node.data[0])})
        if node.op in ("var", "at"):
            return self._read(node)
        if node.op == "if":
            _require(operands[0], _BOOL, "as a condition")
            return operands[1] | operands[2]
        if node.op != "=":
            for operand in operands:
                _require(operand, _BOOL if node.op in ("not", "and", "or") else _INT, f"with `{node.op}`")
        return _BOOL if node.op in ("not", "and", "or", "=", "<", "<=") else _INT

    def _read(self, node: Expr) -> Types:
        name = node.data[0]
        meant, *others = self.visible.get(name, [None])
        if others:
            raise ProblemError(
                f"reads {quote(name)}, which is ambiguous: {len(others) + 1} components have that name",
                "Give each component its own `name`.",
            )
        if node.op == "var":
            if not isinstance(meant, Variable):
                raise self._unknown("reads", "variable", name, Variable)
            return _held(meant)
        if not isinstance(meant, Automaton):
            raise self._unknown("reads", "automaton", name, Automaton)
        if name not in self._locations:
            self._locations[name] = frozenset(meant.states)
        if node.data[1] not in self._locations[name]:
            raise ProblemError(
                f"reads the location {quote(node.data[1])}, which {quote(name)} does not have",
                suggest(node.data[1], meant.states, "locations"),
            )
        return _BOOL

    def _unknown(self, verb: str, noun: str, name: str, kind: type) -> ProblemError:
        known = [other for other, (first, *_) in self.visible.items() if isinstance(first, kind)]
        where = "the plant" if self.table == "plant" else f"[{self.table}] or the plant"
        return ProblemError(
            f"{verb} {quote(name)}, which is no {noun} of {where}",
            f"{suggest(name, known, 'names')} If its file has it, add it to `select`.",
        )


def _held(variable: Variable) -> Types:
    return _INT if isinstance(variable.values, range) else frozenset(map(type, variable.values))


def _require(found: Types, wanted: Types, use: str) -> None:
    if not found <= wanted:
        raise ProblemError(f"uses {_words(found - wanted)} {use}", f"That takes {_words(wanted)}.")


def _words(types: Iterable[type]) -> str:
    return " or ".join(sorted(_WORDS.get(kind, kind.__name__) for kind in types))
