"""`harden`'s synthesis against an enumeration of small supervisors, which are judged state by state."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product
from math import prod
from random import Random
from typing import Any

from hypothesis import strategies as st

from certattack.analysis.check import decide
from certattack.arena.base import spread
from certattack.certification.prove import Prover
from certattack.fuzzing.attackers import some
from certattack.fuzzing.guarded import guarded_problem
from certattack.fuzzing.oracles import Case, Oracle, agree
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.threats import empowered
from certattack.hardening.results import Hardening
from certattack.hardening.synthesis import Synthesis
from certattack.model.automaton import Automaton
from certattack.model.guarded import has_guards
from certattack.model.problem import Damage, Problem
from certattack.model.threat import FORGERIES

Table = dict[tuple[Any, str], Any]
"""An automaton's transitions. Its initial state is "0"."""
_BAD = "bad"
_MOST_TABLES = 730


@st.composite
def repair_problems(draw: st.DrawFn, shape: Shape) -> Problem:
    """Mostly tiny attackable ones, with marked states. A few are guarded, and have no rivals to meet."""
    sizes = draw(st.integers(2, min(shape.states, 6))), draw(st.integers(3, 4))
    random = Random(str((draw(st.binary(min_size=8, max_size=8)), sizes)))
    if random.random() < 0.1:
        return empowered(random, guarded_problem(random, shape))
    for _ in range(30):
        loop = _Loop(problem := _draw(random, *sizes), _table(problem.supervisor[0]))
        # Most attacks leave no repair at all, and that is the easy answer.
        if not loop.resilient() and (random.random() < 0.1 or _Loop(problem, {}).resilient()):
            break
    return problem


def _draw(random: Random, size: int, count: int) -> Problem:
    events, states = [f"e{i}" for i in range(count)], list(map(str, range(size)))
    controllable = some(random, events, 0.65) or events[:1]
    observable = events if random.random() < 0.65 else some(random, events, 0.7)
    plant = {(q, e): random.choice(states) for q in states for e in some(random, events, 0.6)}
    barred = random.sample(controllable, 1) if random.random() < 0.6 else []
    plant |= {(q, e): _BAD for q in some(random, states[1:], 0.5) for e in barred or controllable[:1]}
    # Unless that event is always barred, the supervisor follows the plant, and must see it all.
    old = {("0", e): "0" for e in events if e not in barred}
    if not barred:
        old, observable = {step: target for step, target in plant.items() if target != _BAD}, events
    keys = some(random, ["erases", "replaces", "inserts"], 0.35)
    forged: dict[str, Any] = {
        key: random.sample(observable, min(len(observable), 1 + (key == "replaces"))) for key in keys
    }
    return Problem(
        plant=_automaton(plant, events).replace(states=[*states, _BAD], marked=some(random, states, 0.5)),
        supervisor=_automaton(old, events),
        damage=Damage(states=[_BAD]),
        controllable=controllable,
        observable=observable,
        attackable=some(random, controllable, 0.3 if keys else 0.7),
        observes=[*observable] if keys else some(random, events, 0.6),
        goal=random.choices(("risky", "persistent", "covert"), (5, 3, 2))[0],
        name="random",
        **forged,
    )


def _automaton(table: Table, events: list[str]) -> Automaton:
    return Automaton("0", [(*step, target) for step, target in table.items()], alphabet=events)


def _table(automaton: Automaton) -> Table:
    name = {automaton.initial[0]: "0", "0": automaton.initial[0]}
    return {(name.get(a, a), event): name.get(b, b) for a, event, b in automaton.transitions}


class _Loop:
    """The plant under several tables at once. One stands still at an uncontrollable event that it lacks."""

    def __init__(self, problem: Problem, *tables: Table) -> None:
        self.problem, self.plant, self.start = problem, _table(problem.plant[0]), ("0",) * (1 + len(tables))
        self.moves: dict[tuple[Any, ...], dict[str, tuple[Any, ...]]] = {}
        free = problem.uncontrollable

        def onward(state: tuple[Any, ...]) -> Iterable[tuple[Any, ...]]:
            moves = self.moves[state] = {}
            for event in (event for event in problem.events if (state[0], event) in self.plant):
                after = [
                    t.get((x, event), x if event in free else None)
                    for t, x in zip(tables, state[1:], strict=True)
                ]
                if None not in after:
                    moves[event] = (self.plant[state[0], event], *after)
            return moves.values()

        spread([self.start], onward)

    def nonblocking(self) -> bool:
        marked = self.problem.plant[0].accepting
        reach = (spread([state], lambda s: self.moves[s].values()) for state in self.moves)
        return all(any(state[0] in marked for state in states) for states in reach)

    def within(self, other: _Loop) -> bool:
        pairs = [(self.start, other.start)]
        for ours, theirs in pairs:
            if self.moves[ours].keys() - other.moves[theirs].keys():
                return False
            pairs += {(to, other.moves[theirs][e]) for e, to in self.moves[ours].items()}.difference(pairs)
        return True

    def resilient(self) -> bool:
        """Whether no reckless attacker does damage, if the commands hold just what the closed loop can do."""
        problem, plant, moves = self.problem, self.plant, self.moves
        hidden, forced = problem.unobservable, problem.uncontrollable | problem.attackable

        def estimate(states: Iterable[tuple[Any, ...]]) -> frozenset[tuple[Any, ...]]:
            return frozenset(spread(states, lambda s: (to for e, to in moves[s].items() if e in hidden)))

        @cache
        def told(known: frozenset[tuple[Any, ...]], event: str) -> frozenset[tuple[Any, ...]]:
            return estimate(moves[state][event] for state in known if event in moves[state])

        def onward(node: tuple[str, frozenset[tuple[Any, ...]]]) -> Iterator[tuple[str, Any]]:
            real, known = node  # An empty estimate is the halt.
            if not known and problem.goal != "persistent":
                return
            yield from ((real, told(known, event)) for event in problem.inserts)
            for event in problem.events:
                if (real, event) in plant and (event in forced or told(known, event)):
                    if event in hidden or event in problem.erases:
                        yield plant[real, event], known
                    for report in (
                        () if event in hidden else problem.replaces if event in problem.replaces else [event]
                    ):
                        yield plant[real, event], told(known, report)

        return all(real != _BAD for real, _ in spread([("0", estimate([self.start]))], onward))


def _rivals(problem: Problem) -> Iterator[Table]:
    """All supervisors with one state, with two, and with the plant's; each kind unless there are too many."""
    for states in (["0"], ["0", "1"]):
        steps = list(product(states, problem.events))
        options = [
            [*(states if e in problem.observable else [x]), *([None] if e in problem.controllable else [])]
            for x, e in steps
        ]
        yield from _tables(steps, options)
    if not problem.unobservable:
        plant = {step: target for step, target in _table(problem.plant[0]).items() if target != _BAD}
        yield from _tables(
            list(plant), [[to, None] if e in problem.controllable else [to] for (_, e), to in plant.items()]
        )


def _tables(steps: list[tuple[str, str]], options: list[list[Any]]) -> Iterator[Table]:
    if prod(map(len, options)) <= _MOST_TABLES:
        for targets in product(*options):
            yield {step: target for step, target in zip(steps, targets, strict=True) if target is not None}


def enumerable(problem: Problem) -> bool:
    """Whether it is as simple as the enumeration needs."""
    parts = problem.plant + problem.supervisor
    simple = len(parts) == 2 and not any(map(has_guards, parts)) and problem.plant[0].initial == ("0",)
    return simple and problem.damage == Damage(states=[_BAD]) and not problem.supervisor[0].marked


def _repaired(problem: Problem, *, restrict: bool = True) -> Hardening:
    """The result. Whatever it says has been proved, and its one automaton does as well as its components."""
    result = Synthesis(problem, Prover(), restrict=restrict, nonblocking=True).run()
    if result.outcome != "none-within-bound":
        agree("certified", harden=result.certified, expected=True)
    if result.outcome == "hardened" and result.supervisor:
        exported = decide(problem.replace(supervisor=result.supervisor), certify=False)
        agree("the verdict on the exported supervisor", check=exported.verdict, expected="resilient")
    return result


def enumeration(case: Case) -> None:
    """No small supervisor is resilient where none should be, or allows more than the result may miss."""
    problem, result = case.problem, _repaired(case.problem)
    case.traits.add(f"repair: {result.outcome}")
    case.traits.update(f"repair: {trait}" for trait in (result.optimal, result.memory and "memory") if trait)
    if not enumerable(problem):
        return
    old = _table(problem.supervisor[0])
    marking = _Loop(problem, old).nonblocking()
    ours = _Loop(problem, _table(result.supervisor)) if result.supervisor else None
    if ours:
        agree("within the old closed loop", harden=True, literal=ours.within(_Loop(problem, old)))
        agree("nonblocking", harden=True, literal=ours.nonblocking() or not marking)
        agree("resilient", harden=True, literal=ours.resilient() or problem.threat.hides)
    # With no choice of commands, a repair against a covert attacker keeps all that a reckless one leaves.
    told_wrong = problem.unobservable | problem.erases | problem.replaces
    supremal = problem.controllable.isdisjoint(told_wrong)
    if result.outcome == "none-within-bound" and problem.unobservable and marking and not supremal:
        return  # Blocking that the supervisor cannot see has no complete method here.
    for rival in (_Loop(problem, old, table) for table in _rivals(problem)):
        if ours is None or not rival.within(ours):
            allowed = (
                ours and not (supremal or result.supremal) and not (result.optimal and ours.within(rival))
            )
            if not allowed and rival.resilient() and (not marking or rival.nonblocking()):
                agree(
                    "what a repair can keep", harden=result.optimal or result.outcome, enumeration=rival.moves
                )


def same_loop(case: Case) -> None:
    """Without `restrict`, the closed loop stays; against a reckless attacker, the least commands decide."""
    problem, result = case.problem, _repaired(case.problem, restrict=False)
    if enumerable(problem):
        old = _Loop(problem, _table(problem.supervisor[0]))
        if result.supervisor:
            new = _Loop(problem, _table(result.supervisor))
            agree("the same closed loop", harden=True, literal=old.within(new) and new.within(old))
        if not problem.threat.hides and result.outcome != "none-within-bound":
            agree("a repair exists", harden=result.problem is not None, literal=old.resilient())


def traits(case: Case) -> dict[str, bool]:
    """What kind of problem it is, and what the oracles have noted of its repair."""
    problem = case.problem
    kinds = {key: bool(getattr(problem, key)) for key in ("guarded", "unobservable", *FORGERIES)}
    return kinds | {problem.goal: True} | dict.fromkeys(sorted(case.traits), True)


ORACLES: dict[str, Oracle] = {"enumeration": enumeration, "same-loop": same_loop}
