"""Files in each released format must open for good. Add to tests/stored, and never rewrite what is there."""

import pytest

import certattack
from tests.support import ROOT, VERDICTS

PROBLEMS = sorted((ROOT / "tests" / "stored").glob("format-*/*.toml"))


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_problem_attacker_and_certificate_still_belong_together(problem):
    attacker, certificate = (problem.with_suffix(f".{kind}.json") for kind in ("attacker", "certificate"))
    assert certattack.certify(problem, attacker, certificate=certificate).saved_certificate == "accepted"
    assert certattack.verify(problem, certificate).verdict == VERDICTS.get(problem.stem, "resilient")
