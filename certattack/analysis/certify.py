"""`certify`: the proved judgement of any attacker."""

from __future__ import annotations

from functools import partial

from certattack.analysis.choose import ask, choose
from certattack.analysis.inputs import AttackerSource, ProblemSource, as_attacker, as_problem
from certattack.analysis.proved import judgement_result, proved
from certattack.analysis.results import Certification
from certattack.analysis.saved import CertificateSource, saved_judgement
from certattack.analysis.slips import impossible_observations
from certattack.certification.prove import Prover
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options


def certify(
    problem: ProblemSource,
    attacker: AttackerSource,
    *,
    certificate: CertificateSource | None = None,
    options: Options = DEFAULTS,
) -> Certification:
    """Judge an attacker as successful (and whether supremal), exposed or harmless, with a proof.

    Args:
        problem: A problem or the path of its file.
        attacker: An attacker or the path of its file.
        certificate: A saved proof, to be checked with no search. One that is stale, foreign or
            tampered with is warned of and set aside, so it never changes the judgement.
        options: Limits, solver and progress.
    """
    return isolation.run(partial(_certify, problem, attacker, certificate), options, "Raise --timeout.")


def _certify(source: ProblemSource, given: AttackerSource, saved: CertificateSource | None) -> Certification:
    problem, prover = as_problem(source), Prover()
    attacker = as_attacker(given, problem)
    engine = choose(problem, thorough=True)
    impossible = impossible_observations(engine, attacker)
    result, status = (None, None) if saved is None else saved_judgement(problem, attacker, saved, prover)
    if result is None:
        engine, finding = ask(engine, lambda engine: engine.judgement(attacker))
        result = proved(problem, finding, prover)
    return judgement_result(engine, attacker, result, impossible, status)
