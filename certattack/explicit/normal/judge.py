"""Judge any attacker by explicit search, and find the evidence that the encodings need for it."""

from __future__ import annotations

from dataclasses import dataclass

from certattack.explicit.normal.antichain import Missed, first_missed
from certattack.explicit.normal.invariant import Invariant, survey
from certattack.explicit.normal.runs import Strategy, shortest_along, shortest_under
from certattack.explicit.paper.product import BOTTOM, TOP, Product
from certattack.model.attacker import Attacker
from certattack.model.certificate import Judgement


@dataclass(frozen=True)
class Judged:
    """A judgement that is still to be certified.

    Attributes:
        run: A shortest run that does damage or, for an exposed attacker, is detected.
        missed: A string of the supremal attacker's behaviour that this attacker lacks.
        invariant: Evidence that it is covert and, if a missed string was sought in vain, misses none.
    """

    judgement: Judgement
    run: list[int] | None
    missed: list[int] | None
    invariant: Invariant | None


def judge(
    product: Product, attacker: Attacker, run: list[int] | None = None, *, even_if_harmless: bool = False
) -> Judged:
    """Judge an attacker. Look for what a successful one misses.

    A damaging `run` that is known already saves the search for one.
    """
    strategy = Strategy(product, attacker)
    found = survey(strategy)
    if found.exposed:
        return Judged(
            "exposed", shortest_under(strategy, lambda m, passes: passes and m.target == BOTTOM), None, None
        )
    if not found.damages:
        run = None
    elif run is None:
        run = shortest_under(strategy, lambda m, passes: passes and m.target == TOP)
    invariant, missed = found.invariant, None
    if found.damages or even_if_harmless:
        if found.blocks:
            missed = shortest_under(strategy, lambda move, passes: not (passes or move.forced))
        elif found.refrains:
            outcome = first_missed(strategy)
            if isinstance(outcome, Missed):
                missed = shortest_along(product, outcome.labels, outcome.event, TOP)
            else:
                invariant = outcome
    return Judged("successful" if found.damages else "harmless", run, missed, invariant)
