"""The claim that no attacker at all meets the goal.

Fix an attacker that meets it. After any of its observation sequences, the *possible* states are those of
the runs with that sequence, and one decision stands for all of them. A *twin* is a set of states, and it is
*met* if one of them is possible. The evidence says:

- a *doomed* state is never possible, and the twins of a *lost* set are never all met;
- if a twin of a *way* is met and the decision has the way's permits, then the attacker fails, or another twin
  is met, now or after an observation;
- a run that ends in a *cell*, when the cell's twins are met and the decision has its permits, never goes on
  to damage.

Python follows the ways from twin to twin. The solver checks each way, and all else that is about states.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Observation
from certattack_encodings.factored.arena import Arena, Setting
from certattack_encodings.factored.circuit import FALSE, TRUE, Failures
from certattack_encodings.factored.hints import Cell, Losses, Permit, Way
from certattack_encodings.factored.loop import Step
from certattack_encodings.factored.minds import Move
from certattack_encodings.plain import closure, show
from certattack_encodings.solving.formula import Obligation

Known = frozenset[int]
Permits = frozenset[Permit]
NOTHING: Permits = frozenset()


def innocuous(setting: Setting) -> list[Obligation]:
    """No run of any attacker does damage."""
    hints = setting.hints
    arena, lemmas = Arena(setting, hints.given.apart, None), list(map(hints.wire, hints.given.safe))
    inside = hints.circuit.all(*lemmas)
    return arena.invariant(lemmas) + arena.never(
        "innocuous", "no move does damage", inside, lambda t: t.damages
    )


@dataclass(frozen=True)
class _View:
    """What follows from some twins and permits: failure, and the twins that are met now or next."""

    fails: bool
    now: Known
    after: dict[Observation, Known]


class Game:
    """The evidence as wires."""

    def __init__(self, setting: Setting, losses: Losses) -> None:
        if not (setting.threat.hides and setting.exact):
            raise Rejected("the game needs an attacker that must hide, and beliefs where events are hidden")
        self._hints, self._losses, self._threat = hints, _, _ = setting.hints, losses, setting.threat
        self._arena, self._circuit = Arena(setting, hints.given.apart, None), hints.circuit
        self._lemmas = list(map(hints.wire, losses.invariant))
        self._layers = [FALSE, *(hints.wire(ref) for _, ref in losses.doomed)]
        self._doomed, self._twins = self._layers[-1], list(map(hints.wire, losses.twins))
        self._holds = {cell: hints.circuit.all(*map(hints.wire, cell.holds)) for cell in losses.cells}
        self._ways: defaultdict[int, list[Way]] = defaultdict(list)
        for way in losses.ways:
            for twin in way.twins:
                self._ways[twin].append(way)
        self._view: Callable[[Known, Permits], _View] = cache(self._derive)
        self._loses: Callable[[Known, Permits, int], bool] = cache(self._is_lost)
        self._covered: Callable[[Known, Permits, int], int] = cache(self._cells)

    def obligations(self) -> list[Obligation]:
        """All that must hold for the problem to be resilient."""
        circuit, losses, weight = self._circuit, self._losses, self._hints.weight
        given = circuit.all(self._arena.given, *self._lemmas)
        stated = self._arena.invariant(self._lemmas)
        stated += circuit.never(
            "opening", "the start is lost, or lies in a cell", TRUE, [self._opening()], iter
        )
        if losses.doomed:
            layers = zip((event for event, _ in losses.doomed), pairwise(self._layers), strict=True)
            stated += circuit.never(
                "losing", "in a doomed state the attacker fails", given, layers, self._fails, 100
            )
        if losses.ways:
            stated += circuit.never(
                "ways", "each way leads where it says", given, losses.ways, self._leads, 100
            )
        if losses.lost:
            ranks = range(len(losses.lost))
            stated += circuit.never(
                "lost", "with every lost set the attacker fails", given, ranks, self._lost
            )
        said = "each move from a cell loses, or does no damage and stays in the cells"
        pairs = ((cell, move) for cell in losses.cells for move in self._threat.moves)
        weight //= max(1, len(losses.cells))
        return stated + circuit.never(
            "closed", said, circuit.all(given, -self._doomed), pairs, self._closed, weight
        )

    def _derive(self, known: Known, permits: Permits) -> _View:
        def ways(twins: Iterable[int]) -> list[Way]:
            return [way for twin in twins for way in self._ways[twin] if way.permits <= permits]

        now = closure(known, lambda t: (w.to for w in ways([t]) if w.to is not None and w.seen is None))
        after: defaultdict[Observation, set[int]] = defaultdict(set)
        for way in ways(now):
            if way.to is not None and way.seen is not None:
                after[way.seen].add(way.to)
        fails = any(way.to is None for way in ways(now))
        return _View(fails, frozenset(now), {seen: frozenset(twins) for seen, twins in after.items()})

    def _is_lost(self, known: Known, permits: Permits, relies: int) -> bool:
        """Whether the attacker fails, or meets one of the first lost sets now or after an observation."""
        view = self._view(known, permits)
        met = [view.now, *(self._view(twins, NOTHING).now for twins in view.after.values())]
        return view.fails or any(lost <= twins for lost, _ in self._losses.lost[:relies] for twins in met)

    def _cells(self, known: Known, permits: Permits, relies: int) -> int:
        """The state is doomed, or in a cell that assumes no more than this."""
        now, cells = self._view(known, permits).now, self._holds.items()
        fitting = (
            holds for c, holds in cells if c.known <= now and c.permits <= permits and c.relies <= relies
        )
        return self._circuit.any(self._doomed, *fitting)

    def _opening(self) -> Failures:
        start, relies = self._arena.start, len(self._losses.lost)
        known = frozenset(i for i, twin in enumerate(self._twins) if start(twin) == TRUE)
        excused = (
            TRUE if self._loses(known, NOTHING, relies) else start(self._covered(known, NOTHING, relies))
        )
        return [("the start is neither lost nor in a cell", -excused)]

    def _inevitable(self, event: str) -> list[Move]:
        """Moves of which every decision lets one through."""
        if event in self._threat.attackable or event not in self._threat.reports:
            raise Rejected(f"the attacker can keep {show(event)} from occurring")
        return self._threat.reports[event]

    def _require_strong(self) -> None:
        if self._threat.goal != "strong":
            raise Rejected("only a strong attacker fails where damage is out of reach")

    def _fails(self, layer: tuple[str | None, tuple[int, int]]) -> Failures:
        circuit, turn, (event, (lower, upper)) = self._circuit, self._arena.turn, layer
        fresh = circuit.all(upper, -lower)
        if event is not None:
            spoilt = (circuit.any(turn(m).halts, turn(m).step.into(lower)) for m in self._inevitable(event))
            yield (
                f"{show(event)} has a safe report in a doomed state",
                circuit.all(fresh, -circuit.all(*spoilt)),
            )
            return
        self._require_strong()
        for move in self._threat.moves:
            escapes = circuit.any(turn(move).damages, turn(move).step.into(-circuit.any(lower, upper)))
            yield f"{show(move)} keeps damage within reach of a doomed state", circuit.all(fresh, escapes)

    def _command(self, seen: Observation) -> int:
        if (seen.command is not None) != self._threat.hears:
            raise Rejected("an observation has a command if and only if the attacker hears commands")
        events = () if seen.command is None else self._hints.loop.controllable
        return self._arena.commanding({event: event in (seen.command or ()) for event in events})

    def _leads(self, way: Way) -> Failures:
        circuit, arena, label = self._circuit, self._arena, self._threat.label
        lets = dict.fromkeys(self._threat.free, TRUE)
        for move, forced in sorted(way.permits, key=lambda permit: permit[1]):
            lets[move] = TRUE if forced or move[2] else arena.commands.get(move[0], FALSE)

        def step(move: Move) -> Step:
            step = arena.turn(move).step
            return step if lets[move] == TRUE else step.only(lets[move])

        if way.to is None:
            moves = {move for move, _ in way.permits}
            fails = (
                circuit.any(circuit.all(lets[m], arena.turn(m).halts), step(m).into(self._doomed))
                for m in moves
            )
            goal = circuit.any(self._doomed, *fails)
        elif way.seen is None:
            goal = self._twins[way.to]
        else:
            landing = circuit.all(self._twins[way.to], self._command(way.seen))
            alike = (move for move in lets if label(move) == (way.seen.event, way.seen.inserted))
            goal = circuit.any(*(step(move).into(landing) for move in alike))
        able, layered = self._hints.layers(
            goal, way.layers, {m: step(m) for m in lets if label(m) is None}, apart=None
        )
        yield from layered()
        yield (
            "a twin cannot go its way",
            circuit.all(circuit.any(*(self._twins[t] for t in way.twins)), -able),
        )

    def _lost(self, rank: int) -> Failures:
        known, why = self._losses.lost[rank]
        if isinstance(why, str):
            lost = all(self._loses(known, frozenset({(move, False)}), rank) for move in self._inevitable(why))
            yield f"{show(why)} has a safe report in lost set {rank}", FALSE if lost else TRUE
            return
        self._require_strong()
        astray = self._circuit.all(self._twins[why], -self._covered(known, NOTHING, rank))
        yield f"damage may be within reach in lost set {rank}", astray if why in known else TRUE

    def _closed(self, pair: tuple[Cell, Move]) -> Failures:
        circuit, (cell, move) = self._circuit, pair
        turn, label, commanded = (
            self._arena.turn(move),
            self._threat.label(move),
            self._arena.commands[move[0]],
        )
        for forced in (False, True) if move[0] in self._threat.attackable and not move[2] else (False,):
            # An attacker that forces an event lets it through under any command.
            permits = cell.permits | (
                NOTHING if move in self._threat.free else {(move, False), (move, forced)}
            )
            if self._loses(cell.known, permits, cell.relies):
                continue
            if label is None:
                covered = self._covered(cell.known, permits, cell.relies)
            else:
                views = self._view(cell.known, permits).after.items()
                heard = (
                    circuit.all(self._command(seen), self._covered(known, NOTHING, cell.relies))
                    for seen, known in views
                    if (seen.event, seen.inserted) == label
                )
                covered = circuit.any(self._covered(frozenset(), NOTHING, cell.relies), *heard)
            taken = circuit.all(self._holds[cell], TRUE if move[2] else -commanded if forced else commanded)
            wrong = circuit.any(turn.damages, turn.step.into(-covered))
            yield (
                f"{show(move)} does damage or leaves the cells, and is not shown to lose",
                circuit.all(taken, wrong),
            )
