"""Put what the searches found into certificates, and explain verdicts by example."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from certattack.analysis.inputs import named
from certattack.certification.handover import Data, problem_data
from certattack.explicit.normal.game import Resilience
from certattack.explicit.normal.invariant import Invariant
from certattack.explicit.normal.judge import Finding
from certattack.explicit.normal.pursuit import cautious_attacker
from certattack.explicit.normal.runs import (
    IDLE,
    Strategy,
    labels_of,
    shortest_along,
    shortest_to,
    shortest_under,
)
from certattack.explicit.normal.trace import forcing_attacker, trace
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import BOTTOM, TOP, Product
from certattack.formats.certificate_file import fingerprint
from certattack.model.attacker import Attacker
from certattack.model.certificate import Certificate
from certattack.model.problem import Problem
from certattack.model.trace import Trace


def certificate_for(problem: Problem, evidence: Data, **claims: Any) -> Certificate:
    """A certificate that is tied to this very problem."""
    return Certificate(problem.name, fingerprint(problem_data(problem)), evidence=evidence, **claims)


def judgement_certificate(product: Product, attacker: Attacker, finding: Finding) -> Certificate:
    """The certificate for a finding. Its proof adds the attacker's fingerprint."""
    problem = product.problem
    evidence: Data = {
        key: named(problem, run) for key, run in (("run", finding.run), ("missed", finding.missed)) if run
    }
    if finding.invariant:
        evidence["invariant"] = invariant_data(product, finding.invariant, attacker)
    supremal = finding.missed is None if problem.normal and finding.judgement == "successful" else None
    return certificate_for(problem, evidence, judgement=finding.judgement, supremal=supremal)


def invariant_data(product: Product, invariant: Invariant, attacker: Attacker | None) -> Data:
    """An invariant for a certificate. Its owners are states of `attacker`, or without one decisions."""
    events = product.problem.events

    def owner(key: Hashable) -> object:
        if isinstance(key, frozenset):
            return [events[event] for event in sorted(key)]
        assert attacker is not None
        assert isinstance(key, int)
        return None if key == IDLE else attacker.states[key]

    parents, arrivals = product.graph.tree
    steps = list(invariant.steps)
    seen = {label: i for i, label in enumerate(sorted({step[2] for step in steps} - {HIDDEN}))}
    observations = (product.observations[label] for label in seen)
    group, cells = invariant.grouped(len(product))
    return {
        "states": {
            "from": parents.tolist(),
            "by": [events[event] for event in arrivals.tolist()],
            "group": group.tolist(),
        },
        "observations": [{"event": o.event, "command": sorted(o.command)} for o in observations],
        "knowledge": list(map(sorted, invariant.knowledge)),
        "steps": [[k, None if d is None else owner(d), seen.get(label), k2] for k, d, label, k2 in steps],
        "cells": [[owner(key), k, states] for (key, k), states in zip(invariant.cells, cells, strict=True)],
    }


def game_data(product: Product, resilience: Resilience) -> Data:
    """The evidence that no attacker wins the game."""
    return invariant_data(product, resilience.invariant, None) | {
        "ranks": list(map(list, resilience.ranks.items()))
    }


def hidden_attack(product: Product) -> tuple[Trace | None, Trace | None]:
    """For a resilient problem: a shortest damaging string, if any, and a run that exposes who tries it."""
    run = shortest_to(product, TOP)
    if run is None:
        return None, None
    if product.problem.normal:
        attacker = forcing_attacker(product, run)
        twin = shortest_along(product, labels_of(product, run), run[-1], BOTTOM)
    else:
        attacker = cautious_attacker(product, run)
        twin = shortest_under(
            Strategy(product, attacker), lambda move, passes: passes and move.target == BOTTOM
        )
    return trace(product, attacker, run), None if twin is None else trace(product, attacker, twin)
