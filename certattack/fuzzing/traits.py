"""What kind of problem a random one is, for the summary of a campaign."""

from __future__ import annotations

import numpy as np

from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import BOTTOM, TOP, Product
from certattack.fuzzing.oracles import Case

MIXED = "an event is damaging in one state and harmless in another"
_LONG_CHAIN = 6


def common(case: Case) -> dict[str, bool]:
    """Each trait, and whether the problem has it. All are measured, not taken from the generator."""
    table = case.product.table
    return {
        "attackable": case.synthesis.verdict == "attackable",
        "resilient": case.synthesis.verdict == "resilient",
        MIXED: bool(((table == TOP).any(axis=0) & (table == BOTTOM).any(axis=0)).any()),
        "resilient although some attack does damage": case.synthesis.twin is not None,
        "not normal": not case.problem.normal,
    }


def traits(case: Case) -> dict[str, bool]:
    """The traits of a plain problem."""
    problem, product, damage = case.problem, case.product, case.problem.damage
    chain = _longest_hidden_run(product)
    unseen = [observation for observation in product.observations if observation.event is None]
    supervisor_states = np.unique(product.graph.rows[:, product.damage.width :], axis=0)
    return {
        **common(case),
        "the attacker has to disable an event": any(d.disable for d in case.synthesis.attacker.decisions),
        "finite plant language": case.literal is not None,
        "hidden cycle": chain is None,
        "long hidden chain": (chain or 0) >= _LONG_CHAIN,
        "commands tell unseen events apart": len(unseen) > 1,
        "equal commands in different states": len(supervisor_states) > len(product.commands),
        "modular": len(problem.plant) + len(problem.supervisor) > 2,
        "supervisor moves on hidden events": product.supervisor.components is not product.supervisor.written,
        **{
            f"damage by {form.replace('_', ' ')}": bool(getattr(damage, form))
            for form in (
                "states",
                "strings",
                "automaton",
                "requirements",
                "forbidden",
                "uncontrollable_reach",
            )
        },
        **dict.fromkeys(sorted(case.traits), True),
    }


def _longest_hidden_run(product: Product) -> int | None:
    """The most hidden events in a row, or None if there is no end to them."""
    hidden = product.edges.label == HIDDEN
    source, target = product.edges.source[hidden], product.edges.target[hidden]
    for length in range(len(product) + 1):
        if not len(source):
            return length
        going_on = np.isin(target, source)
        if going_on.all():
            break
        source, target = source[going_on], target[going_on]
    return None
