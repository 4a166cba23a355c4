"""The tuned constructions against the naive ones."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certattack
from benchmarks import families
from certattack import Automaton, Shape
from certattack.explicit.loop.arrays import KeySet
from certattack.explicit.paper import determinise, minimise
from certattack.explicit.paper.determinise import HIDDEN, Edges
from certattack.fuzzing.strategies import problems
from tests.support import small
from tests.synthesis import naive


def assert_enables_exactly_lf(problem):
    start, moves, labelling = naive.supremal_attacker(problem)
    for full in (False, True):
        result = certattack.synthesise(problem, certify=False, full=full)
        attacker = result.attacker

        def successors(pair, attacker=attacker):
            own = [] if pair[1] is None else attacker.moves(pair[1])
            own = {(attacker.observations[o].event, attacker.observations[o].command): to for o, to in own}
            return [(after, own.get(seen)) for seen, after in moves[pair[0]].items()]

        for knowledge, state in naive.reach([(start, attacker.initial)], successors):
            assert labelling[knowledge] == (set() if state is None else attacker.decisions[state].enable)
    return result, len(moves)


@given(problems(Shape(normal=True)))
def test_random_problems(problem):
    assert_enables_exactly_lf(problem)


@pytest.mark.parametrize("name", ["line-3", "shift-6", "shift-4-masked", "dense-6"])
def test_the_benchmark_families(name):
    result, knowledge_sets = assert_enables_exactly_lf(families.by_name(name))
    assert result.sizes.observer == knowledge_sets


def test_states_too_wide_for_a_machine_word():
    problem = small("0 a 1, 1 a 2, 2 k bad, 0 k 0")
    counters = [Automaton(0, [(0, "a", 1), (1, "a", 2)], name=f"C{i}") for i in range(40)]
    result, _ = assert_enables_exactly_lf(problem.replace(plant=[*problem.plant, *counters]))
    assert result.witness.events == ("a", "a", "k")


def as_edges(size, triples):
    return Edges(size, *np.array(sorted(triples), np.int32).reshape(-1, 3).T)


@given(st.sets(st.tuples(st.integers(0, 7), st.integers(HIDDEN, 2), st.integers(0, 7))), st.integers(1, 20))
def test_determinise_in_batches_of_any_size(triples, batch):
    with mock.patch.object(determinise, "_BATCH_MEMBERS", batch):
        subsets = determinise.determinise(as_edges(8, triples), "test")
    sets = [frozenset(subsets.members[y].tolist()) for y in range(len(subsets.members))]
    table = subsets.edges.table(3).tolist()
    moves = {
        y: {a: sets[to] for a, to in enumerate(row) if to >= 0} for y, row in zip(sets, table, strict=True)
    }
    edges = {v: [(None if a == HIDDEN else a, to) for u, a, to in triples if u == v] for v in range(8)}
    assert len(moves) == len(sets)
    assert (sets[0], moves) == naive.determinise(0, edges)


@given(
    st.lists(st.tuples(st.integers(0, 1), st.dictionaries(st.integers(0, 1), st.integers(0, 50))), min_size=1)
)
def test_minimise_finds_the_coarsest_classes(rows):
    outputs = [output for output, _ in rows]
    moves = [{a: to % len(rows) for a, to in row.items()} for _, row in rows]
    edges = as_edges(len(rows), [(v, a, to) for v, row in enumerate(moves) for a, to in row.items()])
    assert minimise.equivalence(edges, np.array(outputs)).tolist() == naive.classes(moves, outputs)


def test_minimise_survives_colliding_hashes(monkeypatch):
    mix = minimise._mix
    monkeypatch.setattr(minimise, "_mix", lambda values, salt: mix(values * (salt > 1), salt))
    edges = as_edges(3, [(0, 0, 1), (1, 0, 2), (2, 0, 2)])
    assert minimise.equivalence(edges, np.array([0, 0, 1])).tolist() == [0, 1, 2]


def test_a_key_set_returns_each_key_once():
    random, keys, known = np.random.default_rng(0), KeySet(), set()
    for size in (20_000, 3, 0, 900, 900, 4000):
        batch = random.integers(-1000, 50_000, size)
        fresh = set(batch.tolist()) - known
        assert keys.add(batch).tolist() == sorted(fresh)
        known |= fresh
    assert keys.sorted().tolist() == sorted(known)
