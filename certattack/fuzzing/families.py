"""The families of random problems: each is a strategy with its oracles."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

from hypothesis.strategies import SearchStrategy

from certattack.errors import InputError
from certattack.fuzzing import copies, guarded_oracles, oracles, symbolic, traits, wider
from certattack.fuzzing.forgeries import forge
from certattack.fuzzing.guarded import guarded_problems
from certattack.fuzzing.oracles import Case, Oracle
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.strategies import problems
from certattack.fuzzing.wider_strategies import wider_problems
from certattack.model.problem import Problem


@dataclass(frozen=True)
class Family:
    """A kind of problem, and what must hold on it.

    Attributes:
        problems: Draws valid problems.
        oracles: By name. The one that tries false certificates is called `forgeries`.
        traits: What the summary counts.
        takes: Whether the oracles apply to a given problem.
    """

    problems: Callable[[Shape], SearchStrategy[Problem]]
    oracles: Mapping[str, Oracle]
    traits: Callable[[Case], dict[str, bool]]
    takes: Callable[[Problem], bool]


FAMILIES = {
    "plain": Family(
        problems, {**oracles.ORACLES, "forgeries": forge}, traits.traits, lambda p: not (p.guarded or p.wider)
    ),
    "guarded": Family(
        guarded_problems,
        {**guarded_oracles.ORACLES, "forgeries": forge},
        traits.common,
        lambda p: p.guarded and not p.wider,
    ),
    "symbolic": Family(symbolic.normal_problems, symbolic.ORACLES, traits.common, lambda p: p.normal),
    "wider": Family(wider_problems, {**wider.ORACLES, "forgeries": forge}, wider.traits, lambda p: p.wider),
    "files": Family(copies.copied_problems, copies.ORACLES, copies.traits, lambda p: not p.wider),
}


def chosen(family: str | None, only: Collection[str] = ()) -> dict[str, Family]:
    """One family, or all. With `only`, those that have such oracles, with no others and no traits."""
    if family is not None and family not in FAMILIES:
        raise InputError(f"unknown family {family!r}", f"Choose one of {', '.join(FAMILIES)}.")
    families = {name: f for name, f in FAMILIES.items() if family in (None, name)}
    if not only:
        return families
    known = dict.fromkeys(name for f in families.values() for name in f.oracles)
    if unknown := sorted(set(only) - known.keys()):
        raise InputError(f"unknown oracle {unknown[0]!r}", f"Choose among {', '.join(known)}.")
    return {
        name: replace(f, oracles=kept, traits=lambda _: {})
        for name, f in families.items()
        if (kept := {key: oracle for key, oracle in f.oracles.items() if key in only})
    }
