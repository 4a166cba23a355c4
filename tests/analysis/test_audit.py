"""`audit`, from Python and from the command line."""

import csv
import io
import json
import shlex
import time
from dataclasses import replace

import pytest

import certattack
from certattack import Asset, Automaton, CertificateError, Damage, LimitError, Options, ProblemError, audit
from certattack.analysis import audit as auditing
from certattack.analysis.audit_cases import Cases
from certattack.analysis.cutsets import cheapest_protection
from tests.audits import gamble, locks, words

pytestmark = pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")
COSTS = {"a": 5, "b": 1, "c": 1, "d": 0.1, "e": 0.2, "f": 1, "z": 0}
PLANT = locks(COSTS, fire="ab ac d", flood="efc")


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
def test_cut_sets_of_every_order_and_the_cheapest_protection(engine):
    result = audit(PLANT, options=Options(engine=engine))
    assert words(result) == {"fire": "d ab ac", "flood": "cef"}
    assert (result.protect, result.cost, result.jointly) == (("b", "c", "d"), 2.1, ())
    assert (result.complete, result.certified, result.trusted, result.engine) == (True, True, (), engine)
    assert {cut.trace.ending for each in result.hazards.values() for cut in each.cut_sets} == {"damage"}
    again = certattack.verify_audit(PLANT, result.certificate, options=Options(engine=engine))
    assert again.to_dict() == result.to_dict()


def test_the_protection_meets_the_cut_sets_that_are_not_listed():
    by_order, by_number = audit(PLANT, order=1), audit(PLANT, limit=2)
    assert words(by_order) == {"fire": "d", "flood": ""}
    assert (by_order.hazards["flood"].attackable, by_order.stopped) == (True, "")
    assert (words(by_number), by_number.hazards["fire"].order) == ({"fire": "d ab", "flood": "cef"}, 1)
    assert "more than 2 cut sets" in by_number.stopped
    for result in (by_order, by_number):
        assert (result.complete, result.protect) == (False, ("b", "c", "d"))
    assert audit(PLANT, order=3).complete


def test_a_list_ends_where_too_many_resilient_sets_are_needed(monkeypatch):
    monkeypatch.setattr(auditing, "_MOST_RESILIENT", 8)
    result = audit(locks(fire="ab cd ef gh ij"))
    assert (result.complete, result.cost, "too many combinations" in result.stopped) == (False, 5, True)


def test_an_attack_on_the_union_alone():
    problem = gamble(attackable=["x", "y"], assets={"both": Asset(["x", "y"], cost=4)})
    with pytest.warns(certattack.CertattackWarning, match="also protect both"):
        result = audit(problem)
    assert (result.protect, result.jointly, result.attackable) == ((), ("both",), False)
    assert any("also protect both" in warning for warning in result.warnings)
    assert "further cost of 4" in certattack.describe(result)
    assert "RESILIENT TO EACH HAZARD ALONE" in certattack.describe(result)
    assert audit(problem.facing("fire")).jointly == ()


def test_the_network_is_an_asset(paper):
    result = audit(paper.replace(assets={"network": Asset(commands=True)}))
    assert all("network" in cut.assets for cut in result.hazards["damage"].cut_sets)
    assert result.attackable
    with pytest.raises(ProblemError, match="network cannot be audited"):
        audit(result.problem.replace(goal="strong"))


def test_a_hazard_that_cannot_be_reached_is_told_from_a_prevented_one():
    result = audit(locks(fire="a", flood="").replace(attackable=[]))
    assert {name: each.vacuous for name, each in result.hazards.items()} == {"fire": False, "flood": True}


def test_the_hazard_that_needs_no_attacker_is_named():
    with pytest.raises(ProblemError, match=r'in the hazard "idle".*no attacker'):
        audit(PLANT.replace(hazards={**PLANT.hazards, "idle": Damage(states=["start"])}))


def _stopping(monkeypatch, hazard, stop):
    test = Cases.test
    monkeypatch.setattr(
        Cases, "test", lambda self, h, assets: stop() if h == hazard else test(self, h, assets)
    )


def _too_many():
    raise LimitError("too many states")


@pytest.mark.parametrize(("stop", "timeout"), [(_too_many, None), (lambda: time.sleep(600), 3)])
def test_at_a_limit_it_gives_what_it_has_proved(monkeypatch, stop, timeout):
    _stopping(monkeypatch, "flood", stop)
    result = audit(locks(fire="a", flood="b"), options=Options(timeout=timeout))
    assert (words(result), result.protect, result.certified) == ({"fire": "a", "flood": ""}, None, True)
    assert (result.complete, result.hazards["flood"].attackable) == (False, None)
    assert "Incomplete" in certattack.describe(result)
    assert certattack.verify_audit(result.problem, result.certificate).stopped


def test_it_guards_a_model(cli, folder, monkeypatch):
    certattack.save_problem(PLANT, "p.toml")
    first = cli("audit", "p.toml", "--json", "--certificate", "c.json")
    assert (first.code, json.loads(first.out)["protect"]) == (1, ["b", "c", "d"])
    assert cli("audit", "p.toml", "--verify", "c.json").code == 1
    assert "holds an audit" in cli("check", "p.toml", "--verify", "c.json").err
    assets = {name: Asset(a.events, protected=name in "bcd") for name, a in PLANT.assets.items()}
    certattack.save_problem(PLANT.replace(assets=assets), "p.toml")
    assert cli("audit", "p.toml").code == 0
    assert "has changed" in cli("audit", "p.toml", "--verify", "c.json").err
    certattack.save_problem(locks(COSTS, fire="ab ac d", flood="ef").replace(assets=assets), "p.toml")
    assert cli("audit", "p.toml").code == 1
    assert cli("audit", "p.toml", "--hazard", "fire").code == 0
    _stopping(monkeypatch, "flood", _too_many)
    stopped = cli("audit", "p.toml", "--json")
    assert (stopped.code, json.loads(stopped.out)["order"]) == (3, {"fire": 1, "flood": 0})


def test_another_cost_or_a_verdict_is_no_certificate_of_it():
    certificate = audit(PLANT).certificate
    with pytest.raises(CertificateError, match="has changed"):
        certattack.verify_audit(locks(COSTS | {"a": 1}, fire="ab ac d", flood="efc"), certificate)
    with pytest.raises(CertificateError, match="holds no audit"):
        certattack.verify_audit(PLANT, certattack.check(PLANT).certificate)
    with pytest.raises(CertificateError, match="does not hold"):
        certattack.verify_audit(PLANT, replace(certificate, evidence={"audit": None}))


def test_the_text_fits_a_screen_and_its_command_runs(cli):
    letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
    certattack.save_problem(locks(**{f"h {i}": " ".join(letters[i::7]) for i in range(7)}), "p.toml")
    lines = cli("audit", "p.toml", "--no-certify").out.splitlines()
    assert len(lines) <= 60
    assert "not certified" in lines[0]
    _, *arguments = shlex.split(next(line for line in lines if "certattack draw" in line))
    assert cli(*arguments).code == 0


def test_names_stay_text_in_the_register():
    problem = PLANT.replace(
        hazards={"=1+1": PLANT.hazards["fire"], "007\r\n": PLANT.hazards["flood"]},
        assets={'@SUM("x",1)': Asset(["d"])},
    )
    rows = list(csv.DictReader(io.StringIO(certattack.audit_csv(audit(problem, order=1)))))
    assert (rows[0]["hazard"], rows[0]["assets"], rows[0]["attack"]) == ("'=1+1", '\'@SUM("x",1)', "d")
    assert (rows[2]["hazard"], "may be missing" in rows[2]["note"]) == ("'007\\r\\n", True)


def test_the_cheapest_protection_for_any_predicate():
    assert cheapest_protection(
        PLANT, lambda p: not p.attackable >= {"a", "e"} and "f" not in p.attackable
    ) == ("e", "f")


def test_many_actuators_that_do_no_damage_share_one_proof():
    idle = Automaton(0, [(0, f"idle {i}", 0) for i in range(10)])
    problem = gamble(
        plant=[*gamble().plant, idle], attackable=["idle *", "x"], controllable=["idle *", "x", "y", "go"]
    )
    problem = problem.replace(observable=["idle *", "x", "y", "go"], observes=["*"]).facing("fire")
    each = certattack.check(problem, each=True).each
    for event, shared in each.items():
        alone = certattack.check(problem.replace(attackable=[event]))
        assert (shared.problem, shared.verdict, shared.certified) == (alone.problem, alone.verdict, True)
        assert (shared.certificate is None) == (event != "x")
