"""Along every short run, the wires of a move say what the unfolded semantics says."""

from functools import cache
from itertools import product
from random import Random

import pytest

from certattack import Automaton, Damage, Problem
from certattack.certification.handover import attacker_data, problem_data
from certattack.explicit.arena import Listed
from certattack.fuzzing.attackers import random_attacker, random_rules
from certattack.fuzzing.threats import random_problem
from certattack.model.expressions import TRUE as ALWAYS
from certattack.model.expressions import apply, at, const
from certattack_encodings import Rejected
from certattack_encodings.evidence import AttackerState, Observation, parse
from certattack_encodings.factored.arena import Arena, Setting, Threat
from certattack_encodings.factored.beliefs import Beliefs
from certattack_encodings.factored.circuit import FALSE, TRUE
from certattack_encodings.factored.hints import Belief, Factored, Hints
from certattack_encodings.factored.loop import Loop
from certattack_encodings.factored.minds import mind_of
from certattack_encodings.factored.validity import Endings
from certattack_encodings.listed.semantics import Semantics
from certattack_encodings.rules import Rules, parse_attacker
from tests.encodings.components import guarded, reading
from tests.listed.problems import DILEMMA, automaton, problem
from tests.threats.problems import EAGER, FORKED, HALTED, SLIPPED, SWAPPED, TRACKED, TWO_WAYS
from tests.threats.test_factored_attackers import of_verdict


def named(name, text):
    return automaton(text).replace(name=name)


def two_groups():
    """A and B hide their own events. The observed t switches g on and off, and only the supervisor c."""
    plant = [
        guarded(
            "A",
            "0 h 1",
            ("1 g 2", at("C", "1")),
            "2 h 3",
            "1 a 0",
            "3 a 0",
            "2 s 0",
            "0 s 1",
            "3 y 3",
            ("0 z 3", at("C", "1")),
            ("0 z 0", at("C", "0")),
        ),
        named("B", "0 k 1, 1 b 2, 0 b 0, 2 b 0, 1 s 0, 2 s 2, 1 hit bad, 0 hit 0"),
        named("C", "0 t 1, 1 t 0"),
    ]
    return Problem(
        plant=plant,
        supervisor=Automaton(
            "0", [("0", "t", "1"), ("1", "t", "0"), ("1", "k", "1")], alphabet=["t", "k", "hit"]
        ),
        damage=Damage(states={"B": ["bad"]}),
        controllable=["k", "hit"],
        unobservable=["h", "g", "k"],
        attackable=["hit"],
        inserts=["t"],
    )


def drawn(seed):
    return random_problem(Random(seed), 5, 4)


SUBJECTS = {
    **{
        f"small {i}": lambda subject=subject: subject
        for i, subject in enumerate([EAGER, FORKED, HALTED, SLIPPED, SWAPPED, TRACKED, TWO_WAYS, DILEMMA])
    },
    "halt by insertion": lambda: problem(
        "0 a 1, 1 b 2, 0 hit 3, 3 x bad", "0 a 1, 1 b 2", attackable=["hit"], inserts=["b"], goal="persistent"
    ),
    "two groups": two_groups,
    "an event that only tells": lambda: problem(
        "0 h 1, 1 y 1, 2 z bad", "0 h 0, 0 y 0", unobservable=["h"], erases=["y"]
    ),
    "a command that reads an uncertain slot": lambda: reading("2").replace(goal="risky"),
    **{f"random {seed}": lambda seed=seed: drawn(seed) for seed in range(8)},
}


def recorder(subject):
    """Rules that forge every report they can, and remember what they passed on."""
    replaced = sorted(subject.replaces)
    rewrite = dict.fromkeys(subject.erases) | dict(zip(replaced, reversed(replaced), strict=True))
    return {
        "format": 2,
        "variables": {"last": {"values": ["", *subject.events], "initial": ""}},
        "decisions": [{"rewrite": rewrite}],
        "updates": [{"told": event, "set": {"last": event}} for event in sorted(subject.observable)],
    }


def moves_of(subject):
    moves = [(e, e if e in subject.observable else None, False) for e in subject.events]
    moves += [(e, None, False) for e in subject.erases] + [(e, e, True) for e in subject.inserts]
    return sorted({*moves, *((e, told, False) for e, told in product(subject.replaces, repeat=2))}, key=str)


def lets(subject, attacker, memory, move, command):
    event, told, inserted = move
    if attacker is None:
        return inserted or event in command or event in subject.attackable
    rules = isinstance(attacker, Rules)
    decision = attacker.decision(memory) if rules else attacker.states.get(memory, AttackerState())
    if inserted:
        return event in decision.insert
    report = decision.rewrite.get(event, event) if event in subject.observable else None
    return report == told and event in (command - decision.disable) | decision.enable


def remembered(subject, attacker, memory, move, command):
    (event, told, inserted), hears = move, subject.hears_commands
    if attacker is None or not (event in subject.observes or (hears and told is not None)):
        return memory
    seen = Observation(event if event in subject.observes else None, command if hears else None, inserted)
    if isinstance(attacker, Rules):
        return attacker.after(memory, seen)
    for name, target in attacker.states.get(memory, AttackerState()).next.items():
        one = attacker.observations[name]
        heard = not hears or one.command & subject.controllable == command & subject.controllable
        if heard and (one.event, one.inserted) == (seen.event, inserted):
            return target
    return None


@cache
def prepared(name, kind):
    """A problem, its layers, an attacker, and for some runs the command and what each move then does."""
    subject, attacker, memory = SUBJECTS[name](), None, None
    if kind == "recorder":
        attacker = parse_attacker(recorder(subject))
        memory = attacker.start
    elif kind:
        (listed := Listed(subject)).explore()
        make = random_rules if kind.startswith("rules") else random_attacker
        attacker = parse_attacker(attacker_data(make(Random(name + kind), subject, listed.observations)))
        memory = attacker.start if isinstance(attacker, Rules) else attacker.initial
    model, persistent = Semantics(data := problem_data(subject)), subject.goal == "persistent"
    runs, rows = {(model.plant.initial, model.initial_monitors, model.initial_estimate, memory): ()}, {}
    for state in (work := list(runs)):
        plant, monitors, estimate, memory = state
        command, turns = model.command(model.believed(estimate)), {}
        rows[runs[state]] = command, estimate, memory, turns
        for move in moves_of(subject):
            event, told, inserted = move
            after = plant if inserted else model.plant_moves(plant).get(event)
            if after is None or not lets(subject, attacker, memory, move, command):
                turns[move] = None
                continue
            watched = monitors if inserted else model.monitor(monitors, event, plant, after)
            known = estimate if told is None else model.advance(estimate, told)
            coasts = persistent and model.leads_to_damage(after, watched, subject.attackable)
            damages = model.damaging(after, watched) or (coasts and not known)
            turns[move] = "damages" if damages else "goes on" if known else "halts"
            if turns[move] == "goes on" and len(rows) + len(work) < 60:
                heard = model.command(model.believed(known))
                new = after, watched, known, remembered(subject, attacker, memory, move, heard)
                rows[(*runs[state], move)] = None
                if new not in runs:
                    runs[new] = (*runs[state], move)
                    work.append(new)
                else:
                    rows[(*runs[state], move)] = heard, known, new[3], {}
    given = {"tests": [], "nodes": [], "invariant": []}
    if persistent:
        given |= {k: v for k, v in of_verdict(subject)["factored"].items() if k in (*given, "lasting")}
    return data, parse(given, Factored), attacker, rows


def whole(loop):
    """A belief about each slot that a hidden event changes, with all its values."""
    slots = sorted({slot for event in loop.hidden for slot in loop.steps[event].values})
    return [Belief((slot,), [(value,) for value in loop.circuit.slots[slot]]) for slot in slots]


def arena_of(name, kind, *, apart=True, believe=None, lockstep=False):
    data, given, attacker, rows = prepared(name, kind)
    loop = Loop(data)
    beliefs = believe and Beliefs(loop, believe(loop))
    mind = attacker and mind_of(loop.circuit, attacker, loop.controllable)
    hints = Hints(loop, given)
    setting = Setting(hints, Endings(hints, data), Threat(data), beliefs)
    return Arena(setting, loop.physical if apart else (), mind, lockstep=lockstep), rows


def outcome(state, turn):
    wires = {"damages": turn.damages, "halts": turn.halts, "goes on": turn.step.occurs}
    assert {state(wire) for wire in wires.values()} <= {TRUE, FALSE}
    found = [name for name, wire in wires.items() if state(wire) == TRUE]
    assert len(found) == (state(turn.tried) == TRUE)
    return found[0] if found else None


def require_state(arena, state, command, memory):
    assert all([*cases.values()] == [TRUE] for cases in state.values.values())
    assert {event for event, wire in arena.commands.items() if state(wire) == TRUE} == command
    assert state(arena.given) == TRUE
    held = tuple(next(iter(cases)) for slot, cases in state.values.items() if slot.startswith("attacker"))
    assert held == memory if isinstance(memory, tuple) else held in ((memory,), ())


def follow(arena, rows, *, may_misfit):
    assert sorted(arena.threat.moves, key=str) == list(rows[()][-1])
    states = {(): arena.start}
    for run, (command, estimate, memory, turns) in rows.items():
        if (state := states.get(run)) is None:
            continue
        require_state(arena, state, command, memory)
        for belief in arena.setting.beliefs._groups if arena.setting.beliefs else ():
            possible = {location for (location,), bit in belief.bits.items() if True in state.values[bit]}
            assert possible == {plant[int(belief.slots[0].removeprefix("plant "))] for plant, _ in estimate}
        for move, expected in turns.items():
            turn = arena.turn(move)
            found = outcome(state, turn)
            if not arena.setting.exact and expected == "goes on" and state(turn.stuck) == TRUE:
                continue  # Another shadow follows.
            assert found == expected
            assert state(turn.misfits) == FALSE or (may_misfit and found == "goes on")
            if (*run, move) in rows and state(turn.misfits) == FALSE:
                states[(*run, move)] = turn.step.applied(state)


@pytest.mark.parametrize("kind", ["", "states", "rules", "rules again", "recorder"])
@pytest.mark.parametrize("name", SUBJECTS)
def test_a_move_does_what_it_does_in_the_unfolded_arena(name, kind):
    follow(*arena_of(name, kind, believe=whole), may_misfit=False)
    follow(*arena_of(name, kind, lockstep=True), may_misfit=False)


@pytest.mark.parametrize("name", SUBJECTS)
def test_shared_slots_and_few_members_are_right_until_they_misfit(name):
    follow(*arena_of(name, "", apart=False, lockstep=True), may_misfit=True)
    follow(*arena_of(name, "", apart=False, believe=whole), may_misfit=True)

    def initial(loop):
        first = Beliefs(Loop(prepared(name, "")[0]), whole(loop)).initial
        return [
            Belief(belief.slots, [m for j, m in enumerate(belief.members) if first[f"belief {i} {j}"]])
            for i, belief in enumerate(whole(loop))
        ]

    follow(*arena_of(name, "", believe=initial), may_misfit=True)


def threat(**keys):
    data = problem_data(problem("0 a 1, 0 b 1, 1 h 2, 2 hit bad", "0 a 1, 1 h 1", attackable=["hit"]))
    powers = {"erases": [], "replaces": [], "inserts": [], "hears_commands": True, "goal": "covert"}
    data |= {"observable": ["a", "b", "hit"], "controllable": ["b", "hit"], "observes": ["a", "b", "hit"]}
    return Threat(data | keys | {"wider": powers | keys})


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "hides within_normal normal"),
        ({"goal": "strong"}, "hides within_normal"),
        ({"goal": "risky"}, ""),
        ({"goal": "persistent"}, ""),
        ({"hears_commands": False}, "hides within_normal"),
        ({"observes": ["a"]}, "hides within_normal"),
        ({"observes": ["hit"]}, "hides within_normal normal"),
        ({"observes": ["hit", "h"]}, "hides"),
        ({"controllable": ["hit", "h"]}, "hides"),
        ({"controllable": ["hit", "h"], "attackable": ["h"]}, "hides parts"),
        ({"erases": ["a"]}, "hides parts"),
        ({"inserts": ["a"]}, "hides parts"),
        ({"replaces": ["a", "b"]}, "hides parts"),
    ],
)
def test_the_kind_of_a_threat(keys, expected):
    found = threat(**keys)
    assert [
        key for key in ("hides", "within_normal", "normal", "parts") if getattr(found, key)
    ] == expected.split()


def test_the_free_moves_are_those_that_no_decision_touches():
    assert threat(erases=["a"]).free == {("b", "b", False), ("h", None, False)}
    with pytest.raises(Rejected, match="no such goal"):
        threat(goal="fame")


def group(slot, values="01"):
    return Belief((slot,), [(value,) for value in values])


@pytest.mark.parametrize(
    ("edges", "beliefs", "message"),
    [
        ([("0 h 1", at("B", "1"))], [], "not independent"),
        (["0 h 1", ("0 a 0", at("B", "1")), ("0 a 1", at("B", "0"))], [], "not independent"),
        (["0 h 1", ("0 a 0", at("B", "1")), ("1 a 1", at("B", "0"))], [], "not independent"),
        ([("0 a 0", at("B", "1")), ("0 a 1", at("B", "0"))], [group("plant 1")], "not independent"),
        (["0 h 1"], [group("plant 7")], "unknown slot"),
        (["0 h 1"], [group("plant 0", "1"), group("plant 1")], "at the start"),
        (["0 a 1", "0 h 0"], [group("plant 0", "1"), group("plant 1")], "at the start"),
        (["0 h 1"], [group("plant 0", "0"), group("plant 1")], "at the start"),
        (["0 h 1"], [Belief(("plant 0",), [("0", "0")])], "no such member"),
    ],
)
def test_beliefs_that_would_not_be_the_estimate(edges, beliefs, message):
    plant = [guarded("A", *edges), named("B", "0 k 1, 0 a 0, 1 a 1, 1 h 1, 0 h 0")]
    free = automaton("0 a 0, 0 h 0, 0 k 0")
    loop = Loop(problem_data(Problem(plant=plant, supervisor=free, damage=Damage(), unobservable=["h", "k"])))
    with pytest.raises(Rejected, match=message):
        Beliefs(loop, beliefs or [group("plant 0"), group("plant 1")]).step("a")


@pytest.mark.parametrize("others", [[], [group("plant: x", range(3))]])
def test_no_update_reads_another_belief(others):
    copied = (("x", apply("if", at("A", "1"), const(1), const(0))),)
    plant = [named("A", "0 h 1"), guarded("B", ("0 a 0", ALWAYS, copied), counts="x")]
    free = automaton("0 a 0, 0 h 0")
    loop = Loop(problem_data(Problem(plant=plant, supervisor=free, damage=Damage(), unobservable=["h"])))
    with pytest.raises(Rejected, match="not independent"):
        Beliefs(loop, [group("plant 0"), *others]).step("a")
