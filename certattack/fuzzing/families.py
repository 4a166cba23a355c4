"""The families of random problems: each is a strategy with its oracles."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

from hypothesis.strategies import SearchStrategy

from certattack.errors import InputError
from certattack.fuzzing import (
    audits,
    copies,
    engines,
    guarded_oracles,
    made_up,
    oracles,
    outputs,
    repairs,
    theorems,
    traits,
)
from certattack.fuzzing.forgeries import forge
from certattack.fuzzing.guarded import guarded_problems
from certattack.fuzzing.oracles import SYMBOLIC, Case, Oracle
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.strategies import problems
from certattack.fuzzing.threats import threat_problems
from certattack.model.problem import Problem


@dataclass(frozen=True)
class Family:
    """A kind of problem, and what must hold on it.

    Attributes:
        problems: Draws valid problems.
        oracles: By name. The one that tries false certificates is called `forgeries`.
        traits: What the summary counts.
        takes: Whether the oracles apply to a given problem.
        can_be_normal: False if it never has the paper's attacker, so that `Shape.normal` means nothing to it.
    """

    problems: Callable[[Shape], SearchStrategy[Problem]]
    oracles: Mapping[str, Oracle]
    traits: Callable[[Case], dict[str, bool]]
    takes: Callable[[Problem], bool]
    can_be_normal: bool = True


EVERY_THREAT: dict[str, Oracle] = {
    "certified": oracles.certified,
    "definitions": oracles.definitions,
    "mutants": oracles.mutants,
    "laws": oracles.laws,
    "renaming": oracles.renaming,
    "exports": outputs.exports,
    "replays": outputs.replays,
    "commands": outputs.commands,
    "ladder": outputs.ladder,
    "false-claims": made_up.false_claims,
    "forgeries": forge,
}
NORMAL: dict[str, Oracle] = {
    "algorithms": theorems.algorithms,
    "supremal": theorems.supremal,
    "repair": theorems.repair,
}
GUARDED: dict[str, Oracle] = {"unfolded": guarded_oracles.unfolded, "saved": guarded_oracles.saved}
ENGINES: dict[str, Oracle] = {
    "verdicts": engines.verdicts,
    "search": engines.search,
    "validity": engines.validity,
    "witness": engines.witness,
    "judgements": engines.judgements,
    "rules": engines.rules,
    "pairs": engines.pairs,
    "false-claims": partial(made_up.false_claims, options=SYMBOLIC),
    "forgeries": partial(forge, options=SYMBOLIC),
}
_OTHER_NAMES = {"literal": "definitions", "seeing-more": "laws", "single-pair": "commands"}

FAMILIES = {
    "plain": Family(problems, EVERY_THREAT | NORMAL, traits.of_plain, lambda p: not (p.guarded or p.wider)),
    "guarded": Family(
        guarded_problems, GUARDED | EVERY_THREAT | NORMAL, traits.common, lambda p: p.guarded and not p.wider
    ),
    "symbolic": Family(engines.any_problems, ENGINES, traits.of_threat, lambda p: True),
    "wider": Family(threat_problems, EVERY_THREAT, traits.of_threat, lambda p: p.wider, can_be_normal=False),
    "files": Family(copies.copied_problems, copies.ORACLES, copies.traits, lambda p: not p.wider),
    "repairs": Family(repairs.repair_problems, repairs.ORACLES, repairs.traits, lambda p: True),
    "audits": Family(audits.audit_problems, audits.ORACLES, audits.traits, audits.takes, can_be_normal=False),
}


def chosen(family: str | None, only: Collection[str] = ()) -> dict[str, Family]:
    """One family, or all. With `only`, those that have such oracles, with no others and no traits."""
    if family is not None and family not in FAMILIES:
        raise InputError(f"unknown family {family!r}", f"Choose one of {', '.join(FAMILIES)}.")
    families = {name: f for name, f in FAMILIES.items() if family in (None, name)}
    if not only:
        return families
    only = {_OTHER_NAMES.get(name, name) for name in only}
    known = dict.fromkeys(name for f in families.values() for name in f.oracles)
    if unknown := sorted(set(only) - known.keys()):
        raise InputError(f"unknown oracle {unknown[0]!r}", f"Choose among {', '.join(known)}.")
    return {
        name: replace(f, oracles=kept, traits=lambda _: {})
        for name, f in families.items()
        if (kept := {key: oracle for key, oracle in f.oracles.items() if key in only})
    }
