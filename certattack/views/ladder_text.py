"""The table of `check --ladder`."""

from __future__ import annotations

from certattack.analysis.ladder import Ladder, Rung
from certattack.model.names import quote, show_list
from certattack.views.layout import Room, paragraph, proved, string, table

_TITLES = {
    "deaf": "hears no commands",
    "paper": "covert, hears commands",
    "risky": "does not mind being caught",
    "forging": "covert, and forges {}",
    "forging-risky": "forges, and does not mind being caught",
    "persistent": "goes on after the halt",
    "own": "as the problem has it",
}


def ladder_lines(ladder: Ladder, room: Room) -> list[str]:
    """One row for each attacker, and why any has no answer."""
    rows = [("attacker", "verdict", "attack"), *(_row(rung, room) for rung in ladder.rungs)]
    lines = [f"How strong an attacker {quote(ladder.problem.name)} takes:", "", *table(rows)]
    notes = [f"{rung.name}: {' '.join(rung.reason.splitlines())}" for rung in ladder.rungs if rung.reason]
    if ladder.weakest:
        notes.append(
            f"To follow an attack: certattack replay PROBLEM --rung {ladder.weakest.name} --events ATTACK"
        )
    if notes:
        lines += ["", *(line for text in notes for line in paragraph(text, "", "  "))]
    return lines + proved((), ladder.trusted)


def _row(rung: Rung, room: Room) -> tuple[str, str, str]:
    forged = show_list(rung.problem.forges, room.items) or "nothing, as it sees no sensor"
    title = f"{rung.name}: {_TITLES[rung.name].format(forged)}"
    if rung.result is None:
        return title, "no answer", ""
    standing, witness = "certified" if rung.result.certified else "not certified", rung.result.witness
    run = string(witness.words, Room(room.items and room.items + 1, None)) if witness else ""
    return title, f"{rung.verdict} ({standing})", run
