"""Files in each released format must open for good. Add to tests/stored, and never rewrite what is there."""

import json

import pytest

import certattack
from certattack.cli import main
from tests.support import ROOT, VERDICTS

PROBLEMS = sorted((ROOT / "tests" / "stored").glob("format-*/*.toml"))


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_problem_attacker_and_certificate_still_belong_together(problem):
    attacker, certificate = (problem.with_suffix(f".{kind}.json") for kind in ("attacker", "certificate"))
    assert certattack.certify(problem, attacker, certificate=certificate).saved_certificate == "accepted"
    assert certattack.verify(problem, certificate).verdict == VERDICTS.get(problem.stem, "resilient")


FIRST = ROOT / "tests" / "stored" / "format-1"
ANSWERS = {
    path.with_name(f"{name}.toml"): answer
    for path in sorted(FIRST.parent.glob("format-*/more/answers.json"))
    for name, answer in json.loads(path.read_text("utf-8")).items()
}


@pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")
@pytest.mark.parametrize("problem", ANSWERS, ids=lambda path: f"{path.parts[-3]}/{path.stem}")
def test_stored_verdicts_and_judgements_still_verify(problem):
    answer = ANSWERS[problem]
    assert certattack.verify(problem, problem.with_suffix(".verdict.json")).verdict == answer["verdict"]
    if "judgement" in answer:
        attacker, certificate = (problem.with_suffix(f".{kind}.json") for kind in ("attacker", "judgement"))
        judged = certattack.certify(problem, attacker, certificate=certificate)
        assert judged.saved_certificate == "accepted"
        assert (judged.judgement, judged.supremal) == (answer["judgement"], answer["supremal"])


def test_released_names_still_import():
    from certattack.explicit.paper.determinise import HIDDEN
    from certattack.explicit.paper.product import BOTTOM, TOP, Product, generalised_product
    from certattack.fuzzing.strategies import attackers, problems

    assert all(map(callable, (attackers, problems, Product, generalised_product)))
    assert len({HIDDEN, BOTTOM, TOP}) == 3
    for name in (FIRST / "names.txt").read_text("utf-8").split():
        assert name in certattack.__all__
        assert callable(getattr(certattack, name))


def test_released_flags_still_exist():
    for command, flag in map(str.split, (FIRST / "flags.txt").read_text("utf-8").splitlines()):
        assert any(flag in option.opts + option.secondary_opts for option in main.commands[command].params)
