"""Initialisation predicates, solved as far as each variable and automaton has initial values of its own."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import compress

from certattack.formats.foreign.cif.scopes import Symbol
from certattack.model.expressions import FALSE, OPERATORS, TRUE, Expr, Value, apply, postorder
from certattack.model.solutions import given, names_in, solutions

Options = dict[str, Sequence[Value]]
"""The values that each variable, and the locations that each automaton, may start with."""
_AT_ONCE = 1024


def solve(
    options: Options,
    said: Mapping[Symbol, Expr],
    others: Collection[Symbol],
    invariants: Sequence[Expr],
    in_plant: set[str],
    inputs: Collection[str],
) -> tuple[Options, dict[Symbol, Expr]]:
    """Each name's initial values, and what each scope's predicate says beyond those.

    Args:
        options: The values before any predicate.
        said: Each scope's predicate.
        others: The requirements and supervisors among the scopes. They may run with another file's
            plant, so they keep what they say of the plant, and do not narrow its values.
        invariants: The plant's.
        in_plant: The plant's automata and variables.
        inputs: One that nothing ties to another name keeps its first value: one event gives it any other.
    """
    if not options:
        return {}, {}
    starts = _allowed(options, [holds for scope, holds in said.items() if scope not in others], invariants)
    remains = _Remains(starts)
    theirs = (part for scope, holds in said.items() if scope in others for part in remains.of(holds))
    own = [part for part in theirs if part is not FALSE and in_plant.isdisjoint(names_in(part))]
    starts = _narrowed(starts, own)
    remains = _Remains(starts)
    left = {scope: apply("and", *parts) for scope, holds in said.items() if (parts := remains.of(holds))}
    ties = apply("and", *left.values(), *(part for holds in invariants for part in remains.of(holds)))
    free = set(inputs).difference(names_in(ties))
    return {name: values[:1] if name in free else values for name, values in starts.items()}, left


def _allowed(options: Options, predicates: Sequence[Expr], invariants: Sequence[Expr]) -> Options:
    """The options that the predicates leave.

    The plant's invariants choose among several initial states. If they leave none they choose nothing,
    and whoever runs the model finds which of them fails.
    """
    allowed = _narrowed(options, predicates)
    if invariants and all(allowed.values()) and any(len(values) > 1 for values in allowed.values()):
        narrower = _narrowed(allowed, [*predicates, *invariants])
        return narrower if all(narrower.values()) else allowed
    return allowed


class _Remains:
    """What predicates still say, once each name is among its options."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._settled = {name: values[0] for name, values in options.items() if len(values) == 1}
        self._memo: dict[Expr, Expr] = {}

    def of(self, predicate: Expr) -> list[Expr]:
        """Its conjuncts that some combination of the options fails."""
        return [part for part in conjuncts(given(predicate, self._settled, self._memo)) if self._fails(part)]

    def _fails(self, part: Expr) -> bool:
        options = {name: self.options[name] for name in names_in(part)}
        if len(options) == 1:
            return bool(_satisfying(apply("not", part), *options.values()))
        layers = solutions(apply("not", part), options)
        return part is not TRUE and (layers is None or all(layers.values()))


def conjuncts(condition: Expr) -> list[Expr]:
    """The parts that must all hold."""
    found: dict[Expr, None] = {}
    stack = [condition]
    while stack:
        if (part := stack.pop()) not in found:
            found[part] = None
            stack += reversed(part.args) if part.op == "and" else ()
    return [part for part in found if part.op != "and"]


def clusters(predicates: Iterable[Expr]) -> list[tuple[Collection[str], Expr]]:
    """The predicates, joined where they share a name; each with the names that it reads."""
    read = {predicate: names_in(predicate) for predicate in predicates}
    reading: dict[str, list[Expr]] = {}
    for predicate, names in read.items():
        for name in names:
            reading.setdefault(name, []).append(predicate)
    found: list[tuple[Collection[str], Expr]] = []
    while reading:
        stack, names, joined = [next(iter(reading))], [], dict[Expr, None]()
        while stack:
            if (name := stack.pop()) in reading:
                names.append(name)
                fresh = [predicate for predicate in reading.pop(name) if predicate not in joined]
                joined.update(dict.fromkeys(fresh))
                stack += [other for predicate in fresh for other in read[predicate]]
        found.append((names, apply("and", *joined)))
    return found


def _narrowed(options: Options, predicates: Sequence[Expr]) -> Options:
    """The values that are part of a solution. Where those are too much work to find, more stay."""
    options = dict(options)
    for names, condition in clusters(_propagate(options, predicates)):
        layers = solutions(condition, {name: options[name] for name in names})
        for name, layer in (layers or {}).items():
            used = {value for choices in layer.values() for value in choices}
            options[name] = [value for value in options[name] if value in used]
    return options


def _satisfying(condition: Expr, values: Sequence[Value]) -> list[Value]:
    """The values of a condition's only name for which it holds. Each part is evaluated for many at once."""
    parts, found = postorder([condition]), list[Value]()
    for start in range(0, len(values), _AT_ONCE):
        some, columns = values[start : start + _AT_ONCE], dict[Expr, Sequence[Value]]()
        for part in parts:
            if part.op == "const":
                columns[part] = part.data * len(some)
            elif part.op in ("var", "at"):
                columns[part] = some if part.op == "var" else [value == part.data[1] for value in some]
            else:
                columns[part] = list(map(OPERATORS[part.op], *(columns[arg] for arg in part.args)))
        found += compress(some, columns[condition])
    return found


def _propagate(options: Options, predicates: Sequence[Expr]) -> list[Expr]:
    """Apply each predicate that has one open name. Return the others."""
    settled = {name: values[0] for name, values in options.items() if len(values) == 1}
    tied: dict[Expr, bool] = {}
    watching: dict[str, list[Expr]] = {}
    memo: dict[Expr, Expr] = {}
    stack = list(predicates)[::-1]
    while stack:
        written = stack.pop()
        if (rest := given(written, settled, memo)).op == "and":
            stack += rest.args
        elif rest is FALSE:
            options[next(iter(names_in(written) or options))] = ()
        elif len(names := names_in(rest)) == 1:
            [name] = names
            options[name] = _satisfying(rest, options[name])
            if len(options[name]) == 1:
                settled[name] = options[name][0]
                memo.clear()
                stack += [waiting for waiting in watching.pop(name, ()) if tied.pop(waiting, False)]
        elif rest is not TRUE:
            tied[rest] = True
            for name in names:
                watching.setdefault(name, []).append(rest)
    return list(tied)
