"""Whether an attacker wins, for any threat. Cheap arguments come first, and the last one is complete."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from certattack.arena.base import AnyArena, Edge, truthful
from certattack.arena.strategy import stretches
from certattack.model.attacker import Attacker
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move
from certattack.runtime.options import report
from certattack.symbolic.attackers import Survey
from certattack.symbolic.decide import Reasons, decide, tidied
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


class _Unsettled(Exception):
    """The cheap arguments for the paper's attacker have failed."""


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

    def solve(self, run: Sequence[Move]) -> Win | Loss | Reasons:
        """The outcome. `run` does damage, and is tried first."""
        parted = self._parted
        report("game: for an attacker that sees everything")
        search = None
        for _ in self._dooming():
            # Often the first few layers are enough, and the rest would reach through the whole plant.
            if meets(parted.initial, self._doomed):
                return Loss(self._layers)
            if not self._stays_clear(run):
                search = parted.searching(
                    self._space, self._careful_steps(), parted.initial, parted.search.known
                )
                if all(map(search.excludes, self._damages.values())):
                    return Loss(self._layers, [Cell(search.lemmas)])
        if search and not (run := parted.run_to(search, self._damages) or ()):
            return Loss(self._layers, [Cell(search.lemmas)])
        report("game: for an attacker that follows one run")
        if parted.threat.perseveres and (rules := permitter(parted, self._doomed)):
            return Win(rules)
        if not parted.threat.perseveres and (win := self._following(run, frozenset())):
            return win
        return self._search() if (found := self._by_pairs()) is None else found

    def _by_pairs(self) -> Win | Reasons | None:
        """The paper's attacker may be a stronger one, and its arguments scale far better with many commands.

        Its complete search is worth the wait only if it differs from this one in what it sees alone.
        """
        problem, threat = self._parted.problem, self._parted.threat
        sighted = replace(threat, observes=threat.observes | threat.attackable)
        paper = problem.under(replace(sighted, hears_commands=True, goal="covert"))

        def hard(_: Set) -> None:
            self._hard(self._parted)
            if paper.threat != sighted:
                raise _Unsettled

        if not paper.normal:
            return None
        try:
            outcome = decide(loop := self._parted.loop.under(paper), sorted(threat.attackable), hard)
        except _Unsettled:
            return None
        if not isinstance(outcome, Survey):
            return outcome
        if threat.perseveres:
            return None
        return self._following([truthful(problem, e) for e in tidied(loop, outcome)[1]], threat.attackable)

    def _dooming(self) -> Iterator[None]:
        """Add to the doomed states until there are no more, with ever rarer pauses and one at the end."""
        parted, space = self._parted, self._space
        inevitable = {
            e: [parted.turns[m] for m in ms]
            for e, ms in parted.reports.items()
            if e not in parted.threat.attackable
        }
        tried, pause = dict.fromkeys(inevitable), 1
        for rounds in count(1):
            for event, turns in inevitable.items():
                if tried[event] != self._doomed:
                    tried[event] = self._doomed
                    self._add(event, space.all(turn.fails(self._doomed) for turn in turns))
            settled = set(tried.values()) <= {self._doomed}
            if settled or rounds == pause:
                pause *= 2
                yield
            if settled and not (
                parted.threat.perseveres and self._add(None, self._reachable() & ~self._hopeful()[-1])
            ):
                return
            space.tidy()

    def _add(self, event: str | None, states: Set) -> bool:
        """Add a layer, unless it has nothing new."""
        if fresh := meets(states := states & self._parted.search.known, ~self._doomed):
            self._doomed |= states
            self._layers.append((event, self._doomed))
        return fresh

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

    def _following(self, moves: Sequence[Move], disabled: frozenset[str]) -> Win | None:
        """The attacker that does what a run needs and is otherwise cautious, if that is never detected."""
        caution, pieces = self._caution(), stretches(self._arena.walk(moves))
        rows: list[Row] = [
            (
                caution.decision([(edge.move, edge.forced) for edge in edges], caution.disabled | disabled),
                {self._arena.observations[edges[-1].label]: i + 1} if i + 1 < len(pieces) else {},
            )
            for i, edges in enumerate(pieces)
        ]
        if caution.sure and self._parted.threat.observes.issuperset(self._parted.problem.events):
            return Win(caution.attacker(rows, hears=False), moves)
        attacked = Attacked(self._parted, attacker := caution.attacker(rows))
        return None if attacked.to_halt() else Win(attacker, moves, attacked)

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
