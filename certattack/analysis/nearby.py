"""What can be said of a problem that gets no verdict in time: those on attackers that are nearly the same."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from certattack.analysis.choose import ask, choose
from certattack.analysis.inputs import ProblemSource, as_problem
from certattack.analysis.proved import proved
from certattack.certification.prove import Prover
from certattack.errors import LimitError
from certattack.model.problem import Problem
from certattack.model.threat import Threat
from certattack.runtime import isolation
from certattack.runtime.options import current, giving_up_after


def nearby_threats(problem: Problem) -> dict[str, Threat]:
    """Attackers with one thing more or less, each under the words for that; those quick to decide first."""
    own, nothing = problem.threat, frozenset[str]()
    covert = replace(own, goal="covert") if own.perseveres else own
    threats = {
        "does not mind being caught": replace(own, goal="risky") if own.hides else own,
        "sees every event and command": replace(
            covert, observes=frozenset(problem.events), hears_commands=True
        ),
        "also hears nothing": replace(covert, hears_commands=False),
        "need only stay covert": covert,
        "forges nothing": replace(own, erases=nothing, replaces=nothing, inserts=nothing),
    }
    return {words: threat for words, threat in threats.items() if threat != own}


def publish_nearby(source: ProblemSource) -> None:
    """Publish the proved verdicts on nearby attackers as ever longer text. It has half of the time limit."""
    problem, lines = as_problem(source), ["Known and certified:"]
    engine, threats = choose(problem), nearby_threats(problem)
    for words, threat in threats.items():
        with (
            suppress(LimitError),
            giving_up_after((current.get().timeout or 0) / 2 / max(len(threats) - 1, 1)),
        ):
            other = problem.under(threat)
            _, finding = ask(engine.under(other), lambda engine: engine.verdict())
            lines.append(f"  {proved(other, finding, Prover()).certificate.verdict} if the attacker {words}")
            isolation.publish("\n".join(lines))
