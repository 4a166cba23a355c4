"""Claims about one attacker on a normal problem: about one run, and about all of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, AttackerState, Observation
from certattack_encodings.factored.circuit import TRUE, Failures
from certattack_encodings.factored.hints import Hints, Ref
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.validity import Endings
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Obligation

_IDLE = AttackerState()


def observed(loop: Loop, string: Sequence[str]) -> list[Observation | None]:
    """What the attacker observes of each event of a string. Raises `Rejected` unless the loop has it."""
    state, seen = loop.start, list[Observation | None]()
    for event in string:
        if event not in loop.steps or state(loop.steps[event].occurs) != TRUE:
            raise Rejected(f"the closed loop lacks event {len(seen) + 1} of the run")
        state = loop.after(state, event)
        command = frozenset(e for e in loop.controllable if state(loop.commands[e]) == TRUE)
        seen.append(None if event in loop.hidden else Observation(loop.seen(event), command))
    return seen


def follower(loop: Loop, run: Sequence[str]) -> Attacker:
    """The attacker that forces the run's last event after the observations of the others, and only then."""
    seen = {str(i): o for i, o in enumerate(filter(None, observed(loop, run[:-1])))}
    states = {name: AttackerState(next={name: str(int(name) + 1)}) for name in seen}
    return Attacker("0", states | {str(len(seen)): AttackerState(enable=frozenset(run[-1:]))}, seen)


def reaches(
    name: str, loop: Loop, endings: Endings, attacker: Attacker, run: Sequence[str], *, damaging: bool
) -> list[Obligation]:
    """The attacker lets the run occur, and it ends in ⊤ or in ⊥."""
    if not run or run[-1] not in loop.attackable:
        raise Rejected("the run does not end with an attackable event")
    state, owner, passes = loop.start, attacker.states[attacker.initial], True
    for event, seen in zip(run, observed(loop, run[:-1]), strict=False):
        passes &= event not in owner.disable
        state = loop.after(state, event)
        if seen:
            meant = ((attacker.observations[o], attacker.states[to]) for o, to in owner.next.items())
            owner = next((to for o, to in meant if _meaning(loop, o) == _meaning(loop, seen)), _IDLE)
    ways = [
        ("the attacker does not let the run through", -TRUE if passes and run[-1] in owner.enable else TRUE),
        ("the run does not end so", -state(endings.forced(run[-1], damaging=damaging))),
    ]
    statement = (
        f"{show(run)} is a run that {'ends in damage' if damaging else 'is detected before any damage'}"
    )
    return loop.circuit.never(name, statement, TRUE, [ways], iter)


def meaning(loop: Loop, attacker: Attacker) -> object:
    """What an attacker does, without the names of its observations."""
    seen = {name: _meaning(loop, observation) for name, observation in attacker.observations.items()}
    rows = {
        name: (state.enable, state.disable, {seen[label]: target for label, target in state.next.items()})
        for name, state in attacker.states.items()
    }
    return attacker.initial, rows


def _meaning(loop: Loop, seen: Observation) -> tuple[str | None, frozenset[str]]:
    return seen.event, loop.controllable.intersection(seen.command or ())


class Knowledge:
    """For each state of an attacker, a set with every state of the closed loop that is possible there.

    A state that the evidence leaves out has them all. So has the attacker that has no more moves, which
    forces nothing.
    """

    def __init__(self, hints: Hints, attacker: Attacker, sets: Mapping[str, Ref]) -> None:
        self._hints, self._attacker = hints, attacker
        self._sets = {name: hints.predicate(sets.get(name, 1)) for name in attacker.states}

    def followed(self) -> list[Obligation]:
        """The sets hold the initial state, and follow each event that the attacker lets through."""
        loop, circuit, attacker, sets = self._hints.loop, self._hints.circuit, self._attacker, self._sets

        def failures(name: str | None) -> Failures:
            if name is None:
                yield "the initial state is not held possible", -loop.start(sets[attacker.initial])
                return
            state, ahead = attacker.states[name], [(event, sets[name], TRUE) for event in loop.hidden]
            for label, target in state.next.items():
                seen, command = _meaning(loop, attacker.observations[label])
                ahead += [
                    (event, sets[target], loop.commanding(command)) for event in loop.looking_like(seen)
                ]
            for event, known, heard in ahead:
                step = loop.steps[event]
                lost = circuit.all(sets[name], -step(known))
                if event not in state.disable and lost != -TRUE:
                    meaning = f"after {show(event)}, the attacker's state {show(name)} misses a possibility"
                    yield meaning, circuit.all(lost, step.into(heard))

        statement, weight = (
            "the attacker holds possible all that is",
            self._hints.weight * len(loop.events) // 10,
        )
        return circuit.never("followed", statement, self._hints.invariant, [None, *sets], failures, weight)

    def avoids(self, name: str, endings: Endings, *, damaging: bool) -> list[Obligation]:
        """No event that the attacker forces leads to ⊤; or none to ⊥."""
        circuit, what = self._hints.circuit, "does damage" if damaging else "is detected before damage"

        def failures(state: str) -> Failures:
            for event in sorted(self._attacker.states[state].enable):
                ends = circuit.all(self._sets[state], endings.forced(event, damaging=damaging))
                yield f"{show(event)}, forced in the attacker's state {show(state)}, {what}", ends

        return circuit.never(name, f"no forced event {what}", self._hints.invariant, self._sets, failures)
