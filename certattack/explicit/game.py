"""The game itself: is there a damaging run that the attacker can let through without losing?

The best attacker for one run lets through, between two observations, just the moves that the run needs.
So the search follows one run, beside those permits and the knowledge that they bring about, and no
combination of decisions is listed unless some run needs it. Fewer permits and less knowledge are never
worse, so it keeps an antichain. A risky attacker has nothing to lose and needs to know nothing: for it
the same search is plain reachability.
"""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass, replace

from certattack.arena.base import DAMAGE, DETECTED, SILENT, Edge, spread
from certattack.arena.strategy import follower
from certattack.explicit.arena import Listed
from certattack.explicit.attackers import permitter, pursuer
from certattack.explicit.judge import Judged, judge
from certattack.explicit.knowledge import EMPTY, NOTHING, Knowledge, Permits, permits_for
from certattack.model.attacker import Attacker
from certattack.runtime.options import spend

Cell = tuple[Permits, int, int]
"""Permits, a knowledge set, and how many of the lost sets the cell relies on."""
_Trail = tuple[Edge, "_Trail"] | None


@dataclass(frozen=True)
class Resilience:
    """Evidence that no attacker wins: what is lost, and cells of states from which it never does damage."""

    knowledge: Knowledge
    cells: dict[Cell, list[int]]


def solve(arena: Listed) -> tuple[Attacker, Judged] | Resilience:
    """A successful attacker with the evidence for it, or evidence that there is none.

    To persevere implies to hide, and to hide implies to do damage. The cheaper goals may settle it.
    """
    threat, run = arena.threat, damaging_run(arena)
    if isinstance(run, Resilience):
        return run
    if not threat.hides:
        return follower(arena, run), Judged("successful", run, [])
    knowledge = hiding(arena)
    run = pursue(knowledge)
    if isinstance(run, Resilience):
        return run
    judged = judge(arena, attacker := follower(arena, run))
    if judged.judgement == "successful":
        return attacker, judged
    if not threat.perseveres:
        attacker = pursuer(knowledge, run)
    elif isinstance(outcome := persevere(arena), Resilience):
        return outcome
    else:
        attacker = permitter(outcome)
    return attacker, judge(arena, attacker)


def damaging_run(arena: Listed) -> list[Edge] | Resilience:
    """A run to damage with the fewest observations, covert or not, or evidence that there is none."""
    return pursue(Knowledge(arena, replace(arena.threat, goal="risky")))


def hiding(arena: Listed) -> Knowledge:
    """The knowledge of an attacker that must stay covert, and no more."""
    return Knowledge(arena, replace(arena.threat, goal="covert"))


def pursue(knowledge: Knowledge) -> list[Edge] | Resilience:
    """A damaging run with the fewest observations that loses nothing, or evidence that there is none."""
    arena, sets = knowledge.arena, knowledge.sets
    hopeful = arena.reaching(DAMAGE) if knowledge.start != EMPTY else frozenset()
    met: defaultdict[int, list[tuple[Permits, int]]] = defaultdict(list)
    level: list[tuple[int, Permits, int, _Trail]] = [(0, NOTHING, knowledge.start, None)]
    nodes = 0
    while level and not knowledge.loses(knowledge.start):
        work, level = deque(sorted(level, key=lambda node: len(sets[node[2]]))), []
        while work:
            state, permits, k, trail = work.popleft()
            if k == EMPTY or state not in hopeful:  # Nothing can be lost, or nothing won.
                permits, k = NOTHING, EMPTY
            if any(fewer <= permits and sets[less] <= sets[k] for fewer, less in met[state]):
                continue
            met[state].append((permits, k))
            spend("game", nodes := nodes + 1)
            for edge in arena.edges(state).values():
                if edge.target == DETECTED or (ahead := _take(knowledge, permits, k, edge)) is None:
                    continue
                if edge.target == DAMAGE:
                    return _unwind((edge, trail))
                (work if edge.label == SILENT else level).append((edge.target, *ahead, (edge, trail)))
    cells = defaultdict(list)
    for state, kept in met.items():
        for permits, k in kept:
            cells[permits, k, len(knowledge.lost)].append(state)
    return Resilience(knowledge, cells)


def _take(knowledge: Knowledge, permits: Permits, k: int, edge: Edge) -> tuple[Permits, int] | None:
    """The permits and knowledge after an edge, or None if letting it through loses."""
    if k == EMPTY:
        return NOTHING, EMPTY
    if edge.move in knowledge.arena.silent:
        permits |= permits_for(knowledge.arena, edge)
        wider = knowledge.widened(k, permits)
        return None if wider is None or knowledge.loses(wider) else (permits, wider)
    outcomes = knowledge.outcomes(k, edge.move, edge.forced)
    return None if outcomes is None else (NOTHING, outcomes.get(edge.label, EMPTY))


def _unwind(trail: _Trail) -> list[Edge]:
    edges = []
    while trail:
        edge, trail = trail
        edges.append(edge)
    return edges[::-1]


def persevere(arena: Listed) -> Knowledge | Resilience:
    """The goal `strong`: the knowledge with all that is lost for it, or evidence that the start is.

    This attacker sees what it attacks, so its decisions do not blur what it knows, and it is best to let
    through all that does not lose. A set is given up if damage is then out of reach from one of its
    states. That can put damage out of reach from others, so it is repeated until none is.
    """
    knowledge, cells = Knowledge(arena, arena.threat), defaultdict[Cell, list[int]](list)
    while not knowledge.loses(knowledge.start):
        if not (stuck := _stuck(knowledge)):
            return knowledge
        for state, k in stuck:
            cells[NOTHING, k, len(knowledge.lost)].append(state)
        knowledge.give_up(k for _, k in stuck)
    return Resilience(knowledge, cells)


def _stuck(knowledge: Knowledge) -> list[tuple[int, int]]:
    """The (state, knowledge) pairs that can occur, and from which damage is out of reach."""
    before: defaultdict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    done = DAMAGE, EMPTY

    def successors(pair: tuple[int, int]) -> list[tuple[int, int]]:
        state, k = pair
        edges = (edge for edge in knowledge.arena.edges(state).values() if edge.target != DETECTED)
        taken = ((edge.target, _take(knowledge, NOTHING, k, edge)) for edge in edges)
        found = [done if target == DAMAGE else (target, ahead[1]) for target, ahead in taken if ahead]
        for successor in found:
            before[successor].append(pair)
        spend("game", len(before))
        return [successor for successor in found if successor != done]

    pairs = spread([(0, knowledge.start)], successors)
    live = set(spread([done], before.__getitem__))
    return [pair for pair in pairs if pair not in live]
