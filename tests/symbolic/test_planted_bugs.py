"""`fuzz` must notice a bug in the symbolic engine, and one in the proofs over components."""

import re

import pytest

import certattack
from certattack.symbolic import estimates, loop
from certattack_encodings.factored.normal import attacks, resilience
from tests.support import plant_bug

BUGS = {
    "engine: commands are not heard": (loop.Loop.after, " & self.commanding(seen.command)", ""),
    "engine: a violated requirement is no damage": (loop.Loop._hurts, "self.violates[event] | ", ""),
    "engine: the supervisor stands still on hidden events": (estimates.entangled, "if not moving", "if True"),
    "encodings: the attacker need not be covert": (
        attacks.Knowledge.avoids,
        "self._sets, failures)",
        "[], failures)",
    ),
    "encodings: damage is not looked for": (resilience.harmless, "attacks, failures)", "[], failures)"),
}


@pytest.mark.parametrize("bug", BUGS)
def test_the_campaign_catches(bug):
    oracles = ["forgeries" if bug.startswith("encodings") else "verdicts"]
    with pytest.MonkeyPatch.context() as monkeypatch:
        plant_bug(monkeypatch, *BUGS[bug])
        campaign = certattack.fuzz(
            seed=1, family="symbolic", shape=certattack.Shape(normal=True), oracles=oracles, shrink_seconds=0
        )
    [found] = campaign.disagreements
    assert not re.match("(Name|UnboundLocal|Attribute|Type)Error", found.message), "the bug is badly planted"
    assert not certattack.fuzz_problem(found.problem, family="symbolic", oracles=oracles).disagreements
