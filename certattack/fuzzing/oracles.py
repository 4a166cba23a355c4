"""What must hold of the answers to every problem. An oracle takes a `Case`, and may raise `Discord`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from random import Random

from certattack.analysis.certify import certify
from certattack.analysis.check import check, decided
from certattack.analysis.results import Certification, Check, Synthesis
from certattack.analysis.synth import synthesise
from certattack.certification.handover import problem_data
from certattack.explicit.engine import Explicit
from certattack.formats.certificate_file import fingerprint
from certattack.formats.problem_file import dump_problem, parse_problem
from certattack.fuzzing.attackers import mutant, random_attacker
from certattack.fuzzing.literal import Literal
from certattack.fuzzing.neighbours import by_goal, disguised, stronger, weaker
from certattack.model.problem import Problem
from certattack.model.rules import AnyAttacker
from certattack.runtime.options import Options

EXPLICIT, SYMBOLIC = Options(engine="explicit"), Options(engine="symbolic")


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
    """A problem with what several oracles need of it, each made when it is first asked for."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.fingerprint = fingerprint(problem_data(problem))
        self.traits: set[str] = set()
        self.forgeries = 0

    def random(self) -> Random:
        """Randomness that depends on the problem alone."""
        return Random(self.fingerprint)

    @cached_property
    def engine(self) -> Explicit:
        """The explicit engine, with its whole arena. Raises `ProblemError` if the problem is not valid."""
        engine = Explicit(self.problem)
        engine.arena.explore()
        return engine

    @cached_property
    def synthesis(self) -> Synthesis:
        """The certified result of `synth`."""
        return synthesise(self.problem)

    @cached_property
    def checked(self) -> Check:
        """The certified result of `check --each`, by the explicit engine."""
        return check(self.problem, each=True, options=EXPLICIT)

    @cached_property
    def on_diagrams(self) -> Check:
        """The certified result of `check`, by the symbolic engine."""
        return check(self.problem, options=SYMBOLIC)

    @cached_property
    def literal(self) -> Literal | None:
        """The literal oracle, if the plant is plain and its language finite."""
        return None if self.problem.guarded else Literal.of(self.problem)

    @cached_property
    def judged(self) -> list[Certification]:
        """A random attacker and two mutants of the synthesised one, judged by the explicit engine."""
        random, problem, observations = self.random(), self.problem, self.engine.arena.observations
        attackers: list[AnyAttacker] = [random_attacker(random, problem, observations)]
        attackers += [mutant(random, problem, observations, self.synthesis.attacker) for _ in range(2)]
        return list(map(self.judge, attackers))

    def judge(self, attacker: AnyAttacker) -> Certification:
        """The explicit engine's certified judgement."""
        return certify(self.problem, attacker, options=EXPLICIT)

    def under(self, problem: Problem) -> Check:
        """The verdict on the same closed loop under another threat, not certified."""
        return decided(self.engine.under(problem), None)[1]


Oracle = Callable[[Case], None]


def observations(result: Check) -> int | None:
    """How many observations the attacker makes before the last event of the witness; None if resilient."""
    if result.witness is None or result.trace is None:
        return None
    return sum(step.observation is not None for step in result.trace.steps[:-1])


def certified(case: Case) -> None:
    """Z3 certifies the verdict and the synthesised attacker."""
    agree("certified", synthesis=case.synthesis.certified, expected=True)


def definitions(case: Case) -> None:
    """The definitions give the verdict when every attacker is tried, and the judgement of our attacker."""
    if literal := case.literal:
        result = case.synthesis
        expected = "successful" if result.witness else "harmless"
        agree("the synthesised attacker", synth=expected, literal=literal.judgement(result.attacker))
        agree(
            "the attacked events", synth=set(result.attacked_events), literal=literal.forced(result.attacker)
        )
        if verdict := literal.verdict():
            case.traits.add("all attackers enumerated")
            agree("the verdict", synth=result.verdict, literal=verdict)


def mutants(case: Case) -> None:
    """Z3 judges other attackers as the definitions do, and none succeeds on a resilient problem."""
    for judged in case.judged:
        if judged.judgement == "successful":
            agree("the verdict", a_successful_mutant="attackable", synth=case.synthesis.verdict)
        if case.literal:
            agree("a mutant", z3=judged.judgement, literal=case.literal.judgement(judged.attacker))


def laws(case: Case) -> None:
    """Strong implies covert implies risky implies persistent, and more power never hurts an attacker."""
    problem, random, ours = case.problem, case.random(), case.under(case.problem)
    steps = list(pairwise(ours if other == problem else case.under(other) for other in by_goal(problem)))
    # Only a stronger attacker can contradict "attackable", and only a weaker one "resilient".
    others = stronger(problem) if ours.witness else weaker(problem)
    for other in map(case.under, random.sample(others, min(2, len(others)))):
        steps.append((ours, other) if ours.witness else (other, ours))
    for weak, strong in steps:
        if weak.witness and not strong.witness:
            raise Discord(f"{weak.problem.threat} succeeds, and {strong.problem.threat} does not")


def renaming(case: Case) -> None:
    """Other names, another order and a trip through a file change nothing."""
    if case.problem.guarded:
        return
    problem, events = disguised(case.problem, case.random())
    ours, theirs = case.synthesis, synthesise(parse_problem(dump_problem(problem)), certify=False)
    agree("the fewest observations", before=observations(ours), renamed=observations(theirs))
    if problem.normal:
        agree("the sizes", before=ours.sizes, renamed=theirs.sizes)
        attacked = {events[e] for e in ours.attacked_events}
        agree("the attacked events", before=attacked, renamed=set(theirs.attacked_events))
