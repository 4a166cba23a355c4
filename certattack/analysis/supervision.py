"""What `supervise` returns. It is apart from the synthesis, so that printing results loads no diagrams."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from certattack.analysis.results import proofs_to_list
from certattack.certification.prove import Proof
from certattack.model.problem import Problem
from certattack.model.starts import has_one_start

if TYPE_CHECKING:
    from certattack.supervision.empty import EmptySupervisorError


STATES = "the number of states"
WHICH_STARTS = "which states are the initial ones"


def trusted_starts(problem: Problem) -> list[str]:
    """What is trusted because the diagrams, and not the model's text, say where a proof starts."""
    return [] if all(map(has_one_start, problem.automata)) else [WHICH_STARTS]


@dataclass(frozen=True)
class Supervision:
    """A synthesised supervisor, or why there is none.

    Attributes:
        name: That of the model or the problem.
        states: The closed loop's reachable states, exactly; 0 if the supervisor is empty.
        restricted: The events that it somewhere keeps the plant from; sorted.
        problem: The problem with this supervisor in place of the specification; None if it is empty.
        specification: The problem with `synthesise`; None if the model has no initial state.
        unknown: The components whose state the supervisor can only estimate; sorted.
        empty: Why it is empty, if it is.
        proofs: That the closed loop is safe and controllable, and perhaps more; empty if that was skipped.
        joined: The specification's components that share variables with the plant, and so are part of it.
    """

    name: str
    states: int
    restricted: tuple[str, ...] = ()
    problem: Problem | None = field(default=None, repr=False)
    specification: Problem | None = field(default=None, repr=False)
    unknown: tuple[str, ...] = ()
    empty: EmptySupervisorError | None = field(default=None, compare=False)
    proofs: tuple[Proof, ...] = field(default=(), repr=False)
    joined: tuple[str, ...] = ()

    @property
    def certified(self) -> bool | None:
        """True if it is proved safe and controllable; None if that was skipped, or it is empty."""
        return True if self.proofs else None

    @property
    def trusted(self) -> tuple[str, ...]:
        """What was computed and is not proved."""
        if self.empty or not self.specification:
            return ("empty",)
        claims = {
            "safe": not self.proofs,
            "controllable": not self.proofs,
            "normal": bool(self.specification.unobservable),
            "nonblocking": self.specification.nonblocking,
            "supremal": True,
        }
        proved = {proof.name for proof in self.proofs}
        left = [claim for claim, trusted in claims.items() if trusted and claim not in proved]
        if "supremal" in proved and self.specification.damage and not self.specification.supervisor:
            left.append("supremal for the damage, and not just for its rewriting as components")
        return (STATES, *trusted_starts(self.specification), *left)

    def to_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        why = self.empty
        return {
            "states": self.states,
            "restricted": list(self.restricted),
            "empty": why
            and {"reason": why.cause, "requirement": why.requirement, "string": list(why.string)},
            "certified": self.certified,
            "trusted": list(self.trusted),
            "proofs": proofs_to_list(self.proofs),
        }
