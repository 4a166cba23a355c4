"""The room that diagram managers get, and their end."""

import subprocess
import sys
import weakref

import pytest

import certattack
from benchmarks import families
from certattack import Options
from certattack.runtime import natives
from certattack.runtime.memory import without_collector
from certattack.symbolic.loop import Loop
from tests.support import example, small

SYMBOLIC, LIMITED = Options(engine="symbolic"), Options(engine="symbolic", timeout=120)


def test_a_full_table_of_diagrams_is_a_limit_that_says_how_far_it_got(monkeypatch):
    monkeypatch.setattr(natives, "_MOST_NODES", 1024)
    with pytest.raises(certattack.LimitError, match=r"memory ran out; reached (?!the input)"):
        certattack.check(families.attacked_line(30, "twin"), options=LIMITED)


def test_work_that_outgrows_its_manager_starts_again_with_a_larger_one(monkeypatch):
    sizes, capacity = [], natives._capacity
    monkeypatch.setattr(natives, "_USUAL_NODES", 64)
    monkeypatch.setattr(natives, "_MOST_NODES", 1 << 20)
    monkeypatch.setattr(natives, "_capacity", lambda bits: sizes.append(capacity(bits)) or sizes[-1])
    assert certattack.check(families.attacked_line(5, "safe"), options=SYMBOLIC).certified
    assert (sizes[0], sizes[-1]) == (64, 1 << 20)


def test_a_process_forks_workers_only_when_it_has_no_diagrams():
    problem = small("0 k bad")
    held = Loop(problem)
    assert not natives.ended()
    assert certattack.check(problem, options=LIMITED).certified
    del held
    assert natives.ended() == (sys.platform == "linux")
    assert certattack.check(problem, options=LIMITED).certified


def test_an_operation_frees_its_managers(monkeypatch):
    monkeypatch.setattr(natives, "_LINGERING", 0)
    with without_collector():
        earlier = weakref.ref(Loop(small("0 k bad")).space)
        assert earlier() is not None
        certattack.check(small("0 k bad"), options=SYMBOLIC)
        assert (earlier(), len(natives._reserved)) == (None, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces such caps")
@pytest.mark.parametrize(
    ("cap", "megabytes", "outcome"), [("DATA", 1000, "True"), ("AS", 2000, "True"), ("AS", 250, "limit")]
)
def test_under_a_cap_there_is_an_answer_or_a_limit(cap, megabytes, outcome):
    script = f"""
import resource, certattack
resource.setrlimit(resource.RLIMIT_{cap}, ({megabytes} << 20, {megabytes} << 20))
try:
    options = certattack.Options(engine="symbolic")
    print(certattack.check({str(example("paper"))!r}, options=options).certified)
except certattack.LimitError:
    print("limit")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, f"{outcome}\n")
