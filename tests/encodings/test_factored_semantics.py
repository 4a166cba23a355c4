"""The circuits mean what `model.stepping` and the unfolded semantics say, state by state."""

import random
from functools import cache, partial
from itertools import product

import pytest

from certattack import Automaton, Damage, Problem
from certattack.certification.handover import problem_data
from certattack.model import expressions, stepping
from certattack.model.expressions import OPERATORS, apply, const, evaluate, tabulate, var
from certattack_encodings import Rejected, Valid
from certattack_encodings.factored.circuit import FALSE, TRUE, Assignment, Circuit
from certattack_encodings.factored.components import Part, Table
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.paths import Paths
from certattack_encodings.listed.semantics import Semantics
from certattack_encodings.solving.solvers import solver_for
from tests.encodings.components import PROBLEMS, Among, below, claims, failing, guarded, problem, up
from tests.support import automaton, small

ALWAYS = expressions.TRUE


def fixed(circuit, values):
    return Assignment(circuit, {slot: {value: TRUE} for slot, value in values.items()})


def wire(truth):
    return TRUE if truth else FALSE


def test_a_slot_has_exactly_one_value_and_the_clauses_define_each_gate():
    circuit = Circuit()
    x, y = circuit.slot("x", "abcd"), circuit.slot("y", "abc")
    gates = [circuit.choose(x["a"], y["b"], y["c"]), circuit.equal(x, y), circuit.any(x["d"], -y["a"])]
    wires = [*x.values(), *y.values(), *gates]
    formula, literal = circuit.clauses(wires)
    solver, rows = solver_for(formula, "z3"), set()
    while solver.solve():
        rows.add(row := tuple(solver.value(abs(literal(w))) == (literal(w) > 0) for w in wires))
        formula.add(*(-literal(w) if holds else literal(w) for w, holds in zip(wires, row, strict=True)))
    assert rows == {
        (
            *(v == a for v in x),
            *(v == b for v in y),
            b == ("b" if a == "a" else "c"),
            a == b,
            a == "d" or b != "a",
        )
        for a, b in product(x, y)
    }
    with pytest.raises(Rejected, match="one name"):
        circuit.slot("x", "ab")


@pytest.mark.parametrize("op", OPERATORS)
def test_an_operator_has_its_value_everywhere(op):
    x, y = var("x"), var("y")
    p, q = apply("<", x, const(0)), apply("<", y, const(1))
    root = apply(
        op, *{"not": [p], "and": [p, q], "or": [p, q], "if": [p, x, apply("+", y, const(4))]}.get(op, [x, y])
    )
    ranges = {"x": range(-3, 4), "y": range(-2, 3)}
    circuit, cases = valued(root, **ranges)
    for a, b in product(*ranges.values()):
        state = fixed(circuit, {"plant: x": a, "plant: y": b})
        assert state.cases(cases) == {evaluate(root, {"x": a, "y": b}): TRUE}


def valued(root, **ranges):
    rows, number = tabulate([root])
    variables = [(name, values, values[0]) for name, values in ranges.items()]
    part = Part({"initial": "0", "transitions": [], "alphabet": [], "variables": variables}, "plant 0")
    return (circuit := Circuit()), Table(circuit, rows, "plant", [part], None).value(number[root])


def _larger(a, b):
    wrong = apply("or", apply("=", a, b), apply("and", apply("<=", b, a), apply("not", apply("<", a, b))))
    return apply("if", wrong, a, b)


@pytest.mark.parametrize(
    "grow", [lambda a, _: apply("+", a, a), partial(apply, "+"), lambda a, b: apply("+", a, _larger(a, b))]
)
def test_a_chain_of_sums_has_few_cases(grow):
    last, before = var("x"), var("y")
    for _ in range(25):
        last, before = grow(last, before), last
    circuit, cases = valued(last, x=range(4), y=range(-2, 3))
    assert len(cases) < 500
    for a, b in product(range(4), range(-2, 3)):
        state = fixed(circuit, {"plant: x": a, "plant: y": b})
        assert state.cases(cases) == {evaluate(last, {"x": a, "y": b}): TRUE}


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 21])
def test_any_set_of_values_is_tested_exactly(size):
    circuit, pick = Circuit(), random.Random(size)
    x, other = circuit.slot("x", range(size)), circuit.slot("y", range(3))
    sets = [pick.sample(range(size), pick.randint(1, size)) for _ in range(12)]
    wires = [circuit.any(FALSE, *map(x.get, values)) for values in sets]
    mixed = circuit.any(other[1], x[0])
    formula, literal = circuit.clauses([*x.values(), *wires, mixed, other[1]])
    solver = solver_for(formula, "z3")
    for value, here in x.items():
        assert solver.solve([literal(here)])
        for values, tested in zip(sets, wires, strict=True):
            assert fixed(circuit, {"x": value})(tested) == wire(value in values)
            assert not solver.solve([literal(here), literal(-tested if value in values else tested)])
        assert fixed(circuit, {"x": value})(mixed) == (other[1] if value else TRUE)
    assert not solver.solve([-literal(here) for here in x.values()])


def test_a_wide_slot_costs_a_step_nothing():
    circuit = Circuit()
    x = circuit.slot("x", range(4096))
    low, size = circuit.any(*map(x.get, range(1000))), len(circuit.gates)
    assert len(circuit.clauses([low])[0].clauses) < 50
    assert (fixed(circuit, {"x": 999})(low), len(circuit.gates)) == (TRUE, size)


@pytest.mark.parametrize("seed", range(25))
def test_a_step_breaks_a_diagram_exactly_where_it_makes_it_false(seed):
    circuit, pick = Circuit(), random.Random(seed).choice
    slots = {name: circuit.slot(name, range(size)) for name, size in zip("xyz", (2, 3, 3), strict=True)}
    tests = [test for cases in slots.values() for test in cases.values()]
    nodes = [TRUE, circuit.all(*map(pick, [tests[:2], tests[2:5], tests[5:]]))]
    for _ in range(12):
        nodes.append(circuit.choose(pick(tests + nodes[-1:]), pick((1, -1)) * pick(nodes[-3:]), -pick(nodes)))
    steps = [{"x": {0: TRUE}}, {"y": slots["z"], "z": slots["y"]}, {"z": {2: TRUE}, "x": {1: TRUE}}]
    states = [fixed(circuit, dict(zip(slots, values, strict=True))) for values in product(*slots.values())]
    for root in (*nodes[-4:], -nodes[-1]):
        paths = Paths(circuit, root)
        for step in (Assignment(circuit, values) for values in steps):
            broken, expected = paths.broken_by(step), circuit.all(root, -step(root))
            assert [state(broken) for state in states] == [state(expected) for state in states]
            ways = [("", circuit.all(broken, -expected))], [("", broken)]
            never = (circuit.never("", "", TRUE, [way], iter)[0].build() for way in ways)
            possible = [False, any(state(expected) == TRUE for state in states)]
            assert [solver_for(formula, "z3").solve() for formula in never] == possible


@pytest.mark.parametrize("join", [lambda c, test, rest: c.choose(test, rest, -rest), Circuit.all])
def test_a_step_at_the_foot_of_a_diagram_copies_nothing_above_it(join):
    circuit, root = Circuit(), TRUE
    for test in [circuit.slot(str(i), "ab")["a"] for i in range(50)]:
        root = join(circuit, test, root)
    paths = Paths(circuit, root)
    paths.broken_by(fixed(circuit, {"0": "a"}))
    size = len(circuit.gates)
    assert paths.broken_by(fixed(circuit, {"0": "b"})) != FALSE
    assert len(circuit.gates) < size + 10


def test_only_the_first_changed_node_on_a_path_counts():
    circuit = Circuit()
    x, y, z, other, kept = (circuit.slot(name, "ab")["a"] for name in "xyzok")
    root = circuit.choose(
        kept, circuit.choose(x, circuit.choose(other, y, circuit.choose(z, x, -x)), TRUE), z
    )
    step = fixed(circuit, dict.fromkeys("xyz", "b"))
    broken = Paths(circuit, root).broken_by(step)
    for values in product("ab", repeat=5):
        state = fixed(circuit, dict(zip("xyzok", values, strict=True)))
        assert state(broken) == state(circuit.all(root, -step(root)))


def test_the_atoms_of_a_formula_say_what_they_mean():
    circuit = Circuit()
    x, y = circuit.slot("x", "abcd"), circuit.slot("y", "abcd")
    formula, _ = circuit.clauses([circuit.all(x["b"], circuit.any(y["c"], y["d"]))])
    meanings = {meaning() for _, _, meaning in formula.meanings()}
    assert meanings == {"a gate", "a bit", '"x" is "b"', '"y" is "c" or "d"'}


@cache
def sharing(seed):
    """Two components that read each other and update the same variables, with overlapping guards."""
    pick = random.Random(seed).choice
    guards = [ALWAYS, below("x", 1), below("y", 2), expressions.at("A", "1"), expressions.at("B", "0")]
    updates = [(), (), up("x"), (("x", var("y")), ("y", var("x"))), (("x", const(1)),), (("y", var("y")),)]

    def part(name, events, **more):
        edges = [(f"{s} {e} {pick('01')}", pick(guards[1:]), pick(updates)) for s in "001" for e in events]
        return guarded(name, *edges, (f"1 {events[0]} 0", ALWAYS, pick(updates)), **more)

    parts = [part("A", "ab", counts="x"), part("B", "bc", counts="y", invariant=pick(guards[:3:2]))]
    return stepping.Table(parts), problem_data(looping(parts))


def faulty(table, state, event):
    named, faults = table.named(state), []
    for i in range(len(table.parts)):
        edges = [e for e in table.edges(i, state.locations[i], event) if evaluate(e.guard, named)]
        effects = [(e.target, named | {v: evaluate(new, named) for v, new in e.updates}) for e in edges]
        faults += [effect != effects[0] or effects[0][1]["x"] > 2 for effect in effects]
    return any(faults) and not table.blockers(state, event)


@pytest.mark.parametrize("seed", range(6))
def test_components_step_as_the_model_says(seed):
    table, data = sharing(seed)
    loop, slots = Loop(data), ["plant 0", "plant 1", "plant: x", "plant: y"]
    effects = {event: loop.plant.effect(event) for event in "abc"}
    for values in product("01", "01", range(3), range(3)):
        state = stepping.State(values[:2], values[2:])
        now = fixed(loop.circuit, dict(zip(slots, values, strict=True)))
        assert now(loop.lawful) == wire(not table.violated(state))
        for event, effect in effects.items():
            after, step = table.step(state, event), loop.free[event]
            assert now(effect.allowed) == wire(not table.blockers(state, event))
            assert now(effect.faulty) == wire(faulty(table, state, event))
            assert now(effect.ambiguous) in (FALSE, now(effect.faulty))
            assert now(step.occurs) == wire(after)
            if after:
                new = [now.cases(step.values.get(slot, loop.circuit.slots[slot])) for slot in slots]
                assert new == [{value: TRUE} for value in after.locations + after.values]


@cache
def unfolded(name):
    """Each short string of the closed loop, with its command and what each event of the plant does."""
    data = problem_data(problem(name))
    model = Semantics({**data, "damage": data["damage"] | {"uncontrollable_reach": False}})
    work, rows = [((), model.plant.initial, model.initial_monitors, model.initial_estimate)], {}
    for string, plant, monitors, estimate in work:
        command, hurts = model.command(model.believed(estimate)), {}
        rows[string] = set(command), hurts
        for event, after in model.plant_moves(plant).items():
            monitored = model.monitor(monitors, event, plant, after)
            hurts[event] = wire(model.damaging(after, monitored))
            if event in command and len(work) < 24:
                told = model.advance(estimate, event) if event in model.observable else estimate
                work.append(((*string, event), after, monitored, told))
    return data, rows


@pytest.mark.parametrize("name", PROBLEMS)
def test_commands_and_damage_are_those_of_the_unfolded_loop(name):
    data, rows = unfolded(name)
    loop = Loop(data)
    states = {(): loop.start}
    for string, (command, hurts) in rows.items():
        now = states[string] = loop.after(states[string[:-1]], string[-1]) if string else loop.start
        assert all([*cases.values()] == [TRUE] for cases in now.values.values())
        assert {e: now(w) for e, w in loop.commands.items()} == {e: wire(e in command) for e in loop.events}
        assert hurts == {
            e: now(loop.circuit.any(loop.violates[e], step(loop.damaged)))
            for e, step in loop.free.items()
            if now(step.occurs) == TRUE
        }


def test_an_estimate_has_the_documented_name_and_values():
    loop = Loop(problem_data(problem("estimate that reads the plant")))
    assert '["0", "0"]|["1", "0"]' in loop.circuit.slots["estimate 0 0"]


def looping(plant=None, supervisor=None, requirement=None, **more):
    damage = Damage(requirements=[requirement] if requirement else [])
    free = automaton("0 a 0")
    return Problem(plant=plant or free, supervisor=supervisor or free, damage=damage, **more)


def counter(name):
    return guarded(name, ("0 a 0", ALWAYS, up("x")), counts="x")


def torn(name):
    return guarded(name, ("0 a 0", below("x", 1)), ("0 a 1", below("x", 2)), "1 a 1", counts="x")


def lawless(name):
    return guarded(name, ("0 a 1", ALWAYS, up("x")), "1 a 1", counts="x", invariant=below("x", 1))


INVALID = {
    "damage": lambda: small("0 a bad, 0 k 0"),
    "uncontrollable": lambda: looping(supervisor=Automaton(0, [], alphabet=["a"]), uncontrollable=["a"]),
    "unobservable": lambda: small("0 h 1, 0 a 0, 0 k bad", "0 h 1, 1 a 1", hidden=["h"]),
    "requirement violated": lambda: looping(requirement=automaton("0 a 1")),
    "required invariant": lambda: looping(requirement=lawless("R")),
    "plant out of range": lambda: looping(counter("P")),
    "supervisor out of range": lambda: looping(supervisor=counter("S")),
    "requirement out of range": lambda: looping(requirement=counter("R")),
    "two edges of the plant": lambda: looping(torn("P")),
    "two edges of the supervisor": lambda: looping(supervisor=torn("S")),
    "two edges of a requirement": lambda: looping(requirement=torn("R")),
    "supervisor's invariant": lambda: looping(supervisor=lawless("S")),
    "plant's invariant": lambda: looping(guarded("P", "0 a 0", counts="x", invariant=below("x", 0))),
}


def reachable(problem):
    """The states of the closed loop, up to its first faults."""
    loop = Loop(problem_data(problem))
    states = [loop.initial]
    for values in states:
        now = fixed(loop.circuit, values)
        for event, step in loop.steps.items():
            if now(step.occurs) == TRUE and now(loop.faults[event]) == FALSE:
                after = {slot: next(iter(cases)) for slot, cases in loop.after(now, event).values.items()}
                states += [after] * (after not in states)
    return Among([[False, slot, [value]] for slot, value in values.items()] for values in states)


@pytest.mark.parametrize("name", INVALID)
def test_an_invalid_problem_is_refused_even_with_its_exact_states(name):
    invalid = INVALID[name]()
    assert "faultless" in failing(claims(invalid, Valid(), invariant=[reachable(invalid)]))


def test_a_fault_is_no_error_where_its_event_is_disabled():
    held = looping(counter("P"), automaton("0 a 1, 1 a 2"))
    assert not failing(claims(held, Valid(), invariant=[reachable(held)]))
