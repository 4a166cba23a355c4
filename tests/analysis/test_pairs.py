"""The solver's own search for attack pairs, and its test of one string."""

import pytest

import certattack
from benchmarks import families
from tests.support import long_decoy, small


def pairs(problem, bound, **more):
    return [str(pair) for pair in certattack.find_pairs(problem, bound, **more).pairs]


def test_the_papers_pairs(paper):
    assert pairs(paper, 0) == []
    assert pairs(paper, 5) == ["a' d'", "b a' d"]


def test_a_twin_counts_however_many_hidden_events_it_needs():
    assert pairs(long_decoy(200, "fine"), 2) == []


def test_hidden_events_do_not_count_against_the_bound():
    chain = ", ".join(f"{i} u {i + 1}" for i in range(200))
    assert pairs(small(f"{chain}, 200 k bad", hidden=["u"]), 0) == ["u " * 200 + "k"]


def test_a_hidden_cycle_cannot_support_a_string_that_never_enters_it():
    plant = "0 a 1, 1 u 2, 2 u 1, 2 k bad, 0 b 3"
    assert pairs(small(plant, hidden=["u"]), 1) == ["a u k"]


def test_the_bound_is_exact_and_the_limit_is_reported():
    assert pairs(families.shift(4), 3) == []
    assert len(pairs(families.shift(4), 4)) == 8
    assert not certattack.find_pairs(families.shift(4), 4, limit=3).exhaustive


def test_finding_none_is_not_called_resilient(paper):
    text = certattack.describe(certattack.find_pairs(paper, 0))
    assert "does not make it resilient" in text
    assert "certified" not in text


@pytest.mark.parametrize(
    ("string", "reason"),
    [
        ("a d", "does no damage"),
        ("a' c", "the supervisor allows"),
        ("c", "the plant has no such transition"),
        ("a d d", "leaves the closed loop"),
    ],
)
def test_a_string_that_is_no_pair_gets_its_reason(paper, string, reason):
    tried = certattack.try_pair(paper, string)
    assert (tried.is_pair, tried.proofs) == (False, ())
    assert reason in tried.reason


def test_the_same_string_is_a_pair_or_has_a_twin(paper, quiet):
    assert certattack.try_pair(paper, "b a' d").is_pair
    assert certattack.try_pair(quiet, ["b", "a'", "d"]).twin.events == ("a", "d")
