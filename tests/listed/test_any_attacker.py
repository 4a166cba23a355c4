"""Each obligation about other attackers than the paper's, with evidence on which it fails."""

import copy
from functools import cache

import pytest

from certattack import CertificateError, Damage, certify, verify
from certattack.analysis.check import decide
from certattack.certification.handover import problem_data
from certattack.formats.attacker_file import attacker_from_dict
from certattack.model.expressions import apply, at
from certattack.model.guarded import Edge, GuardedAutomaton
from certattack_encodings import Rejected, Statement, prove
from tests.listed.problems import DEAD_END, DILEMMA, EAGER, HITTER, LATE, OVERHEARD, TANK, problem

START = {"from": [], "by": []}
NO_GAME = {"states": START, "knowledge": [[]], "doomed": [], "lost": [], "cells": []}
RESILIENT, ATTACKABLE = Statement("resilient"), Statement("attackable")
RECKLESS = {"initial": "s", "states": {"s": {"enable": ["hit"]}}}
IDLE_FILE = {"initial": "s", "states": {"s": {}}}
RINGER = {"initial": "s", "states": {"s": {"enable": ["ring"]}}}
DOOMED = problem(
    "0 f 1, 1 a 2, 2 b 3, 1 boom bad, 0 a 4",
    "0 a 1",
    controllable=["f"],
    unobservable=["f"],
    attackable=["f"],
    observes=["f"],
)


def refused(subject, statement, evidence, message, attacker=None):
    with pytest.raises(Rejected, match=message):
        prove(problem_data(subject), statement, evidence, attacker)


@cache
def _found(subject):
    return decide(subject, certify=False).certificate.evidence


def of_verdict(subject):
    return copy.deepcopy(_found(subject))


def of_attacker(subject, attacker):
    return copy.deepcopy(certify(subject, attacker_from_dict(attacker)).certificate.evidence)


@pytest.mark.parametrize(
    ("obligation", "part", "change"),
    [
        ("initial", "invariant", lambda cells: cells[1:]),
        ("inductive", "invariant", lambda cells: cells[:-1]),
        ("stuck", "trap", lambda cells: []),
        ("stuck", "trap", lambda cells: [["t", k, states] for _, k, states in cells]),
    ],
)
def test_the_parts_of_a_blocking_judgement(obligation, part, change):
    evidence = of_attacker(DEAD_END, HITTER)
    evidence["listed"][part]["cells"] = change(evidence["listed"][part]["cells"])
    refused(DEAD_END, Statement(judgement="blocking"), evidence, f"`{obligation}` fails", HITTER)


@pytest.mark.parametrize("change", [lambda run: run[:-1], lambda run: run + run])
def test_a_blocking_attacker_does_damage(change):
    evidence = of_attacker(DEAD_END, HITTER)
    evidence["run"] = change(evidence["run"])
    refused(DEAD_END, Statement(judgement="blocking"), evidence, "`damage` fails", HITTER)


@pytest.mark.parametrize("judgement", ["harmless", "exposed"])
def test_another_judgement(judgement):
    refused(
        DEAD_END,
        Statement(judgement=judgement),
        of_attacker(DEAD_END, HITTER),
        f"`{judgement}` fails",
        HITTER,
    )


def test_a_group_is_not_live_because_one_of_its_states_is():
    evidence = of_attacker(DEAD_END, HITTER)
    evidence["listed"]["invariant"]["group"] = [0, 1, 2]
    refused(DEAD_END, Statement(judgement="successful"), evidence, "not from each group", HITTER)


def test_a_run_that_the_attacker_does_not_let_through():
    for subject in (TANK, EAGER, OVERHEARD):
        risky = subject.replace(goal="risky")
        evidence = of_verdict(risky) | {"attacker": None}
        refused(risky, Statement(judgement="successful"), evidence, "`damage` fails", IDLE_FILE)


def test_an_exposed_attacker_is_not_covert_and_under_risky_not_exposed():
    risky = OVERHEARD.replace(goal="risky")
    states = {"from": [0, 0], "by": ["a", "b"]}
    evidence = of_attacker(risky, RECKLESS)
    evidence["listed"]["invariant"] = {"states": states, "cells": [["s", 0, [0, 1, 2]]]}
    refused(OVERHEARD, Statement(judgement="successful"), evidence, "`covert` fails", RECKLESS)
    evidence["run"] = of_attacker(OVERHEARD, RECKLESS)["run"]
    refused(risky, Statement(judgement="exposed"), evidence, "`harmless` fails", RECKLESS)


@pytest.mark.parametrize(
    ("subject", "obligation", "key", "change"),
    [
        (OVERHEARD, "start", "cells", lambda cells: []),
        (DOOMED, "doomed", "doomed", lambda states: states[::-1]),
        (DOOMED, "doomed", "doomed", lambda states: [*states, 0]),
        (DOOMED, "closed", "doomed", lambda states: []),
        (DILEMMA, "lost", "lost", lambda lost: [[k, "x"] for k, _ in lost]),
        (DILEMMA, "lost", "lost", lambda lost: [[k, "f"] for k, _ in lost]),
        (DILEMMA, "lost", "lost", lambda lost: [[k, None] for k, _ in lost]),
        (DILEMMA, "closed", "cells", lambda cells: [[p, k, 0, states] for p, k, _, states in cells]),
        (DEAD_END, "lost", "cells", lambda cells: []),
        (DEAD_END, "lost", "cells", lambda cells: [[p, k, 1, states] for p, k, _, states in cells]),
        (
            OVERHEARD,
            "start",
            "cells",
            lambda cells: [[[[["hit", "hit", False], True]], *c[1:]] for c in cells],
        ),
    ],
)
def test_the_parts_of_a_resilient_verdict(subject, obligation, key, change):
    evidence = of_verdict(subject)
    game = evidence["listed"]["game"]
    game[key] = change(game[key])
    refused(subject, RESILIENT, evidence, f"`{obligation}` fails")


@pytest.mark.parametrize(
    ("subject", "stronger"),
    [
        (DILEMMA, {"observes": ["f", "h", "a", "b"]}),
        (DILEMMA, {"goal": "risky"}),
        (OVERHEARD, {"observes": ["a", "hit"]}),
        (OVERHEARD, {"goal": "risky"}),
        (DEAD_END, {"attackable": ["hit", "v"]}),
        (DEAD_END, {"goal": "covert", "hears_commands": False}),
        (DOOMED, {"observes": ["f", "b"], "erases": ["b"]}),
    ],
)
def test_resilience_does_not_carry_over_to_a_stronger_attacker(subject, stronger):
    refused(subject.replace(**stronger), RESILIENT, of_verdict(subject), "fails|nothing to lose")


def test_hidden_damage_is_not_no_damage():
    refused(OVERHEARD, Statement(verdict="resilient", no_damage=True), of_verdict(OVERHEARD), "fails|to lose")


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"game": NO_GAME | {"states": {"from": [1], "by": ["a"]}}}, "later one"),
        ({"game": NO_GAME | {"states": {"from": [0], "by": []}}}, "differ in length"),
        ({"game": NO_GAME | {"states": {"from": [0], "by": ["c"]}}}, "leads to no state"),
        ({"game": NO_GAME | {"states": {"from": [0], "by": [["a", None, False]]}}}, "leads to no state"),
        ({"game": NO_GAME | {"states": {"from": [0, 1], "by": ["a", "hit"]}}}, "leads to no state"),
        ({"game": NO_GAME | {"lost": [[1, None]]}}, "no such knowledge"),
        ({"game": NO_GAME | {"lost": [[0, None]]}}, "empty set"),
        ({"game": NO_GAME | {"cells": [[[], 0, 1, []]]}}, "no such number"),
        ({"game": NO_GAME | {"knowledge": [[1]]}}, "no such state"),
        ({"game": NO_GAME | {"doomed": [1]}}, "no such state"),
        ({"game": NO_GAME | {"cells": [[[], 0, 0, [1]]]}}, "no such state"),
        ({"game": NO_GAME | {"cells": [[[], 1, 0, []]]}}, "no such knowledge"),
        ({}, "no `game`"),
        (None, "exactly one of"),
    ],
)
def test_malformed_evidence(part, message):
    refused(OVERHEARD, RESILIENT, {"listed": part}, message)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"states": {"s": {"insert": ["fill"]}}}, "forges what it may not"),
        ({"states": {"s": {"rewrite": {"no such event": None}}}}, "forges what it may not"),
        ({"states": {"s": {"rewrite": {"no such event": "no such event"}}}}, "forges what it may not"),
        ({"states": {"s": {"rewrite": {"level_ok": None}}}}, "forges what it may not"),
        ({"states": {"s": {"rewrite": {"level_ok": "fill"}}}}, "forges what it may not"),
        ({"observations": {"o": {"event": "fill"}}}, "hears commands"),
    ],
)
def test_an_attacker_beyond_its_powers(changes, message):
    attacker = IDLE_FILE | changes
    refused(TANK, Statement(judgement="harmless"), {"listed": {}}, message, attacker)


def test_a_hidden_event_cannot_be_erased():
    eraser = IDLE_FILE | {"states": {"s": {"rewrite": {"f": None}}}}
    refused(DOOMED, Statement(judgement="harmless"), of_attacker(DOOMED, IDLE_FILE), "may not", eraser)


def test_the_attacker_that_is_shown_is_the_one_that_was_proved():
    """An attacker file's reader composes accents, so to it the second spelling would undo the erasure."""
    keys = {"uncontrollable": ["arrêt"], "erases": ["arrêt"], "goal": "risky"}
    subject = problem("0 go 0, 0 arrêt 1, 1 go bad", "0 go 0, 0 arrêt 1", **keys)
    certificate = decide(subject, certify=False).certificate
    for state in certificate.evidence["attacker"]["states"].values():
        state.setdefault("rewrite", {})["arre\u0302t"] = "arre\u0302t"
    with pytest.raises(CertificateError, match="`damage` fails"):
        verify(subject, certificate)


def made(*paths, knowledge=([],), doomed=(), lost=(), cells=()):
    """Evidence whose state i + 1 follows the i-th (earlier state, event, report)."""
    states = {"from": [path[0] for path in paths], "by": [[event, told, False] for _, event, told in paths]}
    game = {"knowledge": knowledge, "doomed": doomed, "lost": lost, "cells": cells}
    return {"listed": {"game": game | {"states": states}}}


LOOPING = problem("0 w 0, 0 hit bad", "0 w 0", attackable=["hit"], hears_commands=False)
DETECTABLE = problem("0 hit bad, 0 ring 1, 1 w 1", "1 w 1", attackable=["hit", "ring"], hears_commands=False)
MISREPORTED = problem("0 a 1, 0 hit bad, 1 b 1", "0 a 1, 1 b 1", attackable=["hit"], replaces=["a", "b"])


@pytest.mark.parametrize(
    ("subject", "event"),
    [
        (LOOPING, "w"),  # A cycle does not justify itself.
        (LOOPING, "hit"),
        (DETECTABLE, "ring"),  # It can be disabled.
        (DETECTABLE.replace(inserts=["w"]), "w"),  # It need not be inserted.
        (MISREPORTED, "a"),  # One report is not detected.
        (MISREPORTED, "no such event"),
    ],
)
def test_a_start_that_is_neither_doomed_nor_lost(subject, event):
    refused(subject, RESILIENT, made(doomed=[0]), "`doomed` fails")
    refused(subject, RESILIENT, made(knowledge=[[0]], lost=[[0, event]]), "`lost` fails")


def test_an_event_that_is_allowed_but_can_be_disabled_loses_nothing():
    subject = problem(
        "0 f 1, 1 a 2, 2 b 3, 1 boom bad, 0 a 4",
        "0 a 1",
        controllable=["f", "a"],
        unobservable=["f"],
        attackable=["f", "a"],
        observes=["f"],
    )
    paths = (0, "f", None), (1, "a", "a")
    refused(subject, RESILIENT, made(*paths, doomed=[2, 1], cells=[[[], 0, 0, [0]]]), "`doomed` fails")
    evidence = made(*paths, knowledge=[[], [1]], doomed=[2], lost=[[1, "a"]], cells=[[[], 0, 0, [0]]])
    refused(subject, RESILIENT, evidence, "`lost` fails")


@pytest.mark.parametrize(
    ("subject", "stronger"),
    [
        (OVERHEARD.replace(inserts=["hit"]), {"hears_commands": True}),
        (OVERHEARD, {"observes": ["b", "hit"]}),
        (OVERHEARD, {"erases": ["hit"]}),
        (OVERHEARD, {"attackable": ["b", "hit"], "uncontrollable": ["a"]}),
        (DILEMMA, {"observes": ["f", "a", "b", "y"], "erases": ["y"]}),
        (EAGER, {"erases": ["ready"]}),
        (TANK.replace(replaces=[], erases=["level_ok"]), {"replaces": ["level_ok", "level_high"]}),
        (TANK.replace(replaces=[], erases=["level_high"]), {"inserts": ["level_ok"]}),
    ],
)
def test_each_power_can_undo_a_proof(subject, stronger):
    evidence, changed = of_verdict(subject), subject.replace(**stronger)
    assert ("game" in evidence["listed"], "game" in of_verdict(changed)["listed"]) == (True, False)
    refused(changed, RESILIENT, evidence, "fails|no state")


def test_a_verdict_and_a_judgement_are_both_proved():
    evidence = of_attacker(OVERHEARD, RECKLESS)
    evidence["listed"]["invariant"] = {"states": START, "cells": []}
    refused(OVERHEARD, Statement("attackable", "exposed"), evidence, "fails", RECKLESS)
    refused(OVERHEARD, Statement("attackable"), evidence, "fails", RECKLESS)


@pytest.mark.parametrize("key", ["stuck", "missed"])
def test_no_run_passes_unproved(key):
    evidence = of_verdict(TANK) | {key: [["fill", "fill", False]]}
    assert getattr(prove(problem_data(TANK), Statement("attackable"), evidence).evidence, key) is None


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("goal", "lucky", "no such goal"),
        *((k, ["a"], "must be observed") for k in ("erases", "replaces", "inserts")),
    ],
)
def test_a_problem_that_the_definitions_do_not_cover(key, value, message):
    data = problem_data(OVERHEARD)
    data["wider"][key] = value
    with pytest.raises(Rejected, match=message):
        prove(data, RESILIENT, made())


COVERT, HARMLESS = "initial inductive covert", "initial inductive harmless"


@pytest.mark.parametrize(
    ("subject", "attacker", "stated"),
    [
        (DEAD_END, IDLE_FILE, {"covert": COVERT, "harmless": HARMLESS}),
        (DETECTABLE.replace(goal="risky"), RINGER, {"exposed": "exposed", "harmless": HARMLESS}),
        (LOOPING, RECKLESS, {"damage": "damage", "covert": COVERT}),
        (
            DEAD_END.replace(attackable=["hit", "v"]),
            HITTER | {"states": HITTER["states"] | {"s": {"disable": ["v"], "next": {"u": "t"}}}},
            {"damage": "damage", "covert": COVERT, "live": "initial inductive live"},
        ),
        (DOOMED, None, {"resilient": "start doomed closed"}),
        (DEAD_END, None, {"resilient": "start lost closed"}),
        (LOOPING.replace(attackable=[]), None, {"resilient": "start closed", "no-damage": "no-damage"}),
    ],
)
def test_what_adds_up_to_each_result(subject, attacker, stated):
    result = certify(subject, attacker_from_dict(attacker)) if attacker else decide(subject)
    assert {proof.name: " ".join(proof.obligations) for proof in result.proofs[1:]} == stated


def test_an_invariant_that_lacks_the_initial_state_with_a_later_decision():
    attacker = IDLE_FILE | {"states": {"s": {"next": {"o": "t"}}, "t": {"enable": ["hit"]}}}
    attacker["observations"] = {"o": {"event": "w"}}
    evidence = {"listed": {"invariant": {"states": {"from": [0], "by": ["w"]}, "cells": [["s", 0, [1]]]}}}
    refused(LOOPING, Statement(judgement="harmless"), evidence, "`inductive` fails", attacker)


def test_damage_is_found_beside_a_detected_move():
    subject = problem("0 alarm 1, 0 hit bad, 1 w 1", "1 w 1", attackable=["alarm", "hit"], goal="risky")
    refused(subject, RESILIENT, made(cells=[[[], 0, 0, [0]]]), "`closed` fails")
    for losses in ({"doomed": [0]}, {"knowledge": [[0]], "lost": [[0, "w"]]}):
        refused(subject, RESILIENT, made(**losses), "nothing to lose")


def test_leaving_an_event_alone_is_not_forcing_it():
    subject = problem(
        "0 f 1, 1 a 2, 1 b 3, 2 go bad, 3 go 4, 0 a 5, 5 go 5, 0 b 6",
        "0 a 1, 1 go 1, 0 b 2",
        uncontrollable=["a", "b"],
        unobservable=["f"],
        attackable=["f", "go"],
        observes=["f", "go"],
        hears_commands=False,
    )
    paths = (0, "f", None), (1, "a", "a"), (1, "b", "b"), (0, "a", "a"), (0, "b", "b")
    cells = [[[], 0, 0, [4, 5]], [[], 1, 0, [0]], [[], 2, 0, [1, 2, 3]]]
    refused(subject, RESILIENT, made(*paths, knowledge=[[], [0], [1, 2, 3]], cells=cells), "does damage")
    assert decide(subject).verdict == "attackable"


@pytest.mark.parametrize(
    ("subject", "camera"),
    [
        # Forcing f and then g lets g and then f happen too.
        (
            problem(
                "0 f 1, 1 g 2, 2 boom bad, 0 g 3, 3 f 4, 4 ring 4",
                "1 ring 1",
                controllable=["f", "g"],
                unobservable=["f", "g"],
                attackable=["f", "g"],
                observes=[],
                hears_commands=False,
            ),
            "f",
        ),
        # The same command follows g and u.
        (
            problem(
                "0 g 1, 0 u 2, 1 hit bad, 2 hit 3",
                "0 g 1, 0 u 1",
                attackable=["g", "hit"],
                observes=["hit"],
                inserts=["hit"],
            ),
            "g",
        ),
    ],
)
def test_knowledge_of_attackable_events_that_are_not_seen(subject, camera):
    assert decide(subject).verdict == "resilient"
    refused(subject.replace(observes=subject.observes | {camera}), RESILIENT, of_verdict(subject), "fails")


@pytest.mark.parametrize(
    "damage",
    [
        Damage(strings=[["stop", "go"]]),
        Damage(requirements=GuardedAutomaton("r", [Edge("r", "go", "r", at("G", "0"))], name="R")),
        Damage(requirements=GuardedAutomaton("r", [], invariant=apply("not", at("G", "bad")), name="R")),
    ],
)
def test_monitors_follow_what_the_plant_really_did(damage):
    subject = LATE.replace(plant=LATE.plant[0].replace(name="G"), damage=damage)
    assert str(decide(subject).witness) == "-stop go"


def test_a_rewrite_that_changes_nothing_needs_no_power():
    attacker = {"initial": "s", "states": {"s": {"rewrite": {"f": "f"}}}}
    assert certify(DOOMED, attacker_from_dict(attacker)).judgement == "harmless"


def test_nothing_follows_the_end_of_a_run():
    evidence = of_attacker(LOOPING, RECKLESS)
    evidence["run"] *= 2
    refused(LOOPING, Statement(judgement="successful"), evidence, "`damage` fails", RECKLESS)
    subject = problem(
        "0 hit bad, 0 f 1, 1 u 1",
        "1 u 1",
        controllable=["f", "hit"],
        unobservable=["f"],
        attackable=["f", "hit"],
        observes=["f", "hit"],
        hears_commands=False,
    )
    evidence = made((0, "f", None), knowledge=[[0]], doomed=[1], cells=[[[], 0, 0, [0]]])
    refused(subject, RESILIENT, evidence, "does damage")


def after_the_halt(rest, **keys):
    """Forcing `hit` halts the plant, which could then go on with `rest`."""
    keys = {"uncontrollable": ["u"], "attackable": ["hit"], "goal": "persistent"} | keys
    return problem(f"0 hit 1, {rest}, 0 u 0, 0 go 0", "0 u 0, 0 go 0", **keys)


@pytest.mark.parametrize("rest", ["1 u bad", "1 hit bad", "1 u 2, 2 hit 3, 3 u bad"])
def test_damage_after_the_halt_counts_for_a_persistent_attacker_only(rest):
    subject = after_the_halt(rest)
    risky, evidence = subject.replace(goal="risky"), of_verdict(subject)
    assert [p.name for p in prove(problem_data(subject), ATTACKABLE, evidence).proofs] == ["valid", "damage"]
    refused(risky, ATTACKABLE, evidence, "`damage` fails")
    refused(subject, RESILIENT, of_verdict(risky), "`closed` fails")
    refused(
        subject, Statement(judgement="exposed"), of_attacker(risky, RECKLESS), "`exposed` fails", RECKLESS
    )


def test_the_halt_stops_what_is_neither_uncontrollable_nor_attackable():
    subject = after_the_halt("1 u 2, 2 go bad")
    assert [proof.name for proof in decide(subject).proofs] == ["valid", "resilient", "no-damage"]
    refused(subject, ATTACKABLE, of_verdict(after_the_halt("1 u bad")), "`damage` fails")
    refused(
        after_the_halt("1 u 2, 2 go bad", attackable=["hit", "go"]),
        RESILIENT,
        of_verdict(subject),
        "`closed`",
    )
    refused(subject, RESILIENT, made(doomed=[0]), "nothing to lose")


def test_an_insertion_that_halts_the_plant_can_let_it_run_into_damage():
    keys = {"uncontrollable": ["u"], "attackable": ["hit"], "goal": "persistent", "inserts": ["u"]}
    subject = problem("0 hit 1, 1 u bad", "0 u 0", **keys)
    evidence = {"run": [["u", "u", True]], "listed": {}}
    inserter = {"initial": "s", "states": {"s": {"insert": ["u"]}}}
    assert prove(problem_data(subject), Statement(judgement="successful"), evidence, inserter).proofs
    refused(subject.replace(attackable=[]), Statement(judgement="successful"), evidence, "`damage`", inserter)


def test_a_persistent_attacker_that_is_exposed_does_no_damage_on_another_run():
    subject = problem(
        "0 hit 1, 0 w 2, 2 hit 3, 3 hit bad",
        "0 w 0",
        attackable=["hit"],
        hears_commands=False,
        observes=[],
        goal="persistent",
    )
    evidence = of_attacker(subject.replace(goal="risky"), RECKLESS)
    refused(subject, Statement(judgement="exposed"), evidence, "`harmless` fails", RECKLESS)


@pytest.mark.parametrize("inserted", [True, False])
def test_an_insertion_does_not_look_like_the_event(inserted):
    subject = problem("0 a 1, 0 hit bad", "0 a 0", attackable=["hit"], inserts=["a"], goal="risky")
    attacker = {
        "initial": "s",
        "observations": {"o": {"event": "a", "command": ["a"], "inserted": inserted}},
        "states": {"s": {"insert": ["a"], "next": {"o": "t"}}, "t": {"enable": ["hit"]}},
    }
    evidence = {"run": [["a", "a", True], ["hit", "hit", False]], "attacker": attacker, "listed": {}}
    if inserted:
        assert prove(problem_data(subject), ATTACKABLE, evidence).proofs
    else:
        refused(subject, ATTACKABLE, evidence, "`damage` fails")
