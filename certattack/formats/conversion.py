"""`convert`: a copy that gives each table of a problem file what the original gives it, or a warning."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence

from certattack.errors import InputError, warn
from certattack.formats import models
from certattack.formats.contents import Contents, Tables, info, listed, tables_of
from certattack.formats.outputs import reserved
from certattack.formats.selection import names_used, role_of
from certattack.formats.tables import toml_list
from certattack.formats.text import StrPath, in_file
from certattack.model.automaton import Automaton, Kind
from certattack.model.guarded import GuardedAutomaton, as_guarded, has_guards
from certattack.model.names import quote, show_list
from certattack.model.problem import Problem
from certattack.model.rewriting import Namer, named_apart, names_of, unshared

_NO_ALPHABET = (".fsm", ".ads")
_ALL_MARKED = (".fsm", ".toml")
"""The formats in which an automaton that marks no state marks all."""
_NO_KINDLESS = (".cif", ".wmod", ".toml")
_HEADERS: dict[Kind, str] = {
    "plant": "[plant]",
    "supervisor": "[supervisor]",
    "requirement": "[damage.requirement]",
}


def convert(
    source: StrPath, target: StrPath, *, select: Sequence[str] = (), encoding: str | None = None
) -> tuple[Automaton, ...]:
    """Write the components of `source`, or those in `select`, in the format of `target`; return them.

    Whatever the copy does not keep is warned of. `target` may be none of the files that are read.
    """
    suffix = models.require_format(target)
    with reserved([target]):
        contents = info(source, encoding=encoding)
    problem = contents.problem
    if problem and not select:
        tables = _of_problem(problem, suffix)
        parts = listed(tables)
    else:
        with in_file(source):
            parts = _selected(contents, select)
        parts = _untied(parts) if suffix == ".cif" else parts
        tables = tables_of(problem) if problem else _of_model(parts)
        if suffix != ".cif" and not select:  # CIF lets an event occur that no plant automaton has.
            names = {part.name for part in parts}
            parts += tuple(part for part in tables.get("plant", ()) if part.name not in names)
    parts = _without_kindless(parts, suffix, problem)
    _warn_of_tables(tables, parts, target, synthesise=bool(problem and problem.synthesise))
    _warn_of_alphabets(parts, suffix, problem)
    _warn_of_starts(parts, suffix)
    _warn_of_channels(contents.components)
    parts = tuple(part if problem and part.kind is None else _marked(part, suffix) for part in parts)
    models.write_automata(parts, target)
    return parts


def _selected(contents: Contents, select: Sequence[str]) -> tuple[Automaton, ...]:
    if not select:
        return contents.components
    chosen = tuple(models.select(contents.components, select))
    if missing := names_used(chosen) - Namer(chosen).taken:
        raise InputError(
            f"the selected components read what is not selected: {show_list(missing, 8)}",
            "Select the automata that have these too.",
        )
    return chosen


def _of_problem(problem: Problem, suffix: str) -> Tables:
    """A problem's tables, fit to share a file: each has names of its own, and kinds that bring it back."""
    tables = tables_of(problem)
    plant, supervisor = tables["plant"], tables["supervisor"]
    shared = [part for part in tables["requirement"] if part in supervisor]
    if suffix != ".cif" and not problem.synthesise:  # Only CIF runs requirements with the supervisor.
        supervisor = [part if part in shared else part.replace(kind="supervisor") for part in supervisor]
    fresh = Namer(plant)
    supervisor = _apart(supervisor, fresh)
    requirements = shared + _apart([part for part in tables["requirement"] if part not in shared], fresh)
    # A module takes a variable for the plant's only if the plant assigns it.
    if (tied := _tied(plant, supervisor)) and (suffix == ".cif" or tied - _assigned(plant)):
        plant, supervisor = _joined(plant, supervisor, fresh)
    return tables | {"plant": plant, "supervisor": supervisor, "requirement": requirements}


def _apart(parts: list[Automaton], fresh: Namer) -> list[Automaton]:
    """A table's own names hide those of the plant, which they cannot do within one file."""
    if not (clashing := fresh.taken & Namer(parts).taken):
        fresh.taken |= Namer(parts).taken
        return parts
    warn(f"several tables have these names; after the first they get a number: {show_list(clashing, 8)}")
    return named_apart(parts, fresh, reserved=())


def _of_model(parts: Sequence[Automaton]) -> Tables:
    """What each table takes from a model file by kind."""
    tables: Tables = {}
    for kind in _HEADERS if len(parts) > 1 and any(part.kind for part in parts) else ():
        with contextlib.suppress(InputError):
            tables[kind] = models.of_kind(parts, kind)
    return tables


def _assigned(parts: Sequence[Automaton]) -> set[str]:
    edges = (edge for part in parts for edge in getattr(part, "edges", ()))
    return {name for edge in edges for name, _ in edge.updates}


def _tied(plant: Sequence[Automaton], others: Sequence[Automaton]) -> set[str]:
    """The plant's variables that the others assign."""
    return _assigned(others).intersection(name for part in plant for name in names_of(part)[1:])


def _untied(parts: tuple[Automaton, ...]) -> tuple[Automaton, ...]:
    """A model in which only the plant assigns the plant's variables, as CIF demands."""
    plant = _of_model(parts).get("plant", [])
    taken = set(map(id, plant))
    others = [part for part in parts if id(part) not in taken]
    if not _tied(plant, others):
        return parts
    plant, others = _joined([as_guarded(p).replace(kind="plant") for p in plant], others, Namer(parts))
    return (*plant, *others)


def _joined(
    plant: list[Automaton], others: list[Automaton], fresh: Namer
) -> tuple[list[Automaton], list[Automaton]]:
    joined, left = unshared(plant, others, fresh)
    moved = [part.name for part in joined[len(plant) :] if role_of(part) == "automaton"]
    warn(
        f"in the copy only the plant may assign {show_list(_tied(plant, others), 8)}. So these join it, "
        f"and block nothing there; NAME_allows says what each allows: {show_list(moved, 8)}"
    )
    return joined, left


def _without_kindless(
    parts: tuple[Automaton, ...], suffix: str, problem: Problem | None
) -> tuple[Automaton, ...]:
    """Beside a plant, an automaton with no kind would be read as more of it."""
    if suffix not in _NO_KINDLESS or not any(part.kind for part in parts):
        return parts
    for part in (part for part in parts if part.kind is None):
        what = f"the damage automaton {quote(part.name)}" if problem else f"{part.title}, which has no kind"
        warn(f"{suffix} has no place for {what}; left out. To convert it alone, name it with --select.")
    return tuple(part for part in parts if part.kind)


def _warn_of_tables(tables: Tables, parts: Sequence[Automaton], target: StrPath, *, synthesise: bool) -> None:
    """Compare what each table holds with what it takes from the copy."""
    kinds = {part.name: part.kind for part in parts if role_of(part) != "variable"}
    copy = [Automaton((), (), name=name, kind=kind, source=os.fspath(target)) for name, kind in kinds.items()]
    for kind, header in _HEADERS.items() if len(copy) > 1 else ():
        meant = [part.name for part in tables.get(kind, ()) if part.name in kinds]
        try:
            chosen = models.of_kind(copy, kind, synthesise=synthesise and kind == "supervisor")
        except InputError:
            chosen = []
        taken = {part.name for part in chosen}
        changes = [
            f"{verb} the {some}s {show_list(names, 8)}"
            for verb, differing in (("also takes", taken.difference(meant)), ("lacks", set(meant) - taken))
            for some in _HEADERS
            if (names := [name for name in differing if kinds[name] == some])
        ]
        if meant and changes:
            warn(
                f"from the copy, {header} {' and '.join(changes)}. "
                f"To keep the meaning, write there: select = {toml_list(meant)}"
            )


def _warn_of_starts(parts: Sequence[Automaton], suffix: str) -> None:
    several = [part.name for part in parts if isinstance(part, GuardedAutomaton) and len(part.initial) > 1]
    if several and suffix != ".cif" and not any(map(has_guards, parts)):
        warn(
            f"a problem takes one initial state from a {suffix} file without guards and variables, "
            f"so it will refuse these, which have several: {show_list(several, 8)}"
        )


def _warn_of_channels(parts: Sequence[Automaton]) -> None:
    if contested := {
        event for part in parts if isinstance(part, GuardedAutomaton) for event in part.contested
    }:
        warn(
            f"these channels become plain events: {show_list(contested, 8)}. Where several senders, or "
            "several receivers, are ready at once, just one took part; in the copy any number of them may."
        )


def _marked(part: Automaton, suffix: str) -> Automaton:
    """With the marking spelt out that synthesis gives it."""
    if suffix not in _ALL_MARKED:
        return part if part.marked or not part.accepting else part.replace(marked=part.accepting)
    if part.states and not part.accepting and part.kind:
        warn(f"{part.title} marks no state, which in {suffix} means to synthesis that it marks all")
    return part


def _warn_of_alphabets(parts: Sequence[Automaton], suffix: str, problem: Problem | None) -> None:
    """A sole supervisor that declares no alphabet has every event, so a format can change a verdict."""
    for part in parts:
        if part.kind == "plant" or suffix == ".toml":
            continue
        if suffix not in _NO_ALPHABET and part.alphabet is None and part.kind != "requirement":
            warn(
                f"{part.title} declares no alphabet, and {suffix} does. As a sole supervisor or damage "
                "automaton it had all the plant's events, and blocked those that it never mentions; the copy "
                "ignores them. To keep the meaning, list all the plant's events as `alphabet` beside `file`."
            )
        elif (
            suffix in _NO_ALPHABET
            and part.alphabet is not None
            and not (problem and set(part.events) >= set(problem.events))
        ):
            warn(
                f"{part.title} declares its alphabet, and {suffix} does not. As a sole supervisor or damage "
                "automaton it ignored the plant's other events; the copy blocks them. To keep the meaning, "
                f"list its own events as `alphabet` beside `file`: {show_list(part.events, 12)}."
            )
