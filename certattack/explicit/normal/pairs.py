"""The answers for a normal problem, by the paper's three steps or by antichains of twins."""

from __future__ import annotations

from dataclasses import replace

from certattack.arena.base import AnyArena, truthful
from certattack.arena.engine import Finding, Foiled, Run
from certattack.arena.strategy import follower
from certattack.errors import RefutedError
from certattack.explicit.normal.antichain import Missed, first_missed
from certattack.explicit.normal.evidence import evidence_data, invariant_data, judgement_data
from certattack.explicit.normal.judge import judge
from certattack.explicit.normal.runs import Strategy, labels_of, named, numbered, shortest_along, shortest_to
from certattack.explicit.paper.product import BOTTOM, TOP, Product
from certattack.explicit.paper.subsets import subset_construction
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.names import show_string
from certattack.model.threat import Move


def verdict(product: Product, arena: AnyArena) -> Finding:
    """The attack pair with the fewest observations, or an invariant with a twin for every attack."""
    outcome = first_missed(Strategy(product, IDLE_ATTACKER))
    if not isinstance(outcome, Missed):
        return Finding({"listed": invariant_data(product, outcome, IDLE_ATTACKER)}, "resilient")
    run = _damaging(product, outcome.labels, outcome.event)
    attacker = follower(arena, arena.walk(_moves(product, run)))
    return Finding(evidence_data(product, run=run), "attackable", attacker=attacker, shortest=True)


def strongest(product: Product, *, full: bool, evidence: bool) -> Finding:
    """The supremal attacker."""
    observer = subset_construction(product)
    first = observer.first_attack()
    run = _damaging(product, *first) if first else None
    attacker = observer.full_attacker() if full else observer.minimal_attacker()
    found = Finding(
        evidence_data(product, run=run),
        verdict="attackable" if run else "resilient",
        judgement="successful" if run else "harmless",
        supremal=True if run else None,
        attacker=attacker,
        shortest=True,
        observer=len(observer),
    )
    del observer
    if not evidence:
        return found
    judged = judge(product, attacker, run, even_if_harmless=True)
    if judged.missed or judged.judgement != found.judgement:
        fault = "misses an attack" if judged.missed else f"is {judged.judgement}"
        string = named(product.problem, judged.missed or judged.run or [])
        example = f". Counterexample: {show_string(string)}" if string else ""
        raise RefutedError(f"the synthesised attacker {fault}{example}")
    return replace(found, evidence=judgement_data(product, attacker, judged))


def judgement(product: Product, attacker: Attacker) -> Finding:
    """The judgement of an attacker, and whether a successful one is supremal."""
    judged = judge(product, attacker)
    return Finding(
        judgement_data(product, attacker, judged),
        judgement=judged.judgement,
        supremal=judged.missed is None if judged.judgement == "successful" else None,
        attacker=attacker,
    )


def foiled(product: Product, arena: AnyArena) -> Foiled | None:
    """A shortest damaging string, and its twin."""
    if (run := shortest_to(product, TOP)) is None:
        return None
    other = shortest_along(product, labels_of(product, run), run[-1], BOTTOM)
    moves = _moves(product, run)
    return Foiled(follower(arena, arena.walk(moves)), moves, _moves(product, other) if other else None)


def twin(product: Product, run: Run) -> Run | None:
    """A shortest run that looks the same, and is detected without damage."""
    string = numbered(product.problem, run)
    other = shortest_along(product, labels_of(product, string), string[-1], BOTTOM)
    return tuple(named(product.problem, other)) if other else None


def _damaging(product: Product, labels: list[int], event: int) -> list[int]:
    if (run := shortest_along(product, labels, event, TOP)) is None:
        raise RefutedError("the search attacks after observations that no damaging string has")
    return run


def _moves(product: Product, run: list[int]) -> list[Move]:
    return [truthful(product.problem, event) for event in named(product.problem, run)]
