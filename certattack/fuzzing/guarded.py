"""Hypothesis strategies for problems with guards, variables and invariants.

A random model is run by `model.stepping`. Damage is then laid on states and moves that its closed loop
lacks and an attack reaches, so that few problems are invalid and few are trivially resilient.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random

from hypothesis import strategies as st

from certattack.fuzzing.guarded_unfolding import TooLarge, Unfolding
from certattack.fuzzing.shape import Shape
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Expr, Value, apply, at, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack.model.problem import Damage, Problem
from certattack.model.stepping import Values

_DEFAULT_SHAPE = Shape()
_DOMAINS: tuple[range | tuple[Value, ...], ...] = (
    range(3),
    (False, True),
    range(-1, 2),
    ("low", "mid", "top"),
)
_MOST_STATES = 80


def guarded_problems(shape: Shape = _DEFAULT_SHAPE, *, valid: bool = True) -> st.SearchStrategy[Problem]:
    """Small guarded problems. Unless they must be `valid`, many have a fault in their closed loop.

    Each is made from one seed, so a failing one does not shrink.
    """
    return st.integers(0, 1 << 32).map(lambda seed: guarded_problem(Random(seed), shape, valid=valid))


def guarded_problem(random: Random, shape: Shape = _DEFAULT_SHAPE, *, valid: bool = True) -> Problem:
    """One such problem."""
    normal = random.random() < 0.6 if shape.normal is None else shape.normal
    decoy = random.random() < 0.45
    while True:
        maker = _Maker(random, shape, normal, decoy, 0 if valid else 0.1)
        try:
            problem = maker.with_damage(maker.model(), valid)
            if problem and problem.guarded:
                unfolding = Unfolding(problem, _MOST_STATES)
                if not ((unfolding.ambiguous() or unfolding.faults) and valid):
                    return problem
        except TooLarge:
            continue


@dataclass
class _Names:
    """What an expression may read."""

    variables: list[Variable] = field(default_factory=list)
    locations: list[tuple[str, str]] = field(default_factory=list)

    def __add__(self, other: _Names) -> _Names:
        return _Names(self.variables + other.variables, self.locations + other.locations)


class _Maker:
    """Makes one problem, which is likely to be resilient if it has a `decoy`.

    `slips` is the chance, at each place, of not guarding against a fault.
    """

    def __init__(self, random: Random, shape: Shape, normal: bool, decoy: bool, slips: float) -> None:
        self.random, self.shape, self.decoy, self.slips = random, shape, decoy, slips
        self.ordinary = [f"e{i}" for i in range(random.randint(2, shape.events))]
        self.hidden = ["u", "v"][: random.choice((1, 2) if decoy else (0, 1, 1, 2))]
        self.attackable = ["k", *self.ordinary[: random.choice((0, 0, 1))]]
        self.uncontrollable = {*self.hidden, *(e for e in self.ordinary[1:] if self.chance(0.25))}
        self.observes = {*self.attackable, *(e for e in self.ordinary if self.chance(0.4))}
        if not normal:
            fault = random.choice(("hidden attack", "hidden attack", "unseen attack", "hidden control"))
            if fault == "hidden control" and self.hidden:
                self.uncontrollable.remove("u")
            else:
                self.observes.remove("k")
                if fault != "unseen attack":
                    self.hidden.append("k")
        self.events = list(dict.fromkeys([*self.ordinary, *self.hidden, "k"]))
        self.seen = [event for event in self.events if event not in self.hidden]

    def chance(self, odds: float) -> bool:
        return self.random.random() < odds

    def model(self) -> Problem:
        """A plant and a supervisor. The component A and its variables change on observable events only."""
        most = max(2, min(4, self.shape.states // 2))
        known, unknown = self._names("A", most, 2), self._names("B", most, 1)
        both = known + unknown
        shared = _Names(known.variables + unknown.variables)
        plant: list[Automaton] = [
            self._component("A", known, both, self.seen, known),
            self._component("B", unknown, both, self.events, shared if self.chance(0.3) else unknown),
        ]
        if self.chance(0.3):
            plant.append(_invariant("P", apply("or", self._condition(both), self._condition(both))))
        if self.chance(0.2):
            plant.append(self._needs("N", both, self.random.choice(self.events)))
        own = self._names("S", self.shape.supervisor_states, 1, least=1)
        reads = own + (both if self.chance(0.15) else known if self.chance(0.75) else _Names())
        free = [e for e in self.events if e not in self.uncontrollable]
        events = [e for e in self.events if e == "k" or self.chance(0.6)]
        supervisor = [self._component("S", own, reads, events, own, total=self.uncontrollable)]
        if self.chance(0.5):
            supervisor.append(self._needs("T", reads, self.random.choice([*free, "k", "k"])))
        if self.chance(self.slips + 0.05):
            supervisor.append(_invariant("I", apply("or", self._condition(both), self._condition(own))))
        return Problem(
            plant=plant,
            supervisor=supervisor,
            damage=Damage(),
            attackable=self.attackable,
            observes=self.observes,
            uncontrollable=self.uncontrollable,
            unobservable=self.hidden,
            name="random",
        )

    def with_damage(self, model: Problem, valid: bool) -> Problem | None:
        """The model with damage that an attack reaches, if there can be any."""
        unfolding, random = Unfolding(model, _MOST_STATES), self.random
        if (valid and unfolding.faults) or len(unfolding.loop) < 3:
            return None
        plant, inside = unfolding.plant, {node.plant for node in unfolding.loop}
        forced = [
            (node.plant, event, after)
            for node, command in unfolding.loop.items()
            for event in self.attackable
            if event not in command and (after := plant.step(node.plant, event))
        ]
        if self.decoy:
            forced = [move for move in forced if unfolding.has_twins(*move[:2])]
        if not forced:
            return None
        before, event, after = random.choice(forced)
        if self.decoy:  # Only this very move does damage, and harmless ones look like it.
            others = [plant.named(state) for state in sorted(inside - {before}, key=repr)]
            bad = self._telling(model, plant.named(before), others)
            return model.replace(damage=Damage(requirements=self._requirement(event, apply("not", bad))))
        if self.chance(0.3):
            after = plant.step(after, random.choice(self.events)) or after
        if after in inside:
            others = [plant.named(n.plant) for n, command in unfolding.loop.items() if event in command]
            bad = self._telling(model, plant.named(before), others)
            damage = Damage(requirements=self._requirement(event, apply("not", bad)))
        else:
            bad = self._telling(model, plant.named(after), list(map(plant.named, inside)))
            damage = Damage(when=bad, uncontrollable_reach=self.chance(0.2))
            if self.chance(0.3):
                damage = Damage(requirements=_invariant("R", apply("not", bad)))
        return model.replace(damage=damage)

    def _telling(self, model: Problem, state: Values, others: Sequence[Values]) -> Expr:
        """A condition that holds in a state and, if it can, in none of the others."""
        automata, terms = {part.name for part in model.plant}, []
        for name in self.random.sample(sorted(state), len(state)):
            value = state[name]
            if len(alike := [other for other in others if other[name] == value]) < len(others):
                terms.append(
                    at(name, str(value)) if name in automata else apply("=", var(name), const(value))
                )
                others = alike
        return apply("and", *terms)

    def _requirement(self, event: str, guard: Expr) -> GuardedAutomaton:
        """The event needs the guard; perhaps only after an even count of some other event."""
        if self.chance(0.6):
            return GuardedAutomaton("", [Edge("", event, "", guard)], name="R", role="invariant")
        counted, odd = self.random.choice([e for e in self.events if e != event]), var("R.odd")
        edges = [
            Edge("r", event, "r", apply("or", odd, guard)),
            Edge("r", counted, "r", TRUE, (("R.odd", apply("not", odd)),)),
        ]
        return GuardedAutomaton("r", edges, name="R", variables=[Variable("R.odd", (False, True), (False,))])

    def _names(self, name: str, locations: int, variables: int, least: int = 2) -> _Names:
        domains = [self.random.choice(_DOMAINS) for _ in range(self.random.randint(0, variables))]
        return _Names(
            [Variable(f"{name}.x{i}", d, (self.random.choice(d),)) for i, d in enumerate(domains)],
            [(name, f"{name.lower()}{i}") for i in range(self.random.randint(least, locations))],
        )

    def _component(
        self,
        name: str,
        own: _Names,
        reads: _Names,
        events: Sequence[str],
        writes: _Names,
        total: set[str] | None = None,
    ) -> GuardedAutomaton:
        """A component that reads and writes those names, and (but for slips) never blocks `total`."""
        locations, edges = [location for _, location in own.locations], []
        still = total is not None and self.chance(0.3)
        for source in locations:
            for event in events:
                always = event in (total or ()) and not self.chance(self.slips)
                if not always and self.chance(0.45 if total is not None and event == "k" else 0.15):
                    continue
                if still and event in self.hidden:
                    edges.append(Edge(source, event, source, TRUE if always else self._condition(reads)))
                    continue
                # A choice that depends on B would let hidden events tell on A.
                choice = own if name == "A" and not self.chance(0.15) else reads
                guards = [TRUE if always or self.chance(0.6) else self._condition(reads)]
                if self.chance(0.25):
                    split = self._condition(choice)
                    guards = [
                        split,
                        self._condition(choice) if self.chance(self.slips) else apply("not", split),
                    ]
                for guard in guards:
                    updates = tuple(
                        (variable.name, self._value(variable, choice))
                        for variable in writes.variables
                        if self.chance(0.4 if variable in own.variables else 0.15)
                        and (variable in own.variables or event not in self.hidden)
                    )
                    edges.append(Edge(source, event, self.random.choice(locations), guard, updates))
        return GuardedAutomaton(
            locations[0], edges, name=name, states=locations, alphabet=events, variables=own.variables
        )

    def _needs(self, name: str, reads: _Names, event: str) -> GuardedAutomaton:
        return GuardedAutomaton(
            "", [Edge("", event, "", self._condition(reads))], name=name, role="invariant"
        )

    def _condition(self, reads: _Names, depth: int = 1) -> Expr:
        random = self.random
        if depth and self.chance(0.4):
            operator = random.choice(("and", "or", "or", "if", "not"))
            count = {"if": 3, "not": 1}.get(operator, 2)
            return apply(operator, *(self._condition(reads, depth - 1) for _ in range(count)))
        if not reads.variables or self.chance(0.4):
            return at(*random.choice(reads.locations))
        variable = random.choice(reads.variables)
        if isinstance(variable.values, range):
            return apply(random.choice(("<", "<=", "=")), self._number(variable, reads), const(1))
        return apply("=", var(variable.name), const(random.choice(variable.values)))

    def _number(self, variable: Variable, reads: _Names) -> Expr:
        operator = self.random.choice(("+", "-", "*", "div", "mod"))
        operands = [const(-2), const(2)]
        if operator not in ("div", "mod"):
            operands += [const(1), *(var(v.name) for v in reads.variables if isinstance(v.values, range))]
        return apply(operator, var(variable.name), self.random.choice(operands))

    def _value(self, variable: Variable, reads: _Names) -> Expr:
        values = variable.values
        one, other = (const(self.random.choice(values)) for _ in range(2))
        if isinstance(values, range) and self.chance(0.7):
            number = self._number(variable, reads)
            fits = apply("and", apply("<=", const(values[0]), number), apply("<", number, const(values.stop)))
            return number if self.chance(2 * self.slips) else apply("if", fits, number, one)
        if values == (False, True):
            return self._condition(reads) if self.chance(0.5) else apply("not", var(variable.name))
        return apply("if", self._condition(reads), one, other)


def _invariant(name: str, condition: Expr) -> GuardedAutomaton:
    return GuardedAutomaton("", [], name=name, role="invariant", invariant=condition)
