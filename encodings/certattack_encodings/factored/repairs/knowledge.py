"""That every resilient supervisor blocks, over the sets of states that its observations leave possible.

These are listed, so the plant must be small. A stage is what a supervisor knows after some observation, with
the events of its command that can occur without its being told so. The solver may use any stages, as a
supervisor of any size would. Python picks the traps to try; the solver checks the pick.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from certattack_encodings.errors import Undecided
from certattack_encodings.factored.circuit import TRUE, Assignment
from certattack_encodings.factored.loop import Loop, Step
from certattack_encodings.factored.repairs.layers import drifts, marked_in
from certattack_encodings.plain import Data, closure, threat_of
from certattack_encodings.solving.formula import Formula, Obligation
from certattack_encodings.statements import Condition

State = tuple[Any, ...]
_MOST_STEPS = 200_000


class Stage(NamedTuple):
    """The states of the closed loop that fit what was told, those of the real plant, and the choice."""

    shadows: frozenset[State]
    reals: frozenset[State]
    choice: frozenset[str]


Place = tuple[Stage, State]


class _Game:
    def __init__(self, problem: Data, marked: Condition | None) -> None:
        self.loop = loop = Loop(problem)
        self.threat, self.drifts, self.marked = (
            threat_of(problem),
            drifts(problem, loop),
            marked_in(loop, marked),
        )
        self.unstoppable = frozenset([*loop.uncontrollable, *loop.attackable])
        forged = {*self.threat["erases"], *self.threat["replaces"]} - self.unstoppable
        self.choices = sorted(loop.controllable.intersection([*loop.hidden, *forged]))
        self.spent = 0
        self.at, self.step, self.hurts = cache(self._at), cache(self._step), cache(self._hurts)
        self.stages, self.ahead = cache(self._stages), cache(self._ahead)

    def _spend(self) -> None:
        self.spent += 1
        if self.spent > _MOST_STEPS:
            raise Undecided("the supervisor's knowledge has too many states to list")

    def _at(self, state: State) -> Assignment:
        values = zip(self.loop.initial, state, strict=True)
        return Assignment(self.loop.circuit, {slot: {value: TRUE} for slot, value in values})

    def _step(self, state: State, step: Step) -> list[State]:
        """A requirement that the step violates may have no next value. It stays: `hurts` sees the damage."""
        self._spend()
        if (now := self.at(state))(step.occurs) != TRUE:
            return []
        values = zip(self.loop.initial, state, strict=True)
        return [tuple(next(iter(now.cases(step.values.get(s, {}))), v) for s, v in values)]

    def after(self, states: Iterable[State], steps: dict[str, Step], events: Iterable[str]) -> list[State]:
        return [to for event in events for state in states for to in self.step(state, steps[event])]

    def closed(self, states: Iterable[State], steps: dict[str, Step], events: list[str]) -> frozenset[State]:
        return frozenset(closure(states, lambda state: self.after([state], steps, events)))

    def _violates(self, state: State, event: str) -> bool:
        now = self.at(state)
        return now(self.loop.free[event].occurs) == now(self.loop.violates[event]) == TRUE

    def _hurts(self, state: State, event: str) -> bool:
        free = self.loop.free
        return self._violates(state, event) or any(
            self.at(later)(self.loop.damaged) == TRUE or any(self._violates(later, e) for e in self.drifts)
            for later in self.closed(self.step(state, free[event]), free, self.drifts)
        )

    def _stages(self, shadows: frozenset[State], reals: frozenset[State]) -> list[Stage]:
        """One for each choice under which nothing that can occur does damage."""
        loop, found = self.loop, []
        for size in range(len(self.choices) + 1):
            for choice in map(frozenset, combinations(self.choices, size)):
                self._spend()
                occurring = self.unstoppable | choice
                silent = [event for event in (*loop.hidden, *self.threat["erases"]) if event in occurring]
                really = self.closed(reals, loop.free, silent)
                if not any(self.hurts(state, event) for state in really for event in occurring):
                    hidden = self.unseen(choice)
                    found.append(Stage(self.closed(shadows, loop.steps, hidden), really, choice))
        return found

    def unseen(self, choice: frozenset[str]) -> list[str]:
        return [event for event in self.loop.hidden if event in choice or event not in self.choices]

    def _ahead(self, stage: Stage) -> dict[str, list[Stage]]:
        """The next stages for each observable event that the closed loop has and the choice does not bar."""
        loop, threat, found = self.loop, self.threat, dict[str, list[Stage]]()
        for event in (e for e in loop.observable if e in stage.choice or e not in self.choices):
            if shadows := frozenset(self.after(stage.shadows, loop.steps, [event])):
                happened = {event}
                if event in threat["replaces"]:
                    happened |= (self.unstoppable | stage.choice).intersection(threat["replaces"])
                reals = frozenset(self.after(stage.reals, loop.free, happened))
                reals |= stage.reals if event in threat["inserts"] else frozenset()
                harmful = any(self.hurts(state, event) for state in stage.reals)
                found[event] = [] if harmful else self.stages(shadows, reals)
        return found

    def due(self, stage: Stage) -> list[list[Stage]]:
        """For each event that the supervisor cannot refuse there, the stages of which one must follow."""
        optional = self.loop.controllable - stage.choice
        return [stages for event, stages in self.ahead(stage).items() if event not in optional]

    def onward(self, place: Place) -> list[Place]:
        (stage, state), steps = place, self.loop.steps
        found = [(stage, to) for to in self.after([state], steps, self.unseen(stage.choice))]
        for event, stages in self.ahead(stage).items():
            found += [(following, to) for to in self.step(state, steps[event]) for following in stages]
        return found

    def traps(self, stages: list[Stage]) -> Iterator[set[Place]]:
        """Sets of places that reach no marked state, once the stages of the earlier sets are gone."""
        left, before = set(stages), dict[Place, list[Place]]()
        for place in ((stage, state) for stage in stages for state in stage.shadows):
            for to in self.onward(place):
                before.setdefault(to, []).append(place)
        while True:
            while stuck := {s for s in left if any(left.isdisjoint(some) for some in self.due(s))}:
                left -= stuck
            places = {(stage, state) for stage in left for state in stage.shadows}
            marked = (place for place in places if self.at(place[1])(self.marked) == TRUE)
            back = {to: places.intersection(before.get(to, ())) for to in places}
            if not (trap := places.difference(closure(marked, back.__getitem__))):
                return
            yield trap
            left -= {stage for stage, _ in trap}


def blocked(problem: Data, marked: Condition | None) -> Obligation:
    """No set of stages has a first one, all that must follow, and ways to a marked state."""
    game = _Game(problem, marked)
    start = frozenset([tuple(game.loop.initial.values())])
    first = game.stages(start, start)
    stages = closure(first, lambda stage: (s for some in game.ahead(stage).values() for s in some))

    def build() -> Formula:
        formula, number = Formula(), {stage: i for i, stage in enumerate(stages)}
        used: dict[Stage, int] = formula.family("used", lambda s: f"the supervisor gets to stage {number[s]}")
        formula.add(*map(used.__getitem__, first))
        for stage in stages:
            formula.clauses += [(-used[stage], *map(used.__getitem__, some)) for some in game.due(stage)]
        for i, trap in enumerate(game.traps(stages)):
            entered = formula.atom("entered", f"the closed loop enters trap {i}")
            formula.clauses += [(-used[stage], entered) for stage in {stage for stage, _ in trap}]
            goals = {place for place in trap if game.at(place[1])(game.marked) == TRUE}
            exits = {to for place in trap for to in game.onward(place)} - trap
            formula.add(-entered, *{used[stage] for stage, _ in goals | exits})
        return formula

    return Obligation("no-stages", "no supervisor's stages are safe, complete and nonblocking", build)
