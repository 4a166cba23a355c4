"""Small problems, each decided by one power. Unless they say otherwise, their goal is `risky`."""

from certattack import Automaton, Damage
from tests.listed import problems as wider

EAGER, LATE = wider.EAGER.replace(goal="risky"), wider.LATE.replace(goal="risky")


def problem(plant, supervisor, **keys):
    return wider.problem(plant, supervisor, goal="risky", **keys)


# Told of left, the supervisor allows go.
SWAPPED = problem(
    "0 left 1, 0 right 2, 1 go 0, 2 go bad",
    "0 left 1, 0 right 2, 1 go 0",
    uncontrollable=["left", "right"],
    replaces=["left", "right"],
)

# Either actuator is noticed, and only hit does damage.
TWO_WAYS = problem(
    "0 u 1, 1 hit bad, 0 tap 2, 2 hit 0", "0 u 1", uncontrollable=["u"], attackable=["hit", "tap"]
)

# Nobody notices slip, after which the allowed go does damage.
SLIPPED = problem(
    "0 slip 1, 0 go 0, 1 go bad", "0 go 0", unobservable=["slip"], attackable=["slip"], observes=["slip"]
)

# With a erased, the supervisor takes b for the end of h b.
FORKED = problem(
    "0 a 1, 1 b 3, 0 h 2, 2 b 3, 3 never bad",
    "0 a 1, 0 h 0, 0 b 2, 1 b 2",
    controllable=["never"],
    unobservable=["h"],
    erases=["a"],
)


# The real ready, which may come at any time, gives a forged one away.
NOTICED = wider.EAGER

# Only the halt at tap lets the attacker go on. With h attackable, other shadows might have followed.
HALTED = problem(
    "0 a 1, 1 h 2, 2 b 3, 3 tap 4, 4 x bad",
    "0 a 1, 1 h 1, 1 b 2",
    controllable=["tap", "h"],
    unobservable=["h"],
    attackable=["tap", "h"],
).replace(goal="persistent")

# Whether the hidden f has occurred decides if hit does damage, unless b tells; after a it never does.
UNSURE = wider.problem(
    "0 f 1, 0 a 2, 1 a 3, 1 b 4, 0 c 0, 4 hit bad, 3 hit bad, 2 hit 5, 2 x 6, 6 hit bad, 0 b 4",
    "0 f 0, 0 a 0, 0 b 0, 0 c 0, 0 x 0",
    controllable=["hit"],
    unobservable=["f"],
    attackable=["hit"],
    goal="strong",
)

# A forged ready must be made up for by erasing the real one, and no other may be erased.
TRACKED = wider.problem(
    "0 ready 1, 1 go 0, 0 go bad, 1 tick 2, 2 go 0",
    "0 ready 1, 1 go 0, 1 tick 2, 2 go 0",
    controllable=["go"],
    inserts=["ready"],
    erases=["ready"],
)


def among_lamps(small, count=24):
    """The same beside some lamps, which multiply its states by 2 each."""
    lamps = [
        Automaton("0", [("0", f"on {i}", "1"), ("1", f"off {i}", "0")], name=f"lamp {i}")
        for i in range(count)
    ]
    events = {event for lamp in lamps for event in lamp.events}
    return small.replace(
        plant=[small.plant[0].replace(name="machine"), *lamps],
        supervisor=small.supervisor[0].replace(alphabet=small.events),
        damage=Damage(states={"machine": ["bad"]}),
        controllable=small.controllable,
        observable=small.observable | events,
        observes=small.observes | events,
    )
