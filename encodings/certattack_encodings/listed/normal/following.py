"""The follower of an attack pair (s, σ) forces σ after the observations of s, and does nothing else.

It is successful: s is a run under it, and sσ does damage, as does every other string that it forces.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from certattack_encodings.evidence import Attacker, AttackerState, Observation
from certattack_encodings.plain import Data, show
from certattack_encodings.solving.formula import Claim, Formula, Obligation


def successful(
    problem: Data, attacker: Attacker, pair: Claim, seen: Sequence[Observation], event: str
) -> Claim:
    """That an attacker is the follower of the attack pair with these observations and this event."""
    controllable = frozenset(problem["controllable"])

    def meaning(observation: Observation) -> object:
        return observation.event, observation.command and observation.command & controllable

    def build() -> Formula:
        formula, state = Formula(), attacker.states[attacker.initial]
        for count, wanted in enumerate([*([meaning(observation)] for observation in seen), []]):
            moves = [meaning(attacker.observations[name]) for name in state.next]
            decides = not state.disable and state.enable == (set() if wanted else {event})
            alike = formula.atom("alike", f"after {count} observations the attacker is as the follower")
            formula.add(alike if decides and moves == wanted else -alike)
            formula.fails_if(partial("the attacker differs after {} observations".format, count), -alike)
            state = next((attacker.states[target] for target in state.next.values()), AttackerState())
        return formula.some_failure()

    words = f"the attacker forces {show(event)} after the attack pair's observations, and does nothing else"
    follows = Obligation("follows", words, build)
    said = "the attacker just follows the attack pair, so it does damage and is never detected before"
    return Claim("successful", said, [*pair.obligations, follows])
