"""The same product and subset construction in libFAUDES and OpenFst. Only their own calls are timed."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

from benchmarks.meter import Stages
from certattack import Automaton, Problem
from certattack.explicit.paper.determinise import HIDDEN, Edges
from certattack.explicit.paper.product import generalised_product
from certattack.explicit.paper.subsets import subset_construction

with contextlib.redirect_stdout(io.StringIO()):  # It remarks on optional packages.
    import faudes


class Disagreement(Exception):
    """A peer computed something else, so the times cannot be compared."""


def libfaudes(problem: Problem) -> Stages:
    """`Parallel` of all components, then `Project` of the product as the attacker observes it."""
    stages, product = Stages(), generalised_product(problem)
    loop = _product(problem, stages)
    if (loop.Size(), loop.TransRelSize()) != (len(product), len(product.edges.source)):
        raise Disagreement(f"{problem.name}: libFAUDES has another closed loop")
    del loop
    observed, seen = _labelled(product.edges, len(product.observations)), faudes.EventSet()
    for label in range(len(product.observations)):
        seen.Insert(f"o{label}")
    result = _blank()
    with stages.measure("subsets"):
        faudes.Project(observed, seen, result)
    ours = _labelled(subset_construction(product).subsets.edges, len(product.observations))
    if not faudes.LanguageEquality(result, ours):
        raise Disagreement(f"{problem.name}: libFAUDES has another language of observations")
    return stages


def bare_product(problem: Problem) -> float:
    """The seconds that libFAUDES takes for the closed loop alone."""
    _product(problem, stages := Stages())
    return stages["product"].seconds


def _product(problem: Problem, stages: Stages) -> Any:
    groups = [[_generator(part, alphabet) for part, alphabet in group] for group in _groups(problem)]
    with stages.measure("product"):
        return reduce(_parallel, (reduce(_parallel, group) for group in groups))


def openfst(problem: Problem) -> Stages:
    """`rmepsilon` and `determinize` of the product as the attacker observes it."""
    import pynini

    stages, product = Stages(), generalised_product(problem)
    observed = _acceptor(product.edges)
    with stages.measure("subsets"):
        result = pynini.determinize(observed.rmepsilon())
    if not pynini.equivalent(result, _acceptor(subset_construction(product).subsets.edges)):
        raise Disagreement(f"{problem.name}: OpenFst has another language of observations")
    return stages


def _groups(problem: Problem) -> Iterator[list[tuple[Automaton, Sequence[str]]]]:
    """A favourable order: each plant component joins with the guards that it completes, in one step."""
    sole = len(problem.supervisor) == 1
    guards = [(part, problem.alphabet_of(part, sole=sole)) for part in problem.supervisor]
    guards += [(part, part.events) for part in problem.damage.requirements]
    events: set[str] = set()
    for part in problem.plant:
        events.update(part.events)
        yield [(part, part.events), *(guard for guard in guards if events.issuperset(guard[1]))]
        guards = [guard for guard in guards if not events.issuperset(guard[1])]


def _blank() -> Any:
    generator = faudes.Generator()
    generator.StateNamesEnabled(False)  # Names would only slow it down.
    return generator


def _parallel(first: Any, second: Any) -> Any:
    result = _blank()
    faudes.Parallel(first, second, result)
    return result


def _generator(automaton: Automaton, alphabet: Sequence[str]) -> Any:
    generator = _blank()
    events = {event: generator.InsEvent(event) for event in alphabet}
    states = {state: generator.InsMarkedState() for state in automaton.states}
    generator.SetInitState(states[automaton.initial[0]])
    for source, event, target in automaton.transitions:
        generator.SetTransition(states[source], events[event], states[target])
    return generator


def _triples(edges: Edges) -> Iterator[tuple[int, int, int]]:
    return zip(edges.source.tolist(), edges.label.tolist(), edges.target.tolist(), strict=True)


def _labelled(edges: Edges, labels: int) -> Any:
    generator = _blank()
    events = {label: generator.InsEvent(f"o{label}") for label in range(labels)}
    if (edges.label == HIDDEN).any():
        events[HIDDEN] = generator.InsEvent("hidden")
    states = [generator.InsMarkedState() for _ in range(edges.size)]
    generator.SetInitState(states[0])
    for source, label, target in _triples(edges):
        generator.SetTransition(states[source], events[label], states[target])
    return generator


def _acceptor(edges: Edges) -> Any:
    import pynini

    acceptor = pynini.Fst()
    one = pynini.Weight.one(acceptor.weight_type())
    acceptor.add_states(edges.size)
    acceptor.set_start(0)
    for state in range(edges.size):
        acceptor.set_final(state)
    for source, label, target in _triples(edges):
        acceptor.add_arc(source, pynini.Arc(label - HIDDEN, label - HIDDEN, one, target))  # Label 0 is ε.
    return acceptor
