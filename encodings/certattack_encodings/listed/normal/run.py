"""Claims about one string: that it is a run of the attacked loop, or that the attacker prevents it."""

from __future__ import annotations

from collections.abc import Sequence

from certattack_encodings.listed.normal.arena import DAMAGE, DETECTED, Arena, Edge
from certattack_encodings.listed.normal.attacker import Decisions, Strategy
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import FAILS, Formula, Obligation

_ENDS = {DAMAGE: "ends in damage", DETECTED: "is detected before any damage", None: "is not halted"}


def walk(arena: Arena, string: Sequence[str]) -> list[Edge]:
    """The edges along a string, as far as there are any."""
    edges: list[Edge] = []
    for event in string:
        if (edge := arena.edge(edges[-1][1] if edges else 0, event)) is None:
            break
        edges.append(edge)
    return edges


def reaches(
    name: str, arena: Arena, attacker: Strategy | None, string: Sequence[str], end: int | None
) -> Obligation:
    """The string is a run under the attacker (None: one that allows it), and ends as `end` says."""

    def build() -> Formula:
        formula = Formula()
        at: dict[int, int] = formula.family("at", lambda i: f"the first {i} events occur")
        ends = formula.atom("ends", f"the run {_ENDS[end]}")
        edges = walk(arena, string)
        formula.add(at[0])
        for i, passes in enumerate(_passing(formula, attacker, edges) if attacker else [at[0]] * len(edges)):
            formula.add(-at[i], -passes, at[i + 1])
        last = edges[-1][1] if edges else 0
        if last == end or (end is None and last >= 0):
            formula.add(-at[len(string)], ends)
        formula.implies(formula.atom(FAILS, f"{show(string)} is no run that {_ENDS[end]}"), -ends)
        return formula.some_failure()

    return Obligation(name, f"{show(string)} is a run that {_ENDS[end]}", build)


def prevented(arena: Arena, attacker: Strategy, string: Sequence[str]) -> Obligation:
    """The attacker disables, or fails to force, some event of the string."""

    def build() -> Formula:
        formula = Formula()
        fails = formula.atom(FAILS, f"the attacker lets {show(string)} through")
        formula.implies(fails, *_passing(formula, attacker, walk(arena, string)))
        return formula.some_failure()

    return Obligation("missed", f"the attacker does not let {show(string)} through", build)


def _passing(formula: Formula, attacker: Strategy, edges: Sequence[Edge]) -> list[int]:
    decisions = Decisions(formula, attacker)
    state: str | None = attacker.initial
    literals = []
    for edge in edges:
        literals.append(decisions.passes(state, edge))
        state = attacker.after(state, edge[2])
    return literals
