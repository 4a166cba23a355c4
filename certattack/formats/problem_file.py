"""The problem file (TOML)."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from certattack.errors import FormatError, InputError, ProblemError, warn
from certattack.formats import inline, inline_guarded, models
from certattack.formats.problem_writer import lines_of
from certattack.formats.tables import Table, locate, parse_toml
from certattack.formats.text import StrPath, in_file, read_text, resolve, write_file
from certattack.model.automaton import Automaton, Kind
from certattack.model.names import quote, show_list, suggest
from certattack.model.problem import FORGERIES, Damage, Goal, Problem
from certattack.runtime.memory import without_collector

FORMAT = 1
_TOP_KEYS = ("format", "name", "events", "attacker", "plant", "supervisor", "damage")
_FILE_KEYS = ("file", "select", "encoding", "name", "alphabet")
_ATTACKER_KEYS = ("attackable", "observes", "hears_commands", *FORGERIES, "goal")
_SYNTHESIS_KEYS = ("synthesise", "nonblocking")
_DAMAGE_KEYS = ("states", "when", "strings", "automaton", "requirement", "forbidden")
_DAMAGE_SETTINGS = ("uncontrollable_reach", "terms")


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
        self.plant: list[Automaton] = []

    def problem(self, data: dict[str, Any]) -> Problem:
        top = Table(data, _TOP_KEYS, "the file")
        top.require_format(FORMAT)
        for key in ("attacker", "plant", "supervisor", "damage"):
            if key not in top:
                raise ProblemError(
                    f"there is no [{key}] table", "Add it; `certattack init` writes a template."
                )
        events = Table(data.get("events", {}), inline.FLAG_KEYS, "[events]", "events")
        attacker = Table(data["attacker"], _ATTACKER_KEYS, "[attacker]", "attacker")
        if not attacker.data:
            attacker.require("attackable", 'attackable = ["open_valve"]')
        self.automata(data["plant"], "plant", "plant")
        synthesise, nonblocking = self.synthesis(data["supervisor"])
        supervisor = self.automata(data["supervisor"], "supervisor", "supervisor", synthesise)
        damage = self.damage(Table(data["damage"], _DAMAGE_KEYS + _DAMAGE_SETTINGS, "[damage]", "damage"))
        try:
            problem = Problem(
                plant=self.plant,
                supervisor=supervisor,
                damage=damage,
                attackable=attacker.names("attackable") or (),
                observes=attacker.names("observes"),
                controllable=events.names("controllable"),
                uncontrollable=events.names("uncontrollable"),
                observable=events.names("observable"),
                unobservable=events.names("unobservable"),
                hears_commands=attacker.get("hears_commands", bool, True),
                erases=attacker.names("erases") or (),
                replaces=attacker.names("replaces") or (),
                inserts=attacker.names("inserts") or (),
                goal=cast(Goal, attacker.get("goal", str, "covert")),
                synthesise=synthesise,
                nonblocking=nonblocking,
                name=top.get("name", str, self.path.stem),
                source=os.fspath(self.path),
            )
        except ProblemError as error:
            if error.table and self.entries.get(error.table[0]):  # One table can give several components.
                error.table = error.table[0], self.entries[error.table[0]][error.table[1]]
            raise
        self.warn_of_likely_slips(problem)
        return problem

    def synthesis(self, value: object) -> tuple[bool, bool]:
        """`synthesise` and `nonblocking`, which may stand in any of the supervisor's tables."""
        said: dict[str, bool] = {}
        for table in _tables(value, "supervisor"):
            for key in filter(table.__contains__, _SYNTHESIS_KEYS):
                if said.setdefault(key, table.get(key, bool, False)) != table.data[key]:
                    raise table.error(
                        f"the [[supervisor]] tables disagree on `{key}`",
                        "Say it once; it holds for all.",
                        key,
                    )
        if "nonblocking" in said and not said.get("synthesise"):
            warn(f"{self.path}: `nonblocking` has no effect without `synthesise = true`")
        return said.get("synthesise", False), said.get("nonblocking", True)

    def damage(self, table: Table) -> Damage:
        if not table.data.keys() & _DAMAGE_KEYS:
            raise table.error(
                "[damage] describes no damage",
                "Give `states`, `when`, `strings` or `forbidden = true`, "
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
            when=(
                inline_guarded.Terms(table).read(table.data["when"], "when")
                if isinstance(table.data.get("when"), list)
                else table.get("when", str, "")
                if "when" in table
                else None
            ),
        )

    def automata(
        self, value: object, header: str, kind: Kind | None, synthesise: bool = False
    ) -> list[Automaton]:
        found = self.plant if kind == "plant" else []
        tables = _tables(value, header)
        for table in tables:
            keys = [key for key in table.data if key not in _SYNTHESIS_KEYS]
            if not keys and (synthesise or (table.data and len(tables) > 1)):
                continue
            _require_one_form(table, keys)
            name = (kind or "damage") + (str(table.index + 1) if len(tables) > 1 else "")
            read = inline_guarded.read if "edges" in table else inline.read
            parts = self.from_file(table, kind, synthesise) if "file" in table else [read(table, name)]
            self.entries.setdefault(header, []).extend([table.index] * len(parts))
            found += parts
        return found

    def from_file(self, table: Table, kind: Kind | None, synthesise: bool) -> list[Automaton]:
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
            if names is None:
                chosen = models.of_kind(available, kind, synthesise=synthesise, plant=self.plant)
            else:
                chosen = models.select(available, names, kind, synthesise=synthesise, plant=self.plant)
            if "name" in changes and len(chosen) > 1:
                raise InputError("`name` needs a single automaton", "Remove it, or `select` one.")
            return [automaton.replace(**changes) if changes else automaton for automaton in chosen]
        except InputError as error:
            raise table.error(f"{written}: {error.cause}", error.remedy) from None

    def warn_of_likely_slips(self, problem: Problem) -> None:
        damage = problem.damage
        if not (problem.attackable or problem.forges):
            warn(f"{self.path}: `attackable` is empty, so no attack is possible")
        if len(problem.replaces) == 1:
            warn(
                f"{self.path}: `replaces` lists one event, and has no effect without another to report it as"
            )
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


def _tables(value: object, header: str) -> list[Table]:
    keys = inline.KEYS + _FILE_KEYS + inline_guarded.KEYS + _SYNTHESIS_KEYS * (header == "supervisor")
    return inline.tables(value, tuple(dict.fromkeys(keys)), header)


def _require_one_form(table: Table, keys: list[str]) -> None:
    """Refuse a mixture of the keys of a file, a plain automaton and a guarded one."""
    form = next((key for key in ("file", "edges") if key in table), "")
    for key in keys:
        if key not in {"file": _FILE_KEYS, "edges": inline_guarded.KEYS, "": inline.KEYS}[form]:
            needed = "file" if key in _FILE_KEYS else "edges"
            fault = f"cannot go with `{form}`" if form else f"needs `{needed}`"
            raise table.error(
                f"`{key}` in {table.title} {fault}", "Give the automaton either inline or as a file.", key
            )


def read_components(
    path: str, kind: Kind | None, synthesise: bool, plant: Sequence[Automaton]
) -> list[Automaton]:
    """The automata of a model file that a table of this kind takes."""
    with in_file(path):
        found = models.read_automata(path)
        if kind == "requirement":  # `Damage` has no plant at hand, and must bring no copy of its variables.
            plant = [part for part in found if part.kind == "plant"]
        return models.of_kind(found, kind, synthesise=synthesise, plant=plant)


def dump_problem(problem: Problem, comment: str = "") -> str:
    """A problem file with every component inline, so that it works wherever it is put."""
    return "\n".join(
        [*(f"# {line}".rstrip() for line in comment.splitlines()), *lines_of(problem, FORMAT), ""]
    )


def save_problem(problem: Problem, path: StrPath) -> None:
    """Write a self-contained problem file atomically."""
    write_file(path, dump_problem(problem))
