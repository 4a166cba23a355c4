"""A campaign catches each of these bugs. They are planted in the running code, one at a time."""

import re

import numpy as np
import pytest

import certattack
from certattack.explicit import knowledge as known
from certattack.explicit.loop import damage
from certattack.explicit.loop.compose import Composition
from certattack.explicit.normal import antichain
from certattack.explicit.paper import determinise, minimise, product, subsets
from certattack.fuzzing.oracles import ORACLES
from certattack.hardening import loop
from certattack_encodings.listed import semantics
from certattack_encodings.listed.normal import invariant, knowledge, pair
from tests.support import plant_bug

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
        "graph = loop if",
        "graph = without_damage_state(loop, damage) if",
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


@pytest.mark.parametrize("bug", BUGS)
def test_the_campaign_catches(bug):
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(product, "without_damage_state", without_damage_state, raising=False)
        plant_bug(monkeypatch, *BUGS[bug])
        campaign = certattack.fuzz(seed=1, family="plain", oracles=ORACLES, shrink_seconds=0)
    [found] = campaign.disagreements
    assert not re.match("(Name|UnboundLocal|Attribute|Type)Error", found.message), "the bug is badly planted"
    assert not certattack.fuzz_problem(found.problem, family="plain").disagreements
