"""The bounded search for attack pairs: ∃s ∀s′ as one propositional formula that grows with the bound.

The solver chooses the observations. For ∃s it must support a damaging state from below; for ∀s′ it
must close a set of states from above, and keep harmless ones out of it. Neither side counts hidden
events: only observations are bounded.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from itertools import count

from certattack_encodings.errors import Rejected
from certattack_encodings.listed.arena import DAMAGE, SILENT, Arena
from certattack_encodings.listed.normal.pair import possible
from certattack_encodings.plain import closure, show
from certattack_encodings.solving.formula import Formula, Obligation
from certattack_encodings.solving.solvers import solver_for

Entry = tuple[int, int, int]
"""An observed edge: (source, label, target)."""


def attack_pairs(
    arena: Arena, bound: int, solver_name: str, exhausted: Callable[[Obligation], None]
) -> Iterator[list[str]]:
    """One string sσ for each observation sequence and event that make an attack pair; shortest first.

    `exhausted` is given the unsatisfiable formula that ends the search at each number of observations.
    """
    arena.require_normal()
    formula = Formula()
    solver = solver_for(formula, solver_name)
    layers = [_Layer(formula, arena, 0, None)]
    for observations in count():
        layer = layers[-1]
        while solver.solve([layer.goal]):
            chosen = [
                next(item for item in past.sees.items() if solver.value(item[1])) for past in layers[1:]
            ]
            event, attack = next(item for item in layer.attacks.items() if solver.value(item[1]))
            yield _string(arena, [label for label, _ in chosen], event)
            formula.add(-attack, *(-atom for _, atom in chosen))
        statement = f"there is no attack pair with {observations} observations, beyond any excluded as found"
        exhausted(
            Obligation(f"no-pair-at-{observations}", statement, lambda: _with(formula, layers[-1].goal))
        )
        if observations == bound or not layer.exits:
            return
        layers.append(_Layer(formula, arena, observations + 1, layer))


def _with(formula: Formula, atom: int) -> Formula:
    extended = copy(formula)
    extended.clauses = [*formula.clauses, (atom,)]
    return extended


class _Layer:
    """The atoms and clauses for the strings with exactly `number` observations."""

    def __init__(self, formula: Formula, arena: Arena, number: int, before: _Layer | None) -> None:
        entries: list[Entry] = before.exits if before else []
        self.may = possible(formula, arena, number, [target for _, _, target in entries] if before else [0])
        states = list(self.may)
        self.exits: list[Entry] = [
            (v, label, to) for v in states for _, to, label, _ in arena.steps(v) if label != SILENT
        ]
        self.sees: dict[int, int] = formula.family(
            "sees", lambda label: f"observation {number} is number {label}"
        )

        # States on a hidden cycle share an atom, so that support never runs in a circle.
        leader = _components(states, arena.hidden)
        real: dict[int, int] = formula.family(
            "real", lambda v: f"s passes {arena.describe(v)} at observation {number}"
        )
        self.real = {state: real[leader[state]] for state in states}
        support: dict[int, list[int]] = {atom: [] for atom in real.values()}
        for state in states:
            for target in arena.hidden(state):
                if leader[state] != leader[target]:
                    support[self.real[target]].append(self.real[state])
        if before:
            via: dict[tuple[int, int], int] = formula.family(
                "via", lambda pair: f"the literals {pair} both hold"
            )
            for source, label, target in entries:
                formula.add(-before.may[source], -self.sees[label], self.may[target])
                support[self.real[target]].append(via[before.real[source], self.sees[label]])
            for literals, atom in via.items():
                formula.implies(atom, *literals)
            formula.at_most_one(self.sees.values())
        else:
            formula.add(self.may[0])
            del support[self.real[0]]
        formula.clauses += [(-atom, *reasons) for atom, reasons in support.items()]

        self.attacks: dict[str, int] = formula.family(
            "attack", lambda e: f"{show(e)} is forced after {number} observations"
        )
        damaging: dict[int, list[int]] = {}
        for state in states:
            for (event, _, _), end, _, _ in arena.endings(state):
                reasons = damaging.setdefault(self.attacks[event], [])
                if end == DAMAGE:
                    reasons.append(self.real[state])
                else:
                    formula.add(-self.attacks[event], -self.may[state])
        formula.clauses += [(-atom, *reasons) for atom, reasons in damaging.items()]
        self.goal = formula.atom("goal", f"there is an attack pair with {number} observations")
        formula.add(-self.goal, *self.attacks.values())


def _components(states: Sequence[int], successors: Callable[[int], list[int]]) -> dict[int, int]:
    """One leader for each strongly connected component (Kosaraju's algorithm)."""
    finished: list[int] = []
    seen: set[int] = set()
    predecessors: dict[int, list[int]] = {state: [] for state in states}
    stack = [(state, False) for state in states]
    while stack:
        state, done = stack.pop()
        if done:
            finished.append(state)
        elif state not in seen:
            seen.add(state)
            stack.append((state, True))
            for target in successors(state):
                predecessors[target].append(state)
                stack.append((target, False))
    leader: dict[int, int] = {}
    for root in reversed(finished):
        if root not in leader:
            found = closure([root], lambda state: [p for p in predecessors[state] if p not in leader])
            leader.update(dict.fromkeys(found, root))
    return leader


def _string(arena: Arena, labels: Sequence[int], event: str) -> list[str]:
    """Decode the model's observations into a shortest damaging string that has them."""
    arrival: dict[tuple[int, int], tuple[tuple[int, int], str]] = {}

    def ahead(node: tuple[int, int]) -> Iterator[tuple[int, int]]:
        for (step, _, _), target, label, _ in arena.steps(node[1]):
            if label == SILENT or [label] == labels[node[0] : node[0] + 1]:
                arrival.setdefault(after := (node[0] + (label != SILENT), target), (node, step))
                yield after

    ends = (n for n in closure([(0, 0)], ahead) if n[0] == len(labels))
    node = next(
        (n for n in ends if any(e.event == event and e.target == DAMAGE for e in arena.endings(n[1]))), None
    )
    if node is None:
        raise Rejected("the solver's model is not a damaging string")
    string = [event]
    while node != (0, 0):
        node, step = arrival[node]
        string.append(step)
    return string[::-1]
