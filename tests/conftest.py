import os
import shutil
from dataclasses import dataclass

import hypothesis
import pytest
from click.testing import CliRunner

import certattack
from certattack.cli import main
from certattack.runtime import isolation, memory
from tests.support import EXAMPLES

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _width_of_a_pipe(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")


@pytest.fixture(autouse=True)
def _patches_reach_the_work(monkeypatch):
    """Only a forked worker sees what a test has patched, so such a test forks under any CERTATTACK_START."""
    patch = monkeypatch.setattr

    def forking(*arguments, **named):
        if hasattr(os, "fork"):
            patch(isolation, "start_method", "fork")
        patch(*arguments, **named)

    patch(memory, "capped", lambda: False)  # A `ulimit` on the whole suite would put all work in children.
    monkeypatch.setattr = forking


@pytest.fixture
def paper():
    return certattack.load_problem(EXAMPLES / "paper.toml")


@pytest.fixture
def quiet():
    return certattack.load_problem(EXAMPLES / "paper-quiet.toml")


@pytest.fixture
def reactor():
    return certattack.load_problem(EXAMPLES / "reactor.toml")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory with a copy of the examples."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(folder):
    """Run a command in this process, in `folder`."""

    def run(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert "Traceback" not in result.stderr
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return run


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report
