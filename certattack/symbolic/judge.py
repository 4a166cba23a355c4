"""The runs under one attacker of either format, for any threat."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from certattack.model.attacker import Attacker
from certattack.model.rules import AnyAttacker, Rules, Update, Variable, When
from certattack.model.threat import Move
from certattack.symbolic.conditions import names_of, spelt
from certattack.symbolic.moves import Move as Transition
from certattack.symbolic.parted import Parted, Turn
from certattack.symbolic.reach import Layers
from certattack.symbolic.space import Cases, Set, meets, within
from certattack.symbolic.system import DUMP, Slot

_MOST_AHEAD = 30_000
"""How many nodes the look along an attacker's own moves may handle."""


def _as_rules(attacker: Attacker, controllable: frozenset[str]) -> Rules:
    """The same machine with one variable, which has no name."""
    updates = [
        Update(
            {"": attacker.states[target]},
            label=((seen := attacker.observations[number]).event, seen.inserted),
            command={event: event in seen.command for event in sorted(controllable)} if seen.heard else {},
            when={"": (name,)},
        )
        for state, name in enumerate(attacker.states)
        for number, target in attacker.moves(state)
    ]
    return Rules(
        variables={"": Variable((*attacker.states, DUMP), attacker.states[attacker.initial])},
        conditions={},
        decisions=[
            ({"": (name,)}, d) for name, d in zip(attacker.states, attacker.decisions, strict=True) if d
        ],
        updates=[*updates, Update({"": DUMP})],
    )


class Attacked:
    """The attacked loop.

    Attributes:
        mirrors: The variables that always equal the slot that they are named for, and so need none.
        turns: What each move does, where the attacker lets it through.
    """

    def __init__(self, parted: Parted, attacker: AnyAttacker) -> None:
        self.parted, self._known = parted, parted.search.known
        self._rules = rules = (
            attacker if isinstance(attacker, Rules) else _as_rules(attacker, parted.problem.controllable)
        )
        namesakes = names_of(parted) if rules is attacker else {}
        self.mirrors = {
            name: slot
            for name, variable in rules.variables.items()
            if (slot := namesakes.get(name))
            and variable == Variable(tuple(map(spelt, slot.values)), spelt(slot.initial))
        }
        while True:
            self._own = {
                name: Slot(f"attacker: {name}" if rules is attacker else "attacker", v.values, v.initial)
                for name, v in rules.variables.items()
                if name not in self.mirrors
            }
            self.space = space = parted.space.extended(
                {slot: namesakes.get(n) for n, slot in self._own.items()}
            )
            if not (astray := self._build()):
                break
            self.mirrors = {name: slot for name, slot in self.mirrors.items() if name not in astray}
        initial = parted.initial & space.state({slot: slot.initial for slot in self._own.values()})
        self.search = parted.searching(
            space, (turn.step for turn in self.turns.values()), initial, self._known
        )

    def _build(self) -> set[str]:
        """Make the turns, and find the variables that are no mirrors after all."""
        space, rules, astray = self.space, self._rules, set[str]()
        self._values = {name: space.cases(slot) for name, slot in self._own.items()}
        self._values |= {
            n: {spelt(v): s for v, s in space.cases(slot).items()} for n, slot in self.mirrors.items()
        }
        self._conditions: dict[str, Set] = {}
        for name, cases in rules.conditions.items():
            self._conditions[name] = space.any(map(self._holds, cases))
        self._decisions = [(self._holds(when), decision) for when, decision in rules.decisions]
        self._applies = cache(lambda i: self._holds(rules.updates[i].when))
        self._heard = cache(lambda i: self._commanding(rules.updates[i].command))
        self.turns: dict[Move, Turn] = {}
        for move, turn in self.parted.turns.items():
            step = (turn := turn.only(self._lets(move))).step
            new = self._observed(move, step) if step.guard.satisfiable() else {}
            for name, slot in self.mirrors.items():
                if name in new or slot in step.writes:
                    after = {spelt(v): s for v, s in step.writes.get(slot, space.cases(slot)).items()}
                    if not within(
                        step.guard & self._known, space.equal(new.get(name, self._values[name]), after)
                    ):
                        astray.add(name)
            writes = {
                slot: new[name] for name, slot in self._own.items() if name in new and len(slot.values) > 1
            }
            self.turns[move] = Turn(
                turn.damages, turn.halts, Transition(space, step.event, step.guard, {**step.writes, **writes})
            )
        return astray

    def _holds(self, when: When) -> Set:
        def test(name: str, wanted: bool | tuple[str, ...]) -> Set:
            if isinstance(wanted, bool):
                return self._conditions[name] if wanted else ~self._conditions[name]
            return self.space.any(self._values[name][value] for value in wanted)

        return self.space.all(test(name, wanted) for name, wanted in when.items())

    def _commanding(self, command: Mapping[str, bool]) -> Set:
        commands = self.parted.commands
        return self.space.all(commands[event] if has else ~commands[event] for event, has in command.items())

    def _lets(self, move: Move) -> Set:
        space, event, parts = self.space, move.event, self._decisions
        if move.inserted:
            return space.any(holds for holds, part in parts if event in part.insert)
        reported = space.true if move == self.parted.reports[event][0] else space.false
        for holds, part in reversed(parts) if event in self.parted.threat.forges else ():
            if event in (reports := dict(part.rewrite)):
                reported = holds | reported if reports[event] == move.told else ~holds & reported
        if event not in self.parted.threat.attackable:
            return reported
        enabled = space.any(holds for holds, part in parts if event in part.enable)
        disabled = space.any(holds for holds, part in parts if event in part.disable)
        return reported & (enabled | (self.parted.commands[event] & ~disabled))

    def _observed(self, move: Move, step: Transition) -> dict[str, Cases]:
        """The new values of the variables that a move may set."""
        if (label := self.parted.label(move)) is None:
            return {}
        space, told = self.space, move.told if move.event in self.parted.threat.forges else label[0]
        new: dict[str, Cases] = {}
        unset: dict[str, Set] = {}
        for i, update in enumerate(self._rules.updates):
            if update.fits(label, told):
                applies = self._applies(i) & (
                    step.afterwards(self._heard(i)) if update.command else space.true
                )
                for name, value in update.values.items():
                    cases, left = new.setdefault(name, {}), unset.get(name, space.true)
                    cases[value], unset[name] = (
                        cases.get(value, space.false) | (applies & left),
                        left & ~applies,
                    )
        for name, cases in new.items():
            for value, old in self._values[name].items() if unset[name].satisfiable() else ():
                cases[value] = cases.get(value, space.false) | (old & unset[name])
        return new

    def to_damage(self) -> list[Move] | None:
        """A run that does damage. If there is none, the lemmas show it."""
        return self._run({move: turn.damages for move, turn in self.turns.items()})

    def to_halt(self) -> list[Move] | None:
        """A run whose last move the shadow cannot follow. If there is none, the lemmas show it."""
        return self._run({move: turn.halts for move, turn in self.turns.items()})

    def _run(self, ends: dict[Move, Set]) -> list[Move] | None:
        ends = {move: states for move, states in ends.items() if meets(states, self.search.known)}
        if ends and (string := self._while_moving(self.space.any(ends.values()))) is not None:
            return self.parted.ended(self.search.initial, string, ends)
        return self.parted.run_to(self.search, ends)

    def _while_moving(self, goal: Set) -> list[Transition] | None:
        """A string to the goal, if a short look finds one before the attacker gives its run up."""
        updates = self._rules.updates
        if not updates or updates[-1] != Update(updates[-1].values):
            return None
        aside = self._holds({name: (value,) for name, value in updates[-1].values.items()})
        return self.search.close_by(goal, _MOST_AHEAD, ~aside)

    def live(self) -> tuple[Set, Layers]:
        """The reachable states from which damage can be reached, and their layers."""
        search = self.search
        search.learn(search.everything())
        goal = self.space.any(turn.damages for turn in self.turns.values()) & search.known
        return goal, search.moves.layers(goal, search.known)
