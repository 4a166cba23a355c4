"""The facts that the paper states of its example."""

import certattack
from certattack import Observation
from certattack.explicit.paper.product import generalised_product
from certattack.explicit.paper.subsets import subset_construction
from certattack.fuzzing.literal import Literal


def test_the_observation_of_b_a_c(paper):
    steps = certattack.replay(paper, "b a' c").trace.steps[1:]
    assert [step.observation for step in steps] == [
        None,
        Observation(None, frozenset({"b", "c"})),
        Observation("c", frozenset({"a", "b"})),
    ]


def test_the_labelling(paper):
    attacker = subset_construction(generalised_product(paper)).full_attacker()
    labelling = {
        frozenset(states): decision.enable
        for states, decision in zip(attacker.knowledge, attacker.decisions, strict=True)
    }
    assert labelling.pop(frozenset({"(3,3,3)", "(2,3,4)"})) == {"d", "d'"}
    assert list(labelling.values()) == [set()] * 3


def test_equal_closed_loops_can_have_different_verdicts(paper, quiet):
    assert Literal.of(paper).closed_loop == Literal.of(quiet).closed_loop
    assert certattack.synthesise(paper).verdict == "attackable"
    assert certattack.synthesise(quiet).verdict == "resilient"


def test_the_attack_adds_the_damaging_strings_and_nothing_else(paper):
    literal = Literal.of(paper)
    behaviour = literal.behaviour(certattack.synthesise(paper).attacker)
    assert behaviour - literal.closed_loop == {("a'", "d'"), ("b", "a'", "d")}
