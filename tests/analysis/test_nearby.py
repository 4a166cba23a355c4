"""At a time limit, `check` says what is known."""

import time

import pytest

import certattack
from certattack.analysis import check
from certattack.analysis.nearby import nearby_threats
from certattack.runtime.options import giving_up_after, report
from tests.support import example


def test_a_verdict_that_does_not_come_gives_way_to_those_on_similar_attackers(monkeypatch, paper):
    monkeypatch.setattr(check, "decided", lambda *_: time.sleep(60))
    with pytest.raises(certattack.LimitError) as raised:
        certattack.check(paper, options=certattack.Options(timeout=8))
    assert "attackable if the attacker does not mind being caught" in str(raised.value)
    assert "if the attacker also hears nothing" in str(raised.value)


def test_no_similar_attacker_is_the_problems_own():
    problem = certattack.load_problem(example("forged-level"))
    assert "forges nothing" in nearby_threats(problem)
    assert "forges nothing" not in nearby_threats(problem.replace(erases=(), replaces=(), inserts=()))


def test_a_part_of_the_work_gives_up_at_its_next_report():
    with pytest.raises(certattack.LimitError), giving_up_after(-1):
        report("search")
    report("search")
