import time
from itertools import combinations, product
from types import SimpleNamespace

import pytest
from hypothesis import assume, given, settings

import certattack
from benchmarks import families
from certattack import Automaton, Damage, InputError, Options, Problem, RefutedError, Shape
from certattack.fuzzing.literal import Literal
from certattack.fuzzing.strategies import problems
from certattack.hardening import proposers, search
from certattack.runtime import isolation
from certattack.runtime.options import report
from tests.support import automaton, example, plant_bug, small

SEEN = "0 a 1, 0 b 2, 0 c 2, 1 k bad, 2 k 3"
"""An attacker that sees `a` knows that `k` does damage, whatever the commands."""


def test_the_papers_supervisor_is_repaired_with_the_same_closed_loop(paper):
    result = certattack.harden(paper)
    assert (result.outcome, result.smallest) == ("hardened", True)
    assert [proof.name for proof in result.proofs] == ["valid", "same-loop", "resilient"]
    assert result.changes
    assert Literal.of(result.problem).closed_loop == Literal.of(paper).closed_loop
    assert not Literal.of(result.problem).pairs


def test_a_resilient_supervisor_is_left_alone(quiet):
    result = certattack.harden(quiet)
    assert (result.outcome, result.problem) == ("already-resilient", quiet)


def test_impossible_comes_with_a_proof_and_advice():
    result = certattack.harden(small(SEEN))
    assert (result.outcome, [proof.name for proof in result.proofs]) == (
        "impossible",
        ["valid", "unavoidable"],
    )
    assert (result.advice.protect, result.advice.all_hidings) == (("k",), True)
    assert sorted(result.advice.hide) == [("a", "b"), ("a", "c")]


def test_too_few_states_is_not_called_impossible_or_certified():
    result = certattack.harden(example("water-tank"), max_states=1)
    assert (result.outcome, result.proofs, result.problem) == ("none-within-bound", (), None)
    assert "not a proof" in certattack.describe(result)


def repairs(problem, literal, size):
    """Whether any supervisor with `size` states is resilient and has the same closed loop."""
    states = range(size)
    used = {event for string in literal.language for event in string}
    rows = {
        (x, event): [*states] * (event in used) or [x]
        for x, event in product(states, sorted(problem.observable))
    }
    hidden = [(x, event, x) for x in states for event in problem.unobservable]
    choices = [targets + [None] * (event in problem.controllable) for (_, event), targets in rows.items()]
    for targets in product(*choices):
        moves = [(*move, to) for move, to in zip(rows, targets, strict=True) if to is not None]
        other = Literal(problem.replace(supervisor=Automaton(0, moves + hidden)), literal.language)
        if other.closed_loop == literal.closed_loop and not other.pairs:
            return True
    return False


def leaky(first, second, third):
    """Three plant states with these events. Only the first two can be told apart by their commands."""
    moves = ["0 a 1", "0 b 2", "1 k bad", "2 k 9"]
    moves += [f"{x} {e} {x + 3}" for x, events in ((1, first), (2, second)) for e in events]
    moves += [f"4 {e} 8" for e in third]
    supervisor = ["0 a 1", "0 b 2", *(f"1 {e} 3" for e in first[:1]), *(f"2 {e} 3" for e in second[1:])]
    return small(", ".join(moves), ", ".join(supervisor), observes=["k"])


SUBSETS = [part for size in range(3) for part in combinations("ab", size)]


@pytest.mark.parametrize(("first", "second", "third"), list(product(SUBSETS[1:], SUBSETS, [(), ("a",)])))
def test_minimality_agrees_with_exhaustive_search_on_leaky_supervisors(first, second, third):
    assert_minimal(leaky(first, second, third))


@settings(max_examples=25)
@given(problems(Shape(states=4, events=2, normal=True)))
def test_minimality_agrees_with_exhaustive_search_on_random_problems(problem):
    literal = Literal.of(problem)
    assume(literal and literal.pairs and len(problem.observable) <= 3)
    assert_minimal(problem)


def assert_minimal(problem):
    literal, result = Literal.of(problem), certattack.harden(problem, max_states=2, advise=False)
    assert (result.outcome == "already-resilient") == (not literal.pairs)
    if literal.pairs:
        assert result.states == next((size for size in (1, 2) if repairs(problem, literal, size)), None)


def ring(stages):
    """Each stage leaks like the paper's example, and needs a state of its own."""
    plant, supervisor = [], []
    for i in range(stages):
        allowed = [(i, "a", f"{i}a"), (i, "b", f"{i}b"), (f"{i}a", "c", i + 1), (f"{i}b", "d", i + 1)]
        plant += [*allowed, (f"{i}a", "k", "bad"), (f"{i}b", "k", "fine"), (i, "stop", "fine")]
        supervisor += allowed
    return Problem(
        plant=Automaton(0, [*plant, (stages, "stop", "fine")]),
        supervisor=Automaton(0, [*supervisor, (stages, "stop", "end")]),
        damage=Damage(states=["bad"]),
        attackable=["k"],
        observes=["k"],
    )


def test_on_a_time_out_the_cheap_repair_of_a_large_supervisor_is_returned(monkeypatch):
    # The clock runs out just as the search for fewer states begins.
    now = [0]
    monkeypatch.setattr(isolation, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(search, "smaller", lambda *_: report("shrinking") or time.sleep(600))
    options = Options(timeout=60, progress=lambda reached: now.insert(0, 61 * (reached == "shrinking")))
    result = certattack.harden(ring(40), options=options)
    assert (result.outcome, result.states, result.smallest) == ("hardened", 122, False)
    assert not any(change.removed for change in result.changes)
    assert "not known to be smallest" in " ".join(certattack.describe(result).split())


def test_a_wrong_repair_is_refuted(monkeypatch, paper):
    plant_bug(
        monkeypatch, proposers.Proposer.resilient, "if not (attacks :=", "if (attacks := ()) == () or (_ :="
    )
    with pytest.raises(RefutedError, match="is attackable"):
        certattack.harden(paper)


def test_restricting_cuts_as_little_as_it_can():
    result = certattack.harden(small(SEEN), restrict=True)
    assert (result.outcome, result.lost, result.kept) == ("hardened", (("a",),), (2, 3))
    assert Literal.of(result.problem).closed_loop == {(), ("b",), ("c",)}


def test_restricting_has_an_answer_before_the_solver_has(monkeypatch):
    monkeypatch.setattr(search, "_keeping", lambda _: ())
    problem = small("0 a 1, 1 b 2, 2 e 3, 3 k bad", "0 a 1, 1 b 2, 2 e 3", uncontrollable=["e"])
    assert certattack.harden(problem, restrict=True).lost == (("a", "b"),)


def test_restricting_keeps_what_it_is_told_to():
    assert certattack.harden(small(SEEN), restrict=True, keep=automaton("x a y")).outcome == "impossible"
    kept = certattack.harden(small(SEEN), restrict=True, keep=automaton("x b y"))
    assert "kept" in [proof.name for proof in kept.proofs]


def test_disabling_everything_is_no_success():
    result = certattack.harden(small("0 a 1, 1 k bad"), restrict=True)
    assert result.problem is None
    assert "disables every controllable event" in result.notes[0]


def test_keep_needs_restrict(paper):
    with pytest.raises(InputError, match="--restrict"):
        certattack.harden(paper, keep=automaton("x a y"))


def test_a_guarded_supervisor_is_repaired():
    result = certattack.harden(example("can-press"))
    assert (result.outcome, result.states, result.smallest) == ("hardened", 4, True)
    assert [proof.name for proof in result.proofs] == ["valid", "same-loop", "resilient"]
    assert {change.added for change in result.changes} == {("chute.c_eject",)}
    assert '""' not in certattack.describe(result)


def test_a_language_to_keep_is_for_the_search_alone():
    with pytest.raises(certattack.NotNormalError, match=r"--keep is about .* replaces level_high"):
        certattack.harden(example("forged-level"), restrict=True, keep=automaton("0 a 1"))
    with pytest.raises(InputError, match="--keep is for a closed loop that can be listed"):
        certattack.harden(families.attacked_line(12, "tell"), restrict=True, keep=automaton("0 a 1"))


def test_a_language_to_keep_must_be_plain():
    guarded = certattack.load_problem(example("can-press")).plant[0]
    with pytest.raises(InputError, match="has guards or variables"):
        certattack.harden(example("can-press"), restrict=True, keep=guarded)
