"""That a step leads out of a predicate, in a form that stays easy when the predicate is a large diagram.

A state takes one path through a diagram. After a step it takes the same path as far as the first node that
reads a changed slot. So only those nodes are copied, and the ways to them serve all steps.
"""

from __future__ import annotations

from functools import cached_property

from certattack_encodings.factored.circuit import FALSE, TRUE, Assignment, Circuit
from certattack_encodings.plain import closure


class Paths:
    """A wire as a diagram. Its nodes are wires; those that do not branch on a test are its leaves."""

    def __init__(self, circuit: Circuit, root: int) -> None:
        self._circuit, self._root = circuit, root
        self._reads: dict[int, int] = {}
        self._branches: dict[int, list[tuple[int, int]]] = {}

    def _expand(self, node: int) -> list[int]:
        """Note what a node itself reads, and the condition for each child. Exactly one of those holds."""
        circuit, sign = self._circuit, 1 if node > 0 else -1
        kind, operands = circuit.gates[abs(node)]
        if kind == "and" and len(operands) == 2:
            operands = (*sorted(operands, key=abs), FALSE)
        elif kind != "if":
            operands = ()
        self._reads[node], self._branches[node] = circuit.reads[abs(node)], []
        if operands and not circuit.is_test(node) and circuit.is_test(operands[0]):
            test, then, otherwise = operands
            self._reads[node] = circuit.reads[abs(test)]
            self._branches[node] = [(test, sign * then), (-test, sign * otherwise)]
        return [child for _, child in self._branches[node]]

    @cached_property
    def _visited(self) -> dict[int, int]:
        """For each node, the wire "the state's path passes through it"."""
        circuit, visited, ways = self._circuit, {}, {self._root: [TRUE]}
        for node in _downwards(closure([self._root], self._expand)):
            visited[node] = circuit.any(*ways[node])
            for condition, child in self._branches[node]:
                ways.setdefault(child, []).append(circuit.all(visited[node], condition))
        return visited

    def broken_by(self, step: Assignment) -> int:
        """The wire "it holds now, and not under these new values"."""
        circuit, reads = self._circuit, self._reads
        if not circuit.reads[abs(self._root)] & step.mask:
            return FALSE
        visited, ways, earlier = self._visited, [], FALSE
        met = closure(
            [self._root], lambda n: () if reads[n] & step.mask else (c for _, c in self._branches[n])
        )
        for node in _downwards([node for node in met if reads[node] & step.mask]):
            ways.append(circuit.all(visited[node], -earlier, node, -step(node)))
            earlier = circuit.any(earlier, visited[node])
        return circuit.any(*ways)


def _downwards(nodes: list[int]) -> list[int]:
    """Parents first: a gate has a higher number than its operands."""
    return sorted(nodes, key=abs, reverse=True)
