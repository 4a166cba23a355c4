"""`pairs`: the solver's own bounded search for attack pairs, and its test of one string."""

from __future__ import annotations

from functools import partial
from itertools import islice

from certattack.analysis.choose import choose
from certattack.analysis.inputs import ProblemSource, as_problem, as_words
from certattack.analysis.results import Pairs, PairTest, Witness
from certattack.arena.base import truthful
from certattack.arena.strategy import follower
from certattack.arena.trace import trace
from certattack.certification.prove import Prover
from certattack.errors import InputError
from certattack.model.names import Names, quote, show_string
from certattack.model.opening import opening, require_opening
from certattack.model.trace import Trace
from certattack.runtime import isolation
from certattack.runtime.options import DEFAULTS, Options


def find_pairs(problem: ProblemSource, bound: int, *, limit: int = 10, options: Options = DEFAULTS) -> Pairs:
    """Up to `limit` attack pairs whose strings have at most `bound` observable events.

    The solver searches. Hidden events are not counted, in the string or in its twins.

    Raises:
        NotNormalError: Attack pairs are defined for normal problems only.
    """
    if bound < 0 or limit < 1:
        raise InputError("the bound must be at least 0, and the limit at least 1")
    return isolation.run(partial(_find, problem, bound, limit), options, "Raise --timeout, or lower --bound.")


def try_pair(problem: ProblemSource, events: Names, *, options: Options = DEFAULTS) -> PairTest:
    """Whether a string sσ makes an attack pair (s, σ), and if not, why.

    `events` is a list of events, or text with spaces between them.
    """
    return isolation.run(partial(_try, problem, events), options, "Raise --timeout.")


def _find(source: ProblemSource, bound: int, limit: int) -> Pairs:
    problem, prover = as_problem(source), Prover()
    problem.require_normal("`pairs`")
    engine = choose(problem)
    runs = list(islice(engine.pairs(prover, bound + len(opening(problem))), limit))
    prover.prove_pairs(problem, runs, engine.pair_evidence(runs))
    found = list(map(Witness.of, runs))
    found.sort(key=lambda pair: (sum(e in problem.observable for e in pair.string), pair.string, pair.event))
    exhaustive = len(found) < limit
    trusted = problem.trusted + (engine.trusted_in_pairs if exhaustive else ())
    return Pairs(problem, bound, tuple(found), exhaustive, trusted)


def _try(source: ProblemSource, events: Names) -> PairTest:
    problem, prover = as_problem(source), Prover()
    problem.require_normal("`pairs`")
    if not (run := as_words(events)):
        raise InputError("the string is empty", "Give the events of s, then the event to force.")
    problem.require_events(run, "the string")
    require_opening(problem, run)
    engine, candidate = choose(problem), Witness.of(run)
    moves = [truthful(problem, event) for event in run]
    attacker = follower(engine.arena, engine.arena.walk(moves))
    shown, twin = trace(engine.arena, attacker, moves), None
    reason = _no_damage(shown, candidate)
    if reason is None and (string := engine.twin(run)):
        twin = trace(engine.arena, attacker, [truthful(problem, event) for event in string])
        reason = f"it does damage, but {show_string(string)} looks the same and is detected without any"
    if reason:
        trusted = (*problem.trusted, "that it is no attack pair")
        return PairTest(problem, candidate, False, reason, shown, twin, (), trusted)
    proofs = prover.prove_pairs(problem, [run], engine.pair_evidence([run]))
    reason = "it does damage, and so does every string that looks the same"
    return PairTest(problem, candidate, True, reason, shown, None, proofs, problem.trusted)


def _no_damage(shown: Trace, candidate: Witness) -> str | None:
    """Why a string is not a damaging attack on the closed loop; None if it is one."""
    if shown.ending == "blocked":
        return shown.reason
    if shown.ending == "running":
        return f"the supervisor allows {quote(candidate.event)} there, so it is no attack"
    if len(shown.events) < len(candidate.events):
        event = quote(shown.events[-1])
        return f"the supervisor disables {event} earlier on, so the string leaves the closed loop"
    return None if shown.ending == "damage" else f"forcing {quote(candidate.event)} there does no damage"
