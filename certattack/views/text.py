"""Results as the commands print them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, singledispatch

from certattack.analysis.audit_results import Audit
from certattack.analysis.ladder import Ladder
from certattack.analysis.results import Certification, Check, Pairs, PairTest, Replay, Synthesis
from certattack.analysis.supervision import Supervision
from certattack.formats.contents import Contents
from certattack.hardening.results import Hardening
from certattack.model.names import counted, printable, show, show_list
from certattack.views import audit_text, contents_text, repair_text, supervision_text, wording
from certattack.views.ladder_text import ladder_lines
from certattack.views.layout import ALL, ROOMS, Room, assumed, headline, paragraph, proved, string, table
from certattack.views.steps_text import Run

MOST_LINES = 58
"""A command may add two lines of its own."""
Writer = Callable[[Room], list[str]]


def describe(result: object, full: bool = False) -> str:
    """The text that a command prints for its result: at most 60 lines, or with `full` all there is."""
    write = writer(result)
    if full:
        return "\n".join(write(ALL))
    flag = "--full" if isinstance(result, Contents) else "--full-trace"
    for room in ROOMS:
        if len(text := write(room)) < MOST_LINES:
            break
    if len(text) >= MOST_LINES or any("…" in line for line in text):
        text = [*text[: MOST_LINES - 1], f"Shortened (…); {flag} prints all."]
    return "\n".join(text)


@singledispatch
def writer(result: object) -> Writer:
    """What writes a result's lines in a given room; each kind of result registers its own."""
    raise TypeError(f"there is no text for a {type(result).__name__}")


writer.register(Audit, lambda result: partial(audit_text.lines, result))
writer.register(Hardening, lambda result: partial(repair_text.lines, result))
writer.register(Supervision, lambda result: partial(supervision_text.lines, result))
writer.register(Ladder, lambda result: partial(ladder_lines, result))
writer.register(Contents, lambda result: partial(contents_text.lines, result))


@writer.register
def _check(result: Check) -> Writer:
    problem = result.problem
    runs = [Run.of(problem, trace) for trace in (result.trace, result.twin) if trace]

    def write(room: Room) -> list[str]:
        text = [headline(problem, result.verdict, wording.standing(result.proofs))]
        text += paragraph(wording.summary(result)) + assumed(problem, room)
        text += [line for note in wording.caveats(result) for line in paragraph(note)]
        if result.each:
            rows = [wording.actuator_headings(result), *wording.actuators(result)]
            text += ["", *table(rows, room.rows and 2 * room.rows)]
        elif result.each is not None:
            text.append("There is no actuator to try alone.")
        if result.each is not None:
            text += paragraph(wording.protection(result), "  ")
        for title, run in zip(wording.titles(result), runs, strict=False):
            text += ["", f"{title}:", *run.lines(room, explain=run is runs[0])]
        facts = []
        if isinstance(result, Synthesis) and result.verdict == "attackable":
            if forced := show_list(result.attacked_events, room.rows):
                facts += paragraph(f"Events that the attacker ever forces: {forced}", "", "  ")
            facts += [] if problem.normal else paragraph(wording.NO_SUPREMAL)
        facts += paragraph(wording.sizes(result.sizes))
        return text + (["", *facts] if facts else []) + proved(result.proofs, result.trusted)

    return write


@writer.register
def _certification(result: Certification) -> Writer:
    problem = result.problem
    outcome, (meaning, title) = wording.judged(result), wording.JUDGEMENTS[result.judgement]
    run, missed = (trace and Run.of(problem, trace) for trace in (result.trace, result.missed_trace))

    def write(room: Room) -> list[str]:
        text = [headline(problem, f"the attacker is {outcome}", wording.standing(result.proofs))]
        text += paragraph(meaning) + assumed(problem, room)
        if result.saved_certificate == "accepted":
            text.append("The saved certificate holds for the claims proved below.")
        elif result.saved_certificate:
            text.append(f"The saved certificate is {result.saved_certificate}, and was not used.")
        if run:
            text += ["", f"{title}:", *run.lines(room)]
        if result.missed and missed:
            text += ["", *paragraph(f"An opportunity that it misses: {string(result.missed.words, room)}")]
            text += missed.lines(room, explain=False)
        if unsettled := wording.why_not_supremal(result):
            text += ["", unsettled]
        return text + proved(result.proofs, result.trusted)

    return write


@writer.register
def _pairs(result: Pairs) -> Writer:
    name, within = printable(result.problem.name), f"within {counted(result.bound, 'observation')}"

    def write(room: Room) -> list[str]:
        if not result.pairs:
            hint = (
                "That does not make it resilient: a longer pair may exist. `certattack check` decides that."
            )
            return [f"{name}: no attack pair {within}", *paragraph(hint), *proved((), result.trusted)]
        rows = [("observations", "string", "force")]
        for pair in result.pairs:
            count = sum(event in result.problem.observable for event in pair.string)
            rows.append((str(count), string(pair.string, room), show(pair.event)))
        return [
            f"{name}: {counted(len(result.pairs), 'attack pair')} {within}",
            *table(rows, room.rows and 2 * room.rows),
            "There are no others within the bound."
            if result.exhaustive
            else "There may be more: raise --limit.",
            *proved((), result.trusted),
        ]

    return write


@writer.register
def _pair_test(result: PairTest) -> Writer:
    answer = "is an attack pair" if result.is_pair else "is not an attack pair"
    run, twin = Run.of(result.problem, result.trace), result.twin and Run.of(result.problem, result.twin)

    def write(room: Room) -> list[str]:
        text = paragraph(f"{string(result.candidate.events, room)} {answer}: {result.reason}.")
        text += ["", *run.lines(room)]
        if twin:
            text += ["", "Its harmless twin:", *twin.lines(room, explain=False)]
        return text + proved(result.proofs, result.trusted)

    return write


@writer.register
def _replay(result: Replay) -> Writer:
    return partial(Run.of(result.problem, result.trace).lines, knowledge=True)
