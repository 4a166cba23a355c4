"""Reading CIF: what each construct means, and what is refused."""

from pathlib import Path

import pytest

import certattack
from certattack import CertattackWarning, InputError, read_automata
from certattack.formats.foreign import cif
from certattack.model.expressions import FALSE, TRUE, at, const, evaluate
from certattack.model.solutions import names_in
from certattack.model.stepping import Table
from tests.support import EXAMPLES


def read(text):
    return {part.name: part for part in cif.parse(text, Path("model.cif"))}


def after(text, *events):
    """The locations and values after a string, or None if it does not occur."""
    table = Table(list(read(text).values()))
    state = table.initial
    for event in events:
        state = state and table.step(state, event)
    return state and table.named(state)


def plant(declarations="", elements=""):
    return f"controllable a, b; plant p: {declarations} location: initial; {elements} end "


def refusal(text):
    with pytest.raises(InputError) as caught:
        read(text)
    return str(caught.value)


def test_instances_parameters_and_scopes():
    model = read("""
        const int N = 2;
        plant def Counter(controllable up; alg int most; location open):
          uncontrollable reset;
          disc int[0..N] n;
          location: initial; edge up when n < most, open do n := n + 1; edge reset do n := 0;
        end
        group def Cell(Counter other):
          const int N = 1;
          controllable up;
          counter: Counter(.up, N, ^door.$open);
          requirement up needs other.n = ^N;
        end
        plant door: controllable up; location open: initial; end
        first: Counter(door.up, N, door.open);
        cell: Cell(first);
    """)
    assert list(model) == ["door", "first", "cell.counter", "cell.requirement_1"]
    counter = model["cell.counter"]
    assert (counter.alphabet, counter.uncontrollable) == (
        ("cell.counter.reset", "cell.up"),
        {"cell.counter.reset"},
    )
    assert counter.variables[0].values == range(3)
    assert counter.edges[0].guard.args[0].args[1] is const(1)
    assert counter.edges[0].guard.args[1] is at("door", "open")
    assert model["cell.requirement_1"].edges[0].guard.args[1] is const(2)
    assert counter.definitions == {"N": const(2), "cell.N": const(1)}


@pytest.mark.parametrize(
    ("declarations", "choice", "values"),
    [
        ("disc int[0..3] x in any, y in any; initial x + y = 1;", "p.y = 0", (0, 1)),
        ("input bool y; disc int[0..3] x = if y: 1 else 3 end;", "p.y", (3, 1)),
        ("disc int[0..9999] x in any, y in any; initial x = y;", "p.y = 1", tuple(range(10_000))),
    ],
)
def test_initial_values_that_depend_on_each_other_keep_their_predicate(declarations, choice, values):
    model = read(plant(declarations, "edge a;"))
    assert set(model["p"].variables[0].initial) == set(values)
    assert [names_in(part.initially) for part in model.values() if part.initially is not TRUE] == [
        ["p.x", "p.y"]
    ]
    assert after(plant(declarations) + f"initial {choice};")["p.x"] == 1


def test_a_supervisor_keeps_what_it_says_of_the_start():
    model = read(plant("disc int[0..3] x in any;") + "supervisor s: initial p.x > 1; location: initial; end")
    assert model["p"].variables[0].initial == (0, 1, 2, 3)
    assert [evaluate(model["s"].initially, {"p.x": x}) for x in range(4)] == [False, False, True, True]


@pytest.mark.parametrize(
    "body",
    [
        "location l;",
        "initial p.z = 1; location: initial;",
        "disc bool b; initial b; location: initial;",
        "disc bool b in any; initial b, not b; location: initial;",
    ],
)
def test_a_supervisor_that_cannot_start_leaves_the_plant_as_it_is(body):
    text = plant("disc int[0..1] x in any, y in any, z; initial x != y;")
    model = read(f"{text} supervisor s: {body} end")
    assert model["p"] == read(text)["p"]
    s = model["s"]
    assert s.initially is FALSE or not all([s.initial, *(variable.initial for variable in s.variables)])


def test_updates_read_the_state_before():
    text = plant(
        "disc int[0..3] x = 1, y = 2;",
        "edge a do x := y, y := x; edge b do if x = 1: x := 3 elif x = 3: y := 0 else x := 0, y := 3 end;",
    )
    strings = ["a", "b", "bb", "ab"]
    assert [(after(text, *s)["p.x"], after(text, *s)["p.y"]) for s in strings] == [
        (2, 1),
        (3, 2),
        (3, 0),
        (0, 3),
    ]


def test_monitors_never_block_and_alphabets_do():
    edges = "disc bool x; location l: initial; edge a when x goto m; location m; end"
    assert after(f"controllable a, b; plant p: alphabet a, b; monitor a; {edges}", "a")["p"] == "l"
    assert after(f"controllable a, b; plant p: alphabet a, b; monitor a; {edges}", "b") is None
    assert after(f"controllable a, b; plant p: alphabet a, b; monitor; {edges}", "b", "a")["p"] == "l"
    assert after(f"controllable a; plant p: {edges}", "a") is None


def test_invariants():
    text = """
        controllable a, b, c, idle;
        plant p:
          disc int[0..3] x;
          location l: initial; edge a do x := x + 1; edge b goto m; edge c;
          location m: requirement inside: c needs x = 1; edge c;
        end
        plant invariant p.x < 3;
        requirement p.x = 2 disables {b, idle};
    """
    model = read(text)
    assert [(name, part.kind) for name, part in model.items()][1:] == [
        ("p.inside", "requirement"),
        ("plant_1", "plant"),
        ("requirement_1", "requirement"),
    ]
    assert model["requirement_1"].alphabet == ("b",)
    possible = [bool(after(text, *string)) for string in ["c", "bc", "abc", "aa", "aab", "aaa"]]
    assert possible == [True, False, True, True, False, False]


def test_requirements_alone_keep_their_events():
    assert read("controllable a; requirement a needs false;")["requirement_1"].alphabet == ("a",)


def test_equations_enumerations_and_switch():
    text = """
        enum Speed = slow, fast; type Pace = Speed; controllable a;
        plant p:
          alg Pace pace; alg int cost; disc int[0..9] paid;
          equation cost = switch pace: case slow: 1 case fast: switch self: case l: 9 else 4 end end;
          location l: initial; equation pace = slow; edge a do paid := cost goto m;
          location m: equation pace = fast; edge a do paid := cost;
        end
    """
    assert (after(text, "a")["p.paid"], after(text, "a", "a")["p.paid"]) == (1, 4)


def test_marking():
    model = read("""
        plant p: disc bool x; location l: initial; marked; location m: marked false; location n; end
        requirement r: location s: initial; marked p.x; end
        group g: marked p.x; marked r.s; end
    """)
    assert (model["p"].marked, model["p"].marking, model["r"].marked) == ({"l"}, TRUE, {"s"})
    assert model["r"].marking is not TRUE
    assert (model["g.marking_1"].kind, model["g.marking_2"].kind) == ("plant", "requirement")


@pytest.mark.parametrize(
    ("declarations", "initial"),
    [
        ("disc int[2..5] x; disc int[-5..-2] y; disc int[-1..1] z;", [(2,), (-2,), (0,)]),
        ("disc int[0..5] x = y + 1, y = z + 1, z = 2;", [(4,), (3,), (2,)]),
        ("disc int[0..5] x in any, y in {1, 4}; initial x > 3;", [(4, 5), (1, 4)]),
        ("disc int[0..5] x in any, y in any; initial x + y = 10;", [(5,), (5,)]),
        ("disc int[0..5] x in any; plant invariant x = 1; requirement invariant x = 2;", [(1,)]),
        ("disc int[0..5] x = 2; plant invariant x = 1;", [(2,)]),
        ("disc int[0..5] x = 2; initial x = 1;", [()]),
    ],
)
def test_initial_values(declarations, initial):
    assert [variable.initial for variable in read(plant(declarations))["p"].variables] == initial


def test_initial_locations():
    text = "plant p: disc bool x = true; location l: initial not x; location m: initial x; location n; end"
    assert read(text)["p"].initial == ("m",)
    assert read("plant p: location l; end")["p"].initial == ()


def test_input_variables():
    text = "input int[-1..1] level; initial level >= 0;"
    assert read(text)["level.input"].uncontrollable == {"level.to_minus_1", "level.to_0", "level.to_1"}
    assert read(text)["level.input"].variables[0].initial == (0,)
    assert after(text, "level.to_minus_1")["level"] == -1
    assert after(text, "level.to_0") is None


def test_tied_inputs_start_anywhere():
    text = "input bool on, off, free; plant invariant not (on and off);"
    starts = [v.initial for part in read(text).values() for v in part.variables]
    assert starts == [(False, True), (False, True), (False,)]
    with pytest.warns(CertattackWarning, match="one at a time.* off, on "):
        read(f"{text} plant invariant on or off;")


CHANNEL = """
    controllable int[0..9] c; controllable void v; controllable turn;
    plant def Sender(controllable int[0..9] out!; alg int first; alg bool active):
      disc int[0..9] n = first;
      location: initial; edge out!n + 1 when active do n := n + 1;
    end
    plant def Receiver(alg bool active):
      disc int[0..9] got;
      location l: initial; edge c? when active do got := ? goto m;
      location m: edge v? when active goto l;
    end
    plant t: location a: initial; edge turn goto b; location b: edge v! goto a; end
    s1: Sender(c, 0, t.a); s2: Sender(c, 5, t.b); r1: Receiver(s1.n = 0); r2: Receiver(s1.n > 0);
    plant count: disc int[0..9] k; location: initial; edge c do k := k + 1; end
"""


@pytest.mark.parametrize(
    ("string", "values"),
    [
        ("c", (1, 5, 1, 0, 1)),
        ("turn c", (0, 6, 6, 0, 1)),
        ("c turn c", (1, 6, 1, 6, 2)),
        ("c turn c v c", (2, 6, 1, 2, 3)),
        ("c c c", None),
        ("turn v", None),
    ],
)
def test_a_channel_has_one_sender_and_one_receiver(string, values):
    state = after(CHANNEL, *string.split())
    assert (state and tuple(state[n] for n in ("s1.n", "s2.n", "r1.got", "r2.got", "count.k"))) == values


@pytest.mark.parametrize("second", ["edge c!2;", "edge c? do x := 1;"])
def test_a_choice_on_a_channel_is_not_deterministic(tmp_path, second):
    ends = ["edge c!1;", "edge c? do x := ?;", second]
    automata = (
        f"plant p{i}: disc int[0..2] x; location: initial; marked; {e} end" for i, e in enumerate(ends)
    )
    (tmp_path / "m.cif").write_text(f"uncontrollable int[0..2] c; {' '.join(automata)}")
    with pytest.raises(InputError, match="not deterministic"):
        certattack.supervise(tmp_path / "m.cif", certify=False)
    with pytest.warns(CertattackWarning, match="these channels become plain events: c. Where several"):
        certattack.convert(tmp_path / "m.cif", tmp_path / "copy.cif")


@pytest.mark.filterwarnings("error")
def test_a_channel_between_two_is_converted_without_loss(tmp_path):
    ends = (f"plant p{i}: location: initial; marked; edge c{end}; end" for i, end in enumerate("!?"))
    (tmp_path / "m.cif").write_text(f"controllable void c; {' '.join(ends)}")
    assert [part.events for part in certattack.convert(tmp_path / "m.cif", tmp_path / "copy.cif")] == [
        ("c",)
    ] * 2


def test_a_channel_needs_both_ends():
    with pytest.warns(CertattackWarning, match="lack a sender or a receiver"):
        assert after("controllable void c;" + plant("", "edge c!;"), "c") is None


def test_a_channel_that_only_a_requirement_has_never_occurs(tmp_path):
    required = "requirement r: location x: initial; marked; edge c goto y; location y: marked; end"
    (tmp_path / "m.cif").write_text(
        f"controllable void c; plant p: location: initial; marked; end {required}"
    )
    with pytest.warns(CertattackWarning, match="lack a sender or a receiver"):
        assert certattack.supervise(tmp_path / "m.cif", certify=False).states == 1


CONSTANTS = """
    const real R = 2.5; const string S = "a\\"b"; const list int L = [4, 5, 6]; enum E = one, two;
    type Pair = tuple(int low; E high); const list Pair P = [(1, two)]; const dict(E: real) D = {one: 1e1};
    alg real twice = 2 * R; const set int N = {1, 2};
    const dict(int: int) NONE = {}; type Real = real; const int LAST = 3;
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("floor(twice) + ceil(R) + round(R) + round(-R)", 9),
        ("if R > 1.0 and 7 / 2 = 3.5: p.x + 1 else 0 end", 1),
        ('size(S + "c") + <int>"3"', 7),
        ("L[-1] + size(L[1:]) + del(L, 0)[0] + pop(L)[0]", 17),
        ("P[0][low] + switch P[0][high]: case one: 10 case two: 20 end", 21),
        ("floor(D[one] + sqrt(16.0) + pow(2.0, 3) + max(1, 1.5))", 23),
        ("if 2 in N and {1} sub N and not empty(N - {1}): size(N or {3}) else 0 end", 3),
        ("round(0.49999999999999994) + floor(<Real>7 / 2) + size(<set int>{})", 3),
        ("if D - {one} = {} and NONE = {1: 2} - [1]: (NONE + {1: 2})[1] else 0 end", 2),
        ("if LAST < size(L), L[LAST] > 0: L[LAST] else 8 end", 8),
        ("if (LAST >= size(L) or L[LAST] > 0) and (LAST < size(L) => L[LAST] > 0): 1 else 0 end", 1),
    ],
)
def test_constant_expressions_of_any_type(text, value):
    assert after(CONSTANTS + plant("disc int[0..99] x;", f"edge a do x := {text};"), "a")["p.x"] == value


def test_what_only_the_display_uses_is_skipped():
    text = """
        func real height(int n): return n * 1.5; end
        alg real h = height(p.x) + time; alg string colour = if p.x = 0: "grey" else "green" end;
        group def Gauge(alg real shown): svgout id "a" text value shown; end
        gauge: Gauge(h); alg int share = 100 div p.x; input real zoom; alg int none = [1][1];
        func list[if true: 1 else 2 end] int one(): return [1]; end
    """
    assert list(read(text + plant("disc int[0..3] x;"))) == ["p"]
    assert "line 3: a real number" in refusal(text + plant("disc int[0..3] x;", "edge a when h > 1;"))
    assert "line 5: a real number" in refusal(text + plant("disc int[0..3] x;", "edge a when zoom > 1;"))


def test_a_constant_power_may_be_real():
    assert after(plant("disc int[0..3] x;", "edge a do x := ceil(pow(2, -1));"), "a")["p.x"] == 1
    assert after(plant("disc bool x;", "edge a do x := pow(2, -1) < 1;"), "a")["p.x"] is True


def test_a_sign_has_the_range_of_its_argument():
    assert after(plant("disc int[-3..-1] x = -2;", "edge a do x := -x div sign(x) + 1;"), "a")["p.x"] == -1


def test_keywords_as_names_are_warned_of():
    with pytest.warns(CertattackWarning, match=r"line 2: .*keyword.*: empty, size\. .*\$size"):
        read("plant p:\n disc bool size, $value; location empty: initial; end")
    assert "`time` is a keyword" in refusal("plant p: location time: initial; end")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("models/*.cif")), ids=lambda path: path.name)
def test_the_examples_use_no_keyword(path):
    assert read_automata(path)


def test_files_may_import_each_other(tmp_path):
    for name, other in ("ab", "ba"):
        text = f"plant {name}: controllable go; location l: initial; edge go when {other}.l; end"
        (tmp_path / f"{name}.cif").write_text(f'import "{other}.cif", "{name}.cif"; {text}')
    assert [part.name for part in read_automata(tmp_path / "a.cif")] == ["b", "a"]


def test_what_is_skipped_or_guessed():
    displays = (
        'svgfile "a;b.svg"; svgout id "x" attr "fill" value if true: "a" else fmt("%s", 1.5) end; print time;'
    )
    assert list(read(f'@@doc("m") {displays} @doc(a: [1], b: (2, 3)) @plc:input {plant()}')) == ["p"]
    with pytest.warns(CertattackWarning, match="line 2: @@requirement:reachable is skipped"):
        read(f"\n@@requirement:reachable(true) {plant()}")
    with pytest.warns(CertattackWarning, match="no kind.*: q"):
        assert read(plant() + "automaton q: location: initial; end")["q"].kind == "plant"


def test_imports_as_people_save_them(tmp_path):
    (tmp_path / "Lib").mkdir()
    library = (
        "// é\r\nnamespace lib.v1;\r\nplant def M(): controllable go; location: initial; edge go; end\r\n"
    )
    (tmp_path / "Lib" / "Machine.cif").write_bytes(library.encode("utf-16"))
    (tmp_path / "one.cif").write_text('import "Lib/Machine.cif"; group g: m1: lib.v1.M(); end')
    (tmp_path / "all.cif").write_text('import "one.cif", "lib\\machine.CIF"; group g: m2: lib.v1.M(); end')
    assert [part.events for part in read_automata(tmp_path / "all.cif")] == [("g.m1.go",), ("g.m2.go",)]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ('\nimport "gone.cif";', ["other.cif, line 2", "gone.cif", "does not exist"]),
        ("\nalg bool x = 1;", ["other.cif, line 2: column 14: type error"]),
        ("\n\ncont t;", ["other.cif, line 3: a continuous variable"]),
    ],
)
def test_faults_in_an_imported_file(tmp_path, other, words):
    (tmp_path / "other.cif").write_text(other)
    (tmp_path / "main.cif").write_text(f'import "other.cif"; {plant()}')
    with pytest.raises(InputError) as caught:
        read_automata(tmp_path / "main.cif")
    assert [word for word in words if word not in str(caught.value)] == []


def test_all_unsupported_constructs_at_once():
    message = refusal("""func int f(int x; int y): if x > 0: return 1; end while true: break; end end
        controllable c;
        type Count = int;
        plant p:
          disc Count n;
          cont t der 1;
          disc list[2] bool l;
          disc int[0..999999999999] huge;
          location: initial; urgent;
            edge c when time > 1; edge c when f(1, 2) > 0; edge when (f)(1, 2) > 0;
            edge tau;
        end""")
    reasons = [(10, "an edge without"), (5, "a variable of the unbounded"), (6, "a continuous")]
    reasons += [
        (7, "a list"),
        (8, "a range of"),
        (9, "urgency"),
        (10, "time"),
        (10, "a call"),
        (11, "the event tau"),
    ]
    assert [reason for reason in reasons if "model.cif, line {}: {}".format(*reason) not in message] == []


DOUBLING = "".join(f"group def G{i + 1}(): a: G{i}(); b: G{i}(); end " for i in range(40))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("plant p:\n  location: initial\nend", 'line 3: column 1: syntax error at "end"'),
        ("/* never closed", "never closed"),
        ("// nothing", "no automaton"),
        (plant("disc bool ready;", "edge a when redy;"), 'Did you mean "ready"'),
        (plant("", "edge a goto nowhere;"), "not a location"),
        (plant("", "edge p;"), "is an automaton, not an event"),
        (plant("disc bool x;", "edge a do x := 1;"), "expected a Boolean, found an integer"),
        (plant("disc bool x;", "edge a do x := true, x := false;"), "assigned twice"),
        (plant("disc bool x;") + "plant q: location: edge a do p.x := true; end", "only its own automaton"),
        (plant("disc int[0..3] x = 4;"), "outside its range"),
        (plant("disc int[3..0] x;"), "empty"),
        (plant("disc int[0..3] x; disc int[0..x] y;"), "must be a constant"),
        (plant("disc bool x, x;"), "declared twice"),
        (plant("alphabet a;", "edge b;"), 'lacks "b"'),
        ("".join(f"input int[0..65535] x{i};" for i in range(16)), "values in all"),
        (plant("", "edge a!1;"), "is no channel"),
        (plant("event int c;", "edge c!;"), "takes a value"),
        (plant("event void c;", "edge c!1;"), "takes no value"),
        (plant("event void c;", "edge c!; edge c?;"), "only one of these"),
        (plant("event int c;", "edge c? when ? > 1;"), "only in the updates"),
        ("event void c; requirement r: location: edge c?; end", "that sends or receives"),
        (plant("disc bool x;", "edge a do (x, x) := (true, true);"), "an assignment to a tuple"),
        (plant("disc int[0..1] x;", "edge a when [true, false][x];"), "an index"),
        (plant("", "edge a when [true][1];"), "has no result"),
        (plant("", 'edge a when 1.5 < "a";'), "type error"),
        ("const real x = y, y = x;" + plant("", "edge a when x > 1;"), "in terms of itself"),
        (
            "func bool f(): return true; end " + plant("", "edge a when if true: f else f end();"),
            "not supported",
        ),
        ("alg bool x = y; alg bool y = x;", "in terms of itself"),
        ("type A = B; type B = A; input A x;", "in terms of itself"),
        ("group def G(event e): end g: G(g.e);", "in terms of itself"),
        ("group def G(): g: G(); end g: G();", "recursive"),
        ("group def G(alg bool x): end g: G();", "is given 0"),
        ("uncontrollable u; group def G(controllable c): end g: G(u);", "not declared controllable"),
        ("group def G(): end group def H(G g): end group x: end h: H(x);", 'not an instance of "G"'),
        ("const int c = pow(pow(9, 9), 9);", "64 bits"),
        (f"group def G0(): end {DOUBLING} g: G40();", "instances multiply"),
        ("group g: " * 200 + "end " * 200, "deeper than 100"),
        ("alg bool x = " + "(" * 9999, "deeper than 500"),
    ],
    ids=lambda text: text[-30:],
)
def test_refusals(text, words):
    assert words in refusal(text)


def test_long_chains_need_no_recursion():
    chain = "".join(f"alg int c{i} = c{i + 1} + 1;" for i in range(3000))
    text = f"{chain} alg int c3000 = 0; alg bool odd = {'not ' * 3001} false; {plant()}"
    definitions = read(text)["p"].definitions
    assert (definitions["c0"], definitions["odd"]) == (const(3000), TRUE)


def test_the_small_example_leaks_through_its_commands():
    assert certattack.check(EXAMPLES / "can-press.toml").verdict == "attackable"
