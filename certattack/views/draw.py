"""`draw`: a picture of one of a problem's automata."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

from certattack.analysis.certify import certify
from certattack.analysis.check import decide
from certattack.analysis.inputs import AttackerSource, ProblemSource, as_problem
from certattack.analysis.synth import synthesise
from certattack.errors import InputError
from certattack.formats.text import StrPath, write_file
from certattack.model.names import quote, suggest
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options, current
from certattack.synthesis.product import generalised_product
from certattack.views import subjects
from certattack.views.choices import PICTURE_FORMATS, SUBJECTS
from certattack.views.diagram import Diagram
from certattack.views.dot import render, to_dot

Subject = Literal["plant", "supervisor", "annotated", "damage", "product", "observer", "attacker"]


@dataclass(frozen=True)
class Drawing:
    """A picture. `notes` says where only a part of an automaton is shown."""

    dot: str = field(repr=False)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, diagrams: list[Diagram]) -> Drawing:
        """Diagrams as one picture."""
        return cls(to_dot(diagrams), tuple(f"{d.title}: {d.note}" for d in diagrams if d.note))

    def render(self, kind: str = "svg") -> bytes:
        """The picture as `svg`, `pdf`, `png` or `dot`."""
        if kind not in PICTURE_FORMATS:
            raise InputError(
                f"{quote(kind)} is not a picture format", f"Use one of {', '.join(PICTURE_FORMATS)}."
            )
        return self.dot.encode() if kind == "dot" else render(self.dot, kind)

    def save(self, path: StrPath) -> None:
        """Write it atomically, in the format that the extension names."""
        write_file(path, self.render(picture_format(path)))

    def _repr_svg_(self) -> str:
        return self.render().decode()


def picture_format(path: StrPath) -> str:
    """The format that a file's extension names."""
    if (kind := Path(path).suffix.lower()[1:]) not in PICTURE_FORMATS:
        endings = ", ".join(f".{known}" for known in PICTURE_FORMATS)
        raise InputError(
            "the extension is not that of a picture", f"Use one of {endings}.", file=os.fspath(path)
        )
    return kind


def draw(
    problem: ProblemSource,
    what: Subject = "product",
    *,
    attacker: AttackerSource | None = None,
    most_states: int | None = None,
    options: Options = DEFAULTS,
) -> Drawing:
    """Draw an automaton of a problem, with a damaging run highlighted if an attacker can bring one about.

    Args:
        problem: A problem or the path of its file.
        what: Which automaton.
        attacker: Show this attacker and its damaging run, in place of the synthesised one.
        most_states: How many states to draw. By default all of a small automaton, and of a large one
            the neighbourhood of the run.
        options: Limits and progress.
    """
    if what not in SUBJECTS:
        raise InputError(f"cannot draw {quote(what)}", suggest(what, SUBJECTS, "subjects"))
    return isolation.run(partial(_draw, problem, what, attacker, most_states), options, "Raise --timeout.")


def _draw(source: ProblemSource, what: Subject, given: AttackerSource | None, most: int | None) -> Drawing:
    problem, options, attacker = as_problem(source), current.get(), None
    if given is not None:
        judged = certify(problem, given, options=options)
        attacker, witness = judged.attacker, judged.witness if judged.judgement == "successful" else None
    elif what == "attacker" or (what == "observer" and not problem.normal):
        result = synthesise(problem, certify=False, options=options)
        attacker, witness = result.attacker, result.witness
    else:
        witness = decide(problem, certify=False).witness
    run = witness.events if witness else ()
    if what in ("plant", "supervisor", "damage"):
        own = {"plant": subjects.plant, "supervisor": subjects.supervisor, "damage": subjects.damage}
        return Drawing.of(own[what](problem, run, most))
    product = generalised_product(problem)
    if what == "observer":
        return Drawing.of(subjects.observer(product, attacker, run, most))
    if what == "attacker" and attacker:
        return Drawing.of([subjects.attacker_diagram(attacker, product, run, most)])
    return Drawing.of(
        (subjects.annotated if what == "annotated" else subjects.generalised)(product, run, most)
    )
