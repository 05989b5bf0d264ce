"""What a model expects of one step. This is the reference for what a `Model` means."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.world.symbols import Atom, Literal, State

Binding = dict[int, str]


class Facts:
    """A state, indexed so that a body is joined on the atoms that are true."""

    def __init__(self, objects: Sequence[str], state: State) -> None:
        self.objects, self.state = objects, state
        self._atoms: dict[tuple[str | int, ...], list[Atom]] = defaultdict(list)
        for atom in sorted(state):
            self._atoms[atom[:1]].append(atom)
            for place, name in enumerate(atom[1:]):
                self._atoms[atom[0], place, name].append(atom)

    def bindings(
        self, body: Sequence[Literal], bound: Binding, apart: frozenset[int] | None = None
    ) -> Iterator[Binding]:
        """The ways to extend `bound` so that `body` holds.

        With `apart`, of those that agree on these variables only one is sure to be given.
        """
        if apart is not None and apart <= bound.keys():
            yield from islice(self.bindings(body, bound), 1)
            return
        left = []
        for literal in body:
            if not variables(literal) <= bound.keys():
                left.append(literal)
            elif not literal.holds(self.state, bound):
                return
        if not left:
            yield bound
            return
        for wider in self._steps(left, bound):
            yield from self.bindings(left, wider, apart)

    def _steps(self, body: Sequence[Literal], bound: Binding) -> Iterator[Binding]:
        """Binds the positive literal with the fewest atoms, or else any one variable."""
        choices = [(self._matches(literal, bound), literal) for literal in body if literal.true]
        if choices:
            atoms, literal = min(choices, key=lambda choice: len(choice[0]))
            yield from (b for atom in atoms if (b := unify(literal, atom, bound)) is not None)
        else:
            free = min(variables(body[0]) - bound.keys())
            yield from ({**bound, free: o} for o in self.objects if o not in bound.values())

    def _matches(self, literal: Literal, bound: Binding) -> list[Atom]:
        keys: list[tuple[str | int, ...]] = [(literal.predicate,)]
        for place, term in enumerate(literal.terms):
            if isinstance(term, str) or term in bound:
                keys.append(
                    (literal.predicate, place, bound[term] if isinstance(term, int) else term)
                )
        return min((self._atoms.get(key, []) for key in keys), key=len)


def variables(literal: Literal) -> frozenset[int]:
    return frozenset(term for term in literal.terms if isinstance(term, int))


def unify(literal: Literal, atom: Atom | None, bound: Binding) -> Binding | None:
    """`bound`, extended so that the literal speaks of this atom. None if it cannot."""
    if atom is None or atom[0] != literal.predicate or len(atom) != len(literal.terms) + 1:
        return None
    bound = dict(bound)
    for term, name in zip(literal.terms, atom[1:], strict=True):
        if isinstance(term, int) and term not in bound and name not in bound.values():
            bound[term] = name
        if name != (bound.get(term) if isinstance(term, int) else term):
            return None
    return bound


def covered(operator: Operator, facts: Facts, action: Atom | None) -> set[Atom]:
    """The atoms that the operator would change if no other came before it."""
    bound = {} if operator.action is None else unify(operator.action, action, {})
    if bound is None:
        return set()
    head = operator.head
    found = facts.bindings((head.negated(), *operator.body), bound, variables(head))
    return {head.atom(binding) for binding in found}


def applicable(
    rules: Sequence[DeicticRule], facts: Facts, action: Atom | None
) -> tuple[DeicticRule, Binding] | None:
    """The first rule whose body holds under exactly one binding, and that binding."""
    for rule in rules:
        if (bound := unify(rule.action, action, {})) is not None:
            found = list(islice(facts.bindings(rule.body, bound), 2))
            if len(found) == 1:
                return rule, found[0]
    return None


def changes(
    model: Model, objects: Sequence[str], state: State, action: Atom | None
) -> dict[Atom, float]:
    """Each atom's chance of changing. An atom that is left out stays as it is."""
    facts = Facts(objects, state)
    by_operators: dict[Atom, float] = {}
    for operator in model.operators:
        for atom in covered(operator, facts, action):
            by_operators.setdefault(atom, operator.probability)
    by_rule: dict[Atom, float] = defaultdict(float)
    if found := applicable(model.rules, facts, action):
        rule, binding = found
        for probability, effects in rule.outcomes:
            added = {effect.atom(binding) for effect in effects if effect.true}
            deleted = {effect.atom(binding) for effect in effects if not effect.true}
            for atom in (added - state) | ((deleted - added) & state):
                by_rule[atom] += probability
    return by_operators | {
        atom: min(1.0, chance + (1 - chance) * by_operators.get(atom, 0.0))
        for atom, chance in by_rule.items()
    }


def probabilities(
    model: Model, objects: Sequence[str], state: State, action: Atom | None
) -> dict[Atom, float]:
    """Each atom's chance of being true next. An atom that is left out has none."""
    chances = dict.fromkeys(state, 1.0)
    for atom, chance in changes(model, objects, state, action).items():
        chances[atom] = 1 - chance if atom in state else chance
    return {atom: chance for atom, chance in sorted(chances.items()) if chance > 0}
