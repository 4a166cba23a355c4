"""`replay`: one string through the attacked loop."""

from __future__ import annotations

from functools import partial

from certattack.analysis.choose import choose
from certattack.analysis.inputs import AttackerSource, ProblemSource, as_attacker, as_problem, as_words
from certattack.analysis.ladder import on_rung
from certattack.analysis.results import Replay
from certattack.analysis.slips import impossible_observations
from certattack.arena.base import moves_of
from certattack.arena.strategy import follower
from certattack.arena.strings import fit, read_word
from certattack.arena.trace import trace
from certattack.model.names import Names
from certattack.model.opening import require_opening
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options


def replay(
    problem: ProblemSource,
    events: Names,
    attacker: AttackerSource | None = None,
    *,
    rung: str = "own",
    options: Options = DEFAULTS,
) -> Replay:
    """Follow a string until it ends, does damage, is detected or cannot go on.

    Args:
        problem: A problem or the path of its file.
        events: A list of events, or text with spaces between them. `+e` inserts an event, `-e` erases
            one, and `e>f` reports e as f.
        attacker: By default one that forces and forges whatever the string needs.
        rung: The row of the ladder whose powers and goal the attacker has.
        options: Limits and progress.
    """
    return isolation.run(partial(_replay, problem, events, attacker, rung), options)


def _replay(source: ProblemSource, events: Names, given: AttackerSource | None, rung: str) -> Replay:
    problem = on_rung(as_problem(source), rung)
    require_opening(problem, string := as_words(events))
    words = [read_word(problem, word) for word in string]
    attacker = None if given is None else as_attacker(given, problem)
    engine = choose(problem)
    if attacker:
        impossible_observations(engine, attacker)
    run, rest = fit(engine.arena, words, attacker)
    return Replay(problem, trace(engine.arena, attacker or follower(engine.arena, run), moves_of(run) + rest))
