"""Components as the XML of one module, with no layout."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from certattack.errors import warn
from certattack.formats.foreign.losses import respell
from certattack.formats.foreign.wmod.events import ACCEPTING, FORBIDDEN
from certattack.formats.foreign.wmod.fitting import Module, fit
from certattack.formats.foreign.wmod.formulas import Formulas, Xml, identifier, joined, wrapped
from certattack.formats.foreign.xmltree import ILLEGAL, tag
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, apply, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.model.names import show_list

_KINDS = {"plant": "PLANT", "supervisor": "SUPERVISOR", "requirement": "SPEC", None: "PLANT"}


def dump(automata: Sequence[Automaton]) -> str:
    """All the components as one module."""
    module = fit(automata)
    every = [name for a in module.automata for name in (a.name or "automaton", *a.states, *a.events)]
    every += (*module.variables, *module.literals)
    names = respell(every, f"{ILLEGAL}|^:(?=accepting$|forbidden$)", ".wmod")
    formulas = Formulas(names, _literals(module, names))
    uncontrollable = {event for a in automata for event in a.uncontrollable or ()}
    unobservable = {event for a in automata for event in a.unobservable or ()}
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<Module xmlns="http://waters.sourceforge.net/xsd/module" Name="certattack">',
        *_strays(module, formulas),
        "<EventDeclList>",
        *(tag("EventDecl", Kind="PROPOSITION", Name=name) for name in (ACCEPTING, FORBIDDEN)),
    ]
    for event in sorted({event for automaton in automata for event in automaton.events}):
        kind = "UNCONTROLLABLE" if event in uncontrollable else "CONTROLLABLE"
        observable = "false" if event in unobservable else None
        lines.append(tag("EventDecl", Kind=kind, Name=names[event], Observable=observable))
    lines += ["</EventDeclList>", "<ComponentList>"]
    lines += (_variable(v, names[v.name], module, formulas) for v in module.variables.values())
    for automaton in module.automata:
        lines += _component(automaton, names, formulas)
    return "\n".join([*lines, "</ComponentList>", "</Module>", ""])


def _literals(module: Module, names: Mapping[str, str]) -> dict[str, str]:
    """A spelling for each literal that is no component's name."""
    components = {
        names[name] for name in (*module.variables, *(a.name or "automaton" for a in module.automata))
    }
    spelling = {literal: names[literal] for literal in module.literals}
    taken = set(names.values())
    clashing = [literal for literal in spelling if spelling[literal] in components]
    for literal in clashing:
        while spelling[literal] in taken:
            spelling[literal] += "_"
        taken.add(spelling[literal])
    if clashing:
        warn(f"in .wmod no literal may have a component's name; written with _: {show_list(clashing, 8)}")
    return spelling


def _strays(module: Module, formulas: Formulas) -> list[str]:
    """A declaration of the literals that are in no variable's range."""
    declared = {v for x in module.variables.values() if isinstance(x.values, tuple) for v in x.values}
    if not (strays := [formulas.value(literal) for literal in module.literals if literal not in declared]):
        return []
    value = wrapped("ConstantAliasExpression", [wrapped("EnumSetExpression", strays)])
    return [wrapped("ConstantAliasList", [wrapped("ConstantAlias", [value], Name=":literals")]).text]


def _variable(variable: Variable, name: str, module: Module, formulas: Formulas) -> str:
    values = variable.values
    if isinstance(values[0], str):
        domain = wrapped("EnumSetExpression", [formulas.value(value) for value in values])
    else:
        domain = joined("..", [formulas.value(values[0]), formulas.value(values[-1])])
    initial = apply("or", *(apply("=", var(variable.name), const(value)) for value in variable.initial))
    parts = [wrapped("VariableRange", [domain]), wrapped("VariableInitial", [formulas.of(initial)])]
    for proposition, holds in ((ACCEPTING, module.accepting), (FORBIDDEN, module.forbidden)):
        if variable.name in holds:
            parts.append(
                wrapped("VariableMarking", [identifier(proposition), formulas.of(holds[variable.name])])
            )
    return wrapped("VariableComponent", parts, Name=name).text


def _labels(wrapper: str, labels: Iterable[str]) -> str:
    inner = "".join(tag("SimpleIdentifier", Name=label) for label in labels)
    return f"<{wrapper}>{inner}</{wrapper}>" if inner else ""


def _guard_and_actions(edge: Edge, formulas: Formulas) -> str:
    parts: list[Xml] = [] if edge.guard is TRUE else [wrapped("Guards", [formulas.of(edge.guard)])]
    if actions := [joined("=", [formulas.of(var(name)), formulas.of(value)]) for name, value in edge.updates]:
        parts.append(wrapped("Actions", actions))
    return wrapped("GuardActionBlock", parts).text if parts else ""


def _component(automaton: Automaton, names: Mapping[str, str], formulas: Formulas) -> list[str]:
    blocked = [names[event] for event in automaton.events if event not in automaton.used]
    title, initial = names[automaton.name or "automaton"], set(automaton.initial)
    if isinstance(automaton, GuardedAutomaton):
        edges = [(e.source, e.event, e.target, _guard_and_actions(e, formulas)) for e in automaton.edges]
    else:
        edges = [(*transition, "") for transition in automaton.transitions]
    branching = len(initial) != 1 or len({edge[:2] for edge in edges}) < len(edges)
    lines = [
        tag("SimpleComponent", close=False, Kind=_KINDS[automaton.kind], Name=title),
        tag("Graph", close=False, Deterministic="false" if branching else None),
        _labels("LabelBlock", blocked if automaton.marked else [*blocked, ACCEPTING]) + "<NodeList>",
    ]
    for state in automaton.states:
        node = tag("SimpleNode", close=False, Initial="true" if state in initial else None, Name=names[state])
        propositions = [ACCEPTING] if state in automaton.marked else []
        if state in automaton.forbidden:
            propositions.append(FORBIDDEN)
        lines.append(f"{node}{_labels('EventList', propositions)}</SimpleNode>")
    lines += ["</NodeList>", "<EdgeList>"]  # UltraDES needs the list even if it is empty.
    lines += (
        f"{tag('Edge', close=False, Source=names[a], Target=names[b])}"
        f"{_labels('LabelBlock', [names[event]])}{block}</Edge>"
        for a, event, b, block in edges
    )
    return [*lines, "</EdgeList>", "</Graph>", "</SimpleComponent>"]
