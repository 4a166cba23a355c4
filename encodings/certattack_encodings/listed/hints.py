"""An invariant as a certificate gives it. Nothing in it is believed: it only says where to look.

A cell (owner, k, states) puts its states, and all that are grouped with them, in the invariant, together
with a state of the attacker and a knowledge set k. That set is a mere tag until `normal.knowledge` shows it
to hold nothing but what is possible, and so its states are never grouped.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

from certattack_encodings.errors import Rejected
from certattack_encodings.listed.arena import SILENT
from certattack_encodings.listed.attacker import Strategy
from certattack_encodings.listed.evidence import Invariant, Owner
from certattack_encodings.listed.groups import Groups
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Formula

EMPTY = 0
"""The number of the empty knowledge set, which is always a sound guess."""
Step = tuple[int | None, int, int]
"""(k, label, k2): every state of k2 is possible after k and that label. No k: at the start."""
Key = tuple[Owner, int]
Cell = tuple[Owner, int, list[int]]
_SLICE = 10_000
_LARGE = 500


class Hints:
    """The cells, knowledge sets and steps of a certificate, in the arena's own numbers."""

    def __init__(self, attacker: Strategy, given: Invariant) -> None:
        self.attacker, self.arena, self._given = attacker, attacker.arena, given
        self._states = states = self.arena.named(given.states)
        names = given.group or states
        self.groups = Groups(self.arena, states, names)
        self.knowledge = [list(map(states.__getitem__, members)) for members in given.knowledge]
        labels = [self.arena.label(seen.event, seen.command) for seen in given.observations]
        self.steps: list[Step] = [
            (k, SILENT if seen is None else labels[seen], k2) for k, seen, k2 in given.steps
        ]
        self._covers: dict[tuple[int | None, int], list[int]] = {}
        for k, label, k2 in self.steps:
            self._covers.setdefault((k, label), []).append(k2)
        leaders = [self.groups.leaders[name] for name in names]
        self.cells: dict[Key, list[int]] = {}
        for owner, k, members in given.cells:
            if not attacker.has(owner):
                raise Rejected("the evidence names an unknown state of the attacker")
            self.cells.setdefault((owner, k), []).extend(
                chain.from_iterable(map(leaders.__getitem__, members))
            )
        self._sets: dict[Key, set[int]] = {}

    def pairs(self) -> dict[tuple[int, Owner], int]:
        """The pairs that the cells name, each with its first place. With groups, these may not be all."""
        distinct = dict.fromkeys(
            (self._states[i], owner) for owner, _, members in self._given.cells for i in members
        )
        return {pair: place for place, pair in enumerate(distinct)}

    @property
    def grouped(self) -> bool:
        """Whether the certificate has groups."""
        return self._given.group is not None

    def slices(self) -> Iterator[Cell]:
        """The cells, the large ones in pieces."""
        for (owner, k), states in self.cells.items():
            for start in range(0, len(states), _SLICE):
                yield owner, k, states[start : start + _SLICE] if len(states) > _SLICE else states

    def covers(self, k: int | None, label: int) -> tuple[int, ...]:
        """The knowledge sets that may follow k: those that a step names, and the trivially sound ones."""
        same = (k,) if label == SILENT and k else ()
        return (EMPTY, *same, *self._covers.get((k, label), ()))

    def members(self, cell: Key) -> Iterable[int]:
        """A cell's states; a large cell's as a set, which is quick to intersect with a few."""
        states = self.cells.get(cell, [])
        if len(states) > _LARGE and cell not in self._sets:
            self._sets[cell] = set(states)
        return self._sets.get(cell, states)


class Inside(dict[tuple[Key, ...], dict[int, int]]):
    """`inside[cells][state]` is the atom "the state is in one of these cells".

    Only `state_facts` makes such atoms true, so the solver may take all others to be false.
    """

    def __init__(self, formula: Formula, hints: Hints) -> None:
        self._formula, self._hints = formula, hints

    def __missing__(self, cells: tuple[Key, ...]) -> dict[int, int]:
        def meaning(state: int) -> str:
            return f"{self._hints.groups.describe(state)} is in {' or '.join(map(describe_cell, cells))}"

        self[cells] = atoms = self._formula.family("inside", meaning)
        return atoms

    def state_facts(self) -> None:
        """Add the certificate's facts. Those on atoms that no clause mentions cannot matter."""
        for cells, atoms in self.items():
            for cell in cells:
                self._formula.clauses += [(atoms[v],) for v in atoms.keys() & self._hints.members(cell)]


def describe_cell(cell: Key) -> str:
    """A cell for messages and comments."""
    owner, k = cell
    return f"the cell (attacker state {show(owner)}, knowledge {k})"
