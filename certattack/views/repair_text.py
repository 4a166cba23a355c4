"""A repair as `harden` prints it."""

from __future__ import annotations

from certattack.hardening.results import Advice, Hardening
from certattack.model.guarded import has_guards
from certattack.model.names import counted, show, show_list, show_set
from certattack.views import wording
from certattack.views.layout import Room, assumed, headline, paragraph, proved, string, table


def lines(result: Hardening, room: Room) -> list[str]:
    """The lines for the terminal."""
    standing = wording.standing(result.proofs) if result.proofs else "a bounded search, not a proof"
    restricted = result.restrict
    outcome = result.outcome + " with the same closed loop" * (
        result.outcome == "impossible" and not restricted
    )
    text = [headline(result.original, outcome, standing), *assumed(result.original, room)]
    if result.outcome == "already-resilient":
        text.append("Nothing needs to change.")
    elif result.outcome == "hardened":
        text += _repair(result, room)
    elif attack := result.unavoidable:
        when = f"after it observes {string(attack.string, room)}" if attack.string else "at the very start"
        which = "that keeps what must be kept" if restricted else "with the same closed loop"
        text += paragraph(
            f"Under every supervisor {which}, forcing {show(attack.event)} {when} is an attack."
        )
    else:
        text += paragraph(f"No repair has at most {counted(result.bound, 'state')}; a larger one may exist.")
    if result.problem is None and not restricted:
        text += paragraph("A supervisor that allows less may still be resilient: try --restrict.")
    for note in result.notes:
        text += paragraph(f"Note: {note}")
    if result.problem is None:
        text += [
            "",
            *(_advice(result.advice) if result.advice else ["What else would do was not determined."]),
        ]
    return text + proved(result.proofs, result.trusted)


def _repair(result: Hardening, room: Room) -> list[str]:
    size = (
        "an exhaustive search found none with fewer" if result.smallest else "it is not known to be smallest"
    )
    loop = "a smaller closed loop" if result.lost else "the same closed loop"
    text = paragraph(
        f"A resilient supervisor with {counted(result.states or 0, 'state')} and {loop}; {size}."
    )
    most, events = room.rows and min(room.rows, 10), room.items and room.items + 2
    rows = [("after observing", "old state", "new state", "now allows", "no longer allows")]
    for change in result.changes[:most]:
        states = show(change.old_state), show(change.new_state)
        rows.append(
            (
                string(change.after, room),
                *states,
                show_list(change.added, events),
                show_list(change.removed, events),
            )
        )
    old = result.original.supervisor
    stateless = any(map(has_guards, old)) and all(len(part.states) == 1 for part in old)
    shown = [(row[0], *row[1 + stateless :]) for row in rows]
    text += [
        "",
        "Commands that changed:",
        *table(shown),
        *_more(len(result.changes), most),
    ]
    if result.lost and result.kept:
        text += [
            "",
            f"Of the closed loop's {result.kept[1]:,} transitions, {result.kept[0]:,} still occur. "
            "Lost, with all that follows:",
        ]
        text += [line for lost in result.lost[:most] for line in paragraph(string(lost, room), "  ", "    ")]
        text += _more(len(result.lost), most)
    return text


def _more(count: int, most: int | None) -> list[str]:
    return [f"  … and {count - most:,} more"] if most is not None and count > most else []


def _advice(advice: Advice) -> list[str]:
    text = ["With the supervisor as it is, each of these is certified to make the problem resilient:"]
    text += paragraph(f"protect the actuators {show_list(advice.protect)}", "  ", "    ")
    for hidden in advice.hide:
        text += paragraph(f"hide {show_set(hidden)} from the attacker", "  ", "    ")
    if not advice.all_hidings:
        text.append("There may be other sets of events to hide.")
    elif not advice.hide:
        text.append("Hiding events from the attacker is not enough.")
    return text
