"""Format 2 of the attacker file: variables, and rules that read and set them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

from certattack.formats.tables import Table
from certattack.model.attacker import Decision
from certattack.model.names import as_name, quote
from certattack.model.rules import Rules, Update, Variable, When

DECISION_KEYS = ("enable", "disable", "insert", "rewrite", "comment")
_KEYS = ("format", "name", "comment", "variables", "conditions", "decisions", "updates")
_text = json.JSONEncoder(ensure_ascii=False).encode


def rules_from_dict(data: Mapping[str, Any]) -> Rules:
    """An attacker from the data of a file of format 2."""
    top = Table(data, _KEYS, "the attacker file")
    top.require_format(2)
    top.require("decisions", '"decisions": [{"enable": ["a"]}]')
    named = Table(written := top.get("conditions", dict, {}), written, "`conditions`")
    decisions = (
        Table(row, ("when", *DECISION_KEYS), f"decision {number}")
        for number, row in enumerate(top.get("decisions", list, []), 1)
    )
    return Rules(
        variables={
            as_name(name): _variable(name, row) for name, row in top.get("variables", dict, {}).items()
        },
        conditions={
            as_name(name): [_when(case, f"a case of {quote(name)}") for case in named.get(name, list, [])]
            for name in written
        },
        decisions=[(_when(rule.get("when", dict, {}), rule.title), decision_in(rule)) for rule in decisions],
        updates=[_update(number, row) for number, row in enumerate(top.get("updates", list, []), 1)],
    )


def decision_in(table: Table) -> Decision:
    """The decision of a state or a rule."""
    enable, disable, insert = (frozenset(table.names(key) or ()) for key in ("enable", "disable", "insert"))
    rewrite = {
        as_name(event): None if told is None else table.name(told, "rewrite")
        for event, told in table.get("rewrite", dict, {}).items()
    }
    return Decision(enable, disable, insert, tuple(sorted(rewrite.items())))


def _variable(name: str, data: object) -> Variable:
    table = Table(data, ("values", "initial"), f"the variable {quote(name)}")
    table.require("values", '"values": ["low", "high"]')
    table.require("initial", '"initial": "low"')
    return Variable(
        tuple(dict.fromkeys(table.names("values") or ())), table.name(table.data["initial"], "initial")
    )


def _when(data: object, title: str) -> When:
    table = Table(data, data if isinstance(data, Mapping) else ("the names of variables",), title)
    return {
        as_name(name): wanted
        if isinstance(wanted, bool)
        else tuple(table.names_in(wanted if isinstance(wanted, list) else [wanted], name))
        for name, wanted in table.data.items()
    }


def _update(number: int, data: object) -> Update:
    table = Table(
        data, ("event", "inserted", "told", "command", "when", "set", "comment"), f"update {number}"
    )
    table.require("set", '"set": {"level": "high"}')
    event, told, inserted = (
        table.data.get("event"),
        table.data.get("told"),
        table.get("inserted", bool, False),
    )
    if event is None and inserted:
        raise table.error(
            f"{table.title} is about an insertion, but names no event", "Add `event`.", "inserted"
        )
    heard = Table(command := table.get("command", dict, {}), command, f"`command` in {table.title}")
    return Update(
        values={
            as_name(name): table.name(value, "set") for name, value in table.get("set", dict, {}).items()
        },
        label=(None if event is None else table.name(event, "event"), inserted) if "event" in table else None,
        told=None if told is None else table.name(told, "told"),
        command={as_name(event): heard.get(event, bool, False) for event in command},
        when=_when(table.get("when", dict, {}), table.title),
    )


def _when_data(when: When) -> dict[str, object]:
    return {name: w[0] if isinstance(w, tuple) and len(w) == 1 else w for name, w in when.items()}


def _rule_data(when: When, decision: Decision) -> dict[str, object]:
    sets = {key: sorted(getattr(decision, key)) for key in ("enable", "disable", "insert")}
    keys = {"when": _when_data(when), **sets, "rewrite": dict(decision.rewrite)}
    return {key: value for key, value in keys.items() if value}


def _update_data(update: Update) -> dict[str, object]:
    keys = {
        "inserted": update.label and update.label[1],
        "told": update.told,
        "when": _when_data(update.when),
        "command": dict(update.command),
    }
    given = {key: value for key, value in keys.items() if value or value == ""}
    return ({"event": update.label[0]} if update.label else {}) | given | {"set": dict(update.values)}


def dump_rules(rules: Rules) -> str:
    """The file, with one line for each variable, condition and rule."""
    parts = {
        "variables": block(f"{_text(name)}: {_text(vars(v))}" for name, v in rules.variables.items()),
        "conditions": block(
            f"{_text(name)}: {_text(list(map(_when_data, cases)))}"
            for name, cases in rules.conditions.items()
        ),
        "decisions": block((_text(_rule_data(*rule)) for rule in rules.decisions), "[]"),
        "updates": block((_text(_update_data(update)) for update in rules.updates), "[]"),
    }
    return '{\n  "format": 2' + "".join(f',\n  "{key}": {text}' for key, text in parts.items()) + "\n}\n"


def block(lines: Iterable[str], brackets: str = "{}") -> str:
    """An object or a list, one level down, with an entry on each line."""
    body = ",\n    ".join(lines)
    return f"{brackets[0]}\n    {body}\n  {brackets[1]}" if body else brackets
