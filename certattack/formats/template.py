"""A commented problem file around a user's own models, ready to edit."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable
from pathlib import Path

from certattack.errors import InputError, warn
from certattack.formats import models
from certattack.formats.tables import toml_list, toml_string
from certattack.formats.text import StrPath, in_file
from certattack.model.names import printable, show_list


def problem_template(
    plant: StrPath, supervisor: StrPath, *, folder: StrPath = ".", encoding: str | None = None
) -> str:
    """The text of a problem file, to be saved in `folder`, that lists the events and states found.

    It leaves two things to its user: which events are attackable, and what counts as damage.
    """
    in_plant = models.read_automata(plant, encoding=encoding)
    in_supervisor = models.read_automata(supervisor, encoding=encoding)
    with in_file(plant):
        parts = models.of_kind(in_plant, "plant")
    with in_file(supervisor):
        try:
            controllers = models.of_kind(in_supervisor, "supervisor")
        except InputError:
            controllers = models.of_kind(in_supervisor, "requirement")
            warn(f"{supervisor} has no supervisor, so its specifications are selected as one")
    events = {event for part in parts for event in part.events}
    if foreign := {event for part in controllers for event in part.events} - events:
        warn(f"the plant lacks these events of the supervisor: {show_list(foreign, 12)}")
    uncontrollable = {event for part in parts for event in part.uncontrollable or ()}
    unobservable = {event for part in parts for event in part.unobservable or ()}

    def source(path: StrPath, names: list[str], available: int) -> list[str]:
        try:
            written = Path(os.path.relpath(path, folder))
        except ValueError:  # Another drive.
            written = Path(path).absolute()
        lines = [f"file = {toml_string(written.as_posix())}"]
        lines += [f"select = {toml_list(names)}"] * (available > 1)
        return lines + [f"encoding = {toml_string(encoding or '')}"] * bool(encoding)

    lines = [
        "# Two things are yours to decide: `attackable` under [attacker], and [damage].",
        "# Then run `certattack synth` on this file.",
        "format = 1",
        "",
        "[events]",
        "# The flags found in the plant. What is not listed is controllable and observable.",
        f"uncontrollable = {_wrapped(uncontrollable)}",
        f"unobservable = {_wrapped(unobservable)}",
        "",
        "[attacker]",
        "# Every controllable event is listed: keep those that the attacker can override.",
        f"attackable = {_wrapped(events - uncontrollable)}",
        "# All observable events: keep those that the attacker sees. It always hears the commands.",
        f"observes = {_wrapped(events - unobservable)}",
        "",
        "[plant]",
        *source(plant, [part.name for part in parts], len(in_plant)),
        "",
        "[supervisor]",
        *source(supervisor, [part.name for part in controllers], len(in_supervisor)),
        "",
        "[damage]",
        "# Give at least one of these; damage is their union.",
    ]
    for part in parts:
        listed = printable(f"States of {part.name}: {show_list(part.states, 40)}")
        lines += textwrap.wrap(
            listed, 100, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
        )
    example = toml_list(parts[0].states[-1:])
    lines += [
        f"# states = {example}"
        if len(parts) == 1
        else f"# states = {{ {toml_string(parts[0].name)} = {example} }}",
        f"# strings = [{toml_list(sorted(events)[:2])}]",
        *["forbidden = true  # The plant's forbidden states."] * any(part.forbidden for part in parts),
        "# uncontrollable_reach = true  # Count a string whose damage no halt can stop any more.",
        "",
        "# [damage.requirement]  # Damage is leaving this automaton's language.",
        '# file = "specification.gen"',
    ]
    return "\n".join(lines) + "\n"


def _wrapped(events: Iterable[str]) -> str:
    ordered = sorted(events)
    if len(line := toml_list(ordered)) < 80:
        return line
    return "[\n" + "".join(f"  {toml_string(event)},\n" for event in ordered) + "]"
