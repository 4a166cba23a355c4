"""The attacker file (JSON)."""

from __future__ import annotations

import json
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from certattack.errors import ProblemError
from certattack.formats.rules_file import DECISION_KEYS, block, decision_in, dump_rules, rules_from_dict
from certattack.formats.tables import Table, locate, parse_json
from certattack.formats.text import StrPath, in_file, read_text, write_file
from certattack.model.attacker import Attacker, Decision, Observation
from certattack.model.names import as_name, quote, suggest
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker, Rules
from certattack.runtime.memory import without_collector

FORMAT = 1
_STATE_KEYS = (*DECISION_KEYS, "next", "knowledge")
_text = json.JSONEncoder(ensure_ascii=False).encode


def load_attacker(path: StrPath, problem: Problem | None = None) -> AnyAttacker:
    """Read an attacker file; given a problem, check also that it is an attacker for that."""
    text = read_text(path)
    with in_file(path), without_collector():
        try:
            attacker = attacker_from_dict(parse_json(text))
            if problem:
                attacker.validate(problem)
        except ProblemError as error:
            error.line = locate(text, error)
            raise
    return attacker


def attacker_from_dict(data: Mapping[str, Any]) -> AnyAttacker:
    """An attacker from the data of an attacker file."""
    if isinstance(data, Mapping) and data.get("format", FORMAT) != FORMAT:
        Table(data, data, "the attacker file").require_format(2)
        return rules_from_dict(data)
    top = Table(data, ("format", "name", "comment", "observations", "initial", "states"), "the attacker file")
    top.require_format(FORMAT)
    top.require("initial", '"initial": "wait"')
    top.require("states", '"states": {"wait": {}}')
    written, rows = top.get("observations", dict, {}), top.get("states", dict, {})
    observations = {as_name(name): i for i, name in enumerate(written)}
    states = {as_name(name): i for i, name in enumerate(rows)}
    if len(states) < len(rows) or len(observations) < len(written):
        raise top.error("two states or observations differ only in how an accent is encoded", "Rename one.")

    def index(table: Table, value: object, key: str, known: dict[str, int], noun: str) -> int:
        if (name := table.name(value, key)) not in known:
            cause = f"`{key}` in {table.title} names the {noun} {quote(name)}, which is not defined"
            raise table.error(cause, suggest(name, known, f"{noun}s"), name)
        return known[name]

    decisions: dict[Decision, Decision] = {}
    chosen, knowledge, first = [], [], [0]
    observed: list[int] = []
    targets: list[int] = []
    for name, row in zip(states, rows.values(), strict=True):
        state = Table(row, _STATE_KEYS, f"the state {quote(name)}")
        decision = decision_in(state)
        chosen.append(decisions.setdefault(decision, decision))
        knowledge.append(tuple(state.names("knowledge") or ()))
        for seen, target in state.get("next", dict, {}).items():
            observed.append(index(state, seen, "next", observations, "observation"))
            targets.append(index(state, target, "next", states, "state"))
        first.append(len(targets))
    return Attacker(
        observations=tuple(map(_observation, observations, written.values())),
        observation_names=tuple(observations),
        states=tuple(states),
        decisions=tuple(chosen),
        first=tuple(first),
        observed=tuple(observed),
        targets=tuple(targets),
        initial=index(top, data["initial"], "initial", states, "state"),
        knowledge=tuple(knowledge) if any(knowledge) else None,
    )


def _observation(name: str, data: object) -> Observation:
    table = Table(data, ("event", "command", "inserted", "comment"), f"the observation {quote(name)}")
    event, inserted = table.data.get("event"), table.get("inserted", bool, False)
    if event is None and inserted:
        raise table.error(f"{table.title} is an insertion, but names no event", "Add `event`.", name)
    if event is None:
        table.require("command", '"command": ["a", "b"]')
    return Observation(
        None if event is None else table.name(event, "event"),
        frozenset(table.names("command") or ()),
        heard="command" in table,
        inserted=inserted,
    )


def _decision_text(decision: Decision) -> str:
    rest = {
        "disable": sorted(decision.disable),
        "insert": sorted(decision.insert),
        "rewrite": dict(decision.rewrite),
    }
    keys = {"enable": sorted(decision.enable)} | {key: value for key, value in rest.items() if value}
    return _text(keys)[1:-1] + ", "


def _observation_text(seen: Observation) -> str:
    command = {"command": sorted(seen.command)} if seen.heard else {}
    return _text({"event": seen.event, **command, **({"inserted": True} if seen.inserted else {})})


def dump_attacker(attacker: AnyAttacker) -> str:
    """The attacker file, one line for each observation and state; the same text on every run."""
    if isinstance(attacker, Rules):
        return dump_rules(attacker)
    states = list(map(_text, attacker.states))
    keys = [f"{_text(name)}: " for name in attacker.observation_names]
    moves = [keys[seen] + states[to] for seen, to in zip(attacker.observed, attacker.targets, strict=True)]
    decisions = {decision: _decision_text(decision) for decision in set(attacker.decisions)}
    heads = list(map(decisions.__getitem__, attacker.decisions))
    if attacker.knowledge:
        heads = [
            f'{head}"knowledge": {_text(k)}, ' for head, k in zip(heads, attacker.knowledge, strict=True)
        ]
    observations = (
        key + _observation_text(seen) for key, seen in zip(keys, attacker.observations, strict=True)
    )
    rows = (
        f'{name}: {{{head}"next": {{{", ".join(moves[low:high])}}}}}'
        for name, head, (low, high) in zip(states, heads, pairwise(attacker.first), strict=True)
    )
    return (
        f'{{\n  "format": {FORMAT},\n  "observations": {block(observations)},\n'
        f'  "initial": {states[attacker.initial]},\n  "states": {block(rows)}\n}}\n'
    )


def save_attacker(attacker: AnyAttacker, path: StrPath) -> None:
    """Write an attacker file atomically."""
    write_file(path, dump_attacker(attacker))
