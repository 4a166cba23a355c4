"""Claims about other supervisors for the same plant: how closed loops compare, and that none will do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from certattack_encodings.errors import Rejected
from certattack_encodings.listed.arena import DAMAGE, SILENT, Arena
from certattack_encodings.listed.machine import Machine, State
from certattack_encodings.plain import Data, alphabet, closure, show
from certattack_encodings.solving.formula import FAILS, Formula, Obligation

Estimate = frozenset[int]


def included(
    name: str, statement: str, smaller: Arena, larger: Arena, keep: Data | None = None
) -> Obligation:
    """Every string of the smaller closed loop, within the language of `keep`, is in the larger one."""
    within = _language(smaller, keep)

    def moves(node: tuple[int, State, int]) -> Iterator[tuple[str, tuple[int, State, int] | None]]:
        theirs = {event: target for (event, _, _), target, _, _ in larger.steps(node[2])}
        for (event, _, _), target, _, _ in smaller.steps(node[0]):
            if (kept := within.step(node[1], event)) is not None:
                yield event, (target, kept, theirs[event]) if event in theirs else None

    def build() -> Formula:
        formula = Formula()
        allows: dict[tuple[int, str], int] = formula.family(
            "allows", lambda key: f"the other closed loop has {show(key[1])} in {larger.describe(key[0])}"
        )
        fails: dict[tuple[int, str], int] = formula.family(
            FAILS, lambda key: f"the other closed loop lacks {show(key[1])} in {larger.describe(key[0])}"
        )
        nodes = closure([(0, within.initial, 0)], lambda node: [after for _, after in moves(node) if after])
        for key in dict.fromkeys((node[2], event) for node in nodes for event, _ in moves(node)):
            formula.implies(fails[key], -allows[key])
        for state in dict.fromkeys(node[2] for node in nodes):
            formula.clauses += [(allows[state, edge.event],) for edge in larger.steps(state)]
        return formula.some_failure()

    return Obligation(name, statement, build)


def unavoidable(
    arena: Arena, seen: Sequence[str], event: str, *, shrink: bool = False, keep: Data | None = None
) -> list[Obligation]:
    """Under every supervisor with the same closed loop, forcing `event` after observing `seen` is an attack.

    The solver may choose any commands, of a supervisor of any size, and any twin that issues the
    same ones. If the closed loop may `shrink`, down to its part within `keep`, commands are free.
    """
    model = arena.model

    def estimate(states: Iterable[int]) -> Estimate:
        return frozenset(closure(states, arena.hidden))

    @cache
    def moves(known: Estimate) -> dict[str, Estimate]:
        edges = [edge for state in sorted(known) for edge in arena.steps(state) if edge.label != SILENT]
        return {
            e: estimate(edge.target for edge in edges if edge.event == e)
            for e in sorted({edge.event for edge in edges})
        }

    path = [estimate([0])]
    for step in seen:
        path.append(moves(path[-1]).get(step, frozenset()))
    if shrink and not _must_stay(arena, seen, keep):
        raise Rejected("a smaller closed loop need not have this observation")

    def build() -> Formula:
        formula = Formula()
        commands: dict[tuple[int, str], int] = formula.family(
            "command", lambda key: f"the command after {key[0]} observations has {show(key[1])}"
        )
        twin: dict[tuple[int, Estimate], int] = formula.family(
            "twin", lambda key: f"after {key[0]} observations the twin is in the states {sorted(key[1])}"
        )

        def demands(i: int, known: Estimate) -> list[int]:
            needed = [commands[i, e] for e in moves(known) if e in model.controllable]
            return (
                []
                if shrink
                else needed + [-commands[i, e] for v in sorted(known) for e in sorted(arena.refused(v))]
            )

        layer = [path[0]]
        for i, step in enumerate(seen, 1):
            origins: dict[Estimate, list[int]] = {}
            for known in layer:
                for other, after in moves(known).items():
                    if other == step or not model.observes & {other, step}:
                        origins.setdefault(after, []).append(twin[i - 1, known])
            for after, reasons in origins.items():
                formula.add(-twin[i, after], *reasons)
                formula.implies(twin[i, after], *demands(i, after))
            formula.clauses += [(literal,) for literal in demands(i, path[i])]
            layer = list(origins)
        edges = {
            known: [edge for v in known for edge in arena.edges(v).values() if edge.event == event]
            for known in [*layer, path[-1]]
        }
        harmless = [known for known in layer if any(edge.target != DAMAGE for edge in edges[known])]
        hidden_by = formula.atom(FAILS, "a supervisor can give the attack a harmless twin")
        formula.add(-hidden_by, *(twin[len(seen), known] for known in harmless))
        damages = formula.atom("damages", f"{show(event)} does damage after this observation")
        formula.clauses += [(damages,) for edge in edges[path[-1]] if edge.target == DAMAGE]
        formula.implies(formula.atom(FAILS, f"{show(event)} does no damage there"), -damages)
        return formula.some_failure()

    statement = f"no commands give {show(event)} after the observation {show(seen)} a harmless twin"
    return [Obligation("unavoidable", statement, build)]


def _language(arena: Arena, keep: Data | None) -> Machine:
    return Machine([(keep, alphabet(keep, arena.model.events))] if keep else [])


def _must_stay(arena: Arena, seen: Sequence[str], keep: Data | None) -> bool:
    """Whether each controllable event of `seen` is needed there by a string that must be kept."""
    within = _language(arena, keep)

    def after(node: tuple[int, State], step: str | None) -> list[tuple[int, State]]:
        edges = (e for e in arena.steps(node[0]) if (e.label == SILENT if step is None else e.event == step))
        return [(e.target, kept) for e in edges if (kept := within.step(node[1], e.event)) is not None]

    nodes = [(0, within.initial)] if keep else []
    for step in seen:
        nodes = [
            ahead for node in closure(nodes, lambda node: after(node, None)) for ahead in after(node, step)
        ]
        if not nodes and step in arena.model.controllable:
            return False
    return True
