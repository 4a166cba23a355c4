"""The diagrams of what the synthesis builds. They need the closed loop, state by state."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

from certattack.arena.base import DAMAGE, DETECTED, SILENT, Edge, parts
from certattack.arena.strategy import IDLE, Strategy, passes
from certattack.explicit.arena import Listed
from certattack.explicit.loop.damage import prefix_tree
from certattack.model.attacker import IDLE_ATTACKER, Decision, Observation
from certattack.model.automaton import Automaton
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move
from certattack.views import wording
from certattack.views.account import is_automaton
from certattack.views.diagram import Diagram, Link, Role, Style, clip, neighbourhood
from certattack.views.subjects import LABEL_WIDTH, deciding, observation_label, style_of

_Known = tuple[int, frozenset[int]]
"""The attacker's state, and the states that it holds possible given its own decisions."""
_MOST_MEMBERS, _MOST_NAMES, _MOST_COUNTED = 4, 8, 20_000


def annotated(arena: Listed, run: Sequence[Move], most: int | None = None) -> list[Diagram]:
    """S^A: each observable transition with the command issued after it."""
    problem, tables = arena.problem, arena.loop.supervisor.components

    def after(row: tuple[int, ...], event: int) -> tuple[int, ...]:
        return tuple(int(part.table[state, event]) for part, state in zip(tables, row, strict=True))

    @cache
    def links(row: tuple[int, ...]) -> dict[str, Link[tuple[int, ...]]]:
        found = {}
        for number, event in enumerate(problem.events):
            if min(target := after(row, number)) >= 0:
                command = problem.uncontrollable.union(
                    e for i, e in enumerate(problem.events) if min(after(target, i)) >= 0
                )
                label = (
                    observation_label(problem, Observation(event, command))
                    if event in problem.observable
                    else clip(event)
                )
                found[event] = Link(label, style_of(problem, event), target)
        return found

    def describe(row: tuple[int, ...]) -> tuple[str, Role]:
        return clip("|".join(part.states[state] for part, state in zip(tables, row, strict=True))), "plain"

    path, labels = [(0,) * len(tables)], list[str | None]()
    for event in (move.told or move.event for move in run if move.told or move in arena.truthful):
        link = links(path[-1]).get(event)
        labels.append(link.label if link else None)
        path.append(link.target if link else path[-1])
    diagram = neighbourhood(
        "annotated supervisor", path, labels, lambda row: links(row).values(), describe, most=most
    )
    diagram.key = _places("a state", problem.supervisor, arena.supervisor(0))
    return [diagram]


def product(arena: Listed, run: Sequence[Move], most: int | None = None) -> list[Diagram]:
    """Every move that the attacker's powers allow, with ⊤ and ⊥: for the paper's attacker, GP."""

    def label(move: Move) -> str:
        if move in arena.truthful:
            return clip(move.event)
        forgery = "inserted" if move.inserted else f"told as {move.told}" if move.told else "erased"
        return f"{clip(move.event)}\n({clip(forgery)})"

    def links(state: int) -> Iterable[Link[int]]:
        for edge in arena.edges(state).values() if state >= 0 else ():
            style = style_of(arena.problem, edge.move.event, forced=edge.forced)
            yield Link(label(edge.move), style, edge.target)

    def describe(state: int) -> tuple[str, Role]:
        if state < 0:
            return ("⊤", "damage") if state == DAMAGE else ("⊥", "detected")
        sides = [*("|".join(side) for side in _sides(arena, state) if side), *_belief(arena, state)]
        apart = ",\n" if len(",".join(sides)) + 2 > LABEL_WIDTH // 2 else ","
        return f"({apart.join(map(clip, sides))})", "plain"

    total = None
    if arena.explore(_MOST_COUNTED):
        total = len(arena) + sum(end in arena.into for end in (DAMAGE, DETECTED))
    path, labels = [0, *(edge.target for edge in arena.walk(run))], list[str | None](map(label, run))
    title = "attacked loop" if arena.problem.wider else "generalised product"
    diagram = neighbourhood(title, path, labels, links, describe, total=total, most=most)
    diagram.key = _key(arena)
    return [diagram]


def observer(
    arena: Listed, attacker: AnyAttacker | None, run: Sequence[Move], most: int | None = None
) -> list[Diagram]:
    """The knowledge sets, made as they are needed: with the decisions of `attacker`, or else with Lf."""
    strategy = Strategy(arena, attacker or IDLE_ATTACKER)

    def edges(states: Iterable[int]) -> list[Edge]:
        return [edge for state in sorted(states) for edge in arena.edges(state).values()]

    @cache
    def links(node: _Known) -> dict[int, Link[_Known]]:
        (owner, states), found = node, {}
        decision = strategy.decision(owner)
        for label in sorted(
            {edge.label for edge in edges(states) if passes(arena, decision, edge)} - {SILENT}
        ):
            after = strategy.after(owner, label)
            known = arena.known(arena.observed(states, decision, label), strategy.decision(after))
            found[label] = Link(
                observation_label(arena.problem, arena.observations[label]), Style(), (after, known)
            )
        return found

    def describe(node: _Known) -> tuple[str, Role]:
        owner, states = node
        decision = strategy.decision(owner)
        if attacker is None:
            top, bottom = (
                {e.move.event for e in edges(states) if e.target == end} for end in (DAMAGE, DETECTED)
            )
            decision = Decision(frozenset(top - bottom))
        members = [clip(_name(arena, state)) for state in sorted(states)[:_MOST_MEMBERS]]
        if len(states) > _MOST_MEMBERS:
            members.append(f"+{len(states) - _MOST_MEMBERS} more")
        name = "{" + ",\n".join(members) + "}"
        if attacker:
            name += f"\nattacker: {clip(strategy.name(owner) or 'idle')}"
        return deciding(name, decision)

    first = strategy.start[1] if attacker else IDLE
    path, labels = [(first, arena.known([0], strategy.decision(first)))], list[str | None]()
    for edge in arena.walk(run):
        link = links(path[-1]).get(edge.label)
        labels.append(link.label if link else None)
        path.append(link.target if link else path[-1])
    diagram = neighbourhood(
        "attacker's knowledge", path, labels, lambda node: links(node).values(), describe, most=most
    )
    diagram.nodes[diagram.path[-1] or 0].lit |= bool(run)
    diagram.key = ["{…}: the states that the attacker holds possible", *_key(arena)]
    return [diagram]


def _sides(arena: Listed, state: int) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
    """The locations and values of a state's plant, supervisor and monitors of damage."""
    plant, monitors = arena.loop.damage.names(arena.row(arena.plant(state)))
    return plant, arena.supervisor(state), monitors


def _belief(arena: Listed, state: int) -> list[str]:
    """Where a supervisor that can be misled takes the plant to be."""
    if not parts(arena.problem):
        return []
    loop = arena.loop
    rows = loop.graph.rows[loop.estimates.members[arena.states[state][1]]]
    plants = dict.fromkeys("|".join(loop.damage.names(row)[0]) for row in rows)
    return ["thinks " + " or ".join(wording.few(list(plants), _MOST_MEMBERS))]


def _name(arena: Listed, state: int) -> str:
    """A state as the paper writes it: (q,x,z)."""
    sides = ("|".join(side) for side in _sides(arena, state) if side)
    return f"({','.join([*sides, *_belief(arena, state)])})"


def _key(arena: Listed) -> list[str]:
    """What the places in a state's label stand for."""
    problem = arena.problem
    plant, supervisor, damage = _sides(arena, 0)
    sides = ["plant", "supervisor", "damage"] if damage else ["plant", "supervisor"]
    key = [f"({', '.join(sides)}): the state of each"]
    if parts(problem):
        key.append("thinks: where the supervisor takes the plant to be")
    monitors = [problem.damage.automaton, prefix_tree(()) if problem.damage.strings else None]
    key += _places("plant", problem.plant, plant) + _places("supervisor", problem.supervisor, supervisor)
    return key + _places("damage", [*filter(None, monitors), *problem.damage.requirements], damage)


def _places(side: str, components: Sequence[Automaton], state: Sequence[str]) -> list[str]:
    names = [
        clip(part.name) or f"component {i}" for i, part in enumerate(components, 1) if is_automaton(part)
    ]
    if len(state) < 2 or len(names) > len(state):
        return []
    variables = ["variable=value"] if len(state) > len(names) else []
    return [f"{side}: {' | '.join(wording.few(names, _MOST_NAMES) + variables)}"]
