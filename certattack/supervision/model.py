"""A model file's components as a problem of synthesis, with no attacker and no damage."""

from __future__ import annotations

from collections.abc import Sequence

from certattack.errors import ProblemError
from certattack.model.automaton import Automaton
from certattack.model.names import quote
from certattack.model.problem import Damage, Problem
from certattack.model.rewriting import SOLE, Namer, unshared
from certattack.supervision.empty import EmptySupervisorError


def problem_of(
    plant: Sequence[Automaton], specification: Sequence[Automaton], name: str, source: str
) -> Problem:
    """The problem. An event that only the specification has can always occur, as in Supremica."""
    for part in (*plant, *specification):
        starts = [(part.name, part.initial), *((v.name, v.initial) for v in getattr(part, "variables", ()))]
        for what in (what for what, initial in starts if not initial):
            why = f"the model has no initial state, for {quote(what)} cannot start anywhere"
            raise EmptySupervisorError.of(why, "Correct its initial states, or the invariants.")
    if not plant:
        raise ProblemError("the file holds no plant", "Name the plant's file too, in a problem file.")
    fresh, known = Namer([*plant, *specification]), {event for part in plant for event in part.events}
    plant = list(plant)
    if free := sorted({event for part in specification for event in part.events} - known):
        flags = {
            flag: {event for part in specification for event in getattr(part, flag) or () if event in free}
            for flag in ("uncontrollable", "unobservable")
        }
        loops = Automaton(
            SOLE, [(SOLE, event, SOLE) for event in free], name=fresh("environment"), kind="plant"
        )
        plant.append(loops.replace(**flags))
    plant, table = unshared(plant, [part.replace(alphabet=part.events) for part in specification], fresh)
    return Problem(plant=plant, supervisor=table, damage=Damage(), synthesise=True, name=name, source=source)
