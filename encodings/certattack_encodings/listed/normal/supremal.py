"""Claims that an attacker on a normal problem gives nothing away, by the same invariant."""

from __future__ import annotations

from functools import cache

from certattack_encodings.listed.arena import DAMAGE, DETECTED
from certattack_encodings.listed.attacker import Decisions
from certattack_encodings.listed.hints import Cell, Hints
from certattack_encodings.listed.invariant import LIGHT, concerned_edges, size
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Formula, Obligation, split


def permissive(hints: Hints) -> list[Obligation]:
    """The attacker disables nothing that could occur, so the invariant covers all of L(V/G)."""
    groups, attackable = hints.groups, hints.arena.model.attackable
    alterable = cache(lambda state: [edge for edge in groups.steps(state) if edge.event in attackable])

    def build(part: list[Cell]) -> Formula:
        formula = Formula()
        decisions = Decisions(formula, hints.attacker)
        for cell in part:
            for edge, meaning in concerned_edges(hints, cell, alterable, "is disabled", bool):
                formula.fails_if(meaning, -decisions.passes(cell[0], edge))
        return formula.some_failure()

    return split("permissive", "no event of the closed loop is disabled", hints.slices(), size, build, LIGHT)


def complete(hints: Hints) -> list[Obligation]:
    """Wherever the attacker refrains from a damaging event, it knows of a harmless twin."""
    arena = hints.arena

    def build(part: list[Cell]) -> Formula:
        formula = Formula()
        decisions = Decisions(formula, hints.attacker)
        twin: dict[tuple[int, str], int] = formula.family(
            "twin",
            lambda key: f"{show(key[1])} is detected without damage from a state of knowledge {key[0]}",
        )
        for k in dict.fromkeys(k for _, k, _ in part):
            detected = (
                edge
                for state in hints.knowledge[k]
                for edge in arena.endings(state)
                if edge.target == DETECTED
            )
            formula.clauses += [(twin[k, event],) for event in dict.fromkeys(edge.event for edge in detected)]
        for cell in part:
            what = "is an attack left unused"
            for edge, meaning in concerned_edges(
                hints, cell, hints.groups.endings, what, lambda e: e.target == DAMAGE
            ):
                formula.fails_if(meaning, -decisions.passes(cell[0], edge), -twin[cell[1], edge.event])
        return formula.some_failure()

    statement = "every damaging event that is not forced has a harmless twin"
    return split("complete", statement, hints.slices(), size, build, LIGHT)
