"""What a notebook shows for each kind of value."""

from __future__ import annotations

from certattack.analysis.audit_results import Audit
from certattack.analysis.results import Certification, Check, PairTest, Replay
from certattack.formats.contents import Contents
from certattack.hardening.results import Hardening
from certattack.model.automaton import Automaton
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.views import dot, subjects, timeline_dot
from certattack.views.account import Account, Side
from certattack.views.diagram import Diagram
from certattack.views.draw import Drawing, attack_drawing, tree_drawing
from certattack.views.markup import Html, element
from certattack.views.text import describe
from certattack.views.timeline import timeline

_MOST_DIAGRAMS = 6


def mime_bundle(value: object) -> dict[str, str]:
    """A model as a diagram; a result as its text, above the picture that goes with it."""
    drawing = _drawing(value)
    svg = drawing.render().decode() if drawing else ""
    if isinstance(value, Automaton | AnyAttacker | Problem):
        return {"text/plain": repr(value)} | ({"image/svg+xml": svg} if svg else {})
    text = describe(value)
    lines = [part for line in text.split("\n") for part in (line, Html("\n"))]
    page = element("div", element("pre", *lines), Html(svg[svg.find("<svg") :]))
    return {"text/plain": text, "text/html": page.text}


def _drawing(value: object) -> Drawing | None:
    if isinstance(value, Check | Certification):
        return attack_drawing(value) if value.trace else None
    if isinstance(value, Audit):
        return tree_drawing(value)
    if isinstance(value, PairTest | Replay):
        line = timeline([Account(value.problem, value.trace)], ["The run"])
        return Drawing(dot.fitted(timeline_dot.candidates(line, "LR", bare=True)))
    notes: list[str] = []
    diagrams = _diagrams(value, notes)
    return Drawing.of(diagrams, notes) if diagrams else None


def _diagrams(value: object, notes: list[str]) -> list[Diagram]:
    if isinstance(value, Automaton):
        return [subjects.automaton_diagram(value, damaging=value.forbidden)] if value.states else []
    if isinstance(value, AnyAttacker):
        return [subjects.attacker_diagram(value)]
    if isinstance(value, Problem):
        return _side(value, "plant", notes) + _side(value, "supervisor", notes)
    if isinstance(value, Hardening) and value.problem:
        return _side(value.problem, "supervisor", notes)
    if isinstance(value, Contents):
        shown = value.automata[: 2 * _MOST_DIAGRAMS]
        if len(shown) < len(value.automata):
            notes.append(f"the first {len(shown)} automata")
        return [diagram for automaton in shown for diagram in _diagrams(automaton, notes)]
    return []


def _side(problem: Problem, side: Side, notes: list[str]) -> list[Diagram]:
    places, note = subjects.chosen(problem, subjects.places(problem, side), None, _MOST_DIAGRAMS)
    if note:
        notes.append(f"{side}: {note}")
    return [subjects.component(problem, *place) for place in places]
