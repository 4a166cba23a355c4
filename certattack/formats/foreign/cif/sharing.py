"""What CIF must have declared: the shared parts of expressions, and enumerations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from certattack.model.expressions import Expr, postorder, var
from certattack.model.guarded import Variable

_LARGEST_REPEATED = 12
_DEEPEST = 20


def worth_a_name(roots: Sequence[Expr]) -> list[Expr]:
    """The parts to write once, so that the text is linear in the graph and nests little; operands first."""
    nodes = postorder(roots)
    uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
    size: dict[Expr, int] = {}
    depth: dict[Expr, int] = {}
    named = []
    for node in nodes:
        size[node] = 1 + sum(size[arg] for arg in node.args)
        depth[node] = 1 + max((depth[arg] for arg in node.args), default=0)
        if depth[node] > _DEEPEST or (uses[node] > 1 and size[node] > _LARGEST_REPEATED):
            named.append(node)
            size[node] = depth[node] = 1
    return named


class Sorts:
    """The sort of each part. Literals that meet in one comparison, choice or variable are one enumeration."""

    def __init__(self, variables: Iterable[Variable], roots: Iterable[Expr]) -> None:
        self._enumerations: dict[str, list[str]] = {}
        self._sample: dict[Expr, object] = {}
        for variable in variables:
            self._sample[var(variable.name)] = variable.values[0]
            if isinstance(variable.values[0], str):
                self._join(variable.values)
        for node in postorder(roots):
            samples = [self._sample[arg] for arg in node.args[-2:]]
            if node.op == "const":
                self._sample[node] = node.data[0]
                samples = [node.data[0]]
            elif node.op == "if":
                self._sample[node] = samples[0]
            elif node.op != "var":
                self._sample[node] = 0 if node.op in ("+", "-", "*", "div", "mod") else False
            self._join(samples)

    def _join(self, values: Iterable[object]) -> None:
        whole: list[str] = []
        for literal in (value for value in values if isinstance(value, str)):
            other = self._enumerations.setdefault(literal, [literal])
            if not whole:
                whole = other
            elif other is not whole:
                whole += other
                self._enumerations.update(dict.fromkeys(other, whole))

    def enumerations(self) -> list[list[str]]:
        """Each enumeration's literals."""
        return list({id(literals): literals for literals in self._enumerations.values()}.values())

    def of(self, node: Expr) -> str | list[str]:
        """`bool`, `int`, or the literals of an enumeration."""
        sample = self._sample[node]
        return self._enumerations[sample] if isinstance(sample, str) else type(sample).__name__
