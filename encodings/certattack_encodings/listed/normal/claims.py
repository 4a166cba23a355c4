"""Which obligations add up to which statement, over listed states."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, Evidence, needed, string_of
from certattack_encodings.listed import validity
from certattack_encodings.listed.evidence import Listed
from certattack_encodings.listed.normal import game, invariant, repair, supremal
from certattack_encodings.listed.normal.arena import DAMAGE, DETECTED, Arena, without_attacker
from certattack_encodings.listed.normal.attacker import Strategy
from certattack_encodings.listed.normal.hints import Hints
from certattack_encodings.listed.normal.knowledge import knowledge
from certattack_encodings.listed.normal.pair import pair
from certattack_encodings.listed.normal.run import prevented, reaches, walk
from certattack_encodings.plain import Data
from certattack_encodings.solving.formula import Claim, Obligation
from certattack_encodings.statements import AttackPairs, Repair, Statement, Unavoidable


def claims(
    problem: Data, statement: Statement, evidence: Evidence, attacker: Attacker, given: Listed
) -> list[Claim]:
    """The claims for a verdict and a judgement."""
    arena = Arena(problem)
    case, normal = _Case(arena, Strategy(arena, attacker), evidence, given, problem), arena.model.normal
    stated = [_valid(arena), *(case.judgement(statement.judgement) if statement.judgement else ())]
    if statement.supremal is not None:
        stated.append(case.supremal() if statement.supremal else case.not_supremal())
    elif statement.judgement == "successful" and normal:
        raise Rejected("it does not say whether the attacker is supremal")
    if statement.verdict == "attackable" and normal:
        stated.append(_pair(arena, string_of(problem, needed(evidence.run, "run"))))
    elif statement.verdict == "attackable" and statement.judgement != "successful":
        stated += case.judgement("successful")
    elif statement.verdict == "resilient":
        stated.append(case.no_pair() if normal else case.no_strategy())
    if statement.no_damage:
        stated.append(Claim("no-damage", "no attack, covert or not, does damage", validity.no_damage(arena)))
    return stated


def plain_claims(problem: Data, statement: AttackPairs | Repair | Unavoidable) -> list[Claim]:
    """The claims for the statements that take no evidence. All are about normal problems."""
    arena = Arena(problem)
    arena.require_normal()
    if isinstance(statement, AttackPairs):
        return [_valid(arena), *(_pair(arena, run) for run in statement.runs)]
    if isinstance(statement, Repair):
        return _repair(problem, arena, statement)
    shown = repair.unavoidable(
        arena, statement.seen, statement.event, shrink=statement.shrink, keep=statement.keep
    )
    words = "the attack succeeds under every admissible supervisor, of any size"
    return [_valid(arena), Claim("unavoidable", words, shown)]


def valid_alone(problem: Data) -> Claim:
    """The claim that a problem is valid, whatever its attacker."""
    return _valid(Arena(without_attacker(problem)))


def _valid(*arenas: Arena) -> Claim:
    obligations = [obligation for arena in arenas for obligation in validity.valid(arena)]
    return Claim("valid", "the supervisor is controllable and observable, and prevents damage", obligations)


def _pair(arena: Arena, run: Sequence[str]) -> Claim:
    return Claim(
        "attack-pair", "the attack is an attack pair: no harmless string looks the same", pair(arena, run)
    )


def _repair(problem: Data, after: Arena, statement: Repair) -> list[Claim]:
    # The rows that only a supervisor uses come last in the table of expressions.
    original, rows = statement.original, problem.get("expressions", [])
    apart = {"supervisor": None, "expressions": None}
    if {**original, **apart} != {**problem, **apart} or original.get("expressions", [])[: len(rows)] != rows:
        raise Rejected("the problems differ in more than their supervisors")
    before = Arena(original)
    valid = _valid(before, after)
    within = repair.included("nothing-added", "the new closed loop lies within the old one", after, before)
    if not statement.shrink:
        whole = repair.included("nothing-lost", "the old closed loop lies within the new one", before, after)
        return [valid, Claim("same-loop", "the closed-loop language is exactly the same", [within, whole])]
    stated = [valid, Claim("within-loop", within.statement, [within])]
    if statement.keep is not None:
        words = "the new closed loop has all that was to be kept"
        stated.append(Claim("kept", words, [repair.included("kept", words, before, after, statement.keep)]))
    return stated


class _Case:
    """An arena, an attacker and the evidence, with the obligations that several claims share."""

    def __init__(
        self, arena: Arena, attacker: Strategy, evidence: Evidence, given: Listed, problem: Data
    ) -> None:
        self.given, self.problem = given, problem
        self.arena, self.attacker, self.evidence = arena, attacker, evidence

    @cached_property
    def _hints(self) -> Hints:
        given = needed(self.given.invariant, "invariant")
        if not all(owner in self.attacker.states for owner, _, _ in given.cells):
            raise Rejected("a cell names an unknown attacker state")
        return Hints(self.arena, given)

    @cached_property
    def _invariant(self) -> list[Obligation]:
        hints, attacker = self._hints, self.attacker
        return invariant.initial(hints, attacker.initial) + invariant.inductive(hints, attacker)

    @cached_property
    def _harmless(self) -> list[Obligation]:
        return self._invariant + invariant.harmless(self._hints, self.attacker)

    def _misses_nothing(self) -> list[Obligation]:
        given = self._hints, self.attacker
        return (
            self._invariant + knowledge(self._hints) + supremal.permissive(*given) + supremal.complete(*given)
        )

    def _run(self, name: str, words: str, end: int) -> Claim:
        run = string_of(self.problem, needed(self.evidence.run, "run"))
        return Claim(name, words, [reaches(name, self.arena, self.attacker, run, end)])

    def judgement(self, judgement: str) -> list[Claim]:
        if judgement == "exposed":
            return [self._run("exposed", "a run of the attacked loop is detected before damage", DETECTED)]
        obligations = self._invariant + invariant.covert(self._hints, self.attacker)
        covert = Claim(
            "covert", "under this attacker no run, of any length, is detected before damage", obligations
        )
        if judgement == "successful":
            return [self._run("damage", "a run of the attacked loop does damage", DAMAGE), covert]
        words = "under this attacker no run, of any length, does damage"
        return [covert, Claim("harmless", words, self._harmless)]

    def supremal(self) -> Claim:
        return Claim("supremal", "no successful attacker can do more than this one", self._misses_nothing())

    def not_supremal(self) -> Claim:
        self.arena.require_normal()
        missed = string_of(self.problem, needed(self.evidence.missed, "missed"))
        if any(edge[1] == DAMAGE for edge in walk(self.arena, missed)):
            possible = pair(self.arena, missed)
        else:
            possible = [reaches("closed-loop", self.arena, None, missed, None)]
        obligations = [*possible, prevented(self.arena, self.attacker, missed)]
        return Claim("not-supremal", "the supremal attacker has a run that this one lacks", obligations)

    def no_pair(self) -> Claim:
        # An attacker that misses no attack pair, and never does damage, shows that there is none.
        return Claim(
            "resilient", "no attack pair exists, of any length", self._misses_nothing() + self._harmless
        )

    def no_strategy(self) -> Claim:
        given = needed(self.given.ranked, "game")
        hints = Hints(self.arena, given)
        # Of several ranks for one state, the lowest stays.
        ranks = {hints.states[state]: rank for state, rank in sorted(given.ranks, key=lambda row: -row[1])}
        obligations = invariant.initial(hints, game.NOTHING) + knowledge(hints) + game.ranked(hints, ranks)
        obligations += game.closed(hints, ranks) + game.safe(hints, ranks)
        return Claim("resilient", "no attacker, with any memory, does damage and stays covert", obligations)
