"""What a failure needs of each knowledge set: that it meets a few *twins*.

To check that a set is all possible, the solver would need a predecessor for each of its states. But only
some of them matter, those from which certain observations lead to detection. These are found backwards,
where each step is a function, and they read few slots.
"""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass, field

from certattack.model.attacker import Observation
from certattack.runtime.options import spend
from certattack.symbolic.knowledge import NOTHING, Link, Permits
from certattack.symbolic.pursuit import Failure
from certattack.symbolic.reach import Layers, top
from certattack.symbolic.space import Set, within


@dataclass
class Way:
    """From each of the `twins`, the layers lead to `goal`."""

    goal: Set
    layers: Layers
    twins: set[Set] = field(default_factory=set)


class Twins:
    """The twins of a failure.

    Attributes:
        of: The twins of each knowledge set.
        ways: By the permits, the observation, and the twin that they lead to, or None for failure.
    """

    def __init__(self, failure: Failure) -> None:
        self._knowledge = knowledge = failure.knowledge
        self.of: defaultdict[Set, list[Set]] = defaultdict(list)
        self.ways: dict[tuple[Permits, Observation | None, Set | None], Way] = {}
        self._into: defaultdict[Set | None, list[Link]] = defaultdict(list)
        self._work: deque[tuple[Link, Set | None]] = deque()
        links = [Link(knowledge.parted.initial, NOTHING, None, knowledge.start), *failure.links]
        for link in dict.fromkeys(
            links + [link for _, reasons in knowledge.lost.values() for link in reasons]
        ):
            self._into[link.to].append(link)
        self._work += [(link, None) for link in self._into[None]]
        for known, (why, _) in knowledge.lost.items():
            if not isinstance(why, str):
                # An observation may lead to these states only by way of silent moves.
                way = self._way(NOTHING, None, why)
                way.twins.add(self._demand(known, top(way.goal, way.layers)))
                self.of[known].append(why)
        while self._work:
            link, twin = self._work.popleft()
            way = self._way(link.permits, link.seen, twin)
            able = top(way.goal, way.layers)
            source = next((own for own in self.of[link.known] if within(own, able)), None)
            way.twins.add(source or self._demand(link.known, able))

    def _demand(self, known: Set, twin: Set) -> Set:
        self.of[known].append(twin)
        self._work += [(link, twin) for link in self._into[known]]
        return twin

    def _way(self, permits: Permits, seen: Observation | None, twin: Set | None) -> Way:
        if (permits, seen, twin) not in self.ways:
            knowledge, parted = self._knowledge, self._knowledge.parted
            goal = knowledge.failing(permits) if twin is None else twin
            if seen:
                goal &= parted.commanding(seen.command) if seen.heard else parted.space.true
                turns = knowledge.turns((seen.event, seen.inserted), permits)
                goal = parted.space.any(turn.step.pre(goal) for turn in turns)
            goal &= parted.search.known
            self.ways[permits, seen, twin] = Way(
                goal, knowledge.silent(permits).layers(goal, parted.search.known)
            )
            spend("search for twins", len(self.ways))
        return self.ways[permits, seen, twin]
