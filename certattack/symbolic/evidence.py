"""Sets of states as the predicates of a certificate; docs/proofs-factored.md describes the form."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from certattack.model.guarded import as_guarded
from certattack.model.problem import Problem
from certattack.symbolic.covers import Covers
from certattack.symbolic.decide import Reasons
from certattack.symbolic.determinism import unambiguous
from certattack.symbolic.loop import Loop
from certattack.symbolic.pairing import Twins
from certattack.symbolic.parted import REAL
from certattack.symbolic.reach import Layers
from certattack.symbolic.space import TWIN, Set, Space
from certattack.symbolic.system import DUMP, Slot
from certattack.symbolic.validate import Determined

Data = dict[str, Any]


class Predicates:
    """A table of if-then-else nodes that grows as sets are put in. `data` first proves validity."""

    def __init__(
        self, loop: Loop, determined: Determined | None, space: Space | None = None, table: Data | None = None
    ) -> None:
        self._space, self._problem = space or loop.space, loop.problem
        self._refs = {loop.space.true: 1, loop.space.false: -1}
        self._tests: dict[int, int] = {}
        self.data: Data = {key: list(table[key] if table else ()) for key in ("tests", "nodes")}
        self.data["invariant"] = self.refs(loop.search.lemmas)
        if determined:
            self.data["determined"] = self._relation(*determined)
        if lemmas := unambiguous(loop):
            self.data["unambiguous"] = self.refs(lemmas)
        if loop.problem.damage.uncontrollable_reach:
            self.data["coasting"] = self._layers(loop.coasting[1])
        if loop.problem.threat.persists:
            self.data["lasting"] = self._layers(
                loop.drifting(loop.problem.uncontrollable | loop.problem.attackable)[1]
            )

    def refs(self, sets: Iterable[Set]) -> list[int]:
        """The numbers of some sets' predicates."""
        return list(map(self.ref, sets))

    def equality(self, one: str, other: Slot, values: Sequence[str]) -> int:
        """The predicate that a slot which has no diagram variables has the value of one that has."""
        ref, tests, nodes = -1, self.data["tests"], self.data["nodes"]
        for value, states in zip(values, self._space.cases(other).values(), strict=True):
            then = self.ref(states)
            tests.append([False, one, [value]])
            nodes.append([len(tests) - 1, then, ref])
            ref = len(nodes) + 1
        return ref

    def ref(self, states: Set) -> int:
        """The number of a set's predicate."""
        refs, work = self._refs, [states]
        while work:
            if (node := work.pop()) in refs:
                continue
            children, variable = node.cofactors(), node.node_var()
            assert children is not None
            assert variable is not None
            if waiting := [child for child in children if child not in refs]:
                work += node, *waiting
            else:
                self.data["nodes"].append([self._test(variable), *map(refs.__getitem__, children)])
                refs[node], refs[~node] = len(self.data["nodes"]) + 1, -len(self.data["nodes"]) - 1
        return refs[states]

    def _test(self, variable: int) -> int:
        if variable not in self._tests:
            slot, copy = self._space.slot_at[variable], variable % 3
            place = self._space.bits(slot, copy)[::-1].index(variable)
            values = [None if v == DUMP else v for code, v in enumerate(slot.values) if code >> place & 1]
            self._tests[variable] = len(self.data["tests"])
            self.data["tests"].append(
                [copy == TWIN or slot.name.startswith(REAL), slot.name.removeprefix(REAL), values]
            )
        return self._tests[variable]

    def _layers(self, layers: Layers) -> list[Any]:
        return [[move.event, self.ref(states)] for move, states in layers]

    def _relation(self, apart: Collection[Slot], relation: Set) -> Data:
        return {"apart": sorted(slot.name for slot in apart), "holds": self.ref(relation)}

    def add_reasons(self, reasons: Reasons) -> None:
        """Add why no event makes an attack pair."""
        for event, reason in sorted(reasons.items()):
            if isinstance(reason, Twins):
                self.data.setdefault("twins", {})[event] = self._twins(reason)
            else:
                self.data.setdefault("covers", {})[event] = self._covers(reason)

    def _twins(self, twins: Twins) -> Data:
        before = {event: self._layers(layers) for event, layers in twins.before.items()}
        return self._relation(twins.apart, twins.relation) | {
            "before": before,
            "attack": self._layers(twins.attack),
        }

    def _covers(self, covers: Covers) -> Data:
        links = [
            {
                "cell": link.cell,
                "to": link.to,
                "event": link.seen and link.seen.event,
                "command": sorted(link.seen.command & self._problem.controllable) if link.seen else [],
                "layers": self._layers(link.layers),
            }
            for link in covers.links
        ]
        return {"cells": [list(map(self.ref, cell)) for cell in covers.cells], "links": links}


def with_unambiguous(problem: Problem, factored: Data) -> Data:
    """Evidence with the lemmas about the plant alone, which certificates of format 2 lack."""
    well_formed = all(isinstance(factored.get(key), list) for key in ("tests", "nodes"))
    if "unambiguous" in factored or not (
        well_formed and any(as_guarded(part).branching for part in problem.automata)
    ):
        return factored
    data = Predicates(Loop(problem), None, table=factored).data
    return factored | {key: data[key] for key in ("tests", "nodes", "unambiguous") if key in data}
