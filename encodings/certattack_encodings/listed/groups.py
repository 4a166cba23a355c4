"""Arena states that a certificate treats as one, so that an invariant need not list them all.

A group has every edge that any of its states has. What holds for all of a group's edges therefore holds
for each of its states, however the groups are chosen: a poor choice can only make a proof fail.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from certattack_encodings.listed.arena import Arena, Edge


class Groups:
    """Each group goes by its leader, one of its states. A state that is in no group leads itself."""

    def __init__(self, arena: Arena, states: Iterable[int], names: Iterable[int]) -> None:
        self._arena = arena
        # A certificate may tell apart what is one state here. That state then stands in each of its groups.
        named: dict[int, frozenset[int]] = {}
        for state, name in zip(states, names, strict=True):
            named[state] = named.get(state, frozenset()) | {name}
        first: dict[frozenset[int], int] = {}
        self.leader = {state: first.setdefault(key, state) for state, key in named.items()}
        self.leaders: dict[int, list[int]] = {}
        """The leaders that stand for each group of the certificate."""
        for key, leader in first.items():
            for name in key:
                self.leaders.setdefault(name, []).append(leader)
        self._members: dict[int, list[int]] = {}
        for state, leader in self.leader.items():
            self._members.setdefault(leader, []).append(state)
        self.steps = self._joined(arena.steps).__getitem__
        """The edges from a leader's group, to leaders."""
        self.endings = self._joined(arena.endings).__getitem__
        """The edges from a leader's group to `DAMAGE` or `DETECTED`."""

    def _joined(self, edges: Callable[[int], Sequence[Edge]]) -> dict[int, list[Edge]]:
        lead = self.leader.get
        joined = {}
        for leader, states in self._members.items():
            distinct = {
                (move, lead(to, to), label, forced): None
                for v in states
                for move, to, label, forced in edges(v)
            }
            joined[leader] = list(map(Edge._make, distinct))
        return joined

    def describe(self, leader: int) -> str:
        """A group for messages and comments."""
        others = len(self._members.get(leader, ())) > 1
        return self._arena.describe(leader) + (" or one grouped with it" if others else "")
