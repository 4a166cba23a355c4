"""Each obligation about the goal `risky`, with evidence on which it fails."""

import copy
import json
from contextlib import suppress
from functools import cache
from random import Random

import pytest

from certattack import Damage
from certattack.analysis.proved import proved as certified
from certattack.arena.engine import BetterListed
from certattack.certification.handover import attacker_data, problem_data
from certattack.certification.prove import Prover
from certattack.explicit.arena import Listed
from certattack.explicit.judge import judge
from certattack.formats.attacker_file import attacker_from_dict
from certattack.fuzzing.attackers import random_attacker
from certattack.fuzzing.threats import random_problem
from certattack.symbolic.engine import Symbolic
from certattack_encodings import Rejected, Statement, prove
from tests.threats.problems import EAGER, FORKED, HALTED, LATE, SLIPPED, SWAPPED, TWO_WAYS, problem

RESILIENT, ATTACKABLE = Statement("resilient"), Statement("attackable")
SUCCESSFUL, EXPOSED, HARMLESS = (Statement(judgement=j) for j in ("successful", "exposed", "harmless"))
POWERLESS = {"attackable": (), "erases": (), "replaces": (), "inserts": ()}


def attacker(*states, **observations):
    return {"initial": "0", "states": {str(i): s for i, s in enumerate(states)}, "observations": observations}


IDLE, TAPPER = attacker({}), attacker({"enable": ["tap"]})


_MADE = {}


def made(make, subject, written=None):
    """Evidence is made once, so that a run of mutants builds no diagrams."""
    if (key := json.dumps([problem_data(subject), written])) not in _MADE:
        _MADE[key] = make().certificate.evidence
    return copy.deepcopy(_MADE[key])


def of_verdict(subject):
    return made(lambda: certified(subject, Symbolic(subject).verdict(), None), subject)


def of_attacker(subject, written):
    given = attacker_from_dict(written)
    return made(lambda: certified(subject, Symbolic(subject).judgement(given), Prover()), subject, written)


def changed(evidence, **parts):
    if "run" in parts:
        moves = [[event or told, told, event is None] for event, told in parts.pop("run")]
        evidence, parts = evidence | {"run": moves}, parts | {"drifts": []}
    return evidence | {"factored": evidence["factored"] | parts}


def refused(subject, statement, evidence, message, written=None):
    with pytest.raises(Rejected, match=message):
        prove(problem_data(subject), statement, evidence, written)


@pytest.mark.parametrize(
    ("subject", "statement", "written", "names"),
    [
        (EAGER, ATTACKABLE, None, ["damage"]),
        (EAGER.replace(**POWERLESS), RESILIENT, None, ["resilient"]),
        (
            EAGER.replace(**POWERLESS),
            Statement("resilient", no_damage=True),
            None,
            ["resilient", "no-damage"],
        ),
        (TWO_WAYS, EXPOSED, TAPPER, ["exposed", "harmless"]),
        (TWO_WAYS, HARMLESS, IDLE, ["covert", "harmless"]),
        (FORKED, HARMLESS, IDLE, ["covert", "harmless"]),
    ],
)
def test_the_claims_of_true_statements(subject, statement, written, names):
    evidence = of_attacker(subject, written) if written else of_verdict(subject)
    proofs = prove(problem_data(subject), statement, evidence, written).proofs
    assert [proof.name for proof in proofs] == ["valid", *names]


@pytest.mark.parametrize("subject", [EAGER, LATE, SWAPPED, SLIPPED, TWO_WAYS])
def test_no_power_is_overlooked(subject):
    evidence = of_verdict(subject.replace(**POWERLESS))
    refused(subject, RESILIENT, evidence, "`innocuous`" if subject is TWO_WAYS else "do not fit")
    refused(subject, RESILIENT, changed(evidence, apart=["plant 0"]), "`innocuous`")
    refused(subject.replace(**POWERLESS), ATTACKABLE, of_verdict(subject), "decision|may not")


@pytest.mark.parametrize("subject", [EAGER, LATE, SWAPPED, SLIPPED])
def test_the_closed_loop_is_no_invariant_of_a_plant_that_parts_from_it(subject):
    evidence = changed(of_verdict(subject.replace(**POWERLESS)), apart=["plant 0"])
    tests, nodes, same = evidence["factored"]["tests"], evidence["factored"]["nodes"], []
    for location in subject.plant[0].states:
        tests += [[True, "plant 0", [location]], [False, "plant 0", [location]]]
        nodes.append([len(tests) - 1, 1, -1])
        nodes.append([len(tests) - 2, len(nodes) + 1, -len(nodes) - 1])
        same.append(len(nodes) + 1)
    prove(problem_data(subject.replace(**POWERLESS)), RESILIENT, changed(evidence, safe=same))
    refused(subject, RESILIENT, changed(evidence, safe=same), "`inductive`.*out of the set")
    refused(subject, RESILIENT, changed(evidence, safe=[-1]), "`initial`")


def test_validity_and_coasting_are_proved():
    calm = problem("0 hit 1, 1 boom bad", "0 boom 0", uncontrollable=["boom"], attackable=["hit"])
    coasting = calm.replace(damage=Damage(states=["bad"], uncontrollable_reach=True))
    refused(coasting, RESILIENT, of_verdict(calm), "`spared`")
    refused(calm, ATTACKABLE, of_verdict(coasting), "`damage`")
    evidence = of_verdict(EAGER)
    evidence["factored"]["invariant"] = []
    refused(EAGER, ATTACKABLE, evidence, "`faultless`")


def test_validity_cannot_rest_on_the_attackers_state():
    evidence = of_attacker(TWO_WAYS, IDLE)
    evidence["factored"]["invariant"].append(with_location(evidence, "0", "attacker"))
    refused(TWO_WAYS, HARMLESS, evidence, "may not", IDLE)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ([], "no `run`"),
        ([["ready", None], ["go", "go"]], "there is no move"),
        ([[None, "ready"]], "does not end so"),
        ([["go", "go"]], "does not end so"),
        ([["ready", "ready"], ["go", "go"]], "does not end so"),
        ([[None, "ready"], [None, "ready"], ["go", "go"]], "move 2 does not occur"),
        ([[None, "ready"], ["go", "go"], ["go", "go"]], "move 2 does not occur"),
    ],
)
def test_a_damaging_run(run, message):
    refused(EAGER, ATTACKABLE, changed(of_verdict(EAGER), run=run), message)


@pytest.mark.parametrize("subject", [EAGER, LATE, SWAPPED, SLIPPED, TWO_WAYS])
def test_the_attacker_must_bring_the_run_about(subject):
    evidence = of_verdict(subject)
    written = evidence.pop("attacker")
    prove(problem_data(subject), SUCCESSFUL, evidence, written)
    refused(subject, SUCCESSFUL, evidence, "`damage`", IDLE)
    refused(subject, HARMLESS, of_attacker(subject, IDLE), "fails", written)


@pytest.mark.parametrize(
    ("hears", "observes", "seen", "strikes"),
    [
        (True, ["u"], {"event": "u", "command": []}, True),
        (True, ["u"], {"event": "u", "command": ["tap"]}, False),
        (True, ["u"], {"event": None, "command": []}, False),
        (True, ["u"], {"event": "u", "command": [], "inserted": True}, False),
        (True, [], {"event": None, "command": ["u"]}, True),
        (True, [], {"event": "u", "command": []}, False),
        (False, ["u"], {"event": "u"}, True),
        (False, [], {"event": None}, False),
    ],
)
def test_what_the_attacker_observes(hears, observes, seen, strikes):
    subject, evidence = TWO_WAYS.replace(hears_commands=hears, observes=observes), of_verdict(TWO_WAYS)
    del evidence["attacker"]
    written = attacker({"next": {"o": "1"}}, {"enable": ["hit"]}, o=seen)
    if strikes:
        assert prove(problem_data(subject), SUCCESSFUL, evidence, written).proofs
    else:
        refused(subject, SUCCESSFUL, evidence, "`damage`", written)


def test_a_disabled_event_does_not_occur():
    subject, evidence = EAGER.replace(attackable=["go"]), of_verdict(EAGER)
    written = evidence.pop("attacker")
    prove(problem_data(subject), SUCCESSFUL, evidence, written)
    for state in written["states"].values():
        state["disable"] = ["go"]
    refused(subject, SUCCESSFUL, evidence, "`damage`", written)


def test_exposure():
    evidence = of_attacker(TWO_WAYS, TAPPER)
    refused(TWO_WAYS, EXPOSED, evidence, "`exposed`", IDLE)
    refused(TWO_WAYS, EXPOSED, changed(evidence, run=[["u", "u"]]), "`exposed`", TAPPER)
    refused(TWO_WAYS, HARMLESS, evidence, "`covert`", TAPPER)
    refused(TWO_WAYS, EXPOSED, evidence, "`harmless`", attacker({"enable": ["tap", "hit"]}))
    refused(FORKED, EXPOSED, changed(of_attacker(FORKED, IDLE), run=[["h", None]]), "`exposed`", IDLE)


def test_an_estimate_follows_hidden_events():
    eraser, evidence = attacker({"rewrite": {"a": None}}), of_verdict(FORKED)
    forged = changed(evidence, run=[["a", None], ["b", "b"]], estimates=[with_location(evidence, "0")])
    refused(FORKED, EXPOSED, forged, '"h" leads out of estimate 0', eraser)


@pytest.mark.parametrize(
    ("subject", "written", "message"),
    [
        (EAGER, attacker({"insert": ["go"]}), "may not"),
        (EAGER, attacker({"rewrite": {"ready": None}}), "may not"),
        (SWAPPED, attacker({"rewrite": {"left": "go"}}), "may not"),
        (FORKED, attacker({"insert": ["h"]}), "may not"),
        (FORKED, attacker({"rewrite": {"h": None}}), "may not"),
        (FORKED, attacker({"rewrite": {"no such event": "no such event"}}), "may not"),
        (EAGER, attacker({}, o={"event": "go"}), "hears commands"),
        (
            EAGER.replace(hears_commands=False),
            attacker({}, o={"event": "go", "command": []}),
            "hears commands",
        ),
    ],
)
def test_an_attacker_with_other_powers(subject, written, message):
    refused(subject, HARMLESS, of_attacker(subject, IDLE), message, written)


def test_evidence_that_is_about_something_else():
    evidence = of_verdict(EAGER)
    refused(EAGER.replace(goal="covert"), ATTACKABLE, evidence, "`covert`")
    refused(EAGER, ATTACKABLE, evidence | {"run": ["go"]}, "malformed")
    refused(EAGER, ATTACKABLE, {"factored": evidence["factored"]}, "no `run`")
    refused(EAGER, RESILIENT, changed(evidence, apart=["attacker"]), "no slot")
    refused(EAGER, ATTACKABLE, changed(evidence, states=[]), "malformed")
    for key in ("observes", "observable"):
        with pytest.raises(Rejected, match="must be observed"):
            prove(problem_data(EAGER) | {key: ["go"]}, ATTACKABLE, evidence)


@cache
def statements(seed):
    """A random problem, and (statement, evidence, attacker, whether it must be accepted).

    The evidence about each attacker is put forward for false judgements of each, and that of a weaker
    attacker's problem for this one.
    """
    random = Random(seed)
    arena = Listed(subject := random_problem(random, 5, 3).replace(goal="risky"))
    arena.explore()
    attackers = [random_attacker(random, subject, arena.observations) for _ in range(2)]
    truths, found = [(attacker_data(one), judge(arena, one).judgement) for one in attackers], []
    for written, judgement in truths:
        with suppress(BetterListed):
            evidence = of_attacker(subject, written)
            found.append((Statement(judgement=judgement), evidence, written, True))
            for other, truth in truths:
                found += [
                    (s, evidence, other, False)
                    for s in (SUCCESSFUL, EXPOSED, HARMLESS)
                    if s.judgement != truth
                ]
    attackable = "run" in (evidence := of_verdict(subject))
    found.append((ATTACKABLE if attackable else RESILIENT, evidence, None, True))
    for power in (power for power in POWERLESS if attackable and getattr(subject, power)):
        found.append((RESILIENT, of_verdict(subject.replace(**{power: ()})), None, False))
    return subject, found


@pytest.mark.parametrize("seed", range(12))
def test_true_and_forged_certificates_of_random_problems(seed):
    subject, found = statements(seed)
    for statement, evidence, written, true in found:
        if true:
            assert prove(problem_data(subject), statement, evidence, written).proofs
        else:
            refused(subject, statement, evidence, None, written)


def with_location(evidence, location, slot="plant 0"):
    """Add the predicate that the shadow is in a location; return its number."""
    factored = evidence["factored"]
    factored["tests"].append([False, slot, [location]])
    factored["nodes"].append([len(factored["tests"]) - 1, 1, -1])
    return len(factored["nodes"]) + 1


def test_a_test_of_an_unknown_slot():
    with_location(evidence := of_verdict(EAGER), "0", "plant 7")
    refused(EAGER, ATTACKABLE, evidence, "there is no slot")


def test_a_halt_is_shown_by_estimates():
    subject = HALTED
    evidence = of_verdict(subject)
    estimates = evidence["factored"]["estimates"]
    assert len(estimates) == 3
    assert prove(problem_data(subject), ATTACKABLE, evidence).proofs
    for wrong, message in [
        ([], "does not end so"),
        (estimates[:2], "needs an estimate"),
        ([-1, *estimates[1:]], "lacks the initial state"),
        ([estimates[0], -1, estimates[2]], '"a" leads out of estimate 0'),
    ]:
        refused(subject, ATTACKABLE, changed(evidence, estimates=wrong), message)
    refused(subject, ATTACKABLE, changed(evidence, run=[["a", "a"]], estimates=estimates[:1]), "fails")


def test_a_run_does_not_go_on_after_it_is_halted():
    subject = problem(
        "0 u 0, 0 tap 1, 1 hit bad", "0 u 0", attackable=["hit", "tap"], hears_commands=False, observes=["u"]
    )
    evidence = changed(of_verdict(subject), run=[["tap", "tap"], ["hit", "hit"]])
    refused(subject, SUCCESSFUL, evidence, "move 1 does not occur", attacker({"enable": ["hit", "tap"]}))


def test_hidden_events_occur_and_are_not_observed():
    subject = problem(
        "0 h 1, 1 b 2, 2 hit bad",
        "0 h 0, 0 b 1",
        controllable=["hit"],
        unobservable=["h"],
        attackable=["hit"],
    )
    evidence = of_verdict(subject)
    assert ["h", None, False] in evidence["run"]
    assert prove(problem_data(subject), ATTACKABLE, evidence).proofs
    refused(subject, RESILIENT, changed(evidence, safe=[with_location(evidence, "0")]), "`inductive`")


def test_the_shadow_has_hidden_events_of_its_own():
    """Damage needs a hidden event of the shadow alone."""
    subject = problem(
        "0 a 1, 1 b 3, 0 h 2, 2 b 4, 4 go 5, 3 go bad",
        "0 a 1, 0 h 0, 0 b 2, 1 b 3, 2 go 2",
        controllable=["go"],
        unobservable=["h"],
        erases=["a"],
    )
    evidence = of_verdict(subject)
    assert prove(problem_data(subject), ATTACKABLE, evidence).proofs
    refused(subject, ATTACKABLE, changed(evidence, drifts=[]), "move 2 does not occur")
    refused(subject, ATTACKABLE, changed(evidence, drifts=[["a"]]), "not hidden")
    stays = changed(evidence, safe=[-with_location(evidence, "2")])
    refused(subject, RESILIENT, stays, '"h" leads out of the set')
