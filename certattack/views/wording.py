"""The words for steps and verdicts that the terminal, the pictures, the report and the notebook share."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal

from certattack.analysis.results import Certification, Check, Sizes
from certattack.certification.prove import Proof
from certattack.model.attacker import Decision
from certattack.model.damage import Damage
from certattack.model.expressions import Expr, Value, apply
from certattack.model.names import counted, quote, show, show_list, show_string
from certattack.model.printing import show_expression
from certattack.model.problem import Problem
from certattack.model.trace import Step, Trace

SOLVER_NAMES = {"z3": "Z3", "cvc5": "cvc5"}
ONLY_THE_HALT = (
    "Only the halt saves the plant: an attacker that goes on forcing its actuators afterwards does "
    'damage. Unless a halt cuts them off, check with goal = "persistent".'
)
NO_SUPREMAL = (
    "The problem is not normal, so a supremal attacker need not exist: this one follows one way to "
    "damage, and stays safe off it."
)
JUDGEMENTS = {
    "successful": ("", "A damaging run"),
    "exposed": ("", "A run that is noticed"),
    "harmless": ("It is never noticed, and never does damage.", ""),
    "blocking": (
        "It is never noticed and can do damage, but some run leaves damage out of reach for good.",
        "The run",
    ),
}
"""What each means, where the word does not say, and the heading of its run."""
_MOST_EVENTS = 4


def few(items: Sequence[str], most: int | None) -> list[str]:
    """The first of some phrases, and a count of the rest."""
    if most is None or len(items) <= most + 1:
        return list(items)
    return [*items[:most], f"… {len(items) - most:,} more"]


def number(count: int) -> str:
    """A count, rounded if it has more than twelve digits."""
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}".replace("e+", " × 10^")


def value(held: Value | None) -> str:
    """A location, or a variable's value."""
    return "?" if held is None else show(held) if isinstance(held, str) else str(held).lower()


def any_of(guards: Sequence[Expr], most: int) -> str:
    """The condition that one of some guards holds, in about `most` characters."""
    return show_expression(apply("or", *guards), most)


def sentence(text: str) -> str:
    """Text with a capital and a full stop. It must not begin with a user's name."""
    return f"{text[:1].upper()}{text[1:]}."


def powers(problem: Problem, most: int | None = _MOST_EVENTS) -> dict[str, str]:
    """The attacker that a problem assumes: a phrase for each thing that it can do, under a heading."""
    own = problem.observes - problem.observable
    if problem.observes >= problem.observable:
        sees = "all that the supervisor sees" + (f", and {show_list(own, most)}" if own else "")
    elif problem.observes == problem.attackable and len(problem.observes) > 1 and not own:
        sees = "only its actuators"
    else:
        sees = show_list(problem.observes, most) or "no event"
        if own:
            sees += f" (with sensors of its own for {show_list(own, most)})"
    forges = (("erases", problem.erases), ("swaps", problem.replaces), ("inserts", problem.inserts))
    phrases = {
        "actuators": f"overrides {show_list(problem.attackable, most) or 'no actuator'}",
        "sensors": "; ".join(f"{verb} {show_list(events, most)}" for verb, events in forges if events),
        "events": f"sees {sees}",
        "commands": f"hears {'every' if problem.hears_commands else 'no'} command",
        "goal": f"must {problem.threat.aim} ({problem.goal})",
    }
    return {heading: phrase for heading, phrase in phrases.items() if phrase}


def hazard(damage: Damage) -> str:
    """What counts as damage, in words."""
    when, ways = damage.when, []
    if when is not None:
        text = " ".join(when.split()) if isinstance(when, str) else any_of([when], 400)
        ways.append(f"the condition {quote(text)} holds")
    if states := [f"{owner}.{state}" if owner else state for owner, state in damage.states]:
        ways.append(f"the plant reaches {show_list(states, 3 * _MOST_EVENTS)}")
    if damage.forbidden:
        ways.append("the model reaches a forbidden state")
    if damage.strings:
        ways.append(
            "the plant does " + " or ".join(few(list(map(show_string, damage.strings)), _MOST_EVENTS))
        )
    if damage.automaton:
        ways.append(f"{damage.automaton.title} reaches a marked state")
    if damage.requirements:
        names = show_list((part.name for part in damage.requirements if part.name), 2 * _MOST_EVENTS)
        ways.append(f"a requirement is violated ({names})" if names else "a requirement is violated")
    if damage.uncontrollable_reach:
        ways.append("uncontrollable events alone can lead to that")
    return ", or ".join(ways)


def standing(proofs: Sequence[Proof]) -> str:
    """Whether a result is certified, and by what."""
    return (
        f"certified by {SOLVER_NAMES[proofs[0].solver]}" if proofs else "not certified: the proof was skipped"
    )


def sizes(counts: Sizes) -> str:
    """The numbers of states that are known; nothing if none is."""
    known = {name.replace("_", " "): size for name, size in vars(counts).items() if size is not None}
    if counts.product == counts.closed_loop:
        known.pop("product", None)
    listed = ", ".join(f"{name} {number(size)}" for name, size in known.items())
    return f"States: {listed}" if known else ""


def forged(step: Step) -> bool:
    """Whether the supervisor is told something else than what happened."""
    return step.inserted or step.erased or step.reported is not None


def marks(step: Step, late: bool = False) -> list[str]:
    """What is special about a step's event. A forced event that ends no run is covert."""
    notes = {
        "forced": step.forced,
        "covert": step.forced and step.command is not None,
        "hidden": step.hidden and not step.forced,
        "after the halt" if step.forced else "unstoppable": late,
    }
    return [note for note, applies in notes.items() if applies]


def happening(step: Step, late: bool = False) -> str:
    """What the plant does in a step; a `late` one belongs to the aftermath."""
    if step.event is None or step.inserted:
        return "(nothing)" if step.inserted else "(start)"
    notes = ", ".join(marks(step, late))
    return f"{show(step.event)} ({notes})" if notes else show(step.event)


def told(step: Step) -> str:
    """What the supervisor is told in a step."""
    if step.event is None or (step.hidden and not forged(step)):
        return ""
    if step.erased:
        return "nothing (erased)"
    if step.reported is not None and not step.inserted:
        return f"{show(step.reported)} (replaced)"
    return f"{show(step.event)} (inserted)" if step.inserted else show(step.event)


def seen(step: Step) -> str:
    """What the attacker learns in a step."""
    if step.observation is None or step.inserted:
        return ""
    return "the command" if step.observation.event is None else show(step.observation.event)


def decision(made: Decision, most: int | None = None) -> str:
    """What the attacker does, cut after `most` events of a kind."""
    return "; ".join(
        ", ".join(few(phrase.split(", "), most)) if ", " in phrase else phrase
        for phrase in str(made).split("; ")
    )


def ending(trace: Trace) -> str:
    """How a run ends, as a sentence."""
    return f"{trace.reason}." if trace.ending == "blocked" else sentence(trace.reason)


def observations(trace: Trace) -> int:
    """How many observations the attacker makes along a trace."""
    return sum(step.observation is not None for step in trace.steps)


def titles(result: Check) -> tuple[str, str]:
    """The headings of a verdict's run, and of its twin."""
    return (
        "The attack" if result.verdict == "attackable" else "A damaging string",
        "Its harmless twin" if result.problem.normal else "The same decisions in another run",
    )


def summary(result: Check) -> str:
    """The reason for a verdict, in a sentence or two. It says no more than the proofs do, if it has any."""
    problem, trace = result.problem, result.trace
    if trace and result.verdict == "attackable":
        return _attack(problem, trace)
    threat = problem.threat
    if _never_damages(result) and threat.persists:
        return "No attack ever does damage, not even one that goes on after the supervisor has halted."
    if _never_damages(result):
        return (
            "No attack does damage before the supervisor halts the plant. "
            "That assumes that a halt stops the attacker too."
        )
    if trace is None or threat.perseveres:
        return f"No such attacker can {threat.aim}."
    if problem.normal:
        return (
            "Every damaging string has a harmless twin that looks the same to the attacker, "
            "so whoever tries one risks being noticed for nothing."
        )
    return (
        "Every way to damage needs decisions that, in some other run, "
        "get the attacker noticed before any damage."
    )


def _never_damages(result: Check) -> bool:
    proved = {proof.name for proof in result.proofs}
    return "no-damage" in proved or not (proved or result.trace)


def _attack(problem: Problem, trace: Trace) -> str:
    def listed(events: set[str | None]) -> str:
        return show_list(filter(None, events), _MOST_EVENTS)

    steps = trace.steps
    forced = listed({step.event for step in (*steps, *trace.aftermath) if step.forced})
    if problem.normal:
        waits = observations(trace)
        when = f"After {counted(waits, 'observation')}" if waits else "With no observation at all"
        return f"{when} the attacker forces {forced}, which does damage whenever it occurs there."
    deeds = {
        "forces": forced,
        "erases": listed({step.event for step in steps if step.erased}),
        "misreports": listed({step.event for step in steps if step.reported and not step.inserted}),
        "inserts": listed({step.event for step in steps if step.inserted}),
        "disables": listed({event for step in steps for event in step.decision.disable}),
    }
    done = ", and ".join(f"{verb} {events}" for verb, events in deeds.items() if events)
    if deeds["disables"] and problem.threat.hides:
        done += " to stay covert"
    if any(step.forced for step in trace.aftermath) or (trace.aftermath and problem.threat.persists):
        return f"The attacker {done}. Halting the plant does not prevent the damage."
    return f"The attacker {done}. Damage comes before the supervisor can halt the plant."


def caveats(result: Check) -> list[str]:
    """What a reader should know besides. None of it is part of a proof."""
    notes = {
        ONLY_THE_HALT: result.saved_by_halt,
        "The search found no damage in the plant even with no supervisor, so the verdict is vacuous: "
        "check the damage.": result.vacuous,
        "An attack with fewer observations may exist.": result.verdict == "attackable"
        and not result.shortest,
    }
    return [note for note, applies in notes.items() if applies]


def judged(result: Certification) -> str:
    """What an attacker is."""
    return result.judgement + {True: ", supremal", False: ", not supremal", None: ""}[result.supremal]


def why_not_supremal(result: Certification) -> str:
    """Why a successful attacker is called neither supremal nor not; else nothing."""
    if result.judgement != "successful" or result.supremal is not None:
        return ""
    if result.problem.normal:
        return "Whether it is supremal is not settled: that takes the states one by one."
    return "The problem is not normal, so a supremal attacker need not exist."


def trusted(claims: Sequence[str]) -> str:
    """What a result states or assumes that is not proved."""
    return f"Not proved: {'; '.join(claims)}." if claims else ""


def actuators(result: Check) -> list[tuple[str, str, str]]:
    """For each actuator: whether it is enough alone, and why. Those that are, or may be, come first."""
    each, unaided = result.each or {}, result.unaided

    def row(event: str) -> tuple[str, str, str]:
        alone = each.get(event, result if result.verdict == "resilient" else None)
        if unaided and unaided.verdict == "attackable":
            return show(event), "not needed", "the forged sensors do damage without it"
        if alone is None:
            return show(event), "unknown", "no answer within the limits"
        if alone.verdict == "attackable" and alone.trace:
            steps, seen = counted(len(alone.trace.steps) - 1, "step"), observations(alone.trace)
            return show(event), "yes", f"an attack of {steps}, with {counted(seen, 'observation')}"
        if _never_damages(alone):
            return show(event), "no", "forcing it does no damage before the halt"
        if event not in each:
            return show(event), "no", "not even all the actuators together are enough"
        fails = "misses the goal" if alone.problem.threat.perseveres else "risks being noticed first"
        return show(event), "no", f"it can do damage, but {fails}"

    order = ["yes", "unknown", "no", "not needed"]
    return sorted(map(row, sorted(result.problem.attackable)), key=lambda row: order.index(row[1]))


def actuator_headings(result: Check) -> tuple[str, str, str]:
    """The headings for `actuators`."""
    return "actuator", "enough with the forgeries" if result.problem.forges else "enough alone", "why"


def protection(result: Check) -> str:
    """What a table of actuators means for the defence."""
    each, problem = result.each or {}, result.problem
    enough = [event for event, alone in each.items() if alone.verdict == "attackable"]
    if result.unaided and result.unaided.verdict == "attackable":
        forged = show_list(problem.forges, 2 * _MOST_EVENTS)
        return f"Forging {forged} is enough with no actuator at all, so protecting actuators cannot help."
    if result.verdict == "resilient" or len(each) < len(problem.attackable):
        return ""
    if problem.normal:
        return f"To make it resilient, protect {show_list(enough, 2 * _MOST_EVENTS)}."
    return "With this attacker, actuators can be of use together that are not alone." if len(each) > 1 else ""
