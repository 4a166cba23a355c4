"""Guards and variables on the trusted side."""

import itertools

import pytest

import certattack
from certattack import Damage, Problem
from certattack.certification.handover import problem_data
from certattack.model.expressions import OPERATORS, TRUE, apply, const, evaluate, tabulate, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack_encodings import Rejected
from certattack_encodings.listed.arena import Arena
from certattack_encodings.listed.expressions import Expressions
from certattack_encodings.listed.validity import valid
from certattack_encodings.solving.deciding import Means, decide

LEVEL = var("level")


def below(limit):
    return apply("<", LEVEL, const(limit))


def change(event, by, guard=TRUE):
    return Edge("on", event, "on", guard, (("level", apply("+", LEVEL, const(by))),))


def tank(*extra, top=3, allowed=2, damage=None, **more):
    """The supervisor reads the level, and stops filling before it reaches 3."""
    edges = [change("fill", 1), change("drain", -1, apply("not", below(1))), *extra]
    plant = GuardedAutomaton("on", edges, name="tank", variables=[Variable("level", range(top + 1), (0,))])
    rule = GuardedAutomaton("x", [Edge("x", "fill", "x", below(allowed))], alphabet=["fill"])
    damage = damage or Damage(when=apply("not", below(3)))
    return Problem(plant=plant, supervisor=rule, damage=damage, attackable=["fill"], **more)


@pytest.mark.parametrize("op", ["=", "<", "<=", "+", "-", "*", "div", "mod", "and", "or"])
def test_operators_mean_what_the_model_says(op):
    rows, number = tabulate([root := apply(op, var("a"), var("b"))])
    expressions = Expressions(rows, ["a", "b"], [number[root]])
    for values in itertools.product(range(-5, 6), repeat=2):
        assert expressions.value(number[root], values) == OPERATORS[op](*values)


def test_a_deep_expression_with_shared_parts():
    root = var("a")
    for _ in range(3000):
        root = apply("mod", apply("+", root, root), const(7))
    rows, number = tabulate([root])
    assert Expressions(rows, ["a"], [number[root]]).value(number[root], (3,)) == evaluate(root, {"a": 3})


REQUIRED = Damage(requirements=GuardedAutomaton("r", [], invariant=below(3), name="low"))
MARKED = Damage(
    automaton=GuardedAutomaton("m", [], alphabet=[], marked=["m"], marking=apply("not", below(3)))
)


@pytest.mark.parametrize("damage", [None, REQUIRED, MARKED], ids=["condition", "invariant", "marking"])
def test_a_guarded_problem_is_certified(damage):
    result = certattack.synthesise(tank(damage=damage))
    assert (str(result.witness), result.proofs[0].obligations) == ("fill fill fill", ("valid", "determined"))
    assert certattack.harden(tank(damage=damage), advise=False).outcome == "impossible"


def test_outside_the_closed_loop_an_update_that_leaves_its_range_does_not_occur():
    assert certattack.check(tank(top=2)).proofs[-1].name == "no-damage"


def test_after_a_forced_hidden_event_the_supervisor_reads_what_it_believes():
    problem = tank(change("leak", 1), unobservable=["leak"])
    never = GuardedAutomaton("y", [], alphabet=["leak"], name="never")
    problem = problem.replace(supervisor=[*problem.supervisor, never], attackable=["leak", "drain"])
    result = certattack.synthesise(problem)
    # Three leaks do damage unseen, as long as no `drain` gives the earlier ones away.
    assert (result.verdict, result.certified) == ("attackable", True)


@pytest.mark.parametrize(
    ("problem", "fault"),
    [
        (tank(top=1), "leaves a range"),
        (tank(change("fill", 2, below(1))), "edges that overlap"),
        (tank(allowed=3), "does damage"),
        (tank(allowed=0, damage=Damage(when=below(1))), "initial state is damaging"),
        (tank(top=2, uncontrollable=["drain"], unobservable=["drain"]), "`(valid|determined)` fails"),
    ],
)
def test_an_invalid_problem_has_no_proof(problem, fault):
    with pytest.raises(Rejected, match=fault):
        decide(valid(Arena(problem_data(problem))).obligations, Means())
