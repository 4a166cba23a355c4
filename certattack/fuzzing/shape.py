"""The number and sizes of random problems."""

from __future__ import annotations

from dataclasses import dataclass

from certattack.errors import InputError

DEFAULT_EXAMPLES = 300
FAMILY_NAMES = ("plain", "guarded", "symbolic", "wider", "files", "repairs", "audits")
"""The keys of `families.FAMILIES`, for the command line, which starts without Hypothesis."""


@dataclass(frozen=True)
class Shape:
    """Upper bounds on random problems.

    Attributes:
        states: The plant's ordinary states; hidden chains and damage come on top.
        events: The ordinary events; hidden ones and attack events come on top.
        supervisor_states: The states of the supervisor in the paper's form.
        normal: True for normal problems only, False for none of them, None for both.
    """

    states: int = 7
    events: int = 4
    supervisor_states: int = 3
    normal: bool | None = None

    def __post_init__(self) -> None:
        if min(self.states, self.events) < 2 or self.supervisor_states < 1:
            raise InputError("random problems need at least two states, two events and one supervisor state")
