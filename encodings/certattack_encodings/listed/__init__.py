"""Claims about attackers with other powers and goals than the paper's. docs/proofs-wider.md argues them."""

from __future__ import annotations

from certattack_encodings.evidence import Attacker, Evidence, needed, parse
from certattack_encodings.listed.arena import DAMAGE, DETECTED, Arena
from certattack_encodings.listed.attacker import Attacked
from certattack_encodings.listed.evidence import Listed
from certattack_encodings.listed.game import Game
from certattack_encodings.listed.normal import claims as normal
from certattack_encodings.listed.semantics import Semantics
from certattack_encodings.plain import Data
from certattack_encodings.powers import require_powers
from certattack_encodings.solving.formula import Claim
from certattack_encodings.statements import Statement


def claims(problem: Data, statement: Statement, evidence: Evidence, attacker: Attacker) -> list[Claim]:
    """The claims that add up to a statement about a valid problem."""
    hints = parse(evidence.listed, Listed)
    if "wider" not in problem and (hints.invariant or hints.ranked or Semantics(problem).normal):
        return normal.claims(problem, statement, evidence, attacker, hints)
    arena = Arena(problem)
    require_powers(problem, attacker)
    states = arena.named(hints.states)
    judgements = [statement.judgement, "successful" if statement.verdict == "attackable" else None]
    stated = [
        claim
        for judgement in dict.fromkeys(filter(None, judgements))
        for claim in _judgement(Attacked(arena, attacker, states), evidence, hints, judgement)
    ]
    if statement.verdict == "resilient":
        goal = "risky" if statement.no_damage or not arena.hides else arena.goal
        obligations = Game(arena, goal, needed(hints.game, "game"), states).obligations()
        said = f"no attacker with these powers, and any memory, meets the goal `{arena.goal}`"
        stated.append(Claim("resilient", said, obligations))
        if statement.no_damage:
            stated.append(Claim("no-damage", "no run of any attacker does damage", obligations))
    return [normal.valid_alone(problem), *stated]


def _judgement(loop: Attacked, evidence: Evidence, hints: Listed, judgement: str) -> list[Claim]:
    reached, goal = loop.pairs(hints.reached), loop.arena.goal
    invariant = [loop.initial(reached), *loop.inductive("inductive", reached)]
    never = "under this attacker no run, of any length, "
    covert = Claim(
        "covert", never + "is detected before damage", invariant + loop.avoids("covert", reached, DETECTED)
    )
    harmless = Claim("harmless", never + "does damage", invariant + loop.avoids("harmless", reached, DAMAGE))
    if judgement == "harmless":
        return [covert, harmless]
    if judgement == "exposed":
        run = loop.reaches("exposed", needed(evidence.run, "run"), DETECTED)
        exposed = Claim("exposed", "a run of the attacked loop is detected before damage", [run])
        return [exposed] if loop.arena.hides else [exposed, harmless]
    damage = Claim(
        "damage",
        "a run of the attacked loop does damage",
        [loop.reaches("damage", needed(evidence.run, "run"), DAMAGE)],
    )
    if judgement == "blocking":
        trap = loop.pairs(hints.trap)
        stuck = [loop.reaches("stuck", needed(evidence.stuck, "stuck"), trap), *loop.inductive("trap", trap)]
        stuck += loop.avoids("hopeless", trap, DAMAGE)
        return [damage, covert, Claim("blocking", "after some run damage is out of reach", stuck)]
    if goal == "strong":
        live = Claim("live", "every run with no damage can go on to damage", invariant + loop.live(reached))
        return [damage, covert, live]
    return [damage, covert] if loop.arena.hides else [damage]
