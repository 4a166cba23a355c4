"""The commands on problems that are too large to list, and the choice of engine."""

import json

import pytest

import certattack
from benchmarks.families import attacked_line
from certattack import Damage, Options, Problem
from certattack.model.expressions import apply, at
from certattack.model.guarded import Edge, GuardedAutomaton
from tests.support import VERDICTS, automaton, example, small

SYMBOLIC, EXPLICIT = Options(engine="symbolic"), Options(engine="explicit")


@pytest.fixture
def line(folder):
    def write(kind):
        certattack.save_problem(attacked_line(10, kind), folder / f"{kind}.toml")
        return f"{kind}.toml"

    return write


@pytest.mark.parametrize("name", [name for name in VERDICTS if name != "reactor"])
def test_the_examples_have_the_same_verdict_on_diagrams(name):
    assert certattack.check(example(name)).engine == "explicit"
    result = certattack.check(example(name), options=SYMBOLIC)
    assert (result.engine, result.verdict, result.certified) == ("symbolic", VERDICTS[name], True)


def test_the_attacker_that_check_writes_is_successful(cli, line):
    assert cli("check", line("tell"), "-o", "a.json", "--certificate", "c.json").code == 1
    judged = json.loads(cli("certify", "tell.toml", "a.json", "--json").out)
    assert (judged["judgement"], judged["supremal"]) == ("successful", None)
    verified = json.loads(cli("check", "tell.toml", "--verify", "c.json", "--json").out)
    assert (verified["verdict"], verified["certified"], verified["engine"]) == (
        "attackable",
        True,
        "symbolic",
    )
    assert cli("check", line("twin"), "--verify", "c.json").code == 2


def test_each_actuator_gets_its_own_proved_verdict():
    result = certattack.check(attacked_line(10, "tell"), each=True)
    assert result.to_dict()["each"] == {"flush3": "resilient", "flush6": "resilient", "flush9": "attackable"}
    assert all(alone.certified for alone in result.each.values())


def test_a_safe_line_is_free_of_damage_and_not_vacuous():
    result = certattack.check(attacked_line(10, "safe"))
    assert [proof.name for proof in result.proofs] == ["valid", "resilient", "no-damage"]
    assert not result.vacuous


def test_a_vacuous_verdict_is_warned_of_at_any_size():
    line = attacked_line(10, "safe")
    ghost = line.plant[0].replace(states=["idle", "jammed"])
    with pytest.warns(certattack.CertattackWarning, match="(?s)vacuous.*jammed"):
        result = certattack.check(
            line.replace(plant=[ghost, *line.plant[1:]], damage=Damage(states=["jammed"]))
        )
    assert (result.engine, result.vacuous) == ("symbolic", True)


def test_synth_stops_early_and_points_to_check(cli, line):
    outcome = cli("synth", line("safe"))
    assert outcome.code == 3
    assert "at least" in outcome.err
    assert "check -o" in outcome.err


def test_the_proofs_can_be_exported_and_decided_by_cvc5(cli, line, folder):
    pytest.importorskip("cvc5")
    assert "certified by cvc5" in cli("check", line("twin"), "--solver", "cvc5", "--emit-smt", "smt").out
    assert {path.stem[5:] for path in (folder / "smt").iterdir()} == {
        "start",
        "preserved",
        "faultless",
        "simulated",
    }


@pytest.mark.parametrize("bound", range(4))
def test_pairs_are_those_of_the_explicit_search(bound):
    problem = small("0 u 1, 1 a 2, 2 u 3, 3 k bad, 3 b 0, 0 b 4, 4 k bad, 4 u 5, 5 k 0", hidden=["u"])
    found = [certattack.find_pairs(problem, bound, options=options).pairs for options in (SYMBOLIC, EXPLICIT)]
    assert found[0] == found[1]
    assert bool(found[0]) == (bound > 0)


@pytest.mark.parametrize("events", ["b a' d", "a d", "a' d' c", "d", "b a' c c", "a' c"])
def test_a_replay_is_the_same_on_both_engines(paper, events):
    ours, theirs = (
        certattack.replay(paper, events, options=options).trace for options in (SYMBOLIC, EXPLICIT)
    )
    assert (ours.ending, ours.events) == (theirs.ending, theirs.events)
    for one, other in zip(ours.steps, theirs.steps, strict=True):
        assert (one.plant, one.command, one.decision) == (other.plant, other.command, other.decision)
        assert set(one.knowledge) == set(other.knowledge)


def machine_under(*edges, **more):
    plant = automaton(
        "idle a early, early u late, late b idle, early k bad, late k bad, idle k idle", name="M"
    )
    supervisor = GuardedAutomaton("0", edges, name="S", **more)
    given = {
        "uncontrollable": ["u"],
        "unobservable": ["u"],
        "attackable": ["k"],
        "damage": Damage(states=["bad"]),
    }
    return Problem(plant=plant, supervisor=supervisor, **given)


def test_a_supervisor_may_read_a_location_that_hidden_events_leave_alone():
    result = certattack.check(
        machine_under(Edge("0", "k", "0", at("M", "idle")), alphabet=["k"]), options=SYMBOLIC
    )
    assert (result.witness.events, result.proofs[0].obligations[-1]) == (("a", "k"), "determined")


def test_a_supervisor_may_not_read_what_hidden_events_change():
    problem = machine_under(Edge("0", "b", "0", at("M", "late")), alphabet=["b", "k"])
    with pytest.raises(certattack.ProblemError, match=r'reads "M".*unobservable event "u"'):
        certattack.check(problem, options=SYMBOLIC)


def test_a_guarded_supervisor_may_move_on_hidden_events():
    busy = apply("not", at("M", "idle"))
    edges = Edge("0", "u", "1", busy), Edge("1", "b", "0"), Edge("0", "a", "0")
    problem = machine_under(*edges, alphabet=["a", "b", "k", "u"])
    ours, theirs = (certattack.replay(problem, "a u b a", options=o).trace for o in (SYMBOLIC, EXPLICIT))
    assert [step.command for step in ours.steps] == [step.command for step in theirs.steps]
    assert ["b" in step.command for step in ours.steps] == [False, True, True, False, True]
    assert certattack.check(problem, options=SYMBOLIC).witness.events == ("a", "k")
