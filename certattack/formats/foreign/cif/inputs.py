"""An input variable as a component: for each value, an uncontrollable event changes it to that value."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

from certattack.errors import warn
from certattack.formats.foreign.cif.initial import Options, clusters, conjuncts
from certattack.model.expressions import Expr, Value, apply, const, evaluate, var
from certattack.model.guarded import Edge
from certattack.model.names import show_list
from certattack.model.solutions import names_in

MOST_INPUT_VALUES = 1 << 17
"""Of all inputs together. Each value is an event."""
_MOST_TRIED = 4096


def input_name(variable: str) -> str:
    """The name of the component that holds an input variable."""
    return f"{variable}.input"


def input_edges(variable: str, values: Iterable[Value], location: str) -> list[Edge]:
    """Its edges, with events such as `level.to_3`, `level.to_minus_1` and `button.to_true`."""
    edges = []
    for value in values:
        word = value if isinstance(value, str) else str(value).lower().replace("-", "minus_")
        differs = apply("not", apply("=", var(variable), const(value)))
        edges.append(Edge(location, f"{variable}.to_{word}", location, differs, ((variable, const(value)),)))
    return edges


def warn_if_stuck(invariants: Iterable[Expr], inputs: Options) -> None:
    """Warn where invariants allow combinations of inputs that no changes of one at a time connect."""
    parts = (part for invariant in invariants for part in conjuncts(invariant))
    for names, condition in clusters(part for part in parts if set(names_in(part)) <= inputs.keys()):
        if len(names) < 2 or math.prod(len(inputs[name]) for name in names) > _MOST_TRIED:
            continue
        every = itertools.product(*(inputs[name] for name in names))
        left = {state for state in every if evaluate(condition, dict(zip(names, state, strict=True)))}
        reached = [left.pop()] if left else []
        for state in reached:
            near = {(*state[:i], v, *state[i + 1 :]) for i, name in enumerate(names) for v in inputs[name]}
            reached += near & left
            left -= near
        if left:
            warn(
                f"inputs change one at a time, as in ESCET, so the invariants keep {show_list(names, 8)} "
                "from some combinations unless they start there. To let them change together, "
                "make them one input of an enumeration."
            )
