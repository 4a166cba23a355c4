"""What is compromised or protected as a whole, and what an attacker can do with some of those."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from certattack.errors import ProblemError
from certattack.model.names import Names, as_names, quote, table_of
from certattack.model.threat import Threat


@dataclass(frozen=True, init=False)
class Asset:
    """A device, or the network that carries the commands.

    Attributes:
        events: Those that its attacker may force, disable or forge, as far as the threat allows.
        cost: Of protecting it.
        protected: Whether it is protected already, and so never compromised.
        commands: Whether the attacker needs it, or another such asset, to hear the commands.
    """

    events: frozenset[str]
    cost: float
    protected: bool
    commands: bool

    def __init__(
        self, events: Names = (), *, cost: float = 1, protected: bool = False, commands: bool = False
    ) -> None:
        if isinstance(cost, bool) or not isinstance(cost, int | float) or not 0 <= cost < math.inf:
            raise ProblemError(
                f"the cost {quote(str(cost))} is no number from 0 up", "Write, say, `cost = 3`."
            )
        vars(self).update(
            events=frozenset(as_names(events)), cost=cost, protected=protected, commands=commands
        )


def exposed(powers: Threat, declared: Mapping[str, Asset]) -> dict[str, Asset]:
    """The assets that are not protected. An event under attack that is in no asset is one of its own."""
    alone = sorted(powers.targets.difference(*(asset.events for asset in declared.values())))
    for event in filter(declared.__contains__, alone):
        raise ProblemError(
            f"the event {quote(event)} is an asset of its own, being in none, and another has that name",
            "Add the event to an asset, or rename that asset.",
        ).about(table_of("assets", event))
    unprotected = {name: asset for name, asset in declared.items() if not asset.protected}
    return unprotected | {event: Asset([event]) for event in alone}


def shrunk(powers: Threat, declared: Mapping[str, Asset], compromised: Collection[Asset]) -> Threat:
    """What is left of the powers if only these assets are compromised."""
    events = frozenset[str]().union(*(asset.events for asset in compromised))
    guarded = any(asset.commands for asset in declared.values())
    tapped = any(asset.commands for asset in compromised)
    return replace(
        powers,
        attackable=powers.attackable & events,
        erases=powers.erases & events,
        replaces=powers.replaces & events,
        inserts=powers.inserts & events,
        hears_commands=powers.hears_commands and (tapped or not guarded),
    )
