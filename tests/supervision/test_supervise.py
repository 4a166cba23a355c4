import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import certattack
from certattack import Damage, EmptySupervisorError, Problem, supervise, supervised
from certattack.analysis import supervise as analysis
from certattack.certification.handover import problem_data
from certattack.cli import main
from certattack.errors import FormatError, ProblemError, RefutedError
from certattack.model.expressions import apply, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.model.stepping import Table
from certattack.supervision import supervisor as synthesis
from tests.supervision.peer import closed_loop, compare, random_problem
from tests.support import ROOT, automaton

TANK = """
plant tank:
  controllable fill; uncontrollable splash, drain;
  disc int[0..4] level = 0;
  location calm: initial; marked;
    edge fill do level := level + 1 goto filling;
    edge drain when level > 0 do level := level - 1;
  location filling:
    edge splash do level := level + 1 goto calm;
end
"""


def model(tmp_path, text):
    (path := tmp_path / "model.cif").write_text(text)
    return path


def to_solve(plant, specification=(), **more):
    more = {"damage": Damage(), "uncontrollable": ["u"] if "u" in plant.split() else []} | more
    return Problem(plant=automaton(plant), supervisor=specification, synthesise=True, **more)


def commands(problem, depth=5):
    """The controllable events that the supervisor's components allow after each short string."""
    sole = len(problem.supervisor) == 1
    plant = Table(problem.plant)
    table = Table(problem.supervisor, [problem.alphabet_of(part, sole=sole) for part in problem.supervisor])
    found, work = {}, [((), plant.initial, table.initial)]
    for string, here, told in work:
        seen = plant.named(here)
        found[string] = {event for event in problem.controllable if not table.blockers(told, event, seen)}
        for event in sorted(found[string] | problem.uncontrollable) if len(string) < depth else ():
            if after := plant.step(here, event):
                work.append(((*string, event), after, table.step(told, event, seen, plant.named(after))))
    return found


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_languages_equal_those_of_libfaudes(first):
    pytest.importorskip("faudes")
    assert {compare(random_problem(seed))[1] for seed in range(first, first + 20)} >= {"empty", "pruned"}


def test_a_command_has_just_what_the_closed_loop_can_do():
    problem = to_solve("0 a 1, 0 b 2, 1 u bad, 2 c 0, 2 a 2", damage=Damage(states=["bad"]))
    assert commands(supervised(problem), 1) == {(): {"b"}, ("b",): {"a", "c"}}
    assert supervise(problem).restricted == ("a",)


def test_a_hidden_event_costs_all_that_looks_alike():
    plant = "0 u 1, 0 a 2, 1 a bad, 0 b 3, 1 c 4"
    problem = to_solve(plant, damage=Damage(states=["bad"]), unobservable=["u"])
    assert commands(supervised(problem))[()] == {"b", "c"}
    assert commands(supervised(problem.replace(unobservable=[])))[()] == {"a", "b"}


def test_a_constant_of_a_hidden_component_stays_known(tmp_path):
    text = TANK.replace("disc int", "disc bool leaking = false; disc int") + "requirement not tank.leaking;"
    problem = supervise(model(tmp_path, text), certify=False).specification
    assert supervise(problem.replace(unobservable=["tank.splash"])).states > 1


def test_what_is_hidden_apart_is_estimated_apart():
    plant = [automaton(f"0 go{i} 1, 1 slip{i} 2, 2 stop{i} 0", name=f"M{i}") for i in range(30)]
    hidden = [f"slip{i}" for i in range(30)]
    result = supervise(
        Problem(plant=plant, damage=Damage(), synthesise=True, uncontrollable=hidden, unobservable=hidden)
    )
    assert result.states == 3**30
    assert [len(part.states) for part in result.problem.supervisor] == [2] * 30 + [1]


@pytest.mark.filterwarnings("ignore:after a forced")
@pytest.mark.parametrize(
    "damage",
    [
        Damage(states=["2"]),
        Damage(when="plant.'2'"),
        Damage(strings=[["a", "u"]]),
        Damage(automaton=automaton("p a q, q u r", marked=["r"])),
        Damage(requirements=automaton("p b p", alphabet=["b", "u"], name="plant")),
    ],
)
def test_no_specification_means_no_damage(damage):
    plant = automaton("0 a 1, 1 u 2, 0 b 3", name="plant")
    problem = Problem(plant=plant, damage=damage, synthesise=True, uncontrollable=["u"], attackable=["a"])
    assert closed_loop(supervised(problem)).used == {"b"}
    assert certattack.check(problem).verdict == "resilient"


def test_marking_and_forbidden_states():
    plant = automaton("0 a 1, 0 b 2, 2 c 0, 0 d 3, 3 c 0", marked=["0"], forbidden=["3"])
    problem = Problem(plant=[plant, automaton("0 e 0")], damage=Damage(), synthesise=True)
    assert supervise(problem).restricted == ("a", "d")
    assert supervise(problem.replace(nonblocking=False)).restricted == ("d",)


@pytest.mark.parametrize(("more", "states"), [("", 8), ("requirement tank.level <= 3;", 6)])
def test_ranges_and_invariants_are_kept(tmp_path, more, states):
    result = supervise(model(tmp_path, TANK + more))
    assert (result.states, result.restricted, result.certified) == (states, ("tank.fill",), True)


def test_a_specification_may_update_the_plants_variable():
    def adding(amount):
        return (("x", apply("+", var("x"), const(amount))),)

    edges = [
        Edge("p", "up", "p", updates=adding(1)),
        Edge("p", "jump", "p"),
        Edge("p", "odd", "p", updates=adding(1)),
    ]
    plant = GuardedAutomaton("p", edges, name="P", variables=[Variable("x", range(4), (0,))])
    edges = [Edge("0", "jump", "1", updates=adding(2)), Edge("0", "odd", "0", updates=adding(2))]
    problem = Problem(
        plant=plant,
        supervisor=GuardedAutomaton("0", edges, name="R", alphabet=["jump", "odd"]),
        damage=Damage(),
        synthesise=True,
    )
    assert supervise(problem).states == 6
    assert closed_loop(supervised(problem)).used == {"up", "jump"}


def test_a_plant_invariant_may_read_a_requirement(tmp_path):
    text = """controllable c; plant P: location: initial; marked; edge c; end
    requirement R: location a: initial; marked; edge c goto b; location b: marked; edge c goto z;
    location z: marked; end plant invariant not R.z;"""
    assert supervise(model(tmp_path, text)).states == 2


@pytest.mark.parametrize(
    ("problem", "words", "string"),
    [
        (to_solve("0 u 1, 1 u 2", automaton("p u q", name="once")), 'breaks the requirement "once"', "uu"),
        (to_solve("0 u 1, 0 a 0", automaton("p u q, p a p", name="R", marked=["p"])), "blocks (R in q)", "u"),
        (to_solve("0 h 1", damage=Damage(states=["1"]), unobservable=["h"]), "the unobservable h", "h"),
    ],
)
def test_an_empty_supervisor_is_explained(problem, words, string):
    with pytest.raises(EmptySupervisorError) as caught:
        certattack.check(problem)
    assert words in str(caught.value)
    assert supervise(problem).to_dict()["empty"]["string"] == list(string)


def test_overlapping_guards_are_refused(tmp_path):
    with pytest.raises(ProblemError, match=r"not deterministic: after tank\.fill tank\.splash two"):
        supervise(model(tmp_path, TANK.replace("edge drain", "edge drain when level = 2; edge drain")))


@pytest.mark.parametrize("simplified", [0, 1000])
@pytest.mark.parametrize("more", ["", "requirement tank.level <= 3;"])
def test_a_wrong_synthesis_is_refuted(tmp_path, monkeypatch, more, simplified):
    monkeypatch.setattr(synthesis, "_MOST_SIMPLIFIED", simplified)
    monkeypatch.setattr(synthesis, "winning", lambda product, *_, **__: product.space.true)
    with pytest.raises(RefutedError):
        supervise(model(tmp_path, TANK + more))


def test_a_requirement_on_hidden_state_is_proved_too(tmp_path, monkeypatch):
    problem = to_solve("0 a 1, 1 u 2", automaton("p a q, q u r", forbidden=["r"]), unobservable=["u"])
    assert supervise(problem).states == 1
    monkeypatch.setattr(synthesis, "winning", lambda product, *_, **__: product.space.true)
    with pytest.raises(RefutedError):
        supervise(problem)


@pytest.mark.filterwarnings("ignore::certattack.errors.CertattackWarning")
@pytest.mark.parametrize("suffix", ["cif", "gen", "wmod"])
def test_the_written_supervisor_gives_the_same_commands(tmp_path, suffix):
    problems = [*map(random_problem, range(24)), supervise(model(tmp_path, TANK)).specification]
    results = [result for problem in problems if (result := supervise(problem, certify=False)).states > 1]
    assert len(results) > 8
    for result in results:
        certattack.save_supervisor(result, path := tmp_path / f"supervisor.{suffix}")
        written = result.problem.replace(supervisor=path)
        assert commands(written, 4) == commands(result.problem, 4)


def test_guards_that_are_not_simplified_give_the_same_commands(monkeypatch):
    problems = [p for p in map(random_problem, range(0, 40, 2)) if supervise(p, certify=False).states]
    simplified = list(map(supervised, problems))
    monkeypatch.setattr(synthesis, "_MOST_SIMPLIFIED", 0)
    shared = [supervise(problem).problem for problem in problems]
    assert shared != simplified
    assert [commands(p, 4) for p in shared] == [commands(p, 4) for p in simplified]


def test_a_large_supervisor_is_written_as_cif_only(tmp_path, monkeypatch):
    result = supervise(model(tmp_path, TANK), certify=False)
    monkeypatch.setattr(analysis, "MOST_LISTED", 7)
    with pytest.raises(FormatError, match=r"Write \.cif"):
        certattack.dump_supervisor(result, "supervisor.gen")


def test_the_supervisor_is_the_same_in_every_process():
    script = """from tests.supervision.test_supervise import *
problems = [p for p in map(random_problem, range(16)) if supervise(p, certify=False).states]
print(json.dumps([problem_data(supervised(p)) for p in problems]))"""
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    (output,) = outputs
    assert json.loads(output)[0].keys() == problem_data(supervised(to_solve("0 a 1, 1 b 0"))).keys()


def test_the_command(tmp_path):
    def run(text, *more):
        return CliRunner().invoke(main, ["supervise", str(model(tmp_path, text)), *more])

    done = run(TANK, "-o", str(tmp_path / "out.cif"))
    assert (done.exit_code, (tmp_path / "out.cif").exists()) == (0, True)
    assert "8 states" in done.stdout
    assert "it is nonblocking and supremal.\nComputed, and not proved: the number of states." in done.stdout
    for empty in ("requirement tank.level > 0;", "initial tank.level = 1;"):
        done = run(TANK + empty, "--json", "-o", str(tmp_path / "none.cif"))
        assert (done.exit_code, json.loads(done.stdout)["states"]) == (1, 0)
    assert not (tmp_path / "none.cif").exists()


def test_a_nameless_component_does_not_take_anothers_name():
    plant = [automaton("0 a bad").replace(name=""), automaton("0 k bad", name="plant")]
    problem = Problem(plant=plant, damage=Damage(when="plant.bad"), synthesise=True)
    assert certattack.supervise(problem).restricted == ("k",)
