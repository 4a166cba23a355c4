"""The diagrams of a problem's own automata, and of an attacker. None needs the closed loop's states."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, partial

from certattack.explicit.loop.damage import prefix_tree
from certattack.model.attacker import Decision, Observation
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, evaluate
from certattack.model.guarded import Edge, GuardedAutomaton, as_guarded
from certattack.model.names import counted, show, show_set
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker, Memory, Rules
from certattack.model.stepping import Values
from certattack.model.trace import Trace
from certattack.views import wording
from certattack.views.account import VIOLATED, Account, Side, is_automaton, told
from certattack.views.causes import key_components
from certattack.views.diagram import Diagram, Link, Role, Style, clip, neighbourhood

LABEL_WIDTH = 28
_MOST_EVENTS, _MOST_UPDATES, _MOST_VARIABLES, _LONGEST_GUARD = 6, 3, 4, 80


def style_of(problem: Problem, event: str, *, forced: bool = False) -> Style:
    """How an event of a problem is drawn."""
    return Style(
        event in problem.attackable,
        event not in problem.observable,
        event not in problem.controllable,
        forced,
    )


def automaton_diagram(
    automaton: Automaton,
    problem: Problem | None = None,
    run: Sequence[str | None] = (),
    *,
    reads: Callable[[int], Values | None] = lambda _: None,
    damaging: Collection[str] = (),
    most: int | None = None,
) -> Diagram:
    """One automaton, with a run lit. Where it has no edge for an event of the run, it stays put.

    `reads` gives what its guards read before each event.
    """
    part = as_guarded(automaton)
    edges: dict[str, list[Edge]] = {state: [] for state in part.states}
    for edge in part.edges:
        edges[edge.source].append(edge)
    label = cache(partial(_edge_label, part.name))

    @cache
    def links(state: str) -> list[Link[str]]:
        return [Link(label(edge), style(edge.event), edge.target) for edge in edges[state]]

    def style(event: str) -> Style:
        own = Style(False, event in (part.unobservable or ()), event in (part.uncontrollable or ()))
        return style_of(problem, event) if problem else own

    def enabled(edge: Edge, step: int) -> bool:
        return edge.guard is TRUE or bool((named := reads(step)) and evaluate(edge.guard, named))

    path, labels = list(part.initial[:1] or part.states[:1]), list[str | None]()
    for step, event in enumerate(run):
        taken = next((edge for edge in edges[path[-1]] if edge.event == event and enabled(edge, step)), None)
        labels.append(label(taken) if taken else None)
        path.append(taken.target if taken else path[-1])

    def describe(state: str) -> tuple[str, Role]:
        marked = problem is None and state in part.marked
        return clip(state) or " ", "damage" if state in damaging else "marked" if marked else "plain"

    states = part.states
    diagram = neighbourhood(
        part.name, path, labels, links, describe, total=len(states), others=states, most=most
    )
    initial = set(map(clip, part.initial))
    if len(initial) != 1:
        diagram.initial = [i for i, node in enumerate(diagram.nodes) if node.label in initial]
    diagram.facts = _facts(part)
    return diagram


def _edge_label(owner: str, edge: Edge) -> str:
    """The event, then `when` its guard, then its updates; the automaton's own names without its own."""
    if edge.guard is TRUE and not edge.updates:
        return clip(_local(owner, edge.event))
    guard = [] if edge.guard is TRUE else [f"when {wording.any_of([edge.guard], _LONGEST_GUARD)}"]
    updates = [
        f"{_local(owner, name)} := {wording.any_of([to], _LONGEST_GUARD)}" for name, to in edge.updates
    ]
    rest = [_wrapped(text, LABEL_WIDTH + 8) for text in (*guard, *wording.few(updates, _MOST_UPDATES))]
    return "\n".join([clip(_local(owner, edge.event)), *rest])


def _local(owner: str, name: str) -> str:
    return name.removeprefix(f"{owner}.") or name


def _facts(part: GuardedAutomaton) -> list[str]:
    facts = [
        f"{_local(part.name, v.name)} = {' or '.join(map(wording.value, v.initial[:2]))} at first"
        for v in part.variables
    ]
    lines = wording.few(facts, _MOST_VARIABLES)
    if part.invariant is not TRUE:
        lines = [*lines, f"invariant {wording.any_of([part.invariant], _LONGEST_GUARD)}"]
    return list(map(clip, lines))


def _wrapped(text: str, width: int) -> str:
    return "\n".join(map(clip, textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)))


def component(
    problem: Problem, side: Side, index: int, account: Account | None = None, most: int | None = None
) -> Diagram:
    """A component of the plant, the supervisor or the requirements, with a run lit."""
    part = components(problem, side)[index]
    steps = account.steps[1:] if account else ()
    run = [told(step) if side == "supervisor" else None if step.inserted else step.event for step in steps]
    reads = partial(account.readable, side) if account else lambda _: None
    damaging = set(problem.damage_states[index] if side == "plant" else ())
    if side == "requirement":
        damaging = {VIOLATED, *(part.forbidden if problem.damage.forbidden else ())}
        part = _with_violation(part, index, account) if account else part
    diagram = automaton_diagram(part, problem, run, reads=reads, damaging=damaging, most=most)
    if side == "requirement":
        diagram.title += " (whatever it lacks is damage)"
    return diagram


def components(problem: Problem, side: Side) -> tuple[Automaton, ...]:
    """The components of one side."""
    sides = {"plant": problem.plant, "supervisor": problem.supervisor}
    return sides.get(side, problem.damage.requirements)


def places(problem: Problem, side: Side) -> list[tuple[Side, int]]:
    """The same by their side and their place there."""
    return [(side, index) for index in range(len(components(problem, side)))]


def _with_violation(requirement: Automaton, index: int, account: Account) -> Automaton:
    """All that a requirement lacks violates it; only the violation in the run gets an arrow."""
    own = [i for i in account.on("requirement") if account.parts[i].index == index]
    for before, after, step in zip(account.rows, account.rows[1:], account.steps[1:], strict=False):
        if own and after[own[0]] == VIOLATED:
            part = as_guarded(requirement)
            return part.replace(edges=[*part.edges, Edge(str(before[own[0]]), step.event or "", VIOLATED)])
    return requirement


def markers(problem: Problem, run: Sequence[str], most: int | None = None) -> list[Diagram]:
    """The damage automaton, and the damaging strings as a tree."""
    given = problem.damage
    automata = [given.automaton, prefix_tree(given.strings) if given.strings else None]
    return [automaton_diagram(a, problem, run, damaging=a.marked, most=most) for a in automata if a]


def chosen(
    problem: Problem, wanted: Iterable[tuple[Side, int]], account: Account | None, most: int
) -> tuple[list[tuple[Side, int]], str]:
    """At most `most` of some components, those that matter in the run first; and a note if not all."""
    every = [place for place in wanted if _has_picture(components(problem, place[0])[place[1]])]
    ranked = [place for place in (key_components(account) if account else []) if place in every]
    if len(every) <= most:
        return every, ""
    some = (ranked or every)[:most]
    which = "those that matter in the run" if ranked else "the first"
    return [
        place for place in every if place in some
    ], f"{len(some)} of {counted(len(every), 'component')}: {which}"


def _has_picture(part: Automaton) -> bool:
    return is_automaton(part) or bool(part.transitions)


def attacker_diagram(
    attacker: AnyAttacker, problem: Problem | None = None, trace: Trace | None = None, most: int | None = None
) -> Diagram:
    """A Moore automaton with its decisions, and the way that it takes along a trace."""
    if isinstance(attacker, Rules):
        return _rules_diagram(attacker, problem, trace, most)
    name = cache(lambda seen: observation_label(problem, attacker.observations[seen]))
    path, labels, going = [attacker.initial], list[str | None](), True
    for step in (*trace.steps[1:], *trace.aftermath) if trace else ():
        move = None
        if going and problem and step.observation:
            meant = step.observation.meaning(problem)
            moves = attacker.moves(path[-1])
            move = next((m for m in moves if attacker.observations[m[0]].meaning(problem) == meant), None)
            going = move is not None
        labels.append(move and name(move[0]))
        path.append(move[1] if move else path[-1])

    def links(state: int) -> list[Link[int]]:
        return [Link(name(seen), Style(), target) for seen, target in attacker.moves(state)]

    def describe(state: int) -> tuple[str, Role]:
        return deciding(clip(attacker.states[state]), attacker.decisions[state])

    diagram = neighbourhood("attacker", path, labels, links, describe, total=len(attacker.states), most=most)
    diagram.nodes[diagram.path[-1] or 0].lit |= trace is not None
    return diagram


def _rules_diagram(rules: Rules, problem: Problem | None, trace: Trace | None, most: int | None) -> Diagram:
    """Its states are too many to make, so it has just those along the trace."""
    path, labels, links = [rules.start], list[str | None](), dict[Memory, dict[Link[Memory], None]]()
    for step in (*trace.steps[1:], *trace.aftermath) if trace else ():
        seen = step.observation
        labels.append(label := observation_label(problem, seen) if seen else None)
        path.append(rules.after(path[-1], seen) if seen else path[-1])
        if label:
            links.setdefault(path[-2], {})[Link(label, Style(), path[-1])] = None

    def describe(memory: Memory) -> tuple[str, Role]:
        return deciding(clip(rules.name(memory)), rules.decision(memory))

    diagram = neighbourhood(
        "attacker", path, labels, lambda memory: links.get(memory, ()), describe, most=most
    )
    diagram.nodes[diagram.path[-1] or 0].lit |= trace is not None
    diagram.note = f"only its states {'along the run' if trace else 'at the start'}; the file has its rules"
    return diagram


def deciding(name: str, decision: Decision) -> tuple[str, Role]:
    """The label and role of a state in which the attacker decides something."""
    lines = [name, *map(clip, str(decision).split("; "))] if decision else [name]
    return "\n".join(lines), "attacks" if decision.enable or decision.insert or decision.rewrite else "plain"


def observation_label(problem: Problem | None, observation: Observation) -> str:
    """(event, command) as in the paper, but without the uncontrollable events where they would crowd it."""
    event = "ε" if observation.event is None else show(observation.event)
    if observation.inserted:
        event += " inserted"
    if not observation.heard:
        return clip(event)
    command = observation.command
    if problem and len(problem.uncontrollable) > 1:
        command &= problem.controllable
    listed = show_set(command, _MOST_EVENTS)
    if len(listed) > 3 * LABEL_WIDTH:
        listed = f"{{{counted(len(command), 'event')}}}"
    return _wrapped(f"({event}, {listed})", LABEL_WIDTH)
