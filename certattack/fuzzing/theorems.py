"""What the paper's theorems add on a normal problem. On any other, these oracles say nothing."""

from __future__ import annotations

from itertools import combinations

from certattack.analysis.pairs import find_pairs
from certattack.analysis.synth import synthesise
from certattack.arena.base import SILENT
from certattack.explicit import game
from certattack.fuzzing.literal import Literal
from certattack.fuzzing.oracles import EXPLICIT, Case, Discord, agree, observations
from certattack.hardening.harden import harden
from certattack.model.automaton import Automaton
from certattack.model.problem import Problem

_PAIR_BOUND = 5
_HARDEN_BOUND = 3


def algorithms(case: Case) -> None:
    """The subset construction, the antichain, the game and Z3's search need equally few observations."""
    if not (problem := case.problem).normal:
        return
    fewest, won = observations(case.synthesis), game.pursue(game.hiding(case.engine.arena))
    found = find_pairs(problem, _PAIR_BOUND if fewest is None else fewest, limit=1, options=EXPLICIT).pairs
    agree(
        "the fewest observations of an attack",
        synth=fewest,
        check=observations(case.under(problem)),
        game=sum(edge.label != SILENT for edge in won) if isinstance(won, list) else None,
        pair_search=sum(event in problem.observable for event in found[0].string) if found else None,
    )


def supremal(case: Case) -> None:
    """The synthesised attacker uses just the attack pairs, and no successful one does more."""
    if not (problem := case.problem).normal:
        return
    ours = case.synthesis
    if ours.witness and problem.observes != problem.observable:
        theirs = synthesise(problem.replace(observes=problem.observable), certify=False)
        if not set(ours.attacked_events) <= set(theirs.attacked_events):
            raise Discord("an attacker that sees every observable event forces fewer")
    if (literal := case.literal) is None:
        return
    most = literal.closed_loop | literal.pairs
    agree("the supremal behaviour", synth=literal.behaviour(ours.attacker), literal=most)
    situations, bound = set(map(literal.situation, literal.pairs)), max(map(len, literal.closed_loop))
    found = find_pairs(problem, bound, limit=len(situations) + 1, options=EXPLICIT).pairs
    agree("the attack pairs", z3={literal.situation(pair.events) for pair in found}, literal=situations)
    agree("the number of attack pairs", z3=len(found), literal=len(situations))
    for judged in case.judged:
        if judged.supremal is not None:
            behaviour = literal.behaviour(judged.attacker)
            agree("a mutant is supremal", z3=judged.supremal, literal=behaviour == most)
            agree("a mutant does more than the supremal attacker", literal=behaviour - most, theorem=set())


def repair(case: Case) -> None:
    """A repair keeps the closed loop and is resilient; no supervisor with one state is overlooked."""
    problem = case.problem
    if not (problem.normal and case.synthesis.witness):
        return
    result = harden(problem, max_states=_HARDEN_BOUND, advise=False)
    case.traits.add(f"harden: {result.outcome}")
    if (literal := case.literal) is None:
        return

    def repairs(changed: Problem) -> bool:
        other = Literal(changed, literal.language)
        return other.closed_loop == literal.closed_loop and not other.pairs

    if result.problem:
        agree("the repair is one", harden=True, literal=repairs(result.problem))
    needed = problem.uncontrollable.union(*literal.closed_loop)
    spare = sorted(problem.controllable - needed)
    commands = (needed.union(more) for size in range(len(spare) + 1) for more in combinations(spare, size))
    constant = (
        problem.replace(supervisor=Automaton(0, [(0, e, 0) for e in command])) for command in commands
    )
    agree("one state is enough", harden=result.states == 1, enumeration=any(map(repairs, constant)))
