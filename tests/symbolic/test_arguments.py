"""Each argument of the symbolic engine on its own, against the explicit engine and under proof."""

from itertools import pairwise, product

import hypothesis
import pytest

import certattack
from benchmarks import cif_family
from benchmarks.families import attacked_line
from certattack import Attacker, Automaton, Damage, Decision, Observation, Options, Problem
from certattack.certification.prove import Prover
from certattack.fuzzing.shape import Shape
from certattack.fuzzing.strategies import problems
from certattack.model.certificate import Certificate
from certattack.symbolic import covers, decide, moves, reach
from certattack.symbolic.attackers import Survey
from certattack.symbolic.engine import Symbolic
from certattack.symbolic.loop import Loop
from certattack.symbolic.pairing import Twins
from certattack.symbolic.space import Space, meets
from certattack.symbolic.system import Slot
from tests.support import automaton, long_decoy, small

pytestmark = pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")
SYMBOLIC, EXPLICIT = Options(engine="symbolic"), Options(engine="explicit")


def prove_resilient(engine, reasons):
    predicates = engine.predicates()
    predicates.add_reasons(reasons)
    claimed = Certificate("", "", verdict="resilient", evidence={"factored": predicates.data})
    return Prover().prove_certificate(engine.problem, None, claimed).proofs[-1].obligations


@hypothesis.given(problems(Shape(normal=True)))
def test_the_complete_search_alone_decides(problem):
    engine = Symbolic(problem)
    engine.loop.search.learn(reachable := engine.loop.search.everything())
    found = {e: list(covers.search(engine.loop, e, reachable, 0))[-1] for e in sorted(problem.attackable)}
    attackable = any(isinstance(outcome, Survey) for outcome in found.values())
    assert attackable == (certattack.check(problem, certify=False, options=EXPLICIT).verdict == "attackable")
    if not attackable:
        assert "covered" in prove_resilient(engine, found)


@hypothesis.settings(max_examples=30)
@hypothesis.given(problems(Shape(normal=True)))
def test_the_dearer_arguments_decide_when_the_cheap_ones_are_no_help(problem):
    engine = Symbolic(problem)
    engine.loop.search.learn(reachable := engine.loop.search.everything())
    found = {e: next(filter(None, decide._arguments(engine.loop, e, reachable))) for e in problem.attackable}
    attackable = any(isinstance(outcome, Survey) for outcome in found.values())
    assert attackable == (certattack.check(problem, certify=False, options=EXPLICIT).verdict == "attackable")
    if not attackable:
        assert prove_resilient(engine, found)


@hypothesis.settings(max_examples=30)
@hypothesis.given(problems(Shape(normal=True)))
def test_the_verdict_holds_when_no_search_is_breadth_first_or_local(problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reach.Search.string_to, "__defaults__", (0,))
        patch.setattr(reach, "_LOCAL_SLOTS", 0)
        result = certattack.check(problem, options=SYMBOLIC)
    assert result.verdict == certattack.check(problem, certify=False, options=EXPLICIT).verdict


@hypothesis.settings(max_examples=30)
@hypothesis.given(problems(Shape(normal=True)))
def test_a_look_ahead_finds_as_short_a_string_as_the_search_back(problem):
    loop = Loop(problem)
    for goal in loop.can.values():
        ahead, back = loop.search.close_by(goal, 10**6, loop.space.true), loop.search.string_to(goal)
        assert (ahead is None) == (back is None)
        if ahead:
            assert len(ahead) == len(back)
            assert meets(loop.observations(ahead)[1], goal)
            assert loop.search.close_by(goal, 0, loop.space.true) is None


@hypothesis.settings(max_examples=30)
@hypothesis.given(problems(Shape(normal=True)))
def test_a_move_leads_back_the_same_way_by_its_relation(problem):
    loop = Loop(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(moves, "_SIMPLE_NODES", -1)
        for move, states in product(loop.moves.values(), (loop.initial, loop.search.everything())):
            assert move.only(loop.space.true).pre(states) == move.guard & move.afterwards(states)


def test_a_pair_is_found_among_more_commands_than_can_be_tried():
    """Each lamp doubles the commands, and has nothing to do with the attack."""
    lamps = [automaton(f"0 on{i} 1, 1 off{i} 0", name=f"L{i}") for i in range(24)]
    walks = "0 a 1, 0 b 2, 1 c 3, 2 d 4, 3 e 5, 4 e 6"
    problem = Problem(
        damage=Damage(when="P.bad"),
        attackable=["k"],
        observes=["k"],
        plant=[automaton(f"{walks}, 5 k bad, 6 k 6", name="P"), *lamps],
        supervisor=[automaton(walks, alphabet=[*"abcdek"]), *(x.replace(name=f"S{x.name}") for x in lamps)],
    )
    loop = Loop(problem)
    [heeded] = decide._telltales(loop, "k")
    found = list(covers.search(loop, "k", loop.search.everything(), 0, heeded))
    assert (heeded, len(found) < 50) == (frozenset("abcde"), True)
    assert (found[-1].reaches(loop.damaging), found[-1].reaches(loop.exposing)) == (True, False)


def test_an_invariant_that_counts_two_things_is_split():
    """Two rows of 40 places, each with four tokens, whose first places are never both taken."""
    rows = [[Slot(f"{row}{i}", (0, 1), 0) for i in range(40)] for row in "ab"]
    space = Space([slot for pair in zip(*rows, strict=True) for slot in pair])
    clash = space.state({rows[0][0]: 1, rows[1][0]: 1})
    steps = [
        moves.Move(
            space, "", space.state({here: 1, there: 0}), {here: {0: space.true}, there: {1: space.true}}
        )
        for row in rows
        for there, here in pairwise(row)
    ]
    start = space.state({slot: int(i >= 36) for row in rows for i, slot in enumerate(row)})
    search = reach.Search(reach.Moves(space, (m.only(~m.afterwards(clash)) for m in steps)), start)
    search.learn(reachable := search.everything())
    assert (len(search.lemmas), search.lemmas[-1], space.all(search.lemmas)) == (3, ~clash, reachable)


def test_a_twin_in_one_machine_settles_a_long_line():
    engine = Symbolic(attacked_line(20, "twin"))
    reasons = decide.decide(engine.loop, sorted(engine.problem.attackable), pytest.fail)
    assert all(isinstance(reason, Twins) and len(reason.apart) == 1 for reason in reasons.values())
    assert prove_resilient(engine, reasons) == ("simulated",)
    assert engine.loop.search.reachable is None


def test_a_longer_string_is_a_pair_where_the_first_has_a_twin():
    result = certattack.check(attacked_line(9, "tell"))
    assert (result.engine, result.verdict, result.witness.string[-1]) == ("symbolic", "attackable", "hum")


@pytest.mark.parametrize(("end", "verdict"), [("fine", "resilient"), ("bad", "attackable")])
def test_hidden_events_are_not_bounded(end, verdict):
    assert certattack.check(long_decoy(60, end), options=SYMBOLIC).verdict == verdict


def test_a_twin_may_take_other_unseen_events():
    problem = small("0 a 1, 0 b 2, 1 k bad, 2 k 3", observes=["k"])
    result = certattack.check(problem, options=SYMBOLIC)
    assert (result.trace.events, result.twin.events) == (("a", "k"), ("b", "k"))
    assert "covered" in result.proofs[-1].obligations


def test_an_estimate_has_a_value_after_a_hidden_event_that_it_lacks():
    """The invariant need not tie the estimate to the supervisor, so the proof meets such states."""
    problem = small("0 a 1, 0 u 2, 1 k bad, 2 k 3", "0 a 1, 0 u 2", hidden=["u"], observes=["k"])
    seen = Observation(None, frozenset(["u"]))
    attacker = Attacker.build([(Decision(), {seen: 1}), (Decision(), {seen: 2}), (Decision(), {})])
    assert certattack.certify(problem, attacker, options=Options(engine="symbolic")).judgement == "harmless"


def test_states_are_counted_exactly():
    loop = Loop(attacked_line(12, "safe"))
    assert loop.space.count(loop.search.everything()) == 3 * 7**11


@pytest.mark.parametrize("sizes", list(product((2, 3, 5), (4, 7))))
def test_every_code_is_one_state(sizes):
    slots = [Slot(str(i), range(size), 0) for i, size in enumerate(sizes)]
    space = Space(slots)
    assert (space.count(space.true), space.count(space.true, slots[:1])) == (sizes[0] * sizes[1], sizes[0])
    for values in product(*map(range, sizes)):
        state = dict(zip(slots, values, strict=True))
        assert (space.pick(space.state(state)), space.count(space.state(state))) == (state, 1)


def test_the_order_brings_together_what_the_file_keeps_apart():
    def switch(name, i):
        return Automaton(0, [(0, f"on{i}", 1), (1, f"off{i}", 0)], name=f"{name}{i}")

    plant, supervisor = ([switch(name, i) for i in range(40)] for name in "PS")
    loop = Loop(Problem(plant=plant, supervisor=supervisor[::-1], damage=Damage()))
    assert loop.search.everything().node_count() < 4 * 40


def test_a_wide_input_costs_each_of_its_events_one_value(tmp_path):
    (tmp_path / "pump.cif").write_text(cif_family.gauge(values=2049, sums=1), "utf-8")
    problem = cif_family.gauge_problem(tmp_path / "pump.cif")
    assert {len(new) for move in Loop(problem).moves.values() for new in move.writes.values()} == {1}
    result = certattack.check(problem, options=SYMBOLIC)
    assert (result.verdict, result.certified) == ("attackable", True)
