"""Components that came from a model file, as a table that names the file."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Sequence
from functools import cache
from pathlib import Path

from certattack.errors import InputError
from certattack.formats import models
from certattack.formats.tables import toml_list, toml_string
from certattack.formats.text import StrPath
from certattack.model.automaton import Automaton, Kind
from certattack.model.guarded import woken


class References:
    """Writes the tables of a problem file at `path`."""

    def __init__(self, path: StrPath, plant: Sequence[Automaton], events: Collection[str]) -> None:
        self._folder = os.path.dirname(os.path.realpath(path))
        self._plant, self._events, self._read = plant, events, cache(models.read_automata)

    def keys(self, parts: Sequence[Automaton], kind: Kind | None) -> list[str] | None:
        """The lines under a header that give just these components of one file; None if there are none."""
        source = parts[0].source
        if source is None or not os.path.isfile(source):
            return None
        for names in (None, [part.name for part in parts]):
            try:
                found = self._chosen(source, names, kind)
            except InputError:
                continue
            lines = [f"file = {toml_string(self._path_to(source))}"]
            lines += [f"select = {toml_list(names)}"] if names else []
            if len(found) == len(parts) == 1 and found[0].name != parts[0].name:
                found = [found[0].replace(name=parts[0].name)]
                lines.append(f"name = {toml_string(parts[0].name)}")
            if len(found) == len(parts) == 1 and found[0].alphabet is None and parts[0].alphabet:
                found = [found[0].replace(alphabet=parts[0].alphabet)]
                lines.append(f"alphabet = {toml_list(parts[0].alphabet)}")
            if woken(found, self._events) == tuple(parts):
                return lines
        return None

    def _chosen(self, source: str, names: Sequence[str] | None, kind: Kind | None) -> list[Automaton]:
        plant = () if kind == "plant" else self._plant
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They were given when the problem was read.
            automata = self._read(source)
        if names is None:
            return models.of_kind(automata, kind, plant=plant)
        return models.select(automata, names, kind, plant=plant)

    def _path_to(self, source: str) -> str:
        """Relative, so that a project can be moved; but not by way of the root, or to another drive."""
        path = Path(os.path.realpath(os.path.dirname(source)), os.path.basename(source))
        if path.parts[:2] != Path(self._folder).parts[:2]:
            return path.as_posix()
        return Path(os.path.relpath(path, self._folder)).as_posix()
