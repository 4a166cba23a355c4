"""The oracles for problems with wider attackers. Each raises `Discord` if it disagrees."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from random import Random
from typing import Any, get_args

from certattack.analysis.certify import certify
from certattack.analysis.check import decide
from certattack.analysis.replay import replay
from certattack.analysis.results import Check
from certattack.analysis.synth import synthesise
from certattack.certification.handover import Data, attacker_data
from certattack.certification.prove import Prover
from certattack.errors import RefutedError
from certattack.explicit.arena import Listed
from certattack.formats.attacker_file import attacker_from_dict
from certattack.fuzzing.literal import Literal
from certattack.fuzzing.oracles import EXPLICIT, Case, Discord, Oracle
from certattack.fuzzing.wider_literal import WiderLiteral
from certattack.fuzzing.wider_strategies import random_attacker
from certattack.model.certificate import Certificate, Judgement
from certattack.model.problem import Problem

_FORGING_NOTHING: dict[str, Any] = {"erases": (), "replaces": (), "inserts": ()}


class _Trial:
    """One problem with its certified verdict and the certified judgement of a random attacker."""

    def __init__(self, case: Case) -> None:
        self.problem, self.random = case.problem, Random(case.fingerprint)
        self.result = synthesise(self.problem)
        arena = Listed(self.problem)
        arena.explore()
        self.attacker = random_attacker(self.random, self.problem, arena.observations)
        self.judged = certify(self.problem, self.attacker, options=EXPLICIT)

    @cached_property
    def literal(self) -> WiderLiteral | None:
        literal = None if self.problem.guarded else Literal.of(self.problem)
        return WiderLiteral(literal) if literal else None

    @cached_property
    def neighbour(self) -> tuple[Problem, bool, Check]:
        """A problem with one power more or less, whether that attacker is the stronger, and its verdict."""
        problem, stronger = self.random.choice(list(_neighbours(self.problem)))
        return problem, stronger, decide(problem, certify=False)


_trial = lru_cache(maxsize=1)(_Trial)


def _neighbours(problem: Problem) -> Iterator[tuple[Problem, bool]]:
    yield problem.replace(goal="covert" if problem.goal != "covert" else "risky"), problem.goal != "risky"
    if (
        problem.goal == "covert"
        and problem.hears_commands
        and not problem.forges
        and problem.attackable <= problem.observes
    ):
        yield problem.replace(goal="strong"), False
    yield problem.replace(observes=problem.events), True
    yield problem.replace(attackable=sorted(problem.attackable)[1:]), False
    if problem.goal != "strong":
        sensors = problem.observes & problem.observable
        yield problem.replace(hears_commands=not problem.hears_commands), not problem.hears_commands
        yield problem.replace(attackable=problem.controllable), True
        yield problem.replace(**_FORGING_NOTHING), False
        for key in _FORGING_NOTHING if len(sensors) > 1 else ():
            yield problem.replace(**{key: sensors}), True


def _require(holds: object, message: str) -> None:
    if not holds:
        raise Discord(message)


def certified(case: Case) -> None:
    """The solver proves the verdict and a judgement, and the attacker's file and witness do what is said."""
    trial = _trial(case)
    result = trial.result
    _require(
        result.verdict == "attackable" or trial.judged.judgement != "successful", "a random attacker succeeds"
    )
    _require(
        attacker_from_dict(attacker_data(trial.attacker)) == trial.attacker, "an attacker's file differs"
    )
    if result.witness:
        attacker = trial.random.choice([result.attacker, None])
        ending = replay(trial.problem, result.witness.events, attacker).trace.ending
        _require(ending == "damage", f"the replay of the witness ends as {ending}")


def literal(case: Case) -> None:
    """The definitions, string by string and decision by decision, give the same answers."""
    trial = _trial(case)
    if oracle := trial.literal:
        verdict, judgement = oracle.verdict(), oracle.judgement(trial.attacker)
        _require(verdict in (None, trial.result.verdict), f"by the definitions it is {verdict}")
        _require(judgement == trial.judged.judgement, f"by the definitions an attacker is {judgement}")
        ours = oracle.judgement(trial.result.attacker)
        _require(ours == ("successful" if trial.result.witness else "harmless"), f"our attacker is {ours}")


def laws(case: Case) -> None:
    """Strong implies covert implies risky, and more power never turns attackable into resilient."""
    trial = _trial(case)
    _, stronger, other = trial.neighbour
    weak, strong = (trial.result, other) if stronger else (other, trial.result)
    _require(strong.witness or not weak.witness, "a weaker attacker succeeds where a stronger one fails")


def forged(case: Case) -> None:
    """No false statement is proved, with the evidence of a true one about this problem or one like it."""
    trial = _trial(case)
    result, other, judged = trial.result, trial.neighbour[2], trial.judged
    false = "resilient" if result.witness else "attackable"
    source = (other if other.verdict == false else result).certificate
    assert source is not None
    _refuse(trial.problem, None, replace(source, verdict=false, judgement=None))  # type: ignore[arg-type]
    judgement = trial.random.choice([j for j in get_args(Judgement) if j != judged.judgement])
    _refuse(trial.problem, attacker_data(trial.attacker), replace(judged.certificate, judgement=judgement))


def _refuse(problem: Problem, attacker: Data | None, certificate: Certificate) -> None:
    try:
        Prover().prove_certificate(problem, attacker, certificate)
    except RefutedError:
        return
    raise Discord(f"a forged certificate proves it {certificate.verdict or certificate.judgement}")


ORACLES: dict[str, Oracle] = {
    "certified": certified,
    "literal": literal,
    "laws": laws,
    "false-claims": forged,
}


def traits(case: Case) -> dict[str, bool]:
    """What the campaign's summary counts."""
    trial, problem = _trial(case), case.problem
    return {
        "attackable": trial.result.verdict == "attackable",
        "resilient, though damage is in reach": not trial.result.witness and trial.result.trace is not None,
        "guards": problem.guarded,
        "own sensors": not problem.observes <= problem.observable,
        "deaf": not problem.hears_commands,
        **{key: bool(getattr(problem, key)) for key in _FORGING_NOTHING},
        **{goal: problem.goal == goal for goal in ("risky", "strong")},
        "finite, so checked against the definitions": trial.literal is not None,
    }
