"""The claim that no attacker at all meets the goal.

Fix an attacker that meets it. After any of its observation sequences, the *possible* states are those of
the runs with that sequence, and one decision stands for all of them. The evidence says:

- a *doomed* state is never possible, and a *lost* set is never possible as a whole;
- a run that ends in a state of a *cell*, when all of the cell's set is possible and the decision has the
  cell's permits, never goes on to damage.

Each of these rests on earlier ones only. Knowledge is derived from below, by implications alone: a
formula that denies a consequence is unsatisfiable exactly if that follows in the least model, so a cycle
of silent moves cannot justify itself. Python picks which set or cell to try; the solver checks the pick.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import count
from typing import NamedTuple

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Move
from certattack_encodings.listed.arena import DAMAGE, DETECTED, SILENT, Arena, Edge
from certattack_encodings.listed.evidence import Losses, Permit
from certattack_encodings.plain import closure, show
from certattack_encodings.solving.formula import Formula, Obligation, split

Permits = frozenset[Permit]
NOTHING: Permits = frozenset()
_Fact = tuple[int, int]
"""A state or an end is possible after an observation or, with `SILENT`, before the next one."""


class Cell(NamedTuple):
    """Permits and knowledge that are assumed, and how many of the lost sets may be relied on."""

    permits: Permits
    known: frozenset[int]
    relies: int


class Game:
    """The evidence in the arena's own states."""

    def __init__(self, arena: Arena, losses: Losses) -> None:
        self.arena, states = arena, arena.named(losses.states)
        if not arena.hides and (losses.doomed or losses.lost):
            raise Rejected("an attacker that may be detected has nothing to lose")
        sets = [frozenset(states[i] for i in members) for members in losses.knowledge]
        self.doomed = {v: rank for rank, v in enumerate(dict.fromkeys(states[i] for i in losses.doomed))}
        self.lost = [(sets[k], event) for k, event in losses.lost]
        self.lost_by_member: defaultdict[int, list[int]] = defaultdict(list)
        for rank, (known, _) in enumerate(self.lost):
            if not known:
                raise Rejected("the empty set is never lost")
            self.lost_by_member[min(known)].append(rank)
        self.cells: defaultdict[int, list[Cell]] = defaultdict(list)
        self._members: list[tuple[Cell, int]] = []
        for permits, k, relies, members in losses.cells:
            cell = Cell(permits, sets[k], relies)
            for i in members:
                self.cells[states[i]].append(cell)
                self._members.append((cell, states[i]))
        unseen = sorted(move for move in arena.free if move[0] not in arena.model.observes)
        self.hidden = [(move, False) for move in unseen if move in arena.silent]
        self.unseen = [(move, False) for move in unseen if move not in arena.silent]

    def obligations(self) -> list[Obligation]:
        """All that must hold for the problem to be resilient."""
        stated = [Obligation("start", "the start is lost, or lies in a cell", self._start)]
        if self.doomed:
            said = "from every doomed state detection cannot be prevented"
            stated += split("doomed", said, self.doomed, lambda v: len(self.arena.edges(v)), self._doomed)
        if self.lost:
            said, ranks = "with every lost set the attacker fails", range(len(self.lost))
            stated += split("lost", said, ranks, lambda rank: 4 * len(self.lost[rank][0]), self._lost)
        said = "each move from a cell loses, or does no damage and stays in the cells"
        return stated + split(
            "closed", said, self._members, lambda m: len(self.arena.edges(m[1])), self._closed
        )

    def _start(self) -> Formula:
        atoms, relies = _Atoms(self), len(self.lost)
        view = _View(atoms, frozenset({0}), NOTHING, None)
        excuses = view.loses(relies), *view.covered(0, SILENT, NOTHING, relies)
        atoms.formula.fails_if(lambda: "the start is neither lost nor in a cell", *(-e for e in excuses))
        return atoms.formula.some_failure()

    def _inevitable(self, event: str) -> list[Move]:
        """Moves of which every decision lets one through; none if the event can be disabled."""
        return [] if event in self.arena.model.attackable else self.arena.reports.get(event, [])

    def _doomed(self, part: list[int]) -> Formula:
        formula, arena = Formula(), self.arena
        below: dict[tuple[int, int], int] = formula.family(
            "below", lambda key: f"{arena.describe(key[0])} is detection, or doomed before rank {key[1]}"
        )
        for state in part:
            edges, rank = arena.edges(state), self.doomed[state]
            doomed = formula.atom("doomed", f"{arena.describe(state)} is doomed")
            for event in dict.fromkeys(event for event, _, inserted in edges if not inserted):
                if moves := self._inevitable(event):
                    formula.add(*(-below[edges[move].target, rank] for move in moves), doomed)
            formula.fails_if(partial("{} is not shown doomed".format, arena.describe(state)), -doomed)
        for (target, rank), atom in below.items():
            if target == DETECTED or self.doomed.get(target, rank) < rank:
                formula.add(atom)
        return formula.some_failure()

    def _lost(self, part: list[int]) -> Formula:
        atoms = _Atoms(self)
        formula = atoms.formula
        for rank in part:
            known, event = self.lost[rank]
            lost = formula.atom("lost", f"set {rank} of the lost ones is lost")
            if event is not None and (moves := self._inevitable(event)):
                views = [_View(atoms, known, frozenset({(move, False)}), move) for move in moves]
                formula.add(*[-view.loses(rank) for view in views], lost)
            if event is None and self.arena.goal == "strong":
                view = _View(atoms, known, NOTHING, None)
                covers = [
                    atom for state in sorted(known) for atom in view.covered(state, SILENT, NOTHING, rank)
                ]
                formula.clauses += [(-covered, lost) for covered in covers]
            formula.fails_if(partial("set {} of the lost ones is not shown lost".format, rank), -lost)
        return formula.some_failure()

    def _closed(self, part: list[tuple[Cell, int]]) -> Formula:
        atoms, arena = _Atoms(self), self.arena
        formula, view_of = atoms.formula, cache(partial(_View, atoms))
        for cell, state in part:
            for edge in arena.edges(state).values():
                if edge.target == DETECTED:
                    continue
                # An attacker that forces an event lets it through under any command.
                permits = frozenset({(edge.move, False), (edge.move, edge.forced)})
                if edge.move in arena.silent:
                    kept = cell.permits | (NOTHING if edge.move in arena.free else permits)
                    view = view_of(cell.known, kept, None)
                else:
                    kept, view = NOTHING, view_of(cell.known, permits, edge.move)
                excuses = [view.loses(cell.relies)]
                if edge.target != DAMAGE:
                    excuses += view.covered(edge.target, edge.label, kept, cell.relies)
                formula.fails_if(partial(self._breach, state, edge), *(-excuse for excuse in excuses))
        return formula.some_failure()

    def _breach(self, state: int, edge: Edge) -> str:
        what = "does damage" if edge.target == DAMAGE else "leaves the cells"
        return f"{show(edge.move)} from {self.arena.describe(state)} {what}, and is not shown to lose"


class _Atoms:
    """A formula, and its atoms about views. Each view has a number, and shares no atom with another."""

    def __init__(self, game: Game) -> None:
        self.game, self.formula, self.views = game, Formula(), count()
        family, describe = self.formula.family, game.arena.describe
        self.possible: dict[tuple[int, _Fact], int] = family(
            "possible", lambda key: f"in view {key[0]}, {describe(key[1][1])} is possible"
        )
        self.loses: dict[tuple[int, int], int] = family(
            "loses", lambda key: f"in view {key[0]} the attacker fails, by the first {key[1]} lost sets"
        )
        self.within: dict[tuple[int, int, frozenset[int]], int] = family(
            "within", lambda key: f"in view {key[0]} all of a set of {len(key[2])} states is possible"
        )


class _View:
    """What is possible if all of `known` is, and the decision has the `permits`.

    With no `move`, that is before the next observation. With one, it is after the observations that may
    come with that move; of the decision that follows those, nothing is assumed.
    """

    def __init__(self, atoms: _Atoms, known: frozenset[int], permits: Permits, move: Move | None) -> None:
        self._atoms, self._game, self._number = atoms, atoms.game, next(atoms.views)
        game, add, standing = atoms.game, atoms.formula.add, atoms.game.hidden
        if move is None:
            start: list[_Fact] = [(SILENT, state) for state in sorted(known)]
            standing = standing + sorted((p for p in permits if p[0] in game.arena.silent), key=str)
        else:
            wanted = sorted(permits) + ([] if move[0] in game.arena.model.observes else game.unseen)
            start = [(edge.label, edge.target) for v in sorted(known) for edge in self._taken(v, wanted)]
        for fact in start:
            add(self._possible(fact))

        def successors(fact: _Fact) -> Iterator[_Fact]:
            for edge in self._taken(fact[1], standing):
                add(-self._possible(fact), self._possible((fact[0], edge.target)))
                yield fact[0], edge.target

        self._derived = dict.fromkeys(closure(start, successors))

    def loses(self, relies: int) -> int:
        """The atom that detection, a doomed state, or one of the first lost sets is possible."""
        game, add = self._game, self._atoms.formula.add
        fresh = (self._number, relies) not in self._atoms.loses
        loses = self._atoms.loses[self._number, relies]
        for label, state in self._derived if fresh and game.arena.hides else ():
            if state == DETECTED or state in game.doomed:
                add(-self._possible((label, state)), loses)
            for rank in game.lost_by_member.get(state, ()):
                if rank < relies and (within := self._within(label, game.lost[rank][0])):
                    add(-within, loses)
        return loses

    def covered(self, state: int, label: int, permits: Permits, relies: int) -> list[int]:
        """The atom that a cell of this state assumes no more than is known here; none if there is no such."""
        for cell in self._game.cells.get(state, ()):
            if (
                cell.permits <= permits
                and cell.relies <= relies
                and (within := self._within(label, cell.known))
            ):
                return [within]
        return []

    def _possible(self, fact: _Fact) -> int:
        return self._atoms.possible[self._number, fact]

    def _taken(self, state: int, permits: Iterable[Permit]) -> list[Edge]:
        edges = self._game.arena.edges(state)
        return [edges[move] for move, forced in permits if move in edges and edges[move].forced == forced]

    def _within(self, label: int, known: frozenset[int]) -> int | None:
        """The atom that all of a set is possible; None where it is no use to ask."""
        within, key = self._atoms.within, (self._number, label, known)
        if key not in within and all((label, state) in self._derived for state in known):
            self._atoms.formula.add(
                *[-self._possible((label, state)) for state in sorted(known)], within[key]
            )
        return within.get(key)
