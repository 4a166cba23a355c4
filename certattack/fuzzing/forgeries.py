"""False claims with evidence that is true of a neighbouring problem or attacker, as it is and mangled.

The explicit engine says what is false. The evidence comes from whichever engine the options name.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import permutations
from random import Random
from typing import get_args

from certattack.analysis.certify import certify
from certattack.analysis.check import check, verify
from certattack.analysis.results import Certification, Check
from certattack.analysis.synth import synthesise
from certattack.certification.handover import attacker_data
from certattack.certification.prove import Prover
from certattack.errors import CertificateError, InputError, ProblemError, RefutedError
from certattack.explicit.arena import Listed
from certattack.formats.attacker_file import dump_attacker
from certattack.fuzzing import false_statements
from certattack.fuzzing.attackers import mutant
from certattack.fuzzing.mangling import regrouped, restructured, retyped
from certattack.fuzzing.meddling import keeping_rules
from certattack.fuzzing.neighbours import by_goal, neighbours, stronger, weaker
from certattack.fuzzing.oracles import EXPLICIT, Case, Discord, agree
from certattack.model.certificate import Certificate, Judgement
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.runtime.options import Options

_CHANGES = 2 * [regrouped] + 5 * [restructured] + 2 * [retyped]


@dataclass(frozen=True)
class Forgery:
    """The name of a false claim, where its evidence is from, and the attempt to have it proved."""

    claim: str
    origin: str
    attempt: Callable[[Prover], object]


def forge(case: Case, options: Options = EXPLICIT) -> None:
    """The encodings refuse every forgery, and mangled evidence for what is true changes no answer."""
    random = case.random()
    for forgery in forgeries(case.problem, random, options):
        with contextlib.suppress(RefutedError):
            forgery.attempt(Prover())
            raise Discord(f"the encodings accepted a false claim: {forgery.claim}, {forgery.origin}")
        case.forgeries += 1
    true = check(case.problem, options=options)
    assert true.certificate is not None
    mangled = replace(true.certificate, evidence=restructured(true.certificate.evidence, random))
    with contextlib.suppress(CertificateError):
        verified = verify(case.problem, mangled, options=options)
        agree("the verdict", check=true.verdict, verify=verified.verdict)
        if verified.witness:
            agree("its attacker", said="successful", certify=case.judge(verified.attacker).judgement)


def forgeries(problem: Problem, random: Random, options: Options = EXPLICIT) -> Iterator[Forgery]:
    """False claims about a valid problem and its neighbours, one neighbour for each way of differing."""
    here, met = _Answers(problem, options), set[object]()
    yield from _about_itself(here, random)
    edited = neighbours(problem, random, 4 if problem.guarded else 8)  # Guards take longer.
    threatened = [*by_goal(problem), *weaker(problem), *stronger(problem)]
    for other in (*edited, *random.sample(threatened, min(3, len(threatened)))):
        there = _Answers(other, options)
        kind = there.summary, other.supervisor == problem.supervisor
        if kind not in met:
            met.add(kind)
            yield from _moved(here, there, random)
            if there.truth and there.summary != here.summary:
                yield from _moved(there, here, random)


class _Answers:
    """What is true of a problem, and the evidence for it."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self._options = problem, options
        self._judged: dict[str, Certification | None] = {}
        self.truth: Check | None = None
        """None if the problem is not valid."""
        with contextlib.suppress(ProblemError):
            self.truth = check(problem, certify=False, options=EXPLICIT)
        self.summary = self.truth and (self.truth.verdict, self.truth.trace is None)

    @cached_property
    def _found(self) -> Check:
        assert self.truth is not None
        if self._options is EXPLICIT:
            return self.truth
        with keeping_rules():
            return check(self.problem, certify=False, options=self._options)

    @property
    def certificate(self) -> Certificate:
        assert self._found.certificate is not None
        return self._found.certificate

    @cached_property
    def attacker(self) -> AnyAttacker:
        return (
            synthesise(self.problem, certify=False).attacker if self.problem.normal else self._found.attacker
        )

    def judged(self, attacker: AnyAttacker) -> Certification | None:
        """None if the attacker has powers that the problem does not give."""
        if (key := dump_attacker(attacker)) not in self._judged:
            self._judged[key] = None
            with contextlib.suppress(InputError):
                self._judged[key] = certify(self.problem, attacker, options=self._options)
        return self._judged[key]


def _about_itself(here: _Answers, random: Random) -> Iterator[Forgery]:
    problem, truth, attacker = here.problem, here.truth, here.attacker
    assert truth is not None
    if truth.verdict == "resilient" and truth.trace:
        yield _forgery("no-damage", "by the evidence of resilience", problem, None, here.certificate)
    if problem.normal:
        yield from (Forgery(*false) for false in false_statements.about(truth))
    (arena := Listed(problem)).explore()
    changed = mutant(random, problem, arena.observations, attacker)
    for source, target in permutations(filter(None, map(here.judged, (attacker, changed))), 2):
        yield from _misjudged(source, target, "from another attacker", random)
    if judged := here.judged(changed):
        if truth.witness and judged.judgement != "successful":
            false = replace(
                here.certificate, evidence={**here.certificate.evidence, "attacker": attacker_data(changed)}
            )
            yield _forgery("attackable", f"by an attacker that is {judged.judgement}", problem, None, false)
        other = random.choice([j for j in get_args(Judgement) if j != judged.judgement])
        false = replace(judged.certificate, judgement=other, supremal=None)
        if other == "successful" and problem.normal and "factored" not in false.evidence:
            false = replace(false, supremal=random.random() < 0.5)
        yield _forgery(other, f"by the evidence that it is {judged.judgement}", problem, changed, false)


def _moved(source: _Answers, target: _Answers, random: Random) -> Iterator[Forgery]:
    problem, origin, truth = target.problem, "from a neighbouring problem", target.truth
    assert source.truth is not None
    if truth is None:
        yield _forgery("valid", origin, problem, None, source.certificate)
        return
    if truth.verdict != source.truth.verdict:
        yield from _variants(source.truth.verdict, origin, problem, None, source.certificate, random)
    elif truth.trace and not source.truth.trace:
        yield _forgery("no-damage", origin, problem, None, source.certificate)
    if problem.normal and source.problem.normal:
        yield from (Forgery(*false) for false in false_statements.between(source.truth, truth))
    if (said := source.judged(source.attacker)) and (judged := target.judged(source.attacker)):
        yield from _misjudged(said, judged, origin, random)


def _misjudged(said: Certification, truth: Certification, origin: str, random: Random) -> Iterator[Forgery]:
    claim: str = said.judgement
    if claim == truth.judgement:
        if {said.supremal, truth.supremal} != {True, False}:
            return
        claim = "supremal" if said.supremal else "not-supremal"
    yield from _variants(claim, origin, truth.problem, truth.attacker, said.certificate, random)


def _variants(
    claim: str,
    origin: str,
    problem: Problem,
    attacker: AnyAttacker | None,
    false: Certificate,
    random: Random,
) -> Iterator[Forgery]:
    yield _forgery(claim, origin, problem, attacker, false)
    for change in _CHANGES:
        if (evidence := change(false.evidence, random)) is not None:
            changed = replace(false, evidence=evidence)
            yield _forgery(claim, f"{origin} and {change.__name__}", problem, attacker, changed)


def _forgery(
    claim: str, origin: str, problem: Problem, attacker: AnyAttacker | None, false: Certificate
) -> Forgery:
    written = attacker_data(attacker) if attacker else None
    attempt = partial(
        Prover.prove_certificate,
        problem=problem,
        attacker=written,
        certificate=false,
        no_damage=claim == "no-damage",
    )
    return Forgery(claim, origin, attempt)
