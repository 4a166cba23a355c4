"""What to do when no supervisor helps: protect actuators, or hide events from the attacker."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from certattack.analysis.check import decided
from certattack.analysis.choose import choose
from certattack.analysis.cutsets import CutSets, Set, cheapest, in_order
from certattack.certification.prove import Prover
from certattack.errors import RefutedError
from certattack.hardening.results import Advice
from certattack.model.problem import Problem
from certattack.model.threat import Threat
from certattack.runtime.options import report

_MOST_HIDINGS = 8


def advice(problem: Problem, prover: Prover) -> Iterator[Advice]:
    """Ever fuller advice for an attackable normal problem."""
    engine, threat = choose(problem), problem.threat

    def resilient(changed: Threat, prover: Prover | None = None) -> bool:
        return decided(engine.under(problem.under(changed)), prover)[1].verdict == "resilient"

    def forcing(events: Set) -> Threat:
        return replace(threat, attackable=events)

    def hiding(events: Set) -> Threat:
        return replace(threat, observes=threat.observes - events)

    def confirm(changed: Threat, *, holds: bool = True) -> None:
        if resilient(changed, prover) != holds:
            raise RefutedError("the advice does not hold")

    report("advice: actuators to protect")
    attacks = CutSets(threat.attackable, lambda events: None if resilient(forcing(events)) else events)
    protect = tuple(sorted(cheapest(dict.fromkeys(sorted(threat.attackable), 1), [attacks])))
    confirm(forcing(threat.attackable.difference(protect)))
    # Hiding more never helps the attacker, so the least that is enough to hide is a cut set too.
    hidings = CutSets(threat.observes, lambda events: events if resilient(hiding(events)) else None)
    found: list[Set] = []
    while True:
        for hidden in hidings.cuts[len(found) : _MOST_HIDINGS]:
            confirm(hiding(hidden))
            found.append(hidden)
        if hidings.order is None and not found:
            confirm(hiding(threat.observes), holds=False)
        whole = hidings.order is None and found == hidings.cuts
        yield Advice(protect, tuple(tuple(sorted(hidden)) for hidden in in_order(found)), all_hidings=whole)
        if whole or found != hidings.cuts:
            return
        report("advice: events to hide")
        hidings.step()
