"""Small models and problems for the tests of the exchange."""

from itertools import product

from pyctrl.learning.rules.atoms import variables
from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.problem import Problem
from pyctrl.world.symbols import Literal

AWKWARD = ('cup, "red" (2)', "Чашка", "AND")
PREDICATES = {"not": 0, "p": 1, "P": 1, "near to": 2}
ACTIONS = {"p": 1, "déplacer": 2, "wait": 0}


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_literal(rng, arities, terms, true=None):
    name = pick(rng, list(arities))
    truth = bool(rng.random() < 0.6) if true is None else true
    return Literal(name, tuple(pick(rng, terms) for _ in range(arities[name])), truth)


def random_model(rng, operators=10, rules=3, chances=(0, 0.3, 0.8, 1, 1)):
    """With constants, repeated and free variables, exceptions, outside events and rivals."""
    terms = [0, 0, 0, 1, 1, 1, 2, AWKWARD[0]]

    def some(among, least, most):
        count = rng.integers(least, most + 1)
        return tuple(random_literal(rng, PREDICATES, among) for _ in range(count))

    def operator():
        action = random_literal(rng, ACTIONS, terms, True) if rng.random() < 0.8 else None
        return Operator(some(terms, 1, 1)[0], pick(rng, chances), some(terms, 0, 2), action)

    def rule():
        action, body = random_literal(rng, ACTIONS, terms, True), some(terms, 0, 2)
        bound = [*variables([action, *body]), AWKWARD[0]]
        shares = pick(rng, [(1.0,), (0.6, 0.3), (0.2, 0.8), (0.25,)])
        return DeicticRule(action, body, tuple((p, some(bound, 0, 3)) for p in shares))

    return Model(tuple(operator() for _ in range(operators)), tuple(rule() for _ in range(rules)))


def atoms(arities):
    return [(name, *terms) for name, n in arities.items() for terms in product(AWKWARD, repeat=n)]


def random_state(rng):
    return frozenset(atom for atom in atoms(PREDICATES) if rng.random() < 0.45)


def random_problem(rng):
    actions = tuple(action for action in atoms(ACTIONS) if rng.random() < 0.8)
    goal = tuple(random_literal(rng, PREDICATES, AWKWARD) for _ in range(2))
    return Problem(AWKWARD, random_state(rng), actions, goal, may_wait=bool(rng.random() < 0.5))
