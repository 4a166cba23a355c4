"""Whether an attacker wins, for any threat. Cheap arguments come first, and the last one is complete."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from certattack.arena.base import AnyArena, Edge, moves_of
from certattack.arena.strategy import stretches
from certattack.model.attacker import Attacker
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move
from certattack.runtime.options import report
from certattack.symbolic.judge import Attacked
from certattack.symbolic.knowledge import Knowledge
from certattack.symbolic.moves import Move as Transition
from certattack.symbolic.parted import Parted
from certattack.symbolic.plans import Caution, Row, permitter
from certattack.symbolic.pursuit import Cell, Failure, Pursuit, persevere
from certattack.symbolic.reach import Moves
from certattack.symbolic.space import Set, meets


@dataclass(frozen=True)
class Win:
    """A successful attacker; with its damaging run and its attacked loop, where those have been found."""

    attacker: AnyAttacker
    run: Sequence[Move] | None = None
    attacked: Attacked | None = None


@dataclass(frozen=True)
class Loss:
    """Why no attacker that must hide wins.

    Attributes:
        doomed: Growing sets of states in which it fails even if it sees everything. Each has an event whose
            reports all lead into an earlier one or are detected, or None if damage is out of reach there.
        failure: What the complete search adds.
    """

    doomed: Sequence[tuple[str | None, Set]]
    cells: Sequence[Cell] = ()
    failure: Failure | None = None


def completed(arena: AnyArena, moves: Sequence[Move]) -> list[Edge]:
    """A run up to its end. If it has none, because another shadow could follow, it goes on to damage."""
    run = arena.walk(moves)
    if run[-1].target >= 0:
        string = arena.coasting(arena.plant(run[-1].target), arena.unstoppable)
        run = arena.walk([*moves, *(arena.reports[event][0] for event in string)])
    return run


class Game:
    """An attacker that must hide, on exact diagrams. `hard` may raise, to spare the complete search."""

    def __init__(self, parted: Parted, arena: AnyArena, hard: Callable[[Parted], None]) -> None:
        self._parted, self._arena, self._hard, self._space = parted, arena, hard, parted.space
        self._layers, self._doomed = list[tuple[str | None, Set]](), parted.space.false
        self._damages = {move: turn.damages for move, turn in parted.turns.items()}

    def solve(self, run: Sequence[Move] | None) -> Win | Loss:
        """The outcome. `run` does damage, and is tried first."""
        parted = self._parted
        report("game: for an attacker that sees everything")
        self._doom()
        if parted.threat.perseveres:
            self._despair()
        if meets(parted.initial, self._doomed):
            return Loss(self._layers)
        if parted.threat.perseveres:
            rules = permitter(parted, self._doomed)
            return Win(rules) if rules else self._search()
        if run is None or not self._stays_clear(run):
            search = parted.searching(self._space, self._careful_steps(), parted.initial, parted.search.known)
            if (run := parted.run_to(search, self._damages)) is None:
                return Loss(self._layers, [Cell(search.lemmas)])
        report("game: for an attacker that follows one run")
        return self._following(self._arena.walk(run)) or self._search()

    def _doom(self) -> None:
        """Add the states from which events that it cannot disable lead to detection, whatever it reports."""
        parted, space, known = self._parted, self._space, self._parted.search.known
        inevitable = {
            e: [parted.turns[m] for m in ms]
            for e, ms in parted.reports.items()
            if e not in parted.threat.attackable
        }
        tried = dict.fromkeys(inevitable)
        while waiting := [event for event, doomed in tried.items() if doomed != self._doomed]:
            for event in waiting:
                tried[event] = doomed = self._doomed
                self._doomed |= space.all(turn.fails(doomed) for turn in inevitable[event]) & known
                if self._doomed != doomed:
                    self._layers.append((event, self._doomed))
                    if meets(parted.initial, self._doomed):
                        return
            space.tidy()

    def _despair(self) -> None:
        """Add the states from which damage is out of reach, again and again."""
        search = self._reachable()
        while not meets(self._parted.initial, self._doomed):
            if not (hopeless := search & ~self._hopeful()[-1] & ~self._doomed).satisfiable():
                return
            self._doomed |= hopeless
            self._layers.append((None, self._doomed))
            self._doom()

    def _reachable(self) -> Set:
        search = self._parted.search
        if search.known != search.everything():
            search.learn(search.everything())
        return search.known

    def _careful_steps(self) -> list[Transition]:
        """The steps, but for those that lead to a doomed state."""
        care, steps = self._parted.search.known & ~self._doomed, [t.step for t in self._parted.turns.values()]
        return [s.only(~wrong) if meets(care, wrong := s.pre(self._doomed)) else s for s in steps]

    def _hopeful(self) -> list[Set]:
        """Growing sets, up to all the states from which careful steps lead to damage."""
        known = self._parted.search.known
        goal = self._space.any(self._damages.values()) & known
        return [
            goal,
            *(states for _, states in Moves(self._space, self._careful_steps()).layers(goal, known)),
        ]

    def _stays_clear(self, run: Sequence[Move]) -> bool:
        state = self._parted.initial
        for move in run[:-1]:
            if meets(state := self._parted.turns[move].step.post(state), self._doomed):
                return False
        return meets(state, self._damages[run[-1]])

    def _caution(self) -> Caution:
        if not (caution := Caution(self._parted, self._doomed)).sure:
            self._reachable()
            caution = Caution(self._parted, self._doomed)
        return caution

    def _following(self, run: Sequence[Edge]) -> Win | None:
        """The attacker that does what a run needs and is otherwise cautious, if that is never detected."""
        caution, pieces = self._caution(), stretches(run)
        rows: list[Row] = [
            (
                caution.decision([(edge.move, edge.forced) for edge in edges], caution.disabled),
                {self._arena.observations[edges[-1].label]: i + 1} if i + 1 < len(pieces) else {},
            )
            for i, edges in enumerate(pieces)
        ]
        if caution.sure and self._parted.threat.observes.issuperset(self._parted.problem.events):
            return Win(caution.attacker(rows, hears=False), moves_of(run))
        attacked = Attacked(self._parted, attacker := caution.attacker(rows))
        return None if attacked.to_halt() else Win(attacker, moves_of(run), attacked)

    def _search(self) -> Win | Loss:
        parted, doomed = self._parted, self._doomed
        self._hard(parted)
        report("game: through the attacker's knowledge")
        self._reachable()
        caution = self._caution()
        outcome = Pursuit(Knowledge(parted, doomed, caution.ease), caution, self._hopeful()).outcome()
        if not isinstance(outcome, Failure):
            if not parted.threat.perseveres:
                return Win(caution.attacker(outcome))
            outcome = persevere(Knowledge(parted, doomed, self._space.false))
        if isinstance(outcome, Failure):
            return Loss(self._layers, outcome.cells, outcome)
        return Win(Attacker.build(outcome))
