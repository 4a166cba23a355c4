"""Knowledge from below: every state in a knowledge set is really possible.

The formula has only implications, and asks whether a claimed state can be false all the same. That
is unsatisfiable exactly if the state follows in the least model, so a cycle of hidden events cannot
justify itself, and no bound on their number is needed.
"""

from __future__ import annotations

from certattack_encodings.listed.arena import SILENT
from certattack_encodings.listed.hints import Hints, Step
from certattack_encodings.plain import closure
from certattack_encodings.solving.formula import FAILS, Formula, Obligation, split


def knowledge(hints: Hints) -> list[Obligation]:
    """Each step (k, label, k2) of the certificate is true, under an attacker that disables nothing."""

    def build(part: list[Step]) -> Formula:
        formula = Formula()
        for step in part:
            _add_step(formula, hints, step)
        return formula.some_failure()

    def weigh(step: Step) -> int:
        k, _, k2 = step
        return len(hints.knowledge[k2]) + (0 if k is None else len(hints.knowledge[k]))

    return split("knowledge", "every state in a knowledge set is really possible", hints.steps, weigh, build)


def _add_step(formula: Formula, hints: Hints, step: Step) -> None:
    arena = hints.arena
    k, label, k2 = step
    origin = (
        "the start"
        if k is None
        else f"knowledge {k} and {'hidden events' if label == SILENT else f'observation {label}'}"
    )
    possible: dict[int, int] = formula.family(
        "possible", lambda v: f"{arena.describe(v)} is possible after {origin}"
    )
    start = [0] if k is None else hints.knowledge[k]
    if k is not None and label != SILENT:
        start = [edge.target for state in start for edge in arena.steps(state) if edge.label == label]
    formula.clauses += [(possible[state],) for state in dict.fromkeys(start)]
    formula.clauses += [
        (-possible[v], possible[to]) for v in closure(start, arena.hidden) for to in arena.hidden(v)
    ]
    fails = formula.atom(FAILS, f"knowledge {k2} holds a state that is not possible after {origin}")
    formula.add(-fails, *(-possible[state] for state in hints.knowledge[k2]))
