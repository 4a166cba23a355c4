"""Claims over the components' own variables. Nothing is unfolded: the solver carries the whole argument.

Read `circuit`, `components`, `estimates` and `loop` for the semantics, `hints` for the evidence, and then
`validity`, `attacks` and `resilience` for the obligations. docs/proofs-large.md says why they are sound.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, Evidence, needed, parse, string_of
from certattack_encodings.factored.attacker import claims as parted_claims
from certattack_encodings.factored.hints import Factored, Hints
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.normal import attacks, resilience
from certattack_encodings.factored.validity import Endings, valid_claim
from certattack_encodings.plain import Data
from certattack_encodings.solving.formula import Claim
from certattack_encodings.statements import Statement


def claims(problem: Data, statement: Statement, evidence: Evidence, attacker: Attacker) -> list[Claim]:
    """The claims that add up to a statement."""
    if "wider" in problem:
        return parted_claims(problem, statement, evidence, attacker)
    runs = statement.verdict == "attackable" or statement.judgement in ("successful", "exposed")
    string = string_of(problem, needed(evidence.run, "run")) if runs else ()
    _require_normal(problem)
    if statement.supremal is not None:
        raise Rejected("proofs over components do not settle whether an attacker is supremal")
    hints = Hints(Loop(problem), parse(evidence.factored, Factored))
    endings = Endings(hints, problem["damage"]["uncontrollable_reach"])
    found = _judgement(hints, endings, statement, string, attacker) if statement.judgement else []
    if statement.verdict == "attackable":
        found.append(_attack_pair(hints, endings, string, iter(hints.given.pair)))
    elif statement.verdict == "resilient":
        found += _resilient(hints, endings, statement.no_damage)
    found = [
        Claim(claim.name, claim.statement, [*endings.obligations, *claim.obligations]) for claim in found
    ]
    return [valid_claim(hints), *found]


def attack_pairs(problem: Data, runs: Sequence[tuple[str, ...]], evidence: Evidence) -> list[Claim]:
    """That each run is an attack pair. The sets under `pair` are those of each run in turn."""
    _require_normal(problem)
    hints = Hints(Loop(problem), parse(evidence.factored, Factored))
    endings, sets = Endings(hints, problem["damage"]["uncontrollable_reach"]), iter(hints.given.pair)
    pairs = [_attack_pair(hints, endings, run, sets) for run in runs]
    return [
        valid_claim(hints),
        *(Claim(c.name, c.statement, [*endings.obligations, *c.obligations]) for c in pairs),
    ]


def _require_normal(problem: Data) -> None:
    controllable, observable = set(problem["controllable"]), set(problem["observable"])
    seen = set(problem["attackable"]) <= controllable & set(problem["observes"])
    if "wider" in problem or not (seen and controllable <= observable):
        raise Rejected("proofs over components are for normal problems only")


def valid_alone(problem: Data, evidence: Evidence) -> Claim:
    """That a problem, normal or not, is valid."""
    return valid_claim(Hints(Loop(problem), parse(evidence.factored, Factored)))


def _judgement(
    hints: Hints, endings: Endings, statement: Statement, string: tuple[str, ...], attacker: Attacker
) -> list[Claim]:
    loop = hints.loop
    if statement.judgement == "exposed":
        run = attacks.reaches("exposed", loop, endings, attacker, string, damaging=False)
        return [Claim("exposed", "a run of the attacked loop is detected before damage", run)]
    knowledge = attacks.Knowledge(hints, attacker, hints.given.attacker)
    followed = knowledge.followed()
    obligations = followed + knowledge.avoids("covert", endings, damaging=False)
    covert = Claim(
        "covert", "under this attacker no run, of any length, is detected before damage", obligations
    )
    if statement.judgement == "successful":
        run = attacks.reaches("damage", loop, endings, attacker, string, damaging=True)
        return [Claim("damage", "a run of the attacked loop does damage", run), covert]
    obligations = followed + knowledge.avoids("harmless", endings, damaging=True)
    return [covert, Claim("harmless", "under this attacker no run, of any length, does damage", obligations)]


def _attack_pair(hints: Hints, endings: Endings, run: tuple[str, ...], sets: Iterator[int]) -> Claim:
    attacker = attacks.follower(hints.loop, run)
    knowledge = attacks.Knowledge(hints, attacker, dict(zip(attacker.states, sets, strict=False)))
    obligations = attacks.reaches("pair-damage", hints.loop, endings, attacker, run, damaging=True)
    obligations += knowledge.followed() + knowledge.avoids("covert", endings, damaging=False)
    return Claim(
        "attack-pair", "the attack is an attack pair: no harmless string looks the same", obligations
    )


def _resilient(hints: Hints, endings: Endings, no_damage: bool) -> list[Claim]:
    given, obligations, innocuous = hints.given, [], []
    for event in hints.loop.attackable:
        if event in given.twins and not no_damage:
            obligations += resilience.simulated(hints, endings, event, given.twins[event])
        elif event in given.covers and not no_damage:
            obligations += resilience.covered(hints, endings, event, given.covers[event])
        else:
            innocuous.append(event)
    obligations += resilience.harmless(hints, endings, innocuous) if innocuous or no_damage else []
    found = [Claim("resilient", "no attack pair exists, of any length", obligations)]
    return found + [Claim("no-damage", "no attack, covert or not, does damage", obligations)] * no_damage
