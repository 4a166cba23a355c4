"""Strings as users write them for a wider problem, and the runs that they stand for.

`+e` is an insertion, `-e` an erased event, and `e>f` the event e reported as f. The name of an event is
always just that event.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from certattack.errors import ProblemError
from certattack.explicit.arena import DAMAGE, DETECTED, Arena, Edge, Move
from certattack.explicit.judge import IDLE, Pair, Strategy
from certattack.model.attacker import Attacker
from certattack.model.names import quote, show_list
from certattack.model.problem import Problem
from certattack.runtime.options import spend

_Node = tuple[int, Pair]
Word = Move | str
"""A move that is spelt out, or an event whose report is left open."""


def read_word(problem: Problem, word: str) -> Word:
    """One word of a string. Raises `ProblemError` for an unknown event or a power that is lacking."""
    if word in problem.events:
        return word
    splits = [(word[:i], word[i + 1 :]) for i, sign in enumerate(word) if sign == ">"]
    readings = [("replaces", Move(event, told)) for event, told in splits]
    readings += [("inserts", Move(word[1:], word[1:], inserted=True))] * word.startswith("+")
    readings += [("erases", Move(word[1:], None))] * word.startswith("-")
    for key, move in readings:
        if (named := {move.event, move.told or move.event}) <= set(problem.events):
            if wrong := named - getattr(problem, key):
                raise ProblemError(
                    f"{quote(word)} in the string forges {show_list(wrong)}, which `{key}` lacks",
                    f"The events under `{key}` are: {show_list(getattr(problem, key)) or 'none'}.",
                )
            return move
    problem.require_events([word], "the string")
    return word


def fit(arena: Arena, words: Sequence[Word], attacker: Attacker | None) -> tuple[list[Edge], list[Move]]:
    """The run that gets furthest through a string with the fewest forgeries, and the moves left over.

    Where the string spells out no forgery, the attacker's own are put in, or with no attacker those that
    the string needs. Otherwise it is taken as written, but for the rewriting of a given attacker.
    """
    strategy = attacker and Strategy(arena, attacker)
    literal = any(isinstance(word, Move) for word in words)
    start: _Node = 0, strategy.start if strategy else (0, IDLE)
    arrivals: dict[_Node, tuple[_Node, Edge] | None] = {}
    work: deque[tuple[_Node, tuple[_Node, Edge] | None]] = deque([(start, None)])
    while work:
        node, arrival = work.popleft()
        if node in arrivals:
            continue
        arrivals[node], (done, pair) = arrival, node
        spend("replay", len(arrivals))
        if pair[0] == DAMAGE or (done == len(words) and (strategy or pair[0] != DETECTED)):
            break
        if pair[0] == DETECTED:
            continue
        steps = (
            strategy.steps(pair)
            if strategy
            else ((e, (e.target, IDLE)) for e in arena.edges(pair[0]).values())
        )
        for edge, to in steps:
            move, honest = edge.move, edge.move in arena.truthful
            named = move.event == words[done] and not move.inserted and (honest or strategy or not literal)
            if named or move == words[done]:
                (work.appendleft if honest or strategy else work.append)(((done + 1, to), (node, edge)))
            elif move.inserted and not literal and to[0] >= 0:
                work.append(((done, to), (node, edge)))
    node = max(arrivals, key=lambda node: (node[0], node[1][0] != DETECTED))
    rest = [arena.reports[word][0] if isinstance(word, str) else word for word in words[node[0] :]]
    run = []
    while arrival := arrivals[node]:
        node, edge = arrival
        run.append(edge)
    return run[::-1], rest
