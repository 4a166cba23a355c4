import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest

import certattack
from benchmarks import families
from certattack import Automaton, Damage, Problem
from certattack.views.choices import SUBJECTS
from tests.support import VERDICTS, example, small


def texts(svg):
    return " ".join(node.text or "" for node in ElementTree.fromstring(svg).iterfind(".//{*}text"))


@pytest.mark.parametrize("what", SUBJECTS)
@pytest.mark.parametrize("name", VERDICTS)
def test_every_picture_of_every_example_has_states(name, what):
    assert b'class="node"' in certattack.draw(example(name), what).render()


def test_the_product_shows_its_two_ends_and_the_observer_its_knowledge(paper):
    product, observer = (texts(certattack.draw(paper, what).render()) for what in ("product", "observer"))
    assert all(part in product for part in ("⊤", "⊥", "hidden", "forced", "uncontrollable"))
    assert all(state in observer for state in ("(3,3,3)", "(2,3,4)"))


@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), ("PDF", b"%PDF"), ("png", b"\x89PNG"), ("dot", b"digraph")]
)
def test_the_extension_picks_the_format(paper, tmp_path, suffix, start):
    certattack.draw(paper).save(tmp_path / f"p.{suffix}")
    assert (tmp_path / f"p.{suffix}").read_bytes().startswith(start)


def test_of_a_large_automaton_a_part_is_drawn_and_said_to_be():
    drawing = certattack.draw(families.line(4), "product", most_states=9)
    assert "9 of 1,030 states" in drawing.notes[0]
    assert "9 of 1,030 states" in texts(drawing.render())


@pytest.mark.parametrize("what", ["plant", "supervisor", "annotated", "product", "observer", "attacker"])
def test_names_stay_text(what):
    name = '"]; x <b>&amp;\\N'
    problem = Problem(
        plant=Automaton(0, [(0, name, name), (name, "k", "bad")]),
        supervisor=Automaton(name, [(name, name, name)]),
        damage=Damage(states=["bad"]),
        attackable=["k"],
    )
    assert "<b>&amp;" in texts(certattack.draw(problem, what).render())


def test_values_draw_themselves_in_a_notebook(paper):
    result = certattack.synthesise(paper)
    for model in (paper, paper.plant[0], result.attacker):
        assert "<svg" in model._repr_mimebundle_()["image/svg+xml"]
    results = [result, certattack.certify(paper, result.attacker), certattack.harden(paper)]
    for value in [*results, certattack.replay(paper, "a d"), certattack.info(example("paper"))]:
        bundle = value._repr_mimebundle_()
        assert "<svg" in bundle["text/html"]
        assert bundle["text/plain"] == certattack.describe(value)


def test_threads_draw_at_once(paper):
    drawings = [certattack.draw(paper, what) for what in ("product", "observer", "plant")]
    expected = [drawing.render() for drawing in drawings]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(certattack.Drawing.render, drawings * 10)) == expected * 10


def test_many_components_keep_every_label():
    problem = families.line(5)
    drawn = texts(certattack.draw(problem, "plant").render()).split()
    assert {event for part in problem.plant for event in part.used} <= set(drawn)


def test_the_timeline_goes_on_to_the_hazard_and_names_what_is_learnt():
    dot = certattack.draw(example("water-tank"), "attack").dot
    assert all(word in dot for word in ("spill", "unstoppable", "flooded"))
    assert ">event<" not in dot.partition("learns")[2]


def test_a_long_condition_is_quoted_where_it_holds_and_idle_lanes_give_way():
    lamps = [Automaton("off", [("off", f"on{i}", "on")], name=f"lamp{i}") for i in range(20)]
    problem = Problem(
        plant=lamps,
        supervisor=Automaton(0, [], alphabet=[f"on{i}" for i in range(20)]),
        damage=Damage(when=" or ".join(f"lamp{i}.on" for i in range(20))),
        attackable=["on17"],
    )
    assert certattack.check(problem).trace.reason == 'damage: the condition "lamp17.on" holds'
    assert set(re.findall(r"lamp\d+", certattack.draw(problem, "attack").dot)) == {"lamp17"}


@pytest.mark.parametrize("what", ["product", "observer"])
def test_states_that_differ_in_what_the_supervisor_believes_look_different(what):
    problem = small("0 a 1, 1 b 2, 2 c 0, 1 k bad", "0 a 0, 0 b 0, 0 c 0", erases=["a", "b", "c"])
    labels = re.findall(r'd0n\d+ \[id="\w+", label="([^"]*)"', certattack.draw(problem, what).dot)
    assert any("thinks" in label for label in labels)
    assert len(set(labels)) == len(labels) > 4


def test_states_that_are_joined_both_ways_do_not_share_a_rank():
    dot = certattack.draw(example("forged-level"), "observer").dot
    arrows = set(re.findall(r"(d0n\d+) -> (d0n\d+)", dot))
    ranks = [set(rank.split("; ")) for rank in re.findall(r"{rank=same; (.*)}", dot)]
    twice = [{a, b} for a, b in arrows if a != b and (b, a) in arrows]
    assert ranks
    assert twice
    assert not any(pair <= rank for pair in twice for rank in ranks)


def test_tikz_has_named_nodes_and_edges(paper):
    text = certattack.draw(paper, bare=True).render("tikz").decode()
    assert re.search(r"\\node\[state, initial.*\] \(q0\) at .* \{\(0,0,0\)\};", text)
    assert re.search(r"\\path \(q\d\) edge\[forced, lit\] node\[.*\] \{d'\} \(q\d\);", text)
    assert "controls" not in text
