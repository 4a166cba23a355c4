"""Small problems and predicates, for writing out proofs over components."""

import json
from functools import cache

from certattack import Automaton, Damage, Problem
from certattack.certification.handover import problem_data
from certattack.model import expressions
from certattack.model.expressions import TRUE, apply, const, var
from certattack.model.guarded import Edge, GuardedAutomaton, Variable
from certattack_encodings import claims_for
from certattack_encodings.solving import solvers
from tests.support import automaton, small


class Among(tuple):
    """A predicate: one of some lists of tests holds."""


def at(locations, *, twin=False):
    return Among([[[twin, "plant 0", locations.split()]]])


def beside(text):
    """From "0 0, 1 2", the locations of the plant and of its twin."""
    pairs = (pair.split() for pair in text.split(","))
    return Among([[False, "plant 0", [one]], [True, "plant 0", [other]]] for one, other in pairs)


def factored(**hints):
    """The evidence with its predicates put into a table."""
    tests, nodes = [], []

    def number(predicate):
        ref = -1
        for conjunction in predicate:
            otherwise, ref = ref, 1
            for test in conjunction:
                tests.append(test)
                nodes.append([len(nodes), ref, otherwise])
                ref = len(nodes) + 1
        return ref

    def plain(value):
        if isinstance(value, dict):
            return {key: plain(inner) for key, inner in value.items()}
        if isinstance(value, Among):
            return number(value)
        return list(map(plain, value)) if isinstance(value, list) else value

    return json.loads(json.dumps({"tests": tests, "nodes": nodes, "invariant": []} | plain(hints)))


def failing(claims, solver="z3"):
    obligations = {id(o): o for claim in claims for o in claim.obligations}.values()
    return {o.name for o in obligations if solvers.refutation(o, o.build(), solver)}


def claims(problem, statement, *, run=None, of=None, **hints):
    moves = run and [[e, e if e in problem.observable else None, False] for e in run]
    return claims_for(problem_data(problem), statement, {"run": moves, "factored": factored(**hints)}, of)[0]


def guarded(name, *edges, counts=(), **more):
    """A component that starts in "0". Its variables count from 0 to 2."""
    variables = [Variable(count, range(3), (0,)) for count in counts]
    edges = [Edge(*text.split(), *rest) for text, *rest in ([e] if isinstance(e, str) else e for e in edges)]
    return GuardedAutomaton("0", edges, variables=variables, name=name, **more)


def up(name):
    return ((name, apply("+", var(name), const(1))),)


def below(name, limit):
    return apply("<", var(name), const(limit))


def reading(location):
    """The supervisor allows `b` in one location of the plant. It cannot tell 0 from 1."""
    return Problem(
        plant=automaton("0 h 1, 0 a 2, 1 a 2, 2 b 0, 2 k bad", name="P"),
        supervisor=guarded("S", "0 h 0", "0 a 0", ("0 b 0", expressions.at("P", location))),
        damage=Damage(states=["bad"]),
        attackable=["k"],
        uncontrollable=["h"],
        unobservable=["h"],
    )


def _damaged(**damage):
    return Problem(
        plant=automaton("0 a 1, 1 b 0, 1 k 2, 0 k 3, 2 u 3, 3 u 4", name="P", forbidden=["3"]),
        supervisor=automaton("0 a 0, 0 b 0"),
        damage=Damage(**damage),
        attackable=["k"],
        uncontrollable=["u"],
    )


def _supervised(*supervisor):
    return Problem(
        plant=automaton("0 h 1, 1 a 2, 2 b 0, 0 c 0, 2 h 3, 3 b 0, 2 k bad, 3 k 4", name="P"),
        supervisor=[*supervisor, Automaton(0, [], alphabet=["k"], name="K")],
        damage=Damage(states=["bad"]),
        attackable=["k"],
        uncontrollable=["h"],
        unobservable=["h"],
    )


def _lit(*supervisor):
    """A lamp that the supervisor reads is switched by observed events."""
    return Problem(
        plant=[automaton("0 h 0, 0 k bad, bad a bad", name="P"), automaton("0 on 1, 1 off 0", name="L")],
        supervisor=[*supervisor, Automaton(0, [], alphabet=["k"], name="K")],
        damage=Damage(states={"P": ["bad"]}),
        attackable=["k"],
        uncontrollable=["h"],
        unobservable=["h"],
    )


_LIT, _DARK = expressions.at("L", "1"), expressions.at("L", "0")
PROBLEMS = {
    "states": lambda: _damaged(states=["2"]),
    "when": lambda: _damaged(when="P.'3'"),
    "forbidden": lambda: _damaged(forbidden=True),
    "strings": lambda: _damaged(strings=[["a", "k"], ["a", "b", "k"]]),
    "automaton": lambda: _damaged(automaton=automaton("0 a 1, 1 k 2, 0 k 2", marked=["2"])),
    "automaton with an alphabet": lambda: _damaged(
        automaton=automaton("0 b 1, 1 k 2", alphabet=["b", "k"], marked=["2"])
    ),
    "automaton with a marking": lambda: _damaged(
        automaton=guarded("D", "0 k 1", alphabet=["k"], marked=["1"], marking=expressions.at("P", "3"))
    ),
    "requirement": lambda: _damaged(requirements=[automaton("0 a 1, 1 b 0, 1 k 1")]),
    "forbidden by a requirement": lambda: _damaged(
        requirements=[automaton("0 a 1, 1 b 0, 1 k 2, 0 k 0", forbidden=["2"])], forbidden=True
    ),
    "required invariant": lambda: _damaged(
        requirements=[guarded("R", invariant=apply("not", expressions.at("P", "2")), alphabet=[])]
    ),
    "coasting": lambda: _damaged(states=["4"], uncontrollable_reach=True),
    "coasting out of a requirement": lambda: _damaged(
        requirements=[automaton("0 u 1")], uncontrollable_reach=True
    ),
    "plant invariant": lambda: Problem(
        plant=guarded("P", ("0 a 0", TRUE, up("x")), "0 k bad", counts="x", invariant=below("x", 2)),
        supervisor=automaton("0 a 0"),
        damage=Damage(states=["bad"]),
        attackable=["k"],
    ),
    "twins": lambda: small("0 h 1, 0 g 2, 1 a 3, 2 a 4, 3 k bad, 4 g 5, 5 k 6", hidden=["g", "h"]),
    "covers": lambda: small("0 a 1, 0 b 2, 1 k bad, 2 k 3", observes=["k"]),
    "determined": lambda: reading("2"),
    "estimate": lambda: _supervised(
        automaton("0 h 1, 1 a 2, 2 b 0, 2 h 3, 3 b 0", name="S"), automaton("0 a 1, 1 b 0")
    ),
    "estimate of a group": lambda: _supervised(
        guarded("C", "0 c 0"),
        guarded("S", ("0 h 0", TRUE, up("x")), ("0 b 0", TRUE, (("x", const(0)),)), counts="x"),
        guarded("T", ("0 a 0", apply("not", below("x", 1)))),
    ),
    "estimates apart": lambda: Problem(
        plant=[automaton("0 h 1, 1 a 0, 1 k bad", name="P"), automaton("0 g 1, 1 b 2", name="Q")],
        supervisor=[
            automaton("0 h 1, 1 a 0", alphabet=["h", "a", "k"]),
            automaton("0 g 1, 1 b 2"),
            automaton("0 g 0, 0 b 1"),
        ],
        damage=Damage(states={"P": ["bad"]}),
        attackable=["k"],
        uncontrollable=["g", "h"],
        unobservable=["g", "h"],
    ),
    "estimate that reads the plant": lambda: _lit(
        guarded("S", ("0 h 1", _LIT), ("0 h 0", _DARK), "1 h 1", "0 off 0", "1 off 1"),
        guarded("T", ("0 a 0", expressions.at("S", "1"))),
    ),
}
"""Valid problems with each form of damage, of supervisor and of argument."""


@cache
def problem(name):
    return PROBLEMS[name]()
