"""An attacker and the attacked loop as plain automata, for other tools."""

from __future__ import annotations

from functools import partial

from certattack.analysis.inputs import AttackerSource, ProblemSource, as_attacker, as_problem
from certattack.explicit.normal.runs import IDLE, Strategy
from certattack.explicit.paper.product import BOTTOM, TOP, generalised_product
from certattack.model.attacker import Attacker, Observation
from certattack.model.automaton import Automaton
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options, spend

_ENDS = {TOP: "damage", BOTTOM: "detected"}


def attacker_automaton(attacker: Attacker) -> Automaton:
    """The attacker over its observations, each spelt `event/{command}`, with `-` for an unseen event.

    Its decisions are self-loops `force:event` and `disable:event`, which are the controllable events.
    The states that force something are marked.
    """
    names, events = attacker.states, list(map(_spelling, attacker.observations))
    transitions = []
    for state, (name, decision) in enumerate(zip(names, attacker.decisions, strict=True)):
        transitions += [(name, events[seen], names[target]) for seen, target in attacker.moves(state)]
        transitions += [(name, f"force:{event}", name) for event in sorted(decision.enable)]
        transitions += [(name, f"disable:{event}", name) for event in sorted(decision.disable)]
    return Automaton(
        names[attacker.initial],
        transitions,
        name="attacker",
        states=names,
        marked=[name for name, decision in zip(names, attacker.decisions, strict=True) if decision.enable],
        uncontrollable=events,
    )


def _spelling(observation: Observation) -> str:
    event = "-" if observation.event is None else observation.event
    return f"{event}/{{{','.join(sorted(observation.command))}}}"


def attacked_loop(
    problem: ProblemSource, attacker: AttackerSource, *, options: Options = DEFAULTS
) -> Automaton:
    """V_A/G over the plant's events, up to the first damage.

    Its states are named `number:plant state`, except `damage`, which is marked, and `detected`.
    """
    return isolation.run(partial(_attacked_loop, problem, attacker), options)


def _attacked_loop(source: ProblemSource, given: AttackerSource) -> Automaton:
    problem = as_problem(source)
    product = generalised_product(problem)
    strategy = Strategy(product, as_attacker(given, problem))
    names: dict[tuple[int, int], str] = {}
    found: list[tuple[int, int]] = []

    def name(node: tuple[int, int]) -> str:
        if node not in names:
            names[node] = f"{len(names)}:{'|'.join(product.parts(node[1])[0])}"
            found.append(node)
            spend("attacked loop", len(found))
        return names[node]

    initial = name((strategy.attacker.initial, 0))
    transitions = []
    for owner, state in found:
        after = strategy.moves(owner)
        for move in product.moves[state]:
            if strategy.passes(owner, move):
                target = _ENDS.get(move.target) or name((after.get(move.label, IDLE), move.target))
                transitions.append((names[owner, state], problem.events[move.event], target))
    return Automaton(
        initial,
        transitions,
        name="attacked-loop",
        alphabet=problem.events,
        marked={target for _, _, target in transitions} & {_ENDS[TOP]},
        uncontrollable=problem.uncontrollable,
        unobservable=problem.unobservable,
    )
