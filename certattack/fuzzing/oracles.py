"""What must hold on every problem. Each oracle raises `Discord` if it does not."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import combinations
from random import Random

from certattack.analysis.certify import certify
from certattack.analysis.check import check
from certattack.analysis.pairs import find_pairs
from certattack.analysis.results import Certification, Synthesis, Witness
from certattack.analysis.synth import synthesise
from certattack.certification.handover import attacker_data, problem_data
from certattack.certification.prove import Prover
from certattack.errors import RefutedError
from certattack.explicit import game
from certattack.explicit.arena import Listed
from certattack.explicit.paper.product import Product, generalised_product
from certattack.formats.certificate_file import fingerprint
from certattack.formats.problem_file import dump_problem, parse_problem
from certattack.fuzzing import made_up
from certattack.fuzzing.literal import Literal
from certattack.fuzzing.variations import MUTATIONS, disguised, mutant
from certattack.hardening.harden import harden
from certattack.model.attacker import Attacker
from certattack.model.automaton import Automaton
from certattack.model.problem import Problem
from certattack.runtime.options import Options

EXPLICIT = Options(engine="explicit")
_PAIR_BOUND = 5
_HARDEN_BOUND = 3


class Discord(Exception):
    """Two things that must agree do not."""


def agree(what: str, **opinions: object) -> None:
    """Raise `Discord` unless all the opinions are equal."""
    first, *others = opinions.values()
    if any(other != first for other in others):
        listed = ", ".join(f"{who.replace('_', ' ')}: {_shown(value)}" for who, value in opinions.items())
        raise Discord(f"{what} ({listed})")


def _shown(value: object) -> str:
    return repr(sorted(value, key=repr) if isinstance(value, set) else value)[:200]


class Case:
    """A problem with what several oracles need of it. Its randomness depends on the problem alone."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.fingerprint = fingerprint(problem_data(problem))
        self.traits: set[str] = set()
        self.forgeries = 0

    @cached_property
    def product(self) -> Product:
        """The generalised product."""
        return generalised_product(self.problem)

    @cached_property
    def synthesis(self) -> Synthesis:
        """The certified result of `synth`."""
        return synthesise(self.problem)

    @cached_property
    def literal(self) -> Literal | None:
        """The literal oracle, if the plant is plain and its language finite."""
        return None if self.problem.guarded else Literal.of(self.problem)

    @cached_property
    def mutants(self) -> list[tuple[str, Certification]]:
        """One mutant of the attacker for each kind of mutation, judged."""
        random, attacker = Random(self.fingerprint), self.synthesis.attacker
        found = [
            (kind, mutant(attacker, kind, self.problem, self.product.observations, random))
            for kind in MUTATIONS
        ]
        return [(kind, certify(self.problem, changed, options=EXPLICIT)) for kind, changed in found]

    def observations(self, witness: Witness | None) -> int | None:
        """How many observations an attack needs; None for no attack."""
        return None if witness is None else sum(event in self.problem.observable for event in witness.string)


def certified(case: Case) -> None:
    """Z3 certifies the synthesised attacker."""
    agree("certified", synthesis=case.synthesis.certified, expected=True)


def algorithms(case: Case) -> None:
    """The subset construction, the antichain, the game and Z3's search need equally few observations."""
    problem, fewest = case.problem, case.observations(case.synthesis.witness)
    opinions = {"synth": fewest, "check": case.observations(check(problem, options=EXPLICIT).witness)}
    if problem.normal:
        won = game.pursue(game.hiding(Listed(problem)))
        run = Witness.of([edge.move.event for edge in won]) if isinstance(won, list) else None
        opinions["game"] = case.observations(run)
        found = find_pairs(
            problem, _PAIR_BOUND if fewest is None else fewest, limit=1, options=EXPLICIT
        ).pairs
        opinions["pair_search"] = case.observations(found[0] if found else None)
    agree("the fewest observations of an attack", **opinions)


def definitions(case: Case) -> None:
    """The results are what the paper's definitions give, string by string and attacker by attacker."""
    if (literal := case.literal) is None:
        return
    problem, result = case.problem, case.synthesis
    behaviour = literal.behaviour(result.attacker)
    expected = "successful" if result.witness else "harmless"
    agree("the synthesised attacker", synth=expected, literal=literal.judgement(behaviour))
    if problem.normal:
        agree("the supremal behaviour", synth=behaviour, literal=literal.closed_loop | literal.pairs)
        situations = set(map(literal.situation, literal.pairs))
        bound = max(map(len, literal.closed_loop))
        found = find_pairs(problem, bound, limit=len(situations) + 1, options=EXPLICIT).pairs
        agree("the attack pairs", z3={literal.situation(pair.events) for pair in found}, literal=situations)
        agree("the number of attack pairs", z3=len(found), literal=len(situations))
    if (succeeds := literal.some_attacker_succeeds()) is not None:
        case.traits.add("all attackers enumerated")
        agree("some attacker succeeds", synth=result.witness is not None, enumeration=succeeds)


def mutants(case: Case) -> None:
    """Z3 judges mutants as the definitions do, and a successful one stays within the supremal behaviour."""
    literal = case.literal
    for kind, judged in case.mutants:
        if judged.judgement == "successful":
            agree(f"a mutant ({kind}) succeeds", mutant=True, attackable=case.synthesis.witness is not None)
        if literal is None:
            continue
        behaviour = literal.behaviour(judged.attacker)
        agree(f"a mutant ({kind})", z3=judged.judgement, literal=literal.judgement(behaviour))
        if judged.supremal is not None:
            supremal = literal.behaviour(case.synthesis.attacker)
            agree(f"a mutant ({kind}) is supremal", z3=judged.supremal, literal=behaviour == supremal)
            agree(
                f"a mutant ({kind}) does more than the supremal attacker",
                literal=behaviour - supremal,
                theorem=set(),
            )


def false_claims(case: Case) -> None:
    """The encodings refuse false claims with evidence that is made up."""
    _refuse(case, None, made_up.of_verdict(case.product, case.synthesis.witness is not None))
    for judged in {(judged.judgement, judged.supremal): judged for _, judged in case.mutants}.values():
        _refuse(case, judged.attacker, made_up.of_judgement(case.product, judged))


def _refuse(case: Case, attacker: Attacker | None, forged: Iterable[made_up.Forgery]) -> None:
    written = attacker_data(attacker) if attacker else None
    for claim, certificate in forged:
        try:
            Prover().prove_certificate(case.problem, written, certificate)
        except RefutedError:
            case.forgeries += 1
            continue
        raise Discord(f"the encodings accepted a false claim: {claim}")


def single_pair(case: Case) -> None:
    """One attack pair is enough for a successful attacker."""
    if case.problem.normal and case.synthesis.witness:
        attacker = check(case.problem, certify=False, options=EXPLICIT).attacker
        judged = certify(case.problem, attacker, options=EXPLICIT)
        agree("the attacker of one pair", z3=judged.judgement, theorem="successful")


def renaming(case: Case) -> None:
    """Other names, another order and a trip through a file change nothing."""
    problem, events = disguised(case.problem, Random(case.fingerprint))
    ours, theirs = case.synthesis, synthesise(parse_problem(dump_problem(problem)), certify=False)
    agree(
        "the fewest observations",
        before=case.observations(ours.witness),
        renamed=Case(problem).observations(theirs.witness),
    )
    if problem.normal:
        agree("the sizes", before=ours.sizes, renamed=theirs.sizes)
        agree(
            "the attacked events",
            before={events[e] for e in ours.attacked_events},
            renamed=set(theirs.attacked_events),
        )


def seeing_more(case: Case) -> None:
    """An attacker that sees more is never weaker."""
    problem, ours = case.problem, case.synthesis
    if ours.witness and problem.observes != problem.observable:
        theirs = synthesise(problem.replace(observes=problem.observable), certify=False)
        before, after = case.observations(ours.witness) or 0, case.observations(theirs.witness)
        if (
            after is None
            or after > before
            or (problem.normal and not {*ours.attacked_events} <= {*theirs.attacked_events})
        ):
            raise Discord("an attacker that sees every observable event is weaker")


def repair(case: Case) -> None:
    """A repair keeps the closed loop and is resilient; no supervisor with one state is overlooked."""
    problem = case.problem
    if not (problem.normal and case.synthesis.witness):
        return
    result = harden(problem, max_states=_HARDEN_BOUND, advise=False)
    case.traits.add(f"harden: {result.outcome}")
    if (literal := case.literal) is None:
        return

    def repairs(changed: Problem) -> bool:
        other = Literal(changed, literal.language)
        return other.closed_loop == literal.closed_loop and not other.pairs

    if result.problem:
        agree("the repair is one", harden=True, literal=repairs(result.problem))
    needed = problem.uncontrollable.union(*literal.closed_loop)
    spare = sorted(problem.controllable - needed)
    commands = (needed.union(more) for size in range(len(spare) + 1) for more in combinations(spare, size))
    constant = (
        problem.replace(supervisor=Automaton(0, [(0, e, 0) for e in command])) for command in commands
    )
    agree("one state is enough", harden=result.states == 1, enumeration=any(map(repairs, constant)))


Oracle = Callable[[Case], None]
ORACLES: dict[str, Oracle] = {
    oracle.__name__.replace("_", "-"): oracle
    for oracle in (
        certified,
        algorithms,
        definitions,
        mutants,
        false_claims,
        single_pair,
        renaming,
        seeing_more,
        repair,
    )
}
