"""The text, the timeline and the pictures for papers."""

import json
import shutil
import struct
import subprocess
from dataclasses import replace

import pytest

import certattack
from certattack import Automaton, Damage, Problem
from certattack.model.expressions import apply, at, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.views.choices import SUBJECTS
from certattack.views.dot import render
from tests.support import example, small


def words(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def long_attack():
    return small(", ".join(f"{i} e{i % 7} {i + 1}" for i in range(150)) + ", 150 k bad")


@pytest.fixture
def tank():
    level = var("level")
    fill = Edge("ok", "fill", "ok", apply("<", level, const(2)), (("level", apply("+", level, const(1))),))
    plant = GuardedAutomaton(
        "ok", [fill, Edge("ok", "heat", "burnt")], variables=[Variable("level", range(3), (0,))], name="tank"
    )
    guard = apply("and", at("tank", "ok"), apply("<", const(2), level))
    rule = GuardedAutomaton("", [Edge("", "heat", "", guard)], role="invariant", name="wet")
    rest = Automaton(0, [(0, "fill", 0)], name="pump")
    return Problem(plant=plant, supervisor=[rule, rest], damage=Damage(states=["burnt"]), attackable=["heat"])


def test_a_long_attack_is_folded_unless_all_is_asked_for(long_attack):
    result = certattack.check(long_attack)
    short, whole = certattack.describe(result), certattack.describe(result, full=True)
    assert len(short.splitlines()) <= 60 < 150 < len(whole.splitlines())
    assert all(part in short for part in ("k (forced)", "--full-trace", "Attacker: overrides k"))


def test_the_text_and_the_diagram_give_the_guard(tank):
    text = words(certattack.describe(certattack.check(tank, certify=False)))
    assert "wet needs level > 2, but level is 0" in text
    assert "level := level + 1" in certattack.draw(tank, "plant").dot


def test_a_resilient_problem_shows_its_twin_or_says_why_not():
    assert "Its harmless twin" in certattack.draw(example("level-crossing"), "attack").dot
    assert "No attack does damage before" in certattack.draw(small("0 k 1, 1 k bad"), "attack").notes[0]


@pytest.mark.parametrize("direction", ["LR", "TB"])
@pytest.mark.parametrize("what", SUBJECTS)
def test_pictures_stay_within_five_to_one(long_attack, what, direction):
    sides = struct.unpack(">II", certattack.draw(long_attack, what, direction=direction).render("png")[16:24])
    assert max(sides) <= min(5 * min(sides), 6000)


def test_a_bare_picture_has_no_title_and_no_legend(paper):
    for part in ("generalised product", "can be forced", "(plant, supervisor, damage)"):
        assert part in certattack.draw(paper).dot
        assert part not in certattack.draw(paper, bare=True).dot


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex on PATH")
@pytest.mark.parametrize("what", ["attack", "product"])
def test_tikz_compiles_whatever_the_names(what, tmp_path):
    name = r"\\N}$%_^~#&<é中"
    certattack.draw(small(f"0 {name} {name}, {name} k bad"), what).save(tmp_path / "p.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "p.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_long_names_are_not_cut_in_two():
    event, state = "north_gate.actuator.open_at_half_speed", "a_state_with_quite_a_long_name_too"
    text = certattack.describe(certattack.check(small(f"0 {event} {state}, {state} k bad"), certify=False))
    assert {event, f"+{event}"} & set(text.split())
    assert f"0 → {state}" in words(text)


def test_what_happened_stands_beside_what_the_supervisor_was_told():
    result = certattack.replay(small("0 a 1, 1 b 2, 0 c 3, 2 k bad"), "a b k")
    start, a, b, k = result.trace.steps
    steps = (
        start,
        replace(start, event="c", inserted=True),
        replace(a, erased=True),
        replace(b, reported="a"),
        k,
    )
    forged = replace(result, trace=replace(result.trace, steps=steps))
    for shown in (words(certattack.describe(forged)), forged._repr_mimebundle_()["text/html"]):
        assert all(part in shown for part in ("(nothing)", "(inserted)", "(erased)", "(replaced)"))
        assert "command lacked k" in shown


def test_what_is_unsettled_is_said_without_blaming_the_size(paper):
    symbolic = certattack.Options(engine="symbolic")
    found = certattack.check(paper, certify=False, options=symbolic)
    judged = certattack.describe(certattack.certify(paper, found.attacker, options=symbolic))
    assert "fewer observations may exist" in certattack.describe(found)
    assert "supremal is not settled" in judged
    assert "large" not in certattack.describe(found) + judged


@pytest.mark.parametrize("name", ["can-press", "forged-level"])
def test_the_product_is_drawn_with_guards_and_with_forgeries(name):
    dot = certattack.draw(example(name)).dot
    assert "⊤" in dot
    assert ("told as level_ok" in dot) == (name == "forged-level")


def test_damage_that_is_yet_to_come_is_named():
    damage = Damage(when="bad", uncontrollable_reach=True)
    result = certattack.check(small("0 k 1, 1 u bad", hidden=["u"], damage=damage), certify=False)
    assert 'After u, the condition "bad" holds' in words(certattack.describe(result))


def test_a_product_too_large_to_list_points_to_the_timeline(cli):
    command = ["draw", "examples/production-line.toml", "-o", "p.svg", "--max-states", 10]
    refused = cli(*command)
    assert (refused.code, "--what attack" in refused.err) == (3, True)
    assert cli(*command, "--what", "attack", "--engine", "symbolic").code == 0


def test_a_long_run_and_its_twin_keep_only_the_lanes_that_move():
    machines = [Automaton(0, [(0, f"go{i}", 1), (1, f"go{i + 1}", 0)], name=f"M{i}") for i in range(20)]
    last = Automaton(0, [(0, "go20", 1), (1, "u", 2), (1, "k", 0), (2, "k", "bad")], name="last")
    order = Automaton(
        0, [(i, f"go{i}", i + 1) for i in range(21)], alphabet=[*(f"go{i}" for i in range(21)), "k"]
    )
    problem = Problem(
        plant=[*machines, last],
        supervisor=order,
        damage=Damage(states={"last": ["bad"]}),
        attackable=["k"],
        uncontrollable=["u"],
        unobservable=["u"],
    )
    dot = certattack.draw(problem, "attack").dot
    assert (dot.count("<B>Its harmless twin"), ">M19<" in dot, ">M11<" in dot) == (1, True, False)


def test_a_guarded_loop_stays_inside_its_frame(tank):
    graph = json.loads(render(certattack.draw(tank, "supervisor", components=["wet"]).dot, "json0"))
    left, _, right, _ = map(float, graph["objects"][0]["bb"].split(","))
    assert right - left > 6 * len("when tank.ok and level > 2")
