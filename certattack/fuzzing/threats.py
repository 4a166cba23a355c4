"""Random valid problems with other attackers than the paper's."""

from __future__ import annotations

from random import Random
from typing import Any

from hypothesis import strategies as st

from certattack.arena.strategy import follower
from certattack.explicit.arena import Listed
from certattack.explicit.game import damaging_run
from certattack.explicit.judge import judge
from certattack.fuzzing.attackers import some
from certattack.fuzzing.guarded import guarded_problem
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.strategies import problems
from certattack.model.automaton import Automaton
from certattack.model.problem import Damage, Problem

_Table = dict[tuple[int, str], int]
_BAD = -1
_DRAWS = 1, 1, 12, 12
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
        return empowered(random, guarded_problem(random, shape))
    if share < 0.2:
        return empowered(random, draw(problems(shape)))
    return random_problem(random, *sizes)


def random_problem(random: Random, states: int = 6, events: int = 4, supervisor_states: int = 2) -> Problem:
    """A problem of these sizes. Most draws are easy, so a few are tried for one that needs the game."""
    for _ in range(random.choice(_DRAWS)):
        arena = Listed(_draw(random, states, events, supervisor_states))
        run = damaging_run(arena)
        if isinstance(run, list) and judge(arena, follower(arena, run)).judgement != "successful":
            break
    return arena.problem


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
    problem = Problem(
        plant=_automaton(plant, names).replace(states=[_BAD]),
        supervisor=_automaton(supervisor, names),
        damage=Damage(states=[_BAD]),
        controllable=controllable,
        observable=observable,
        name="random",
    )
    return empowered(random, problem)


def empowered(random: Random, problem: Problem) -> Problem:
    """The problem under a random threat that is not the paper's."""
    names, controllable, observable = map(sorted, (problem.events, problem.controllable, problem.observable))
    while not (other := problem.replace(**_powers(random, names, controllable, observable))).wider:
        pass
    return other


def _powers(
    random: Random, names: list[str], controllable: list[str], observable: list[str]
) -> dict[str, Any]:
    attackable = some(random, controllable, 0.7)[:3]
    observes = some(random, names if random.random() < 0.5 else observable, 0.65)
    goal = random.choices(("covert", "strong", "risky", "persistent"), (4, 2, 1, 1))[0]
    if goal == "strong":
        return {"attackable": attackable, "observes": observes + attackable, "goal": goal}
    sensors = [event for event in observes if event in observable]
    forged = {
        key: some(random, sensors, 0.7)[:2] for key in some(random, ["erases", "replaces", "inserts"], 0.4)
    }
    if len(forged.get("replaces", ())) == 1:
        del forged["replaces"]
    hears = random.random() < 0.6
    return {"attackable": attackable, "observes": observes, "goal": goal, "hears_commands": hears, **forged}


def _automaton(table: _Table, events: list[str]) -> Automaton:
    return Automaton(0, [(*step, target) for step, target in table.items()], alphabet=events)
