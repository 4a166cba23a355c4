"""A run step by step: what the plant does, what the supervisor is told, and what the attacker knows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from certattack.arena.base import DETECTED, SILENT, AnyArena, Edge, Place
from certattack.arena.strategy import Strategy, passes
from certattack.model.attacker import WAIT, Decision
from certattack.model.expressions import deciding, evaluate
from certattack.model.names import quote, show_string
from certattack.model.printing import show_expression
from certattack.model.rules import AnyAttacker
from certattack.model.stepping import State, Table
from certattack.model.threat import Move
from certattack.model.trace import Step, Trace

_LONGEST_CONDITION = 80


def trace(arena: AnyArena, attacker: AnyAttacker, moves: Sequence[Move]) -> Trace:
    """Follow moves through the attacked loop, as far as they can occur."""
    strategy = Strategy(arena, attacker)
    state, owner = strategy.start
    known = arena.knowledge(strategy.decision(owner))

    def situation() -> Step:
        sample, possible = known.shown()
        return replace(
            _at(arena.place(arena.plant(state))),
            supervisor=arena.supervisor(state),
            command=arena.command(state),
            attacker=strategy.name(owner),
            decision=strategy.decision(owner),
            knowledge=sample,
            possible=possible,
        )

    steps = [situation()]
    for count, move in enumerate(moves, 1):
        edge, decision = arena.edge(state, move), strategy.decision(owner)
        if edge is None or (after := strategy.take(owner, edge)) is None:
            return Trace(tuple(steps), "blocked", _obstacle(arena, state, decision, move), attacker)
        if edge.target < 0:
            ended = _ended(arena, state, edge, Trace(tuple(steps), "running", "", attacker))
            if count < len(moves):
                return replace(ended, reason=f"{ended.reason}; the rest of the string is not replayed")
            return ended
        state, owner = after
        if edge.label != SILENT:
            known.observe(decision, edge.label, strategy.decision(owner))
        steps.append(_by(arena, edge, situation()))
    return Trace(tuple(steps), "running", "the run goes on, with no damage and nothing detected", attacker)


def _at(place: Place) -> Step:
    """A step that says only where the plant is."""
    return Step(
        event=None,
        forced=False,
        hidden=False,
        observation=None,
        plant=place.locations,
        supervisor=(),
        command=None,
        attacker=None,
        decision=WAIT,
        knowledge=(),
        values=place.values,
    )


def _by(arena: AnyArena, edge: Edge, situation: Step) -> Step:
    """A situation, with the move that led to it."""
    event, told, inserted = edge.move
    hidden = event not in arena.problem.observable
    return replace(
        situation,
        event=event,
        forced=edge.forced,
        hidden=hidden,
        observation=None if edge.label == SILENT else arena.observations[edge.label],
        inserted=inserted,
        erased=told is None and not hidden,
        reported=None if told == event else told,
    )


def _after(arena: AnyArena, plant: object, event: str) -> tuple[object, bool]:
    stepped = arena.step(plant, event)
    assert stepped is not None
    return stepped


def _ended(arena: AnyArena, state: int, edge: Edge, so_far: Trace) -> Trace:
    """A trace with its last step, and with whatever then leads on to the hazard."""
    move, before = edge.move, arena.plant(state)
    plant, damaging = (before, False) if move.inserted else _after(arena, before, move.event)
    ended = replace(so_far, steps=(*so_far.steps, _by(arena, edge, _at(arena.place(plant)))))
    if edge.target == DETECTED:
        return replace(
            ended, ending="detected", reason=f"detected before damage: {_halt(arena, state, move)}"
        )
    if damaging and (harm := _harm(arena, before, move.event)):
        return replace(ended, ending="damage", reason=f"damage: {harm}")
    string = arena.coasting(plant, arena.problem.uncontrollable if damaging else arena.unstoppable)
    aftermath = []
    for event in string:
        before, plant = plant, _after(arena, plant, event)[0]
        coasted = Edge(arena.reports[event][0], edge.target, SILENT, event in arena.problem.controllable)
        aftermath.append(_by(arena, coasted, _at(arena.place(plant))))
    if damaging:
        cause = "uncontrollable events alone now lead to damage, and halting cannot stop them"
    else:
        cause = f"{_halt(arena, state, move)}, but that does not stop the attacker"
    reason = f"damage: {cause}. After {show_string(string)}, {_harm(arena, before, string[-1])}"
    return replace(ended, ending="damage", reason=reason, aftermath=tuple(aftermath))


def _harm(arena: AnyArena, plant: object, event: str) -> str | None:
    """The harm that an event does. Of a long condition, only the part that holds is quoted."""
    problem, place = arena.problem, arena.place(_after(arena, plant, event)[0])
    condition, written = problem.damage_condition, problem.damage.when
    if condition is not None and not (isinstance(written, str) and len(written) <= _LONGEST_CONDITION):
        named = dict(zip((part.name for part in problem.plant), place.locations, strict=True))
        if evaluate(condition, values := named | dict(place.values)):
            holding = show_expression(deciding(condition, values), 3 * _LONGEST_CONDITION)
            return f"the condition {quote(holding)} holds"
    return arena.harm(plant, event)


def _halt(arena: AnyArena, state: int, move: Move) -> str:
    verb = "observes" if move in arena.truthful else "is told of"
    why = "the closed loop cannot produce here" if move.told in arena.command(state) else "it had disabled"
    return f"the supervisor {verb} {quote(str(move.told))}, which {why}, and halts"


def _obstacle(arena: AnyArena, state: int, decision: Decision, move: Move) -> str:
    event = move.event
    if move.inserted:
        return f"{quote(event)} cannot be inserted: the attacker does not insert it here"
    edges = [edge for other in arena.reports[event] if (edge := arena.edge(state, other))]
    if any(passes(arena, decision, edge) for edge in edges):
        why = "the attacker reports it otherwise"
    elif edges and edges[0].forced:
        why = "the supervisor disables it, and the attacker does not force it"
    elif edges:
        why = "the attacker disables it"
    elif arena.step(arena.plant(state), event):
        why = "the supervisor disables it, and it is not attackable"
    else:
        why = f"the plant has no such transition {_where(arena, state, event)}"
    return f"{quote(event)} cannot occur: {why}"


def _where(arena: AnyArena, state: int, event: str) -> str:
    plant, place = Table(arena.problem.plant), arena.place(arena.plant(state))
    if len(plant.parts) == 1:
        return f"in its state {quote(place.locations[0])}"
    values = dict(place.values)
    blockers = plant.blockers(State(place.locations, tuple(values[name] for name in plant.variables)), event)
    return f"in {quote(plant.parts[blockers[0]].name)} there" if blockers else "there"
