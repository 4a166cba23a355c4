"""Claims that need no evidence: the problem is valid, and no attack does damage.

Their invariant is the set of reachable states, which is unfolded here. So the unfolding carries these
arguments, and a formula only records what it found.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from certattack_encodings.listed.machine import State
from certattack_encodings.listed.normal.arena import DAMAGE, HIDDEN, Arena
from certattack_encodings.plain import closure, show
from certattack_encodings.solving.formula import Formula, Obligation

Faults = dict[str | None, str]
"""What is wrong with an event, or with None, the initial state."""


def valid(arena: Arena) -> list[Obligation]:
    """What the paper assumes of a problem, and what guards and variables add to that."""
    loop = arena.unattacked()
    statement = "the closed loop does no damage, and nothing that the supervisor as written forbids"
    obligations = [_faultless("valid", statement, loop, _loop_faults)]
    if loop.model.initial_belief[1]:
        statement = "the supervisor's observations determine all that it reads of the plant"
        obligations.append(_faultless("determined", statement, loop, _reading_faults))
    return obligations


def no_damage(arena: Arena) -> list[Obligation]:
    """No state of the arena has an edge to ⊤."""
    return [_faultless("no-damage", "no run of any attacker does damage", arena, _damage_faults)]


def _faultless(name: str, statement: str, arena: Arena, search: Callable[[Arena], Faults]) -> Obligation:
    def build() -> Formula:
        formula, faults = Formula(), search(arena)
        for event in (None, *arena.model.events):
            subject = "the initial state" if event is None else show(event)
            sound = formula.atom("sound", f"in all reachable states {subject} is free of this fault")
            formula.add(-sound if event in faults else sound)
            formula.fails_if(partial("{} {}".format, subject, faults.get(event, "is at fault")), -sound)
        return formula.some_failure()

    return Obligation(name, statement, build)


def _loop_faults(loop: Arena) -> Faults:
    model, faults = loop.model, Faults()
    supervisor, read = model.written, partial(model.read, model.written)
    if model.damaging(model.plant.initial, model.initial_monitors):
        faults[None] = "is damaging"
    if not (
        model.plant.holds(model.plant.initial) and supervisor.holds(supervisor.initial, read(loop[0][0]))
    ):
        faults[None] = "breaks an invariant"

    def successors(node: tuple[int, State]) -> Iterator[tuple[int, State]]:
        state, written = node
        plant, belief, monitors, _ = loop[state]
        for event in model.command(belief) if model.guarded else ():
            if model.ill_defined(plant, written, monitors, event):
                faults[event] = f"leaves a range or has edges that overlap in {loop.describe(state)}"
        for event, _, _, forced in loop.endings(state):
            if not forced:
                faults[event] = f"does damage from {loop.describe(state)}"
        before = read(plant)
        for event, target, _, forced in loop.steps(state):
            if forced:
                continue
            after = supervisor.step(written, event, before, before and read(loop[target][0]))
            if after is None:
                faults[event] = f"occurs in {loop.describe(state)}, where the supervisor forbids it"
            else:
                yield target, after

    closure([(0, supervisor.initial)], successors)
    return faults


def _reading_faults(loop: Arena) -> Faults:
    """Follow the sets of states that one observation leads to. In each, all must read alike."""
    faults = Faults()

    def steps(state: int, hidden: bool) -> list[tuple[str, int]]:
        edges = loop.steps(state)
        return [(e, to) for e, to, label, forced in edges if not forced and (label == HIDDEN) == hidden]

    def alike(event: str | None, start: list[int]) -> frozenset[int]:
        states = closure(start, lambda state: [to for _, to in steps(state, hidden=True)])
        if len({loop.model.reading(loop[state][0]) for state in states}) == 1:
            return frozenset(states)
        faults[event] = f"leaves open what the supervisor reads in {loop.describe(states[0])}"
        return frozenset()

    def successors(states: frozenset[int]) -> list[frozenset[int]]:
        targets: dict[str, list[int]] = {}
        for state in states:
            for event, target in steps(state, hidden=False):
                targets.setdefault(event, []).append(target)
        return [alike(event, start) for event, start in targets.items()]

    closure([alike(None, [0])], successors)
    return faults


def _damage_faults(arena: Arena) -> Faults:
    return {
        event: f"does damage from {arena.describe(state)}"
        for state in closure([0], lambda state: [target for _, target, _, _ in arena.steps(state)])
        for event, end, _, _ in arena.endings(state)
        if end == DAMAGE
    }
