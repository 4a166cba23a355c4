"""What must hold on a guarded problem: it means what its own unfolding does."""

from __future__ import annotations

from certattack.analysis.inputs import require_deterministic
from certattack.errors import ProblemError
from certattack.explicit.paper.product import Product, generalised_product
from certattack.formats.problem_file import dump_problem, parse_problem
from certattack.fuzzing import oracles
from certattack.fuzzing.guarded_unfolding import Unfolding
from certattack.fuzzing.oracles import Case, Discord, Oracle, agree
from certattack.model.problem import Problem


def unfolded(case: Case) -> None:
    """It is refused for a fault that it has, or else every attack runs and ends as in its unfolding."""
    unfolding = Unfolding(case.problem)
    agree("a choice of edges", diagrams=_ambiguous(case.problem), unfolding=unfolding.ambiguous())
    try:
        product = case.product
    except ProblemError as error:
        if not any(words in error.cause for words in unfolding.faults):
            raise Discord(f"refused ({error.cause}), but its faults are {sorted(unfolding.faults)}") from None
        return
    agree("the faults", engine=set(), unfolding=unfolding.faults)
    _bisimilar(product, generalised_product(unfolding.plain()))


def _ambiguous(problem: Problem) -> bool:
    try:
        require_deterministic(problem)
    except ProblemError:
        return True
    return False


def _bisimilar(guarded: Product, plain: Product) -> None:
    """Both have the same commands, transitions, ⊤ and ⊥ after every string, and so every same answer."""
    pairs, seen = [(0, 0)], {(0, 0)}
    for ours, theirs in pairs:
        where = guarded.state_name(ours)
        agree(f"the command in {where}", guarded=guarded.command_at(ours), unfolded=plain.command_at(theirs))
        agree(
            f"what the events do in {where}",
            guarded=guarded.table[ours].clip(max=0).tolist(),
            unfolded=plain.table[theirs].clip(max=0).tolist(),
        )
        for move, twin in zip(guarded.moves[ours], plain.moves[theirs], strict=True):
            if move.target >= 0 and (pair := (move.target, twin.target)) not in seen:
                seen.add(pair)
                pairs.append(pair)


def saved(case: Case) -> None:
    """A trip through a file changes nothing."""
    _bisimilar(case.product, generalised_product(parse_problem(dump_problem(case.problem))))


ORACLES: dict[str, Oracle] = {"unfolded": unfolded, "saved": saved} | {
    name: oracle for name, oracle in oracles.ORACLES.items() if name not in ("definitions", "renaming")
}
