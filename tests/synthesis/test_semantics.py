"""The meaning of a problem. Each verdict is certified, so the encodings must read it the same way."""

import pytest

import certattack
from certattack import Damage, ProblemError
from tests.support import automaton, small

PLANT = "0 a 1, 1 k 2, 2 u bad, 0 k 3"


def attack(problem):
    result = certattack.synthesise(problem)
    assert result.certified
    return result.witness and str(result.witness)


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (Damage(states=["2"]), "a k"),
        (Damage(states=["bad"]), None),
        (Damage(states=["bad"], uncontrollable_reach=True), "a k"),
        (Damage(strings=[["k"]]), "k"),
        (Damage(states=["2"], strings=[["k"]]), "k"),
        (Damage(automaton=automaton("x a y, y k z", marked=["z"])), "a k"),
        (Damage(automaton=automaton("x k z", marked=["z"], alphabet=["k"]), states=["bad"]), "k"),
        (Damage(requirements=automaton("x k x, x a y")), "a k"),
        (Damage(requirements=automaton("x a y, y k z, x k x", forbidden=["z"]), forbidden=True), "a k"),
    ],
)
def test_forms_of_damage(damage, expected):
    assert attack(small(PLANT, hidden=["u"], damage=damage)) == expected


def test_a_sole_damage_automaton_without_an_alphabet_dumps_on_other_events():
    plant, marker = "0 a 1, 1 k 2", automaton("x k z", marked=["z"])
    assert attack(small(plant, damage=Damage(automaton=marker))) is None
    assert attack(small(plant, damage=Damage(automaton=marker.replace(alphabet=["k"])))) == "a k"


def test_a_sole_supervisor_disables_what_it_never_mentions_but_a_component_does_not():
    problem = small("0 a 1, 1 k bad, 0 b 2", "x b x")
    assert attack(problem) is None
    guards = [automaton("x b x"), automaton("x b x", alphabet=["b", "k"])]
    assert attack(problem.replace(supervisor=guards)) == "a k"


def test_a_supervisor_as_tools_write_it_commands_the_union_over_its_estimate():
    problem = small("0 u 1, 0 a 2, 1 b 2, 2 k bad", "0 u 1, 0 a 2, 1 b 2", hidden=["u"])
    assert certattack.replay(problem, "").trace.steps[0].command == {"a", "b", "u"}
    assert attack(problem) == "a k"


def test_an_observation_that_shows_nothing_new_still_counts():
    assert attack(small("0 a 1, 0 k 0, 1 k bad", observes=["k"])) == "a k"


def test_a_state_where_the_plant_cannot_do_the_event_is_no_twin():
    assert attack(small("0 u 1, 0 k bad", hidden=["u"])) == "k"
    assert attack(small("0 u 1, 0 k bad, 1 k 1", hidden=["u"])) is None


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (small("0 a 1, 1 e 2, 2 k bad", "0 a 1", uncontrollable=["e"]), "not controllable.*string: a e"),
        (small("0 u 1, 0 a 2, 1 a 2, 2 k bad", "0 u 1, 0 a 2", hidden=["u"]), "not observable.*string: u a"),
        (small("0 a 1, 1 b bad, 0 k 0"), "damage with no attacker.*string: a b"),
        (small("bad k 0"), "damage with no attacker.*string: ε"),
    ],
)
def test_an_invalid_closed_loop_is_refused_with_a_shortest_string(problem, message):
    with pytest.raises(ProblemError, match=message):
        certattack.check(problem)
