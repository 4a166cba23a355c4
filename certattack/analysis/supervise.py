"""`supervise`: synthesise a supervisor from a specification, have it proved, and write it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from certattack.analysis.supervision import Supervision
from certattack.certification.prove import Proof, Prover
from certattack.errors import FormatError, InputError, ProblemError, RefutedError, warn
from certattack.formats import models
from certattack.formats.contents import info, tables_of
from certattack.formats.selection import is_cif
from certattack.formats.text import StrPath, in_file, write_file
from certattack.model.automaton import Automaton
from certattack.model.guarded import GuardedAutomaton, as_guarded
from certattack.model.names import show_list
from certattack.model.problem import Damage, Problem
from certattack.model.rewriting import Namer, needing
from certattack.model.starts import has_one_start, started
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options
from certattack.supervision import standalone
from certattack.supervision.empty import EmptySupervisorError
from certattack.supervision.layers import MOST_NODES, Layered, TooLarge
from certattack.supervision.model import problem_of
from certattack.supervision.supervisor import Supervisor
from certattack.symbolic.engine import Symbolic
from certattack.symbolic.evidence import Predicates
from certattack.symbolic.loop import Loop

MOST_LISTED = 50_000
"""The largest closed loop whose supervisor is written state by state."""
_MOST_LAYERED = 100_000
"""The largest for which layers are tried. They take the whole synthesis again."""


def supervised(problem: Problem) -> Problem:
    """The problem with the synthesised supervisor in place of its specification, if it has `synthesise`.

    Raises:
        EmptySupervisorError: No supervisor meets the specification.
    """
    return _installed(Supervisor(problem)) if problem.synthesise else problem


def _installed(supervisor: Supervisor) -> Problem:
    problem, (*followed, guards) = supervisor.specified, supervisor.components()
    # Under the name of one of the plant's components, the guards would be read in its place.
    named = guards.replace(name=Namer([*problem.plant, *followed])(guards.name))
    kind = "normal" if problem.unobservable else "controllable"
    kind += " and nonblocking" if problem.nonblocking else ""
    trusted = (*problem.trusted, f"that the synthesised supervisor is the supremal {kind} one")
    return problem.replace(supervisor=[*followed, named], synthesise=False, nonblocking=True, trusted=trusted)


def supervise(
    model_or_problem: Problem | StrPath, *, certify: bool = True, options: Options = DEFAULTS
) -> Supervision:
    """Synthesise the supremal controllable and nonblocking supervisor; with hidden events, the normal one.

    Args:
        model_or_problem: A model file with plants and requirements, or a problem, whose supervisor is
            taken as the specification.
        certify: Whether the solver proves the closed loop safe and controllable.
        options: Limits, and the solver.

    Raises:
        InputError: The model is not valid.
        LimitError: There is no answer within the limits.
        RefutedError: The solver refuted the result.
    """
    return isolation.run(partial(_supervise, model_or_problem, certify), options, "Raise --timeout.")


def _supervise(source: Problem | StrPath, certify: bool) -> Supervision:
    problem = None
    try:
        problem, given = _specification(source)
        supervisor = Supervisor(problem)
    except EmptySupervisorError as why:
        name = problem.name if problem else Path(str(source)).stem
        return Supervision(name, 0, specification=problem, empty=why.with_traceback(None))
    result, restricted = _installed(supervisor), tuple(supervisor.restricted())
    proofs = (*_prove(problem, supervisor, result), *_prove_best(supervisor, result)) if certify else ()
    unknown = tuple(sorted(supervisor.unknown))
    joined = [part for part in result.plant[given:] if isinstance(part, GuardedAutomaton)]
    return Supervision(
        problem.name,
        supervisor.states,
        restricted,
        problem=result,
        specification=problem,
        unknown=unknown,
        proofs=proofs,
        joined=tuple(part.name for part in joined),
    )


def _specification(source: Problem | StrPath) -> tuple[Problem, int]:
    """The problem of synthesis, and how many of its plant's components the source gives as such."""
    if isinstance(source, Problem):
        return source if source.synthesise else source.replace(synthesise=True), len(source.plant)
    if (contents := info(source)).problem:
        return _specification(contents.problem)
    with in_file(source):
        parts = contents.components
        plant = models.of_kind(parts, "plant") if any(p.kind in ("plant", None) for p in parts) else []
        wanted = models.of_kind(parts, "supervisor", synthesise=True, plant=plant)
        taken = set(map(id, plant))
        table = [part for part in wanted if id(part) not in taken]
        return problem_of(plant, table, Path(source).stem, os.fspath(source)), len(plant)


def _prove(given: Problem, supervisor: Supervisor, result: Problem) -> tuple[Proof, ...]:
    """A valid problem's supervisor blocks no uncontrollable event and keeps its state invariants.

    So it keeps the requirements that are among its components. Unless all are, they go to the solver
    as damage. The result's own components decide that, and not what the synthesis says of them.
    """
    required = supervisor.specified.supervisor
    loop = Problem(
        plant=result.plant,
        supervisor=result.supervisor,
        damage=Damage(),
        controllable=result.controllable,
        observable=result.observable,
    )
    whole = _includes(result, required)
    if whole and supervisor.intricate:
        # Such guards are slow to put on diagrams again, and the invariant needs only the slots' names.
        guards = as_guarded(result.supervisor[-1])
        stand_in = needing(guards.name, {}).replace(initially=guards.initially)
        bare = Loop(started(loop.replace(supervisor=[*required, stand_in])))
        bare.search.learn(bare.space.holds(supervisor.safety(), bare.system.supervisor[0].scope))
        return Prover().prove_valid(started(loop), {"factored": Predicates(bare, None).data})
    if not whole:
        loop = loop.replace(damage=Damage(requirements=required))
    elif result.damage and not given.supervisor:
        loop = loop.replace(damage=result.damage)
    try:
        loop = started(loop)
        return Prover().prove_valid(loop, {"factored": Symbolic(loop).predicates().data})
    except ProblemError as error:
        raise RefutedError(f"the synthesised supervisor is not valid: {error.cause}") from None


def _prove_best(supervisor: Supervisor, result: Problem) -> tuple[Proof, ...]:
    """That the supervisor is supremal and nonblocking, as far as a few layers show it."""
    product, specified = supervisor.product, supervisor.specified
    if (
        specified.unobservable
        or supervisor.states > _MOST_LAYERED
        or not all(map(has_one_start, specified.automata))
    ):
        return ()
    marked, claims = product.marked if specified.nonblocking else None, []
    loop = Loop(product.system.problem, product.system, product.space)
    layered = Layered(product.space, Predicates(loop, None), product.possible, MOST_NODES // 4)
    with contextlib.suppress(TooLarge):
        layered.keep(supervisor.reachable)
        layered.lost(product.moves, product.unstoppable, product.unsafe, marked)
        claims.append("supremal")
        if marked is not None:
            steps = (move.only(move.afterwards(supervisor.good)) for move in product.moves.values())
            layered.alive(steps, supervisor.reachable, marked)
            claims.append("nonblocking")
    if not claims:
        return ()
    old = Problem(
        plant=specified.plant,
        supervisor=specified.supervisor,
        damage=Damage(),
        controllable=specified.controllable,
        observable=specified.observable,
        synthesise=True,
        nonblocking=specified.nonblocking,
    )
    new = old.replace(supervisor=result.supervisor, synthesise=False)
    return Prover().prove_successor(old, new, layered.data, claims, marking=specified.nonblocking)


def _includes(result: Problem, required: Sequence[Automaton]) -> bool:
    """Whether the supervisor has all these components, and no other that hides a name which they may read."""
    wanted, present = set(map(as_guarded, required)), set(map(as_guarded, result.supervisor))
    added, readable = Namer(present - wanted).taken, Namer([*result.plant, *required]).taken
    return wanted <= present and added.isdisjoint(readable)


def dump_supervisor(result: Supervision, path: StrPath, *, options: Options = DEFAULTS) -> str:
    """The text of a model file named `path` that, as a problem's supervisor, gives the same commands.

    CIF holds guards, at any size. The other formats hold one automaton, of a small closed loop only.
    """
    return isolation.run(partial(_dump, result, path), options, "Raise --timeout, or write .cif.")


def _dump(result: Supervision, path: StrPath) -> str:
    suffix, problem = models.require_format(path), result.problem
    if problem is None or result.specification is None:
        raise InputError("the supervisor is empty, so there is nothing to write", file=os.fspath(path))
    if result.joined:
        warn(
            f"the specification shares variables with the plant, so {show_list(result.joined, 8)} joined the "
            "plant, and with the plant alone this supervisor gives another closed loop. Name a written "
            ".wmod or .cif under [plant] too: those hold both."
        )
    if suffix == ".cif":
        # A copy of a component could not tell in which of several states the plant has started.
        copies_do = not result.joined and all(map(has_one_start, problem.plant))
        whole = not copies_do or all(is_cif([part]) for part in problem.plant)
        parts = standalone.with_plant(problem) if whole else standalone.with_copies(problem, result.unknown)
        return models.dump_automata(parts, path)
    if result.states > MOST_LISTED:
        raise FormatError(
            f"{suffix} lists a supervisor's states, and this closed loop has {result.states:,}, "
            f"past the limit of {MOST_LISTED:,}",
            "Write .cif, which holds guards at any size.",
            file=os.fspath(path),
        )
    plant = tables_of(problem)["plant"] if result.joined and suffix == ".wmod" else []
    listed = Supervisor(result.specification).automaton()
    return models.dump_automata([*plant, listed.replace(name=Namer(plant)(listed.name))], path)


def save_supervisor(result: Supervision, path: StrPath, *, options: Options = DEFAULTS) -> None:
    """Write that file atomically."""
    write_file(path, dump_supervisor(result, path, options=options))
