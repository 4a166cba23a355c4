"""Each claim of an audit fails where it is false."""

from itertools import combinations

import pytest

import certattack
from certattack import Asset
from certattack.analysis.audit_cases import Cases
from certattack.certification.handover import audit_data, problem_data
from certattack_encodings import Means, Rejected
from certattack_encodings.audit import Auditor
from tests.audits import gamble, locks

COSTS = {"a": 3, "b": 1.5, "c": 1.25, "d": 1, "e": 2}
PLANT = Cases(locks(COSTS, fire="ab ac d", flood="ec"))
GAMBLE = Cases(gamble(attackable=["x", "y"]))
TRUE = {"fire": ("ab ac d", None), "flood": ("ce", None)}
CASES = {"fire": "ab ac d ae bce", "flood": "ce abcd abde"}


def prove(hazards=(), protect="bcd", jointly=None, cases=(), of=PLANT, more=()):
    hazards, cases = (TRUE | dict(hazards), CASES | dict(cases)) if of is PLANT else (hazards, cases)
    statement = {
        "hazards": {
            name: {"cut_sets": list(map(list, cuts.split())), "order": order}
            for name, (cuts, order) in hazards.items()
        },
        "protect": protect if protect is None else list(protect),
        "jointly": jointly if jointly is None else list(jointly),
    }
    given = [of.case(h, frozenset(word.strip("-"))) for h, words in cases.items() for word in words.split()]
    return {p.name: p.obligations for p in Auditor(of.data).prove(statement, [*given, *more], Means())}


def test_a_true_audit_is_proved_from_the_obligations_of_its_cases():
    proofs = prove()
    assert list(proofs) == ["valid", "attacks", "minimal", "complete", "protection", "cheapest"]
    attack, resilience = (certattack.check(PLANT.problem.facing("fire").compromising(a)).proofs for a in "da")
    assert proofs["valid"] == attack[0].obligations
    assert proofs["attacks"] == attack[1].obligations
    assert proofs["minimal"] == proofs["protection"] == resilience[1].obligations
    assert proofs["complete"] == (*proofs["minimal"], "complete")
    assert proofs["cheapest"] == (*proofs["attacks"], "cheapest")


def test_what_is_not_said_is_not_claimed():
    nothing = {"fire": ("", 0), "flood": ("", 0)}
    assert list(prove(nothing, None, cases={"fire": "-", "flood": "-"})) == ["valid"]
    assert list(prove(nothing | {"fire": ("d", 1)}, None)) == ["valid", "attacks", "minimal", "complete"]
    with pytest.raises(Rejected, match="`complete` fails"):
        prove(nothing, None, cases={"flood": ""})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hazards": {"fire": ("ab d", None)}}, "`complete` fails"),
        ({"hazards": {"fire": ("ab d", 2)}}, "`complete` fails"),
        ({"hazards": {"flood": ("", 2)}}, "`complete` fails"),
        ({"hazards": {"fire": ("", 1)}}, "`complete` fails"),
        ({"hazards": {"fire": ("ab d", None)}, "cases": {"fire": "ab d ae bce"}}, "`complete` fails"),
        ({"hazards": {"fire": ("ab ac d d", None)}}, "twice, or has no attack"),
        ({"hazards": {"fire": ("ab ac d ae", None)}}, "twice, or has no attack"),
        ({"hazards": {"fire": ("ab ac d ce", None)}}, "twice, or has no attack"),
        (
            {"hazards": {"flood": ("ce ace", None)}, "cases": {"flood": "ce ace abcd abde"}},
            "part of a cut set",
        ),
        ({"hazards": {"smoke": ("", 0)}}, "not those of the problem"),
        ({"protect": "ad"}, 'protection is not shown to leave "flood"'),
        ({"protect": "bc"}, 'protection is not shown to leave "fire"'),
        ({"protect": "acd"}, "`cheapest` fails"),
        ({"protect": "abcd"}, "not shown to be needed"),
        ({"protect": "ade"}, "`cheapest` fails"),
        ({"protect": "bcdq"}, "no such asset"),
        ({"jointly": "q"}, "no such asset"),
        ({"more": [PLANT.case("fire", frozenset()) | {"assets": ["q"]}]}, "no such asset"),
        ({"more": [PLANT.case("fire", frozenset()) | {"hazard": "smoke"}]}, "no hazard"),
        ({"more": [PLANT.case("fire", frozenset()) | {"hazard": None}]}, "no hazard"),
        ({"more": [PLANT.case("fire", frozenset("d")) | {"evidence": {}}]}, "there twice"),
        ({"more": [PLANT.case("fire", frozenset("d")) | {"hazard": "flood"}]}, "fails"),
        ({"more": [PLANT.case("flood", frozenset("ad")) | {"hazard": "fire"}]}, "fails|state"),
        ({"more": [PLANT.case("fire", frozenset("ab")) | {"assets": ["a"]}]}, "impossible decision"),
        ({"protect": None, "jointly": ""}, "needs a protection"),
    ],
)
def test_a_false_audit_is_refused(changes, words):
    with pytest.raises(Rejected, match=words):
        prove(**changes)


def test_a_list_may_stop_at_an_order():
    assert "complete" in prove({"fire": ("d", 1), "flood": ("", 1)})
    assert "complete" in prove({"fire": ("ab ac d", 2)}, None, cases={"fire": "ab ac d ae bc be ce"})


def test_a_proved_case_serves_only_its_own_verdict():
    auditor, nothing = Auditor(PLANT.data), {"cut_sets": [], "order": 0}
    statement = {"hazards": dict.fromkeys(TRUE, nothing), "protect": None, "jointly": None}
    cases = [PLANT.case(hazard, frozenset()) for hazard in TRUE]
    attack = PLANT.case("fire", frozenset("d"))
    auditor.prove(statement, [*cases, attack], Means())
    auditor.prove(statement, [*cases, attack | {"evidence": {}}], Means())
    with pytest.raises(Rejected):
        auditor.prove(statement, [*cases, attack | {"verdict": "resilient"}], Means())


def test_the_union_has_claims_of_its_own():
    def joint(protect, jointly, union):
        hazards = dict.fromkeys(["fire", "flood"], ("", None))
        return prove(hazards, protect, jointly, {"fire": "xy", "flood": "xy", None: union}, GAMBLE)

    assert "cheapest" in joint("", "xy", "x y -")["jointly"]
    with pytest.raises(Rejected, match="joint protection"):
        joint("", "x", "x y -")
    with pytest.raises(Rejected, match="not shown to be needed"):
        joint("", "xy", "x -")


def test_what_is_protected_already_is_no_reason_for_a_joint_protection():
    [plant] = gamble().plant
    plant = plant.replace(transitions=[*plant.transitions, (3, "w", "fire"), (4, "w", "fire")])
    assets = {"w": Asset(["w"], cost=5), "z": Asset(["go"])}
    cases = Cases(
        gamble(
            plant=plant,
            controllable=["w", "x", "y", "go"],
            observable=["w", "x", "y", "go"],
            attackable=["w", "go"],
            assets=assets,
        )
    )
    hazards, known = {"fire": ("w", None), "flood": ("", None)}, {"fire": "w z", "flood": "wz", None: "wz z"}
    assert "jointly" in prove(hazards, "w", "", known, cases)
    with pytest.raises(Rejected, match="not shown to be needed"):
        prove(hazards, "w", "z", known, cases)


@pytest.mark.parametrize(("cost", "best"), [(0.9, "a"), (1.1, "b")])
def test_an_event_in_no_asset_costs_one(cost, best):
    cases = Cases(locks({"a": cost}, fire="ab"))
    assert "cheapest" in prove({"fire": ("ab", None)}, best, None, {"fire": "ab a b"}, cases)


def test_every_obligation_that_a_proof_names_is_decided():
    evidence, decided = certattack.audit(PLANT.problem, certify=False).certificate.evidence, set()
    means = Means(emit=lambda _, name, __: decided.add(name))
    proofs = Auditor(PLANT.data).prove(evidence["audit"], evidence["cases"], means)
    assert {name for proof in proofs for name in proof.obligations} == decided
    assert (proofs[-1].statement, proofs[-1].solver) == ("no cheaper protection does that", "z3")


@pytest.mark.parametrize(
    "costs", [(1, 1, 1, 1), (7, 5, 3, 6), (0.1, 0.2, 0.3, 0), (2**40 + 1, 2**40, 1, 0.5)]
)
def test_only_a_cheapest_protection_passes(costs):
    cases = Cases(locks(dict(zip("abcd", costs, strict=True)), fire="ab bc cd"))
    total = certattack.audit(cases.problem, certify=False).cost_of
    protections = ["ac", "bc", "bd", "abc", "acd", "bcd"]
    for protect in protections:
        arguments = {"fire": ("ab bc cd", None)}, protect, None, {"fire": "ab bc cd ac ad bd"}, cases
        if len(protect) == 2 and total(protect) == min(map(total, protections)):
            assert "cheapest" in prove(*arguments)
        else:
            with pytest.raises(Rejected, match="`cheapest` fails" if len(protect) == 2 else "needed"):
                prove(*arguments)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"goal": "risky"},
        {"observes": ["*"]},
        {"hears_commands": False},
        {"erases": ["go"], "replaces": ["x", "go"], "inserts": ["y"]},
    ],
)
@pytest.mark.parametrize(
    "network", [{}, {"n": Asset(commands=True)}, {"n": Asset(commands=True, protected=True)}]
)
def test_the_checker_derives_the_same_problem_for_every_set_of_assets(changes, network):
    assets = {"both": Asset(["x", "go"]), "safe": Asset(["go"], protected=True)} | network
    problem = gamble(attackable=["x", "y"], assets=assets, **changes)
    auditor = Auditor(audit_data(problem, problem.hazards, problem))
    for size in range(3):
        for names in combinations(problem.exposed, size):
            for hazard in ("fire", None):
                narrowed = problem.facing(hazard).compromising(names)
                assert auditor.problem_of(hazard, frozenset(names)) == problem_data(narrowed)


def test_a_protected_asset_cannot_be_named_nor_two_have_one_name():
    problem = gamble(assets={"x": Asset(["x"], protected=True)})
    with pytest.raises(Rejected, match="no such asset"):
        prove(dict.fromkeys(problem.hazards, ("", 0)), "x", None, {}, Cases(problem))
    data = audit_data(problem, problem.hazards, None)
    data["assets"]["x"]["events"] = []
    with pytest.raises(Rejected, match="one name"):
        Auditor(data)
