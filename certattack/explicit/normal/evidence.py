"""What the searches on the product found, as the plain data of a certificate."""

from __future__ import annotations

from certattack.arena.base import truthful
from certattack.arena.engine import Data, written
from certattack.explicit.normal.invariant import Invariant
from certattack.explicit.normal.judge import Judged
from certattack.explicit.normal.runs import IDLE, named
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import Product
from certattack.model.attacker import Attacker


def judgement_data(product: Product, attacker: Attacker, judged: Judged) -> Data:
    """The evidence for a judgement."""
    evidence = evidence_data(product, run=judged.run, missed=judged.missed)
    if judged.invariant:
        evidence["listed"] = invariant_data(product, judged.invariant, attacker)
    return evidence


def evidence_data(product: Product, **strings: list[int] | None) -> Data:
    """The evidence that has no more than some strings."""
    problem = product.problem
    runs = {key: written(truthful(problem, e) for e in named(problem, s)) for key, s in strings.items() if s}
    return {**runs, "listed": {}}


def invariant_data(product: Product, invariant: Invariant, attacker: Attacker) -> Data:
    """An invariant, as the part `listed` of evidence. Its owners are states of `attacker`."""
    events = product.problem.events
    parents, arrivals = product.graph.tree
    steps = list(invariant.steps)
    seen = {label: i for i, label in enumerate(sorted({label for _, label, _ in steps} - {HIDDEN}))}
    observations = (product.observations[label] for label in seen)
    group, cells = invariant.grouped(len(product))
    data = {
        "states": {
            "from": parents.tolist(),
            "by": [events[event] for event in arrivals.tolist()],
        },
        "group": group.tolist(),
        "observations": [{"event": o.event, "command": sorted(o.command)} for o in observations],
        "knowledge": list(map(sorted, invariant.knowledge)),
        "steps": [[k, seen.get(label), k2] for k, label, k2 in steps],
        "cells": [
            [None if owner == IDLE else attacker.states[owner], k, states]
            for (owner, k), states in zip(invariant.cells, cells, strict=True)
        ],
    }
    return {"invariant": data}
