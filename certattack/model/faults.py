"""What can be wrong with a closed loop, in the words that every engine uses.

Each `string` is a shortest one that shows the fault, and ends with the event at fault.
"""

from __future__ import annotations

from collections.abc import Sequence

from certattack.errors import ProblemError
from certattack.model.automaton import Automaton
from certattack.model.guarded import Variable
from certattack.model.names import quote, show_list, show_string
from certattack.model.problem import Problem

_SYNTHESISE = "set `synthesise = true` under [supervisor] to have a supervisor computed from it"


def forbidden(problem: Problem, part: Automaton, location: str, string: Sequence[str]) -> ProblemError:
    """The command lets the last event occur, but the supervisor's component `part` does not allow it."""
    event = quote(string[-1])
    where = f"its state {quote(location)}"
    if len(problem.supervisor) > 1:
        where += f" of {quote(part.name)}"
    if getattr(part, "role", "") == "invariant":
        where = f"its invariant {quote(part.name)}"
    if string[-1] in problem.controllable:
        fault, why = "observable", f"it allows {event} after another string with the same observation"
        remedy = f"Treat {event} alike after strings that look alike, or make more events observable."
    else:
        fault, why = "controllable", f"{event} is uncontrollable"
        remedy = (
            f"Allow {event} there, disable an earlier event, or make {event} controllable. "
            f"If this is a specification, {_SYNTHESISE}."
        )
        if string[-1] not in part.used:
            remedy = f"{_left_out(problem, part)}\n{remedy}"
    cause = f"the supervisor is not {fault}: {where} forbids {event}, but {why}"
    return _fault(problem, cause, string, remedy)


def _left_out(problem: Problem, part: Automaton) -> str:
    unused = show_list(problem.uncontrollable.intersection(part.alphabet or problem.events) - part.used, 6)
    return (
        f"It never mentions {unused}, which counts as forbidding. To have it ignore what it leaves out, "
        "give it an `alphabet = [...]` with only the events that it follows or disables."
    )


def damage_unattacked(problem: Problem, string: Sequence[str]) -> ProblemError:
    """The closed loop has a damaging string."""
    return ProblemError(
        f"the closed loop reaches damage with no attacker. Shortest damaging string: {show_string(string)}",
        "Make the supervisor prevent that string, or correct [damage].",
        file=problem.source,
    )


def out_of_range(problem: Problem, variable: Variable, string: Sequence[str]) -> ProblemError:
    """The last event would give a variable a value that it cannot have."""
    values, event = variable.values, quote(string[-1])
    span = f"{values[0]}..{values[-1]}" if isinstance(values, range) else show_list(map(str, values), 8)
    return _fault(
        problem,
        f"in the closed loop, {event} takes {quote(variable.name)} out of its range ({span})",
        string,
        f"Guard that update, widen the range, or have the supervisor prevent {event} there; "
        "with `synthesise = true` under [supervisor] it does.",
    )


def overlapping(problem: Problem, part: Automaton, location: str, string: Sequence[str]) -> ProblemError:
    """Two edges of a component are enabled for the last event, and differ in their effect."""
    return _fault(
        problem,
        f"{part.title} is not deterministic: in its location {quote(location)}, two edges for "
        f"{quote(string[-1])} with different effects are enabled at once",
        string,
        "Make their guards exclude each other; model a hidden choice with unobservable events.",
    )


def undetermined(problem: Problem, name: str, hidden: str, string: Sequence[str]) -> ProblemError:
    """After the string, the supervisor cannot know the variable or the automaton's location `name`."""
    return _fault(
        problem,
        f"the supervisor reads {quote(name)}, which the events that it observes do not determine: "
        f"it depends on the unobservable event {quote(hidden)}",
        string,
        f"Make {quote(hidden)} observable, or keep {quote(name)} out of the supervisor's guards and updates. "
        f"If this is a specification, {_SYNTHESISE}.",
    )


def invariant_violated(problem: Problem, part: Automaton, string: Sequence[str]) -> ProblemError:
    """A state invariant of the supervisor's component `part` is false after the string."""
    return _fault(
        problem,
        f"the closed loop violates the supervisor's state invariant {quote(part.name)}",
        string,
        f"A state invariant disables nothing, so it is no supervisor as it stands: {_SYNTHESISE}.",
    )


def no_initial_state(problem: Problem, part: Automaton) -> ProblemError:
    """A state invariant of the plant's component `part` is false at the start."""
    return ProblemError(
        f"the plant has no initial state: its invariant {quote(part.name)} is false at the start",
        "Correct the invariant, or the initial locations and values.",
        file=problem.source,
    )


def _fault(problem: Problem, cause: str, string: Sequence[str], remedy: str) -> ProblemError:
    return ProblemError(f"{cause}. Shortest such string: {show_string(string)}", remedy, file=problem.source)
