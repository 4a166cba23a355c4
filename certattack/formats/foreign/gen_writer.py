"""Writing libFAUDES `.gen` files."""

from __future__ import annotations

from certattack.formats.foreign.gen_tokens import escape
from certattack.formats.foreign.losses import dropped, respell
from certattack.model.automaton import Automaton
from certattack.model.names import printable

_ILLEGAL = r'[^!-~]|["#]'


def dump(automaton: Automaton) -> str:
    """The token form. Names that libFAUDES would refuse are respelt, with a warning."""
    dropped(automaton, ".gen", "forbidden flags", automaton.forbidden)
    events = {k: f'"{escape(v)}"' for k, v in respell(automaton.events, _ILLEGAL, ".gen").items()}
    states = {k: f'"{escape(v)}"' for k, v in respell(automaton.states, _ILLEGAL, ".gen").items()}

    def declaration(event: str) -> str:
        letters = "" if event in (automaton.uncontrollable or ()) else "C"
        letters += "o" if event in (automaton.unobservable or ()) else ""
        return f"{events[event]} +{letters}+" if letters else events[event]

    sections = {
        "Alphabet": map(declaration, automaton.events),
        "States": states.values(),
        "TransRel": (f"{states[a]} {events[event]} {states[b]}" for a, event, b in automaton.transitions),
        "InitStates": (states[state] for state in automaton.initial),
        "MarkedStates": (states[state] for state in automaton.states if state in automaton.marked),
    }
    lines = [f'<Generator name="{escape(printable(automaton.name))}" ftype="System">']
    for tag, items in sections.items():
        lines += ["", f"<{tag}>", *items, f"</{tag}>"]
    return "\n".join([*lines, "", "</Generator>", ""])
