"""Obligations about the runs under one attacker."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, AttackerState
from certattack_encodings.listed.arena import DAMAGE, Arena, Edge, Label
from certattack_encodings.listed.evidence import Move
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Formula, Obligation, split

Pair = tuple[int, str | None]
"""A state or an end, and the attacker's state: None once it has met an observation that it lacks."""
Pairs = dict[Pair, int]
"""Pairs with their places in the evidence."""
_Step = tuple[Edge, int, Pair]
"""An edge, the literal that the attacker lets it be taken, and the pair after it."""
_WAIT = AttackerState()


class Attacked:
    """The attacked loop. The attacker's decisions are atoms, so each formula holds the file's content."""

    def __init__(self, arena: Arena, attacker: Attacker, states: Sequence[int]) -> None:
        self.arena, self._states, self._start = arena, states, (0, attacker.initial)
        self._rows: dict[str | None, AttackerState] = {None: _WAIT, **attacker.states}  # type: ignore[dict-item]
        labels = {
            name: (seen.event, seen.command and seen.command & arena.model.controllable, seen.inserted)
            for name, seen in attacker.observations.items()
        }
        self._next: dict[tuple[str | None, Label], str] = {
            (name, labels[seen]): target
            for name, row in attacker.states.items()
            for seen, target in row.next.items()
        }

    def pairs(self, listed: Sequence[tuple[int, str | None]]) -> Pairs:
        """The pairs that the evidence lists; one that stands twice keeps its first place."""
        if not all(owner in self._rows for _, owner in listed):
            raise Rejected("the evidence names an unknown state of the attacker")
        distinct = dict.fromkeys((self._states[state], owner) for state, owner in listed)
        return {pair: place for place, pair in enumerate(distinct)}

    def reaches(self, name: str, run: Sequence[Move], goal: int | Pairs) -> Obligation:
        """The moves are a run of the attacked loop, to an end or to one of some pairs."""
        where = self.arena.describe(goal) if isinstance(goal, int) else "the trap"

        def build() -> Formula:
            formula = Formula()
            steps = self._stepper(formula)
            at: dict[int, int] = formula.family("at", lambda i: f"the first {i} moves occur")
            arrives = formula.atom("arrives", f"the run ends in {where}")
            pair: Pair = self._start
            formula.add(at[0])
            for i, move in enumerate(run):
                step = next((step for step in steps(pair) if step[0].move == move), None)
                if step is None:
                    break
                _, passes, pair = step
                formula.add(-at[i], -passes, at[i + 1])
            if pair[0] == goal if isinstance(goal, int) else pair in goal:
                formula.add(-at[len(run)], arrives)
            formula.fails_if(lambda: f"{show(run)} is no run that ends in {where}", -arrives)
            return formula.some_failure()

        return Obligation(name, f"{show(run)} is a run that ends in {where}", build)

    def initial(self, pairs: Pairs) -> Obligation:
        """The invariant has the initial pair."""

        def build() -> Formula:
            formula = Formula()
            inside = formula.atom("inside", "the initial pair is listed")
            formula.add(inside if self._start in pairs else -inside)
            formula.fails_if(lambda: "the invariant lacks the initial state", -inside)
            return formula.some_failure()

        return Obligation("initial", "the invariant holds at the start", build)

    def inductive(self, name: str, pairs: Pairs) -> list[Obligation]:
        """Each step from the pairs ends the run, or stays among them."""
        return self._no_step(
            name, "leaves the listed pairs", pairs, lambda to: to[0] >= 0 and to not in pairs
        )

    def avoids(self, name: str, pairs: Pairs, end: int) -> list[Obligation]:
        """No step from the pairs has this end."""
        return self._no_step(name, f"ends in {self.arena.describe(end)}", pairs, lambda to: to[0] == end)

    def live(self, pairs: Pairs) -> list[Obligation]:
        """From each pair a step does damage or leads to an earlier pair, so no cycle justifies itself."""

        def build(part: list[Pair]) -> Formula:
            formula = Formula()
            steps = self._stepper(formula)
            for pair in part:
                nearer = [
                    passes
                    for _, passes, to in steps(pair)
                    if to[0] == DAMAGE or pairs.get(to, len(pairs)) < pairs[pair]
                ]
                said = partial(self._say, "no step leads nearer to damage", pair)
                formula.fails_if(said, *(-passes for passes in nearer))
            return formula.some_failure()

        return split(
            "live", "from every listed pair a step leads nearer to damage", pairs, self._weigh, build
        )

    def _no_step(self, name: str, what: str, pairs: Pairs, bad: Callable[[Pair], bool]) -> list[Obligation]:
        def build(part: list[Pair]) -> Formula:
            formula = Formula()
            steps = self._stepper(formula)
            wrong: dict[Pair, int] = formula.family("wrong", lambda to: self._say(f"a step {what}", to))
            for pair in part:
                for edge, passes, to in steps(pair):
                    formula.fails_if(partial(self._say, what, pair, edge.move), passes, wrong[to])
            formula.clauses += [(atom if bad(to) else -atom,) for to, atom in wrong.items()]
            return formula.some_failure()

        return split(name, f"no step under this attacker {what}", pairs, self._weigh, build)

    def _weigh(self, pair: Pair) -> int:
        return len(self.arena.edges(pair[0]))

    def _say(self, what: str, pair: Pair, move: Move | None = None) -> str:
        place = f"at {self.arena.describe(pair[0])} with the attacker in {show(pair[1])}"
        return f"{place}, {show(move)} {what}" if move else f"{place}, {what}"

    def _stepper(self, formula: Formula) -> Callable[[Pair], Iterator[_Step]]:
        lets: dict[tuple[str | None, Move, bool], int] = formula.family(
            "lets",
            lambda key: f"attacker state {show(key[0])} {'forces' if key[2] else 'lets'} {show(key[1])}",
        )

        def steps(pair: Pair) -> Iterator[_Step]:
            state, owner = pair
            for edge in self.arena.edges(state).values() if state >= 0 else ():
                if (key := (owner, edge.move, edge.forced)) not in lets:
                    formula.add(lets[key] if self._lets(self._rows[owner], edge) else -lets[key])
                after = owner if edge.label is None else self._next.get((owner, edge.label))
                yield edge, lets[key], (edge.target, after)

        return steps

    def _lets(self, row: AttackerState, edge: Edge) -> bool:
        event, told, inserted = edge.move
        if inserted:
            return event in row.insert
        reported = row.rewrite.get(event, event) if event in self.arena.model.observable else None
        return told == reported and (event in row.enable if edge.forced else event not in row.disable)
