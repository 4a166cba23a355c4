"""The report in headless Chromium."""

import json
from importlib import import_module
from itertools import pairwise

import pytest

import certattack
from certattack.model.attacker import IDLE_ATTACKER
from tests.support import EXAMPLES, VERDICTS, example, small
from tests.threats.problems import TRACKED, among_lamps


@pytest.mark.parametrize(("name", "verdict"), VERDICTS.items())
def test_every_step_of_every_example_lights_all_three_panels(show, name, verdict):
    page = show(example(name))
    assert page.text_content("#verdict") == verdict
    assert page.locator("#twin").count() == (verdict == "resilient")
    for button in page.locator("#attack [data-go]").all():
        button.click()
        assert page.locator("#attack .pictures:has(.node.lit)").count() == 3
    assert "Damage" in page.inner_text("#attack .narration")


def test_an_attacker_of_conditions_has_its_own_page(show, tmp_path):
    problem, path = among_lamps(TRACKED), tmp_path / "attacker.json"
    certattack.save_attacker(certattack.check(problem).attacker, path)
    assert json.loads(path.read_text("utf-8"))["format"] == 2
    page = show(problem, attacker=path)
    assert page.text_content("#verdict") == "successful"
    page.locator("#attack [data-go]").last.click()
    assert "Damage" in page.inner_text("#attack .narration")


@pytest.mark.parametrize(
    ("attacker", "judgement"),
    [(IDLE_ATTACKER, "harmless"), (EXAMPLES / "paper-reckless.attacker.json", "exposed")],
    ids=["idle", "reckless"],
)
def test_an_attacker_that_fails_is_no_verdict_on_the_problem(show, paper, attacker, judgement):
    page = show(paper, attacker=attacker)
    assert page.text_content("#verdict") == judgement
    assert page.locator("#attack").count() == (judgement == "exposed")
    assert "resilient" not in page.inner_text("body").lower()


def test_the_keyboard_steps_through_the_attack(show, paper):
    page = show(paper)

    def after(*keys):
        for key in keys:
            page.keyboard.press(key)
        return page.inner_text("#attack .narration")

    assert "does a'" in after("ArrowRight")
    page.focus("#attack [data-move]")
    assert "force d'" in page.inner_text("#attack .panels")
    assert "forces d" in after("End")
    assert "initial state" in after("Home", "ArrowLeft")


def test_the_tables_give_the_events_and_the_claims(show):
    page = show(example("production-line"))
    rows = [row.split("\t")[:2] for row in page.locator("#events tbody tr").all_inner_texts()]
    assert rows == [["bake", "yes"], ["press", "no"]]
    assert "attack-pair" in page.inner_text("#claims")


def test_names_stay_text(show):
    name = "</script><img/src=x>"
    text = example("paper").read_text("utf-8").replace('"d"', f'"{name}"')
    page = show(certattack.parse_problem(f'name = "{name}"\n{text}'))
    assert page.locator("img").count() == 0
    assert name in page.inner_text("h1")
    assert name in page.inner_text("#events")


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("name", ["production-line", "level-crossing", "can-press", "forged-level"])
def test_nothing_is_clipped(show, name, width):
    page = show(example(name))
    page.set_viewport_size({"width": width, "height": 800})
    boxes = page.locator("html, .panels > section, .pictures, .scroll, dl")
    assert boxes.evaluate_all("all => all.filter(box => box.scrollWidth > box.clientWidth + 1).length") == 0
    assert page.locator(".wide:visible").count() == (width == 1280)
    assert "damage" in page.locator(":is(.wide, .narrow):visible").first.inner_text()


def test_the_filter_keeps_the_components_asked_for(show):
    page = show(example("production-line"))
    rows = page.locator("#attack .parts dt:visible")
    names = rows.all_inner_texts()
    page.fill("#attack input[type=search]", names[0].upper())
    assert names[0] in rows.all_inner_texts()
    assert rows.count() < len(names)
    page.check("#attack input[type=checkbox]")
    assert rows.count() == 0


def test_a_page_that_would_be_too_large_folds_its_stepper(show):
    names = [f"{i}{'x' * 12_000}" for i in range(300)]
    steps = (f"{a} e {b}" for a, b in pairwise(names))
    problem = small(", ".join([*steps, f"{names[-1]} k bad"]))
    assert sum(map(len, names)) > 3_000_000
    page = show(problem)
    assert len(page.content().encode()) <= 3_000_000
    page.focus("#attack [data-move]")
    page.keyboard.press("End")
    assert "forces k" in page.inner_text("#attack .narration")


def test_the_verdict_stands_when_single_actuators_get_no_answer(monkeypatch):
    module = import_module("certattack.views.report")
    monkeypatch.setattr(module, "_patience", lambda started: -1)
    page = certattack.report(example("production-line"))
    assert (page.result.verdict, page.result.each) == ("attackable", {})
    assert page.html.count("no answer within the limits") == 2
    assert "To make it resilient" not in page.html
