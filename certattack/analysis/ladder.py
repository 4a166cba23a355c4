"""`check --ladder`: how strong an attacker it takes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from certattack.analysis.check import check
from certattack.analysis.inputs import ProblemSource, as_problem
from certattack.analysis.results import Check
from certattack.errors import InputError, LimitError
from certattack.model.certificate import Verdict
from certattack.model.names import quote, suggest
from certattack.model.opening import start_events
from certattack.model.problem import Problem
from certattack.model.threat import Threat
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options


@dataclass(frozen=True)
class Rung:
    """The verdict on one attacker.

    Attributes:
        name: `deaf`, `paper`, `risky`, `forging`, `forging-risky`, `persistent` or `own`.
        problem: The problem with that attacker.
        result: The result of `check`, or None if there is no answer within the limits.
        reason: Why there is none.
    """

    name: str
    problem: Problem
    result: Check | None
    reason: str | None = None

    @property
    def verdict(self) -> Verdict | None:
        """`attackable`, `resilient`, or None if there is no answer."""
        return self.result.verdict if self.result else None

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        found = self.result.to_dict() if self.result else {}
        answer = {key: found.get(key) for key in ("verdict", "certified", "witness")}
        return {"attacker": self.name, **answer, "reason": self.reason}


@dataclass(frozen=True)
class Ladder:
    """The verdicts on several attackers who share the problem's actuators. The last is its own."""

    problem: Problem
    rungs: tuple[Rung, ...]

    @property
    def weakest(self) -> Rung | None:
        """The first rung that is known to be attackable."""
        return next((rung for rung in self.rungs if rung.verdict == "attackable"), None)

    @property
    def complete(self) -> bool:
        """Whether every rung has an answer."""
        return all(rung.result for rung in self.rungs)

    @property
    def trusted(self) -> tuple[str, ...]:
        """What the table says or assumes that is not proved."""
        unproved = any(rung.result and not rung.result.certified for rung in self.rungs)
        return (*self.problem.trusted, "the verdicts") if unproved else self.problem.trusted

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        return {
            "ladder": [rung.to_dict() for rung in self.rungs],
            "weakest": self.weakest and self.weakest.name,
            "complete": self.complete,
            "trusted": list(self.trusted),
        }


def threats(problem: Problem) -> dict[str, Threat]:
    """The rungs by name. All but the last see those of `observes` that the supervisor observes."""
    paper = Threat(problem.attackable, problem.observes & problem.observable)
    sensors = paper.observes - problem.controllable - start_events(problem)
    swapped = sensors if len(sensors) > 1 else frozenset()
    forging = replace(paper, erases=sensors, replaces=swapped, inserts=sensors)
    return {
        "deaf": replace(paper, hears_commands=False),
        "paper": paper,
        "risky": replace(paper, goal="risky"),
        "forging": forging,
        "forging-risky": replace(forging, goal="risky"),
        "persistent": replace(paper, goal="persistent"),
        "own": problem.threat,
    }


def on_rung(problem: Problem, name: str) -> Problem:
    """The problem with the attacker of one rung."""
    if name not in (rungs := threats(problem)):
        raise InputError(f"the ladder has no row {quote(name)}", suggest(name, rungs, "rows"))
    return problem.under(rungs[name])


def ladder(problem: ProblemSource, *, certify: bool = True, options: Options = DEFAULTS) -> Ladder:
    """Check a problem against its own attacker, and against deaf, bolder and forging ones.

    Each keeps the problem's attackable events. Those that forge may erase, replace and insert the
    uncontrollable events that they and the supervisor observe. The limits hold for each row alone, and a
    row that passes one has no answer.

    Raises:
        InputError: The problem is not valid.
        RefutedError: The solver refuted a result.
    """
    given = isolation.run(partial(as_problem, problem), options)
    known: dict[Threat, Rung] = {}

    def rung(name: str, threat: Threat) -> Rung:
        if threat not in known:
            variant = given.under(threat)
            try:
                known[threat] = Rung(name, variant, check(variant, certify=certify, options=options))
            except LimitError as error:
                known[threat] = Rung(name, variant, None, str(error))
        return replace(known[threat], name=name)

    return Ladder(given, tuple(rung(name, threat) for name, threat in threats(given).items()))
