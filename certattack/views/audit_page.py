"""The page for an audit: what to protect, against what, and the attack of each cut set."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest

from certattack.analysis.audit_results import Audit, CutSet
from certattack.hardening.results import Hardening
from certattack.model.names import counted, show_list
from certattack.views import wording
from certattack.views.account import Account
from certattack.views.audit_text import caveats, cuts_by_asset, extent, recommendation
from certattack.views.layout import Room
from certattack.views.markup import Html, element
from certattack.views.page import MOST_BYTES, assumed, page, proofs_section, size, timeline_section, warning
from certattack.views.repair_text import changes, why_not

_MOST_COLUMNS, _MOST_PARTNERS, _MOST_NAMES, _MOST_IN_HEADLINE = 6, 3, 40, 12
_ROOM = Room(24, 4)
_Key = tuple[str, tuple[str, ...]]
"""A hazard, and the assets of one of its cut sets."""


def audit_page(audit: Audit, repairs: Sequence[Hardening] = ()) -> str:
    """The page. If it would be too large, the largest cut sets lose their timelines, and then their rows.

    `repairs` has the outcome of `harden`, and if that needs assets protected first, the outcome with those.
    """
    repair = _repair(audit, repairs) if audit.attackable else []
    ranks = zip_longest(*([(name, cut) for cut in each.cut_sets] for name, each in audit.hazards.items()))
    cuts = [pair for rank in ranks for pair in rank if pair]
    anchors = {(hazard, cut.assets): f"cut-{number}" for number, (hazard, cut) in enumerate(cuts, 1)}
    room = MOST_BYTES - len(_page(audit, repair, anchors, {}).encode())
    attacks: dict[_Key, Html] = {}
    for drawn, least in ((False, room // 2), (True, 0)):
        for hazard, cut in cuts:
            key = hazard, cut.assets
            attack = _attack(cut, anchors[key], drawn)
            if (left := room - size([attack]) + size([attacks[key]] if key in attacks else [])) < least:
                break
            attacks[key], room = attack, left
    return _page(audit, repair, {key: anchors[key] for key in attacks}, attacks)


def _page(audit: Audit, repair: Sequence[Html], anchors: dict[_Key, str], attacks: dict[_Key, Html]) -> str:
    problem = audit.problem
    lead = [
        element("p", recommendation(audit, _MOST_IN_HEADLINE), id="recommendation"),
        element("p", _meaning(audit), " This is ", wording.standing(audit.proofs), "."),
        *map(warning, caveats(audit, _MOST_NAMES)),
    ]
    protected = [name for name, asset in problem.assets.items() if asset.protected]
    more = {"protected": show_list(protected, _MOST_NAMES)} if protected else {}
    notes = [
        "A cut set is a set of assets that is enough for a hazard, and of which none can be spared.",
        "The audit says nothing of devices, hazards or attackers that the problem does not name.",
    ]
    sections = [
        *_matrix(audit, anchors),
        *_harmless(audit),
        *(warning(f"Warning: {text}") for text in audit.warnings),
        *repair,
        *_hazards(audit, attacks),
        *assumed(problem, **more),
        *proofs_section(audit.proofs, audit.trusted, notes),
    ]
    return page(problem.name, audit.verdict or "no answer", lead, sections)


def _meaning(audit: Audit) -> str:
    hazards, assets = counted(len(audit.hazards), "hazard"), counted(len(audit.problem.exposed), "asset")
    scope = f"The audit covers {hazards} and {assets}. The attacker must {audit.problem.threat.aim}."
    if not audit.protect:
        return scope
    return f"{scope} No protection that meets every cut set costs less."


def _matrix(audit: Audit, anchors: dict[_Key, str]) -> list[Html]:
    if not (assets := cuts_by_asset(audit)):
        return []
    hazards = list(audit.hazards) if len(audit.hazards) <= _MOST_COLUMNS else []

    def links(asset: str, hazard: str) -> list[Html | str]:
        cuts, shown = assets[asset].get(hazard, []), list[Html | str]()
        for cut in cuts[:_MOST_PARTNERS]:
            others = " + ".join(name for name in cut.assets if name != asset)
            text, anchor = f"with {others}" if others else "alone", anchors.get((hazard, cut.assets))
            shown.append(element("a", text, href=f"#{anchor}") if anchor else element("span", text))
        if len(cuts) > _MOST_PARTNERS:
            shown.append(element("span", f"… {len(cuts) - _MOST_PARTNERS:,} more"))
        return shown

    def row(asset: str) -> Html:
        chosen = asset in (audit.protect or ())
        cells = [element("td", *links(asset, hazard), data_label=hazard) for hazard in hazards]
        listed = [element("div", hazard, ": ", *links(asset, hazard)) for hazard in assets[asset]]
        return element(
            "tr",
            element("th", asset, scope="row"),
            element("td", element("strong", "protect") if chosen else ""),
            element("td", f"{audit.cost_of([asset]):,}", data_label="cost"),
            *(cells or [element("td", *listed)]),
            class_="chosen" if chosen else "",
        )

    heads = (
        element("th", text, scope="col") for text in ("Asset", "Advice", "Cost", *(hazards or ["Hazards"]))
    )
    body = element("tbody", *map(row, assets))
    return [
        element("h2", "Which assets lead to which hazards"),
        element("table", element("thead", element("tr", *heads)), body, id="matrix"),
    ]


def _harmless(audit: Audit) -> list[Html]:
    if not (rest := sorted(audit.problem.exposed.keys() - {*cuts_by_asset(audit), *(audit.jointly or ())})):
        return []
    what = "in no cut set, and so harmless" if audit.complete else "in no cut set that is listed"
    if audit.complete and any(each.saved_by_halt for each in audit.hazards.values()):
        what += " as long as a halt stops the attacker"
    summary = element("summary", f"{counted(len(rest), 'asset')} {what}")
    return [element("details", summary, element("p", show_list(rest)), id="harmless")]


def _repair(audit: Audit, repairs: Sequence[Hardening]) -> list[Html]:
    heading = element("h2", "A changed supervisor instead", id="repair")
    if not repairs:
        command = element("code", "certattack harden --restrict")
        return [heading, element("p", "Whether one would do is not known. To search on, run ", command, ".")]
    first, last = repairs[0], repairs[-1]
    if last.outcome != "hardened":
        lead = "None was found." if first.outcome != "impossible" else "None can replace the protection."
        return [heading, element("p", lead, " ", why_not(first, _ROOM))]
    lead = "With this change to the supervisor, no asset needs protecting."
    if first.protect:
        names, cost = show_list(first.protect, _MOST_NAMES), audit.cost_of(first.protect)
        lead = f"With this change to the supervisor it is enough to protect {names}, at a cost of {cost:,}."
    lines = [part for line in changes(last, _ROOM) for part in (line, Html("\n"))]
    standing = f" This is {wording.standing(last.proofs)}."
    return [
        heading,
        element("p", lead, standing),
        element("pre", *lines),
        *([warning(wording.ONLY_THE_HALT)] if last.saved_by_halt else []),
        element("p", wording.trusted(last.trusted), class_="note"),
    ]


def _hazards(audit: Audit, attacks: dict[_Key, Html]) -> list[Html]:
    sections = [element("h2", "The hazards and their attacks")]
    for name, exposure in audit.hazards.items():
        shown = [attacks[key] for cut in exposure.cut_sets if (key := (name, cut.assets)) in attacks]
        meaning = wording.sentence(wording.hazard(audit.problem.hazards[name]))
        parts = [element("h3", name), element("p", meaning, f" Cut sets: {extent(exposure)}."), *shown]
        if more := len(exposure.cut_sets) - len(shown):
            parts.append(
                warning(f"{more:,} more have no room on this page: `certattack audit --csv` has all.")
            )
        sections.append(element("section", *parts, class_="hazard"))
    return sections


def _attack(cut: CutSet, anchor: str, drawn: bool) -> Html:
    steps = counted(len(cut.trace.moves), "step")
    summary = element("summary", " + ".join(cut.assets), element("span", f" ({steps})", class_="note"))
    parts = timeline_section([Account(cut.problem, cut.trace)], ["The attack"]) if drawn else []
    parts.append(element("p", "To replay: ", element("code", str(cut.witness)), class_="note"))
    return element("details", summary, *parts, id=anchor)
