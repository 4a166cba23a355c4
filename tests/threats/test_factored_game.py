"""Each obligation about a threat other than the paper's, with evidence on which it fails."""

import copy
import re

import pytest

from certattack import Damage, Problem
from certattack.certification.handover import problem_data
from certattack.model.expressions import apply, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack_encodings import Rejected, Statement, claims_for, prove
from certattack_encodings.factored import arena, game, validity
from certattack_encodings.solving.solvers import refutation
from tests.listed.problems import DEAD_END, DILEMMA, HITTER, OVERHEARD, automaton, problem
from tests.support import ROOT, plant_bug
from tests.threats.problems import EAGER, FORKED, HALTED, NOTICED, TRACKED, TWO_WAYS, UNSURE
from tests.threats.test_factored_attackers import (
    ATTACKABLE,
    EXPOSED,
    HARMLESS,
    IDLE,
    POWERLESS,
    RESILIENT,
    SUCCESSFUL,
    TAPPER,
    attacker,
    changed,
    of_attacker,
    of_verdict,
    refused,
    with_location,
)

BLOCKING = Statement(judgement="blocking")
SURE = problem("0 u 1, 1 w 2, 2 hit bad", "0 u 1, 1 w 2", attackable=["hit"], goal="strong")


def failing(subject, statement, evidence, written=None, solver="z3"):
    claims, _ = claims_for(problem_data(subject), statement, evidence, written)
    obligations = {id(o): o for claim in claims for o in claim.obligations}.values()
    return {o.name for o in obligations if refutation(o, o.build(), solver)}


def played(subject, **parts):
    """The evidence that a problem is resilient, with other parts in its game."""
    evidence = of_verdict(subject)
    return changed(evidence, game=evidence["factored"]["game"] | parts)


def without_layers(subject):
    ways = of_verdict(subject)["factored"]["game"]["ways"]
    return played(subject, ways=[way | {"layers": []} for way in ways])


def ambiguous(reachable):
    """Forced, `hit` has a second edge, which does damage; or that edge needs a value that x never has."""
    guard = apply("=", var("x"), const(0 if reachable else 1))
    edges = [Edge("0", "u", "1"), Edge("1", "hit", "2"), Edge("1", "hit", "bad", guard)]
    plant = GuardedAutomaton("0", edges, variables=[Variable("x", range(2), (0,))], name="P")
    return Problem(
        plant=plant, supervisor=automaton("0 u 0"), damage=Damage(states=["bad"]), attackable=["hit"]
    )


FALSE = {
    "unambiguous": lambda: (ambiguous(True), RESILIENT, of_verdict(ambiguous(False))),
    "damage": lambda: (EAGER, ATTACKABLE, changed(of_verdict(EAGER), run=[[None, "ready"]])),
    "exposed": lambda: (TWO_WAYS, EXPOSED, of_attacker(TWO_WAYS, TAPPER), IDLE),
    "stuck": lambda: (
        DEAD_END,
        BLOCKING,
        of_attacker(DEAD_END, HITTER) | {"stuck": [["u", "u", False]]},
        HITTER,
    ),
    "detected": lambda: (HALTED, ATTACKABLE, changed(of_verdict(HALTED), estimates=[-1, -1, -1])),
    "initial": lambda: (TWO_WAYS, RESILIENT, changed(of_verdict(TWO_WAYS), safe=[-1])),
    "inductive": lambda: (EAGER, RESILIENT, of_verdict(EAGER.replace(**POWERLESS))),
    "covert": lambda: (TWO_WAYS, HARMLESS, of_attacker(TWO_WAYS, TAPPER), TAPPER),
    "harmless": lambda: (
        TWO_WAYS,
        EXPOSED,
        of_attacker(TWO_WAYS, TAPPER),
        attacker({"enable": ["tap", "hit"]}),
    ),
    "innocuous": lambda: (TWO_WAYS, RESILIENT, of_verdict(TWO_WAYS)),
    "live": lambda: (DEAD_END, SUCCESSFUL, of_attacker(DEAD_END, HITTER), HITTER),
    "trap": lambda: (DEAD_END, BLOCKING, trapped("0"), HITTER),
    "hopeless": lambda: (DEAD_END, BLOCKING, changed(of_attacker(DEAD_END, HITTER), trap=[]), HITTER),
    "losing": lambda: (NOTICED, RESILIENT, played(NOTICED, doomed=[["ready", 1]])),
    "ways": lambda: (OVERHEARD, RESILIENT, without_layers(OVERHEARD)),
    "lost": lambda: (OVERHEARD, RESILIENT, played(OVERHEARD, lost=[[[], "a"]])),
    "closed": lambda: (OVERHEARD, RESILIENT, played(OVERHEARD, cells=[{"holds": []}])),
    "opening": lambda: (OVERHEARD, RESILIENT, played(OVERHEARD, cells=[])),
}


def trapped(location):
    evidence = of_attacker(DEAD_END, HITTER) | {"stuck": []}
    return changed(evidence, trap=[with_location(evidence, location)])


@pytest.mark.parametrize("name", FALSE)
def test_just_this_obligation_fails(name):
    assert failing(*FALSE[name]()) == {name}


@pytest.mark.parametrize("name", ["ways", "closed", "live"])
def test_cvc5_refutes_the_same(name):
    pytest.importorskip("cvc5")
    assert failing(*FALSE[name](), solver="cvc5") == {name}


def test_every_documented_obligation_is_seen_to_fail():
    page = (ROOT / "docs" / "proofs-factored.md").read_text("utf-8")
    section = page[page.index("### Under any threat") : page.index("## The evidence")]
    names = re.findall(r"`([\w-]+)`", " ".join(re.findall(r"^\| (`.*?) \|", section, re.M)))
    assert {*names, "unambiguous"} == set(FALSE)


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
@pytest.mark.parametrize(
    ("subject", "part"),
    [(NOTICED, "doomed"), (DEAD_END, "doomed"), (OVERHEARD, "ways"), (DILEMMA, "lost"), (UNSURE, "lost")],
)
def test_each_argument_for_resilience(subject, part, solver):
    pytest.importorskip(solver)
    evidence = of_verdict(subject)
    assert not failing(subject, RESILIENT, evidence, solver=solver)
    assert evidence["factored"]["game"][part]
    assert failing(subject, RESILIENT, played(subject, **{part: []}))
    refused(subject, Statement("resilient", no_damage=True), evidence, "fails")


@pytest.mark.parametrize(
    ("subject", "stronger"),
    [
        (OVERHEARD, {"observes": ["hit", "a"]}),
        (OVERHEARD, {"hears_commands": True, "inserts": ["c"], "observes": ["hit", "c"]}),
        (OVERHEARD, {"goal": "risky"}),
        (NOTICED, {"erases": ["ready"]}),
        (NOTICED, {"goal": "persistent"}),
        (DEAD_END, {"goal": "covert", "hears_commands": False}),
        (DEAD_END, {"attackable": ["hit", "v"]}),
        (DILEMMA, {"observes": ["f", "a", "b", "h"]}),
        (UNSURE, {"goal": "covert", "observes": ["hit", "a", "f"]}),
    ],
)
def test_no_proof_carries_over_to_an_attacker_that_wins(subject, stronger):
    other = subject.replace(**stronger)
    assert prove(problem_data(other), ATTACKABLE, of_verdict(other)).proofs
    refused(other, RESILIENT, of_verdict(subject), None)


def test_a_lost_set_rests_on_earlier_ones_only():
    game = of_verdict(UNSURE)["factored"]["game"]
    refused(UNSURE, RESILIENT, played(UNSURE, cells=[c | {"relies": 99} for c in game["cells"]]), "`lost`")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"doomed": [["hit", 1]]}, "can keep"),
        ({"doomed": [[None, 1]]}, "only a strong"),
        ({"lost": [[[], "hit"]]}, "can keep"),
        ({"lost": [[[], 99]]}, "no such twin"),
        (
            {
                "ways": [
                    {
                        "twins": [0],
                        "permits": [],
                        "seen": {"event": "hit", "command": []},
                        "to": 0,
                        "layers": [],
                    }
                ]
            },
            "hears",
        ),
        (
            {
                "ways": [
                    {
                        "twins": [0],
                        "permits": [],
                        "seen": None,
                        "to": 0,
                        "layers": [[["hit", "hit", False], 1]],
                    }
                ]
            },
            "may not",
        ),
    ],
)
def test_a_game_that_breaks_its_rules(parts, message):
    refused(OVERHEARD, RESILIENT, played(OVERHEARD, **parts), message)


def test_beliefs_are_needed_and_not_believed():
    evidence = of_verdict(DILEMMA)
    [belief] = evidence["factored"]["beliefs"]
    first, *others = sorted(belief["members"])
    bare = {"tests": [], "nodes": [], "invariant": [], "game": {"cells": []}}
    refused(DILEMMA, RESILIENT, {"factored": bare}, "beliefs where events are hidden")
    for wrong, message in [
        ([], "outside its belief"),
        ([belief, belief], "two are about one"),
        ([belief | {"members": others}], "possible at the start"),
        ([belief | {"members": [["nowhere"]]}], "no such member"),
    ]:
        refused(DILEMMA, RESILIENT, {"factored": bare | {"beliefs": wrong}}, message)
    few = bare | {"beliefs": [belief | {"members": [first]}], "apart": evidence["factored"]["apart"]}
    assert "inductive" in failing(DILEMMA, RESILIENT, {"factored": few})


def test_beliefs_must_be_independent():
    parts = [
        automaton("0 h 1, 1 a 0").replace(name="A"),
        automaton("0 h 1, 1 b 0, 0 hit bad").replace(name="B"),
    ]
    subject = Problem(
        plant=parts,
        supervisor=automaton("0 h 0, 0 a 0, 0 b 0"),
        damage=Damage(states=["bad"]),
        unobservable=["h"],
        erases=["a"],
    )
    beliefs = [{"slots": [f"plant {i}"], "members": [["0"], ["1"]]} for i in (0, 1)]
    evidence = {"factored": {"tests": [], "nodes": [], "invariant": [], "beliefs": beliefs}}
    refused(subject, RESILIENT, evidence, "outside its belief")


def test_one_shadow_that_follows_shows_no_detection_and_none_that_is_stuck_shows_one():
    eraser, plain = attacker({"rewrite": {"a": None}}), of_verdict(FORKED)
    assert prove(problem_data(FORKED), HARMLESS, of_attacker(FORKED, eraser), eraser).proofs
    refused(FORKED, HARMLESS, plain, "`covert`", eraser)
    refused(FORKED, EXPOSED, changed(plain, run=[["a", None], ["b", "b"]]), "`exposed`", eraser)


def test_layers_show_that_damage_stays_within_reach():
    evidence = of_verdict(SURE)
    assert [proof.name for proof in prove(problem_data(SURE), ATTACKABLE, evidence).proofs][-1] == "live"
    live = evidence["factored"]["live"]
    for wrong in (live[:-1], live[::-1], [[live[0][0], 1]]):
        refused(SURE, ATTACKABLE, changed(evidence, live=wrong), "`live`")


def test_a_second_edge_that_cannot_be_reached_needs_its_lemma():
    subject = ambiguous(False)
    evidence = of_verdict(subject)
    assert prove(problem_data(subject), RESILIENT, evidence).proofs
    for wrong in ([], [-1], [with_location(evidence, "0")]):
        refused(subject, RESILIENT, changed(evidence, unambiguous=wrong), "`unambiguous`")


def test_damage_after_the_halt_counts_for_a_persistent_attacker_only():
    evidence, risky = of_verdict(HALTED), HALTED.replace(goal="risky")
    refused(risky, ATTACKABLE, evidence, "`damage`")
    refused(HALTED, RESILIENT, of_verdict(risky), "`spared`")
    refused(HALTED, RESILIENT, changed(evidence, apart=["plant 0"]), "fails")
    refused(HALTED, ATTACKABLE, changed(evidence, lasting=[["x", 1]]), "`doomed`")


def test_rules_are_proved_as_they_are_written(monkeypatch):
    monkeypatch.setattr("certattack.symbolic.engine._SMALL", 0)
    evidence = of_verdict(TRACKED)
    rules = evidence["attacker"]
    assert rules["format"] == 2
    assert len(rules["variables"]) > 1
    assert prove(problem_data(TRACKED), ATTACKABLE, evidence).proofs
    for key in ("decisions", "updates"):
        fewer = copy.deepcopy(rules)
        del fewer[key][-1 if key == "decisions" else 0]
        refused(TRACKED, ATTACKABLE, evidence | {"attacker": fewer}, "fails")


def test_rules_cannot_read_what_they_do_not_hear():
    rules = {"format": 2, "variables": {"x": {"values": ["0"], "initial": "0"}}, "decisions": []}
    rules["updates"] = [{"command": {"c": True}, "set": {"x": "0"}}]
    with pytest.raises(Rejected, match="does not hear"):
        prove(problem_data(OVERHEARD), HARMLESS, of_attacker(OVERHEARD, IDLE), rules)


@pytest.mark.parametrize(
    ("bug", "name"),
    [
        ((game.Game._closed, "circuit.any(turn.damages, ", "circuit.any("), "closed"),
        ((game.Game._leads, ", -able)", ", FALSE)"), "ways"),
        ((arena.Arena._turn, "circuit.all(step.occurs, circuit.any(*misfits))", "FALSE"), "inductive"),
        ((validity._unambiguous, "if set(", "if True or set("), "unambiguous"),
    ],
)
def test_a_bug_in_the_checker_lets_a_false_proof_pass(bug, name, monkeypatch):
    """So the tests above do depend on the code that they are about."""
    forged = FALSE[name]()
    plant_bug(monkeypatch, *bug)
    assert not failing(*forged)


def test_an_attacker_that_sees_less_than_the_papers_fails_where_that_one_does():
    blind = problem("0 a 1, 0 b 2, 1 hit bad, 2 hit 3", "0 a 1, 0 b 1", attackable=["hit"], observes=[])
    evidence = of_verdict(blind)
    assert "game" not in evidence["factored"]
    assert prove(problem_data(blind), RESILIENT, evidence).proofs
    assert prove(problem_data(blind.replace(hears_commands=False)), RESILIENT, evidence).proofs
    sensing = {"observes": ["a"], "unobservable": ["a"], "uncontrollable": ["a"]}
    for stronger in ({"goal": "risky"}, {"attackable": ["hit", "b"]}, {"observes": ["a"]}, sensing):
        refused(blind.replace(**stronger), RESILIENT, evidence, "fails")


def test_damage_gets_out_of_reach_only_after_a_hidden_event():
    subject = problem(
        "0 go 1, 1 h 2, 2 hit bad, 1 hit 3, 1 x 4, 4 hit bad",
        "0 go 1, 1 h 1, 1 x 1",
        controllable=["hit", "go"],
        unobservable=["h"],
        attackable=["hit"],
        goal="strong",
    )
    evidence = of_verdict(subject)
    assert evidence["factored"]["game"]["lost"]
    assert prove(problem_data(subject), RESILIENT, evidence).proofs
