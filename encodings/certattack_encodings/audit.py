"""Claims about assets: which sets of them are enough for a hazard, and which are cheapest to protect.

An attacker may leave a power unused. So a set of assets that holds an attackable one is attackable, and a
part of a resilient one is resilient. The evidence proves the verdicts of some sets, its *cases*. All else is
about sets alone, with a Boolean for each asset.

The problem has, under `hazards`, a whole problem for each, and under `union` one for all at once or None.
Their attacker is ignored: `attacker` says what could be done if each of the `assets` were compromised.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm
from typing import Any, Literal

from certattack_encodings import claims_for
from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Index, Strict, parse
from certattack_encodings.factored.circuit import FALSE, TRUE, Circuit
from certattack_encodings.plain import Data, closure, show
from certattack_encodings.solving.deciding import Means, decide
from certattack_encodings.solving.formula import Claim, Obligation
from certattack_encodings.statements import Proof, Statement

Assets = frozenset[str]
_FORGERIES = ("erases", "replaces", "inserts")


class Listing(Strict, frozen=True):
    """These are cut sets, and there is no other of up to `order` assets; for None, no other at all."""

    cut_sets: list[Assets]
    order: Index | None


class Audited(Strict, frozen=True):
    """The statement of an audit. None says nothing.

    Attributes:
        protect: With the other assets compromised every hazard is resilient. No cheaper set or part does.
        jointly: The same for the union of the hazards, once `protect` is protected.
    """

    hazards: dict[str, Listing]
    protect: Assets | None
    jointly: Assets | None


class Case(Strict, frozen=True):
    """The verdict on a hazard, or for None on the union, with these assets compromised."""

    hazard: str | None
    assets: Assets
    verdict: Literal["attackable", "resilient"]
    evidence: dict[str, Any]


class Auditor:
    """Proves statements about one problem. A case that it has proved serves the later ones too."""

    def __init__(self, problem: Data) -> None:
        self._problem, declared, attacker = problem, problem["assets"], problem["attacker"]
        targets = {event for key in ("attackable", *_FORGERIES) for event in attacker[key]}
        alone = targets.difference(*(asset["events"] for asset in declared.values()))
        if not alone.isdisjoint(declared):
            raise Rejected("two assets have one name")
        self._assets = {name: asset for name, asset in declared.items() if not asset["protected"]}
        self._assets |= {event: {"events": [event], "cost": 1, "commands": False} for event in sorted(alone)}
        self._open_network = not any(asset["commands"] for asset in declared.values())
        costs = {name: Fraction(str(asset["cost"])) for name, asset in self._assets.items()}
        scale = lcm(*(cost.denominator for cost in costs.values()))
        self._costs = {name: int(cost * scale) for name, cost in costs.items()}
        self._proved: dict[tuple[str | None, Assets, str], list[tuple[str, str]]] = {}
        """For each case that holds, the names of its claims with those of their obligations."""

    def prove(self, statement: object, cases: object, means: Means) -> tuple[Proof, ...]:
        """Prove a statement from its cases.

        Raises:
            Rejected: The evidence is malformed, or an obligation fails.
            Undecided: The solver gave no answer.
        """
        said, given = parse(statement, Audited), parse(cases, list[Case])
        stated = self._claims(said, given)
        decide([obligation for claim in stated for obligation in claim.obligations], means)
        names: dict[str, list[str]] = {"valid": [], "attackable": [], "resilient": []}
        for case in given:
            for claim, obligation in self._prove_case(case, means):
                names["valid" if claim == "valid" else case.verdict].append(obligation)
        rests_on = {"valid": "valid", "attacks": "attackable", "cheapest": "attackable"}
        return tuple(
            Proof(
                claim.name,
                claim.statement,
                tuple(
                    dict.fromkeys(
                        [*names[rests_on.get(claim.name, "resilient")], *(o.name for o in claim.obligations)]
                    )
                ),
                means.solver,
            )
            for claim in stated
        )

    def _prove_case(self, case: Case, means: Means) -> list[tuple[str, str]]:
        if (key := (case.hazard, case.assets, case.verdict)) not in self._proved:
            stated, _ = claims_for(
                self.problem_of(case.hazard, case.assets), Statement(case.verdict), case.evidence
            )
            decide(list({id(o): o for claim in stated for o in claim.obligations}.values()), means)
            self._proved[key] = [(claim.name, o.name) for claim in stated for o in claim.obligations]
        return self._proved[key]

    def problem_of(self, hazard: str | None, compromised: Assets) -> Data:
        """The problem with one hazard, and the powers that some assets give."""
        whole = self._problem["union"] if hazard is None else self._problem["hazards"].get(hazard)
        if whole is None:
            raise Rejected(f"there is no hazard {show(hazard)}")
        attacker, assets = self._problem["attacker"], [self._assets[name] for name in compromised]
        events = {event for asset in assets for event in asset["events"]}
        forged = {key: sorted(events.intersection(attacker[key])) for key in _FORGERIES}
        hears = attacker["hears_commands"] and (self._open_network or any(a["commands"] for a in assets))
        problem = {key: part for key, part in whole.items() if key != "wider"}
        problem |= {
            "attackable": sorted(events.intersection(attacker["attackable"])),
            "observes": attacker["observes"],
        }
        sensors = not set(attacker["observes"]).issubset(whole["observable"])
        if sensors or any(forged.values()) or not hears or attacker["goal"] != "covert":
            problem["wider"] = forged | {"hears_commands": hears, "goal": attacker["goal"]}
        return problem

    def _claims(self, said: Audited, cases: Sequence[Case]) -> list[Claim]:
        """What follows if the cases hold."""
        named = [*(case.assets for case in cases), said.protect or Assets(), said.jointly or Assets()]
        if not self._assets.keys() >= Assets().union(*named):
            raise Rejected("there is no such asset")
        if len({(case.hazard, case.assets) for case in cases}) < len(cases):
            raise Rejected("a case is there twice")
        if said.hazards.keys() != self._problem["hazards"].keys():
            raise Rejected("the hazards are not those of the problem")
        known = {hazard: _Known(hazard, cases) for hazard in said.hazards}
        sets, everything = _Sets(self._costs), frozenset(self._assets)
        complete = []
        for hazard, listing in said.hazards.items():
            known[hazard].require_cut_sets(listing.cut_sets)
            complete += sets.complete(listing, known[hazard])
        claims = [
            Claim("valid", "the supervisor is controllable and observable, and prevents every hazard", [])
        ]
        if any(listing.cut_sets for listing in said.hazards.values()):
            claims.append(Claim("attacks", "each cut set is enough for a successful attack", []))
            claims.append(Claim("minimal", "no smaller part of a cut set is", []))
        if all(listing.order is None for listing in said.hazards.values()):
            claims.append(Claim("complete", "there is no other cut set", complete))
        elif any(listing.order != 0 for listing in said.hazards.values()):
            claims.append(Claim("complete", "there is no other cut set up to the stated order", complete))
        else:  # It still asks for a case of every hazard, which shows that valid.
            claims[0] = Claim("valid", claims[0].statement, complete)
        if said.protect is not None:
            for each in known.values():
                each.require_resilient(everything - said.protect, "the protection")
            attacks = [attack for each in known.values() for attack in each.attacks]
            claims.append(Claim("protection", "with that protection every hazard is resilient", []))
            claims.append(
                Claim("cheapest", "no cheaper protection does that", sets.cheapest(said.protect, attacks))
            )
        if said.jointly is not None:
            if said.protect is None:
                raise Rejected("`jointly` needs a protection")
            union = _Known(None, cases)
            union.require_resilient(everything - said.protect - said.jointly, "the joint protection")
            cheapest = sets.cheapest(
                said.jointly, [attack for attack in union.attacks if not attack & said.protect]
            )
            claims.append(Claim("jointly", "with the cheapest addition, if any, so is their union", cheapest))
        return claims


class _Known:
    """The sets of assets that the cases show to be attackable, and resilient, for one hazard."""

    def __init__(self, hazard: str | None, cases: Sequence[Case]) -> None:
        self.title = show(hazard)
        self.attacks = [
            case.assets for case in cases if case.hazard == hazard and case.verdict == "attackable"
        ]
        self.safe = [case.assets for case in cases if case.hazard == hazard and case.verdict == "resilient"]

    def require_cut_sets(self, cuts: Sequence[Assets]) -> None:
        if len(set(cuts)) < len(cuts) or not set(self.attacks).issuperset(cuts):
            raise Rejected(f"a cut set of {self.title} is listed twice, or has no attack")
        for cut in cuts:
            for asset in cut:
                self.require_resilient(cut - {asset}, "a part of a cut set")

    def require_resilient(self, compromised: Assets, what: str) -> None:
        if not any(compromised <= safe for safe in self.safe):
            raise Rejected(f"{what} is not shown to leave {self.title} resilient")


class _Sets:
    """Obligations about every set of assets."""

    def __init__(self, costs: dict[str, int]) -> None:
        self._costs, self._circuit = costs, Circuit()
        self._has = {name: self._circuit.slot(name, (False, True))[True] for name in costs}

    def _meets(self, assets: Iterable[str]) -> int:
        return self._circuit.any(*(self._has[name] for name in assets))

    def _below(self, weights: dict[str, int], bound: int) -> int:
        """The weights of the set's assets, added one by one in binary, come to less than the bound."""
        circuit = self._circuit
        total = [FALSE] * max(sum(weights.values()), bound).bit_length()
        for name, weight in weights.items():
            carry = FALSE
            for place, bit in enumerate(total):
                added = self._has[name] if weight >> place & 1 else FALSE
                odd = circuit.choose(added, -bit, bit)
                total[place], carry = circuit.choose(carry, -odd, odd), circuit.choose(odd, carry, bit)
        less = FALSE
        for place, bit in enumerate(total):
            less = circuit.any(-bit, less) if bound >> place & 1 else circuit.all(-bit, less)
        return less

    def complete(self, listing: Listing, known: _Known) -> list[Obligation]:
        """Every set within the order holds a listed cut set, or lies in a resilient one."""
        circuit = self._circuit
        small = TRUE if listing.order is None else self._below(dict.fromkeys(self._has, 1), listing.order + 1)
        unlisted = (-circuit.all(*(self._has[name] for name in cut)) for cut in listing.cut_sets)
        unsafe = (self._meets(self._has.keys() - safe) for safe in known.safe)
        ways = [(f"a cut set of {known.title} may be missing", circuit.all(small, *unlisted, *unsafe))]
        return circuit.never("complete", "each set holds a cut set or is resilient", TRUE, [ways], iter)

    def cheapest(self, chosen: Assets, attacks: Sequence[Assets]) -> list[Obligation]:
        """No cheaper set meets all the attacks. Groups of attacks that share no asset are argued apart."""
        if not all(any(attack & chosen == {name} for attack in attacks) for name in chosen):
            raise Rejected("an asset to protect is not shown to be needed")  # It may cost nothing.
        having = {name: [attack for attack in attacks if name in attack] for name in self._has}
        ways, left = [], set(chosen)
        while left:
            # Breadth-first, so that the sum takes assets that belong together one after the other.
            group = closure([min(left)], lambda name: sorted(Assets().union(*having[name])))
            left.difference_update(group)
            weights = {name: self._costs[name] for name in group}
            cheaper = self._below(weights, sum(weights[name] for name in chosen.intersection(group)))
            meets = (self._meets(attack) for name in group for attack in having[name])
            ways.append(
                (f"something cheaper may do in place of {show(group[0])}", self._circuit.all(cheaper, *meets))
            )
        return self._circuit.never("cheapest", "no cheaper set meets every attack", TRUE, [ways], iter)
