"""Each rule of the proofs under any threat, on evidence that is written out for it."""

import pytest

from certattack import Automaton, Damage, Problem
from certattack.certification.handover import problem_data
from certattack.model import expressions
from certattack_encodings import Rejected, Statement, Valid, claims_for
from certattack_encodings.solving.formula import Claim
from certattack_encodings.statements import AttackPairs
from tests.encodings.components import Among, at, below, claims, factored, failing, guarded
from tests.encodings.test_factored import SEEING, after, pair, twins
from tests.listed.problems import DEAD_END, HITTER, automaton, problem
from tests.threats.problems import FORKED
from tests.threats.test_factored_attackers import (
    EXPOSED,
    HARMLESS,
    IDLE,
    RESILIENT,
    SUCCESSFUL,
    attacker,
)

BLOCKING = Statement(judgement="blocking")
# The supervisor allows c in 2 alone, and never hit.
DEAF = Problem(
    plant=automaton("0 a 1, 0 b 2, 1 hit bad, 2 hit 3, 2 c 4, 4 a 0").replace(name="P"),
    supervisor=guarded("S", "0 a 0", "0 b 0", ("0 c 0", expressions.at("P", "2")), alphabet=[*"abc", "hit"]),
    damage=Damage(states=["bad"]),
    controllable=["c", "hit"],
    attackable=["hit"],
    observes=["a", "b", "c", "hit"],
    hears_commands=False,
)
STRONG = DEAF.replace(hears_commands=True, goal="strong")
ERASING = DEAF.replace(erases=["c", "hit"])
HIT = ["hit", "hit", False]


def way(source, to, event=None, command=None, permits=()):
    seen = event and {"event": event, "command": command}
    return {"twins": [source], "permits": list(permits), "seen": seen, "to": to, "layers": []}


def cell(where, **more):
    return {"holds": [at(where)], **more}


def holds(name, subject, apart=(), **game):
    """Whether one obligation of a game holds, whatever the others do."""
    stated = claims(subject, RESILIENT, game={"cells": []} | game, apart=list(apart))
    obligations = [o for o in stated[-1].obligations if o.name == name]
    assert obligations
    return not failing([Claim("", "", obligations)])


@pytest.mark.parametrize(
    ("first", "ways", "lost", "true"),
    [
        ("0", [way(0, None)], [], True),
        ("1", [way(0, None)], [], False),
        ("0", [way(0, 1), way(1, None)], [], True),
        ("0", [way(0, 1, "a"), way(1, None)], [], False),
        ("0", [], [[[0], "a"]], True),
        ("0", [way(0, 1, "a")], [[[1], "a"]], True),
        ("0", [way(0, 1, "a")], [[[0, 1], "a"]], False),
    ],
)
def test_what_the_ways_give_at_the_start(first, ways, lost, true):
    assert holds("opening", DEAF, twins=[at(first), at("1")], ways=ways, lost=lost) == true


@pytest.mark.parametrize(("where", "true"), [("3", True), ("1", False), ("0", False)])
def test_damage_is_out_of_reach_of_a_doomed_layer(where, true):
    assert holds("losing", STRONG, doomed=[[None, at(where)]]) == true


@pytest.mark.parametrize(
    ("subject", "source", "target", "one", "true"),
    [
        (DEAF, "0", "2", way(0, 1, "b"), True),
        (DEAF, "0", "1", way(0, 1, "b"), False),
        (STRONG, "0", "2", way(0, 1, "b", ["c"]), True),
        (STRONG, "0", "2", way(0, 1, "b", []), False),
        (
            DEAF.replace(hears_commands=True, observes=[]),
            "0",
            "2",
            way(0, 1) | {"seen": {"command": ["c"]}},
            True,
        ),
        (DEAF, "2", "2", way(0, None, permits=[[HIT, True]]), True),
        (DEAF, "2", "2", way(0, None, permits=[[HIT, False]]), False),
        (DEAF, "3", "3", way(0, None), True),
    ],
)
def test_a_way_leads_where_it_says(subject, source, target, one, true):
    assert holds("ways", subject, twins=[at(source), at(target)], ways=[one], doomed=[["a", at("3")]]) == true


@pytest.mark.parametrize(
    ("event", "forced", "source", "target", "true"),
    [
        ("hit", True, "2", "3", True),
        ("hit", False, "2", "3", False),
        ("c", False, "2", "4", True),
        ("c", False, "1", "1 4", False),
    ],
)
def test_a_way_by_an_erased_event_needs_its_permit(event, forced, source, target, true):
    one = way(0, 1, event, permits=[[[event, None, False], forced]])
    sets = [at(source, twin=True), at(target, twin=True)]
    assert holds("ways", ERASING, ["plant 0"], twins=sets, ways=[one], invariant=[at("2")]) == true


def test_a_game_has_all_its_obligations():
    game = {
        "cells": [cell("0")],
        "doomed": [["a", 1]],
        "twins": [1],
        "ways": [way(0, 0)],
        "lost": [[[0], "a"]],
    }
    names = dict.fromkeys(o.name for o in claims(DEAF, RESILIENT, game=game)[-1].obligations)
    assert " ".join(names) == "initial inductive opening losing ways lost closed"


def test_a_way_names_only_twins_that_there_are():
    with pytest.raises(Rejected, match="no such twin"):
        holds("ways", DEAF, twins=[1], ways=[way(0, 1)])


def test_a_set_is_lost_by_one_of_its_own_twins_and_for_a_strong_attacker_only():
    game = {"twins": [at("3"), at("1")], "cells": [cell("3")]}
    assert holds("lost", STRONG, lost=[[[0], 0]], **game)
    assert not holds("lost", STRONG, lost=[[[1], 0]], **game)
    with pytest.raises(Rejected, match="only a strong"):
        holds("lost", DEAF, lost=[[[0], 0]], **game)


def test_a_cell_answers_for_commanded_and_for_forced_events():
    assert holds("closed", DEAF, cells=[cell("3")])
    assert not holds("closed", DEAF.replace(attackable=["c"]), cells=[cell("2")])
    stuck = problem("0 hit 1, 1 x bad", "0 x 0", attackable=["hit"], erases=["hit"])
    assert not holds("closed", stuck, ["plant 0"], cells=[{"holds": [at("0", twin=True)]}])


def test_a_cell_relies_on_no_more_lost_sets_than_it_says():
    game = {"twins": [1], "lost": [[[0], "a"]]}
    assert holds("closed", DEAF, cells=[cell("1", known=[0], relies=1)], **game)
    assert not holds("closed", DEAF, cells=[cell("1", known=[0])], **game)


@pytest.mark.parametrize(
    ("event", "command", "where", "true"),
    [("a", [], "1", True), ("b", [], "1", False), ("a", ["hit"], "1", False), ("a", [], "2", False)],
)
def test_the_next_cell_may_assume_what_its_own_observation_gives(event, command, where, true):
    subject = problem("0 a 1, 4 b 4, 2 hit 2, 3 hit bad", "0 a 0, 0 b 0", attackable=["hit"], goal="strong")
    subject = subject.replace(controllable=["hit"])
    cells = [cell("0", known=[0]), cell(where, known=[1])]
    assert holds("closed", subject, twins=[1, 1], ways=[way(0, 1, event, command)], cells=cells) == true


def stated(subject, statement, written, run=None, stuck=None, **hints):
    evidence = {"run": run, "stuck": stuck, "factored": factored(**hints)}
    found, _ = claims_for(problem_data(subject), statement, evidence, written)
    return {claim.name: claim for claim in found[1:]}


@pytest.mark.parametrize(
    ("goal", "statement", "expected"),
    [
        ("strong", EXPOSED, "exposed: exposed"),
        ("covert", SUCCESSFUL, "damage: damage; covert: initial inductive covert"),
        (
            "strong",
            SUCCESSFUL,
            "damage: damage; covert: initial inductive covert; live: initial inductive live",
        ),
        (
            "strong",
            BLOCKING,
            "damage: damage; covert: initial inductive covert; "
            "blocking: initial inductive stuck trap hopeless",
        ),
        (
            "risky",
            Statement("resilient", "harmless"),
            "covert: initial inductive covert; harmless: initial inductive harmless; "
            "resilient: initial inductive innocuous",
        ),
    ],
)
def test_the_obligations_of_each_claim(goal, statement, expected):
    subject = DEAD_END.replace(
        goal=goal, observes=["u", "hit", "v"], inserts=["v"] if goal == "covert" else []
    )
    found = stated(subject, statement, HITTER, [HIT], [])
    names = {name: dict.fromkeys(o.name for o in claim.obligations) for name, claim in found.items()}
    assert "; ".join(f"{name}: {' '.join(own)}" for name, own in names.items()) == expected


def lurking(plant, goal="persistent", hidden=True):
    """The attackable h parts the plant from the closed loop."""
    return problem(
        f"{plant}, 5 h 5",
        "0 x 0",
        controllable=["hit", "h"],
        unobservable=["h"] if hidden else [],
        attackable=["hit", "h"],
    ).replace(goal=goal)


@pytest.mark.parametrize(
    ("plant", "hidden", "true"),
    [("0 hit bad, 1 x 1", True, True), ("0 hit 1, 1 x bad", False, True), ("0 hit 1, 1 x bad", True, False)],
)
def test_damage_after_a_halt_is_covert_only_if_the_halt_is_certain(plant, hidden, true):
    lasting = [["x", at("1")], ["hit", at("0 1")]] if "x bad" in plant else [["hit", at("0")]]
    hitter = attacker({"enable": ["hit"]})
    found = stated(lurking(plant, hidden=hidden), HARMLESS, hitter, covert=[at("0")], lasting=lasting)
    assert failing([found["covert"]]) == (set() if true else {"covert"})


def test_the_shadow_of_a_covert_attacker_repeats_the_hidden_events():
    subject = problem("0 h 1, 1 a 0, 2 a bad", "0 h 0, 0 a 0", unobservable=["h"], erases=["a"])
    assert not failing([stated(subject, HARMLESS, IDLE, covert=[at("0 1")])["covert"]])


def test_a_strong_attacker_needs_beliefs_where_another_shadow_may_follow():
    data = problem_data(lurking("0 hit bad, 1 x 1"))
    data["wider"]["goal"] = "strong"
    with pytest.raises(Rejected, match="needs beliefs"):
        claims_for(data, SUCCESSFUL, {"run": [HIT], "factored": factored()}, IDLE)


def test_a_run_that_does_damage_is_not_detected():
    found = stated(lurking("0 hit bad, 1 x 1", "risky", False), EXPOSED, attacker({"enable": ["hit"]}), [HIT])
    assert failing([found["exposed"]]) == {"exposed"}


def test_no_detection_is_shown_by_an_estimate_that_lacks_a_state():
    run = [["a", "a", False]]
    assert failing([stated(FORKED, EXPOSED, IDLE, run, estimates=[-1])["exposed"]]) == {"detected"}
    subject = problem("0 a 1, 1 h 2, 2 b 3, 4 a bad", "0 a 0, 0 h 0, 0 b 0", unobservable=["h"], erases=["a"])
    beliefs = [{"slots": ["plant 0"], "members": [["0"], ["1"]]}]
    run += [["h", None, False], ["b", "b", False]]
    assert failing([stated(subject, EXPOSED, IDLE, run, beliefs=beliefs)["exposed"]]) == {"exposed"}


def test_coasting_and_lasting_are_both_proved():
    subject = lurking("0 hit 1, 1 x bad").replace(damage=Damage(states=["bad"], uncontrollable_reach=True))
    found = stated(subject, HARMLESS, IDLE, coasting=[["x", 1]], lasting=[])
    assert "doomed" in failing([found["harmless"]])


def test_a_requirement_with_two_edges_for_a_forced_event():
    torn = guarded("R", ("0 hit 0", below("x", 1)), ("0 hit 1", below("x", 2)), counts="x")
    subject = Problem(
        plant=automaton("0 hit 1"),
        supervisor=Automaton("0", [], alphabet=["hit"]),
        damage=Damage(requirements=[torn]),
        attackable=["hit"],
    )
    assert failing(claims(subject, Valid(), invariant=[at("0")])) == {"unambiguous"}


def test_each_attack_pair_is_proved_with_its_own_sets():
    hints = {"invariant": [at("0 1 2")], "pair": [at("0"), at("1"), at("0"), at("2")]}
    found = claims(SEEING, AttackPairs((("a", "k"), ("b", "k"))), **hints)
    assert [failing([claim]) for claim in found] == [set(), set(), {"pair-damage", "covert"}]
    with pytest.raises(Rejected, match="normal problems only"):
        claims(DEAF, AttackPairs((("a", "hit"),)))


@pytest.mark.parametrize("own", [False, True])
def test_a_pair_borrows_the_covertness_of_its_follower_only(own):
    subject, _, hints = pair(
        pair=[], attacker={"wait": at("0"), "strike": at("1"), "0": at("0"), "1": at("1")}
    )
    follower = attacker({"next": {"o": "1"}}, {"enable": ["k"]}, o={"event": "a", "command": ["a", "b"]})
    *_, last = claims(
        subject, Statement("attackable", "successful"), of=follower if own else after("a"), **hints
    )
    assert [*dict.fromkeys(o.name for o in last.obligations)] == ["pair-damage", "followed", "covert"]
    assert (not failing([last])) == own


def test_the_layers_of_a_twin_read_only_its_own_slots():
    subject, statement, hints = twins(attack=[["g", Among([[[True, "supervisor 0", ["1"]]]])]])
    subject = subject.replace(supervisor=automaton("0 a 1, 0 g 0, 0 h 0, 1 g 1"))
    with pytest.raises(Rejected, match="may not"):
        failing(claims(subject, statement, **hints))
