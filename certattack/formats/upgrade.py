"""Reads the runs in a certificate's evidence, in any of its forms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from certattack.model.problem import Problem
from certattack.model.threat import Move


def run_in(problem: Problem, evidence: Mapping[str, Any], key: str) -> list[Move]:
    """The moves under `run`, `missed` or `stuck`, in evidence that the encodings have accepted."""
    if "wider" not in evidence:
        return [Move(event, event if event in problem.observable else None) for event in evidence[key]]
    if "factored" not in evidence:
        return [Move(*move) for move in evidence["wider"][key]]
    pairs = ((event, told if told in problem.observable else None) for event, told in evidence["wider"][key])
    return [
        Move(str(told if event is None else event), told, event is None)
        for event, told in pairs
        if event or told
    ]
