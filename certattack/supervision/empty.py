"""Why no supervisor exists."""

from __future__ import annotations

from collections.abc import Sequence

from certattack.errors import ProblemError
from certattack.model.expressions import atoms
from certattack.model.names import quote, show, show_list, show_string
from certattack.supervision.control import Lost, Product, closure
from certattack.symbolic.moves import invariant
from certattack.symbolic.reach import Moves, Search, tightened
from certattack.symbolic.space import Set, meets

_MOST_SHOWN = 12
_RELAX = "Relax the specification, or let the supervisor observe and disable one of those events."
_UNMARK = "Mark a state that can be reached, or set `nonblocking = false` under [supervisor]."


class EmptySupervisorError(ProblemError):
    """No supervisor meets the specification.

    Attributes:
        string: Events that no supervisor can prevent. They break `requirement`, or end where it blocks.
        requirement: The component or the variable that they break, if any.
    """

    string: tuple[str, ...] = ()
    requirement: str | None = None

    @classmethod
    def of(
        cls, why: str, remedy: str, string: Sequence[str] = (), requirement: str | None = None
    ) -> EmptySupervisorError:
        """The error for a reason."""
        error = cls(f"the supervisor is empty: {why}", remedy)
        error.string, error.requirement = tuple(string), requirement
        return error


def explain(product: Product, lost: Lost) -> EmptySupervisorError:
    """The error that says how unstoppable events lead from the initial state to the lost ones."""
    moves = Search(product.unstoppable_moves, product.initial).string_to(lost.states)
    assert moves is not None
    state, string = product.initial, []
    for move in tightened(product.initial, moves, lost.states):
        state = move.post(state)
        string.append(move.event)
    state = product.space.state(product.space.pick(state & lost.states))
    error = _blocks(product, state, string) if lost.blocking else _breaks(product, state, string)
    if product.space.count(product.initial) > 1:
        error.cause += ". That is from one of the initial states, and none of the others can be kept either"
    error.file = product.problem.source
    return error


def _unstoppable(product: Product, string: Sequence[str]) -> str:
    if hidden := product.problem.controllable.intersection(string):
        return (
            f"the string {show_string(string)} (a normal supervisor cannot disable "
            f"the unobservable {show_list(hidden, _MOST_SHOWN)})"
        )
    return f"the uncontrollable string {show_string(string)}"


def _breaks(product: Product, state: Set, string: list[str]) -> EmptySupervisorError:
    for part in product.specification:
        if not meets(state, invariant(product.space, part)):
            name, read = part.automaton.name, [leaf.data[0] for leaf in atoms([part.automaton.invariant])]
            fault = f"breaks the requirement {quote(name)}"
            if read:
                fault += f", with {_shown(product, state, read)}"
            if not string:
                remedy = "Relax the specification, or start in another state."
                return EmptySupervisorError.of(f"the initial state {fault}", remedy, (), name)
            return EmptySupervisorError.of(f"{_unstoppable(product, string)} {fault}", _RELAX, string, name)
    event = next(event for event in product.unstoppable if meets(state, product.refused(event)))
    string, plant, required = [*string, event], product.in_plant[event], product.in_specification[event]
    faults = [
        (part.automaton.name, f"breaks the requirement {quote(part.automaton.name)}", ~states)
        for part, states in required.allows.items()
    ]
    overflows = {**plant.overflows, **required.overflows}
    faults += [(name, f"takes {quote(name)} out of its range", states) for name, states in overflows.items()]
    culprit, fault = next(
        ((name, fault) for name, fault, states in faults if meets(state, states)),
        (None, "makes two requirements give a variable different values"),
    )
    return EmptySupervisorError.of(f"{_unstoppable(product, string)} {fault}", _RELAX, string, culprit)


def _blocks(product: Product, state: Set, string: list[str]) -> EmptySupervisorError:
    for part in product.parts:
        if not product.marks(part).satisfiable():
            name = part.automaton.name
            return EmptySupervisorError.of(
                f"{quote(name)} marks no state, so every state blocks", _UNMARK, (), name
            )
    unmarked = [part.automaton for part in product.parts if not meets(state, product.marks(part))]
    names = [n for part in unmarked for n in (part.name, *(leaf.data[0] for leaf in atoms([part.marking])))]
    where = f"{_unstoppable(product, string)} leads to a state that" if string else "the initial state"
    shown = _shown(product, state, names)
    why = "no marked state can be reached from it"
    alone = Moves(product.space, (done.move.only(product.can[e]) for e, done in product.in_plant.items()))
    if meets(
        closure(alone, state, product.space.true, backwards=False),
        product.space.all(map(product.marks, product.plant)),
    ):
        why += " in a way that a supervisor can allow"
    blocks = f"blocks ({shown})" if shown else "blocks"
    return EmptySupervisorError.of(f"{where} {blocks}: {why}", _UNMARK, string)


def _shown(product: Product, state: Set, names: Sequence[str]) -> str:
    """The locations and values of some automata and variables."""
    values, automata = product.space.pick(state), {part.automaton.name for part in product.parts}
    words = [
        f"{show(name)} {'in' if name in automata else '='} "
        + (str(value).lower() if isinstance(value, bool) else show(str(value)))
        for name in dict.fromkeys(names)
        if (value := values.get(product.scope[name])) is not None
    ]
    return ", ".join([*words[:_MOST_SHOWN], "…"] if len(words) > _MOST_SHOWN else words)
