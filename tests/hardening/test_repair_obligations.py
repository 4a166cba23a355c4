"""Each obligation about a synthesised repair, with a true statement and with false ones."""

import pytest

import certattack_encodings as encodings
from certattack import Automaton, Damage, Problem
from certattack.certification.handover import marking_data, problem_data
from certattack.model.expressions import FALSE, apply, at
from certattack.model.guarded import Edge, GuardedAutomaton
from certattack.model.rewriting import keeping, needing
from certattack_encodings import Blocked, Least, Rejected, Successor, Undecided
from certattack_encodings.factored.repairs import knowledge
from tests.support import automaton

ROOM = "0 a 1, 1 u 2, 2 k bad, 2 r 0, 0 b 3, 3 r 0, 0 c 4, 4 a 1"
"""`k` can be forced in 2, and 1 slides there. From 4 the way back leads through 1."""


def barring(plant, *events):
    return automaton(
        ", ".join(f"s {e} s" for e in plant.events if e not in events), name="S", alphabet=plant.events
    )


def posed(text=ROOM, *, marked="0", barred="k", **more):
    plant = automaton(text, name="G", marked=marked.split(), states=["bad"])
    given = {
        "supervisor": barring(plant, *barred.split()),
        "damage": Damage(states=["bad"]),
        "uncontrollable": [event for event in plant.events if event in "uvh"],
        "attackable": ["k"],
        "goal": "risky",
    }
    return Problem(plant=plant, **given | more)


def evidence(*, world=None, kept=None, alive="", sliding="", rounds=(), coasting="", lasting=""):
    """A set is "0 1", and layers are "u: 1; v: 0 1"."""
    tests, nodes = [], []

    def ref(states):
        if states is None:
            return 1
        tests.append([False, "plant 0", states.split()])
        nodes.append([len(nodes), 1, -1])
        return len(nodes) + 1

    def layers(text):
        return [
            [event.strip(), ref(states)] for event, states in (p.split(":") for p in text.split(";") if p)
        ]

    factored = {"invariant": [ref(world)], "coasting": layers(coasting), "lasting": layers(lasting)}
    return {
        "factored": factored | {"tests": tests, "nodes": nodes},
        "kept": ref(kept),
        "alive": layers(alive),
        "sliding": layers(sliding),
        "rounds": [{"blocking": ref(blocking), "layers": layers(text)} for blocking, text in rounds],
    }


def outcome(problem, statement, given=None):
    """The names of the claims that are proved, or why the statement is rejected."""
    try:
        proofs = encodings.prove(problem_data(problem, guarded=True), statement, given).proofs
    except Rejected as error:
        return str(error)
    return [proof.name for proof in proofs]


def compared(old, new, claims="", marking=True, **given):
    new = barring(old.plant[0], *new.split()) if isinstance(new, str) else new
    data = problem_data(old.replace(supervisor=new), guarded=True)
    marked, said = marking_data(old) if marking else None, dict.fromkeys(claims.split(), True)
    return outcome(old, Successor(data["supervisor"], data["expressions"], marked, **said), evidence(**given))


BEST = {"kept": "0 3", "alive": "r: 3", "sliding": "u: 1", "rounds": [("4", "")]}


def test_the_supremal_repair_is_proved():
    assert compared(posed(), "k a c", "nonblocking supremal", **BEST) == [
        "within-loop",
        "nonblocking",
        "supremal",
    ]


@pytest.mark.parametrize(
    ("fails", "barred", "changes"),
    [
        ("`old-states` fails: the initial", "k a c", {"world": ""}),
        ("`old-states` fails: 'c'", "k a c", {"world": "0 1 2 3"}),
        ("`new-states` fails: the initial", "k a c", {"kept": ""}),
        ("`new-states` fails: 'b'", "k a c", {"kept": "0"}),
        ("`nothing-added`", "", {"kept": None}),
        ("`alive`", "k a c", {"alive": "b: 3"}),
        ("`alive`", "k a c r", {}),
        ("`covered`", "k a c", {"alive": ""}),
        ("`sliding`", "k a c", {"sliding": "u: 1 3"}),
        ("`sliding`", "k a c", {"rounds": [("4", "u: 3")]}),
        ("may not", "k a c", {"sliding": "u: 1; a: 1 4"}),
        ("`trapped` fails: one of its states is marked", "k a c", {"rounds": [("0 3 4", "")]}),
        ("`trapped` fails: 'r'", "k a c", {"rounds": [("3 4", "")]}),
        ("`trapped` fails: 'a'", "k a c", {"sliding": ""}),
        ("`needed` fails: 'c'", "k a c", {"rounds": []}),
        ("`needed` fails: 'b'", "k a b c", {}),
    ],
)
def test_a_false_step_of_the_argument_fails(fails, barred, changes):
    found = compared(posed(), barred, "nonblocking supremal", **BEST | changes)
    assert fails in found.replace('"', "'")


@pytest.mark.parametrize("claims", ["", "same", "nonblocking", "supremal"])
def test_every_claim_rests_on_the_sets_and_on_nothing_added(claims):
    old = posed()
    data = problem_data(old, guarded=True)
    statement = Successor(data["supervisor"], data["expressions"], **dict.fromkeys(claims.split(), True))
    for proof in encodings.prove(data, statement, evidence()).proofs:
        assert {"old-states", "new-states", "nothing-added"} <= set(proof.obligations)


def test_without_marking_no_state_blocks():
    assert "`trapped`" in compared(posed(), "k a c", "supremal", marking=False, **BEST)
    assert compared(posed(), "k a", "supremal", marking=False, kept="0 3 4", sliding="u: 1")[-1] == "supremal"


def test_the_same_closed_loop_may_differ_where_it_never_is():
    old = posed("0 a 1, 1 b 0, 1 k bad, 5 a 0, 5 c 0", barred="k c")
    new = [needing("N", {"a": at("G", "0"), "k": at("G", "0")})]
    assert compared(old, new, "same", world="0 1") == ["same-loop"]
    assert "`nothing-added`" in compared(old, new, "same")
    assert "`nothing-lost`" in compared(old, "k c b", "same", world="0 1")
    assert compared(old, "k c b") == ["within-loop"]


def test_a_sole_component_with_no_alphabet_has_all_events():
    sole = automaton("s a s, s u s, s r s")
    assert compared(posed(), sole) == ["within-loop"]
    assert "`nothing-added`" in compared(posed(), [sole, automaton("t a t")])


@pytest.mark.parametrize(
    ("text", "start", "holds"),
    [
        ("x a y, y b x", "x", True),
        ("x a x, y b x", "x", False),
        ("x a y, y b y", "x", False),
        ("x a y, y b x", "y", False),
        ("x a y, y b z", "x", False),
    ],
)
def test_a_component_shares_the_old_slot_only_if_it_moves_alike(text, start, holds):
    def named(text, start):
        return automaton(text, name="S", alphabet=["a", "b", "k"], states=["x", "y"]).replace(initial=start)

    old = posed("0 a 0, 0 b 0, 1 k bad", supervisor=named("x a y, y b x", "x"))
    assert (compared(old, named(text, start)) == ["within-loop"]) == holds


def test_a_component_that_moves_where_the_old_one_stands_still_does_not_share_its_slot():
    old = posed("0 a 0, 0 b 0, 0 c 0, 1 k bad", supervisor=automaton("x a x, x b y, y c y", name="S"))
    assert "`nothing-added`" in compared(old, automaton("x a y, x b y, y c y", name="S"))


def test_a_component_does_not_share_the_slot_of_the_plant():
    old = posed("0 a 1, 1 b 0, 1 k bad, 0 k 0", supervisor=needing("S", {"k": at("G", "0")}))
    edges = [Edge("0", "k", "0"), Edge("1", "b", "bad"), Edge("0", "b", "0")]
    assert "`nothing-added`" in compared(old, GuardedAutomaton("0", edges, name="G", alphabet=["b", "k"]))


def test_layers_say_nothing_of_a_memory():
    old = posed()
    memory = automaton("x b y, y b x", name="M")
    assert "with a memory" in compared(
        old, [barring(old.plant[0], "k", "a", "c"), memory], "nonblocking", **BEST
    )
    assert compared(old, [barring(old.plant[0], "k", "a", "c"), automaton("x b x")], "nonblocking", **BEST)[
        -1
    ] == ("nonblocking")


def test_supremality_is_not_claimed_against_a_covert_attacker_or_with_hidden_events():
    assert "covert" in compared(posed(goal="covert"), "k a c", "supremal", **BEST)
    assert "hidden" in compared(posed(unobservable=["u"]), "k a c", "supremal", **BEST)
    assert compared(posed(goal="covert", attackable=[]), "k", "supremal")[-1] == "supremal"


LATER = "0 a 1, 1 k 2, 2 u 3, 3 v bad, 0 b 4, 4 k 5, 5 k bad"
AHEAD = "v: 3; u: 2 3"


def test_damage_ahead_counts_only_if_the_problem_says_so():
    reach = posed(LATER, damage=Damage(states=["bad"], uncontrollable_reach=True))
    given = {"marking": False, "kept": "0 4"}
    assert compared(reach, "k a", "supremal", coasting=AHEAD, **given)[-1] == "supremal"
    assert "`drifting`" in compared(reach, "k a", "supremal", coasting="u: 2", **given)
    assert "may not" in compared(reach, "k a", "supremal", coasting="k: 5", **given)
    assert "may not" in compared(posed(LATER), "k a", "supremal", coasting=AHEAD, **given)
    lasting = {"marking": False, "kept": "0", "lasting": f"{AHEAD}; k: 2 3 5"}
    assert compared(posed(LATER, goal="persistent"), "k a b", "supremal", **lasting)[-1] == "supremal"
    assert "`needed`" in compared(posed(LATER), "k a b", "supremal", **lasting)


def test_a_violated_requirement_is_damage_only_where_the_plant_can_violate_it():
    def problem(events, **more):
        never = Automaton("x", [], name="R", alphabet=events)
        return posed("0 a 1, 1 k 2, 2 u 3, 0 b 4", damage=Damage(requirements=[never], **more))

    for old in (problem(["k"]), problem(["u"], uncontrollable_reach=True)):
        assert compared(old, "k a", "supremal", marking=False, kept="0 4")[-1] == "supremal"
        assert "`needed`" in compared(old, "k a b", "supremal", marking=False, kept="0")


def test_a_specification_loses_the_states_in_which_it_fails():
    rules = [automaton("x a x, x b x, x c x", name="R", alphabet=["a", "b", "c", "u"])]
    rules.append(keeping("I", apply("not", at("G", "3"))))
    old = posed("0 a 1, 1 u 2, 0 b 3, 0 c 4, 4 k bad", supervisor=rules, attackable=[], synthesise=True)
    assert compared(old, "a b u", "supremal", marking=False, kept="0 4 bad")[-1] == "supremal"
    assert "`needed`" in compared(old, "a b c u", "supremal", marking=False, kept="0")


def test_the_least_commands():
    plant = posed().plant[0]
    nothing = posed(supervisor=barring(plant, *"abckr"))
    assert outcome(nothing, Least(shrink=True)) == ["unavoidable"]
    tight = posed("0 a 1, 1 k bad", supervisor=needing("S", {"a": at("G", "0"), "k": FALSE}))
    assert outcome(tight, Least(shrink=False)) == ["unavoidable"]
    assert "`least`" in outcome(tight, Least(shrink=True))
    assert "`least`" in outcome(posed(), Least(shrink=False))
    assert "covert" in outcome(nothing.replace(goal="covert"), Least(shrink=True))
    assert outcome(nothing.replace(unobservable=["u"]), Least(shrink=True)) == ["unavoidable"]
    assert "hidden" in outcome(nothing.replace(unobservable=["u"]), Least(shrink=False))


def test_a_start_that_is_lost_by_layers():
    old = posed("0 u 4, 4 a 2, 2 k bad, 2 r 0")
    assert outcome(old, Blocked(marking_data(old)), evidence(rounds=[("4", "u: 0")])) == ["blocked"]
    assert "`trapped`" in outcome(old, Blocked(marking_data(old)), evidence(rounds=[("0", "")]))
    assert "`start-lost`" in outcome(old, Blocked(marking_data(old)), evidence(rounds=[("4", "")]))
    assert "`old-states`" in outcome(old, Blocked(marking_data(old)), evidence(world="", rounds=[("0", "")]))


FORK = "0 u 1, 0 v 2, 1 a 0, 2 b 0, 2 a bad, 5 k 5"
OWN = {"supervisor": needing("S", {"a": at("G", "1"), "k": FALSE})}


@pytest.mark.parametrize(
    ("blocks", "text", "more"),
    [
        (True, "0 u 4, 4 a 2, 2 k bad, 2 r 0", {}),
        (False, "0 u 4, 4 a 2, 2 k 3, 2 r 0", {}),
        (False, "0 b 4, 4 a 2, 2 k bad, 2 r 0", {}),
        (True, "0 u 1, 1 u 2, 2 k bad, 2 r 0", {}),
        (False, "0 u 4, 4 a 2, 2 k 3, 3 u bad, 2 r 0", {}),
        (True, "0 u 4, 4 a 2, 2 k 3, 3 u bad, 2 r 0", {"goal": "persistent"}),
        (False, FORK, OWN),
        (True, FORK, OWN | {"replaces": ["u", "v"]}),
        (False, FORK + ", 0 h 0", OWN | {"replaces": ["u", "h"]}),
        (False, FORK + ", 0 h 0", OWN | {"replaces": ["v", "h"], "marked": "0 1 2"}),
        (True, "0 u 1, 1 a 0, 0 a bad, 5 k 5", OWN | {"inserts": ["u"]}),
        (False, "0 u 1, 1 a 0, 0 a bad, 5 k 5", OWN | {"erases": ["u"]}),
        (True, "0 u 1, 1 a 3, 1 c 2, 1 v 2, 2 a bad, 5 k 5", OWN | {"marked": "3"}),
        (False, "0 u 1, 1 a 3, 0 v 2, 2 u 4, 4 a bad, 5 k 5", OWN | {"marked": "2 3 4"}),
        (True, "0 u 1, 1 a 3, 0 v 2, 2 u 4, 4 a bad, 5 k 5", OWN | {"erases": ["v"], "marked": "2 3 4"}),
        (False, "0 u 1, 1 v 2, 1 a 3, 2 b 3, 2 a bad, 5 k 5", OWN | {"marked": "3"}),
        (True, "0 c 2, 2 u 4, 0 u 1, 1 a 0, 4 a bad, 5 k 5", OWN | {"erases": ["c"], "marked": "2 4"}),
        (False, "0 c 2, 2 u 4, 0 u 1, 1 a 0, 4 a bad, 5 k 5", OWN | {"marked": "2 4"}),
        (False, "0 u 1, 1 a 0, 1 c 2, 2 c 0, 2 a bad, 5 k 5", OWN | {"erases": ["c"]}),
        (
            False,
            "0 u 1, 1 a 0, 1 c 2, 2 c 0, 2 a bad, 5 k 5",
            OWN | {"replaces": ["c", "u"], "marked": "0 1"},
        ),
        (False, "0 c 1, 1 b 2, 3 k bad", {"unobservable": ["c"], "marked": "2"}),
        (True, "0 c 1, 1 b 2, 1 k bad", {"unobservable": ["c"], "marked": "2"}),
        (False, "0 c 1, 0 b 2, 1 k bad", {"unobservable": ["c"], "marked": "2"}),
        (
            True,
            "0 h 1, 0 b 2, 1 b 3, 1 c 2, 3 k bad",
            {"unobservable": ["h"], "marked": "2", "barred": "k c"},
        ),
        (False, "0 h 1, 0 b 2, 1 b 3, 1 c 2, 3 k bad", {"unobservable": ["h"], "marked": "2"}),
    ],
)
def test_blocking_by_what_the_supervisor_knows(blocks, text, more):
    old = posed(text, **more)
    found = outcome(old, Blocked(marking_data(old)))
    assert found == ["blocked"] if blocks else "`no-stages`" in found


@pytest.mark.parametrize(("event", "blocks"), [("k", True), ("u", True), ("b", False)])
def test_blocking_by_a_requirement(event, blocks):
    damage = Damage(requirements=[Automaton("x", [], name="R", alphabet=[event])], uncontrollable_reach=True)
    old = posed("0 a 1, 1 k 2, 2 u 3, 3 b 3", marked="1", damage=damage)
    assert (outcome(old, Blocked(marking_data(old))) == ["blocked"]) == blocks


def test_a_requirement_is_not_violated_by_what_the_plant_cannot_do():
    old = posed("0 a 1, 5 k 5", marked="1", damage=Damage(requirements=[Automaton("x", [], alphabet=["k"])]))
    assert "`no-stages`" in outcome(old, Blocked(marking_data(old)))


@pytest.mark.parametrize(
    ("text", "more", "blocks"),
    [
        ("0 u 1, 1 a 0, 1 c 2", {}, False),
        ("0 u 1, 1 a 0, 1 c 2", {"unobservable": ["c"]}, False),
        ("0 u 1, 1 a 0, 1 c 2", {"erases": ["c"]}, False),
        ("0 u 1, 1 a 0, 1 c 2", {"erases": ["c"], "attackable": ["c"]}, True),
        ("0 u 1, 1 a 0, 1 k 2, 2 c 3", {"goal": "persistent"}, False),
        ("0 u 1, 1 a 0, 1 k 2, 2 c 3", {"goal": "persistent", "attackable": ["c", "k"]}, True),
    ],
)
def test_a_requirement_that_is_violated_has_no_next_state(text, more, blocks):
    later = automaton("x b y, y c x, y b z, z c x", name="R")
    old = posed(f"{text}, 5 k 5, 5 b 5", barred="k c", damage=Damage(requirements=[later]), **more)
    found = outcome(old, Blocked(marking_data(old)))
    assert found == ["blocked"] if blocks else "`no-stages`" in found


def test_an_event_that_is_chosen_may_be_reported_as_another():
    old = posed("0 u 1, 1 a 0, 0 c 2, 2 a bad, 5 k 5", marked="2", replaces=["c", "u"], **OWN)
    assert outcome(old, Blocked(marking_data(old))) == ["blocked"]


def test_a_wrong_trap_proves_nothing(monkeypatch):
    old = posed("0 u 4, 4 a 2, 2 k 3, 2 r 0")
    for states in ("0 2 4", "2 4", "4"):

        def traps(game, stages, states=states):
            yield {
                (stage, state) for stage in stages for state in stage.shadows if state[0] in states.split()
            }

        monkeypatch.setattr(knowledge._Game, "traps", traps)
        assert "`no-stages`" in outcome(old, Blocked(marking_data(old)))


def test_too_much_knowledge_is_no_proof(monkeypatch):
    monkeypatch.setattr(knowledge, "_MOST_STEPS", 3)
    old = posed("0 u 4, 4 a 2, 2 k bad, 2 r 0")
    with pytest.raises(Undecided, match="too many states"):
        outcome(old, Blocked(marking_data(old)))
