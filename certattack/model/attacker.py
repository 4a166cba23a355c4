"""An attacker as a Moore automaton over its observations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from certattack.errors import ProblemError
from certattack.model.names import quote, show, show_list, show_set
from certattack.model.notebook import Drawable
from certattack.model.problem import Problem


@dataclass(frozen=True)
class Observation:
    """What the attacker learns at an event.

    Attributes:
        event: The real event, or None if the attacker cannot see it.
        command: The command γ in force after it; uncontrollable events may be left out.
        heard: False, with an empty `command`, for an attacker that does not hear commands.
        inserted: Whether the event is one that the attacker made up.
    """

    event: str | None
    command: frozenset[str] = frozenset()
    heard: bool = True
    inserted: bool = False

    def meaning(self, problem: Problem) -> Observation:
        """The same with no uncontrollable events in the command: they are in every one."""
        return replace(self, command=self.command & problem.controllable)

    def __str__(self) -> str:
        event = "ε" if self.event is None else show(self.event)
        if self.inserted:
            event = f"inserted {event}"
        return f"({event}, {show_set(self.command)})" if self.heard else f"({event})"


@dataclass(frozen=True)
class Decision:
    """What the attacker does until its next observation.

    Attributes:
        enable: The plant gets the command plus these,
        disable: minus these.
        insert: It may report any of these, though none occurred.
        rewrite: Sorted (event, what the supervisor is told of instead); None erases the event.
    """

    enable: frozenset[str] = frozenset()
    disable: frozenset[str] = frozenset()
    insert: frozenset[str] = frozenset()
    rewrite: tuple[tuple[str, str | None], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.enable or self.disable or self.insert or self.rewrite)

    def __str__(self) -> str:
        erased = {event for event, told in self.rewrite if told is None}
        sets = {"force": self.enable, "disable": self.disable, "insert": self.insert, "erase": erased}
        parts = [f"{verb} {show_list(events)}" for verb, events in sets.items() if events]
        parts += [f"report {show(event)} as {show(told)}" for event, told in self.rewrite if told is not None]
        return "; ".join(parts) or "wait"


WAIT = Decision()


@dataclass(frozen=True, repr=False)
class Attacker(Drawable):
    """A Moore automaton with dense integer states, since it can have millions of moves.

    After an observation for which it has no move, it leaves every command alone for good.
    `Attacker.build` makes one from plain rows, and `attacker_from_dict` from the file's form.

    Attributes:
        observations: Its alphabet.
        observation_names: Their names in the file.
        states: The states' names.
        decisions: Each state's decision.
        first: State i has the moves from `first[i]` up to `first[i + 1]`.
        observed: Each move's observation, as an index.
        targets: Each move's target state.
        initial: The initial state.
        knowledge: Each state's knowledge set, for the paper's unminimised automaton only.
    """

    observations: tuple[Observation, ...]
    observation_names: tuple[str, ...]
    states: tuple[str, ...]
    decisions: tuple[Decision, ...]
    first: tuple[int, ...]
    observed: tuple[int, ...]
    targets: tuple[int, ...]
    initial: int = 0
    knowledge: tuple[tuple[str, ...], ...] | None = None

    @classmethod
    def build(cls, rows: Sequence[tuple[Decision, Mapping[Observation, int]]]) -> Attacker:
        """An attacker from one (decision, {observation: row number}) for each state; row 0 is initial."""
        index: dict[Observation, int] = {}
        observed = tuple(index.setdefault(seen, len(index)) for _, moves in rows for seen in moves)
        targets = tuple(target for _, moves in rows for target in moves.values())
        if not rows or not all(0 <= target < len(rows) for target in targets):
            raise ProblemError("an attacker needs at least one row, and moves that lead to its rows")
        return cls(
            observations=tuple(index),
            observation_names=tuple(f"o{i}" for i in range(len(index))),
            states=tuple(map(str, range(len(rows)))),
            decisions=tuple(decision for decision, _ in rows),
            first=tuple(accumulate((len(moves) for _, moves in rows), initial=0)),
            observed=observed,
            targets=targets,
        )

    def moves(self, state: int) -> Iterable[tuple[int, int]]:
        """A state's (observation, target) pairs, as indices."""
        low, high = self.first[state], self.first[state + 1]
        return zip(self.observed[low:high], self.targets[low:high], strict=True)

    @property
    def attacked_events(self) -> tuple[str, ...]:
        """The events that some state enables, sorted."""
        return tuple(sorted({event for decision in set(self.decisions) for event in decision.enable}))

    def validate(self, problem: Problem) -> None:
        """Raise `ProblemError` unless this is an attacker for `problem`."""
        for name, seen in zip(self.observation_names, self.observations, strict=True):
            named = seen.command if seen.event is None else seen.command | {seen.event}
            problem.require_events(named, f"the observation {quote(name)}")
            _require_hearing(problem, name, seen)
        for decision, state in dict(zip(self.decisions, self.states, strict=True)).items():
            require_allowed(problem, decision, f"the state {quote(state)}", state)
        meanings = [seen.meaning(problem) for seen in self.observations]
        if len(set(meanings)) < len(meanings):
            self._require_deterministic(meanings)

    def _require_deterministic(self, meanings: Sequence[object]) -> None:
        for state, name in enumerate(self.states):
            taken: dict[object, tuple[int, int]] = {}
            for seen, target in self.moves(state):
                other, other_target = taken.setdefault(meanings[seen], (seen, target))
                if other_target != target:
                    names = " and ".join(quote(self.observation_names[i]) for i in (other, seen))
                    raise ProblemError(
                        f"{names} are the same observation, but lead the state {quote(name)} different ways",
                        "Keep one of them. Uncontrollable events in a command make no difference.",
                    ).about("", name)

    def __repr__(self) -> str:
        return f"<Attacker: {len(self.states)} states, {len(self.targets)} moves>"


def _require_hearing(problem: Problem, name: str, seen: Observation) -> None:
    if problem.hears_commands and not seen.heard:
        raise ProblemError(
            f"the observation {quote(name)} lacks `command`", 'Add it, as in: "command": ["a", "b"]'
        ).about("", name)
    if seen.heard and not problem.hears_commands:
        raise ProblemError(
            f"the observation {quote(name)} has a `command`, but the attacker does not hear commands",
            "Remove it, or remove `hears_commands = false` from the problem.",
        ).about("", name)


def require_allowed(problem: Problem, decision: Decision, who: str, *words: str) -> None:
    """Raise `ProblemError` if a decision needs a power that the problem does not give.

    The error is about the line of the file that has the `words`; with none, the event at fault.
    """
    altered = decision.enable | decision.disable
    erased = {event for event, told in decision.rewrite if told is None}
    swapped = {e for event, told in decision.rewrite if told not in (None, event) for e in (event, str(told))}
    problem.require_events(altered | dict(decision.rewrite).keys() | swapped | decision.insert, who)
    if wrong := altered - problem.attackable:
        raise ProblemError(
            f"{who} alters {show_list(wrong)}, which is not attackable",
            f"The attackable events are: {show_list(problem.attackable) or 'none'}.",
        ).about("", *words or [min(wrong)])
    if both := decision.enable & decision.disable:
        cause = f"{who} both enables and disables {show_list(both)}"
        raise ProblemError(cause, "Keep one.").about("", *words or [min(both)])
    for key, used in (("inserts", decision.insert), ("erases", erased), ("replaces", swapped)):
        if wrong := frozenset(used) - (allowed := getattr(problem, key)):
            raise ProblemError(
                f"{who} forges {show_list(wrong)}, which the problem's `{key}` lacks",
                f"The events under `{key}` are: {show_list(allowed) or 'none'}.",
            ).about("", *words or [min(wrong)])


IDLE_ATTACKER = Attacker.build([(WAIT, {})])
"""The attacker that does nothing."""
