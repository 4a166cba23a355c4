"""The supervisor's estimate as slots, for runs that leave a closed loop with hidden events.

The estimate is the set of the loop's states that fit what the supervisor was told. They agree on all slots
but those of some groups, and each group is independent of the others. So the set is one bit for each
*member*, a value of a group's slots. The evidence proposes the groups and members, and is not believed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from certattack_encodings.errors import Rejected
from certattack_encodings.factored.circuit import FALSE, TRUE, Assignment, Cases
from certattack_encodings.factored.hints import Belief
from certattack_encodings.factored.loop import Loop, Step
from certattack_encodings.plain import closure

Member = tuple[Any, ...]
Possible = dict[Member | None, int]
"""For each member, the wire "it is possible". None stands for all the values that are no members."""


class Beliefs:
    """The shadow that is the whole estimate. The groups' own slots stand still, and nothing reads them."""

    def __init__(self, loop: Loop, given: Sequence[Belief]) -> None:
        self._loop, self._circuit = loop, loop.circuit
        self._uncertain = {slot for belief in given for slot in belief.slots}
        if len(self._uncertain) < sum(len(b.slots) for b in given) or self._uncertain - loop.initial.keys():
            raise Rejected("a belief is about an unknown slot, or two are about one")
        self._groups = [_Group(loop, f"belief {i}", belief) for i, belief in enumerate(given)]
        self._mask = sum(group.mask for group in self._groups)
        for event in loop.hidden:
            if written := {slot for slot in loop.steps[event].values if len(loop.circuit.slots[slot]) > 1}:
                group = next((group for group in self._groups if written.issubset(group.slots)), None)
                if group is None:
                    raise Rejected("a hidden event changes a slot outside its belief")
                self._require_within(group.mask, loop.steps[event].occurs)
                group.hides(self._checked(group, loop.steps[event]))
        self.initial: dict[str, Any] = {}
        for group in self._groups:
            first = group.closed({tuple(loop.initial[slot] for slot in group.slots): TRUE}, loop.start)
            if first.get(None, FALSE) != FALSE or not first.keys() <= {None, *group.bits}:
                raise Rejected("a belief lacks a member that is possible at the start")
            self.initial |= {slot: first.get(member) == TRUE for member, slot in group.bits.items()}

    def _require_within(self, mask: int, *wires: int) -> None:
        if any(self._circuit.reads[abs(wire)] & self._mask & ~mask for wire in wires):
            raise Rejected("the beliefs are not independent")

    def _checked(self, group: _Group, step: Step) -> Step:
        self._require_within(group.mask, *(w for s in group.slots for w in step.values.get(s, {}).values()))
        return step

    def _factors(self, wire: int) -> dict[_Group | None, int]:
        """A conjunction as its parts about each group, and about none."""
        circuit, found = self._circuit, dict[_Group | None, list[int]]()

        def groups(part: int) -> list[_Group]:
            return [group for group in self._groups if circuit.reads[abs(part)] & group.mask]

        def operands(part: int) -> Sequence[int]:
            if len(groups(part)) < 2:
                return ()
            if part < 0 or circuit.gates[part][0] != "and":
                raise Rejected("the beliefs are not independent")
            return circuit.gates[part][1]

        for part in closure([wire], operands):
            if not operands(part):
                found.setdefault(next(iter(groups(part)), None), []).append(part)
        return {group: circuit.all(*parts) for group, parts in found.items()}

    def some(self, wire: int) -> int:
        """The wire holds in some state of the estimate."""
        circuit, factors = self._circuit, self._factors(wire).items()
        return circuit.all(*(circuit.any(*g.where(part).values()) if g else part for g, part in factors))

    def step(self, told: str) -> tuple[Step, int]:
        """The estimate after an event, and the wire "the members are then not enough"."""
        circuit, step = self._circuit, self._loop.steps[told]
        values = {
            s: new for s, new in step.values.items() if s not in self._uncertain and len(circuit.slots[s]) > 1
        }
        self._require_within(0, *(wire for new in values.values() for wire in new.values()))
        certain, factors, escapes = Assignment(circuit, dict(values)), self._factors(step.occurs), []
        for group in self._groups:
            if group in factors or step.values.keys() & group.slots or group.depends_on(certain):
                sources = group.where(factors.get(group, TRUE))
                after = group.closed(group.moved(sources, self._checked(group, step)), certain)
                escapes.append(after.get(None, FALSE))
                for member, slot in group.bits.items():
                    values[slot] = {True: after.get(member, FALSE), False: -after.get(member, FALSE)}
        return Step(circuit, self.some(step.occurs), values), circuit.any(*escapes)


class _Group:
    """One belief: a slot for each member, and where hidden events lead between the members."""

    def __init__(self, loop: Loop, name: str, belief: Belief) -> None:
        self._circuit = circuit = loop.circuit
        self.slots, self.mask = belief.slots, sum(circuit.masks[slot] for slot in belief.slots)
        self.bits = {member: f"{name} {i}" for i, member in enumerate(belief.members)}
        self._at: dict[Member, Assignment] = {}
        for member, bit in self.bits.items():
            if len(member) != len(self.slots) or any(
                v not in circuit.slots[s] for s, v in zip(self.slots, member, strict=True)
            ):
                raise Rejected("a belief has no such member")
            circuit.slot(bit, (True, False))
            self._at[member] = Assignment(
                circuit, {s: {v: TRUE} for s, v in zip(self.slots, member, strict=True)}
            )
        self._leads: dict[Member, Possible] = {member: {} for member in self.bits}

    def hides(self, step: Step) -> None:
        """Add a hidden event, and close `_leads` again by Warshall's method."""
        circuit, leads = self._circuit, self._leads
        for member, at in self._at.items():
            leads[member] = circuit.gather(
                [*leads[member].items(), *self.moved({member: at(step.occurs)}, step).items()]
            )
        for middle in leads:
            for member, row in leads.items():
                if middle in row and middle != member:
                    further = ((to, circuit.all(row[middle], wire)) for to, wire in leads[middle].items())
                    leads[member] = circuit.gather([*row.items(), *further])

    def depends_on(self, certain: Assignment) -> bool:
        """Whether new values of other slots change where the hidden events lead."""
        return any(certain(wire) != wire for row in self._leads.values() for wire in row.values())

    def where(self, wire: int) -> dict[Member, int]:
        """The members that are possible, and in which the wire holds."""
        circuit = self._circuit
        return {
            member: circuit.all(circuit.slots[bit][True], self._at[member](wire))
            for member, bit in self.bits.items()
        }

    def moved(self, sources: dict[Member, int], step: Step) -> Possible:
        """The members after a step that occurs in all the sources."""
        circuit = self._circuit

        def targets(member: Member, possible: int) -> Iterator[tuple[Member | None, int]]:
            new: list[Cases] = [
                self._at[member].cases(step.values.get(s, circuit.slots[s])) for s in self.slots
            ]
            for chosen in product(*(cases.items() for cases in new)):
                target = tuple(value for value, _ in chosen)
                yield (
                    target if target in self.bits else None,
                    circuit.all(possible, *(wire for _, wire in chosen)),
                )

        return circuit.gather(
            t for member, wire in sources.items() if wire != FALSE for t in targets(member, wire)
        )

    def closed(self, possible: Possible, certain: Assignment) -> Possible:
        """With all that hidden events lead to, while the other slots have these values."""
        further = (
            (to, self._circuit.all(possible[member], certain(wire)))
            for member, row in self._leads.items()
            if member in possible
            for to, wire in row.items()
        )
        return self._circuit.gather([*possible.items(), *further])
