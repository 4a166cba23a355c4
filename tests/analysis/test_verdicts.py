"""`synthesise` and `check`."""

import dataclasses
import pickle

import pytest

import certattack
from benchmarks import families
from certattack import RefutedError
from certattack.certification import prove
from certattack.explicit.paper import subsets
from tests.support import VERDICTS, example, long_decoy, plant_bug


@pytest.mark.parametrize("operation", [certattack.synthesise, certattack.check])
@pytest.mark.parametrize(("name", "verdict"), VERDICTS.items())
def test_the_examples(operation, name, verdict):
    result = operation(example(name))
    assert (result.verdict, result.certified) == (verdict, True)
    assert (result.witness is None) == (verdict == "resilient")
    assert certattack.verify(example(name), result.certificate).verdict == verdict


@pytest.mark.parametrize("operation", [certattack.synthesise, certattack.check])
def test_without_a_proof_nothing_is_called_certified(operation, paper):
    result = operation(paper, certify=False)
    assert (result.certified, result.proofs) == (None, ())
    assert "certified by" not in certattack.describe(result)


def test_a_resilient_problem_shows_the_twin_and_gets_an_idle_attacker(quiet):
    result = certattack.synthesise(quiet)
    assert (result.trace.events, result.twin.events) == (("a'", "d'"), ("a", "d'"))
    assert (result.trace.ending, result.twin.ending) == ("damage", "detected")
    assert (result.attacked_events, len(result.attacker.states)) == ((), 1)


def test_the_full_attacker_is_certified_too(paper):
    full = certattack.synthesise(paper, full=True)
    assert (full.certified, len(full.attacker.states)) == (True, 4)
    assert len(certattack.synthesise(paper).attacker.states) == 2


def test_check_never_builds_the_observer():
    assert certattack.check(families.shift(40, masked=True)).verdict == "resilient"
    assert len(certattack.check(families.shift(40)).witness.string) == 41


def test_a_twin_may_need_any_number_of_hidden_events():
    assert certattack.check(long_decoy(300, "fine")).verdict == "resilient"
    assert certattack.synthesise(long_decoy(300, "fine")).verdict == "resilient"


def test_a_proof_that_is_split_over_processes_holds_and_fails_like_any_other(monkeypatch):
    monkeypatch.setattr(prove, "_WORTH_A_PROCESS", 0)
    problem = families.shift(12)
    result = certattack.synthesise(problem)
    assert result.certified
    result.certificate.evidence["listed"]["invariant"]["cells"].pop()
    with pytest.warns(certattack.CertattackWarning, match="`inductive` fails"):
        judged = certattack.certify(problem, result.attacker, certificate=result.certificate)
    assert judged.saved_certificate == "tampered"


def test_a_wrong_result_is_never_returned(monkeypatch, quiet):
    plant_bug(monkeypatch, subsets.labelling, " & ~subsets.any_of(table == BOTTOM)", "")
    with pytest.raises(RefutedError, match=r"is exposed\. Counterexample: a d"):
        certattack.synthesise(quiet)


def test_results_are_immutable_and_can_be_pickled(paper):
    result = certattack.synthesise(paper)
    for value, field in ((result, "verdict"), (result.attacker, "initial"), (paper, "name")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(value, field, None)
    assert pickle.loads(pickle.dumps(result)) == result


def test_notes_that_no_proof_covers_are_not_passed_on(reactor):
    certificate = certattack.check(reactor).certificate
    for state in certificate.evidence["attacker"]["states"].values():
        state["knowledge"] = ["made up"]
    assert certattack.verify(reactor, certificate).attacker.knowledge is None
