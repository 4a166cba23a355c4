"""`harden`: a resilient supervisor for the same plant, certified."""

from __future__ import annotations

import contextlib
from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np

from certattack.analysis.check import decide
from certattack.analysis.choose import listing
from certattack.analysis.inputs import ProblemSource, as_given, as_problem, with_supervisor
from certattack.analysis.results import Witness
from certattack.analysis.slips import AFTER_HALT, saved_by_halt
from certattack.certification.prove import Prover, solving
from certattack.errors import InputError, LimitError, ProblemError, RefutedError, warn
from certattack.explicit.loop.compose import compose, tabulate
from certattack.explicit.normal.runs import named
from certattack.explicit.paper.product import Product, generalised_product
from certattack.formats.models import read_automata
from certattack.formats.problem_file import dump_problem, parse_problem
from certattack.formats.text import StrPath, in_file
from certattack.hardening import search
from certattack.hardening.advice import advice
from certattack.hardening.candidate import Candidate, unavoidable_attack
from certattack.hardening.differences import command_changes, losses
from certattack.hardening.loop import observed_loop
from certattack.hardening.results import Cost, Hardening
from certattack.model.automaton import Automaton
from certattack.model.guarded import has_guards
from certattack.model.names import show_string
from certattack.model.problem import Problem
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options, current

_ALL_DISABLED = "disables every controllable event, so the plant does nothing but what cannot be stopped"


def harden(
    problem: ProblemSource,
    *,
    max_states: int | None = None,
    restrict: bool = False,
    keep: Automaton | StrPath | None = None,
    advise: bool = True,
    options: Options = DEFAULTS,
) -> Hardening:
    """Find a resilient supervisor with the same closed loop or, with `restrict`, a part of it.

    A normal problem that can be listed gets a search for the fewest states. If `options.timeout` runs out,
    that returns the best certified repair so far, with `smallest` False. Any other problem gets a synthesis,
    to which `max_states` and `keep` do not apply.

    Args:
        problem: A problem or the path of its file.
        max_states: The most states that the supervisor may have. By default the search goes up to two
            more than it has now, and at least six, and a cheap repair of any size is accepted.
        restrict: Let the closed loop shrink, keeping as much of it as can be found.
        keep: With `restrict`, an automaton or its file: the closed loop's strings in its language stay.
        advise: If there is no repair, find what to protect or to hide.
        options: Limits, solver and progress.

    Raises:
        InputError: The problem is not valid.
        LimitError: Neither a repair nor its absence was established within the limits.
    """
    if keep is not None and not restrict:
        raise InputError(
            "a language to keep makes sense only if the closed loop may shrink", "Add --restrict."
        )
    if max_states is not None and max_states < 1:
        raise InputError("a supervisor has at least one state")
    work = partial(_harden, problem, max_states, restrict, keep, advise)
    return isolation.run(work, options, "Raise --timeout, or lower --max-states.")


def _harden(
    source: ProblemSource, most: int | None, restrict: bool, keep: Automaton | StrPath | None, advise: bool
) -> Hardening:
    given = as_given(source)
    supervised = with_supervisor(given)
    problem = as_problem(supervised)
    if (product := _listed(problem)) is None:
        if keep is not None:
            problem.require_normal("--keep")
            raise InputError("--keep is for a closed loop that can be listed", "Leave it out.")
        if most is not None:
            warn("--max-states has no effect on a repair that is synthesised")
        from certattack.hardening.synthesis import Synthesis  # A search takes less time than its library.

        synthesis = Synthesis(supervised, Prover(), restrict=restrict, nonblocking=given.nonblocking)
        if (result := synthesis.run()).problem is None and restrict and advise:
            isolation.publish(result)
            with contextlib.suppress(LimitError):  # The outcome stands without the advice.
                result = replace(result, protect=synthesis.protection())
        return _with_halt(result)
    repair = _Repair(product, most, restrict, None if keep is None else _language(keep, problem))
    with solving():
        result = replace(repair.run(), restrict=restrict)
    if result.problem is None and advise:
        isolation.publish(result)
        for fuller in advice(problem, repair.prover):
            isolation.publish(result := replace(result, advice=fuller))
    return _with_halt(result)


def _with_halt(result: Hardening) -> Hardening:
    """The result, which says so if no attack does damage only because a halt stops the attacker."""
    if result.problem is None or all(proof.name != "no-damage" for proof in result.proofs):
        return result
    isolation.publish(result)
    if not saved_by_halt(as_problem(result.problem)):
        return result
    return replace(result, saved_by_halt=True, unproved=(*result.unproved, AFTER_HALT))


def _listed(problem: Problem) -> Product | None:
    """What the bounded search works on, if the problem is one for it."""
    if problem.normal and current.get().engine != "symbolic":
        with contextlib.suppress(LimitError):
            return listing(problem).product
    return None


def _language(source: Automaton | StrPath, problem: Problem) -> Automaton:
    automata = (source,) if isinstance(source, Automaton) else read_automata(source)
    with in_file(automata[0].source or "the language to keep"):
        if len(automata) > 1:
            raise InputError("the file holds several automata", "Extract one with `convert --select`.")
        if has_guards(automata[0]):
            raise InputError("the automaton to keep has guards or variables", "Give a plain automaton.")
        if automata[0].nondeterminism:
            raise ProblemError(f"the automaton to keep is not deterministic: {automata[0].nondeterminism[0]}")
        problem.require_events(automata[0].events, "the automaton to keep")
    return automata[0]


class _Repair:
    def __init__(self, product: Product, most: int | None, restrict: bool, keep: Automaton | None) -> None:
        self.problem, self.most, self.restrict, self.keep = product.problem, most, restrict, keep
        self.prover, self.product = Prover(), product
        self.owned = observed_loop(self.product, by_owner=True, shrinks=restrict, keep=keep)
        self.loop = observed_loop(self.product, by_owner=False, shrinks=restrict, keep=keep)
        self.bound = most or max(6, len(self.owned.commands) + 2)
        self.best: Hardening | None = None
        self.merit: tuple[int, ...] = ()
        self.notes: dict[str, None] = {}

    def run(self) -> Hardening:
        problem, before = self.problem, decide(self.problem, prover=self.prover)
        self._warn_of_unkeepable()
        if before.verdict == "resilient":
            return Hardening(
                problem,
                "already-resilient",
                self.bound,
                problem,
                Candidate.present(self.owned).automaton(problem),
                proofs=before.proofs,
                cost=self._cost(None),
                optimal="supremal",
            )
        if attack := unavoidable_attack(self.loop):
            events = tuple(named(problem, [*attack.seen, attack.event]))
            proofs = self.prover.prove_unavoidable(problem, events, shrink=self.restrict, keep=self.keep)
            return Hardening(problem, "impossible", self.bound, unavoidable=Witness.of(events), proofs=proofs)
        settled = self._restrict() if self.restrict else self._preserve()
        if self.best:
            return replace(self.best, smallest=settled)
        if not settled:
            raise LimitError(
                "the closed loop is too large for a search among supervisors "
                f"with up to {self.bound} states, "
                "and no cheap repair was found.\nLower --max-states, or protect the attacked actuators."
            )
        return Hardening(problem, "none-within-bound", self.bound, notes=tuple(self.notes))

    def _preserve(self) -> bool:
        for candidate in search.padded(self.owned, self.loop):
            self._offer(candidate)
        return self._shrink(self.problem)

    def _restrict(self) -> bool:
        tried = self._offer_all(search.restricted(self.owned, self.loop, self.bound))
        return self._shrink(self.best.problem) if self.best and self.best.problem else tried

    def _shrink(self, problem: Problem) -> bool:
        """Look for fewer states with the closed loop of `problem`; return whether none can do."""
        loop = observed_loop(generalised_product(problem), by_owner=False) if self.restrict else self.loop
        most = self.best.states - 1 if self.best and self.best.states else self.bound
        return self._offer_all(search.smaller(loop, most))

    def _offer_all(self, candidates: Generator[Candidate, None, bool]) -> bool:
        while True:
            try:
                self._offer(next(candidates))
            except StopIteration as end:
                return bool(end.value)

    def _offer(self, candidate: Candidate) -> None:
        """Certify a candidate and make it the answer, if it is admissible and better than the last."""
        problem = self.problem
        lost, kept = losses(self.product, candidate) if self.restrict else ([], set())
        idle = bool(lost) and not any(problem.events[event] in problem.controllable for _, event in kept)
        if idle and self.keep is None:
            self.notes[f"A resilient supervisor was found, but it {_ALL_DISABLED}."] = None
            return
        if self.most is not None and len(candidate) > self.most:
            self.notes[
                f"A candidate with {len(candidate)} states was found: "
                "raise --max-states to have it certified."
            ] = None
            return
        supervisor = candidate.automaton(problem)
        changes = command_changes(problem, self.owned, candidate, supervisor.states)
        edits = sum(len(change.added + change.removed) for change in changes)
        if (merit := (len(kept), -len(lost), -len(candidate), -edits)) <= self.merit:
            return
        self.merit = merit
        hardened = problem.replace(supervisor=supervisor, name=f"{problem.name}-hardened", source=None)
        try:
            written = parse_problem(dump_problem(hardened))  # What is certified is the file as it will be.
            after = decide(written, prover=self.prover)
        except ProblemError as error:
            raise RefutedError(f"the repaired problem is not valid: {error.cause}") from None
        if after.witness:
            raise RefutedError(f"the repaired supervisor is attackable. Counterexample: {after.witness}")
        proofs = self.prover.prove_repair(problem, written, shrink=bool(lost), keep=self.keep)
        self.best = Hardening(
            problem,
            "hardened",
            max(self.bound, len(candidate)),
            hardened,
            supervisor,
            changes=changes,
            lost=tuple(tuple(named(problem, string)) for string in lost),
            kept=(len(kept), len(self.product.edges.source)) if self.restrict else None,
            notes=(f"The new supervisor {_ALL_DISABLED}.",) if idle else (),
            proofs=proofs + tuple(proof for proof in after.proofs if proof.name != "valid"),
            restrict=self.restrict,
            cost=self._cost(kept if lost else None, useless=idle),
            optimal=None if lost else "supremal",
        )
        isolation.publish(self.best)

    def _cost(self, kept: set[tuple[int, int]] | None, *, useless: bool = False) -> Cost:
        """The cost if only these pairs of a state and an event stay, or for None all."""
        table = self.product.graph.table
        if kept is None:
            return Cost(len(table), len(table))
        gone = set(np.flatnonzero((table >= 0).any(axis=0)).tolist()) - {event for _, event in kept}
        states = {0, *(int(table[pair]) for pair in kept)}
        return Cost(len(states), len(table), tuple(named(self.problem, sorted(gone))), useless)

    def _warn_of_unkeepable(self) -> None:
        if self.keep is None:
            return
        problem, graph = self.problem, self.product.graph
        kept = tabulate(self.keep, problem.alphabet_of(self.keep, sole=True), problem.events).table
        joint = compose([graph.table, kept], "kept loop")
        possible = self.product.damage.possible(graph.rows[joint.rows[:, 0]])
        states, events = np.nonzero(possible & (kept[joint.rows[:, 1]] >= 0) & (joint.table < 0))
        if len(states):
            string = show_string(named(problem, [*joint.string_to(int(states[0])), int(events[0])]))
            warn(f"only what the closed loop has now can be kept, and it lacks: {string}")
