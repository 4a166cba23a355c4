"""How a repair differs from the supervisor that it replaces."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from certattack.explicit.normal.runs import named
from certattack.explicit.paper.product import Product
from certattack.hardening.candidate import Candidate
from certattack.hardening.loop import Loop
from certattack.hardening.results import CommandChange
from certattack.model.problem import Problem


def command_changes(
    problem: Problem, owned: Loop, new: Candidate, names: Sequence[str]
) -> tuple[CommandChange, ...]:
    """One change for each old and new state that are in force together and command differently."""
    changes: dict[tuple[int, int], CommandChange] = {}
    for (node, state), seen in new.reachable(owned).items():
        old = owned.owner[node]
        before, after = owned.commands[old], new.commands[state]
        if before != after and (old, state) not in changes:
            added, removed = (
                tuple(named(problem, sorted(events))) for events in (after - before, before - after)
            )
            changes[old, state] = CommandChange(
                tuple(named(problem, seen)), owned.names[old], names[state], added, removed
            )
    return tuple(changes.values())


def losses(product: Product, new: Candidate) -> tuple[list[list[int]], set[tuple[int, int]]]:
    """A shortest string for each cut transition of the old closed loop, and those that still occur."""
    problem = product.problem
    strings: dict[tuple[int, int], list[int]] = {(0, 0): []}
    cut: dict[tuple[int, int], list[int]] = {}
    kept = set()
    queue = deque(strings)
    while queue:
        node = old, state = queue.popleft()
        for event, target, _, _ in product.moves[old]:
            if target < 0:
                continue
            if problem.events[event] in problem.controllable and event not in new.commands[state]:
                cut.setdefault((old, event), [*strings[node], event])
                continue
            kept.add((old, event))
            if (after := (target, new.moves[state].get(event, state))) not in strings:
                strings[after] = [*strings[node], event]
                queue.append(after)
    return list(cut.values()), kept
