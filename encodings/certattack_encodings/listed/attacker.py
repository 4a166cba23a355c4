"""An attacker's moves and decisions, in the arena's terms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cache
from typing import NamedTuple

from certattack_encodings.evidence import Attacker, AttackerState, Move
from certattack_encodings.listed.arena import SILENT, Arena, Edge
from certattack_encodings.listed.evidence import Owner
from certattack_encodings.plain import show
from certattack_encodings.powers import require_powers
from certattack_encodings.rules import Rules
from certattack_encodings.solving.formula import Formula


class Decision(NamedTuple):
    """What a state of the attacker does."""

    enable: frozenset[str]
    disable: frozenset[str]
    insert: frozenset[str]
    rewrite: frozenset[tuple[str, str | None]]

    def lets(self, move: Move, forced: bool, observable: bool) -> bool:
        """Whether it makes this insertion; or reports the event so, and the altered command has the event."""
        event, told, inserted = move
        if inserted:
            return event in self.insert
        reported = dict(self.rewrite).get(event, event) if observable else None
        return told == reported and (event in self.enable if forced else event not in self.disable)


class Strategy(ABC):
    """An attacker as a Moore machine over the arena's labels."""

    def __init__(self, arena: Arena, initial: Owner) -> None:
        self.arena, self.initial = arena, initial
        self.decision = cache(self._decision)

    def after(self, owner: Owner, label: int) -> Owner:
        """The state after an edge with this label."""
        return owner if label == SILENT else self._observe(owner, label)

    def _decision(self, owner: Owner) -> Decision:
        state = self._state(owner)
        return Decision(state.enable, state.disable, state.insert, frozenset(state.rewrite.items()))

    @abstractmethod
    def has(self, owner: Owner) -> bool:
        """Whether what the evidence names can be taken for a state."""

    @abstractmethod
    def _state(self, owner: Owner) -> AttackerState: ...

    @abstractmethod
    def _observe(self, owner: Owner, label: int) -> Owner: ...


class _Table(Strategy):
    """An attacker of format 1."""

    def __init__(self, arena: Arena, attacker: Attacker) -> None:
        super().__init__(arena, attacker.initial)
        require_powers(arena.problem, attacker)
        labels = {
            name: arena.label(seen.event, seen.command, seen.inserted)
            for name, seen in attacker.observations.items()
        }
        self._states: dict[Owner, AttackerState] = {None: AttackerState()}
        self._states.update(attacker.states.items())
        self._moves = {
            name: {labels[seen]: target for seen, target in state.next.items()}
            for name, state in self._states.items()
        }

    def has(self, owner: Owner) -> bool:
        return owner in self._states

    def _state(self, owner: Owner) -> AttackerState:
        return self._states[owner]

    def _observe(self, owner: Owner, label: int) -> Owner:
        return self._moves[owner].get(label)


class _Unfolded(Strategy):
    """An attacker of format 2."""

    def __init__(self, arena: Arena, rules: Rules) -> None:
        super().__init__(arena, rules.start)
        self._rules, self._after = rules, cache(rules.after)

    def has(self, owner: Owner) -> bool:
        return isinstance(owner, tuple) and len(owner) == len(self._rules.variables)

    def _state(self, owner: Owner) -> AttackerState:
        assert isinstance(owner, tuple)
        return self._rules.decision(owner)

    def _observe(self, owner: Owner, label: int) -> Owner:
        return self._after(owner, self.arena.observations[label])


def strategy(arena: Arena, attacker: Attacker | Rules) -> Strategy:
    """An attacker of either format in an arena."""
    return _Table(arena, attacker) if isinstance(attacker, Attacker) else _Unfolded(arena, attacker)


class Decisions:
    """The attacker's decisions as atoms of one formula. States that decide alike share them."""

    def __init__(self, formula: Formula, attacker: Strategy) -> None:
        self._formula, self._attacker = formula, attacker
        self._lets: dict[tuple[Decision, Move, bool], int] = formula.family("lets", _meaning)

    def passes(self, owner: Owner, edge: Edge) -> int:
        """The atom that the attacker lets an edge be taken."""
        decision, lets = self._attacker.decision(owner), self._lets
        if (key := (decision, edge.move, edge.forced)) not in lets:
            observable = edge.event in self._attacker.arena.model.observable
            self._formula.add(lets[key] if decision.lets(edge.move, edge.forced, observable) else -lets[key])
        return lets[key]


def _meaning(key: tuple[Decision, Move, bool]) -> str:
    decision, move, forced = key
    parts = {name: sorted(part) for name, part in decision._asdict().items() if part}
    return f"the decision {show(parts)} {'forces' if forced else 'lets through'} {show(move)}"
