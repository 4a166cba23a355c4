"""TCT `.ads` files: numbered states from the initial 0, and numbered events, controllable when odd."""

from __future__ import annotations

import re
from itertools import count

from certattack.errors import FormatError, warn
from certattack.formats.foreign.losses import dropped, sole_initial
from certattack.formats.text import StateBudget, whole_number
from certattack.model.automaton import Automaton
from certattack.model.names import printable, quote

_HEADING = re.compile(
    r"(state\s+size|marker\s+states|vocal\s+states|forcible\s+events|transitions)\b"
    r"(?:[^:]*:|\s*+(?:\(.*\))?(?=[\s\d*]*+$))(.*)",
    re.IGNORECASE,
)

Section = list[tuple[int, list[str]]]


def parse(text: str, name: str) -> list[Automaton]:
    """The file's one automaton."""
    title, sections = _sections(text)
    sizes = [(line, word) for line, words in sections["state size"] for word in words]
    size = whole_number(sizes[0][1]) if len({word for _, word in sizes}) == 1 else None
    if size is None:
        line = sizes[-1][0] if sizes else 1
        raise FormatError(
            "`State size` must be followed by one number", "Enter the number of states.", line=line
        )
    StateBudget(text).spend(size, lambda: sizes[0][0])

    def number(line: int, word: str, below: int | None = size) -> str:
        value = whole_number(word)
        if value is None:
            raise FormatError(
                f"{quote(word)} is not a number", "TCT numbers its states and events.", line=line
            )
        if below is not None and value >= below:
            raise FormatError(
                f"the state {value} is past the {size} states declared", "Correct one of the two.", line=line
            )
        return str(value)

    states = list(map(str, range(size)))
    markers = [(line, word) for line, words in sections.get("marker states", ()) for word in words]
    marked = [number(line, word) for line, word in markers if word != "*"]
    transitions = []
    for line, words in sections["transitions"]:
        if len(words) % 3:
            raise FormatError(
                "a transition is incomplete, or the file is truncated",
                "Each is three numbers: source, event, target.",
                line=line,
            )
        for source, event, target in zip(words[::3], words[1::3], words[2::3], strict=True):
            transitions.append((number(line, source), number(line, event, None), number(line, target)))
    for heading in ("vocal states", "forcible events"):
        if sections.get(heading):
            warn(
                f"{printable(name)}, line {sections[heading][0][0]}: {heading} play no part here, "
                "and are ignored"
            )
    return [
        Automaton(
            states[:1],
            transitions,
            name=title or name,
            states=states,
            marked=states if len(marked) < len(markers) else marked,
            uncontrollable={event for _, event, _ in transitions if event[-1] in "02468"},
        )
    ]


def _sections(text: str) -> tuple[str, dict[str, Section]]:
    title: list[str] = []
    sections: dict[str, Section] = {}
    section: Section | None = None
    last = 1
    for number, raw in enumerate(text.split("\n"), 1):
        if not (line := raw.partition("#")[0].strip()):
            continue
        last = number
        if heading := _HEADING.match(line):
            section, line = sections.setdefault(" ".join(heading[1].lower().split()), []), heading[2]
        if section is None:
            title.append(line)
        elif words := line.split():
            section.append((number, words))
    for required in ("state size", "transitions"):
        if required not in sections:
            raise FormatError(
                f"the heading `{required.capitalize()}` is missing: "
                "the file is truncated, or not an .ads file",
                "Export the automaton from TCT again.",
                line=last,
            )
    return " ".join(title), sections


def dump(automaton: Automaton) -> str:
    """The automaton with its states and events numbered; comments give the names."""
    order = dict.fromkeys((sole_initial(automaton, ".ads"), *automaton.states))
    numbered = set(order) == set(map(str, range(len(order)))) and automaton.initial == ("0",)
    states = {state: state if numbered else str(i) for i, state in enumerate(order)}
    events = _event_numbers(automaton)
    dropped(automaton, ".ads", "blocked events", set(automaton.events) - automaton.used)
    dropped(automaton, ".ads", "unobservable flags", automaton.unobservable)
    dropped(automaton, ".ads", "forbidden flags", automaton.forbidden)
    legend = [f"# event {new} is {quote(old)}" for old, new in events.items() if old != new]
    if legend:
        warn(
            ".ads has numbers for events; comments in the file give the names. Each file is numbered on "
            "its own, so compare the numbers of events that several files share."
        )
    if not numbered:
        warn(".ads has numbers for states; comments in the file give the names")
    legend += [f"# state {new} is {quote(old)}" for old, new in states.items() if old != new]
    lines = [
        "# CTCT ADS written by certattack",
        "",
        re.sub(r"\W", "_", automaton.name, flags=re.ASCII) or "AUTOMATON",
        "",
        "State size (State set will be (0,1....,size-1)):",
        str(len(states)),
        "",
        "Marker states:",
        *(new for old, new in states.items() if old in automaton.marked),
        "",
        "Vocal states:",
        "",
        "Transitions:",
        *legend,
        *(f"{states[a]} {events[event]} {states[b]}" for a, event, b in automaton.transitions),
    ]
    return "\n".join(lines) + "\n"


def _event_numbers(automaton: Automaton) -> dict[str, str]:
    """Keep the events that are numbers of the right parity, and number the others."""
    parity = {event: int(event not in (automaton.uncontrollable or ())) for event in sorted(automaton.used)}
    kept = {
        e for e, odd in parity.items() if (n := whole_number(e)) is not None and str(n) == e and n % 2 == odd
    }
    free = [(str(n) for n in count(first, 2) if str(n) not in kept) for first in (0, 1)]
    return {event: event if event in kept else next(free[odd]) for event, odd in parity.items()}
