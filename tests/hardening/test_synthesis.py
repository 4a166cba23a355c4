import json
import shutil

import pytest

import certattack
from benchmarks import families
from certattack import Asset, Automaton, Damage, FormatError, LimitError, Options, Problem
from certattack.hardening import proofs, synthesis
from certattack.supervision import memory, resilient
from certattack_encodings.factored.repairs import knowledge
from tests.support import example, plant_bug, small

SYNTHESIS = Options(engine="symbolic")
TANK = """
plant valve:
  controllable c_open, c_close;
  location closed: initial; marked; edge c_open goto open;
  location open: edge c_close goto closed;
end
plant pump:
  controllable c_start, c_stop;
  location off: initial; marked; edge c_start goto on;
  location on: edge c_stop goto off;
end
plant heater:
  controllable c_on, c_off;
  location off: initial; marked; edge c_on goto on;
  location on: edge c_off goto off;
end
requirement heater.c_on needs valve.open;
requirement valve.c_close needs heater.off;
"""
PROBLEM = """
[attacker]
attackable = ["heater.c_on"]
goal = "risky"
[plant]
file = "models/tank.cif"
[supervisor]
file = "models/tank.cif"
[hazards.dry]
when = "heater.on and pump.on and valve.closed"
[assets.relay]
events = ["heater.c_on"]
cost = 3
"""


def reckless(plant, supervisor=None, *, marked=(), **more):
    problem = small(plant, supervisor, **{"goal": "risky"} | more)
    return problem.replace(plant=problem.plant[0].replace(name="G", marked=marked))


def restricted(problem):
    return certattack.harden(problem, restrict=True, options=SYNTHESIS)


def names(result):
    return [proof.name for proof in result.proofs]


@pytest.fixture
def tank(folder):
    (folder / "project/models").mkdir(parents=True)
    (folder / "project/models/tank.cif").write_text(TANK)
    (folder / "project/tank.toml").write_text(PROBLEM)
    return folder / "project/tank.toml"


def test_the_repair_is_a_few_requirements_with_their_cost(tank):
    result = certattack.harden(tank, restrict=True)
    assert list(map(str, result.added)) == ["pump.c_start needs valve.open", "valve.c_close needs pump.off"]
    assert (result.supremal, result.cost, result.lost) == (True, certattack.Cost(5, 6), (("pump.c_start",),))
    assert names(result)[-3:] == ["within-loop", "nonblocking", "supremal"]
    assert not [claim for claim in result.trusted if claim.startswith("that")]
    assert "The supremal nonblocking repair" in certattack.describe(result)
    assert "  pump.c_start needs valve.open\n" in certattack.describe(result)


def test_the_new_problem_refers_to_the_models_and_moves_with_them(tank, cli, folder):
    (folder / "project/out").mkdir()
    done = cli("harden", tank, "--restrict", "-o", "project/out/new.toml", "--json")
    assert (json.loads(done.out)["kept_states"], done.err) == (5, "")
    shutil.move(folder / "project", folder / "moved")
    text = (folder / "moved/out/new.toml").read_text()
    assert text.count('file = "../models/tank.cif"') == 2
    assert "c_stop" not in text.partition("[plant]")[2]
    new = certattack.load_problem("moved/out/new.toml")
    assert (list(new.hazards), new.assets["relay"].cost) == (["dry"], 3)
    assert certattack.check(new).verdict == "resilient"


@pytest.mark.parametrize("suffix", ["cif", "gen", "fsm"])
def test_the_exported_supervisor_is_resilient(tank, cli, suffix):
    assert cli("harden", tank, "--restrict", "--export-supervisor", f"new.{suffix}").code == 0
    exported = certattack.load_problem(tank).replace(supervisor=f"new.{suffix}")
    assert certattack.harden(exported, restrict=True).cost == certattack.Cost(5, 5)


def test_one_hazard_is_repaired_and_all_are_kept(tank):
    tank.write_text(PROBLEM + '[hazards.hot]\nwhen = "heater.on and valve.closed"\n')
    assert certattack.harden(tank, restrict=True).outcome == "impossible"
    result = certattack.harden(certattack.load_problem(tank).facing("dry"), restrict=True)
    assert (result.kept_states, list(result.problem.hazards)) == (5, ["dry", "hot"])


def test_initial_states_that_cannot_be_kept_are_removed(tank, cli):
    (tank.parent / "models/tank.cif").write_text(TANK.replace("on: edge c_stop", "on: initial; edge c_stop"))
    result = certattack.harden(tank, restrict=True)
    assert (str(result.added[0]), result.kept_states) == ("initially pump.off", 5)
    assert {proofs.OTHER_STARTS, "that the repair is supremal"} <= set(result.trusted)
    assert cli("harden", tank, "--restrict", "-o", "new.toml", "--export-supervisor", "new.cif").code == 0
    assert cli("check", "new.toml").code == 0
    with pytest.raises(FormatError, match="one initial state"):
        certattack.dump_repair(result, "new.fsm")


@pytest.mark.parametrize("hazard", ["heater.on and pump.on and valve.closed", "heater.on and valve.closed"])
def test_a_start_that_the_diagrams_choose_is_trusted(tank, hazard):
    tank.write_text(PROBLEM.replace("heater.on and pump.on and valve.closed", hazard))
    narrowed = TANK.replace("on: edge c_stop", "on: initial; edge c_stop")
    narrowed += "requirement start: location: initial pump.off; marked; end"
    for model, chosen in ((TANK, False), (narrowed, True)):
        (tank.parent / "models/tank.cif").write_text(model)
        for result in (certattack.harden(tank, restrict=True), certattack.supervise(tank)):
            assert ("which states are the initial ones" in " ".join(result.trusted)) == chosen
            assert ("the initial ones" in " ".join(certattack.describe(result).split())) == chosen


def test_no_repair_is_proved_from_each_start_that_the_supervisor_allows(tank, monkeypatch):
    model = tank.parent / "models/tank.cif"
    tank.write_text(PROBLEM.replace(" and pump.on", ""))
    model.write_text(TANK.replace("open: edge c_close", "open: initial; edge c_close"))
    assert certattack.harden(tank, restrict=True).outcome == "impossible"
    model.write_text(TANK.replace("on: edge c_stop", "on: initial; edge c_stop"))
    result = certattack.harden(tank, restrict=True)
    assert (result.outcome, result.certified, len(result.notes)) == ("impossible", True, 1)
    monkeypatch.setattr(proofs, "_MOST_STARTS", 1)
    assert certattack.harden(tank, restrict=True).certified is None
    model.write_text(f"{model.read_text()}supervisor S: location: initial pump.on; marked; end")
    result = certattack.harden(tank, restrict=True)
    assert (result.certified, result.unavoidable.events, result.notes) == (True, ("heater.c_on",), ())


def test_a_forged_sensor_gives_the_supervisor_a_memory():
    plant = "0 u 1, 1 u 1, 1 a 2, 0 a bad, 0 b 3, 3 v 1, 2 r 0"
    old = "0 u 1, 1 u 1, 1 a 2, 0 b 3, 3 v 1, 2 r 0"
    result = restricted(reckless(plant, old, attackable=[], uncontrollable=["u", "v"], inserts=["u"]))
    [remembered] = result.memory
    assert (len(remembered.states), result.supremal, result.lost) == (2, True, (("u", "a"),))
    assert "that the repair is supremal" in result.trusted
    assert "They read memory, with 2 states" in certattack.describe(result)


def test_a_memory_that_is_out_of_reach_is_no_answer(monkeypatch):
    monkeypatch.setattr(memory, "_MOST_AT_ONCE", 0)
    problem = reckless("0 u 1, 1 a 2, 0 a bad", "0 u 1, 1 a 2", uncontrollable=["u"], attackable=[])
    with pytest.raises(LimitError, match="protect some"):
        restricted(problem.replace(inserts=["u"]))


def doors(count, goal):
    """Each door may be locked only once its sensor has reported it shut. Only the first can jam."""
    plant, supervisor = [], []
    for i in range(count):
        steps = [("open", f"u_shut{i}", "shut"), ("shut", f"c_lock{i}", "locked")]
        plant.append(Automaton("open", [*steps, ("open", f"c_lock{i}", "jammed")], name=f"door{i}"))
        supervisor.append(Automaton("open", steps, name=f"logic{i}", alphabet=[e for _, e, _ in steps]))
    sensors = [f"u_shut{i}" for i in range(count)]
    return Problem(
        plant=plant,
        supervisor=supervisor,
        damage=Damage(when="door0.jammed"),
        uncontrollable=sensors,
        attackable=[],
        erases=sensors,
        inserts=sensors,
        goal=goal,
    )


@pytest.mark.parametrize("goal", ["risky", "covert"])
def test_among_many_forged_sensors_only_those_that_attacks_use_are_remembered(goal):
    result = restricted(doors(14, goal))
    assert (result.outcome, result.certified, result.cost.gone) == ("hardened", True, ("c_lock0",))
    assert result.supremal == (goal == "risky")


def test_heeding_sensors_one_by_one_agrees_with_the_enumeration(monkeypatch):
    monkeypatch.setattr(synthesis, "_FEW_SENSORS", -1)
    assert not certattack.fuzz(seed=3, examples=40, family="repairs").disagreements


def test_a_forged_controllable_event_leaves_a_maximal_repair():
    plant = "0 a 1, 0 b 2, 1 b bad, 1 c 0, 2 c 0"
    result = restricted(reckless(plant, "0 a 1, 0 b 2, 1 c 0, 2 c 0", attackable=[], erases=["a"]))
    assert (result.optimal, result.to_dict()["supremal"], result.to_dict()["maximal"]) == (
        "maximal",
        False,
        True,
    )


def test_a_smaller_choice_is_taken_where_the_largest_blocks():
    plant, old = "0 a 1, 1 a 0, 0 b 2, 1 b bad", "0 a 1, 1 a 0, 0 b 2"
    result = restricted(reckless(plant, old, marked=["2"], attackable=[], erases=["a"]))
    assert (result.outcome, result.cost.gone) == ("hardened", ("a",))


def test_guards_may_read_a_copy_of_the_damage():
    result = restricted(reckless("0 a 0, 0 k 0", damage=Damage(strings=[["a", "a", "k"]])))
    assert ([part.name for part in result.memory], result.lost) == (["damage"], (("a", "a"),))


def test_no_repair_comes_with_the_attack_and_the_cheapest_assets():
    assets = {"dear": Asset(events=["k"], cost=5), "sensor": Asset(events=["u"], cost=1)}
    problem = reckless("0 u 1, 1 k 2, 2 k bad, 0 k 3", uncontrollable=["u"], erases=["k"], assets=assets)
    result = restricted(problem)
    assert (result.outcome, result.unavoidable.events, result.protect) == (
        "impossible",
        ("u", "k", "k"),
        ("dear",),
    )
    assert (result.certified, names(result)[-1]) == (True, "unavoidable")
    assert "once these assets are protected: dear" in certattack.describe(result)


@pytest.mark.parametrize("more", [{}, {"inserts": ["u"]}])
def test_no_repair_may_be_nonblocking(more, monkeypatch):
    problem = reckless("0 u 1, 1 a 2, 2 k bad, 2 r 0", marked=["0"], uncontrollable=["u"], **more)
    result = restricted(problem)
    assert (result.outcome, result.blocking, names(result)) == ("impossible", ("u",), ["blocked"])
    lenient = restricted(problem.replace(nonblocking=False))
    assert lenient.cost.useless
    assert "can do nothing useful" in certattack.describe(lenient)
    monkeypatch.setattr(knowledge, "_MOST_STEPS", 1)
    assert restricted(problem).certified == (None if more else True)


def test_a_closed_loop_that_blocks_need_not_stop_blocking():
    result = restricted(reckless("0 a 1, 1 k bad, 0 b 2", marked=["0"]))
    assert (result.cost.gone, result.kept_states) == (("a",), 2)


def test_the_same_closed_loop_against_a_reckless_attacker():
    result = certattack.harden(reckless("0 a 1, 1 k bad"))
    assert (result.outcome, result.certified) == ("impossible", True)
    loose = reckless(
        "0 u 1, 1 a 0, 0 k bad", "0 u 1, 1 a 0, 1 k 0", attackable=[], uncontrollable=["u"], inserts=["u"]
    )
    assert names(certattack.harden(loose))[-1] == "same-loop"


@pytest.mark.filterwarnings("ignore:.cif cannot hold")
def test_padded_commands_are_guards(folder):
    for problem in map(example, ("water-tank", "can-press")):
        result = certattack.harden(problem, options=SYNTHESIS)
        assert (result.outcome, names(result)[-1]) == ("hardened", "same-loop")
        assert all(requirement.replaces for requirement in result.added)
        assert result.cost.kept_states == result.cost.old_states
        (folder / "new.cif").write_text(certattack.dump_repair(result, "new.cif"))
        assert certattack.check(result.original.replace(supervisor="new.cif")).verdict == "resilient"


def test_a_problem_too_large_to_list_is_repaired():
    problem = families.attacked_line(12, "tell")
    result = certattack.harden(problem, restrict=True)
    assert (result.outcome, result.certified, result.supervisor) == ("hardened", True, None)
    with pytest.warns(certattack.CertattackWarning, match="names"):
        assert "supervisor resilience" in certattack.dump_repair(result, "new.cif")
    with pytest.raises(FormatError, match=r"Write \.cif"):
        certattack.dump_repair(result, "new.gen")


def test_against_a_covert_attacker_attacks_with_a_twin_stay():
    problem = reckless("0 a 1, 1 k bad, 0 b 2, 0 c 3, 2 k bad, 3 k 4", goal="covert", observes=["a", "k"])
    assert restricted(problem.replace(goal="risky")).cost.gone == ("a", "b")
    result = restricted(problem)
    assert (result.cost.gone, result.optimal) == (("a",), None)


def test_against_a_covert_attacker_no_repair_is_not_called_impossible():
    result = restricted(reckless("0 k bad, 0 a 0", goal="covert"))
    assert (result.outcome, result.certified, result.protect) == ("none-within-bound", None, ("k",))


def test_a_covert_attacker_may_be_cheaper_to_stop_than_a_reckless_one():
    assets = {"drive": Asset(events=["k"], cost=5), "network": Asset(commands=True, cost=3)}
    problem = reckless("0 k bad, 0 a 1, 1 k 2", goal="covert", observes=["k"], assets=assets)
    assert restricted(problem).protect == ("network",)
    assert restricted(problem.replace(goal="risky")).protect == ("drive",)


@pytest.mark.parametrize(
    ("function", "edits"),
    [
        (memory.Memory._edges, ("if event in threat.inserts:", "if False:")),
        (memory.Memory._options, ("if meets(shadows, self.loop.moves[e].guard)", "if False")),
        (resilient.Restriction._alive, ("self.baseline.marked | self._open", "self.space.true")),
    ],
)
def test_the_enumeration_catches_a_planted_bug(monkeypatch, function, edits):
    plant_bug(monkeypatch, function, *edits)
    campaign = certattack.fuzz(seed=1, family="repairs", oracles=["enumeration"], shrink_seconds=0)
    assert campaign.disagreements
