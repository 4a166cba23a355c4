"""Whether a normal problem has an attack pair. Events do not help each other, so each is decided alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

from certattack.runtime.options import report
from certattack.symbolic import covers
from certattack.symbolic.attackers import Survey, follower
from certattack.symbolic.covers import Covers
from certattack.symbolic.loop import Loop
from certattack.symbolic.moves import Move
from certattack.symbolic.pairing import Twins, moved_unseen, telling, twins, uncertain
from certattack.symbolic.reach import tightened
from certattack.symbolic.space import Set, meets
from certattack.symbolic.system import Slot

Reasons = dict[str, Twins | Covers]
"""Why there is no pair, for each event that can do damage."""
_GUESSES = 24
_CELLS = 1000
"""How far a search goes that heeds only a part of each command."""
_LONGEST_TIDIED = 100


def decide(loop: Loop, events: Sequence[str], hard: Callable[[Set], None]) -> Survey | Reasons:
    """The survey of an attacker that follows an attack pair with one of the events, or why there is none.

    `hard` is told the reachable states once the cheap arguments have failed, and may raise to end the search.
    """
    reasons: Reasons = {}
    doubtful: list[str] = []
    report("search: for damage")
    at_once = any(meets(loop.initial, loop.damaging(event)) for event in events)
    untried = [event for event in events if at_once or not loop.search.excludes(loop.damaging(event))]
    while untried and (string := loop.string_to(loop.space.any(map(loop.damaging, untried)))) is not None:
        seen, state = loop.observations(string)
        reached = [event for event in untried if meets(state, loop.damaging(event))]
        for event in reached:
            if not (survey := Survey(loop, follower(seen, event))).reaches(loop.exposing):
                return survey
        report("search: for a twin that differs in a few components")
        for event in untried if not (reasons or doubtful) else ():
            nearest = moved_unseen(loop, loop.free[event].touches)
            tries = (
                twins(loop, event, s, loop.search.known, local=True) for s in (nearest, _near(loop, event))
            )
            if found := next(filter(None, tries), None):
                reasons[event] = found
        for event in (event for event in reached if event not in reasons):
            guessed = islice(covers.search(loop, event, loop.search.known, _GUESSES), _GUESSES)
            if isinstance(outcome := next(filter(None, guessed), None), Survey):
                return outcome
            if outcome:
                reasons[event] = outcome
            else:
                doubtful.append(event)
        untried = [event for event in untried if event not in reasons and event not in doubtful]
    if not doubtful:
        return reasons
    hard(reachable := loop.search.everything())
    loop.search.learn(reachable)
    searches = {event: _arguments(loop, event, reachable) for event in doubtful}
    while searches:  # They take turns, so that a hard event does not keep back an easier attack.
        for event, arguments in list(searches.items()):
            if isinstance(found_next := next(arguments), Survey):
                return found_next
            if found_next is not None:
                reasons[event] = found_next
                del searches[event]
    return reasons


def tidied(loop: Loop, survey: Survey) -> tuple[Survey, list[str]]:
    """The survey and the run of an attack pair, without the steps that it does not need."""
    *string, event = survey.run_to(loop.damaging) or list[str]()

    def following(moves: list[Move]) -> Survey:
        return Survey(loop, follower(loop.observations(moves)[0], event))

    moves = [loop.moves[step] for step in string]
    if len(moves) <= _LONGEST_TIDIED:
        goal = loop.damaging(event)
        moves = tightened(
            loop.initial, moves, goal, lambda moves: not following(moves).reaches(loop.exposing)
        )
    return survey if len(moves) == len(string) else following(moves), [*(move.event for move in moves), event]


def _near(loop: Loop, event: str) -> set[Slot]:
    """The slots in which hidden events can make the difference between ⊤ and ⊥."""
    return moved_unseen(
        loop, loop.space.support(loop.damaging(event)) | loop.space.support(loop.exposing(event))
    )


def _arguments(loop: Loop, event: str, reachable: Set) -> Iterator[Survey | Twins | Covers | None]:
    """The dearer arguments, with the complete one last. None stands for "not yet"."""
    space = loop.space
    report("search: for a command that gives the state away")
    apart = space.support(loop.hurts(event))
    for _ in range(_GUESSES):
        if (string := loop.string_to(telling(loop, event, apart, reachable))) is None:
            break
        seen, state = loop.observations(string)
        survey = Survey(loop, follower(seen, event))
        yield None if (twin := survey.run_to(loop.exposing)) else survey
        ours, theirs = (
            space.pick(state),
            space.pick(loop.observations(loop.moves[e] for e in (twin or ())[:-1])[1]),
        )
        apart |= {slot for slot in ours if ours[slot] != theirs[slot]}
    report("search: for a twin that differs wherever events are hidden")
    for apart in (_near(loop, event), uncertain(loop, moved_unseen(loop, loop.space.order))):
        yield twins(loop, event, apart, reachable, local=False)
    weaker = chain.from_iterable(
        islice(covers.search(loop, event, reachable, 0, some), _CELLS) for some in _telltales(loop, event)
    )
    for outcome in covers.search(loop, event, reachable, 0):
        yield outcome
        yield next(weaker, None)


def _telltales(loop: Loop, event: str) -> Iterator[frozenset[str]]:
    """Ever more of the commands' events, but never all: first those closest to what decides the damage."""
    unheeded = {e: loop.space.support(loop.commands[e]) for e in sorted(loop.problem.controllable)}
    slots, moves, heeded = loop.space.support(loop.hurts(event)), loop.search.moves, frozenset[str]()
    while True:
        shares = {e: len(read - slots) / len(read) for e, read in unheeded.items() if read & slots}
        if not shares:
            if (wider := slots.union(*(moves.moves[i].touches for i in moves.writing(slots)))) == slots:
                return
            slots = wider
            continue
        closest = sorted(shares, key=shares.__getitem__)[: 1 + len(heeded) // 4] if heeded else list(shares)
        heeded, slots = heeded.union(closest), slots.union(*map(unheeded.pop, closest))
        if not any(unheeded.values()):
            return
        yield heeded
