"""Other conditions for an action that fit all that was seen as well (Martínez 4.3.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations

from pyctrl.learning.rules.model import Model, Operator
from pyctrl.learning.rules.predict import Binding, Facts, covered, unify
from pyctrl.planning.rules.questions import Alternative, Need
from pyctrl.world.symbols import Literal, State, Transition

MAX_CANDIDATES = 200


def alternative(
    model: Model, transitions: Sequence[Transition], state: State, need: Need
) -> tuple[Model, Alternative] | None:
    """The model in which the action does without what it seems to need, if nothing refutes it."""
    seen = [
        (t, Facts(t.objects, t.state))
        for t in transitions
        if t.action and t.action[0] == need.action[0]
    ]
    predicates = sorted({(atom[0], len(atom) - 1) for t, _ in seen for atom in t.state | state})
    operators, changed = list(model.operators), []
    for i, operator in enumerate(operators):
        bound = unify(operator.action, need.action, {}) if operator.action else None
        if bound is None or operator.probability == 0:
            continue
        for doubted in operator.body:
            binding = unify(doubted, need.literal.atom(), bound)
            if binding is None or doubted.true != need.literal.true:
                continue
            rest = tuple(x for x in operator.body if x != doubted)
            for instead in islice(_candidates(predicates, binding, state), MAX_CANDIDATES):
                other = replace(operator, body=(*rest, instead) if instead else rest)
                if all(_as_good(operator, other, t, facts) for t, facts in seen):
                    operators[i] = other
                    changed.append(instead and Literal.of(instead.atom(binding), instead.true))
                    break
            else:
                return None
            break
    if not changed or not seen:
        return None
    found = Alternative(need.action, need.literal, next(filter(None, changed), None))
    return replace(model, operators=tuple(operators)), found


def _candidates(
    predicates: Sequence[tuple[str, int]], binding: Binding, state: State
) -> Iterator[Literal | None]:
    """No condition at all, then each that holds now."""
    yield None
    for name, arity in predicates:
        for terms in permutations(binding, arity):
            yield Literal(name, terms, Literal(name, terms).holds(state, binding))


def _as_good(old: Operator, new: Operator, transition: Transition, facts: Facts) -> bool:
    """It explains every change that the old one did, and expects no other in vain."""
    before, after = (covered(o, facts, transition.action) for o in (old, new))
    happened = transition.state ^ transition.next
    return not (before - after) & happened and after - before <= happened
