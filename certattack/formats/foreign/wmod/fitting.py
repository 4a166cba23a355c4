"""Guarded components recast in what a module can hold, with a warning or a refusal for the rest."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from certattack.errors import FormatError, warn
from certattack.formats.foreign.wmod.domains import MOST_TRIALS, Domains, conjuncts, names_in
from certattack.model.automaton import Automaton
from certattack.model.expressions import FALSE, TRUE, Expr, apply, atoms, evaluate, postorder
from certattack.model.guarded import Edge, GuardedAutomaton, Variable, as_guarded, expressions_of
from certattack.model.names import show_list

_IDENTIFIER = re.compile(r"(?:[^\W\d]|:)[\w:]*")


@dataclass
class Module:
    """What is to be written.

    Attributes:
        automata: Those that need a graph.
        variables: By name.
        accepting: The marked values of the variables that have a marking.
        forbidden: Likewise the forbidden ones.
        literals: Those of enumerations, and any other that an expression holds.
    """

    automata: list[Automaton] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)
    accepting: dict[str, Expr] = field(default_factory=dict)
    forbidden: dict[str, Expr] = field(default_factory=dict)
    literals: list[str] = field(default_factory=list)


def fit(automata: Sequence[Automaton]) -> Module:
    """The components as a module."""
    if not any(isinstance(automaton, GuardedAutomaton) for automaton in automata):
        return Module(list(automata))
    parts = [as_guarded(automaton) for automaton in automata]
    module = Module(variables={variable.name: variable for part in parts for variable in part.variables})
    domains = Domains(parts)
    expressions = [e for part in parts for e in expressions_of(part)]
    updated = (name for part in parts for edge in part.edges for name, _ in edge.updates)
    if missing := {*names_in(*expressions), *updated}.difference(domains.named):
        raise FormatError(
            f"the guards and actions use what would not be in the module: {show_list(missing, 8)}",
            "Select those components too.",
        )
    if starting := [part.name for part in parts if part.initially is not TRUE]:
        raise FormatError(
            f".wmod has no place for the initialisation predicates of {show_list(starting, 8)}",
            "Write .cif instead.",
        )
    _fit_invariants(parts, module)
    watched = {atom.data[0] for atom in atoms(expressions) if atom.op == "at"}
    taken = set(module.variables)
    for part in parts:
        part = _fit_marking(part, module)
        if part.role == "automaton" or part.events or not part.marked or part.name in watched:
            name = part.name or "automaton"
            while name in taken:
                name += "_"
            taken.add(name)
            module.automata.append(part.replace(name=name))
    values = [v for x in module.variables.values() if isinstance(x.values, tuple) for v in x.values]
    everywhere = postorder([*expressions, *module.accepting.values()])
    values += (node.data[0] for node in everywhere if node.op == "const")
    module.literals = [value for value in dict.fromkeys(values) if isinstance(value, str)]
    _warn_of_differences(parts, module, domains)
    return module


def _sole_variable(condition: Expr, module: Module) -> str | None:
    read = atoms([condition])
    return read[0].data[0] if len(read) == 1 and read[0].data[0] in module.variables else None


def _fit_invariants(parts: Sequence[GuardedAutomaton], module: Module) -> None:
    """A requirement on one variable is that variable's forbidden values. No other invariant fits."""
    unfit = set()
    for part in parts:
        for condition in conjuncts(part.invariant) if part.invariant is not TRUE else ():
            if part.kind == "requirement" and (name := _sole_variable(condition, module)):
                module.forbidden[name] = apply(
                    "or", module.forbidden.get(name, FALSE), apply("not", condition)
                )
            else:
                unfit.add(part.name)
    if unfit:
        raise FormatError(
            f".wmod has no place for the state invariants of {show_list(unfit, 8)}",
            "Write .cif instead, or leave them out with --select.",
        )


def _fit_marking(part: GuardedAutomaton, module: Module) -> GuardedAutomaton:
    """A module marks each automaton and each variable by itself."""
    marked, lost = part.marked, False
    for condition in conjuncts(part.marking):
        if name := _sole_variable(condition, module):
            module.accepting[name] = apply("and", module.accepting.get(name, TRUE), condition)
        elif set(names_in(condition)) <= {part.name}:
            marked = frozenset(state for state in marked if evaluate(condition, {part.name: state}))
        else:
            lost = True
    if lost:
        warn(f".wmod has no place for a marking over several variables or automata; left out in {part.title}")
    return part if marked == part.marked else part.replace(marked=marked)


def _warn_of_differences(parts: Sequence[GuardedAutomaton], module: Module, domains: Domains) -> None:
    edges = [edge for part in parts for edge in part.edges]
    if loose := {
        name for edge in edges for name, value in edge.updates if _may_leave(edge, name, value, domains)
    }:
        warn(
            "in .wmod an update that leaves a variable's range is no error, but a transition that does "
            f"not exist. That may concern: {show_list(loose, 8)}"
        )
    if flags := [v.name for v in module.variables.values() if isinstance(v.values[0], bool)]:
        warn(f".wmod has no Booleans, so a condition must compare these with 0 or 1: {show_list(flags, 8)}")
    names = {name for part in module.automata for name in (part.name, *part.events)} | set(module.variables)
    if odd := [name for name in names if not _IDENTIFIER.fullmatch(name)]:
        warn(f"these names are kept as they are, though Supremica may not take them: {show_list(odd, 4)}")


def _may_leave(edge: Edge, name: str, value: Expr, domains: Domains) -> bool:
    guards = conjuncts(edge.guard)
    needed = apply("and", *(c for c in domains.within(value, domains.named[name]) if c not in guards))
    if needed is TRUE:
        return False
    read = names_in(needed)
    if domains.count(read) > MOST_TRIALS:
        return True
    leaving = apply("and", apply("not", needed), *(g for g in guards if set(names_in(g)) <= set(read)))
    return any(evaluate(leaving, values) for values in domains.valuations(read))
