"""`synth`: the strongest attacker, certified."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from certattack.analysis.choose import ask, choose, listing
from certattack.analysis.inputs import ProblemSource, as_problem
from certattack.analysis.proved import verdict_result
from certattack.analysis.results import Synthesis
from certattack.analysis.slips import without_slips
from certattack.arena.engine import Engine
from certattack.certification.prove import Prover
from certattack.errors import LimitError, warn
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options

_INSTEAD = "`certattack check -o FILE` gives the verdict and a successful attacker without listing states."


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
    return isolation.run(work, options, f"Raise --timeout. {_INSTEAD}", collect=False)


def _synthesise(source: ProblemSource, certify: bool, full: bool, evidence: bool) -> Synthesis:
    problem, prover = as_problem(source), Prover()
    if full and not problem.normal:
        warn("--full has no effect: the paper's automaton is defined for normal problems only")
    evidence = evidence or certify or not problem.normal  # A game has its evidence at no cost.
    engine: Engine
    try:
        engine = listing(problem) if problem.normal else choose(problem, thorough=True)
        engine, finding = ask(engine, lambda engine: engine.strongest(full=full, evidence=evidence))
        result = verdict_result(Synthesis, engine, finding, prover if certify else None, evidence=evidence)
    except LimitError as error:
        raise LimitError(f"{error}\n{_INSTEAD}" if problem.normal else str(error)) from None
    if result.attacked_events:
        result = replace(
            result, trusted=(*result.trusted, "that the attacker gets to force each event listed")
        )
    return without_slips(result, engine)
