"""Attackers from what the game finds: a few numbered steps, and a cautious rule for all that follows them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from certattack.arena.base import AnyArena, spread
from certattack.arena.strategy import Strategy
from certattack.model.attacker import Attacker, Decision, Observation
from certattack.model.rules import AnyAttacker, Rules, Update, Variable, When
from certattack.model.threat import Move
from certattack.symbolic.conditions import Tracking
from certattack.symbolic.parted import Parted
from certattack.symbolic.reach import Moves, top
from certattack.symbolic.space import Set, meets

Row = tuple[Decision, Mapping[Observation, int]]
"""A step: its decision, and the next step after each observation that it is prepared for."""
_STEP, _ASIDE = "step", "aside"


class Caution:
    """How an attacker keeps out of the doomed states when it wants nothing else.

    Attributes:
        reports: It makes each of these reports in its set, unless an earlier one applies.
        sure: Whether that works wherever it is not doomed: it can follow all that it has to know.
        disabled: The events that it disables.
    """

    def __init__(self, parted: Parted, doomed: Set) -> None:
        self._parted, self._doomed, self.tracking = parted, doomed, Tracking(parted)
        self.reports: dict[Move, Set] = {}
        care, threat = parted.search.known & ~doomed, parted.threat
        forged = (parted.reports[event] for event in sorted(threat.forges - threat.attackable))
        self._failing = parted.space.any([self._choose(moves, care) for moves in forged])
        self.sure = not self._failing.satisfiable()
        self.disabled = frozenset(
            event
            for event in threat.attackable
            if not self.sure
            or meets(care & parted.commands[event], parted.turns[parted.reports[event][0]].fails(doomed))
        )

    def _choose(self, moves: Sequence[Move], care: Set) -> Set:
        """Settle the reports of one event. Returns where they fail."""
        space = self._parted.space
        fails = {move: self._parted.turns[move].fails(self._doomed) for move in moves}
        truth, *lies = moves
        for i, move in enumerate(lies):
            needed = care & space.all(fails[other] for other in (truth, *lies[i + 1 :])) & ~fails[move]
            if (where := self.tracking.between(needed, care & fails[move])).satisfiable():
                self.reports[move], care = where, care & ~where
        return care & fails[truth]

    @cached_property
    def ease(self) -> Set:
        """The states from which it is never detected."""
        if self.sure:
            return ~self._doomed
        parted, steps = self._parted, []
        for event in (event for event in parted.reports if event not in self.disabled):
            truth, *lies = parted.reports[event]
            left = parted.space.true
            for move in (move for move in lies if move in self.reports):
                steps.append(parted.turns[move].step.only(left & self.reports[move]))
                left &= ~self.reports[move]
            steps.append(parted.turns[truth].step.only(left))
        return ~(
            self._doomed
            | top(self._failing, Moves(parted.space, steps).layers(self._failing, parted.search.known))
        )

    def decision(self, permits: Iterable[tuple[Move, bool]], disabled: frozenset[str]) -> Decision:
        """The decision that has these permits, and disables the others of some events."""
        real = {(move, forced) for move, forced in permits if not move.inserted}
        lying = {move.event for move in self.reports}
        rewrite = {
            m.event: m.told for m, _ in real if m.event in lying or m != self._parted.reports[m.event][0]
        }
        return Decision(
            enable=frozenset(move.event for move, forced in real if forced),
            disable=disabled - {move.event for move, _ in real},
            insert=frozenset(move.event for move, _ in permits if move.inserted),
            rewrite=tuple(sorted(rewrite.items())),
        )

    def attacker(self, rows: Sequence[Row], *, hears: bool = True) -> AnyAttacker:
        """The attacker that takes these steps, and is cautious ever after. It may do without the commands."""
        if not (self.reports or self.disabled):
            return Attacker.build(rows)
        parted, controllable = self._parted, sorted(self._parted.problem.controllable)
        decisions: list[tuple[When, Decision]] = [
            ({_STEP: (str(i),)}, d) for i, (d, _) in enumerate(rows) if d
        ]
        if self.disabled:
            decisions.append(({_STEP: (_ASIDE,)}, Decision(disable=self.disabled)))
        alike: dict[Set, list[tuple[str, str | None]]] = {}
        for move, where in self.reports.items():
            if len(parted.reports[move.event]) > 2:
                decisions.append((self.tracking.when(where), Decision(rewrite=((move.event, move.told),))))
            else:
                alike.setdefault(where, []).append((move.event, move.told))
        decisions += [
            (self.tracking.when(where), Decision(rewrite=tuple(told))) for where, told in alike.items()
        ]
        steps = [
            Update(
                {_STEP: str(target)},
                label=(seen.event, seen.inserted),
                command={event: event in seen.command for event in controllable}
                if seen.heard and hears
                else {},
                when={_STEP: (str(i),)},
            )
            for i, (_, moves) in enumerate(rows)
            for seen, target in moves.items()
        ]
        variables, updates = self.tracking.memory()
        variables = {_STEP: Variable((*map(str, range(len(rows))), _ASIDE), "0"), **variables}
        return Rules(
            variables, self.tracking.conditions, decisions, [*updates, *steps, Update({_STEP: _ASIDE})]
        )


def permitter(parted: Parted, doomed: Set) -> Rules | None:
    """The attacker that lets through all that keeps out of the doomed states, if it can tell what does."""
    tracking, decisions = Tracking(parted), []
    for event in sorted(parted.threat.attackable):
        turn, commanded = parted.turns[parted.reports[event][0]], parted.commands[event]
        tried, fails = turn.tried & parted.search.known & ~doomed, turn.fails(doomed)
        for on, off, decision in (
            (tried & ~commanded & ~fails, tried & fails, Decision(enable=frozenset([event]))),
            (tried & commanded & fails, tried & commanded & ~fails, Decision(disable=frozenset([event]))),
        ):
            if meets(on, ~(where := tracking.between(on, off))):
                return None
            if where.satisfiable():
                decisions.append((tracking.when(where), decision))
    variables, updates = tracking.memory()
    return Rules(variables, tracking.conditions, decisions, updates)


def unfolded(arena: AnyArena, rules: Rules, most: int) -> Attacker | None:
    """The same attacker in format 1, unless its attacked loop has more than so many states."""
    strategy, rows = Strategy(arena, rules), dict[int, dict[Observation, int]]()
    count = 0

    def successors(pair: tuple[int, int]) -> list[tuple[int, int]]:
        nonlocal count
        moves, count = rows.setdefault(pair[1], {}), count + 1
        steps = (
            [(edge, after) for edge, after in strategy.steps(pair) if after[0] >= 0] if count <= most else []
        )
        moves |= {arena.observations[edge.label]: after[1] for edge, after in steps if edge.label >= 0}
        return [after for _, after in steps]

    if len(spread([strategy.start], successors)) > most:
        return None
    number = {owner: i for i, owner in enumerate(rows)}
    return Attacker.build(
        [
            (strategy.decision(o), {seen: number[to] for seen, to in moves.items()})
            for o, moves in rows.items()
        ]
    )
