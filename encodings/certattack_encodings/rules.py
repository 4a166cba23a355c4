"""An attacker file of format 2: a Moore machine whose state is some variables. docs/files.md has the form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Literal

from msgspec import UNSET, UnsetType, field

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, AttackerState, Observation, Strict, parse
from certattack_encodings.plain import Data, events_of

When = dict[str, bool | str | list[str]]
"""Each variable has its value, or one of its values; each condition is true or false as said."""
Memory = tuple[str, ...]


class Variable(Strict, frozen=True):
    """Its values are names."""

    values: list[str]
    initial: str


class Rule(Strict, frozen=True):
    """A part of the decision, while `when` holds."""

    when: When = field(default_factory=dict)
    enable: frozenset[str] = frozenset()
    disable: frozenset[str] = frozenset()
    insert: frozenset[str] = frozenset()
    rewrite: dict[str, str | None] = field(default_factory=dict)
    comment: str = ""


class Update(Strict, frozen=True):
    """New values at an observation that fits all that is given. `told` is the event as it is passed on."""

    set: dict[str, str]
    event: str | UnsetType | None = UNSET
    inserted: bool = False
    told: str | None = None
    command: dict[str, bool] = field(default_factory=dict)
    when: When = field(default_factory=dict)
    comment: str = ""

    def fits(self, event: str | None, inserted: bool, told: str | None) -> bool:
        """Whether it is about this observation, whatever the command and the variables."""
        seen = self.event is UNSET or (self.event, self.inserted) == (event, inserted)
        return seen and self.told in (None, told)


class Rules(Strict, frozen=True):
    """The file's content. A condition holds if one of its cases does, and reads earlier ones only."""

    format: Literal[2]
    decisions: list[Rule]
    variables: dict[str, Variable] = field(default_factory=dict)
    conditions: dict[str, list[When]] = field(default_factory=dict)
    updates: list[Update] = field(default_factory=list)
    name: str = ""
    comment: str = ""

    def __post_init__(self) -> None:
        defined: set[str] = set()
        for name, cases in self.conditions.items():
            self._require_known(cases, defined)
            defined.add(name)
        self._require_known((rule.when for rule in self.decisions), defined)
        self._require_known((update.when for update in self.updates), defined)
        self._require_known((update.set for update in self.updates), set())
        self._require_known(({name: v.initial} for name, v in self.variables.items()), set())

    def _require_known(
        self, cases: Iterable[Mapping[str, bool | str | list[str]]], defined: set[str]
    ) -> None:
        for name, wanted in (test for case in cases for test in case.items()):
            if isinstance(wanted, bool):
                if name not in defined:
                    raise ValueError("the attacker has no such condition")
            elif name not in self.variables or not set(among(wanted)).issubset(self.variables[name].values):
                raise ValueError("the attacker has no such variable, or it has no such value")

    def require_fit(self, problem: Data) -> None:
        """Raise `Rejected` at a power that the problem does not give, even one that changes no run."""
        powers, events = problem.get("wider", {}), events_of(problem)
        reports = {(event, event) for event in events} | {(event, None) for event in powers.get("erases", ())}
        reports.update(product(powers.get("replaces", ()), repeat=2))
        for rule in self.decisions:
            forges = rule.insert.difference(powers.get("inserts", ())) or rule.rewrite.items() - reports
            if forges or not (rule.enable | rule.disable).issubset(problem["attackable"]):
                raise Rejected("a decision of the attacker is impossible")
        audible = problem["controllable"] if powers.get("hears_commands", True) else ()
        if any(update.command.keys() - audible for update in self.updates):
            raise Rejected("the attacker reads of the command what it does not hear")
        named = {event for update in self.updates for event in (update.event, update.told)}
        if named.difference(events, (None, UNSET)):
            raise Rejected("an update of the attacker is about an impossible event")

    @property
    def start(self) -> Memory:
        """The variables' first values."""
        return tuple(variable.initial for variable in self.variables.values())

    def decision(self, memory: Memory) -> AttackerState:
        """What all the rules that hold say together: forcing beats disabling, and the first report counts."""
        holds = self._tester(memory)
        rules = [rule for rule in self.decisions if holds(rule.when)]
        enable = frozenset(event for rule in rules for event in rule.enable)
        return AttackerState(
            enable=enable,
            disable=frozenset(event for rule in rules for event in rule.disable) - enable,
            insert=frozenset(event for rule in rules for event in rule.insert),
            rewrite={event: told for rule in reversed(rules) for event, told in rule.rewrite.items()},
        )

    def after(self, memory: Memory, seen: Observation) -> Memory:
        """Each variable as the first update that applies and sets it says."""
        holds, told = self._tester(memory), seen.event
        if seen.event is not None and not seen.inserted:
            told = self.decision(memory).rewrite.get(seen.event, seen.event)
        new = dict(zip(self.variables, memory, strict=True))
        for update in reversed(self.updates):
            heard = all((event in (seen.command or ())) == has for event, has in update.command.items())
            if update.fits(seen.event, seen.inserted, told) and heard and holds(update.when):
                new |= update.set
        return tuple(new.values())

    def _tester(self, memory: Memory) -> Callable[[When], bool]:
        values, truths = dict(zip(self.variables, memory, strict=True)), dict[str, bool]()

        def holds(when: When) -> bool:
            return all(
                truths[name] == wanted if isinstance(wanted, bool) else values[name] in among(wanted)
                for name, wanted in when.items()
            )

        for name, cases in self.conditions.items():
            truths[name] = any(map(holds, cases))
        return holds


def parse_attacker(data: object) -> Attacker | Rules:
    """The content of an attacker file of either format. Raises `Rejected`."""
    return parse(data, Rules) if isinstance(data, Mapping) and "decisions" in data else parse(data, Attacker)


def among(wanted: str | list[str]) -> list[str]:
    """The values that a test allows."""
    return [wanted] if isinstance(wanted, str) else wanted
