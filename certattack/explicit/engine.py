"""The engine that lists states."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from certattack.arena.base import moves_of
from certattack.arena.engine import Data, Finding, Foiled, PairSolver, Run, Sizes
from certattack.explicit import game
from certattack.explicit.arena import Listed
from certattack.explicit.attackers import pursuer
from certattack.explicit.evidence import game_data, judgement_data
from certattack.explicit.judge import judge, unfolded
from certattack.explicit.normal import pairs
from certattack.explicit.paper.closed_loop import ClosedLoop, closed_loop
from certattack.explicit.paper.product import Product, generalised_product
from certattack.model.attacker import IDLE_ATTACKER, Attacker, Observation
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move

_MOST_STATES_FOR_WARNINGS = 20_000


class Explicit:
    """A normal problem goes by attack pairs, and any other by the game. See `arena.engine.Engine`."""

    name = "explicit"
    trusted_in_pairs: tuple[str, ...] = ()

    def __init__(self, problem: Problem, loop: ClosedLoop | None = None) -> None:
        self.problem, self._loop = problem, loop or closed_loop(problem)

    @cached_property
    def arena(self) -> Listed:
        return Listed(self.problem, self._loop)

    @cached_property
    def product(self) -> Product:
        """The paper's product, of a normal problem."""
        return generalised_product(self.problem, self._loop)

    def listed(self) -> Explicit:
        """The engine, once it has made all the states that its searches go through."""
        if not self.problem.normal:
            self.arena.explore()
        return self

    @property
    def sizes(self) -> Sizes:
        return Sizes(len(self._loop.graph.table), len(self.product if self.problem.normal else self.arena))

    def under(self, problem: Problem) -> Explicit:
        return Explicit(problem, self._loop if problem.damage == self.problem.damage else None)

    def attack(self) -> Sequence[Move] | None:
        found = self.verdict()
        return [Move(*move) for move in found.evidence["run"]] if found.verdict == "attackable" else None

    def verdict(self) -> Finding:
        return self._verdict

    @cached_property
    def _verdict(self) -> Finding:
        if self.problem.normal:
            return pairs.verdict(self.product, self.arena)
        outcome = game.solve(self.arena)
        if isinstance(outcome, game.Resilience):
            return Finding(game_data(self.arena, outcome), "resilient")
        attacker, judged = outcome
        evidence = judgement_data(self.arena, attacker, judged)
        return Finding(evidence, "attackable", attacker=attacker, shortest=True)

    def strongest(self, *, full: bool, evidence: bool) -> Finding:
        if self.problem.normal:
            return pairs.strongest(self.product, full=full, evidence=evidence)
        found = self.verdict()
        if found.verdict == "attackable":
            return replace(found, judgement="successful")
        listed = found.evidence["listed"] | self.judgement(IDLE_ATTACKER).evidence["listed"]
        return replace(found, evidence={"listed": listed}, judgement="harmless")

    def judgement(self, attacker: AnyAttacker) -> Finding:
        if not isinstance(attacker, Attacker):
            listed, memories = unfolded(self.arena, attacker)
            found = self.judgement(listed)
            for invariant in found.evidence["listed"].values():
                invariant["cells"] = [[list(memories[name]), *rest] for name, *rest in invariant["cells"]]
            return replace(found, attacker=attacker)
        if self.problem.normal:
            return pairs.judgement(self.product, attacker)
        judged = judge(self.arena, attacker)
        return Finding(
            judgement_data(self.arena, attacker, judged), judgement=judged.judgement, attacker=attacker
        )

    def foiled(self) -> Foiled | None:
        if self.problem.normal:
            return pairs.foiled(self.product, self.arena)
        if isinstance(run := game.damaging_run(self.arena), game.Resilience):
            return None
        attacker = pursuer(game.hiding(self.arena), run)
        judged = judge(self.arena, attacker)
        failing = judged.run if judged.judgement == "exposed" else judged.stuck
        return Foiled(attacker, moves_of(run), None if failing is None else moves_of(failing))

    def observations(self) -> Sequence[Observation] | None:
        if self.problem.normal:
            return self.product.observations
        return self.arena.observations if self.arena.explore(_MOST_STATES_FOR_WARNINGS) else None

    def pairs(self, solver: PairSolver, bound: int) -> Iterator[Run]:
        return solver.attack_pairs(self.problem, bound)

    def twin(self, run: Run) -> Run | None:
        return pairs.twin(self.product, run)

    def pair_evidence(self, runs: Sequence[Run]) -> Data:
        return {"listed": {}}
