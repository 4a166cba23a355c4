"""`report`: one self-contained page that shows a colleague why a supervisor is or is not safe."""

from __future__ import annotations

import base64
import hashlib
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from itertools import product

from certattack.analysis.check import decided, with_each
from certattack.analysis.choose import choose
from certattack.analysis.inputs import ProblemSource, as_problem
from certattack.analysis.results import Check
from certattack.analysis.slips import without_slips
from certattack.certification.prove import Prover
from certattack.errors import LimitError, noting_warnings
from certattack.formats.text import StrPath, write_file
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options, current, giving_up_after
from certattack.views import wording
from certattack.views.account import Account
from certattack.views.layout import Room
from certattack.views.markup import Html, element, table
from certattack.views.stepper import stepper
from certattack.views.timeline import TONES, Cell, Lane, Track, timeline

MOST_BYTES = 3_000_000
_ROOMS = (Room(1000, 5000), Room(200, 2000), Room(20, 200), Room(3, 10))
"""The steps and the parts that a stepper may show: the first numbers with which the page is small enough."""
_TABLE, _ROW_BYTES = Html("<!--actuators-->"), 100
_PATIENCE, _LEAST_PATIENCE = 10, 60
"""With no timeout, single actuators get this many times as long as the verdict took, or these seconds."""


@dataclass(frozen=True)
class Report:
    """A page that works offline, and the certified result that it shows.

    It is not `complete` if a limit came before every actuator had its answer.
    """

    result: Check
    html: str = field(repr=False)
    complete: bool = True

    def save(self, path: StrPath) -> None:
        """Write the page atomically."""
        write_file(path, self.html)

    def _repr_html_(self) -> str:
        return element(
            "iframe", srcdoc=self.html, style="width:100%;height:44em;border:0", title="report"
        ).text


def report(problem: ProblemSource, *, options: Options = DEFAULTS) -> Report:
    """The verdict, what each attackable event is worth, the proofs, and a stepper through the attack."""
    return isolation.run(partial(_report, problem), options, "Raise --timeout.")


def _report(source: ProblemSource) -> Report:
    with noting_warnings() as warnings:
        problem, started, prover = as_problem(source), time.monotonic(), Prover()
        engine, result = decided(choose(problem), prover)
        result = without_slips(result, engine)
    patience = max(_LEAST_PATIENCE, _PATIENCE * (time.monotonic() - started))
    before, after = _within_size(result, warnings).split(_TABLE.text)

    def page(result: Check) -> Report:
        return Report(
            result, before + "".join(part.text for part in _actuators(result)) + after, _settled(result)
        )

    fuller = result
    with suppress(LimitError), giving_up_after(current.get().timeout or patience):
        for fuller in with_each(engine, result, prover):
            if current.get().timeout or current.get().max_memory:
                isolation.publish(page(fuller))
    return page(fuller)


def _settled(result: Check) -> bool:
    return all(enough != "unknown" for _, enough, _ in wording.actuators(result))


def _within_size(result: Check, warnings: Sequence[str]) -> str:
    """The page, with `_TABLE` for the actuators and room left for them."""
    accounts = [Account(result.problem, trace) for trace in (result.trace, result.twin) if trace]
    spare = sum(len(part.text.encode()) for part in _actuators(result))
    spare += _ROW_BYTES * len(result.problem.attackable)
    for room in _ROOMS:
        if len((page := _page(result, warnings, accounts, room)).encode()) + spare <= MOST_BYTES:
            break
    return page


def _page(result: Check, warnings: Sequence[str], accounts: Sequence[Account], room: Room) -> str:
    problem = result.problem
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
        element("title", f"{problem.name}: {result.verdict}"),
        element("style", Html(style)),
    )
    header = element(
        "header",
        element(
            "h1", problem.name, " ", element("span", result.verdict, id="verdict", class_=result.verdict)
        ),
        element("p", wording.summary(result), " This is ", wording.standing(result.proofs), "."),
        *(element("p", note) for note in wording.caveats(result)),
        *(element("p", "Warning: ", warning, class_="warning") for warning in warnings),
    )
    runs = zip(("attack", "twin"), wording.titles(result), accounts, strict=False)
    steppers = [stepper(name, f"{title}, step by step", account, room) for name, title, account in runs]
    lead = [*_assumed(result), *_timeline(result, accounts), _TABLE]
    main = element("main", *lead, *steppers, *_proofs(result))
    body = element("body", header, main, element("script", Html(script)))
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en').text}\n"


def _assumed(result: Check) -> list[Html]:
    rows = [
        element("div", element("dt", heading), element("dd", phrase))
        for heading, phrase in wording.powers(result.problem, 12).items()
    ]
    return [element("h2", "The attacker assumed"), element("dl", *rows, id="attacker")]


def _timeline(result: Check, accounts: Sequence[Account]) -> list[Html]:
    if not accounts:
        return []
    line = timeline(accounts, wording.titles(result))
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
        title = track.title + ", continued" * bool(band.start)
        rows += [heading(title, "run")] * bool(several or band.start)
        for name, lanes in track.groups.items():
            rows += [*[heading(name, "group")] * bool(name), *(row(lane, band) for lane in lanes)]
    return [
        element("h2", "Why the attacker dare not" if several else line.tracks[0].title),
        element("div", element("table", *rows, id="timeline"), class_="scroll wide"),
        *(_listed(track, several) for track in line.tracks),
        *(
            element("p", f"{track.title}. " * (several and not i) + note)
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
                element("dt", f"{group} " * (group == "attacker"), *lane.label),
                element("dd", _joined(cell), class_=f"is-{cell.tone}"),
            )
            for group, lane in lanes
            if (cell := lane.cells[i]).lines and not (i and lane.bars and cell == lane.cells[i - 1])
        ]
        head = element("h4", *number.lines, ": ", _joined(event), class_=f"is-{event.tone}")
        rows += [head, element("dl", *facts)] * bool(number.lines)
    return element("div", *[element("h3", track.title)] * titled, *rows, class_="narrow")


def _joined(cell: Cell) -> str:
    """A cell in one line, with the names that were broken whole again."""
    return "".join(line + " " * (not line.endswith((".", "_"))) for line in cell.lines).strip()


def _lines(cell: Cell) -> list[Html | str]:
    return [part for line in cell.lines for part in (Html("\n"), line)][1:]


def _actuators(result: Check) -> list[Html]:
    if not (rows := wording.actuators(result)):
        return []
    cut_short = "This table is incomplete: a limit on time or memory came first. Raise it for the rest."
    return [
        element("h2", "The actuators"),
        *([] if _settled(result) else [element("p", cut_short, class_="warning")]),
        table([heading.capitalize() for heading in wording.actuator_headings(result)], rows, id="events"),
        element("p", wording.protection(result)),
    ]


def _proofs(result: Check) -> list[Html]:
    rows = [(p.name, p.statement, ", ".join(wording.few(p.obligations, 12))) for p in result.proofs]
    notes = ["Commands are shown by their controllable events.", wording.sizes(result.sizes)]
    if result.verdict == "resilient":
        notes.append("Resilient does not mean unharmable: it says nothing of a stronger attacker.")
    claims = table(("Claim", "Statement", "Obligations decided"), rows, id="claims")
    return [
        element("h2", "The claims proved"),
        claims,
        element("p", wording.trusted(result.trusted), id="trusted"),
        *(element("p", note, class_="note") for note in notes),
    ]
