"""The report of an audit, in a real browser, and its attack tree."""

import pytest

import certattack
from certattack import Asset, Automaton, Damage, Problem
from certattack.views import audit_page
from certattack.views.audit_text import recommendation
from tests.support import small

EVIL = "</summary><img/src=x>"


def lamps(count=3, **more):
    """Two lamps together are a hazard, and so is the first alone. The rest are harmless."""
    parts = [Automaton("off", [("off", f"on{i}", "on")], name=f"lamp{i}") for i in range(count + 20)]
    events = [f"on{i}" for i in range(len(parts))]
    pairs = " or ".join(f"lamp{i}.on and lamp{i + 1}.on" for i in range(1, count - 1))
    return Problem(
        plant=parts,
        supervisor=Automaton(0, [], alphabet=events),
        hazards={"glare": Damage(when=pairs), EVIL: Damage(when="lamp0.on")},
        assets={EVIL: Asset(["on1"], cost=5)},
        attackable=events,
        goal="persistent",
        **more,
    )


@pytest.mark.parametrize("width", [1280, 390])
def test_the_first_screen_has_the_recommendation_and_the_table(show, width):
    page = show(lamps())
    page.set_viewport_size({"width": width, "height": 800})
    assert page.inner_text("#recommendation") == "Protect on0, on2, at a cost of 2."
    box = page.locator("#matrix").bounding_box()
    assert box["y"] + box["height"] < 800
    assert page.locator("#matrix tbody tr").count() == 3
    assert "on7" not in page.inner_text("#harmless")
    assert "lamp1.on and lamp2.on" in page.inner_text("main")
    assert page.locator("img").count() == 0
    page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_long_recommendation_starts_with_its_size_and_cost():
    found = certattack.audit(lamps())
    assert recommendation(found, 1) == "Protect 2 of the 23 assets, at a cost of 2: on0, … 1 more."


def test_the_keyboard_alone_opens_an_attack(show):
    page = show(lamps())
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.wait_for_selector("details[open] > summary:focus")
    assert "Damage" in page.inner_text("details[open]")
    page.keyboard.press("Enter")
    assert page.locator("details[open]").count() == 0


def test_a_page_that_would_be_too_large_leaves_out_attacks_and_says_so(monkeypatch):
    audit = certattack.audit(lamps(9), certify=False)
    whole = audit_page.audit_page(audit)
    monkeypatch.setattr(audit_page, "MOST_BYTES", most := len(whole.encode()) - 9000)
    short = audit_page.audit_page(audit)
    assert len(short.encode()) <= most
    assert 0 < short.count('class="timeline"') < whole.count('class="timeline"')
    monkeypatch.setattr(audit_page, "MOST_BYTES", 1000)
    assert "no room on this page" in audit_page.audit_page(audit)


def test_an_incomplete_audit_calls_no_asset_harmless():
    page = audit_page.audit_page(certattack.audit(lamps(), order=1))
    assert "may be missing" in page
    assert "harmless</summary>" not in page


def test_the_attack_tree_joins_assets_that_are_needed_together():
    drawing = certattack.draw(lamps(), "audit")
    assert drawing.dot.count('label="all of"') == 1
    assert drawing.dot.count(" -> ") == 4
    assert "lamp" not in drawing.dot
    assert b"(hazard0) edge (cut0x0)" in drawing.render("tikz")


def test_a_changed_supervisor_is_shown_with_what_it_costs(show):
    problem = small("0 a 1, 1 k bad, 0 b 0, 1 b 0", goal="risky", assets={"valve": Asset(["k"])})
    text = show(problem).inner_text("main")
    assert "no asset needs protecting" in text
    assert "a needs" in text
    assert "Of the closed loop's 2 states, 1 still occur" in text
    assert "None can replace the protection" in certattack.report(lamps()).html
