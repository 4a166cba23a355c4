"""An attacker's moves and decisions, in the arena's terms."""

from __future__ import annotations

from functools import cache

from certattack_encodings.evidence import Attacker, AttackerState
from certattack_encodings.listed.normal.arena import HIDDEN, Arena, Edge
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Formula


class Strategy:
    """A Moore automaton. Its state is None once it has met an observation that it has no move for."""

    def __init__(self, arena: Arena, attacker: Attacker) -> None:
        labels = {name: arena.label(o.event, o.command or ()) for name, o in attacker.observations.items()}
        self.initial = attacker.initial
        self.states: dict[str | None, AttackerState] = {None: AttackerState()} | attacker.states
        self._moves = {
            name: {labels[seen]: target for seen, target in state.next.items()}
            for name, state in self.states.items()
        }

    def after(self, state: str | None, label: int) -> str | None:
        """The state after an edge with this label."""
        return state if label == HIDDEN else self._moves[state].get(label)


class Decisions:
    """The attacker's decisions as atoms of one formula. States that decide alike share them."""

    def __init__(self, formula: Formula, attacker: Strategy) -> None:
        @cache
        def atom(kind: str, events: frozenset[str], event: str) -> int:
            atoms: dict[str, int] = formula.family(
                kind, lambda e: f"a decision that {kind} {show(sorted(events))} has {show(e)}"
            )
            formula.add(atoms[event] if event in events else -atoms[event])
            return atoms[event]

        self._atom, self._states = atom, attacker.states

    def passes(self, state: str | None, edge: Edge) -> int:
        """A literal: the edge's event is in the command plus `enable` minus `disable`."""
        event, _, _, forced = edge
        if forced:
            return self._atom("enables", self._states[state].enable, event)
        return -self._atom("disables", self._states[state].disable, event)
