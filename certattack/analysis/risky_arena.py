"""Single runs of a wider attacker at any size: an arena whose states are diagrams, and its traces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

from certattack.explicit.arena import DAMAGE, DETECTED, SILENT, Arena, Edge, Move, reports_of
from certattack.explicit.judge import IDLE, Strategy
from certattack.explicit.trace import step_by
from certattack.model.attacker import WAIT, Attacker, Decision, Observation
from certattack.model.names import quote
from certattack.model.trace import Ending, Step, Trace
from certattack.runtime.options import spend
from certattack.symbolic.moves import Move as Transition
from certattack.symbolic.parted import Pair, Parted, parts
from certattack.symbolic.reach import Moves, descent, top
from certattack.symbolic.space import Set, meets
from certattack.symbolic.trace import Display, ending_of, obstacle

_WEIGHT = 100
"""A state costs the time of about this many listed ones."""
_MOST_FIRINGS, _MOST_NODES = 4_000, 5_000
"""A trace leaves out the attacker's knowledge once that takes more to compute."""


class DiagramArena(Arena):
    """The edges of `Arena`, without its closed loop. A state is one of the plant and a set of the loop's."""

    def __init__(self, parted: Parted) -> None:
        self.parted, self.problem, loop = parted, parted.problem, parted.loop
        self.reports = {event: reports_of(self.problem, event) for event in self.problem.events}
        self.truthful = frozenset(moves[0] for moves in self.reports.values())
        self.observations = []
        self.situations = [(loop.initial, loop.hidden.forwards(loop.initial))]
        self._places, self._labels, self._edges = {self.situations[0]: 0}, {}, {}
        self._command_in = cache(loop.command)

    def __len__(self) -> int:
        return len(self.situations)

    def command_at(self, state: int) -> frozenset[str]:
        return self._command_in(self.situations[state][1])

    def edges(self, state: int) -> dict[Move, Edge]:
        if state not in self._edges:
            self._edges[state] = {edge.move: edge for edge in self._expand(state)}
            spend("attacked loop", len(self._edges), len(self) * _WEIGHT)
        return self._edges[state]

    def _expand(self, state: int) -> Iterator[Edge]:
        (plant, estimate), loop, command = self.situations[state], self.parted.loop, self.command_at(state)
        for event, moves in self.reports.items():
            forced = event not in command
            if (forced and event not in self.problem.attackable) or not meets(plant, loop.can[event]):
                continue
            if meets(plant, loop.hurts(event)):
                yield from (Edge(move, DAMAGE, SILENT, forced) for move in moves)
            else:
                after = loop.free[event].post(plant)
                yield from (self._to(move, after, estimate, forced) for move in moves)
        for event in sorted(self.problem.inserts):
            yield self._to(Move(event, event, inserted=True), plant, estimate, False)

    def _to(self, move: Move, plant: Set, estimate: Set, forced: bool) -> Edge:
        loop, label = self.parted.loop, SILENT
        if move.told is not None:
            if not (estimate := loop.moves[move.told].post(estimate)).satisfiable():
                return Edge(move, DETECTED, SILENT, forced)
            estimate = loop.hidden.forwards(estimate)
        if (target := self._places.setdefault((plant, estimate), len(self))) == len(self):
            self.situations.append((plant, estimate))
        if learnt := self.parted.label(pair_of(move)):
            hears = self.problem.hears_commands
            seen = Observation(learnt[0], self.command_at(target) if hears else frozenset(), hears, learnt[1])
            if (label := self._labels.setdefault(seen, len(self._labels))) == len(self.observations):
                self.observations.append(seen)
        return Edge(move, target, label, forced)

    def moves_of(self, pairs: Sequence[Pair]) -> list[Move]:
        """The moves that some pairs stand for. The shadow's own hidden events are none."""
        observable = self.problem.observable
        told = ((event, told if told in observable else None) for event, told in pairs)
        return [Move(str(t) if e is None else e, t, e is None) for e, t in told if (e, t) != (None, None)]

    def follow(self, pairs: Sequence[Pair]) -> list[Edge]:
        """The edges of a run, up to its first end."""
        state, edges = 0, []
        for move in self.moves_of(pairs):
            edges.append(self.edges(state)[move])
            if (state := edges[-1].target) < 0:
                break
        return edges

    def estimates(self, run: Sequence[Edge]) -> list[Set]:
        """The supervisor's estimate before each event of a run that it is told of."""
        sources = [0, *(edge.target for edge in run)]
        return [
            self.situations[s][1] for s, edge in zip(sources, run, strict=False) if edge.move.told is not None
        ]

    def shadowed(self, run: Sequence[Edge]) -> list[Pair]:
        """A run as pairs, with the hidden events by which the shadow follows all but its last move."""
        loop, ways = self.parted.loop, []
        goal, told = loop.space.true, [edge.move.told for edge in run[:-1] if edge.move.told is not None]
        for event, estimate in reversed(list(zip(told, self.estimates(run), strict=False))):
            goal = loop.moves[event].pre(goal) & estimate
            ways.append((goal, loop.hidden.layers(goal, estimate)))
            goal = top(*ways[-1])
        state, pairs = loop.initial, list[Pair]()
        for edge in run[:-1]:
            if edge.move.told is not None:
                hidden = descent(state, *ways.pop())
                for move in (*hidden, loop.moves[edge.move.told]):
                    state = move.post(state)
                pairs += [(None, move.event) for move in hidden]
            pairs.append(pair_of(edge.move))
        return [*pairs, pair_of(run[-1].move)]


def pair_of(move: Move) -> Pair:
    """What the real plant and the shadow do at a move."""
    return None if move.inserted else move.event, move.told


class _Knowledge:
    """The states that the attacker holds possible along a run; None once they are too many to compute."""

    def __init__(self, parted: Parted, decision: Decision) -> None:
        self._parted, self._lockstep = parted, not parts(parted.problem)
        self._pairs, self._unharmed = parted.pairs(lockstep=self._lockstep), ~parted.real(parted.loop.doomed)
        self._silent = cache(lambda decision: Moves(parted.space, self._moves(decision, None)))
        self.states = self._closed(parted.initial, decision)

    def _moves(self, decision: Decision, label: tuple[str | None, bool] | None) -> Iterator[Transition]:
        parted = self._parted
        for pair in (pair for pair in self._pairs if parted.label(pair) == label):
            if (lets := parted.lets(decision, pair)).satisfiable():
                yield parted.move(pair, self._lockstep).only(lets)

    def _closed(self, states: Set, decision: Decision) -> Set | None:
        growing = self._silent(decision).growing(states, backwards=False, care=self._unharmed)
        for move, grown in islice(growing, _MOST_FIRINGS):
            states = grown
            if move and states.node_count() > _MOST_NODES:
                return None
        return None if next(growing, None) else states

    def observe(self, before: Decision, seen: Observation, after: Decision) -> None:
        """Follow one observation, with the decisions before and after it."""
        if (known := self.states) is not None:
            parted, moves = self._parted, self._moves(before, (seen.event, seen.inserted))
            known = parted.space.any(move.post(known) for move in moves) & self._unharmed
            self.states = self._closed(
                known & parted.loop.commanding(seen.command) if seen.heard else known, after
            )


def trace(arena: DiagramArena, attacker: Attacker, moves: Sequence[Move]) -> Trace:
    """Follow moves through the attacked loop, as far as they can occur."""
    parted, loop, strategy = arena.parted, arena.parted.loop, Strategy(arena, attacker)
    (state, owner), display = strategy.start, Display(loop)
    known = _Knowledge(parted, strategy.decision(owner))

    def ended(plant: Set) -> Step:
        now = loop.space.pick(plant)
        return Step(
            None, False, False, None, display.plant(now), (), None, None, WAIT, (), display.values(now)
        )

    def situation() -> Step:
        plant, estimate = arena.situations[state]
        sample, count = ((), None) if known.states is None else display.knowledge(parted.really(known.states))
        return replace(
            ended(plant),
            supervisor=display.supervisor(loop.space.pick(estimate)),
            command=arena.command_at(state),
            attacker=None if owner == IDLE else attacker.states[owner],
            decision=strategy.decision(owner),
            knowledge=sample,
            possible=count,
        )

    steps = [situation()]
    for count, move in enumerate(moves, 1):
        edge, plant = arena.edges(state).get(move), arena.situations[state][0]
        if edge is None or not strategy.passes(owner, edge):
            return Trace(
                tuple(steps), "blocked", _why(arena, state, strategy.decision(owner), move), attacker
            )
        if edge.target < 0:
            steps.append(
                step_by(
                    arena, edge, ended(plant if move.inserted else loop.plant[move.event].move.post(plant))
                )
            )
            ending, reason = (
                ending_of(loop, plant, move.event) if edge.target == DAMAGE else _halt(arena, state, move)
            )
            reason += "; the rest of the string is not replayed" * (count < len(moves))
            return Trace(tuple(steps), ending, reason, attacker)
        before, state, owner = strategy.decision(owner), edge.target, strategy.after(owner, edge.label)
        if edge.label != SILENT:
            known.observe(before, arena.observations[edge.label], strategy.decision(owner))
        steps.append(step_by(arena, edge, situation()))
    return Trace(tuple(steps), "running", "the run goes on, with no damage and nothing detected", attacker)


def _halt(arena: DiagramArena, state: int, move: Move) -> tuple[Ending, str]:
    why = "the closed loop cannot produce here" if move.told in arena.command_at(state) else "it had disabled"
    return (
        "detected",
        f"detected before damage: the supervisor is told of {quote(str(move.told))}, which {why}, and halts",
    )


def _why(arena: DiagramArena, state: int, decision: Decision, move: Move) -> str:
    event, loop, plant = move.event, arena.parted.loop, arena.situations[state][0]
    if move.inserted:
        return f"{quote(event)} cannot be inserted: the attacker does not insert it here"
    if not meets(plant, loop.can[event]):
        why = obstacle(loop, plant, event, decision)
    elif event in decision.disable and event in arena.command_at(state):
        why = "the attacker disables it"
    elif event in decision.enable | arena.command_at(state):
        why = "the attacker reports it otherwise"
    else:
        lack = (
            "the attacker does not force it" if event in arena.problem.attackable else "it is not attackable"
        )
        why = f"the supervisor disables it, and {lack}"
    return f"{quote(event)} cannot occur: {why}"
