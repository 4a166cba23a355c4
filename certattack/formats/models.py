"""Model files of any format: which reader or writer a file needs."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType

from certattack.errors import FormatError
from certattack.formats.foreign.losses import dropped
from certattack.formats.selection import of_kind, select
from certattack.formats.text import EXPORT_FROM_TCT, StrPath, in_file, read_text, write_file
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE
from certattack.model.guarded import has_guards
from certattack.model.names import quote, show_list
from certattack.runtime.memory import without_collector

__all__ = [
    "MODULES",
    "dump_automata",
    "of_kind",
    "read_automata",
    "require_format",
    "select",
    "write_automata",
]

MODULES = {
    ".cif": "foreign.cif",
    ".gen": "foreign.gen_files",
    ".fsm": "foreign.fsm",
    ".xml": "foreign.supremica",
    ".wmod": "foreign.wmod",
    ".ads": "foreign.ads",
    ".toml": "inline",
    ".xmd": "foreign.ides",
    ".pro": "foreign.gen_files",
    ".vio": "foreign.gen_files",
}
"""Each format's module, imported when it is first needed."""
_WRITTEN = (".cif", ".gen", ".fsm", ".xml", ".wmod", ".ads", ".toml")
_GUARDED = (".cif", ".wmod")
_SEVERAL = (".cif", ".xml", ".wmod", ".toml")
_NAMING_FILES = ("foreign.cif", "foreign.gen_files")
_ROOTS = {
    **dict.fromkeys(("generator", "generatorvector", "systemvector", "variablepool"), "foreign.gen_files"),
    "automata": "foreign.supremica",
    "automaton": "foreign.supremica",
    "module": "foreign.wmod",
    "model": "foreign.ides",
}
_ROOT = re.compile(rf"<!--.*?-->|%[^\n]*|<(?:\w+:)?({'|'.join(_ROOTS)})[\s>]", re.IGNORECASE | re.DOTALL)
_ULTRADES = re.compile(r"<InitialState[\s/>]", re.IGNORECASE)


def read_automata(path: StrPath, *, encoding: str | None = None) -> tuple[Automaton, ...]:
    """The automata in a model file of any format, in file order; with them its invariants and free variables.

    Args:
        path: The file. Its extension, in any case, tells the format; for XML the root element does.
        encoding: Its code page, if it is not Unicode or Windows-1252 and does not declare it.
    """
    if Path(path).suffix.lower() == ".des":
        raise FormatError("this format is not read", EXPORT_FROM_TCT, file=os.fspath(path))
    text = read_text(path, encoding)
    with in_file(path), without_collector():
        reader = _reader_of(path, text)
        where = (Path(path), encoding) if reader in _NAMING_FILES else (Path(path).stem,)
        automata: list[Automaton] = _module(reader).parse(text, *where)
    for automaton in automata:
        # They are fresh and unshared, and a copy would go through every transition again.
        vars(automaton)["source"] = os.fspath(path)
    return tuple(automata)


def _module(name: str) -> ModuleType:
    return import_module(f"certattack.formats.{name}")


def _reader_of(path: StrPath, text: str) -> str:
    if Path(path).suffix.lower() not in (".cif", ".fsm", ".ads", ".toml"):
        root = next((found[1].lower() for found in _ROOT.finditer(text, 0, 10_000) if found[1]), None)
        if root == "automaton" and _ULTRADES.search(text):
            return "foreign.ultrades"
        if root:
            return _ROOTS[root]
    return MODULES[_suffix(path, MODULES, "a model format")]


def require_format(path: StrPath) -> str:
    """The extension of a model file that is to be written, in lower case."""
    return _suffix(path, _WRITTEN, "a model format that can be written")


def _suffix(path: StrPath, known: Collection[str], what: str) -> str:
    if (suffix := Path(path).suffix.lower()) not in known:
        raise FormatError(
            f"the extension {quote(suffix)} is not that of {what}",
            f"Use one of {', '.join(known)}.",
            file=os.fspath(path),
        )
    return suffix


def dump_automata(automata: Sequence[Automaton], path: StrPath) -> str:
    """The text of a file named `path` that holds `automata`. What it cannot hold is warned of."""
    suffix = require_format(path)
    with in_file(path):
        if suffix not in _GUARDED and (guarded := [a.name for a in automata if _needs_guards(a)]):
            raise FormatError(
                f"{suffix} is written without guards, variables and invariants, "
                f"and these have some: {show_list(guarded, 8)}",
                "Write .cif or .wmod instead, or choose plain automata with --select.",
            )
        if suffix not in _SEVERAL and len(automata) != 1:
            raise FormatError(
                f"{suffix} holds one automaton, and there are {len(automata)}: "
                f"{show_list((a.name for a in automata), 12)}",
                f"Choose one with --select, or write {', '.join(_SEVERAL)}.",
            )
        for automaton in automata if suffix != ".cif" else ():
            waiting = {edge.event for edge in getattr(automaton, "dormant", ())}
            dropped(automaton, suffix, "conditions on events of other files", waiting)
        return str(_module(MODULES[suffix]).dump(automata if suffix in _SEVERAL else automata[0]))


def _needs_guards(automaton: Automaton) -> bool:
    return has_guards(automaton) or getattr(automaton, "marking", TRUE) is not TRUE


def write_automata(automata: Automaton | Sequence[Automaton], path: StrPath) -> None:
    """Write automata atomically, in the format that the extension of `path` names."""
    write_file(path, dump_automata([automata] if isinstance(automata, Automaton) else automata, path))
