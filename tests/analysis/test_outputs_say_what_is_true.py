"""No output says more than is true: exports, the ladder, single actuators, and what is left unproved."""

import json
from dataclasses import replace
from importlib import import_module

import pytest

import certattack
from certattack import CertificateError, Damage, LimitError, Options, check, describe, replay
from certattack.views import wording
from tests.support import example, small

pytestmark = pytest.mark.filterwarnings("ignore::certattack.errors.CertattackWarning")

IDLE = {"initial": "0", "states": {"0": {}}}
FORGED = "examples/forged-level.toml"
# The first `k` is noticed and harmless. Only one that is forced after the halt does damage.
TWICE = small("0 k 1, 1 k bad")


def text(result):
    return " ".join(describe(result, full=True).split())


def saved(problem):
    certattack.save_problem(problem, "problem.toml")
    return "problem.toml"


@pytest.fixture
def tank():
    return certattack.load_problem(example("forged-level"))


def test_the_exported_loop_is_the_attacked_one(cli):
    assert cli("synth", FORGED, "--export-loop", "loop.gen").code == 0
    [loop] = certattack.read_automata("loop.gen")
    table, state = {(a, event): b for a, event, b in loop.transitions}, loop.initial[0]
    for event in ("fill", "level_high>level_ok", "fill"):
        state = table[state, event]
    assert set(loop.marked) == {state} == {"damage"}
    assert "detected" not in loop.states


def test_the_exported_attacker_keeps_its_forgeries_and_is_deterministic(cli):
    assert cli("synth", FORGED, "--export-attacker", "attacker.gen").code == 0
    [attacker] = certattack.read_automata("attacker.gen")
    assert "replace:level_high>level_ok" in attacker.events
    assert attacker.nondeterminism is None


def test_the_ladder_has_the_problems_own_attacker(cli):
    sensors = small("0 u 1, 0 k 2, 1 k bad", hidden=["u"], observes=["u", "k"], hears_commands=False)
    done = cli("check", saved(sensors), "--ladder", "--json")
    rows = {row["attacker"]: row["verdict"] for row in json.loads(done.out)["ladder"]}
    assert (rows["paper"], rows["forging"], rows["own"]) == ("resilient", "resilient", "attackable")
    assert rows["forging-risky"] == "attackable"
    assert done.code == 1


def test_each_attack_of_the_ladder_replays_on_its_row(cli, tank):
    problem = saved(tank.replace(replaces=[]))
    rows = json.loads(cli("check", problem, "--ladder", "--json").out)["ladder"]
    attacks = {row["attacker"]: row["witness"]["forged"] for row in rows if row["witness"]}
    assert set(attacks) == {"forging", "forging-risky"}
    for row, words in attacks.items():
        done = cli("replay", problem, "--rung", row, "--events", " ".join(words), "--json")
        assert json.loads(done.out)["ending"] == "damage"
        assert "--rung" in cli("replay", problem, "--events", " ".join(words)).err


@pytest.mark.parametrize(
    ("problem", "unanswered", "code"),
    [(small("0 k 1, 2 k bad"), None, 0), (small("0 k 1, 2 k bad"), "risky", 3), (TWICE, "risky", 1)],
    ids=["resilient", "a row has no answer", "another is attackable"],
)
def test_the_exit_code_of_the_ladder(cli, monkeypatch, problem, unanswered, code):
    def limited(variant, **keys):
        if variant.goal == unanswered:
            raise LimitError("out of time")
        return check(variant, **keys)

    monkeypatch.setattr(import_module("certattack.analysis.ladder"), "check", limited)
    done = cli("check", saved(problem), "--ladder")
    assert (done.code, "no answer" in done.out) == (code, unanswered is not None)


def test_a_twin_with_no_forgery_replays_as_it_is():
    problem = small("0 u 1, 1 k bad, 0 k 2, 0 r 3, 3 k 4", "0 r 1, 1 k 2, 0 u 0", hidden=["u"], inserts=["r"])
    assert replay(problem, "k").trace.ending == "detected"
    assert replay(problem, "+r k").trace.ending == "running"


def test_each_blames_no_bystander(tank):
    result = check(tank.replace(attackable=["drain"]), each=True)
    assert result.to_dict()["without_actuators"] == "attackable"
    assert "drain not needed" in text(result)
    assert "Forging level_high, level_ok is enough with no actuator" in text(result)
    assert "enough alone" not in text(result)


def test_each_names_an_actuator_that_the_forgeries_need():
    result = check(small("0 k 1, 1 go bad, 0 go 0", erases=["k"]), each=True)
    assert (result.unaided.verdict, result.each["k"].verdict) == ("resilient", "attackable")
    assert "enough with the forgeries why k yes" in text(result)


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
def test_a_verdict_that_rests_on_the_halt_says_so(engine):
    result = check(TWICE, options=Options(engine=engine))
    assert (result.verdict, result.to_dict()["saved_by_halt"]) == ("resilient", True)
    assert "Only the halt saves the plant" in text(result)
    assert "No attack ever" not in text(result)
    assert not check(small("0 k 1, 1 stop 2, 2 k bad"), options=Options(engine=engine)).saved_by_halt


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
def test_the_way_to_the_halt_may_take_a_forgery(engine):
    plant, supervisor = "0 go 0, 0 full 1, 1 go 2, 2 k 3, 3 k bad", "0 go 0, 0 full 1"
    problem = small(plant, supervisor, uncontrollable=["full"], erases=["full"], goal="risky")
    assert check(problem, options=Options(engine=engine)).saved_by_halt
    assert not check(problem.replace(erases=[]), options=Options(engine=engine)).saved_by_halt


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
def test_the_way_to_the_halt_may_take_a_hidden_actuator(engine):
    problem = small("0 k 1, 1 go 2, 2 k bad", unobservable=["k"])
    assert check(problem, options=Options(engine=engine)).saved_by_halt


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
def test_a_protection_that_rests_on_the_halt_says_so(engine):
    options, assets = Options(engine=engine), {"drive": certattack.Asset(["k"])}
    problem = small("0 go 0, 0 k 1, 1 k bad, 0 j bad", "0 go 0", attackable=["j", "k"], assets=assets)
    result = certattack.audit(problem, options=options)
    assert (result.protect, result.to_dict()["saved_by_halt"]) == (("j",), True)
    assert "that there is an attack after the halt" in result.trusted
    page = certattack.report(problem, options=options).html
    for view in (text(result), certattack.audit_csv(result), page):
        assert "This assumes that a halt stops the attacker" in view
    assert "harmless as long as a halt stops the attacker" in page
    lasting = certattack.audit(problem.replace(goal="persistent"), options=options)
    assert (lasting.protect, lasting.to_dict()["saved_by_halt"]) == (("drive", "j"), False)


@pytest.mark.parametrize("goal", ["risky", "persistent"])
def test_a_repair_that_rests_on_the_halt_says_so(goal):
    problem = small("0 go 1, 1 k 2, 2 k bad, 1 on 3, 3 k bad", "0 go 0, 0 on 0", uncontrollable=[], goal=goal)
    result = certattack.harden(problem, restrict=True)
    assert (result.outcome, result.kept_states) == ("hardened", 2 if goal == "risky" else 1)
    assert result.saved_by_halt == ("Only the halt saves the plant" in text(result)) == (goal == "risky")


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
def test_the_aftermath_leads_on_to_the_hazard(engine):
    options = Options(engine=engine)
    persistent = check(TWICE.replace(goal="persistent"), options=options)
    assert [(s.event, s.forced, s.plant) for s in persistent.trace.aftermath] == [("k", True, ("bad",))]
    assert "after the halt" in text(persistent)
    damage = Damage(states=["bad"], uncontrollable_reach=True)
    sliding = check(small("0 k 1, 1 u 2, 2 u bad", hidden=["u"], damage=damage), options=options)
    assert [(s.event, s.forced) for s in sliding.trace.aftermath] == [("u", False)] * 2
    assert check(small("0 k bad"), options=options).trace.aftermath == ()


def test_the_report_has_the_warnings_of_the_terminal(cli, folder):
    done = cli("report", saved(small("0 k 1, 1 u bad", hidden=["u"])))
    page, warning = (folder / "report.html").read_text("utf-8"), "uncontrollable events alone lead to damage"
    assert (done.code, warning in done.err, warning in page) == (0, True, True)
    assert "No attack ever" not in page


@pytest.fixture
def no_time_for_actuators(monkeypatch):
    monkeypatch.setattr(import_module("certattack.views.report"), "_patience", lambda started: -1)


@pytest.mark.usefixtures("no_time_for_actuators")
def test_a_report_that_is_cut_short_says_so(cli, folder):
    done = cli("report", "examples/production-line.toml")
    assert (done.code, "incomplete" in done.err) == (3, True)
    assert "This table is incomplete" in (folder / "report.html").read_text("utf-8")


@pytest.mark.usefixtures("no_time_for_actuators")
def test_actuators_that_are_harmless_together_all_have_an_answer():
    page = certattack.report(small("0 a 0, 0 k 1, 0 j 1, 2 k bad", "0 a 0", attackable=["j", "k"]))
    assert page.complete
    assert "no answer" not in page.html


def test_unknown_actuators_stand_above_harmless_ones():
    result = check(example("production-line"), each=True)
    partial = replace(result, each={"press": result.each["press"]})
    assert [row[:2] for row in wording.actuators(partial)] == [("bake", "unknown"), ("press", "no")]


@pytest.mark.parametrize(
    "operation",
    [
        check,
        certattack.synthesise,
        certattack.ladder,
        certattack.harden,
        lambda problem: certattack.supervise(problem, certify=False),
        lambda problem: certattack.certify(problem, check(problem).attacker),
        lambda problem: certattack.verify(problem, check(problem).certificate),
        lambda problem: certattack.find_pairs(problem, 2),
        lambda problem: certattack.try_pair(problem, "k"),
    ],
    ids=["check", "synth", "ladder", "harden", "supervise", "certify", "verify", "pairs", "one pair"],
)
def test_every_result_says_that_a_synthesised_supervisor_is_trusted(operation):
    result = operation(small("0 a 1, 0 k bad").replace(supervisor=(), synthesise=True))
    [claim] = [claim for claim in result.to_dict()["trusted"] if "supremal" in claim]
    assert claim in text(result).lower().partition("not proved:")[2]


def test_what_else_is_trusted(paper):
    assert "the verdict" in check(paper, certify=False).trusted
    assert "the verdict" not in check(paper).trusted
    assert certattack.find_pairs(paper, 3).trusted == ()
    [claim] = certattack.find_pairs(paper, 3, options=Options(engine="symbolic")).trusted
    assert "no other pairs" in claim


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
@pytest.mark.parametrize("name", ["paper", "reactor", "forged-level"])
def test_the_attacker_that_check_writes_is_proved_successful(name, engine):
    result = check(example(name), options=Options(engine=engine))
    false = replace(result.certificate, evidence={**result.certificate.evidence, "attacker": IDLE})
    with pytest.raises(CertificateError, match="does not hold"):
        certattack.verify(example(name), false)
