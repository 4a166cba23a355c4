"""False claims with the most plausible evidence that can be made up. The encodings must refuse them all."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from certattack.analysis.results import Certification
from certattack.certification.handover import Data
from certattack.explicit.normal.evidence import evidence_data, invariant_data
from certattack.explicit.normal.invariant import EMPTY, Invariant
from certattack.explicit.normal.runs import IDLE, shortest_to
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import TOP, Product
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate

Forgery = tuple[str, Certificate]
_EVERYTHING = 1


def of_verdict(product: Product, attackable: bool) -> Iterator[Forgery]:
    """Certificates for the opposite verdict."""
    problem = product.problem
    evidence: Data
    if attackable and problem.normal:
        evidence = {"listed": _omniscient(product, IDLE_ATTACKER)}
        yield (
            "resilient, by made-up knowledge",
            Certificate(problem.name, "", verdict="resilient", evidence=evidence),
        )
    elif problem.normal and (run := shortest_to(product, TOP)):
        evidence = evidence_data(product, run=run)
        yield (
            "an attack pair that has a twin",
            Certificate(problem.name, "", verdict="attackable", evidence=evidence),
        )


def of_judgement(product: Product, truth: Certification) -> Iterator[Forgery]:
    """Certificates that flatter an attacker, or belittle it."""
    true, attacker = truth.certificate, truth.attacker
    evidence: Data
    if truth.judgement != "harmless":
        owners = [IDLE, *range(len(attacker.states))]
        for name, invariant in (
            ("too large", Invariant({(owner, EMPTY): list(range(len(product))) for owner in owners})),
            ("too small", Invariant({(attacker.initial, EMPTY): [0]})),
        ):
            evidence = {"listed": invariant_data(product, invariant, attacker)}
            yield (
                f"harmless, by an invariant that is {name}",
                replace(true, judgement="harmless", supremal=None, evidence=evidence),
            )
    if truth.supremal is False:
        yield "supremal, by its own invariant", replace(true, supremal=True)
    if truth.judgement != "exposed" and (run := shortest_to(product, TOP)):
        evidence = evidence_data(product, run=run)
        yield (
            "exposed, by a damaging run",
            replace(true, judgement="exposed", supremal=None, evidence=evidence),
        )


def _omniscient(product: Product, attacker: Attacker) -> Data:
    """An invariant in which every state is held possible at all times."""
    states = list(range(len(product)))
    invariant = Invariant(
        {(owner, _EVERYTHING): states for owner in (IDLE, attacker.initial)}, _sets(product), _steps(product)
    )
    return invariant_data(product, invariant, attacker)


def _sets(product: Product) -> list[frozenset[int]]:
    return [frozenset(), frozenset(range(len(product)))]


def _steps(product: Product) -> list[tuple[int | None, None, int, int]]:
    later = [(_EVERYTHING, None, label, _EVERYTHING) for label in range(len(product.observations))]
    return [(None, None, HIDDEN, _EVERYTHING), *later]
