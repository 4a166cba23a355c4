"""A repair as `harden` prints it."""

from __future__ import annotations

from certattack.hardening.results import NONBLOCKING, Advice, Hardening
from certattack.model.expressions import TRUE
from certattack.model.guarded import as_guarded, has_guards
from certattack.model.names import counted, show, show_list, show_set
from certattack.model.printing import show_expression
from certattack.views import wording
from certattack.views.layout import Room, assumed, headline, paragraph, proved, string, table


def lines(result: Hardening, room: Room) -> list[str]:
    """The lines for the terminal."""
    unproved = "a bounded search, not a proof" if result.outcome == "none-within-bound" else "not proved"
    standing = wording.standing(result.proofs) if result.proofs else unproved
    outcome: str = result.outcome
    if outcome == "impossible" and not result.restrict:
        outcome += " with the same closed loop"
    text = [headline(result.original, outcome, standing), *assumed(result.original, room)]
    if result.outcome == "already-resilient":
        text.append("Nothing needs to change.")
    elif result.outcome == "hardened":
        text += changes(result, room)
    else:
        text += paragraph(why_not(result, room))
    if result.problem is None and not result.restrict:
        text += paragraph("A supervisor that allows less may still be resilient: try --restrict.")
    if result.saved_by_halt:
        text += paragraph(wording.ONLY_THE_HALT)
    for note in result.notes:
        text += paragraph(f"Note: {note}")
    if result.protect:
        text += paragraph(f"There is a repair once these assets are protected: {show_list(result.protect)}")
    elif result.problem is None and result.bound is None:
        text += paragraph("`certattack audit` tells which assets to protect instead.")
    elif result.problem is None:
        text += [
            "",
            *(_advice(result.advice) if result.advice else ["What else would do was not determined."]),
        ]
    return text + proved(result.proofs, result.trusted)


def changes(result: Hardening, room: Room) -> list[str]:
    """What a repair changes, and what that costs."""
    changed = _added(result, room) if result.bound is None else _repair(result, room)
    return changed + _cost(result, room)


def why_not(result: Hardening, room: Room) -> str:
    """Why there is no repair."""
    attack, searched = result.unavoidable, result.bound is not None
    if attack and searched:
        when = f"after it observes {string(attack.string, room)}" if attack.string else "at the very start"
        which = "that keeps what must be kept" if result.restrict else "with the same closed loop"
        return f"Under every supervisor {which}, forcing {show(attack.event)} {when} is an attack."
    if attack:
        which = "" if result.restrict else " with the same closed loop"
        return f"No supervisor{which} can prevent this attack: {string(attack.words, room)}"
    if result.outcome == "impossible":
        where = f" after {string(result.blocking, room)}, which none can prevent" if result.blocking else ""
        return (
            f"Every resilient supervisor blocks{where}: the ways to a marked state are open to "
            "attack. With `nonblocking = false` under [supervisor] there is a repair."
        )
    if result.bound is not None:
        return f"No repair has at most {counted(result.bound, 'state')}; a larger one may exist."
    tried = "cutting off the attacks" if result.restrict else "changing the commands alone"
    return f"No repair was found by {tried}; one of another kind may exist."


def _added(result: Hardening, room: Room) -> list[str]:
    kind = {
        "supremal": "The supremal repair: no other allows anything that it does not.",
        "maximal": "A maximal repair: no other allows all of this and more.",
        None: "A repair; another may allow more.",
    }[result.optimal]
    if "nonblocking" in {proof.name for proof in result.proofs} or NONBLOCKING in result.unproved:
        kind = kind.replace("repair", "nonblocking repair")
    text = paragraph(kind if result.restrict else "A resilient supervisor with the same closed loop.")
    padded = any(requirement.replaces for requirement in result.added)
    text += [
        "",
        "Commands are padded; these guards replace the old ones:" if padded else "Added requirements:",
    ]
    most = room.rows and min(room.rows, 12)
    for requirement in sorted(result.added, key=lambda requirement: requirement.needs is TRUE)[:most]:
        text += paragraph(requirement.text(200) if room.rows else requirement.text(), "  ", "    ")
    text += _more(len(result.added), most)
    for part in result.memory:
        moves = [edge for edge in as_guarded(part).edges if edge.source != edge.target]
        size = counted(len(part.states), "state")
        text += paragraph(
            f"They read {show(part.name)}, with {size}, which starts in {show_list(part.initial)}:"
        )
        rows = [
            (
                show(e.source),
                show(e.event),
                "" if e.guard is TRUE else show_expression(e.guard, 60),
                show(e.target),
            )
            for e in moves
        ]
        text += table([("from", "on", "when", "to"), *rows], most)
    return text


def _cost(result: Hardening, room: Room) -> list[str]:
    cost = result.cost
    if cost is None or not (result.lost or cost.kept_states < cost.old_states):
        return []
    kept = f"Of the closed loop's {cost.old_states:,} states, {cost.kept_states:,} still occur"
    percent = 100 * cost.kept_states // cost.old_states
    share = f" ({percent or 'under 1'}%)" if cost.old_states >= 1000 else ""
    text = ["", *paragraph(f"{kept}{share}.")]
    if cost.gone:
        text += paragraph(
            f"Can no longer occur: {show_list(cost.gone, room.items and 3 * room.items)}", "", "  "
        )
    if result.lost:
        most = room.rows and min(room.rows, 10)
        text.append("Lost, with all that follows:")
        text += [line for lost in result.lost[:most] for line in paragraph(string(lost, room), "  ", "    ")]
        text += _more(len(result.lost), most)
    if cost.useless:
        text += paragraph(
            "Under this repair the plant can do nothing useful: its controllable events come to an end."
        )
    return text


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
