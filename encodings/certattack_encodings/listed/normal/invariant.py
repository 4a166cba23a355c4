"""Claims about all runs of the attacked loop, by an invariant over (attacker, arena) states."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from certattack_encodings.listed.normal.arena import DAMAGE, DETECTED, HIDDEN, Edge
from certattack_encodings.listed.normal.attacker import Decisions, Strategy
from certattack_encodings.listed.normal.hints import Cell, Hints, Inside, describe_cell
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import FAILS, Formula, Obligation, split

LIGHT = 400_000
"""How many states one obligation takes if it says little about each."""


def size(cell: Cell) -> int:
    """The weight of a cell."""
    return len(cell[2])


def initial(hints: Hints, owner: object) -> list[Obligation]:
    """The initial state is in the invariant."""

    def build() -> Formula:
        formula = Formula()
        inside = Inside(formula, hints)
        cells = tuple((owner, k) for k in hints.covers(None, None, HIDDEN))
        formula.fails_if(lambda: "the initial state is outside the invariant", -inside[cells][0])
        inside.state_facts()
        return formula.some_failure()

    return [Obligation("initial", "the initial state is in the invariant", build)]


def inductive(hints: Hints, attacker: Strategy) -> list[Obligation]:
    """No event that the attacker lets through leads out of the invariant."""
    groups, attackable = hints.groups, hints.arena.model.attackable

    def leaves(cell: tuple[object, int], state: int) -> str:
        return f"an event leads from {groups.describe(state)} in {describe_cell(cell)} out of the invariant"

    def build(part: list[Cell]) -> Formula:
        formula = Formula()
        inside, decisions = Inside(formula, hints), Decisions(formula, attacker)
        both: dict[tuple[int, int], int] = formula.family(
            "escapes", lambda pair: f"the literals {pair} both hold"
        )
        for owner, k, states in part:
            fails = formula.family(FAILS, partial(leaves, (owner, k)))
            after: dict[int, dict[int, int]] = {}
            for state in states:
                clause = [-fails[state]]
                for edge in groups.steps(state):
                    event, target, label, _ = edge
                    if label not in after:
                        successor = attacker.after(owner, label)
                        after[label] = inside[tuple([(successor, k2) for k2 in hints.covers(k, None, label)])]
                    escapes = -after[label][target]
                    clause.append(
                        both[decisions.passes(owner, edge), escapes] if event in attackable else escapes
                    )
                formula.clauses.append(clause)
        for literals, atom in both.items():
            formula.implies(atom, *literals)
        inside.state_facts()
        return formula.some_failure()

    return split(
        "inductive", "no step of the attacked loop leaves the invariant", hints.slices(), size, build
    )


def covert(hints: Hints, attacker: Strategy) -> list[Obligation]:
    """In the invariant the attacker lets no event through that is detected without damage."""
    return _never_ends("covert", "is detected before damage", DETECTED, hints, attacker)


def harmless(hints: Hints, attacker: Strategy) -> list[Obligation]:
    """In the invariant the attacker lets no damaging event through."""
    return _never_ends("harmless", "does damage", DAMAGE, hints, attacker)


def _never_ends(name: str, what: str, end: int, hints: Hints, attacker: Strategy) -> list[Obligation]:
    def build(part: list[Cell]) -> Formula:
        formula = Formula()
        decisions = Decisions(formula, attacker)
        for cell in part:
            for edge, meaning in concerned_edges(
                hints, cell, hints.groups.endings, what, lambda e: e[1] == end
            ):
                formula.fails_if(meaning, decisions.passes(cell[0], edge))
        return formula.some_failure()

    return split(name, f"no event let through in the invariant {what}", hints.slices(), size, build, LIGHT)


def concerned_edges(
    hints: Hints,
    cell: Cell,
    edges: Callable[[int], list[Edge]],
    what: str,
    concerned: Callable[[Edge], bool],
) -> Iterable[tuple[Edge, Callable[[], str]]]:
    """One concerned edge of a cell for each event, forced or not: whether it passes depends on no more."""
    owner, k, states = cell
    found = {(edge[0], edge[3]): (edge, v) for v in states for edge in edges(v) if concerned(edge)}

    def meaning(key: tuple[str, bool]) -> str:
        state = hints.groups.describe(found[key][1])
        return f"{show(key[0])} {what} from {state} in {describe_cell((owner, k))}"

    return [(edge, partial(meaning, key)) for key, (edge, _) in found.items()]
