"""One `SimpleComponent`: its states, group nodes and labelled edges. Guards are left to `effects`."""

from __future__ import annotations

from certattack.errors import warn
from certattack.formats.foreign.wmod.events import ACCEPTING, FORBIDDEN, Events
from certattack.formats.foreign.wmod.scope import Bindings
from certattack.formats.foreign.xmltree import Element
from certattack.model.automaton import Automaton, Kind, Transition
from certattack.model.names import as_name, printable, quote, show_list, suggest

_KINDS: dict[str, Kind] = {
    "PLANT": "plant",
    "SUPERVISOR": "supervisor",
    "SPEC": "requirement",
    "PROPERTY": "requirement",
}


def warn_of_others(name: str, propositions: set[str]) -> None:
    """Say which of a component's propositions mean nothing here."""
    if other := propositions - {ACCEPTING, FORBIDDEN}:
        warn(f"{printable(name)}: these propositions are ignored: {show_list(other, 8)}")


class Graph:
    """A component as drawn.

    Attributes:
        states: Each state's propositions, its groups' included.
        transitions: All of them, without their guards.
        blocks: For each transition, its edge if that has guards or actions.
    """

    def __init__(self, component: Element, name: str, bound: Bindings, events: Events) -> None:
        self.component, self.name, self.bound = component, name, bound
        self._events, self._refusals = events, events.scope.refusals
        self.states: dict[str, list[str]] = {}
        self.transitions: list[Transition] = []
        self.blocks: list[Element | None] = []
        self._initial: list[str] = []
        self._members: dict[str, list[str]] = {}
        self._drawn_from: list[str] = []
        self._within: dict[str, list[str]] = {}
        self._blocked = events.labels(component.all("Graph", "LabelBlock"), bound)
        for kind in ("SimpleNode", "GroupNode"):
            for node in component.all("Graph", "NodeList", kind):
                self._add_node(node)
        for edge in component.all("Graph", "EdgeList", "Edge"):
            with self._refusals.noted():
                self._add_edge(edge)
        if self._within and all(
            graph.flag("Deterministic", default=True) for graph in component.all("Graph")
        ):
            self._override()

    def _add_node(self, node: Element) -> None:
        if (name := as_name(node.need("Name"))) in self._members:
            raise node.error(f"the state {quote(name)} is declared twice")
        propositions = self._events.labels(node.all("EventList"), self.bound)
        if node.tag == "SimpleNode":
            self._members[name], self.states[name] = [name], propositions
            if node.flag("Initial", default=False):
                self._initial.append(name)
            return
        inner = [self._resolve(reference, "Name") for reference in node.all("NodeRef")]
        self._refusals.grow(sum(map(len, inner)) * (1 + len(propositions)), node)
        for reference in node.all("NodeRef"):
            self._within.setdefault(as_name(reference.need("Name")), []).append(name)
        self._members[name] = list(dict.fromkeys(state for states in inner for state in states))
        for state in self._members[name]:
            self.states[state] += propositions

    def _resolve(self, element: Element, key: str) -> list[str]:
        name = element.need(key)
        if (members := self._members.get(name) or self._members.get(as_name(name))) is None:
            self._refusals.grow(min(len(self._members), 20_000), element)
            raise element.error(
                f"the state {quote(name)} is not declared", suggest(name, self._members, "states")
            )
        return members

    def _add_edge(self, edge: Element) -> None:
        sources, targets = self._resolve(edge, "Source"), self._resolve(edge, "Target")
        blocks = [child for child in edge.children if child.tag == "LabelBlock"]
        labels = self._events.labels(blocks, self.bound)
        if not labels and all(c.tag.endswith("Geometry") for block in blocks for c in block.children):
            raise edge.error("an edge has no event", "Label it or delete it.")
        if not self._events.proper.issuperset(labels):
            wrong = show_list(set(labels) - self._events.proper)
            raise edge.error(f"an edge is labelled with the proposition {wrong}")
        count = len(sources) * len(labels) * len(targets)
        if count > len(labels):
            self._refusals.grow(count, edge)
        self.transitions += [(a, event, b) for a in sources for event in labels for b in targets]
        guarded = len(edge.children) > 1 and any(
            part.children for key in ("Guards", "Actions") for part in edge.all("GuardActionBlock", key)
        )
        self.blocks += [edge if guarded else None] * count
        self._drawn_from += [edge.need("Source")] * count

    def _override(self) -> None:
        """Drop a group's transition where a node within has its own on the event, if neither is guarded."""
        rows = list(zip(self.transitions, self.blocks, map(as_name, self._drawn_from), strict=True))
        beaten: set[tuple[str, str, str]] = set()
        for (state, event, _), block, node in rows:
            stack = [node] if block is None else []
            while stack:
                self._refusals.grow(len(groups := self._within.get(stack.pop(), ())), self.component)
                stack += (group for group in groups if (state, event, group) not in beaten)
                beaten.update((state, event, group) for group in groups)
        kept = [(t, block) for t, block, node in rows if block is not None or (*t[:2], node) not in beaten]
        self.transitions, self.blocks = [t for t, _ in kept], [block for _, block in kept]

    def automaton(self) -> Automaton:
        """The component without its guards and actions."""
        events, states = self._events, self.states
        alphabet = {event for _, event, _ in self.transitions} | events.proper.intersection(self._blocked)
        warn_of_others(self.name, {p for listed in states.values() for p in listed})
        marked = [state for state, listed in states.items() if ACCEPTING in listed]
        return Automaton(
            self._initial,
            self.transitions,
            name=self.name,
            states=states,
            alphabet=alphabet,
            # A component that never mentions a proposition does not restrict it.
            marked=marked if marked or ACCEPTING in self._blocked else states,
            forbidden=[state for state, listed in states.items() if FORBIDDEN in listed],
            uncontrollable=alphabet & events.uncontrollable,
            unobservable=alphabet & events.unobservable,
            kind=_KINDS.get(self.component.attributes.get("Kind", "").strip().upper()),
        )
