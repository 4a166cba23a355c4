"""An attacker's powers and its goal, as one value."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from certattack.errors import ProblemError
from certattack.model.names import quote, show_list, suggest

Goal = Literal["covert", "risky", "persistent", "strong"]
GOALS: dict[Goal, str] = {
    "covert": "do damage with no risk of being noticed first",
    "risky": "do damage before the plant is halted",
    "persistent": "do damage, before the halt or after it",
    "strong": "stay unnoticed and always keep damage within reach",
}
FORGERIES = ("erases", "replaces", "inserts")


class Move(NamedTuple):
    """An event, what the supervisor is `told` of it, and whether the attacker made it up."""

    event: str
    told: str | None
    inserted: bool = False


@dataclass(frozen=True)
class Threat:
    """What an attacker can do, and what counts as its success. The defaults are the paper's attacker.

    Attributes:
        attackable: Σ_cA, what it can force or disable.
        observes: Σ_oA, what it sees.
        hears_commands: Whether it overhears the supervisor's commands.
        erases: The events that it may keep from the supervisor.
        replaces: The events that it may report as one another.
        inserts: The events that it may report though none occurred.
        goal: One of `GOALS`.
    """

    attackable: frozenset[str]
    observes: frozenset[str]
    hears_commands: bool = True
    erases: frozenset[str] = frozenset()
    replaces: frozenset[str] = frozenset()
    inserts: frozenset[str] = frozenset()
    goal: Goal = "covert"

    @property
    def forges(self) -> frozenset[str]:
        """The events that it may erase, replace or insert."""
        return self.erases | self.replaces | self.inserts

    @property
    def targets(self) -> frozenset[str]:
        """The events that it may force, disable or forge."""
        return self.attackable | self.forges

    @property
    def aim(self) -> str:
        """Its goal, in words that follow "must"."""
        return GOALS[self.goal]

    @property
    def hides(self) -> bool:
        """Whether it fails if some run is detected before damage."""
        return self.goal in ("covert", "strong")

    @property
    def persists(self) -> bool:
        """Whether it goes on forcing events after the supervisor has halted."""
        return self.goal == "persistent"

    @property
    def perseveres(self) -> bool:
        """Whether it fails if some run leaves damage out of reach."""
        return self.goal == "strong"

    def forging(self, events: frozenset[str]) -> Threat:
        """The same, with no forgeries of other events than these."""
        return replace(
            self, erases=self.erases & events, replaces=self.replaces & events, inserts=self.inserts & events
        )

    def departures(self, observable: frozenset[str]) -> list[str]:
        """How it differs from the paper's attacker on a supervisor that observes these events."""
        found = []
        if sensors := self.observes - observable:
            found.append(f"has sensors of its own for {show_list(sensors, 8)}")
        if not self.hears_commands:
            found.append("does not hear commands")
        found += [f"{key} {show_list(getattr(self, key), 8)}" for key in FORGERIES if getattr(self, key)]
        if self.goal != "covert":
            found.append(f"has the goal {quote(self.goal)}")
        return found

    def require_fit(self, controllable: frozenset[str], observable: frozenset[str]) -> None:
        """Raise `ProblemError` unless its powers fit the events' flags, one another and its goal."""
        flags = {"controllable": controllable, "observable": observable}
        for key, flag in [("attackable", "controllable"), *((key, "observable") for key in FORGERIES)]:
            if wrong := getattr(self, key) - flags[flag]:
                raise ProblemError(
                    f"`{key}` may list {flag} events only, but it lists the un{flag} {show_list(wrong)}",
                    f"Remove that from `{key}`, or make it {flag} under [events].",
                ).about("attacker", key)
        for key in FORGERIES:
            if unseen := getattr(self, key) - self.observes:
                raise ProblemError(
                    f"`{key}` lists {show_list(unseen)}, which the attacker does not observe",
                    f"Add that to `observes`, or remove it from `{key}`.",
                ).about("attacker", key)
        if not isinstance(self.goal, str) or self.goal not in GOALS:
            raise ProblemError(
                f"the goal {quote(str(self.goal))} is not known", suggest(str(self.goal), GOALS, "goals")
            ).about("attacker", "goal")
        if self.perseveres:
            self._require_certainty()

    def _require_certainty(self) -> None:
        faults = [] if self.hears_commands else ["does not hear commands"]
        if unseen := self.attackable - self.observes:
            faults.append(f"does not observe {show_list(unseen)}")
        if self.forges:
            faults.append(f"forges {show_list(self.forges)}")
        if faults:
            raise ProblemError(
                f"the goal {quote(self.goal)} needs an attacker that hears commands, observes its "
                f"attackable events and forges nothing, and this one {' and '.join(faults)}",
                'Change that, or choose the goal "covert" or "risky".',
            ).about("attacker", "goal")
