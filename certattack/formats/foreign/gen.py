"""One libFAUDES generator, in the token form and the XML form.

A state has an index and perhaps a name. A bare integer refers to an index, and anything else to a name.
A named state without `#index` takes its position in the list as its index.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from certattack.errors import warn
from certattack.formats.foreign.gen_tokens import BEGIN, WORD, Token, Tokens
from certattack.formats.text import StateBudget, whole_number
from certattack.model.automaton import Automaton
from certattack.model.names import printable, quote, show_list, suggest

_HEX = re.compile("0[xX][0-9a-fA-F]+")
_FLAGS = re.compile(rf"\+[^+]*\+|{_HEX.pattern}")
_OTHER_FLAGS = ("Forcible", "Preemptible")
_TIMED = {"Clocks", "ClockSet", "Timing", "Invariant", "Guard", "Resets"}


def read_generator(tokens: Tokens, start: Token, where: str, budget: StateBudget) -> Automaton:
    """The generator whose tag `start` has just been read. Warnings call a nameless one `where`."""
    return _Generator(tokens, budget).read(start, where)


class _Generator:
    def __init__(self, tokens: Tokens, budget: StateBudget) -> None:
        self.tokens = tokens
        self.budget = budget
        self.alphabet: set[str] = set()
        self.controllable: set[str] = set()
        self.unobservable: set[str] = set()
        self.names: dict[int, str | None] = {}
        self.indices: dict[str, int] = {}
        self.highest = 0
        self.states_listed = False
        self.transitions_read = False
        self.flags_open = True
        self.transitions: list[tuple[int, str, int]] = []
        self.initial: list[int] = []
        self.marked: list[int] = []
        self.ignored: set[str] = set()
        self.unlisted: list[str] = []

    def read(self, start: Token, where: str) -> Automaton:
        name = start.attributes.get("name", "")
        for position, token in enumerate(self.tokens.section()):
            if token.kind != BEGIN:
                if position:
                    raise self.tokens.error(token, f"{quote(token.text)} stands outside any section")
                name = token.text
            elif token.text in ("Alphabet", "A"):
                self._alphabet()
            elif token.text in ("States", "S", "StateSet"):
                self._states()
            elif token.text in ("TransRel", "T", "TransitionRelation"):
                self._transitions()
                self.transitions_read = bool(self.transitions)
            elif token.text in ("InitStates", "I"):
                self.initial += self._state_list()
            elif token.text in ("MarkedStates", "M"):
                self.marked += self._state_list()
            else:
                self._ignore(token)
        return self._automaton(name, printable(name or where))

    def _automaton(self, name: str, title: str) -> Automaton:
        if self.ignored:
            warn(f"{title}: ignored, as they play no part here: {', '.join(sorted(self.ignored))}")
        if self.unlisted:
            warn(f"{title}: states that <States> does not list: {show_list(self.unlisted, 8)}")
        # A name cannot hold "#", so "#7" is free for the index 7 when another state is named "7".
        states = {
            index: own if own is not None else f"#{index}" if str(index) in self.indices else str(index)
            for index, own in self.names.items()
        }
        # With no events listed, libFAUDES takes those of the transitions.
        alphabet = self.alphabet or {t[1] for t in self.transitions}
        return Automaton(
            [states[index] for index in self.initial],
            [(states[source], event, states[target]) for source, event, target in self.transitions],
            name=name,
            states=states.values(),
            alphabet=alphabet,
            marked=[states[index] for index in self.marked],
            uncontrollable=alphabet - self.controllable,
            unobservable=self.unobservable,
        )

    def _ignore(self, token: Token) -> None:
        if token.kind != BEGIN:
            self.ignored.add("flags on states or transitions")
            return
        if token.text in _TIMED:
            raise self.tokens.error(
                token,
                f"<{token.text}> belongs to a timed generator, and clocks and guards cannot be represented",
                "Assign it to a plain System in libFAUDES and write that.",
            )
        self.ignored.add(f"<{token.text}>")
        self.tokens.skip()

    def _attribute(self, token: Token, key: str) -> str:
        if key not in token.attributes:
            raise self.tokens.error(token, f"<{token.text}> lacks its attribute `{key}`")
        return token.attributes[key]

    def _number(self, token: Token, word: str) -> int:
        if (number := whole_number(word)) is None:
            raise self.tokens.error(token, f"{quote(word)} is not a state index")
        return number

    def _alphabet(self) -> None:
        event, attributes = None, 0
        for token in self.tokens.section():
            if token.kind == BEGIN and token.text == "Event":
                self.alphabet.add(event := self._attribute(token, "name"))
                for attributes, child in enumerate(self.tokens.section()):
                    self._event_attribute(event, child, first=not attributes)
            elif token.kind != BEGIN and not _is_flag(token):
                self.alphabet.add(event := token.text)
                attributes = 0
            elif event is None:
                raise self.tokens.error(token, f"the attribute {quote(token.text)} follows no event")
            else:
                self._event_attribute(event, token, first=not attributes)
                attributes += 1

    def _event_attribute(self, event: str, token: Token, *, first: bool) -> None:
        """libFAUDES reads one option or one run of flag tags after an event, and skips what follows."""
        if token.kind != BEGIN and not _is_flag(token):
            raise self.tokens.error(token, f"{quote(token.text)} is not a flag of {quote(event)}")
        known = token.kind != BEGIN or token.text in ("Controllable", "Observable", "Flags")
        counts = first or (self.flags_open and token.kind == BEGIN)
        self.flags_open = counts and token.kind == BEGIN and (known or token.text in _OTHER_FLAGS)
        if not known:
            return self._ignore(token)
        letters = self._letters(token)
        if not counts:
            self.ignored.add(f"the further flag +{letters}+ of {quote(event)} (libFAUDES skips it too)")
            return
        for on, off, events in (("C", "c", self.controllable), ("o", "O", self.unobservable)):
            if on in letters or off in letters:  # Of both, the small letter prevails.
                has = on in letters and (on.islower() or off not in letters)
                (events.add if has else events.discard)(event)
        self.ignored.update(f"the event flag +{letter}+" for letter in letters if letter not in "CcOofpA")

    def _letters(self, token: Token) -> str:
        """Any form of flag as the letters of an option."""
        written = token.text
        if token.kind == BEGIN:
            self.tokens.skip()
            if token.text != "Flags":
                return token.text[0] if _is_on(token) else token.text[0].lower()
            written = self._attribute(token, "value")
        if written.startswith("+"):
            return written.strip("+")
        bits = int(written, 16) if _HEX.fullmatch(written) else whole_number(written)
        if bits is None:
            raise self.tokens.error(token, f"the flags {quote(written)} are not a number")
        return "cC"[bits & 1] + "oO"[bits >> 1 & 1] + "fF"[bits >> 2 & 1]

    def _declare(self, token: Token, index: int, name: str | None) -> int:
        if index in self.names or name in self.indices:
            raise self.tokens.error(
                token, f"the state {quote(name or str(index))} or its index is listed twice"
            )
        self.names[index] = name
        self.highest = max(self.highest, index)
        if name is not None:
            self.indices[name] = index
        return index

    def _consecutive(self, token: Token) -> range:
        words = [inner.text if inner.kind != BEGIN else "<" for inner in self.tokens.section()]
        words = words or [self._attribute(token, "from"), self._attribute(token, "to")]
        bounds = [self._number(token, word) for word in words]
        if len(bounds) != 2 or bounds[0] > bounds[1]:
            raise self.tokens.error(token, "<Consecutive> needs a first and a last index, in that order")
        self.budget.spend(bounds[1] + 1 - bounds[0], lambda: self.tokens.line(token))
        return range(bounds[0], bounds[1] + 1)

    def _states(self) -> None:
        for token in self.tokens.section():
            if token.kind == BEGIN and token.text == "Consecutive":
                for number in self._consecutive(token):
                    self._declare(token, number, None)
            elif token.kind == BEGIN and token.text == "State":
                self._xml_state(token)
            elif token.kind == BEGIN or _is_flag(token):
                self._ignore(token)
            elif token.kind == WORD and (index := whole_number(token.text)) is not None:
                self._declare(token, index, None)
            else:
                name, marker, suffix = token.text.partition("#")
                self._declare(token, self._number(token, suffix) if marker else len(self.names) + 1, name)
        self.states_listed = bool(self.names)

    def _xml_state(self, token: Token) -> None:
        written = token.attributes.get("id")
        index = self.highest + 1 if written is None else self._number(token, written)
        self._declare(token, index, token.attributes.get("name") or None)
        for child in self.tokens.section():
            if child.kind == BEGIN and child.text in ("Initial", "Marked"):
                if _is_on(child):
                    (self.initial if child.text == "Initial" else self.marked).append(index)
                self.tokens.skip()
            else:
                self._ignore(child)

    def _state(self, token: Token, word: str, *, bare: bool, may_add: bool) -> int:
        index = whole_number(word) if bare else None
        if index in self.names:
            return index
        if index is None and word in self.indices:
            return self.indices[word]
        if may_add:
            if self.states_listed or self.transitions_read:
                self.unlisted.append(word)
            if index is None:
                return self._declare(token, self.highest + 1, word)
            return self._declare(token, index, None)
        remedy = suggest(word, self.indices, "states") if index is None else "A bare number is an index."
        raise self.tokens.error(
            token, f"the state {quote(word)} is not declared", f"{remedy} List it in <States>."
        )

    def _state_list(self) -> Iterator[int]:
        for token in self.tokens.section():
            if token.kind == BEGIN and token.text == "Consecutive":
                for index in self._consecutive(token):
                    yield self._state(token, str(index), bare=True, may_add=False)
            elif token.kind == BEGIN and token.text == "State":
                word = token.attributes.get("id") or self._attribute(token, "name")
                yield self._state(token, word, bare="id" in token.attributes, may_add=False)
                self.tokens.skip()
            elif token.kind == BEGIN or _is_flag(token):
                self._ignore(token)
            else:
                name = token.text.partition("#")[0]
                yield self._state(token, name, bare=token.kind == WORD, may_add=not self.states_listed)

    def _transitions(self) -> None:
        pending: list[Token] = []
        for token in self.tokens.section():
            if token.kind == BEGIN and token.text == "Transition":
                words = (self._attribute(token, key) for key in ("x1", "event", "x2"))
                self._transition(*(token._replace(kind=WORD, text=word) for word in words))
                for child in self.tokens.section():
                    self._ignore(child)
            elif token.kind == BEGIN or (not pending and _is_flag(token)):
                self._ignore(token)
            else:
                pending.append(token)
                if len(pending) == 3:
                    self._transition(*pending)
                    pending.clear()
        if pending:
            raise self.tokens.error(pending[0], "a transition lacks its event or its target")

    def _transition(self, source: Token, event: Token, target: Token) -> None:
        if self.alphabet and event.text not in self.alphabet:
            raise self.tokens.error(
                event,
                f"the event {quote(event.text)} is not in <Alphabet>",
                suggest(event.text, self.alphabet, "events"),
            )
        self.transitions.append(
            (
                self._state(source, source.text, bare=source.kind == WORD, may_add=True),
                event.text,
                self._state(target, target.text, bare=target.kind == WORD, may_add=True),
            )
        )


def _is_on(token: Token) -> bool:
    return token.attributes.get("value", "true").strip().lower() not in ("false", "0", "0x0")


def _is_flag(token: Token) -> bool:
    return token.kind == WORD and token.text[0] in "+0" and _FLAGS.fullmatch(token.text) is not None
