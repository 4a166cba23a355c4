"""The one place that chooses an engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from certattack.arena.engine import BetterListed, Engine
from certattack.errors import LimitError
from certattack.explicit.engine import Explicit
from certattack.model.certificate import Certificate
from certattack.model.problem import Problem
from certattack.runtime.options import current

T = TypeVar("T")
_SMALL_STATES, _SMALL_TABLE = 20_000, 500_000
"""A problem with no more states, and states times events, is listed: that gives shortest witnesses."""
_TIMES_A_COMPONENT = 50
"""So is one that is not much larger than its largest component, where diagrams gain little."""
_THOROUGH = 5
"""How many times larger it may be where listing gives more, such as whether an attacker is supremal."""


def choose(problem: Problem, *, thorough: bool = False, saved: Certificate | None = None) -> Engine:
    """The engine that the options ask for; by default the explicit one while the problem is small.

    For a `saved` certificate it is the one that made it.
    """
    options = current.get()
    wanted = options.engine if saved is None else "symbolic" if "factored" in saved.evidence else "explicit"
    if wanted == "explicit":
        return Explicit(problem)
    if wanted == "symbolic":
        return _symbolic(problem, listable=0)
    return _if_small(problem, thorough) or _symbolic(problem, listable=options.max_states // 4)


def ask(engine: Engine, question: Callable[[Engine], T]) -> tuple[Engine, T]:
    """An engine's answer; or that of the explicit one, if the engine finds the problem better listed."""
    try:
        return engine, question(engine)
    except BetterListed:
        engine = listing(engine.problem)
        return engine, question(engine)


def listing(problem: Problem, advice: str = "") -> Explicit:
    """The explicit engine. If the closed loop is far too large, diagrams tell so long before memory does."""
    if engine := _if_small(problem, thorough=True):
        return engine
    from certattack.symbolic.loop import Loop

    if (states := Loop(problem).search.exceeds(most := current.get().max_states)) is not None:
        raise LimitError(
            f"the closed loop has at least {states:,} states, past the limit of {most:,}.\n"
            f"Raise --max-states if memory allows. {advice}".rstrip()
        )
    return Explicit(problem)


def _if_small(problem: Problem, thorough: bool) -> Explicit | None:
    options = current.get()
    most = (_THOROUGH if thorough else 1) * min(_SMALL_STATES, _SMALL_TABLE // max(1, len(problem.events)))
    most = max(most, _TIMES_A_COMPONENT * max(len(part.states) for part in problem.automata))
    token = current.set(replace(options, max_states=min(options.max_states, most)))
    try:
        return Explicit(problem).listed()
    except LimitError:
        return None
    finally:
        current.reset(token)


def _symbolic(problem: Problem, listable: int) -> Engine:
    from certattack.symbolic.engine import Symbolic  # A small problem takes less time than its library.

    return Symbolic(problem, listable)
