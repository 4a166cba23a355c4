"""`check`: the verdict alone, without the observer, and the check of a saved verdict."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from certattack.analysis.choose import ask, choose
from certattack.analysis.cutsets import GROUP, CutSets
from certattack.analysis.inputs import ProblemSource, as_problem
from certattack.analysis.nearby import publish_nearby
from certattack.analysis.proved import verdict_result
from certattack.analysis.results import Check, Sizes
from certattack.analysis.saved import CertificateSource, reading, saved_verdict
from certattack.analysis.slips import without_slips
from certattack.arena.engine import Engine
from certattack.certification.prove import Prover
from certattack.errors import CertificateError
from certattack.model.problem import Problem
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options


def check(
    problem: ProblemSource, *, certify: bool = True, each: bool = False, options: Options = DEFAULTS
) -> Check:
    """Decide whether a problem is attackable, without the observer.

    Args:
        problem: A problem or the path of its file.
        certify: Whether the solver must prove the result.
        each: Also decide each attackable event as if it were the only one.
        options: Limits, engine, solver and progress.

    Raises:
        InputError: The problem is not valid.
        LimitError: There is no answer within the limits.
        RefutedError: The solver refuted the result.
    """
    work = partial(_check, problem, certify, each)
    return isolation.run(work, options, "Raise --timeout.", aside=partial(publish_nearby, problem))


def verify(problem: ProblemSource, certificate: CertificateSource, *, options: Options = DEFAULTS) -> Check:
    """Check again the verdict in a certificate from `check` or `synthesise`, with no search for attacks.

    Raises:
        CertificateError: The certificate is stale, foreign or tampered with.
    """
    return isolation.run(partial(_verify, problem, certificate), options, "Raise --timeout.")


def decide(source: ProblemSource, *, certify: bool = True, prover: Prover | None = None) -> Check:
    """`check` under the options in force, with no look for slips, for those that check many problems."""
    return decided(choose(as_problem(source)), (prover or Prover()) if certify else None)[1]


def decided(engine: Engine, prover: Prover | None) -> tuple[Engine, Check]:
    """The verdict, and the engine that found it."""
    engine, finding = ask(engine, lambda engine: engine.verdict())
    return engine, verdict_result(Check, engine, finding, prover)


def with_each(engine: Engine, result: Check, prover: Prover | None) -> Iterator[Check]:
    """The result with ever more of `unaided` and `each`. They share the engine's work."""
    problem, each = result.problem, dict[str, Check]()

    def only(events: Iterable[str]) -> Problem:
        return problem.under(replace(problem.threat, attackable=frozenset(events)))

    def decision(narrowed: Problem) -> Check:
        if narrowed.threat == problem.threat:
            return replace(result, each=None, unaided=None)
        return decided(engine.under(narrowed), prover)[1]

    yield (result := replace(result, each={}))
    if problem.forges:
        yield (result := replace(result, unaided=decision(only(()))))
    if len(problem.attackable) > GROUP and not (result.unaided and result.unaided.trace):
        # If no run with all of a group does damage, that one proof serves each of them.
        for group in _harmless_groups(engine):
            if (shared := decision(only(group))).trace is None:
                shared = replace(shared, certificate=None, sizes=Sizes(shared.sizes.closed_loop, None))
                each |= {event: replace(shared, problem=only([event])) for event in group}
    for event in sorted(problem.attackable):
        each[event] = each.get(event) or decision(only([event]))
        yield replace(result, each=dict(sorted(each.items())))


def _harmless_groups(engine: Engine) -> list[frozenset[str]]:
    """Sets of attackable events with which no run does damage. They hold every event that does none alone."""
    threat = engine.problem.threat
    reckless = replace(threat, goal="risky") if threat.hides else threat

    def damages(events: frozenset[str]) -> frozenset[str] | None:
        narrowed = engine.under(engine.problem.under(replace(reckless, attackable=events)))
        return events if ask(narrowed, lambda engine: engine.attack())[1] else None

    family = CutSets(threat.attackable, damages)
    while family.order == 0:
        family.step()
    family.within(threat.attackable.difference(*family.cuts))
    return [group for group in family.safe if len(group) > 1]


def _check(source: ProblemSource, certify: bool, each: bool) -> Check:
    problem, prover = as_problem(source), Prover()
    engine, result = decided(choose(problem), prover if certify else None)
    result = without_slips(result, engine)
    if each:
        *_, result = with_each(engine, result, prover if certify else None)
    return result


def _verify(source: ProblemSource, saved: CertificateSource) -> Check:
    problem, prover = as_problem(source), Prover()
    with reading(saved, problem, None) as certificate:
        if certificate.verdict is None:
            raise CertificateError.of("foreign", "it judges an attacker, and holds no verdict")
    engine = choose(problem, saved=certificate)
    with reading(saved, problem, None, certificate):
        result = verdict_result(Check, engine, saved_verdict(engine, certificate), prover)
    return without_slips(result, engine)
