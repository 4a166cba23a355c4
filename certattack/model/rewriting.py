"""Components rewritten with their meaning kept: under other names, or untied from the plant."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Expr, apply, at, atoms, substitute, var
from certattack.model.guarded import Edge, GuardedAutomaton, as_guarded, expressions_of

SUPERVISOR = "supervisor"
"""The name of the component that holds the synthesised guards."""
SOLE = "always"
"""The location of a component that has one."""


class Namer:
    """Gives out names that none of some components, or of their variables, has."""

    def __init__(self, parts: Iterable[Automaton] = ()) -> None:
        self.taken = {name for part in parts for name in names_of(part)}

    def __call__(self, wanted: str) -> str:
        """That name, or if it is taken one with a number."""
        names = (f"{wanted}_{i}" if i > 1 else wanted for i in count(1))
        self.taken.add(name := next(name for name in names if name not in self.taken))
        return name


def names_of(part: Automaton) -> list[str]:
    """A component's name, and those of its variables."""
    return [part.name, *(variable.name for variable in getattr(part, "variables", ()))]


def needing(name: str, guards: Mapping[str, Expr]) -> GuardedAutomaton:
    """A supervisor's component with one location, which allows each event where its guard holds."""
    edges = [Edge(SOLE, event, SOLE, guard) for event, guard in guards.items()]
    return GuardedAutomaton(SOLE, edges, name=name, alphabet=guards, marked=[SOLE], kind="supervisor")


def keeping(name: str, invariant: Expr) -> GuardedAutomaton:
    """A supervisor's state invariant."""
    return needing(name, {}).replace(invariant=invariant, role="invariant")


def named_apart(
    parts: Sequence[Automaton], fresh: Namer, reserved: Collection[str] = ("", SUPERVISOR)
) -> list[Automaton]:
    """The same components, under names that hide none of the plant's and are not `reserved`."""
    titles = [fresh("specification" if part.name in reserved else part.name) for part in parts]
    new = {part.name: title for part, title in zip(parts, titles, strict=True)}
    new |= {name: fresh(name) for part in parts for name in names_of(part)[1:]}
    if titles == [part.name for part in parts] and all(old == name for old, name in new.items()):
        return list(parts)
    memo: dict[Expr, Expr] = {}

    def leaf(node: Expr) -> Expr:
        if node.op == "const" or node.data[0] not in new:
            return node
        return var(new[node.data[0]]) if node.op == "var" else at(new[node.data[0]], node.data[1])

    def edge(old: Edge) -> Edge:
        updates = tuple((new.get(name, name), substitute(value, leaf, memo)) for name, value in old.updates)
        return replace(old, guard=substitute(old.guard, leaf, memo), updates=updates)

    return [
        part.replace(
            name=title,
            edges=map(edge, part.edges),
            variables=[replace(variable, name=new[variable.name]) for variable in part.variables],
            invariant=substitute(part.invariant, leaf, memo),
            marking=substitute(part.marking, leaf, memo),
            initially=substitute(part.initially, leaf, memo),
        )
        for part, title in zip(map(as_guarded, parts), titles, strict=True)
    ]


def unshared(
    plant: Sequence[Automaton], parts: Sequence[Automaton], fresh: Namer
) -> tuple[list[Automaton], list[Automaton]]:
    """A plant and a specification that updates none of its variables, and that it does not read.

    If they are so tied, the specification's automata join the plant. There they block nothing: they stand
    still at an event that they do not allow. What is left as the specification says where they allow each.
    """
    theirs = {name for part in plant for name in names_of(part)[1:]}
    guarded = list(map(as_guarded, parts))
    updated = {name for part in guarded for edge in part.edges for name, _ in edge.updates}
    read = {leaf.data[0] for leaf in atoms(e for part in plant for e in expressions_of(part))}
    if updated.isdisjoint(theirs) and (read - Namer(plant).taken).isdisjoint(Namer(parts).taken):
        return list(plant), list(parts)
    moving = [part for part in guarded if part.role != "invariant"]
    own = {
        part.name: {e: _allows(part, e, [*map(as_guarded, plant), *moving]) for e in part.events}
        for part in moving
    }
    left: list[Automaton] = [part for part in guarded if part.role == "invariant"]
    joined = list(plant)
    for part in moving:
        allowed = {e: apply("and", *(by[e] for by in own.values() if e in by)) for e in part.events}
        edges = [replace(edge, guard=apply("and", edge.guard, allowed[edge.event])) for edge in part.edges]
        edges += [Edge(s, e, s, apply("not", holds)) for s in part.states for e, holds in allowed.items()]
        joined.append(part.replace(edges=edges, invariant=TRUE, kind="plant"))
        if part.events or part.invariant is not TRUE:
            allowing = needing(fresh(f"{part.name}_allows"), own[part.name])
            left.append(allowing.replace(invariant=part.invariant, kind=part.kind))
    return joined, left


def _allows(part: GuardedAutomaton, event: str, everyone: Sequence[GuardedAutomaton]) -> Expr:
    """Where a component has an edge for the event whose updates agree with all the others'."""
    others = [
        (apply("and", at(other.name, edge.source), edge.guard), name, value)
        for other in everyone
        for edge in other.edges
        if other is not part and edge.event == event
        for name, value in edge.updates
    ]

    def works(edge: Edge) -> Expr:
        agrees = (
            apply("or", apply("not", taken), apply("=", value, theirs))
            for name, value in edge.updates
            for taken, same, theirs in others
            if same == name
        )
        return apply("and", at(part.name, edge.source), edge.guard, *agrees)

    return apply("or", *(works(edge) for edge in part.edges if edge.event == event))
