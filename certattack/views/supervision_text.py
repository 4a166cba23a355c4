"""What `supervise` prints."""

from __future__ import annotations

from certattack.analysis.supervision import STATES, WHICH_STARTS, Supervision
from certattack.model.expressions import TRUE
from certattack.model.guarded import as_guarded
from certattack.model.names import counted, printable, show_list
from certattack.views import wording
from certattack.views.layout import Room, paragraph


def lines(result: Supervision, room: Room) -> list[str]:
    """The size, the restricted events, and what is proved and what is not."""
    name = printable(result.name)
    if why := result.empty:
        reason = paragraph(f"{why.cause[0].upper()}{why.cause[1:]}.")
        return [f"{name}: NO SUPERVISOR (not certified)", *reason, *paragraph(why.remedy)]
    assert result.problem is not None
    standing = "certified safe and controllable" if result.proofs else "not certified"
    most, controllable = room.rows and 3 * room.rows, len(result.problem.controllable)
    text = [
        f"{name}: SUPERVISOR FOUND ({standing})",
        f"The closed loop has {counted(result.states, 'state')}.",
    ]
    restricts = (
        f"It restricts {len(result.restricted) or 'none'} of {counted(controllable, 'controllable event')}"
    )
    text += paragraph(
        restricts + (f": {show_list(result.restricted, most)}" if result.restricted else "."), "", "  "
    )
    if as_guarded(result.problem.supervisor[-1]).initially is not TRUE:
        text.append("It excludes some of the initial states.")
    if result.unknown:
        text += paragraph(f"It can only estimate the state of: {show_list(result.unknown, most)}", "", "  ")
    text.append("")
    if result.proofs:
        text += paragraph(
            f"Proved by {wording.SOLVER_NAMES[result.proofs[0].solver]}: the closed loop meets the "
            "specification (safe), and the supervisor blocks no uncontrollable event (controllable)."
        )
    if more := [proof.name for proof in result.proofs if proof.name in ("nonblocking", "supremal")]:
        text.append(f"Proved too: it is {' and '.join(more)}.")
    facts = [claim for claim in result.trusted if claim in (STATES, WHICH_STARTS)]
    if left := [claim for claim in result.trusted if claim not in facts]:
        facts.append(f"that it is {', '.join(left)}")
    return text + paragraph(f"Computed, and not proved: {'; '.join(facts)}.")
