"""An attacker and the attacked loop as plain automata, for other tools."""

from __future__ import annotations

from certattack.arena.base import DAMAGE, DETECTED, AnyArena
from certattack.arena.strategy import Pair, Strategy
from certattack.arena.strings import spell
from certattack.errors import ProblemError
from certattack.model.attacker import Attacker, Decision, Observation
from certattack.model.automaton import Automaton
from certattack.model.names import quote
from certattack.model.rules import AnyAttacker
from certattack.runtime.options import spend

_ENDS = {DAMAGE: "damage", DETECTED: "detected"}


def attacker_automaton(attacker: AnyAttacker) -> Automaton:
    """The attacker over its observations, each spelt `event/{command}`.

    An unseen event is `-`, an inserted one has `+` before it, and a command that is not heard is left out.
    Its decisions are the controllable self-loops `force:event`, `disable:event`, `insert:event`,
    `erase:event` and `replace:event>other`. The states that force or forge something are marked.
    """
    if not isinstance(attacker, Attacker):
        raise ProblemError(
            "this attacker has too many states to be written as an automaton",
            "Write it with -o, as conditions.",
        )
    names, events = attacker.states, list(map(_spelling, attacker.observations))
    transitions, marked = [], []
    for state, (name, decision) in enumerate(zip(names, attacker.decisions, strict=True)):
        transitions += [(name, events[seen], names[target]) for seen, target in attacker.moves(state)]
        transitions += [(name, deed, name) for deed in _deeds(decision)]
        if decision.enable or decision.insert or decision.rewrite:
            marked.append(name)
    automaton = Automaton(
        names[attacker.initial],
        transitions,
        name="attacker",
        states=names,
        marked=marked,
        uncontrollable=events,
    )
    if automaton.nondeterminism:
        raise _clash(automaton.nondeterminism[1][1])
    return automaton


def _spelling(seen: Observation) -> str:
    event = "-" if seen.event is None else f"+{seen.event}" if seen.inserted else seen.event
    return f"{event}/{{{','.join(sorted(seen.command))}}}" if seen.heard else event


def _deeds(decision: Decision) -> list[str]:
    sets = {"force": decision.enable, "disable": decision.disable, "insert": decision.insert}
    deeds = [f"{verb}:{event}" for verb, events in sets.items() for event in sorted(events)]
    return deeds + [f"erase:{e}" if told is None else f"replace:{e}>{told}" for e, told in decision.rewrite]


def _clash(word: str) -> ProblemError:
    return ProblemError(
        f"two different things would both be written as the event {quote(word)}",
        "Rename the plant's event that is spelt so.",
    )


def loop_automaton(arena: AnyArena, attacker: AnyAttacker) -> Automaton:
    """V_A/G up to the first damage, over the plant's events and the forgeries as `strings` spells them.

    Its states are named `number:plant state`, except `damage`, which is marked, and `detected`.
    """
    problem, strategy = arena.problem, Strategy(arena, attacker)
    names: dict[Pair, str] = {}
    found: list[Pair] = []

    def name(pair: Pair) -> str:
        if pair[0] < 0:
            return _ENDS[pair[0]]
        if pair not in names:
            place = arena.place(arena.plant(pair[0]))
            names[pair] = f"{len(names)}:{'|'.join(place.names(problem))}"
            found.append(pair)
            spend("attacked loop", len(found))
        return names[pair]

    initial, transitions = name(strategy.start), []
    moves = {move.event: move for move in arena.truthful}
    for pair in found:
        for edge, after in strategy.steps(pair):
            if moves.setdefault(word := spell(problem, edge.move), edge.move) != edge.move:
                raise _clash(word)
            transitions.append((names[pair], word, name(after)))
    real = {word: move for word, move in moves.items() if not move.inserted}
    return Automaton(
        initial,
        transitions,
        name="attacked-loop",
        alphabet=moves,
        marked={target for _, _, target in transitions} & {_ENDS[DAMAGE]},
        uncontrollable=[word for word, move in real.items() if move.event not in problem.controllable],
        unobservable=[word for word, move in real.items() if move.told is None],
    )
