"""The evidence for proofs over components: a table of predicates, and what each is said to be for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from msgspec import field

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Index, Observation, Strict, require_below
from certattack_encodings.factored.circuit import FALSE, TRUE, Failures
from certattack_encodings.factored.loop import Loop, Step
from certattack_encodings.factored.minds import Move
from certattack_encodings.plain import show

Ref = int
"""A predicate: 1 is true, i + 2 is the node i, and a negative number is the negation."""
Layers = list[tuple[str, Ref]]
"""Growing sets, each with the event that leads from it into the one before."""
Permit = tuple[Move, bool]
"""A move that a decision lets through where the command has its event (False), or lacks it (True)."""
Value = bool | int | str | None
Key = TypeVar("Key", str, Move)


class Relation(Strict, frozen=True):
    """A relation between a state and a twin, which is the same state but for the slots that are `apart`."""

    apart: frozenset[str]
    holds: Ref


class Twins(Relation, frozen=True):
    """For some events, and for the attack, layers of the hidden steps that the twin takes first."""

    before: dict[str, Layers] = field(default_factory=dict)
    attack: Layers = field(default_factory=list)


class Link(Strict, frozen=True):
    """The twins of `cell` reach those of the cell `to` by one observation; with no `to`, they reach ⊥."""

    cell: Index | None
    to: Index | None
    event: str | None
    command: frozenset[str]
    layers: Layers


class Covers(Strict, frozen=True):
    """Cells (runs, twins): every string into `runs` has a look-alike into `twins`."""

    cells: list[tuple[Ref, Ref]]
    links: list[Link]


class Belief(Strict, frozen=True):
    """Slots of which the supervisor cannot be sure, and the values that they can have together."""

    slots: tuple[str, ...]
    members: list[tuple[Value, ...]]


class Way(Strict, frozen=True):
    """From each of the `twins`, layers of silent moves and then `seen` lead into the twin `to`, or fail."""

    twins: list[Index]
    permits: frozenset[Permit]
    seen: Observation | None
    to: Index | None
    layers: list[tuple[Move, Ref]]


class Cell(Strict, frozen=True):
    """States in which these predicates hold; what is assumed there; and how many lost sets are relied on."""

    holds: tuple[Ref, ...]
    permits: frozenset[Permit] = frozenset()
    known: frozenset[Index] = frozenset()
    relies: Index = 0


class Losses(Strict, frozen=True):
    """Why no attacker wins; see `game`. A doomed layer or a lost set has the event that shows it.

    Where damage is out of reach instead, a layer has None, and a set has the twin from which it is.
    """

    cells: list[Cell]
    invariant: tuple[Ref, ...] = ()
    doomed: tuple[tuple[str | None, Ref], ...] = ()
    twins: tuple[Ref, ...] = ()
    ways: tuple[Way, ...] = ()
    lost: tuple[tuple[frozenset[Index], str | Index], ...] = ()

    def __post_init__(self) -> None:
        named = [twin for way in self.ways for twin in (*way.twins, way.to)]
        named += [why for _, why in self.lost if isinstance(why, int)]
        require_below(len(self.twins), named, "twin")


class Factored(Strict, frozen=True):
    """See docs/proofs-factored.md. A test is (of the twin, slot, values), and a node (test, then, else)."""

    tests: list[tuple[bool, str, list[Value]]]
    nodes: list[tuple[Index, Ref, Ref]]
    invariant: list[Ref]
    determined: Relation | None = None
    unambiguous: tuple[Ref, ...] = ()
    coasting: Layers = field(default_factory=list)
    lasting: Layers = field(default_factory=list)
    # For a normal problem:
    pair: list[Ref] = field(default_factory=list)
    attacker: dict[str, Ref] = field(default_factory=dict)
    twins: dict[str, Twins] = field(default_factory=dict)
    covers: dict[str, Covers] = field(default_factory=dict)
    # For any other:
    apart: frozenset[str] = frozenset()
    beliefs: list[Belief] | None = None
    drifts: tuple[tuple[str, ...], ...] = ()
    estimates: tuple[Ref, ...] = ()
    safe: tuple[Ref, ...] = ()
    covert: tuple[Ref, ...] = ()
    live: tuple[tuple[Move, Ref], ...] = ()
    trap: tuple[Ref, ...] = ()
    game: Losses | None = None


class Hints:
    """The predicates as wires. Nothing is believed of them."""

    def __init__(self, loop: Loop, given: Factored) -> None:
        self.loop, self.circuit, self.given = loop, loop.circuit, given
        circuit, tests = loop.circuit, []
        for twin, slot, values in given.tests:
            if slot not in circuit.slots:
                raise Rejected(f"there is no slot {show(slot)}")
            cases = circuit.slots[self.twin_of(slot) if twin else slot]
            tests.append(circuit.any(*(cases.get(value, FALSE) for value in values)))
        self._wires = {1: TRUE, -1: FALSE}
        for number, (test, then, otherwise) in enumerate(given.nodes, 2):
            if test >= len(tests):
                raise Rejected("a node has no such test")
            wire = circuit.choose(tests[test], self.wire(then), self.wire(otherwise))
            self._wires[number], self._wires[-number] = wire, -wire
        self.lemmas = list(map(self.predicate, given.invariant))
        self.invariant = circuit.all(*self.lemmas)
        self.weight = len(given.nodes) // 4

    def twin_of(self, slot: str) -> str:
        """The twin's copy of a slot of the loop."""
        if slot not in self.loop.initial:
            raise Rejected(f"there is no slot {show(slot)}")
        if (name := f"twin of {slot}") not in self.circuit.slots:
            self.circuit.slot(name, self.circuit.slots[slot])
        return name

    def wire(self, ref: Ref) -> int:
        """Any predicate."""
        if ref not in self._wires:
            raise Rejected("there is no such predicate")
        return self._wires[ref]

    def predicate(self, ref: Ref, apart: Iterable[str] = ()) -> int:
        """A predicate that reads the state, and of a twin no more than these slots."""
        allowed = sum(self.circuit.masks[s] for s in [*self.loop.initial, *map(self.twin_of, apart)])
        if self.circuit.reads[abs(wire := self.wire(ref))] & ~allowed:
            raise Rejected("a predicate reads a slot that it may not")
        return wire

    def layers(
        self,
        goal: int,
        layers: Sequence[tuple[Key, Ref]],
        steps: Mapping[Key, Step],
        given: int = TRUE,
        apart: Iterable[str] | None = (),
    ) -> tuple[int, Callable[[], Failures]]:
        """A set from which the steps lead to the goal, and the ways in which that could be false.

        Each layer leads into an earlier one, so a cycle cannot justify itself. It has to where `given` holds,
        which the steps must preserve. They read of a twin the slots `apart`; with None, whatever they like.
        """
        if not {event for event, _ in layers} <= steps.keys():
            raise Rejected("a layer goes by an event that it may not")
        sets = [
            goal,
            *(
                self.circuit.any(goal, self.wire(ref) if apart is None else self.predicate(ref, apart))
                for _, ref in layers
            ),
        ]

        def failures() -> Failures:
            for (event, _), lower, upper in zip(layers, sets, sets[1:], strict=False):
                stuck = self.circuit.all(given, upper, -lower, -steps[event].into(lower))
                yield f"{show(event)} does not lead from a layer into the one before", stuck

        return sets[-1], failures
