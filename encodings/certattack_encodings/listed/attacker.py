"""An attacker's moves and decisions, in the arena's terms."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, AttackerState, Move
from certattack_encodings.listed.arena import SILENT, Arena, Edge
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Formula

Owner = str | None
"""A state of the attacker. It is None once it has met an observation that it has no move for."""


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


class Strategy:
    """A Moore automaton over the arena's labels."""

    def __init__(self, arena: Arena, attacker: Attacker) -> None:
        labels = {
            name: arena.label(seen.event, seen.command, seen.inserted)
            for name, seen in attacker.observations.items()
        }
        self.arena, self.initial = arena, attacker.initial
        self._states: dict[Owner, AttackerState] = {None: AttackerState()} | attacker.states
        self._moves = {
            name: {labels[seen]: target for seen, target in state.next.items()}
            for name, state in self._states.items()
        }
        self.decision = cache(self._decision)

    def owner(self, name: str | None) -> Owner:
        """The state that the evidence calls so."""
        if name not in self._states:
            raise Rejected("the evidence names an unknown state of the attacker")
        return name

    def after(self, owner: Owner, label: int) -> Owner:
        """The state after an edge with this label."""
        return owner if label == SILENT else self._moves[owner].get(label)

    def _decision(self, owner: Owner) -> Decision:
        state = self._states[owner]
        return Decision(state.enable, state.disable, state.insert, frozenset(state.rewrite.items()))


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
