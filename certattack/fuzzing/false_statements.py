"""False claims that take no evidence: attack pairs and repairs, on normal problems."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from certattack.analysis.results import Check
from certattack.certification.prove import Prover
from certattack.explicit.normal.runs import labels_of, named, numbered, shortest_along
from certattack.explicit.paper.product import BOTTOM, TOP, Product, generalised_product
from certattack.model.automaton import Automaton
from certattack.model.problem import Problem

_False = tuple[str, str, Callable[[Prover], object]]
"""The fields of a `Forgery`."""


def about(truth: Check) -> Iterator[_False]:
    """What the verdict on a problem rules out."""
    problem, run = truth.problem, truth.trace.events if truth.trace else ()
    if run and not truth.witness:
        yield _pair(problem, run, "with a twin")
        yield _unavoidable(problem, run, "on a resilient problem", shrink=False)
    elif problem.controllable.intersection(run[:-1]):
        yield _unavoidable(problem, run, "after an event that can be disabled", shrink=True)


def between(source: Check, target: Check) -> Iterator[_False]:
    """What holds of one problem and not of its neighbour, and that the neighbour is a repair if it is not."""
    old, new, origin = source.problem, target.problem, "with a neighbouring problem"
    before, after = generalised_product(old), generalised_product(new)
    if source.witness and not _is_pair(after, numbered(new, source.witness.events)):
        yield _pair(new, source.witness.events, origin)
    repair = partial(Prover.prove_repair, old=old, new=new, shrink=True, keep=None)
    added, lost = _beyond(after, before), _beyond(before, after)
    if added:
        yield "within-loop", origin, repair
    if added or lost:
        yield "same-loop", origin, partial(repair, shrink=False)
    if lost:
        keep = Automaton(0, [(i, event, i + 1) for i, event in enumerate(named(old, lost))])
        yield "kept", origin, partial(repair, keep=keep)
    if source.witness and not (target.witness or added) and new.replace(supervisor=old.supervisor) == old:
        yield _unavoidable(old, source.witness.events, "though there is a repair", shrink=bool(lost))


def _pair(problem: Problem, run: Sequence[str], origin: str) -> _False:
    return "attack-pair", origin, partial(Prover.prove_pairs, problem=problem, runs=[tuple(run)])


def _unavoidable(problem: Problem, run: Sequence[str], origin: str, *, shrink: bool) -> _False:
    attack = tuple(event for event in run if event in problem.observable)
    attempt = partial(Prover.prove_unavoidable, problem=problem, attack=attack, shrink=shrink, keep=None)
    return "unavoidable", origin, attempt


def _is_pair(product: Product, run: list[int]) -> bool:
    state = 0
    for event in run:
        if state < 0:
            return False
        state = product.table[state, event]
    return state == TOP and shortest_along(product, labels_of(product, run), run[-1], BOTTOM) is None


def _beyond(one: Product, other: Product) -> list[int] | None:
    """A string of one closed loop that the other lacks."""
    pairs, strings = [(0, 0)], {(0, 0): list[int]()}
    for pair in pairs:
        for event, (ours, theirs) in enumerate(zip(one.table[pair[0]], other.table[pair[1]], strict=True)):
            if ours >= 0 and theirs < 0:
                return [*strings[pair], event]
            if ours >= 0 and (ours, theirs) not in strings:
                strings[ours, theirs] = [*strings[pair], event]
                pairs.append((ours, theirs))
    return None
