"""A run as a grid: a column for each moment, and a lane for each part, the commands and the attacker."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

from certattack.model.names import counted, printable, show, show_list
from certattack.views import wording
from certattack.views.account import VIOLATED, Account
from certattack.views.causes import causes, key_parts, lanes
from certattack.views.moments import Moment, moments

Tone = Literal["plain", "quiet", "state", "moved", "differs", "attack", "damage", "detected"]
TONES: dict[Tone, tuple[str, str]] = {
    "plain": ("#1f2328", ""),
    "quiet": ("#57606a", ""),
    "state": ("#1f2328", "#eef0f3"),
    "moved": ("#1f2328", "#d3e3fd"),
    "differs": ("#1f2328", "#ffe08a"),
    "attack": ("#b3261e", "#fce4e1"),
    "damage": ("#ffffff", "#b3261e"),
    "detected": ("#ffffff", "#146c2e"),
}
"""The ink and the fill of each kind of cell."""
_MOST_LANES, _MOST_ITEMS = 12, 2
_LINE, _LABEL_LINE, _MOST_LINES, _BAND = 16, 26, 4, 150
_MOMENTS = (12, 10, 8)
"""A long run gets the first of these numbers of columns that needs the fewest bands."""


class Cell(NamedTuple):
    """Lines of text. In a lane of bars, equal cells that follow each other are drawn as one."""

    lines: tuple[str, ...] = ()
    tone: Tone = "plain"


@dataclass(frozen=True)
class Lane:
    """A row of the grid."""

    label: tuple[str, ...]
    cells: list[Cell]
    bars: bool = False

    def spans(self, columns: range) -> list[tuple[Cell, int]]:
        """The cells of some columns, each with how many of them it covers."""
        cells = [self.cells[i] for i in columns]
        if not self.bars:
            return [(cell, 1) for cell in cells]
        return [(cell, len(list(run))) for cell, run in groupby(cells)]


@dataclass(frozen=True)
class Track:
    """The lanes of one run, under the headings of their groups, and the step that each column ends at."""

    title: str
    groups: dict[str, list[Lane]]
    steps: list[int]
    notes: list[str]


@dataclass(frozen=True)
class Timeline:
    """One run, or two above each other with their observations in the same columns."""

    tracks: list[Track]
    legend: list[str]
    omitted: list[str]

    @property
    def columns(self) -> range:
        """All its columns."""
        return range(len(self.tracks[0].steps))

    def bands(self, more: int = 0) -> list[range]:
        """Its columns in as few bands as fit across a page, or in some `more`."""
        every = [lane for track in self.tracks for group in track.groups.values() for lane in group]
        columns = self.columns
        width = sum(2 + max(len(t) for lane in every for t in lane.cells[i].lines or ("",)) for i in columns)
        size = math.ceil(len(columns) / (math.ceil(width / _BAND) + more))
        return [columns[start : start + size] for start in columns[::size]]


def timeline(
    accounts: Sequence[Account], titles: Sequence[str], most: int | None = None, only: Sequence[int] = ()
) -> Timeline:
    """The timeline of a run, or of a run and its twin, in at most `most` columns.

    Its lanes are for the parts in `only`, or else for those that matter.
    """
    if most is None:
        tries = [timeline(accounts, titles, size, only) for size in _MOMENTS]
        return min(tries, key=lambda line: len(line.bands()))
    first, twin = accounts[0], accounts[1] if len(accounts) > 1 else None
    key = list(only) or key_parts(first, twin)
    runs = moments(accounts, key, most)
    moved = {i for run in runs for moment in run for i in moment.account.changed(0, moment.last)}
    shown = list(only) or [i for i in lanes(first, twin, _MOST_LANES) if i in key or i in moved]
    tracks = [
        _track(title, run, shown, runs[0] if run is not runs[0] else None)
        for title, run in zip(titles, runs, strict=False)
    ]
    tones = {c.tone for t in tracks for group in t.groups.values() for lane in group for c in lane.cells}
    legend = ["grey: as at the start", "blue: has moved"]
    if "differs" in tones:
        legend.append("yellow: differs from the damaging string")
    legend += ["red: the attacker's doing", "+ and -: the command gains and loses an event"]
    rest = [first.parts[i].label for i in moved.difference(shown)]
    omitted = [f"Not shown, though they move too: {show_list(rest, 4)}."] if rest else []
    if any(moment.folded for run in runs for moment in run):
        omitted.append("A column of several steps shows how things stand after them.")
    return Timeline(tracks, legend, omitted)


def _track(title: str, run: list[Moment], shown: Sequence[int], other: list[Moment] | None) -> Track:
    account = run[0].account

    def each(label: str, cell: Callable[[Moment], Cell]) -> Lane:
        """A lane of things that happen, and so is empty while this run waits for the other."""
        return Lane((label,), [cell(m) if m is run[0] or m.last > m.before else Cell() for m in run])

    def bars(label: str, cell: Callable[[Moment], Cell]) -> Lane:
        return Lane((label,), list(map(cell, run)), bars=True)

    def parts(*sides: str) -> list[Lane]:
        return [
            Lane(fold(account.parts[i].label, _LABEL_LINE), list(_held(i, run, other)), bars=True)
            for i in shown
            if account.parts[i].side in sides
        ]

    forging = [each("is told", _told)] if any(map(wording.forged, account.steps)) else []
    attacker = [each("learns", _seen), bars("knows", _knows), bars("does", _does)]
    groups = {
        "": [each("step", lambda moment: Cell((moment.number,), "quiet")), each("event", _event)],
        "plant": parts("plant"),
        "requirement": parts("requirement"),
        "supervisor": [*forging, *parts("supervisor"), each("command", _command)],
        "attacker": [lane for lane in attacker if any(cell.lines for cell in lane.cells)],
    }
    notes = [wording.ending(account.trace), *([] if other else [c.text for c in causes(account)[-3:]])]
    return Track(title, {k: v for k, v in groups.items() if v}, [moment.last for moment in run], notes)


def fold(text: str, width: int = _LINE) -> tuple[str, ...]:
    """Text in a few short lines, broken after a space; a long name after a full stop or an underscore."""
    lines = [""]
    pieces = re.findall(r"[^ ]+ *| +", printable(text))
    for pattern in (r"[^.]+\.*|\.+", rf"[^_]{{1,{width}}}_?|_"):
        pieces = [
            piece
            for word in pieces
            for piece in (re.findall(pattern, word) if len(word.rstrip()) > width + 4 else [word])
        ]
    for piece in pieces:
        if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 2 : -1] = ["…"]
    return tuple(filter(None, (line.strip() for line in lines)))


def _cell(phrases: Sequence[str], tone: Tone = "plain", width: int = _LINE) -> Cell:
    lines = tuple(line for phrase in phrases for line in fold(phrase, width))
    return Cell(lines, tone) if lines else Cell()


def _held(part: int, run: list[Moment], other: list[Moment] | None) -> Iterator[Cell]:
    account = run[0].account
    place = account.parts[part]
    pairs = zip(account.problem.plant, account.problem.damage_states, strict=True)
    damaging = {VIOLATED}.union(*(states for automaton, states in pairs if automaton.name == place.name))
    for column, moment in enumerate(run):
        value = account.rows[moment.last][part]
        tone: Tone = "state" if value == account.rows[0][part] else "moved"
        if other and value != other[column].account.rows[other[column].last][part]:
            tone = "differs"
        if value == VIOLATED or (place.side == "plant" and value in damaging):
            tone = "damage"
        yield _cell([value if isinstance(value, str) else wording.value(value)], tone)


def _event(moment: Moment) -> Cell:
    step, trace = moment.step, moment.account.trace
    if moment.folded or step.event is None or step.inserted:
        return _cell([moment.happening], "quiet")
    marks = wording.marks(step, moment.late)
    tone: Tone = "attack" if step.forced else "quiet" if step.hidden else "plain"
    if moment.last == len(moment.account.steps) - 1 and (
        trace.ending == "damage" or trace.ending == "detected"
    ):
        marks, tone = [*marks, trace.ending], trace.ending
    return _cell([show(step.event), *([f"({', '.join(marks)})"] if marks else [])], tone, _LINE + 2)


def _told(moment: Moment) -> Cell:
    tone: Tone = "attack" if wording.forged(moment.step) else "plain"
    return Cell() if moment.folded or moment.late else _cell([wording.told(moment.step)], tone)


def _command(moment: Moment) -> Cell:
    changes = moment.commands()
    if not moment.last and len(changes) > _MOST_ITEMS + 1:
        return _cell([counted(len(changes), "event")], "quiet")
    long = sum(map(len, changes[: _MOST_ITEMS + 1])) > _LINE * (_MOST_ITEMS + 1)
    return _cell(wording.few(changes, _MOST_ITEMS - long))


def _seen(moment: Moment) -> Cell:
    return _cell([moment.seen], "quiet")


def _knows(moment: Moment) -> Cell:
    return _cell(moment.knowledge(1), "state")


def _does(moment: Moment) -> Cell:
    return _cell(moment.decision(_MOST_ITEMS).split("; "), "attack" if moment.step.decision else "state")
