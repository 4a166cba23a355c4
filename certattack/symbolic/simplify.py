"""Sets that read few slots, by the freedom of the states that do not matter."""

from __future__ import annotations

from collections.abc import Sequence

from certattack.symbolic.space import Cases, Set, Space, meets
from certattack.symbolic.system import Slot

_HALVINGS = 7
"""Among very many slots, only blocks of them are tried."""


def simplest(space: Space, on: Set, off: Set) -> Set:
    """A set with all of `on` and none of `off`, which must be apart."""
    if not on.satisfiable() or not off.satisfiable():
        return space.true if on.satisfiable() else space.false
    on, off = _forgetting(space, [on, off], sorted(space.support(on) | space.support(off), key=space.level))
    return min(on, ~off, key=Set.node_count)


def needed(space: Space, cases: Cases) -> set[Slot]:
    """Slots that are enough to tell some cases apart, where one of them holds."""
    read = set().union(*map(space.support, cases.values()))
    if len(read) > 1:
        read = set().union(
            *map(space.support, _forgetting(space, [*cases.values()], sorted(read, key=space.level)))
        )
    return read


def _forgetting(space: Space, sets: list[Set], slots: Sequence[Slot], depth: int = _HALVINGS) -> list[Set]:
    """Disjoint sets without as many of the slots as leaves them so."""
    cube, union = space.cube(slots), space.false
    wider = [states.exists(cube) for states in sets]
    for states in wider:
        if meets(states, union):
            half = len(slots) // 2
            for some in (slots[half:], slots[:half]) if half and depth else ():
                sets = _forgetting(space, sets, some, depth - 1)
            return sets
        union |= states
    return wider
