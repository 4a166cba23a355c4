"""The one parser of untrusted data. Nothing is coerced, and an unknown key or a stray number is refused."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from certattack_encodings.errors import Rejected
from certattack_encodings.plain import Data, events_of, show

T = TypeVar("T")
Index = Annotated[int, msgspec.Meta(ge=0)]
Move = tuple[str, str | None, bool]
"""An event, what the supervisor is told of it, and whether it is only inserted."""


def parse(data: object, kind: type[T]) -> T:
    """JSON data as a value of this type. Raises `Rejected`."""
    try:
        return msgspec.convert(data, kind)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise Rejected(f"the evidence is malformed: {show(str(error))[1:-1]}") from None


def needed(part: T | None, key: str) -> T:
    """A part of the evidence without which the statement cannot be proved."""
    if part is None:
        raise Rejected(f"the evidence has no `{key}`")
    return part


def require_below(size: int, numbers: Iterable[int | None], what: str) -> None:
    """For `__post_init__`: each number names one of `size` things."""
    if max(set(numbers) - {None}, default=-1) >= size:  # type: ignore[type-var,operator]
        raise ValueError(f"there is no such {what}")


class Strict(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The base of all that is parsed. `__post_init__` may refuse a value with a `ValueError`."""


class Observation(Strict, frozen=True):
    """The event, if the attacker sees it, and the command after it, if the attacker hears it."""

    event: str | None = None
    command: frozenset[str] | None = None
    inserted: bool = False
    comment: str = ""


class AttackerState(Strict, frozen=True):
    """A decision, and the next state for each observation's name."""

    enable: frozenset[str] = frozenset()
    disable: frozenset[str] = frozenset()
    insert: frozenset[str] = frozenset()
    rewrite: dict[str, str | None] = {}
    next: dict[str, str] = {}
    knowledge: tuple[str, ...] = ()
    comment: str = ""


class Attacker(Strict, frozen=True):
    """The content of an attacker file."""

    initial: str
    states: dict[str, AttackerState]
    observations: dict[str, Observation] = {}
    format: Literal[1, 2] = 1
    name: str = ""
    comment: str = ""

    def __post_init__(self) -> None:
        moves = [state.next for state in self.states.values()]
        if not {self.initial, *chain.from_iterable(map(dict.values, moves))} <= self.states.keys():
            raise ValueError("the attacker has no such state")
        if not set(chain.from_iterable(moves)) <= self.observations.keys():
            raise ValueError("the attacker has no such observation")

    def require_fit(self, problem: Data) -> None:
        """Raise `Rejected` unless it is deterministic, and has only the problem's events and powers."""
        events, attackable = set(events_of(problem)), set(problem["attackable"])
        controllable, wider = set(problem["controllable"]), "wider" in problem
        meanings = {}
        for name, seen in self.observations.items():
            if not {seen.event, *(seen.command or ())} - {None} <= events:
                raise Rejected(f"the attacker's observation {show(name)} has an unknown event")
            if not wider and (seen.inserted or seen.command is None):
                raise Rejected(f"the observation {show(name)} is one of a wider attacker")
            meanings[name] = seen.event, seen.command and seen.command & controllable, seen.inserted
        ambiguous = len(set(meanings.values())) < len(meanings)
        for name, state in self.states.items():
            forges = not wider and (state.insert or state.rewrite)
            if forges or state.enable & state.disable or not state.enable | state.disable <= attackable:
                raise Rejected(f"the attacker's state {show(name)} has an impossible decision")
            if ambiguous:
                moves = {(meanings[seen], target) for seen, target in state.next.items()}
                if len(dict(moves)) < len(moves):
                    raise Rejected(f"the attacker's state {show(name)} has two moves for one observation")


IDLE = Attacker("0", {"0": AttackerState()})
"""The attacker that does nothing."""


class Evidence(Strict, frozen=True):
    """All of a certificate's evidence. The families `listed` and `factored` each `parse` their own part.

    Attributes:
        run: It does damage or, for an exposed attacker, is detected.
        stuck: For a blocking attacker, a run after which damage is out of reach.
        missed: A run of the supremal attacker that this one lacks.
        attacker: The one that makes the problem attackable.
    """

    run: tuple[Move, ...] | None = None
    stuck: tuple[Move, ...] | None = None
    missed: tuple[Move, ...] | None = None
    attacker: dict[str, Any] | None = None
    listed: dict[str, Any] | None = None
    factored: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        if (self.listed is None) == (self.factored is None):
            raise ValueError("it needs exactly one of `listed` and `factored`")


def string_of(problem: Data, run: Sequence[Move]) -> tuple[str, ...]:
    """The events of a run in which nothing may be forged."""
    observable = set(problem["observable"])
    for event, told, inserted in run:
        if inserted or told != (event if event in observable else None):
            raise Rejected(f"the run forges {show(event)}")
    return tuple(event for event, _, _ in run)
