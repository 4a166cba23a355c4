"""Claims about one attacker under any threat: about one of its runs, and about all of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Evidence, needed
from certattack_encodings.factored.arena import Arena, Setting
from certattack_encodings.factored.circuit import FALSE, TRUE, Assignment, Failures
from certattack_encodings.factored.hints import Ref
from certattack_encodings.factored.minds import Mind, Move
from certattack_encodings.plain import show
from certattack_encodings.solving.formula import Claim, Obligation

_NEVER = "under this attacker no run, of any length, "


class Attacked:
    """The attacked loop."""

    def __init__(self, setting: Setting, mind: Mind, evidence: Evidence) -> None:
        self._setting, self._mind, self._evidence = setting, mind, evidence
        self._hints, self._given, self._circuit = setting.hints, setting.hints.given, setting.hints.circuit
        self._arena = cache(lambda lockstep: Arena(setting, self._given.apart, mind, lockstep=lockstep))
        self._invariant = cache(self._make_invariant)

    def claims(self, judgement: str) -> list[Claim]:
        """The claims that add up to a judgement."""
        threat = self._setting.threat
        if judgement == "harmless":
            return [self._covert(), self._harmless()]
        if judgement == "exposed":
            exposed = Claim(
                "exposed", "a run of the attacked loop is detected before damage", self._ends("exposed")
            )
            return [exposed] if threat.hides else [exposed, self._harmless()]
        damage = Claim("damage", "a run of the attacked loop does damage", self._ends("damage"))
        if not threat.hides:
            return [damage]
        if threat.goal != "strong":
            return [damage, self._covert()]
        if not self._setting.exact:
            raise Rejected("the goal `strong` needs beliefs here")
        return [damage, self._covert(), self._blocking() if judgement == "blocking" else self._live()]

    def _make_invariant(self, refs: tuple[Ref, ...], lockstep: bool) -> tuple[Arena, int, list[Obligation]]:
        arena, lemmas = self._arena(lockstep), list(map(self._hints.wire, refs))
        return arena, self._circuit.all(*lemmas), arena.invariant(lemmas)

    def _covert(self) -> Claim:
        """One shadow that follows is enough, so it may be the one in lockstep."""
        arena, inside, invariant = self._invariant(self._given.covert, True)
        exact = self._setting.exact
        # Where another shadow may follow, a stuck one would hide the rest of the run.
        own = arena.never(
            "covert",
            "no move is detected",
            inside,
            lambda turn: turn.halts if exact else self._circuit.all(turn.tried, turn.stuck, -turn.hurts),
        )
        return Claim("covert", _NEVER + "is detected before damage", invariant + own)

    def _harmless(self) -> Claim:
        arena, inside, invariant = self._invariant(self._given.safe, self._setting.exact)
        own = arena.never("harmless", "no move does damage", inside, lambda turn: turn.damages)
        return Claim("harmless", _NEVER + "does damage", invariant + own)

    def _live(self) -> Claim:
        arena, inside, invariant = self._invariant(self._given.covert, True)
        circuit, turns = self._circuit, {move: arena.turn(move) for move in arena.threat.moves}
        goal = circuit.any(*(turn.damages for turn in turns.values()))
        live, layered = self._hints.layers(
            goal, self._given.live, {m: turn.step for m, turn in turns.items()}, apart=None
        )
        ways = [("a state is in no layer", -live), *layered()]
        statement = "from every state of the invariant, layers of moves lead to damage"
        own = circuit.never("live", statement, circuit.all(arena.given, inside), ways, lambda way: [way], 100)
        return Claim("live", "every run with no damage can go on to damage", invariant + own)

    def _blocking(self) -> Claim:
        arena, inside, invariant = self._invariant(self._given.covert, True)
        lemmas, run = list(map(self._hints.wire, self._given.trap)), needed(self._evidence.stuck, "stuck")
        state, ways = self._walk(arena, run, ())
        ways.append(("the run does not end in the trap", -state(trap := self._circuit.all(*lemmas))))
        own = self._circuit.never("stuck", f"{show(run)} is a run into the trap", TRUE, [ways], iter)
        own += arena.closed("trap", lemmas, inside)
        own += arena.never(
            "hopeless", "no move does damage", self._circuit.all(inside, trap), lambda t: t.damages
        )
        return Claim("blocking", "after some run damage is out of reach", invariant + own)

    def _walk(
        self, arena: Arena, run: Sequence[Move], drifts: Sequence[Sequence[str]]
    ) -> tuple[Assignment, list[tuple[str, int]]]:
        """The state after some moves, each after the shadow's own hidden events; and how that could fail."""
        state, ways = arena.start, []
        for count, move in enumerate(run):
            hidden = drifts[count] if count < len(drifts) and arena.drifts else ()
            if not arena.drifts.keys() >= set(hidden):
                raise Rejected("the shadow drifts by an event that is not hidden")
            for step in (*(arena.drifts[event] for event in hidden), arena.turn(move).step):
                ways.append((f"move {count + 1} does not occur, or ends the run", -state(step.occurs)))
                before, state = state, step.applied(state)
            ways.append((f"after move {count + 1} the slots do not fit", before(arena.turn(move).misfits)))
        return state, ways

    def _ends(self, name: str) -> list[Obligation]:
        """The attacker lets the run occur, and its last move does damage or is detected."""
        if not (run := self._evidence.run):
            raise Rejected("the evidence has no `run`")
        circuit = self._circuit
        arena = Arena(self._setting, self._hints.loop.physical, self._mind)
        (state, ways), last = self._walk(arena, run[:-1], self._given.drifts), arena.turn(run[-1])
        halted, detected = last.stuck, list[Obligation]()
        if not self._setting.exact:
            halted, detected = (TRUE, self._detected(run)) if self._given.estimates else (FALSE, [])
        harms = circuit.any(last.hurts, circuit.all(halted, last.coasts))
        ends = harms if name == "damage" else circuit.all(halted, -harms)
        ways.append(("the run does not end so", -state(circuit.all(last.tried, ends))))
        what = "does damage" if name == "damage" else "is detected before any damage"
        return circuit.never(name, f"{show(run)} is a run that {what}", TRUE, [ways], iter) + detected

    def _detected(self, run: Sequence[Move]) -> list[Obligation]:
        """No string of the closed loop has the observation that the supervisor is told in the run."""
        loop, circuit, told = self._hints.loop, self._circuit, [e for _, e, _ in run if e is not None]
        if len(told) != len(self._given.estimates):
            raise Rejected("each event that the supervisor is told of needs an estimate")
        sets = [*map(self._hints.predicate, self._given.estimates), FALSE]

        def failures(i: int) -> Failures:
            if i == 0:
                yield "the first estimate lacks the initial state", -loop.start(sets[0])
            for event, after in [(told[i], sets[i + 1]), *((event, sets[i]) for event in loop.hidden)]:
                leaves = circuit.all(sets[i], loop.steps[event].into(-after))
                yield f"{show(event)} leads out of estimate {i}", leaves

        statement = "the closed loop cannot produce what the supervisor is told"
        return circuit.never("detected", statement, self._hints.invariant, range(len(told)), failures)
