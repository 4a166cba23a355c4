"""Several hazards as one damage.

A run is over at its first damage. So it changes no verdict if the strings that extend a damaging one count as
damaging too, as they do once a damage automaton has become a requirement.
"""

from __future__ import annotations

from collections.abc import Sequence

from certattack.model.automaton import Automaton
from certattack.model.damage import Damage
from certattack.model.expressions import Expr, apply, at
from certattack.model.guarded import GuardedAutomaton, as_guarded
from certattack.model.rewriting import Namer, named_apart

DAMAGE = "damage"
"""The name of the hazard that [damage] describes."""


def union(hazards: Sequence[Damage], plant: Sequence[Automaton], events: Sequence[str]) -> Damage:
    """The damage that any of the hazards describes.

    It has `uncontrollable_reach` if all of them have. For a mixture see `supervision.coasting`.
    """
    if len(hazards) == 1:
        return hazards[0]
    tables = [
        tuple(
            part if h.forbidden or not part.forbidden else part.replace(forbidden=())
            for part in h.requirements
        )
        for h in hazards
    ]
    markers = list(dict.fromkeys(hazard.automaton for hazard in hazards if hazard.automaton))
    if len(markers) > 1:
        tables += [(never_marked(marker, events),) for marker in markers]
    fresh = Namer(plant)
    return Damage().replace(
        states=tuple(dict.fromkeys(state for hazard in hazards for state in hazard.states)),
        strings=tuple(dict.fromkeys(string for hazard in hazards for string in hazard.strings)),
        automaton=markers[0] if len(markers) == 1 else None,
        requirements=tuple(part for table in dict.fromkeys(tables) for part in named_apart(table, fresh)),
        forbidden=any(hazard.forbidden for hazard in hazards),
        uncontrollable_reach=all(hazard.uncontrollable_reach for hazard in hazards),
        when=_either([hazard for hazard in hazards if hazard.when is not None], plant),
    )


def _either(hazards: Sequence[Damage], plant: Sequence[Automaton]) -> str | Expr | None:
    """One condition for those of the hazards: as text, for messages, unless a comment could swallow some."""
    if len(hazards) < 2:
        return hazards[0].when if hazards else None
    if all(isinstance(hazard.when, str) and "//" not in hazard.when for hazard in hazards):
        return " or ".join(f"({hazard.when})" for hazard in hazards)
    return apply("or", *filter(None, (hazard.condition_in(plant) for hazard in hazards)))


def never_marked(marker: Automaton, events: Sequence[str]) -> GuardedAutomaton:
    """A requirement that blocks no event, and whose invariant fails where a damage automaton marks."""
    alphabet = events if marker.alphabet is None else marker.events
    fresh = Namer()
    fresh.taken.update(marker.states)
    dump, moves = fresh("dump"), {(source, event): target for source, event, target in marker.transitions}
    complete = Automaton(
        marker.initial,
        [(state, e, moves.get((state, e), dump)) for state in (*marker.states, dump) for e in alphabet],
        name=marker.name,
        alphabet=alphabet,
        states=marker.states,
        source=marker.source,
    )
    marked = apply("or", *(at(marker.name, state) for state in sorted(marker.marked)))
    return as_guarded(complete).replace(
        invariant=apply("not", apply("and", marked, as_guarded(marker).marking))
    )
