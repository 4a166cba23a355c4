"""A string step by step: what the plant does, what is commanded, and what the attacker knows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from certattack.explicit.normal.runs import IDLE, Strategy, walk
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import TOP, Move, Product
from certattack.model.attacker import WAIT, Attacker, Decision, Observation
from certattack.model.names import quote
from certattack.model.trace import Ending, Step, Trace

Known = tuple[int, frozenset[int]]
"""The attacker's state, and the product states that it holds possible given its own decisions."""


def forcing_attacker(product: Product, string: Sequence[int]) -> Attacker:
    """The attacker that forces what a string needs, when it has seen the string's observations so far."""
    forced: list[set[str]] = [set()]
    moves: list[dict[Observation, int]] = []
    for move in walk(product, string):
        if move.forced:
            forced[-1].add(product.problem.events[move.event])
        if move.label != HIDDEN:
            moves.append({product.observations[move.label]: len(forced)})
            forced.append(set())
    return Attacker.build([(Decision(frozenset(f)), m) for f, m in zip(forced, [*moves, {}], strict=True)])


def trace(product: Product, attacker: Attacker, string: Sequence[int]) -> Trace:
    """Follow a string through the attacked loop."""
    strategy, problem, damage = Strategy(product, attacker), product.problem, product.damage
    state = 0
    owner, known = known_at_start(strategy, attacker.initial)
    plants = _plants(product, known)

    def step(event: str | None, move: Move | None, observation: Observation | None) -> Step:
        row, supervisor = product.graph.rows[state], product.parts(state)[1]
        plant, values = damage.locations(row), damage.values(row)
        name, decision = (
            (None, WAIT) if owner == IDLE else (attacker.states[owner], attacker.decisions[owner])
        )
        forced, hidden = bool(move and move.forced), event is not None and event not in problem.observable
        command = product.command_at(state)
        return Step(
            event, forced, hidden, observation, plant, supervisor, command, name, decision, plants, values
        )

    steps = [step(None, None, None)]
    ending: Ending = "running"
    reason = "the run goes on, with no damage and nothing detected"
    for count, number in enumerate(string, 1):
        event = problem.events[number]
        move = next((m for m in product.moves[state] if m.event == number), None)
        if move is None or not strategy.passes(owner, move):
            ending, reason = "blocked", f"{quote(event)} cannot occur: {_why(product, state, number, move)}"
            break
        if move.target < 0:
            [after] = damage.after(product.graph.rows, np.array([state]), np.array([number]))
            plant, values, hidden = (
                damage.locations(after),
                damage.values(after),
                event not in problem.observable,
            )
            steps.append(Step(event, move.forced, hidden, None, plant, (), None, None, WAIT, (), values))
            ending, reason = _end(product, state, move)
            reason += "; the rest of the string is not replayed" * (count < len(string))
            break
        state, observation = move.target, None
        if move.label != HIDDEN:
            observation = product.observations[move.label]
            owner, known = known_after(strategy, (owner, known), move.label)
            plants = _plants(product, known)
        steps.append(step(event, move, observation))
    return Trace(tuple(steps), ending, reason, attacker)


def _end(product: Product, state: int, move: Move) -> tuple[Ending, str]:
    if move.target == TOP:
        return "damage", f"damage: {product.damage.explain(product.graph.rows[state], move.event)}"
    why = "it had disabled" if move.forced else "the closed loop cannot produce here"
    event = quote(product.problem.events[move.event])
    return "detected", f"detected before damage: the supervisor observes {event}, which {why}, and halts"


def known_at_start(strategy: Strategy, owner: int) -> Known:
    """What the attacker knows before any observation."""
    return _closed(strategy, owner, [0])


def known_after(strategy: Strategy, known: Known, label: int) -> Known:
    """What it knows after one more."""
    owner, states = known
    return _closed(strategy, strategy.moves(owner).get(label, IDLE), _targets(strategy, owner, states, label))


def _targets(strategy: Strategy, owner: int, states: Iterable[int], label: int) -> set[int]:
    moves = (move for state in states for move in strategy.product.moves[state])
    return {m.target for m in moves if m.label == label and m.target >= 0 and strategy.passes(owner, m)}


def _closed(strategy: Strategy, owner: int, states: Iterable[int]) -> Known:
    known = set(states)
    fresh = set(known)
    while fresh := _targets(strategy, owner, fresh, HIDDEN) - known:
        known |= fresh
    return owner, frozenset(known)


def _plants(product: Product, states: Iterable[int]) -> tuple[tuple[str, ...], ...]:
    return tuple(dict.fromkeys(product.damage.names(product.graph.rows[v])[0] for v in sorted(states)))


def _why(product: Product, state: int, event: int, move: Move | None) -> str:
    if move:
        return (
            "the supervisor disables it, and the attacker does not force it"
            if move.forced
            else "the attacker disables it"
        )
    if not product.damage.possible(product.graph.rows[[state]])[0, event]:
        return f"the plant has no such transition in its state {quote('|'.join(product.parts(state)[0]))}"
    return "the supervisor disables it, and it is not attackable"
