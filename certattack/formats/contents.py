"""`info` and `convert`: the automata in any file, a problem file included."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certattack.formats import inline, models
from certattack.formats.problem_file import load_problem
from certattack.formats.tables import parse_toml
from certattack.formats.text import StrPath, in_file, read_text
from certattack.model.automaton import Automaton, Kind
from certattack.model.notebook import Drawable
from certattack.model.problem import Problem


@dataclass(frozen=True)
class Contents(Drawable):
    """The automata in a file, in order, and the problem if it is a problem file."""

    automata: tuple[Automaton, ...]
    problem: Problem | None

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        automata = [
            {
                "name": automaton.name,
                "kind": automaton.kind,
                "states": len(automaton.states),
                "transitions": len(automaton.transitions),
                "events": len(automaton.events),
                "marked": len(automaton.marked),
                "forbidden": len(automaton.forbidden),
                "initial": list(automaton.initial),
                "deterministic": automaton.nondeterminism is None,
                "alphabet": list(automaton.events),
                "uncontrollable": sorted(automaton.uncontrollable or ()),
                "unobservable": sorted(automaton.unobservable or ()),
            }
            for automaton in self.automata
        ]
        if (problem := self.problem) is None:
            return {"automata": automata}
        sets = ("events", "controllable", "observable", "attackable", "observes")
        described = {"name": problem.name, "normal": problem.normal} | {
            k: sorted(getattr(problem, k)) for k in sets
        }
        return {"automata": automata, "problem": described}


def info(path: StrPath, *, encoding: str | None = None) -> Contents:
    """Read a model file, a nondeterministic one too, or a problem file."""
    with in_file(path):
        text = read_text(path, encoding) if Path(path).suffix.lower() == ".toml" else ""
        whole = "attacker" in text and inline.is_problem(parse_toml(text))
    if not whole:
        return Contents(models.read_automata(path, encoding=encoding), None)
    problem = load_problem(path)
    return Contents(components(problem), problem)


def components(problem: Problem) -> tuple[Automaton, ...]:
    """A problem's automata, each with its kind, its alphabet in full and the problem's flags."""
    damage = problem.damage
    groups: list[tuple[Sequence[Automaton], Kind | None, bool]] = [
        (problem.plant, "plant", False),
        (problem.supervisor, "supervisor", len(problem.supervisor) == 1),
        (damage.requirements, "requirement", False),
        ([damage.automaton] if damage.automaton else [], None, True),
    ]
    return tuple(
        part.replace(
            kind=kind,
            alphabet=(alphabet := problem.alphabet_of(part, sole=sole)),
            uncontrollable=problem.uncontrollable.intersection(alphabet),
            unobservable=problem.unobservable.intersection(alphabet),
        )
        for parts, kind, sole in groups
        for part in parts
    )


def convert(
    source: StrPath, target: StrPath, *, select: Sequence[str] = (), encoding: str | None = None
) -> tuple[Automaton, ...]:
    """Write the automata of `source`, or those named in `select`, in the format of `target`; return them."""
    models.require_format(target)
    automata = info(source, encoding=encoding).automata
    with in_file(source):
        chosen = tuple(models.select(automata, select)) if select else automata
    models.write_automata(chosen, target)
    return chosen
