"""An attacker whose state is some variables of its own, and whose decisions are conditions on them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from certattack.errors import ProblemError
from certattack.model.attacker import Attacker, Decision, Observation, require_allowed
from certattack.model.names import quote, suggest
from certattack.model.notebook import Drawable
from certattack.model.problem import Problem

When = Mapping[str, bool | tuple[str, ...]]
"""Each variable has one of its values, and each named condition is true or false as said."""
Memory = tuple[str, ...]
"""A value for each variable."""


@dataclass(frozen=True)
class Variable:
    """Its values are names."""

    values: tuple[str, ...]
    initial: str


@dataclass(frozen=True)
class Update:
    """New values, at an observation that fits all that is given.

    Attributes:
        label: The event that is seen, and whether it is inserted; with None, any observation fits.
        told: The event is seen, and passed on as this one.
        command: Whether the command after it has each of some events.
        when: It holds before the observation.
    """

    values: Mapping[str, str]
    label: tuple[str | None, bool] | None = None
    told: str | None = None
    command: Mapping[str, bool] = field(default_factory=dict)
    when: When = field(default_factory=dict)

    def fits(self, label: tuple[str | None, bool], told: str | None) -> bool:
        """Whether it is about this observation, whatever the command and the variables."""
        return self.label in (None, label) and self.told in (None, told)


@dataclass(frozen=True, repr=False)
class Rules(Drawable):
    """A Moore machine that may have far too many states to list. It reads its observations and nothing else.

    Attributes:
        variables: Its memory.
        conditions: Each holds if one of its cases does, and reads earlier ones only.
        decisions: It does all that those in force say. Forcing beats disabling, and the first report counts.
        updates: A variable gets its value from the first that applies and sets it; with none, it stays.
    """

    variables: Mapping[str, Variable]
    conditions: Mapping[str, Sequence[When]]
    decisions: Sequence[tuple[When, Decision]]
    updates: Sequence[Update]

    def __post_init__(self) -> None:
        defined: set[str] = set()
        for name, cases in self.conditions.items():
            self._require_known(cases, defined)
            defined.add(name)
        self._require_known((when for when, _ in self.decisions), defined)
        self._require_known((update.when for update in self.updates), defined)
        settings = [
            {name: v.initial for name, v in self.variables.items()},
            *(u.values for u in self.updates),
        ]
        self._require_known(({name: (value,) for name, value in new.items()} for new in settings), defined)

    def _require_known(self, cases: Iterable[When], defined: set[str]) -> None:
        for name, wanted in (test for case in cases for test in case.items()):
            noun, known = (
                ("condition", defined) if isinstance(wanted, bool) else ("variable", self.variables.keys())
            )
            if name not in known:
                cause = f"the {noun} {quote(name)} is not defined before it is used"
                raise ProblemError(cause, suggest(name, known, f"{noun}s")).about("", name)
            for value in () if isinstance(wanted, bool) else wanted:
                if value not in (values := self.variables[name].values):
                    cause = f"the variable {quote(name)} has no value {quote(value)}"
                    raise ProblemError(cause, suggest(value, values, "values")).about("", name, value)

    @property
    def start(self) -> Memory:
        """The variables' first values."""
        return tuple(variable.initial for variable in self.variables.values())

    @cached_property
    def attacked_events(self) -> tuple[str, ...]:
        """The events that some decision enables, sorted."""
        return tuple(sorted({event for _, decision in self.decisions for event in decision.enable}))

    def name(self, memory: Memory) -> str:
        """A state, in words."""
        return ", ".join(f"{name}={value}" for name, value in zip(self.variables, memory, strict=True))

    def decision(self, memory: Memory) -> Decision:
        """What it does in a state."""
        holds = self._tester(memory)
        parts = [decision for when, decision in self.decisions if holds(when)]
        enable = frozenset(event for part in parts for event in part.enable)
        reports = {event: told for part in reversed(parts) for event, told in part.rewrite}
        return Decision(
            enable=enable,
            disable=frozenset(event for part in parts for event in part.disable) - enable,
            insert=frozenset(event for part in parts for event in part.insert),
            rewrite=tuple(sorted((event, told) for event, told in reports.items() if told != event)),
        )

    def after(self, memory: Memory, seen: Observation) -> Memory:
        """Its state after an observation."""
        holds, told = self._tester(memory), seen.event
        if seen.event is not None and not seen.inserted:
            told = dict(self.decision(memory).rewrite).get(seen.event, seen.event)
        new = dict(zip(self.variables, memory, strict=True))
        for update in reversed(self.updates):
            if update.fits((seen.event, seen.inserted), told) and holds(update.when):
                heard = all((event in seen.command) == has for event, has in update.command.items())
                new.update(update.values if heard else {})
        return tuple(new.values())

    def _tester(self, memory: Memory) -> Callable[[When], bool]:
        values, truths = dict(zip(self.variables, memory, strict=True)), dict[str, bool]()

        def holds(when: When) -> bool:
            return all(
                truths[name] == wanted if isinstance(wanted, bool) else values[name] in wanted
                for name, wanted in when.items()
            )

        for name, cases in self.conditions.items():
            truths[name] = any(map(holds, cases))
        return holds

    def validate(self, problem: Problem) -> None:
        """Raise `ProblemError` unless this is an attacker for `problem`."""
        for number, (_, decision) in enumerate(self.decisions, 1):
            require_allowed(problem, decision, f"decision {number}")
        for number, update in enumerate(self.updates, 1):
            named = {update.label and update.label[0], update.told, *update.command}
            problem.require_events((event for event in named if isinstance(event, str)), f"update {number}")
            if update.command and not problem.hears_commands:
                raise ProblemError(
                    f"update {number} has a `command`, but the attacker does not hear commands",
                    "Remove it, or remove `hears_commands = false` from the problem.",
                ).about("", "command")
            for event in sorted(update.command.keys() - problem.controllable):
                raise ProblemError(
                    f"update {number} asks whether the command has the uncontrollable {quote(event)}",
                    "Every command has it: remove it from `command`.",
                ).about("", "command", event)

    def __repr__(self) -> str:
        return f"<Rules: {len(self.variables)} variables, {len(self.decisions)} decisions>"


AnyAttacker = Attacker | Rules
