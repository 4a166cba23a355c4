"""The problem file (TOML)."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from certattack.errors import FormatError, InputError, ProblemError, warn
from certattack.formats import inline, models
from certattack.formats.tables import Table, locate, parse_toml, toml_list, toml_string
from certattack.formats.text import StrPath, in_file, read_text, resolve, write_file
from certattack.model.automaton import Automaton, Kind
from certattack.model.names import quote, show_list, suggest
from certattack.model.problem import Damage, Problem
from certattack.runtime.memory import without_collector

FORMAT = 1
_TOP_KEYS = ("format", "name", "events", "attacker", "plant", "supervisor", "damage")
_FILE_KEYS = ("file", "select", "encoding", "name", "alphabet")
_DAMAGE_KEYS = ("states", "strings", "automaton", "requirement", "forbidden", "uncontrollable_reach")


def load_problem(path: StrPath) -> Problem:
    """Read a problem file and the model files that it names. Raises `InputError`."""
    if (suffix := Path(path).suffix.lower()) in models.MODULES and suffix != ".toml":
        raise FormatError(
            "this is a model file, not a problem file",
            "`certattack init PLANT SUPERVISOR` writes a problem file around your models.",
            file=os.fspath(path),
        )
    return parse_problem(read_text(path), path)


def parse_problem(text: str, path: StrPath = "problem.toml") -> Problem:
    """A problem from the text of a problem file; `path` is where its relative paths start."""
    with in_file(path), without_collector():
        try:
            return _Reader(Path(path)).problem(parse_toml(text))
        except ProblemError as error:
            if error.file is None:
                error.line = locate(text, error)
            raise


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: dict[tuple[Path, str], tuple[Automaton, ...]] = {}
        self.entries: dict[str, list[int]] = {}

    def problem(self, data: dict[str, Any]) -> Problem:
        top = Table(data, _TOP_KEYS, "the file")
        top.require_format(FORMAT)
        for key in ("attacker", "plant", "supervisor", "damage"):
            if key not in top:
                raise ProblemError(
                    f"there is no [{key}] table", "Add it; `certattack init` writes a template."
                )
        events = Table(data.get("events", {}), inline.FLAG_KEYS, "[events]", "events")
        attacker = Table(data["attacker"], ("attackable", "observes"), "[attacker]", "attacker")
        attacker.require("attackable", 'attackable = ["open_valve"]')
        plant = self.automata(data["plant"], "plant", "plant")
        supervisor = self.automata(data["supervisor"], "supervisor", "supervisor")
        damage = self.damage(Table(data["damage"], _DAMAGE_KEYS, "[damage]", "damage"))
        try:
            problem = Problem(
                plant=plant,
                supervisor=supervisor,
                damage=damage,
                attackable=attacker.names("attackable") or (),
                observes=attacker.names("observes"),
                controllable=events.names("controllable"),
                uncontrollable=events.names("uncontrollable"),
                observable=events.names("observable"),
                unobservable=events.names("unobservable"),
                name=top.get("name", str, self.path.stem),
                source=os.fspath(self.path),
            )
        except ProblemError as error:
            if error.table and self.entries.get(error.table[0]):  # One table can give several components.
                error.table = error.table[0], self.entries[error.table[0]][error.table[1]]
            raise
        self.warn_of_likely_slips(problem)
        return problem

    def damage(self, table: Table) -> Damage:
        if not table.data.keys() - {"uncontrollable_reach"}:
            raise table.error(
                "[damage] describes no damage",
                "Give `states`, `strings` or `forbidden = true`, "
                "or add [damage.automaton] or [damage.requirement].",
            )
        automata = self.automata(table.data.get("automaton"), "damage.automaton", None)
        if len(automata) > 1:
            raise table.error(
                f"there are {len(automata)} damage automata, and there may be one",
                "Keep or `select` one; for several conditions use [[damage.requirement]].",
                "automaton",
            )
        states = table.data.get("states", [])
        return Damage(
            states=(
                {part: table.names_in(listed, "states") for part, listed in states.items()}
                if isinstance(states, dict)
                else table.names_in(states, "states")
            ),
            strings=[table.names_in(string, "strings") for string in table.get("strings", list, [])],
            automaton=automata[0] if automata else None,
            requirements=self.automata(table.data.get("requirement"), "damage.requirement", "requirement"),
            forbidden=table.get("forbidden", bool, False),
            uncontrollable_reach=table.get("uncontrollable_reach", bool, False),
        )

    def automata(self, value: object, header: str, kind: Kind | None) -> list[Automaton]:
        found: list[Automaton] = []
        tables = inline.tables(value, tuple(dict.fromkeys(inline.KEYS + _FILE_KEYS)), header)
        for table in tables:
            allowed = _FILE_KEYS if "file" in table else inline.KEYS
            for key in table.data:
                if key not in allowed:
                    cause = (
                        f"`{key}` in {table.title} {'cannot go with' if 'file' in table else 'needs'} `file`"
                    )
                    raise table.error(cause, "Give the automaton either inline or as a file.", key)
            name = (kind or "damage") + (str(table.index + 1) if len(tables) > 1 else "")
            parts = self.from_file(table, kind) if "file" in table else [inline.read(table, name)]
            self.entries.setdefault(header, []).extend([table.index] * len(parts))
            found += parts
        return found

    def from_file(self, table: Table, kind: Kind | None) -> list[Automaton]:
        written, encoding = table.get("file", str, ""), table.get("encoding", str, "")
        path = resolve(self.path.parent, written)
        if not os.path.isfile(path):
            near = [p.name for p in path.parent.glob("*") if p.suffix.lower() == path.suffix.lower()]
            raise table.error(
                f"the file {quote(written)} of {table.title} does not exist",
                f"Paths are relative to the problem file. {suggest(path.name, near, 'such files there')}",
                "file",
            )
        if (path, encoding) not in self.files:
            self.files[path, encoding] = models.read_automata(path, encoding=encoding or None)
        available, names = self.files[path, encoding], table.names("select")
        changes: dict[str, object] = {"alphabet": table.names("alphabet")} if "alphabet" in table else {}
        if "name" in table:
            changes["name"] = table.name(table.data["name"], "name")
        try:
            chosen = models.of_kind(available, kind) if names is None else models.select(available, names)
            if "name" in changes and len(chosen) > 1:
                raise InputError("`name` needs a single automaton", "Remove it, or `select` one.")
            return [automaton.replace(**changes) if changes else automaton for automaton in chosen]
        except InputError as error:
            raise table.error(f"{written}: {error.cause}", error.remedy) from None

    def warn_of_likely_slips(self, problem: Problem) -> None:
        damage = problem.damage
        if not problem.attackable:
            warn(f"{self.path}: `attackable` is empty, so no attack is possible")
        if not damage:
            warn(f"{self.path}: [damage] is empty, so no attack can succeed")
        if damage.automaton and not damage.automaton.marked:
            warn(f"{self.path}: the damage automaton has no marked state, so it describes no damage")
        for part in problem.automata:
            sources = {source for source, _, _ in part.transitions}
            if sources and part.initial[0] not in sources:
                warn(
                    f"{self.path}: no transition leaves the initial state {quote(part.initial[0])} of "
                    f"{part.title}. {suggest(part.initial[0], sources, 'states')}"
                )
        unused = [part.name for part in problem.plant + damage.requirements if part.forbidden]
        if unused and not damage.forbidden:
            warn(
                f"{self.path}: the forbidden states of {show_list(unused, 8)} do not count as damage; "
                "if they should, set `forbidden = true` under [damage]"
            )


def dump_problem(problem: Problem, comment: str = "") -> str:
    """A problem file with every automaton inline, so that it works wherever it is put."""
    damage, plant = problem.damage, list(problem.plant)
    if len({part.name for part in plant if part.name}) < len(plant):
        plant = [part.replace(name=f"{part.name or 'plant'} {i}") for i, part in enumerate(plant, 1)]
    lines = [f"# {line}".rstrip() for line in comment.splitlines()]
    lines += [f"format = {FORMAT}", f"name = {toml_string(problem.name)}", ""]
    lines += inline.dump_flags(problem.uncontrollable, problem.unobservable)
    lines += ["", "[attacker]", f"attackable = {toml_list(sorted(problem.attackable))}"]
    lines.append(f"observes = {toml_list(sorted(problem.observes))}")
    lines += [*_tables(plant, "plant"), *_tables(problem.supervisor, "supervisor"), "", "[damage]"]
    if not damage:
        lines.append("states = []")
    if damage.states:
        listed = [
            (part.name, toml_list(sorted(s)))
            for part, s in zip(plant, problem.damage_states, strict=True)
            if s
        ]
        by_name = ", ".join(f"{toml_string(name)} = {states}" for name, states in listed)
        lines.append(f"states = {listed[0][1]}" if len(plant) == 1 else f"states = {{ {by_name} }}")
    if damage.strings:
        lines.append(f"strings = [{', '.join(map(toml_list, damage.strings))}]")
    lines += [f"{key} = true" for key in ("forbidden", "uncontrollable_reach") if getattr(damage, key)]
    lines += _tables([damage.automaton] if damage.automaton else [], "damage.automaton")
    return "\n".join([*lines, *_tables(damage.requirements, "damage.requirement"), ""])


def _tables(automata: Sequence[Automaton], header: str) -> list[str]:
    brackets = f"[{header}]" if len(automata) == 1 else f"[[{header}]]"
    return [line for automaton in automata for line in inline.dump_table(automaton, brackets)]


def save_problem(problem: Problem, path: StrPath) -> None:
    """Write a self-contained problem file atomically."""
    write_file(path, dump_problem(problem))
