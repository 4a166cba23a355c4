"""Claims that need no evidence: the problem is valid, and no attack does damage.

Their invariant is the set of reachable states, which is unfolded here. So the unfolding carries these
arguments, and a formula only records what it found.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from functools import partial

from certattack_encodings.listed.arena import DAMAGE, Arena
from certattack_encodings.listed.machine import State
from certattack_encodings.listed.semantics import Monitors
from certattack_encodings.plain import closure, show
from certattack_encodings.solving.formula import Claim, Formula, Obligation

Faults = dict[str | None, str]
"""What is wrong with an event, or with None, the initial state."""


def valid(*arenas: Arena) -> Claim:
    """What the paper assumes of a problem, and what guards and variables add to that."""
    obligations = [obligation for arena in arenas for obligation in _valid(arena)]
    return Claim("valid", "the supervisor is controllable and observable, and prevents damage", obligations)


def _valid(arena: Arena) -> Iterator[Obligation]:
    loop = arena.unattacked()
    statement = "the closed loop does no damage, and nothing that the supervisor as written forbids"
    yield _faultless("valid", statement, loop, _loop_faults)
    if loop.model.initial_belief[1]:
        statement = "the supervisor's observations determine all that it reads of the plant"
        yield _faultless("determined", statement, loop, _reading_faults)
    if arena.model.branching:
        statement = "no run of any attacker comes to a choice of edges, in the plant or a requirement"
        yield _faultless("deterministic", statement, arena, _choice_faults)


def no_damage(arena: Arena) -> Claim:
    """No state of the arena has an edge to ⊤."""
    statement = "no run of any attacker does damage"
    obligation = _faultless("no-damage", statement, arena, _damage_faults)
    return Claim("no-damage", "no attack, covert or not, does damage", [obligation])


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
        plant, monitors, belief, _ = loop[state]
        for event in model.command(belief) if model.guarded else ():
            if model.ill_defined(plant, written, monitors, event):
                faults[event] = f"leaves a range or has edges that overlap in {loop.describe(state)}"
        for (event, _, _), _, _, forced in loop.endings(state):
            if not forced:
                faults[event] = f"does damage from {loop.describe(state)}"
        before = read(plant)
        for (event, _, _), target, _, forced in loop.steps(state):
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
        return [(e, to) for (e, told, _), to, _, forced in edges if not forced and (told is None) == hidden]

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


def _choice_faults(arena: Arena) -> Faults:
    """Follow the plant and its monitors wherever the arena does, and past an end as far as that counts."""
    model, faults = arena.model, Faults()
    onward = model.uncontrollable if arena.problem["damage"]["uncontrollable_reach"] else frozenset()
    if arena.goal == "persistent":
        onward = model.uncontrollable | model.attackable

    def examine(plant: State, monitors: Monitors, events: frozenset[str]) -> None:
        for event in events & model.branching:
            if model.chooses(plant, monitors, event):
                faults[event] = f"has enabled edges that differ where the plant is in {show(plant)}"

    def after(plant: State, monitors: Monitors, events: Container[str]) -> list[tuple[State, Monitors]]:
        moves = model.plant_moves(plant).items()
        ahead = ((to, model.monitor(monitors, event, plant, to)) for event, to in moves if event in events)
        return [pair for pair in ahead if not model.damaged(*pair)]

    ended: list[tuple[State, Monitors]] = []
    for state in arena.reachable():
        plant, monitors, belief, _ = arena[state]
        examine(plant, monitors, model.command(belief) | model.attackable)
        if onward:
            ended += after(plant, monitors, {edge.event for edge in arena.endings(state) if not edge.move[2]})
    for plant, monitors in closure(ended, lambda pair: after(*pair, onward)):
        examine(plant, monitors, onward)
    return faults


def _damage_faults(arena: Arena) -> Faults:
    return {
        edge.event: f"does damage from {arena.describe(state)}"
        for state in arena.reachable()
        for edge in arena.endings(state)
        if edge.target == DAMAGE
    }
