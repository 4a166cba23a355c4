"""A commented problem file around a user's own models, ready to edit."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from certattack.errors import InputError, warn
from certattack.formats import models
from certattack.formats.contents import type_of
from certattack.formats.selection import is_cif, role_of
from certattack.formats.tables import toml_list, toml_string
from certattack.formats.text import StrPath, in_file
from certattack.model.automaton import Automaton, Kind
from certattack.model.names import matching, printable, show_list
from certattack.model.printing import show_name
from certattack.model.rewriting import Namer

Paths = StrPath | Sequence[StrPath]
_FLAGS = ("uncontrollable", "unobservable")
_MOST_LISTED = 8
_SENSORS = ("*.u_*", "u_*")
"""How uncontrollable events are often named."""

_STARTER = """\
# A small problem to edit into your own. It runs as it is: `certattack check` this file.
format = 1

[events]
# What is not listed is controllable and observable.
uncontrollable = ["filled", "emptied"]
unobservable = []

[attacker]
# The controllable events that the attacker can override.
attackable = ["pump"]
# The events that it sees. It also hears the supervisor's commands.
observes = ["pump"]

[plant]
# Or name a model: file = "plant.cif". Repeat [[plant]] for several components.
name = "tank"
initial = "empty"
transitions = [
  ["empty", "pump", "filling"],
  ["filling", "filled", "full"],
  ["full", "drain", "draining"],
  ["draining", "emptied", "empty"],
  ["full", "pump", "flooded"],
]

[supervisor]
# Or a file. With `synthesise = true`, this table is the specification.
initial = 0
transitions = [[0, "pump", 1], [1, "filled", 2], [2, "drain", 3], [3, "emptied", 0]]

[damage]
# Give at least one of these; damage is their union.
states = ["flooded"]
# when = "tank.flooded"
# strings = [["pump", "filled", "pump"]]
# uncontrollable_reach = true  # Count a string whose damage no halt can stop any more.
"""


@dataclass(frozen=True)
class _Entry:
    """A file in a table: what is taken from it, and whether that needs `select`."""

    path: StrPath
    parts: list[Automaton]
    selected: bool


def problem_template(
    plant: Paths = (), supervisor: Paths = (), *, folder: StrPath = ".", encoding: str | None = None
) -> str:
    """The text of a problem file, to be saved in `folder`, around the models in some files.

    It proposes an actuator and a sensor for each component as assets, and a first hazard to be replaced.

    Args:
        plant: One or more files. With none, the text is a small problem of its own.
        supervisor: One or more files; by default the supervisors or requirements in the plant's files.
            Where there is no supervisor, one is to be synthesised.
        folder: Where the paths in the text start.
        encoding: The code page of the files.
    """
    plants, supervisors = ([p] if isinstance(p, str | os.PathLike) else list(p) for p in (plant, supervisor))
    if not plants:
        if supervisors:
            raise InputError("there is a supervisor and no plant", "Name the plant's file too.")
        return _STARTER
    files = {
        path: models.read_automata(path, encoding=encoding) for path in dict.fromkeys(plants + supervisors)
    }

    def having(kind: Kind, paths: Iterable[StrPath]) -> list[StrPath]:
        return [path for path in paths if any(part.kind == kind for part in files[path])]

    # The kinds in a file count for more than its place, once there are more than a plant and a supervisor.
    if len(plants) != 1 or len(supervisors) != 1:
        controlling = {*having("supervisor", files), *having("requirement", files)}
        only_plant = [path for path in having("plant", supervisors) if path not in controlling]
        misplaced = [path for path in plants if path in controlling and not having("plant", [path])]
        kept = [path for path in plants if path not in misplaced] + only_plant
        given = [path for path in supervisors if path not in only_plant]
        shared = [path for path in plants if path in controlling and (path in misplaced or not given)]
        plants, supervisors = kept or plants, shared + given
    specifying = having("requirement", supervisors)
    synthesise = not having("supervisor", supervisors) and (bool(specifying) or not supervisors)
    if not synthesise:  # Requirements in a file of their own are then damage only, unless CIF runs them.
        apart = [p for p in specifying if not having("supervisor", [p]) and not is_cif(files[p])]
        supervisors = [path for path in supervisors if path not in apart]
    in_plant = _entries(plants, files, "plant", [])
    parts = [part for entry in in_plant for part in entry.parts]
    in_supervisor = _entries(supervisors, files, "supervisor", parts, synthesise=synthesise)
    in_damage = _entries(having("requirement", files), files, "requirement", parts)
    hazard = "requirements" if in_damage else "disobedience" if in_supervisor else "mine"
    in_damage = in_damage or [replace(entry, selected=True) for entry in in_supervisor]
    if _updates_plant([part for entry in in_damage for part in entry.parts]):
        hazard, in_damage = "mine", []
    events = {event for part in parts for event in part.events}
    if foreign := {e for entry in in_supervisor for part in entry.parts for e in part.events} - events:
        warn(f"the plant lacks these events of the supervisor: {show_list(foreign, 12)}")

    def tables(header: str, entries: list[_Entry], first: Sequence[str] = ()) -> list[str]:
        lines = [] if entries else ["", f"[{header}]", *first]
        for entry in entries:
            lines += ["", f"[{header}]" if len(entries) == 1 else f"[[{header}]]", *(() if lines else first)]
            lines += _source(entry, len(files[entry.path]) > 1, folder, encoding)
        return lines

    what = "meets the requirements named here" if in_supervisor else "prevents the damage"
    computed = [f"synthesise = true  # No supervisor was found: compute the one that {what}."]
    uncontrollable, unobservable = (_flagged(parts, flag) for flag in _FLAGS)
    actuators, sensors = events - uncontrollable, uncontrollable - unobservable
    lines = [
        "# `certattack audit` tells what to protect. Make the hazards, the assets and their costs your own.",
        "format = 1",
        *_events(parts),
        *tables("plant", in_plant),
        *tables("supervisor", in_supervisor, computed if synthesise else []),
        *_attacker(actuators, sensors, events - unobservable),
        *_hazard(hazard, parts, events),
    ]
    if in_damage:
        what = "breaks a requirement" if hazard == "requirements" else "does what the supervisor forbids"
        first = [f"# A first hazard: the plant {what}. Replace it by real ones."]
        lines += tables(f"hazards.{hazard}.requirement", in_damage, first)
    return "\n".join([*lines, *_assets(parts, actuators, sensors, events)]) + "\n"


def _entries(
    paths: Sequence[StrPath],
    files: dict[StrPath, tuple[Automaton, ...]],
    kind: Kind,
    plant: Sequence[Automaton],
    *,
    synthesise: bool = False,
) -> list[_Entry]:
    """What each file gives a table. CIF files may import the same part, which is taken once."""
    entries, taken = [], set[str]()
    for path in paths:
        with in_file(path):
            found = models.of_kind(files[path], kind, synthesise=synthesise, plant=plant)
        parts = [part for part in found if not is_cif(found) or part.name not in taken]
        taken.update(part.name for part in parts if is_cif(found))
        if parts:
            entries.append(_Entry(path, parts, len(parts) < len(found)))
    return entries


def _source(entry: _Entry, several: bool, folder: StrPath, encoding: str | None) -> list[str]:
    try:
        written = Path(os.path.relpath(entry.path, folder))
    except ValueError:  # Another drive.
        written = Path(entry.path).absolute()
    lines = [f"file = {toml_string(written.as_posix())}"]
    names = list(dict.fromkeys(part.name for part in entry.parts))
    if entry.selected:
        lines.append(f"select = {_wrapped(names)}")
    elif several:
        lines += _comment(f"This gives {show_list(names, 12)}. To take others, name them with `select`.")
    if encoding:
        lines.append(f"encoding = {toml_string(encoding)}")
    return lines


def _updates_plant(table: Sequence[Automaton]) -> bool:
    """Whether components update a variable that is not theirs, as a hazard may not."""
    own = Namer(table).taken
    return any(
        name not in own for part in table for edge in getattr(part, "edges", ()) for name, _ in edge.updates
    )


def _flagged(parts: Sequence[Automaton], flag: str) -> set[str]:
    return {event for part in parts for event in getattr(part, flag) or () if event in part.events}


def _events(parts: Sequence[Automaton]) -> list[str]:
    """The plant's own flags serve. Only those on which its components disagree are settled here."""
    lines = ["", "[events]", "# Without a list here, the flags are those in the plant's files."]
    for flag in _FLAGS:
        flagged, telling = _flagged(parts, flag), [part for part in parts if getattr(part, flag) is not None]
        agree = all(flagged.intersection(part.events) <= getattr(part, flag) for part in telling)
        lines.append(f"# {flag} = []" if agree else f"{flag} = {_wrapped(sorted(flagged))}")
    return lines


def _attacker(actuators: set[str], sensors: set[str], observable: set[str]) -> list[str]:
    exact = [[pattern] for pattern in _SENSORS if sensors and set(matching(pattern, observable)) == sensors]
    forged = _wrapped(exact[0] if exact else _patterns(sensors, observable))
    return [
        "",
        "[attacker]",
        "# What it could do with every asset: override each controllable event, and forge each sensor's.",
        f"attackable = {toml_list(['*'] if actuators else [])}",
        *([f"erases = {forged}", f"inserts = {forged}"] if sensors else []),
        'goal = "risky"  # Damage before the halt. Or "covert": never noticed; "persistent": after it too.',
    ]


def _assets(
    parts: Sequence[Automaton], actuators: set[str], sensors: set[str], events: set[str]
) -> list[str]:
    """An event belongs to the component that it is named after, or else to the first that has it."""
    automata = sorted(parts, key=lambda part: role_of(part) != "automaton")
    names, assets = {part.name for part in automata}, dict[str, set[str]]()
    left = actuators | sensors
    for part in automata:
        for event in filter(left.__contains__, part.events):
            left.remove(event)
            owner = named if (named := event.rpartition(".")[0]) and named in names else part.name or "plant"
            assets.setdefault(f"{owner} {'actuator' if event in actuators else 'sensor'}", set()).add(event)
    lines = [
        "",
        "[assets]  # Each is compromised, or protected, as a whole. Add `protected = true` once it is.",
    ]
    for name, some in assets.items():
        lines.append(f"{toml_string(name)} = {{ events = {toml_list(_patterns(some, events))}, cost = 1 }}")
    return [
        *lines,
        "# network = { commands = true, cost = 1 }  # Hearing commands then takes this asset.",
    ]


def _patterns(wanted: set[str], events: set[str]) -> list[str]:
    """Some of the events, with a pattern for those of one group where it matches no others."""
    found = []
    for _, group in groupby(sorted(wanted, key=lambda e: e.rpartition(".")), lambda e: e.rpartition(".")[0]):
        pattern = os.path.commonprefix(alike := list(group)) + "*"  # noqa: RUF071
        fits = len(alike) > 1 and pattern not in events and wanted.issuperset(matching(pattern, events))
        found += [pattern] if fits and pattern != "*" else alike
    return found


def _hazard(name: str, parts: Sequence[Automaton], events: set[str]) -> list[str]:
    automata = [part for part in parts if role_of(part) == "automaton" and part.states]
    variables = [variable for part in parts for variable in getattr(part, "variables", ())]
    lines = [
        "",
        f"[hazards.{name}]",
        "# There may be any number. Each is the union of what is given of these.",
    ]
    for part in automata[:_MOST_LISTED]:
        lines += _comment(f"States of {part.name}: {show_list(part.states, 40)}")
    for variable in variables[:_MOST_LISTED]:
        lines += _comment(f"Values of {variable.name}: {type_of(variable)}")
    if max(len(automata), len(variables)) > _MOST_LISTED:
        lines.append("# `certattack info` lists the others.")
    if shown := ([part for part in automata if len(part.states) > 1] or automata)[:2]:
        last = toml_list(shown[0].states[-1:])
        by_name = f"{{ {toml_string(shown[0].name)} = {last} }}"
        lines.append(f"# states = {last if len(parts) == 1 else by_name}")
        condition = " and ".join(
            f"{show_name(part.name)}.{show_name(part.states[-1], False)}" for part in shown
        )
        lines.append(f"# when = {toml_string(condition)}")
    for variable in [v for v in variables if isinstance(v.values, range)][:1]:
        condition = f"{show_name(variable.name)} >= {variable.values[-1]}"
        lines.append(f"# Or, on a variable: when = {toml_string(condition)}")
    lines.append(f"# strings = [{toml_list(sorted(events)[:2])}]")
    if any(part.forbidden for part in parts):
        lines.append("forbidden = true  # The plant's forbidden states.")
    return [*lines, "# uncontrollable_reach = true  # Count a string whose damage no halt can stop any more."]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(
        printable(text), 100, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )


def _wrapped(names: Sequence[str]) -> str:
    if len(line := toml_list(names)) < 80:
        return line
    return "[\n" + "".join(f"  {toml_string(name)},\n" for name in names) + "]"
