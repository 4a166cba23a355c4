"""Channels as plain events: one sender and one receiver move, and the other ones stand still.

Where several could send, or several receive, each has its own edge and one that stands still. So the model
is not deterministic there, and is refused as any such model is.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from certattack.formats.foreign.cif.scopes import Block
from certattack.formats.foreign.cif.values import NAMELESS, RECEIVED, Reading, Values
from certattack.model.expressions import TRUE, Expr, apply, at, atoms, substitute
from certattack.model.guarded import Edge
from certattack.model.names import quote
from certattack.model.syntax import Mistake, Node
from certattack.model.typecheck import run


@dataclass
class Channel:
    """The edges of each automaton that sends, with their values, and of each that receives."""

    event: str
    senders: dict[str, list[tuple[Edge, Expr]]] = field(default_factory=dict)
    receivers: dict[str, list[Edge]] = field(default_factory=dict)

    @property
    def works(self) -> bool:
        """Whether it has both ends."""
        return bool(self.senders and self.receivers)

    def add(self, here: Reading, label: Node, edge: Edge, values: Values | None) -> None:
        """Note an edge that sends or receives."""
        if label.data == "receive":
            self.receivers.setdefault(here.block.scope.name, []).append(edge)
        else:
            sent = here.fitting(label.children[2], values) if values else TRUE
            self.senders.setdefault(here.block.scope.name, []).append((edge, sent))

    def side(self, automaton: str) -> dict[str, list[Edge]]:
        """The edges of all that send, if this automaton does, or else of all that receive."""
        if automaton in self.senders:
            return {name: [edge for edge, _ in sends] for name, sends in self.senders.items()}
        return self.receivers

    def edges(self, automaton: str, locations: Iterable[str]) -> list[Edge]:
        """The edges of a sender or a receiver."""
        side = self.side(automaton)
        own = side[automaton]
        if automaton in self.receivers:
            own = [each for edge in own for each in self._receiving(edge)]
        others = [_enabled(name, edge) for name, edges in side.items() if name != automaton for edge in edges]
        still = [Edge(place, self.event, place, apply("or", *others)) for place in locations if others]
        return own + still

    def _receiving(self, edge: Edge) -> list[Edge]:
        """An edge for each value that it can get."""
        if RECEIVED not in atoms(value for _, value in edge.updates):
            return [edge]
        offers: dict[Expr, list[Expr]] = {}
        for name, sends in self.senders.items():
            for sending, value in sends:
                offers.setdefault(value, []).append(_enabled(name, sending))
        return [
            replace(
                edge,
                guard=apply("and", edge.guard, apply("or", *offered)),
                updates=tuple((name, _with(new, value)) for name, new in edge.updates),
            )
            for value, offered in offers.items()
        ]


def channel_of(block: Block, label: Node) -> tuple[str, Values | None]:
    """The channel on which an edge sends or receives, and its values unless it is void."""
    event = block.expect(label.children[0], "event")
    if (declared := event.node.children[1]) is None:
        raise Mistake(label, f"{quote(event.name)} is no channel", "Declare it with a type, or `void`.")
    try:
        values = None if declared.data == "void" else run(Reading(event.block).type(declared))
    except Mistake as mistake:
        mistake.file = mistake.file or event.block.file
        raise
    if label.data == "send" and (values is None) != (label.children[2] is None):
        raise Mistake(label, f"the channel {quote(event.name)} takes {'a' if values else 'no'} value")
    return event.name, values


def _enabled(automaton: str, edge: Edge) -> Expr:
    return apply("and", TRUE if edge.source == NAMELESS else at(automaton, edge.source), edge.guard)


def _with(update: Expr, value: Expr) -> Expr:
    return substitute(update, lambda leaf: value if leaf is RECEIVED else leaf)
