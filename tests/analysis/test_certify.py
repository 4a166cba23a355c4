"""Judging attackers, with and without a saved certificate."""

import json
from dataclasses import replace

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import certattack
from certattack import Attacker, CertattackWarning, CertificateError, Decision, Observation
from certattack.explicit.engine import Explicit
from certattack.fuzzing.literal import Literal
from certattack.fuzzing.strategies import attackers, problems
from tests.support import EXAMPLES, small

TIMID, RECKLESS = (EXAMPLES / f"paper-{kind}.attacker.json" for kind in ("timid", "reckless"))


def test_a_successful_attacker_that_is_not_supremal_is_shown_what_it_misses(paper):
    judged = certattack.certify(paper, TIMID)
    assert (judged.judgement, judged.supremal, str(judged.missed)) == ("successful", False, "a' d'")


def test_an_exposed_attacker_is_shown_a_shortest_run(paper):
    judged = certattack.certify(paper, RECKLESS)
    assert (judged.judgement, judged.supremal, str(judged.witness)) == ("exposed", None, "a d")


def test_an_attacker_that_disables_loses_supremality():
    problem = small("0 k bad, 0 a 1", attackable=["k", "a"])
    attacker = Attacker.build([(Decision(frozenset("k"), frozenset("a")), {})])
    judged = certattack.certify(problem, attacker)
    assert (judged.judgement, judged.supremal, str(judged.missed)) == ("successful", False, "a")


def test_an_observation_that_cannot_occur_is_warned_of(paper):
    typo = Observation("c", frozenset(["c"]))
    attacker = Attacker.build([(Decision(), {typo: 1}), (Decision(frozenset("d")), {})])
    with pytest.warns(CertattackWarning, match="can never occur; the nearest"):
        judged = certattack.certify(paper, attacker)
    assert (judged.judgement, judged.impossible_observations) == ("harmless", ("o0",))


@given(problems(), st.data())
def test_any_attacker_is_judged_as_the_definitions_say(problem, data):
    assume(literal := Literal.of(problem))
    attacker = data.draw(attackers(problem))
    assert certattack.certify(problem, attacker).judgement == literal.judgement(attacker)


def test_a_saved_certificate_is_checked_with_no_search(paper, monkeypatch, tmp_path):
    result = certattack.synthesise(paper)
    certattack.save_certificate(result.certificate, tmp_path / "proof.json")
    monkeypatch.setattr(Explicit, "judgement", lambda *_: pytest.fail("it searched"))
    judged = certattack.certify(paper, result.attacker, certificate=tmp_path / "proof.json")
    assert (judged.saved_certificate, judged.judgement, judged.supremal) == ("accepted", "successful", True)


def test_a_certificate_made_without_a_proof_can_be_proved_later(paper, monkeypatch):
    assert certattack.synthesise(paper, certify=False).certificate is None
    unproved = certattack.synthesise(paper, certify=False, evidence=True)
    assert unproved.certificate == certattack.synthesise(paper).certificate
    monkeypatch.setattr(Explicit, "judgement", lambda *_: pytest.fail("it searched"))
    judged = certattack.certify(paper, unproved.attacker, certificate=unproved.certificate)
    assert (unproved.certified, judged.judgement, judged.supremal) == (None, "successful", True)


def test_a_wider_certificate_made_without_a_proof_can_be_proved_later(paper):
    deaf = paper.replace(hears_commands=False)
    unproved = certattack.synthesise(deaf, certify=False, evidence=True)
    judged = certattack.certify(deaf, unproved.attacker, certificate=unproved.certificate)
    assert judged.saved_certificate == "accepted"


def test_a_bad_certificate_is_named_and_never_changes_a_judgement(paper, quiet):
    true = certattack.certify(paper, TIMID).certificate
    bad = [
        ("stale", certattack.certify(quiet.replace(name="paper"), TIMID).certificate),
        ("foreign", certattack.certify(quiet, TIMID).certificate),
        ("foreign", certattack.synthesise(paper).certificate),
        ("foreign", certattack.check(paper).certificate),
        ("tampered", replace(true, supremal=True)),
        ("tampered", replace(true, judgement="harmless", supremal=None)),
        ("tampered", replace(true, evidence={})),
    ]
    for status, certificate in bad:
        with pytest.warns(CertattackWarning, match=status):
            judged = certattack.certify(paper, TIMID, certificate=certificate)
        assert (judged.saved_certificate, judged.judgement, judged.supremal) == (status, "successful", False)


def test_verify_refuses_a_false_verdict_whatever_its_fingerprint_says(paper, quiet):
    borrowed = replace(
        certattack.check(quiet).certificate, problem=certattack.check(paper).certificate.problem
    )
    with pytest.raises(CertificateError, match="its proof does not hold"):
        certattack.verify(paper, borrowed)


JUNK = st.sampled_from([None, -1, 0, 1, 2, 99, 0.5, True, "", "0", "a", [], [0], [[]], {}])


@given(st.sampled_from(["paper", "paper-quiet", "reactor"]), st.data())
def test_mangled_evidence_gives_the_true_verdict_or_our_own_error(name, data):
    result = certattack.check(EXAMPLES / f"{name}.toml", certify=False)
    evidence = place = json.loads(json.dumps(result.certificate.evidence))
    while True:
        key = data.draw(st.sampled_from(list(place) if isinstance(place, dict) else range(len(place))))
        if not (isinstance(place[key], dict | list) and place[key] and data.draw(st.integers(0, 5))):
            break
        place = place[key]
    place[key] = data.draw(JUNK)
    try:
        verdict = certattack.verify(result.problem, replace(result.certificate, evidence=evidence)).verdict
    except CertificateError as error:
        verdict = error.status
    assert verdict in (result.verdict, "tampered")
