"""A problem as the lines of a problem file that reads back with the same meaning."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from certattack.formats import inline, inline_guarded
from certattack.formats.references import References
from certattack.formats.tables import toml_list, toml_string
from certattack.formats.text import StrPath
from certattack.model.automaton import Automaton, Kind
from certattack.model.expressions import FALSE, Expr
from certattack.model.guarded import GuardedAutomaton, as_guarded
from certattack.model.hazards import DAMAGE
from certattack.model.problem import FORGERIES, Asset, Problem
from certattack.model.threat import Threat


def lines_of(problem: Problem, version: int, path: StrPath | None = None) -> list[str]:
    """Every table. With the `path` of the file they refer to model files; without, all is inline."""
    plant = _named_apart(problem)
    files = None if path is None or problem.synthesise else References(path, plant, problem.events)
    lines = [f"format = {version}", f"name = {toml_string(problem.name)}", ""]
    lines += inline.dump_flags(problem.uncontrollable, problem.unobservable)
    lines += ["", "[attacker]", *_attacker(problem.powers), *_tables(problem, plant, "plant", files, "plant")]
    supervisor = _tables(problem, problem.supervisor, "supervisor", files, "supervisor") or [
        "",
        "[supervisor]",
    ]
    if problem.synthesise:
        supervisor.insert(2, "synthesise = true")
        if not problem.nonblocking:
            supervisor.insert(3, "nonblocking = false")
    lines += supervisor
    for name, damage in problem.hazards.items():
        header = DAMAGE if name == DAMAGE else f"hazards.{toml_string(name)}"
        lines += ["", f"[{header}]", *_damage(problem.facing(name), plant)]
        lines += _tables(
            problem, [damage.automaton] if damage.automaton else [], f"{header}.automaton", files, None
        )
        lines += _tables(problem, damage.requirements, f"{header}.requirement", files, "requirement")
    if problem.assets:
        lines += ["", "[assets]", *(_asset(name, asset) for name, asset in problem.assets.items())]
    return lines


def _asset(name: str, asset: Asset) -> str:
    keys = [f"events = {toml_list(sorted(asset.events))}", f"cost = {asset.cost}"]
    keys += [f"{key} = true" for key in ("protected", "commands") if getattr(asset, key)]
    return f"{toml_string(name)} = {{ {', '.join(keys)} }}"


def _named_apart(problem: Problem) -> list[Automaton]:
    """The plant with a name for each component. No guard reads a name that two have, so those may change."""
    count = Counter(part.name for part in problem.plant)
    taken = {*count, *(v.name for p in problem.plant if isinstance(p, GuardedAutomaton) for v in p.variables)}
    plant = list(problem.plant)
    for i, part in enumerate(plant):
        if count[part.name] > 1 or not (part.name or problem.guarded):
            name = f"{part.name or 'plant'} {i + 1}"
            while name in taken:
                name += "'"
            taken.add(name)
            plant[i] = part.replace(name=name)
    return plant


def _attacker(powers: Threat) -> list[str]:
    keys = ["attackable", "observes", *(key for key in FORGERIES if getattr(powers, key))]
    lines = [f"{key} = {toml_list(sorted(getattr(powers, key)))}" for key in keys]
    if not powers.hears_commands:
        lines.append("hears_commands = false")
    if powers.goal != "covert":
        lines.append(f"goal = {toml_string(powers.goal)}")
    return lines


def _damage(problem: Problem, plant: Sequence[Automaton]) -> list[str]:
    damage = problem.damage
    lines = [] if damage else ["states = []"]
    if damage.states:
        listed = [
            (part.name, toml_list(sorted(states)))
            for part, states in zip(plant, problem.damage_states, strict=True)
            if states
        ]
        by_name = ", ".join(f"{toml_string(name)} = {states}" for name, states in listed)
        lines.append(f"states = {listed[0][1]}" if len(plant) == 1 else f"states = {{ {by_name} }}")
    if isinstance(damage.when, Expr):
        lines += inline_guarded.dump_condition("when", damage.when)
    elif damage.when is not None:
        lines.append(f"when = {toml_string(damage.when)}")
    if damage.strings:
        lines.append(f"strings = [{', '.join(map(toml_list, damage.strings))}]")
    return lines + [f"{key} = true" for key in ("forbidden", "uncontrollable_reach") if getattr(damage, key)]


def _tables(
    problem: Problem, automata: Sequence[Automaton], header: str, files: References | None, kind: Kind | None
) -> list[str]:
    brackets, lines = f"[{header}]" if len(automata) == 1 else f"[[{header}]]", []
    for parts in (list(run) for _, run in groupby(automata, key=lambda part: part.source)):
        keys = files.keys(parts, kind) if files else None
        lines += ["", brackets, *keys] if keys else _inline(problem, parts, brackets)
    return lines


def _inline(problem: Problem, automata: Sequence[Automaton], brackets: str) -> list[str]:
    guarded, lines = problem.guarded, []
    for part in _defining_once(automata):
        if problem.synthesise and not part.accepting:  # Inline, marking no state would mean marking all.
            table = inline_guarded.dump_table(as_guarded(part).replace(marking=FALSE), brackets)
        elif isinstance(part, GuardedAutomaton):
            table = inline_guarded.dump_table(part, brackets)
        else:
            table = inline.dump_table(part, brackets)
        if guarded and not part.name:  # A name by default could hide one that a guard reads.
            table.insert(2, 'name = ""')
        lines += table
    return lines


def _defining_once(automata: Sequence[Automaton]) -> Iterator[Automaton]:
    """Each component of a model carries all its definitions. Conditions find them in any one."""
    last = None
    for part in automata:
        if isinstance(part, GuardedAutomaton) and part.definitions:
            repeated, last = part.definitions == last, part.definitions
            yield part.replace(definitions={}) if repeated else part
        else:
            yield part
