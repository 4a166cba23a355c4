"""`audit`: which assets lead to which hazards, and which are cheapest to protect."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from certattack.analysis.audit_cases import Cases, Data
from certattack.analysis.audit_results import Audit, Exposure
from certattack.analysis.cutsets import CutSets, Set, cheapest, in_order
from certattack.analysis.inputs import ProblemSource, prepared
from certattack.analysis.saved import CertificateSource, require_problem
from certattack.analysis.slips import AFTER_HALT
from certattack.certification.prove import Prover
from certattack.errors import (
    CertificateError,
    FormatError,
    InputError,
    LimitError,
    ProblemError,
    RefutedError,
    noting_warnings,
    warn,
)
from certattack.formats.certificate_file import load_certificate
from certattack.model.certificate import Certificate
from certattack.model.names import quote, show_list
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options, current, report

MOST_LISTED = 1_000
_MOST_RESILIENT = 1_000
"""So many resilient sets, each with its own proof, may go to show that a hazard's list is complete."""
_BEYOND_ORDER = 64
"""How many steps may go to learn whether `order` leaves any cut set out."""
_NOT_OF_AN_AUDIT = ("verdict", "judgement", "supremal", "attacker")
"""What a certificate can claim, and the proof of an audit does not cover."""


def audit(
    problem: ProblemSource,
    *,
    order: int | None = None,
    limit: int = MOST_LISTED,
    certify: bool = True,
    options: Options = DEFAULTS,
) -> Audit:
    """Find each hazard's cut sets, and the cheapest protection. At a limit, give what is known by then.

    Args:
        problem: A problem or the path of its file.
        order: List only the cut sets of up to so many assets. The protection meets the others too.
        limit: List no more than so many cut sets of a hazard, the smallest first. Likewise.
        certify: Whether the solver must prove the result.
        options: Limits, engine, solver and progress.

    Raises:
        InputError: The problem is not valid.
        LimitError: Nothing at all is known within the limits.
        RefutedError: The solver refuted the result.
    """
    if limit < 1 or (order is not None and order < 1):
        raise InputError("order and limit must be positive")
    return isolation.run(partial(_audit, problem, order, limit, certify), options, "Raise --timeout.")


def verify_audit(
    problem: ProblemSource, certificate: CertificateSource, *, options: Options = DEFAULTS
) -> Audit:
    """Check again the certificate of an audit, with no search.

    Raises:
        CertificateError: The certificate is stale, foreign or tampered with.
    """
    return isolation.run(partial(_verify, problem, certificate), options, "Raise --timeout.")


def _audit(source: ProblemSource, order: int | None, limit: int, certify: bool) -> Audit:
    with noting_warnings() as warnings:
        prover = Prover() if certify else None
        search = _Search(Cases(prepared(source)), order, limit, prover)
        try:
            stopped = search.run()
        except LimitError as error:
            stopped = " ".join(str(error).splitlines())
        result = _with_warnings(search.result(stopped), search.cases)
    return replace(result, warnings=tuple(warnings))


class _Search:
    """The cut sets of all hazards by rising order, and the protection once the single assets are known."""

    def __init__(self, cases: Cases, order: int | None, limit: int, prover: Prover | None) -> None:
        self.cases, self._order, self._limit, self._prover = cases, order, limit, prover
        self._costs = {name: asset.cost for name, asset in cases.problem.exposed.items()}
        self._families = {name: CutSets(self._costs, partial(cases.test, name)) for name in cases.hazards}
        self._union = CutSets(self._costs, partial(cases.test, None))
        self._protect: Set | None = None
        self._jointly: Set | None = None
        self._published = 0

    @property
    def found(self) -> int:
        """The number of cut sets so far."""
        return sum(len(family.cuts) for family in self._families.values())

    def run(self) -> str:
        """Search until all that is asked for is known; return why not, if a list had to be cut short."""
        reasons: dict[str, str] = {}
        for size in count(1):
            left = [
                n for n, family in self._families.items() if family.order is not None and n not in reasons
            ]
            reasons |= {name: reason for name in left if (reason := self._list(name, size))}
            self._publish(now=bool(left))
            if size == 1:
                self._find_protection()
            if not left or size == self._order:
                break
        for name, family in self._families.items():
            for _ in range(0 if name in reasons else _BEYOND_ORDER):
                if family.order is not None and all(len(cut) <= size for cut in family.cuts):
                    family.step()
        return "; ".join(reasons.values())

    def _list(self, name: str, size: int) -> str:
        family = self._families[name]
        while sum(len(cut) <= size for cut in family.cuts) <= self._limit:
            if family.order is None or family.order >= size:
                return ""
            hopeless = all(len(cut) < size for cut in family.cuts) and family.combinations() > _MOST_RESILIENT
            if hopeless or len(family.safe) > _MOST_RESILIENT:
                return f"{quote(name)} has too many combinations of assets to rule out larger cut sets"
            report(f"audit: {self.found:,} cut sets; {name}, order {size}")
            family.step()
            self._note()
        return f"{quote(name)} has more than {self._limit:,} cut sets"

    def _find_protection(self) -> None:
        report("audit: the cheapest protection")
        self._protect = protect = cheapest(self._costs, list(self._families.values()), self._note)
        for family in self._families.values():
            family.refresh()
        if self.cases.united:
            self._publish(now=True)
            report("audit: all hazards at once")
            self._jointly = cheapest(
                {n: c for n, c in self._costs.items() if n not in protect}, [self._union]
            )
        self._publish(now=any(family.order is not None for family in self._families.values()))

    def _note(self) -> None:
        """Take the evidence for new cut sets, while their engines are still kept."""
        for name, family in self._families.items():
            for cut in family.cuts:
                self.cases.case(name, cut)
        self._publish()

    def _publish(self, *, now: bool = False) -> None:
        """Offer what is known in case the process is stopped, each time that it has grown by half."""
        options = current.get()
        if (options.timeout or options.max_memory) and (now or 2 * self.found > 3 * self._published):
            self._published = self.found
            isolation.publish(self.result("the limit on time or memory was reached"))

    def result(self, stopped: str) -> Audit:
        """All that is known, proved."""
        said: Data = {"hazards": {name: self._listing(family) for name, family in self._families.items()}}
        for key, chosen in (("protect", self._protect), ("jointly", self._jointly)):
            said[key] = None if chosen is None else sorted(chosen)
        families: dict[str | None, CutSets] = dict(self._families.items())
        if self._jointly is not None:
            families[None] = self._union
        cases = [
            self.cases.case(name, assets)
            for name, family in families.items()
            for assets in in_order([*family.cuts, *family.safe])
        ]
        return _result(self.cases, {"audit": said, "cases": cases}, self._prover, stopped)

    def _listing(self, family: CutSets) -> Data:
        cuts = in_order(family.cuts)
        listed = [cut for cut in cuts[: self._limit] if len(cut) <= (self._order or len(cut))]
        orders = [family.order, *(len(cut) - 1 for cut in cuts[len(listed) :])]
        return {
            "cut_sets": list(map(sorted, listed)),
            "order": min((k for k in orders if k is not None), default=None),
        }


def _result(cases: Cases, evidence: Mapping[str, Any], prover: Prover | None, stopped: str) -> Audit:
    """The one builder of the result: from the statement, once that is proved."""
    said = evidence.get("audit")
    proofs = prover.prove_audit(cases.data, said, evidence.get("cases")) if prover else ()
    assert said is not None
    attacks = {(c["hazard"], Set(c["assets"])): c for c in evidence["cases"] if c["verdict"] == "attackable"}
    attacked, hazards = {hazard for hazard, _ in attacks}, {}
    for name in cases.hazards:
        listing = said["hazards"][name]
        cuts = tuple(cases.cut_set(attacks[name, cut]) for cut in in_order(map(Set, listing["cut_sets"])))
        attackable = True if name in attacked else False if listing["order"] is None else None
        hazards[name] = Exposure(cuts, listing["order"], attackable)
    protect, jointly = (
        None if said[key] is None else tuple(sorted(set(said[key]))) for key in ("protect", "jointly")
    )
    return Audit(
        problem=cases.problem,
        hazards=hazards,
        protect=protect,
        jointly=jointly if cases.united or protect is None else (),
        stopped=stopped,
        warnings=(),
        proofs=proofs,
        certificate=Certificate(cases.problem.name, cases.fingerprint, evidence=evidence),
        engine=cases.engine.name,
        trusted=(
            *(cases.united or cases.problem).trusted,
            *(() if prover else ["the cut sets and the protection"]),
        ),
    )


def _with_warnings(result: Audit, cases: Cases) -> Audit:
    """Warn of an attack on the union or after the halt, and of slips in a hazard that nothing leads to."""
    if result.jointly:
        warn(
            "with that protection no single hazard is attackable, but an attacker can be sure of one of them "
            f"without knowing which. To stop that, also protect {show_list(result.jointly, 8)}."
        )
    hazards, trusted = dict(result.hazards), list(result.trusted)
    protected = [*(result.protect or ()), *(result.jointly or ())]
    for name, each in result.hazards.items():
        if each.attackable is False and cases.vacuous(name):
            hazards[name] = replace(each, vacuous=True)
            trusted.append(f"that the plant cannot reach {quote(name)} at all")
        elif result.protect is not None and cases.saved_by_halt(name, protected):
            hazards[name] = replace(each, saved_by_halt=True)
            trusted.append(AFTER_HALT)
    return replace(result, hazards=hazards, trusted=tuple(dict.fromkeys(trusted)))


def _verify(source: ProblemSource, saved: CertificateSource) -> Audit:
    with noting_warnings() as warnings:
        prover, cases = Prover(), Cases(prepared(source))
        certificate = saved if isinstance(saved, Certificate) else load_certificate(saved)
        try:
            result = _verified(cases, certificate, prover)
        except CertificateError as error:
            error.file = None if isinstance(saved, Certificate) else os.fspath(saved)
            raise
        result = _with_warnings(result, cases)
    return replace(result, warnings=tuple(warnings))


def _verified(cases: Cases, certificate: Certificate, prover: Prover) -> Audit:
    if "audit" not in certificate.evidence:
        raise CertificateError.of("foreign", "it holds no audit")
    require_problem(certificate, cases.problem.name, cases.fingerprint)
    beside = [key for key in _NOT_OF_AN_AUDIT if getattr(certificate, key) is not None]
    if beside := beside + sorted(certificate.evidence.keys() - {"audit", "cases"}):
        raise CertificateError.of("tampered", f"it has {quote(beside[0])}, which is no part of an audit")
    try:
        result = _result(cases, certificate.evidence, prover, "")
    except (RefutedError, ProblemError, FormatError) as error:
        raise CertificateError.of("tampered", f"its proof does not hold: {error}") from None
    whole = result.protect is not None and result.jointly is not None
    return result if whole else replace(result, stopped="the certificate was made at a limit")
