"""No command writes over a file that it reads, and none works for an output that it cannot write."""

import os
import subprocess
import sys

import pytest

import certattack
from certattack.fuzzing.against import words_of
from certattack.runtime import isolation

PART = """plant valve:
  controllable c_open;
  location shut: initial; marked; edge c_open goto leaking;
  location leaking;
end
requirement valve.c_open needs false;
"""
PROBLEM = """attacker.attackable = ["valve.c_open"]
plant.file = "top.cif"
supervisor.file = "top.cif"
damage.when = "valve.leaking"
"""
WRITING = [
    "check p.toml -o out.json",
    "check p.toml --certificate out.json",
    "synth p.toml --export-loop out.gen",
    "certify p.toml idle.json --save-certificate out.json",
    "supervise p.toml -o out.cif",
    "supervise top.cif -o out.cif",
    "convert p.toml out.cif",
    "convert top.cif out.cif",
    "harden p.toml -o out.toml",
    "draw p.toml -o out.svg",
    "report p.toml -o out.html",
    "init top.cif --force -o out.toml",
]


@pytest.fixture
def part(folder):
    (folder / "top.cif").write_text('import "part.cif";')
    (folder / "p.toml").write_text(PROBLEM)
    (folder / "idle.json").write_text(
        '{"format": 1, "observations": {}, "initial": "s", "states": {"s": {}}}'
    )
    (folder / "part.cif").write_text(PART)
    return folder / "part.cif"


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("line", WRITING)
def test_an_imported_file_is_an_input_under_any_name(cli, part, line, link):
    link(part, output := line.split()[-1])
    outcome = cli(*line.split())
    assert (outcome.code, part.read_text(), part.samefile(output)) == (2, PART, True)
    assert f"{output}: this output is also an input" in outcome.err


def test_an_obligation_replaces_no_input(cli, part):
    assert cli("check", "p.toml", "--emit-smt", "smt").code == 1
    assert cli("check", "p.toml", "--emit-smt", "smt").code == 1
    first = min((part.parent / "smt").iterdir())
    first.unlink()
    first.symlink_to(part)
    assert "also an input" in cli("check", "p.toml", "--emit-smt", "smt").err
    assert part.read_text() == PART


def test_a_worker_in_a_fresh_interpreter_knows_the_outputs(cli, part, monkeypatch):
    monkeypatch.setattr(isolation, "has_threads", lambda: True)
    assert "also an input" in cli("check", "p.toml", "-o", "part.cif").err


def test_convert_from_python_keeps_a_problems_own_model(part):
    with pytest.raises(certattack.InputError, match="also an input"):
        certattack.convert("p.toml", "top.cif")
    assert certattack.convert("p.toml", "copy.cif")
    assert certattack.info("copy.cif").automata


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"check missing.toml -o {'x' * 300}", "cannot be written"),
        ("check missing.toml -o dangling", "cannot be written"),
        ("check missing.toml -o one --certificate ./one", "another output"),
        ("check missing.toml -o one --emit-smt one", "another output"),
        ("check missing.toml --emit-smt p.toml/smt", "p.toml is a file"),
        ("convert missing.cif nowhere/out.cif", "folder does not exist"),
        ("init missing.cif -o nowhere/out.toml", "folder does not exist"),
        ("fuzz --examples 1 --out p.toml", "this is a file"),
    ],
    ids=lambda text: text[:45],
)
def test_an_unwritable_output_is_found_before_any_input_is_read(cli, part, line, cause):
    os.symlink("nowhere/out.json", "dangling")
    outcome = cli(*line.split())
    assert outcome.code == 2
    assert cause in outcome.err


def test_a_read_only_file_is_kept(cli, part, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # The superuser may write anything.
    assert "read-only" in cli("check", "p.toml", "-o", "idle.json").err


def python(code, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "PYTHONIOENCODING"}
    done = subprocess.run([sys.executable, "-c", code], env=inherited | environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("environment", "printed"), [({}, "é → ω".encode()), ({"PYTHONIOENCODING": "cp1252"}, b"\xe9 -> \\u03c9")]
)
def test_redirected_output_is_legible(environment, printed):
    code = "import sys; from certattack.cli import streams; sys.stdout.reconfigure(encoding='cp1252')"
    assert python(f"{code}; streams.prepare(); print('é → ω', end='')", **environment) == printed


def test_a_template_on_stdout_is_utf8_with_no_control_characters(folder):
    event = "é→\x9b\U000e0001"
    certattack.write_automata(certattack.Automaton(0, [(0, event, 1)], name="M", kind="plant"), "m.toml")
    code = "from certattack.cli import main; main(['init', 'm.toml', '-o', '-'])"
    text = python(code, PYTHONIOENCODING="cp1252").decode("utf-8")
    assert text.replace("\n", "").isprintable()
    assert certattack.parse_problem(text.replace("# states =", "states =")).attackable == {event}


def test_drawing_needs_no_stderr(folder):
    # With its input closed too, no file that is opened takes the place of stderr.
    closed = "import os, sys; from certattack.views import dot; os.close(0); os.close(2); sys.stderr = None"
    assert b"<svg" in python(f"{closed}; sys.stdout.buffer.write(dot.render('digraph {{a}}', 'svg'))")


def test_a_quoted_program_on_windows():
    command = r'"C:\Program Files\mine.exe" --out="{attacker}" C:\x#1 {problem}'
    words = [r"C:\Program Files\mine.exe", "--out={attacker}", r"C:\x#1", "{problem}"]
    assert words_of(command, windows=True) == words
