"""Components with variables, guards, updates and invariants. They stay apart, and are never unfolded here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal

from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Expr, Value
from certattack.model.names import Name, Names, quote

Role = Literal["automaton", "invariant", "variable"]
MOST_VALUES = 1 << 16
"""The largest range that a variable may have."""


@dataclass(frozen=True)
class Variable:
    """A finite variable.

    Attributes:
        name: Its full name, which no automaton or other variable has.
        values: A range of integers, (False, True), or an enumeration's literals.
        initial: The values that it may start with.
    """

    name: str
    values: range | tuple[Value, ...]
    initial: tuple[Value, ...]


@dataclass(frozen=True)
class Edge:
    """A transition with a guard, and (variable, new value) updates. Both read the state before the event."""

    source: str
    event: str
    target: str
    guard: Expr = TRUE
    updates: tuple[tuple[str, Expr], ...] = ()


@dataclass(frozen=True, init=False, repr=False)
class GuardedAutomaton(Automaton):
    """An automaton with guards and variables. `model.stepping` defines what it does.

    Its `transitions` are its edges without their guards and updates.

    Attributes:
        edges: In the order of the file.
        variables: Those that it declares.
        invariant: A state invariant: no event may lead to a state in which it is false.
        marking: A state is marked if the location is, and this holds.
        initially: A condition on the initial state; see `model.starts`.
        dormant: An invariant's edges for events that no automaton of its own file has. They are outside
            its alphabet until `woken` finds them in the plant.
        role: Invariants, and variables that belong to no automaton, are components with one location.
            "e needs P" is a self-loop on e with the guard P.
        definitions: Constants, literals and algebraic variables by full name, for use in conditions.
        contested: The channels on which another automaton may send, or receive, in its place.
    """

    edges: tuple[Edge, ...]
    variables: tuple[Variable, ...]
    invariant: Expr
    marking: Expr
    initially: Expr
    dormant: tuple[Edge, ...]
    role: Role
    definitions: Mapping[str, Expr] = field(compare=False)
    contested: tuple[str, ...] = field(compare=False)

    def __init__(
        self,
        initial: Name | Names,
        edges: Iterable[Edge],
        *,
        variables: Iterable[Variable] = (),
        invariant: Expr = TRUE,
        marking: Expr = TRUE,
        initially: Expr = TRUE,
        dormant: Iterable[Edge] = (),
        role: Role = "automaton",
        definitions: Mapping[str, Expr] | None = None,
        contested: Iterable[str] = (),
        **plain: Any,
    ) -> None:
        edges = tuple(dict.fromkeys(edges))
        super().__init__(initial, [(edge.source, edge.event, edge.target) for edge in edges], **plain)
        vars(self).update(edges=edges, variables=tuple(variables), invariant=invariant, marking=marking)
        vars(self).update(initially=initially, dormant=tuple(dormant), role=role)
        vars(self).update(definitions=definitions or {}, contested=tuple(contested))

    @cached_property
    def plain(self) -> bool:
        """Whether its transitions say all that it does."""
        unguarded = all(edge.guard is TRUE and not edge.updates for edge in self.edges)
        return unguarded and not self.variables and self.invariant is TRUE and self.initially is TRUE

    @cached_property
    def nondeterminism(self) -> tuple[str, tuple[str, ...]] | None:
        """What can be told without running it. Guards that overlap are found by a search.

        Several initial states are no fault here: see `model.starts`.
        """
        for variable in self.variables:
            if not variable.initial:
                return f"{quote(variable.name)} has no initial value", ("initial",)
        always = [(e.source, e.event, e.target) for e in self.edges if e.guard is TRUE]
        return Automaton(self.initial[:1], always).nondeterminism

    @cached_property
    def branching(self) -> frozenset[str]:
        """The events that have several edges from one location, so that only guards tell them apart."""
        counts = Counter((edge.source, edge.event) for edge in self.edges)
        return frozenset(event for (_, event), count in counts.items() if count > 1)

    def replace(self, **changes: Any) -> GuardedAutomaton:
        """A copy with some constructor arguments changed."""
        kept = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "transitions"}
        return GuardedAutomaton(**kept | changes)


def as_guarded(automaton: Automaton) -> GuardedAutomaton:
    """Any automaton as a guarded one."""
    if isinstance(automaton, GuardedAutomaton):
        return automaton
    kept = {f.name: getattr(automaton, f.name) for f in fields(automaton) if f.name != "transitions"}
    return GuardedAutomaton(edges=[Edge(*triple) for triple in automaton.transitions], **kept)


def woken(parts: Iterable[Automaton], events: Collection[str]) -> tuple[Automaton, ...]:
    """The components, with their dormant edges for the plant's events in force."""

    def wake(part: Automaton) -> Automaton:
        if not isinstance(part, GuardedAutomaton) or not any(e.event in events for e in part.dormant):
            return part
        due = [edge for edge in part.dormant if edge.event in events]
        return part.replace(
            edges=[*part.edges, *due],
            alphabet=[*part.events, *(edge.event for edge in due)],
            dormant=[edge for edge in part.dormant if edge.event not in events],
        )

    return tuple(map(wake, parts))


def has_guards(automaton: Automaton) -> bool:
    """Whether a component needs more than its `transitions` to be understood."""
    return isinstance(automaton, GuardedAutomaton) and not automaton.plain


def expressions_of(automaton: Automaton) -> list[Expr]:
    """The guards, updates and invariant of a component."""
    if not isinstance(automaton, GuardedAutomaton):
        return []
    on_edges = (e for edge in automaton.edges for e in (edge.guard, *(value for _, value in edge.updates)))
    return [*on_edges, automaton.invariant]
