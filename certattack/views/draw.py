"""`draw`: a picture of an attack, or of one of a problem's automata."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

from certattack.analysis.audit import audit
from certattack.analysis.audit_results import Audit
from certattack.analysis.certify import certify
from certattack.analysis.check import check
from certattack.analysis.choose import listing
from certattack.analysis.inputs import AttackerSource, ProblemSource, as_problem
from certattack.analysis.results import Certification, Check
from certattack.analysis.synth import synthesise
from certattack.errors import InputError, LimitError
from certattack.explicit.arena import Listed
from certattack.formats.text import StrPath, write_file
from certattack.model.expressions import atoms
from certattack.model.guarded import as_guarded
from certattack.model.names import Names, as_names, quote, suggest
from certattack.model.problem import Problem
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options, current, report
from certattack.views import constructions, dot, subjects, timeline_dot, wording
from certattack.views.account import Account, Side
from certattack.views.attack_tree import attack_tree
from certattack.views.choices import DIRECTIONS, PICTURE_FORMATS, SUBJECTS
from certattack.views.diagram import Diagram
from certattack.views.tikz import to_tikz
from certattack.views.timeline import timeline

Subject = Literal[
    "attack", "plant", "supervisor", "annotated", "damage", "product", "observer", "attacker", "audit"
]
Direction = Literal["LR", "TB"]
_MOST_COMPONENTS = 9
_INSTEAD = "Draw `--what attack`, `plant`, `supervisor`, `damage` or `attacker`: they work if `check` does."


@dataclass(frozen=True)
class Drawing:
    """A picture. `notes` says where only a part of something is shown."""

    dot: str = field(repr=False)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, diagrams: list[Diagram], notes: Sequence[str] = (), direction: str = "LR", bare: bool = False
    ) -> Drawing:
        """Diagrams as one picture."""
        graph = dot.fitted(dot.candidates(diagrams, notes, direction, bare=bare))
        return cls(graph, (*notes, *(f"{d.title}: {d.note}" for d in diagrams if d.note)))

    def render(self, kind: str = "svg", *, options: Options = DEFAULTS) -> bytes:
        """The picture as `svg`, `pdf`, `png`, `dot`, `tikz` (a `tikzpicture`) or `tex` (a whole document)."""
        if kind not in PICTURE_FORMATS:
            raise InputError(
                f"{quote(kind)} is not a picture format", f"Use one of {', '.join(PICTURE_FORMATS)}."
            )
        if kind in ("tex", "tikz"):
            return to_tikz(self.dot, document=kind == "tex").encode()
        if kind == "dot":
            return self.dot.encode()
        return isolation.run(partial(_render, self.dot, kind), options, "Raise --timeout, or draw less.")

    def save(self, path: StrPath, *, options: Options = DEFAULTS) -> None:
        """Write it atomically, in the format that the extension names."""
        write_file(path, self.render(picture_format(path), options=options))

    def _repr_svg_(self) -> str:
        return self.render().decode()


def _render(graph: str, kind: str) -> bytes:
    report(f"rendering the picture as {kind}")
    return dot.render(graph, kind)


def picture_format(path: StrPath) -> str:
    """The format that a file's extension names."""
    if (kind := Path(path).suffix.lower()[1:]) not in PICTURE_FORMATS:
        endings = ", ".join(f".{known}" for known in PICTURE_FORMATS)
        raise InputError(
            "the extension is not that of a picture", f"Use one of {endings}.", file=os.fspath(path)
        )
    return kind


@dataclass(frozen=True)
class _Request:
    what: Subject = "attack"
    most: int | None = None
    components: tuple[str, ...] = ()
    direction: str = "LR"
    bare: bool = False


def draw(
    problem: ProblemSource,
    what: Subject = "product",
    *,
    attacker: AttackerSource | None = None,
    most_states: int | None = None,
    components: Names = (),
    direction: Direction = "LR",
    bare: bool = False,
    options: Options = DEFAULTS,
) -> Drawing:
    """Draw an attack as a timeline, or an automaton of a problem with the attack highlighted.

    Args:
        problem: A problem or the path of its file.
        what: `attack` for the timeline, `audit` for an attack tree, or which automaton.
        attacker: Show this attacker and its run, in place of the one that is found.
        most_states: How many states to draw, or columns of a timeline. By default all of a small
            automaton, and of a large one the neighbourhood of the run.
        components: Draw these components, or these lanes of a timeline; by default those that matter.
        direction: `LR` runs from left to right, and `TB` from top to bottom.
        bare: Leave out the title and the legend.
        options: Limits and progress.
    """
    if what not in SUBJECTS:
        raise InputError(f"cannot draw {quote(what)}", suggest(what, SUBJECTS, "subjects"))
    if direction not in DIRECTIONS:
        raise InputError(f"there is no direction {quote(direction)}", "Use LR or TB.")
    request = _Request(what, most_states, as_names(components), direction, bare)
    if request.components and what not in ("attack", "plant", "supervisor", "damage"):
        raise InputError(
            f"{quote(what)} has no components to choose from",
            "Choose components of `attack`, `plant`, `supervisor` or `damage`.",
        )
    if what == "audit":
        if attacker is not None:
            raise InputError("an audit is about every attacker", "Leave out --attacker.")
        return tree_drawing(audit(problem, options=options), request)
    return isolation.run(partial(_draw, problem, attacker, request), options, "Raise --timeout.")


def _draw(source: ProblemSource, given: AttackerSource | None, request: _Request) -> Drawing:
    problem, what, notes = as_problem(source), request.what, list[str]()
    arena = _listed(problem, what) if what in ("annotated", "product", "observer") else None
    options = current.get()
    result = (
        check(problem, certify=False, options=options)
        if given is None
        else certify(problem, given, options=options)
    )
    if what == "attack":
        return attack_drawing(result, request)
    if what == "attacker" or (what == "observer" and not problem.normal):
        result = _strongest(result, notes) if isinstance(result, Check) else result
    good = result.verdict == "attackable" if isinstance(result, Check) else result.judgement == "successful"
    problem, trace = result.problem, result.trace if good else None
    run = trace.moves if trace else ()
    if what == "attacker":
        diagrams = [subjects.attacker_diagram(result.attacker, problem, trace, request.most)]
    elif arena is None:
        diagrams = _own(problem, Account(problem, trace) if trace else None, request, notes)
    elif what == "observer":
        deciding = result.attacker if given is not None or not problem.normal else None
        diagrams = constructions.observer(arena, deciding, run, request.most)
    else:
        make = constructions.annotated if what == "annotated" else constructions.product
        diagrams = make(arena, run, request.most)
    return Drawing.of(diagrams, notes, request.direction, request.bare)


def tree_drawing(result: Audit, request: _Request | None = None) -> Drawing:
    """An audit as an attack tree."""
    request = request or _Request()
    graph, notes = attack_tree(result, request.most, request.direction, bare=request.bare)
    return Drawing(dot.fitted([graph]), tuple(notes))


def attack_drawing(result: Check | Certification, request: _Request | None = None) -> Drawing:
    """The timeline of a result's run, beside its twin; or in words why there is none."""
    request, problem = request or _Request(), result.problem
    outcome: str
    if isinstance(result, Check):
        traces, titles = [result.trace, result.twin], wording.titles(result)
        outcome, reason = result.verdict, wording.summary(result)
    else:
        traces, titles = [result.trace], (f"A run of this attacker, which is {result.judgement}", "")
        outcome, reason = result.judgement, "This attacker is never noticed, and never does damage."
    if result.trace is None:
        graph = timeline_dot.sentences(f"{problem.name}: {outcome}", [reason])
        return Drawing(dot.fitted([graph]), (reason,))
    accounts = [Account(problem, trace) for trace in traces if trace]
    labels = [part.label for part in accounts[0].parts]
    _require_known(request.components, labels)
    only = [i for i, label in enumerate(labels) if label in request.components]
    line = timeline(accounts, titles, request.most, only)
    return Drawing(
        dot.fitted(timeline_dot.candidates(line, request.direction, bare=request.bare)), (*line.omitted,)
    )


def _strongest(found: Check, notes: list[str]) -> Check:
    """The result of the synthesis, or the one at hand if that is out of reach."""
    try:
        return synthesise(found.problem, certify=False, options=current.get())
    except LimitError:
        if found.verdict == "attackable":
            notes.append("a successful attacker: the problem is too large for the strongest one")
        return found


def _listed(problem: Problem, what: str) -> Listed:
    try:
        return listing(problem).arena
    except LimitError as error:
        cause = str(error).partition("\n")[0]
        raise LimitError(f"{quote(what)} is drawn state by state, and {cause}\n{_INSTEAD}") from None


def _own(problem: Problem, account: Account | None, request: _Request, notes: list[str]) -> list[Diagram]:
    """The user's own components: of the plant, of the supervisor, or those that define damage."""
    side: Side = "supervisor" if request.what == "supervisor" else "plant"
    wanted = subjects.places(problem, side)
    diagrams = []
    if request.what == "damage":
        condition = problem.damage_condition
        read = {leaf.data[0] for leaf in atoms([condition] if condition else [])}
        owned = [{part.name, *(v.name for v in as_guarded(part).variables)} for part in problem.plant]
        wanted = [(side, i) for side, i in wanted if problem.damage_states[i] or read & owned[i]]
        wanted += subjects.places(problem, "requirement")
        notes += [f"damage: {wording.any_of([condition], 200)}"] if condition else []
        if not request.components:
            diagrams = subjects.markers(problem, account.trace.events if account else (), request.most)
    if request.components:
        names = [subjects.components(problem, side)[i].name for side, i in wanted]
        _require_known(request.components, names)
        wanted = [place for place, name in zip(wanted, names, strict=True) if name in request.components]
    else:
        wanted, note = subjects.chosen(problem, wanted, account, _MOST_COMPONENTS)
        if note:
            notes.append(f"{note}; --component chooses others")
    return [subjects.component(problem, *place, account, request.most) for place in wanted] + diagrams


def _require_known(names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"this picture has no component {quote(name)}", suggest(name, known, "components")
            )
