"""A large closed set as several small ones, which the solver has far less trouble with.

Parts of a plant that never move together often keep invariants of their own, such as a number of tokens.
One diagram for all of them is as wide as the product of theirs.
"""

from __future__ import annotations

from collections.abc import Sequence

from certattack.symbolic.moves import Move
from certattack.symbolic.space import Set, Space, meets, within
from certattack.symbolic.system import Slot

_NODES = range(1_000, 30_000)
"""A smaller set is easy as it is, and a larger one takes too long to split."""


def split(space: Space, moves: Sequence[Move], lemma: Set, earlier: Sequence[Set]) -> list[Set]:
    """Sets whose intersection is the lemma, within the `earlier` ones."""
    if (size := lemma.node_count()) not in _NODES:
        return [lemma]
    parts, known = [], space.all(earlier)
    for slots in _moving_together(moves):
        part = lemma.exists(space.cube(slot for slot in space.order if slot not in slots))
        own = (move for move in moves if not slots.isdisjoint(move.writes))
        if not within(known, part) and all(within(move.post(part), part) for move in own):
            parts.append(part)
    parts.append(_restricted(space, lemma, space.all([known, *parts])))
    return parts if 3 * sum(part.node_count() for part in parts) < 2 * size else [lemma]


def _moving_together(moves: Sequence[Move]) -> list[set[Slot]]:
    groups: list[set[Slot]] = []
    for written in (set(move.writes) for move in moves):
        joined = written.union(*(group for group in groups if group & written))
        groups = [*(group for group in groups if not group & written), joined]
    return groups


def _restricted(space: Space, states: Set, care: Set) -> Set:
    """A set that is the same within `care`, and mostly smaller (Coudert and Madre, 1990)."""
    done: dict[tuple[Set, Set], Set] = {}
    work = [(states, care)]
    while work:
        node, where = pair = work.pop()
        if not meets(node, where) or within(where, node):
            done[pair] = space.true if meets(node, where) else space.false
            continue
        below = _below(node, where)
        if waiting := [each for each in below if each not in done]:
            work += pair, *waiting
        elif len(below) == 1:
            done[pair] = done[below[0]]
        else:
            done[pair] = space.manager.var(node.node_var() or 0).ite(done[below[0]], done[below[1]])
    return done[states, care]


def _below(node: Set, care: Set) -> list[tuple[Set, Set]]:
    """What is left of both under the top variable. That is one pair if the node need not test it."""
    own, other = node.node_level() or 0, care.node_level()
    cares = care.cofactors() if other is not None and other <= own else (care, care)
    children = node.cofactors()
    assert cares is not None
    assert children is not None
    if other is not None and other < own:
        return [(node, cares[0] | cares[1])]
    return [(child, where) for child, where in zip(children, cares, strict=True) if where.satisfiable()]
