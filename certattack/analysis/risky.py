"""The operations on a problem with the goal `risky`, on decision diagrams."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

from certattack.analysis.evidence import certificate_for
from certattack.analysis.inputs import AttackerSource, as_attacker
from certattack.analysis.results import Certification, Check, Replay, Sizes, Witness
from certattack.analysis.risky_arena import DiagramArena, trace
from certattack.analysis.saved import CertificateSource, attacker_in, saved_or_fresh
from certattack.certification.handover import Data, attacker_data
from certattack.certification.prove import Proof, Prover
from certattack.explicit.arena import DETECTED, Edge, Move
from certattack.explicit.attackers import follower
from certattack.explicit.strings import fit, read_word
from certattack.model.attacker import IDLE_ATTACKER, Attacker
from certattack.model.certificate import Certificate
from certattack.model.names import Names, as_names, parse_string
from certattack.model.problem import Problem
from certattack.model.trace import Trace
from certattack.runtime.options import report
from certattack.symbolic.evidence import Predicates
from certattack.symbolic.parted import REAL, Pair, Parted, Runs, parts
from certattack.symbolic.space import Set, meets
from certattack.symbolic.validate import require_valid


class Unsettled(Exception):
    """The attacker does no damage, and the shadow in lockstep cannot tell whether it is ever detected."""


class Risky:
    """A valid problem with the goal `risky`, with its diagrams; they have room for one attacker to judge."""

    def __init__(self, problem: Problem, attacker: Attacker | None = None) -> None:
        self.parted = Parted(problem, attacker)
        self.problem, self.loop = problem, self.parted.loop
        self._determined = require_valid(self.loop)
        self._arena = DiagramArena(self.parted)

    def checks(self, prover: Prover | None) -> Iterator[Check]:
        """The verdict, and then one for each attackable event alone."""
        yield (result := self.result(self._verdict(), prover))
        for event in sorted(self.problem.attackable):
            if len(self.problem.attackable) == 1:
                yield result
            else:
                alone = self._alone(event)
                yield alone.result(alone._verdict(), prover)

    def _alone(self, event: str) -> Risky:
        narrowed = copy(self)
        narrowed.parted = copy(self.parted)
        narrowed.problem = narrowed.parted.problem = self.problem.replace(attackable=[event])
        narrowed._arena = DiagramArena(narrowed.parted)
        return narrowed

    def _verdict(self) -> Certificate:
        report("search: for damage")
        pairs, safe = self._forced_damage(), list[Set]()
        if pairs is None and parts(self.problem):
            runs = Runs(self.parted, None, lockstep=False)
            pairs, safe = runs.to_damage(), runs.search.lemmas
        if pairs is None:
            return certificate_for(self.problem, self._evidence(safe=safe), verdict="resilient")
        run = self._arena.follow(pairs)
        evidence = self._evidence(run) | {"attacker": attacker_data(follower(self._arena, run))}
        return certificate_for(self.problem, evidence, verdict="attackable")

    def _forced_damage(self) -> list[Pair] | None:
        """A string of the closed loop, and one forced event that does damage."""
        loop = self.loop
        ends = {event: loop.damaging(event) for event in sorted(self.problem.attackable)}
        ends = {event: states for event, states in ends.items() if not loop.search.excludes(states)}
        if (string := loop.string_to(loop.space.any(ends.values()))) is None:
            return None
        _, state = loop.observations(string)
        last = next(event for event, states in ends.items() if meets(state, states))
        return [(event, event) for event in (*(move.event for move in string), last)]

    def _evidence(self, run: Sequence[Edge] = (), **lemmas: Sequence[Set]) -> Data:
        predicates, own = Predicates(self.loop, self._determined), dict[str, Any]()
        if any(lemmas.values()) or (lemmas and parts(self.problem)):
            own["apart"] = sorted(slot.name for slot in self.parted.apart)
        if run:
            own["run"] = list(map(list, self._arena.shadowed(run)))
            lemmas["estimates"] = self._arena.estimates(run) if run[-1].target == DETECTED else []
        own |= {key: list(map(predicates.ref, sets)) for key, sets in lemmas.items() if sets}
        for test in predicates.data["tests"]:
            if test[1].startswith(REAL):
                test[:2] = True, test[1].removeprefix(REAL)
        return {"factored": predicates.data, "wider": own}

    def result(self, certificate: Certificate, prover: Prover | None) -> Check:
        """The verdict of a certificate; with a prover, of the one that it gives back."""
        problem, proofs, resilient = self.problem, tuple[Proof, ...](), certificate.verdict == "resilient"
        if prover:
            proved = prover.prove_certificate(problem, None, certificate, no_damage=resilient)
            certificate, proofs = proved.certificate, proved.proofs
        assert certificate.verdict is not None
        # A proof with no attacker in its evidence is about the one that does nothing, so it fails.
        attacker = IDLE_ATTACKER if resilient else attacker_in(certificate)
        witness, shown = (None, None) if resilient else self._shown(attacker, certificate)
        found = problem, certificate.verdict, witness, shown, None, Sizes(None, None), proofs, certificate
        return Check(*found, attacker=attacker, engine="symbolic", shortest=False)

    def _shown(self, attacker: Attacker, certificate: Certificate) -> tuple[Witness, Trace]:
        run, listed = certificate.evidence["wider"]["run"], "factored" not in certificate.evidence
        moves = [Move(*move) for move in run] if listed else self._arena.moves_of(run)
        witness = Witness(tuple(move.event for move in moves[:-1] if not move.inserted), moves[-1].event)
        return witness, trace(self._arena, attacker, moves)

    def certify(self, attacker: Attacker, saved: CertificateSource | None, prover: Prover) -> Certification:
        """`certify`, for the attacker that the diagrams have room for. May raise `Unsettled`."""
        written = attacker_data(attacker)
        proved, status = saved_or_fresh(
            self.problem, written, saved, prover, lambda: self._judgement(attacker)
        )
        certificate, judgement = proved.certificate, proved.certificate.judgement
        assert judgement is not None
        witness, shown = (None, None) if judgement == "harmless" else self._shown(attacker, certificate)
        rest = None, None, (), status, proved.proofs, certificate
        return Certification(self.problem, attacker, judgement, None, witness, shown, *rest)

    def _judgement(self, attacker: Attacker) -> Certificate:
        def said(judgement: str, run: Sequence[Edge] = (), **lemmas: Sequence[Set]) -> Certificate:
            return certificate_for(self.problem, self._evidence(run, **lemmas), judgement=judgement)

        loose = parts(self.problem) and bool(self.problem.unobservable)
        runs = Runs(self.parted, attacker, lockstep=not loose)
        if (pairs := runs.to_damage()) is not None:
            return said("successful", self._arena.follow(pairs))
        safe = list(runs.search.lemmas)
        runs = Runs(self.parted, attacker, lockstep=True) if loose else runs
        if (pairs := runs.to_halt()) is None:
            return said("harmless", safe=safe, covert=runs.search.lemmas)
        if (run := self._arena.follow(pairs))[-1].target != DETECTED:
            raise Unsettled
        return said("exposed", run, safe=safe)

    def replay(self, events: Names, given: AttackerSource | None) -> Replay:
        """`replay`, with the words of `analysis.wider.replay`."""
        problem, arena = self.problem, self._arena
        names = parse_string(events) if isinstance(events, str) else as_names(events)
        attacker = None if given is None else as_attacker(given, problem)
        run, rest = fit(arena, [read_word(problem, name) for name in names], attacker)
        return Replay(
            problem, trace(arena, attacker or follower(arena, run), [edge.move for edge in run] + rest)
        )
