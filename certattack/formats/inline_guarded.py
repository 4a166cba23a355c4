"""Guarded components inline in a problem file: the form in which certattack writes them.

An expression is a constant, or a list of an operator and its operands: `["<", ["var", "level"], 3]`.
Parts that are shared or nest deeply stand once in the table's `terms`, and `["term", 0]` is the first.
"""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable
from typing import Any, get_args

from certattack.formats import inline
from certattack.formats.tables import Table, toml_string
from certattack.model.automaton import Automaton, Kind
from certattack.model.expressions import OPERATORS, TRUE, Expr, Value, apply, at, const, postorder, var
from certattack.model.guarded import Edge, GuardedAutomaton, Role, Variable, expressions_of
from certattack.model.names import as_name

_OWN_KEYS = (
    "edges",
    "variables",
    "invariant",
    "marking",
    "initially",
    "definitions",
    "terms",
    "role",
    "kind",
)
KEYS = (*(key for key in inline.KEYS if key != "transitions"), *_OWN_KEYS)
_DEEPEST_WRITTEN, _DEEPEST_READ = 8, 100
_OPERANDS = {"not": 1, "if": 3, "and": None, "or": None}
_LARGEST = 1 << 63


class Terms:
    """Reads the expressions of one table."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.terms: list[Expr] = []
        for term in table.get("terms", list, []):
            self.terms.append(self.read(term, "terms"))

    def read(self, value: object, key: str, depth: int = 0) -> Expr:
        """The expression found under `key`."""
        match value:
            case bool() | int() | str():
                return const(_constant(value))
            case ["const", bool() | int() | str() as constant]:
                return const(_constant(constant))
            case ["var", str(name)]:
                return var(as_name(name))
            case ["at", str(name), str(location)]:
                return at(as_name(name), as_name(location))
            case ["term", int(number)] if 0 <= number < len(self.terms):
                return self.terms[number]
            case [str(op), *rest] if op in OPERATORS and depth < _DEEPEST_READ:
                args = [self.read(operand, key, depth + 1) for operand in rest]
                if _OPERANDS.get(op, 2) in (None, len(args)) and _constants_fit(op, args):
                    return apply(op, *args)
        found = json.dumps(value, default=str)[:60]
        raise self.table.error(
            f"`{key}` in {self.table.title} has {found}, which is no expression",
            'Write an operator and its operands, as in ["<", ["var", "level"], 3], or model it in CIF.',
            key,
        )


def _constant(value: Value) -> Value:
    return as_name(value) if isinstance(value, str) else value


def _constants(items: list[Any]) -> tuple[Value, ...]:
    """The items, each once; none unless all are constants."""
    fit = all(isinstance(item, int | str) for item in items)
    return tuple(dict.fromkeys(map(_constant, items))) if fit else ()


def _constants_fit(op: str, args: list[Expr]) -> bool:
    """Whether the constant operands can be folded."""
    values = [arg.data[0] for arg in args[: 1 if op == "if" else None] if arg.op == "const"]
    if op in _OPERANDS:
        return all(isinstance(value, bool) for value in values)
    return op == "=" or all(type(value) is int and abs(value) < _LARGEST for value in values)


def read(table: Table, default_name: str) -> Automaton:
    """The guarded component in a table."""
    terms = Terms(table)
    edges = [_edge(table, terms, item) for item in table.get("edges", list, [])]
    data = {key: value for key, value in table.data.items() if key in inline.KEYS}
    data["transitions"] = [[edge.source, edge.event, edge.target] for edge in edges]
    plain = inline.read(Table(data, inline.KEYS, table.title, table.header, table.index), default_name)
    return GuardedAutomaton(
        plain.initial,
        edges,
        variables=[_variable(table, *item) for item in table.get("variables", dict, {}).items()],
        invariant=terms.read(table.data.get("invariant", True), "invariant"),
        marking=terms.read(table.data.get("marking", True), "marking"),
        initially=terms.read(table.data.get("initially", True), "initially"),
        definitions={
            as_name(name): terms.read(value, "definitions")
            for name, value in table.get("definitions", dict, {}).items()
        },
        role=_choice(table, "role", Role) or "automaton",
        kind=_choice(table, "kind", Kind),
        **{key: getattr(plain, key) for key in ("name", "states", "alphabet", "marked", "forbidden")},
    )


def _choice(table: Table, key: str, choices: object) -> Any:
    if key in table and table.data[key] not in get_args(choices):
        raise table.error(
            f"`{key}` in {table.title} is not known", f"Choose one of {', '.join(get_args(choices))}.", key
        )
    return table.data.get(key)


def _edge(table: Table, terms: Terms, item: object) -> Edge:
    if not isinstance(item, list) or len(item) < 3 or not all(map(_is_update, item[4:])):
        raise table.error(
            f"an edge in {table.title} is malformed",
            "Write [source, event, target, guard, [variable, value], ...]; the first three suffice.",
            "edges",
        )
    source, event, target = table.names_in(item[:3], "edges")
    updates = tuple((as_name(name), terms.read(value, "edges")) for name, value in item[4:])
    return Edge(source, event, target, terms.read(item[3], "edges") if item[3:] else TRUE, updates)


def _is_update(item: object) -> bool:
    return isinstance(item, list) and len(item) == 2 and isinstance(item[0], str)


def _variable(table: Table, name: str, item: object) -> Variable:
    match item:
        case {"initial": given, **rest} if len(rest) == 1:
            initial = _constants(given if isinstance(given, list) else [given])
            match rest:
                case {"range": [int(low), int(high)]} if initial:
                    return Variable(as_name(name), range(low, high + 1), initial)
                case {"values": list(listed)} if initial and (values := _constants(listed)):
                    return Variable(as_name(name), values, initial)
    raise table.error(
        f"the variable {toml_string(name)} in {table.title} is malformed",
        'Write { range = [0, 5], initial = 0 } or { values = ["red", "green"], initial = "red" }.',
        name,
    )


def _literal(value: Value) -> str:
    return toml_string(value) if isinstance(value, str) else json.dumps(value)


def _spell(roots: Iterable[Expr]) -> tuple[dict[Expr, str], list[str]]:
    """The text of each part, and the lines of `terms` that those texts refer to."""
    nodes = postorder(roots := list(roots))
    uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
    text: dict[Expr, str] = {}
    depth: dict[Expr, int] = {}
    terms: list[str] = []
    for node in nodes:
        items = [*map(_literal, node.data), *(text[arg] for arg in node.args)]
        text[node] = items[0] if node.op == "const" else f"[{', '.join([toml_string(node.op), *items])}]"
        depth[node] = max((depth[arg] + 1 for arg in node.args), default=0)
        if depth[node] >= _DEEPEST_WRITTEN or (node.args and uses[node] > 1 and len(text[node]) > 60):
            terms.append(f"  {text[node]},")
            text[node], depth[node] = f'["term", {len(terms) - 1}]', 0
    return text, ["terms = [", *terms, "]"] if terms else []


def dump_condition(key: str, condition: Expr) -> list[str]:
    """The lines of a lone expression. It is always a list, since text there would be a condition in CIF."""
    text, terms = _spell([condition])
    spelt = f'["const", {text[condition]}]' if condition.op == "const" else text[condition]
    return [f"{key} = {spelt}", *terms]


def dump_table(part: GuardedAutomaton, header: str) -> list[str]:
    """The lines of one component's table; `header` comes with its brackets."""
    text, terms = _spell([*expressions_of(part), part.marking, part.initially, *part.definitions.values()])
    plain = inline.dump_table(part, header)
    lines = plain[: plain.index("transitions = [")]
    lines += [f"kind = {toml_string(part.kind)}"] if part.kind else []
    if part.role != "automaton":
        lines.append(f"role = {toml_string(part.role)}")
    for variable in part.variables:
        values = variable.values
        if isinstance(values, range) and values.step == 1:
            held = f"range = [{values.start}, {values.stop - 1}]"
        else:
            held = f"values = [{', '.join(map(_literal, values))}]"
        starts = ", ".join(map(_literal, variable.initial))
        initial = starts if len(variable.initial) == 1 else f"[{starts}]"
        lines.append(f"variables.{toml_string(variable.name)} = {{ {held}, initial = {initial} }}")
    lines += [f"definitions.{toml_string(name)} = {text[e]}" for name, e in part.definitions.items()]
    conditions = {"invariant": part.invariant, "marking": part.marking, "initially": part.initially}
    lines += [f"{key} = {text[holds]}" for key, holds in conditions.items() if holds is not TRUE]
    lines.append("edges = [")
    for edge in part.edges:
        items = list(map(toml_string, (edge.source, edge.event, edge.target)))
        if edge.guard is not TRUE or edge.updates:
            items.append(text[edge.guard])
        items += [f"[{toml_string(name)}, {text[value]}]" for name, value in edge.updates]
        lines.append(f"  [{', '.join(items)}],")
    return [*lines, "]", *terms]
