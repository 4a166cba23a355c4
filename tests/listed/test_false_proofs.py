"""False statements whose evidence is wrong in one point only, and help that cannot be trusted."""

import gc
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import certattack
from certattack import Damage, Problem
from certattack.analysis import supervise
from certattack.certification.handover import problem_data
from certattack.errors import RefutedError
from certattack.model.expressions import TRUE, at
from certattack.model.rewriting import needing
from certattack.supervision.supervisor import Supervisor
from certattack_encodings import Means, Rejected, Statement, Unavoidable, Undecided, claims_for, prove
from certattack_encodings.listed import hints as hints_module
from certattack_encodings.listed.arena import Arena
from certattack_encodings.listed.runs import walk
from certattack_encodings.solving.solvers import refutation
from tests.listed.problems import moves
from tests.support import EXAMPLES, automaton, small

RESILIENT, ATTACKABLE = Statement("resilient"), Statement("attackable")


def failing(problem, *given):
    stated, _ = claims_for(problem_data(problem), *given)
    return {o.name for claim in stated for o in claim.obligations if refutation(o, o.build(), "z3")}


def invariant(parents, by, cells, **more):
    return {"listed": {"invariant": {"states": {"from": parents, "by": list(by)}, "cells": cells} | more}}


def game(parents, by, cells, knowledge=([],), doomed=()):
    """A cell is (the events that are forced, knowledge, states)."""
    cells = [
        [[[[event, None, False], forced] for event in events for forced in (False, True)], k, 0, states]
        for events, k, states in cells
    ]
    states = {"from": parents, "by": list(by)}
    losses = {"states": states, "knowledge": knowledge, "doomed": doomed, "lost": [], "cells": cells}
    return {"listed": {"game": losses}}


def test_one_edge_of_a_group_cannot_mask_another():
    problem, harmless = small("0 a 1, 1 a 2, 2 k bad", observes=["k"]), Statement(judgement="harmless")
    evidence = invariant([0], "a", [["s", 0, [0]], [None, 0, [0]]], group=[0, 0])
    assert failing(problem, harmless, evidence, {"initial": "s", "states": {"s": {}}}) == {"inductive"}


@pytest.mark.parametrize(("decision", "known"), [("j", [2]), ("", [2, 3])], ids=["in a cell", "in knowledge"])
def test_a_decision_ends_with_the_next_observation(decision, known):
    """The attacker forces `j` before `a`, and must not after it."""
    problem = small(
        "0 j 1, 1 a 2, 2 j 3, 0 a 4, 3 e 5, 2 k bad",
        "x a x",
        attackable=["j", "k"],
        unobservable=["j"],
        uncontrollable=["e"],
    )
    cells = [["", 1, [0]], ["j", 2, [1]], [decision, 3, [2]], ["", 0, [4]]]
    assert certattack.check(problem, certify=False).verdict == "attackable"
    assert failing(problem, RESILIENT, game([0, 1, 2, 0], "jaja", cells, [[], [0], [0, 1], known], [3])) == {
        "closed"
    }


def reckless():
    attacker = {"initial": "s", "states": {"s": {"enable": ["k"]}}}
    return {"run": moves(OPEN, "ka"), "attacker": attacker} | invariant([0], "k", [["s", 0, [0, 1]]])


RISKY = small("0 k 1, 1 a bad, 1 e 2", unobservable=["k"], uncontrollable=["e"])
OPEN = small("0 k 1, 1 a bad", unobservable=["k"])


def test_damage_alone_does_not_make_a_general_problem_attackable():
    assert failing(RISKY, ATTACKABLE, reckless()) == {"covert"}
    assert not failing(OPEN, ATTACKABLE, reckless())


def test_an_attack_that_a_smaller_closed_loop_avoids_is_not_unavoidable():
    problem = problem_data(small("0 a 1, 1 k bad"))
    assert prove(problem, Unavoidable(("a",), "k")).proofs[-1].name == "unavoidable"
    with pytest.raises(Rejected, match="need not have this observation"):
        prove(problem, Unavoidable(("a",), "k", shrink=True))


@pytest.mark.parametrize(
    "change",
    [
        {"states": {"s": {"enable": "k"}}},
        {"states": {"s": {"enable": ["k"], "insert": ["a"]}}},
        {"states": {"s": {"enable": ["k"], "next": {"o": "s"}}}},
        {"observations": {"o": {"event": 1, "command": []}}},
        {"observations": {"o": {"event": "unknown", "command": []}}},
        {"observations": {"o": {"event": "a"}}},
        {"extra": 1},
    ],
    ids=json.dumps,
)
def test_an_attacker_is_read_strictly(change):
    evidence = reckless()
    evidence["attacker"] |= change
    with pytest.raises(Rejected):
        prove(problem_data(OPEN), ATTACKABLE, evidence)


@pytest.mark.parametrize(
    "spread",
    [lambda work, all: [], lambda work, all: [work(0) for _ in all], lambda work, all: [None] * len(all)],
    ids=["none", "the first again", "made up"],
)
def test_whoever_spreads_the_work_cannot_skip_any(spread):
    with pytest.raises(Undecided, match="was not decided"):
        prove(problem_data(RISKY), ATTACKABLE, reckless(), means=Means(spread=spread))


def test_a_saved_certificate_says_only_what_was_proved(paper):
    timid = EXAMPLES / "paper-timid.attacker.json"
    false = replace(certattack.certify(paper, timid).certificate, verdict="resilient")
    with pytest.warns(certattack.CertattackWarning, match="tampered"):
        assert certattack.certify(paper, timid, certificate=false).certificate.verdict is None
    unchecked = replace(certattack.check(paper).certificate, judgement="harmless")
    assert certattack.verify(paper, unchecked).certificate.judgement is None


def test_that_no_attack_does_damage_is_proved_where_it_is_said(quiet):
    assert "no-damage" in [proof.name for proof in certattack.check(small("0 k 1, 2 a bad")).proofs]
    assert "no-damage" not in [proof.name for proof in certattack.check(quiet).proofs]


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
def test_proofs_in_several_threads(solver):
    pytest.importorskip(solver)

    def attempt(number):
        gc.collect(1)
        try:
            return bool(
                prove(problem_data([OPEN, RISKY][number % 2]), ATTACKABLE, reckless(), None, Means(solver))
            )
        except Rejected as error:
            return error  # Its traceback is freed in another thread.

    with ThreadPoolExecutor(6) as pool:
        assert [result is True for result in pool.map(attempt, range(60))] == [True, False] * 30


START = {"knowledge": [[], [0]], "steps": [[None, None, 1]]}


def test_knowledge_does_not_outlast_an_observation():
    evidence = invariant([0], "a", [["0", 1, [0]], [None, 1, [1]]], **START)
    assert failing(small("0 k 1, 0 a 2, 2 k bad"), RESILIENT, evidence) == {"inductive"}


def test_a_damaging_state_is_no_twin():
    evidence = invariant([], "", [["0", 1, [0]]], **START)
    assert failing(small("0 k bad"), RESILIENT, evidence) == {"complete"}


def test_knowledge_follows_the_observation_and_one_true_step_excuses_no_other():
    problem = small("0 a 1, 0 b 2, 1 k bad, 2 k 3")
    more = {"observations": [{"event": "a", "command": ["a", "b"]}], "knowledge": [[], [0], [2]]}
    cells, steps = [["0", 1, [0]], [None, 2, [1]], [None, 0, [2]]], [[None, None, 1], [1, 0, 2]]
    assert failing(problem, RESILIENT, invariant([0, 0], "ab", cells, steps=steps, **more)) == {"knowledge"}


def two_attacks(plant, **more):
    return small(plant, "x a x", attackable=["j", "k"], observes=[], **more)


def test_an_attack_is_not_exposed_by_another_that_it_does_not_need():
    evidence = game([], "", [["", 1, [0]]], [[], [0]])
    assert failing(two_attacks("0 k bad, 0 j 1, 1 a 1"), RESILIENT, evidence) == {"closed"}


def test_a_doomed_state_in_one_cell_excuses_no_other():
    problem = two_attacks("0 k bad, 0 j 1, 1 e 2, 1 k bad, 2 a 2", unobservable=["j"], uncontrollable=["e"])
    evidence = game([0], "j", [["", 0, [0]], ["j", 1, [1]]], [[], [1]], [1])
    assert "closed" in failing(problem, RESILIENT, evidence)


def test_a_state_may_stand_in_two_groups():
    evidence = invariant([0], "a", [["0", 0, [0]], [None, 0, [0]]], group=[0, 1])
    assert not failing(small("0 a 0, 0 k 1, 1 a bad"), RESILIENT, evidence)


@pytest.mark.parametrize("weak", range(5))
def test_every_slice_of_a_large_cell_is_looked_at(weak, monkeypatch):
    monkeypatch.setattr(hints_module, "_SLICE", 2)
    monkeypatch.setattr(hints_module, "_LARGE", 2)
    problem = small(f"0 a 1, 1 a 2, 2 a 3, 3 a 4, 4 a 5, {weak + 1} k bad")
    evidence = invariant([0, 1, 2, 3, 4], "aaaaa", [["0", 0, [0]], [None, 0, [1, 2, 3, 4, 5]]])
    assert failing(problem, RESILIENT, evidence) == {"complete"}


def test_every_step_of_a_run_must_be_let_through():
    evidence = {"run": moves(OPEN, "ka")} | invariant([], "", [["0", 0, [0]]])
    assert failing(OPEN, ATTACKABLE, evidence) == {"damage"}


def namesake():
    """`work` needs a location of the plant that has the very name of the synthesised guards' location."""
    switch = automaton("always flip other, other flip always", name="supervisor")
    needs = needing("needs", {"work": at("supervisor", "always")})
    plant = [switch, automaton("0 work 0", name="machine")]
    return Problem(plant=plant, supervisor=needs, damage=Damage(), synthesise=True)


def test_safety_holds_where_it_is_said_of_a_plant_named_supervisor():
    result = certattack.supervise(namesake())
    arena = Arena(problem_data(result.problem))
    assert result.certified
    assert len(walk(arena, moves(result.problem, ["work"]))) == 1
    assert len(walk(arena, moves(result.problem, ["flip", "work"]))) == 1


def test_safety_is_proved_where_it_is_said_though_the_synthesis_hides_a_name(monkeypatch):
    def hiding(supervisor):
        table = [*supervisor.specified.supervisor, needing("supervisor", {})]
        return supervisor.specified.replace(supervisor=table, synthesise=False)

    monkeypatch.setattr(supervise, "_installed", hiding)
    with pytest.raises(RefutedError):
        certattack.supervise(namesake())


@pytest.mark.parametrize("intricate", [False, True])
def test_safety_is_proved_where_it_is_said_though_the_synthesis_loses_a_requirement(intricate, monkeypatch):
    problem = small("0 a 1, 1 k bad", "x a x", synthesise=True)
    monkeypatch.setattr(Supervisor, "intricate", intricate)
    assert certattack.supervise(problem).certified
    monkeypatch.setattr(Supervisor, "components", lambda _: [needing("supervisor", {})])
    monkeypatch.setattr(Supervisor, "safety", lambda _: TRUE)
    with pytest.raises(RefutedError):
        certattack.supervise(problem)
