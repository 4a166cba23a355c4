"""Problems that grow with one number."""

from __future__ import annotations

from collections.abc import Callable

from certattack import Automaton, Damage, Problem

VERDICTS = {"safe": "resilient", "twin": "resilient", "tell": "attackable", "overflow": "attackable"}
"""The kinds of `attacked_line`."""


def line(n: int) -> Problem:
    """n machines with two-place buffers between them: a large modular closed loop."""
    machines = [
        Automaton(
            "idle",
            [("idle", f"start{i}", "early"), ("early", f"half{i}", "late"), ("late", f"finish{i}", "idle")],
            name=f"M{i}",
        )
        for i in range(1, n + 1)
    ]
    buffers, guards = [], []
    for i in range(1, n):
        moves = [(k, f"finish{i}", k + 1) for k in (0, 1)] + [(k, f"start{i + 1}", k - 1) for k in (1, 2)]
        buffers.append(Automaton(0, moves, name=f"B{i}"))
        guards.append(Automaton(0, moves + [(k, f"start{i}", k) for k in (0, 1)], name=f"S{i}"))
    return Problem(
        plant=machines,
        supervisor=guards,
        damage=Damage(requirements=buffers),
        controllable=[f"start{i}" for i in range(1, n + 1)],
        unobservable=[f"half{i}" for i in range(1, n + 1)],
        attackable=[f"start{n}"],
        observes=[f"start{n}"],
        name=f"line-{n}",
    )


def attacked_line(n: int, kind: str) -> Problem:
    """A line of at least three machines, with one of four attackers.

    In `safe` it can flush every third machine, which harms nothing. In `twin` a flush scraps a part that
    is half done, but it cannot tell when one is. In `tell` the last such machine hums then. In `overflow`
    it can start the last machine but one, whose buffer then cannot be kept from overflowing.
    """
    base, name, last = line(n), f"line-{n}-{kind}", n - 1
    plant, supervisor, buffers = list(base.plant), list(base.supervisor), base.damage.requirements
    if kind == "overflow":
        feed = Automaton(0, buffers[last - 2].transitions, name="feed")
        damage = Damage(requirements=buffers[-1:], uncontrollable_reach=True)
        plant, attackable, observes = [*plant, feed], [f"start{last}"], [f"start{last}"]
    else:
        flushed = range(last, 0, -3)[::-1]
        attackable = [f"flush{i}" for i in flushed]
        observes = [*attackable, *(f"start{i}" for i in flushed)]
        if kind == "tell":
            observes.append("hum")
        for i in flushed:
            moves = [
                ("early", f"flush{i}", "idle"),
                ("late", f"flush{i}", "idle" if kind == "safe" else "scrap"),
            ]
            if kind == "tell" and i == last:
                moves.append(("late", "hum", "late"))
            plant[i - 1] = Automaton("idle", [*plant[i - 1].transitions, *moves], name=f"M{i}")
        supervisor.append(Automaton(0, [], alphabet=attackable, name="noflush"))
        damage = Damage(requirements=buffers, states={f"M{i}": ["scrap"] for i in flushed if kind != "safe"})
    return Problem(
        plant=plant,
        supervisor=supervisor,
        damage=damage,
        controllable=sorted({*base.controllable, *attackable}),
        unobservable=base.unobservable,
        attackable=attackable,
        observes=observes,
        name=name,
    )


def forged_line(n: int) -> Problem:
    """A line whose middle machine has a sensor that can be silenced and faked. That is attackable."""
    sensor, base = [f"finish{n // 2}"], line(n)
    return base.replace(
        attackable=[], observes=base.observable, erases=sensor, inserts=sensor, name=f"line-{n}-forged"
    )


def shift(n: int, *, masked: bool = False) -> Problem:
    """`hit` does damage if the n-th last event was `a`: a tiny plant with 2^n knowledge sets.

    If `masked`, a second hidden branch gives every attack a harmless twin.
    """
    branches = {"arm": "bad", "mask": "fine"} if masked else {"arm": "bad"}
    moves = [("idle", event, "idle") for event in "ab"]
    for hidden, end in branches.items():
        moves += [
            ("idle", hidden, f"{hidden}0"),
            (f"{hidden}0", "a", f"{hidden}1"),
            (f"{hidden}{n}", "hit", end),
        ]
        moves += [(f"{hidden}{i}", event, f"{hidden}{i + 1}") for i in range(1, n) for event in "ab"]
    return _free_running(f"shift-{n}-masked" if masked else f"shift-{n}", "idle", moves, list(branches))


def dense(n: int) -> Problem:
    """A token on a ring of n places: exponentially many knowledge sets, which hold half the plant on average.

    `a` and `b` move the token on, but only `a` takes it past the last place. At the first place it may
    slip ahead unseen. Beside the ring, a dial with 16 positions turns unseen.
    """
    moves = [(f"p{i}", event, f"p{i + 1}") for i in range(n - 1) for event in "ab"]
    moves += [(f"p{n - 1}", "a", "p0"), ("p0", "slip", "p1"), (f"p{n - 2}", "hit", "bad")]
    dial = Automaton(0, [(i, "turn", (i + 1) % 16) for i in range(16)], name="dial")
    return _free_running(f"dense-{n}", "p0", moves, ["slip", "turn"], dial)


def _free_running(
    name: str, initial: str, moves: list[tuple[str, str, str]], hidden: list[str], *more: Automaton
) -> Problem:
    """A plant under a supervisor that disables `hit` and nothing else."""
    return Problem(
        plant=[Automaton(initial, moves, name="plant"), *more],
        supervisor=Automaton(0, [(0, event, 0) for event in ("a", "b", *hidden)]),
        damage=Damage(states={"plant": ["bad"]}),
        uncontrollable=hidden,
        unobservable=hidden,
        attackable=["hit"],
        name=name,
    )


def by_name(name: str) -> Problem:
    """The problem called `line-6`, `line-30-twin`, `shift-40-masked` and so on."""
    family, size, *kind = name.split("-")
    if kind:
        return attacked_line(int(size), kind[0]) if family == "line" else shift(int(size), masked=True)
    families: dict[str, Callable[[int], Problem]] = {"line": line, "shift": shift, "dense": dense}
    return families[family](int(size))
