"""What the pages of `report` share: the frame, what was assumed, a timeline, and the proofs."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from itertools import product

from certattack.certification.prove import Proof
from certattack.model.problem import Problem
from certattack.views import wording
from certattack.views.account import Account
from certattack.views.markup import Html, element, table
from certattack.views.timeline import TONES, Cell, Lane, Track, timeline

MOST_BYTES = 3_000_000


def page(name: str, outcome: str, lead: Sequence[Html], sections: Sequence[Html]) -> str:
    """A whole page that asks for nothing from elsewhere."""
    style, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("report.css", "report.js")
    )
    for tone, (ink, fill) in TONES.items():
        style += f".is-{tone} {{ color: {ink}; background: {fill or 'none'}; }}\n"
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", **{"http-equiv": "Content-Security-Policy", "content": policy}),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", f"{name}: {outcome}"),
        element("style", Html(style)),
    )
    badge = element("span", outcome, id="verdict", class_=outcome.replace(" ", "-"))
    header = element("header", element("h1", name, " ", badge), *lead)
    body = element("body", header, element("main", *sections), element("script", Html(script)))
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en').text}\n"


def size(parts: Iterable[Html]) -> int:
    """How many bytes some markup takes."""
    return sum(len(part.text.encode()) for part in parts)


def facts(rows: Mapping[str, str], **attributes: str) -> Html:
    """Phrases under their headings."""
    pairs = (element("div", element("dt", heading), element("dd", text)) for heading, text in rows.items())
    return element("dl", *pairs, **attributes)


def warning(text: str) -> Html:
    """A paragraph that stands out."""
    return element("p", " ".join(text.splitlines()), class_="warning")


def assumed(problem: Problem, **more: str) -> list[Html]:
    """The attacker that the page is about."""
    return [element("h2", "The attacker assumed"), facts(wording.powers(problem, 12) | more, id="attacker")]


def proofs_section(proofs: Sequence[Proof], trusted: Sequence[str], notes: Iterable[str]) -> list[Html]:
    """What is proved, and what is not."""
    rows = [(p.name, p.statement, ", ".join(wording.few(p.obligations, 12))) for p in proofs]
    relies = "The proofs are about the model, and rely on its reader, on the encodings and on the solver."
    return [
        element("h2", "What is proved, and what is not"),
        table(("Claim", "Statement", "Obligations decided"), list(dict.fromkeys(rows)), id="claims"),
        element("p", wording.trusted(trusted), " ", relies, id="trusted"),
        *(element("p", note, class_="note") for note in notes if note),
    ]


def timeline_section(accounts: Sequence[Account], titles: Sequence[str]) -> list[Html]:
    """A run, or a run above its twin: as a grid, and for a narrow screen as a list."""
    line = timeline(accounts, titles)
    bands = line.bands()
    several, rows = len(line.tracks) > 1, []

    def heading(text: str, kind: str) -> Html:
        span = str(len(bands[0]) + 1)
        return element("tr", element("th", text, **({"colspan": span} if kind == "run" else {})), class_=kind)

    def row(lane: Lane, band: range) -> Html:
        cells = (
            element("td", *_lines(cell), colspan=str(span), class_=f"is-{cell.tone}")
            for cell, span in lane.spans(band)
        )
        return element("tr", element("th", *_lines(Cell(lane.label)), scope="row"), *cells)

    for band, track in product(bands, line.tracks):
        if several or band.start:
            rows.append(heading(f"{track.title}, continued" if band.start else track.title, "run"))
        for name, lanes in track.groups.items():
            if name:
                rows.append(heading(name, "group"))
            rows += [row(lane, band) for lane in lanes]
    return [
        element("div", element("table", *rows, class_="timeline"), class_="scroll wide", tabindex="0"),
        *(_listed(track, several) for track in line.tracks),
        *(
            element("p", f"{track.title}. {note}" if several and not i else note)
            for track in line.tracks
            for i, note in enumerate(track.notes)
        ),
        element("p", " ".join([*line.omitted, wording.sentence("; ".join(line.legend))]), class_="note"),
    ]


def _listed(track: Track, titled: bool) -> Html:
    """A run for a narrow screen: each step with the lanes that change there."""
    [numbers, events], rows = track.groups[""], []
    lanes = [(group, lane) for group, some in track.groups.items() if group for lane in some]
    for i, (number, event) in enumerate(zip(numbers.cells, events.cells, strict=True)):
        facts = [
            element(
                "div",
                element("dt", "attacker " if group == "attacker" else "", *lane.label),
                element("dd", _joined(cell), class_=f"is-{cell.tone}"),
            )
            for group, lane in lanes
            if (cell := lane.cells[i]).lines and not (i and lane.bars and cell == lane.cells[i - 1])
        ]
        head = element("h4", *number.lines, ": ", _joined(event), class_=f"is-{event.tone}")
        if number.lines:
            rows += [head, element("dl", *facts)]
    return element("div", element("h3", track.title) if titled else "", *rows, class_="narrow")


def _joined(cell: Cell) -> str:
    """A cell in one line, with the names that were broken whole again."""
    return "".join(line if line.endswith((".", "_")) else f"{line} " for line in cell.lines).strip()


def _lines(cell: Cell) -> list[Html | str]:
    return [part for line in cell.lines for part in (Html("\n"), line)][1:]
