import pytest

import certattack
from certattack import ProblemError
from tests.support import EXAMPLES
from tests.synthesis.naive import reach


@pytest.mark.parametrize(
    ("string", "ending", "reason"),
    [
        ("b a' d", "damage", "marks this string"),
        ("a d", "detected", "halts"),
        ("a' c", "running", "goes on"),
        ("b b", "blocked", "the plant has no such transition"),
    ],
)
def test_how_a_replay_ends(paper, string, ending, reason):
    trace = certattack.replay(paper, string).trace
    assert trace.ending == ending
    assert reason in trace.reason


def test_a_replay_follows_the_given_attacker(paper):
    trace = certattack.replay(paper, "a' d'", EXAMPLES / "paper-timid.attacker.json").trace
    assert "does not force it" in trace.reason
    assert set(trace.steps[-1].knowledge) == {("2",), ("3",)}


def test_a_replay_shows_covert_steps_and_disablements(reactor):
    attacker = certattack.synthesise(reactor).attacker
    trace = certattack.replay(reactor, "load heat sample", attacker).trace
    assert (trace.steps[2].forced, trace.steps[2].hidden) == (True, True)
    assert "the attacker disables it" in trace.reason


def test_a_misspelt_event_gets_a_suggestion(reactor):
    with pytest.raises(ProblemError, match='Did you mean "load"'):
        certattack.replay(reactor, "laod")


def test_the_exported_loop_marks_the_damaging_runs(paper):
    loop = certattack.attacked_loop(paper, certattack.synthesise(paper).attacker)
    runs = reach(
        [("", loop.initial[0])], lambda run: [(run[0] + e, b) for a, e, b in loop.transitions if a == run[1]]
    )
    assert {string for string, state in runs if state in loop.marked} == {"a'd'", "ba'd"}
    assert "detected" not in loop.states


def test_the_exported_attacker_shows_its_decisions_as_self_loops(paper):
    exported = certattack.attacker_automaton(certattack.synthesise(paper).attacker)
    assert exported.transitions == (("0", "-/{b,c}", "1"), ("1", "force:d", "1"), ("1", "force:d'", "1"))
