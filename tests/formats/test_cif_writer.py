"""Writing CIF: what is read back has the same names where it can, and always the same behaviour."""

import random
import warnings
from pathlib import Path

import pytest

from benchmarks.cif_family import pumping_station
from certattack import Automaton, CertattackWarning, FormatError
from certattack.formats.foreign import cif
from certattack.model.expressions import TRUE, apply, at, const, postorder, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.model.stepping import Table


def read(text):
    return cif.parse(text, Path("model.cif"))


def again(automata):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CertattackWarning)
        return read(cif.dump(automata))


def behaviour(automata):
    """The reachable graph, with its states numbered as they are found."""
    table, events = Table(automata), sorted({event for part in automata for event in part.events})
    number, graph = {table.initial: 0}, []
    for state in (queue := [table.initial]):
        for event in events:
            if (target := table.step(state, event)) is not None:
                if target not in number:
                    number[target] = len(number)
                    queue.append(target)
                graph.append((number[state], event, number[target]))
    return graph


@pytest.mark.parametrize(
    "text",
    [
        pumping_station(2),
        """enum E = $time, b; input E e; input int[-1..1] i; initial i = 1; controllable $end, c;
        group g: controllable c; marked e = b;
          plant p: alphabet c, .c, $end; disc int[0..3] x in {1, 2}; marked x > 0;
            location c1: initial; edge c, .c when 6 div max(1, x) > abs(i) do x := 0 goto $if; location $if;
          end
          requirement {c, .c} needs e = $time;
          supervisor invariant p.x < 3;
        end""",
    ],
    ids=["station", "corners"],
)
def test_a_cif_model_is_read_back_as_it_was(text):
    model = read(text)
    assert {part.name: part for part in read(cif.dump(model))} == {part.name: part for part in model}


def test_names_that_cif_cannot_hold():
    events = ["a'", "a_x27_", "M", "x", "x.y", "M.go", "M.deep.er", "é", ""]
    first = Automaton(
        0, [(i, event, i + 1) for i, event in enumerate(events)], name="M", uncontrollable=["x"]
    )
    with pytest.warns(CertattackWarning, match="cannot hold"):
        written, twin = read(cif.dump([first, Automaton("x", [("x", "x", "x")], name="M")]))
    names = [edge.event for edge in written.edges]
    assert len(set(names)) == len(events)
    assert names[1:4] == ["a_x27_", "M", "x"]
    assert (len(written.states), written.uncontrollable, twin.events) == (len(first.states), {"x"}, ("x",))


def test_what_cannot_be_written():
    with pytest.warns(CertattackWarning, match="unobservable events"):
        cif.dump([Automaton("s", [("s", "a", "s")], name="M", unobservable=["a"])])
    with pytest.raises(FormatError, match='read "tank"'):
        cif.dump([GuardedAutomaton("s", [Edge("s", "a", "s", at("tank", "full"))], name="S")])


@pytest.mark.parametrize(
    ("value", "misses"),
    [("max(x, 7)", True), ("min(x, 1)", True), ("abs(y)", True), ("4 + 4", True), ("x + 1", False)],
)
def test_a_value_outside_the_range_gets_a_type_that_escet_accepts(value, misses):
    variables = "disc int[2..5] x; disc int[10..12] y;"
    text = cif.dump(read(f"event a; plant p: {variables} location: initial; edge a do x := {value}; end"))
    assert ("else x end" in text) == misses


def test_an_automaton_without_states_gets_a_location():
    [written] = read(cif.dump([Automaton([], [], name="S", alphabet=["a"])]))
    assert (written.initial, written.events) == ((), ("a",))


def test_a_deep_shared_guard_stays_linear():
    variables = [Variable(f"p.x{i}", (False, True), (False,)) for i in range(1500)]
    odd, even = const(False), TRUE
    for variable in variables:
        odd, even = apply("if", var(variable.name), even, odd), apply("if", var(variable.name), odd, even)
    text = cif.dump([GuardedAutomaton("s", [Edge("s", "a", "s", odd)], name="p", variables=variables)])
    assert len(text) < 60 * len(postorder([odd]))
    assert read(text)[0].edges[0].guard is odd


@pytest.mark.parametrize("seed", range(60))
def test_shared_variables_keep_their_behaviour(seed):
    rng = random.Random(seed)
    variables = [
        Variable("n", range(-1, 2), (0,)),
        Variable("A.mode", ("on", "off"), ("on",)),
        Variable("tint", ("off", "A", "1"), ("1",)),
    ]

    def guard():
        variable = rng.choice(variables)
        test = apply("=", var(variable.name), const(rng.choice(variable.values)))
        return rng.choice([TRUE, TRUE, test, apply("or", apply("not", test), at(rng.choice("AB"), "1"))])

    def update(variable):
        values = [const(rng.choice(variable.values)) for _ in range(2)]
        counting = variable.name == "n" and rng.random() < 0.5
        return variable.name, apply("+", var("n"), values[0]) if counting else apply("if", guard(), *values)

    def edges():
        for source in "01":
            for event in rng.sample("abc", rng.randint(2, 3)):
                updates = tuple(map(update, rng.sample(variables, rng.randint(0, 2))))
                yield Edge(source, event, rng.choice("01"), guard(), updates)

    model = [
        GuardedAutomaton("0", edges(), name="A", states=["0", "1"], variables=variables[1:2]),
        GuardedAutomaton("0", edges(), name="B", states=["0", "1"], variables=variables[2:]),
        GuardedAutomaton("*", [], name="of n", role="variable", variables=variables[:1]),
    ]
    assert behaviour(again(model)) == behaviour(model)
