"""Long runs folded into a few moments, each one step or a stretch of them, and the words for those."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise, zip_longest

from certattack.model.names import counted, show
from certattack.model.trace import Step
from certattack.views import wording
from certattack.views.account import Account


@dataclass(frozen=True)
class Moment:
    """The steps after `before` up to `last`. The start has both 0; elsewhere equal ones mean a pause."""

    account: Account
    before: int
    last: int

    @property
    def step(self) -> Step:
        """Its last step."""
        return self.account.steps[self.last]

    @property
    def folded(self) -> bool:
        """Whether it stands for several steps."""
        return self.last - self.before > 1

    @property
    def late(self) -> bool:
        """Whether it comes when the supervisor can no longer prevent it."""
        return self.last >= len(self.account.trace.steps)

    @property
    def number(self) -> str:
        """Its place in the run."""
        return f"{self.before + 1}-{self.last}" if self.folded else str(self.last)

    @property
    def happening(self) -> str:
        """Its event, or how many."""
        if not self.folded:
            return wording.happening(self.step, self.late)
        steps = self.account.steps[self.before + 1 : self.last + 1]
        kinds = {"forced": sum(s.forced for s in steps), "forged": sum(map(wording.forged, steps))}
        notes = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
        return f"… {counted(len(steps), 'step')}" + (f" ({notes})" if notes else "")

    def changes(self, first: Sequence[int] = ()) -> list[str]:
        """The plant's parts that end elsewhere than they began, the `first` ones first."""
        account = self.account
        old, new = account.rows[self.before], account.rows[self.last]
        sole = len(account.on("plant")) == 1
        return [
            ("" if sole else f"{show(account.parts[i].label)}: ")
            + f"{wording.value(old[i])} → {wording.value(new[i])}"
            for i in sorted(account.changed(self.before, self.last), key=lambda i: i not in first)
        ]

    def commands(self) -> list[str]:
        """The events that the command gains (+) and loses (-), the attackable ones first."""
        problem, new = self.account.problem, self.step.command
        if new is None:
            return []
        old = (self.account.steps[self.before].command if self.last else None) or frozenset()
        events = sorted((old ^ new) & problem.controllable, key=lambda e: (e not in problem.attackable, e))
        return [("+" if event in new else "-") + show(event) for event in events]

    @property
    def seen(self) -> str:
        """What the attacker learns."""
        if not self.folded:
            return wording.seen(self.step)
        count = sum(s.observation is not None for s in self.account.steps[self.before + 1 : self.last + 1])
        return counted(count, "observation") if count else ""

    def decision(self, most: int | None = None) -> str:
        """What the attacker does from here on; nothing once the run has ended."""
        return "" if self.step.command is None else wording.decision(self.step.decision, most)

    def doubts(self) -> list[str]:
        """Where the attacker holds that the plant may be, if it is in doubt."""
        step, account = self.step, self.account
        parts = [account.parts[i] for i in account.on("plant")]
        count = max(step.possible or 0, len(step.knowledge))
        if count > len(step.knowledge) or any(len(state) != len(parts) for state in step.knowledge):
            return [f"one of {wording.number(count)} states"] if count > 1 else []
        return [
            (f"{show(part.label)}: " if len(parts) > 1 else "")
            + " or ".join(wording.few([show(held.removeprefix(f"{part.name}=")) for held in places], 3))
            for part, column in zip(parts, zip(*step.knowledge, strict=True), strict=False)
            if len(places := dict.fromkeys(column)) > 1
        ]

    def knowledge(self, most: int | None) -> list[str]:
        """Its `doubts`, or that it has none."""
        if self.step.command is None or not (self.step.knowledge or self.step.possible):
            return []
        return wording.few(self.doubts(), most) or ["the state"]


def moments(accounts: Sequence[Account], key: Sequence[int], most: int | None) -> list[list[Moment]]:
    """For each run the same number of moments, at most `most`, side by side at each observation.

    What stays unfolded is the start, the end, what the attacker does, and the moves of the `key` parts.
    """
    columns = _aligned(accounts)
    if most is not None and len(columns) > most:
        weights = [
            max(_weight(account, a, b, key) for account, a, b in zip(accounts, *pair, strict=True))
            for pair in pairwise(columns)
        ]
        columns = [columns[i] for i in _ends([0, *weights], max(most, 3))]
    return [
        [Moment(account, a, b) for a, b in pairwise((0, *places))]
        for account, places in zip(accounts, zip(*columns, strict=True), strict=True)
    ]


def _aligned(accounts: Sequence[Account]) -> list[tuple[int, ...]]:
    """The step that each run is at, column by column, so that the n-th observations share a column."""
    columns = [(0,) * len(accounts)]
    for ends in zip_longest(*map(_stops, accounts)):
        starts = columns[-1]
        goals = [start if end is None else end for start, end in zip(starts, ends, strict=True)]
        longest = max(goal - start for start, goal in zip(starts, goals, strict=True))
        columns += [
            tuple(max(start, goal - left) for start, goal in zip(starts, goals, strict=True))
            for left in reversed(range(longest))
        ]
    return columns


def _stops(account: Account) -> list[int]:
    last = len(account.steps) - 1
    return [i for i, step in enumerate(account.steps) if i and (step.observation or i == last)]


def _weight(account: Account, before: int, after: int, key: Sequence[int]) -> int:
    old, new = account.steps[before], account.steps[after]
    if after > before and (new.forced or wording.forged(new)):
        return 3
    if old.decision != new.decision:
        return 2
    return int(any(account.rows[before][i] != account.rows[after][i] for i in key))


def _ends(weights: Sequence[int], most: int) -> list[int]:
    """The last column of each moment: as many columns stand alone as leave room for the folds between."""
    last = len(weights) - 1
    alone = {0, last}
    used = 3
    for i in sorted(range(1, last), key=lambda i: (-weights[i], -i)):
        # It takes a place, and may split its fold in two, or be the last of it.
        cost = (i - 1 not in alone) + (i + 1 not in alone)
        if used + cost <= most:
            alone.add(i)
            used += cost
    runs = groupby(range(last + 1), key=lambda i: i if i in alone else None)
    return [list(run)[-1] for _, run in runs]
