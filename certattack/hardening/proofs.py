"""Have a synthesised repair compared with the old closed loop, and note what is left unproved."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from certattack.analysis.inputs import united
from certattack.analysis.supervision import trusted_starts
from certattack.certification.prove import Prover
from certattack.errors import LimitError
from certattack.formats.problem_file import parse_problem
from certattack.hardening.results import Hardening
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE
from certattack.model.guarded import as_guarded
from certattack.model.problem import Problem
from certattack.model.starts import has_one_start
from certattack.supervision.layers import MOST_NODES, Layered, TooLarge
from certattack.supervision.resilient import Baseline, Restriction
from certattack.symbolic.evidence import Predicates
from certattack.symbolic.space import Set
from certattack.symbolic.system import Part

OTHER_STARTS = "that what is proved of the closed loop from one initial state holds from the others"
_MOST_STARTS = 32


def reread(text: str) -> Problem:
    """A problem that has just been written. What there is to warn of was said of the original."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return parse_problem(text)


def same(prover: Prover, baseline: Baseline, result: Hardening) -> Hardening:
    """The result, with the proof that its closed loop is the old one."""
    return _compared(prover, baseline, result, _layered(baseline), ["same"], baseline.initial)


def within(prover: Prover, restriction: Restriction, result: Hardening) -> Hardening:
    """The result, with the proof that it only takes away and, if layers can show, no more than it must."""
    baseline, claims = restriction.baseline, list[str]()
    wanted: list[str] = [result.optimal] if result.optimal else []
    wanted += ["nonblocking"] if baseline.marking else []
    layered = _layered(baseline, MOST_NODES)
    if _told_everything(restriction) and not result.memory:
        with contextlib.suppress(TooLarge):
            layered.keep(restriction.reachable)
            # The claims are about steps from a start that stays, and say nothing of one that is dropped.
            if (
                "supremal" in wanted
                and restriction.initial == baseline.initial
                and not baseline.problem.threat.hides
            ):
                _add_lost(layered, restriction)
                claims.append("supremal")
            if "nonblocking" in wanted:
                layered.alive(restriction.steps(), restriction.reachable, baseline.marked)
                claims.append("nonblocking")
    result = _compared(prover, baseline, result, layered, claims, restriction.initial)
    left = (f"that the repair is {claim}" for claim in wanted if claim not in claims)
    return replace(result, unproved=(*result.unproved, *left))


def blocked(prover: Prover, restriction: Restriction, result: Hardening) -> Hardening:
    """The result, with the proof that every resilient supervisor blocks, unless there is too much to list."""
    baseline, evidence = restriction.baseline, None
    said = "that the closed loop is nonblocking now", "where a repair blocks, and that one exists if it may"
    result = replace(result, unproved=(*baseline.problem.trusted, *said))
    if _told_everything(restriction):
        _add_lost(layered := _layered(baseline), restriction)
        evidence = layered.data
    try:
        shown = [prover.prove_blocked(start, evidence) for start in each_start(baseline.problem, baseline)]
    except LimitError:
        return replace(result, unproved=(*result.unproved, "that every resilient supervisor blocks"))
    return from_all_starts(replace(result, proofs=tuple(chain(*shown))), baseline)


def each_start(problem: Problem, baseline: Baseline) -> list[Problem]:
    """The problem with each initial state of the closed loop in turn; with just one, if they are many."""
    found, left = list[Problem](), baseline.initial
    while left.satisfiable() and (baseline.starts <= _MOST_STARTS or not found):
        found.append(_pinned(problem, baseline, state := baseline.space.state(baseline.space.pick(left))))
        left &= ~state.exists(baseline.space.cube(baseline.bits))
    return found


def from_all_starts(result: Hardening, baseline: Baseline) -> Hardening:
    """That there is no repair, after proofs from `each_start`. It is certified only if none was left out."""
    if baseline.starts > 1:
        result = replace(
            result, notes=("That is from one of the initial states; none of the others can stay either.",)
        )
    result = replace(result, unproved=(*result.unproved, *trusted_starts(baseline.problem)))
    if baseline.starts > _MOST_STARTS:
        return replace(result, proofs=(), unproved=(*result.unproved, "that no initial state can stay"))
    return replace(result, proofs=tuple(dict.fromkeys(result.proofs)))


def _told_everything(restriction: Restriction) -> bool:
    problem = restriction.baseline.problem
    return not (problem.forges or problem.unobservable)


def _layered(baseline: Baseline, most: int | None = None) -> Layered:
    return Layered(baseline.space, Predicates(baseline.loop, None), baseline.reachable, most)


def _add_lost(layered: Layered, restriction: Restriction) -> None:
    baseline, loop = restriction.baseline, restriction.loop
    marked = baseline.marked if baseline.marking else None
    layered.lost(loop.moves, loop.problem.uncontrollable, restriction.memory.danger, marked)


def _compared(
    prover: Prover, baseline: Baseline, result: Hardening, evidence: Layered, claims: list[str], starts: Set
) -> Hardening:
    assert result.problem is not None
    old, new = (_pinned(p, baseline, starts) for p in (baseline.problem, united(result.problem)))
    shown = prover.prove_successor(old, new, evidence.data, claims, marking=baseline.marking)
    others = [OTHER_STARTS] if baseline.starts > 1 else []
    unproved = (*result.unproved, *trusted_starts(baseline.problem), *others)
    return replace(result, proofs=result.proofs + shown, unproved=unproved)


def _pinned(problem: Problem, baseline: Baseline, starts: Set) -> Problem:
    """The problem with just one of some initial states. A new component keeps its first."""
    if all(map(has_one_start, problem.automata)):
        return problem
    values, system = baseline.space.pick(starts), baseline.loop.system

    def pinned(automaton: Automaton, table: Sequence[Part]) -> Automaton:
        part, scope = as_guarded(automaton), table[0].scope
        chosen = {name: values[slot] for name, slot in scope.items() if slot in values}
        return part.replace(
            initial=[str(chosen.get(part.name, part.initial[0]))],
            variables=[replace(v, initial=(chosen.get(v.name, v.initial[0]),)) for v in part.variables],
            initially=TRUE,
        )

    requirements = tuple(pinned(part, system.requirements) for part in problem.damage.requirements)
    return problem.replace(
        plant=[pinned(part, system.plant) for part in problem.plant],
        supervisor=[pinned(part, system.supervisor) for part in problem.supervisor],
        damage=problem.damage.replace(requirements=requirements),
    )
