"""The claims that are defined, or have shorter proofs, on a normal problem."""

from __future__ import annotations

from collections.abc import Sequence

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, Move
from certattack_encodings.listed.arena import DAMAGE, SILENT, Arena
from certattack_encodings.listed.attacker import Strategy
from certattack_encodings.listed.hints import Hints
from certattack_encodings.listed.normal import repair
from certattack_encodings.listed.normal.following import successful
from certattack_encodings.listed.normal.knowledge import knowledge
from certattack_encodings.listed.normal.pair import pair
from certattack_encodings.listed.normal.supremal import complete, permissive
from certattack_encodings.listed.runs import RUNNING, prevented, reaches, walk
from certattack_encodings.listed.validity import valid
from certattack_encodings.plain import Data
from certattack_encodings.solving.formula import Claim, Obligation
from certattack_encodings.statements import AttackPairs, Repair, Unavoidable


def attackable(arena: Arena, run: Sequence[Move], attacker: Attacker | None) -> list[Claim]:
    """That a run is an attack pair, and that the attacker, if there is one, follows it."""
    shown = _pair(arena, run)
    if attacker is None:
        return [shown]
    seen = [arena.observations[edge.label] for edge in walk(arena, run) if edge.label != SILENT]
    return [shown, successful(arena.problem, attacker, shown, seen, run[-1][0])]


def resilient(hints: Hints, harmless: Sequence[Obligation]) -> Claim:
    """An attacker that misses no attack pair, and never does damage, shows that there is none."""
    return Claim("resilient", "no attack pair exists, of any length", supremal(hints, harmless).obligations)


def supremal(hints: Hints, inductive: Sequence[Obligation]) -> Claim:
    """That the attacker misses nothing. `inductive` must show that the invariant holds all its runs."""
    hints.arena.require_normal()
    obligations = [*inductive, *knowledge(hints), *permissive(hints), *complete(hints)]
    return Claim("supremal", "no successful attacker can do more than this one", obligations)


def not_supremal(attacker: Strategy, missed: Sequence[Move]) -> Claim:
    """That the attacker lacks a string of the closed loop, or an attack pair."""
    arena = attacker.arena
    arena.require_normal()
    if any(edge.target == DAMAGE for edge in walk(arena, missed)):
        possible = pair(arena, missed)
    else:
        possible = [reaches("closed-loop", arena, None, missed, RUNNING)]
    obligations = [*possible, prevented(attacker, missed)]
    return Claim("not-supremal", "the supremal attacker has a run that this one lacks", obligations)


def plain_claims(problem: Data, statement: AttackPairs | Repair | Unavoidable) -> list[Claim]:
    """The claims for the statements that take no evidence."""
    arena = Arena(problem)
    arena.require_normal()
    if isinstance(statement, AttackPairs):
        runs = ([arena.truthful.get(e, (e, None, False)) for e in string] for string in statement.runs)
        return [valid(arena), *(_pair(arena, run) for run in runs)]
    if isinstance(statement, Repair):
        return _repair(problem, arena, statement)
    shown = repair.unavoidable(
        arena, statement.seen, statement.event, shrink=statement.shrink, keep=statement.keep
    )
    words = "the attack succeeds under every admissible supervisor, of any size"
    return [valid(arena), Claim("unavoidable", words, shown)]


def _pair(arena: Arena, run: Sequence[Move]) -> Claim:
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
    both = valid(before, after)
    within = repair.included("nothing-added", "the new closed loop lies within the old one", after, before)
    if not statement.shrink:
        whole = repair.included("nothing-lost", "the old closed loop lies within the new one", before, after)
        return [both, Claim("same-loop", "the closed-loop language is exactly the same", [within, whole])]
    stated = [both, Claim("within-loop", within.statement, [within])]
    if statement.keep is not None:
        words = "the new closed loop has all that was to be kept"
        stated.append(Claim("kept", words, [repair.included("kept", words, before, after, statement.keep)]))
    return stated
