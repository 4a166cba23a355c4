"""In CIF only the automaton that declares a variable assigns it. In a module, any may."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from certattack.errors import warn
from certattack.formats.foreign.cif.values import NAMELESS
from certattack.formats.foreign.wmod.domains import Domains
from certattack.model.expressions import FALSE, Expr, apply, at
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.model.names import quote
from certattack.model.rewriting import Namer
from certattack.model.solutions import names_in, solutions


def with_own_variables(parts: Sequence[GuardedAutomaton], domains: Domains) -> list[GuardedAutomaton]:
    """The same behaviour, with each variable assigned by the component that declares it and no other.

    A variable that one component assigns moves there. One that several assign moves to an automaton of its
    own, which watches their edges.
    """
    writers: dict[str, list[int]] = {variable.name: [] for part in parts for variable in part.variables}
    for i, part in enumerate(parts):
        for name in {name for edge in part.edges for name, _ in edge.updates}:
            writers.setdefault(name, []).append(i)
    owned: list[list[Variable]] = [[] for _ in parts]
    holders, fresh = [], Namer(parts)
    for i, part in enumerate(parts):
        for variable in part.variables:
            owner, *others = writers[variable.name] or [i]
            if others:
                assigning = [parts[k] for k in writers[variable.name]]
                holder = _holder(variable, assigning, domains)
                holders.append(
                    holder.replace(name=fresh(f"{variable.name}_holder".replace(".", "_")), kind=part.kind)
                )
            else:
                owned[owner].append(variable)
    return holders + [_owning(part, variables) for part, variables in zip(parts, owned, strict=True)]


def _owning(part: GuardedAutomaton, variables: Sequence[Variable]) -> GuardedAutomaton:
    own = {variable.name for variable in variables}
    if part.variables == tuple(variables) and all(n in own for edge in part.edges for n, _ in edge.updates):
        return part
    edges = [replace(edge, updates=tuple(u for u in edge.updates if u[0] in own)) for edge in part.edges]
    return part.replace(edges=edges, variables=variables)


def _holder(variable: Variable, writers: Sequence[GuardedAutomaton], domains: Domains) -> GuardedAutomaton:
    name, edges = variable.name, list[Edge]()
    for event in dict.fromkeys(e.event for part in writers for e in part.edges if name in dict(e.updates)):
        edges += _watching(name, event, [part for part in writers if event in part.events])
    for part in writers:
        if _chooses(part, name, domains):
            warn(
                f"{part.title} may have a choice of values for {quote(name)}, which others assign too. "
                "In .cif it is chosen apart from the rest of the edge, among the values that they agree with."
            )
    return GuardedAutomaton(NAMELESS, edges, variables=[variable], marked=[NAMELESS])


def _watching(name: str, event: str, writers: Sequence[GuardedAutomaton]) -> Iterator[Edge]:
    """An edge for each of theirs that is the first to assign, and one for when none does."""
    cases = [
        [
            (apply("and", at(part.name, edge.source), edge.guard), dict(edge.updates).get(name))
            for edge in part.edges
            if edge.event == event
        ]
        for part in writers
    ]

    def accepts(own: list[tuple[Expr, Expr | None]], value: Expr) -> Expr:
        return apply("or", *(apply("and", on, apply("=", v, value)) if v else on for on, v in own))

    silent = [apply("or", *(on for on, value in own if value is None)) for own in cases]
    for i, own in enumerate(cases):
        for on, value in own:
            if value is not None:
                guard = apply("and", *silent[:i], on, *(accepts(later, value) for later in cases[i + 1 :]))
                if guard is not FALSE:
                    yield Edge(NAMELESS, event, NAMELESS, guard, ((name, value),))
    yield Edge(NAMELESS, event, NAMELESS, apply("and", *silent))


def _chooses(part: GuardedAutomaton, name: str, domains: Domains) -> bool:
    """Whether two edges that differ in this variable may be enabled at once."""
    rivals: dict[tuple[str, str], list[Edge]] = {}
    for edge in part.edges:
        rivals.setdefault((edge.source, edge.event), []).append(edge)
    for one, other in (pair for edges in rivals.values() for pair in combinations(edges, 2)):
        both = apply("and", one.guard, other.guard)
        if dict(one.updates).get(name) is not dict(other.updates).get(name) and both is not FALSE:
            layers = solutions(both, {read: domains.named[read] for read in names_in(both)})
            if layers is None or all(layers.values()):
                return True
    return False
