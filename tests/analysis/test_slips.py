"""A slip in a problem does not end in a quiet "resilient"."""

import warnings

import pytest

from certattack import Damage, Problem, check
from tests.support import automaton, small


def said(problem):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        vacuous = check(problem, certify=False).vacuous
    return vacuous, "\n".join(str(warning.message) for warning in caught)


def test_a_sound_problem_gets_no_warning():
    assert said(small("0 k bad, 0 u 1, 1 k 2", hidden=["u"])) == (False, "")


@pytest.mark.parametrize("slip", ["Open", "opne", "open_"])
@pytest.mark.parametrize("damage", [Damage(states=["bad"]), Damage(when="G.bad")])
def test_a_mistyped_state_is_named_with_its_neighbour(slip, damage):
    plant = automaton(f"shut k shut, shut a open, {slip} k bad", name="G")
    vacuous, text = said(Problem(plant=plant, supervisor=automaton("0 a 0"), attackable=["k"], damage=damage))
    assert vacuous
    assert "cannot be reached: bad" in text
    assert f'"{slip}" and "open"' in text


def test_names_that_differ_by_number_are_not_alike():
    vacuous, text = said(small("state1 k state1, state2 k bad"))
    assert (vacuous, "one state?" in text) == (True, False)


def test_a_stored_product_is_named():
    problem = Problem(
        plant=[automaton("0 a 0, 0 k 0", name="M"), automaton("0 a 1, 1 k 0", name="M||E")],
        supervisor=automaton("0 a 1, 1 k 0"),
        damage=Damage(requirements=automaton("0 a 1, 1 k 0", name="E")),
        attackable=["k"],
    )
    vacuous, text = said(problem)
    assert (vacuous, '"M||E" looks like a stored product' in text) == (True, True)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (small("0 k 1, 1 a bad, 9 j 9", attackable=["k", "j"]), "never do these attackable events: j"),
        (small("0 k 1, 1 a bad, 0 j 0", attackable=["k", "j"]), "nothing to force: j"),
        (small("0 k 1, 1 u bad", uncontrollable=["u"]), "`uncontrollable_reach = true`"),
        (small("0 k 1, 1 a bad, 9 a worse", damage=Damage(states=["bad", "worse"])), "reached: worse"),
        (small("0 k 1, 1 a 2", damage=Damage(strings=[["k", "a"], ["k", "k"]])), "k k (it stops at event 2"),
    ],
)
def test_doubts_about_a_verdict_that_is_not_vacuous(problem, message):
    vacuous, text = said(problem)
    assert (vacuous, message in text) == (False, True)
