import json

import pytest

from benchmarks.wider_family import actuators
from certattack import (
    Damage,
    LimitError,
    Options,
    Problem,
    ProblemError,
    certify,
    describe,
    ladder,
    replay,
    synthesise,
    verify,
)
from certattack.analysis.check import decide
from certattack.errors import CertattackWarning
from certattack.explicit.arena import Listed
from certattack.explicit.game import hiding, pursue
from certattack.formats.attacker_file import attacker_from_dict, dump_attacker
from certattack.model.expressions import apply, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.runtime import isolation
from tests.listed.problems import DEAD_END, DILEMMA, EAGER, LATE, OVERHEARD, TANK, automaton


def attacker(**state):
    return attacker_from_dict({"initial": "s", "states": {"s": state}})


@pytest.mark.parametrize(
    ("problem", "witness"),
    [
        (TANK, "fill level_high>level_ok fill"),
        (TANK.replace(replaces=[], erases=["level_high"]), None),
        (DILEMMA, None),
        (DILEMMA.replace(observes=["f", "h", "a", "b"]), "f a x boom"),
        (DILEMMA.replace(goal="risky"), "f a x boom"),
        (OVERHEARD, None),
        (OVERHEARD.replace(observes=["a", "hit"]), "a hit"),
        (DEAD_END, None),
        (DEAD_END.replace(attackable=["hit", "v"]), "u hit"),
        (EAGER, None),  # The real event may still come, and is then one too many.
        (EAGER.replace(erases=["ready"]), "+ready go"),
        (LATE, "-stop go"),
    ],
)
def test_verdicts_are_certified_and_can_be_checked_again(problem, witness):
    result = synthesise(problem)
    assert (result.certified, result.witness and str(result.witness)) == (True, witness)
    assert verify(problem, result.certificate).verdict == result.verdict
    judged = certify(problem, result.attacker, certificate=result.certificate)
    assert (judged.judgement, judged.saved_certificate) == (
        "successful" if witness else "harmless",
        "accepted",
    )


@pytest.mark.parametrize(
    ("problem", "state", "judgement", "witness"),
    [
        (LATE.replace(erases=[], attackable=["go"], goal="strong"), {"enable": ["go"]}, "harmless", None),
        (TANK, {"rewrite": {"level_ok": "level_high"}}, "harmless", None),
        (EAGER.replace(inserts=["go"]), {"insert": ["go"]}, "exposed", "+go"),
        (DILEMMA.replace(goal="risky"), {"enable": ["f"]}, "successful", "f a x boom"),
    ],
)
def test_judgements(problem, state, judgement, witness):
    result = certify(problem, attacker(**state))
    assert (result.judgement, result.witness and str(result.witness)) == (judgement, witness)


@pytest.mark.parametrize(
    ("problem", "string", "ending", "marks"),
    [
        (TANK, "fill level_high>level_ok fill", "damage", [None, "level_ok", None]),
        (TANK, "fill level_high fill", "damage", [None, "level_ok", None]),
        (TANK, "fill level_high drain", "running", [None, None, None]),
        (TANK, "fill level_ok>level_high fill", "blocked", [None, "level_high"]),
        (EAGER, "go", "damage", ["inserted", None]),
        (EAGER, "+ready ready", "detected", ["inserted", None]),
        (LATE, "-stop go", "damage", ["erased", None]),
    ],
)
def test_replay_takes_forgeries_from_the_string_or_finds_them(problem, string, ending, marks):
    trace = replay(problem, string, None).trace
    shown = ["inserted" if s.inserted else "erased" if s.erased else s.reported for s in trace.steps[1:]]
    assert (trace.ending, shown) == (ending, marks)


def test_replay_takes_them_from_an_attacker():
    assert replay(EAGER, "go", attacker(insert=["ready"])).trace.ending == "damage"
    assert "does not insert" in replay(EAGER, "+ready go", attacker()).trace.reason
    assert "reports it otherwise" in replay(LATE, "-stop", attacker()).trace.reason
    with pytest.raises(ProblemError, match="`erases` lacks"):
        replay(EAGER, "-ready", None)


@pytest.mark.parametrize(
    ("state", "seen", "message"),
    [
        ({"insert": ["fill"]}, {"command": []}, "`inserts` lacks"),
        ({"rewrite": {"level_ok": None}}, {"command": []}, "`erases` lacks"),
        ({"rewrite": {"level_ok": "fill"}}, {"command": []}, "`replaces` lacks"),
        ({}, {"event": "fill"}, "lacks `command`"),
        ({}, {"command": [], "inserted": True}, "names no event"),
    ],
)
def test_an_attacker_with_powers_that_the_problem_lacks(state, seen, message):
    with pytest.raises(ProblemError, match=message):
        attacker_from_dict({"initial": "s", "states": {"s": state}, "observations": {"o": seen}}).validate(
            TANK
        )


def test_the_attacker_file_keeps_the_new_keys():
    state = {"enable": [], "insert": ["a"], "rewrite": {"a": None, "b": "c"}, "next": {"o": "s"}}
    data = {"format": 1, "observations": {"o": {"event": "a", "inserted": True}}, "initial": "s"}
    data["states"] = {"s": state}
    assert json.loads(dump_attacker(attacker_from_dict(data))) == data


def test_an_observation_that_cannot_occur_is_warned_of():
    data = {
        "initial": "s",
        "states": {"s": {}},
        "observations": {"o": {"event": "fill", "command": ["drain"]}},
    }
    with pytest.warns(CertattackWarning, match="can never occur"):
        assert certify(TANK, attacker_from_dict(data)).impossible_observations == ("o",)


def test_a_guarded_problem():
    level = var("level")
    edges = [
        Edge("on", "pour", "on", updates=(("level", apply("+", level, const(1))),)),
        Edge("on", "empty", "on", apply("=", level, const(2)), (("level", const(0)),)),
    ]
    problem = Problem(
        plant=GuardedAutomaton("on", edges, variables=[Variable("level", range(4), (0,))], name="tank"),
        supervisor=automaton("0 pour 1, 1 pour 2, 2 empty 0"),
        damage=Damage(when="level = 3"),
        erases=["pour", "empty"],
    )
    result = synthesise(problem)
    assert (result.certified, str(result.witness)) == (True, "pour -pour pour")
    assert result.trace.steps[-1].values == (("level", 3),)
    assert decide(problem.replace(erases=["empty"])).verdict == "resilient"


def test_the_ladder():
    result = ladder(OVERHEARD)
    assert [(row["attacker"], row["verdict"], row["certified"]) for row in result.to_dict()["ladder"]] == [
        ("deaf", "resilient", True),
        ("paper", "attackable", True),
        ("risky", "attackable", True),
        ("forging", "attackable", True),
        ("forging-risky", "attackable", True),
        ("persistent", "attackable", True),
        ("own", "resilient", True),
    ]
    assert result.weakest.name == "paper"
    assert [r.name for r in ladder(TANK).rungs if r.verdict == "attackable"] == [
        "forging",
        "forging-risky",
        "own",
    ]


def test_a_row_of_the_ladder_may_have_no_answer():
    result = ladder(TANK, options=Options(max_states=5, engine="explicit"))
    assert [rung.verdict for rung in result.rungs[:4]] == ["resilient"] * 3 + [None]
    assert not result.complete
    assert "no answer" in describe(result)
    assert "--max-states" in describe(result)


def test_too_large_a_problem_ends_at_the_limit():
    with pytest.raises(LimitError, match="max-states"):
        isolation.run(lambda: decide(actuators(3), certify=False), Options(max_states=150))


def test_independent_decisions_are_not_combined():
    def work(n):
        knowledge = hiding(Listed(actuators(n, states=40)))
        assert pursue(knowledge).cells
        return knowledge.after.cache_info().misses

    assert work(20) <= 10 * work(2)
