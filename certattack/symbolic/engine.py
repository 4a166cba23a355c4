"""The engine on decision diagrams."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from certattack.arena.base import moves_of, truthful
from certattack.arena.engine import BetterListed, Data, Finding, Foiled, PairSolver, Run, Sizes, written
from certattack.arena.strategy import follower
from certattack.model.attacker import Attacker, Observation
from certattack.model.certificate import Judgement
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker, Rules
from certattack.model.threat import Move
from certattack.runtime.options import report
from certattack.symbolic.arena import Diagrams
from certattack.symbolic.attackers import Survey
from certattack.symbolic.beliefs import Beliefs
from certattack.symbolic.decide import Reasons, decide, tidied
from certattack.symbolic.evidence import Predicates
from certattack.symbolic.findings import Findings
from certattack.symbolic.game import Game, Loss, Win, completed
from certattack.symbolic.judge import Attacked
from certattack.symbolic.loop import Loop
from certattack.symbolic.pairing import sweeps
from certattack.symbolic.parted import Parted
from certattack.symbolic.plans import unfolded
from certattack.symbolic.space import Set
from certattack.symbolic.validate import Determined, require_valid

_SMALL = 200
"""An attacker whose attacked loop has no more states is written in format 1."""
_DEARER = 10
"""How much more a listed state costs where the problem is not normal."""


class Symbolic:
    """A valid problem with its diagrams. See `arena.engine.Engine`.

    A hard problem with no more than `listable` states raises `BetterListed`.
    """

    name = "symbolic"
    trusted_in_pairs: tuple[str, ...] = (
        "that there are no other pairs: diagrams ruled the other strings out",
    )

    def __init__(self, problem: Problem, listable: int = 0, earlier: Symbolic | None = None) -> None:
        self.problem, self._listable = problem, listable
        self.loop: Loop = earlier.loop.under(problem) if earlier else Loop(problem)
        same = earlier and earlier.problem.damage == problem.damage
        self._determined: Determined | None = (
            earlier._determined if earlier and same else require_valid(self.loop)
        )
        self._parted = Parted(self.loop)

    @cached_property
    def arena(self) -> Diagrams:
        return Diagrams(self._parted)

    @property
    def sizes(self) -> Sizes:
        reachable = self.loop.search.reachable
        return Sizes(
            None if reachable is None else self.loop.space.count(reachable, self.loop.system.slots), None
        )

    def under(self, problem: Problem) -> Symbolic:
        return Symbolic(problem, self._listable, self)

    def predicates(self) -> Predicates:
        """The evidence of all that is known so far."""
        return Predicates(self.loop, self._determined)

    def verdict(self) -> Finding:
        if self.problem.normal:
            return self._by_pairs()
        if (outcome := self._outcome) is None:
            return self._findings(self._parted).innocuous()
        if isinstance(outcome, dict):
            return self._without_pairs(outcome)
        if isinstance(outcome, Loss):
            return self._findings(self._exact).lost(outcome)
        if not self.problem.threat.hides:
            found = self._findings(self._parted).damaging(outcome.run or ())
            return Finding(found.evidence, "attackable", attacker=outcome.attacker)
        attacker, attacked = outcome.attacker, outcome.attacked
        if isinstance(attacker, Rules) and self.loop.search.exceeds(_SMALL) is None:
            attacker = unfolded(self.arena, attacker, _SMALL) or attacker
        if attacked is None or attacker is not outcome.attacker:
            attacked = Attacked(self._exact, attacker)
        found = self._findings(self._exact).judged(attacked, outcome.run)
        return Finding(found.evidence, "attackable", attacker=attacker)

    def strongest(self, *, full: bool, evidence: bool) -> Finding:
        if self.problem.normal:
            raise BetterListed
        return self.verdict()

    def attack(self) -> Sequence[Move] | None:
        if self.problem.normal:
            run = self._pair.run_to(self.loop.damaging) if isinstance(self._pair, Survey) else None
            return None if run is None else self._moves(tuple(run))
        if not isinstance(outcome := self._outcome, Win):
            return None
        return outcome.run or Attacked(self._exact, outcome.attacker).to_damage()

    @cached_property
    def _pair(self) -> Survey | Reasons:
        return decide(self.loop, sorted(self.problem.attackable), self._few)

    @cached_property
    def _damaging(self) -> list[Move] | None:
        """A run of some attacker that does damage."""
        report("search: for damage")
        parted = self._parted
        run = parted.run_to(parted.search, {move: turn.damages for move, turn in parted.turns.items()})
        return run and moves_of(completed(self.arena, run))

    @cached_property
    def _outcome(self) -> Win | Loss | Reasons | None:
        """Who wins, and how; None if no run does damage."""
        if (run := self._damaging) is None:
            return None
        if not self.problem.threat.hides:
            return Win(follower(self.arena, self.arena.walk(run)), run)
        return Game(self._exact, self.arena, self._hard).solve(run)

    @cached_property
    def _exact(self) -> Parted:
        if self._parted.exact:
            return self._parted
        self._hard(self._parted)
        return Parted(self.loop, Beliefs(self.loop))

    def _hard(self, parted: Parted) -> None:
        if self._listable and parted.search.exceeds(self._listable // _DEARER) is None:
            raise BetterListed

    def _few(self, reachable: Set) -> None:
        if self.loop.space.count(reachable) <= self._listable:
            raise BetterListed

    def _findings(self, parted: Parted) -> Findings:
        return Findings(parted, self._determined)

    def _by_pairs(self) -> Finding:
        if isinstance(outcome := self._pair, Survey):
            survey, run = tidied(self.loop, outcome)
            evidence = {"run": written(self._moves(tuple(run)))} | self._pairs_data([survey])
            attacker = survey.attacker
            return Finding(evidence, "attackable", attacker=attacker, shortest=len(attacker.states) == 1)
        return self._without_pairs(outcome)

    def _without_pairs(self, reasons: Reasons) -> Finding:
        predicates = self.predicates()
        predicates.add_reasons(reasons)
        return Finding({"factored": predicates.data}, "resilient")

    def _pairs_data(self, surveys: Sequence[Survey]) -> Data:
        sets = [states for survey in surveys for states in survey.evidence(self.loop.exposing).values()]
        predicates = self.predicates()
        predicates.data["pair"] = list(map(predicates.ref, sets))
        return {"factored": predicates.data}

    def judgement(self, attacker: AnyAttacker) -> Finding:
        threat, parted = self.problem.threat, self._parted
        if self.problem.normal and isinstance(attacker, Attacker):
            found = self._judged_by_pairs(attacker)
        elif not (parted.exact or threat.hides or threat.persists) and (
            run := Attacked(parted, attacker).to_damage()
        ):
            found = self._findings(parted).damaging(run)
        else:
            found = self._findings(self._exact).judged(Attacked(self._exact, attacker))
        return replace(found, attacker=attacker)

    def _judged_by_pairs(self, attacker: Attacker) -> Finding:
        loop, sets = self.loop, {}
        survey = Survey(loop, attacker)
        judgement: Judgement = "exposed"
        if (run := survey.run_to(loop.exposing)) is None:
            judgement = "successful" if (run := survey.run_to(loop.damaging)) else "harmless"
            sets = survey.evidence(loop.exposing) if run else survey.evidence(loop.exposing, loop.damaging)
        predicates = self.predicates()
        predicates.data["attacker"] = {
            attacker.states[i]: predicates.ref(states) for i, states in sets.items()
        }
        return Finding(
            {"factored": predicates.data} | ({"run": written(self._moves(tuple(run)))} if run else {}),
            judgement=judgement,
        )

    def foiled(self) -> Foiled | None:
        if not self.problem.normal:
            if (moves := self._damaging) is None:
                return None
            attacker = follower(self.arena, self.arena.walk(moves))
            return Foiled(attacker, moves, Attacked(self._exact, attacker).to_halt())
        for event in sorted(self.problem.attackable):
            if (string := self.loop.string_to(self.loop.damaging(event))) is not None:
                twin = self.twin(run := (*(move.event for move in string), event))
                return Foiled(self._forcing(run), self._moves(run), self._moves(twin) if twin else None)
        return None

    def _moves(self, run: Run) -> list[Move]:
        return [truthful(self.problem, event) for event in run]

    def _forcing(self, run: Run) -> Attacker:
        return follower(self.arena, self.arena.walk(self._moves(run)))

    def observations(self) -> Sequence[Observation] | None:
        return None

    def pairs(self, solver: PairSolver, bound: int) -> Iterator[Run]:
        """The solver proposes damaging strings, and the diagrams drop those that have a twin."""
        attacks = [e for e in sorted(self.problem.attackable) if not self._surely_useless(e)]
        strings = solver.damaging_strings(
            self.problem, self.predicates().data, attacks, bound, sweeps(self.loop)
        )
        for tried, run in enumerate(map(tuple, strings), 1):
            report(f"search: {tried:,} damaging strings")
            if self.twin(run) is None:
                yield run

    def _surely_useless(self, event: str) -> bool:
        def give_up(_: Set) -> None:
            raise BetterListed

        try:
            return not isinstance(decide(self.loop, [event], give_up), Survey)
        except BetterListed:
            return False

    def twin(self, run: Run) -> Run | None:
        twin = Survey(self.loop, self._forcing(run)).run_to(self.loop.exposing)
        return tuple(twin) if twin else None

    def pair_evidence(self, runs: Sequence[Run]) -> Data:
        return self._pairs_data([Survey(self.loop, self._forcing(run)) for run in runs])
