import math

import pytest

import certattack
from benchmarks import families, meter
from benchmarks.bench import EXAMPLES, ROOT, Bench
from benchmarks.targets import Row, fill, judged


@pytest.mark.parametrize(("kind", "verdict"), families.VERDICTS.items())
def test_each_kind_of_line_has_its_verdict(kind, verdict):
    assert certattack.check(families.by_name(f"line-4-{kind}"), certify=False).verdict == verdict


def test_only_a_figure_within_its_limit_meets_it():
    rows = [
        Row("a", 2, must=2, aim=1),
        Row("b", 3, must=2),
        Row("c", math.inf),
        Row("d", math.inf, excused=True),
    ]
    assert [row.missed for row in rows] == [False, True, True, False]
    assert "| a | 2.00 | 2: met | 1: missed |" in judged(rows)


def test_a_wrong_verdict_has_no_time(tmp_path, monkeypatch):
    finished = meter.Finished(meter.Cost(1, 50), 1, '{"verdict": "attackable", "certified": true}', "")
    monkeypatch.setattr(meter, "command", lambda *_: finished)
    measured = Bench(tmp_path, True, 60).command(
        "check", EXAMPLES / "paper.toml", expect={"verdict": "resilient"}
    )
    assert (measured.seconds, measured.fault) == (math.inf, "**wrong verdict**")


def test_a_table_replaces_only_its_own_place(tmp_path):
    before = (ROOT / "benchmarks/README.md").read_text("utf-8")
    (page := tmp_path / "page.md").write_text(before, "utf-8")
    fill(page, "cif", "| \\1 |")
    head, tail = page.read_text("utf-8").split("| \\1 |\n")
    assert before.startswith(head)
    assert before.endswith(tail)
    assert "<!-- reading -->" in tail
