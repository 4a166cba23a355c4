"""Which obligations add up to which verdict or judgement."""

from __future__ import annotations

from functools import cached_property

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, Evidence, needed, parse
from certattack_encodings.listed import invariant, validity
from certattack_encodings.listed.arena import DAMAGE, DETECTED, Arena
from certattack_encodings.listed.attacker import Strategy, strategy
from certattack_encodings.listed.evidence import Listed
from certattack_encodings.listed.game import Game
from certattack_encodings.listed.hints import Hints
from certattack_encodings.listed.normal import claims as normal
from certattack_encodings.listed.runs import DAMAGING, EXPOSING, End, reaches
from certattack_encodings.plain import Data
from certattack_encodings.rules import Rules
from certattack_encodings.solving.formula import Claim, Obligation
from certattack_encodings.statements import Statement

_NEVER = "under this attacker no run, of any length, "


def claims(
    problem: Data, statement: Statement, evidence: Evidence, attacker: Attacker | Rules
) -> list[Claim]:
    """The claims for a verdict and a judgement."""
    arena = Arena(problem)
    case, stated = _Case(strategy(arena, attacker), evidence), [validity.valid(arena)]
    if statement.judgement:
        stated += case.judgement(statement.judgement)
    if statement.supremal:
        stated.append(normal.supremal(case.hints, case.inductive))
    elif statement.supremal is False:
        stated.append(normal.not_supremal(case.attacker, needed(evidence.missed, "missed")))
    elif statement.judgement == "successful" and arena.model.normal:
        raise Rejected("it does not say whether the attacker is supremal")
    if statement.verdict == "attackable":
        stated += case.attackable(attacker, judged=statement.judgement == "successful")
    elif statement.verdict == "resilient" and arena.model.normal:
        stated.append(normal.resilient(case.hints, case.harmless.obligations))
    elif statement.verdict == "resilient":
        words = f"no attacker with these powers, and any memory, meets the goal `{arena.goal}`"
        stated.append(Claim("resilient", words, Game(arena, needed(case.given.game, "game")).obligations()))
    if statement.no_damage:
        stated.append(validity.no_damage(arena))
    return stated


class _Case:
    """An attacker and the evidence, with the obligations that several claims share."""

    def __init__(self, attacker: Strategy, evidence: Evidence) -> None:
        self.arena, self.attacker, self.evidence = attacker.arena, attacker, evidence
        self.given = parse(evidence.listed, Listed)

    @cached_property
    def hints(self) -> Hints:
        return Hints(self.attacker, needed(self.given.invariant, "invariant"))

    @cached_property
    def inductive(self) -> list[Obligation]:
        return [invariant.initial(self.hints), *invariant.inductive("inductive", self.hints)]

    @cached_property
    def harmless(self) -> Claim:
        obligations = self.inductive + invariant.avoids("harmless", self.hints, DAMAGE)
        return Claim("harmless", _NEVER + "does damage", obligations)

    def judgement(self, judgement: str) -> list[Claim]:
        """The claims that make up a judgement under the problem's goal."""
        if judgement == "harmless":
            return [self._covert(), self.harmless]
        if judgement == "exposed":
            exposed = self._run("exposed", "is detected before damage", EXPOSING)
            return [exposed] if self.arena.hides else [exposed, self.harmless]
        stated = [self._run("damage", "does damage", DAMAGING)]
        if self.arena.hides:
            stated.append(self._covert())
        if judgement == "blocking":
            stated.append(self._blocking())
        elif self.arena.goal == "strong":
            obligations = self.inductive + invariant.live(self.hints)
            stated.append(Claim("live", "every run with no damage can go on to damage", obligations))
        return stated

    def attackable(self, attacker: Attacker | Rules, *, judged: bool) -> list[Claim]:
        """The claims for that verdict, beside those of an attacker that is `judged` successful already."""
        if not self.arena.model.normal or isinstance(attacker, Rules):
            return [] if judged else self.judgement("successful")
        follower = None if judged or self.evidence.attacker is None else attacker
        return normal.attackable(self.arena, needed(self.evidence.run, "run"), follower)

    def _run(self, name: str, words: str, end: End) -> Claim:
        obligation = reaches(name, self.arena, self.attacker, needed(self.evidence.run, "run"), end)
        return Claim(name, f"a run of the attacked loop {words}", [obligation])

    def _covert(self) -> Claim:
        obligations = self.inductive + invariant.avoids("covert", self.hints, DETECTED)
        return Claim("covert", _NEVER + "is detected before damage", obligations)

    def _blocking(self) -> Claim:
        trap = Hints(self.attacker, needed(self.given.trap, "trap"))
        trapped = End("ends in the trap", lambda state, owner: (state, owner) in trap.pairs())
        stuck = reaches("stuck", self.arena, self.attacker, needed(self.evidence.stuck, "stuck"), trapped)
        obligations = [stuck, *invariant.inductive("trap", trap), *invariant.avoids("hopeless", trap, DAMAGE)]
        return Claim("blocking", "after some run damage is out of reach", obligations)
