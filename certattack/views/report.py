"""`report`: one self-contained page that can be handed to whoever decides."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from certattack.analysis.audit import audit
from certattack.analysis.audit_results import Audit
from certattack.analysis.certify import certify
from certattack.analysis.check import decided, with_each
from certattack.analysis.choose import choose
from certattack.analysis.inputs import AttackerSource, ProblemSource, as_given, as_problem
from certattack.analysis.results import Certification, Check
from certattack.analysis.slips import without_slips
from certattack.certification.prove import Prover
from certattack.errors import LimitError, ProblemError, noting_warnings
from certattack.formats.text import StrPath, write_file
from certattack.hardening.harden import harden
from certattack.hardening.results import Hardening
from certattack.model.hazards import DAMAGE
from certattack.model.problem import Problem
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options, current, giving_up_after
from certattack.views.audit_page import audit_page
from certattack.views.markup import element
from certattack.views.verdict_page import judgement_page, settled, verdict_pages

_LEAST_PATIENCE = 60
"""With no timeout, what follows the answer gets as long as that took, and at least these seconds."""


@dataclass(frozen=True)
class Report:
    """A page that works offline, and the certified result that it shows.

    It is not `complete` if a limit came before every actuator or cut set had its answer.
    """

    result: Check | Audit | Certification
    html: str = field(repr=False)
    complete: bool = True

    @property
    def outcome(self) -> str:
        """The verdict, or the judgement of an attacker."""
        result = self.result
        return result.judgement if isinstance(result, Certification) else result.verdict or "no answer"

    def save(self, path: StrPath) -> None:
        """Write the page atomically."""
        write_file(path, self.html)

    def _repr_html_(self) -> str:
        return element(
            "iframe", srcdoc=self.html, style="width:100%;height:44em;border:0", title="report"
        ).text


def report(
    problem: ProblemSource, *, attacker: AttackerSource | None = None, options: Options = DEFAULTS
) -> Report:
    """The audit of a problem with hazards or assets; of any other, the verdict and its actuators.

    With an `attacker` it is the judgement of that one.
    """
    if attacker is not None:
        return isolation.run(partial(_of_attacker, problem, attacker), options, "Raise --timeout.")
    started = time.monotonic()
    found = isolation.run(partial(_report, problem), options, "Raise --timeout.")
    if isinstance(found, Report):
        return found
    deadline = started + options.timeout if options.timeout else time.monotonic() + _patience(started)
    repairs = _repairs(found, options, deadline) if found.protect else []
    return Report(found, audit_page(found, repairs), complete=not found.stopped)


def _repairs(found: Audit, options: Options, deadline: float) -> list[Hardening]:
    """What `harden` says in the time that is left; and again with the assets protected that it asks for."""
    problem, repairs = found.problem, list[Hardening]()
    with suppress(LimitError, ProblemError):
        while len(repairs) < 2 and (left := deadline - time.monotonic()) > 0:
            limited = replace(options, timeout=left)
            repairs.append(repair := harden(problem, restrict=True, advise=not repairs, options=limited))
            if not repair.protect or found.cost_of(repair.protect) >= (found.cost or 0):
                break
            problem = problem.compromising(problem.exposed.keys() - set(repair.protect))
    return repairs


def _report(source: ProblemSource) -> Report | Audit:
    with noting_warnings() as warnings:
        problem = as_given(source)
    if problem.assets or list(problem.hazards) != [DAMAGE]:
        result = audit(problem, options=current.get())
        return replace(result, warnings=tuple(dict.fromkeys([*warnings, *result.warnings])))
    return _of_verdict(problem, warnings)


def _of_attacker(problem: ProblemSource, attacker: AttackerSource) -> Report:
    with noting_warnings() as warnings:
        result = certify(problem, attacker, options=current.get())
    return Report(result, judgement_page(result, warnings))


def _patience(started: float) -> float:
    return max(_LEAST_PATIENCE, time.monotonic() - started)


def _of_verdict(problem: Problem, warnings: list[str]) -> Report:
    started, prover = time.monotonic(), Prover()
    with noting_warnings() as more:
        engine, result = decided(choose(as_problem(problem)), prover)
        result = without_slips(result, engine)
    write, fuller = verdict_pages(result, warnings + more), result
    with suppress(LimitError), giving_up_after(current.get().timeout or _patience(started)):
        for fuller in with_each(engine, result, prover):
            if current.get().timeout or current.get().max_memory:
                isolation.publish(Report(fuller, write(fuller), settled(fuller)))
    return Report(fuller, write(fuller), settled(fuller))
