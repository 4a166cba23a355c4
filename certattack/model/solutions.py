"""The combinations of values that meet a condition, as a layered graph with shared parts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from certattack.model.expressions import FALSE, TRUE, Expr, Value, at, atoms, const, postorder, substitute

Options = Mapping[str, Sequence[Value]]
"""The values that each variable, and the locations that each automaton, may have."""
Layer = dict[Expr, dict[Value, Expr]]
"""For each thing that the earlier names can leave of a condition: what each value of this name leaves."""
_MOST_WORK = 1_000_000


def given(condition: Expr, values: Mapping[str, Value], memo: dict[Expr, Expr] | None = None) -> Expr:
    """What is left of a condition once some names have values."""

    def leaf(node: Expr) -> Expr:
        if node.op == "const" or (name := node.data[0]) not in values:
            return node
        return const(values[name] if node.op == "var" else node is at(name, str(values[name])))

    return substitute(condition, leaf, memo)


def names_in(condition: Expr) -> list[str]:
    """The variables and automata that a condition reads, from left to right."""
    return list(dict.fromkeys(leaf.data[0] for leaf in atoms([condition])))


def solutions(condition: Expr, options: Options) -> dict[str, Layer] | None:
    """A layer for each of the names, which are all that the condition reads; None if that is too much work.

    The solutions are the paths from the condition through all layers. No path ends before that.
    """
    layers: dict[str, Layer] = {}
    left, work = [condition], 0
    for name in dict.fromkeys([*names_in(condition), *options]):
        work += len(postorder(left)) * len(options[name])
        if work > _MOST_WORK:
            return None
        layer = layers[name] = Layer({rest: {} for rest in left})
        for value in options[name]:
            memo: dict[Expr, Expr] = {}
            for rest, choices in layer.items():
                if (after := given(rest, {name: value}, memo)) is not FALSE:
                    choices[value] = after
        left = list(dict.fromkeys(after for choices in layer.values() for after in choices.values()))
    alive = {TRUE}
    for name, layer in reversed(layers.items()):
        kept = {rest: {v: a for v, a in choices.items() if a in alive} for rest, choices in layer.items()}
        layers[name] = {rest: choices for rest, choices in kept.items() if choices}
        alive = set(layers[name])
    return layers
