"""Small problems in which one power, or one part of a proof, decides the verdict."""

from certattack import Automaton, Damage, Problem, load_problem
from certattack.model.expressions import apply, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from tests.support import ROOT, small


def automaton(text):
    return Automaton("0", [move.split() for move in text.split(",")])


def problem(plant, supervisor, **keys):
    return Problem(
        plant=automaton(plant), supervisor=automaton(supervisor), damage=Damage(states=["bad"]), **keys
    )


TANK = load_problem(ROOT / "examples" / "forged-level.toml")

# After the forced f, a must be reported as a or as b, and the hidden h decides which of them is noticed.
DILEMMA = problem(
    "0 f 1, 1 h 2, 1 a 3, 2 a 4, 3 x 5, 4 y 6, 5 boom bad, 0 a 7, 7 x 8, 0 b 9, 9 y 10",
    "0 a 1, 0 b 2, 1 x 3, 2 y 3",
    controllable=["f"],
    unobservable=["f", "h"],
    attackable=["f"],
    observes=["f", "a", "b"],
    replaces=["a", "b"],
)

# Only the command after a or b tells whether hit does damage.
OVERHEARD = problem(
    "0 a 1, 0 b 2, 1 hit bad, 2 hit 3, 2 c 0",
    "0 a 1, 0 b 2, 2 c 0",
    uncontrollable=["a", "b"],
    attackable=["hit"],
    observes=["hit"],
    hears_commands=False,
)

# After v damage is out of reach.
DEAD_END = problem("0 u 1, 1 hit bad, 0 v 2, 2 w 2", "0 u 1, 0 v 2, 2 w 2", attackable=["hit"], goal="strong")

HITTER = {
    "initial": "s",
    "states": {"s": {"next": {"u": "t"}}, "t": {"enable": ["hit"]}},
    "observations": {"u": {"event": "u", "command": []}},
}

# The supervisor allows go once it has been told of ready.
EAGER = problem(
    "0 ready 1, 1 go 0, 0 go bad", "0 ready 1, 1 go 0", uncontrollable=["ready"], inserts=["ready"]
)

# The supervisor stops allowing go once it has been told of stop.
LATE = problem("0 go 0, 0 stop 1, 1 go bad", "0 go 0, 0 stop 1", uncontrollable=["stop"], erases=["stop"])


def moves(subject, string):
    """A string as a run in which nothing is forged."""
    return [(event, event if event in subject.observable else None, False) for event in string]


def branching(text, name="G", **more):
    """An automaton whose edges all have a guard that holds, so that the model lets them overlap."""
    holds = apply("<", var("n"), const(1))
    edges = [Edge(*move.split(), holds) for move in text.split(",")]
    counts = [Variable("n", range(2), (0,))] if name == "G" else []
    return GuardedAutomaton("0", edges, name=name, variables=counts, **more)


def forked(plant, **more):
    """A problem as `small` makes it, in whose plant a state may have several edges for one event."""
    firsts = {tuple(move.split()[:2]): move for move in reversed(plant.split(","))}
    plain = small(", ".join(sorted(map(str.strip, firsts.values()))) + ", bad z bad", **more)
    return plain.replace(plant=branching(plant + ", bad z bad"))
