"""What counts as damage."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

from certattack.errors import InputError, ProblemError
from certattack.model.automaton import Automaton
from certattack.model.expressions import Expr
from certattack.model.guarded import GuardedAutomaton
from certattack.model.names import Names, as_name, as_names, quote, suggest
from certattack.model.references import Scope
from certattack.model.sources import Automata, Source, as_automata


@dataclass(frozen=True, init=False)
class Damage:
    """The damaging strings L_dmg: the union of all that is given, within the plant's language.

    The path of a model file may stand for automata.

    Attributes:
        states: (component name or None, state) pairs. The constructor takes a list of states, or a
            mapping from plant components' names to such lists.
        strings: Strings that are damaging.
        automaton: A string is damaging when it ends in a marked state of this automaton.
        requirements: A string is damaging once it has left the language of one of these.
        forbidden: Whether the forbidden states of the plant and the requirements are damaging.
        uncontrollable_reach: Whether a string is damaging already when uncontrollable events
            alone extend it to one of the above.
        when: A string is damaging when it ends where this condition on the plant holds.
    """

    states: tuple[tuple[str | None, str], ...]
    strings: tuple[tuple[str, ...], ...]
    automaton: Automaton | None
    requirements: tuple[Automaton, ...]
    forbidden: bool
    uncontrollable_reach: bool
    when: str | Expr | None

    def __init__(
        self,
        *,
        states: Names | Mapping[str, Names] = (),
        strings: Iterable[Names] = (),
        automaton: Source | None = None,
        requirements: Automata = (),
        forbidden: bool = False,
        uncontrollable_reach: bool = False,
        when: str | Expr | None = None,
    ) -> None:
        listed: list[tuple[str | None, str]]
        if isinstance(states, Mapping):
            listed = [(as_name(part), s) for part, names in states.items() for s in as_names(names)]
        else:
            listed = [(None, state) for state in as_names(states)]
        marker = () if automaton is None else as_automata(automaton, None)
        if len(marker) > 1:
            raise ProblemError(
                f"there are {len(marker)} damage automata, and there may be one",
                "Keep one; for several conditions use `requirements`.",
            )
        vars(self).update(
            states=tuple(listed),
            strings=tuple(map(as_names, strings)),
            automaton=marker[0] if marker else None,
            requirements=as_automata(requirements, "requirement"),
            forbidden=forbidden,
            uncontrollable_reach=uncontrollable_reach,
            when=when,
        )

    def replace(self, **changes: Any) -> Damage:
        """A copy with some attributes changed. They are given as it holds them."""
        changed = copy(self)
        vars(changed).update(changes)
        return changed

    def __bool__(self) -> bool:
        return any((self.states, self.strings, self.automaton, self.requirements, self.forbidden, self.when))

    def states_in(self, plant: Sequence[Automaton]) -> tuple[frozenset[str], ...]:
        """The damaging states of each plant component."""
        if self.forbidden and not any(part.forbidden for part in (*plant, *self.requirements)):
            raise ProblemError(
                "`forbidden = true`, but no plant component or requirement has a forbidden state",
                "Flag the states in the model file, or list them under `states`.",
            ).about("damage", "forbidden")
        automata = {i: part for i, part in enumerate(plant) if is_automaton(part)}
        found = [set(part.forbidden if self.forbidden else ()) for part in plant]
        states = [frozenset(part.states) if self.states else frozenset() for part in plant]
        for owner, state in self.states:
            named = [i for i, part in automata.items() if owner in (None, part.name)]
            if owner is not None and not named:
                raise ProblemError(
                    f"`states` names the plant component {quote(owner)}, and there is none",
                    suggest(owner, (part.name for part in automata.values()), "components"),
                ).about("damage", owner)
            having = [i for i in named if state in states[i]]
            if not having:
                raise ProblemError(
                    f"the damage state {quote(state)} is not a state of "
                    + (f"the plant component {quote(owner)}" if owner else "the plant"),
                    suggest(state, {s for i in named for s in states[i]}, "states"),
                ).about("damage", state)
            if len(having) > 1:
                raise ProblemError(
                    f"the damage state {quote(state)} is ambiguous: {len(having)} plant components have it",
                    "Give each component its own `name`, "
                    f"and write `states = {{ NAME = [{quote(state)}] }}`.",
                ).about("damage", state)
            found[having[0]].add(state)
        return tuple(map(frozenset, found))

    def condition_in(self, plant: Sequence[Automaton]) -> Expr | None:
        """`when` with its names resolved."""
        if self.when is None:
            return None
        try:
            if isinstance(self.when, Expr):
                condition = self.when
            elif isinstance(self.when, str):
                from certattack.model.conditions import parse_condition

                condition = parse_condition(self.when, plant)
            else:
                raise ProblemError("it is not text", 'Write a condition, as in "NS.green and EW.green".')
        except InputError as error:
            raise ProblemError(f"in `when`: {error.cause}", error.remedy).about("damage", "when") from None
        try:
            Scope("plant", plant).require_condition(condition)
        except ProblemError as error:
            raise ProblemError(f"`when` {error.cause}", error.remedy).about("damage", "when") from None
        return condition


def is_automaton(part: Automaton) -> bool:
    """Whether a component has states of the user's own, as an invariant or a bare variable has not."""
    return not isinstance(part, GuardedAutomaton) or part.role == "automaton"
