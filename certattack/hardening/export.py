"""A repaired supervisor as a model file."""

from __future__ import annotations

import os
from functools import partial

from certattack.analysis.supervise import MOST_LISTED
from certattack.errors import FormatError, InputError
from certattack.explicit.paper.closed_loop import closed_loop
from certattack.formats import models
from certattack.formats.selection import is_cif
from certattack.formats.text import StrPath
from certattack.hardening.results import Hardening
from certattack.model.automaton import Automaton
from certattack.model.problem import Damage, Problem
from certattack.model.starts import has_one_start
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options
from certattack.supervision import standalone
from certattack.supervision.padding import lenient


def as_automaton(problem: Problem) -> Automaton | None:
    """The supervisor with a state for each estimate of the closed loop; None if that has several starts."""
    if not all(map(has_one_start, problem.plant + problem.supervisor)):
        return None
    estimates = closed_loop(problem.replace(damage=Damage())).estimates
    names = [f"s{i}" for i in range(len(estimates.table))]
    transitions = [
        (name, event, names[target] if target >= 0 else name)
        for name, targets, command in zip(names, estimates.table.tolist(), estimates.commands, strict=True)
        for event, target, allowed in zip(problem.events, targets, command, strict=True)
        if allowed
    ]
    return Automaton(
        names[0],
        transitions,
        name="hardened",
        alphabet=problem.events,
        marked=names,
        uncontrollable=problem.uncontrollable,
        unobservable=problem.unobservable,
        kind="supervisor",
    )


def dump_repair(result: Hardening, path: StrPath, *, options: Options = DEFAULTS) -> str:
    """The text of a model file named `path` that holds the resilient supervisor.

    CIF holds guards, at any size. The other formats hold one automaton, of a small closed loop only.
    """
    return isolation.run(partial(_dump, result, path), options, "Raise --timeout, or write .cif.")


def _dump(result: Hardening, path: StrPath) -> str:
    suffix, problem, supervisor = models.require_format(path), result.problem, result.supervisor
    if problem is None:
        raise InputError("there is no repair, so there is nothing to write", file=os.fspath(path))
    if suffix == ".cif" and result.bound is None:
        return models.dump_automata(_components(problem), path)
    if supervisor is None and result.cost and result.cost.kept_states <= MOST_LISTED:
        supervisor = as_automaton(problem)
    if supervisor is None:
        raise FormatError(
            f"{suffix} lists a supervisor's states from one initial state, and this closed loop has "
            f"several of those, or more than {MOST_LISTED:,} states",
            "Write .cif, which holds guards at any size.",
            file=os.fspath(path),
        )
    return models.dump_automata([supervisor], path)


def _components(problem: Problem) -> list[Automaton]:
    problem = problem.replace(
        supervisor=[
            p if p.kind == "requirement" else p.replace(kind="supervisor") for p in problem.supervisor
        ]
    )
    if all(is_cif([part]) for part in problem.plant):
        return standalone.with_plant(problem)
    # A copy of the plant must not take from the commands what the plant cannot do.
    copied = {part.name for part in problem.plant} - {part.name for part in problem.supervisor}
    parts = standalone.with_copies(problem, ())
    return [lenient(part, problem.controllable) if part.name in copied else part for part in parts]
