"""Automata, plain or guarded, as CIF text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from certattack.errors import FormatError
from certattack.formats.foreign.cif.inputs import input_edges, input_name
from certattack.formats.foreign.cif.naming import Names, Place, escaped, identifier
from certattack.formats.foreign.cif.owners import with_own_variables
from certattack.formats.foreign.cif.sharing import Sorts, worth_a_name
from certattack.formats.foreign.cif.values import NAMELESS
from certattack.formats.foreign.losses import dropped
from certattack.formats.foreign.wmod.domains import Domains, TightDomains
from certattack.formats.selection import names_used
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Expr, Value, apply, const, evaluate, postorder, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable, as_guarded, expressions_of, woken
from certattack.model.names import quote
from certattack.model.printing import pieces


def write(automata: Sequence[Automaton]) -> str:
    """The text of a file with these automata, and all that they read."""
    for automaton in automata:
        dropped(automaton, ".cif", "unobservable events", automaton.unobservable)
        dropped(automaton, ".cif", "forbidden states", automaton.forbidden)
    parts = _in_force([as_guarded(automaton) for automaton in automata])
    domains = Domains(parts)
    for name in sorted(names_used(parts).difference(domains.named)):
        raise FormatError(
            f"the automata read {quote(name)}, which is not among those to be written",
            "A CIF file declares all that it reads: write them together with it.",
        )
    return _Writer(with_own_variables(parts, domains), domains).text()


def _in_force(parts: Sequence[GuardedAutomaton]) -> list[GuardedAutomaton]:
    """In CIF an invariant brings no event into the plant: one that must is an automaton."""
    automata = [part for part in parts if part.role == "automaton"]
    known = {event for part in parts if part.role != "invariant" for event in part.events}
    if any(part.kind in ("plant", None) for part in automata):
        parts = [p if known.issuperset(p.events) else p.replace(role="automaton") for p in parts]
    return list(map(as_guarded, woken(parts, {edge.event for part in parts for edge in part.dormant})))


class _Writer:
    """First every name gets its place, then every scope its lines."""

    def __init__(self, parts: Sequence[GuardedAutomaton], domains: Domains) -> None:
        self.parts, self.domains, self.names = parts, domains, Names()
        self.lines: dict[Place, list[str | Place]] = {(): []}
        self.named: dict[Expr, Place] = {}
        self.types: dict[str, Place] = {}
        self.events: dict[str, Place] = {}
        self.places: dict[int, Place] = {}
        self.locations: dict[int, dict[str, Place]] = {}
        self.index = {part.name: i for i, part in reversed(list(enumerate(parts)))}
        variables = [variable for part in parts for variable in part.variables]
        roots = [expr for part in parts for expr in (*expressions_of(part), part.marking, part.initially)]
        updates = [apply("=", var(n), value) for p in parts for edge in p.edges for n, value in edge.updates]
        self.sorts = Sorts(variables, [*roots, *updates])
        self.shared = worth_a_name(roots)
        self.tight = TightDomains(domains)
        divisors = [node.args[1] for node in postorder([*roots, *updates]) if node.op in ("div", "mod")]
        # CIF takes a divisor by its type, to which a branch that is never taken could add zero.
        self.settled = {n: self.tight.settled(n) for n in postorder(divisors) if n.op == "if"}
        named = [(name, values or (NAMELESS,)) for name, values in domains.named.items()]
        self.samples: list[tuple[dict[str, Value], dict[Expr, Value]]] = [
            ({name: values[ends[i % 2]] for i, (name, values) in enumerate(named)}, {})
            for ends in product((0, -1), repeat=2)
        ]
        on_edges = {e for part in parts if not self._is_input(part) for e in part.events}
        self.shapes = [self._shape(part, on_edges) for part in parts]
        self._place_components()
        self._place_values()

    def _is_input(self, part: GuardedAutomaton) -> bool:
        if part.role != "variable" or len(part.variables) != 1 or part.invariant is not TRUE:
            return False
        name, values = part.variables[0].name, part.variables[0].values
        whole = not isinstance(values[0], str) or len(self.sorts.of(var(name))) == len(values)
        same = part.name == input_name(name) and list(part.edges) == input_edges(name, values, NAMELESS)
        return whole and same and part.marking is TRUE and part.initially is TRUE

    def _shape(self, part: GuardedAutomaton, on_edges: set[str]) -> str:
        """The declaration that says what a component does."""
        if self._is_input(part) and on_edges.isdisjoint(part.events):
            return "input"
        if part.role == "automaton" or part.variables or len(part.states) > 1:
            return "automaton"
        if part.initially is not TRUE:
            bare = not part.events and part.invariant is TRUE and part.marking is TRUE
            return "initial" if bare and part.kind == "plant" else "automaton"
        if not part.events and part.invariant is TRUE:
            return (
                "marked" if part.marking is not TRUE else "invariant" if part.role == "invariant" else "none"
            )
        alike = len({edge.guard for edge in part.edges}) == 1 and part.used == set(part.events)
        simple = not part.events or (alike and part.invariant is TRUE)
        return "invariant" if simple and part.marking is TRUE else "automaton"

    def _place_components(self) -> None:
        """Events come first, for problem files name them. Names that are legal come before the others."""
        shaped = list(enumerate(zip(self.parts, self.shapes, strict=True)))
        events = {event: None for _, (part, shape) in shaped if shape != "input" for event in part.events}
        for event in sorted(events, key=lambda name: (_is_illegal(name), name.count("."))):
            self.events[event] = self.names.claim(event, "event")
        for i, (part, shape) in sorted(shaped, key=lambda item: _precedence(item[1][0])):
            if shape == "automaton":
                self.places[i] = self.names.claim(part.name or "unnamed", "automaton")
        for i, (part, shape) in shaped:
            if shape == "input":
                name = part.variables[0].name
                self.places[i] = self.named[var(name)] = self.names.claim(name, "variable")
            elif shape in ("invariant", "marked", "initial"):
                self.places[i] = self.names.claim(part.name, shape)
            elif shape == "automaton":
                scope = self.places[i]
                for name in (variable.name for variable in part.variables):
                    self.named[var(name)] = self.names.member(
                        scope, name.rpartition(".")[2], "variable", name
                    )
                states = sorted(part.states, key=_is_illegal) if part.states != (NAMELESS,) else []
                self.locations[i] = {state: self.names.member(scope, state, "location") for state in states}

    def _place_values(self) -> None:
        for literals in self.sorts.enumerations():
            crowded = any((identifier(literal),) in self.names.taken for literal in literals)
            scope = self.names.fresh((), "literals", "group") if crowded else ()
            self.named |= {const(word): self.names.member(scope, word, "literal") for word in literals}
            self.types[literals[0]] = place = self.names.fresh(scope, "Enumeration", "type")
            listed = ", ".join(escaped(self.named[const(word)][-1]) for word in literals)
            self._add(scope, f"enum {place[-1]} = {listed};")
        scope = self.names.fresh((), "parts", "group") if self.shared else ()
        self.named |= {
            node: self.names.fresh(scope, f"p{i}", "variable") for i, node in enumerate(self.shared)
        }

    def _add(self, scope: Place, *lines: str | Place) -> None:
        if scope not in self.lines:
            self._add(scope[:-1], scope)
        self.lines.setdefault(scope, []).extend(lines)

    def text(self) -> str:
        """The whole file."""
        self.names.report()
        for i, shape in enumerate(self.shapes):
            if shape != "none":
                self._component(i, shape)
        uncontrollable = {event for part in self.parts for event in part.uncontrollable or ()}
        declared: dict[Place, dict[str, list[str]]] = {}
        for event, place in sorted(self.events.items()):
            word = "uncontrollable" if event in uncontrollable else "controllable"
            declared.setdefault(place[:-1], {}).setdefault(word, []).append(escaped(place[-1]))
        for scope, lists in declared.items():
            self._add(scope)
            self.lines[scope][:0] = [f"{word} {', '.join(events)};" for word, events in sorted(lists.items())]
        for node in self.shared:
            scope, name = self.named[node][:-1], self.named[node][-1]
            self._add(scope, f"alg {self._type(node, scope)} {name} = {self._show(node, scope, node)};")
        return "".join(f"{line}\n" for line in self._scope(()))

    def _scope(self, scope: Place) -> Iterator[str]:
        automata = {self.places[i]: i for i in self.locations}
        stack: list[tuple[int, str | Place]] = [(0, line) for line in reversed(self.lines[scope])]
        while stack:
            depth, line = stack.pop()
            if isinstance(line, str):
                yield "  " * depth + line
                continue
            i = automata.get(line)
            inner = self.lines[line] if i is None else [*self.lines[line], *self._locations(i)]
            yield (
                "  " * depth
                + f"{'group' if i is None else self.parts[i].kind or 'automaton'} {escaped(line[-1])}:"
            )
            stack += [(depth, "end"), *((depth + 1, each) for each in reversed(inner))]

    def _component(self, i: int, shape: str) -> None:
        part, place = self.parts[i], self.places[i]
        scope, kind = place if shape == "automaton" else place[:-1], f"{part.kind} " if part.kind else ""
        self._add(scope)
        for variable in part.variables:
            self._add(scope, *self._variable(variable, shape == "input", scope))
        for word, condition in (("initial", part.initially), ("marked", part.marking)):
            if condition is not TRUE:
                self._add(scope, f"{word} {self._show(condition, scope)};")
        if shape == "automaton" and part.used != set(part.events):
            self._add(scope, f"alphabet {self._events(part.events, scope)};")
        if shape == "automaton" and part.invariant is not TRUE:
            self._add(scope, f"{kind}invariant {self._show(part.invariant, scope)};")
        if shape == "invariant":
            holds = self._show(part.edges[0].guard if part.edges else part.invariant, scope)
            events = self._events((edge.event for edge in part.edges), scope)
            # CIF gives no name to an invariant on several events.
            head = f"{{{events}}}" if len(part.events) > 1 else f"{escaped(place[-1])}: {events}".rstrip()
            self._add(scope, f"{kind}invariant {head}{' needs' if events else ''} {holds};")

    def _variable(self, variable: Variable, is_input: bool, scope: Place) -> list[str]:
        node, values = var(variable.name), variable.values
        name = escaped(self.named[node][-1])
        sort = f"int[{values[0]}..{values[-1]}]" if isinstance(values, range) else self._type(node, scope)
        starts = [self._show(const(value), scope) for value in variable.initial]
        if not starts:
            return [f"{'input' if is_input else 'disc'} {sort} {name};", f"initial {name} != {name};"]
        if is_input:
            among = " or ".join(f"{name} = {start}" for start in starts)
            return [f"input {sort} {name};", *([f"initial {among};"] if len(starts) < len(values) else [])]
        start = f"= {starts[0]}" if len(starts) == 1 else f"in {{{', '.join(starts)}}}"
        return [f"disc {sort} {name} {start};"]

    def _locations(self, i: int) -> Iterator[str]:
        part, scope, places = self.parts[i], self.places[i], self.locations[i]
        leaving: dict[str, list[Edge]] = {state: [] for state in part.states or [NAMELESS]}
        for edge in part.edges:
            leaving[edge.source].append(edge)
        initial = set(part.initial)
        for state, edges in leaving.items():
            lines = ["initial;"] if state in initial else []
            if state in part.marked:
                lines.append("marked;")
            for edge in edges:
                words = ["edge", self._events([edge.event], scope)]
                if edge.guard is not TRUE:
                    words += ["when", self._show(edge.guard, scope)]
                if updates := [self._update(name, value, scope) for name, value in edge.updates]:
                    words += ["do", ", ".join(updates)]
                if edge.target != state:
                    words += ["goto", escaped(places[edge.target][-1])]
                lines.append(" ".join(words) + ";")
            yield "location" + (f" {escaped(places[state][-1])}" if places else "") + (":" if lines else ";")
            yield from (f"  {line}" for line in lines)

    def _update(self, name: str, value: Expr, scope: Place) -> str:
        variable, text = self._show(var(name), scope), self._show(value, scope)
        # ESCET rejects a value whose range misses the variable's, even on an edge that is never taken.
        # However tight its ranges are, they hold these samples.
        if isinstance(held := self.domains.named[name], range):
            new = [evaluate(value, state, memo) for state, memo in self.samples]
            if max(new) < held[0] or held[-1] < min(new):
                text = f"if true : {text} else {variable} end"
        return f"{variable} := {text}"

    def _events(self, events: Iterable[str], scope: Place) -> str:
        return ", ".join(self.names.refer(self.events[event], scope) for event in events)

    def _type(self, node: Expr, scope: Place) -> str:
        sort = self.sorts.of(node)
        return sort if isinstance(sort, str) else self.names.refer(self.types[sort[0]], scope)

    def _show(self, expr: Expr, scope: Place, defining: Expr | None = None) -> str:
        def naming(node: Expr) -> str | None:
            if node.op == "at":
                i = self.index[node.data[0]]
                if place := self.locations.get(i, {}).get(node.data[1]):
                    return self.names.refer(place, scope)
                return "true" if node.data[1] in self.parts[i].states else "false"
            known = None if node is defining else self.named.get(node)
            if not known and (branch := self.settled.get(node)):
                return f"({self._show(branch, scope)})"
            return self.names.refer(known, scope) if known else None

        return "".join(pieces(expr, naming))


def _precedence(part: GuardedAutomaton) -> tuple[bool, int]:
    """Where names clash, the user's own automata keep theirs, and among those the groups do."""
    return part.role != "automaton", -part.name.count(".")


def _is_illegal(name: str) -> bool:
    return any(identifier(part) != part for part in name.split("."))
