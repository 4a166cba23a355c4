"""Every reader: round trips, files as people save them, and mangled files."""

import codecs
import contextlib
import io
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certattack
from certattack import Automaton, InputError
from certattack.certification.handover import problem_data
from certattack.fuzzing.strategies import attackers, problems
from tests.support import EXAMPLES, automaton

pytestmark = pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")

FORMATS = (".gen", ".fsm", ".xml", ".wmod", ".ads", ".toml")
ASCII = ["a", "B_1", "d'", "7", "<&>", "+C+", "%x", "x\\y", "EVENTS", "c"]
WIDER = [*ASCII, "two words", "é", "вентиль", "弁", '"q"', "#"]
SAMPLE = automaton(
    "Tür auf offen, offen zu Tür, offen hört offen",
    name="door",
    marked=["Tür"],
    uncontrollable=["hört"],
    unobservable=["hört"],
)


@st.composite
def automata(draw, names):
    states, events = (
        draw(st.lists(st.sampled_from(names), min_size=1, max_size=5, unique=True)) for _ in "se"
    )
    triples = draw(
        st.lists(st.tuples(*map(st.sampled_from, (states, events, states))), min_size=1, unique=True)
    )
    used = st.sets(st.sampled_from(sorted({event for _, event, _ in triples})))
    marked = draw(st.sets(st.sampled_from(states)))
    return Automaton(
        states[0],
        triples,
        name="A",
        states=states,
        marked=marked,
        uncontrollable=draw(used),
        unobservable=draw(used),
    )


def essence(model):
    flags = (set(model.uncontrollable or ()), set(model.unobservable or ()))
    return model.initial, set(model.states), set(model.transitions), model.marked, model.events, flags


def read(data, suffix, reader=certattack.read_automata):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"model{suffix}")).write_bytes(data.encode() if isinstance(data, str) else data)
        return reader(path)


def written(model, suffix):
    return certattack.dump_automata([model], f"model{suffix}")


@pytest.mark.parametrize("suffix", [".gen", ".fsm", ".xml", ".wmod", ".toml"])
@given(data=st.data())
def test_round_trip(suffix, data):
    model = data.draw(automata(ASCII if suffix == ".gen" else WIDER))
    assert essence(*read(written(model, suffix), suffix)) == essence(model)


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 9), st.integers(0, 4))), st.sets(st.integers(0, 4))
)
def test_round_trip_of_tcts_numbers(triples, marked):
    even = {event for _, event, _ in triples if not event % 2}
    model = Automaton(0, triples, states=range(5), marked=marked, uncontrollable=even)
    assert essence(*read(written(model, ".ads"), ".ads")) == essence(model)


@given(problems(), st.data())
def test_round_trip_of_problems_and_attackers(problem, data):
    assert problem_data(certattack.parse_problem(certattack.dump_problem(problem))) == problem_data(problem)
    attacker = data.draw(attackers(problem))
    assert read(certattack.dump_attacker(attacker), ".json", certattack.load_attacker) == attacker


@given(automata(ASCII))
def test_libfaudes_reads_back_the_same_language_and_flags(model):
    with contextlib.redirect_stdout(io.StringIO()):
        faudes = pytest.importorskip("faudes")
    theirs = read(written(model, ".gen"), ".gen", lambda path: faudes.System(str(path)))
    index = {state: theirs.StateIndex(state) for state in model.states}
    assert (theirs.Size(), theirs.TransRelSize()) == (len(model.states), len(model.transitions))
    assert all(
        theirs.ExistsTransition(index[a], theirs.EventIndex(e), index[b]) for a, e, b in model.transitions
    )
    assert {state for state in index if theirs.ExistsInitState(index[state])} == set(model.initial)
    assert {state for state in index if theirs.ExistsMarkedState(index[state])} == model.marked
    assert {event for event in model.events if not theirs.Controllable(event)} == model.uncontrollable
    assert {event for event in model.events if not theirs.Observable(event)} == model.unobservable


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "spaces for tabs": lambda text: text.replace("\t", "   "),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no final newline": str.rstrip,
    "decomposed accents": lambda text: text.replace("ü", "u\u0308"),
}
FILES = {
    "problem": (".toml", "paper.toml", lambda path: problem_data(certattack.load_problem(path))),
    "attacker": (".json", "paper-reckless.attacker.json", certattack.load_attacker),
}


def sample(kind):
    """A clean file's extension and text, and how to read it."""
    if kind in FILES:
        suffix, name, reader = FILES[kind]
        return suffix, (EXAMPLES / name).read_text("utf-8").replace("d'", "für"), reader
    text = written(SAMPLE, kind).replace("T_u00fc_r", "Tür")
    return kind, text, lambda path: [essence(model) for model in certattack.read_automata(path)]


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("kind", [*FORMATS, *FILES])
def test_a_file_as_really_saved_reads_like_a_clean_one(kind, way):
    suffix, text, reader = sample(kind)
    assert read(SAVED[way](text), suffix.upper(), reader) == read(text, suffix, reader)


JUNK = st.sampled_from(
    [b"", b"0", b"-1", b"9" * 40, b"\n", b"\t", b'"', b"<", b"/>", b"[", b"{", b"\0", b"\xff", b"#"]
)


@pytest.mark.parametrize("kind", [*FORMATS, *FILES])
@settings(max_examples=150)
@given(edits=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 30), JUNK), min_size=1, max_size=3))
def test_a_mangled_file_gives_a_model_or_our_own_error(kind, edits):
    suffix, text, reader = sample(kind)
    data = text.encode()
    for place, length, junk in edits:
        start = place * len(data) // 1000
        data = data[:start] + junk + data[start + length :]
    try:
        outcome = read(data, suffix, reader)
    except InputError as error:
        outcome = error.file
    assert outcome


@pytest.mark.parametrize("kind", [".gen", ".fsm", ".xml", ".wmod", "attacker"])
def test_a_truncated_file_is_an_error_with_its_line(kind):
    suffix, text, reader = sample(kind)
    lines = text.strip().split("\n")
    for count in range(1, len(lines)):
        with pytest.raises(InputError) as caught:
            read("\n".join(lines[:count]), suffix, reader)
        assert 1 <= caught.value.line <= count
