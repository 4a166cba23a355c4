"""Problems come as plain data. These are the few things that every claim needs of it."""

from __future__ import annotations

import json
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeVar

Data = Mapping[str, Any]
T = TypeVar("T", bound=Hashable)


def closure(start: Iterable[T], successors: Callable[[T], Iterable[T]]) -> list[T]:
    """Everything reachable from `start`, breadth-first."""
    found = list(dict.fromkeys(start))
    seen = set(found)
    for item in found:
        for successor in successors(item):
            if successor not in seen:
                seen.add(successor)
                found.append(successor)
    return found


def alphabet(component: Data, default: Iterable[str] | None = None) -> frozenset[str]:
    """The declared alphabet; failing that `default`; failing that the events used."""
    if component["alphabet"] is not None:
        return frozenset(component["alphabet"])
    return frozenset(default if default is not None else (event for _, event, _ in component["transitions"]))


def events_of(problem: Data) -> list[str]:
    """Σ, sorted."""
    return sorted({event for part in problem["plant"] for event in alphabet(part)})


def threat_of(problem: Data) -> Data:
    """What the attacker hears and forges, and its goal. The paper's attacker is the default."""
    paper = {"hears_commands": True, "erases": (), "replaces": (), "inserts": (), "goal": "covert"}
    threat: Data = problem.get("wider", paper)
    return threat


def show(value: object) -> str:
    """Users' names as ASCII on one line, so that they stay text inside a comment."""
    return json.dumps(value)
