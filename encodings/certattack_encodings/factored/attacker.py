"""Claims about the goal `risky`, over the components' variables. docs/proofs-risky.md argues them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, repeat

from certattack_encodings.errors import Rejected
from certattack_encodings.evidence import Attacker, Evidence, parse
from certattack_encodings.factored.arena import OWNER, Move, Parted, Powers
from certattack_encodings.factored.circuit import TRUE, Assignment, Failures
from certattack_encodings.factored.hints import Factored, Hints, Ref
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.validity import Endings, valid_claim
from certattack_encodings.plain import Data, show
from certattack_encodings.powers import require_powers
from certattack_encodings.solving.formula import Claim, Obligation
from certattack_encodings.statements import Statement


class Risky(Factored, frozen=True):
    """The evidence under `factored`.

    Attributes:
        drifts: For each move of the run, the hidden events that the shadow alone does before it.
        estimates: For a detection, the closed loop's states before each event that it is told of.
        apart: The slots in which the lemmas let the real plant differ from the shadow.
        safe: Lemmas that together are an invariant with no damage.
        covert: The same in lockstep, in which the shadow can always follow.
    """

    drifts: tuple[tuple[str, ...], ...] = ()
    estimates: tuple[Ref, ...] = ()
    apart: frozenset[str] = frozenset()
    safe: tuple[Ref, ...] = ()
    covert: tuple[Ref, ...] = ()


class _Hints(Hints):
    """Tests may also read the attacker's state. `predicate` refuses that, so validity cannot rest on it."""

    def slot(self, name: str) -> str:
        return name if name == OWNER else super().slot(name)


def claims(problem: Data, statement: Statement, evidence: Evidence, attacker: Attacker) -> list[Claim]:
    """The claims that add up to a statement about a problem whose goal is `risky`."""
    if problem["wider"]["goal"] != "risky":
        raise Rejected("of the wider attackers, only a risky one has proofs over components")
    proofs, found = _Proofs(problem, evidence, attacker), []
    never = "under this attacker no run, of any length, "
    if statement.judgement == "successful" or statement.verdict == "attackable":
        found.append(
            ("damage", "a run of the attacked loop does damage", proofs.run("damage", damaging=True))
        )
    if statement.judgement == "exposed":
        exposed = proofs.run("exposed", damaging=False) + proofs.detected()
        found.append(("exposed", "a run of the attacked loop is detected before damage", exposed))
    if statement.judgement == "harmless":
        found.append(("covert", never + "is detected before damage", proofs.covert()))
    if statement.judgement in ("exposed", "harmless"):
        found.append(("harmless", never + "does damage", proofs.safe("harmless", attacker)))
    if statement.verdict == "resilient":
        safe = proofs.safe("innocuous", None)
        found.append(("resilient", "no attacker with these powers, and any memory, does damage", safe))
        found += [("no-damage", "no run of any attacker does damage", safe)] * statement.no_damage
    rests_on = proofs.endings.obligations
    return [valid_claim(proofs.hints), *(Claim(name, said, rests_on + own) for name, said, own in found)]


class _Proofs:
    """The obligations, for one problem and one attacker."""

    def __init__(self, problem: Data, evidence: Evidence, attacker: Attacker) -> None:
        self.loop = loop = Loop(problem)
        self.circuit, self.powers, self.attacker = loop.circuit, Powers(problem, loop.hidden), attacker
        loop.circuit.slot(OWNER, [*attacker.states, None])
        self.given = parse(evidence.factored, Risky)
        self.hints = _Hints(loop, self.given)
        self.endings = Endings(self.hints, problem["damage"]["uncontrollable_reach"])
        self.moves: list[Move] = []
        for (event, told, inserted), drift in zip(
            evidence.run or (), chain(self.given.drifts, repeat(())), strict=False
        ):
            if not set(drift) <= set(loop.hidden) or told in loop.hidden or (inserted and told != event):
                raise Rejected("the run has a move that there is not")
            self.moves += [*((None, hidden) for hidden in drift), (None if inserted else event, told)]
        require_powers(problem, attacker)
        if not self.given.apart <= loop.initial.keys():
            raise Rejected("there is no such slot to be apart")

    def _parted(self, apart: Sequence[str] | frozenset[str], attacker: Attacker | None) -> Parted:
        return Parted(self.hints, self.endings, self.powers.hears, apart, attacker)

    def run(self, name: str, *, damaging: bool) -> list[Obligation]:
        """The attacker lets the run occur. Its last move does damage, or is at least tried."""
        run, circuit = self.moves, self.circuit
        if not run or not set(run) <= set(self.powers.loose):
            raise Rejected("the run is empty, or has a move that there is not")
        parted, ways = self._parted(list(self.loop.initial), self.attacker), []
        state = parted.start
        for count, move in enumerate(run[:-1], 1):
            step, _ = parted.step(move)
            ways.append((f"move {count} does not occur", -state(step.occurs)))
            ways.append((f"move {count} ends the run", state(parted.damages(move))))
            state = Assignment(
                circuit, {**state.values, **{s: state.cases(c) for s, c in step.values.items()}}
            )
        ways.append(
            ("the run does not end so", -state((parted.damages if damaging else parted.tried)(run[-1])))
        )
        return circuit.never(
            name, f"{show(run)} is a run{' that does damage' * damaging}", TRUE, [ways], iter
        )

    def detected(self) -> list[Obligation]:
        """No string of the closed loop has the observation that the supervisor is told in the run."""
        loop, circuit = self.loop, self.circuit
        told = [event for _, event in self.moves if event is not None and event not in loop.hidden]
        if not 0 < len(told) == len(self.given.estimates):
            raise Rejected("each event that the supervisor is told of needs an estimate")
        sets = [*map(self.hints.predicate, self.given.estimates), -TRUE]

        def failures(i: int) -> Failures:
            if i == 0:
                yield "the first estimate lacks the initial state", -loop.start(sets[0])
            for event, after in [(told[i], sets[i + 1]), *((event, sets[i]) for event in loop.hidden)]:
                yield (
                    f"{show(event)} leads out of estimate {i}",
                    circuit.all(sets[i], loop.steps[event].into(-after)),
                )

        statement = "the closed loop cannot produce what the supervisor is told"
        return circuit.never("detected", statement, self.hints.invariant, range(len(told)), failures)

    def safe(self, name: str, attacker: Attacker | None) -> list[Obligation]:
        """No run of the attacker, or of any attacker, does damage."""
        loop, powers, parted = self.loop, self.powers, self._parted(self.given.apart, attacker)

        def damages(move: Move) -> int:
            # In the closed loop itself, validity has already dealt with what the command allows.
            spared = -TRUE if self.given.apart or move[0] is None else loop.commands[move[0]]
            return self.circuit.all(parted.damages(move), -spared)

        return self._never(name, "does damage", parted, self.given.safe, damages, lockstep=not powers.parts)

    def covert(self) -> list[Obligation]:
        """The shadow in lockstep follows all that the supervisor is told."""
        loop, parted = self.loop, self._parted(self.given.apart, self.attacker)

        def stuck(move: Move) -> int:
            follows = TRUE if move[1] is None or move[1] in loop.hidden else loop.steps[move[1]].occurs
            return self.circuit.all(parted.tried(move), -follows)

        return self._never("covert", "is detected", parted, self.given.covert, stuck, lockstep=True)

    def _never(
        self,
        name: str,
        what: str,
        parted: Parted,
        refs: Sequence[Ref],
        bad: Callable[[Move], int],
        *,
        lockstep: bool,
    ) -> list[Obligation]:
        """The lemmas hold of every run, and where they hold no move is bad."""
        circuit, lemmas = self.circuit, list(map(self.hints.wire, refs))
        moves = self.powers.lockstep if lockstep else self.powers.loose
        invariant = circuit.all(self.hints.invariant, *lemmas)

        def leaves(move: Move) -> Failures:
            step, agree = parted.step(move, lockstep=lockstep)
            yield f"{show(move)} parts a slot that is said to be shared", circuit.all(step.occurs, -agree)
            for lemma in (lemma for lemma in lemmas if step(lemma) != lemma):
                yield f"{show(move)} leads out of the invariant", step.into(-lemma)

        def ends(move: Move) -> Failures:
            yield f"{show(move)} {what}", bad(move)

        outside = [("the initial state is outside the invariant", -parted.start(invariant))]
        weight = self.hints.weight * bool(lemmas)
        return [
            *circuit.never("initial", "the invariant holds at the start", TRUE, [outside], iter),
            *circuit.never("inductive", "no move leaves the invariant", invariant, moves, leaves, weight),
            *circuit.never(name, f"no move from the invariant {what}", invariant, moves, ends),
        ]
