"""The cases of an audit: a hazard with some assets compromised. All of them share one engine's work."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any

from certattack.analysis.audit_results import CutSet
from certattack.analysis.choose import ask, choose
from certattack.analysis.cutsets import Set
from certattack.analysis.inputs import united
from certattack.analysis.proved import shown_run, verdict_result
from certattack.analysis.results import Check
from certattack.analysis.saved import saved_verdict
from certattack.analysis.slips import saved_by_halt, without_slips
from certattack.arena.base import AnyArena
from certattack.arena.engine import Engine, Finding
from certattack.certification.handover import attacker_data, audit_data
from certattack.errors import ProblemError
from certattack.formats.certificate_file import fingerprint
from certattack.model.attacker import IDLE_ATTACKER
from certattack.model.certificate import Certificate
from certattack.model.names import quote
from certattack.model.problem import Damage, Problem
from certattack.model.threat import Move

Data = dict[str, Any]
_KEPT = 64
"""How many engines are kept, with their searches, until their evidence may be wanted."""


class Cases:
    """A hazard is given by its name, and the union of all by None.

    Attributes:
        hazards: Those that are audited.
        united: The problem with all of them at once, if that can be attackable while none alone is.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self._assets = problem, problem.exposed
        self.hazards = [name for name in problem.hazards if problem.hazard in (None, name)]
        if problem.threat.perseveres and any(asset.commands for asset in self._assets.values()):
            raise ProblemError(
                'the goal "strong" needs an attacker that hears commands, so the network cannot be audited',
                'Take out the asset with `commands = true`, or choose the goal "covert".',
                file=problem.source,
            )
        several = len(self.hazards) > 1
        # With no damage to end its runs, the attacked loop is as large as for any hazard.
        self.engine = choose(problem.replace(damage=Damage()) if several else problem)
        self._engines: dict[str | None, Engine] = {name: self._facing(name) for name in self.hazards}
        self.united = united(problem) if several and problem.threat.hides else None
        self._under, self.case = lru_cache(_KEPT)(self._attacked), cache(self._case)
        self._cut_sets: dict[tuple[str, Set], CutSet] = {}

    def _facing(self, name: str) -> Engine:
        try:
            return self.engine.under(self.problem.facing(name)) if len(self.hazards) > 1 else self.engine
        except ProblemError as error:
            error.cause = f"in the hazard {quote(name)}: {error.cause}"
            raise

    @cached_property
    def data(self) -> Data:
        """The problem as the encodings take it."""
        return audit_data(self.problem, self.hazards, self.united)

    @cached_property
    def fingerprint(self) -> str:
        """That of `data`."""
        return fingerprint(self.data)

    def _engine(self, hazard: str | None, assets: Set) -> Engine:
        if hazard not in self._engines:
            assert self.united is not None
            self._engines[hazard] = self.engine.under(self.united)
        engine = self._engines[hazard]
        return engine.under(engine.problem.compromising(assets))

    def _attacked(self, hazard: str | None, assets: Set) -> tuple[Engine, Sequence[Move] | None]:
        return ask(self._engine(hazard, assets), lambda engine: engine.attack())

    def test(self, hazard: str | None, assets: Set) -> Set | None:
        """None if the hazard is resilient with these assets compromised; else those that one attack uses."""
        engine, run = self._under(hazard, assets)
        if run is None:
            return None
        used, hides = _tampered(engine.arena, run), self.problem.threat.hides
        return Set(n for n in assets if used & self._assets[n].events or (hides and self._assets[n].commands))

    def _case(self, hazard: str | None, assets: Set) -> Data:
        """A verdict with its evidence, as it stands in a certificate."""
        finding = ask(self._under(hazard, assets)[0], lambda engine: engine.verdict())[1]
        attacker = {} if finding.attacker == IDLE_ATTACKER else {"attacker": attacker_data(finding.attacker)}
        return {
            "hazard": hazard,
            "assets": sorted(assets),
            "verdict": finding.verdict,
            "evidence": finding.evidence | attacker,
        }

    def cut_set(self, case: Data) -> CutSet:
        """The attack of an attackable case."""
        if (key := (case["hazard"], Set(case["assets"]))) not in self._cut_sets:
            engine, certificate = (
                self._engine(*key),
                Certificate("", "", verdict="attackable", evidence=case["evidence"]),
            )
            witness, trace = shown_run(
                engine, saved_verdict(engine, certificate).attacker, certificate, "run"
            )
            self._cut_sets[key] = CutSet(tuple(sorted(key[1])), engine.problem, witness, trace)
        return self._cut_sets[key]

    def vacuous(self, hazard: str) -> bool:
        """Warn of slips in a hazard that is resilient. Return whether the plant cannot reach it at all."""
        known = Finding({}, "resilient")
        engine, result = ask(self._engines[hazard], lambda engine: verdict_result(Check, engine, known, None))
        return without_slips(result, engine).vacuous

    def saved_by_halt(self, hazard: str, protected: Iterable[str]) -> bool:
        """Whether the other assets are known to do damage after the halt, and only then."""
        engine = self._engine(hazard, Set(self._assets).difference(protected))
        return saved_by_halt(engine.problem, engine)


def _tampered(arena: AnyArena, moves: Sequence[Move]) -> set[str]:
    """The events that a damaging run forces or forges, with those that are forced after the halt."""
    *before, last = edges = arena.walk(moves)
    events = {
        e for edge in edges if edge.forced or edge.move not in arena.truthful for e in edge.move[:2] if e
    }
    if arena.threat.persists:
        plant = arena.plant(before[-1].target if before else 0)
        plant, damaged = (
            (plant, False) if last.move.inserted else arena.step(plant, last.move.event) or (plant, True)
        )
        if not damaged:
            events.update(arena.threat.attackable.intersection(arena.coasting(plant, arena.unstoppable)))
    return events
