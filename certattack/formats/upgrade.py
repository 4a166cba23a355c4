"""Translates the evidence of formats 1 and 2. Like all evidence, the result is only a hint."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import msgspec

from certattack.errors import FormatError
from certattack.model.names import printable
from certattack.model.problem import Problem

Data = dict[str, Any]


class _Old(msgspec.Struct, forbid_unknown_fields=True):
    """The parts that are only moved are left to the encodings to parse."""

    run: list[str] | None = None
    missed: list[str] | None = None
    attacker: Data | None = None
    invariant: Data | None = None
    game: Data | None = None
    factored: Data | None = None
    wider: Data | None = None


def is_old(evidence: Mapping[str, Any]) -> bool:
    """Whether evidence needs translating. A `Certificate` has no format, so its shape tells."""
    if "factored" not in evidence:
        return "listed" not in evidence
    run = evidence.get("run")
    return "wider" in evidence or (isinstance(run, list | tuple) and any(isinstance(e, str) for e in run))


def upgraded(problem: Problem, evidence: Mapping[str, Any]) -> Data:
    """Old evidence in today's form. Raises `FormatError` if it is malformed."""
    try:
        return _upgraded(problem, msgspec.convert(evidence, _Old))
    except (msgspec.ValidationError, UnicodeError) as error:
        raise FormatError(f"the evidence is malformed: {printable(str(error))}") from None


def _upgraded(problem: Problem, old: _Old) -> Data:
    strings, wider = _present(run=old.run, missed=old.missed), dict(old.wider or {})
    new = {key: [_truthful(problem, event) for event in string] for key, string in strings.items()}
    new |= _present(attacker=old.attacker)
    if old.factored is None:
        new |= {key: wider.pop(key) for key in ("run", "stuck") if key in wider}
        return new | {"listed": wider | _present(invariant=old.invariant, ranked=old.game)}
    if "run" in wider:
        pairs = msgspec.convert(wider.pop("run"), list[tuple[str | None, str | None]])
        new["run"], wider["drifts"] = _shadowed(problem, pairs)
    return new | {"factored": old.factored | wider}


def _shadowed(problem: Problem, pairs: list[tuple[str | None, str | None]]) -> tuple[Any, list[list[str]]]:
    """Pairs (real event, the shadow's) as moves, and before each move the shadow's own hidden events."""
    moves, drifts = [], [list[str]()]
    for event, told in pairs:
        if event is None and told is not None and told not in problem.observable:
            drifts[-1].append(told)
        else:
            moves.append([told if event is None else event, told, event is None])
            drifts.append([])
    return moves, drifts[:-1]


def _truthful(problem: Problem, event: str) -> list[object]:
    return [event, event if event in problem.observable else None, False]


def _present(**parts: Any) -> Data:
    return {key: part for key, part in parts.items() if part is not None}
