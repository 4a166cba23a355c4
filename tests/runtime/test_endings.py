"""Rough use: --strict, closed pipes, full disks, want of memory, and threads."""

import gc
import os
import signal
import subprocess
import sys
import time

import pytest

import certattack
from certattack.cli import main
from certattack.runtime import isolation
from certattack.runtime.memory import without_collector
from certattack.runtime.options import report
from certattack.views.dot import render
from tests.support import ROOT, VERDICTS, example

COMMAND = [sys.executable, "-m", "certattack"]
LOAD = "certattack.analysis.inputs.load_problem"


@pytest.fixture
def doubtful(folder):
    text = example("paper").read_text("utf-8").replace("[attacker]", '[attacker]\nreplaces = ["c"]')
    (folder / "doubtful.toml").write_text(text, "utf-8")
    return "doubtful.toml"


def test_every_command_takes_strict():
    assert all(
        "--strict" in [o for p in command.params for o in p.opts] for command in main.commands.values()
    )


@pytest.mark.parametrize("arguments", ["info {}", "convert {} out.xml", "synth {} -o out.json"])
def test_strict_makes_a_warning_exit_2_and_writes_nothing(cli, doubtful, arguments):
    before = set(os.listdir())
    outcome = cli(*arguments.format(doubtful).split(), "--strict")
    assert (outcome.code, outcome.out, set(os.listdir())) == (2, "", before)
    assert "`replaces` lists one event" in outcome.err
    assert cli("info", doubtful).code == 0


def test_strict_holds_obligations_back_until_no_warning_can_follow(cli):
    assert cli("synth", "examples/reactor.toml", "--full", "--strict", "--emit-smt", "warned").code == 2
    assert cli("check", "examples/paper.toml", "--strict", "--emit-smt", "clean").code == 1
    assert (os.path.exists("warned"), bool(os.listdir("clean"))) == (False, True)


@pytest.mark.parametrize("arguments", [["--help"], ["check", str(example("paper-quiet"))]])
def test_a_closed_pipe_ends_as_in_unix_tools(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *arguments], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (-signal.SIGPIPE, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_is_exit_2_with_its_cause():
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*COMMAND, "info", example("paper")], stdout=full, stderr=subprocess.PIPE)
        unsaid = subprocess.run([*COMMAND, "info", "missing.gen"], stderr=full)
    assert (done.returncode, unsaid.returncode) == (2, 2)
    assert done.stderr == b"error: cannot write the output: No space left on device\n"


def _raise(error):
    raise error


def _hoard():
    held = b"x" * (400 << 20)
    time.sleep(60)
    return held


@pytest.mark.parametrize(
    ("failure", "flags", "cause"),
    [
        (lambda: _raise(MemoryError()), [], "memory ran out"),
        (lambda: _raise(Exception(b"out of memory")), [], "memory ran out"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), [], "the working process was killed"),
        (_hoard, ["--max-memory", "0.3G"], "the memory limit of 307 MiB was passed"),
        (lambda: time.sleep(60), ["--timeout", "0.5"], "the time limit of 0.5 s ran out"),
    ],
)
def test_a_limit_is_exit_3_and_says_how_far_it_got(cli, monkeypatch, failure, flags, cause):
    monkeypatch.setattr(LOAD, lambda _: (report("halfway"), failure()))
    outcome = cli("check", "examples/paper.toml", *flags)
    assert (outcome.code, outcome.out) == (3, "")
    assert outcome.err.startswith(f"no answer: {cause}")
    assert "reached halfway" in outcome.err or "--max-memory" in flags


@pytest.mark.parametrize(
    ("limit", "cause"), [("--max-memory=0.3G", "memory limit"), ("--timeout=2", "time limit")]
)
def test_the_limits_hold_while_a_picture_is_rendered(cli, monkeypatch, limit, cause):
    monkeypatch.setattr(
        "certattack.views.dot.render", lambda dot, kind: _hoard() if kind == "png" else render(dot, kind)
    )
    outcome = cli("draw", "examples/paper.toml", "-o", "out.png", limit)
    assert (outcome.code, cause in outcome.err, os.path.exists("out.png")) == (3, True, False)


def test_want_of_memory_without_a_worker(cli, monkeypatch):
    with pytest.raises(certattack.LimitError, match="memory ran out"):
        isolation.run(lambda: _raise(MemoryError()), certattack.Options())
    monkeypatch.setattr("certattack.formats.contents.info", lambda *_, **__: _raise(MemoryError()))
    assert cli("info", "examples/paper.toml").code == 3


@pytest.mark.parametrize("size", ["0", "much", "-1G", "1e9"])
def test_a_bad_size_is_refused(cli, size):
    assert cli("check", "examples/paper.toml", "--max-memory", size).code == 2


def test_the_collector_resumes_when_the_last_pause_ends():
    first, second = without_collector(), without_collector()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    paused = not gc.isenabled()
    second.__exit__(None, None, None)
    assert (paused, gc.isenabled()) == (True, True)


def test_only_a_process_of_its_own_does_without_the_collector():
    apart = certattack.Options(timeout=60)
    assert isolation.run(gc.isenabled, apart)
    assert not isolation.run(gc.isenabled, apart, collect=False)
    assert isolation.run(gc.isenabled, certattack.Options(), collect=False)


def test_check_and_draw_from_several_threads(tmp_path):
    (tmp_path / "script.py").write_text(f"""
import gc
from concurrent.futures import ThreadPoolExecutor
import certattack

def job(number, path):
    options = certattack.Options(timeout=300 if number % 9 == 0 else None)
    verdict = certattack.check(path, options=options).verdict
    return verdict, b"<svg" in certattack.draw(path, "plant").render("svg")

if __name__ == "__main__":
    with ThreadPoolExecutor(6) as pool:
        print(list(pool.map(job, range(18), {[str(example(name)) for name in VERDICTS]} * 3)), gc.isenabled())
""")
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], cwd=ROOT, capture_output=True, text=True, timeout=600
    )
    expected = [(verdict, True) for verdict in VERDICTS.values()] * 3
    assert (done.returncode, done.stderr, done.stdout) == (0, "", f"{expected} True\n")
