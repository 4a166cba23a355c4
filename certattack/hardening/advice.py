"""What to do when no supervisor helps: protect actuators, or hide events from the attacker."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import cache

from certattack.analysis.check import decide, decided, with_each
from certattack.analysis.choose import choose
from certattack.certification.prove import Prover
from certattack.errors import RefutedError
from certattack.hardening.results import Advice
from certattack.model.problem import Problem
from certattack.runtime.options import report

_MOST_HIDINGS = 8


def advice(problem: Problem, prover: Prover) -> Iterator[Advice]:
    """Ever fuller advice for an attackable normal problem."""

    def confirm(changed: Problem) -> None:
        if decide(changed, prover=prover).verdict != "resilient":
            raise RefutedError("the advice does not make the problem resilient")

    report("advice: actuators to protect")
    *_, result = with_each(*decided(choose(problem), prover), prover)
    protect = tuple(event for event, alone in (result.each or {}).items() if alone.witness)
    confirm(problem.replace(attackable=problem.attackable.difference(protect)))
    found: list[tuple[str, ...]] = []
    yield Advice(protect, (), all_hidings=False)
    for hidden in _minimal_hidings(problem):
        if len(found) == _MOST_HIDINGS:
            return
        confirm(problem.replace(observes=problem.observes - hidden))
        found.append(tuple(sorted(hidden)))
        yield Advice(protect, tuple(found), all_hidings=False)
    if not found and decide(problem.replace(observes=()), prover=prover).verdict != "attackable":
        raise RefutedError("hiding events is enough after all")
    yield Advice(protect, tuple(found), all_hidings=True)


def _minimal_hidings(problem: Problem) -> Iterator[frozenset[str]]:
    """Hiding more never helps the attacker, so each new minimal set spares an event of every earlier one."""

    @cache
    def enough(hidden: frozenset[str]) -> bool:
        report("advice: events to hide")
        return (
            decide(problem.replace(observes=problem.observes - hidden), certify=False).verdict == "resilient"
        )

    found: list[frozenset[str]] = []
    queue = deque([frozenset[str]()])
    seen = set(queue)
    while queue:
        spared = queue.popleft()
        hidden = next((known for known in found if not known & spared), None)
        if hidden is None:
            if not enough(hidden := problem.observes - spared):
                continue
            for event in sorted(hidden):
                hidden = hidden - {event} if enough(hidden - {event}) else hidden
            found.append(hidden)
            yield hidden
        fresh = [wider for event in sorted(hidden) if (wider := spared | {event}) not in seen]
        seen.update(fresh)
        queue.extend(fresh)
