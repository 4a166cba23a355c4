"""The claim that (s, σ) is an attack pair: sσ is damaging, and so is s′σ for every look-alike s′."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Move
from certattack_encodings.listed.arena import DETECTED, SILENT, Arena
from certattack_encodings.listed.runs import DAMAGING, reaches, walk
from certattack_encodings.plain import closure, show
from certattack_encodings.solving.formula import Formula, Obligation


def pair(arena: Arena, run: Sequence[Move]) -> list[Obligation]:
    """The two conditions of the paper's definition, for `run` = sσ."""
    if not run:
        raise Rejected("an attack pair needs an event")

    def build() -> Formula:
        formula = Formula()
        may = possible(formula, arena, 0, [0])
        formula.add(may[0])
        labels = [label for _, _, label, _ in walk(arena, run[:-1]) if label != SILENT]
        for count, label in enumerate(labels, 1):
            edges = [(v, target) for v in may for _, target, seen, _ in arena.steps(v) if seen == label]
            before, may = may, possible(formula, arena, count, (target for _, target in edges))
            formula.clauses += [(-before[v], may[target]) for v, target in edges]
        formula.clauses += [
            (-may[v],) for v in may for edge in arena.endings(v) if edge[:2] == (run[-1], DETECTED)
        ]
        return formula

    *string, event = (move[0] for move in run)
    statement = f"no string that looks like {show(string)} makes {show(event)} harmless"
    return [
        reaches("pair-damage", arena, None, run, DAMAGING),
        Obligation("no-twin", statement, build, "sat"),
    ]


def possible(formula: Formula, arena: Arena, count: int, entries: Iterable[int]) -> dict[int, int]:
    """Atoms for knowledge from above after `count` observations, closed under any number of hidden events."""
    may: dict[int, int] = formula.family(
        "may", lambda v: f"{arena.describe(v)} may hold after {count} observations"
    )
    for state in closure(entries, arena.hidden):
        atom = may[state]
        formula.clauses += [(-atom, may[target]) for target in arena.hidden(state)]
    return may
