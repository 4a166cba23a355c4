"""The product for a wider attacker: what really happens, beside what the supervisor is told."""

from __future__ import annotations

from certattack.explicit.arena import DAMAGE, Arena, Move
from certattack.model.problem import Problem
from certattack.model.trace import Trace
from certattack.views.diagram import Diagram, Link, Role, clip, neighbourhood
from certattack.views.subjects import LABEL_WIDTH, style_of


def arena_diagram(problem: Problem, trace: Trace | None, most: int | None = None) -> Diagram:
    """Every move that the attacker's powers allow, with a run lit. States are made as they are drawn."""
    arena = Arena(problem)

    def label(move: Move) -> str:
        if move in arena.truthful:
            return clip(move.event)
        forgery = "inserted" if move.inserted else f"told as {move.told}" if move.told else "erased"
        return f"{clip(move.event)}\n({clip(forgery)})"

    def links(state: int) -> list[Link[int]]:
        return [
            Link(label(edge.move), style_of(problem, edge.move.event, forced=edge.forced), edge.target)
            for edge in (arena.edges(state).values() if state >= 0 else ())
        ]

    def describe(state: int) -> tuple[str, Role]:
        if state < 0:
            return ("⊤", "damage") if state == DAMAGE else ("⊥", "detected")
        sides = [clip("|".join(side)) for side in (arena.plant(state), arena.supervisor(state))]
        return "(" + (",\n" if sum(map(len, sides)) > LABEL_WIDTH // 2 else ",").join(sides) + ")", "plain"

    path, labels = [0], list[str | None]()
    for step in trace.steps[1:] if trace else ():
        event = step.event or ""
        told = None if step.erased or event not in problem.observable else step.reported or event
        move = Move(event, told, step.inserted)
        path.append(arena.edges(path[-1])[move].target)
        labels.append(label(move))
    diagram = neighbourhood("attacked loop", path, labels, links, describe, most=most)
    diagram.key = ["(plant, supervisor): the real state, and the one that follows from what was told"]
    return diagram
