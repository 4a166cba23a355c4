"""A campaign catches each of these bugs. They are planted in the running code, one at a time."""

import re

import numpy as np
import pytest

import certattack
from certattack.analysis import check, ladder, proved
from certattack.arena import base, export, strategy, strings
from certattack.explicit import judge
from certattack.explicit import knowledge as known
from certattack.explicit.loop import damage
from certattack.explicit.loop.compose import Composition
from certattack.explicit.normal import antichain
from certattack.explicit.paper import determinise, minimise, product, subsets
from certattack.hardening import loop
from certattack.model.rules import Rules
from certattack.model.threat import Threat
from certattack.runtime import isolation
from certattack.symbolic import estimates, parted
from certattack.symbolic import game as symbolic_game
from certattack.symbolic import loop as diagrams
from certattack_encodings.factored import arena as factored_arena
from certattack_encodings.factored import attacker as factored_attacker
from certattack_encodings.factored import game as factored_game
from certattack_encodings.factored import minds
from certattack_encodings.factored.normal import attacks, resilience
from certattack_encodings.listed import arena, game, invariant, semantics
from certattack_encodings.listed.normal import knowledge, pair
from tests.listed.problems import DILEMMA, EAGER, TANK
from tests.support import plant_bug, small

BUGS = {
    "no hidden closure": (determinise.close, "while len(frontier):", "while False:"),
    "closure before the step only": (
        determinise.determinise,
        "_take(sets.values, done)",
        "close(_take(sets.values, done), hidden, state_bits)",
        "close(fresh, hidden, state_bits)",
        "fresh if stage == 'observer' else close(fresh, hidden, state_bits)",
    ),
    "one hidden event only": (determinise.close, "while len(frontier):", "if len(frontier):"),
    "commands ignored": (product._observed, " + command[edges.target[noticed]]", ""),
    "the command before the event": (product._observed, "command[edges.target[", "command[edges.source["),
    "bottom ignored": (subsets.labelling, " & ~subsets.any_of(table == BOTTOM)", ""),
    "bottom where the plant cannot move": (
        product._with_endings,
        "passing & possible &",
        "passing &",
        "damage.damaging(after)",
        "damage.damaging(after) & possible[state, event]",
    ),
    "a silent observation dropped": (product._observed, "problem.observable", "problem.observes"),
    "the damage state left out of the product": (
        product.generalised_product,
        "closed.supervisor, closed.graph",
        "closed.supervisor, without_damage_state(closed.graph, closed.damage)",
    ),
    "minimisation merges different labels": (
        minimise.minimise,
        "equivalence(edges, outputs)",
        "equivalence(edges, outputs * 0)",
    ),
    "subsumption reversed": (antichain.subsumes, "known <= new", "known >= new"),
    "uncontrollable reach ignored": (damage.DamageModel.damaging, "self.coasting is None or", "True or"),
    "the game looks one step ahead": (
        known.Knowledge.loses,
        "k in self.lost or self._has_doomed(k)",
        "False",
    ),
    "repair: the attacker is thought to see everything": (
        loop.Loop.look_alike,
        "event == other or",
        "event == other and",
    ),
    "encodings: knowledge is believed": (
        knowledge._add_step,
        "formula.add(-fails, *(-possible[state] for state in hints.knowledge[k2]))",
        "formula.add(-fails)",
    ),
    "encodings: twins take no hidden events": (
        pair.possible,
        "(-atom, may[target])",
        "(-atom, atom, may[target])",
    ),
    "encodings: the invariant need not be inductive": (
        invariant.inductive,
        "formula.clauses.append(clause)",
        "formula.add(clause[0])",
    ),
    "encodings: the supervisor stands still on hidden events": (
        semantics.Semantics._belief,
        "[x], self._hidden, reading",
        "[x], [], reading",
    ),
}


def without_damage_state(graph, model):
    """Identify states that differ in the damage automaton alone, keeping the first of each."""
    keys = np.delete(graph.rows, slice(len(model.plant), len(model.tables)), axis=1).tolist()
    kept, numbers, table = [0], {tuple(keys[0]): 0}, []
    for state in kept:
        targets = graph.table[state].tolist()
        for target in targets:
            if target >= 0 and numbers.setdefault(tuple(keys[target]), len(kept)) == len(kept):
                kept.append(target)
        table.append([numbers[tuple(keys[to])] if to >= 0 else to for to in targets])
    return Composition(graph.rows[kept], np.array(table))


# Each with the one oracle that must catch it, on problems with other attackers than the paper's.
THREAT_BUGS = {
    "the unattacked loop is exported": (
        "exports",
        export.loop_automaton,
        "Strategy(arena, attacker)",
        "Strategy(arena, Attacker.build([(Decision(), {})]))",
    ),
    "the exported loop has no forgeries": (
        "exports",
        export.loop_automaton,
        "in strategy.steps(pair):",
        "in (step for step in strategy.steps(pair) if step[0].move in arena.truthful):",
    ),
    "the exported attacker has no forgeries": ("exports", export._deeds, "in decision.rewrite]", "in ()]"),
    "an insertion is exported like the real event": ("exports", export._spelling, '"+{', '"{'),
    "strings leave out their forgeries": ("replays", strings.spelt, "if any(", "if True or any("),
    "replay forges to get round a halt": (
        "replays",
        strings.fit,
        "or done == len(words)",
        "or (done == len(words) and (strategy or pair[0] != DETECTED))",
    ),
    "the ladder lacks the own attacker": ("ladder", ladder.threats, '"own": problem.threat', '"own": paper'),
    "a row is replayed with the own attacker": (
        "ladder",
        ladder.on_rung,
        "problem.under(rungs[name])",
        "problem",
    ),
    "--each takes the forgeries away": (
        "commands",
        check.with_each,
        "attackable=frozenset(events)",
        "attackable=frozenset(events), erases=frozenset(), replaces=frozenset(), inserts=frozenset()",
    ),
    "an idle attacker is written": (
        "commands",
        proved.verdict_result,
        "attacker=finding.attacker,",
        "attacker=IDLE_ATTACKER,",
    ),
    "the halt stops a persistent attacker": (
        "commands",
        base.Arena._make,
        "self.threat.persists and",
        "False and",
    ),
    "a persistent attacker must hide": ("laws", Threat.hides.fget, '"strong")', '"strong", "persistent")'),
    "an erased event is still told": (
        "mutants",
        strategy.passes,
        ".get(event, event) or",
        ".get(event, event) or told or",
    ),
    "a stalled run does not block": ("mutants", judge.judge, "if not threat.perseveres:", "if True:"),
    "encodings: damage from a cell is excused": (
        "false-claims",
        game.Game._closed,
        "edge.target == DETECTED",
        "edge.target < 0",
    ),
    "encodings: an insertion may leave the cells": (
        "false-claims",
        game.Game._closed,
        "edge.target == DETECTED",
        "edge.target == DETECTED or edge.move[2]",
    ),
    "encodings: every state is doomed that is said to be": (
        "false-claims",
        game.Game._doomed,
        "self.doomed.get(target, rank) < rank",
        "True",
    ),
    "encodings: the attacked loop need not be closed": (
        "false-claims",
        invariant.inductive,
        "formula.clauses.append(clause)",
        "formula.add(clause[0])",
    ),
    "encodings: nothing is erased": (
        "forgeries",
        arena.Arena.__init__,
        "for event in erases:",
        "for event in ():",
    ),
}
# Each with its oracle too, on decision diagrams. The first ones need a normal problem.
PAIR_BUGS = {
    "commands are not heard": ("verdicts", diagrams.Loop.after, " & self.commanding(seen.command)", ""),
    "a violated requirement is no damage": ("verdicts", diagrams.Loop._hurts, "self.violates[event] | ", ""),
    "the supervisor stands still on hidden events": (
        "validity",
        estimates.entangled,
        "if not moving",
        "if True",
    ),
    "encodings: the attacker need not be covert": (
        "forgeries",
        attacks.Knowledge.avoids,
        "self._sets, failures)",
        "[], failures)",
    ),
    "encodings: damage is not looked for": (
        "forgeries",
        resilience.harmless,
        "attacks, failures)",
        "[], failures)",
    ),
}
GAME_BUGS = {
    "one bad report dooms a state": (
        "verdicts",
        symbolic_game.Game._dooming,
        "space.all(turn.fails",
        "space.any(turn.fails",
    ),
    "the halt stops a persistent attacker": (
        "verdicts",
        parted.Parted.lasting.func,
        "if self.threat.persists",
        "if False",
    ),
    "the real plant shares the shadow": (
        "verdicts",
        parted.Parted._parting,
        "if slot in found]",
        "if False]",
    ),
    "the last update of a variable counts": ("rules", Rules.after, "reversed(self.updates)", "self.updates"),
    "encodings: disabling beats forcing": (
        "rules",
        minds.lets,
        "circuit.any(enabled, circuit.all(commanded, -disabled))",
        "circuit.all(circuit.any(enabled, commanded), -disabled)",
    ),
    "encodings: any state is doomed": (
        "false-claims",
        factored_game.Game._fails,
        "circuit.all(fresh, -circuit.all(*spoilt))",
        "FALSE",
    ),
    "encodings: a way may lead anywhere": (
        "false-claims",
        factored_game.Game._leads,
        "yield from layered()",
        "return",
    ),
    "encodings: the invariant need not be closed": (
        "false-claims",
        factored_arena.Arena.invariant,
        ' + self.closed("inductive", lemmas)',
        "",
    ),
    "encodings: a run may end in any way": (
        "false-claims",
        factored_attacker.Attacked._ends,
        "last.tried, ends",
        "last.tried",
    ),
    "encodings: a detected attacker is covert": (
        "forgeries",
        factored_attacker.Attacked._covert,
        "invariant + own",
        "invariant",
    ),
}
# A campaign takes too long for this suite to come across these, so each is given a problem that shows it.
SELDOM = {
    "--each takes the forgeries away": TANK.replace(attackable=["drain"]),
    "encodings: an insertion may leave the cells": EAGER.replace(erases=["ready"]),
    "one bad report dooms a state": DILEMMA.replace(observes=["f", "h", "a", "b"]),
    "encodings: a way may lead anywhere": small("0 u 1, 1 k bad", hidden=["u"], hears_commands=False),
}
PLAIN_ORACLES = ["certified", "algorithms", "definitions", "supremal", "mutants", "false-claims", "repair"]


def require_caught(name, family, oracles, bug, normal=None):
    choice = {"family": family, "oracles": oracles}
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(isolation, "start_method", "fork")  # No other worker would have the bug.
        monkeypatch.setattr(product, "without_damage_state", without_damage_state, raising=False)
        plant_bug(monkeypatch, *bug)
        if name in SELDOM:
            campaign = certattack.fuzz_problem(SELDOM[name], **choice)
        else:
            shape = certattack.Shape(normal=normal)
            campaign = certattack.fuzz(seed=1, examples=100, shape=shape, shrink_seconds=0, **choice)
    [found] = campaign.disagreements
    assert not re.match("(Name|UnboundLocal|Attribute|Type)Error", found.message), "the bug is badly planted"
    assert not certattack.fuzz_problem(found.problem, **choice).disagreements


@pytest.mark.parametrize("name", BUGS)
def test_on_the_papers_attacker(name):
    require_caught(name, "plain", PLAIN_ORACLES, BUGS[name])


@pytest.mark.parametrize("name", THREAT_BUGS)
def test_on_other_attackers(name):
    oracle, *bug = THREAT_BUGS[name]
    require_caught(name, "wider", [oracle], bug)


@pytest.mark.parametrize("name", PAIR_BUGS | GAME_BUGS)
def test_on_diagrams(name):
    oracle, *bug = (PAIR_BUGS | GAME_BUGS)[name]
    require_caught(name, "symbolic", [oracle], bug, normal=name in PAIR_BUGS)
