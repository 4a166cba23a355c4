"""Problems that are not normal."""

import pytest
from hypothesis import assume, given

import certattack
from certattack import Attacker, Decision, NotNormalError, Shape
from certattack.explicit import game
from certattack.explicit.arena import Listed
from certattack.fuzzing.literal import Literal
from certattack.fuzzing.strategies import problems
from tests.support import small


def covert(plant, **more):
    """The supervisor cannot observe `k`."""
    return small(plant, unobservable=["k"], **more)


def test_damage_can_come_some_steps_after_a_forced_hidden_event():
    result = certattack.synthesise(covert("0 a 0, 0 k 1, 1 a 2, 2 a bad"))
    assert (str(result.witness), result.certified, result.supremal) == ("k a a", True, None)


def test_a_step_that_the_closed_loop_cannot_produce_is_noticed():
    problem = covert("0 a 0, 0 k 1, 1 b 2, 1 a bad")
    result = certattack.synthesise(problem)
    assert (result.verdict, result.certified) == ("resilient", True)
    assert result.twin.events == ("k", "b")


def test_the_reactor_falls_only_to_an_attacker_that_disables(reactor):
    assert any("sample" in d.disable for d in certattack.synthesise(reactor).attacker.decisions)
    assert certattack.check(reactor.replace(attackable=["heat"])).verdict == "resilient"


def test_an_attacker_that_forces_blindly_is_exposed(reactor):
    judged = certattack.certify(reactor, Attacker.build([(Decision(frozenset(["heat"])), {})]))
    assert (judged.judgement, judged.supremal) == ("harmless", None)
    steps = certattack.replay(reactor, "load heat sample too_warm").trace
    assert certattack.certify(reactor, steps.attacker).judgement == "exposed"


@given(problems(Shape(normal=True)))
def test_the_game_agrees_with_the_papers_algorithm(problem):
    won = isinstance(game.solve(Listed(problem)), tuple)
    assert won == (certattack.synthesise(problem, certify=False).verdict == "attackable")


@given(problems(Shape(states=4, events=2, normal=False)))
def test_the_game_agrees_with_trying_every_attacker(problem):
    literal = Literal.of(problem)
    assume(verdict := literal and literal.verdict())
    assert certattack.check(problem).verdict == verdict


def test_pairs_need_normality_and_name_the_events(reactor):
    with pytest.raises(NotNormalError, match="controllable but unobservable: heat"):
        certattack.find_pairs(reactor, 3)
