"""A run step by step, as every engine gives it and every view takes it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from certattack.model.attacker import Decision, Observation
from certattack.model.expressions import Value
from certattack.model.rules import AnyAttacker
from certattack.model.threat import Move

Ending = Literal["damage", "detected", "blocked", "running"]


@dataclass(frozen=True)
class Step:
    """The situation after one event; the first step of a trace has no event.

    Attributes:
        event: What the plant did.
        forced: Whether the command lacked the event, so that the attacker forced it.
        hidden: Whether the supervisor cannot observe the event.
        observation: What the attacker learnt, if anything.
        plant: The state of each plant component.
        supervisor: The supervisor's state, by component; empty once the run has ended.
        command: The command in force; None once the run has ended.
        attacker: The attacker's state; None if it has no more moves, or the run has ended.
        decision: How the attacker alters that command.
        knowledge: The plant states that the attacker holds possible; only some, if they are many.
        values: The plant's variables, as (name, value).
        possible: How many plant states it holds possible, if `knowledge` does not list them all.
        inserted: The event did not occur: the attacker made it up, and reported it.
        erased: The attacker kept the event from the supervisor.
        reported: The event that the supervisor was told of instead, if the attacker replaced it.
    """

    event: str | None
    forced: bool
    hidden: bool
    observation: Observation | None
    plant: tuple[str, ...]
    supervisor: tuple[str, ...]
    command: frozenset[str] | None
    attacker: str | None
    decision: Decision
    knowledge: tuple[tuple[str, ...], ...]
    values: tuple[tuple[str, Value], ...] = ()
    possible: int | None = None
    inserted: bool = False
    erased: bool = False
    reported: str | None = None

    @property
    def move(self) -> Move | None:
        """The event with what the supervisor was told of it; None at the start."""
        if self.event is None:
            return None
        told = None if self.hidden or self.erased else self.reported or self.event
        return Move(self.event, told, self.inserted)


@dataclass(frozen=True)
class Trace:
    """The steps of a string as far as it can occur, how it ends, that in words, and under which attacker.

    Where the last step only makes damage inevitable, `aftermath` goes on from it to the hazard itself.
    """

    steps: tuple[Step, ...]
    ending: Ending
    reason: str
    attacker: AnyAttacker
    aftermath: tuple[Step, ...] = ()

    @property
    def moves(self) -> tuple[Move, ...]:
        """The run, with its forgeries."""
        return tuple(step.move for step in self.steps if step.move)

    @property
    def events(self) -> tuple[str, ...]:
        """The events that occurred."""
        return tuple(step.event for step in self.steps if step.event is not None and not step.inserted)
