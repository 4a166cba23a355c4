"""The choice of engine for a wider attacker. Only the goal `risky` has two."""

from __future__ import annotations

from certattack.analysis.engines import if_small, require_few_states
from certattack.errors import InputError
from certattack.explicit.arena import Arena
from certattack.explicit.paper.closed_loop import closed_loop
from certattack.model.problem import Problem
from certattack.runtime.options import current


def on_diagrams(problem: Problem) -> bool:
    """Whether the symbolic engine takes a wider problem. If not, its closed loop can be listed."""
    wanted = current.get().engine
    if problem.goal == "risky" and wanted != "explicit":
        return wanted == "symbolic" or not if_small(lambda small: Arena(small).explore(), problem)
    if wanted == "symbolic":
        raise InputError(
            f"the symbolic engine does not apply to the goal `{problem.goal}` of a wider attacker: "
            "that is a game over all that the attacker can know, which only the explicit engine plays",
            'Use --engine auto, or ask whether it can do damage at all with goal = "risky".',
            file=problem.source,
        )
    require_listable(problem)
    return False


def require_listable(problem: Problem) -> None:
    """Raise `LimitError` if the closed loop is too large to list. Diagrams tell before memory does."""
    if not if_small(closed_loop, problem, thorough=True):
        require_few_states(
            problem,
            "The game against this attacker lists them. "
            'The paper\'s attacker and goal = "risky" can be checked at any size, with --engine auto.',
        )
