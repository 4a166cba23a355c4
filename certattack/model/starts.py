"""A problem with several initial states as one that has a single one, and chooses among them first.

The initial states are the combinations of the components' initial locations and values that meet every
`initially`, and the invariants of the plant and the supervisor. The choice is an uncontrollable event,
such as `start(drum.charged=true)`, which the supervisor observes and the attacker does not. Before it the
command is empty and no other event can occur. So the first command is an observation with no event.

Many combinations are chosen in a fixed number of such steps. Until the last of them the components are in
one of their initial states anyway, so invariants and damage need no exception for that time. An event that
the attacker sees then signals the end of the choice. One that inserts events gets it too: it must wait.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from certattack.errors import LimitError, ProblemError
from certattack.model.automaton import Automaton
from certattack.model.expressions import FALSE, TRUE, Expr, Value, apply, at, atoms, const, substitute, var
from certattack.model.guarded import Edge, GuardedAutomaton, as_guarded
from certattack.model.names import show_list
from certattack.model.opening import STARTED
from certattack.model.problem import Problem
from certattack.model.rewriting import Namer, names_of, needing
from certattack.model.solutions import Layer, given, solutions

MOST_AT_ONCE = 256
"""One step chooses among as many combinations, or else among the values of one name."""
NARROWED = "which initial states of the plant the supervisor excludes"
"""Among `trusted` where the new plant may lack some of the old one's initial states."""
Values = dict[str, Value]
Step = dict[Expr, list[tuple[Values, Expr]]]
"""Like a `Layer`, for several names at once."""


def has_one_start(part: Automaton) -> bool:
    """Whether a component's own initial location and values say how it starts."""
    if not isinstance(part, GuardedAutomaton):
        return len(part.initial) == 1
    listed = [part.initial, *(variable.initial for variable in part.variables)]
    return part.initially is TRUE and all(len(values) == 1 for values in listed)


def started(problem: Problem) -> Problem:
    """The same problem with one initial state. Its supervisor must be given, and not be a specification."""
    markers = [damage.automaton for damage in problem.hazards.values() if damage.automaton]
    if not all(map(has_one_start, markers)):
        raise ProblemError(
            "the damage automaton has several initial states", "Give it one.", file=problem.source
        )
    if all(map(has_one_start, _components(problem))):
        return problem

    def whole(part: Automaton, *, sole: bool) -> Automaton:
        return part.replace(alphabet=problem.alphabet_of(part, sole=sole), blocked=())

    sole = len(problem.supervisor) == 1
    starts = _Starts(problem.replace(supervisor=[whole(part, sole=sole) for part in problem.supervisor]))
    plant, supervisor, *required = (
        [starts.single(part, keys) for part, keys in table] for table in starts.tables
    )
    hazards = {
        name: damage.replace(requirements=tuple(parts))
        for (name, damage), parts in zip(problem.hazards.items(), required, strict=True)
    }
    trusted = (*problem.trusted, NARROWED) if starts.narrowed else problem.trusted
    if not starts.events:
        return problem.replace(plant=plant, supervisor=supervisor, hazards=hazards, trusted=trusted)
    signal = [starts.fresh("started")] if problem.inserts or starts.steps > 1 else []
    chooser = starts.chooser(signal, problem.events)
    waiting = dict.fromkeys(sorted(problem.controllable), at(chooser.name, STARTED))
    for name, damage in hazards.items():
        listed = (
            [_avoiding(damage.strings, problem.events, starts.fresh("strings"))] if damage.strings else []
        )
        hazards[name] = damage.replace(
            when=damage.condition_in(problem.plant),
            strings=tuple(string for string in damage.strings if not string),
            automaton=damage.automaton and whole(damage.automaton, sole=True),
            requirements=(*damage.requirements, *listed),
        )
    return problem.replace(
        plant=[*plant, chooser],
        supervisor=[*supervisor, needing(starts.fresh("waiting"), waiting)],
        hazards=hazards,
        observable=problem.observable.union(starts.events, signal),
        observes=problem.observes.union(signal),
        trusted=(*trusted, "that the start events lead to just the initial states"),
    )


def _components(problem: Problem) -> list[Automaton]:
    """Those of all hazards too, whichever it faces."""
    return [*problem.automata, *(part for damage in problem.hazards.values() for part in damage.requirements)]


class _Starts:
    """The initial states of a problem, and the events that choose among them.

    Each location and variable has a key. It is its name, unless two have that name. A copy in a later
    table starts as its original does, and so has the same key.

    Attributes:
        tables: The plant, the supervisor and each hazard's requirements; each component with its keys.
        narrowed: Whether the supervisor has a say in how the plant starts.
        first: The initial state that holds before the choice.
        steps: How many events in a row make the choice.
        events: What each of them sets.
        moves: The transitions of the automaton that takes them in turn.
    """

    def __init__(self, problem: Problem) -> None:
        self.source = problem.source
        self.fresh = Namer(_components(problem))
        self.fresh.taken.update(problem.events)
        self.options: dict[str, Sequence[Value]] = {}
        self._domains: dict[str, Sequence[Value]] = {}
        self._key = Namer()
        self.tables: list[list[tuple[Automaton, list[str]]]] = []
        allowed = [self._add(problem.plant, invariants=True)]
        free = {key: len(values) for key, values in self.options.items() if len(values) > 1}
        allowed.append(self._add(problem.supervisor, invariants=True))
        read = {leaf.data[0] for leaf in atoms(allowed[1:]) if leaf.op != "const"}
        self.narrowed = any(key in read or len(self.options[key]) < count for key, count in free.items())
        known = set(self.options)
        required = apply(
            "and", *(self._add(h.requirements, invariants=False) for h in problem.hazards.values())
        )
        if all(key in known or len(values) == 1 for key, values in self.options.items()):
            self._refuse_any(apply("and", *allowed, apply("not", required)))
        self._choose(apply("and", *allowed, required))

    def _add(self, parts: Sequence[Automaton], *, invariants: bool) -> Expr:
        """Add a table. Return its condition on the initial state, in terms of the keys."""
        earlier = dict(self._domains)
        self.tables.append([(part, self._keys(part, earlier)) for part in parts])
        scope = {
            name: key
            for part, keys in (*self.tables[0], *self.tables[-1])
            for name, key in zip(names_of(part), keys, strict=True)
        }

        def keyed(leaf: Expr) -> Expr:
            if leaf.op == "const":
                return leaf
            return var(scope[leaf.data[0]]) if leaf.op == "var" else at(scope[leaf.data[0]], leaf.data[1])

        guarded = [part for part in parts if isinstance(part, GuardedAutomaton)]
        conditions = [part.initially for part in guarded] + [p.invariant for p in guarded if invariants]
        return substitute(apply("and", *conditions), keyed)

    def _keys(self, part: Automaton, earlier: Mapping[str, Sequence[Value]]) -> list[str]:
        held = [(part.name, part.states, part.initial)]
        held += [(v.name, v.values, v.initial) for v in getattr(part, "variables", ())]
        keys = []
        for name, domain, initial in held:
            if len(initial) > 1 and earlier.get(name) == domain:
                self.options[name] = list(filter(set(initial).__contains__, self.options[name]))
                keys.append(name)
            else:
                keys.append(self._key(name))
                self.options[keys[-1]], self._domains[keys[-1]] = initial, domain
        return keys

    def _solved(self, condition: Expr) -> dict[str, Layer] | None:
        """The layers of the keys that have a choice, or None if no state meets the condition."""
        settled = {key: values[0] for key, values in self.options.items() if len(values) == 1}
        choices = {key: values for key, values in self.options.items() if key not in settled}
        if (rest := given(condition, settled)) is FALSE:
            return None
        if (layers := solutions(rest, choices)) is None:
            raise LimitError(
                f"the initial values of these have too many combinations: {show_list(choices, 8)}.\n"
                "Give some of them one initial value."
            )
        return layers if all(layers.values()) else None

    def _refuse_any(self, damaged: Expr) -> None:
        if self._solved(damaged) is not None:
            raise ProblemError(
                "the closed loop has an initial state that the `initial` of a damage requirement excludes",
                "Give the supervisor that requirement too.",
                file=self.source,
            )

    def _choose(self, condition: Expr) -> None:
        if (layers := self._solved(condition)) is None:
            raise ProblemError(
                "there is no initial state that the plant and the supervisor both allow",
                "Correct their initial values, `initial` predicates or invariants.",
                file=self.source,
            )
        steps = _steps(layers)
        if all(len(choices) == 1 for step in steps for choices in step.values()):
            self.options |= {key: list(only) for key, layer in layers.items() for only in layer.values()}
            steps = []
        self.steps = len(steps)
        self.events: dict[str, Values] = {}
        self.moves: list[tuple[str, str, str]] = []
        named: dict[tuple[tuple[str, Value], ...], str] = {}
        # What is not yet chosen has the first values that fit what is.
        later: dict[Expr, Values] = {TRUE: {}}
        places = {TRUE: STARTED}
        for number, step in reversed(list(enumerate(steps))):
            now = {rest: values | later[after] for rest, [(values, after), *_] in step.items()}
            here = {
                rest: f"(choosing {number}.{i})" if number else "(choosing)" for i, rest in enumerate(step)
            }
            for rest, choices in step.items():
                for values, after in choices:
                    sets = values | {k: value for k, value in later[after].items() if value != now[rest][k]}
                    if (items := tuple(sets.items())) not in named:
                        named[items] = self.fresh(_event(sets))
                    self.events[named[items]] = sets
                    self.moves.append((here[rest], named[items], places[after]))
            later, places = now, here
        [self._before], [chosen] = places.values(), later.values()
        self.first = {key: values[0] for key, values in self.options.items()} | chosen

    def single(self, part: Automaton, keys: Sequence[str]) -> Automaton:
        """A component that starts in one state, and follows the choice."""
        if has_one_start(part):
            return part
        part, own = as_guarded(part), dict(zip(keys[1:], names_of(part)[1:], strict=True))
        edges = []
        for event, sets in self.events.items():
            updates = tuple((own[key], const(value)) for key, value in sets.items() if key in own)
            if updates or keys[0] in sets:
                edges += [Edge(s, event, str(sets.get(keys[0], s)), TRUE, updates) for s in part.initial]
        chosen = {edge.event for edge in edges}
        return part.replace(
            initial=[str(self.first[keys[0]])],
            variables=[
                replace(variable, initial=(self.first[key],))
                for key, variable in zip(own, part.variables, strict=True)
            ],
            initially=TRUE,
            edges=[*part.edges, *edges],
            alphabet=None if part.alphabet is None else chosen.union(part.alphabet),
            uncontrollable=None if part.uncontrollable is None else part.uncontrollable | chosen,
        )

    def chooser(self, signal: Sequence[str], events: Sequence[str]) -> Automaton:
        """The plant's component that makes the choice, then gives the signal, and then allows the events."""
        last = "(chosen)" if signal else STARTED
        moves = [(source, e, last if target == STARTED else target) for source, e, target in self.moves]
        moves += [(last, event, STARTED) for event in signal]
        return Automaton(
            self._before,
            [*moves, *((STARTED, event, STARTED) for event in events)],
            name=self.fresh("start"),
            marked=[STARTED],
            kind="plant",
        )


def _steps(layers: Mapping[str, Layer]) -> list[Step]:
    """The layers, with as many joined as one step can take."""
    steps: list[Step] = []
    for key, layer in layers.items():
        last = steps[-1] if steps else {}
        if not last or sum(len(layer[a]) for some in last.values() for _, a in some) > MOST_AT_ONCE:
            steps.append({rest: [({}, rest)] for rest in layer})
        steps[-1] = {
            rest: [(values | {key: v}, after) for values, mid in choices for v, after in layer[mid].items()]
            for rest, choices in steps[-1].items()
        }
    return steps


def _event(values: Values) -> str:
    words = (f"{key}={str(v).lower() if isinstance(v, bool) else v}" for key, v in values.items())
    return f"start({','.join(words)})"


def _avoiding(strings: Sequence[tuple[str, ...]], events: Sequence[str], name: str) -> Automaton:
    """A requirement that just these strings are the first to leave, whatever other events come between."""
    number = {
        prefix: i for i, prefix in enumerate(dict.fromkeys(s[:i] for s in strings for i in range(len(s))))
    }
    damaging, moves = set(strings), [("other", event, "other") for event in events]
    for prefix, i in number.items():
        longer = ((event, (*prefix, event)) for event in events)
        moves += [(str(i), e, str(number.get(s, "other"))) for e, s in longer if s not in damaging]
    return Automaton("0", moves, name=name, alphabet=events)
