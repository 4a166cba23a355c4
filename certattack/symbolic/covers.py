"""The complete search for attack pairs: backwards from the attack, pruned by inclusion.

A cell holds the states with one command from which some observations lead to ⊤ (`runs`), and those from
which the same observations lead to ⊥ (`twins`). A state among the twins is its own twin, so it needs no
thought, and neither does one that an earlier cell has with fewer twins (De Wulf, Doyen, Henzinger and
Raskin, 2006). There is a pair exactly if the initial state is left over.

Commands can be too many to try. A search that heeds only some of their events is that of a weaker attacker:
its pairs are pairs, and it proves nothing else.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from certattack.model.attacker import Observation
from certattack.runtime.options import spend
from certattack.symbolic.attackers import Survey, follower
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move
from certattack.symbolic.reach import Layers, descent, top
from certattack.symbolic.space import Set, Space, meets, within

_FEW_MOVES = 8


@dataclass(frozen=True)
class Link:
    """From the twins of `cell`, hidden events and one observation lead to those of `to`; or to ⊥."""

    cell: int | None
    to: int | None
    seen: Observation | None
    layers: Layers


@dataclass
class Covers:
    """Evidence that there is no pair."""

    cells: list[tuple[Set, Set]] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)


@dataclass
class _Need:
    """States that still need a twin for the observations along `link`, and the states that are such twins."""

    runs: Set
    twins: Set
    link: Link


def search(
    loop: Loop, event: str, care: Set, guesses: int, heeded: frozenset[str] | None = None
) -> Iterator[Survey | Covers | None]:
    """None after each cell; then the survey of a successful attacker, or evidence that there is none.

    `care` holds the reachable states. For the first few cells a string that leads there is tried as a pair.
    If only the `heeded` events of commands count, it ends without evidence.
    """
    space, found, queue = loop.space, Covers(), deque[_Need]()
    by_command: dict[Set, list[int]] = {}
    onwards: list[Link] = []
    tests = [loop.commands[e] for e in sorted(loop.problem.controllable if heeded is None else heeded)]
    looks = {seen: _Backwards(space, moves) for seen, moves in loop.looking_like.items()}

    def ask(runs: Set, twins: Set, to: int | None, seen: Observation | None) -> None:
        layers = loop.hidden.layers(twins := twins & care, care)
        link, twins = Link(None, to, seen, layers), top(twins, layers)
        found.links.append(link)
        need = _Need(_closed(loop, runs & ~twins, twins, care), twins, link)
        (queue.append if twins.satisfiable() else queue.appendleft)(need)

    def ahead(state: Set, link: Link) -> Iterator[Move]:
        """The moves from a state that needs a twin, as far as the last observation before the attack."""
        while link.to is not None and link.seen is not None:
            runs, moves = found.cells[link.to][0], loop.looking_like[link.seen.event]
            goal = looks[link.seen.event](runs)
            for move in descent(state, goal, [] if meets(state, goal) else loop.hidden.layers(goal, care)):
                state = move.post(state)
                yield move
            yield (move := next(move for move in moves if meets(move.post(state), runs)))
            state, link = move.post(state), onwards[link.to]

    if meets(loop.damaging(event), care):
        ask(loop.damaging(event) & care, loop.exposing(event), None, None)
    while queue:
        need = queue.popleft()
        if not need.runs.satisfiable():
            continue
        state = space.state(space.pick(need.runs))
        if guesses > 0 or meets(need.runs, loop.initial) or not meets(need.twins, care):
            guesses -= 1
            if (string := loop.string_to(need.runs)) is None:
                continue
            state = loop.observations(string)[1] & need.runs
            string += ahead(state, need.link)
            survey = Survey(loop, follower(loop.observations(string)[0], event))
            if not survey.reaches(loop.exposing):
                yield survey
                return
        alike = space.all(test if meets(state, test) else ~test for test in tests)
        runs, twins = need.runs & alike, need.twins & alike
        need.runs &= ~runs
        (queue.append if heeded is None else queue.appendleft)(need)  # Few commands can all be tried at once.
        for k in by_command.setdefault(alike, []):
            if meets(runs, found.cells[k][0]) and within(found.cells[k][1], twins):
                runs &= ~found.cells[k][0]
                found.links.append(replace(need.link, cell=k))
        if runs.satisfiable():
            by_command[alike].append(k := len(found.cells))
            found.cells.append((runs := _closed(loop, runs, twins, care), twins))
            found.links.append(replace(need.link, cell=k))
            onwards.append(need.link)
            command = loop.command(state)
            for visible, before in looks.items():
                if (earlier := before(runs) & care).satisfiable():
                    ask(earlier, before(twins), k, Observation(visible, command))
            spend("search for twins", len(found.cells))
            space.tidy()
        yield None
    if heeded is None:
        yield found


class _Backwards:
    """From where one of some moves leads into a set. Those that leave the set's slots alone go together."""

    def __init__(self, space: Space, moves: Sequence[Move]) -> None:
        self._space, self._moves = space, moves
        self._occurs = cache(lambda idle: space.any(move.guard for move in idle))

    def __call__(self, states: Set) -> Set:
        space = self._space
        read = space.support(states) if len(self._moves) > _FEW_MOVES else space.order
        idle = tuple(move for move in self._moves if move.writes.keys().isdisjoint(read))
        moving = (move.pre(states) for move in self._moves if not move.writes.keys().isdisjoint(read))
        return space.any([states & self._occurs(idle), *moving])


def _closed(loop: Loop, runs: Set, twins: Set, care: Set) -> Set:
    """The runs, and the states that are no twins and lead to them unseen."""
    return top(runs, loop.hidden.layers(runs, care)) & ~twins
