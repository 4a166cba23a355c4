"""The operations take values or paths alike; files are read inside the time limit."""

from __future__ import annotations

from certattack.formats.attacker_file import load_attacker
from certattack.formats.problem_file import load_problem
from certattack.formats.text import StrPath
from certattack.model.attacker import Attacker
from certattack.model.guarded import GuardedAutomaton
from certattack.model.names import Names, as_names, parse_string
from certattack.model.problem import Problem
from certattack.model.starts import started

ProblemSource = Problem | StrPath
AttackerSource = Attacker | StrPath


def as_problem(problem: ProblemSource) -> Problem:
    """The problem itself, or the one in a file; with its supervisor, if that is to be synthesised."""
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    if problem.synthesise:
        from certattack.analysis.supervise import supervised

        problem = supervised(problem)
    require_deterministic(problem := started(problem))
    return problem


def require_deterministic(problem: Problem) -> None:
    """Raise `ProblemError` if guards leave the plant or a requirement a choice, in the closed loop or not."""
    parts = (*problem.plant, *problem.damage.requirements)
    if any(isinstance(part, GuardedAutomaton) and part.branching for part in parts):
        from certattack.symbolic import determinism

        determinism.require_deterministic(problem)


def as_attacker(attacker: AttackerSource, problem: Problem) -> Attacker:
    """The attacker itself, or the one in a file, checked against the problem."""
    if not isinstance(attacker, Attacker):
        return load_attacker(attacker, problem)
    attacker.validate(problem)
    return attacker


def as_words(events: Names) -> tuple[str, ...]:
    """A string, from its words or from text with spaces between them."""
    return parse_string(events) if isinstance(events, str) else as_names(events)
