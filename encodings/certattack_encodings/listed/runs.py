"""Obligations about one run: that the attacked loop has it, or that the attacker prevents it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from certattack_encodings.evidence import Move
from certattack_encodings.listed.arena import DAMAGE, DETECTED, Arena, Edge
from certattack_encodings.listed.attacker import Decisions, Strategy
from certattack_encodings.listed.evidence import Owner
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Formula, Obligation


class End(NamedTuple):
    """How a run is to end: in words, and as a test of where the arena and the attacker are then."""

    words: str
    test: Callable[[int, Owner], bool]


DAMAGING = End("ends in damage", lambda state, _: state == DAMAGE)
EXPOSING = End("is detected before any damage", lambda state, _: state == DETECTED)
RUNNING = End("is not halted", lambda state, _: state >= 0)


def walk(arena: Arena, run: Sequence[Move]) -> list[Edge]:
    """The edges along some moves, as far as there are any."""
    edges: list[Edge] = []
    for move in run:
        if (edge := arena.edges(edges[-1].target if edges else 0).get(move)) is None:
            break
        edges.append(edge)
    return edges


def reaches(name: str, arena: Arena, attacker: Strategy | None, run: Sequence[Move], end: End) -> Obligation:
    """The moves are a run under the attacker (None: one that allows it), with this end."""

    def build() -> Formula:
        formula, edges = Formula(), walk(arena, run)
        at: dict[int, int] = formula.family("at", lambda i: f"the first {i} moves occur")
        ends = formula.atom("ends", f"the run {end.words}")
        passing, owner = _passing(formula, attacker, edges) if attacker else ([at[0]] * len(edges), None)
        formula.add(at[0])
        for i, passes in enumerate(passing):
            formula.add(-at[i], -passes, at[i + 1])
        if end.test(edges[-1].target if edges else 0, owner):
            formula.add(-at[len(run)], ends)
        formula.fails_if(lambda: f"{_shown(arena, run)} is no run that {end.words}", -ends)
        return formula.some_failure()

    return Obligation(name, f"{_shown(arena, run)} is a run that {end.words}", build)


def prevented(attacker: Strategy, run: Sequence[Move]) -> Obligation:
    """The attacker disables, or fails to force, some event of the run."""

    def build() -> Formula:
        formula = Formula()
        passing, _ = _passing(formula, attacker, walk(attacker.arena, run))
        formula.fails_if(lambda: f"the attacker lets {_shown(attacker.arena, run)} through", *passing)
        return formula.some_failure()

    return Obligation("missed", f"the attacker does not let {_shown(attacker.arena, run)} through", build)


def _passing(formula: Formula, attacker: Strategy, edges: Sequence[Edge]) -> tuple[list[int], Owner]:
    """For each edge the atom that it is let through, and the attacker's state after all of them."""
    decisions, atoms = Decisions(formula, attacker), []
    owner: Owner = attacker.initial
    for edge in edges:
        atoms.append(decisions.passes(owner, edge))
        owner = attacker.after(owner, edge.label)
    return atoms, owner


def _shown(arena: Arena, run: Sequence[Move]) -> str:
    return show([move[0] if move == arena.truthful.get(move[0]) else move for move in run])
