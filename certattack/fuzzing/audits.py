"""Problems with hazards and assets. An audit must say what trying every set of assets does."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from random import Random
from typing import Any

from hypothesis import strategies as st

from certattack.analysis.audit import audit, verify_audit
from certattack.analysis.audit_results import Audit
from certattack.analysis.inputs import as_problem
from certattack.analysis.replay import replay
from certattack.errors import CertificateError
from certattack.explicit.engine import Explicit
from certattack.fuzzing.attackers import some
from certattack.fuzzing.mangling import restructured, retyped
from certattack.fuzzing.oracles import EXPLICIT, SYMBOLIC, Case, Discord, Oracle, agree
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.threats import random_problem
from certattack.model.automaton import Automaton
from certattack.model.problem import Asset, Damage, Problem

Assets = frozenset[str]
Data = dict[str, Any]
_DEFAULT_SHAPE = Shape()
_MOST_ASSETS = 8
_DRAWS, _FORGED = 4, 6


@st.composite
def audit_problems(draw: st.DrawFn, shape: Shape = _DEFAULT_SHAPE) -> Problem:
    """Of which only the sizes shrink."""
    sizes = draw(st.integers(3, shape.states + 1)), draw(st.integers(3, shape.events + 1))
    return random_audit(Random(str((draw(st.binary(min_size=8, max_size=8)), sizes))), *sizes)


def random_audit(random: Random, states: int = 6, events: int = 4) -> Problem:
    """Up to three hazards. Most draws have no cut set of two, so the best of a few is taken."""
    drawn: dict[int, Problem] = {}
    for _ in range(_DRAWS):
        problem = _with_assets(random, _with_hazards(random, random_problem(random, states, events)))
        size = max((len(cut) for cuts in _Truth.of(problem).cuts.values() for cut in cuts), default=0)
        drawn[size] = problem
        if size > 1:
            break
    return drawn[max(drawn)]


def _with_hazards(random: Random, problem: Problem) -> Problem:
    """The ways into the one damage state, dealt out to several."""
    [plant], [[bad]] = problem.plant, problem.damage_states
    names = ["fire", "flood", "leak"][: random.randint(1, 3)]
    moves = [(s, event, random.choice(names) if to == bad else to) for s, event, to in plant.transitions]
    plant = Automaton(plant.initial, moves, name="G", states=names, alphabet=plant.events)
    forms = {name: random.choice([Damage(states=[name]), Damage(when=f"G.{name}")]) for name in names}
    return problem.replace(plant=plant, hazards=forms)


def _with_assets(random: Random, problem: Problem) -> Problem:
    """Some overlap, some are protected, and some events are left to be assets of their own."""
    groups = [some(random, sorted(problem.powers.targets), 0.35) for _ in range(random.randint(0, 3))]
    assets = {
        f"asset {i}": Asset(
            group, cost=random.choice([0, 0.1, 0.2, 1, 2, 3]), protected=random.random() < 0.1
        )
        for i, group in enumerate(groups)
    }
    if problem.hears_commands and not problem.threat.perseveres and random.random() < 0.6:
        assets["network"] = Asset(commands=True, cost=random.randint(1, 2))
    return problem.replace(assets=assets)


class _Truth:
    """The verdict for every set of assets, with each hazard as a problem's only damage."""

    @classmethod
    @lru_cache(_DRAWS)
    def of(cls, problem: Problem) -> _Truth:
        return cls(problem)

    def __init__(self, problem: Problem) -> None:
        self.problem, names = problem, sorted(problem.exposed)
        self.everything = frozenset(names)
        self.sets = [Assets(assets) for size in range(len(names) + 1) for assets in combinations(names, size)]
        self.attacks = {name: self._attacks(problem.replace(damage=h)) for name, h in problem.hazards.items()}
        self.cuts = {
            name: [a for a in sets if not any(b < a for b in sets)] for name, sets in self.attacks.items()
        }

    def _attacks(self, problem: Problem) -> list[Assets]:
        engine = Explicit(problem)
        return [
            s for s in self.sets if engine.under(problem.compromising(s)).verdict().verdict == "attackable"
        ]

    def faults(self, result: Audit) -> Iterator[str]:
        """What an audit says that is false."""
        for name, each in result.hazards.items():
            listed = [Assets(cut.assets) for cut in each.cut_sets]
            due = {cut for cut in self.cuts[name] if each.order is None or len(cut) <= each.order}
            if not due <= set(listed) <= set(self.cuts[name]) or len(set(listed)) < len(listed):
                yield f"the cut sets of {name}"
            if each.attackable not in (None, bool(self.cuts[name])):
                yield f"whether {name} is attackable"
            if result.protect is not None and each.saved_by_halt != self._falls(name, result):
                yield f"whether only the halt saves the plant from {name}"
        if result.protect is not None:
            every = [attack for attacks in self.attacks.values() for attack in attacks]
            if not self._cheapest(result, Assets(), Assets(result.protect), every):
                yield "the protection"
            elif result.jointly is not None and not self._cheapest(
                result,
                Assets(result.protect),
                Assets(result.jointly),
                self._attacks(as_problem(self.problem)),
            ):
                yield "the joint protection"

    def _falls(self, hazard: str, result: Audit) -> bool:
        """Whether only an attacker that goes on after the halt gets past the protection."""
        left = self.everything.difference(result.protect or (), result.jointly or ())
        problem = self.problem.replace(damage=self.problem.hazards[hazard]).compromising(left)
        early, late = (problem.under(replace(problem.threat, goal=goal)) for goal in ("risky", "persistent"))
        return not Explicit(early).attack() and bool(Explicit(late).attack())

    def _cheapest(self, result: Audit, given: Assets, chosen: Assets, attacks: list[Assets]) -> bool:
        enough = [more for more in self.sets if self.everything - given - more not in attacks]
        needed = not any(less < chosen for less in enough)
        return needed and chosen in enough and result.cost_of(chosen) == min(map(result.cost_of, enough))


def subsets(case: Case) -> None:
    """The audit is true and whole, also when its list is cut short, and its attacks replay."""
    problem, random = case.problem, case.random()
    order, limit = random.choice([(None, 1000), (None, 1000), (1, 1000), (None, 1)])
    options, truth = random.choice([EXPLICIT, EXPLICIT, SYMBOLIC]), _Truth.of(problem)
    result = audit(problem, order=order, limit=limit, options=options)
    for fault in truth.faults(result):
        raise Discord(f"the audit is wrong about {fault} (order {order}, limit {limit}, {options.engine})")
    due = {
        name: [cut for cut in cuts if len(cut) <= (order or len(cut))][:limit]
        for name, cuts in truth.cuts.items()
    }
    listed = {name: [Assets(cut.assets) for cut in each.cut_sets] for name, each in result.hazards.items()}
    sizes = ({name: list(map(len, cuts)) for name, cuts in each.items()} for each in (listed, due))
    agree("the sizes of the listed cut sets", audit=next(sizes), every_subset=next(sizes))
    agree("whether the list is complete", audit=result.complete, every_subset=due == truth.cuts)
    agree("whether all is proved", audit=result.certified and result.jointly is not None, expected=True)
    for cut in (cut for each in result.hazards.values() for cut in each.cut_sets):
        agree(
            "how an attack ends", replay=replay(cut.problem, cut.witness.words).trace.ending, audit="damage"
        )
    if result.jointly:
        case.traits.add("an attack on the union alone")


def forge(case: Case) -> None:
    """An edited certificate is refused, or else all that it says is still true."""
    problem, random, truth = case.problem, case.random(), _Truth.of(case.problem)
    options = random.choice([EXPLICIT, EXPLICIT, EXPLICIT, SYMBOLIC])
    certificate = audit(problem, certify=False, options=options).certificate
    for _ in range(_FORGED):
        evidence = _edited(certificate.evidence, sorted(truth.everything), random)
        try:
            result = verify_audit(problem, replace(certificate, evidence=evidence))
        except CertificateError:
            case.forgeries += 1
            continue
        for fault in truth.faults(result):
            raise Discord(f"a certificate was accepted that is wrong about {fault}: {evidence['audit']}")


def _edited(honest: Mapping[str, Any], assets: list[str], random: Random) -> Data:
    """Another statement, with the cases changed as a forger would change them to fit."""
    if not assets or (kind := random.random()) < 0.15:
        return random.choice([restructured, retyped])(honest, random)
    evidence: Data = deepcopy(dict(honest))
    said, cases, asset = evidence["audit"], evidence["cases"], random.choice(assets)
    hazard = random.choice(sorted(said["hazards"]))
    cuts, own = said["hazards"][hazard]["cut_sets"], [case for case in cases if case["hazard"] == hazard]
    safe = next(case for case in own if case["verdict"] == "resilient")
    if kind < 0.45:  # A dearer protection, or one that falls short.
        key = "jointly" if said["jointly"] is not None and random.random() < 0.3 else "protect"
        said[key] = sorted({asset}.symmetric_difference(said[key]))
        if random.random() < 0.5:
            safe["assets"] = sorted({*safe["assets"], asset})
    elif cuts and kind < 0.65:  # A missing cut set.
        cut = cuts.pop(random.randrange(len(cuts)))
        cases.remove(next(case for case in own if case["assets"] == cut))
        if random.random() < 0.5:
            cases.append(safe | {"assets": cut})
    elif cuts and kind < 0.85:  # One that is too large or too small.
        case = random.choice([case for case in own if case["verdict"] == "attackable"])
        cuts.remove(case["assets"])
        case["assets"] = sorted({asset}.symmetric_difference(case["assets"]))
        cuts.append(case["assets"])
    else:  # One that is made up, with the evidence of any other case.
        cuts.append([asset])
        cases.append(random.choice(cases) | {"hazard": hazard, "assets": [asset], "verdict": "attackable"})
    return evidence


def traits(case: Case) -> dict[str, bool]:
    """What the summary counts."""
    cuts = [cut for cuts in _Truth.of(case.problem).cuts.values() for cut in cuts]
    return {
        "a cut set": bool(cuts),
        "a cut set of several assets": any(len(cut) > 1 for cut in cuts),
        "the network in a cut set": any("network" in cut for cut in cuts),
        "an attack on the union alone": "an attack on the union alone" in case.traits,
    }


def takes(problem: Problem) -> bool:
    """Whether it has hazards or assets, and few enough of those to try every set."""
    return bool(problem.assets or len(problem.hazards) > 1) and len(problem.exposed) <= _MOST_ASSETS


ORACLES: dict[str, Oracle] = {"subsets": subsets, "forgeries": forge}
