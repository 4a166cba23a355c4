"""What must hold on a guarded problem: it means what its own unfolding does."""

from __future__ import annotations

from certattack.analysis.inputs import require_deterministic
from certattack.errors import ProblemError
from certattack.explicit.arena import Listed
from certattack.formats.problem_file import dump_problem, parse_problem
from certattack.fuzzing.guarded_unfolding import Unfolding
from certattack.fuzzing.oracles import Case, Discord, agree
from certattack.model.problem import Problem


def unfolded(case: Case) -> None:
    """It is refused for a fault that it has, or else every attack runs and ends as in its unfolding."""
    unfolding = Unfolding(case.problem)
    agree("a choice of edges", diagrams=_ambiguous(case.problem), unfolding=unfolding.ambiguous())
    try:
        arena = case.engine.arena
    except ProblemError as error:
        if not any(words in error.cause for words in unfolding.faults):
            raise Discord(f"refused ({error.cause}), but its faults are {sorted(unfolding.faults)}") from None
        return
    agree("the faults", engine=set(), unfolding=unfolding.faults)
    _bisimilar(arena, Listed(unfolding.plain()))


def _ambiguous(problem: Problem) -> bool:
    try:
        require_deterministic(problem)
    except ProblemError:
        return True
    return False


def _bisimilar(guarded: Listed, plain: Listed) -> None:
    """Both have the same commands, moves and endings after every run, and so every same answer."""
    pairs, seen = [(0, 0)], {(0, 0)}
    for ours, theirs in pairs:
        where, edges, twins = guarded.place(guarded.plant(ours)), guarded.edges(ours), plain.edges(theirs)
        agree(f"the command at {where}", guarded=guarded.command(ours), unfolded=plain.command(theirs))
        agree(
            f"what the moves do at {where}",
            guarded={move: min(edge.target, 0) for move, edge in edges.items()},
            unfolded={move: min(edge.target, 0) for move, edge in twins.items()},
        )
        for move, edge in edges.items():
            if edge.target >= 0 and (pair := (edge.target, twins[move].target)) not in seen:
                seen.add(pair)
                pairs.append(pair)


def saved(case: Case) -> None:
    """A trip through a file changes nothing."""
    _bisimilar(case.engine.arena, Listed(parse_problem(dump_problem(case.problem))))
