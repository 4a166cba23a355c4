"""`synth`: the strongest attacker, certified."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from certattack.analysis import engines
from certattack.analysis.check import without_slips
from certattack.analysis.evidence import certificate_for, game_data, hidden_attack, judgement_certificate
from certattack.analysis.inputs import ProblemSource, as_problem, named
from certattack.analysis.results import Sizes, Synthesis, Witness
from certattack.certification.handover import Data, attacker_data
from certattack.certification.prove import Proof, Prover
from certattack.errors import LimitError, RefutedError, warn
from certattack.explicit.normal import game
from certattack.explicit.normal.judge import Finding, judge
from certattack.explicit.normal.pursuit import pursuer
from certattack.explicit.normal.runs import shortest_along
from certattack.explicit.normal.trace import trace
from certattack.explicit.paper.product import TOP, Product
from certattack.explicit.paper.subsets import subset_construction
from certattack.formats.certificate_file import fingerprint
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate
from certattack.model.names import show_string
from certattack.model.problem import Problem
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options

_INSTEAD = "`certattack check -o FILE` gives the verdict and a successful attacker without listing states."
_ADVICE = f"Raise --timeout. {_INSTEAD}"
_NOT_FULL = "--full has no effect: the paper's automaton is defined for normal problems only"


def synthesise(
    problem: ProblemSource,
    *,
    certify: bool = True,
    full: bool = False,
    evidence: bool = False,
    options: Options = DEFAULTS,
) -> Synthesis:
    """Synthesise the supremal attacker or, if the problem is not normal, a successful one.

    Args:
        problem: A problem or the path of its file.
        certify: Whether the solver must prove the result.
        full: Keep the paper's automaton with its knowledge sets, and do not trim or minimise it.
        evidence: Make the certificate even if it is not to be checked now.
        options: Limits, solver and progress.

    Raises:
        InputError: The problem is not valid.
        LimitError: There is no answer within the limits.
        RefutedError: The solver refuted the result.
    """
    work = partial(_synthesise, problem, certify, full, evidence)
    return isolation.run(work, options, _ADVICE, collect=False)


def _synthesise(source: ProblemSource, certify: bool, full: bool, evidence: bool) -> Synthesis:
    problem, prover = as_problem(source), Prover()
    try:
        if not problem.wider:
            return without_slips(_by_the_paper(problem, prover, certify, full, evidence))
        from certattack.analysis import wider, wider_engine

        wider_engine.require_listable(problem)
        if full:
            warn(_NOT_FULL)
        return without_slips(wider.synthesise(problem, prover if certify else None))
    except LimitError as error:
        raise LimitError(f"{error}\n{_INSTEAD}" if problem.normal else str(error)) from None


def _by_the_paper(problem: Problem, prover: Prover, certify: bool, full: bool, evidence: bool) -> Synthesis:
    product = engines.listed_product(problem)
    observer_states, extra = None, Data()
    if problem.normal:
        attacker, run, observer_states = _by_observer(product, full)
    else:
        if full:
            warn(_NOT_FULL)
        attacker, run, extra = _by_game(product)
    shown, twin = (trace(product, attacker, run), None) if run else hidden_attack(product)
    certificate, proofs = None, tuple[Proof, ...]()
    if certify or evidence:
        written = attacker_data(attacker)
        certificate = _certificate(product, attacker, written, run, extra, prover)
        if certify:
            proved = prover.prove_certificate(problem, written, certificate, no_damage=shown is None)
            certificate, proofs = proved.certificate, proved.proofs
        else:
            certificate = replace(certificate, attacker=fingerprint(written))
    found = named(problem, run) if run else None
    if certificate:
        found = certificate.evidence["run"] if certificate.verdict == "attackable" else None
    return Synthesis(
        problem=problem,
        verdict="attackable" if found else "resilient",
        witness=Witness.of(found) if found else None,
        trace=shown,
        twin=twin,
        sizes=Sizes(product.closed_loop_states, len(product), observer_states, len(attacker.states)),
        proofs=proofs,
        certificate=certificate,
        attacker=attacker,
    )


def _by_observer(product: Product, full: bool) -> tuple[Attacker, list[int] | None, int]:
    observer = subset_construction(product)
    first = observer.first_attack()
    run = shortest_along(product, *first, TOP) if first else None
    if first and run is None:
        raise RefutedError("the observer attacks after observations that no damaging string has")
    return observer.full_attacker() if full else observer.minimal_attacker(), run, len(observer)


def _by_game(product: Product) -> tuple[Attacker, list[int] | None, Data]:
    outcome = game.solve(product)
    if isinstance(outcome, game.Resilience):
        return IDLE_ATTACKER, None, {"game": game_data(product, outcome)}
    return pursuer(product, outcome), outcome, {}


def _certificate(
    product: Product, attacker: Attacker, written: Data, run: list[int] | None, extra: Data, prover: Prover
) -> Certificate:
    problem = product.problem
    finding = judge(product, attacker, run, even_if_harmless=True)
    certificate = judgement_certificate(product, attacker, finding)
    if finding.missed or finding.judgement != ("successful" if run else "harmless"):
        _refute(product, written, finding, certificate, prover)
    evidence = {**certificate.evidence, **extra}
    if run:
        evidence["run"] = named(problem, run)
    # `check --verify` has no attacker file, so where the verdict rests on the attacker, it travels along.
    if bool(run) != problem.normal and attacker != IDLE_ATTACKER:
        evidence["attacker"] = written
    return replace(certificate, verdict="attackable" if run else "resilient", evidence=evidence)


def _refute(
    product: Product, written: Data, finding: Finding, certificate: Certificate, prover: Prover
) -> None:
    """Have the solver confirm what is wrong with our own attacker, and raise that."""
    problem = product.problem
    string = named(problem, finding.missed or finding.run or [])
    if finding.missed and finding.judgement == "harmless":
        certificate = certificate_for(problem, {"run": string}, verdict="attackable")
    prover.prove_certificate(problem, written, certificate)
    fault = "misses an attack" if finding.missed else f"is {finding.judgement}"
    raise RefutedError(
        f"the synthesised attacker {fault}" + f". Counterexample: {show_string(string)}" * bool(string)
    )
