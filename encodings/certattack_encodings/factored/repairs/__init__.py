"""Claims about other supervisors: what one keeps of the closed loop, and that none will do.

docs/harden.md says why they are sound.
"""

from __future__ import annotations

from certattack_encodings.errors import Rejected
from certattack_encodings.factored.circuit import FALSE, TRUE
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.repairs import knowledge
from certattack_encodings.factored.repairs.layers import Argument
from certattack_encodings.factored.repairs.successor import successor
from certattack_encodings.plain import Data, show, threat_of
from certattack_encodings.solving.formula import Claim
from certattack_encodings.statements import Blocked, Least, Successor

_BLOCKED = "every resilient supervisor within the closed loop leaves the marked states out of reach"


def claims(problem: Data, statement: Successor | Least | Blocked, evidence: object) -> list[Claim]:
    """The claims that add up to a statement."""
    if isinstance(statement, Successor):
        return successor(Argument(problem, statement.marked, evidence), statement)
    if threat_of(problem)["goal"] not in ("risky", "persistent"):
        raise Rejected("an attacker that must stay covert may fail under a supervisor that allows more")
    if isinstance(statement, Least):
        return [_least(Loop(problem), shrink=statement.shrink)]
    if evidence is None:
        return [Claim("blocked", _BLOCKED, [knowledge.blocked(problem, statement.marked)])]
    argument = Argument(problem, statement.marked, evidence)
    lost, obligations = argument.lost()
    outside = [("the initial state is not lost", -argument.loop.start(lost))]
    obligations += argument.circuit.never("start-lost", "the initial state is lost", TRUE, [outside], iter)
    return [Claim("blocked", _BLOCKED, argument.invariance + obligations)]


def _least(loop: Loop, *, shrink: bool) -> Claim:
    if loop.hidden and not shrink:
        raise Rejected("with hidden events, the state does not tell what a command must have")
    spare = [
        (
            f"a command has {show(e)}",
            loop.circuit.all(loop.commands[e], -(FALSE if shrink else loop.free[e].occurs)),
        )
        for e in sorted(loop.controllable)
    ]
    which = "any supervisor" if shrink else "any supervisor with this closed loop"
    words = f"the attack works on commands that are part of those of {which}"
    return Claim(
        "unavoidable", words, loop.circuit.never("least", "no command has more", TRUE, [spare], iter)
    )
