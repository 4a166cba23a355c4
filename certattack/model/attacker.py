"""An attacker as a Moore automaton over its observations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from certattack.errors import ProblemError
from certattack.model.names import quote, show, show_list, show_set
from certattack.model.notebook import Drawable
from certattack.model.problem import Problem


@dataclass(frozen=True)
class Observation:
    """What the attacker learns when the supervisor observes an event.

    Attributes:
        event: The event, or None if the attacker cannot see it.
        command: The command γ issued after it; uncontrollable events may be left out.
    """

    event: str | None
    command: frozenset[str]

    def __str__(self) -> str:
        return f"({'ε' if self.event is None else show(self.event)}, {show_set(self.command)})"


@dataclass(frozen=True)
class Decision:
    """How the attacker alters a command: the plant gets it plus `enable` minus `disable`."""

    enable: frozenset[str] = frozenset()
    disable: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.enable or self.disable)

    def __str__(self) -> str:
        parts = (("force", self.enable), ("disable", self.disable))
        return "; ".join(f"{verb} {show_list(events)}" for verb, events in parts if events) or "wait"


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
        for decision, state in dict(zip(self.decisions, self.states, strict=True)).items():
            altered = decision.enable | decision.disable
            problem.require_events(altered, f"the state {quote(state)}")
            if wrong := altered - problem.attackable:
                raise ProblemError(
                    f"the state {quote(state)} alters {show_list(wrong)}, which is not attackable",
                    f"The attackable events are: {show_list(problem.attackable) or 'none'}.",
                ).about("", state)
            if both := decision.enable & decision.disable:
                raise ProblemError(
                    f"the state {quote(state)} both enables and disables {show_list(both)}", "Keep one."
                ).about("", state)
        meanings = [(seen.event, seen.command & problem.controllable) for seen in self.observations]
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


IDLE_ATTACKER = Attacker.build([(WAIT, {})])
"""The attacker that does nothing."""
