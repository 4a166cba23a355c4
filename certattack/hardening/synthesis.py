"""A repair by synthesis, for any attacker and at any size."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from certattack.analysis.choose import ask, choose
from certattack.analysis.cutsets import cheapest_protection
from certattack.analysis.inputs import as_problem, united
from certattack.analysis.proved import verdict_result
from certattack.analysis.results import Check, Witness
from certattack.arena.base import parts
from certattack.certification.prove import Prover
from certattack.errors import LimitError, ProblemError, RefutedError
from certattack.formats.problem_file import dump_problem
from certattack.hardening import proofs
from certattack.hardening.export import as_automaton
from certattack.hardening.results import Cost, Hardening, Requirement
from certattack.model.automaton import Automaton
from certattack.model.expressions import TRUE
from certattack.model.problem import Problem
from certattack.model.rewriting import SOLE, Namer, named_apart, names_of, needing
from certattack.model.threat import Threat
from certattack.runtime.options import giving_up_after
from certattack.supervision import cost, padding
from certattack.supervision.additions import Additions
from certattack.supervision.memory import Unknown
from certattack.supervision.resilient import Baseline, Restriction, restricted
from certattack.supervision.specification import plant_named
from certattack.symbolic.space import Set, within
from certattack.symbolic.system import Slot

_MOST_LISTED = 2_000
"""Up to this many states of the closed loop, the result has its supervisor as one automaton too."""
_MOST_SINGLE_CUTS = 12
"""So many covert attacks on such a closed loop are cut off one by one. Each takes a verdict."""
_FEW_SENSORS = 3
"""If forged events change no more components and variables than this, all are heeded from the start."""
_PATIENCE = 10
"""The seconds that a verdict may take which would only make the advice cheaper."""


class Synthesis:
    """The repair of one problem.

    Args:
        problem: It has a supervisor, and may have several initial states and hazards.
        nonblocking: Whether a closed loop that is nonblocking must stay so.

    Attributes:
        heeded: The threat that repairs are made for. Each forged sensor multiplies the supervisor's memory,
            so among many, one counts only once an attack has used it. A repair that is the largest against
            this threat, and withstands the whole one, is the largest against that too.
    """

    def __init__(self, problem: Problem, prover: Prover, *, restrict: bool, nonblocking: bool) -> None:
        self.original, self.prover, self.restrict = problem, prover, restrict
        self.problem = problem = _named(problem)
        self.before = self._decide(self.original)
        self.baseline = Baseline(united(problem), nonblocking=nonblocking and restrict)
        self.blank = Hardening(self.original, "none-within-bound", None, restrict=restrict)
        few = len(self._disturbed(problem.forges)) <= _FEW_SENSORS
        self.heeded = problem.threat if few else problem.threat.forging(frozenset())

    def run(self) -> Hardening:
        """Try what costs no behaviour, and then what does."""
        if self.before.verdict == "resilient":
            result = replace(self.blank, outcome="already-resilient", proofs=self.before.proofs)
            return self._whole(replace(result, problem=self.original, unproved=self.before.problem.trusted))
        hides = self.problem.threat.hides
        if hides or not self.restrict:
            for needs, supervisor in self._same_loop():
                if found := self._offer(supervisor)[0]:
                    shown = proofs.same(self.prover, self.baseline, found)
                    return self._whole(replace(shown, added=needs))
        if self.restrict:
            return self._sparing() if hides else self._against_all()
        return self.blank if hides or self.problem.unobservable else self._unavoidable(self._tight()[1])

    def protection(self) -> tuple[str, ...]:
        """The cheapest assets to protect, so that there is a repair against a reckless attacker.

        Against one that must hide it is enough, too, if the present supervisor soon proves resilient.
        """

        def withstands(problem: Problem) -> bool:
            if repairable(self.baseline, problem.threat):
                return True
            with suppress(LimitError), giving_up_after(_PATIENCE):
                return problem.threat.hides and self._decide(problem, prove=None).verdict == "resilient"
            return False

        return cheapest_protection(self.problem, withstands)

    def _decide(self, problem: Problem, prove: str | None = "resilient") -> Check:
        """The verdict. It is proved only if it is the one that is hoped for."""
        engine, finding = ask(choose(as_problem(problem)), lambda engine: engine.verdict())
        return verdict_result(Check, engine, finding, self.prover if finding.verdict == prove else None)

    def _with(self, supervisor: Sequence[Automaton]) -> Problem:
        return self.problem.replace(supervisor=supervisor, name=f"{self.problem.name}-hardened", source=None)

    def _offer(self, supervisor: Sequence[Automaton]) -> tuple[Hardening | None, Check]:
        """The verdict on a supervisor as it is written, and the result if that is resilient."""
        text = dump_problem(self._with(supervisor), beside="problem.toml")
        try:
            written = proofs.reread(text).facing(self.problem.hazard)
            after = self._decide(written)
        except ProblemError as error:
            raise RefutedError(f"the repaired problem is not valid: {error.cause}") from None
        if after.witness:
            return None, after
        result = replace(self.blank, outcome="hardened", problem=written, proofs=after.proofs)
        return replace(result, unproved=after.problem.trusted), after

    def _whole(self, result: Hardening) -> Hardening:
        """A result that keeps all of the closed loop."""
        assert result.problem is not None
        states = self.baseline.count(self.baseline.reachable)
        small = (
            self.baseline.space.count(self.baseline.reachable, self.baseline.loop.system.slots)
            <= _MOST_LISTED
        )
        supervisor = as_automaton(result.problem) if small else None
        return replace(result, supervisor=supervisor, cost=Cost(states, states), optimal="supremal")

    def _same_loop(self) -> Iterator[tuple[tuple[Requirement, ...], list[Automaton]]]:
        """Supervisors with the same closed loop and other commands."""
        threat = self.problem.threat
        if threat.hides and threat.hears_commands:
            for needs in padding.paddings(self.baseline):
                guards = tuple(Requirement(event, guard, replaces=True) for event, guard in needs.items())
                yield guards, padding.padded(self.baseline, needs)
        if threat.forges and not self.problem.unobservable and (tight := self._tight())[0]:
            yield tight

    def _tight(self) -> tuple[tuple[Requirement, ...], list[Automaton]]:
        needs = padding.tightened(self.baseline)
        guards = needing(Namer(self.problem.automata)("commands"), needs)
        return tuple(Requirement(*pair) for pair in needs.items()), [*self.problem.supervisor, guards]

    def _against_all(self) -> Hardening:
        """The repair against an attacker that does not mind being noticed."""
        while (restriction := restricted(self.baseline, self.heeded)).initial.satisfiable():
            result, after = self._installed(restriction, self.problem.supervisor)
            if result:
                return result
            if not self._heed(after):
                raise RefutedError(f"the repaired supervisor is attackable. Counterexample: {after.witness}")
        if self.problem.threat.hides or not restriction.exact:
            return self.blank
        nothing = Automaton(
            SOLE, [], name=Namer(self.problem.automata)("nothing"), alphabet=self.problem.controllable
        )
        least = [*self.problem.supervisor, nothing]
        if not self.baseline.marking or all(self._decide(s, prove=None).witness for s in self._starts(least)):
            return self._unavoidable(least)
        string = restriction.unpreventable()
        result = replace(self.blank, outcome="impossible", blocking=None if string is None else tuple(string))
        return proofs.blocked(self.prover, restriction, result)

    def _heed(self, attack: Check) -> bool:
        """Count from now on the sensors that an attack forges. Return whether any is new."""
        assert attack.trace is not None
        threat, before = self.problem.threat, self.heeded
        forged = [move for move in attack.trace.moves if move.inserted or move.told != move.event]
        events = threat.forges.intersection(name for move in forged for name in (move.event, move.told))
        slots = self._disturbed(events)
        alike = (event for event in threat.forges if self._disturbed([event]) & slots)
        self.heeded = threat.forging(before.forges.union(events, alike))
        return self.heeded != before

    def _disturbed(self, events: Iterable[str]) -> set[Slot]:
        return {slot for event in events for slot in self.baseline.loop.free[event].writes}

    def _starts(self, supervisor: Sequence[Automaton]) -> list[Problem]:
        """The problem with another supervisor; if initial states may be dropped, once for each."""
        problem = self.problem.replace(supervisor=supervisor)
        return proofs.each_start(united(problem), self.baseline) if self.restrict else [problem]

    def _unavoidable(self, least: Sequence[Automaton]) -> Hardening:
        """That there is no repair, since even the smallest commands are attackable.

        A supervisor that may shrink the closed loop could drop an initial state, so each needs its attack.
        """
        result = replace(self.blank, outcome="impossible")
        for start in self._starts(least)[::-1]:
            attack = self._decide(start, prove="attackable")
            if attack.witness is None:
                raise RefutedError("a resilient supervisor exists after all")
            shown = (
                *result.proofs,
                *attack.proofs,
                *self.prover.prove_least(attack.problem, shrink=self.restrict),
            )
            result = replace(
                result, unavoidable=attack.witness, proofs=shown, unproved=attack.problem.trusted
            )
        return proofs.from_all_starts(result, self.baseline) if self.restrict else result

    def _sparing(self) -> Hardening:
        """Against a covert attacker: cut off the attacks with no twin, then single ones, then events."""
        threat, avoided, counted = self.problem.threat, self._twinless(), frozenset[str]()
        supervisors = [list(self.problem.supervisor)]
        if not parts(self.problem):
            supervisors += [supervisor for _, supervisor in self._same_loop()]
        small = self.baseline.count(self.baseline.reachable) <= _MOST_LISTED and not parts(self.problem)
        cuts = _MOST_SINGLE_CUTS if small else 0
        while counted != threat.attackable:
            restriction = restricted(self.baseline, replace(self.heeded, attackable=counted), avoided)
            if not restriction.initial.satisfiable():
                return self.blank
            for supervisor in supervisors:
                result, after = self._installed(restriction, supervisor)
                if result:
                    return result
            assert after.witness is not None
            if self._heed(after):
                continue
            if cuts and not within(state := self._before(after.witness), avoided):
                avoided, cuts = avoided | state, cuts - 1
            else:
                counted |= ({after.witness.event} & threat.attackable) - counted or threat.attackable
        return self._against_all()

    def _before(self, attack: Witness) -> Set:
        """Where the closed loop is before an attack's last event; nowhere after a choice of start."""
        states, moves = self.baseline.initial, self.baseline.loop.moves
        for event in attack.string:
            states = moves[event].post(states) if event in moves else self.baseline.space.false
        return states & self.baseline.loop.damaging(attack.event)

    def _twinless(self) -> Set:
        """Where forcing an event does damage, and nothing that looks the same would expose the attacker."""
        loop, space, reachable = self.baseline.loop, self.baseline.space, self.baseline.reachable
        unseen = (move for event, move in loop.moves.items() if event not in self.problem.observes)
        alike = Unknown(space, (slot for move in unseen for slot in move.writes), loop.moves.values()).some
        events = sorted(self.problem.attackable)
        return space.any(loop.damaging(e) & ~alike(loop.exposing(e) & reachable) for e in events)

    def _installed(
        self, restriction: Restriction, old: Sequence[Automaton]
    ) -> tuple[Hardening | None, Check]:
        baseline, additions = self.baseline, Additions(restriction, old)
        result, after = self._offer([*old, *additions.components()])
        if result is None or result.problem is None:
            return None, after
        guards = additions.guards
        lost = cost.lost_string(result.problem, len(old)) if cost.disables(restriction) else None
        whole = lost is None and guards.initially is TRUE
        exact = restriction.exact and not self.problem.threat.hides
        states = baseline.space.count(restriction.reachable, [*baseline.loop.system.slots, *restriction.bits])
        result = replace(
            result,
            supervisor=as_automaton(result.problem) if states <= _MOST_LISTED else None,
            added=(
                *([Requirement(None, guards.initially)] if guards.initially is not TRUE else []),
                *(Requirement(edge.event, edge.guard) for edge in guards.edges),
            ),
            memory=(*additions.monitors, *([additions.memory] if additions.memory else [])),
            lost=() if lost is None else (tuple(lost),),
            cost=Cost(
                baseline.count(restriction.reachable),
                baseline.count(baseline.reachable),
                tuple(cost.gone(restriction)),
                useless=cost.useless(restriction),
            ),
            optimal="supremal"
            if whole or (exact and not restriction.memory.choices)
            else "maximal"
            if exact
            else None,
            notes=() if list(old) == list(self.problem.supervisor) else ("Its commands are padded too.",),
        )
        return proofs.within(self.prover, restriction, result), after


def repairable(baseline: Baseline, threat: Threat) -> bool:
    """Whether synthesis finds a supervisor that withstands a threat, were its attacker reckless."""
    return restricted(baseline, threat).initial.satisfiable()


def _named(problem: Problem) -> Problem:
    """The same problem, with a name for each component, and a supervisor that more components can join."""
    problem = plant_named(problem)
    supervisor, sole = list(problem.supervisor), len(problem.supervisor) == 1
    if sole and supervisor[0].alphabet is None:
        supervisor = [supervisor[0].replace(alphabet=problem.events)]
    names = [name for part in (*problem.plant, *supervisor) for name in names_of(part)]
    if "" in names or len(set(names)) < len(names):
        supervisor = named_apart(supervisor, Namer(problem.plant))
    return problem if supervisor == list(problem.supervisor) else problem.replace(supervisor=supervisor)
