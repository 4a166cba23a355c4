"""Several initial states: the rewriting to one, and synthesis, against a literal enumeration."""

import itertools
import random

import pytest

import certattack
from certattack import Automaton, Damage, InputError, LimitError, Problem, attacker_from_dict
from certattack.certification.handover import problem_data
from certattack.model import starts
from certattack.model.stepping import Table

pytestmark = pytest.mark.filterwarnings("ignore::certattack.CertattackWarning")

CONDITIONS = {
    "true": lambda p, x, y, z: True,
    "p.x != p.y": lambda p, x, y, z: x != y,
    "p.x + p.y < 3": lambda p, x, y, z: x + y < 3,
    "(p.l => p.z)": lambda p, x, y, z: p != "l" or z,
    "(p.z or p.y = 0)": lambda p, x, y, z: z or y == 0,
    "(p.m or p.x > 0)": lambda p, x, y, z: p == "m" or x > 0,
    "p.x < 2": lambda p, x, y, z: x < 2,
}
PLANT = """
    controllable a, b; uncontrollable u;
    plant p:
      disc int[0..2] x in any, y in any; disc bool z in any;
      initial {initial}; invariant {invariant};
      location l: initial; marked; edge a when {a} goto bad; edge a when not ({a}); edge b goto m;
      location m: initial; marked; edge u when {u} do x := (x + 1) mod 3 goto l;
      location bad;
    end
"""
STATES = list(itertools.product("lm", range(3), range(3), (False, True)))


class Model:
    """A random model, as CIF and as Python."""

    def __init__(self, seed):
        rng = random.Random(seed)
        keys = ("initial", "invariant", "a", "u", "b", "allowed")
        self.text = {key: rng.choice(list(CONDITIONS)) for key in keys}
        self.starts = [s for s in STATES if self.holds("initial", s) and self.holds("invariant", s)]

    def holds(self, key, state):
        return CONDITIONS[self.text[key]](*state)

    def moves(self, state):
        p, x, y, z = state
        found = {}
        if p == "l":
            found = {"a": ("bad" if self.holds("a", state) else "l", x, y, z), "b": ("m", x, y, z)}
        elif p == "m" and self.holds("u", state):
            found = {"u": ("l", (x + 1) % 3, y, z)}
        return {event: after for event, after in found.items() if self.holds("invariant", after)}

    def problem(self, folder, rest, **keys):
        (path := folder / "model.cif").write_text(PLANT.format(**self.text) + rest.format(**self.text))
        return Problem(plant=path, supervisor=path, damage=Damage(when="bad"), **keys)

    def listed(self, allowed, **keys):
        """The same as plain automata, whose first event names the initial state."""
        first = [("begin", f"at {s}", str(s)) for s in allowed]
        plant = [(str(s), e, str(t)) for s in STATES for e, t in self.moves(s).items()]
        supervisor = [(str(s), "b", str(self.moves(s).get("b", s))) for s in STATES if self.holds("b", s)]
        supervisor += [move for move in plant if move[1] == "u"]
        return Problem(
            plant=Automaton("begin", first + plant, alphabet=[*"abu", *(move[1] for move in first)]),
            supervisor=Automaton("begin", first + supervisor),
            damage=Damage(states=[t for _, _, t in plant if "bad" in t]),
            controllable=["a", "b"],
            **keys,
        )


SUPERVISOR = "supervisor s: initial {allowed}; alphabet a, b; location: initial; edge b when {b}; end"


@pytest.mark.parametrize("most", [256, 2])
@pytest.mark.parametrize("seed", range(12))
def test_the_choice_leads_to_just_the_initial_states(tmp_path, monkeypatch, seed, most):
    monkeypatch.setattr(starts, "MOST_AT_ONCE", most)
    model = Model(seed)
    expected = {state for state in model.starts if model.holds("allowed", state)}
    problem = starts.started(model.problem(tmp_path, SUPERVISOR))
    table, choices = Table(problem.plant), set(problem.events) - set("abu")
    assert choices - {"started"} <= problem.observable - problem.observes - problem.controllable

    def values(state):
        return tuple(table.named(state)[name] for name in ("p", "p.x", "p.y", "p.z"))

    level, steps = {table.initial}, 0
    while after := {t for state in level for event in choices if (t := table.step(state, event))}:
        assert set(map(values, level)) <= expected
        assert not any(table.step(state, event) for state in level for event in "abu")
        level, steps = after, steps + 1
    assert sorted(map(values, level)) == sorted(expected)
    assert (steps == 1) == (most == 256)


ATTACKERS = [
    {"observes": ["a"]},
    {"observes": [*"abu"]},
    {"observes": ["a"], "hears_commands": False},
    {"observes": ["u"], "goal": "risky"},
    {"observes": [*"abu"], "erases": ["u"]},
]


def test_verdicts_are_those_of_the_listed_problem(tmp_path, monkeypatch):
    verdicts = []
    for seed in range(20):
        monkeypatch.setattr(starts, "MOST_AT_ONCE", (256, 3)[seed % 2])
        model, keys = Model(seed), {"attackable": ["a"], **ATTACKERS[seed % len(ATTACKERS)]}
        listed = model.listed([state for state in model.starts if model.holds("allowed", state)], **keys)
        verdicts.append(certattack.check(listed, certify=False).verdict)
        result = certattack.check(model.problem(tmp_path, SUPERVISOR, **keys))
        assert (seed, result.verdict, result.certified) == (seed, verdicts[-1], True)
    assert set(verdicts) == {"attackable", "resilient"}


@pytest.mark.parametrize("seed", range(10))
def test_synthesis_keeps_the_safe_initial_states(tmp_path, seed):
    model = Model(seed)
    good = {state for state in STATES if model.holds("allowed", state)}
    while lost := {s for s in good if model.moves(s).get("u", s) not in good}:
        good -= lost
    reached = [state for state in model.starts if state in good]
    for state in reached:
        reached += good.intersection(model.moves(state).values()).difference(reached)
    result = certattack.supervise(model.problem(tmp_path, "requirement {allowed};", synthesise=True))
    assert (result.states, result.certified) == (len(reached), True if reached else None)


def drum(tmp_path, text, **keys):
    (path := tmp_path / "drum.cif").write_text(text)
    return Problem(**{"plant": path, "supervisor": path, "damage": Damage(), **keys})


def test_an_estimate_starts_where_the_plant_does(tmp_path):
    text = """
        controllable c; uncontrollable h;
        plant p: disc int[0..3] x in any; location: initial; marked;
          edge h when x = 1 do x := 2; edge c when x != 3 do x := if x = 2: 3 else x end;
        end
        requirement p.x < 3;
    """
    result = certattack.supervise(drum(tmp_path, text, unobservable=["h"], synthesise=True))
    problem = starts.started(result.problem)
    assert (result.states, result.certified) == (4, True)
    commands = {
        event.split("p.x=")[1][0]: "c" in certattack.replay(problem, [event]).trace.steps[-1].command
        for event in problem.events
        if event.startswith("start(")
    }
    assert commands == {"0": True, "1": False, "2": False}


DRUM = """
    controllable c; uncontrollable u;
    plant p: disc bool x in any; location l: initial; edge c goto bad; edge u goto m;
      location m: edge c; location bad;
    end
    supervisor s: location l: initial; edge u goto m; location m: edge c; end
"""


def test_a_deaf_attacker_can_insert_at_once(tmp_path):
    text = DRUM.replace("location m: edge c; location bad", "location m: edge c; edge u; location bad")
    text = text.replace("location m: edge c; end", "location m: edge c, u; end")
    keys = {"damage": Damage(when="bad"), "inserts": ["u"], "observes": ["u"], "hears_commands": False}
    assert certattack.check(drum(tmp_path, text, **keys)).verdict == "attackable"


@pytest.mark.parametrize(
    ("damage", "verdict"),
    [
        (Damage(strings=[["c"]]), "attackable"),
        (Damage(strings=[["c", "c"]]), "resilient"),
        (Damage(automaton=Automaton(0, [(0, "c", 1)], marked=[1])), "attackable"),
        (Damage(states=["bad"]), "attackable"),
        (Damage(when="bad and p.x"), "resilient"),
    ],
)
def test_damage_does_not_count_the_choice(tmp_path, damage, verdict):
    assert certattack.check(drum(tmp_path, DRUM, damage=damage, attackable=["c"])).verdict == verdict


def test_a_written_supervisor_removes_the_same_initial_states(tmp_path):
    text = """
        uncontrollable u; controllable c;
        plant p: disc int[0..3] x in any; location: initial; marked; edge u when x = 2 do x := 3; edge c; end
        requirement p.x < 3;
    """
    problem = drum(tmp_path, text, synthesise=True)
    result = certattack.supervise(problem)
    assert "excludes some of the initial states" in certattack.describe(result)
    certattack.save_supervisor(result, path := tmp_path / "supervisor.cif")
    written = starts.started(problem.replace(supervisor=path, synthesise=False))
    assert written.events == ("c", "start(p.x=0)", "start(p.x=1)", "u")
    assert "start events" in written.trusted[-1]
    with pytest.raises(InputError, match="several initial states"):
        certattack.save_supervisor(result, tmp_path / "supervisor.gen")


def test_no_proof_covers_one_of_several_initial_states(tmp_path):
    with pytest.raises(ValueError, match="several initial states"):
        problem_data(drum(tmp_path, DRUM))


def test_what_cannot_be_started(tmp_path):
    with pytest.raises(InputError, match="no initial state that the plant and the supervisor"):
        starts.started(drum(tmp_path, DRUM + "supervisor p.x; supervisor not p.x;"))
    wide = "plant q: disc int[0..9999] x in any, y in any; initial x != y; location: initial; end"
    with pytest.raises(LimitError, match="too many combinations"):
        starts.started(drum(tmp_path, DRUM + wide))
    (other := tmp_path / "other.cif").write_text(DRUM + "requirement r: initial p.x; location: initial; end")
    with pytest.raises(InputError, match="damage requirement excludes"):
        starts.started(drum(tmp_path, DRUM, damage=Damage(requirements=other)))


def test_a_million_combinations_take_a_few_events(tmp_path):
    bits = ", ".join(f"b{i} in any" for i in range(19))
    text = f"{DRUM} plant q: disc bool {bits}; location: initial; end"
    assert len(starts.started(drum(tmp_path, text)).events) == 2 + 256 + 256 + 16 + len(["started"])


TOLD = """
    controllable c, label; uncontrollable u;
    plant p: disc bool x in any, y in any;
      location l: initial; marked; edge u, label; edge c goto pierced; location pierced;
    end
    requirement c needs false; requirement label needs p.x;
"""


def told(tmp_path, **keys):
    return drum(tmp_path, TOLD, damage=Damage(when="pierced and p.x"), attackable=["c"], **keys)


@pytest.mark.parametrize("most", [256, 2])
@pytest.mark.parametrize(("command", "judgement"), [(["label"], "successful"), ([], "exposed")])
def test_the_first_command_is_the_first_observation(tmp_path, monkeypatch, most, command, judgement):
    monkeypatch.setattr(starts, "MOST_AT_ONCE", most)
    attacker = {
        "observations": {"o": {"event": None, "command": command}},
        "initial": "wait",
        "states": {"wait": {"next": {"o": "strike"}}, "strike": {"enable": ["c"]}},
    }
    assert certattack.certify(told(tmp_path), attacker_from_dict(attacker)).judgement == judgement


@pytest.mark.parametrize("most", [256, 2])
@pytest.mark.parametrize("seen", [{"event": None}, {}])
@pytest.mark.parametrize(("label", "judgement"), [(True, "successful"), (False, "exposed")])
def test_rules_too_observe_the_first_command_first(tmp_path, monkeypatch, most, seen, label, judgement):
    monkeypatch.setattr(starts, "MOST_AT_ONCE", most)
    attacker = {
        "format": 2,
        "variables": {"started": {"values": ["wait", "strike", "rest"], "initial": "wait"}},
        "decisions": [{"when": {"started": "strike"}, "enable": ["c"]}],
        "updates": [
            {**seen, "when": {"started": "wait"}, "command": {"label": label}, "set": {"started": "strike"}},
            {"set": {"started": "rest"}},
        ],
    }
    judged = certattack.certify(problem := told(tmp_path), attacker_from_dict(attacker))
    assert judged.judgement == judgement
    assert certattack.certify(problem, judged.attacker).attacker == judged.attacker


@pytest.mark.parametrize("hears", [{"command": []}, {}])
def test_an_attacker_of_ones_own_inserts_only_after_the_choice(tmp_path, hears):
    text = DRUM.replace("location m: edge c; location bad", "location m: edge c; edge u; location bad")
    text = text.replace("location m: edge c; end", "location m: edge c, u; end")
    problem = drum(tmp_path, text, damage=Damage(when="bad"), inserts=["u"], hears_commands=bool(hears))
    first = {"first": {"event": None, **hears}} if hears else {}
    attacker = {"observations": first, "initial": "s", "states": {"s": {"insert": ["u"]}}}
    attacker["states"]["s"]["next"] = dict.fromkeys(first, "s")
    rules = {
        "format": 2,
        "variables": {"sent": {"values": ["no", "yes"], "initial": "no"}},
        "decisions": [{"when": {"sent": "no"}, "insert": ["u"]}],
        "updates": [{"event": "u", "set": {"sent": "yes"}}, {"told": "u", "set": {"sent": "yes"}}],
    }
    for written in (attacker, rules):
        assert certattack.certify(problem, attacker_from_dict(written)).judgement == "successful"


@pytest.mark.parametrize("most", [256, 2])
def test_the_choice_is_no_part_of_a_bound(tmp_path, monkeypatch, most):
    monkeypatch.setattr(starts, "MOST_AT_ONCE", most)
    [pair] = certattack.find_pairs(told(tmp_path), 0).pairs
    assert "p.x=true" in pair.string[0]
    assert not {"u", "label"} & set(pair.string)


@pytest.mark.parametrize("most", [256, 2])
def test_a_written_attacker_is_judged_with_its_certificate(tmp_path, monkeypatch, most):
    monkeypatch.setattr(starts, "MOST_AT_ONCE", most)
    result = certattack.synthesise(problem := told(tmp_path))
    judged = certattack.certify(problem, result.attacker, certificate=result.certificate)
    assert (judged.judgement, judged.supremal, judged.attacker) == ("successful", True, result.attacker)
    assert "start(" not in certattack.dump_attacker(result.attacker)


@pytest.mark.parametrize("operation", [certattack.replay, certattack.try_pair])
def test_a_string_must_choose_its_initial_state(tmp_path, operation):
    with pytest.raises(InputError, match=r"(?s)does not choose one.*start\(p\.x="):
        operation(told(tmp_path), "u c")


@pytest.mark.parametrize(
    "first", ["location a: initial; marked; edge c goto b; location b:", "location b: initial;"]
)
def test_a_choice_of_receivers_is_refused_though_synthesis_would_avoid_both(tmp_path, first):
    text = f"""
        uncontrollable void u; controllable c;
        plant s: {first} edge u! goto d; location d: marked; end
        plant def R(): location w: initial; marked; edge u? goto got; location got: marked; end
        one: R(); other: R(); requirement not (one.got and other.got);
    """
    with pytest.raises(InputError, match=r'not deterministic.*"u"'):
        certattack.supervise(drum(tmp_path, text, synthesise=True))


def test_select_keeps_the_initial_predicates_of_what_it_takes(tmp_path):
    (tmp_path / "m.cif").write_text(TOLD + "initial p.x != p.y;")
    tables = 'attacker.attackable = ["c"]\ndamage.when = "pierced"\nsupervisor.file = "m.cif"\n'
    (path := tmp_path / "p.toml").write_text(tables + 'plant = {file = "m.cif", select = ["p"]}')
    assert certattack.supervise(path).states == 2


@pytest.mark.parametrize(
    "more", ["initial p.x;", "initial p.x = p.y;", "requirement r: disc bool k = i; location: initial; end"]
)
def test_a_supervisors_file_that_starts_the_plant_otherwise_is_warned_of(tmp_path, more):
    (path := tmp_path / "s.cif").write_text(f'import "drum.cif"; {more}')
    with pytest.warns(certattack.CertattackWarning, match="s.cif gives the plant other initial states"):
        drum(tmp_path, TOLD + "input bool i;", supervisor=path)


def test_a_choice_is_refused_though_an_invariant_bars_its_first_edge(tmp_path):
    text = """
        controllable c; plant p: disc int[0..2] x; invariant x != 1;
          location: initial; marked; edge c when x = 0 do x := 1; edge c when x < 2 do x := 2;
        end
    """
    with pytest.raises(InputError, match="not deterministic"):
        certattack.supervise(drum(tmp_path, text, synthesise=True))


@pytest.mark.filterwarnings("error::certattack.CertattackWarning")
def test_damage_from_a_start_that_the_supervisor_excludes_is_not_called_out_of_reach(tmp_path):
    (path := tmp_path / "m.cif").write_text(
        """
        controllable hit;
        plant p: disc bool armed in any; location l: initial; edge hit when armed goto bad; location bad; end
        supervisor s: initial not p.armed; location: initial; edge hit when false; end
        """,
        "utf-8",
    )
    result = certattack.check(
        Problem(plant=path, supervisor=path, damage=Damage(when="p.bad"), attackable=["hit"])
    )
    assert (result.verdict, result.vacuous) == ("resilient", False)
