"""Problems whose cut sets are known by construction."""

from certattack import Asset, Automaton, Damage, Problem


def locks(costs=None, **hazards):
    """Each letter is a hidden event that the supervisor disables. Forcing a word leads to its hazard."""
    moves = [
        (
            f"{hazard} {word[:i]}" if i else "start",
            word[i],
            hazard if i + 1 == len(word) else f"{hazard} {word[: i + 1]}",
        )
        for hazard, words in hazards.items()
        for word in words.split()
        for i in range(len(word))
    ]
    events = sorted({event for _, event, _ in moves}.union(costs or ()))
    return Problem(
        plant=Automaton("start", moves, alphabet=events, states=hazards),
        supervisor=Automaton(0, []),
        hazards={hazard: Damage(states=[hazard]) for hazard in hazards},
        assets={event: Asset([event], cost=cost) for event, cost in (costs or {}).items()},
        attackable=events,
        observable=(),
        goal="risky",
        name="locks",
    )


def gamble(**changes):
    """After a hidden choice, forcing `x` or `y` leads to one hazard or the other, and is detected."""
    moves = [(0, "l", 1), (0, "r", 2), (1, "go", 3), (2, "go", 4)]
    moves += [(state, event, hazard) for state, hazard in ((3, "fire"), (4, "flood")) for event in "xy"]
    return Problem(
        plant=Automaton(0, moves),
        supervisor=Automaton(0, [(0, "l", 0), (0, "r", 0), (0, "go", 1)]),
        hazards={hazard: Damage(states=[hazard]) for hazard in ("fire", "flood")},
        attackable=["x"],
        uncontrollable=["l", "r"],
        unobservable=["l", "r"],
        name="gamble",
    ).replace(**changes)


def words(result):
    return {
        name: " ".join("".join(cut.assets) for cut in each.cut_sets) for name, each in result.hazards.items()
    }
