"""The engine on decision diagrams must answer as the explicit one and the definitions do."""

from __future__ import annotations

import json
from dataclasses import replace

from hypothesis import strategies as st

from certattack.analysis.certify import certify
from certattack.analysis.check import check
from certattack.analysis.pairs import find_pairs, try_pair
from certattack.analysis.replay import replay
from certattack.analysis.results import Check
from certattack.errors import ProblemError
from certattack.formats.attacker_file import attacker_from_dict, dump_attacker
from certattack.fuzzing.attackers import random_rules
from certattack.fuzzing.guarded import guarded_problem, guarded_problems
from certattack.fuzzing.meddling import keeping_rules, searching
from certattack.fuzzing.neighbours import neighbours
from certattack.fuzzing.oracles import EXPLICIT, SYMBOLIC, Case, agree, observations
from certattack.fuzzing.outputs import caveats, export_loop, replay_judgement, replay_verdict, written
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.strategies import problems
from certattack.fuzzing.threats import threat_problems
from certattack.model.problem import Problem
from certattack.model.trace import Step
from certattack.runtime.options import Options

_NEIGHBOURS = 3
_PAIR_BOUND = 3


def any_problems(shape: Shape) -> st.SearchStrategy[Problem]:
    """Problems of all the other families."""
    kinds = [problems, problems, problems, guarded_problems]
    if not shape.normal:
        kinds += [threat_problems] * 6
    return st.sampled_from(kinds).flatmap(lambda kind: kind(shape))


def verdicts(case: Case) -> None:
    """The certified verdict on diagrams is that of the explicit engine, and of the definitions."""
    result, listed = case.on_diagrams, case.under(case.problem)
    agree("the verdict", explicit=_summary(listed), symbolic=_summary(result))
    if result.shortest:
        agree("the fewest observations", explicit=observations(listed), symbolic=observations(result))
    if case.literal and (verdict := case.literal.verdict()):
        agree("the verdict", symbolic=result.verdict, literal=verdict)


def search(case: Case) -> None:
    """What small problems seldom need finds a hidden attack too: format 2, and the complete search."""
    if case.problem.normal or not (case.problem.threat.hides and case.under(case.problem).witness):
        return
    with keeping_rules():
        results = [check(case.problem, options=SYMBOLIC)]
        with searching():
            results.append(check(case.problem, options=SYMBOLIC))
    for result in results:
        agree("the verdict", explicit="attackable", symbolic=result.verdict)
        _require_successful(case, result)


def _require_successful(case: Case, result: Check) -> None:
    written(case, result)
    if result.witness and case.literal:
        agree("the attacker of `check`", said="successful", literal=case.literal.judgement(result.attacker))


def validity(case: Case) -> None:
    """The engines also agree on problems that are derived from it, and may be invalid."""
    random = case.random()
    faulty = [guarded_problem(random, valid=False)] if case.problem.guarded else []
    for problem in (*neighbours(case.problem, random, _NEIGHBOURS), *faulty):
        where = "the verdict on a problem derived from it"
        agree(where, explicit=_verdict(problem, EXPLICIT), symbolic=_verdict(problem, SYMBOLIC))


def _verdict(problem: Problem, options: Options) -> str:
    try:
        return _summary(check(problem, certify=options is SYMBOLIC, options=options))
    except ProblemError:
        return "not valid"


def _summary(result: Check) -> str:
    return result.verdict if result.trace else "no damage"


def witness(case: Case) -> None:
    """Its strings replay, its certificate verifies, and its attacker succeeds by every judge."""
    result = case.on_diagrams
    replay_verdict(case, result, options=case.random().choice((EXPLICIT, SYMBOLIC)))
    caveats(case, result)
    _require_successful(case, result)
    if result.witness and case.problem.normal:
        tried = try_pair(case.problem, result.witness.events, options=EXPLICIT)
        agree("the witness is an attack pair", symbolic=True, explicit=tried.is_pair)


def judgements(case: Case) -> None:
    """Both engines judge other attackers alike."""
    for judged in case.judged:
        ours = certify(case.problem, judged.attacker, options=SYMBOLIC)
        agree("a mutant", explicit=judged.judgement, symbolic=ours.judgement)
        if ours.witness and ours.trace:
            listed = replay(case.problem, ours.witness.words, ours.attacker, options=EXPLICIT).trace
            for one, other in zip(listed.steps, ours.trace.steps, strict=True):
                agree("a step", explicit=_comparable(one), symbolic=_comparable(other))
        replay_judgement(case, ours)


def rules(case: Case) -> None:
    """A random attacker in format 2 survives its file, and all judge it alike."""
    attacker = random_rules(case.random(), case.problem, case.engine.arena.observations)
    judged = certify(case.problem, attacker_from_dict(json.loads(dump_attacker(attacker))), options=SYMBOLIC)
    agree("an attacker in format 2", explicit=case.judge(attacker).judgement, symbolic=judged.judgement)
    if case.literal:
        agree("an attacker in format 2", literal=case.literal.judgement(attacker), symbolic=judged.judgement)
    replay_judgement(case, judged)
    export_loop(case, attacker, judged.judgement)


def _comparable(step: Step) -> Step:
    """Diagrams show a sample of what the attacker knows, and name the supervisor's state otherwise."""
    return replace(step, supervisor=(), knowledge=(), possible=step.possible or len(step.knowledge))


def pairs(case: Case) -> None:
    """On a normal problem, the bounded search finds a pair exactly if there is one that short."""
    if case.problem.normal:
        short = observations(case.under(case.problem)) in range(_PAIR_BOUND + 1)
        found = find_pairs(case.problem, _PAIR_BOUND, limit=1, options=SYMBOLIC).pairs
        agree("a short attack pair exists", explicit=short, symbolic=bool(found))
