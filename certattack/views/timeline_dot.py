"""A timeline as a Graphviz table, so that it comes in every format that a diagram does."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator, Sequence

from certattack.model.names import printable
from certattack.views.dot import FONT, attributes, caption
from certattack.views.timeline import TONES, Cell, Lane, Timeline, Track
from certattack.views.wording import sentence

_TABLE = '<TABLE BORDER="0" CELLBORDER="0" CELLSPACING="2" CELLPADDING="4">{}</TABLE>'
_HEADING = "#dfe3e8"
_NOTE_WIDTH = 96


def candidates(line: Timeline, direction: str, *, bare: bool) -> Iterator[str]:
    """The picture, then the same with its columns in more and more bands."""
    columns = line.columns
    if direction == "TB":
        yield _graph(line, [_downwards(line.tracks, columns, bare)], bare)
        return
    for more in range(4):
        yield _graph(line, [_across(line.tracks, band, bare) for band in line.bands(more)], bare)


def sentences(title: str, lines: Sequence[str]) -> str:
    """A picture that has nothing but words."""
    wrapped = "".join(f"{html.escape(row)}<BR/>" for line in lines for row in _wrapped(line, 60))
    rows = f"<TR><TD><B>{_text(title)}</B></TD></TR><TR><TD>{_unescaped(wrapped)}</TD></TR>"
    return f"digraph certattack {{\ngraph [pad=0.2]\n{_node(rows)}\n}}\n"


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(printable(text), width, break_on_hyphens=False)


def _graph(line: Timeline, tables: Sequence[str], bare: bool) -> str:
    rows = "".join(f'<TR><TD ALIGN="LEFT">{table}</TD></TR>' for table in tables)
    several = len(line.tracks) > 1
    notes = [
        f"{t.title}. {note}" if several and not i else note
        for t in line.tracks
        for i, note in enumerate(t.notes)
    ]
    notes += [*line.omitted, sentence("; ".join(line.legend))]
    below = [] if bare else [caption([row for note in notes for row in _wrapped(note, _NOTE_WIDTH)])]
    look = f"graph {attributes(fontname=FONT, pad=0.1)}"
    return "\n".join(["digraph certattack {", look, *below, _node(rows), "}", ""])


def _node(rows: str) -> str:
    look = attributes(id="timeline", shape="plain", fontname=FONT, fontsize=11)
    return f"timeline {look} [label=<{_TABLE.format(rows)}>]"


def _across(tracks: Sequence[Track], columns: range, bare: bool) -> str:
    rows = []
    for track in tracks:
        if len(tracks) > 1 or not (bare or columns.start):
            rows.append(_title(track, COLSPAN=len(columns) + 2))
        for heading, lanes in track.groups.items():
            for lane in lanes:
                head = _heading(heading, ROWSPAN=len(lanes)) if lane is lanes[0] else ""
                cells = "".join(_cell(cell, COLSPAN=span) for cell, span in lane.spans(columns))
                rows.append(head + _label(lane) + cells)
    return _rows(rows)


def _downwards(tracks: Sequence[Track], columns: range, bare: bool) -> str:
    groups = [group for track in tracks for group in track.groups.items()]
    titles = "".join(_title(track, COLSPAN=sum(map(len, track.groups.values()))) for track in tracks)
    heads = [
        *([titles] if len(tracks) > 1 or not bare else []),
        "".join(_heading(heading, COLSPAN=len(lanes)) for heading, lanes in groups),
        "".join(_label(lane) for _, lanes in groups for lane in lanes),
    ]
    rows = ["" for _ in columns]
    for lane in (lane for _, lanes in groups for lane in lanes):
        row = 0
        for cell, span in lane.spans(columns):
            rows[row] += _cell(cell, ROWSPAN=span)
            row += span
    return _rows(heads + rows)


def _rows(rows: Sequence[str]) -> str:
    return _TABLE.format("".join(f"\n<TR>{row}</TR>" for row in rows))


def _title(track: Track, **span: int) -> str:
    return _td(f'<FONT POINT-SIZE="13"><B>{_text(track.title)}</B></FONT>', **span)


def _heading(text: str, **span: int) -> str:
    return _td(f"<B>{text}</B>", BGCOLOR=_HEADING, **span) if text else _td("", **span)


def _label(lane: Lane) -> str:
    return _td(_text(*lane.label))


def _cell(cell: Cell, **span: int) -> str:
    ink, fill = TONES[cell.tone]
    text = f'<FONT COLOR="{ink}">{_text(*cell.lines)}</FONT>' if cell.lines else ""
    return _td(text, **span, **({"BGCOLOR": fill} if fill else {}))


def _td(content: str, **values: object) -> str:
    return "<TD" + "".join(f' {key}="{value}"' for key, value in values.items()) + f">{content}</TD>"


def _text(*lines: str) -> str:
    return _unescaped("<BR/>".join(html.escape(printable(line)) for line in lines))


def _unescaped(markup: str) -> str:
    """Graphviz expands `\\N` and the like in tables too, unless the backslash stands alone."""
    return markup.replace("\\", "<FONT>\\</FONT>")
