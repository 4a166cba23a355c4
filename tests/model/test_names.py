import pytest
from hypothesis import given
from hypothesis import strategies as st

from certattack import Automaton, Damage, ProblemError
from certattack.model.names import as_name, parse_string, show_string
from tests.support import automaton, small


@given(st.lists(st.text().map(as_name), min_size=1))
def test_a_string_as_shown_is_printable_and_can_be_typed_back(events):
    assert show_string(events).isprintable()
    assert parse_string(show_string(events)) == tuple(events)


def test_integers_and_decomposed_accents_are_the_same_names():
    assert Automaton(0, [(0, "e\u0301", 1)]) == Automaton("0", [("0", "\u00e9", "1")])


def test_a_damage_state_of_several_components_must_be_unambiguous():
    problem = small("0 k bad")
    plant = [automaton("0 k bad", name=name) for name in ("M1", "M2")]
    with pytest.raises(ProblemError, match="ambiguous"):
        problem.replace(plant=plant)
    assert problem.replace(plant=plant, damage=Damage(states={"M2": ["bad"]})).damage_states == (
        set(),
        {"bad"},
    )
