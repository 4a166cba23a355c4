"""The manual's commands and snippets, run page by page in a folder that holds the examples.

In a `console` block each `$ certattack` line is run, and must print what follows it; `...` stands for
anything. `python` blocks are doctests. A block whose info string names a file is saved as that file.
"""

import doctest
import json
import os
import re
import shlex
import sys
from pathlib import Path

import pytest

import certattack
from certattack.cli import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```$", re.M | re.S)


def text_of(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def run_console(cli, body):
    for line, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.M):
        program, *arguments = shlex.split(line)
        assert program == "certattack"
        outcome = cli(*arguments)
        shown = outcome.err + outcome.out
        assert doctest.OutputChecker().check_output(expected, shown, doctest.ELLIPSIS), f"$ {line}\n{shown}"


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(console|python)", text_of(p))], ids=lambda p: p.name
)
def test_a_pages_commands_and_snippets(page, cli, monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    names = {}
    for kind, file, body in BLOCK.findall(text_of(page)):
        if file:
            Path(file).write_text(body, "utf-8")
        elif kind == "console":
            run_console(cli, body)
        elif kind == "python":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False)
            assert (result.failed, result.attempted > 0) == (0, True)
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_command_and_option_is_in_the_reference():
    words = set(re.findall(r"[\w-]+", text_of("commands.md")))
    for name, command in main.commands.items():
        assert name in words
        assert all(words & set(p.opts) for p in command.params if p.param_type_name == "option"), name


@pytest.mark.parametrize(
    "command",
    [
        "check examples/paper.toml --each",
        "check examples/paper.toml --ladder --no-certify",
        "audit examples/paper.toml --no-certify",
        "synth examples/paper.toml --no-certify",
        "supervise examples/models/can-press.cif --no-certify",
        "certify examples/paper.toml examples/paper-timid.attacker.json",
        "pairs examples/paper.toml --bound 1",
        "pairs examples/paper.toml --test d",
        "harden examples/paper-quiet.toml",
        "fuzz --seed 1 --examples 1",
        "replay examples/paper.toml --events b",
        "info examples/can-press.toml",
    ],
)
def test_every_json_key_is_in_the_reference(cli, command):
    keys = json.loads(cli(*command.split(), "--json").out)
    assert not keys.keys() - set(re.findall(r"`(\w+)`", text_of("commands.md")))


def test_the_readme_names_every_page_and_example():
    names = [*(f"(docs/{page.name})" for page in PAGES[1:]), *(f"`{n}`" for n in certattack.example_names())]
    assert [name for name in names if name not in text_of(PAGES[0])] == []


def test_the_tutorial_shows_the_model_that_is_shipped():
    assert (ROOT / "examples/models/can-press.cif").read_text("utf-8") in text_of("tutorial.md")


@pytest.mark.parametrize("name", certattack.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(certattack, name).__doc__
    assert re.search(rf"`{name}\b", text_of("api.md"))
