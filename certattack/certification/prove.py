"""Put a statement to the encodings, and build what may be shown as certified from their answer."""

from __future__ import annotations

import contextlib
import importlib.util
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import certattack_encodings as encodings
from certattack.certification.handover import Data, automaton_data, marking_data, problem_data
from certattack.errors import InputError, LimitError, RefutedError
from certattack.formats.certificate_file import fingerprint
from certattack.formats.text import write_file
from certattack.model.automaton import Automaton
from certattack.model.certificate import Certificate
from certattack.model.problem import Problem
from certattack.runtime.memory import without_collector
from certattack.runtime.options import current, report
from certattack.runtime.parallel import spread
from certattack_encodings import Proof as Proof
from certattack_encodings.listed.arena import Arena
from certattack_encodings.listed.normal.search import attack_pairs
from certattack_encodings.solving import smtlib
from certattack_encodings.solving.deciding import Work
from certattack_encodings.solving.formula import Obligation

if TYPE_CHECKING:
    from certattack_encodings.audit import Auditor

_WORTH_A_PROCESS = 40_000
_NONE: Data = {"listed": {}}
Run = tuple[str, ...]


@dataclass(frozen=True)
class Certified:
    """A certificate that says just what was proved, and its proofs.

    Its evidence has a run only if it was proved to be one.
    """

    certificate: Certificate
    proofs: tuple[Proof, ...]


class Prover:
    """Has statements proved under the current options, and numbers the files that it emits.

    A method raises `RefutedError` if anything fails. Unless it says "no more", it proves validity too.
    """

    def __init__(self) -> None:
        options = current.get()
        self.solver = options.solver
        self._folder = None if options.emit_smt is None else Path(options.emit_smt)
        self._earlier = self._numbered = 0
        self._auditor: tuple[Data, Auditor] | None = None
        if self.solver == "cvc5" and importlib.util.find_spec("cvc5") is None:
            raise InputError(
                "cvc5 is not installed", "Install it with `pip install cvc5`, or use --solver z3."
            )
        if self._folder and os.path.exists(self._folder) and not os.path.isdir(self._folder):
            raise InputError("this is a file", "Give --emit-smt a folder.", file=os.fspath(self._folder))

    def prove_certificate(
        self, problem: Problem, attacker: Data | None, certificate: Certificate, *, no_damage: bool = False
    ) -> Certified:
        """Prove all that a certificate claims and, if asked, that no attack does damage."""
        data = problem_data(problem)
        said = encodings.Statement(
            certificate.verdict, certificate.judgement, certificate.supremal, no_damage
        )
        proved = self._prove(data, said, certificate.evidence, attacker)
        evidence = {
            key: part
            for key, part in certificate.evidence.items()
            if getattr(proved.evidence, key) is not None
        }
        judged = fingerprint(attacker) if said.judgement else None
        claims = said.verdict, said.judgement, said.supremal
        return Certified(
            Certificate(problem.name, fingerprint(data), judged, *claims, evidence), proved.proofs
        )

    def prove_valid(self, problem: Problem, evidence: Data) -> tuple[Proof, ...]:
        """Prove no more than that a problem is valid, from evidence over its components."""
        return self._prove(problem_data(problem), encodings.Valid(), evidence).proofs

    def prove_audit(self, problem: Data, statement: object, cases: object) -> tuple[Proof, ...]:
        """Prove what an audit says. The cases of an earlier call on that problem are not proved again."""
        from certattack_encodings.audit import Auditor  # A small `check` takes less time than this import.

        with self._means() as means:
            if self._auditor is None or self._auditor[0] is not problem:
                self._auditor = problem, Auditor(problem)
            return self._auditor[1].prove(statement, cases, means)

    def damaging_strings(
        self, problem: Problem, factored: Data, attacks: Sequence[str], bound: int, sweeps: int
    ) -> Iterator[list[str]]:
        """What the solver's search over the components' variables finds. None of it is proved."""
        from certattack_encodings.factored.normal.search import damaging_strings

        with solving():
            yield from damaging_strings(problem_data(problem), factored, attacks, bound, sweeps, self.solver)

    def prove_pairs(self, problem: Problem, runs: Sequence[Run], evidence: Data = _NONE) -> tuple[Proof, ...]:
        """Prove that each run is sσ for an attack pair."""
        return self._prove(problem_data(problem), encodings.AttackPairs(tuple(runs)), evidence).proofs

    def prove_repair(
        self, old: Problem, new: Problem, *, shrink: bool, keep: Automaton | None
    ) -> tuple[Proof, ...]:
        """Prove that only the supervisor has changed, and the closed loop no more than it may."""
        statement = encodings.Repair(problem_data(old), shrink, automaton_data(keep) if keep else None)
        return self._prove(problem_data(new, guarded=old.guarded), statement).proofs

    def prove_unavoidable(
        self, problem: Problem, attack: Run, *, shrink: bool, keep: Automaton | None
    ) -> tuple[Proof, ...]:
        """Prove that no repair stops an attack: the supervisor's observation, then the event to force."""
        kept = automaton_data(keep) if keep else None
        statement = encodings.Unavoidable(attack[:-1], attack[-1], shrink, kept)
        return self._prove(problem_data(problem), statement).proofs

    def prove_successor(
        self, old: Problem, new: Problem, evidence: Data, claims: Collection[str], *, marking: bool
    ) -> tuple[Proof, ...]:
        """Prove no more than that the new closed loop lies within the old one, and the `claims`.

        Those are `same`, `nonblocking` and `supremal`. The last is among the nonblocking ones if `marking`.
        """
        data = problem_data(new, guarded=True)
        if data != problem_data(old.replace(supervisor=new.supervisor, synthesise=False), guarded=True):
            raise RefutedError("the problems differ in more than their supervisors")
        marked, said = marking_data(old) if marking else None, dict.fromkeys(claims, True)
        statement = encodings.Successor(data["supervisor"], data["expressions"], marked, **said)
        return self._prove(problem_data(old, guarded=True), statement, evidence).proofs

    def prove_least(self, problem: Problem, *, shrink: bool) -> tuple[Proof, ...]:
        """Prove no more than that no repair has smaller commands than this supervisor."""
        return self._prove(problem_data(problem), encodings.Least(shrink)).proofs

    def prove_blocked(self, problem: Problem, evidence: Data | None) -> tuple[Proof, ...]:
        """Prove no more than that every repair blocks. With no evidence the checker lists states."""
        statement = encodings.Blocked(marking_data(problem))
        return self._prove(problem_data(problem, guarded=True), statement, evidence).proofs

    def attack_pairs(self, problem: Problem, bound: int) -> Iterator[Run]:
        """The attack pairs that the solver's own search finds, those with the fewest observations first."""

        def exhausted(obligation: Obligation) -> None:
            report(f"search: {obligation.name.replace('-', ' ')} observations")
            if self._folder:
                self._write(self._numbered, 0, obligation.name, smtlib.script(obligation, obligation.build()))
            self._numbered += 1

        with solving():
            yield from map(tuple, attack_pairs(Arena(problem_data(problem)), bound, self.solver, exhausted))

    def _prove(
        self,
        problem: Data,
        statement: encodings.AnyStatement,
        evidence: object = _NONE,
        attacker: Data | None = None,
    ) -> encodings.Proved:
        with self._means() as means:
            return encodings.prove(problem, statement, evidence, attacker, means)

    @contextlib.contextmanager
    def _means(self) -> Iterator[encodings.Means]:
        report("proof: deriving the closed loop independently")
        with solving(), without_collector(), contextlib.ExitStack() as workers:

            def over_cores(work: Work, weights: Sequence[int]) -> Iterator[bytes | str]:
                self._earlier, self._numbered = self._numbered, self._numbered + len(weights)
                large = sum(weights) > _WORTH_A_PROCESS
                answers = spread(work, range(len(weights)), parallel=large)
                for done, answer in enumerate(workers.enter_context(contextlib.closing(answers)), 1):
                    report(f"proof: {done:,} of {len(weights):,} obligations")
                    yield answer

            def emit(number: int, name: str, script: str) -> None:
                self._write(self._earlier, number, name, script)

            yield encodings.Means(self.solver, over_cores, emit if self._folder else None)

    def _write(self, earlier: int, number: int, name: str, script: str) -> None:
        assert self._folder is not None
        with contextlib.suppress(OSError):  # Writing the file reports it.
            self._folder.mkdir(parents=True, exist_ok=True)
        write_file(self._folder / f"{earlier + number + 1:04}-{name}.smt2", script)


@contextlib.contextmanager
def solving() -> Iterator[None]:
    """Turn the encodings' exceptions into certattack's."""
    try:
        yield
    except encodings.Rejected as error:
        raise RefutedError(str(error)) from None
    except encodings.Undecided as error:
        raise LimitError(f"{error}, so nothing is certified") from None
