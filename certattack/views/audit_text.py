"""The result of `audit` as text, and as a table for a risk register."""

from __future__ import annotations

import csv
import io
from collections import Counter
from shlex import quote as word

from certattack.analysis.audit_results import Audit, CutSet, Exposure
from certattack.model.names import counted, printable, show, show_list
from certattack.views import wording
from certattack.views.layout import Room, headline, paragraph, proved, table

_MOST_COLUMNS = 5
_COLUMNS = ("hazard", "order", "assets", "protect", "cost", "attack", "note")


def recommendation(audit: Audit, most: int | None = None) -> str:
    """What to protect, in a sentence."""
    if audit.protect is None:
        return "The cheapest protection is not known yet."
    if not audit.protect:
        rest = ": nothing needs protecting" if audit.jointly == () else " of its own"
        return f"No hazard has a cut set{rest}."
    if most is None or len(audit.protect) <= most:
        return f"Protect {show_list(audit.protect)}, at a cost of {audit.cost:,}."
    count, exposed = len(audit.protect), len(audit.problem.exposed)
    share = f"all {count:,}" if count == exposed else f"{count:,} of the {exposed:,}"
    return f"Protect {share} assets, at a cost of {audit.cost:,}: {show_list(audit.protect, most)}."


def caveats(audit: Audit, most: int | None = None) -> list[str]:
    """What else to protect, and what is not known."""
    notes = []
    if audit.jointly:
        cost = audit.cost_of(audit.jointly)
        notes.append(
            "A covert attacker can still be sure of one of the hazards without knowing which. Against that, "
            f"also protect {show_list(audit.jointly, most)}, at a further cost of {cost:,}."
        )
    elif audit.jointly is None and audit.protect is not None:
        notes.append(
            "Whether an attacker can be sure of one of the hazards without knowing which is not known."
        )
    if late := [name for name, each in audit.hazards.items() if each.saved_by_halt]:
        notes.append(
            "This assumes that a halt stops the attacker. One that goes on forcing the unprotected actuators "
            f"still brings about {show_list(late, most)}. "
            'Unless a halt cuts them off, audit with goal = "persistent".'
        )
    if audit.stopped:
        notes.append(f"Incomplete: {audit.stopped}.")
    if audit.protect and not audit.complete:
        notes.append("The protection also meets the cut sets that are not listed.")
    return notes


def extent(exposure: Exposure) -> str:
    """How many cut sets a hazard has, and whether those are all."""
    sizes = Counter(len(cut.assets) for cut in exposure.cut_sets)
    listed = ", ".join(f"{number:,} of order {size}" for size, number in sizes.items())
    if exposure.order is None:
        return listed or ("none: the plant cannot reach it" if exposure.vacuous else "none")
    left = f"any above order {exposure.order}" if exposure.order else "any others"
    return f"{listed or 'none listed'}; {left} may be missing"


def lines(audit: Audit, room: Room) -> list[str]:
    """The recommendation, then the hazards against the assets."""
    alone = " to each hazard alone" if audit.verdict == "resilient" and audit.jointly != () else ""
    standing = wording.standing(audit.proofs)
    if audit.stopped and audit.certified:
        standing = f"incomplete; what it says is {standing}"
    text = [headline(audit.problem, (audit.verdict or "no answer") + alone, standing)]
    for sentence in (recommendation(audit, room.rows), *caveats(audit, room.rows)):
        text += paragraph(sentence, "", "  ")
    assets = counted(len(audit.problem.exposed), "asset")
    text += paragraph(
        f"The attacker may compromise any of {assets}, and {wording.powers(audit.problem)['goal']}."
    )
    rows = [("hazard", "cut sets"), *((show(name), extent(each)) for name, each in audit.hazards.items())]
    text += ["", *table(rows, room.rows)]
    if listed := [(name, cut) for name, each in audit.hazards.items() for cut in each.cut_sets]:
        text += ["", *table(_matrix(audit, room), room.rows)]
        text += ["", "To see an attack:", f"  {_drawing(audit, *listed[0])}"]
    if audit.attackable:
        text += paragraph(
            "Record a protection with `protected = true`. "
            "To have the supervisor withstand the attacker instead, try `certattack harden --restrict`."
        )
    return text + proved(audit.proofs, audit.trusted)


def cuts_by_asset(audit: Audit) -> dict[str, dict[str, list[CutSet]]]:
    """Each asset's cut sets by hazard: first the assets to protect, and then those in the smallest."""
    cuts: dict[str, dict[str, list[CutSet]]] = {}
    for hazard, exposure in audit.hazards.items():
        for cut in exposure.cut_sets:
            for asset in cut.assets:
                cuts.setdefault(asset, {}).setdefault(hazard, []).append(cut)

    def rank(asset: str) -> tuple[bool, int, str]:
        return asset not in (audit.protect or ()), min(len(s[0].assets) for s in cuts[asset].values()), asset

    return {asset: cuts[asset] for asset in sorted(cuts, key=rank)}


def _matrix(audit: Audit, room: Room) -> list[tuple[str, ...]]:
    cuts = cuts_by_asset(audit)
    hazards, protect = [name for name, each in audit.hazards.items() if each.cut_sets], audit.protect or ()
    columns = hazards if len(hazards) <= _MOST_COLUMNS else []
    rows = [("asset", "cost", "protect", *(map(show, columns) if columns else ["hazards"]))]
    for asset in cuts:
        cells = {hazard: _partners(asset, some, room) for hazard, some in cuts[asset].items()}
        joined = ["; ".join(f"{show(hazard)} {cell}" for hazard, cell in cells.items())]
        cost, chosen = f"{audit.cost_of([asset]):,}", "yes" if asset in protect else ""
        rows.append(
            (printable(asset), cost, chosen, *([cells.get(hazard, "") for hazard in columns] or joined))
        )
    return rows


def _partners(asset: str, cuts: list[CutSet], room: Room) -> str:
    if len(cuts[0].assets) == 1:
        return "alone"
    others = [" + ".join(name for name in cut.assets if name != asset) for cut in cuts[: room.items]]
    more = [f"… {len(cuts) - len(others):,} more"] if len(cuts) > len(others) else []
    return "with " + ", or ".join([*others, *more])


def _drawing(audit: Audit, hazard: str, cut: CutSet) -> str:
    flags = [f"--hazard {word(hazard)}", *(f"--compromised {word(asset)}" for asset in cut.assets)]
    path = word(audit.problem.source) if audit.problem.source else "PROBLEM"
    return printable(f"certattack draw {path} {' '.join(flags)} --what attack -o attack.svg")


def audit_csv(audit: Audit) -> str:
    """A row for each cut set, and one for each hazard that has none or whose list is not complete."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(_COLUMNS)
    unproved = "" if audit.certified else "not certified"
    for hazard, exposure in audit.hazards.items():
        for cut in exposure.cut_sets:
            chosen = [asset for asset in cut.assets if asset in (audit.protect or ())]
            assets, protect = (_text(" + ".join(names)) for names in (cut.assets, chosen))
            cost = audit.cost_of(chosen) if chosen else ""
            writer.writerow(
                [_text(hazard), len(cut.assets), assets, protect, cost, _text(str(cut.witness)), unproved]
            )
        if exposure.order is not None or not exposure.cut_sets:
            note = "; ".join(filter(None, [f"cut sets: {extent(exposure)}", unproved]))
            writer.writerow([_text(hazard), "", "", "", "", "", note])
    for note in caveats(audit):
        writer.writerow(["", "", "", "", "", "", note])
    return out.getvalue()


def _text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula or a number."""
    cell = printable(cell)
    return cell if not cell or cell[0].isalpha() else f"'{cell}"
