"""The trusted side of certattack: a problem, a statement and evidence in; proofs or a refusal out.

It imports nothing from `certattack`, takes plain JSON data, and derives composition, commands, damage
and detection for itself. `statements` says what can be proved, and `evidence` parses what is untrusted.
The family `listed` states claims over listed states, and `factored` over the components' variables.
`solving` decides their obligations.
"""

from __future__ import annotations

from collections.abc import Mapping

from msgspec.structs import replace

from certattack_encodings.errors import Rejected, Undecided
from certattack_encodings.evidence import IDLE, Attacker, Evidence, parse
from certattack_encodings.listed import claims as listed
from certattack_encodings.listed.normal.claims import plain_claims
from certattack_encodings.plain import Data
from certattack_encodings.rules import Rules, parse_attacker
from certattack_encodings.solving.deciding import Means, decide
from certattack_encodings.solving.formula import Claim
from certattack_encodings.statements import (
    AnyStatement,
    AttackPairs,
    Blocked,
    Least,
    Proof,
    Proved,
    Repair,
    Statement,
    Successor,
    Unavoidable,
    Valid,
)

__all__ = [
    "AnyStatement",
    "AttackPairs",
    "Blocked",
    "Least",
    "Means",
    "Proof",
    "Proved",
    "Rejected",
    "Repair",
    "Statement",
    "Successor",
    "Unavoidable",
    "Undecided",
    "Valid",
    "prove",
]

_NOTHING: Mapping[str, object] = {"listed": {}}
_Z3_ALONE = Means()


def prove(
    problem: Data,
    statement: AnyStatement,
    evidence: object = _NOTHING,
    attacker: object = None,
    means: Means = _Z3_ALONE,
) -> Proved:
    """Prove that the problem is valid and the statement true.

    Only `problem` is believed. `attacker` is the content of the attacker file that a judgement is about.

    Raises:
        Rejected: The evidence is malformed, or an obligation fails.
        Undecided: The solver gave no answer.
    """
    stated, parsed = claims_for(problem, statement, evidence, attacker)
    # Claims may share obligations.
    decide(list({id(o): o for claim in stated for o in claim.obligations}.values()), means)
    proofs = (
        Proof(c.name, c.statement, tuple(dict.fromkeys(o.name for o in c.obligations)), means.solver)
        for c in stated
    )
    return Proved(statement, parsed, tuple(proofs))


def claims_for(
    problem: Data, statement: AnyStatement, evidence: object = _NOTHING, attacker: object = None
) -> tuple[list[Claim], Evidence]:
    """The claims that add up to a statement, and the evidence without the runs that they do not prove."""
    if isinstance(statement, Successor | Least | Blocked):
        from certattack_encodings.factored import repairs

        return repairs.claims(problem, statement, evidence), Evidence(listed={})
    if isinstance(statement, Valid):
        from certattack_encodings import factored

        return [factored.valid_alone(problem, parse(evidence, Evidence))], Evidence(listed={})
    if isinstance(statement, AttackPairs) and (hints := parse(evidence, Evidence)).factored is not None:
        from certattack_encodings import factored

        return factored.attack_pairs(problem, statement.runs, hints), Evidence(listed={})
    if not isinstance(statement, Statement):
        return plain_claims(problem, statement), Evidence(listed={})
    _require_sense(parse(vars(statement), Statement), problem, attacker)
    parsed = parse(evidence, Evidence)
    if statement.verdict != "attackable" and statement.judgement in (None, "harmless"):
        parsed = replace(parsed, run=None)
    if statement.judgement != "blocking":
        parsed = replace(parsed, stuck=None)
    if statement.supremal is not False:
        parsed = replace(parsed, missed=None)
    given = [parse_attacker(data) for data in (attacker, parsed.attacker) if data is not None]
    subject = given[0] if given else IDLE
    if any(other != subject for other in given[1:]):
        raise Rejected("the evidence is about another attacker")
    subject.require_fit(problem)
    return _by_family(problem, statement, parsed, subject), parsed


def _require_sense(statement: Statement, problem: Data, attacker: object) -> None:
    if statement.verdict is None and statement.judgement is None:
        raise Rejected("nothing is claimed")
    if statement.judgement and attacker is None:
        raise Rejected("there is no attacker to judge")
    if statement.judgement == "blocking" and problem.get("wider", {}).get("goal") != "strong":
        raise Rejected("only the goal `strong` makes an attacker blocking")
    if statement.supremal is not None and (statement.judgement != "successful" or "wider" in problem):
        raise Rejected("only a successful attacker on a normal problem can be supremal")
    if statement.no_damage and statement.verdict != "resilient":
        raise Rejected("only a resilient problem can be free of damage")


def _by_family(
    problem: Data, statement: Statement, evidence: Evidence, attacker: Attacker | Rules
) -> list[Claim]:
    if evidence.factored is None:
        return listed.claims(problem, statement, evidence, attacker)
    from certattack_encodings import factored  # A small problem takes less time than this import.

    return factored.claims(problem, statement, evidence, attacker)
