"""Translates the evidence of formats 1 and 2. Like all evidence, the result is only a hint."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import msgspec

from certattack.errors import FormatError
from certattack.model.names import printable
from certattack.model.problem import Problem

Data = dict[str, Any]
Commands = Callable[[Sequence[tuple[int, str]]], list[frozenset[str]]]
"""The command in the initial state, and in each state that an event leads to from an earlier one."""
_Index = Annotated[int, msgspec.Meta(ge=0)]
_Step = tuple[_Index | None, list[str] | None, _Index | None, _Index]


class _States(msgspec.Struct, forbid_unknown_fields=True):
    parents: list[_Index] = msgspec.field(name="from")
    by: list[str]
    group: list[_Index]


class _Label(msgspec.Struct, forbid_unknown_fields=True):
    event: str | None
    command: list[str]


class _Game(msgspec.Struct, forbid_unknown_fields=True):
    """Much of it is used up or dropped here, where the encodings could not find it malformed."""

    states: _States
    observations: list[_Label]
    knowledge: list[list[_Index]]
    steps: list[_Step]
    cells: list[tuple[list[str], _Index, list[_Index]]]
    ranks: list[tuple[_Index, _Index]]


class _Old(msgspec.Struct, forbid_unknown_fields=True):
    """What is only moved is left to the encodings to parse."""

    run: list[str] | None = None
    missed: list[str] | None = None
    attacker: Data | None = None
    invariant: Data | None = None
    game: _Game | None = None
    factored: Data | None = None
    wider: Data | None = None


def is_old(evidence: Mapping[str, Any]) -> bool:
    """Whether evidence needs translating. A `Certificate` has no format, so its shape tells."""
    if not evidence.keys() <= set(_Old.__struct_fields__):
        return False
    if "factored" not in evidence:
        return True
    run = evidence.get("run")
    return "wider" in evidence or (isinstance(run, list | tuple) and any(isinstance(e, str) for e in run))


def upgraded(problem: Problem, evidence: Mapping[str, Any], commands: Commands) -> Data:
    """Old evidence in today's form. Raises `FormatError` if it is malformed."""
    try:
        return _upgraded(problem, msgspec.convert(evidence, _Old), commands)
    except KeyError as error:
        raise FormatError(f"the evidence is malformed: it lacks {printable(str(error))}") from None
    except (msgspec.ValidationError, IndexError, TypeError, ValueError) as error:
        raise FormatError(f"the evidence is malformed: {printable(str(error))}") from None


def _upgraded(problem: Problem, old: _Old, commands: Commands) -> Data:
    strings, wider = {"run": old.run, "missed": old.missed}, dict(old.wider or {})
    new: Data = {key: [_truthful(problem, e) for e in s] for key, s in strings.items() if s is not None}
    if old.attacker is not None:
        new["attacker"] = old.attacker
    if old.factored is not None:
        if "run" in wider:
            new["run"], wider["drifts"] = _shadowed(problem, wider.pop("run"))
        return new | {"factored": old.factored | wider}
    if old.wider is not None:
        new |= {"run": wider.pop("run", []), "stuck": wider.pop("stuck", [])}
    listed = _with_states(wider)
    if old.invariant is not None:
        listed["invariant"] = _invariant(old.invariant)
    if old.game is not None:
        listed["game"] = _game(problem, old.game, commands)
    return new | {"listed": listed}


def _shadowed(problem: Problem, pairs: Any) -> tuple[list[Any], list[list[str]]]:
    """Pairs (real event, the shadow's) as moves, and before each move the shadow's own hidden events."""
    moves, drifts = [], [list[str]()]
    for event, told in msgspec.convert(pairs, list[tuple[str | None, str | None]]):
        if event is None and told is not None and told not in problem.observable:
            drifts[-1].append(told)
        else:
            moves.append([told if event is None else event, told, event is None])
            drifts.append([])
    return moves, drifts[:-1]


def _with_states(wider: Data) -> Data:
    """The parts under `wider`, each with the list of states that they shared."""
    arrivals = wider.pop("states", [])
    states = {"from": [parent for parent, _ in arrivals], "by": [move for _, move in arrivals]}
    for old, new in (("reached", "invariant"), ("trap", "trap")):
        if old in wider:
            wider[new] = {"states": states, "cells": [[owner, 0, [state]] for state, owner in wider.pop(old)]}
    if wider.get("game") is not None:
        wider["game"] = {**wider["game"], "states": states}
    return wider


def _invariant(old: Data) -> Data:
    states = {**old["states"]}
    group = states.pop("group")
    steps = [[k, seen, after] for k, _, seen, after in msgspec.convert(old["steps"], list[_Step])]
    return old | {"states": states, "group": group, "steps": steps}


def _game(problem: Problem, old: _Game, commands: Commands) -> Data:
    """Ranked states are doomed. The events that a cell allows become its permits.

    Those depend on the command, so a cell is split by it. One that knows of a doomed state is not needed.
    """
    states, group, members = old.states, old.states.group, defaultdict(list)
    for state, name in enumerate(group):
        members[name].append(state)
    doomed = dict.fromkeys(state for state, _ in sorted(old.ranks, key=lambda row: row[1]))
    command = commands(list(zip(states.parents, states.by, strict=True)))
    cells = []
    for allowed, k, leaders in old.cells:
        by_command = defaultdict(list)
        for state in (state for leader in leaders for state in members[group[leader]]):
            by_command[command[state]].append(state)
        for issued, alike in by_command.items() if doomed.keys().isdisjoint(old.knowledge[k]) else ():
            permits = [
                [_truthful(problem, e), forced] for e in allowed for forced in {False, e not in issued}
            ]
            cells.append([permits, k, 0, alike])
    return {
        "states": {"from": states.parents, "by": states.by},
        "knowledge": old.knowledge,
        "doomed": list(doomed),
        "lost": [],
        "cells": cells,
    }


def _truthful(problem: Problem, event: str) -> list[object]:
    return [event, event if event in problem.observable else None, False]
