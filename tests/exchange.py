"""Small models and problems for the tests of the exchange, and a plain reader of PPDDL."""

import re
from collections import Counter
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


def _tree(text):
    stack = [[]]
    for word in re.findall(r"[()]|[^\s()]+", re.sub(";.*", "", text)):
        if word == "(":
            stack.append([])
        elif word == ")":
            stack[-2].append(stack.pop())
        else:
            stack[-1].append(word)
    ((tree,),) = stack
    return tree


class Ppddl:
    """What the text means by the language's definition, with no knowledge of how it was made."""

    def __init__(self, made):
        domain, problem = map(_tree, list(made.files.values())[:2])
        parts = {part[0]: part[1:] for part in domain[2:] + problem[2:]}
        self.objects = parts.get(":constants", [])[:-2] + parts.get(":objects", [])[:-2]
        self.start = frozenset(map(tuple, parts[":init"]))
        self.goal = parts.get(":goal", [["and"]])[0]
        self.actions = {part[1]: part[3::2] for part in domain if part[0] == ":action"}

    def _bindings(self, typed, bound):
        names = typed[::3]
        choices = product(self.objects, repeat=len(names))
        return (bound | dict(zip(names, choice, strict=True)) for choice in choices)

    def holds(self, formula, state, bound):
        match formula:
            case ["and" | "or" as word, *parts]:
                return (all if word == "and" else any)(self.holds(p, state, bound) for p in parts)
            case ["not", part]:
                return not self.holds(part, state, bound)
            case ["exists", typed, part]:
                return any(self.holds(part, state, b) for b in self._bindings(typed, bound))
        atom = tuple(bound.get(word, word) for word in formula)
        return atom[1] == atom[2] if atom[0] == "=" else atom in state

    def _outcomes(self, effect, state, bound):
        """Each a chance, and a list of changes and payments."""
        match effect:
            case ["and", *parts]:
                spreads = [self._outcomes(part, state, bound) for part in parts]
            case ["forall", typed, part]:
                spreads = [self._outcomes(part, state, b) for b in self._bindings(typed, bound)]
            case ["when", condition, part]:
                applies = self.holds(condition, state, bound)
                spreads = [self._outcomes(part, state, bound)] if applies else []
            case ["probabilistic", *pairs]:
                found = [
                    (float(share) * p, changes)
                    for share, part in zip(pairs[::2], pairs[1::2], strict=True)
                    for p, changes in self._outcomes(part, state, bound)
                ]
                return [*found, (1 - sum(p for p, _ in found), [])]
            case ["increase" | "decrease" as verb, _, amount]:
                return [(1, [("paid", float(amount) * (1 if verb == "increase" else -1))])]
            case ["not", atom]:
                return [(1, [("deleted", tuple(bound.get(word, word) for word in atom))])]
            case _:
                return [(1, [("added", tuple(bound.get(word, word) for word in effect))])]
        joint = [(1, [])]
        for spread in spreads:
            joint = [(p * q, a + b) for p, a in joint for q, b in spread if q > 1e-12]
        return joint

    def successors(self, state, action):
        """From a state and a reward to their chance. Empty where the action does not apply."""
        found = Counter()
        if action[0] in self.actions:
            typed, precondition, effect = self.actions[action[0]]
            bound = dict(zip(typed[::3], action[1:], strict=True))
            if self.holds(precondition, state, bound):
                for chance, changes in self._outcomes(effect, state, bound):
                    added, deleted, paid = (
                        [what for kind, what in changes if kind == wanted]
                        for wanted in ("added", "deleted", "paid")
                    )
                    found[state.difference(deleted).union(added), sum(paid)] += chance
        return found
