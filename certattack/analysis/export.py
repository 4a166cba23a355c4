"""The attacked loop as a plain automaton, for other tools."""

from __future__ import annotations

from functools import partial

from certattack.analysis.choose import listing
from certattack.analysis.inputs import AttackerSource, ProblemSource, as_attacker, as_problem
from certattack.arena.export import loop_automaton
from certattack.model.automaton import Automaton
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options


def attacked_loop(
    problem: ProblemSource, attacker: AttackerSource, *, options: Options = DEFAULTS
) -> Automaton:
    """V_A/G up to the first damage, over the plant's events and the forgeries `+e`, `-e` and `e>f`.

    Its states are named `number:plant state`, except `damage`, which is marked, and `detected`.
    """
    return isolation.run(partial(_attacked_loop, problem, attacker), options)


def _attacked_loop(source: ProblemSource, given: AttackerSource) -> Automaton:
    problem = as_problem(source)
    attacker = as_attacker(given, problem)
    return loop_automaton(listing(problem).arena, attacker)
