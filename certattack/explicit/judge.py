"""The runs under one attacker, and its judgement."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from certattack.arena.base import DAMAGE, DETECTED, SILENT, Edge, spread
from certattack.arena.strategy import IDLE, Pair, Strategy
from certattack.explicit.arena import Listed
from certattack.model.attacker import Attacker, Observation
from certattack.model.certificate import Judgement
from certattack.model.rules import Memory, Rules
from certattack.runtime.options import spend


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
class Judged:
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


def judge(arena: Listed, attacker: Attacker) -> Judged:
    """Judge an attacker by the problem's goal."""
    survey, threat = Survey(Strategy(arena, attacker)), arena.threat
    if survey.damage and not threat.hides:
        return Judged("successful", survey.damage, [])
    if survey.detection:
        return Judged("exposed", survey.detection, [] if threat.hides else survey.pairs)
    if not survey.damage:
        return Judged("harmless", None, survey.pairs)
    if not threat.perseveres:
        return Judged("successful", survey.damage, survey.pairs)
    live = dict.fromkeys(survey.live())
    if trap := tuple(pair for pair in survey.pairs if pair not in live):
        return Judged("blocking", survey.damage, survey.pairs, survey.run_to(trap[0]), trap)
    return Judged("successful", survey.damage, list(live))


def unfolded(arena: Listed, rules: Rules) -> tuple[Attacker, dict[str, Memory]]:
    """An attacker of format 1 with the same runs, and the variables' values in each of its states."""
    strategy, memories = Strategy(arena, rules), {}
    memories[strategy.start[1]] = rules.start
    moves: defaultdict[int, dict[Observation, int]] = defaultdict(dict)
    for pair in Survey(strategy).pairs:
        for edge, (_, after) in strategy.steps(pair):
            if edge.label != SILENT:
                moves[pair[1]][seen := arena.observations[edge.label]] = after
                if after not in memories:
                    memories[after] = rules.after(memories[pair[1]], seen)
    attacker = Attacker.build([(strategy.decision(owner), moves[owner]) for owner in range(len(memories))])
    return attacker, {name: memories[owner] for owner, name in enumerate(attacker.states)}
