"""Strings as users write them, and the runs that they stand for.

`+e` is an insertion, `-e` an erased event, and `e>f` the event e reported as f. The name of an event is
always just that event.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from certattack.arena.base import DAMAGE, DETECTED, AnyArena, Edge, truthful
from certattack.arena.strategy import IDLE, Pair, Strategy
from certattack.errors import ProblemError
from certattack.model.names import quote, show_list
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move
from certattack.runtime.options import spend

_Node = tuple[int, Pair]

Word = Move | str
"""A move that is spelt out, or an event whose report is left open."""


def spell(problem: Problem, move: Move) -> str:
    """A move as one word."""
    if move == truthful(problem, move.event):
        return move.event
    if move.inserted:
        return f"+{move.event}"
    return f"-{move.event}" if move.told is None else f"{move.event}>{move.told}"


def spelt(problem: Problem, run: Sequence[Move]) -> tuple[str, ...]:
    """A run as words that replay it. If a forgery's word names an event, `fit` is left to find them all."""
    words = tuple(spell(problem, move) for move in run)
    if any(word in problem.events and word != move.event for word, move in zip(words, run, strict=True)):
        return tuple(move.event for move in run if not move.inserted)
    return words


def read_word(problem: Problem, word: str) -> Word:
    """One word of a string. Raises `ProblemError` for an unknown event or a power that is lacking."""
    if word in problem.events:
        return word
    readings = [("replaces", Move(word[:i], word[i + 1 :])) for i, sign in enumerate(word) if sign == ">"]
    if word.startswith("+"):
        readings.append(("inserts", Move(word[1:], word[1:], inserted=True)))
    if word.startswith("-"):
        readings.append(("erases", Move(word[1:], None)))
    for key, move in readings:
        if (named := {move.event, move.told or move.event}) <= set(problem.events):
            if wrong := named - getattr(problem, key):
                raise ProblemError(
                    f"{quote(word)} in the string forges {show_list(wrong)}, which `{key}` lacks",
                    f"The events under `{key}` are: {show_list(getattr(problem, key)) or 'none'}. "
                    "For a string from the ladder, name its row with --rung.",
                )
            return move
    problem.require_events([word], "the string")
    return word


def fit(
    arena: AnyArena, words: Sequence[Word], attacker: AnyAttacker | None
) -> tuple[list[Edge], list[Move]]:
    """The run that gets furthest through a string with the fewest forgeries, and the moves left over.

    Where the string spells out no forgery, the attacker's own are put in, or with no attacker those that
    the string needs. Otherwise it is taken as written, but for the rewriting of a given attacker.
    """
    strategy = attacker and Strategy(arena, attacker)
    literal = any(isinstance(word, Move) for word in words)

    def readings(word: Word) -> Sequence[Move]:
        if isinstance(word, Move):
            return [word]
        return arena.reports[word][:1] if literal and not strategy else arena.reports[word]

    def taken(pair: Pair, move: Move) -> tuple[Edge, Pair] | None:
        edge = arena.edge(pair[0], move)
        after = edge and (strategy.take(pair[1], edge) if strategy else (edge.target, IDLE))
        return (edge, after) if edge and after else None

    start: _Node = 0, strategy.start if strategy else (0, IDLE)
    arrivals: dict[_Node, tuple[_Node, Edge] | None] = {}
    work: deque[tuple[_Node, tuple[_Node, Edge] | None]] = deque([(start, None)])
    while work:
        node, arrival = work.popleft()
        if node in arrivals:
            continue
        arrivals[node], (done, pair) = arrival, node
        spend("replay", len(arrivals))
        if pair[0] == DAMAGE or done == len(words):
            break
        if pair[0] == DETECTED:
            continue
        for edge, to in filter(None, (taken(pair, move) for move in readings(words[done]))):
            put = work.appendleft if strategy or edge.move in arena.truthful else work.append
            put(((done + 1, to), (node, edge)))
        for edge, to in filter(None, (taken(pair, move) for move in arena.insertions if not literal)):
            if to[0] >= 0:
                work.append(((done, to), (node, edge)))
    node = max(arrivals, key=lambda node: (node[0], node[1][0] != DETECTED))
    rest = [readings(word)[0] for word in words[node[0] :]]
    run = []
    while arrival := arrivals[node]:
        node, edge = arrival
        run.append(edge)
    return run[::-1], rest
