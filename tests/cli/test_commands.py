"""Exit codes, JSON and files."""

import json
import os
import shlex

import pytest

import certattack
from certattack.cli import main
from certattack.explicit.paper import subsets
from tests.support import plant_bug

PAPER, QUIET, TANK = (f"examples/{name}.toml" for name in ("paper", "paper-quiet", "water-tank"))
WITNESS = {"string": ["b", "a'"], "event": "d"}


@pytest.mark.parametrize(
    ("line", "code", "expected"),
    [
        (f"synth {PAPER}", 0, {"verdict": "attackable", "certified": True, "attacked_events": ["d", "d'"]}),
        (f"synth {PAPER} --no-certify", 0, {"certified": None, "witness": WITNESS}),
        (f"synth {QUIET}", 0, {"verdict": "resilient", "witness": None, "attacked_events": []}),
        (f"check {PAPER}", 1, {"verdict": "attackable", "certified": True}),
        (f"check {QUIET}", 0, {"verdict": "resilient", "certified": True}),
        (f"certify {PAPER} examples/paper-timid.attacker.json", 0, {"supremal": False, "witness": WITNESS}),
        (f"certify {PAPER} examples/paper-reckless.attacker.json", 1, {"judgement": "exposed"}),
        (f"pairs {PAPER} --bound 0", 0, {"bound": 0, "pairs": []}),
        (f"harden {QUIET}", 0, {"outcome": "already-resilient"}),
        (f"harden {TANK} --max-states 1", 1, {"outcome": "none-within-bound", "states": None}),
        (f"replay {PAPER} --events 'a d'", 0, {"ending": "detected"}),
        ("fuzz --seed 1 --examples 2", 0, {"examples": 2, "disagreements": 0}),
    ],
)
def test_json_and_exit_code(cli, line, code, expected):
    outcome = cli(*shlex.split(line), "--json")
    assert (outcome.code, outcome.err) == (code, "")
    assert {key: json.loads(outcome.out)[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("synth nothing.toml -o out.json", "nothing.toml: cannot be read"),
        ("synth examples/models/tank.gen -o out.json", "certattack init"),
        (f"synth {PAPER} -o out.json --certificate no/proof.json", "folder does not exist"),
        (f"synth {PAPER} -o out.json --export-loop loop.doc", "not that of a model format"),
        (f"synth {PAPER} -o {PAPER}", "also an input"),
        (f"synth {TANK} -o examples/models/tank.gen", "also an input"),
        (f"synth {PAPER} --no-certify --emit-smt smt", "give one of them"),
        (f"check {PAPER} --verify out.json", "tampered with or damaged"),
        (f"pairs {PAPER}", "either --bound or --test"),
        ("pairs examples/reactor.toml --bound 2", "needs a normal problem"),
        (f"draw {PAPER} -o out.json", "not that of a picture"),
        ("init examples/models/tank.gen examples/models/tank-controller.fsm -o out.json", "exists already"),
        (f"convert {PAPER} all.gen", "holds one automaton"),
    ],
)
def test_bad_input_ends_in_2_and_touches_no_file(cli, folder, line, cause):
    def snapshot():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    (folder / "out.json").write_text("precious")
    before, outcome = snapshot(), cli(*line.split())
    assert (outcome.code, outcome.out, snapshot()) == (2, "", before)
    assert cause in outcome.err


def test_a_refuted_result_ends_in_4_with_its_counterexample(cli, monkeypatch):
    plant_bug(monkeypatch, subsets.labelling, " & ~subsets.any_of(table == BOTTOM)", "")
    outcome = cli("synth", QUIET, "-o", "out.json")
    assert (outcome.code, outcome.out, os.path.exists("out.json")) == (4, "", False)
    assert "Counterexample: a d" in outcome.err


def test_saved_files_are_checked_again(cli):
    assert cli("synth", TANK, "-o", "a.json", "--certificate", "c.json").code == 0
    assert "The saved certificate holds" in cli("certify", TANK, "a.json", "--certificate", "c.json").out
    assert cli("check", TANK, "--verify", "c.json").code == 1
    assert "foreign" in cli("check", PAPER, "--verify", "c.json").err


def test_a_hardened_problem_works_from_anywhere(cli, tmp_path_factory):
    output = tmp_path_factory.mktemp("elsewhere") / "hardened.toml"
    assert cli("harden", TANK, "-o", output, "--export-supervisor", "s.gen").code == 0
    assert cli("check", output).code == 0
    assert len(certattack.read_automata("s.gen")[0].states) == 2


@pytest.mark.parametrize("suffix", [".gen", ".fsm", ".xml", ".wmod", ".ads", ".toml"])
def test_exports_can_be_read_back(cli, suffix):
    assert cli("synth", PAPER, "--export-attacker", f"a{suffix}", "--export-loop", f"l{suffix}").code == 0
    sizes = [json.loads(cli("info", name + suffix, "--json").out)["automata"][0]["states"] for name in "al"]
    assert sizes == [2, 7]


def test_names_cannot_drive_the_terminal(cli, folder):
    text = (folder / PAPER).read_text("utf-8").replace('"d"', r'"\u001b[2J\u0007"')
    (folder / "p.toml").write_text(f'name = "\\u001b]0;x"\n{text}', "utf-8")
    for line in ("synth p.toml", "info p.toml", "pairs p.toml --bound 1", "replay p.toml --events z"):
        outcome = cli(*line.split())
        assert r"\u001b[2J" in outcome.out + outcome.err
        assert all(row.isprintable() for row in (outcome.out + outcome.err).split("\n"))


@pytest.mark.parametrize("command", ["", *main.commands])
def test_every_help_has_an_example_that_works(cli, command):
    examples = cli(*command.split(), "--help").out.partition("Example:")[2].split("\n\n")[0].strip()
    first = shlex.split(examples.split("\n")[0])
    assert first[:2] == ["certattack", command or "synth"]
    assert cli(*first[1:]).code == (1 if command == "audit" else 0)  # Its example needs protecting.
