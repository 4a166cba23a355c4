"""What differs on macOS and Windows: how workers start, and what psutil may tell."""

import os
import subprocess
import sys

import psutil
import pytest

from certattack.runtime import memory
from tests.support import example

SCRIPT = """
import os, sys
import certattack.errors, multiprocessing.connection, subprocess
platform, sys.platform = sys.platform, {platform!r}
from certattack.runtime import isolation
sys.platform, os.fork = platform, None
if {guard}:
    result = certattack.check({path!r}, options=certattack.Options(timeout=120))
    print(isolation.start_method, result.certified)
"""


@pytest.mark.parametrize(
    ("platform", "guard", "method"),
    [("darwin", "True", "exec"), ("win32", "__name__ == '__main__'", "spawn")],
)
def test_a_worker_is_not_forked(tmp_path, monkeypatch, platform, guard, method):
    monkeypatch.delenv("CERTATTACK_START", raising=False)
    script = tmp_path / "script.py"
    script.write_text(SCRIPT.format(platform=platform, guard=guard, path=str(example("paper"))), "utf-8")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=180)
    assert (done.stderr, done.stdout) == ("", f"{method} True\n")


def test_children_count_where_their_own_share_is_not_told(monkeypatch):
    def denied(process):
        raise psutil.AccessDenied(process.pid)

    monkeypatch.setattr(psutil.Process, "memory_full_info", denied)
    hoard = "held = b'x' * (200 << 20); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", hoard], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        own = psutil.Process().memory_info().rss
        passed = [memory.exceeds(os.getpid(), own + (more << 20)) for more in (100, 10_000)]
        child.communicate(b"\n")
    assert passed == [True, False]
