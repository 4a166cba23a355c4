"""Choosing, listing and converting components with guards."""

import pytest

import certattack
from certattack import Damage, FormatError, InputError, Problem, replay, supervise
from certattack.formats.contents import Contents
from certattack.formats.selection import of_kind, select
from certattack.model.expressions import var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable


def part(name, kind, role="automaton", reads=None, source="m.cif", **more):
    edge = Edge("s", "e", "s", var(reads)) if reads else Edge("s", "e", "s")
    variables = [Variable(name, (False, True), (False,))] * (role == "variable")
    return GuardedAutomaton(
        "s", [edge], name=name, kind=kind, role=role, variables=variables, source=source, **more
    )


MODEL = [
    part("power", "plant", "variable"),
    part("alarm", "plant", "variable"),
    part("left.pump", "plant", reads="power"),
    part("left.pump.dry", "plant", "invariant"),
    part("left.safe", "requirement", "invariant", reads="alarm"),
    part("leftover", "plant"),
    part("sup", "supervisor"),
]
MODULE = [component.replace(source="m.wmod") for component in MODEL]


def names(parts):
    return " ".join(component.name for component in parts)


def test_select_takes_groups_and_invariants_with_the_variables_that_they_need():
    assert names(select(MODEL, ["left"], "plant")) == "left.pump left.pump.dry power"
    assert names(select(MODEL, ["left.pump", "left"])) == "left.pump left.pump.dry left.safe power alarm"
    assert names(select(MODEL, ["left"], "supervisor")) == "left.safe alarm"
    assert names(select(MODEL, ["left.safe"], "supervisor", plant=MODEL[:2])) == "left.safe"
    with pytest.raises(InputError, match='Did you mean "left"'):
        select(MODEL, ["lefty"])


def test_what_a_table_takes_by_kind():
    plant = of_kind(MODEL, "plant")
    assert names(plant) == "power alarm left.pump left.pump.dry leftover"
    assert names(of_kind(MODEL, "supervisor", plant=plant)) == "left.safe sup"
    assert names(of_kind(MODULE, "supervisor", plant=plant)) == "sup"
    assert names(of_kind(MODULE, "supervisor", synthesise=True, plant=plant)) == "left.safe sup"
    with pytest.raises(InputError, match="synthesise = true"):
        of_kind(MODULE[:-1], "supervisor")


def test_variables_and_invariants_are_listed_apart():
    described = Contents((MODEL[2],), None, tuple(MODEL)).to_dict()
    assert [(v["name"], v["type"]) for v in described["variables"]] == [("power", "bool"), ("alarm", "bool")]
    assert [invariant["name"] for invariant in described["invariants"]] == ["left.pump.dry", "left.safe"]


@pytest.mark.parametrize("suffix", [".gen", ".fsm", ".xml", ".ads", ".toml"])
@pytest.mark.parametrize("guarded", [MODEL[2], part("m", "plant", marking=var("power"))])
def test_guards_are_never_dropped(suffix, guarded):
    with pytest.raises(FormatError, match=r"Write \.cif or \.wmod instead"):
        certattack.dump_automata([guarded], f"m{suffix}")


def test_an_event_that_only_a_supervisor_has_can_occur(tmp_path):
    (path := tmp_path / "saw.cif").write_text("""
        plant saw: controllable cut; location cold: initial; edge cut goto hot; location hot: edge cut; end
        supervisor s: uncontrollable rest; location: initial; edge rest; edge saw.cut when false; end
    """)
    problem = Problem(plant=path, supervisor=path, damage=Damage(when="hot"), attackable=["saw.cut"])
    assert (problem.events, problem.uncontrollable) == (("s.rest", "saw.cut"), {"s.rest"})
    assert len(replay(problem, "s.rest s.rest").trace.steps) == 3


@pytest.mark.parametrize(("kind", "states"), [("plant", 3), ("requirement", 3), ("// requirement", 4)])
def test_an_invariant_holds_for_an_event_of_another_file(tmp_path, kind, states):
    (door := tmp_path / "door.cif").write_text(
        f"""
        controllable heat;
        plant door: controllable c; location shut: initial; edge c goto open; location open; end
        {kind} heat needs false;
        requirement door.c needs true;
    """.replace("needs false", "needs door.open")
    )
    (heater := tmp_path / "heater.cif").write_text(
        "controllable heat; plant heater: location off: initial; edge heat goto on; location on; end"
    )
    problem = Problem(
        plant=[door, heater], supervisor=door, damage=Damage(), synthesise=True, nonblocking=False
    )
    assert supervise(problem, certify=False).states == states
    assert Problem(plant=door, supervisor=door, damage=Damage()).events == ("door.c",)
