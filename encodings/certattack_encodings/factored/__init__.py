"""Claims over the components' own variables. Nothing is unfolded: the solver carries the whole argument.

Read `circuit`, `components`, `estimates` and `loop` for the closed loop, and `minds`, `beliefs` and `arena`
for the attacked one. `hints` has the evidence, and `validity`, `attacker` and `game` the obligations.
`normal` has the shorter ones of the paper's theorems. docs/proofs-factored.md says why they are sound.
"""

from __future__ import annotations

from collections.abc import Sequence

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, Evidence, needed, parse, string_of
from certattack_encodings.factored import normal
from certattack_encodings.factored.arena import Setting, Threat
from certattack_encodings.factored.attacker import Attacked
from certattack_encodings.factored.beliefs import Beliefs
from certattack_encodings.factored.game import Game, innocuous
from certattack_encodings.factored.hints import Factored, Hints
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.minds import mind_of
from certattack_encodings.factored.validity import Endings, valid_claim
from certattack_encodings.plain import Data
from certattack_encodings.powers import require_powers
from certattack_encodings.rules import Rules
from certattack_encodings.solving.formula import Claim
from certattack_encodings.statements import Statement


def claims(
    problem: Data, statement: Statement, evidence: Evidence, attacker: Attacker | Rules
) -> list[Claim]:
    """The claims that add up to a statement."""
    if statement.supremal is not None:
        raise Rejected("proofs over components do not settle whether an attacker is supremal")
    if "wider" in problem and isinstance(attacker, Attacker):
        require_powers(problem, attacker)
    loop, given, threat = Loop(problem), parse(evidence.factored, Factored), Threat(problem)
    beliefs = None if given.beliefs is None else Beliefs(loop, given.beliefs)
    mind = mind_of(loop.circuit, attacker, loop.controllable)
    hints = Hints(loop, given)
    setting = Setting(hints, Endings(hints, problem), threat, beliefs)
    if threat.normal and isinstance(attacker, Attacker):
        runs = statement.verdict == "attackable" or statement.judgement in ("successful", "exposed")
        string = string_of(problem, needed(evidence.run, "run")) if runs else ()
        found = normal.about(
            hints,
            setting.endings,
            statement,
            attacker if evidence.attacker or statement.judgement else None,
            string,
        )
    else:
        judgements = (statement.judgement, "successful" if statement.verdict == "attackable" else None)
        attacked = Attacked(setting, mind, evidence)
        found = [
            claim
            for judgement in dict.fromkeys(judgements)
            if judgement
            for claim in attacked.claims(judgement)
        ]
    by_pairs = threat.normal or (threat.within_normal and (given.twins or given.covers))
    if statement.verdict == "resilient" and by_pairs:
        found += normal.resilient(hints, setting.endings, statement.no_damage)
    elif statement.verdict == "resilient":
        found += _resilient(setting, statement.no_damage)
    return _resting_on(hints, setting.endings, found)


def attack_pairs(problem: Data, runs: Sequence[tuple[str, ...]], evidence: Evidence) -> list[Claim]:
    """That each run is an attack pair. The sets under `pair` are those of each run in turn."""
    if not Threat(problem).normal:
        raise Rejected("attack pairs are for normal problems only")
    hints = Hints(Loop(problem), parse(evidence.factored, Factored))
    endings, sets = Endings(hints, problem), iter(hints.given.pair)
    return _resting_on(hints, endings, [normal.attack_pair(hints, endings, run, sets) for run in runs])


def valid_alone(problem: Data, evidence: Evidence) -> Claim:
    """That a problem is valid."""
    return valid_claim(Hints(Loop(problem), parse(evidence.factored, Factored)))


def _resting_on(hints: Hints, endings: Endings, found: list[Claim]) -> list[Claim]:
    return [
        valid_claim(hints),
        *(Claim(c.name, c.statement, [*endings.obligations, *c.obligations]) for c in found),
    ]


def _resilient(setting: Setting, no_damage: bool) -> list[Claim]:
    losses = None if no_damage else setting.hints.given.game
    obligations = Game(setting, losses).obligations() if losses else innocuous(setting)
    said = f"no attacker with these powers, and any memory, meets the goal `{setting.threat.goal}`"
    found = [Claim("resilient", said, obligations)]
    if no_damage:
        found.append(Claim("no-damage", "no run of any attacker does damage", obligations))
    return found
