"""The supremal controllable, normal and nonblocking supervisor, as components and as an automaton."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from certattack.errors import FormatError, ProblemError
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE, Expr, apply
from certattack.model.guarded import as_guarded
from certattack.model.names import quote, show_string
from certattack.model.problem import Problem
from certattack.model.rewriting import SUPERVISOR, Namer, needing
from certattack.model.starts import has_one_start
from certattack.runtime.options import report, spend
from certattack.supervision.control import Lost, Product, closure, slots_of, winning
from certattack.supervision.empty import EmptySupervisorError, explain
from certattack.supervision.estimates import Estimating, Estimator, groups, undetermined
from certattack.supervision.guards import Guards
from certattack.supervision.specification import specified
from certattack.symbolic.moves import invariant
from certattack.symbolic.reach import Moves, Search
from certattack.symbolic.space import Set, meets
from certattack.symbolic.system import Slot

_MOST_SIMPLIFIED = 10_000


class Supervisor:
    """The supervisor for a problem with `synthesise`. The constructor raises `EmptySupervisorError`.

    Attributes:
        specified: The problem, with all that is required as its supervisor's components.
        unknown: The names of the components whose state the observed events may not determine.
        product: The plant, the specification and the automata of estimates.
        good: The states that the supervisor lets events lead to.
        initial: The initial states among those.
        reachable: The closed loop's states.
    """

    def __init__(self, problem: Problem) -> None:
        self.specified = specified(problem)
        self.product = Product(self.specified)
        _require_a_start(self.product)
        self.unknown = frozenset(part.automaton.name for part in undetermined(self.product))
        self._require_known_start()
        _require_determinism(self.product)
        self._settle()
        if estimators := self._estimators():
            table = [*self.specified.supervisor, *(estimator.automaton for estimator in estimators)]
            self.product = Product(self.specified.replace(supervisor=table))
            self._settle([estimator.fact for estimator in estimators])

    def _require_known_start(self) -> None:
        for part in map(as_guarded, self.specified.supervisor):
            if part.name in self.unknown and not has_one_start(part.replace(initially=TRUE)):
                raise ProblemError(
                    f"the requirement {quote(part.name)} has several initial states, "
                    "and depends on unobservable events",
                    "Give it one initial state, or make it part of the plant.",
                    file=self.specified.source,
                )

    def _unknown_slots(self) -> list[Slot]:
        return slots_of(part for part in self.product.parts if part.automaton.name in self.unknown)

    def _settle(self, facts: Sequence[Expr] = ()) -> None:
        """Solve the product. Without the facts of estimates, as if the supervisor saw the state."""
        product = self.product
        good = winning(
            product, self._unknown_slots() if facts else (), facts, marking=product.problem.nonblocking
        )
        if isinstance(good, Lost):
            raise explain(product, good)
        report("synthesis: the reachable states")
        self.good, self.initial = good, product.initial & good
        self.reachable = closure(product.all_moves, self.initial, good, backwards=False)

    def _estimators(self) -> list[Estimator]:
        product, unknown, found = self.product, self._unknown_slots(), []
        guards, fresh = Guards(product), Namer(part.automaton for part in product.parts)
        for slots, events in groups(product, unknown) if unknown else ():
            care = self.reachable.exists(product.space.cube(slot for slot in unknown if slot not in slots))
            estimating = Estimating(product, slots, events, care)
            found.append(estimating.estimator(fresh("estimate"), guards, self.initial))
        return found

    @cached_property
    def states(self) -> int:
        """The number of the closed loop's states."""
        return self.product.space.count(self.reachable)

    @cached_property
    def _enabled(self) -> dict[str, Set]:
        """Where the closed loop does each controllable event."""
        moves = self.product.moves
        return {
            e: moves[e].pre(self.good) & self.reachable for e in sorted(self.product.problem.controllable)
        }

    def restricted(self) -> list[str]:
        """The events that it somewhere keeps the plant from."""
        return [e for e, on in self._enabled.items() if meets(self.reachable & ~on, self.product.tries[e])]

    @cached_property
    def intricate(self) -> bool:
        """Whether its diagram is so large that the guards are left unsimplified, and share their parts."""
        return not self.unknown and self.reachable.node_count() > _MOST_SIMPLIFIED

    def safety(self) -> Expr:
        """The states that it could allow if marking did not count. Unsimplified guards never leave them."""
        safe = winning(self.product, marking=False)
        assert not isinstance(safe, Lost)
        return Guards(self.product).exactly(safe)

    def components(self) -> list[Automaton]:
        """The specification's components that it can follow, its estimates, and last its guards."""
        report("synthesis: writing the guards")
        guards, product = Guards(self.product), self.product
        if self.intricate:
            needs = {
                e: guards.leading(product.moves[e], self.good) for e in sorted(product.problem.controllable)
            }
        else:
            needs = dict(self._simplified(guards))
        kept = [part.automaton for part in product.specification if part.automaton.name not in self.unknown]
        return [*kept, needing(SUPERVISOR, needs).replace(initially=self._initially(guards))]

    def _initially(self, guards: Guards) -> Expr:
        """What the initial state must meet, besides the predicates of the plant and the kept components."""
        product = self.product
        followed = [part for part in product.specification if part.automaton.name not in self.unknown]
        offered = product.listed & product.possible & product.initially([*product.plant, *followed])
        return guards.between(self.initial, offered & ~self.initial)

    def _simplified(self, guards: Guards) -> Iterator[tuple[str, Expr]]:
        """Each event's guard: that the plant can do it, and what else it takes in the reachable states."""
        product, space = self.product, self.product.space
        blind = space.cube(self._unknown_slots())
        care = self.reachable.exists(blind)
        for event, enabled in self._enabled.items():
            on, can = enabled.exists(blind), product.can[event].exists(blind)
            allows = product.in_specification[event].allows.items()
            allowed = space.all([can, *(s for part, s in allows if part.automaton.name not in self.unknown)])
            yield event, apply("and", guards.exactly(can), guards.between(on, allowed & care & ~on))
            space.tidy()

    def automaton(self) -> Automaton:
        """One state for each set of states that observations leave possible; hidden events are self-loops."""
        product, problem, space = self.product, self.product.problem, self.product.space
        if space.count(product.initial) > 1:
            raise FormatError(
                "the model has several initial states, and one automaton cannot tell which of them holds",
                "Write .cif, which holds guards.",
            )
        blind = space.cube(self._unknown_slots())
        moves = [(m, m.pre(self.good) & self.reachable) for m in product.moves.values()]
        found = [product.initial.exists(blind) & self.reachable]
        names, transitions = {found[0]: "s0"}, []
        for known in found:
            for move in (move for move, enabled in moves if meets(known, enabled)):
                if (target := move.post(known).exists(blind) & self.reachable) not in names:
                    names[target] = f"s{len(found)}"
                    found.append(target)
                transitions.append((names[known], move.event, names[target]))
            spend("supervisor", len(found))
        return Automaton(
            "s0",
            transitions,
            name=SUPERVISOR,
            alphabet=problem.events,
            marked=[
                names[known] for known in found if not problem.nonblocking or meets(known, product.marked)
            ],
            uncontrollable=problem.uncontrollable,
            unobservable=problem.unobservable,
            kind="supervisor",
        )


def _require_a_start(product: Product) -> None:
    if product.initial.satisfiable():
        return
    why = "the model has no initial state that meets all `initial` predicates and invariants"
    for part in reversed(product.plant):
        if not meets(product.listed, invariant(product.space, part)):
            why = (
                f"the plant has no initial state, for the invariant {quote(part.automaton.name)} excludes it"
            )
    error = EmptySupervisorError.of(why, "Correct the invariant or the initial values.")
    error.file = product.problem.source
    raise error


def _require_determinism(product: Product) -> None:
    """Synthesis follows the first of two enabled edges. So no safe string may lead to such a choice."""
    choices = [
        (event, part, states & done.allowed & ~product.unsafe)
        for event, done in product.in_plant.items()
        for table in (product.in_plant, product.in_specification)
        for part, states in table[event].overlaps.items()
    ]
    if not choices:
        return
    safe = ~product.unsafe
    anywhere = product.space.any(states for _, _, states in choices)
    if not meets(product.initial, closure(product.all_moves, anywhere, safe, backwards=True)):
        return
    search = Search(Moves(product.space, (m.only(safe) for m in product.moves.values())), product.initial)
    for event, part, states in choices:
        if (string := search.string_to(states)) is not None:
            events = [move.event for move in string]
            raise ProblemError(
                f"{part.automaton.title} is not deterministic: after {show_string(events)} "
                f"two of its edges for {quote(event)} are enabled, and differ in their effect",
                "Make their guards exclude each other; on a channel, also those of two senders or receivers.",
                file=part.automaton.source or product.problem.source,
            )
