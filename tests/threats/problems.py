"""Small risky problems, each decided by one power."""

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
