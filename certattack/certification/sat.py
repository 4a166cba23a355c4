"""The encodings' formulas and solver, lent to searches that propose results. Nothing is proved with these."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import Any

from certattack.errors import LimitError
from certattack_encodings.errors import Undecided
from certattack_encodings.solving.formula import Formula
from certattack_encodings.solving.solvers import Z3

__all__ = ["Z3", "Cheapest", "Formula", "Undecided"]


class Cheapest:
    """Finds a cheapest set of items, and of those a smallest, under conditions that are added one by one."""

    def __init__(self, costs: Mapping[str, float]) -> None:
        exact = {item: Fraction(str(cost)) for item, cost in costs.items()}
        scale = lcm(*(cost.denominator for cost in exact.values())) * (len(costs) + 1)
        self._weights = {item: int(cost * scale) + 1 for item, cost in exact.items()}
        self._meet, self._avoid = list[frozenset[str]](), list[frozenset[str]]()
        self._sent = 0, 0

    def meet(self, items: Collection[str]) -> None:
        """The set must have one of these."""
        self._meet.append(frozenset(items))

    def avoid(self, items: Collection[str]) -> None:
        """The set must not have all of these."""
        self._avoid.append(frozenset(items))

    def weight(self, items: Collection[str]) -> int:
        """A number that orders sets by their cost, and then by their size."""
        return sum(self._weights[item] for item in items)

    def find(self) -> frozenset[str] | None:
        """Such a set; None if there is none."""
        # Most often the conditions on single items, or one item more, settle it without the solver.
        barred = {item for some in self._avoid if len(some) == 1 for item in some}
        options = [some - barred for some in self._meet]
        chosen = frozenset(item for some in options if len(some) == 1 for item in some)
        if not all(options):
            return None
        if unmet := [some for some in options if not some & chosen]:
            best = min(unmet[0], key=lambda item: (self._weights[item], item))
            chosen |= {best}
        if all(some & chosen for some in unmet) and not any(some <= chosen for some in self._avoid):
            return chosen
        return self._solved()

    @cached_property
    def _solver(self) -> tuple[Any, dict[str, Any]]:
        import z3

        context = z3.Context()
        solver, atoms = (
            z3.Optimize(ctx=context),
            {n: z3.Bool(f"x{i}", context) for i, n in enumerate(self._weights)},
        )
        for item, atom in atoms.items():
            solver.add_soft(z3.Not(atom), str(self._weights[item]))
        return solver, atoms

    def _solved(self) -> frozenset[str] | None:
        import z3

        (solver, atoms), (met, avoided) = self._solver, self._sent
        name = {item: f"x{i}" for i, item in enumerate(atoms)}
        clauses = [" ".join(name[item] for item in sorted(some)) for some in self._meet[met:]]
        clauses += [
            " ".join(f"(not {name[item]})" for item in sorted(some)) for some in self._avoid[avoided:]
        ]
        declared = "".join(f"(declare-const {atom} Bool)" for atom in name.values())
        solver.from_string(declared + "".join(f"(assert (or {clause}))" for clause in clauses))
        self._sent = len(self._meet), len(self._avoid)
        if (answer := solver.check()) == z3.unknown:
            if "keyboard" in (reason := solver.reason_unknown()) or "cancel" in reason:
                raise KeyboardInterrupt
            raise LimitError(f"Z3 found no cheapest set ({reason})")
        if answer == z3.unsat:
            return None
        true = set(re.findall(r"(x\d+) \(\) Bool\s+true", solver.model().sexpr()))  # Far quicker than terms.
        return frozenset(item for item, atom in name.items() if atom in true)
