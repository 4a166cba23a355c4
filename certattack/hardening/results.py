"""What `harden` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from certattack.analysis.results import Witness, proofs_to_list
from certattack.certification.prove import Proof
from certattack.model.automaton import Automaton
from certattack.model.expressions import Expr
from certattack.model.names import show
from certattack.model.notebook import Drawable
from certattack.model.printing import show_expression
from certattack.model.problem import Problem

Outcome = Literal["hardened", "already-resilient", "impossible", "none-within-bound"]
NONBLOCKING = "that the repair is nonblocking"
_MOST_CHARACTERS = 10_000


@dataclass(frozen=True)
class CommandChange:
    """How the command differs after an observation, a shortest one that leads to the two states."""

    after: tuple[str, ...]
    old_state: str
    new_state: str
    added: tuple[str, ...]
    removed: tuple[str, ...]


@dataclass(frozen=True)
class Advice:
    """What else makes the problem resilient, with the supervisor as it is. Each is certified.

    Attributes:
        protect: The attackable events to take out of the attacker's hands; all of them are needed.
        hide: Minimal sets of events of which any one, hidden from the attacker, is enough.
        all_hidings: Whether `hide` has all such sets.
    """

    protect: tuple[str, ...]
    hide: tuple[tuple[str, ...], ...]
    all_hidings: bool


@dataclass(frozen=True)
class Requirement:
    """A guard that a repair adds to the supervisor.

    Attributes:
        event: The event that needs it; None for the initial state.
        replaces: Whether it takes the place of all that the event needed before.
    """

    event: str | None
    needs: Expr = field(repr=False)
    replaces: bool = False

    def text(self, most: int = _MOST_CHARACTERS) -> str:
        """As `pump.c_start needs valve.open`, with no more than so many characters of the condition."""
        subject = "initially" if self.event is None else f"{show(self.event)} needs"
        return f"{subject} {show_expression(self.needs, most)}"

    def __str__(self) -> str:
        return self.text()


@dataclass(frozen=True)
class Cost:
    """What a repair takes from the closed loop.

    Attributes:
        kept_states: How many of its states still occur.
        old_states: How many it had.
        gone: The events that could occur, and no longer can.
        useless: The controllable events never occur, or soon come to an end on every run.
    """

    kept_states: int
    old_states: int
    gone: tuple[str, ...] = ()
    useless: bool = False


@dataclass(frozen=True)
class Hardening(Drawable):
    """The outcome of a repair.

    Attributes:
        original: The problem as it was given.
        problem: The resilient problem; None if there is no repair.
        supervisor: Its supervisor as one automaton in the paper's form; None if it is large.
        bound: The most states that the search allowed; None if the repair was synthesised.
        smallest: Whether the search showed that no supervisor for that closed loop has fewer states.
        changes: The commands that differ.
        added: The guards that a synthesis added.
        memory: The automata that it added for those to read.
        cost: What the repair takes from the closed loop.
        optimal: `supremal` if it has all that any repair has, `maximal` if no repair has more.
        lost: Short strings of the old closed loop that the new one lacks; from a search, one for each cut.
        kept: The transitions of the old closed loop that still occur, and their number before.
        unavoidable: For `impossible`, the attack. From a search, its string is what the supervisor observes.
        blocking: If it is `impossible` because every repair blocks, a string after which they do.
        advice: If there is no repair, what else would do; None if time ran out first.
        restrict: Whether the closed loop was allowed to shrink.
        unproved: What a synthesis states and has not proved.
        protect: If a synthesis has no repair, the cheapest assets to protect so that it has one.
        saved_by_halt: The resilient problem is known to fall to an attacker that goes on after the halt.
        notes: What the user should know besides.
    """

    original: Problem
    outcome: Outcome
    bound: int | None
    problem: Problem | None = None
    supervisor: Automaton | None = None
    smallest: bool = False
    changes: tuple[CommandChange, ...] = field(default=(), repr=False)
    lost: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    kept: tuple[int, int] | None = None
    unavoidable: Witness | None = None
    advice: Advice | None = None
    notes: tuple[str, ...] = ()
    proofs: tuple[Proof, ...] = field(default=(), repr=False)
    restrict: bool = False
    added: tuple[Requirement, ...] = ()
    memory: tuple[Automaton, ...] = ()
    cost: Cost | None = None
    optimal: Literal["supremal", "maximal"] | None = None
    blocking: tuple[str, ...] | None = None
    protect: tuple[str, ...] | None = None
    unproved: tuple[str, ...] = field(default=(), repr=False)
    saved_by_halt: bool = False

    @property
    def supremal(self) -> bool | None:
        """Whether the repair is known to have all that any has; None if there is none."""
        return None if self.problem is None else self.optimal == "supremal"

    @property
    def kept_states(self) -> int | None:
        """That of `cost`."""
        return self.cost.kept_states if self.cost else None

    @property
    def states(self) -> int | None:
        """The resilient supervisor's number of states."""
        return None if self.supervisor is None else len(self.supervisor.states)

    @property
    def certified(self) -> bool | None:
        """True if the outcome is proved; None for a bounded search that found nothing."""
        return True if self.proofs else None

    @property
    def trusted(self) -> tuple[str, ...]:
        """In words, whatever the result states or assumes that is not proved."""
        advice = self.advice
        claims = {
            "that no repair has fewer states": self.outcome == "hardened" and self.smallest,
            "that no repair is within the bound": self.outcome == "none-within-bound"
            and self.bound is not None,
            "the lists of what changed and what is lost": self.outcome == "hardened",
            "the numbers of states": self.cost is not None and (self.restrict or self.bound is None),
            "the supervisor as it is exported": self.problem is not None and self.bound is None,
            "which assets to protect": self.protect is not None,
            "that each set of events to hide is minimal": bool(advice and advice.hide),
            "that there are no other sets to hide": bool(advice and advice.hide and advice.all_hidings),
        }
        listed = (*self.original.trusted, *self.unproved, *(claim for claim, made in claims.items() if made))
        return tuple(dict.fromkeys(listed))

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        advice = self.advice
        return {
            "outcome": self.outcome,
            "states": self.states,
            "smallest": self.smallest if self.outcome == "hardened" else None,
            "bound": self.bound,
            "changes": [
                {key: value if isinstance(value, str) else list(value) for key, value in vars(change).items()}
                for change in self.changes
            ],
            "added": list(map(str, self.added)),
            "memory": {part.name: len(part.states) for part in self.memory},
            "supremal": self.supremal,
            "maximal": None if self.problem is None else self.optimal is not None,
            "kept_states": self.kept_states,
            "cost": self.cost and {**vars(self.cost), "gone": list(self.cost.gone)},
            "protect": None if self.protect is None else list(self.protect),
            "blocking": None if self.blocking is None else list(self.blocking),
            "lost": list(map(list, self.lost)),
            "unavoidable": self.unavoidable and self.unavoidable.to_dict(),
            "advice": advice
            and {
                "protect": list(advice.protect),
                "hide": list(map(list, advice.hide)),
                "all_hidings": advice.all_hidings,
            },
            "saved_by_halt": self.saved_by_halt,
            "notes": list(self.notes),
            "certified": self.certified,
            "trusted": list(self.trusted),
            "proofs": proofs_to_list(self.proofs),
        }
