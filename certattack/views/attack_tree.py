"""An audit as an attack tree: hazards, their cut sets, and the assets in those."""

from __future__ import annotations

from certattack.analysis.audit_results import Audit
from certattack.views import dot
from certattack.views.audit_text import caveats, extent, recommendation
from certattack.views.diagram import Node, clip

_MOST_CUT_SETS = 12


def attack_tree(audit: Audit, most: int | None, direction: str, *, bare: bool) -> tuple[str, list[str]]:
    """The graph, with up to `most` cut sets of each hazard; and what it leaves out or does not know."""
    most, notes = most or _MOST_CUT_SETS, caveats(audit, 8)
    nodes: dict[str, Node] = {}
    assets: dict[str, str] = {}
    arrows: list[tuple[str, str]] = []

    def asset(name: str) -> str:
        key = assets.setdefault(name, f"asset{len(assets)}")
        label = f"{clip(name)}\ncost {audit.cost_of([name]):,}"
        nodes[key] = Node(label, "plain", lit=name in (audit.protect or ()))
        return key

    for h, (name, exposure) in enumerate(audit.hazards.items()):
        label = "any one of these" if exposure.cut_sets else f"cut sets: {clip(extent(exposure))}"
        nodes[hazard := f"hazard{h}"] = Node(f"{clip(name)}\n{label}", "damage")
        for c, cut in enumerate(exposure.cut_sets[:most]):
            if len(cut.assets) == 1:
                arrows.append((hazard, asset(cut.assets[0])))
            else:
                nodes[gate := f"cut{h}x{c}"] = Node("all of", "detected")
                arrows += [(hazard, gate), *((gate, asset(member)) for member in cut.assets)]
        if len(exposure.cut_sets) > most:
            notes.append(f"Only the first {most} cut sets of {clip(name)} are drawn.")
        if exposure.order is not None:
            notes.append(f"Cut sets of {clip(name)}: {extent(exposure)}.")
    legend = [] if bare else [recommendation(audit, 8), "Bold and shaded: to be protected."]
    return dot.tree(nodes, arrows, direction, [*legend, *notes]), notes
