"""False claims with the most plausible evidence that can be made up. The encodings must refuse them all."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from certattack.analysis.proved import proved
from certattack.analysis.results import Certification
from certattack.arena.engine import Engine, Finding
from certattack.certification.handover import Data, attacker_data
from certattack.certification.prove import Prover
from certattack.errors import RefutedError
from certattack.explicit.normal.evidence import evidence_data, invariant_data
from certattack.explicit.normal.invariant import EMPTY, Invariant
from certattack.explicit.normal.runs import IDLE, shortest_to
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import TOP, Product
from certattack.fuzzing.meddling import listed_lies, symbolic_lies
from certattack.fuzzing.oracles import EXPLICIT, Case, Discord
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate
from certattack.model.rules import AnyAttacker
from certattack.runtime.options import Options
from certattack.symbolic.engine import Symbolic

Forgery = tuple[str, Certificate]
_EVERYTHING = 1


def false_claims(case: Case, options: Options = EXPLICIT) -> None:
    """The encodings refuse false claims with evidence that is made up."""
    judged = list({(judged.judgement, judged.supremal): judged for judged in case.judged}.values())
    if not case.problem.normal:
        _by_lies(case, judged, options)
    elif options is EXPLICIT:
        for forgery in of_verdict(case.engine.product, case.synthesis.witness is not None):
            _refuse(case, None, *forgery)
        for truth in judged:
            for forgery in of_judgement(case.engine.product, truth):
                _refuse(case, truth.attacker, *forgery)


def _refuse(case: Case, attacker: AnyAttacker | None, claim: str, certificate: Certificate) -> None:
    with contextlib.suppress(RefutedError):
        Prover().prove_certificate(case.problem, attacker_data(attacker) if attacker else None, certificate)
        raise Discord(f"the encodings accepted a false claim: {claim}")
    case.forgeries += 1


def _by_lies(case: Case, judged: list[Certification], options: Options) -> None:
    problem, random, into = case.problem, case.random(), case.engine.arena.into
    moves = [move for arrivals in into.values() for _, move in arrivals]
    honest: Engine = case.engine if options is EXPLICIT else Symbolic(problem)
    lies = listed_lies if options is EXPLICIT else symbolic_lies
    for name, lie in lies(random.choice(moves)) if moves else ():
        found: list[Finding] = []
        with lie, contextlib.suppress(Exception):  # An engine that is lied to may fail in any way.
            engine = honest.under(problem)
            found += [engine.judgement(truth.attacker) for truth in judged]
            found.append(engine.verdict())
        for finding, truth in zip(found, [*judged, None], strict=False):
            false = proved(problem, finding, None).certificate
            if truth and finding.judgement != truth.judgement:
                _refuse(case, truth.attacker, f"{finding.judgement}, with {name}", false)
            elif not truth and finding.verdict != case.synthesis.verdict:
                _refuse(case, None, f"{finding.verdict}, with {name}", false)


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
    if truth.judgement != "harmless" and isinstance(attacker, Attacker):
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
