"""The operations take values or paths alike; files are read inside the time limit."""

from __future__ import annotations

import os
from dataclasses import dataclass

from certattack.formats.attacker_file import load_attacker
from certattack.formats.problem_file import load_problem
from certattack.formats.text import StrPath
from certattack.model.guarded import GuardedAutomaton, as_guarded
from certattack.model.names import Names, as_names, parse_string
from certattack.model.opening import awaiting_start
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.starts import started

ProblemSource = Problem | StrPath
AttackerSource = AnyAttacker | StrPath
_FIRST_EDGE = "that the supervisor has no choice of edges outside the closed loop (it takes the first)"


@dataclass(frozen=True)
class Scenario:
    """The path of a problem file that is to be read for one hazard, or with only some assets compromised.

    A `Problem` has `facing` and `compromising` for that.
    """

    path: StrPath
    hazard: str | None = None
    compromised: Names | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def as_given(source: ProblemSource) -> Problem:
    """The problem itself, or the one in a file."""
    if not isinstance(source, Scenario):
        return source if isinstance(source, Problem) else load_problem(source)
    problem = load_problem(source.path).facing(source.hazard)
    return problem if source.compromised is None else problem.compromising(source.compromised)


def as_problem(source: ProblemSource) -> Problem:
    """A problem that an engine can take: with a supervisor, one initial state, and one kind of damage."""
    return united(prepared(source))


def prepared(source: ProblemSource) -> Problem:
    """The same, but its hazards are as they were given, and so may be fit only to be faced one by one."""
    require_deterministic(problem := started(with_supervisor(as_given(source))))
    if _FIRST_EDGE not in problem.trusted and _may_choose_unseen(problem):
        return problem.replace(trusted=(*problem.trusted, _FIRST_EDGE))
    return problem


def _may_choose_unseen(problem: Problem) -> bool:
    """Commands rest on all states that hidden events lead to, and only the closed loop's are checked."""
    parts, hidden = problem.supervisor, problem.unobservable
    if not any(isinstance(part, GuardedAutomaton) and part.branching for part in parts):
        return False
    edges = (edge for part in parts for edge in as_guarded(part).edges if edge.event in hidden)
    return any(edge.source != edge.target or edge.updates for edge in edges)


def with_supervisor(problem: Problem) -> Problem:
    """The problem with its supervisor, if that is to be synthesised."""
    if not problem.synthesise:
        return problem
    from certattack.analysis.supervise import supervised

    return supervised(problem.facing(None)).facing(problem.hazard)


def united(problem: Problem) -> Problem:
    """A prepared problem whose hazards agree on `uncontrollable_reach`, if it faces them all."""
    if problem.hazard is not None or len({h.uncontrollable_reach for h in problem.hazards.values()}) == 1:
        return problem
    from certattack.supervision.coasting import spelt_out

    return spelt_out(problem)


def require_deterministic(problem: Problem) -> None:
    """Raise `ProblemError` if guards leave the plant or a requirement a choice, in the closed loop or not."""
    parts = (*problem.plant, *problem.damage.requirements)
    if any(isinstance(part, GuardedAutomaton) and part.branching for part in parts):
        from certattack.symbolic import determinism

        determinism.require_deterministic(problem)


def as_attacker(attacker: AttackerSource, problem: Problem) -> AnyAttacker:
    """The attacker itself, or the one in a file, checked against the problem."""
    if isinstance(attacker, AnyAttacker):
        attacker.validate(problem)
    else:
        attacker = load_attacker(attacker, problem)
    return awaiting_start(attacker, problem)


def as_words(events: Names) -> tuple[str, ...]:
    """A string, from its words or from text with spaces between them."""
    return parse_string(events) if isinstance(events, str) else as_names(events)
