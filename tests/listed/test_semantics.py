"""The arena that the encodings unfold is the engine's, though they share no code."""

from functools import cache
from random import Random

import pytest

from certattack import Automaton, Damage, ProblemError
from certattack.certification.handover import problem_data
from certattack.explicit.arena import Listed
from certattack.fuzzing.guarded import guarded_problem
from certattack.fuzzing.shape import Shape
from certattack.model.expressions import TRUE, apply, at, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack_encodings import Rejected
from certattack_encodings.listed.arena import SILENT, Arena
from certattack_encodings.listed.semantics import Semantics
from certattack_encodings.listed.validity import valid
from certattack_encodings.solving.deciding import Means, decide
from tests.listed.problems import DILEMMA, EAGER, LATE, TANK
from tests.support import automaton, small

LADDER = "0 a 1, 1 b 0, 0 k 2, 1 k 3"
FORBIDDEN = automaton("r k s, r a q, q b r, q k q", forbidden=["s"])
COASTING = "0 k 1, 1 u 2, 2 u bad, 0 a 3, 3 k 4, 4 u 5, 4 a bad, 3 a 6, 6 k 7, 7 u 1, 6 b 8, 8 k 9, 9 u 4"
ON_ONE, X = at("G", "1"), var("x")


def named(problem, **changes):
    return problem.replace(plant=problem.plant[0].replace(name="G"), **changes)


def counter(*edges, name="C", variable="x", **more):
    """One location and a variable from 0 to 1. An edge is (event, guard, new value or None)."""
    edges = [Edge("c", e, "c", guard, () if new is None else ((variable, new),)) for e, guard, new in edges]
    return GuardedAutomaton("c", edges, name=name, variables=[Variable(variable, range(2), (0,))], **more)


def required(*edges, plant=LADDER, **more):
    return named(
        small(plant, damage=Damage(states=["2"])), damage=Damage(requirements=counter(*edges, **more))
    )


def supervised(*edges, plant="0 a 1, 1 b 0, 1 k bad", **more):
    return named(small(plant), supervisor=counter(*edges, alphabet=["a", "k"], **more))


def beside(*parts, plant="0 a 1, 1 b 0, 1 k bad"):
    problem = named(small(plant))
    return problem.replace(plant=[*problem.plant, *parts])


ZERO, ONE, TWO = map(const, range(3))
IS_ZERO = apply("=", X, ZERO)
VALID = {
    "replaced": TANK,
    "replaced and hidden": DILEMMA,
    "erased": LATE,
    "inserted": EAGER,
    "inserted in vain": small("0 a 0, 0 k 1, 1 k bad", inserts=["a"], goal="persistent"),
    "strings": small(LADDER, damage=Damage(strings=[["a", "k"], ["a", "b", "k"]])),
    "marker": small(LADDER, damage=Damage(automaton=automaton("h a i, i k j, h k h", marked=["j"]))),
    "requirement": small(LADDER, damage=Damage(requirements=automaton("r a s, s k s, s b r"))),
    "sparse requirement": small(LADDER, damage=Damage(requirements=automaton("r k r"))),
    "forbidden requirement": small(LADDER, damage=Damage(requirements=FORBIDDEN, forbidden=True)),
    "not forbidden": small(LADDER, damage=Damage(requirements=FORBIDDEN)).replace(
        plant=automaton(LADDER, forbidden=["3"])
    ),
    "forbidden plant": small(LADDER, damage=Damage(states=["2"])).replace(
        plant=automaton(LADDER, forbidden=["3"]), damage=Damage(forbidden=True)
    ),
    "coasting": small(
        COASTING, uncontrollable=["u"], damage=Damage(states=["bad"], uncontrollable_reach=True)
    ),
    "coasting monitor": named(
        small("0 k 1, 1 u 2, 0 a 3, 3 k 4, 4 u 5, 5 b bad", uncontrollable=["u"]),
        damage=Damage(requirements=counter(("u", apply("not", ON_ONE), None)), uncontrollable_reach=True),
    ),
    "moves unseen": small("0 u 1, 1 a 2, 0 b 2, 2 k bad", "x u y, y a z, x a x, y b z, x b z", hidden=["u"]),
    "two supervisors": small("0 a 1, 1 b 0, 1 k bad").replace(
        supervisor=[automaton("x a x"), Automaton("y", [], alphabet=["k"])]
    ),
    "hidden attack": small(
        "0 k 1, 1 a 2, 0 a 3, 2 e 4, 3 b 0, 2 b 5, 5 a bad, 0 u 6, 6 e 6",
        "x a y, y b x, x e x, y e y, x u x, y u y",
        unobservable=["k", "u"],
        uncontrollable=["e", "u"],
        observes=["a"],
    ),
    "no coasting": small("0 k 1, 1 u bad", uncontrollable=["u"]),
    "marking": named(
        small(LADDER, damage=Damage(states=["2"])),
        damage=Damage(automaton=GuardedAutomaton("m", [], alphabet=[], marked=["m"], marking=at("G", "3"))),
    ),
    "only an update reads": supervised(
        ("a", IS_ZERO, apply("if", ON_ONE, ONE, ZERO)), plant="0 a 1, 1 a 2, 2 a 3, 3 k bad"
    ),
    "one event, two readings": named(
        small("0 a 2, 2 a 1, 1 k bad, 1 b 3, 2 b 4"),
        supervisor=counter(("a", TRUE, None), ("b", ON_ONE, None)),
    ),
    "reads on a hidden event": named(
        small("0 u 0, 0 k bad, 1 u 1", hidden=["u"]), supervisor=counter(("u", apply("not", ON_ONE), None))
    ),
    "sole supervisor's invariant": named(
        small("0 a 0, 0 k bad"), supervisor=counter(("a", TRUE, None), invariant=at("G", "0"))
    ),
    "requirement reads": required(("k", ON_ONE, None)),
    "requirement's invariant reads": required(invariant=apply("not", at("G", "3"))),
    "supervisor reads": supervised(("a", apply("not", ON_ONE), apply("if", ON_ONE, ZERO, ONE))),
    "supervisor's invariant": supervised(("a", TRUE, None), invariant=apply("not", at("G", "bad"))),
    "plant's invariant": beside(counter(("k", TRUE, ONE), invariant=IS_ZERO)),
    "same effect twice": beside(counter(("a", IS_ZERO, ZERO), ("a", TRUE, None))),
    "updates differ": beside(
        counter(("k", TRUE, ONE)),
        GuardedAutomaton("d", [Edge("d", "k", "d", TRUE, (("x", ZERO),))], name="D"),
    ),
    "out of range if forced": beside(counter(("k", TRUE, TWO))),
    "out of range but blocked": required(("b", ON_ONE, None), ("b", apply("not", ON_ONE), TWO)),
}
INVALID = {
    "damage at once": small("bad a 1, 1 k 2"),
    "damage later": small("0 a 1, 1 a bad, 1 k 2"),
    "uncontrollable": small("0 a 1, 1 u 2, 2 k bad", "x a y, x u x", uncontrollable=["u"]),
    "unobservable": small("0 u 1, 1 a 2, 0 a 2, 2 k bad", "x u y, y a z", hidden=["u"]),
    "behind a hidden attack": small("0 a 1, 1 a bad, 0 k 2", unobservable=["k"]),
    "plant's initial state": beside(counter(invariant=apply("not", IS_ZERO))),
    "supervisor's initial state": supervised(("a", TRUE, None), invariant=ON_ONE),
    "requirement's initial state": required(invariant=ON_ONE, plant="0 a 1, 1 k 2"),
    "supervisor's invariant": supervised(
        ("a", TRUE, None), invariant=apply("not", ON_ONE), plant="0 a 1, 0 k bad"
    ),
    "plant's range": beside(counter(("b", TRUE, TWO))),
    "supervisor's range": supervised(("a", apply("not", ON_ONE), TWO)),
    "supervisor's overlap": supervised(("a", TRUE, None), ("a", apply("not", ON_ONE), ONE)),
    "requirement's overlap": required(("b", TRUE, None), ("b", ON_ONE, ONE)),
    "plant's overlap": beside(counter(("b", IS_ZERO, ONE), ("b", TRUE, None))),
    "unseen at first": named(
        small("0 u 1, 1 a 1, 1 k bad", hidden=["u"]),
        supervisor=counter(("a", ON_ONE, None), alphabet=["a", "k"]),
    ),
    "unseen later": named(
        small("0 b 3, 3 b 2, 2 u 1, 1 a 1, 1 k bad", hidden=["u"]),
        supervisor=counter(("a", ON_ONE, None), alphabet=["a", "k"]),
    ),
}


@cache
def expected(key):
    """The problem as data, and for each state of the engine's arena (move, target, observation, forced)."""
    problem = VALID.get(key) or guarded_problem(Random(key), Shape(states=4, events=2, supervisor_states=2))
    arena = Listed(problem)
    arena.explore()
    seen = dict(enumerate(arena.observations))
    return problem_data(problem), [
        {move: (to, seen.get(label), forced) for move, to, label, forced in arena.edges(state).values()}
        for state in range(len(arena))
    ]


@pytest.mark.parametrize("key", [*VALID, *range(4)])
def test_the_two_arenas_are_the_same(key):
    data, engine = expected(key)
    arena, pairs, labels = Arena(data), [(0, 0)], set()
    decide(valid(arena).obligations, Means())
    for ours, theirs in pairs:
        assert arena.edges(ours).keys() == engine[theirs].keys()
        assert arena.endings(ours) == [edge for edge in arena.edges(ours).values() if edge.target < 0]
        for move, target, label, forced in arena.edges(ours).values():
            twin, seen, also_forced = engine[theirs][move]
            assert (min(target, 0), forced) == (min(twin, 0), also_forced)
            heard = seen and (seen.command if seen.heard else None)
            assert label == (arena.label(seen.event, heard, seen.inserted) if seen else SILENT)
            labels.add((label, seen))
            if target >= 0 and (target, twin) not in pairs:
                pairs.append((target, twin))
    assert len(dict(labels)) == len(labels)


def test_validity_does_not_depend_on_the_attacker():
    data = problem_data(small("0 u 1, 1 k bad", hidden=["u"], observes=["u"]))
    decide(valid(Arena(data)).obligations, Means())
    assert not Semantics(data).normal
    assert not Semantics(problem_data(small("0 k bad", goal="risky"))).normal


@cache
def refused_by_the_synthesis(key):
    with pytest.raises(ProblemError):
        Listed(INVALID[key])
    return problem_data(INVALID[key])


@pytest.mark.parametrize("key", INVALID)
def test_both_sides_refuse_an_invalid_problem(key):
    with pytest.raises(Rejected, match=r"`(valid|determined)` fails"):
        decide(valid(Arena(refused_by_the_synthesis(key))).obligations, Means())


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda data: data.update(attackable=["a"], controllable=[]), "must be controllable and observable"),
        (lambda data: data.update(observable=[]), "must be controllable and observable"),
        (lambda data: data["plant"][0]["transitions"].append(("0", "a", "0")), "not deterministic"),
    ],
)
def test_the_premises_are_not_taken_on_trust(change, fault):
    data = problem_data(small("0 a 1, 1 k bad"))
    change(data)
    with pytest.raises(Rejected, match=fault):
        Arena(data)


@pytest.mark.parametrize(
    ("part", "fault"),
    [(counter(("a", IS_ZERO, None)), "reads a name"), (counter(("a", TRUE, ONE)), "updates a")],
)
def test_a_variable_must_be_declared(part, fault):
    data = problem_data(beside(part))
    data["plant"][1]["variables"] = []
    with pytest.raises(Rejected, match=fault):
        Arena(data)
