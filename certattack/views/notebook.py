"""What a notebook shows for each kind of value."""

from __future__ import annotations

from certattack.analysis.results import Certification, Check, PairTest, Replay
from certattack.formats.contents import Contents
from certattack.hardening.results import Hardening
from certattack.model.attacker import Attacker
from certattack.model.automaton import Automaton
from certattack.model.problem import Problem
from certattack.views import subjects
from certattack.views.diagram import Diagram
from certattack.views.draw import Drawing
from certattack.views.markup import Html, element
from certattack.views.text import describe


def mime_bundle(value: object) -> dict[str, str]:
    """A model as a diagram; a result as its text, above the diagram that goes with it."""
    diagrams = _diagrams(value)
    svg = Drawing.of(diagrams).render().decode() if diagrams else ""
    if isinstance(value, Automaton | Attacker | Problem):
        return {"text/plain": repr(value)} | ({"image/svg+xml": svg} if svg else {})
    text = describe(value)
    lines = [part for line in text.split("\n") for part in (line, Html("\n"))]
    page = element("div", element("pre", *lines), Html(svg[svg.find("<svg") :]))
    return {"text/plain": text, "text/html": page.text}


def _diagrams(value: object) -> list[Diagram]:
    if isinstance(value, Automaton):
        return [subjects.automaton_diagram(value, damaging=value.forbidden)] if value.states else []
    if isinstance(value, Attacker):
        return [subjects.attacker_diagram(value)]
    if isinstance(value, Problem):
        return subjects.plant(value, ()) + subjects.supervisor(value, ())
    if isinstance(value, Check | Certification | PairTest | Replay):
        damaging = value.trace is not None and value.trace.ending == "damage"
        return subjects.plant(value.problem, value.trace.events if value.trace and damaging else ())
    if isinstance(value, Hardening) and value.problem:
        return subjects.supervisor(value.problem, ())
    if isinstance(value, Contents):
        return [diagram for automaton in value.automata for diagram in _diagrams(automaton)]
    return []
