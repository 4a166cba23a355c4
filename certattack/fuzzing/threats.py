"""Random valid problems with other attackers than the paper's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from random import Random

from hypothesis import strategies as st

from certattack.arena.strategy import follower
from certattack.explicit.arena import Listed
from certattack.explicit.game import damaging_run
from certattack.explicit.judge import judge
from certattack.explicit.paper.closed_loop import closed_loop
from certattack.fuzzing.attackers import some
from certattack.fuzzing.guarded import guarded_problem
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.strategies import problems
from certattack.model.automaton import Automaton
from certattack.model.problem import Damage, Problem
from certattack.model.threat import FORGERIES, Goal, Threat

_Table = dict[tuple[int, str], int]
_BAD = -1
_DRAWS = 1, 1, 6, 6
_GOALS: dict[Goal, int] = {"covert": 3, "strong": 1, "risky": 1, "persistent": 1}
_DEFAULT_SHAPE = Shape()


@st.composite
def threat_problems(draw: st.DrawFn, shape: Shape = _DEFAULT_SHAPE) -> Problem:
    """Mostly small ones of which only the sizes shrink. A few are guarded or modular, and take longer."""
    sizes = [
        draw(st.integers(2, shape.states)),
        draw(st.integers(2, shape.events + 1)),
        draw(st.integers(1, shape.supervisor_states)),
    ]
    random = Random(str((draw(st.binary(min_size=8, max_size=8)), sizes)))
    if (share := random.random()) < 0.1:
        return _hard(random, guarded_problem(random, shape))
    if share < 0.3:
        return _hard(random, draw(problems(shape)))
    return random_problem(random, *sizes)


def random_problem(random: Random, states: int = 6, events: int = 4, supervisor_states: int = 2) -> Problem:
    """A problem of these sizes. Most are easy, so a few are tried for one that needs the game."""
    tries = (_draw(random, states, events, supervisor_states) for _ in range(random.choice(_DRAWS)))
    return _hardest(arena for problem in tries for arena in _threatened(random, problem, 4))


def _hard(random: Random, problem: Problem) -> Problem:
    return _hardest(_threatened(random, problem, random.choice(_DRAWS)))


def _threatened(random: Random, problem: Problem, tries: int) -> Iterator[Listed]:
    loop = closed_loop(problem)
    return (Listed(empowered(random, problem), loop) for _ in range(tries))


def _hardest(arenas: Iterable[Listed]) -> Problem:
    """The first problem in which going straight for damage fails; or else one with damage, or any."""
    easy, harmless = [], []
    for arena in arenas:
        if not isinstance(run := damaging_run(arena), list):
            harmless.append(arena.problem)
        elif judge(arena, follower(arena, run)).judgement == "successful":
            easy.append(arena.problem)
        else:
            return arena.problem
    return (easy or harmless)[0]


def _draw(random: Random, states: int, events: int, supervisor_states: int) -> Problem:
    """Half of the plants have a finite language, for the literal oracle."""
    names, finite = [f"e{i}" for i in range(events)], random.random() < 0.5
    controllable = some(random, names, 0.7) or names[:1]
    observable = some(random, names, 0.75) or names[:1]
    plant = {
        (q, e): random.randrange(q + 1 if finite else 0, states)
        for q in range(states - finite)
        for e in some(random, names, 0.5) or [random.choice(names)]
    }
    supervisor = {
        (x, e): random.randrange(supervisor_states) if e in observable else x
        for x in range(supervisor_states)
        for e in names
        if e not in controllable or random.random() < 0.6
    }
    pairs = [(0, 0)]
    for q, x in pairs:
        after = ((plant[q, e], supervisor[x, e]) for e in names if (q, e) in plant and (x, e) in supervisor)
        pairs += [pair for pair in dict.fromkeys(after) if pair not in pairs]
    allowed = {(q, e) for q, x in pairs for e in names if (x, e) in supervisor}
    barred = [(q, e) for q in range(1, states) for e in names if (q, e) not in allowed]
    plant |= dict.fromkeys(random.sample(barred, min(len(barred), random.randint(1, 4))), _BAD)
    return Problem(
        plant=_automaton(plant, names).replace(states=[_BAD]),
        supervisor=_automaton(supervisor, names),
        damage=Damage(states=[_BAD]),
        controllable=controllable,
        observable=observable,
        name="random",
    )


def empowered(random: Random, problem: Problem) -> Problem:
    """The problem under a random threat that is not the paper's."""
    while not (other := problem.under(_threat(random, problem))).wider:
        pass
    return other


def _threat(random: Random, problem: Problem) -> Threat:
    attackable = frozenset(some(random, problem.controllable, 0.7)[:3])
    observes = frozenset(some(random, problem.events if random.random() < 0.5 else problem.observable, 0.65))
    [goal] = random.choices(list(_GOALS), list(_GOALS.values()))
    if goal == "strong":
        return Threat(attackable, observes | attackable, goal=goal)
    erases, replaces, inserts = (
        frozenset(some(random, observes & problem.observable, 0.7)[:2] if random.random() < 0.4 else ())
        for _ in FORGERIES
    )
    replaces = replaces if len(replaces) > 1 else frozenset()
    return Threat(attackable, observes, random.random() < 0.6, erases, replaces, inserts, goal)


def _automaton(table: _Table, events: list[str]) -> Automaton:
    return Automaton(0, [(*step, target) for step, target in table.items()], alphabet=events)
