"""The engine that lists states, behind `engines.Engine`."""

from __future__ import annotations

from collections.abc import Sequence

from certattack.analysis.evidence import (
    certificate_for,
    game_data,
    hidden_attack,
    invariant_data,
    judgement_certificate,
)
from certattack.analysis.inputs import named, numbered
from certattack.analysis.results import Sizes
from certattack.certification.handover import Data, attacker_data
from certattack.certification.prove import Proof, Prover, Run
from certattack.errors import RefutedError, warn
from certattack.explicit.normal import game
from certattack.explicit.normal.antichain import Missed, first_missed
from certattack.explicit.normal.invariant import survey
from certattack.explicit.normal.judge import judge
from certattack.explicit.normal.pursuit import pursuer
from certattack.explicit.normal.runs import Strategy, labels_of, shortest_along
from certattack.explicit.normal.trace import forcing_attacker, trace
from certattack.explicit.paper.product import BOTTOM, TOP, Product, generalised_product
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate
from certattack.model.names import quote
from certattack.model.problem import Problem
from certattack.model.trace import Trace

_MOST_WARNINGS = 5


class Explicit:
    """A problem with its generalised product."""

    name, shortest = "explicit", True

    def __init__(self, problem: Problem) -> None:
        self.problem, self._product = problem, generalised_product(problem)

    @property
    def sizes(self) -> Sizes:
        return Sizes(self._product.closed_loop_states, len(self._product))

    def alone(self, event: str) -> Explicit:
        return Explicit(self.problem.replace(attackable=[event]))

    def verdict(self) -> Certificate:
        evidence = (_by_antichain if self.problem.normal else _by_game)(self._product)
        return certificate_for(
            self.problem, evidence, verdict="attackable" if "run" in evidence else "resilient"
        )

    def judgement(self, attacker: Attacker) -> Certificate:
        return judgement_certificate(self._product, attacker, judge(self._product, attacker))

    def hidden_attack(self) -> tuple[Trace | None, Trace | None]:
        return hidden_attack(self._product)

    def forcing(self, run: Sequence[str]) -> Attacker:
        return forcing_attacker(self._product, numbered(self.problem, run))

    def trace(self, attacker: Attacker, run: Sequence[str]) -> Trace:
        return trace(self._product, attacker, numbered(self.problem, run))

    def twin(self, run: Sequence[str]) -> list[str] | None:
        string = numbered(self.problem, run)
        twin = shortest_along(self._product, labels_of(self._product, string), string[-1], BOTTOM)
        return None if twin is None else named(self.problem, twin)

    def pairs(self, prover: Prover, bound: int, limit: int) -> list[Run]:
        return prover.find_pairs(self.problem, bound, limit)

    def prove_pair(self, prover: Prover, run: Run) -> tuple[Proof, ...]:
        return prover.prove_pairs(self.problem, [run])

    def impossible_observations(self, attacker: Attacker) -> tuple[str, ...]:
        return impossible_observations(self._product, attacker)


def _by_antichain(product: Product) -> Data:
    outcome = first_missed(Strategy(product, IDLE_ATTACKER))
    if not isinstance(outcome, Missed):
        return {"invariant": invariant_data(product, outcome, IDLE_ATTACKER)}
    run = shortest_along(product, outcome.labels, outcome.event, TOP)
    if run is None:
        raise RefutedError("the search attacks after observations that no damaging string has")
    return {"run": named(product.problem, run)}


def _by_game(product: Product) -> Data:
    outcome = game.solve(product)
    if isinstance(outcome, game.Resilience):
        return {"game": game_data(product, outcome)}
    attacker = pursuer(product, outcome)
    return {
        "run": named(product.problem, outcome),
        "attacker": attacker_data(attacker),
        "invariant": invariant_data(product, survey(Strategy(product, attacker)).invariant, attacker),
    }


def impossible_observations(product: Product, attacker: Attacker) -> tuple[str, ...]:
    """The names of the observations that no run has, with a warning: they are usually typos."""
    labels, controllable = Strategy(product, attacker).labels, product.problem.controllable
    impossible = [i for i, label in enumerate(labels) if label is None]
    for i in impossible[:_MOST_WARNINGS]:
        written = attacker.observations[i]
        nearest = min(
            product.observations,
            key=lambda o: (o.event != written.event) + len((o.command ^ written.command) & controllable),
            default=None,
        )
        hint = f"; the nearest that can is {nearest}" if nearest else ""
        warn(f"the observation {quote(attacker.observation_names[i])} = {written} can never occur{hint}")
    if len(impossible) > _MOST_WARNINGS:
        warn(f"{len(impossible) - _MOST_WARNINGS:,} more observations can never occur")
    return tuple(attacker.observation_names[i] for i in impossible)
