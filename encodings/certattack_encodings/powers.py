"""That an attacker file hears and forges just what the problem lets it."""

from __future__ import annotations

from itertools import product

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker
from certattack_encodings.plain import Data, events_of, show, threat_of


def require_powers(problem: Data, attacker: Attacker) -> None:
    """Raise `Rejected` at a power that the problem does not give, even one that changes no run.

    The attacker is shown and written as the one that was proved, so nothing in it may be passed over here.
    """
    wider = threat_of(problem)
    if any((seen.command is not None) != wider["hears_commands"] for seen in attacker.observations.values()):
        raise Rejected("an observation has a command if and only if the attacker hears commands")
    truthful = [(event, event) for event in events_of(problem)]
    reports = {*truthful, *product(wider["erases"], [None]), *product(wider["replaces"], repeat=2)}
    for name, row in attacker.states.items():
        if not (row.insert.issubset(wider["inserts"]) and reports.issuperset(row.rewrite.items())):
            raise Rejected(f"the attacker's state {show(name)} forges what it may not")
