"""The checker refuses a choice of edges wherever a run comes to it, and only there."""

import pytest

from certattack import Damage, check
from certattack.certification.handover import problem_data
from certattack.explicit.engine import Explicit
from certattack.model.expressions import TRUE, var
from certattack.model.guarded import Edge
from certattack_encodings import Rejected, Statement, prove
from certattack_encodings.listed.arena import Arena
from certattack_encodings.listed.validity import valid
from certattack_encodings.solving.deciding import Means, decide
from tests.listed.problems import branching, forked

COASTS = {"damage": Damage(states=["bad"], uncontrollable_reach=True), "uncontrollable": ["u"]}
PERSISTS = {"goal": "persistent", "uncontrollable": ["u"]}
TWICE = branching("0 k 1, 0 a 1, bad z bad")
TWICE = TWICE.replace(edges=[*TWICE.edges, Edge("0", "k", "1", TRUE, (("n", var("n")),))])
AFTER_THE_HALT = "0 k 1, 1 u 2, 2 {0} 3, 2 {0} bad"


def required(requirement, plant="0 a 1, 1 k 2, 2 u 3, 3 b 3, 3 b 3", **more):
    damage = Damage(requirements=branching(requirement, "R"), uncontrollable_reach=more.pop("coasts", False))
    return forked(plant, uncontrollable=["u"], **more).replace(damage=damage)


REFUSED = {
    "forced": forked("0 k 1, 0 k bad"),
    "coasting, from the first of several halts": forked("0 k 1, 1 u 2, 1 u bad, 0 a 3, 3 k 4", **COASTS),
    "forced later": forked("0 a 1, 1 k 2, 1 k bad"),
    "after a hidden attack": forked("0 k 1, 1 a 2, 1 a bad", unobservable=["k"]),
    "after a forgery": forked(
        "0 a 1, 1 b 2, 1 b bad", supervisor="x b x, x a y", erases=["a"], attackable=[]
    ),
    "coasting": forked(AFTER_THE_HALT.format("u"), **COASTS),
    "persistent, coasting": forked(AFTER_THE_HALT.format("u"), **PERSISTS),
    "persistent, forcing": forked(AFTER_THE_HALT.format("k"), **PERSISTS),
    "a requirement": required("0 a 1, 1 k 1, 1 k 2"),
    "a requirement, coasting": required("0 k 1, 1 u 1, 1 u 2", coasts=True),
}
ACCEPTED = {
    "the same effect": forked("0 k 1, 0 a 1").replace(plant=TWICE),
    "never let through": forked("0 a 1, 0 a bad, 0 k 1", supervisor="x z x"),
    "after the halt": forked(AFTER_THE_HALT.format("u"), uncontrollable=["u"]),
    "after damage": forked("0 k bad, bad u 1, bad u 2", **COASTS),
    "coasting does not force": forked(AFTER_THE_HALT.format("k"), **COASTS),
    "the halt bars it": forked(AFTER_THE_HALT.format("a"), **PERSISTS),
    "an insertion does not move the plant": forked(
        "0 a 1, 1 u 2, 1 u bad", supervisor="x z x", attackable=[], inserts=["a"], **PERSISTS
    ),
    "the plant cannot do it": required("0 k 0, 0 k 1, 0 a 1, 1 k 1"),
    "another requirement bars it": forked("0 k 1, 0 a 0").replace(
        damage=Damage(requirements=[branching("0 k 0, 0 k 1", "R"), branching("1 k 0, 0 a 0", "S")])
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_choice_that_a_run_comes_to(name):
    with pytest.raises(Rejected, match="`deterministic` fails"):
        decide(valid(Arena(problem_data(REFUSED[name]))).obligations, Means())


@pytest.mark.parametrize("name", ACCEPTED)
def test_a_choice_that_no_run_comes_to(name):
    claim = valid(Arena(problem_data(ACCEPTED[name])))
    decide(claim.obligations, Means())
    assert "deterministic" in [obligation.name for obligation in claim.obligations]


@pytest.mark.parametrize("name", ["forced", "after a hidden attack", "coasting", "persistent, forcing"])
def test_an_engine_that_takes_the_first_edge_gets_no_proof(name):
    found = Explicit(REFUSED[name]).verdict()
    assert found.verdict == "resilient"
    with pytest.raises(Rejected, match="`deterministic` fails"):
        prove(problem_data(REFUSED[name]), Statement("resilient"), found.evidence)


def test_with_one_edge_for_each_event_nothing_more_is_unfolded():
    assert [o.name for o in valid(Arena(problem_data(forked("0 k 1, 0 a 2")))).obligations] == ["valid"]


@pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")
@pytest.mark.parametrize(
    ("supervisor", "assumed"),
    [("x h y, x h z, y a y", True), ("x h y, y a y", False), ("x h x, y a y, y a z", False)],
)
def test_a_supervisors_choice_outside_the_closed_loop_is_not_proved_away(supervisor, assumed):
    problem = forked("0 k bad, 1 h 1, 1 a 1", unobservable=["h"], uncontrollable=["h"])
    result = check(problem.replace(supervisor=branching(supervisor, "S").replace(alphabet=problem.events)))
    assert any("choice of edges" in claim for claim in result.trusted) == assumed
    assert check(result.problem).trusted == result.trusted
