"""certattack's own stages, as `synth` runs them."""

from __future__ import annotations

from benchmarks.meter import Stages
from certattack import Certificate, Problem
from certattack.certification.handover import attacker_data
from certattack.certification.prove import Prover
from certattack.explicit.normal.evidence import judgement_data
from certattack.explicit.normal.judge import judge
from certattack.explicit.normal.runs import shortest_along
from certattack.explicit.paper.product import TOP, generalised_product
from certattack.explicit.paper.subsets import subset_construction


def certattack(problem: Problem) -> tuple[Stages, int]:
    """The cost of each stage, and the work: the members of all knowledge sets together."""
    stages = Stages()
    with stages.measure("product"):
        product = generalised_product(problem)
    with stages.measure("subsets"):
        observer = subset_construction(product)
    with stages.measure("minimise"):
        attacker = observer.minimal_attacker()
    work = len(observer.subsets.members.items)
    first = observer.first_attack()
    del observer
    with stages.measure("evidence"):
        written = attacker_data(attacker)
        finding = judge(product, attacker, first and shortest_along(product, *first, TOP))
        evidence, supremal = judgement_data(product, attacker, finding), True if first else None
        certificate = Certificate("", "", judgement=finding.judgement, supremal=supremal, evidence=evidence)
        del finding
    with stages.measure("proof"):
        Prover().prove_certificate(problem, written, certificate)
    return stages, work
