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
from certattack.model.hazards import DAMAGE
from certattack.model.names import expanded, quote, show_list, suggest, table_of
from certattack.model.problem import FORGERIES, Asset, Damage, Goal, Problem
from certattack.runtime.memory import without_collector

FORMAT = 1
_TOP_KEYS = ("format", "name", "events", "attacker", "plant", "supervisor", "damage", "hazards", "assets")
_ASSET_KEYS = ("events", "cost", "protected", "commands")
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
            if key not in top and not (key == "damage" and data.get("hazards")):
                what = "it, or a [hazards.NAME]" if key == "damage" else "it"
                remedy = f"Add {what}; `certattack init` writes a template."
                raise ProblemError(f"there is no [{key}] table", remedy)
        events = Table(data.get("events", {}), inline.FLAG_KEYS, "[events]", "events")
        attacker = Table(data["attacker"], _ATTACKER_KEYS, "[attacker]", "attacker")
        if not attacker.data:
            attacker.require("attackable", 'attackable = ["open_valve"]')
        self.automata(data["plant"], "plant", "plant")
        synthesise, nonblocking = self.synthesis(data["supervisor"])
        supervisor = self.automata(data["supervisor"], "supervisor", "supervisor", synthesise)
        damage = self.damage(data["damage"], "damage") if "damage" in top else None
        hazards = {
            name: self.damage(value, table_of("hazards", name), name)
            for name, value in _named(top, "hazards", 'when = "..."').items()
        }
        assets = {
            name: _asset(name, value) for name, value in _named(top, "assets", "events = [...]").items()
        }
        try:
            problem = Problem(
                plant=self.plant,
                supervisor=supervisor,
                damage=damage,
                hazards=hazards,
                assets=assets,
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
        return said.get("synthesise", False), said.get("nonblocking", True)

    def damage(self, value: object, header: str, name: str = "") -> Damage:
        table = Table(value, _DAMAGE_KEYS + _DAMAGE_SETTINGS, f"[{header}]", header)
        if not table.data.keys() & _DAMAGE_KEYS:
            raise table.error(
                f"[{header}] describes no damage",
                "Give `states`, `when`, `strings` or `forbidden = true`, "
                f"or add [{header}.automaton] or [{header}.requirement].",
            )
        automata = self.automata(table.data.get("automaton"), f"{header}.automaton", None, name=name)
        if len(automata) > 1:
            raise table.error(
                f"there are {len(automata)} damage automata, and there may be one",
                f"Keep or `select` one; for several conditions use [[{header}.requirement]].",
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
            requirements=self.automata(
                table.data.get("requirement"), f"{header}.requirement", "requirement", name=name
            ),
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
        self, value: object, header: str, kind: Kind | None, synthesise: bool = False, *, name: str = ""
    ) -> list[Automaton]:
        found = self.plant if kind == "plant" else []
        tables = _tables(value, header)
        for table in tables:
            keys = [key for key in table.data if key not in _SYNTHESIS_KEYS]
            if not keys and (synthesise or (table.data and len(tables) > 1)):
                continue
            _require_one_form(table, keys)
            if kind != "plant" and "alphabet" in table:
                self.expand_alphabet(table)
            title = (name or kind or "damage") + (str(table.index + 1) if len(tables) > 1 else "")
            read = inline_guarded.read if "edges" in table else inline.read
            parts = self.from_file(table, kind, synthesise) if "file" in table else [read(table, title)]
            self.entries.setdefault(header, []).extend([table.index] * len(parts))
            found += parts
        return found

    def expand_alphabet(self, table: Table) -> None:
        events = {event for part in self.plant for event in part.events}
        try:
            alphabet = expanded(table.names("alphabet") or (), events, f"the alphabet of {table.title}")
        except ProblemError as error:
            raise table.error(error.cause, error.remedy, *error.words) from None
        table.data = {**table.data, "alphabet": alphabet}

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
        powers = problem.powers
        if not powers.targets:
            warn(f"{self.path}: `attackable` is empty, so no attack is possible")
        if len(powers.replaces) == 1:
            warn(
                f"{self.path}: `replaces` lists one event, and has no effect without another to report it as"
            )
        for name, asset in problem.assets.items():
            if asset.events.isdisjoint(powers.targets) and not (asset.commands and powers.hears_commands):
                warn(f"{self.path}: [attacker] lists nothing that the asset {quote(name)} would let it do")
        for name, damage in problem.hazards.items():
            header = DAMAGE if name == DAMAGE else table_of("hazards", name)
            if not damage:
                warn(f"{self.path}: [{header}] is empty, so no attack can succeed")
            if damage.automaton and not damage.automaton.marked:
                warn(f"{self.path}: the {header} automaton has no marked state, so it describes no damage")
        for part in problem.automata:
            sources = {source for source, _, _ in part.transitions}
            if sources and part.initial[0] not in sources:
                warn(
                    f"{self.path}: no transition leaves the initial state {quote(part.initial[0])} of "
                    f"{part.title}. {suggest(part.initial[0], sources, 'states')}"
                )
        idle = [part for h in problem.hazards.values() if not h.forbidden for part in h.requirements]
        idle[:0] = () if problem.damage.forbidden else problem.plant
        if unused := [part.name for part in idle if part.forbidden]:
            warn(
                f"{self.path}: the forbidden states of {show_list(unused, 8)} do not count as damage; "
                "if they should, set `forbidden = true` under [damage]"
            )


def _named(top: Table, group: str, example: str) -> dict[str, Any]:
    """The tables [group.NAME], by name."""
    found: dict[str, Any] = {}
    for written, value in top.get(group, dict, {}).items():
        if not isinstance(value, dict) or not written.strip():
            raise ProblemError(
                f"{quote(written)} under [{group}] is no table with a name",
                f"Write [{group}.NAME], and below it, say, `{example}`.",
            ).about(group, written)
        if found.setdefault(top.name(written, group), value) is not value:
            raise ProblemError(f"two {group} are named {quote(written)}", "Rename one.").about(group, written)
    return found


def _asset(name: str, value: object) -> Asset:
    header = table_of("assets", name)
    table = Table(value, _ASSET_KEYS, f"[{header}]", header)
    if "commands" not in table:
        table.require("events", 'events = ["pump.c_*"] (or, for the network, `commands = true`)')
    events, cost = table.names("events") or (), table.data.get("cost", 1)
    protected, commands = table.get("protected", bool, False), table.get("commands", bool, False)
    try:
        return Asset(events, cost=cost, protected=protected, commands=commands)
    except ProblemError as error:
        raise table.error(f"in {table.title}: {error.cause}", error.remedy, "cost") from None


def _tables(value: object, header: str) -> list[Table]:
    keys = (
        inline.KEYS + _FILE_KEYS + inline_guarded.KEYS + (_SYNTHESIS_KEYS if header == "supervisor" else ())
    )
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


def dump_problem(problem: Problem, comment: str = "", *, beside: StrPath | None = None) -> str:
    """A problem file with every component inline, so that it works wherever it is put.

    If `beside` is the path that it will have, what came unchanged from a model file is named by that file.
    """
    return "\n".join(
        [*(f"# {line}".rstrip() for line in comment.splitlines()), *lines_of(problem, FORMAT, beside), ""]
    )


def save_problem(problem: Problem, path: StrPath) -> None:
    """Write a self-contained problem file atomically."""
    write_file(path, dump_problem(problem))
