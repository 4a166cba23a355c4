"""Claims that rest on the paper's theorems, over the components' variables: attack pairs and twins."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from certattack_encodings.evidence import Attacker
from certattack_encodings.factored.hints import Hints, Ref
from certattack_encodings.factored.normal import attacks, resilience
from certattack_encodings.factored.validity import Endings
from certattack_encodings.solving.formula import Claim
from certattack_encodings.statements import Statement


def about(
    hints: Hints, endings: Endings, statement: Statement, attacker: Attacker | None, run: Sequence[str]
) -> list[Claim]:
    """The claims about an attacker and a run. One that comes with an attack pair must be successful."""
    attackable, found = statement.verdict == "attackable", list[Claim]()
    for judgement in dict.fromkeys([statement.judgement, "successful" if attackable else None]):
        found += _judged(hints, endings, judgement, attacker, run) if attacker and judgement else []
    if attackable:
        follows = attacker and attacks.meaning(hints.loop, attacker) == attacks.meaning(
            hints.loop, attacks.follower(hints.loop, run)
        )
        covert = next(claim for claim in found if claim.name == "covert") if follows else None
        found.append(attack_pair(hints, endings, run, iter(hints.given.pair), covert))
    return found


def _judged(
    hints: Hints, endings: Endings, judgement: str, attacker: Attacker, run: Sequence[str]
) -> list[Claim]:
    """The claims that add up to a judgement."""
    loop = hints.loop
    if judgement == "exposed":
        exposed = attacks.reaches("exposed", loop, endings, attacker, run, damaging=False)
        return [Claim("exposed", "a run of the attacked loop is detected before damage", exposed)]
    sets = hints.given.attacker or {str(i): ref for i, ref in enumerate(hints.given.pair)}
    knowledge = attacks.Knowledge(hints, attacker, sets)
    followed, never = knowledge.followed(), "under this attacker no run, of any length, "
    covert = Claim(
        "covert",
        never + "is detected before damage",
        followed + knowledge.avoids("covert", endings, damaging=False),
    )
    if judgement == "successful":
        damage = attacks.reaches("damage", loop, endings, attacker, run, damaging=True)
        return [Claim("damage", "a run of the attacked loop does damage", damage), covert]
    harmless = followed + knowledge.avoids("harmless", endings, damaging=True)
    return [covert, Claim("harmless", never + "does damage", harmless)]


def attack_pair(
    hints: Hints, endings: Endings, run: Sequence[str], sets: Iterator[Ref], covert: Claim | None = None
) -> Claim:
    """That a run is an attack pair. `covert` is that claim about its follower, if it is made anyway."""
    attacker = attacks.follower(hints.loop, run)
    obligations = attacks.reaches("pair-damage", hints.loop, endings, attacker, run, damaging=True)
    if covert:
        obligations += covert.obligations
    else:
        knowledge = attacks.Knowledge(hints, attacker, dict(zip(attacker.states, sets, strict=False)))
        obligations += knowledge.followed() + knowledge.avoids("covert", endings, damaging=False)
    return Claim(
        "attack-pair", "the attack is an attack pair: no harmless string looks the same", obligations
    )


def resilient(hints: Hints, endings: Endings, no_damage: bool) -> list[Claim]:
    """That there is no attack pair; perhaps, that no attack does damage at all."""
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
    if no_damage:
        found.append(Claim("no-damage", "no attack, covert or not, does damage", obligations))
    return found
