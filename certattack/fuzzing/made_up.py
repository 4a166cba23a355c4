"""False claims with the most plausible evidence that can be made up. The encodings must refuse them all."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

from certattack.analysis.proved import proved
from certattack.analysis.results import Certification
from certattack.arena.base import DAMAGE, DETECTED, SILENT, Edge
from certattack.certification.handover import Data, attacker_data
from certattack.certification.prove import Prover
from certattack.errors import RefutedError
from certattack.explicit.arena import Listed
from certattack.explicit.normal.evidence import evidence_data, invariant_data
from certattack.explicit.normal.invariant import EMPTY, Invariant
from certattack.explicit.normal.runs import IDLE, shortest_to
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import TOP, Product
from certattack.fuzzing.oracles import Case, Discord
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate
from certattack.model.threat import Move

Forgery = tuple[str, Certificate]
Lie = Callable[[Edge], Edge | None]
_EVERYTHING = 1
_LIES: dict[str, Lie] = {
    "no damage": lambda edge: None if edge.target == DAMAGE else edge,
    "no detection": lambda edge: None if edge.target == DETECTED else edge,
    "detection for damage": lambda edge: edge._replace(target=DETECTED) if edge.target == DAMAGE else edge,
    "damage for detection": lambda edge: edge._replace(target=DAMAGE) if edge.target == DETECTED else edge,
    "detection here and there": lambda edge: (
        edge._replace(target=DETECTED) if edge.target in (2, 5) else edge
    ),
    "nothing forced": lambda edge: None if edge.forced else edge,
    "no insertions": lambda edge: None if edge.move.inserted else edge,
    "all observations alike": lambda edge: edge if edge.label == SILENT else edge._replace(label=0),
}


def false_claims(case: Case) -> None:
    """The encodings refuse false claims with evidence that is made up."""
    judged = list({(judged.judgement, judged.supremal): judged for judged in case.judged}.values())
    if not case.problem.normal:
        _by_lies(case, judged)
        return
    for forgery in of_verdict(case.engine.product, case.synthesis.witness is not None):
        _refuse(case, None, *forgery)
    for truth in judged:
        for forgery in of_judgement(case.engine.product, truth):
            _refuse(case, truth.attacker, *forgery)


def _refuse(case: Case, attacker: Attacker | None, claim: str, certificate: Certificate) -> None:
    with contextlib.suppress(RefutedError):
        Prover().prove_certificate(case.problem, attacker_data(attacker) if attacker else None, certificate)
        raise Discord(f"the encodings accepted a false claim: {claim}")
    case.forgeries += 1


class _Lying(Listed):
    """An arena with some edges changed or left out. What an engine finds in it is right but for those."""

    def __init__(self, honest: Listed, lie: Lie) -> None:
        super().__init__(honest.problem, honest.loop)
        self._lie = lie

    def _make(self, state: int, move: Move) -> Edge | None:
        edge = super()._make(state, move)
        return edge and self._lie(edge)


def _by_lies(case: Case, judged: list[Certification]) -> None:
    for name, lie in _LIES.items():
        engine = case.engine.under(case.problem)
        vars(engine)["arena"] = _Lying(case.engine.arena, lie)
        if (found := engine.verdict()).verdict != case.synthesis.verdict:
            _refuse(
                case, None, f"{found.verdict}, with {name}", proved(case.problem, found, None).certificate
            )
        for truth in judged:
            if (found := engine.judgement(truth.attacker)).judgement != truth.judgement:
                false = proved(case.problem, found, None).certificate
                _refuse(case, truth.attacker, f"{found.judgement}, with {name}", false)


def of_verdict(product: Product, attackable: bool) -> Iterator[Forgery]:
    """Certificates for the opposite verdict on a normal problem."""
    problem = product.problem
    evidence: Data
    if attackable:
        evidence = {"listed": _omniscient(product, IDLE_ATTACKER)}
        yield (
            "resilient, by made-up knowledge",
            Certificate(problem.name, "", verdict="resilient", evidence=evidence),
        )
    elif run := shortest_to(product, TOP):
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


def _steps(product: Product) -> list[tuple[int | None, int, int]]:
    later = [(_EVERYTHING, label, _EVERYTHING) for label in range(len(product.observations))]
    return [(None, HIDDEN, _EVERYTHING), *later]
