"""Knowledge from below: every state in a knowledge set is really possible.

The formula has only implications, and asks whether a claimed state can be false all the same. That
is unsatisfiable exactly if the state follows in the least model, so a cycle of hidden events cannot
justify itself, and no bound on their number is needed.
"""

from __future__ import annotations

from functools import partial

from certattack_encodings.listed.normal.arena import HIDDEN
from certattack_encodings.listed.normal.hints import Hints, Step
from certattack_encodings.plain import closure
from certattack_encodings.solving.formula import FAILS, Formula, Obligation, split


def knowledge(hints: Hints) -> list[Obligation]:
    """Each step (k, allowed, label, k2) of the certificate is true."""

    def build(part: list[Step]) -> Formula:
        formula = Formula()
        for step in part:
            _add_step(formula, hints, step)
        return formula.some_failure()

    def weigh(step: Step) -> int:
        return len(hints.knowledge[step[3]]) + (0 if step[0] is None else len(hints.knowledge[step[0]]))

    return split("knowledge", "every state in a knowledge set is really possible", hints.steps, weigh, build)


def _add_step(formula: Formula, hints: Hints, step: Step) -> None:
    arena, attackable = hints.arena, hints.arena.model.attackable
    k, allowed, label, k2 = step
    origin = (
        "the start"
        if k is None
        else f"knowledge {k} and {'hidden events' if label == HIDDEN else f'observation {label}'}"
    )
    possible: dict[int, int] = formula.family(
        "possible", lambda v: f"{arena.describe(v)} is possible after {origin}"
    )

    def targets(usable: frozenset[str], wanted: int, state: int) -> list[int]:
        edges = arena.steps(state)
        return [
            to
            for event, to, seen, _ in edges
            if seen == wanted and (event in usable or event not in attackable)
        ]

    usable = attackable if allowed is None else allowed
    start = [0] if k is None else hints.knowledge[k]
    if k is not None and label != HIDDEN:
        start = [target for state in start for target in targets(usable, label, state)]
    # A new observation calls for a new decision, and nothing is known of that one yet.
    hidden = partial(targets, usable if k is not None and label == HIDDEN else frozenset(), HIDDEN)
    formula.clauses += [(possible[state],) for state in dict.fromkeys(start)]
    formula.clauses += [(-possible[v], possible[to]) for v in closure(start, hidden) for to in hidden(v)]
    fails = formula.atom(FAILS, f"knowledge {k2} holds a state that is not possible after {origin}")
    formula.add(-fails, *(-possible[state] for state in hints.knowledge[k2]))
