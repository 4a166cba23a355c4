"""The two engines for the paper's attacker, and the choice between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

from certattack.analysis.explicit import Explicit
from certattack.analysis.results import Sizes
from certattack.certification.prove import Proof, Prover, Run
from certattack.errors import LimitError
from certattack.explicit.paper.product import Product, generalised_product
from certattack.model.attacker import Attacker
from certattack.model.certificate import Certificate
from certattack.model.problem import Problem
from certattack.model.trace import Trace
from certattack.runtime.options import current

T = TypeVar("T")

_SMALL_STATES, _SMALL_TABLE = 20_000, 500_000
"""A closed loop with no more states, and states times events, is listed: that gives shortest witnesses."""
_TIMES_A_COMPONENT = 50
"""So is one that is not much larger than its largest component, where diagrams gain little."""
_THOROUGH = 5
"""How many times larger it may be where listing gives more, such as whether an attacker is supremal."""


class Engine(Protocol):
    """A valid problem, and what can be found out about it. None of it is trusted."""

    problem: Problem
    name: str
    shortest: bool
    """Whether the witness of the last verdict has the fewest observations."""

    @property
    def sizes(self) -> Sizes:
        """The numbers of states that are known."""

    def alone(self, event: str) -> Engine:
        """The same with only one event attackable."""

    def verdict(self) -> Certificate:
        """The verdict, with its evidence."""

    def judgement(self, attacker: Attacker) -> Certificate:
        """The judgement of an attacker, with its evidence. Its proof adds the attacker's fingerprint."""

    def hidden_attack(self) -> tuple[Trace | None, Trace | None]:
        """For a resilient problem: a damaging run, if there is one, and the twin that hides it."""

    def forcing(self, run: Sequence[str]) -> Attacker:
        """The attacker that forces what a run needs, when it has seen the run's observations so far."""

    def trace(self, attacker: Attacker, run: Sequence[str]) -> Trace:
        """A string step by step, as far as it can occur."""

    def twin(self, run: Sequence[str]) -> list[str] | None:
        """A run that looks like a damaging one, and is detected without damage."""

    def pairs(self, prover: Prover, bound: int, limit: int) -> list[Run]:
        """Proved attack pairs from the solver's bounded search."""

    def prove_pair(self, prover: Prover, run: Run) -> tuple[Proof, ...]:
        """The proofs that a run is an attack pair. Raises `RefutedError` if it is none."""

    def impossible_observations(self, attacker: Attacker) -> tuple[str, ...]:
        """Warn of an attacker's observations that can never occur, and name them."""


def choose(problem: Problem, *, thorough: bool = False) -> Engine:
    """The engine that the options ask for; by default the explicit one while the problem is small."""
    wanted = current.get().engine
    if wanted == "explicit" or (wanted == "auto" and not problem.normal):
        return Explicit(problem)
    small = if_small(Explicit, problem, thorough=thorough) if wanted == "auto" else None
    return small or _symbolic(problem)


def decided(problem: Problem) -> tuple[Engine, Certificate]:
    """The verdict's certificate, and the engine that found it."""
    engine, auto = choose(problem), current.get().engine == "auto" and problem.normal
    if isinstance(engine, Explicit) or not auto:
        return engine, engine.verdict()
    from certattack.analysis.symbolic import BetterListed, Symbolic

    assert isinstance(engine, Symbolic)
    try:
        return engine, engine.verdict(listable=current.get().max_states // 4)
    except BetterListed:
        engine = Explicit(problem)
        return engine, engine.verdict()


def of_certificate(problem: Problem, certificate: Certificate) -> Engine:
    """The engine that can show a saved certificate's result."""
    return _symbolic(problem) if "factored" in certificate.evidence and problem.normal else Explicit(problem)


def listed_product(problem: Problem) -> Product:
    """The generalised product. If it is far too large to list, diagrams tell so long before memory does."""
    if product := if_small(generalised_product, problem, thorough=True):
        return product
    require_few_states(problem)
    return generalised_product(problem)


def require_few_states(problem: Problem, advice: str = "") -> None:
    """Raise `LimitError` if diagrams find that the closed loop has more states than the limit."""
    from certattack.symbolic.loop import Loop

    if (states := Loop(problem).search.exceeds(most := current.get().max_states)) is not None:
        raise LimitError(
            f"the closed loop has at least {states:,} states, past the limit of {most:,}.\n"
            f"Raise --max-states if memory allows. {advice}".rstrip()
        )


def if_small(build: Callable[[Problem], T], problem: Problem, *, thorough: bool = False) -> T | None:
    """What `build` lists of a problem; None if there are so many states that diagrams are better."""
    options = current.get()
    most = (_THOROUGH if thorough else 1) * min(_SMALL_STATES, _SMALL_TABLE // max(1, len(problem.events)))
    most = max(most, _TIMES_A_COMPONENT * max(len(part.states) for part in problem.automata))
    token = current.set(replace(options, max_states=min(options.max_states, most)))
    try:
        return build(problem)
    except LimitError:
        return None
    finally:
        current.reset(token)


def _symbolic(problem: Problem) -> Engine:
    from certattack.analysis.symbolic import Symbolic

    problem.require_normal("the symbolic engine")
    return Symbolic(problem)
