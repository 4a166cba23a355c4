"""Every threat on diagrams, against the explicit engine; and attackers of format 2."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from certattack import (
    Damage,
    Options,
    ProblemError,
    RefutedError,
    Rules,
    certify,
    check,
    draw,
    ladder,
    load_attacker,
    replay,
    save_attacker,
    verify,
)
from certattack.analysis.check import decide
from certattack.analysis.proved import proved
from certattack.certification.handover import attacker_data
from certattack.certification.prove import Prover
from certattack.explicit.arena import Listed
from certattack.explicit.engine import Explicit
from certattack.explicit.judge import judge
from certattack.formats.attacker_file import attacker_from_dict
from certattack.fuzzing.attackers import random_attacker
from certattack.fuzzing.guarded import guarded_problem
from certattack.fuzzing.threats import empowered, random_problem
from certattack.model.attacker import IDLE_ATTACKER, Attacker, Decision
from certattack.symbolic import conditions, findings, game, parted, pursuit
from certattack.symbolic.engine import Symbolic
from tests.listed.problems import DILEMMA, OVERHEARD
from tests.support import plant_bug
from tests.threats.problems import EAGER, FORKED, HALTED, LATE, SWAPPED, TRACKED, TWO_WAYS, among_lamps

SYMBOLIC = Options(engine="symbolic")


def drawn(seed):
    """A random risky problem; every third has guards."""
    random = Random(seed)
    if seed % 3:
        return random, random_problem(random, 5, 3).replace(goal="risky")
    guarded = guarded_problem(random)
    sensors = sorted(guarded.observable & guarded.observes)
    return random, guarded.replace(goal="risky", erases=sensors[:1], inserts=sensors[-1:])


def outline(trace):
    steps = (replace(step, knowledge=(), possible=None, supervisor=()) for step in trace.steps)
    return trace.ending, list(steps)


def compare(seed):
    """The verdict and three judgements, each proved and compared; and the traces."""
    random, problem = drawn(seed)
    arena, found = Listed(problem), check(problem, options=SYMBOLIC)
    assert found.verdict == decide(problem, certify=False).verdict
    assert (judge(arena, found.attacker).judgement == "successful") == (found.verdict == "attackable")
    yield found.verdict
    arena.explore()
    for attacker in [found.attacker, *(random_attacker(random, problem, arena.observations) for _ in "ab")]:
        judged = certify(problem, attacker, options=SYMBOLIC)
        assert judged.judgement == judge(arena, attacker).judgement
        yield judged.judgement
        string = judged.trace.events if judged.trace else random.choices(problem.events, k=3)
        for given in (attacker, None):
            ours, theirs = (
                replay(problem, string, given, options=SYMBOLIC).trace,
                replay(problem, string, given).trace,
            )
            assert outline(ours) == outline(theirs)
            if not problem.guarded:
                known = [step.possible or len(step.knowledge) for step in ours.steps]
                assert known == [len(step.knowledge) for step in theirs.steps]


@pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")
@pytest.mark.parametrize(("seeds", "ahead"), [(range(9), 30_000), (range(9, 18), 0)])
def test_random_problems_agree_with_the_explicit_game(seeds, ahead, monkeypatch):
    monkeypatch.setattr("certattack.symbolic.judge._MOST_AHEAD", ahead)
    met = Counter(outcome for seed in seeds for outcome in compare(seed))
    assert met.keys() >= {"attackable", "resilient", "successful", "exposed", "harmless"}


@pytest.mark.parametrize("small", [EAGER, LATE, SWAPPED])
def test_a_forgery_among_many_components(small):
    problem = among_lamps(small)
    found = check(problem)
    assert (found.verdict, found.engine, found.certified) == ("attackable", "symbolic", True)
    assert any(step.inserted or step.erased or step.reported for step in found.trace.steps)
    assert verify(problem, found.certificate).witness == found.witness
    judged = certify(problem, found.attacker)
    assert judged.judgement == "successful"
    assert certify(problem, found.attacker, certificate=judged.certificate).saved_certificate == "accepted"
    assert replay(problem, found.witness.events, found.attacker).trace.ending == "damage"
    assert certify(problem, IDLE_ATTACKER).judgement == "harmless"


def test_a_useless_forgery_among_many_components():
    problem = among_lamps(EAGER).replace(inserts=["on 3"], erases=["off 5"], hears_commands=False)
    found = check(problem)
    assert (found.verdict, found.certified, found.vacuous) == ("resilient", True, False)
    assert len(found.certificate.evidence["factored"]["apart"]) == 2
    assert verify(problem, found.certificate).verdict == "resilient"
    judged = certify(problem, Attacker.build([(Decision(insert=frozenset(["on 3"])), {})]))
    assert (judged.judgement, judged.trace.ending) == ("exposed", "detected")


def test_each_actuator_alone():
    found = check(TWO_WAYS, each=True, options=SYMBOLIC)
    assert {event: alone.verdict for event, alone in found.each.items()} == {
        "hit": "attackable",
        "tap": "resilient",
    }


def test_small_problems_keep_their_shortest_witnesses():
    assert (check(EAGER).engine, check(EAGER, options=SYMBOLIC).engine) == ("explicit", "symbolic")


@pytest.mark.parametrize(("maker", "reader"), [(SYMBOLIC, Options()), (Options(), SYMBOLIC)])
def test_either_engine_takes_the_certificate_of_the_other(maker, reader):
    found = check(EAGER, options=maker)
    assert verify(EAGER, found.certificate, options=reader).witness == found.witness
    saved = certify(EAGER, found.attacker, options=maker).certificate
    judged = certify(EAGER, found.attacker, certificate=saved, options=reader)
    assert (judged.saved_certificate, judged.witness) == ("accepted", found.witness)


def test_the_game_judges_what_lockstep_cannot():
    eraser = Attacker.build([(Decision(rewrite=(("a", None),)), {})])
    assert certify(FORKED, eraser, options=SYMBOLIC).judgement == "harmless"


def test_every_rung_of_a_large_problem_has_an_answer():
    assert None not in [rung.verdict for rung in ladder(among_lamps(TWO_WAYS)).rungs]


def contest(seed):
    """Any threat on diagrams against the explicit engine. Yields the arguments that were used."""
    random = Random(seed)
    problem = empowered(random, guarded_problem(random)) if seed % 7 == 0 else random_problem(random, 6, 4)
    listed, engine = Explicit(problem).listed(), Symbolic(problem)
    found = engine.verdict()
    assert found.verdict == listed.verdict().verdict
    assert (engine.attack() is not None) == (found.verdict == "attackable")
    proved(problem, found, Prover())
    if found.verdict == "attackable":
        assert attacker_from_dict(attacker_data(found.attacker)) == found.attacker
        assert listed.judgement(found.attacker).judgement == "successful"
    attacker = random_attacker(random, problem, listed.arena.observations)
    judged = engine.judgement(attacker)
    assert judged.judgement == listed.judgement(attacker).judgement
    proved(problem, judged, Prover())
    factored = found.evidence["factored"]
    yield from (found.verdict, *factored)
    yield from (key for key, part in factored.get("game", {}).items() if part)


@pytest.fixture(params=["cheap arguments first", "complete search alone"])
def arguments(request, monkeypatch):
    monkeypatch.setattr("certattack.symbolic.engine._SMALL", 0)
    if request.param == "complete search alone":
        monkeypatch.setattr(game.Game, "_following", lambda *_: None)
        monkeypatch.setattr(game.Game, "_by_pairs", lambda *_: None)
        monkeypatch.setattr(game, "permitter", lambda *_: None)
        monkeypatch.setattr("certattack.symbolic.beliefs._FEW", 0)


@pytest.mark.usefixtures("arguments")
def test_every_threat_agrees_with_the_explicit_engine():
    met = {argument for seed in range(40) for argument in contest(seed)}
    assert met >= {"attackable", "resilient", "beliefs", "doomed", "ways", "live"}


@pytest.mark.parametrize(
    ("bug", "problem"),
    [
        ((game.Game._dooming, "space.all(turn.fails", "space.any(turn.fails"), TRACKED),
        ((conditions.Tracking._updates, "if not within(", "if within("), TRACKED),
        ((findings._leaning, "known & ~states", "space.false"), DILEMMA),
        ((pursuit.Pursuit._survives, "return refutation is None", "return True"), OVERHEARD),
        ((parted.Parted._turn, "stuck & real(coasts)", "space.false"), HALTED),
    ],
)
def test_the_checker_refutes_a_bug_in_the_engine(bug, problem, monkeypatch):
    monkeypatch.setattr("certattack.symbolic.engine._SMALL", 0)
    proved(problem, Symbolic(problem).verdict(), Prover())
    plant_bug(monkeypatch, *bug)
    with pytest.raises(RefutedError):
        proved(problem, Symbolic(problem).verdict(), Prover())


def test_a_covert_forgery_among_many_components(tmp_path):
    found = check(problem := among_lamps(TRACKED))
    assert (found.verdict, found.certified, type(found.attacker)) == ("attackable", True, Rules)
    save_attacker(found.attacker, path := tmp_path / "attacker.json")
    assert load_attacker(path, problem) == found.attacker
    assert certify(problem, path).judgement == "successful"
    assert verify(problem, found.certificate).attacker == found.attacker
    assert replay(problem, found.witness.events, path).trace.ending == "damage"
    assert "insert ready" in draw(problem, "attacker", attacker=path).dot


def test_a_variable_that_does_not_track_its_namesake():
    problem = among_lamps(TRACKED)
    rules = check(problem).attacker
    lazy = replace(rules, updates=[update for update in rules.updates if "step" in update.values])
    assert certify(problem, lazy).judgement == "exposed"


def test_a_small_attacker_is_written_in_format_1():
    assert isinstance(check(TRACKED, options=SYMBOLIC).attacker, Attacker)


def test_another_threat_and_hazard_on_the_same_diagrams():
    engine = Symbolic(TWO_WAYS)
    tapped = TWO_WAYS.replace(attackable=["tap"])
    for problem, verdict in [
        (tapped, "resilient"),
        (tapped.replace(damage=Damage(states=["2"])), "attackable"),
        (tapped.replace(damage=Damage(strings=[["tap"]])), "attackable"),
        (TWO_WAYS.replace(goal="covert", hears_commands=False), "attackable"),
    ]:
        assert proved(problem, engine.under(problem).verdict(), Prover()).certificate.verdict == verdict


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"format": 3}, "reads format 2"),
        ({"decisions": [{"when": {"y": "0"}}]}, 'variable "y" is not defined'),
        ({"decisions": [{"when": {"x": "2"}}]}, 'has no value "2"'),
        ({"decisions": [{"enable": ["go"]}]}, "not attackable"),
        ({"decisions": [{"rewrite": {"ready": None}}]}, "`erases` lacks"),
        ({"conditions": {"c": [{"c": True}]}}, "not defined before it is used"),
        ({"updates": [{"event": "raedy", "set": {}}]}, "ready"),
        ({"updates": [{"inserted": True, "set": {}}]}, "names no event"),
        ({"updates": [{"command": {"ready": True}, "set": {}}]}, "uncontrollable"),
        ({"updates": [{"command": {"go": "yes"}, "set": {}}]}, "true or false"),
        ({"updates": [{"when": {}}]}, "lacks `set`"),
    ],
)
def test_a_faulty_file_of_format_2(parts, message):
    data = {"format": 2, "variables": {"x": {"values": [0, 1], "initial": 0}}, "decisions": []}
    attacker_from_dict(data).validate(EAGER)
    with pytest.raises(ProblemError, match=message):
        attacker_from_dict(data | parts).validate(EAGER)
