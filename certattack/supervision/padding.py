"""Other commands for the same closed loop: with events that the plant cannot do there, or with none."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from certattack.model.automaton import Automaton
from certattack.model.expressions import FALSE, TRUE, Expr, apply, atoms
from certattack.model.guarded import Edge, as_guarded, expressions_of
from certattack.model.rewriting import Namer, needing
from certattack.supervision.guards import Guards, Named
from certattack.supervision.resilient import Baseline
from certattack.symbolic.space import Set, meets, within

Needs = dict[str, Expr]


def paddings(baseline: Baseline) -> Iterator[Needs]:
    """New guards for some events, under which the commands may tell less. The smallest change is first.

    An event that is never kept from the plant can be in every command. The others can get guards that read as
    little as possible, or be left out only where they are kept from the plant.
    """
    loop, known = baseline.loop, baseline.hidden.some
    writer = Guards(Named(baseline.space, baseline.parts, baseline.parts[-1].scope))
    needs: dict[str, tuple[Set, Set]] = {}
    for event in sorted(baseline.problem.controllable):
        can, command = baseline.reachable & loop.can[event], loop.commands[event]
        on, off = known(can & command), known(can & ~command)
        if not meets(on, off) and not within(baseline.reachable, command | off):
            needs[event] = on, off
    everywhere = known(baseline.reachable)
    found = [
        {event: TRUE for event, (_, off) in needs.items() if not off.satisfiable()},
        {event: writer.between(on, off) if off.satisfiable() else TRUE for event, (on, off) in needs.items()},
        {event: writer.between(everywhere & ~off, off) for event, (_, off) in needs.items()},
    ]
    yield from (guards for i, guards in enumerate(found) if guards and guards not in found[:i])


def padded(baseline: Baseline, needs: Mapping[str, Expr]) -> list[Automaton]:
    """The supervisor in which some events depend on these guards alone."""
    parts = [lenient(part, needs) for part in baseline.problem.supervisor]
    guards = needing(Namer(part.automaton for part in baseline.parts)("commands"), needs)
    read = {leaf.data[0] for leaf in atoms(e for part in (*parts, guards) for e in expressions_of(part))}
    return [*(part for part in parts if part.name in read or not _idle(part)), guards]


def tightened(baseline: Baseline) -> Needs:
    """Guards that keep out of the commands all that the plant cannot do. Nothing may be hidden."""
    loop, writer = baseline.loop, Guards(Named(baseline.space, baseline.parts, baseline.parts[-1].scope))
    events = sorted(baseline.problem.controllable)
    return {e: writer.exactly(loop.can[e]) for e in events if not within(loop.commands[e], loop.can[e])}


def lenient(automaton: Automaton, events: Collection[str]) -> Automaton:
    """A component that stands still where it used to block one of some events."""
    part = as_guarded(automaton)
    if not (own := [event for event in part.events if event in events]):
        return automaton
    moving = {edge.event for edge in part.edges if edge.source != edge.target or edge.updates}
    guards: dict[tuple[str, str], list[Expr]] = {(s, e): [] for s in part.states for e in own if e in moving}
    for edge in part.edges:
        guards.get((edge.source, edge.event), []).append(edge.guard)
    loops = [Edge(s, e, s, apply("not", apply("or", *some))) for (s, e), some in guards.items()]
    alphabet = set(part.events).difference(own) | moving
    edges = [edge for edge in (*part.edges, *loops) if edge.event in alphabet and edge.guard is not FALSE]
    flags = {
        key: getattr(part, key) and getattr(part, key) & alphabet
        for key in ("uncontrollable", "unobservable")
    }
    return part.replace(
        edges=edges, alphabet=alphabet, blocked=(), source=None, marked=part.accepting, **flags
    )


def _idle(automaton: Automaton) -> bool:
    part = as_guarded(automaton)
    conditions = part.invariant, part.marking, part.initially
    return not part.events and not part.variables and len(part.states) == 1 and set(conditions) == {TRUE}
