"""Hazards, assets and patterns in a problem."""

import json
from itertools import combinations

import pytest

import certattack
from certattack import Asset, Automaton, Damage, Options, Problem, ProblemError, dump_problem, parse_problem
from certattack.certification.handover import problem_data

pytestmark = pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")
TEXT = """\
[events]
uncontrollable = ["s*"]

[attacker]
attackable = ["*"]
erases = ["s?ill"]
goal = "risky"

[plant]
name = "T"
initial = "idle"
transitions = [
  ["idle", "v[0].open", "open"], ["open", "spill", "wet"], ["idle", "heat", "hot"], ["hot", "smoke", "fire"],
  ["idle", "tick", "idle"],
]

[supervisor]
alphabet = ["v[0].*", "heat"]
initial = 0
transitions = []

[hazards.flood]
states = ["wet"]
uncontrollable_reach = true

[hazards."a fire"]
when = "T.fire"

[assets.valve]
events = ["v[0].*", "spill"]
cost = 2.5

[assets.network]
commands = true
"""


def test_patterns_stand_for_the_events_that_fit():
    problem = parse_problem(TEXT)
    assert problem.uncontrollable == {"spill", "smoke"}
    assert (problem.attackable, problem.erases) == ({"v[0].open", "heat", "tick"}, {"spill"})
    assert problem.supervisor[0].alphabet == ("heat", "v[0].open")
    assert list(problem.exposed) == ["valve", "network", "heat", "tick"]


def test_what_is_protected_is_never_compromised():
    problem = parse_problem(TEXT.replace("cost = 2.5", "protected = true") + "protected = true\n")
    assert (problem.attackable, problem.erases, problem.hears_commands) == ({"heat", "tick"}, set(), False)
    assert problem.under(problem.powers).threat == problem.replace(name="x").threat == problem.threat
    with pytest.raises(ProblemError, match="is protected"):
        problem.compromising(["valve"])


def test_an_event_of_two_assets_comes_with_either():
    given = parse_problem(TEXT)
    problem = given.replace(assets={"a": Asset(["heat"], protected=True), "b": Asset(["heat", "tick"])})
    assert problem.compromising(["b"]).attackable == {"heat", "tick"}
    assert problem.compromising([]).hears_commands
    assert given.compromising(["network"]).hears_commands
    assert not given.compromising(["valve"]).hears_commands


def test_the_writer_keeps_hazards_and_assets():
    problem = parse_problem(TEXT.replace("cost = 2.5", "cost = 2.5\nprotected = true"))
    assert parse_problem(dump_problem(problem)) == problem


def test_one_hazard_is_the_same_problem_as_that_damage(paper):
    named = paper.replace(damage=None, hazards={"crash": paper.damage}, assets={"all": Asset(["*"])})
    assert problem_data(named) == problem_data(paper)


@pytest.mark.parametrize(
    ("old", "new", "words", "line"),
    [
        ('"s?ill"', '"s?ilk"', 'Did you mean "spill"', 6),
        ('["*"]', '["sm*"]', "matches only smoke", 5),
        ('"v[0].*", "spill"', '"spil"', 'in the asset "valve" is not an event', 30),
        ('"v[0].*", "heat"', '"w*"', "matches no event", 18),
        ('["wet"]', '["wett"]', 'in the hazard "flood"', 23),
        ("T.fire", "T.fir", 'in the hazard "a fire"', 27),
        ("2.5", "-1", "no number from 0 up", 31),
        ("2.5", "nan", "no number from 0 up", 31),
        ("cost", "costs", 'Did you mean "cost"', 31),
        ("commands = true", "", "lacks `events`", 33),
        ("[assets.network]", "[assets.heat]", "an asset of its own", 33),
        ("[hazards.flood]", "[hazards]", "no table with a name", 23),
        ("[hazards.flood]", '[damage]\nstates = ["hot"]\n[hazards.damage]', "and so is", 24),
    ],
)
def test_slips_are_named_with_their_line(old, new, words, line):
    with pytest.raises(ProblemError, match=words) as caught:
        parse_problem(TEXT.replace(old, new))
    assert caught.value.line == line


def test_an_asset_that_gives_no_power_is_warned_of():
    with pytest.warns(certattack.CertattackWarning, match='the asset "idle"'):
        parse_problem(TEXT + '[assets.idle]\nevents = ["smoke"]\n')


def _marking(*string):
    return Automaton(0, [(i, event, i + 1) for i, event in enumerate(string)], marked=[len(string)])


def _forms(string, state):
    """One hazard in every form of damage."""
    yield Damage(states=[state])
    yield Damage(when=f"T.{state}")
    yield Damage(strings=[string])
    yield Damage(automaton=_marking(*string))
    yield Damage(requirements=Automaton(0, [], alphabet=string[-1:], name="R"))


@pytest.mark.parametrize("engine", ["explicit", "symbolic"])
@pytest.mark.parametrize("form", range(5))
@pytest.mark.parametrize("coasts", [(False, False), (True, False), (False, True), (True, True)])
def test_each_hazard_of_a_union_keeps_its_own_uncontrollable_reach(engine, form, coasts):
    """Forcing either event is noticed one uncontrollable step before the damage."""
    flood = list(_forms(["v[0].open", "spill"], "wet"))[form].replace(uncontrollable_reach=coasts[0])
    fire = list(_forms(["heat", "smoke"], "fire"))[form].replace(uncontrollable_reach=coasts[1])
    problem = parse_problem(TEXT).replace(hazards={"flood": flood, "fire": fire}, erases=(), assets={})
    for event, reached in zip(["v[0].open", "heat"], coasts, strict=True):
        result = certattack.check(problem.compromising([event]), options=Options(engine=engine))
        assert (result.verdict == "attackable", result.certified) == (reached, True)
        assert any("uncontrollable events lead" in note for note in result.trusted) == (len(set(coasts)) == 2)


def test_forbidden_states_count_only_for_the_hazard_that_says_so():
    plant = Automaton(0, [(0, "a", 0), (0, "b", 0)])
    hazards = {
        event: Damage(requirements=Automaton(0, [(0, event, 1)], forbidden=[1]), forbidden=event == "a")
        for event in "ab"
    }
    problem = Problem(plant=plant, supervisor=Automaton(0, []), hazards=hazards, attackable=["*"])
    assert [certattack.check(problem.compromising(e)).verdict for e in "ab"] == ["attackable", "resilient"]


def test_one_supervisor_serves_all_hazards_from_every_initial_state(tmp_path):
    (tmp_path / "m.cif").write_text(
        "controllable a, b;\n"
        "plant P: disc bool x in any;\n"
        "  location s: initial; marked; edge a when x goto A; edge b goto B;\n"
        "  location A: marked; location B: marked;\nend\n"
    )
    text = '[attacker]\nattackable = ["*"]\n[plant]\nfile = "m.cif"\n[supervisor]\nsynthesise = true\n'
    problem = parse_problem(
        text + '[hazards.A]\nwhen = "P.A"\n[hazards.B]\nwhen = "P.B"\n', tmp_path / "p.toml"
    )
    problem = problem.replace(goal="risky")
    for hazard, event in ("Aa", "Bb"):
        for size in range(3):
            for assets in combinations("ab", size):
                result = certattack.check(problem.facing(hazard).compromising(assets))
                assert (result.verdict == "attackable") == (event in assets)
        assert certattack.check(result.problem.facing(None).compromising([])).verdict == "resilient"


def test_commands_take_a_hazard_and_assets(cli, folder):
    (folder / "p.toml").write_text(TEXT)
    assert cli("check", "p.toml").code == 1
    assert cli("check", "p.toml", "--hazard", "a fire").code == 0
    assert cli("check", "p.toml", "--compromised", "heat").code == 0
    found = cli("check", "p.toml", "--hazard", "flood", "--compromised", "valve", "--json")
    assert json.loads(found.out)["witness"]["event"] == "v[0].open"
    wrong = cli("replay", "p.toml", "--events", "heat", "--hazard", "flod")
    assert (wrong.code, 'Did you mean "flood"' in wrong.err) == (2, True)
    assert cli("draw", "p.toml", "--what", "attack", "--hazard", "flood", "-o", "a.dot").code == 0
    assert cli("report", "p.toml", "--hazard", "flood").code == 0
