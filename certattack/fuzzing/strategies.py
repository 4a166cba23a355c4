"""Hypothesis strategies for valid problems and for attackers on them.

Problems are valid by construction. A core plant runs under a supervisor in the paper's form. Damage
lies behind events that this supervisor disables, and every form of damage describes a part of it.
Further components only restrict the closed loop, and the form that synthesis tools write is the
product of that supervisor with the core.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

from hypothesis import strategies as st

from certattack.explicit.arena import Listed
from certattack.fuzzing.attackers import random_attacker
from certattack.fuzzing.shape import Shape
from certattack.model.attacker import Attacker
from certattack.model.automaton import Automaton
from certattack.model.problem import Damage, Problem

T = TypeVar("T")
Table = dict[tuple[str, str], str]

_WEAPON, _ALARM, _BAD, _FINE = "k", "alarm", "bad", "fine"
_DEFAULT_SHAPE = Shape()
_FORMS = ("states", "states", "strings", "automaton", "requirement", "forbidden")


@dataclass
class _Dice:
    """Draws that shrink towards their first option."""

    draw: st.DrawFn

    def pick(self, options: Sequence[T]) -> T:
        return options[self.draw(st.integers(0, len(options) - 1))]

    def one_in(self, odds: int) -> bool:
        return self.pick(range(odds)) == odds - 1

    def size(self, least: int, most: int) -> int:
        """Mostly in the upper part of the range, since small problems are trivial."""
        return max(self.pick(range(least, most + 1)), self.pick(range(least, most + 1)))


@dataclass
class _Events:
    ordinary: list[str]
    hidden: list[str]
    uncontrollable: set[str]
    unobservable: set[str]
    attackable: list[str]
    observes: set[str]

    @property
    def all(self) -> list[str]:
        return list(dict.fromkeys([*self.ordinary, *self.hidden, *self.attackable]))


@st.composite
def problems(draw: st.DrawFn, shape: Shape = _DEFAULT_SHAPE) -> Problem:
    """Valid problems, about half of them with a finite plant language."""
    dice = _Dice(draw)
    normal = not dice.one_in(3) if shape.normal is None else shape.normal
    events, finite = _events(dice, shape, normal), not dice.one_in(2)
    plant = _core(dice, shape, events, finite)
    supervisor = _paper_form(
        dice, dice.size(1, shape.supervisor_states), events, [*events.ordinary, *events.hidden]
    )
    loop = _product(supervisor, plant)
    _arm(dice, events, plant, supervisor, loop, normal)
    if _WEAPON in events.unobservable and dice.one_in(2):
        _trap(dice, events, plant)
    core = _automaton("G", "q0", plant, alphabet=events.all, states=[_BAD], forbidden=[_BAD])
    damage = _damage(dice, events, plant)
    plants = [core if damage.forbidden else core.replace(forbidden=())]
    if dice.one_in(4):
        plants.append(_side_component(dice, events))
    supervisors = [_automaton("S", "x0", supervisor)]
    if dice.one_in(3):
        triples = [("|".join(a), event, "|".join(b)) for (a, event), b in _product(supervisor, plant).items()]
        supervisors = [Automaton("x0|q0", triples, name="S")]
    if dice.one_in(4):
        shared = [dice.pick(events.ordinary), dice.pick(events.ordinary + events.hidden)]
        second = _automaton("S2", "x0", _paper_form(dice, 2, events, shared), alphabet=shared)
        supervisors = [supervisors[0].replace(alphabet=events.all), second]
    return Problem(
        plant=plants,
        supervisor=supervisors,
        damage=damage,
        attackable=events.attackable,
        observes=events.observes,
        uncontrollable=events.uncontrollable,
        unobservable=events.unobservable,
        name="random",
    )


@st.composite
def attackers(draw: st.DrawFn, problem: Problem, max_states: int = 4) -> Attacker:
    """Arbitrary attackers on a problem, with moves on observations that can occur."""
    (arena := Listed(problem)).explore()
    return random_attacker(draw(st.randoms(use_true_random=True)), problem, arena.observations, max_states)


def _events(dice: _Dice, shape: Shape, normal: bool) -> _Events:
    ordinary = [f"e{i}" for i in range(dice.size(2, shape.events))]
    hidden = ["u", "v"][: dice.pick((1, 1, 2))]
    uncontrollable = {*hidden, *(event for event in ordinary[1:] if dice.one_in(4))}
    attackable = [_WEAPON, *ordinary[: dice.pick((0, 1) if normal else (1, 0, 1))]]
    if dice.one_in(2 if normal else 6):
        attackable.append("j")
    observes = {*attackable, *(event for event in ordinary if dice.one_in(4))}
    unobservable = set(hidden)
    if not normal:
        fault = dice.pick(
            ("hidden attack", "hidden attack", "hidden attack", "unseen attack", "hidden control")
        )
        if fault == "hidden attack":
            unobservable.add(_WEAPON)
        if fault == "hidden control" or dice.one_in(4):
            uncontrollable.remove("u")
            if dice.one_in(2):
                attackable.append("u")
        observes -= unobservable | ({attackable[-1]} if fault == "unseen attack" else set())
    return _Events(ordinary, hidden, uncontrollable, unobservable, attackable, observes)


def _core(dice: _Dice, shape: Shape, events: _Events, finite: bool) -> Table:
    """A connected plant, with forward transitions only if it is to be finite."""
    states = [f"q{i}" for i in range(dice.size(2, shape.states))]
    labels = events.ordinary + events.hidden
    table: Table = {}
    for i, state in enumerate(states[1:], 1):
        table[
            dice.pick([(q, e) for q in states[max(0, i - 3) : i] for e in labels if (q, e) not in table])
        ] = state
    for _ in range(dice.size(0, len(states))):
        place = dice.pick(range(len(states) - finite))
        table.setdefault(
            (states[place], dice.pick(labels)), dice.pick(states[place + 1 :] if finite else states)
        )
    hidden_moves = [move for move in table if move[1] in events.hidden]
    if hidden_moves and not finite and dice.one_in(2):
        source, event = dice.pick(hidden_moves)
        table.setdefault((table[source, event], events.hidden[-1]), source)
    if hidden_moves and dice.one_in(4):
        source, event = dice.pick(hidden_moves)
        chain = [source, *(f"h{i}" for i in range(dice.size(1, 12))), table[source, event]]
        table.update({(a, event): b for a, b in pairwise(chain)})
    return table


def _paper_form(dice: _Dice, size: int, events: _Events, alphabet: Sequence[str]) -> Table:
    states = [f"x{i}" for i in range(size)]
    return {
        (state, event): state if event in events.unobservable else dice.pick(states)
        for state in states
        for event in dict.fromkeys(alphabet)
        if event in events.uncontrollable or not dice.one_in(3 if state != "x0" else 8)
    }


def _product(supervisor: Table, plant: Table) -> dict[tuple[tuple[str, str], str], tuple[str, str]]:
    pairs, moves = [("x0", "q0")], {}
    for x, q in pairs:
        for (source, event), target in plant.items():
            if source == q and (x, event) in supervisor:
                moves[(x, q), event] = after = supervisor[x, event], target
                if after not in pairs:
                    pairs.append(after)
    return moves


def _arm(
    dice: _Dice,
    events: _Events,
    plant: Table,
    supervisor: Table,
    loop: dict[tuple[tuple[str, str], str], tuple[str, str]],
    normal: bool,
) -> None:
    """Add what the plant does if it is forced: damage, nothing much, or a slide that may end in damage."""
    pairs = list(dict.fromkeys([("x0", "q0"), *loop.values()]))
    slide = ["s0", "s1", "s2"]
    outcomes = (
        (_FINE, _BAD, _FINE, _BAD, "s0", None) if normal else ("s0", _FINE, "s0", "s1", None, None, _FINE)
    )
    for state in dict.fromkeys(q for _, q in pairs):
        for event in events.attackable:
            free = (state, event) not in plant and not any(
                (x, event) in supervisor for x, q in pairs if q == state
            )
            if free and (target := dice.pick(outcomes if state != "q0" else (None, _FINE, None, "s0"))):
                plant[state, event] = target
    # Harmless twins make a problem worth solving: one a hidden event away hides the attack, and one behind
    # another unseen event hides it unless the commands differ.
    unseen = [event for event in events.ordinary if event not in events.observes]
    for (state, event), target in list(plant.items()):
        if target in (_BAD, "s0") and event == _WEAPON:
            ways = [(state, hidden) for hidden in events.hidden] if dice.one_in(4) else []
            if not (ways or dice.one_in(3)):
                ways = [
                    (q, other)
                    for (q, e), to in plant.items()
                    if to == state and e in unseen
                    for other in unseen
                ]
            if ways := [way for way in ways if way not in plant]:
                plant[dice.pick(ways)] = twin = f"{state}t"
                plant[twin, event] = _FINE
    for i, state in enumerate(slide):
        for _ in range(dice.pick((1, 2) if normal else (2, 1, 3))):
            plant[state, dice.pick(events.all)] = dice.pick([_BAD, *slide[i + 1 :], _FINE])


def _trap(dice: _Dice, events: _Events, plant: Table) -> None:
    """Make an attack lead to damage unseen, but also to an ordinary step after which an alarm sounds."""
    if ways := [(q, e) for q, e in plant if e in events.ordinary and plant.get((q, _WEAPON)) in ("s0", "s1")]:
        state, event = dice.pick(ways)
        plant.update({(state, _WEAPON): "t0", ("t0", "u"): _BAD, ("t0", event): "t1", ("t1", _ALARM): _FINE})
        events.ordinary.append(_ALARM)
        events.uncontrollable.add(_ALARM)


def _side_component(dice: _Dice, events: _Events) -> Automaton:
    """Two states that share events with the core, and may block one of them."""
    flip, other = dice.pick(events.all), dice.pick(events.all)
    table = {("p0", other): "p0"} | {("p0", flip): "p1", ("p1", flip): "p0"}
    return _automaton("P", "p0", table)


def _damage(dice: _Dice, events: _Events, plant: Table) -> Damage:
    """Some of the strings that reach the bad state; in the automata, history matters too."""
    forms = {dice.pick(_FORMS) for _ in range(dice.pick((1, 1, 1, 2)))}
    counted = dice.pick(events.ordinary + events.hidden)
    history = {
        (f"{q}/{bit}", event): f"{to}/{bit ^ (event == counted)}"
        for (q, event), to in plant.items()
        for bit in (0, 1)
    }
    bad = [f"{_BAD}/{bit}" for bit in dice.pick(((0,), (1,), (0, 1)))]
    given: dict[str, Any] = {"forbidden": "forbidden" in forms, "uncontrollable_reach": dice.one_in(4)}
    if "strings" in forms:
        given["strings"] = [string for string in _strings_to_damage(plant) if not dice.one_in(4)]
    if "automaton" in forms:
        given["automaton"] = _automaton("H", "q0/0", history, states=bad, marked=bad)
    if "requirement" in forms:
        allowed = {move: to for move, to in history.items() if to not in bad}
        given["requirements"] = _automaton("R", "q0/0", allowed, alphabet=events.all)
    if "states" in forms or not Damage(**given):
        given["states"] = {"G": [_BAD]}
    return Damage(**given)


def _strings_to_damage(plant: Table) -> list[tuple[str, ...]]:
    runs: list[tuple[tuple[str, ...], str]] = [((), "q0")]
    for string, state in runs:
        if len(runs) < 100:
            runs += [((*string, event), to) for (source, event), to in plant.items() if source == state]
    return [string for string, state in runs if state == _BAD][:6]


def _automaton(name: str, initial: str, table: Table, **more: Any) -> Automaton:
    return Automaton(initial, [(*move, to) for move, to in table.items()], name=name, **more)
