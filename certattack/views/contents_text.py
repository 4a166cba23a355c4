"""What `info` prints."""

from __future__ import annotations

from certattack.formats.contents import Contents
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE
from certattack.model.guarded import GuardedAutomaton, Variable, as_guarded
from certattack.model.names import counted, printable, show, show_list
from certattack.model.problem import Problem
from certattack.views import wording
from certattack.views.layout import Room, table

_MOST_DETAILED = 10


def lines(result: Contents, room: Room) -> list[str]:
    """The problem if there is one, then the automata, variables and invariants."""
    components = list(map(as_guarded, result.components or result.automata))
    automata = [part for part in components if part.role == "automaton"]
    invariants = [part for part in components if part.role == "invariant"]
    variables = [variable for part in components for variable in part.variables]
    sections = [_problem(result.problem, room)] if result.problem else []
    if room.items is None or (room.items > 2 and len(automata) <= _MOST_DETAILED):
        sections.append([line for automaton in automata for line in _detailed(automaton, room)])
    else:
        rows = [(show(a.name), a.kind or "", *(f"{n:,}" for n in _counts(a).values())) for a in automata]
        heads = ("name", "kind", "states", "transitions", "events")
        most = room.rows and room.rows * (1 if variables or invariants else 2)
        sections.append([f"{len(automata):,} automata:", *table([heads, *rows], most)])
    most = room.rows and room.rows // 2
    if variables:
        rows = [("name", "values", "initial"), *map(_variable, variables)]
        sections.append([f"{counted(len(variables), 'variable')}:", *table(rows, most)])
    if invariants:
        rows = [("name", "kind", "says"), *(_invariant(part, room) for part in invariants)]
        sections.append([f"{counted(len(invariants), 'invariant')}:", *table(rows, most)])
    return [line for section in sections if section for line in ("", *section)][1:]


def _problem(problem: Problem, room: Room) -> list[str]:
    damage = problem.damage
    keys = ("states", "when", "strings", "automaton", "requirements", "forbidden", "uncontrollable_reach")
    rows = [("attacker", phrase) for phrase in wording.powers(problem, room.rows).values()]
    rows[1:] = [("", phrase) for _, phrase in rows[1:]]
    rows.append(("damage", ", ".join(key.replace("_", " ") for key in keys if getattr(damage, key))))
    sort = "normal problem" if problem.normal else "problem that is not normal"
    return [f"{printable(problem.name)}: a {sort}", *table(rows)]


def _counts(automaton: Automaton) -> dict[str, int]:
    edges = automaton.edges if isinstance(automaton, GuardedAutomaton) else automaton.transitions
    return {"state": len(automaton.states), "transition": len(edges), "event": len(automaton.events)}


def _detailed(automaton: Automaton, room: Room) -> list[str]:
    states, events = (None, None) if room.items is None else (8, 30)
    facts = {
        "initial": show_list(automaton.initial, states),
        "events": show_list(automaton.events, events),
        "uncontrollable": show_list(automaton.uncontrollable or (), events),
        "unobservable": show_list(automaton.unobservable or (), events),
        "marked": show_list(automaton.marked, states),
        "forbidden": show_list(automaton.forbidden, states),
        "not deterministic": automaton.nondeterminism[0] if automaton.nondeterminism else "",
    }
    kind = f" ({automaton.kind})" if automaton.kind else ""
    counts = ", ".join(counted(count, noun) for noun, count in _counts(automaton).items())
    return [f"{printable(automaton.name)}{kind}: {counts}", *table([f for f in facts.items() if f[1]])]


def _variable(variable: Variable) -> tuple[str, ...]:
    values = variable.values
    held = (
        f"{values[0]}..{values[-1]}" if isinstance(values, range) else ", ".join(map(wording.value, values))
    )
    initial = wording.few([wording.value(value) for value in variable.initial], 4)
    return show(variable.name), held, ", ".join(initial)


def _invariant(component: Automaton, room: Room) -> tuple[str, ...]:
    part, longest = as_guarded(component), 2000 if room.items is None else 30 * room.items
    says = [] if part.invariant is TRUE else [wording.any_of([part.invariant], longest)]
    for event in part.events:
        guards = [edge.guard for edge in part.edges if edge.event == event]
        says.append(f"{show(event)} needs {wording.any_of(guards, longest)}")
    return part.name, part.kind or "", "; ".join(wording.few(says, room.items)) or "true"
