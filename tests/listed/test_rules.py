"""Attackers of format 2: what the checker takes them to mean, and their judgements over listed states."""

import json
from functools import cache

import pytest

import certattack
from certattack.certification.handover import problem_data
from certattack.formats.attacker_file import attacker_from_dict
from certattack_encodings import Rejected, Statement, prove
from certattack_encodings.evidence import AttackerState, Observation
from certattack_encodings.rules import parse_attacker
from tests.listed.problems import DEAD_END, TANK, moves
from tests.support import small

OPEN = small("0 a 1, 1 k bad, 0 k 2, 0 b 3, 3 k bad")
VARIABLES = {"x": {"values": ["0", "1", "2"], "initial": "0"}, "y": {"values": ["0", "1"], "initial": "1"}}


def rules(*decisions, **more):
    return {"format": 2, "variables": VARIABLES, "decisions": list(decisions)} | more


def striking(forced, **update):
    """It forces the event once the update has applied."""
    return rules({"when": {"x": "1"}, "enable": [forced]}, updates=[{"set": {"x": "1"}} | update])


JUDGED = {
    "timid": (OPEN, striking("k", event="a"), "successful", False),
    "supremal": (OPEN, striking("k"), "successful", True),
    "reckless": (OPEN, rules({"enable": ["k"]}), "exposed", None),
    "idle": (OPEN, striking("k", command={"k": True}), "harmless", None),
    "blocking": (DEAD_END, striking("hit", event="u"), "blocking", None),
    "deaf": (OPEN.replace(hears_commands=False), striking("k", event="b"), "successful", None),
}


@cache
def judged(name):
    return certattack.certify(JUDGED[name][0], attacker_from_dict(JUDGED[name][1])).certificate


@pytest.mark.parametrize("name", JUDGED)
def test_only_the_true_judgement_is_proved(name):
    problem, written, *truth = JUDGED[name]
    certificate = judged(name)
    assert [certificate.judgement, certificate.supremal] == truth
    assert "listed" in certificate.evidence
    assert prove(problem_data(problem), Statement(None, *truth), certificate.evidence, written).proofs
    for other in {"successful", "exposed", "harmless", "blocking"} - {certificate.judgement}:
        with pytest.raises(Rejected):
            prove(problem_data(problem), Statement(None, other), certificate.evidence, written)


def test_rules_make_a_problem_attackable_only_if_they_are_successful():
    evidence = judged("timid").evidence | {"attacker": JUDGED["timid"][1]}
    proofs = prove(problem_data(OPEN), Statement("attackable"), evidence).proofs
    assert [proof.name for proof in proofs] == ["valid", "damage", "covert"]
    with pytest.raises(Rejected, match="`damage` fails"):
        prove(problem_data(OPEN), Statement("attackable"), evidence | {"run": moves(OPEN, "bk")})


@pytest.mark.parametrize("owner", [None, "01", ["0"], ["0", "1", "0"]])
def test_a_cell_gives_each_variable_a_value(owner):
    evidence = {"listed": {"invariant": {"states": {"from": [], "by": []}, "cells": [[owner, 0, [0]]]}}}
    with pytest.raises(Rejected, match="unknown state"):
        prove(problem_data(OPEN), Statement(judgement="harmless"), evidence, rules())


CONDITIONS = {
    "ever": [{}],
    "low": [{"x": ["0", "1"], "y": "0"}, {"x": "0"}],
    "high": [{"low": False, "ever": True}],
}


@pytest.mark.parametrize(
    ("memory", "decision"),
    [
        ("01", AttackerState(disable=frozenset("ab"), rewrite={"c": None, "d": "c"})),
        ("10", AttackerState(disable=frozenset("ab"), rewrite={"c": None, "d": "c"})),
        ("11", AttackerState(frozenset("a"), frozenset("b"), frozenset("c"), {"c": "d", "d": "c"})),
        ("20", AttackerState(frozenset("a"), frozenset("b"), frozenset("c"), {"c": "d", "d": "c"})),
    ],
)
def test_forcing_beats_disabling_and_the_first_report_counts(memory, decision):
    first = {"when": {"high": True}, "enable": ["a"], "insert": ["c"], "rewrite": {"c": "d"}}
    always = {"disable": ["a", "b"], "rewrite": {"c": None, "d": "c"}}
    attacker = parse_attacker(rules(first, always, conditions=CONDITIONS))
    assert attacker.start == ("0", "1")
    assert attacker.decision(tuple(memory)) == decision


@pytest.mark.parametrize(
    ("update", "seen", "applies"),
    [
        ({}, Observation(), True),
        ({"event": None}, Observation(), True),
        ({"event": None}, Observation("a"), False),
        ({"event": "a"}, Observation("a"), True),
        ({"event": "a"}, Observation("a", inserted=True), False),
        ({"event": "a", "inserted": True}, Observation("a", inserted=True), True),
        ({"told": "b"}, Observation("a"), True),
        ({"told": "b"}, Observation("b"), True),
        ({"told": "a"}, Observation("a"), False),
        ({"told": "a"}, Observation("a", inserted=True), True),
        ({"command": {"a": True, "b": False}}, Observation(None, frozenset("a")), True),
        ({"command": {"a": True, "b": False}}, Observation(None, frozenset("ab")), False),
        ({"command": {"a": True}}, Observation(), False),
        ({"when": {"y": "1"}}, Observation(), True),
        ({"when": {"y": "0"}}, Observation(), False),
    ],
)
def test_the_first_update_that_applies_sets_a_variable(update, seen, applies):
    updates = [{"set": {"x": "1"}} | update, {"set": {"x": "2", "y": "0"}}]
    attacker = parse_attacker(rules({"rewrite": {"a": "b"}}, updates=updates))
    assert attacker.after(("0", "1"), seen) == ("1" if applies else "2", "0")


@pytest.mark.parametrize(
    "written",
    [
        rules({"when": {"z": "0"}}),
        rules({"when": {"y": "2"}}),
        rules({"when": {"y": "01"}}),
        rules(updates=[{"set": {}, "when": {"z": True}}]),
        rules({"when": {"y": ["0", "2"]}}),
        rules({"when": {"x": True}}),
        rules(conditions={"early": [{"late": True}], "late": []}),
        rules(updates=[{"set": {"y": "2"}}]),
        rules(updates=[{"set": {}, "when": {"z": "0"}}]),
        rules(variables={"x": {"values": ["0"], "initial": "1"}}),
    ],
    ids=json.dumps,
)
def test_every_name_is_defined(written):
    with pytest.raises(Rejected, match="has no such"):
        parse_attacker(written)


FORGING = TANK.replace(erases=["level_ok"], inserts=["level_high"], attackable=["fill"])


@pytest.mark.parametrize(
    ("problem", "written", "fits"),
    [
        (FORGING, rules({"enable": ["fill"], "insert": ["level_high"], "rewrite": {"fill": "fill"}}), True),
        (
            FORGING,
            rules({"disable": ["fill"], "rewrite": {"level_ok": None, "level_high": "level_ok"}}),
            True,
        ),
        (FORGING, rules({"enable": ["level_ok"]}), False),
        (FORGING, rules({"disable": ["level_ok"]}), False),
        (FORGING, rules({"insert": ["level_ok"]}), False),
        (FORGING, rules({"rewrite": {"level_high": None}}), False),
        (FORGING, rules({"rewrite": {"level_high": "fill"}}), False),
        (FORGING, striking("fill", command={"fill": True}), True),
        (FORGING, striking("fill", command={"level_ok": True}), False),
        (FORGING.replace(hears_commands=False), striking("fill", command={"fill": True}), False),
        (OPEN, striking("k", command={"a": True}), True),
        (OPEN, rules({"insert": ["a"]}), False),
        (OPEN, striking("k", event="a", told="a"), True),
        (OPEN, striking("k", event="unknown"), False),
        (OPEN, striking("k", told="unknown"), False),
    ],
)
def test_it_has_only_the_powers_of_the_problem(problem, written, fits):
    with pytest.raises(Rejected, match="has no `run`" if fits else "impossible|does not hear"):
        prove(problem_data(problem), Statement(judgement="exposed"), {"listed": {}}, written)
