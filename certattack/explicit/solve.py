"""From a problem's goal to the searches that decide it."""

from __future__ import annotations

from certattack.explicit.arena import Arena, Edge
from certattack.explicit.attackers import follower, permitter, pursuer
from certattack.explicit.game import Resilience, persevere, pursue
from certattack.explicit.judge import Finding, judge
from certattack.explicit.knowledge import Knowledge
from certattack.model.attacker import Attacker


def damaging_run(arena: Arena) -> list[Edge] | Resilience:
    """A run to damage with the fewest observations, covert or not, or evidence that there is none."""
    return pursue(Knowledge(arena, "risky"))


def solve(arena: Arena) -> tuple[Attacker, Finding] | Resilience:
    """A successful attacker with the evidence for it, or evidence that there is none.

    Strong implies covert implies risky, so the cheaper goals are tried first, and may settle it.
    """
    goal, run = arena.problem.goal, damaging_run(arena)
    if isinstance(run, Resilience):
        return run
    if goal == "risky":
        return follower(arena, run), Finding("successful", run, [])
    knowledge = Knowledge(arena, "covert")
    run = pursue(knowledge)
    if isinstance(run, Resilience):
        return run
    finding = judge(arena, attacker := follower(arena, run))
    if finding.judgement == "successful":
        return attacker, finding
    if goal == "covert":
        attacker = pursuer(knowledge, run)
    elif isinstance(outcome := persevere(arena), Resilience):
        return outcome
    else:
        attacker = permitter(outcome)
    return attacker, judge(arena, attacker)
