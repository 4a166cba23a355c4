from random import Random

import pytest

import certattack
from certattack import InputError
from certattack.fuzzing.families import FAMILIES
from certattack.fuzzing.forgeries import forgeries
from certattack.fuzzing.mangling import regrouped, restructured, retyped
from certattack.fuzzing.shape import FAMILY_NAMES
from certattack_encodings.listed.normal import repair
from tests.support import plant_bug, small


@pytest.mark.filterwarnings("ignore")
def test_every_claim_is_forged(paper, quiet):
    problems = paper, quiet, small("0 a 1, 1 k bad, 0 b 2, 2 k bad, 0 k 3")
    claims = {false.claim for seed in range(4) for p in problems for false in forgeries(p, Random(seed))}
    assert claims >= {"valid", "no-damage", "attackable", "resilient", "successful", "exposed", "harmless"}
    assert claims >= {
        "supremal",
        "not-supremal",
        "attack-pair",
        "unavoidable",
        "same-loop",
        "within-loop",
        "kept",
    }


@pytest.mark.parametrize("change", [regrouped, restructured, retyped])
def test_mangling_gives_different_copies(change):
    evidence = {"any": {"group": [0, 1, 2], "rows": [["a", 1], [None, True]]}}
    before = repr(evidence)
    assert len({repr(change(evidence, Random(seed))) for seed in range(30)}) > 5
    assert repr(evidence) == before


def test_an_attack_that_need_not_stay_is_found(monkeypatch):
    plant_bug(monkeypatch, repair._must_stay, "return False", "return True")
    [found] = certattack.fuzz(seed=1, family="plain", oracles=["forgeries"], shrink_seconds=0).disagreements
    assert "accepted a false claim: unavoidable" in found.message


def test_the_default_is_a_mix_and_counts_forgeries():
    campaign = certattack.fuzz(seed=1, examples=len(FAMILIES))
    assert (campaign.families, campaign.disagreements) == (tuple((name, 1) for name in FAMILIES), ())
    assert campaign.to_dict()["forgeries"] == campaign.forgeries > 0
    assert all(f"{name}: 1 problem" in str(campaign) for name in FAMILY_NAMES)


def test_a_replay_takes_the_oracles_that_fit(paper):
    deaf = paper.replace(hears_commands=False)
    assert certattack.fuzz_problem(deaf, oracles=["forgeries"]).forgeries > 0
    with pytest.raises(InputError, match="do not apply"):
        certattack.fuzz_problem(deaf, family="plain")


@pytest.mark.parametrize(
    "choice",
    [
        {"family": "unknown"},
        {"oracles": ["unknown"]},
        {"family": "wider", "shape": certattack.Shape(normal=True)},
        {"family": "wider", "against": "python {problem} {attacker}"},
    ],
)
def test_a_choice_that_cannot_be_met_is_bad_input(choice):
    with pytest.raises(InputError):
        certattack.fuzz(**choice)
