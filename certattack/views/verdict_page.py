"""The page for one verdict or one attacker: a run step by step, and what each actuator is worth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from certattack.analysis.results import Certification, Check
from certattack.model.problem import Problem
from certattack.views import wording
from certattack.views.account import Account
from certattack.views.layout import Room
from certattack.views.markup import Html, element, table
from certattack.views.page import MOST_BYTES, assumed, page, proofs_section, size, timeline_section, warning
from certattack.views.stepper import stepper

_ROOMS = (Room(1000, 5000), Room(200, 2000), Room(20, 200), Room(3, 10))
"""The steps and the parts that a stepper may show: the first numbers with which the page is small enough."""
_MOST_UNFOLDED = 12
_TABLE, _ROW_BYTES = Html("<!--actuators-->"), 100


def verdict_pages(result: Check, warnings: Sequence[str]) -> Callable[[Check], str]:
    """What writes the page of a result, given the same with ever more answers for single actuators."""
    accounts = [Account(result.problem, trace) for trace in (result.trace, result.twin) if trace]
    spare = size(_actuators(result)) + _ROW_BYTES * len(result.problem.attackable)
    before, after = _fitting(partial(_page, result, warnings, accounts), spare).split(_TABLE.text)
    return lambda fuller: before + "".join(part.text for part in _actuators(fuller)) + after


def judgement_page(result: Certification, warnings: Sequence[str]) -> str:
    """The page on one attacker."""
    problem, (meaning, title) = result.problem, wording.JUDGEMENTS[result.judgement]
    said = f"This attacker is {wording.judged(result)}, as {wording.standing(result.proofs)}. {meaning}"
    notes = [wording.why_not_supremal(result), "The page says nothing of any other attacker."]
    account = result.trace and Account(problem, result.trace)

    def write(room: Room) -> str:
        sections = assumed(problem)
        if account:
            sections += [element("h2", title), *timeline_section([account], [title])]
            sections.append(stepper("attack", f"{title}, step by step", account, room))
        sections += proofs_section(result.proofs, result.trusted, notes)
        return page(problem.name, result.judgement, _lead(problem, said, [], warnings), sections)

    return _fitting(write, 0)


def _fitting(write: Callable[[Room], str], spare: int) -> str:
    for room in _ROOMS:
        if len((text := write(room)).encode()) + spare <= MOST_BYTES:
            break
    return text


def _lead(problem: Problem, said: str, caveats: Sequence[str], warnings: Sequence[str]) -> list[Html]:
    return [
        element("p", said.rstrip()),
        element("p", "The hazard: ", wording.hazard(problem.damage), ".", id="hazard"),
        *(element("p", note) for note in caveats),
        *(warning(f"Warning: {text}") for text in warnings),
    ]


def settled(result: Check) -> bool:
    """Whether every actuator has its answer."""
    return all(enough != "unknown" for _, enough, _ in wording.actuators(result))


def _page(result: Check, warnings: Sequence[str], accounts: Sequence[Account], room: Room) -> str:
    problem, titles = result.problem, wording.titles(result)
    said = f"{wording.summary(result)} This is {wording.standing(result.proofs)}."
    lead = _lead(problem, said, wording.caveats(result), warnings)
    sections = assumed(problem)
    if accounts:
        sections.append(element("h2", "Why the attacker dare not" if result.twin else titles[0]))
        sections += timeline_section(accounts, titles)
    sections.append(_TABLE)
    for name, title, account in zip(("attack", "twin"), titles, accounts, strict=False):
        sections.append(stepper(name, f"{title}, step by step", account, room))
    notes = ["Commands are shown by their controllable events.", wording.sizes(result.sizes)]
    if result.verdict == "resilient":
        notes.append("Resilient does not mean unharmable: it says nothing of a stronger attacker.")
    return page(
        problem.name, result.verdict, lead, sections + proofs_section(result.proofs, result.trusted, notes)
    )


def _actuators(result: Check) -> list[Html]:
    if not (rows := wording.actuators(result)):
        return []
    headings = [heading.capitalize() for heading in wording.actuator_headings(result)]
    sections = [element("h2", "The actuators"), element("p", wording.protection(result))]
    if not settled(result):
        sections.append(warning("This table is incomplete: a limit on time or memory came first."))
    useless = [row for row in rows if row[1] not in ("yes", "unknown")]
    if len(useless) <= _MOST_UNFOLDED:
        return [*sections, table(headings, rows, id="events")]
    if len(useless) < len(rows):
        sections.append(table(headings, rows[: -len(useless)], id="events"))
    summary = element("summary", f"{len(useless):,} actuators that are not enough, or not needed")
    return [*sections, element("details", summary, table(headings, useless))]
