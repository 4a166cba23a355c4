"""From scopes to components: each automaton, invariant and input variable becomes a `GuardedAutomaton`."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from lark import Token

from certattack.errors import FormatError, warn
from certattack.formats.foreign.cif.channels import Channel, channel_of
from certattack.formats.foreign.cif.initial import Options, solve
from certattack.formats.foreign.cif.inputs import MOST_INPUT_VALUES, input_edges, input_name, warn_if_stuck
from certattack.formats.foreign.cif.refusals import Refusals, Unsupported, construct, plain
from certattack.formats.foreign.cif.scopes import Block, Symbol
from certattack.formats.foreign.cif.specification import Specification
from certattack.formats.foreign.cif.values import (
    DEFINED,
    NAMELESS,
    Reading,
    Values,
    locations,
    value_of,
    values_of,
)
from certattack.model.automaton import Automaton
from certattack.model.expressions import FALSE, TRUE, Expr, Value, apply, at, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.model.names import quote, show_list, suggest
from certattack.model.solutions import names_in
from certattack.model.syntax import Mistake, Node
from certattack.model.typecheck import Partial, implies, predicate, run

MOST_EDGES = 3_000_000
_KINDS = ("plant", "requirement", "supervisor")
Draft = dict[str, Any]
"""A component's arguments, but for those that depend on the whole model."""


def read(text: str, path: Path, encoding: str | None) -> list[Automaton]:
    """The components of a file."""
    refusals = Refusals()
    specification = Specification(text, path, encoding, refusals)
    model = _Model(refusals)
    for symbol in specification.symbols:
        with refusals.noting(symbol.block.file):
            model.declare(symbol)
    for block, node in specification.top.walk():
        with refusals.noting(block.file):
            model.add(block, node)
    refusals.settle()
    return model.components()


class _Model:
    """What has been read so far."""

    def __init__(self, refusals: Refusals) -> None:
        self.refusals = refusals
        self.drafts: list[Draft] = []
        self.definitions: dict[str, Expr] = {}
        self.uncontrollable: set[str] = set()
        self.values: dict[str, Values] = {}
        self.inputs: Options = {}
        self.channels: dict[str, Channel] = {}
        self.options: Options = {}
        self.initially: dict[Symbol, list[Expr]] = {}
        self.kindless: list[str] = []
        self.numbers: Counter[str] = Counter()
        self.edges = self.input_values = 0

    def declare(self, symbol: Symbol) -> None:
        """Check a declaration, and note what the components need of it."""
        if symbol.what == "event":
            if symbol.node.children[0].children[0] == "uncontrollable":
                self.uncontrollable.add(symbol.name)
            if symbol.node.children[1]:
                self.channels[symbol.name] = Channel(symbol.name)
        elif symbol.what in DEFINED or (
            symbol.what == "parameter" and symbol.node.data == "value_parameters"
        ):
            with contextlib.suppress(Unsupported, Partial):  # It is refused if the behaviour depends on it.
                value = run(value_of(symbol, symbol.node))
                if symbol.what in DEFINED:
                    self.definitions[symbol.name] = value.expr
        elif symbol.what == "parameter":
            symbol.block.find(Token("NAME", symbol.name.rpartition(".")[2]))
        elif symbol.what == "discrete variable":
            self.options[symbol.name] = self.values[symbol.name] = run(values_of(symbol))
            self._start(symbol.name, symbol.detail, Reading(symbol.block))
        elif symbol.what == "input variable":
            with contextlib.suppress(Unsupported):  # It too is refused if the behaviour depends on it.
                self.options[symbol.name] = self.values[symbol.name] = run(values_of(symbol))
                self._input(symbol)

    def _input(self, symbol: Symbol) -> None:
        self.inputs[symbol.name] = self.values[symbol.name]
        self.input_values += len(self.values[symbol.name])
        if self.input_values > MOST_INPUT_VALUES:
            raise FormatError(
                f"with {quote(symbol.name)} the inputs pass the limit of {MOST_INPUT_VALUES:,} values in all",
                "Each value is an event. Model the bands that the guards tell apart, such as low and high.",
                file=symbol.block.file,
                line=symbol.detail.line,
            )

    def _initially(self, scope: Symbol, *predicates: Expr) -> None:
        self.initially.setdefault(scope, []).extend(predicates)

    def _start(self, name: str, node: Node, here: Reading) -> None:
        values, given = self.values[name], node.children[-1]
        if given is None:
            self.options[name] = [default_value(values)]
        elif node.data != "start_anywhere":
            starts = [
                here.fitting(n, values) for n in (given.children if node.data == "start_among" else [given])
            ]
            if any(start.op == "const" and start.data[0] not in values for start in starts):
                raise Mistake(given, f"type error: the initial value of {quote(name)} is outside its range")
            if all(start.op == "const" for start in starts):
                self.options[name] = list(dict.fromkeys(start.data[0] for start in starts))
            else:
                self._initially(here.block.scope, apply("or", *(apply("=", var(name), s) for s in starts)))

    def add(self, block: Block, node: Node | None) -> None:
        """Add the components of a declaration, or with None that of the block itself."""
        scope = block.scope
        if node is None:
            if scope.what == "automaton":
                self._automaton(block)
        elif node.data == "initial":
            self._initially(scope, Reading(block).holds(node.children[0]))
        elif node.data == "marked" and scope.what == "group":
            marking = Reading(block).holds(node.children[0])
            self._draft(self._fresh(scope, "marking"), None, [], role="invariant", marking=marking)
        elif node.data == "invariants":
            self._invariants(block, node, TRUE)
        elif node.data == "location":
            inside = at(scope.name, plain(node.children[1])) if node.children[1] else TRUE
            for element in node.children[2:]:
                if element.data == "invariants":
                    self._invariants(block, element, inside)
        elif node.data == "inputs":
            names = (scope.full(plain(token)) for token in node.children[1].children)
            for name in filter(self.inputs.__contains__, names):
                edges = input_edges(name, self.values[name], NAMELESS)
                self.uncontrollable.update(edge.event for edge in edges)
                self._draft(input_name(name), "plant", edges, role="variable", variables=[name])

    def _fresh(self, scope: Symbol, word: str, name: Token | None = None) -> str:
        """The given name, or else one such as `gate.requirement_3` for the third requirement of `gate`."""
        while True:
            self.numbers[scope.full(word)] += 1
            numbered = f"{word}_{self.numbers[scope.full(word)]}"
            if name or numbered not in scope.members:
                return scope.full(plain(name) if name else numbered)

    def _draft(self, name: str, kind: str | None, edges: Sequence[Edge], **more: Any) -> None:
        self._count(len(edges))
        alone = {"states": [NAMELESS], "marked": [NAMELESS], "alphabet": {edge.event for edge in edges}}
        self.drafts.append({"name": name, "kind": kind, "edges": edges, "variables": [], **alone, **more})

    def _count(self, edges: int) -> None:
        self.edges += edges
        if self.edges > MOST_EDGES:
            raise FormatError(f"the model passes the limit of {MOST_EDGES:,} edges", "Split the model.")

    def _invariants(self, block: Block, node: Node, inside: Expr) -> None:
        head, *invariants = node.children
        owner = block.scope.node.children[0] if block.scope.what == "automaton" else head
        kind = _kind(head) or _kind(owner) or "plant"
        for invariant in invariants:
            name, left, word, right = invariant.children
            full = self._fresh(block.scope, kind, name)
            if not _kind(head) and not _kind(owner):
                self.kindless.append(full)
            events, condition = (right, left) if word != "needs" else (left, right)
            holds = run(predicate([condition], Reading(block)))
            holds = implies(inside, apply("not", holds) if word == "disables" else holds)
            if word is None:
                self._draft(full, kind, [], role="invariant", invariant=holds)
            else:
                listed = events.children[1] if events.data == "set" else None
                names = _events(block, listed.children if listed else [events])
                self._draft(full, kind, [Edge(NAMELESS, e, NAMELESS, holds) for e in names], role="invariant")

    def _automaton(self, block: Block) -> None:
        scope, here = block.scope, Reading(block)
        places = locations(scope)
        declared = [item for item in block.items if not isinstance(item, Block)]
        edges: list[Edge] = []
        starts: dict[str, Expr] = {}
        marks: dict[str, Expr] = {}
        for place, node in places.items():
            for element in node.children[2:]:
                with self.refusals.noting(block.file):
                    if element.data == "edge":
                        edges += self._edges(here, place, element, places)
                    elif element.data in ("initial", "marked"):
                        found = starts if element.data == "initial" else marks
                        found[place] = apply("and", found.get(place, TRUE), here.holds(element.children[0]))
        alphabet = _listed(block, declared, "alphabet", [], dict.fromkeys(edge.event for edge in edges))
        known = set(alphabet)
        for event in (edge.event for edge in edges if edge.event not in known):
            where = next(node for node in declared if node.data == "alphabet")
            raise Mistake(
                where, f"the alphabet of {quote(scope.name)} lacks {quote(event)}, which is on an edge"
            )
        for channel in self.channels.values():
            if (
                sum((channel.event in known, scope.name in channel.senders, scope.name in channel.receivers))
                > 1
            ):
                cause = f"{quote(scope.name)} may send, receive or synchronise on {quote(channel.event)}"
                raise Mistake(scope.node, f"{cause}, but do only one of these")
        monitored = _listed(block, declared, "monitor", alphabet, [])
        self._count(len(monitored) * len(places))
        edges += _monitoring(edges, places, [event for event in monitored if event in known])
        self.options[scope.name] = [place for place, start in starts.items() if start is not FALSE]
        self._initially(scope, *_in_locations(scope.name, starts))
        overall = [here.holds(node.children[0]) for node in declared if node.data == "marked"]
        if not (kind := _kind(scope.node.children[0])):
            self.kindless.append(scope.name)
        self._draft(
            scope.name,
            kind or "plant",
            edges,
            states=list(places),
            alphabet=alphabet,
            marked=[place for place, mark in marks.items() if mark is not FALSE],
            marking=apply("and", *overall, *_in_locations(scope.name, marks)),
            variables=[s.name for s in scope.members.values() if s.what == "discrete variable"],
        )

    def _edges(self, here: Reading, source: str, node: Node, places: dict[str, Node]) -> list[Edge]:
        _, labels, guards, _, updates, goto = node.children
        target = plain(goto) if goto else source
        if target not in places:
            cause = f"{quote(target)} is not a location of {quote(here.block.scope.name)}"
            raise Mistake(goto, cause, suggest(target, places, "locations"))
        guard, edges = here.holds(guards), []

        @cache
        def assigned(received: Values | None) -> tuple[tuple[str, Expr], ...]:
            return tuple(self._updates(Reading(here.block, received), updates, 0).items())

        for label in labels.children if labels else ():
            if isinstance(label, Token):
                edges.append(
                    Edge(source, here.block.expect(label, "event").name, target, guard, assigned(None))
                )
            elif label.data != "tau":
                if _kind(here.block.scope.node.children[0]) not in (None, "plant"):
                    raise Unsupported(label, "a requirement or supervisor that sends or receives")
                event, values = channel_of(here.block, label)
                edge = Edge(
                    source, event, target, guard, assigned(values if label.data == "receive" else None)
                )
                self.channels[event].add(here, label, edge, values)
        return edges

    def _updates(self, here: Reading, updates: Node | None, depth: int) -> dict[str, Expr]:
        assigned: dict[str, Expr] = {}
        for update in updates.children if updates else ():
            parts = update.children
            if update.data == "assignment":
                if not isinstance(parts[0], Token):
                    raise Unsupported(update, f"an assignment to {construct(parts[0])}")
                variable = here.block.expect(parts[0], "discrete variable")
                if variable.block.scope is not here.block.scope:
                    raise Mistake(update, f"only its own automaton may assign {quote(variable.name)}")
                values = self.values.get(variable.name) or run(values_of(variable))
                new = {variable.name: here.fitting(parts[1], values)}
            elif depth >= 100:
                raise Mistake(update, "updates nest deeper than 100 levels", "Write it flatter.")
            else:
                new = self._updates(here, parts[-1], depth + 1)
                for guards, branch in reversed(list(zip(parts[1:-1:2], parts[2:-1:2], strict=True))):
                    condition, then = here.holds(guards), self._updates(here, branch, depth + 1)
                    new = {
                        n: apply("if", condition, then.get(n, var(n)), new.get(n, var(n))) for n in then | new
                    }
            for name in sorted(assigned.keys() & new):
                raise Mistake(update, f"{quote(name)} is assigned twice on one edge")
            assigned |= new
        return assigned

    def components(self) -> list[Automaton]:
        """The components, with all that depends on the whole model."""
        if not self.drafts:
            raise FormatError(
                "the file holds no automaton and no invariant",
                "If it holds definitions for other files, open the file that imports it.",
            )
        if self.kindless and len(self.kindless) < sum(
            d.get("role") != "variable" and bool(d["kind"]) for d in self.drafts
        ):
            warn(f"these have no kind, and count as part of the plant: {show_list(self.kindless, 8)}")
        plants = [draft for draft in self.drafts if draft["kind"] == "plant"]
        in_plant = {name for draft in plants for name in (draft["name"], *draft["variables"])}
        self._connect([draft for draft in plants if "role" not in draft])
        starts = self._starts([draft["invariant"] for draft in plants if "invariant" in draft], in_plant)
        possible = {e for draft in self.drafts if "role" not in draft for e in draft["alphabet"]}
        has_plant = any("role" not in draft for draft in plants)
        listed = cache(tuple)
        components: list[Automaton] = []
        for draft in self.drafts:
            flagged = self.uncontrollable.intersection(draft["alphabet"])
            if draft.get("role") == "invariant" and has_plant:
                draft["dormant"] = [edge for edge in draft["edges"] if edge.event not in possible]
                draft["edges"] = [edge for edge in draft["edges"] if edge.event in possible]
                draft["alphabet"] &= possible
            if draft["kind"] is None:
                read = names_in(draft.get("marking") or draft["initially"])
                draft["kind"] = "plant" if in_plant.issuperset(read) else "requirement"
            draft["variables"] = [
                Variable(n, self.values[n], listed(s) if isinstance(s := starts[n], range) else tuple(s))
                for n in draft["variables"]
            ]
            draft["initial"] = [NAMELESS] if "role" in draft else starts[draft["name"]]
            components.append(GuardedAutomaton(**draft, uncontrollable=flagged, definitions=self.definitions))
        return components

    def _connect(self, plants: Sequence[Draft]) -> None:
        """Give the plant's automata their edges on the channels."""
        dead = set()
        for draft in plants:
            for event, channel in self.channels.items():
                if draft["name"] in channel.senders or draft["name"] in channel.receivers:
                    edges = channel.edges(draft["name"], draft["states"])
                    self._count(len(edges))
                    draft["edges"], draft["alphabet"] = draft["edges"] + edges, [*draft["alphabet"], event]
                    if channel.works and len(channel.side(draft["name"])) > 1:
                        draft.setdefault("contested", []).append(event)
                if not channel.works and event in draft["alphabet"]:
                    draft["edges"] = [edge for edge in draft["edges"] if edge.event != event]
                    dead.add(event)
        for event, channel in self.channels.items() if plants else ():
            if not (channel.works or event in dead) and any(event in d["alphabet"] for d in self.drafts):
                plants[0]["alphabet"] = [*plants[0]["alphabet"], event]  # Else it could always occur.
                dead.add(event)
        if dead:
            warn(f"these channels lack a sender or a receiver, so they never occur: {show_list(dead, 8)}")

    def _starts(self, invariants: Sequence[Expr], in_plant: set[str]) -> Options:
        """Each name's initial values. What they leave unsaid becomes some component's `initially`."""
        automata = {draft["name"]: draft for draft in self.drafts if "role" not in draft}
        said = {scope: apply("and", *predicates) for scope, predicates in self.initially.items()}
        others = {scope for scope in said if scope.name in automata and scope.name not in in_plant}
        starts, left = solve(self.options, said, others, invariants, in_plant, self.inputs)
        for scope, rest in left.items():
            if scope in others or (scope.name in automata and in_plant.issuperset(names_in(rest))):
                automata[scope.name]["initially"] = rest
            else:
                self._draft(self._fresh(scope, "initial"), None, [], role="invariant", initially=rest)
        warn_if_stuck(invariants, self.inputs)
        return starts


def default_value(values: Values) -> Value:
    """The first value of a type; of integers, the one nearest to zero."""
    return min(max(0, values[0]), values[-1]) if isinstance(values, range) else values[0]


def _kind(head: Node) -> str | None:
    return str(head.children[0]) if head.children[0] in _KINDS else None


def _events(block: Block, names: Iterable[Token | Node]) -> list[str]:
    return list(dict.fromkeys(block.expect(name, "event").name for name in names))


def _listed(
    block: Block, nodes: Sequence[Node], word: str, bare: list[str], absent: Iterable[str]
) -> list[str]:
    """The events of an automaton's `alphabet` or `monitor`."""
    found = [node for node in nodes if node.data == word]
    if len(found) > 1:
        raise Mistake(found[1], f"an automaton has one `{word}` at most")
    if not found:
        return list(absent)
    return _events(block, found[0].children[-1].children) if found[0].children[-1] else bare


def _in_locations(automaton: str, predicates: dict[str, Expr]) -> list[Expr]:
    """That each location's predicate holds there, for those that depend on the state."""
    open_ones = {place: holds for place, holds in predicates.items() if holds.op != "const"}
    return [h if place == NAMELESS else implies(at(automaton, place), h) for place, h in open_ones.items()]


def _monitoring(edges: Sequence[Edge], places: Iterable[str], events: Sequence[str]) -> list[Edge]:
    """Self-loops for the monitored events, wherever no edge is enabled."""
    guards: dict[tuple[str, str], list[Expr]] = {(place, event): [] for place in places for event in events}
    for edge in edges:
        guards.get((edge.source, edge.event), []).append(edge.guard)
    loops = (Edge(p, event, p, apply("not", apply("or", *some))) for (p, event), some in guards.items())
    return [loop for loop in loops if loop.guard is not FALSE]
