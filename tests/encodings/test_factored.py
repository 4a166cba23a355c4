"""Proofs over components: true certificates pass, and each obligation fails alone on a false one."""

import re
from functools import cache

import pytest

import certattack
from certattack import Automaton, Damage, Options, Problem
from certattack.certification.handover import problem_data
from certattack_encodings import Rejected, Statement, Valid, claims_for
from tests.encodings.components import (
    PROBLEMS,
    Among,
    at,
    beside,
    claims,
    factored,
    failing,
    problem,
    reading,
)
from tests.support import ROOT, automaton, small

pytestmark = pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")
ATTACKABLE, RESILIENT = Statement("attackable"), Statement("resilient")
NO_DAMAGE = Statement("resilient", no_damage=True)
SUCCESSFUL, EXPOSED, HARMLESS = (Statement(judgement=j) for j in ("successful", "exposed", "harmless"))


def case(problem, statement, **true):
    """A true certificate, as a function of the changes to it."""
    return lambda problem=problem, statement=statement, **changes: (problem, statement, true | changes)


def after(event, command="ab", **wait):
    """The attacker that forces `k` after one observation."""
    return {
        "initial": "wait",
        "observations": {"o": {"event": event, "command": list(command)}},
        "states": {"wait": {"next": {"o": "strike"}, **wait}, "strike": {"enable": ["k"]}},
    }


def relation(text, apart=("plant 0",), **layers):
    return {"apart": list(apart), "holds": beside(text) if isinstance(text, str) else text, **layers}


def link(cell, to, layers=(), event=None, command="abcd"):
    return {"cell": cell, "to": to, "event": event, "command": list(command), "layers": list(layers)}


FORK = "0 a 1, 0 b 2, 1 k bad, 2 k 3"
SEEING, BLIND = small(FORK), small(FORK, observes=["k"])
HEARING = small(FORK, "0 a 1, 0 b 2, 1 a 1", observes=["k"])
BLOCKING = small(FORK, attackable=["a", "k"])
DECOY = small("0 h 1, 0 k bad, 1 k 2", hidden=["h"])
valid = case(SEEING, Valid(), invariant=[at("0 1 2")])
judged = case(
    SEEING,
    SUCCESSFUL,
    invariant=[at("0 1 2")],
    of=after("a"),
    run=["a", "k"],
    attacker={"wait": at("0"), "strike": at("1")},
)
pair = case(SEEING, ATTACKABLE, invariant=[at("0 1 2")], run=["a", "k"], pair=[at("0"), at("1")])

ALIKE = "0 0, 0 1, 1 0, 1 1, 2 2"
determined = case(reading("2"), Valid(), invariant=[at("0 1 2")], determined=relation(ALIKE))


def downhill(plant, **damage):
    return small(plant, uncontrollable=["u", "v"], damage=Damage(**damage, uncontrollable_reach=True))


SLOPE = [["v", at("2")], ["u", at("1 2")]]
coasting = case(
    downhill("0 k 1, 1 u 2, 2 v bad", states=["bad"]),
    ATTACKABLE,
    invariant=[at("0")],
    run=["k"],
    coasting=SLOPE,
)
REQUIRED = downhill("0 k 1, 1 u 2, 2 v 3", requirements=[Automaton(0, [], alphabet=["v"])])

TWINS = "0 0, 1 0, 2 0, 3 4, 4 4, 5 4"
STEPS = {"before": {"a": [["g", at("0", twin=True)]]}, "attack": [["g", at("4", twin=True)]]}


def twins(text=TWINS, plant="5 k 6", statement=RESILIENT, **changes):
    problem = small(f"0 h 1, 0 g 2, 1 a 3, 2 a 4, 3 k bad, 4 g 5, {plant}", hidden=["g", "h"])
    hints = {"invariant": [at("0 1 2 3 4 5")], "twins": {"k": relation(text, **STEPS | changes)}}
    return problem, statement, hints


ROUTES = "0 c 7, 0 d 8, 7 a 1, 8 h 9, 9 b 2, 1 h 4, 4 k bad, 2 h 5, 5 k 3"
CELLS = [[at("1 4"), at("2")], [at("7"), at("8")]]
LINKS = [link(0, None, [["h", at("2")]]), link(1, 0, [["h", at("8")]]), link(None, 1)]


def covers(cells=CELLS, links=LINKS, observes="k", statement=RESILIENT):
    hints = {"invariant": [at("0 1 2 4 5 7 8 9")], "covers": {"k": {"cells": cells, "links": links}}}
    return small(ROUTES, hidden=["h"], observes=list(observes)), statement, hints


def forked(problem, **seen):
    links = [link(0, None), link(None, 0, **{"command": "ab"} | seen)]
    return valid(problem, RESILIENT, covers={"k": {"cells": [[at("1"), at("2")]], "links": links}})


def held_back(other):
    """The twin would show `k` harmless after `h`, were it not for another component."""
    plant = [automaton("0 k bad, 0 h 1, 1 k 2", name="P"), other]
    hidden = {"uncontrollable": ["h"], "unobservable": ["h"]}
    damage, supervisor = Damage(states={"P": ["bad"]}), automaton("0 h 0")
    problem = Problem(plant=plant, supervisor=supervisor, damage=damage, attackable=["k"], **hidden)
    twin = relation("0 0, 1 1", attack=[["h", at("0", twin=True)]])
    return valid(problem, RESILIENT, invariant=[at("0 1")], twins={"k": twin})


def two_attacks(kind, reason):
    """The argument holds for `k` and not for `j`."""
    problem = small("0 a 0, 0 j bad, 0 k 1", "0 a 0", attackable=["j", "k"])
    return valid(problem, RESILIENT, invariant=[at("0")], **{kind: dict.fromkeys("jk", reason)})


def covering(problem, states, cells, *links):
    return valid(
        problem, RESILIENT, invariant=[at(states)], covers={"k": {"cells": cells, "links": [*links]}}
    )


def in_step(*states):
    """The plant of FORK beside a supervisor that has the same states."""
    return [Among([[False, "plant 0", [s]], [False, "supervisor 0", [s]]] for s in states)]


def heard(problem, statement, hints):
    return problem, statement, hints | {"invariant": in_step("0", "1", "2")}


TRUE = [
    (valid(), "valid"),
    (determined(), "valid"),
    (judged(), "valid damage covert"),
    (judged(attacker={"strike": at("1"), "wait": at("0 1")}), "valid damage covert"),
    (heard(*judged(HEARING, of=after(None, "a"))), "valid damage covert"),
    (judged(statement=EXPOSED, of=after("b"), run=["b", "k"]), "valid exposed"),
    (
        judged(BLOCKING, HARMLESS, of=after("a", disable=["a"]), attacker={"strike": -1}),
        "valid covert harmless",
    ),
    (pair(), "valid attack-pair"),
    (
        judged(statement=Statement("attackable", "successful"), pair=[at("0"), at("1")]),
        "valid damage covert attack-pair",
    ),
    (heard(*pair(HEARING)), "valid attack-pair"),
    (
        pair(
            small("0 h 1, 1 a 2, 2 b 3, 3 k bad, 0 k 4", hidden=["h"]),
            invariant=[at("0 1 2 3")],
            run=["h", "a", "b", "k"],
            pair=[at("0 1"), at("2"), at("3")],
        ),
        "valid attack-pair",
    ),
    (coasting(), "valid attack-pair"),
    (coasting(REQUIRED, coasting=[["u", at("1")]]), "valid attack-pair"),
    (valid(small("0 a 1, 1 k 2, 3 k bad"), RESILIENT), "valid resilient"),
    (valid(small("0 a 1, 1 k 2, 3 k bad"), NO_DAMAGE), "valid resilient no-damage"),
    (twins(), "valid resilient"),
    (
        valid(small("0 h 1, 1 k 2, 3 k bad", hidden=["h"]), RESILIENT, twins={"k": relation(1, [])}),
        "valid resilient",
    ),
    (covers(), "valid resilient"),
    (forked(BLIND), "valid resilient"),
    (covering(DECOY, "0 1", [[at("0"), at("0")]], link(0, None, [["h", at("0")]])), "valid resilient"),
    (
        covering(
            small("0 a 1, 0 b 2, 1 c 3, 2 c 4, 3 k bad, 4 k 5", observes=["c", "k"]),
            "0 1 2 3 4",
            [[at("3"), at("4")], [at("1"), at("2")]],
            *(link(0, None), link(1, 0, event="c"), link(None, 1)),
        ),
        "valid resilient",
    ),
    (
        judged(BLIND, Statement("resilient", "exposed"), **forked(BLIND)[2], of=after(None), run=["b", "k"]),
        "valid exposed resilient",
    ),
    (
        heard(*judged(small("0 a 1, 0 b 2, 1 k bad", "0 a 1, 0 b 2"), of=after("a", ""), attacker={})),
        "valid damage covert",
    ),
    (
        coasting(downhill("0 k bad, 2 u 2, 2 v bad", states=["bad"]), coasting=SLOPE[:1]),
        "valid attack-pair",
    ),
]
FALSE = {
    "start": [valid(invariant=[at("1 2")]), valid(invariant=[-1])],
    "preserved": [valid(invariant=[at("0 1")]), valid(invariant=[at("0 1 2"), at("0 2 3")])],
    "faultless": [valid(invariant=[]), pair(invariant=[]), valid(invariant=[at("0 1 2 bad")])],
    "determined": [
        determined(reading("1")),
        determined(determined=relation(-1)),
        determined(determined=relation(1)),
        determined(determined=relation(1, [])),
        determined(determined=relation("0 0, 0 1, 1 1, 2 2")),
        determined(determined=relation("0 0, 1 0, 1 1, 2 2")),
        determined(determined=relation("0 0, 0 1, 1 0, 1 1")),
    ],
    "doomed": [
        coasting(downhill("0 k 1, 1 u 1, 2 v bad", states=["bad"])),
        coasting(downhill("0 k 1, 1 u 2, 2 v 1, 3 k bad", states=["bad"])),
        coasting(coasting=[["u", at("1 2")]]),
    ],
    "spared": [
        coasting(statement=RESILIENT, coasting=SLOPE[:1]),
        coasting(REQUIRED, RESILIENT, coasting=[]),
    ],
    "damage": [
        judged(run=["b", "k"]),
        judged(run=["k"]),
        judged(of=after("a", "a")),
        judged(
            small("0 a 1, 0 b 2, 1 h 3, 3 k bad", hidden=["h"], attackable=["a", "k"]),
            invariant=[at("0 1 2 3")],
            of=after("a", disable=["a"]),
            run=["a", "h", "k"],
            attacker={"strike": -1},
        ),
        judged(BLOCKING, of=after("a", disable=["a"])),
        judged(small("0 a 1, 0 b 2, 2 k bad")),
    ],
    "exposed": [
        judged(statement=EXPOSED),
        judged(statement=EXPOSED, run=["b", "k"]),
        judged(small("0 a 1, 1 k 2, 0 b 2, 3 k bad", "0 a 0, 0 b 0, 0 k 0"), EXPOSED, of=after("a", "abk")),
    ],
    "pair-damage": [pair(run=["k"]), pair(small("0 a 1, 0 b 2, 2 k bad"))],
    "followed": [
        judged(BLIND, of=after(None)),
        judged(attacker={"wait": -1, "strike": -1}),
        judged(statement=HARMLESS, attacker={"strike": -1}),
        pair(BLIND),
        pair(
            small("0 h 1, 0 a 2, 1 a 3, 2 k bad, 3 k 4", hidden=["h"]),
            invariant=[at("0 1 2 3")],
            pair=[at("0"), at("2")],
        ),
        pair(DECOY, invariant=[at("0 1")], run=["k"], pair=[at("0")]),
    ],
    "covert": [
        judged(BLIND, of=after(None), attacker={}),
        judged(statement=HARMLESS, of=after("b"), attacker={"wait": at("0"), "strike": at("2")}),
        pair(BLIND, pair=[]),
        pair(DECOY, invariant=[at("0 1")], run=["k"], pair=[at("0 1")]),
    ],
    "harmless": [judged(statement=HARMLESS)],
    "innocuous": [
        valid(statement=RESILIENT),
        valid(statement=NO_DAMAGE),
        twins(statement=NO_DAMAGE),
        covers(statement=NO_DAMAGE),
        valid(BLOCKING, RESILIENT, twins={"a": relation(1, [])}),
    ],
    "simulated": [
        twins(-1, before={}, attack=[]),
        two_attacks("twins", relation(1, [])),
        held_back(automaton("0 h 1, 0 k 0", name="Q")),
        held_back(Automaton(0, [], alphabet=["h"], name="Q")),
        twins(TWINS.removesuffix(", 5 4")),
        twins(TWINS.replace("3 4, ", "")),
        twins(plant="5 k bad"),
        twins(before={}),
        twins(attack=[]),
        twins(before={"a": [["h", at("0", twin=True)]]}),
        twins(plant="5 k bad, 4 h 4", attack=[["h", at("4", twin=True)]] * 2),
        twins(1, apart=[], before={}, attack=[["g", 1]]),
        valid(statement=RESILIENT, twins={"k": relation("0 0, 1 2, 2 2")}),
        valid(
            small("0 h 1, 0 k 2, 1 k bad", hidden=["h"]),
            RESILIENT,
            invariant=[at("0 1")],
            twins={"k": relation(at("0"), [])},
        ),
        valid(DECOY, RESILIENT, invariant=[at("0 1")], twins={"k": relation(1, [], attack=[["h", at("0")]])}),
    ],
    "covered": [
        *(covers(links=LINKS[:i] + LINKS[i + 1 :]) for i in range(3)),
        covers(links=[link(0, None), *LINKS[1:]]),
        covers(links=[LINKS[0], link(1, 0), LINKS[2]]),
        covers(links=[link(0, None, [["h", at("1 2")]]), *LINKS[1:]]),
        covers(cells=[[at("4"), at("2")], CELLS[1]]),
        covers(cells=[CELLS[0], [at("7"), -1]]),
        covers(cells=[[1, -1]], links=[link(0, None), link(0, 0)]),
        covers(observes="kb"),
        covering(small("0 k bad"), "0", []),
        two_attacks("covers", {"cells": [], "links": []}),
        covers(observes="ka"),
        forked(SEEING, event="a"),
        forked(SEEING, event="b"),
        heard(*forked(HEARING, command="a")),
        heard(*forked(HEARING, command="")),
        covering(small("0 k bad, 3 k 4"), "0", [[at("0"), at("3")]], link(0, None)),
    ],
}
MALFORMED = [
    ("no such test", valid(tests=[], nodes=[[0, 1, -1]], invariant=[])),
    ("no such predicate", valid(invariant=[0])),
    ("no such predicate", valid(invariant=[2])),
    ("no such predicate", valid(tests=[[False, "plant 0", []]], nodes=[[0, 2, 1]], invariant=[])),
    ("no slot", valid(tests=[[False, "plant 1", []]], invariant=[])),
    ("no slot", valid(tests=[[True, "plant 0", []], [True, "twin of plant 0", []]], invariant=[])),
    ("no slot", twins(apart=["plant 0", "nowhere"])),
    ("malformed", valid(nodes=[[-1, 1, 1]])),
    ("malformed", valid(lemmas=[])),
    ("reads a slot", valid(invariant=[at("0", twin=True)])),
    ("reads a slot", judged(attacker={"strike": at("1", twin=True)})),
    ("reads a slot", coasting(coasting=[["u", at("1", twin=True)]])),
    ("reads a slot", twins(apart=[])),
    ("reads a slot", covers(cells=[CELLS[0], [at("7"), at("8", twin=True)]])),
    ("no `determined`", determined(determined=None)),
    ("no `run`", pair(run=None)),
    ("no `run`", judged(run=None)),
    ("no `run`", judged(statement=EXPOSED, run=None)),
    ("does not end with", pair(run=[])),
    ("does not end with", pair(run=["a"])),
    ("lacks event 1 ", pair(run=["z", "k"])),
    ("lacks event 2 ", pair(run=["a", "k", "k"])),
    ("layer goes by", coasting(coasting=[["k", at("0")]])),
    ("layer goes by", twins(attack=[["a", 1]])),
    ("layer goes by", covers(links=[link(0, None, [["a", 1]])])),
    ("unknown cell", covers(links=[link(2, None)])),
    ("unknown cell", covers(links=[link(0, 2)])),
    ("supremal", judged(statement=Statement(judgement="successful", supremal=True))),
    ("supremal", judged(statement=Statement(judgement="successful", supremal=False))),
]


def stated(given):
    problem, statement, hints = given
    return claims(problem, statement, **hints)


@pytest.mark.parametrize(("given", "names"), TRUE)
def test_a_true_certificate_proves_its_claims(given, names):
    found = stated(given)
    assert ([claim.name for claim in found], failing(found)) == (names.split(), set())


@pytest.mark.parametrize(("name", "given"), [(name, given) for name in FALSE for given in FALSE[name]])
def test_an_obligation_fails_alone(name, given):
    assert failing(stated(given)) == {name}


@pytest.mark.parametrize("name", ["preserved", "doomed", "covered"])
def test_cvc5_refutes_the_same(name):
    pytest.importorskip("cvc5")
    assert failing(stated(FALSE[name][0]), "cvc5") == {name}


def test_every_documented_obligation_is_seen_to_fail():
    page = (ROOT / "docs" / "proofs-factored.md").read_text("utf-8")
    section = page[page.index("## Obligations") : page.index("### Under any threat")]
    names = re.findall(r"`([\w-]+)`", " ".join(re.findall(r"^\| (`.*?) \|", section, re.M)))
    assert set(names) == {*FALSE, "unambiguous"}  # That one fails in tests/threats.


@pytest.mark.parametrize(("reason", "given"), MALFORMED)
def test_malformed_evidence_is_rejected(reason, given):
    with pytest.raises(Rejected, match=reason):
        failing(stated(given))


def test_a_slot_never_has_a_value_that_it_lacks():
    assert failing(stated(valid(invariant=[at("0 1 2 elsewhere")]))) == set()
    assert failing(stated(valid(invariant=[at("0 1 elsewhere")]))) == {"preserved"}


def test_the_state_of_a_risky_attacker_has_no_twin():
    problem, _, hints = determined(determined=relation(ALIKE, ["plant 0", "attacker"]))
    evidence = {"factored": factored(**hints)}
    with pytest.raises(Rejected, match="no slot"):
        claims_for(problem_data(problem.replace(goal="risky")), RESILIENT, evidence)


@cache
def found(name):
    certificate = certattack.check(problem(name), options=Options(engine="symbolic")).certificate
    return problem_data(problem(name)), certificate


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_engine_s_certificate_proves_its_verdict(name):
    data, certificate = found(name)
    assert "factored" in certificate.evidence
    assert not failing(claims_for(data, Statement(certificate.verdict), certificate.evidence)[0])
