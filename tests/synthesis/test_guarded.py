"""Guards and variables, state by state."""

from random import Random

import numpy as np
import pytest

import certattack
from certattack import Automaton, Damage, LimitError, Options, Problem, ProblemError
from certattack.explicit.loop.formulas import Column, Formulas
from certattack.explicit.loop.machine import Machine
from certattack.explicit.paper.product import generalised_product
from certattack.fuzzing.guarded import guarded_problem
from certattack.fuzzing.guarded_oracles import unfolded
from certattack.fuzzing.oracles import Case, Discord
from certattack.model.expressions import OPERATORS, TRUE, apply, at, const, evaluate, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from tests.support import automaton, plant_bug, small

LEVEL = var("level")


def below(limit):
    return apply("<", LEVEL, const(limit))


def needs(event, guard, name="S"):
    return GuardedAutomaton("", [Edge("", event, "", guard)], name=name, role="invariant", alphabet=[event])


def invariant(condition):
    return GuardedAutomaton("", [], name="I", role="invariant", invariant=condition)


def tank(*more, top=3, **changes):
    """The supervisor stops filling at level 2, and level 3 is damage."""
    edges = [
        Edge("on", "fill", "on", TRUE, (("level", apply("+", LEVEL, const(1))),)),
        Edge("on", "drain", "on", apply("not", below(1)), (("level", apply("-", LEVEL, const(1))),)),
        *more,
    ]
    plant = GuardedAutomaton("on", edges, name="T", variables=[Variable("level", range(top + 1), (0,))])
    given = {"supervisor": needs("fill", below(2)), "damage": Damage(when=apply("=", LEVEL, const(3)))}
    return Problem(**{"plant": plant, "attackable": ["fill"]} | given | changes)


def test_a_trace_shows_locations_and_values():
    problem = tank(plant=[*tank().plant, invariant(below(9))])
    trace = certattack.synthesise(problem, certify=False).trace
    assert trace.events == ("fill",) * 3
    assert [(step.plant, step.values) for step in trace.steps] == [
        (("on", ""), (("level", level),)) for level in range(4)
    ]
    assert generalised_product(problem).state_name(1) == "(on|level=1)"


@pytest.mark.parametrize("attacker", [{}, {"hears_commands": False}, {"goal": "risky"}])
def test_edges_that_overlap_only_under_attack_are_refused(attacker):
    spill = Edge("on", "fill", "spilt", apply("=", LEVEL, const(2)))
    with pytest.raises(ProblemError, match=r"not deterministic.*fill fill fill"):
        certattack.check(tank(spill, damage=Damage(states=["spilt"]), **attacker))


def test_a_requirement_may_not_have_a_choice_either():
    edges = [Edge("a", "fill", "a"), Edge("a", "fill", "b", apply("=", LEVEL, const(2)))]
    with pytest.raises(ProblemError, match=r'"R" is not deterministic'):
        certattack.check(tank(damage=Damage(requirements=GuardedAutomaton("a", edges, name="R"))))


def test_edges_may_overlap_where_the_plant_never_goes():
    unreached = [Edge("off", "fill", "on"), Edge("off", "fill", "off", below(2))]
    assert certattack.check(tank(*unreached)).verdict == "attackable"


def test_off_the_closed_loop_an_update_out_of_range_does_not_occur():
    assert certattack.synthesise(tank(top=2), certify=False).verdict == "resilient"


def test_after_a_forced_hidden_event_the_supervisor_reads_what_it_believes():
    leak = Edge("on", "pour", "on", below(1), (("level", const(1)),))
    supervisor = [needs("fill", below(2)), needs("pour", below(0), "P")]
    problem = tank(leak, supervisor=supervisor, attackable=["pour", "drain"], unobservable=["pour"])
    assert str(certattack.synthesise(problem, certify=False).witness) == "pour fill fill"


def late_news():
    """A hidden event decides where an observed one takes the automaton that the supervisor reads."""
    edges = [Edge("a", "e", "b", at("H", "1")), Edge("a", "e", "a", at("H", "0"))]
    plant = [automaton("0 u 1, 1 k 1", name="H"), GuardedAutomaton("a", edges, name="A")]
    return Problem(plant=plant, supervisor=needs("k", at("A", "b")), damage=Damage(), unobservable=["u"])


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (tank(top=1), r'"level" out of its range \(0..1\).*string: fill fill\n'),
        (tank(Edge("on", "drain", "off", apply("not", below(2)))), "different effects.*: fill fill drain\n"),
        (tank(unobservable=["drain"]), 'reads "level".*event "drain".*string: fill drain\n'),
        (late_news(), 'reads "A".*event "u".*string: u e\n'),
        (
            tank(uncontrollable=["fill"], attackable=[]),
            "not controllable.*: fill fill fill\n.*synthesise = true",
        ),
        (tank(supervisor=[needs("fill", below(2)), invariant(below(2))]), '"I".*: fill fill\n.*synthesise'),
        (tank(plant=[*tank().plant, invariant(below(0))]), "no initial state"),
        (tank(damage=Damage(requirements=invariant(below(0)))), "damage with no attacker.*string: ε"),
        (
            small("0 a 1, 1 s 1, 1 k bad", "0 a 0", uncontrollable=["s"]),
            "string: a s\n.*mentions s.*alphabet",
        ),
    ],
)
def test_a_fault_comes_with_a_shortest_string_and_a_remedy(problem, message):
    with pytest.raises(ProblemError, match=message):
        generalised_product(problem)


def test_random_problems_mean_what_their_unfoldings_do():
    cases = [Case(guarded_problem(Random(seed))) for seed in range(25)]
    for case in cases:
        unfolded(case)
    kinds = {(case.problem.normal, certattack.check(case.problem, certify=False).verdict) for case in cases}
    assert len(kinds) == 4


def test_random_faults_are_found():
    for seed in range(25):
        unfolded(Case(guarded_problem(Random(seed), valid=False)))


def test_the_unfolding_catches_an_engine_that_ignores_ranges(monkeypatch):
    plant_bug(monkeypatch, Machine._writes, "== wanted, nearest, NONE)", "== wanted, nearest, nearest)")
    with pytest.raises(Discord):
        unfolded(Case(tank(top=2)))


@pytest.mark.parametrize("scale", [1, 10**30])
@pytest.mark.parametrize("operator", sorted(OPERATORS.keys() - {"not", "and", "or", "if"}))
def test_arithmetic_on_rows_is_exact(operator, scale):
    values = range(-4, 5)
    formula = apply(operator, apply("*", var("x"), const(scale)), var("y"))
    formulas = Formulas([formula], {"x": Column(0, values), "y": Column(1, values)})
    rows = np.array([(i, j) for i in range(9) for j in range(9)])
    expected = [evaluate(formula, {"x": values[i], "y": values[j]}) for i, j in rows]
    assert formulas(rows, formulas.dtype)[0].tolist() == expected


def test_a_guard_may_be_a_deep_graph_with_shared_parts():
    guard = below(2)
    for i in range(2000):
        guard = apply("if", below(i + 5), guard, apply("not", guard))
    assert len(generalised_product(tank(supervisor=needs("fill", guard)))) == 3


def switches(count, supervisor):
    plant = [automaton(f"0 on{i} 1", name=f"W{i}") for i in range(count)]
    return Problem(plant=plant, supervisor=supervisor, damage=Damage(), attackable=["on0"])


def test_only_what_the_loop_reaches_is_explored_however_wide_the_plant():
    in_turn = Automaton(0, [(i, f"on{i}", i + 1) for i in range(80)])
    by_guards = [needs(f"on{i + 1}", at(f"W{i}", "1"), f"S{i}") for i in range(79)]
    assert [len(generalised_product(switches(80, s))) for s in (in_turn, by_guards)] == [81, 81]
    with pytest.raises(LimitError):
        certattack.synthesise(switches(80, by_guards[0]), options=Options(max_states=500))
