"""A proposed supervisor, and the attacks on it or on every supervisor at once."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from certattack.hardening.loop import Events, Loop
from certattack.model.automaton import Automaton
from certattack.model.problem import Problem
from certattack.runtime.options import spend

N = TypeVar("N", bound=Hashable)
Node = tuple[int, int]
"""A node of the loop with a state of the candidate."""


class Attack(NamedTuple):
    """An attack pair, by the supervisor's observation of its string, and its event."""

    seen: tuple[int, ...]
    event: int


@dataclass(frozen=True)
class Candidate:
    """A supervisor in the paper's form. State 0 is initial; an allowed event with no move is a self-loop."""

    commands: Sequence[Events]
    moves: Sequence[dict[int, int]]
    names: Sequence[str]

    @classmethod
    def present(cls, owned: Loop) -> Candidate:
        """The problem's own supervisor, from a loop that keeps its states apart."""
        return cls(owned.commands, owned.moves_among(owned.owner), owned.names)

    def __len__(self) -> int:
        return len(self.commands)

    def steps(self, loop: Loop, node: Node) -> Iterator[tuple[int, Node]]:
        """The closed loop's observable events under this supervisor."""
        place, state = node
        for event, target in loop.moves[place].items():
            if event in self.commands[state] or event not in loop.controllable:
                yield event, (target, self.moves[state].get(event, state))

    def reachable(self, loop: Loop) -> dict[Node, tuple[int, ...]]:
        """The nodes of the closed loop under this supervisor, each with a shortest observation."""
        seen: dict[Node, tuple[int, ...]] = {(0, 0): ()}
        queue = deque(seen)
        while queue:
            for event, target in self.steps(loop, node := queue.popleft()):
                if target not in seen:
                    seen[target] = (*seen[node], event)
                    queue.append(target)
        return seen

    def trimmed(self, loop: Loop) -> Candidate:
        """Without the states and moves that the closed loop never uses."""
        nodes = self.reachable(loop)
        number = {state: i for i, state in enumerate(dict.fromkeys(state for _, state in nodes))}
        moves: list[dict[int, int]] = [{} for _ in number]
        for node in nodes:
            moves[number[node[1]]].update((event, number[to]) for event, (_, to) in self.steps(loop, node))
        names = [self.names[state] for state in number] if self.names else []
        return Candidate([self.commands[state] for state in number], moves, names)

    def automaton(self, problem: Problem) -> Automaton:
        """The supervisor with the problem's names and flags, and all of Σ as its alphabet."""
        names = self.names if len(set(self.names)) == len(self) else [f"x{i}" for i in range(len(self))]
        transitions = [
            (names[state], event, names[self.moves[state].get(number, state)])
            for state, command in enumerate(self.commands)
            for number, event in enumerate(problem.events)
            if number in command or event not in problem.controllable
        ]
        return Automaton(
            names[0],
            transitions,
            name="hardened",
            states=names,
            alphabet=problem.events,
            marked=names,
            uncontrollable=problem.uncontrollable,
            unobservable=problem.unobservable,
            kind="supervisor",
        )


def attacks_on(loop: Loop, candidate: Candidate) -> Iterator[Attack]:
    """Attack pairs under a candidate, shortest first; none exactly if it is resilient."""

    def steps(node: Node) -> Iterator[tuple[int, Node]]:
        return candidate.steps(loop, node)

    def alike(node: Node, twin: Node) -> bool:
        return candidate.commands[node[1]] == candidate.commands[twin[1]]

    return _attacks(loop, (0, 0), steps, steps, alike, lambda node: node[0])


def unavoidable_attack(loop: Loop) -> Attack | None:
    """An attack pair that stays one even if commands reveal no more than they must."""
    return next(
        _attacks(loop, 0, loop.certain_moves, lambda n: loop.moves[n].items(), loop.compatible, int), None
    )


def _attacks(
    loop: Loop,
    start: N,
    steps: Callable[[N], Iterable[tuple[int, N]]],
    twin_steps: Callable[[N], Iterable[tuple[int, N]]],
    alike: Callable[[N, N], bool],
    place: Callable[[N], int],
) -> Iterator[Attack]:
    """Follow one observation beside all its twins, keeping an antichain of the sets of twins."""
    met = {start: [frozenset([start])]}
    queue: deque[tuple[N, frozenset[N], tuple[int, ...]]] = deque([(start, met[start][0], ())])
    count = 0
    while queue:
        node, twins, seen = queue.popleft()
        for event in sorted(
            loop.damaging[place(node)].difference(*(loop.harmless[place(twin)] for twin in twins))
        ):
            yield Attack(seen, event)
        ahead = [step for twin in twins for step in twin_steps(twin)]
        for event, target in steps(node):
            after = frozenset(
                to for other, to in ahead if loop.look_alike(event, other) and alike(target, to)
            )
            if not any(known <= after for known in met.setdefault(target, [])):
                met[target].append(after)
                queue.append((target, after, (*seen, event)))
                if not (count := count + 1) % 4096:
                    spend("search for attacks on a candidate", count)
