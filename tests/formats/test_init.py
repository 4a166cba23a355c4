"""`init`: from nothing, from models and from an example."""

from pathlib import Path

import pytest
from click.testing import CliRunner

import certattack
from certattack import InputError
from certattack.cli.files import init
from certattack.formats.examples import copy_example, example_names
from tests.support import EXAMPLES, automaton

PUMP = automaton("off start on, on stop off", name="Pump(1)", kind="plant", marked=["off"])
VALVE = automaton("shut open wide, wide close shut", name="valve", kind="plant", marked=["shut"])
ORDER = automaton("0 open 1, 1 start 0", name="order", kind="requirement", marked=["0"])
CONTROL = ORDER.replace(name="control", kind="supervisor")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def started(line, files=None):
    for name, automata in (files or {}).items():
        certattack.write_automata(automata, name)
    CliRunner().invoke(init, line.split(), catch_exceptions=False)
    return Path("problem.toml").read_text("utf-8")


def roles(text):
    problem = certattack.parse_problem(text)
    tables = (problem.plant, problem.supervisor, problem.damage.requirements)
    return (*(" ".join(part.name for part in parts) for parts in tables), problem.synthesise)


def test_from_nothing_it_runs():
    assert certattack.check(certattack.parse_problem(started(""))).verdict == "attackable"


@pytest.mark.parametrize(
    ("automata", "expected"),
    [
        ([PUMP, VALVE, ORDER, CONTROL], ("Pump(1) valve", "control", "order", False)),
        ([PUMP, VALVE, ORDER], ("Pump(1) valve", "order", "order", True)),
    ],
)
def test_one_module_holds_everything(automata, expected):
    assert roles(started("m.xml", {"m.xml": automata})) == expected


def test_with_a_plant_alone_the_supervisor_is_to_prevent_the_damage():
    text = started("m.xml", {"m.xml": [PUMP, VALVE]}).replace("# states =", "states =")
    assert roles(text) == ("Pump(1) valve", "", "", True)


def test_the_condition_that_is_offered_can_be_used():
    text = started("m.xml", {"m.xml": [PUMP, VALVE, CONTROL]}).replace("# when =", "when =")
    assert certattack.parse_problem(text).damage.when == "'Pump(1)'.on and valve.wide"


@pytest.mark.parametrize(
    ("line", "supervisors", "requirements"),
    [
        ("p.gen v.gen c.gen", "control", ""),
        ("p.gen v.gen --supervisor c.gen --supervisor o.gen", "control order", ""),
        ("--supervisor c.gen --plant p.gen --plant v.gen", "control", ""),
        ("c.xml p.gen o.xml v.xml", "control", "order"),
    ],
)
def test_several_files(line, supervisors, requirements):
    by_letter = {"p": PUMP, "v": VALVE, "c": CONTROL, "o": ORDER}
    text = started(line, {name: by_letter[name[0]] for name in line.split() if "." in name})
    assert roles(text) == ("Pump(1) valve", supervisors, requirements or supervisors, False)


@pytest.mark.parametrize("name", example_names())
def test_an_example_comes_with_all_that_it_needs(name):
    copy = certattack.load_problem(copy_example(name, "new/p.toml")[0])
    assert copy.automata == certattack.load_problem(EXAMPLES / f"{name}.toml").automata


def test_an_example_replaces_nothing_unless_forced():
    problem, *_, model = copy_example("water-tank")
    problem.unlink()
    model.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        copy_example("water-tank")
    assert (model.read_text(), problem.exists()) == ("mine", False)
    assert started("--example water-tank --force -o problem.toml")
    assert model.read_text() != "mine"


def test_a_wrong_example_gets_the_list():
    with pytest.raises(InputError, match=r"paper, .*water-tank"):
        copy_example("../pyproject")


TANK = """plant tank:
  controllable fill;
  disc int[0..3] level = 0;
  location: initial; marked; edge fill when level < 3 do level := level + 1;
end
"""
RULE = "requirement invariant dry: tank.fill needs tank.level < 2;"


def test_one_cif_file_with_requirements():
    Path("m.cif").write_text(TANK + RULE)
    text = started("m.cif").replace("# Or, on a variable: ", "")
    assert roles(text) == ("tank", "dry", "dry", True)
    assert certattack.parse_problem(text).damage.when == "tank.level >= 3"


def test_from_a_model_to_an_audit_with_no_editing():
    text = started(str(EXAMPLES / "models" / "can-press.cif"))
    assert '"chute sensor" = { events = ["chute.u_*"], cost = 1 }' in text
    result = certattack.audit("problem.toml")
    assert list(result.problem.exposed) == [
        "chute actuator",
        "chute sensor",
        "press sensor",
        "press actuator",
    ]
    assert (result.complete, result.certified) == (True, True)
    assert {"chute sensor", "press actuator"} <= set(result.protect)


def test_a_pattern_is_proposed_only_where_it_takes_no_other_event():
    plant = automaton("0 m.go1 0, 0 m.go2 0, 0 m.gone 0", name="m", kind="plant", uncontrollable=["m.gone"])
    problem = certattack.parse_problem(started("p.gen s.gen", {"p.gen": plant, "s.gen": plant}))
    assert {name: asset.events for name, asset in problem.assets.items()} == {
        "m actuator": {"m.go1", "m.go2"},
        "m sensor": {"m.gone"},
    }


def test_cif_files_that_import_the_plant_give_it_once():
    Path("p.cif").write_text(TANK)
    Path("a.cif").write_text(f'import "p.cif"; {RULE}')
    Path("b.cif").write_text(f'import "a.cif"; {RULE.replace("dry", "safe")}')
    assert roles(started("p.cif a.cif b.cif")) == ("tank", "dry safe", "dry safe", True)


def test_info_and_convert_of_a_started_cif_problem():
    Path("m.cif").write_text(TANK + RULE)
    started("m.cif")
    contents = certattack.info("problem.toml")
    listed = (*contents.automata, *contents.variables, *contents.invariants)
    assert [item.name for item in listed] == ["tank", "tank.level", "dry"]
    with pytest.raises(InputError, match=r"not selected: tank\.level"):
        certattack.convert("m.cif", "part.cif", select=["dry"])
    certattack.convert("problem.toml", "copy.cif")
    assert len(certattack.info("copy.cif").variables) == 1
