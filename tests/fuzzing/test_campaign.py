import shlex
import sys
from dataclasses import replace

import pytest

import certattack
from certattack import InputError
from certattack.explicit.paper import subsets
from certattack.fuzzing.families import FAMILIES
from certattack.fuzzing.traits import MIXED
from tests.support import EXAMPLES, plant_bug, small


def outsider(*words):
    return f"{shlex.join([sys.executable, *map(str, words)])} {{problem}} {{attacker}}"


def test_plain_problems_are_varied_and_show_nothing(monkeypatch):
    plain = FAMILIES["plain"]
    quick = {name: plain.oracles[name] for name in ("definitions", "supremal", "repair")}
    monkeypatch.setitem(FAMILIES, "plain", replace(plain, oracles=quick))
    campaign = certattack.fuzz(seed=1, jobs=2, family="plain")
    assert (campaign.examples, campaign.disagreements) == (300, ())
    share = {trait: count / campaign.examples for trait, count in campaign.distribution}
    assert share[MIXED] >= 1 / 3
    assert min(share["attackable"], share["resilient"]) >= 1 / 4
    assert min(share.values()) > 0
    assert MIXED in str(campaign)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_oracle_passes(family):
    campaign = certattack.fuzz(seed=2, examples=4, family=family)
    assert (campaign.examples, campaign.disagreements) == (4, ())


def test_every_threat_is_drawn_and_checked_against_the_definitions(monkeypatch):
    wider = FAMILIES["wider"]
    monkeypatch.setitem(FAMILIES, "wider", replace(wider, oracles={"one": wider.oracles["definitions"]}))
    campaign = certattack.fuzz(seed=1, examples=100, family="wider")
    assert campaign.disagreements == ()
    assert min(count for _, count in campaign.distribution) > 0
    assert "wider: persistent" in dict(campaign.distribution)


@pytest.mark.parametrize("name", ["literal", "seeing-more", "single-pair"])
def test_an_oracle_under_its_other_name(paper, name):
    assert certattack.fuzz_problem(paper, oracles=[name]).examples == 1


def test_a_seed_gives_the_same_problems_whatever_the_jobs(monkeypatch):
    monkeypatch.setattr("certattack.fuzzing.campaign._BATCH", 3)
    one, two = (certattack.fuzz(seed=7, examples=6, jobs=jobs, family="plain") for jobs in (1, 2))
    assert dict(one.distribution) == dict(two.distribution)


def test_time_ends_a_campaign():
    assert certattack.fuzz(seconds=0.5, examples=10**6).examples < 10**6


def test_ctrl_c_still_gives_the_summary():
    def interrupt(tried):
        if tried >= 3:
            raise KeyboardInterrupt

    campaign = certattack.fuzz(progress=interrupt)
    assert (campaign.interrupted, campaign.examples) == (True, 3)


def test_a_disagreement_is_shrunk_saved_and_replayed(monkeypatch, cli):
    plant_bug(monkeypatch, subsets.labelling, " & ~subsets.any_of(table == BOTTOM)", "")
    [first] = certattack.fuzz(seed=1, shrink_seconds=0).disagreements
    [found] = certattack.fuzz(seed=1, shrink_seconds=4, folder="found").disagreements
    assert len(certattack.dump_problem(found.problem)) < len(certattack.dump_problem(first.problem))
    replayed = cli(*shlex.split(found.replay)[1:])
    assert replayed.code == 1
    assert found.message in replayed.out


def test_the_flawed_synthesiser_is_caught(paper):
    against = outsider(EXAMPLES / "flawed_synthesiser.py")
    assert not certattack.fuzz_problem(paper, against=against).disagreements
    [found] = certattack.fuzz(seed=1, against=against, shrink_seconds=0).disagreements
    assert found.message.startswith("its attacker is")


@pytest.mark.parametrize(
    ("program", "finding"),
    [
        ("raise SystemExit('broken')", "crashed with exit code 1: broken"),
        ("pass", "wrote no attacker"),
        ("open(sys.argv[2], 'w').write('{')", "is not valid"),
        (f"shutil.copy({str(EXAMPLES / 'paper-timid.attacker.json')!r}, sys.argv[2])", "not supremal"),
    ],
    ids=["crash", "silence", "bad file", "timid"],
)
def test_what_an_outside_synthesiser_can_get_wrong(paper, program, finding):
    campaign = certattack.fuzz_problem(paper, against=outsider("-c", f"import shutil, sys; {program}"))
    assert finding in campaign.disagreements[0].message


def test_a_hang_is_a_finding():
    against = outsider("-c", "import time; time.sleep(600)")
    [found] = certattack.fuzz_problem(small("0 k bad"), against=against, patience=0.3).disagreements
    assert "hung" in found.message


@pytest.mark.parametrize("command", ["python only {problem}", "no-such-program {problem} {attacker}", "'"])
def test_a_bad_command_is_bad_input(command):
    with pytest.raises(InputError):
        certattack.fuzz(against=command)
