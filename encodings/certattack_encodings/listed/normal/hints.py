"""An invariant as a certificate gives it. Nothing in it is believed: it only says where to look.

The certificate names states by how to reach them, so the two sides need no common numbering. A cell
(owner, k, states) puts its states, and all that are grouped with them, in the invariant, together with
an owner (an attacker state, or in a game a decision) and a knowledge set k. Knowledge sets are never
grouped: they must hold nothing but what is possible.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from itertools import chain
from typing import Any

from certattack_encodings.errors import Rejected
from certattack_encodings.listed.evidence import Invariant
from certattack_encodings.listed.normal.arena import HIDDEN, Arena
from certattack_encodings.listed.normal.groups import Groups
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Formula

EMPTY = 0
"""The number of the empty knowledge set, which is always a sound guess."""
Allowed = frozenset[str] | None
"""The attackable events that a step of knowledge may use; None stands for all."""
Step = tuple[int | None, Allowed, int, int]
"""(k, allowed, label, k2): every state of k2 is possible after k and that label. No k: at the start."""
Cell = tuple[Any, int, list[int]]
_SLICE = 10_000
_LARGE = 500


class Hints:
    """The cells, knowledge sets and steps of a certificate, in the arena's own numbers."""

    def __init__(self, arena: Arena, given: Invariant[Any]) -> None:
        self.arena = arena
        self.states = [0]
        for parent, event in zip(given.states.parents, given.states.by, strict=True):
            edge = arena.edge(self.states[parent], event)
            if edge is None or edge[1] < 0:
                raise Rejected(f"state {len(self.states)} of the certificate cannot be reached as it says")
            self.states.append(edge[1])
        self.groups = Groups(arena, self.states, given.states.group)
        self.knowledge = [list(map(self.states.__getitem__, states)) for states in given.knowledge]
        labels = [arena.label(seen.event, seen.command) for seen in given.observations]
        self.steps: list[Step] = [
            (k, allowed, HIDDEN if seen is None else labels[seen], k2) for k, allowed, seen, k2 in given.steps
        ]
        self._covers: dict[tuple[int | None, Allowed, int], list[int]] = {}
        for step in self.steps:
            self._covers.setdefault(step[:3], []).append(step[3])
        leaders = [self.groups.leaders[name] for name in given.states.group]
        self.cells: dict[tuple[Hashable, int], list[int]] = {}
        for owner, k, states in given.cells:
            self.cells.setdefault((owner, k), []).extend(
                chain.from_iterable(map(leaders.__getitem__, states))
            )
        self._sets: dict[tuple[Hashable, int], set[int]] = {}

    def slices(self) -> Iterator[Cell]:
        """The cells, the large ones in pieces."""
        for (owner, k), states in self.cells.items():
            for start in range(0, len(states), _SLICE):
                yield owner, k, states[start : start + _SLICE] if len(states) > _SLICE else states

    def covers(self, k: int | None, allowed: Allowed, label: int) -> tuple[int, ...]:
        """The knowledge sets that may follow k: those that a step names, and the trivially sound ones."""
        same = (k,) if label == HIDDEN and k else ()
        return (EMPTY, *same, *self._covers.get((k, allowed, label), ()))

    def members(self, cell: tuple[Hashable, int]) -> Iterable[int]:
        """A cell's states; a large cell's as a set, which is quick to intersect with a few."""
        states = self.cells.get(cell, [])
        if len(states) > _LARGE and cell not in self._sets:
            self._sets[cell] = set(states)
        return self._sets.get(cell, states)


class Inside(dict[tuple[tuple[Hashable, int], ...], dict[int, int]]):
    """`inside[cells][state]` is the atom "the state is in one of these cells".

    Only `state_facts` makes such atoms true, so the solver may take all others to be false.
    """

    def __init__(self, formula: Formula, hints: Hints) -> None:
        self._formula, self._hints = formula, hints

    def __missing__(self, cells: tuple[tuple[Hashable, int], ...]) -> dict[int, int]:
        def meaning(state: int) -> str:
            return f"{self._hints.groups.describe(state)} is in {' or '.join(map(describe_cell, cells))}"

        self[cells] = atoms = self._formula.family("inside", meaning)
        return atoms

    def state_facts(self) -> None:
        """Add the certificate's facts. Those on atoms that no clause mentions cannot matter."""
        for cells, atoms in self.items():
            for cell in cells:
                self._formula.clauses += [(atoms[v],) for v in atoms.keys() & self._hints.members(cell)]


def describe_cell(cell: tuple[Hashable, int]) -> str:
    """A cell for messages and comments."""
    owner, k = cell
    whose = (
        f"decision {show(sorted(owner))}" if isinstance(owner, frozenset) else f"attacker state {show(owner)}"
    )
    return f"the cell ({whose}, knowledge {k})"
