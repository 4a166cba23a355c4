"""Which components of a model file are meant: by name, by group or by kind."""

from __future__ import annotations

from collections.abc import Sequence

from certattack.errors import InputError, warn
from certattack.model.automaton import Automaton, Kind
from certattack.model.expressions import TRUE, atoms
from certattack.model.guarded import GuardedAutomaton, Role, as_guarded, expressions_of
from certattack.model.names import as_name, quote, show_list, suggest
from certattack.model.rewriting import Namer, needing


def role_of(component: Automaton) -> Role:
    """Whether a component is an automaton, an invariant or a free variable."""
    return component.role if isinstance(component, GuardedAutomaton) else "automaton"


def _is_from(components: Sequence[Automaton], *suffixes: str) -> bool:
    return any((part.source or "").lower().endswith(suffixes) for part in components)


def is_cif(components: Sequence[Automaton]) -> bool:
    """Whether the components were read from a CIF file."""
    return _is_from(components, ".cif")


def select(
    automata: Sequence[Automaton],
    names: Sequence[str],
    kind: Kind | None = None,
    *,
    synthesise: bool = False,
    plant: Sequence[Automaton] = (),
) -> list[Automaton]:
    """The named automata, invariants and groups, in that order, and the free variables that they need.

    Args:
        automata: The components of one file.
        names: An automaton comes with the invariants declared in it.
        kind: What the components are wanted as. A group gives its members of that kind, if it has any.
        synthesise: They are wanted as the specification.
        plant: The components already chosen as the plant; its variables are not brought again.
    """
    kinds = _kinds(automata, kind, synthesise) if kind else None
    chosen: list[Automaton] = []
    for name in map(as_name, names):
        named = [part for part in automata if part.name == name]
        within = [part for part in automata if part.name.startswith(f"{name}.")]
        if named:
            within = [part for part in within if role_of(part) != "automaton"]
        elif not within:
            known = {part.name for part in automata}
            known |= {full.rpartition(".")[0] for full in known if "." in full}
            raise InputError(f"there is no automaton named {quote(name)}", suggest(name, known, "automata"))
        fitting = [part for part in within if kinds is None or part.kind in kinds]
        chosen += named + fitting or within
    chosen = _with_variables(list({id(part): part for part in chosen}.values()), automata, plant)
    if kind == "supervisor":
        _warn_of_other_starts(automata, plant)
    return chosen + _initial_predicates(automata, chosen, plant, kinds) + _environment(automata, kind)


def of_kind(
    automata: Sequence[Automaton],
    kind: Kind | None,
    *,
    synthesise: bool = False,
    plant: Sequence[Automaton] = (),
) -> list[Automaton]:
    """The components whose kind fits, or all of a vector that has no kinds. The arguments are `select`'s."""
    if len(automata) == 1 and not is_cif(automata):
        return list(automata)
    proper = [part for part in automata if role_of(part) != "variable"]
    whole = len(proper) == 1 or (kind is not None and _is_from(automata, ".gen", ".fsm"))
    if whole and all(part.kind is None for part in proper):
        return list(automata)
    kinds = _kinds(automata, kind, synthesise) if kind else ()
    chosen = [part for part in automata if part.kind in kinds]
    if kind is None and len(proper) == 1:
        chosen = proper
    if not chosen and not synthesise:
        listed = ", ".join(f"{quote(a.name)} ({a.kind or 'no kind'})" for a in automata[:12])
        remedy = 'Name those that are meant: `select = ["name", ...]` beside `file`.'
        if kind == "supervisor" and any(part.kind == "requirement" for part in automata):
            remedy += " To compute a supervisor from the requirements, set `synthesise = true` there."
        holds = "several automata, and none is a" if len(automata) > 1 else "no"
        raise InputError(f"the file holds {holds} {kind or 'damage automaton'}: {listed}", remedy)
    if kind == "supervisor":
        _warn_of_other_starts(automata, plant)
    return _with_variables(chosen, automata, plant) + _environment(automata, kind)


def _initial_predicates(
    automata: Sequence[Automaton],
    chosen: Sequence[Automaton],
    plant: Sequence[Automaton],
    kinds: Sequence[Kind] | None,
) -> list[Automaton]:
    """The `initial` predicates of groups that are about just what is chosen. They have no name to select."""
    present = Namer([*chosen, *plant]).taken
    return [
        part
        for part in automata
        if isinstance(part, GuardedAutomaton) and part.role == "invariant" and part.initially is not TRUE
        if part.kind in (kinds or ()) and part.name not in present and names_used([part]) <= present
    ]


def _warn_of_other_starts(automata: Sequence[Automaton], plant: Sequence[Automaton]) -> None:
    """A supervisor's CIF file may hold the plant too, and start it in other states than its own file does."""
    if not is_cif(automata) or not is_cif(plant):
        return

    def start(part: GuardedAutomaton) -> object:
        return set(part.initial), [set(variable.initial) for variable in part.variables], part.initially

    given = {part.name: start(part) for part in plant if isinstance(part, GuardedAutomaton)}
    copies = [part for part in map(as_guarded, automata) if part.kind == "plant"]
    differing = [part.name for part in copies if part.name in given and given[part.name] != start(part)]
    differing += [part.name for part in _initial_predicates(copies, (), plant, ["plant"])]
    if differing:
        warn(
            f"{automata[0].source} gives the plant other initial states, which do not count: see "
            f"{show_list(differing, 8)}. If they should, name this file under [plant] too."
        )


def _environment(automata: Sequence[Automaton], kind: Kind | None) -> list[Automaton]:
    """For the plant of a CIF file: what lets the events occur that only its other automata have."""
    if kind != "plant" or not is_cif(automata):
        return []
    others = [part for part in automata if part.kind != "plant" and role_of(part) == "automaton"]
    free = {event for part in others for event in part.events}
    free -= {event for part in automata if part.kind == "plant" for event in part.events}
    if not free:
        return []
    loops = needing(Namer(automata)("environment"), dict.fromkeys(sorted(free), TRUE))
    uncontrollable = {event for part in others for event in part.uncontrollable or ()} & free
    return [
        loops.replace(kind="plant", role="invariant", uncontrollable=uncontrollable, source=others[0].source)
    ]


def _kinds(automata: Sequence[Automaton], kind: Kind, synthesise: bool) -> tuple[Kind, ...]:
    """The kinds that a table takes. CIF runs its requirements as part of the supervisor."""
    if kind == "supervisor" and (synthesise or is_cif(automata)):
        return ("supervisor", "requirement")
    return (kind,)


def _with_variables(
    chosen: list[Automaton], automata: Sequence[Automaton], plant: Sequence[Automaton]
) -> list[Automaton]:
    """`chosen`, then the free variables that they read or update and that are not there yet."""
    present = {v.name for part in (*chosen, *plant) for v in getattr(part, "variables", ())}
    free = [
        part
        for part in automata
        if isinstance(part, GuardedAutomaton)
        and part.role == "variable"
        and present.isdisjoint(variable.name for variable in part.variables)
    ]
    fresh: Sequence[Automaton] = chosen
    while free and fresh:
        used = names_used(fresh)
        fresh = [part for part in free if any(variable.name in used for variable in part.variables)]
        free = [part for part in free if all(part is not other for other in fresh)]
        chosen = [*chosen, *fresh]
    return chosen


def names_used(parts: Sequence[Automaton]) -> set[str]:
    """The automata and variables that the components read or update."""
    guarded = [part for part in parts if isinstance(part, GuardedAutomaton)]
    read = atoms(root for part in guarded for root in (*expressions_of(part), part.marking, part.initially))
    updated = {name for part in guarded for edge in part.edges for name, _ in edge.updates}
    return updated | {leaf.data[0] for leaf in read}
