"""Why a run matters: what forbade its forced events, and which parts have a hand in its end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from certattack.model.expressions import Expr, atoms, deciding, evaluate
from certattack.model.guarded import GuardedAutomaton
from certattack.model.names import show
from certattack.model.stepping import Values
from certattack.views import wording
from certattack.views.account import VIOLATED, Account, Side

_MOST_BLOCKERS, _MOST_READ, _LONGEST_GUARD = 2, 3, 120


@dataclass(frozen=True)
class Cause:
    """Why the command lacked a forced event, with the supervisor's components and the names they read."""

    step: int
    text: str
    blockers: tuple[int, ...] = ()
    read: tuple[str, ...] = ()


def causes(account: Account) -> list[Cause]:
    """One for each event that the run forces, at the last step that does."""
    forced = {
        step.event: number for number, step in enumerate(account.trace.steps) if step.forced and step.event
    }
    return sorted((_cause(account, *pair) for pair in forced.items()), key=lambda cause: cause.step)


def _cause(account: Account, event: str, step: int) -> Cause:
    table, belief = account.supervisor, account.beliefs[step - 1]
    if belief is None:
        return Cause(step, f"The supervisor's command lacked {show(event)}.")
    plant = account.plant.named(belief.plant)
    named = table.named(belief.supervisor, plant)
    blockers = [i for i in table.blockers(belief.supervisor, event, plant) if not _synthesised(account, i)]
    if not blockers:
        return Cause(
            step,
            f"No requirement forbids {show(event)} there outright: synthesis left it out of the command.",
        )
    reasons, read = [], []
    for i in blockers[:_MOST_BLOCKERS]:
        part, location = table.parts[i], belief.supervisor.locations[i]
        who = show(part.name) if part.name and len(table.parts) > 1 else "the supervisor"
        where = f" in its state {show(location)}" if len(part.states) > 1 else ""
        failed = [_failing(edge.guard, named) for edge in table.edges(i, location, event)]
        names = list(dict.fromkeys(leaf.data[0] for leaf in atoms(failed)))[:_MOST_READ]
        read += names
        if not failed:
            reasons.append(f"{who} has no such transition{where}")
            continue
        who = "an invariant" if part.role == "invariant" and not part.name else who
        facts = " and ".join(f"{show(name)} is {wording.value(named[name])}" for name in names)
        believed = belief.plant.locations != account.steps[step - 1].plant
        knows = "as far as the supervisor knows " if believed else ""
        but = f", but {knows}{facts}" if facts else ""
        reasons.append(f"{who}{where} needs {wording.any_of(failed, _LONGEST_GUARD)}{but}")
    if more := len(blockers) - len(reasons):
        reasons.append(f"and {more} more")
    return Cause(
        step, f"Why {show(event)} was forbidden: {'; '.join(reasons)}.", tuple(blockers), tuple(read)
    )


def _synthesised(account: Account, index: int) -> bool:
    """Whether a component holds the guards that synthesis added to the specification."""
    part = account.problem.supervisor[index]
    return isinstance(part, GuardedAutomaton) and part.name == "supervisor" and part.source is None


def _failing(guard: Expr, named: Values) -> Expr:
    """The first conjunct that makes a guard false."""
    while guard.op == "and":
        guard = next(conjunct for conjunct in guard.args if not evaluate(conjunct, named))
    return guard


def key_parts(account: Account, twin: Account | None = None) -> list[int]:
    """The parts that explain the run's end, the most telling first."""
    return list(dict.fromkeys(_key_parts(account, twin)))


def _key_parts(account: Account, twin: Account | None) -> Iterator[int]:
    parts, last = account.parts, len(account.steps) - 1
    plant, end = account.on("plant"), account.rows[last]

    def called(names: Sequence[str]) -> Iterator[int]:
        return (i for i, part in enumerate(parts) if part.name in names and part.side != "requirement")

    for number, step in reversed(list(enumerate(account.steps))):
        if number and (number == last or step.forced or wording.forged(step)):
            yield from account.changed(number - 1, number)
    yield from _hazard_parts(account)
    if twin:
        yield from (i for i in plant if end[i] != twin.rows[-1][i])
    for cause in causes(account):
        for i in account.on("supervisor"):
            automaton = parts[i].automaton
            if automaton and len(automaton.states) > 1 and parts[i].index in cause.blockers:
                yield i
        yield from called(cause.read)


def _hazard_parts(account: Account) -> list[int]:
    """The parts whose last locations and values make the damage."""
    problem, parts, end = account.problem, account.parts, account.rows[-1]
    damaging = {part.name: states for part, states in zip(problem.plant, problem.damage_states, strict=True)}
    read, condition = set[str](), problem.damage_condition
    if condition is not None and (named := account.readable("plant", len(account.steps) - 1)):
        read = {leaf.data[0] for leaf in atoms([deciding(condition, named)]) if evaluate(condition, named)}
    found = [
        i for i in account.on("plant") if parts[i].name in read or end[i] in damaging.get(parts[i].name, ())
    ]
    return found + [i for i in account.on("requirement") if end[i] == VIOLATED]


def lanes(account: Account, twin: Account | None, most: int) -> list[int]:
    """The parts worth following, in the model's order: the hazard's own, then those that move."""
    return sorted(_ranked(account, twin, most))


def key_components(account: Account) -> list[tuple[Side, int]]:
    """The components that matter in a run, the most telling first, each by its side and its place there."""
    blockers: list[tuple[Side, int]] = [("supervisor", i) for c in causes(account)[::-1] for i in c.blockers]
    parts = [account.parts[i] for i in _ranked(account, None, len(account.parts))]
    return list(dict.fromkeys([*blockers, *((part.side, part.index) for part in parts)]))


def _ranked(account: Account, twin: Account | None, most: int) -> list[int]:
    runs, key = [run for run in (account, twin) if run], key_parts(account, twin)
    moving = dict.fromkeys(
        i
        for run in runs
        for number in range(len(run.steps) - 1, 0, -1)
        for i in run.changed(number - 1, number)
    )
    telling = [i for i in key if any(run.rows[0][i] != row[i] for run in runs for row in run.rows)]
    return list(dict.fromkeys([*_hazard_parts(account)[: most // 2 + 1], *telling, *moving, *key]))[:most]
