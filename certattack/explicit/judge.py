"""The runs under one attacker, and its judgement."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from certattack.explicit.arena import DAMAGE, DETECTED, SILENT, Arena, Edge, spread
from certattack.model.attacker import WAIT, Attacker, Decision
from certattack.model.certificate import Judgement
from certattack.runtime.options import spend

IDLE = -1
"""The attacker's state after an observation that it has no move for."""
Pair = tuple[int, int]
"""A state of the arena, and one of the attacker."""


class Strategy:
    """An attacker in an arena."""

    def __init__(self, arena: Arena, attacker: Attacker) -> None:
        self.arena, self.attacker, self.start = arena, attacker, (0, attacker.initial)
        meanings = [seen.meaning(arena.problem) for seen in attacker.observations]
        self._moves = {
            (owner, meanings[seen]): target
            for owner in range(len(attacker.states))
            for seen, target in attacker.moves(owner)
        }
        self._rewrites = {decision: dict(decision.rewrite) for decision in {WAIT, *attacker.decisions}}
        self._after: dict[tuple[int, int], int] = {}

    def decision(self, owner: int) -> Decision:
        """The decision in a state of the attacker."""
        return WAIT if owner == IDLE else self.attacker.decisions[owner]

    def passes(self, owner: int, edge: Edge) -> bool:
        """Whether a state's decision lets an edge be taken."""
        decision, (event, told, inserted) = self.decision(owner), edge.move
        if inserted:
            return event in decision.insert
        allowed = event in decision.enable if edge.forced else event not in decision.disable
        return allowed and (
            event not in self.arena.problem.observable or self._rewrites[decision].get(event, event) == told
        )

    def after(self, owner: int, label: int) -> int:
        """The attacker's state after an edge with this label."""
        if label != SILENT and (owner, label) not in self._after:
            meaning = self.arena.observations[label].meaning(self.arena.problem)
            self._after[owner, label] = self._moves.get((owner, meaning), IDLE)
        return self._after.get((owner, label), owner)

    def steps(self, pair: Pair) -> Iterable[tuple[Edge, Pair]]:
        """The edges that can be taken, each with the pair after it. An end has the owner `IDLE`."""
        state, owner = pair
        for edge in self.arena.edges(state).values() if state >= 0 else ():
            if self.passes(owner, edge):
                yield edge, (edge.target, self.after(owner, edge.label) if edge.target >= 0 else IDLE)


class Survey:
    """The attacked loop: its pairs, those with the fewest observations first, and runs to its two ends."""

    def __init__(self, strategy: Strategy) -> None:
        self._arrivals: dict[Pair, tuple[Pair, Edge] | None] = {}
        self._before: defaultdict[Pair, list[Pair]] = defaultdict(list)
        level: list[tuple[Pair, tuple[Pair, Edge] | None]] = [(strategy.start, None)]
        while level:
            work, level = level, []
            for pair, arrival in work:
                if pair in self._arrivals:
                    continue
                self._arrivals[pair] = arrival
                spend("attacked loop", len(self._arrivals))
                for edge, successor in strategy.steps(pair):
                    self._before[successor].append(pair)
                    (work if edge.label == SILENT else level).append((successor, (pair, edge)))
        self.pairs = [pair for pair in self._arrivals if pair[0] >= 0]
        self.damage, self.detection = (self.run_to((end, IDLE)) or None for end in (DAMAGE, DETECTED))

    def run_to(self, pair: Pair) -> list[Edge]:
        """A run to a pair with the fewest observations; empty if there is none."""
        edges = []
        while arrival := self._arrivals.get(pair):
            pair, edge = arrival
            edges.append(edge)
        return edges[::-1]

    def live(self) -> list[Pair]:
        """The pairs from which damage can be reached, the nearest first."""
        return spread([(DAMAGE, IDLE)], self._before.__getitem__)[1:]


@dataclass(frozen=True)
class Finding:
    """A judgement that is still to be certified.

    Attributes:
        run: A run that does damage or, for an exposed attacker, is detected.
        reached: All the pairs of the attacked loop, where the judgement is about all its runs. For the goal
            `strong`, those nearest to damage come first.
        stuck: For a blocking attacker, a run after which damage is out of reach.
        trap: All the pairs from which it is.
    """

    judgement: Judgement
    run: list[Edge] | None
    reached: list[Pair]
    stuck: list[Edge] | None = None
    trap: tuple[Pair, ...] = ()


def judge(arena: Arena, attacker: Attacker) -> Finding:
    """Judge an attacker by the problem's goal."""
    survey, goal = Survey(Strategy(arena, attacker)), arena.problem.goal
    if goal == "risky" and survey.damage:
        return Finding("successful", survey.damage, [])
    if survey.detection:
        return Finding("exposed", survey.detection, survey.pairs if goal == "risky" else [])
    if not survey.damage:
        return Finding("harmless", None, survey.pairs)
    if goal != "strong":
        return Finding("successful", survey.damage, survey.pairs)
    live = dict.fromkeys(survey.live())
    if trap := tuple(pair for pair in survey.pairs if pair not in live):
        return Finding("blocking", survey.damage, survey.pairs, survey.run_to(trap[0]), trap)
    return Finding("successful", survey.damage, list(live))
