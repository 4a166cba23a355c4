"""Claims about all runs of the attacked loop, by an invariant over (attacker, arena) states."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Move
from certattack_encodings.listed.arena import DAMAGE, SILENT, Edge
from certattack_encodings.listed.attacker import Decisions
from certattack_encodings.listed.evidence import Owner
from certattack_encodings.listed.hints import Cell, Hints, Inside, Key, describe_cell
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import FAILS, Formula, Obligation, split

LIGHT = 400_000
"""How many states one obligation takes if it says little about each."""


def size(cell: Cell) -> int:
    """The weight of a cell."""
    return len(cell[2])


def initial(hints: Hints) -> Obligation:
    """The initial state is in the invariant."""

    def build() -> Formula:
        formula = Formula()
        inside = Inside(formula, hints)
        cells = tuple((hints.attacker.initial, k) for k in hints.covers(None, SILENT))
        formula.fails_if(lambda: "the initial state is outside the invariant", -inside[cells][0])
        inside.state_facts()
        return formula.some_failure()

    return Obligation("initial", "the initial state is in the invariant", build)


def inductive(name: str, hints: Hints) -> list[Obligation]:
    """No move that the attacker lets through leads out of the invariant."""
    groups, attacker, free = hints.groups, hints.attacker, hints.arena.free

    def leaves(cell: Key, state: int) -> str:
        return f"a move leads from {groups.describe(state)} in {describe_cell(cell)} out of the invariant"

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
                    move, target, label, _ = edge
                    if label not in after:
                        successor = attacker.after(owner, label)
                        after[label] = inside[tuple([(successor, k2) for k2 in hints.covers(k, label)])]
                    escapes = -after[label][target]
                    clause.append(escapes if move in free else both[decisions.passes(owner, edge), escapes])
                formula.clauses.append(clause)
        for literals, atom in both.items():
            formula.implies(atom, *literals)
        inside.state_facts()
        return formula.some_failure()

    return split(name, "no step of the attacked loop leaves the invariant", hints.slices(), size, build)


def avoids(name: str, hints: Hints, end: int) -> list[Obligation]:
    """In the invariant the attacker lets no move through that has this end."""
    what = f"ends in {hints.arena.describe(end)}"

    def build(part: list[Cell]) -> Formula:
        formula = Formula()
        decisions = Decisions(formula, hints.attacker)
        for cell in part:
            for edge, meaning in concerned_edges(
                hints, cell, hints.groups.endings, what, lambda e: e.target == end
            ):
                formula.fails_if(meaning, decisions.passes(cell[0], edge))
        return formula.some_failure()

    return split(name, f"no move let through in the invariant {what}", hints.slices(), size, build, LIGHT)


def live(hints: Hints) -> list[Obligation]:
    """From each pair a step does damage or leads to an earlier pair, so no cycle justifies itself."""
    if hints.grouped:
        raise Rejected("a way to damage is needed from each state, and not from each group")
    arena, attacker, places = hints.arena, hints.attacker, hints.pairs()

    def stuck(state: int, owner: Owner) -> str:
        return (
            f"no step leads nearer to damage from {arena.describe(state)} with the attacker in {show(owner)}"
        )

    def build(part: list[tuple[int, Owner]]) -> Formula:
        formula = Formula()
        decisions = Decisions(formula, attacker)
        for state, owner in part:
            place = places[state, owner]
            nearer = [
                decisions.passes(owner, edge)
                for edge in arena.edges(state).values()
                if edge.target == DAMAGE
                or places.get((edge.target, attacker.after(owner, edge.label)), place) < place
            ]
            formula.fails_if(partial(stuck, state, owner), *(-passes for passes in nearer))
        return formula.some_failure()

    statement = "from every pair of the invariant a step leads nearer to damage"
    return split("live", statement, places, lambda pair: len(arena.steps(pair[0])), build)


def concerned_edges(
    hints: Hints,
    cell: Cell,
    edges: Callable[[int], list[Edge]],
    what: str,
    concerned: Callable[[Edge], bool],
) -> Iterable[tuple[Edge, Callable[[], str]]]:
    """One concerned edge of a cell for each move, forced or not: whether it passes depends on no more."""
    owner, k, states = cell
    found = {(edge.move, edge.forced): (edge, v) for v in states for edge in edges(v) if concerned(edge)}

    def meaning(key: tuple[Move, bool]) -> str:
        state = hints.groups.describe(found[key][1])
        return f"{show(key[0])} {what} from {state} in {describe_cell((owner, k))}"

    return [(edge, partial(meaning, key)) for key, (edge, _) in found.items()]
