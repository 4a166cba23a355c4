"""A small synthesiser with one subtle mistake, for `certattack fuzz --against` to find.

usage: python flawed_synthesiser.py PROBLEM ATTACKER

It borrows certattack's generalised product and does the subset construction itself. Most of its
attackers are right. The mistake is marked below.
"""

import sys

import certattack
from certattack.explicit.paper.determinise import HIDDEN
from certattack.explicit.paper.product import BOTTOM, TOP, Product, generalised_product


def targets(product: Product, states: frozenset[int], label: int) -> frozenset[int]:
    """The states one step with this label away."""
    return frozenset(m.target for v in states for m in product.moves[v] if m.label == label and m.target >= 0)


def with_hidden(product: Product, states: frozenset[int]) -> frozenset[int]:
    """The states that hidden events may have led to."""
    # The mistake: this follows one hidden event, where any number of them can occur.
    return states | targets(product, states, HIDDEN)


def synthesise(problem: certattack.Problem) -> certattack.Attacker:
    """The paper's subset construction and labelling."""
    product = generalised_product(problem)
    sets = [with_hidden(product, frozenset([0]))]
    rows = []
    for knowledge in sets:
        moves = {}
        for label, observation in enumerate(product.observations):
            if after := with_hidden(product, targets(product, knowledge, label)):
                if after not in sets:
                    sets.append(after)
                moves[observation] = sets.index(after)
        top, bottom = (
            {problem.events[m.event] for v in knowledge for m in product.moves[v] if m.target == end}
            for end in (TOP, BOTTOM)
        )
        rows.append((certattack.Decision(enable=frozenset(top - bottom)), moves))
    return certattack.Attacker.build(rows)


if __name__ == "__main__":
    certattack.save_attacker(synthesise(certattack.load_problem(sys.argv[1])), sys.argv[2])
