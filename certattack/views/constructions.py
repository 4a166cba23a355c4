"""The diagrams of what the paper's synthesis builds. They need the product, state by state."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

from certattack.analysis.inputs import numbered
from certattack.explicit.loop.damage import prefix_tree
from certattack.explicit.normal.runs import IDLE, Strategy, walk
from certattack.explicit.normal.trace import Known, known_after, known_at_start
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import BOTTOM, TOP, Product
from certattack.explicit.paper.subsets import attacks_from
from certattack.model.attacker import IDLE_ATTACKER, WAIT, Attacker, Decision, Observation
from certattack.model.automaton import Automaton
from certattack.views import wording
from certattack.views.account import is_automaton
from certattack.views.diagram import Diagram, Link, Role, Style, clip, neighbourhood
from certattack.views.subjects import LABEL_WIDTH, deciding, observation_label, style_of

_MOST_MEMBERS, _MOST_NAMES = 4, 8


def annotated(product: Product, run: Sequence[str], most: int | None = None) -> list[Diagram]:
    """S^A: each observable transition with the command issued after it."""
    problem, parts = product.problem, product.supervisor.components

    def after(row: tuple[int, ...], event: int) -> tuple[int, ...]:
        return tuple(int(part.table[state, event]) for part, state in zip(parts, row, strict=True))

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
        return clip("|".join(part.states[state] for part, state in zip(parts, row, strict=True))), "plain"

    path, labels = [(0,) * len(parts)], list[str | None]()
    for event in run:
        link = links(path[-1]).get(event)
        labels.append(link.label if link else None)
        path.append(link.target if link else path[-1])
    diagram = neighbourhood(
        "annotated supervisor", path, labels, lambda row: links(row).values(), describe, most=most
    )
    diagram.key = _places("a state", problem.supervisor, product.parts(0)[1])
    return [diagram]


def generalised(product: Product, run: Sequence[str], most: int | None = None) -> list[Diagram]:
    """GP, with ⊤ and ⊥."""
    problem = product.problem

    def links(state: int) -> Iterable[Link[int]]:
        for move in product.moves[state] if state >= 0 else ():
            event = problem.events[move.event]
            yield Link(clip(event), style_of(problem, event, forced=move.forced), move.target)

    def describe(state: int) -> tuple[str, Role]:
        if state >= 0:
            name = product.state_name(state)
            if len(name) > LABEL_WIDTH // 2:
                name = "(" + ",\n".join(clip("|".join(part)) for part in product.parts(state) if part) + ")"
                return name, "plain"
            return clip(name), "plain"
        return ("⊤", "damage") if state == TOP else ("⊥", "detected")

    path = [0, *(move.target for move in walk(product, numbered(problem, run)))]
    total = len(product) + sum(bool((product.table == end).any()) for end in (TOP, BOTTOM))
    labels = list(map(clip, run))
    diagram = neighbourhood("generalised product", path, labels, links, describe, total=total, most=most)
    diagram.key = _key(product)
    return [diagram]


def observer(
    product: Product, attacker: Attacker | None, run: Sequence[str], most: int | None = None
) -> list[Diagram]:
    """The knowledge sets, made as they are needed: with Lf, or else with the decisions of `attacker`."""
    problem, strategy = product.problem, Strategy(product, attacker or IDLE_ATTACKER)

    @cache
    def links(node: Known) -> dict[int, Link[Known]]:
        owner, states = node
        moves = (move for state in states for move in product.moves[state])
        found = {}
        for label in sorted({move.label for move in moves if strategy.passes(owner, move)} - {HIDDEN}):
            observation = product.observations[label]
            found[label] = Link(
                observation_label(problem, observation), Style(), known_after(strategy, node, label)
            )
        return found

    def describe(node: Known) -> tuple[str, Role]:
        owner, states = node
        if attacker:
            decision = WAIT if owner == IDLE else attacker.decisions[owner]
        else:
            decision = Decision(attacks_from(product, states))
        members = [clip(product.state_name(state)) for state in sorted(states)[:_MOST_MEMBERS]]
        members += [f"+{len(states) - _MOST_MEMBERS} more"] * (len(states) > _MOST_MEMBERS)
        return deciding("{" + ",\n".join(members) + "}", decision)

    path, labels = [known_at_start(strategy, attacker.initial if attacker else IDLE)], list[str | None]()
    for move in walk(product, numbered(problem, run)):
        link = links(path[-1]).get(move.label)
        labels.append(link.label if link else None)
        path.append(link.target if link else path[-1])
    diagram = neighbourhood(
        "attacker's knowledge", path, labels, lambda node: links(node).values(), describe, most=most
    )
    diagram.nodes[diagram.path[-1] or 0].lit |= bool(run)
    diagram.key = ["{…}: the states that the attacker holds possible", *_key(product)]
    return [diagram]


def _key(product: Product) -> list[str]:
    """What the places in a state's label stand for."""
    problem = product.problem
    plant, supervisor, damage = product.parts(0)
    sides = ["plant", "supervisor", *["damage"] * bool(damage)]
    key = [f"({', '.join(sides)}): the state of each"]
    monitors = [problem.damage.automaton, prefix_tree(()) if problem.damage.strings else None]
    key += _places("plant", problem.plant, plant) + _places("supervisor", problem.supervisor, supervisor)
    return key + _places("damage", [*filter(None, monitors), *problem.damage.requirements], damage)


def _places(side: str, components: Sequence[Automaton], state: Sequence[str]) -> list[str]:
    names = [
        clip(part.name) or f"component {i}" for i, part in enumerate(components, 1) if is_automaton(part)
    ]
    if len(state) < 2 or len(names) > len(state):
        return []
    variables = ["variable=value"] * (len(state) > len(names))
    return [f"{side}: {' | '.join(wording.few(names, _MOST_NAMES) + variables)}"]
