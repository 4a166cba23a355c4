"""`uncontrollable_reach` spelt out, so that a hazard that has it can be united with one that has not."""

from __future__ import annotations

from certattack.model.automaton import Automaton
from certattack.model.expressions import apply
from certattack.model.hazards import never_marked
from certattack.model.names import quote
from certattack.model.problem import Damage, Problem
from certattack.model.rewriting import Namer, keeping, named_apart
from certattack.supervision.guards import Guards, Named
from certattack.supervision.specification import plant_named
from certattack.symbolic.loop import Loop
from certattack.symbolic.system import System


def spelt_out(problem: Problem) -> Problem:
    """The same hazards, none of which has `uncontrollable_reach`. The problem must have one initial state."""
    problem = plant_named(problem)
    names = [name for name, damage in problem.hazards.items() if damage.uncontrollable_reach]
    notes = [f"the states from which uncontrollable events lead to the hazard {quote(n)}" for n in names]
    return problem.replace(
        hazards={**problem.hazards, **{name: _closed(problem.facing(name)) for name in names}},
        trusted=(*problem.trusted, *notes),
    )


def _closed(problem: Problem) -> Damage:
    """The damage, with one more requirement: to stay out of the states from which it cannot be stopped."""
    # The invariant can read only the plant and the other requirements, so the markers become such.
    markers = [never_marked(part.automaton, problem.events) for part in System(problem).markers]
    fresh = Namer(problem.plant)
    monitors: list[Automaton] = named_apart(problem.damage.requirements, fresh)
    monitors += [part for marker in markers for part in named_apart([marker], fresh)]
    damage = problem.damage.replace(requirements=tuple(monitors), automaton=None, strings=())
    loop = Loop(problem.replace(damage=damage))
    parts = loop.system.plant + loop.system.requirements
    doomed = Guards(Named(loop.space, parts, parts[-1].scope)).exactly(loop.doomed)
    avoid = keeping(fresh("uncontrollable_reach"), apply("not", doomed)).replace(kind="requirement")
    return damage.replace(requirements=(*monitors, avoid), uncontrollable_reach=False)
