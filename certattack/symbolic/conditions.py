"""Sets of states as conditions that an attacker can evaluate: on few slots, all of which it can follow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from functools import cached_property

from certattack.model.expressions import Value
from certattack.model.rules import Update, Variable, When
from certattack.symbolic.parted import Parted
from certattack.symbolic.simplify import needed, simplest
from certattack.symbolic.space import Set, within
from certattack.symbolic.system import DUMP, Slot


def spelt(value: Value) -> str:
    """A slot's value as one of an attacker's variable."""
    return "(none)" if value == DUMP else str(value).lower() if isinstance(value, bool) else str(value)


def names_of(parted: Parted) -> dict[str, Slot]:
    """The slots by the names of an attacker's variables for them. The shadow's start with `told`."""
    names = {slot: slot.name for slot in parted.space.order}
    for side, parts in (("", parted.loop.system.plant), ("supervisor ", parted.loop.system.supervisor)):
        for part in parts:
            own = {part.slot: part.automaton.name} | {
                part.scope[v.name]: v.name for v in part.automaton.variables
            }
            names |= {slot: side + name for slot, name in own.items() if name and slot in names}
    for slot, copy in parted.apart.items():
        names[copy], names[slot] = names[slot], f"told {names[slot]}"
    uses = Counter([*names.values(), *(slot.name for slot in names if names[slot] != slot.name), "step"])
    return {name if uses[name] == 1 else slot.name: slot for slot, name in names.items()}


class Tracking:
    """The slots that an attacker can follow from its observations, and its conditions on them."""

    def __init__(self, parted: Parted) -> None:
        self._parted, self._space = parted, parted.space
        self._names = {slot: name for name, slot in names_of(parted).items()}
        self.conditions: dict[str, list[When]] = {}
        self._written: dict[Set, When] = {}
        self._read: set[Slot] = set()

    @cached_property
    def unknown(self) -> set[Slot]:
        """The slots that change at a move whose event the attacker does not see, or by what those hold."""
        parted, observes = self._parted, self._parted.threat.observes
        steps = [(move.event in observes, turn.step) for move, turn in parted.turns.items()]
        found = {slot for seen, step in steps if not seen for slot in step.writes}
        reads = [
            (s, needed(self._space, new))
            for _, step in (steps if found else ())
            for s, new in step.writes.items()
        ]
        while fresh := {slot for slot, read in reads if slot not in found and read & found}:
            found |= fresh
        return found

    def between(self, on: Set, off: Set) -> Set:
        """A set that it can evaluate, with none of `off`, and all of `on` that it can tell from that."""
        cube = self._space.cube(self.unknown)
        off = off.exists(cube)
        return simplest(self._space, on.exists(cube) & ~off, off)

    def when(self, states: Set) -> When:
        """A set, which is not empty, as tests of variables and of named conditions."""
        if states.valid():
            return {}
        if states not in self._written:
            space = self._space
            slot, values = space.slot_at[states.node_var() or 0], dict[Set, list[str]]()
            self._read.add(slot)
            for value, here in space.cases(slot).items():
                values.setdefault((states & here).exists(space.cube([slot])), []).append(spelt(value))
            values.pop(space.false, None)
            cases: list[When] = [
                {self._names[slot]: tuple(some), **self.when(rest)} for rest, some in values.items()
            ]
            if len(cases) > 1:
                self.conditions[name := self._fresh()] = cases
                cases = [{name: True}]
            self._written[states] = cases[0]
        return self._written[states]

    def _fresh(self) -> str:
        name = f"case {len(self.conditions) + 1}"
        while name in self._names.values():
            name += "'"
        return name

    def memory(self) -> tuple[dict[str, Variable], list[Update]]:
        """A variable for each slot that the conditions read, and the updates that keep the two equal."""
        done: dict[Slot, list[Update]] = {}
        while fresh := [slot for slot in self._space.order if slot in self._read and slot not in done]:
            done |= {slot: self._updates(slot) for slot in fresh}
        variables = {self._names[s]: Variable(tuple(map(spelt, s.values)), spelt(s.initial)) for s in done}
        return variables, [update for updates in done.values() for update in updates]

    def _updates(self, slot: Slot) -> list[Update]:
        parted, space, found = self._parted, self._space, []
        really: Collection[Slot] = parted.apart.values()
        for event, moves in parted.reports.items():
            new = parted.turns[moves[0]].step.writes.get(slot, {})
            told = event in parted.threat.forges and slot not in really
            for value, states in new.items():
                if not within(states, space.cases(slot)[value]):
                    others = space.any(where for other, where in new.items() if other != value)
                    when = self.when(self.between(states, others))
                    label = None if told else (event, False)
                    found.append(
                        Update({self._names[slot]: spelt(value)}, label, event if told else None, when=when)
                    )
        return found
