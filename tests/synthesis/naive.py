"""The paper's three steps with dictionaries and frozensets: the reference for the tuned code."""

TOP, BOTTOM = "top", "bottom"


def reach(start, successors):
    found, work = set(start), list(start)
    while work:
        fresh = set(successors(work.pop())) - found
        found |= fresh
        work += fresh
    return frozenset(found)


def stepper(problem, automata, *, sole):
    """The initial states of some components, and their joint step. None is the dump state."""
    tables = [{(a, event): b for a, event, b in part.transitions} for part in automata]
    alphabets = [problem.alphabet_of(part, sole=sole) for part in automata]

    def step(states, event):
        parts = zip(states, tables, alphabets, strict=True)
        return tuple(table.get((x, event)) if event in alphabet else x for x, table, alphabet in parts)

    return tuple(part.initial[0] for part in automata), step


def annotated_supervisor(problem):
    """Step 1: the initial state, the state after an event, and the command in a state."""
    initial, step = stepper(problem, problem.supervisor, sole=len(problem.supervisor) == 1)

    def targets(states, events):
        return [y for x in states for event in events if None not in (y := step(x, event))]

    def closed(states):
        return reach(states, lambda x: targets([x], problem.unobservable))

    def after(states, event):
        return closed(targets(states, [event])) if event in problem.observable else states

    def command(states):
        return problem.uncontrollable | {event for event in problem.events if targets(states, [event])}

    return closed([initial]), after, command


def watched_plant(problem):
    """The plant beside the damage automaton: the initial state, the moves, and what is damaging."""
    damage = problem.damage
    q0, plant = stepper(problem, problem.plant, sole=False)
    r0, required = stepper(problem, damage.requirements, sole=False)
    z0, marker = stepper(problem, [damage.automaton] if damage.automaton else [], sole=True)

    def moves(state):
        q, r, z, rests = state
        return {
            e: (plant(q, e), required(r, e), marker(z, e), frozenset(s[1:] for s in rests if s[:1] == (e,)))
            for e in problem.events
            if None not in plant(q, e)
        }

    def marked(state):
        q, r, z, rests = state
        return (
            any(x in bad for x, bad in zip(q, problem.damage_states, strict=True))
            or None in r
            or (
                damage.forbidden
                and any(x in p.forbidden for x, p in zip(r, damage.requirements, strict=True))
            )
            or any(x in damage.automaton.marked for x in z)
            or () in rests
        )

    def damaging(state):
        coasting = problem.uncontrollable if damage.uncontrollable_reach else ()
        return any(map(marked, reach([state], lambda s: [t for e, t in moves(s).items() if e in coasting])))

    return (q0, r0, z0, frozenset(damage.strings)), moves, damaging


def generalised_product(problem):
    """Step 2: the initial state, and each state's (event, observation or None, target) transitions."""
    x0, after, command = annotated_supervisor(problem)
    q0, moves, damaging = watched_plant(problem)

    def transitions(state):
        q, x = state
        for event, target in moves(q).items():
            if event in command(x):
                seen = (event if event in problem.observes else None, command(after(x, event)))
                yield event, seen if event in problem.observable else None, (target, after(x, event))
            elif event in problem.attackable:
                yield event, None, TOP if damaging(target) else BOTTOM

    states = reach([(q0, x0)], lambda v: [to for _, _, to in transitions(v) if to not in (TOP, BOTTOM)])
    return (q0, x0), {state: list(transitions(state)) for state in states}


def determinise(initial, edges):
    """The initial set and each set's moves, for `edges[state]` of (label or None, target)."""

    def closed(states):
        return reach(states, lambda v: [to for label, to in edges[v] if label is None])

    def moves(states):
        labels = {label for v in states for label, _ in edges[v]} - {None}
        return {a: closed([to for v in states for label, to in edges[v] if label == a]) for a in labels}

    start = closed([initial])
    return start, {states: moves(states) for states in reach([start], lambda y: moves(y).values())}


def supremal_attacker(problem):
    """Step 3: the initial knowledge set, each set's moves, and Lf."""
    initial, product = generalised_product(problem)
    edges = {v: [(seen, to) for _, seen, to in moves if to in product] for v, moves in product.items()}
    start, moves = determinise(initial, edges)

    def leading_to(end, knowledge):
        return {event for v in knowledge for event, _, to in product[v] if to == end}

    return start, moves, {y: leading_to(TOP, y) - leading_to(BOTTOM, y) for y in moves}


def classes(moves, outputs):
    """Moore's refinement, for `moves[state]` of {label: target}: the number of each state's class."""
    block = list(outputs)
    for _ in moves:
        keys = [(block[i], *sorted((a, block[to]) for a, to in row.items())) for i, row in enumerate(moves)]
        block = [list(dict.fromkeys(keys)).index(key) for key in keys]
    return block
