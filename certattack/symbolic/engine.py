"""The engine on decision diagrams."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

from certattack.arena.base import DETECTED, Edge, moves_of, parts, truthful
from certattack.arena.engine import BetterListed, Data, Finding, Foiled, PairSolver, Run, Sizes, written
from certattack.arena.strategy import follower
from certattack.model.attacker import Attacker, Observation
from certattack.model.certificate import Judgement
from certattack.model.problem import Problem
from certattack.model.threat import Move
from certattack.runtime.options import report
from certattack.symbolic.arena import Diagrams
from certattack.symbolic.attackers import Survey
from certattack.symbolic.decide import decide, tidied
from certattack.symbolic.evidence import Predicates
from certattack.symbolic.pairing import sweeps
from certattack.symbolic.parted import REAL, Pair, Parted, Runs
from certattack.symbolic.reach import descent, top
from certattack.symbolic.space import Set, meets
from certattack.symbolic.validate import require_valid


class Symbolic:
    """A valid problem with its diagrams. See `arena.engine.Engine`.

    A hard problem whose closed loop has no more than `listable` states raises `BetterListed`.
    """

    name = "symbolic"
    trusted_in_pairs: tuple[str, ...] = (
        "that there are no other pairs: diagrams ruled the other strings out",
    )

    def __init__(self, problem: Problem, listable: int = 0, parted: Parted | None = None) -> None:
        self.problem, self._listable, self._parted = problem, listable, parted or Parted(problem)
        self.loop = self._parted.loop
        self._determined = require_valid(self.loop)

    @staticmethod
    def takes(problem: Problem) -> bool:
        """Whether it has a method for the problem's threat."""
        return problem.normal or problem.goal == "risky"

    @cached_property
    def arena(self) -> Diagrams:
        return Diagrams(self._parted)

    @property
    def sizes(self) -> Sizes:
        reachable = self.loop.search.reachable
        return Sizes(
            None if reachable is None else self.loop.space.count(reachable, self.loop.system.slots), None
        )

    def under(self, problem: Problem) -> Symbolic:
        narrowed = copy(self)
        vars(narrowed).pop("arena", None)
        narrowed._parted = copy(self._parted)
        narrowed.problem = narrowed._parted.problem = problem
        return narrowed

    def predicates(self) -> Predicates:
        """The evidence of all that is known so far."""
        return Predicates(self.loop, self._determined)

    def verdict(self) -> Finding:
        if not self.takes(self.problem):
            raise BetterListed
        return self._by_pairs() if self.problem.normal else self._by_reach()

    def _by_pairs(self) -> Finding:
        def hard(reachable: Set) -> None:
            if self.loop.space.count(reachable) <= self._listable:
                raise BetterListed

        outcome = decide(self.loop, sorted(self.problem.attackable), hard)
        if isinstance(outcome, Survey):
            survey, run = tidied(self.loop, outcome)
            evidence = {"run": written(self._moves(tuple(run)))} | self._pairs_data([survey])
            attacker = survey.attacker
            return Finding(evidence, "attackable", attacker=attacker, shortest=len(attacker.states) == 1)
        predicates = self.predicates()
        predicates.add_reasons(outcome)
        return Finding({"factored": predicates.data}, "resilient")

    def _pairs_data(self, surveys: Sequence[Survey]) -> Data:
        sets = [states for survey in surveys for states in survey.evidence(self.loop.exposing).values()]
        predicates = self.predicates()
        predicates.data["pair"] = list(map(predicates.ref, sets))
        return {"factored": predicates.data}

    def _by_reach(self) -> Finding:
        report("search: for damage")
        pairs, safe = self._forced_damage(), list[Set]()
        if pairs is None and parts(self.problem):
            runs = Runs(self._parted, None, lockstep=False)
            pairs, safe = runs.to_damage(), runs.search.lemmas
        if pairs is None:
            return Finding(self._evidence(safe=safe), "resilient")
        run = self._follow(pairs)
        return Finding(self._evidence(run), "attackable", attacker=follower(self.arena, run))

    def _forced_damage(self) -> list[Pair] | None:
        """A string of the closed loop, and one forced event that does damage."""
        loop = self.loop
        ends = {event: loop.damaging(event) for event in sorted(self.problem.attackable)}
        ends = {event: states for event, states in ends.items() if not loop.search.excludes(states)}
        if (string := loop.string_to(loop.space.any(ends.values()))) is None:
            return None
        _, state = loop.observations(string)
        last = next(event for event, states in ends.items() if meets(state, states))
        return [(event, event) for event in (*(move.event for move in string), last)]

    def _follow(self, pairs: Sequence[Pair]) -> list[Edge]:
        """The edges of a run, up to its first end. The shadow's own hidden events are none."""
        observable = self.problem.observable
        told = ((event, told if told in observable else None) for event, told in pairs)
        return self.arena.walk(Move(str(t) if e is None else e, t, e is None) for e, t in told if e or t)

    def _estimates(self, run: Sequence[Edge]) -> list[Set]:
        """The supervisor's estimate before each event of a run that it is told of."""
        loop, states, estimates = self.loop, self.loop.initial, []
        for told in (move.told for move in moves_of(run) if move.told is not None):
            estimates.append(loop.hidden.forwards(states))
            states = loop.moves[told].post(estimates[-1])
        return estimates

    def _drifts(self, run: Sequence[Edge]) -> list[list[str]]:
        """Before each move, the hidden events by which the shadow follows it; none before the last."""
        loop, ways = self.loop, []
        goal, told = loop.space.true, [edge.move.told for edge in run[:-1] if edge.move.told is not None]
        for event, estimate in reversed(list(zip(told, self._estimates(run), strict=False))):
            goal = loop.moves[event].pre(goal) & estimate
            ways.append((goal, loop.hidden.layers(goal, estimate)))
            goal = top(*ways[-1])
        state, drifts = loop.initial, list[list[str]]()
        for move in moves_of(run):
            drifts.append([])
            if move.told is not None and ways:
                hidden = descent(state, *ways.pop())
                for step in (*hidden, loop.moves[move.told]):
                    state = step.post(state)
                drifts[-1] += [step.event for step in hidden]
        return drifts

    def _evidence(self, run: Sequence[Edge] = (), **lemmas: Sequence[Set]) -> Data:
        predicates, own = self.predicates(), Data()
        if any(lemmas.values()) or (lemmas and parts(self.problem)):
            own["apart"] = sorted(slot.name for slot in self._parted.apart)
        if run:
            own["drifts"] = self._drifts(run)
            lemmas["estimates"] = self._estimates(run) if run[-1].target == DETECTED else []
        own |= {key: list(map(predicates.ref, sets)) for key, sets in lemmas.items() if sets}
        for test in predicates.data["tests"]:
            if test[1].startswith(REAL):
                test[:2] = True, test[1].removeprefix(REAL)
        return {"factored": predicates.data | own} | ({"run": written(moves_of(run))} if run else {})

    def judgement(self, attacker: Attacker) -> Finding:
        if not self.takes(self.problem):
            raise BetterListed
        if self.problem.normal:
            found = self._judged_by_pairs(attacker)
        else:
            found = Symbolic(self.problem, parted=Parted(self.problem, attacker))._judged_by_reach(attacker)
        return replace(found, attacker=attacker)

    def _judged_by_pairs(self, attacker: Attacker) -> Finding:
        loop, sets = self.loop, {}
        survey = Survey(loop, attacker)
        judgement: Judgement = "exposed"
        if (run := survey.run_to(loop.exposing)) is None:
            judgement = "successful" if (run := survey.run_to(loop.damaging)) else "harmless"
            sets = survey.evidence(loop.exposing) if run else survey.evidence(loop.exposing, loop.damaging)
        predicates = self.predicates()
        predicates.data["attacker"] = {
            attacker.states[i]: predicates.ref(states) for i, states in sets.items()
        }
        return Finding(
            {"factored": predicates.data} | ({"run": written(self._moves(tuple(run)))} if run else {}),
            judgement=judgement,
        )

    def _judged_by_reach(self, attacker: Attacker) -> Finding:
        loose = parts(self.problem) and bool(self.problem.unobservable)
        runs = Runs(self._parted, attacker, lockstep=not loose)
        if (pairs := runs.to_damage()) is not None:
            return Finding(self._evidence(self._follow(pairs)), judgement="successful")
        safe = list(runs.search.lemmas)
        runs = Runs(self._parted, attacker, lockstep=True) if loose else runs
        if (pairs := runs.to_halt()) is None:
            return Finding(self._evidence(safe=safe, covert=runs.search.lemmas), judgement="harmless")
        if (run := self._follow(pairs))[-1].target != DETECTED:
            raise BetterListed  # The shadow in lockstep cannot tell whether it is ever detected.
        return Finding(self._evidence(run, safe=safe), judgement="exposed")

    def foiled(self) -> Foiled | None:
        for event in sorted(self.problem.attackable) if self.problem.normal else ():
            if (string := self.loop.string_to(self.loop.damaging(event))) is not None:
                twin = self.twin(run := (*(move.event for move in string), event))
                return Foiled(self._forcing(run), self._moves(run), self._moves(twin) if twin else None)
        return None

    def _moves(self, run: Run) -> list[Move]:
        return [truthful(self.problem, event) for event in run]

    def _forcing(self, run: Run) -> Attacker:
        return follower(self.arena, self.arena.walk(self._moves(run)))

    def observations(self) -> Sequence[Observation] | None:
        return None

    def pairs(self, solver: PairSolver, bound: int) -> Iterator[Run]:
        """The solver proposes damaging strings, and the diagrams drop those that have a twin."""
        attacks = [e for e in sorted(self.problem.attackable) if not self._surely_useless(e)]
        strings = solver.damaging_strings(
            self.problem, self.predicates().data, attacks, bound, sweeps(self.loop)
        )
        for tried, run in enumerate(map(tuple, strings), 1):
            report(f"search: {tried:,} damaging strings")
            if self.twin(run) is None:
                yield run

    def _surely_useless(self, event: str) -> bool:
        def give_up(_: Set) -> None:
            raise BetterListed

        try:
            return not isinstance(decide(self.loop, [event], give_up), Survey)
        except BetterListed:
            return False

    def twin(self, run: Run) -> Run | None:
        twin = Survey(self.loop, self._forcing(run)).run_to(self.loop.exposing)
        return tuple(twin) if twin else None

    def pair_evidence(self, runs: Sequence[Run]) -> Data:
        return self._pairs_data([Survey(self.loop, self._forcing(run)) for run in runs])
