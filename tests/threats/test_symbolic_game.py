"""The goal `risky` on diagrams, against the explicit game."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from certattack import Options, certify, check, ladder, replay, verify
from certattack.analysis.check import decide
from certattack.explicit.arena import Listed
from certattack.explicit.judge import judge
from certattack.fuzzing.attackers import random_attacker
from certattack.fuzzing.guarded import guarded_problem
from certattack.fuzzing.threats import random_problem
from certattack.model.attacker import IDLE_ATTACKER, Attacker, Decision
from tests.threats.problems import EAGER, FORKED, LATE, SWAPPED, TWO_WAYS, among_lamps

SYMBOLIC = Options(engine="symbolic")


def drawn(seed):
    """A random risky problem; every third has guards."""
    random = Random(seed)
    if seed % 3:
        return random, random_problem(random, 5, 3).replace(goal="risky")
    guarded = guarded_problem(random)
    sensors = sorted(guarded.observable & guarded.observes)
    return random, guarded.replace(goal="risky", erases=sensors[:1], inserts=sensors[-1:])


def outline(trace):
    steps = (replace(step, knowledge=(), possible=None, supervisor=()) for step in trace.steps)
    return trace.ending, list(steps)


def compare(seed):
    """The verdict and three judgements, each proved and compared; and the traces."""
    random, problem = drawn(seed)
    arena, found = Listed(problem), check(problem, options=SYMBOLIC)
    assert found.verdict == decide(problem, certify=False).verdict
    assert (judge(arena, found.attacker).judgement == "successful") == (found.verdict == "attackable")
    yield found.verdict
    arena.explore()
    for attacker in [found.attacker, *(random_attacker(random, problem, arena.observations) for _ in "ab")]:
        judged = certify(problem, attacker, options=SYMBOLIC)
        assert judged.judgement == judge(arena, attacker).judgement
        yield judged.judgement
        string = judged.trace.events if judged.trace else random.choices(problem.events, k=3)
        for given in (attacker, None):
            ours, theirs = (
                replay(problem, string, given, options=SYMBOLIC).trace,
                replay(problem, string, given).trace,
            )
            assert outline(ours) == outline(theirs)
            if not problem.guarded:
                known = [step.possible or len(step.knowledge) for step in ours.steps]
                assert known == [len(step.knowledge) for step in theirs.steps]


@pytest.mark.parametrize(("seeds", "ahead"), [(range(9), 30_000), (range(9, 18), 0)])
def test_random_problems_agree_with_the_explicit_game(seeds, ahead, monkeypatch):
    monkeypatch.setattr("certattack.symbolic.judge._MOST_AHEAD", ahead)
    met = Counter(outcome for seed in seeds for outcome in compare(seed))
    assert met.keys() >= {"attackable", "resilient", "successful", "exposed", "harmless"}


@pytest.mark.parametrize("small", [EAGER, LATE, SWAPPED])
def test_a_forgery_among_many_components(small):
    problem = among_lamps(small)
    found = check(problem)
    assert (found.verdict, found.engine, found.certified) == ("attackable", "symbolic", True)
    assert any(step.inserted or step.erased or step.reported for step in found.trace.steps)
    assert verify(problem, found.certificate).witness == found.witness
    judged = certify(problem, found.attacker)
    assert judged.judgement == "successful"
    assert certify(problem, found.attacker, certificate=judged.certificate).saved_certificate == "accepted"
    assert replay(problem, found.witness.events, found.attacker).trace.ending == "damage"
    assert certify(problem, IDLE_ATTACKER).judgement == "harmless"


def test_a_useless_forgery_among_many_components():
    problem = among_lamps(EAGER).replace(inserts=["on 3"], erases=["off 5"], hears_commands=False)
    found = check(problem)
    assert (found.verdict, found.certified, found.vacuous) == ("resilient", True, False)
    assert len(found.certificate.evidence["factored"]["apart"]) == 2
    assert verify(problem, found.certificate).verdict == "resilient"
    judged = certify(problem, Attacker.build([(Decision(insert=frozenset(["on 3"])), {})]))
    assert (judged.judgement, judged.trace.ending) == ("exposed", "detected")


def test_each_actuator_alone():
    found = check(TWO_WAYS, each=True, options=SYMBOLIC)
    assert {event: alone.verdict for event, alone in found.each.items()} == {
        "hit": "attackable",
        "tap": "resilient",
    }


def test_small_problems_keep_their_shortest_witnesses():
    assert (check(EAGER).engine, check(EAGER, options=SYMBOLIC).engine) == ("explicit", "symbolic")


@pytest.mark.parametrize(("maker", "reader"), [(SYMBOLIC, Options()), (Options(), SYMBOLIC)])
def test_either_engine_takes_the_certificate_of_the_other(maker, reader):
    found = check(EAGER, options=maker)
    assert verify(EAGER, found.certificate, options=reader).witness == found.witness
    saved = certify(EAGER, found.attacker, options=maker).certificate
    judged = certify(EAGER, found.attacker, certificate=saved, options=reader)
    assert (judged.saved_certificate, judged.witness) == ("accepted", found.witness)


def test_the_game_judges_what_lockstep_cannot():
    eraser = Attacker.build([(Decision(rewrite=(("a", None),)), {})])
    assert certify(FORKED, eraser, options=SYMBOLIC).judgement == "harmless"


def test_every_rung_of_a_large_problem_has_an_answer():
    assert None not in [rung.verdict for rung in ladder(among_lamps(TWO_WAYS)).rungs]
