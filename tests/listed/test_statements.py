"""On problems small enough to see through, each true statement is proved and each false one is refused."""

import json
from functools import cache
from itertools import product

import pytest

import certattack
from certattack.certification.handover import attacker_data, automaton_data, problem_data
from certattack.formats.attacker_file import attacker_from_dict
from certattack_encodings import (
    AttackPairs,
    Blocked,
    Least,
    Rejected,
    Repair,
    Statement,
    Successor,
    Unavoidable,
    Valid,
    prove,
)
from certattack_encodings.factored import repairs
from certattack_encodings.listed.arena import Arena
from certattack_encodings.listed.normal.search import attack_pairs
from certattack_encodings.solving.formula import Claim, Formula, Obligation
from tests.support import automaton, small


def hidden_k(plant, supervisor=None, **more):
    return small(plant, supervisor, unobservable=["k"], uncontrollable=["e"], **more)


PROBLEMS = {
    "open": small("0 a 1, 1 k bad, 0 k 2, 0 b 3, 3 k bad", attackable=["k", "b"]),
    "twin": small("0 a 1, 1 k bad, 1 u 2, 2 u 3, 3 k 4", hidden=["u"]),
    "twin at once": small("0 k bad, 0 u 1, 1 k 2, 1 a 1", hidden=["u"]),
    "unseen twin": small("0 a 1, 0 b 2, 1 c 3, 2 c 4, 3 k bad, 4 k 5", observes=["k", "c"]),
    "late": small("0 a 1, 1 b 2, 2 k bad"),
    "deaf to a twin": small("0 k bad, 0 u 1, 1 k 2", hidden=["u"], hears_commands=False),
    "harmless": small("0 a 1, 1 k 2, 3 a bad"),
    "hidden attack": hidden_k("0 k 1, 1 a bad, 0 a 2, 2 k 3, 3 e 4"),
    "given away": hidden_k("0 a 0, 0 k 1, 1 a bad, 1 e 2"),
    "given away later": hidden_k("0 a 2, 0 e 5, 0 k 1, 1 a bad, 1 e 3, 3 b 4"),
    "given away by a twin": hidden_k("0 a 1, 0 b 2, 1 k 3, 3 c bad, 2 k 4, 4 e 5", observes=["c"]),
    "given away at once": small("0 a 1, 0 b 2, 1 k bad, 2 k 3", observes=[]),
    "given away after a hidden attack": small(
        "0 j 1, 1 k bad, 0 k 2, 1 a 3, 0 a 3", "x a x", attackable=["j", "k"], unobservable=["j"]
    ),
    "given away by the same attack": small(
        "0 k 1, 1 a bad, 1 k 2, 2 e 3", unobservable=["k"], uncontrollable=["e"]
    ),
}
VERDICTS = dict.fromkeys(PROBLEMS, "resilient") | dict.fromkeys(
    ["open", "late", "hidden attack"], "attackable"
)


def attacker(first, then=None, command="ab"):
    """It takes one decision until it has seen `a`, and another after that."""
    states = {"0": first | {"next": {"a": "1"}}, "1": then or {}}
    return {"initial": "0", "observations": {"a": {"event": "a", "command": list(command)}}, "states": states}


def told(string):
    return tuple((event, event, False) for event in string)


FORCE = {"enable": ["k"]}
JUDGED = {
    "timid": ("open", attacker({}, FORCE), "successful", False),
    "disabling": ("open", attacker({"disable": ["b"]}, FORCE), "successful", False),
    "reckless": ("open", attacker(FORCE), "exposed", None),
    "idle": ("open", attacker({}), "harmless", None),
    "supremal": ("open", None, "successful", True),
    "stealthy": ("hidden attack", attacker(FORCE, {}, "a"), "successful", None),
    "noticed": ("hidden attack", attacker(FORCE, FORCE, "a"), "exposed", None),
}


@cache
def checked(name):
    return problem_data(PROBLEMS[name]), certattack.check(PROBLEMS[name]).certificate.evidence


@cache
def judged(name):
    problem, written = PROBLEMS[JUDGED[name][0]], JUDGED[name][1]
    subject = attacker_from_dict(written) if written else certattack.synthesise(problem).attacker
    evidence = certattack.certify(problem, subject).certificate.evidence
    return problem_data(problem), evidence, attacker_data(subject)


INVARIANT = {"initial", "inductive"}
SUPREMAL = INVARIANT | {"knowledge", "permissive", "complete"}
NEEDS = {
    "covert": [INVARIANT | {"covert"}],
    "harmless": [INVARIANT | {"harmless"}],
    "supremal": [SUPREMAL],
    "successful": [{"pair-damage", "no-twin", "follows"}],
    "resilient": [SUPREMAL | {"harmless"}, {"start", "closed"}, {"start", "doomed", "closed"}],
}


def holds(*given):
    """The names of the claims, which must have the obligations that docs/proofs-listed.md gives them."""
    try:
        proofs = prove(*given).proofs
    except Rejected:
        return None
    assert all(set(proof.obligations) in NEEDS[proof.name] for proof in proofs if proof.name in NEEDS)
    return [proof.name for proof in proofs]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PROBLEMS)
def test_verdicts(name):
    (data, evidence), verdict = checked(name), VERDICTS[name]
    claims = ["attack-pair", "successful"] if PROBLEMS[name].normal else ["damage", "covert"]
    assert holds(data, Statement(verdict), evidence) == [
        "valid",
        *(claims if "run" in evidence else [verdict]),
    ]
    assert not holds(data, Statement("resilient" if "run" in evidence else "attackable"), evidence)
    assert bool(holds(data, Statement(verdict, no_damage=True), evidence)) == (name == "harmless")


@pytest.mark.parametrize("name", JUDGED)
def test_judgements(name):
    data, evidence, written = judged(name)
    for said in product(["successful", "exposed", "harmless", "blocking"], [None, True, False]):
        assert bool(holds(data, Statement(None, *said), evidence, written)) == (said == JUDGED[name][2:])


@pytest.mark.parametrize(
    ("name", "missed"),
    [("supremal", m) for m in (["a"], ["a", "k"], ["k"], [], ["a", "a"])]
    + [("timid", ["k"]), ("timid", ["b"])],
)
def test_a_missed_run_is_one_of_the_supremal_attacker_and_not_of_this_one(name, missed):
    data, evidence, written = judged(name)
    assert not holds(data, Statement(None, "successful", False), evidence | {"missed": told(missed)}, written)


def test_a_harmless_attacker_is_covert_too():
    data, evidence, written = judged("idle")
    assert holds(data, Statement(None, "harmless"), evidence, written) == ["valid", "covert", "harmless"]


@pytest.mark.parametrize("supremal", [True, False])
def test_supremality_is_defined_for_normal_problems_only(supremal):
    data, evidence, written = judged("stealthy")
    with pytest.raises(Rejected, match="normal problems only"):
        prove(data, Statement(None, "successful", supremal), evidence | {"missed": told("a")}, written)


def test_an_attack_with_a_twin_is_not_missed():
    problem = small("0 a 1, 1 k bad, 0 b 2, 2 k bad, 2 u 3, 3 k 4", hidden=["u"])
    result = certattack.synthesise(problem)
    evidence, written = result.certificate.evidence | {"missed": told("bk")}, attacker_data(result.attacker)
    assert not holds(problem_data(problem), Statement(None, "successful", False), evidence, written)


def test_only_runs_that_are_proved_come_back():
    data, evidence, written = judged("timid")
    whole = prove(data, Statement(None, "successful", False), evidence, written).evidence
    assert (whole.run, whole.missed) == (told("ak"), told("bk"))
    assert prove(data, Statement("attackable"), evidence).evidence.missed is None
    data, idle, written = judged("idle")
    assert prove(data, Statement(None, "harmless"), idle | {"run": told("b")}, written).evidence.run is None
    data, evidence = checked("harmless")
    assert prove(data, Statement("resilient"), evidence | {"run": told("b")}).evidence.run is None


@pytest.mark.parametrize(
    ("statement", "change", "with_attacker", "fault"),
    [
        (Statement(), {}, True, "nothing is claimed"),
        (Statement("secure"), {}, True, "malformed"),
        (Statement(None, "harmless"), {}, False, "no attacker to judge"),
        (Statement(None, "blocking"), {}, True, "only the goal"),
        (Statement(None, "harmless", True), {}, True, "only a successful attacker"),
        (Statement(None, "harmless", no_damage=True), {}, True, "only a resilient problem"),
        (Statement(None, "harmless"), {"attacker": attacker(FORCE)}, True, "another attacker"),
        (Statement(None, "harmless"), {"factored": {}}, True, "exactly one of"),
        (Statement(None, "harmless"), {"listed": {}}, True, "has no `invariant`"),
    ],
)
def test_a_statement_must_make_sense(statement, change, with_attacker, fault):
    data, evidence, written = judged("idle")
    with pytest.raises(Rejected, match=fault):
        prove(data, statement, evidence | change, written if with_attacker else None)


def seeing(**observations):
    return {"observations": {name: {"event": "a", "command": ["a"]} | o for name, o in observations.items()}}


def deciding(**decision):
    return {"states": {"0": decision, "1": {}}}


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"initial": "2"}, "no such state"),
        (deciding(next={"a": "2"}), "no such state"),
        (deciding(next={"b": "1"}), "no such observation"),
        (seeing(a={"event": "z"}), "unknown event"),
        (seeing(a={"command": ["z"]}), "unknown event"),
        (seeing(a={"inserted": True}), "a wider attacker"),
        (seeing(a={"command": None}), "a wider attacker"),
        (deciding(enable=["a"]), "impossible decision"),
        (deciding(disable=["a"]), "impossible decision"),
        (deciding(enable=["k"], disable=["k"]), "impossible decision"),
        (deciding(insert=["a"]), "impossible decision"),
        (deciding(rewrite={"a": None}), "impossible decision"),
        (seeing(a={}, b={"command": ["a", "e"]}) | deciding(next={"a": "0", "b": "1"}), "two moves"),
        (seeing(a={}, b={"command": ["a", "e"]}) | deciding(next={"a": "1", "b": "1"}), "has no `run`"),
        (
            seeing(a={}, b={"command": ["k"]}, c={"event": None})
            | deciding(next={"a": "0", "b": "1", "c": "1"}),
            "has no `run`",
        ),
    ],
    ids=json.dumps,
)
def test_an_attacker_must_fit(change, fault):
    with pytest.raises(Rejected, match=fault):
        prove(
            checked("given away")[0],
            Statement(None, "exposed"),
            {"listed": {}},
            attacker({}, {}, "a") | change,
        )


CELLS = {
    "states": {"from": [0], "by": ["a"]},
    "observations": [{"event": "a", "command": ["a"]}],
    "knowledge": [[], [0]],
    "cells": [],
}


@pytest.mark.parametrize(
    "change",
    [
        {"group": [0]},
        {"group": [0, 0, 0]},
        {"knowledge": [[0]]},
        {"knowledge": [[], [2]]},
        {"cells": [[None, 0, [2]]]},
        {"cells": [[None, 2, [0]]]},
        {"steps": [[2, None, 0]]},
        {"steps": [[0, 1, 0]]},
        {"steps": [[0, None, 2]]},
        {"steps": [[0, None, 1e999]]},
    ],
    ids=json.dumps,
)
def test_every_number_names_something(change):
    with pytest.raises(Rejected, match="malformed"):
        prove(checked("twin")[0], Statement("resilient"), {"listed": {"invariant": CELLS | change}})


def follower(**changes):
    """The attacker of the pair (a, k) in the problem `open`, with some of its states changed."""
    written = attacker({}, FORCE)
    written["observations"]["b"] = {"event": "b", "command": ["a", "b"]}
    return written | {"states": written["states"] | changes}


@pytest.mark.parametrize(
    ("written", "true"),
    [
        (follower(), True),
        (follower(unused=FORCE), True),
        (follower(**{"0": {"next": {"b": "1"}}}), False),
        (follower(**{"0": {"next": {"a": "1", "b": "1"}}}), False),
        (follower(**{"0": {"next": {"a": "0"}}}), False),
        (follower(**{"0": {}}), False),
        (follower(**{"1": {}}), False),
        (follower(**{"1": {"enable": ["k", "b"]}}), False),
        (follower(**{"1": FORCE | {"next": {"a": "1"}}}), False),
        (attacker(FORCE, FORCE), False),
        (attacker({"disable": ["b"]}, FORCE), False),
        (attacker({}, FORCE, "a"), False),
    ],
)
def test_the_attacker_beside_a_pair_is_its_follower(written, true):
    data, evidence = checked("open")
    claims = holds(data, Statement("attackable"), evidence | {"run": told("ak"), "attacker": written})
    assert claims == (["valid", "attack-pair", "successful"] if true else None)


@pytest.mark.parametrize(
    ("name", "claims"),
    [("supremal", ["damage", "covert", "supremal", "attack-pair"]), ("stealthy", ["damage", "covert"])],
)
def test_an_attacker_that_is_judged_successful_needs_no_more_proof(name, claims):
    data, evidence, written = judged(name)
    statement = Statement("attackable", *JUDGED[name][2:])
    assert holds(data, statement, evidence | {"attacker": written}, written) == ["valid", *claims]


@pytest.mark.parametrize("move", [("k", None, False), ("k", "k", True), ("k", "a", False)])
def test_a_pair_forges_nothing(move):
    assert not holds(checked("open")[0], Statement("attackable"), {"run": [*told("a"), move], "listed": {}})


@pytest.mark.parametrize(
    ("name", "run"),
    [
        ("open", ""),
        ("open", "a"),
        ("open", "k"),
        ("open", "kk"),
        ("open", "az"),
        ("open", "akk"),
        ("twin", "ak"),
        ("twin at once", "k"),
        ("unseen twin", "ack"),
        ("hidden attack", "ka"),
    ],
)
def test_what_is_no_attack_pair(name, run):
    assert not holds(checked(name)[0], AttackPairs((tuple(run),)))


@pytest.mark.parametrize(
    ("problem", "bound", "pairs"),
    [
        (PROBLEMS["open"], 0, []),
        (PROBLEMS["open"], 1, ["ak", "bk"]),
        (PROBLEMS["twin"], 3, []),
        (PROBLEMS["unseen twin"], 3, []),
        (small("0 u 1, 1 u 2, 2 u 1, 2 k bad, 0 a 0", hidden=["u"]), 2, ["aauuk", "auuk", "uuk"]),
        (small("0 a 1, 0 b 2, 2 u 3, 3 u 2, 1 c 4, 3 k bad, 4 k bad", hidden=["u"]), 3, ["ack", "buk"]),
    ],
)
def test_the_search_finds_each_pair_once(problem, bound, pairs):
    data = problem_data(problem)
    found = list(attack_pairs(Arena(data), bound, "z3", lambda _: None))
    assert sorted(map("".join, found)) == pairs
    assert holds(data, AttackPairs(found)) == ["valid", *["attack-pair"] * len(pairs)]


@cache
def loop(supervisor, plant="0 a 1, 0 b 2, 1 c 3, 2 c 3, 3 k bad", **more):
    return problem_data(small(plant, supervisor, **more))


def kept(text):
    return automaton_data(automaton(text))


ALL, NO_B, NO_BC = "x a x, x b x, x c x", "x a x, x c x", "x a x, x b y, x c x"


@pytest.mark.parametrize(
    ("new", "statement", "claims"),
    [
        (loop("x a y, x b y, y c y"), Repair(loop(ALL)), ["same-loop"]),
        (loop(NO_BC), Repair(loop(ALL)), None),
        (loop(ALL), Repair(loop(NO_BC)), None),
        (loop(NO_BC), Repair(loop(ALL), True), ["within-loop"]),
        (loop(ALL), Repair(loop(NO_BC), True), None),
        (loop(ALL), Repair(loop(NO_BC), True, kept("0 a 1")), None),
        (loop(NO_B), Repair(loop(ALL), True, kept("0 a 1, 1 c 2")), ["within-loop", "kept"]),
        (loop(NO_BC), Repair(loop(ALL), True, kept("0 b 1, 1 c 2")), None),
        (loop(ALL) | {"observes": ["k"]}, Repair(loop(ALL)), None),
        (
            loop(ALL) | {"expressions": [("const", 1)]},
            Repair(loop(ALL) | {"expressions": [("const", 2)]}),
            None,
        ),
        (
            loop(ALL) | {"expressions": [("const", 1)]},
            Repair(loop(ALL) | {"expressions": [("const", 1), ("const", 2)]}),
            ["same-loop"],
        ),
        (loop(ALL + ", x k x"), Repair(loop(ALL)), None),
        (loop(ALL), Repair(loop(ALL + ", x k x")), None),
        (loop(ALL, observes=()), Repair(loop(ALL, observes=())), None),
    ],
)
def test_repairs(new, statement, claims):
    assert holds(new, statement) == (claims and ["valid", *claims])


def unseen(plant, supervisor=None, **more):
    return problem_data(small(plant, supervisor, observes=["k"], **more))


TWINS = "0 a 1, 0 b 2, 1 k bad, 2 k 3"
THREE = "0 a 1, 0 b 2, 0 f 7, 1 d 5, 2 d 6, 7 d 8, 5 k bad, 6 k 3, 8 k 3, 1 c 4, 2 c 4"
APART = "x a y, x b z, y c y"
AFTER_SILENT = problem_data(
    small("0 u 1, 1 a 2, 2 e 3, 3 b 4, 4 k bad", uncontrollable=["u", "e"], unobservable=["u"])
)


@pytest.mark.parametrize(
    ("problem", "statement", "true"),
    [
        (problem_data(small(TWINS)), Unavoidable(("a",), "k"), True),
        (problem_data(small(TWINS)), Unavoidable(("b",), "k"), False),
        (problem_data(small(TWINS)), Unavoidable(("a", "a"), "k"), False),
        (problem_data(small("0 k bad, 0 u 1, 1 k 2", hidden=["u"])), Unavoidable((), "k"), False),
        (problem_data(small("0 a 1, 1 k bad, 1 u 2, 2 k 3", hidden=["u"])), Unavoidable(("a",), "k"), False),
        (problem_data(small("0 u 1, 1 k bad, 0 k 2", hidden=["u"])), Unavoidable(("u",), "k"), False),
        (unseen(THREE, APART + ", y d w, z d w, x f z"), Unavoidable(("a", "d"), "k"), False),
        (unseen(TWINS), Unavoidable(("a",), "k"), False),
        (unseen(TWINS + ", 1 c 4", APART), Unavoidable(("a",), "k"), False),
        (unseen(TWINS + ", 1 c 4, 2 c 4", APART), Unavoidable(("a",), "k"), True),
        (unseen(TWINS + ", 1 c 4, 2 c 4", "x a z, x b y, y c y"), Unavoidable(("a",), "k"), True),
        (unseen(TWINS + ", 1 c 4, 2 c 4", APART), Unavoidable(("a",), "k", True, kept("0 a 1")), False),
        (unseen("0 a 1, 0 b 2, 1 d 5, 2 d 6, 5 k bad, 6 k 3"), Unavoidable(("a", "d"), "k"), False),
        (
            unseen("0 a 1, 0 b 2, 1 d 5, 2 d 6, 5 k bad, 6 k 3, 1 c 4, 2 c 4", APART + ", y d w, z d w"),
            Unavoidable(("a", "d"), "k"),
            True,
        ),
        (AFTER_SILENT, Unavoidable(("a", "e", "b"), "k", True, kept("0 u 1, 1 a 2, 2 e 3, 3 b 4")), True),
        (AFTER_SILENT, Unavoidable(("a", "e", "b"), "k", True, kept("0 u 1, 1 a 2, 2 e 3")), False),
        (AFTER_SILENT, Unavoidable(("a", "e", "b"), "k", True), False),
        (problem_data(small("0 e 1, 1 k bad", uncontrollable=["e"])), Unavoidable(("e",), "k", True), True),
        (problem_data(small("0 k bad", observes=[])), Unavoidable((), "k"), False),
    ],
)
def test_unavoidable_attacks(problem, statement, true):
    assert holds(problem, statement) == (["valid", "unavoidable"] if true else None)


FORKED = "0 a 1, 1 k bad, 0 b 2, 2 c 2"
METHODS = {
    "factored": (small(FORKED), "symbolic"),
    "risky": (small(FORKED, goal="risky"), "symbolic"),
    "wider": (small(FORKED, hears_commands=False, erases=["b"]), "explicit"),
}


@cache
def by_method(name):
    problem, engine = METHODS[name]
    result = certattack.check(problem, options=certattack.Options(engine=engine))
    return problem_data(problem), result.certificate.evidence


@pytest.mark.parametrize("name", METHODS)
def test_the_evidence_chooses_the_family(name):
    data, evidence = by_method(name)
    valid, *others = prove(data, Statement("attackable"), evidence).proofs
    assert (valid.name, valid.solver, "supervisor" in valid.statement) == ("valid", "z3", True)
    assert others[-1].obligations != ("pair-damage", "no-twin")
    with pytest.raises(Rejected):
        prove(data, Statement("resilient"), evidence)


def test_pairs_may_be_proved_over_components():
    data, evidence = by_method("factored")
    assert holds(data, AttackPairs((("a", "k"),)), evidence) == ["valid", "attack-pair"]
    assert not holds(data, AttackPairs((("b", "k"),)), evidence)


@cache
def hidden_start():
    problem = small("0 u 1, 1 k bad", hidden=["u"])
    result = certattack.check(problem, options=certattack.Options(engine="symbolic"))
    return problem_data(problem), result.certificate.evidence


@pytest.mark.parametrize("move", [("u", "u", False), ("u", None, True), ("k", None, False), ("k", "k", True)])
def test_a_run_over_components_is_proved_as_it_is_shown(move):
    data, evidence = hidden_start()
    assert prove(data, Statement("attackable"), evidence).proofs
    run = [move if step[0] == move[0] else step for step in evidence["run"]]
    with pytest.raises(Rejected, match="forges"):
        prove(data, Statement("attackable"), evidence | {"run": run})


@pytest.mark.parametrize("statement", [Successor([], []), Least(shrink=True), Blocked(([], 0))])
def test_a_statement_about_other_supervisors_stands_or_falls_with_its_claims(statement, monkeypatch):
    data, asked = checked("open")[0], []
    false = Claim("false", "", [Obligation("false", "", Formula().some_failure, "sat")])
    monkeypatch.setattr(repairs, "claims", lambda *given: asked.append(given) or [false])
    with pytest.raises(Rejected, match="`false` fails"):
        prove(data, statement, {"hint": 1})
    assert asked == [(data, statement, {"hint": 1})]


def test_validity_may_be_proved_alone():
    data, evidence = by_method("factored")
    assert [proof.name for proof in prove(data, Valid(), evidence).proofs] == ["valid"]


def test_a_wider_attacker_may_be_blocking_but_not_supremal():
    problem = small(FORKED, goal="strong")
    result = certattack.certify(problem, attacker_from_dict(attacker({}, FORCE, "abc")))
    given = result.certificate.evidence, attacker_data(result.attacker)
    assert prove(problem_data(problem), Statement(None, "blocking"), *given).proofs[-1].name == "blocking"
    with pytest.raises(Rejected, match="can be supremal"):
        prove(problem_data(problem), Statement(None, "successful", True), *given)
