"""CIF, the language of Eclipse ESCET: its finite, discrete part. docs/cif.md lists what that is.

A file goes through `grammar` (text to trees), `specification` (imports and instances), `scopes` (names),
`values` and `constants` (types and expressions), and `flatten` (components), with `channels`, `inputs` and
`initial` (their initial states).
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from certattack.model.automaton import Automaton


def parse(text: str, path: Path, encoding: str | None = None) -> list[Automaton]:
    """The automata, invariants and input variables of a file and its imports, in file order."""
    from certattack.formats.foreign.cif.flatten import read

    return read(text, path, encoding)


def dump(automata: Sequence[Automaton]) -> str:
    """The text of a CIF file that behaves as the automata do."""
    from certattack.formats.foreign.cif.writer import write

    return write(automata)
