"""A run as a table for the terminal: only what changes, with long stretches folded."""

from __future__ import annotations

from dataclasses import dataclass

from certattack.model.names import counted, show_set
from certattack.model.problem import Problem
from certattack.model.trace import Trace
from certattack.views import wording
from certattack.views.account import Account
from certattack.views.causes import causes, key_parts
from certattack.views.layout import Room, paragraph, table, width
from certattack.views.moments import Moment, moments

_SLACK = 12


@dataclass(frozen=True)
class Run:
    """A trace, ready to be printed in more or less room."""

    account: Account
    key: list[int]
    forbidden: list[str]

    @classmethod
    def of(cls, problem: Problem, trace: Trace) -> Run:
        """Replay it through the components."""
        account = Account(problem, trace)
        return cls(account, key_parts(account), [cause.text for cause in causes(account)])

    def lines(self, room: Room, *, explain: bool = True, knowledge: bool = False) -> list[str]:
        """The table and the ending; with `explain` what forbade the forced events."""
        [run] = moments([self.account], self.key, room.rows)
        columns = {
            "": [moment.number for moment in run],
            "event": [moment.happening for moment in run],
            "supervisor is told": [
                "" if moment.folded or moment.late else wording.told(moment.step) for moment in run
            ],
            "plant": [self._plant(moment, room) for moment in run],
            "command": [self._command(moment, room) for moment in run],
            "attacker": [_attacker(moment, room) for moment in run],
            "it knows": ["; ".join(moment.knowledge(room.items)) for moment in run],
        }
        if not any(map(wording.forged, self.account.steps)):
            del columns["supervisor is told"]
        if not knowledge:
            del columns["it knows"]
        text = _laid_out(columns)
        notes = [
            wording.ending(self.account.trace),
            *(self.forbidden[-(room.items or 0) :] if explain else []),
        ]
        return text + [line for note in notes for line in paragraph(note, "  ", "    ")]

    def _plant(self, moment: Moment, room: Room) -> str:
        if moment.last:
            return "; ".join(wording.few(moment.changes(self.key), room.items))
        account = self.account
        plant = account.on("plant")
        if len(plant) == 1:
            return wording.value(account.rows[0][plant[0]])
        if room.items is not None and len(plant) > room.items:
            return ""
        return "; ".join(f"{account.parts[i].label}: {wording.value(account.rows[0][i])}" for i in plant)

    def _command(self, moment: Moment, room: Room) -> str:
        if moment.last:
            return " ".join(wording.few(moment.commands(), room.items))
        events = (moment.step.command or frozenset()) & self.account.problem.controllable
        many = room.items is not None and len(events) > room.items + 1
        return counted(len(events), "event") if many else show_set(events)


def _laid_out(columns: dict[str, list[str]]) -> list[str]:
    """A table; where that would cut names in two, one with a line for each fact of a step."""
    rows = list(zip(*columns.values(), strict=True))
    longest = [max(map(len, " ".join([head, *cells]).split())) + 2 for head, cells in columns.items()]
    if sum(longest) <= width() - _SLACK:
        return table([list(columns), *rows])
    beside = sum(longest[:2]) + max(longest[2:]) <= width() - 2 * _SLACK
    text, stacked, margin = [], [("", "event", "what changes")], max(len(row[0]) for row in rows)
    for number, event, *cells in rows:
        pairs = zip(list(columns)[2:], cells, strict=True)
        facts = [cell if head == "plant" else f"{head}: {cell}" for head, cell in pairs if cell]
        if beside:
            stacked += [(number, event, "".join(facts[:1])), *(("", "", fact) for fact in facts[1:])]
        else:
            text += paragraph(event, f"  {number:{margin}}  ")
            text += [line for f in facts for line in paragraph(f, " " * (margin + 6), " " * (margin + 8))]
    return table(stacked) if beside else text


def _attacker(moment: Moment, room: Room) -> str:
    """What it sees and decides. That it hears a command is told only where it acts on it."""
    changed = not moment.last or moment.step.decision != moment.account.steps[moment.before].decision
    seen, observation = moment.seen, moment.step.observation
    if seen and observation and not moment.folded:
        seen = "sees it" if observation.event is not None else "hears the command" if changed else ""
    return "; ".join(filter(None, (seen, moment.decision(room.items) * changed)))
