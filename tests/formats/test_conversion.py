"""A converted copy, and a written supervisor, mean what the original does, or a warning says what not."""

import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import certattack
from certattack import Automaton, CertattackWarning, Damage, FormatError, Problem, ProblemError
from certattack.formats import conversion
from certattack.formats.foreign.wmod import writer
from certattack.model.expressions import FALSE, TRUE, apply, at, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.model.rewriting import needing
from certattack.supervision.supervisor import Supervisor
from tests.support import example, plant_bug, small

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore::certattack.CertattackWarning"),
]

DRUM = """plant drum:
  uncontrollable lift; controllable spin, dump;
  location down: initial; marked; edge lift goto up; edge spin, dump;
  location up: marked; edge spin, dump;
end
requirement lid: location: initial; marked; edge drum.spin when drum.down; end
supervisor dry: location: initial; marked; edge drum.dump when false; end
"""
ON_ONE_FILE = """attacker.attackable = ["drum.spin"]
plant.file = "{0}"
supervisor = {{ file = "{0}"{1} }}
damage.requirement.file = "{0}"
"""


def said(write, *arguments, **more):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CertattackWarning)
        write(*arguments, **more)
    return "\n".join(str(warning.message) for warning in caught)


def verdict(problem):
    return certattack.check(problem, certify=False).verdict


def kinds(path):
    return {part.name: part.kind for part in certattack.read_automata(path)}


def component(name, kind, *edges, **more):
    """From (source, event, target, new value of `n`) rows. Every state is marked."""
    edges = [Edge(a, e, b, TRUE, () if n is None else (("n", n),)) for a, e, b, n in edges]
    marked = {state for edge in edges for state in (edge.source, edge.target)}
    return GuardedAutomaton(edges[0].source, edges, name=name, kind=kind, marked=marked, **more)


def module(*parts):
    """Write `m.wmod`, with the variable `n`."""
    n = GuardedAutomaton(
        "*", [], name="of n", role="variable", marked=["*"], variables=[Variable("n", range(3), (0,))]
    )
    certattack.write_automata([n, *parts], "m.wmod")
    return "m.wmod"


def test_a_requirement_that_runs_with_the_supervisor_stays_a_requirement():
    Path("m.cif").write_text(DRUM)
    Path("p.toml").write_text(ON_ONE_FILE.format("m.cif", ""))
    assert said(certattack.convert, "p.toml", "copy.cif") == ""
    assert kinds("copy.cif") == kinds("m.cif")
    assert verdict(certattack.parse_problem(ON_ONE_FILE.format("copy.cif", ""))) == "attackable"


def test_a_requirement_that_falls_out_of_the_supervisor_is_warned_of_and_the_remedy_works():
    Path("m.cif").write_text(DRUM)
    [warning] = [
        line for line in said(certattack.convert, "m.cif", "m.wmod").split("\n") if "[supervisor]" in line
    ]
    assert "lacks the requirements lid" in warning
    remedy = warning[warning.index("select = ") :]
    assert verdict(certattack.parse_problem(ON_ONE_FILE.format("m.wmod", f", {remedy}"))) == "attackable"
    back = said(certattack.convert, "m.wmod", "back.cif")
    assert (
        '[supervisor] also takes the requirements lid. To keep the meaning, write there: select = ["dry"]'
        in back
    )


@pytest.mark.parametrize("suffix", [".cif", ".wmod", ".toml", ".xml"])
def test_a_damage_automaton_is_no_plant(suffix):
    watch = Automaton("w", [("w", "a", "x")], name="watch", marked=["x"])
    problem = small("s k bad, bad a t", damage=Damage(states=["bad"], automaton=watch))
    certattack.save_problem(problem, "p.toml")
    warned = 'the damage automaton "watch"; left out' in said(certattack.convert, "p.toml", f"copy{suffix}")
    assert warned == (suffix != ".xml")
    assert verdict(problem.replace(plant=f"copy{suffix}", supervisor=f"copy{suffix}")) == "attackable"
    assert len(certattack.convert("p.toml", f"alone{suffix}", select=["watch"])) == 1


@pytest.mark.parametrize("others", [[], [component("B", "plant", ("b", "reset", "b", const(0)))]], ids=len)
def test_a_choice_of_values_is_not_resolved(others):
    choosing = component("A", "plant", ("a", "feed", "fed", const(1)), ("a", "feed", "fed", const(2)))
    certattack.convert(module(choosing, *others), "m.cif")
    problem = Problem(plant="m.cif", supervisor=Automaton(0, [(0, "feed", 0)]), damage=Damage())
    with pytest.raises(ProblemError, match="not deterministic"):
        certattack.check(problem)


def test_a_choice_that_cif_must_split_is_warned_of():
    choosing = component("A", "plant", ("a", "feed", "one", const(1)), ("a", "feed", "two", const(2)))
    assert "chosen apart" not in said(certattack.convert, module(choosing), "m.cif")
    other = component("B", "plant", ("b", "reset", "b", const(0)))
    low = apply("<", var("n"), const(1))
    edges = [replace(edge, guard=g) for edge, g in zip(choosing.edges, (low, apply("not", low)), strict=True)]
    assert "chosen apart" not in said(
        certattack.convert, module(choosing.replace(edges=edges), other), "m.cif"
    )
    assert "chosen apart" in said(certattack.convert, module(choosing, other), "m.cif")


def test_a_specifications_update_does_not_come_to_block_the_plant():
    lathe = component(
        "L", "plant", ("i", "go", "b", None), ("b", "end", "d", const(2)), uncontrollable=["end"]
    )
    source = module(lathe, component("Quota", "requirement", ("q", "end", "q", const(1))))
    assert "Quota" in said(certattack.convert, source, "m.cif")
    assert certattack.supervise(source).states == certattack.supervise("m.cif").states == 1


@pytest.mark.parametrize("suffix", [".wmod", ".cif"])
def test_a_supervisor_comes_with_the_plant_that_its_specification_joined(suffix):
    edges = ("down", "raise", "up", None), ("up", "enter", "down", None), ("down", "preset", "down", const(2))
    counting = "t", "enter", "t", apply("+", var("n"), const(1))
    source = module(
        component("Barrier", "plant", *edges, uncontrollable=["enter"]),
        component("Tally", "requirement", counting, alphabet=["enter", "preset"]),
    )
    path = f"supervisor{suffix}"
    assert "Tally joined the plant" in said(certattack.save_supervisor, certattack.supervise(source), path)
    damage = Damage(strings=[["raise", "enter", "raise", "enter", "raise"]])
    problem = Problem(plant=source, supervisor=source, synthesise=True, damage=damage, attackable=["raise"])
    assert (
        verdict(problem)
        == verdict(problem.replace(plant=path, supervisor=path, synthesise=False))
        == "attackable"
    )


def test_supervise_keeps_a_modules_supervisors_beside_its_specification():
    plant = component("P", "plant", ("a", "go", "b", None), ("b", "more", "c", None))
    lenient = component("R", "requirement", ("r", "go", "r", None))
    interlock = component("S", "supervisor", ("s", "go", "s", None), alphabet=["go", "more"])
    assert certattack.supervise(module(plant, lenient, interlock)).states == 2


def test_an_automaton_that_marks_all_by_marking_none_still_does():
    Path("m.fsm").write_text("2\n\n0\t0\t1\na\t1\tc\to\n\n1\t0\t0\n")
    certattack.convert("m.fsm", "m.gen")
    assert certattack.supervise("m.gen").states == certattack.supervise("m.fsm").states == 2


def test_an_update_out_of_range_has_a_type_that_cif_takes():
    Path("m.cif").write_text(
        """controllable e;
        plant def P(alg int[0..3] k): disc int[0..3] at;
          location: initial; edge e when k < 3 do at := k + 1;
        end
        last: P(3); first: P(0);"""
    )
    certattack.convert("m.cif", "copy.cif")
    text = Path("copy.cif").read_text()
    assert "when false do at := if true : 4 else at end;" in text
    assert "do at := 1;" in text


@pytest.mark.parametrize("suffix", [".cif", ".wmod"])
@pytest.mark.parametrize(
    "divisor", ["sign(x + 1)", "max(1, x)", "-min(-1, -x)", "(sign(x) + 1)", "abs(x - 4)"]
)
def test_a_divisor_stays_away_from_zero(suffix, divisor):
    edge = f"edge e when x < 3, 6 div {divisor} > 1 do x := x + 1"
    Path("m.cif").write_text(
        f"controllable e; plant p: disc int[0..3] x; location: initial; marked; {edge}; end"
    )
    certattack.convert("m.cif", f"copy{suffix}")
    assert certattack.supervise(f"copy{suffix}").states == certattack.supervise("m.cif").states


def test_keywords_are_escaped():
    certattack.write_automata(Automaton("empty", [("empty", "size", "max")], name="list"), "m.cif")
    assert all(f"${word}" in Path("m.cif").read_text() for word in ("empty", "size", "max", "list"))
    assert said(certattack.read_automata, "m.cif") == ""


def test_initial_states_and_dormant_invariants_are_written_or_said_to_be_lost():
    Path("m.cif").write_text(
        """controllable e, other; input int[0..3] i; input bool j;
        plant p: disc int[0..2] x in any; disc int[0..2] y in {1, 2}; initial x != y;
          location a: initial; edge e goto b; location b: initial;
        end
        initial i < 3, j = (i = p.x);
        plant invariant far: other needs p.a;"""
    )
    certattack.convert("m.cif", "copy.cif")
    original, copy = (
        {part.name: part for part in certattack.read_automata(f)} for f in ("m.cif", "copy.cif")
    )
    assert copy == original
    assert original["far"].dormant
    with pytest.raises(FormatError, match="initialisation predicates"):
        certattack.convert("m.cif", "m.wmod")
    Path("n.cif").write_text(
        "controllable e, o; plant p: location a: initial; edge e; end plant o needs false;"
    )
    assert "events of other files" in said(certattack.convert, "n.cif", "n.wmod")


def test_several_initial_states_in_a_plain_format_are_warned_of():
    Path("m.cif").write_text("plant p: location a: initial; location b: initial; end")
    assert "will refuse these" in said(certattack.convert, "m.cif", "m.gen")


def test_an_event_that_only_a_supervisor_has_stays_in_the_plant():
    Path("m.cif").write_text(
        "plant p: controllable e; location: initial; edge e; end "
        "supervisor s: controllable own; location: initial; edge own, p.e; end"
    )
    certattack.convert("m.cif", "m.wmod")
    assert Problem(plant="m.wmod", supervisor="m.wmod", damage=Damage()).events == ("p.e", "s.own")


def test_random_problems_are_copied_faithfully():
    campaign = certattack.fuzz(seed=1, examples=4, family="files")
    assert (campaign.examples, campaign.disagreements) == (4, ())
    assert dict(campaign.distribution)["files: compared .cif"]


@pytest.mark.parametrize(
    ("oracle", "bug"),
    [
        ("converted", (conversion._warn_of_tables, "if meant and changes", "if False")),
        ("converted", (writer._guard_and_actions, "edge.guard is TRUE", "True")),
        (
            "supervisor",
            (Supervisor.automaton, "alphabet=problem.events", "alphabet={t[1] for t in transitions}"),
        ),
    ],
    ids=["silence", "guards", "supervisor"],
)
def test_the_oracles_catch_an_unfaithful_writer(monkeypatch, oracle, bug):
    def caught(length):
        """Each length gives a problem of which the oracle tries other variants."""
        steps = [Edge(f"s{i}", "a", f"s{i + 1}") for i in range(length)]
        plant = GuardedAutomaton(
            "s0", [*steps, Edge(f"s{length}", "k", "bad")], name="P", alphabet=["a", "b", "k"]
        )
        supervisor = needing("S", {"a": TRUE, "b": TRUE, "k": FALSE}).replace(alphabet=["a", "b", "k"])
        damage = Damage(requirements=needing("R", {"k": at("P", "bad"), "b": FALSE}))
        problem = Problem(plant=plant, supervisor=supervisor, damage=damage, attackable=["k"])
        return certattack.fuzz_problem(problem, oracles=[oracle]).disagreements

    assert not caught(1)
    plant_bug(monkeypatch, *bug)
    assert any(map(caught, range(1, 10)))


def test_a_problem_file_has_the_definitions_of_a_model_once():
    problem = certattack.load_problem(example("pumping-station"))
    text = certattack.dump_problem(problem)
    name = next(iter(problem.plant[0].definitions))
    assert text.count(f'definitions."{name}"') <= 2 < len(problem.plant)
    assert certattack.parse_problem(text).plant[0].definitions == problem.plant[0].definitions
