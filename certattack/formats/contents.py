"""`info`: the automata in any file, a problem file included."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from certattack.formats import inline, models
from certattack.formats.problem_file import load_problem
from certattack.formats.selection import is_cif, role_of
from certattack.formats.tables import parse_toml
from certattack.formats.text import StrPath, in_file, read_text
from certattack.model.automaton import Automaton, Kind
from certattack.model.guarded import GuardedAutomaton, Variable, has_guards
from certattack.model.notebook import Drawable
from certattack.model.problem import Problem

Tables = dict[Kind | None, list[Automaton]]
"""The components under each table of a problem file; under None the damage automaton."""


@dataclass(frozen=True)
class Contents(Drawable):
    """What a file holds, in order and with nothing composed.

    Attributes:
        automata: Its automata.
        problem: The problem, if it is a problem file.
        components: The automata, with the invariants and the variables that belong to no automaton.
    """

    automata: tuple[Automaton, ...]
    problem: Problem | None
    components: tuple[Automaton, ...] = ()

    @property
    def variables(self) -> tuple[Variable, ...]:
        """Every variable, an automaton's own or free."""
        return tuple(variable for part in self.components for variable in _variables(part))

    @property
    def invariants(self) -> tuple[Automaton, ...]:
        """The components that are invariants."""
        return tuple(part for part in self.components if role_of(part) == "invariant")

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        automata = [
            {
                "name": automaton.name,
                "kind": automaton.kind,
                "states": len(automaton.states),
                "transitions": len(getattr(automaton, "edges", automaton.transitions)),
                "events": len(automaton.events),
                "marked": len(automaton.marked),
                "forbidden": len(automaton.forbidden),
                "initial": list(automaton.initial),
                "deterministic": automaton.nondeterminism is None,
                "alphabet": list(automaton.events),
                "uncontrollable": sorted(automaton.uncontrollable or ()),
                "unobservable": sorted(automaton.unobservable or ()),
                "guarded": has_guards(automaton),
                "variables": [variable.name for variable in _variables(automaton)],
            }
            for automaton in self.automata
        ]
        variables = [
            {
                "name": variable.name,
                "type": type_of(variable),
                "values": len(variable.values),
                "initial": list(variable.initial),
                "owner": part.name if role_of(part) == "automaton" else None,
            }
            for part in self.components
            for variable in _variables(part)
        ]
        invariants = [{"name": p.name, "kind": p.kind, "events": list(p.events)} for p in self.invariants]
        found = {"automata": automata, "variables": variables, "invariants": invariants}
        if (problem := self.problem) is None:
            return found
        sets = ("events", "controllable", "observable", "attackable", "observes")
        described = {"name": problem.name, "normal": problem.normal} | {
            k: sorted(getattr(problem, k)) for k in sets
        }
        return {**found, "problem": described}


def _variables(part: Automaton) -> tuple[Variable, ...]:
    return part.variables if isinstance(part, GuardedAutomaton) else ()


def type_of(variable: Variable) -> str:
    """A variable's values in short: `bool`, `0..3` or `red, green`."""
    values = variable.values
    if isinstance(values, range):
        return f"{values.start}..{values.stop - 1}"
    return "bool" if all(isinstance(value, bool) for value in values) else ", ".join(map(str, values))


def info(path: StrPath, *, encoding: str | None = None) -> Contents:
    """Read a model file, a nondeterministic one too, or a problem file."""
    with in_file(path):
        text = read_text(path, encoding) if Path(path).suffix.lower() == ".toml" else ""
        whole = "attacker" in text and inline.is_problem(parse_toml(text))
    problem = load_problem(path) if whole else None
    parts = listed(tables_of(problem)) if problem else models.read_automata(path, encoding=encoding)
    return Contents(tuple(part for part in parts if role_of(part) == "automaton"), problem, parts)


def tables_of(problem: Problem) -> Tables:
    """A problem's components, each with its kind, its alphabet in full and the problem's flags."""

    def whole(part: Automaton, kind: Kind | None, *, sole: bool = False) -> Automaton:
        alphabet = problem.alphabet_of(part, sole=sole)
        part = part.replace(dormant=()) if getattr(part, "dormant", ()) else part  # The plant lacks those.
        return part.replace(
            kind=kind,
            alphabet=alphabet,
            uncontrollable=problem.uncontrollable.intersection(alphabet),
            unobservable=problem.unobservable.intersection(alphabet),
        )

    def controlling(part: Automaton) -> Kind:
        if problem.synthesise:
            return "supervisor" if part.kind == "supervisor" else "requirement"
        return "requirement" if part.kind == "requirement" and is_cif([part]) else "supervisor"

    damage, sole = problem.damage, len(problem.supervisor) == 1
    supervisor = [p for p in problem.supervisor if role_of(p) != "variable" or p not in problem.plant]
    return {
        "plant": [whole(part, "plant") for part in problem.plant],
        "supervisor": [whole(part, controlling(part), sole=sole) for part in supervisor],
        "requirement": [whole(part, "requirement") for part in damage.requirements],
        None: [whole(damage.automaton, None, sole=True)] if damage.automaton else [],
    }


def listed(tables: Tables) -> tuple[Automaton, ...]:
    """The components in one list. A requirement that is part of the supervisor too is there once."""
    shared = set(tables["supervisor"]) if tables["requirement"] else set()
    requirements = [part for part in tables["requirement"] if part not in shared]
    return (*tables["plant"], *tables["supervisor"], *requirements, *tables[None])
