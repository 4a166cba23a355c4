"""Each obligation fails on a corrupted attacker or certificate, under each solver."""

import copy
import re
from functools import cache

import pytest

import certattack
from certattack.certification.handover import attacker_data, automaton_data, problem_data
from certattack.formats.attacker_file import attacker_from_dict
from certattack.model.expressions import at
from certattack.model.guarded import Edge, GuardedAutomaton
from certattack_encodings import AttackPairs, Rejected, Repair, Statement, Unavoidable, claims_for
from certattack_encodings.listed.arena import Arena
from certattack_encodings.listed.normal import search
from certattack_encodings.solving import solvers
from tests.listed.problems import DEAD_END, DILEMMA, HITTER, forked
from tests.support import EXAMPLES, ROOT, automaton, example, small


@cache
def found(problem, attacker):
    if isinstance(problem, str):
        problem = certattack.load_problem(example(problem))
    attacker = EXAMPLES / attacker if isinstance(attacker, str) else attacker
    result = certattack.certify(problem, attacker) if attacker else certattack.synthesise(problem)
    return problem_data(problem), attacker_data(result.attacker), vars(result.certificate)


class Proof:
    """A true certificate with its attacker, as data to be corrupted."""

    def __init__(self, problem, attacker=None):
        self.problem, self.attacker, self.result = copy.deepcopy(found(problem, attacker))
        self.evidence = self.result["evidence"]
        self.hints = self.evidence["listed"].get("game") or self.evidence["listed"].get("invariant")

    def obligations(self):
        said = {key: self.result.get(key) for key in ("verdict", "judgement", "supremal")}
        return of(self.problem, Statement(**said), self.evidence, self.attacker)

    def changed(self, **strings):
        told = {event: event for event in self.problem["observable"]}
        self.evidence.update({key: [[e, told.get(e), False] for e in s] for key, s in strings.items()})
        return self.obligations()


def of(*given):
    return [obligation for claim in claims_for(*given)[0] for obligation in claim.obligations]


def failing(obligations, solver="z3"):
    return {o.name for o in obligations if solvers.refutation(o, o.build(), solver)}


@cache
def data(name):
    return problem_data(certattack.load_problem(example(name)))


def covert_game():
    """Forcing the hidden `k` leads to damage on `a`, but `e` may give it away first."""
    return Proof(small("0 a 0, 0 k 1, 1 a bad, 1 e 2", unobservable=["k"], uncontrollable=["e"]))


CORRUPTIONS = {}


def fails(name):
    return lambda make: CORRUPTIONS.setdefault(name, make)


@fails("valid")
def a_supervisor_that_forbids_an_uncontrollable_event():
    return of(problem_data(small("0 a 1, 1 u 2, 2 k bad", "x a x", uncontrollable=["u"])), AttackPairs(()))


@fails("determined")
def a_supervisor_that_reads_what_a_hidden_event_changes():
    problem = small("0 u 1, 1 a 1, 1 k bad", hidden=["u"])
    rule = GuardedAutomaton("x", [Edge("x", "a", "x", at("G", "1"))], alphabet=["a", "k"])
    problem = problem.replace(plant=problem.plant[0].replace(name="G"), supervisor=rule)
    return of(problem_data(problem), AttackPairs(()))


@fails("no-damage")
def a_hidden_attack_called_no_damage():
    proof = Proof("paper-quiet")
    return of(proof.problem, Statement("resilient", no_damage=True), proof.evidence, proof.attacker)


@fails("damage")
def an_attacker_that_does_not_force_its_witness():
    proof = Proof("paper")
    proof.attacker["states"]["1"]["enable"] = ["d'"]
    return proof.obligations()


@fails("covert")
def an_attacker_that_strikes_after_a_harmless_string_too():
    proof = Proof(small("0 a 1, 0 k 0, 1 k bad"))
    proof.attacker["states"]["0"]["enable"] = ["k"]
    return proof.obligations()


@fails("harmless")
def a_successful_attacker_called_harmless():
    proof = Proof("paper")
    proof.result.update(judgement="harmless", supremal=None)
    return proof.obligations()


@fails("exposed")
def a_run_that_is_not_noticed():
    return Proof("paper", "paper-reckless.attacker.json").changed(run=["a'", "d'"])


@fails("initial")
def an_empty_invariant():
    proof = Proof("paper")
    proof.hints["cells"] = []
    return proof.obligations()


@fails("inductive")
def an_invariant_without_the_states_in_which_the_attacker_strikes():
    proof = Proof("paper")
    proof.hints["cells"] = [cell for cell in proof.hints["cells"] if cell[0] != "1"]
    return proof.obligations()


@fails("permissive")
def an_attacker_that_needlessly_disables():
    proof = Proof(small("0 a 1, 1 k bad, 0 b 2", attackable=["k", "b"]))
    proof.attacker["states"]["0"]["disable"] = ["b"]
    return proof.obligations()


@fails("complete")
def a_timid_attacker_called_supremal():
    proof = Proof("paper", "paper-timid.attacker.json")
    proof.result["supremal"] = True
    return proof.obligations()


@fails("knowledge")
def a_hidden_cycle_that_would_justify_itself():
    """The twins 1 and 2 lead to each other unseen, but are not possible at the start."""
    proof = Proof(small("0 k bad, 0 a 1, 1 u 2, 2 u 1, 1 k 3", hidden=["u"]))
    proof.attacker = None
    proof.result.update(verdict="resilient", judgement=None, supremal=None)
    invariant = {
        "states": {"from": [0, 1], "by": ["a", "u"]},
        "knowledge": [[], [1, 2]],
        "steps": [[None, None, 1]],
        "cells": [["0", 1, [0]], [None, 0, [1, 2]]],
    }
    proof.evidence["listed"]["invariant"] = invariant
    obligations = proof.obligations()
    assert failing(obligations) == {"knowledge"}
    return obligations


@fails("missed")
def a_missed_attack_that_the_attacker_makes():
    return Proof("paper", "paper-timid.attacker.json").changed(missed=["b", "a'", "d"])


@fails("closed-loop")
def a_missed_string_that_the_plant_lacks():
    return Proof("paper", "paper-timid.attacker.json").changed(missed=["c"])


@fails("pair-damage")
def a_pair_that_does_no_damage():
    return of(data("paper"), AttackPairs([("a'", "c")]))


@fails("no-twin")
def a_pair_with_a_twin():
    return of(data("paper-quiet"), AttackPairs([("b", "a'", "d")]))


@fails("no-pair-at-N")
def a_search_that_stops_before_it_has_excluded_every_pair():
    arena, stated = Arena(data("paper")), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solvers.Z3, "solve", lambda *_: False)
        assert not list(search.attack_pairs(arena, 1, "z3", stated.append))
    return stated[-1:]


@fails("follows")
def an_attacker_that_is_not_the_one_of_the_pair():
    proof = Proof("paper")
    return of(proof.problem, Statement("attackable"), proof.evidence | {"attacker": proof.attacker})


@fails("deterministic")
def a_forced_event_whose_second_edge_does_damage():
    return of(problem_data(forked("0 k 1, 0 k bad")), AttackPairs(()))


def blocking():
    return Proof(DEAD_END, attacker_from_dict(HITTER))


@fails("stuck")
def a_run_that_stops_short_of_the_trap():
    return blocking().changed(stuck=[])


@fails("trap")
def a_trap_that_can_be_left():
    proof = blocking()
    proof.evidence["listed"]["trap"]["cells"].append(["s", 0, [0]])
    return proof.obligations()


@fails("hopeless")
def a_trap_from_which_damage_is_done():
    proof = blocking()
    proof.evidence["listed"]["trap"] = proof.hints
    return proof.obligations()


@fails("live")
def a_cycle_that_would_lead_nearer_to_damage():
    proof = blocking()
    proof.hints["cells"].reverse()  # Only the cycle on w is then without a step nearer to damage.
    proof.result.update(judgement="successful")
    return proof.obligations()


@fails("start")
def a_game_with_no_cells():
    proof = covert_game()
    proof.hints["cells"] = []
    return proof.obligations()


@fails("doomed")
def a_state_that_is_called_doomed_and_is_not():
    proof = covert_game()
    proof.hints["doomed"].append(0)
    return proof.obligations()


@fails("lost")
def a_set_that_is_lost_by_an_event_that_can_be_disabled():
    proof = Proof(DILEMMA)
    proof.hints["lost"] = [[k, "f"] for k, _ in proof.hints["lost"]]
    return proof.obligations()


@fails("closed")
def a_game_that_omits_a_covert_step():
    proof = covert_game()
    proof.problem = problem_data(small("0 a 0, 0 k 1, 1 a bad", unobservable=["k"]))
    proof.hints["doomed"] = []
    return proof.obligations()


def two_loops(old, new, **more):
    plant = "0 a 1, 0 b 1, 1 k bad"
    return of(problem_data(small(plant, new)), Repair(problem_data(small(plant, old)), **more))


@fails("nothing-added")
def a_repair_that_allows_more():
    return two_loops("x a x", "x a x, x b x")


@fails("nothing-lost")
def a_repair_that_allows_less():
    return two_loops("x a x, x b x", "x a x")


@fails("kept")
def a_restriction_that_cuts_what_was_to_stay():
    return two_loops("x a x, x b x", "x a x", shrink=True, keep=automaton_data(automaton("x b y")))


@fails("unavoidable")
def an_attack_that_another_supervisor_hides():
    return of(data("paper"), Unavoidable(("a'",), "d"))


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
@pytest.mark.parametrize("name", CORRUPTIONS)
def test_the_obligation_fails(name, solver):
    pytest.importorskip(solver)
    assert name in {re.sub(r"\d+$", "N", failed) for failed in failing(CORRUPTIONS[name](), solver)}


def test_the_proofs_hold_until_they_are_corrupted():
    timid, reckless = (Proof("paper", f"paper-{kind}.attacker.json") for kind in ("timid", "reckless"))
    for proof in (Proof("paper"), Proof("paper-quiet"), timid, reckless, covert_game()):
        assert not failing(proof.obligations())
    assert not failing(two_loops("x a x", "x a y, y b y"))


def test_every_documented_obligation_is_seen_to_fail():
    page = (ROOT / "docs" / "proofs-listed.md").read_text("utf-8")
    rows = re.findall(r"^\| (`[^|]+`) \|", page[: page.index("## The evidence")], re.M)
    assert {name for row in rows for name in re.findall(r"`([\w-]+)`", row)} == set(CORRUPTIONS)


def test_grouping_cannot_hide_a_state():
    proof = Proof("paper")
    proof.hints["group"] = [0] * len(proof.hints["group"])
    assert "covert" in failing(proof.obligations())


def test_a_state_that_the_certificate_does_not_name_is_outside_the_invariant():
    proof = Proof("paper")
    proof.hints.update(states={"from": [], "by": []}, group=None)
    proof.hints["cells"] = [[owner, 0, [0]] for owner in (None, "0", "1")]
    assert "inductive" in failing(proof.obligations())


@pytest.mark.parametrize(
    "corrupt",
    [
        lambda proof: proof.hints["states"]["by"].__setitem__(0, "c"),
        lambda proof: proof.hints["group"].pop(),
        lambda proof: proof.hints["knowledge"][0].append(1),
        lambda proof: proof.hints["steps"].append([None, None, 7]),
        lambda proof: proof.hints["cells"].append(["nobody", 0, [0]]),
        lambda proof: proof.hints["cells"].append(["0", 0, [-1]]),
        lambda proof: proof.evidence.update(run="b a' d"),
        lambda proof: proof.evidence.clear(),
        lambda proof: proof.result.update(judgement=None, verdict=None, supremal=None),
        lambda proof: proof.attacker["states"]["1"].update(enable=["a"]),
    ],
)
def test_malformed_evidence_is_rejected(corrupt):
    proof = Proof("paper")
    corrupt(proof)
    with pytest.raises(Rejected):
        proof.obligations()
