"""Small problems, and a way to plant bugs, for all the tests."""

import inspect
import textwrap
from pathlib import Path
from types import CodeType

from certattack import Automaton, Damage, Problem

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
VERDICTS = {
    "paper": "attackable",
    "paper-quiet": "resilient",
    "water-tank": "attackable",
    "level-crossing": "resilient",
    "production-line": "attackable",
    "reactor": "attackable",
}


def example(name):
    return EXAMPLES / f"{name}.toml"


def automaton(text, **more):
    """An automaton from "0 a 1, 1 b 2"; the first state is initial."""
    transitions = [part.split() for part in text.split(",")]
    return Automaton(transitions[0][0], transitions, **more)


def small(plant, supervisor=None, *, hidden=(), attackable=("k",), **more):
    """A problem in which the state `bad` is damage. By default the supervisor disables `k` alone."""
    plant = automaton(plant)
    allowed = Automaton(0, [(0, event, 0) for event in plant.events if event != "k"])
    given = {"damage": Damage(states=["bad"]), "uncontrollable": hidden, "unobservable": hidden} | more
    return Problem(
        plant=plant,
        supervisor=automaton(supervisor) if supervisor else allowed,
        attackable=attackable,
        **given,
    )


def long_decoy(length, end):
    """`k` does damage at the start, and leads to `end` after a long run of hidden events."""
    chain = ", ".join(f"{i} u {i + 1}" for i in range(length))
    return small(f"0 k bad, {chain}, {length} k {end}", hidden=["u"])


def plant_bug(monkeypatch, function, *edits):
    """Change a function for all its callers. `edits` alternate between old text and new text."""
    function = inspect.unwrap(function)
    source = textwrap.dedent(inspect.getsource(function))
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert source.count(old) == 1, f"{function.__name__} has changed: plant this bug anew"
        source = source.replace(old, new)
    module = compile(f"from __future__ import annotations\n{source}", "<planted>", "exec")
    [code] = [c for c in module.co_consts if isinstance(c, CodeType) and c.co_name == function.__name__]
    monkeypatch.setattr(function, "__code__", code)
