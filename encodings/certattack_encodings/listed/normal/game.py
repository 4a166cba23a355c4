"""The claim that no attacker at all succeeds, for problems that need not be normal.

A state is losing if events that no attacker can disable lead from it to detection; a knowledge set is
losing if it holds such a state. The invariant has cells (d, k): if a covert attacker lets a run reach
one of the cell's states, then its present decision allows at least the attackable events d, and all of
k is possible under the same observations. Each event then stays in the invariant, or is one that a
covert attacker cannot allow. So no such run does damage.
"""

from __future__ import annotations

from functools import cache, partial

from certattack_encodings.listed.normal.arena import DAMAGE, DETECTED, HIDDEN
from certattack_encodings.listed.normal.hints import Cell, Hints, Inside, describe_cell
from certattack_encodings.listed.normal.invariant import size
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Formula, Obligation, split

Ranks = dict[int, int]
NOTHING: frozenset[str] = frozenset()


def ranked(hints: Hints, ranks: Ranks) -> list[Obligation]:
    """From each losing state an event that cannot be disabled is detected, or leads to a lower rank."""
    arena, attackable = hints.arena, hints.arena.model.attackable

    def not_losing(state: int) -> str:
        return f"{arena.describe(state)} is not shown to be losing"

    def build(part: list[int]) -> Formula:
        formula = Formula()
        below: dict[tuple[int, int], int] = formula.family(
            "below",
            lambda key: (
                "the run is detected" if key[0] < 0 else f"{arena.describe(key[0])} ranks below {key[1]}"
            ),
        )
        for state in part:
            edges = arena.steps(state) + arena.endings(state)
            targets = [
                target for event, target, _, _ in edges if event not in attackable and target != DAMAGE
            ]
            formula.fails_if(
                partial(not_losing, state), *(-below[target, ranks[state]] for target in targets)
            )
        formula.clauses += [
            (atom,) for (v, rank), atom in below.items() if v == DETECTED or ranks.get(v, rank) < rank
        ]
        return formula.some_failure()

    return split("ranks", "from every losing state detection cannot be prevented", ranks, lambda _: 1, build)


def closed(hints: Hints, ranks: Ranks) -> list[Obligation]:
    """Each event from the invariant exposes the attacker, or stays in the invariant."""
    decisions: dict[int, list[frozenset[str]]] = {}
    for decision, k in hints.cells:
        assert isinstance(decision, frozenset)
        decisions.setdefault(k, []).append(decision)

    def build(part: list[Cell]) -> Formula:
        formula = Formula()
        inside, exposes = Inside(formula, hints), cache(partial(_exposes, formula, hints, ranks))
        for decision, k, states in part:
            breach = partial(_breach, hints, (decision, k), "leaves the invariant")
            for state in states:
                for event, target, label, _ in hints.groups.steps(state):
                    allowed = decision | ({event} & hints.arena.model.attackable)
                    kept = allowed if label == HIDDEN else NOTHING
                    covers = hints.covers(k, allowed, label)
                    cells = tuple((d, k2) for k2 in covers for d in decisions.get(k2, ()) if d <= kept)
                    formula.fails_if(
                        partial(breach, state, event), -exposes(k, allowed), -inside[cells][target]
                    )
        inside.state_facts()
        return formula.some_failure()

    return split("closed", "no covert step leaves the invariant", hints.slices(), size, build)


def safe(hints: Hints, ranks: Ranks) -> list[Obligation]:
    """Each damaging event from the invariant exposes the attacker."""

    def build(part: list[Cell]) -> Formula:
        formula = Formula()
        exposes = cache(partial(_exposes, formula, hints, ranks))
        for decision, k, states in part:
            breach = partial(_breach, hints, (decision, k), "does damage")
            for state in states:
                for event, end, _, _ in hints.groups.endings(state):
                    if end == DAMAGE:
                        allowed = decision | ({event} & hints.arena.model.attackable)
                        formula.fails_if(partial(breach, state, event), -exposes(k, allowed))
        return formula.some_failure()

    return split("safe", "no covert step from the invariant does damage", hints.slices(), size, build)


def _breach(hints: Hints, cell: tuple[object, int], what: str, state: int, event: str) -> str:
    place = f"{hints.groups.describe(state)} in {describe_cell(cell)}"
    return f"{show(event)} from {place} {what}, and may be covert"


def _exposes(formula: Formula, hints: Hints, ranks: Ranks, k: int, allowed: frozenset[str]) -> int:
    """The atom "with knowledge k, allowing these events gets the attacker detected in some run"."""
    arena, attackable = hints.arena, hints.arena.model.attackable
    exposes = formula.atom("exposes", f"allowing {show(sorted(allowed))} with knowledge {k} is not covert")
    lost: dict[int, int] = formula.family(
        "lost", lambda v: "the run is detected" if v == DETECTED else f"{arena.describe(v)} is losing"
    )
    for state in dict.fromkeys(v for k2 in hints.covers(k, allowed, HIDDEN) for v in hints.knowledge[k2]):
        formula.add(-lost[state], exposes)
        for event, target, _, _ in arena.steps(state) + arena.endings(state):
            if event in attackable and event in allowed and target != DAMAGE:
                formula.add(-lost[target], exposes)
    formula.clauses += [(atom,) for state, atom in lost.items() if state == DETECTED or state in ranks]
    return exposes
