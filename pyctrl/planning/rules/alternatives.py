"""Other conditions for an action that fit all that was seen as well (Martínez 4.3.3)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations

from pyctrl.learning.rules.model import Model, Operator
from pyctrl.learning.rules.predict import Binding, Facts, covered, unify
from pyctrl.planning.rules.questions import Alternative, Need
from pyctrl.world.symbols import Literal, Transition

MAX_CANDIDATES, MAX_ADDED = 200, 3
Case = tuple[Transition, Facts]


def alternative(
    model: Model, transitions: Sequence[Transition], need: Need, at_hand: Callable[[Literal], bool]
) -> tuple[Model, Alternative] | None:
    """The model in which the action does without what it seems to need, if nothing refutes it.

    `at_hand` tells which literals hold or can be brought about, and so may be needed instead.
    """
    seen = [t for t in transitions if t.action and t.action[0] == need.action[0]]
    cases = [(t, Facts(t.objects, t.state)) for t in seen]
    predicates = sorted({(atom[0], len(atom) - 1) for t in seen for atom in t.state})
    operators, instead = list(model.operators), list[Literal]()
    for i, operator in enumerate(operators):
        for doubted, binding in islice(_doubts(operator, need), 1):
            literals = (
                Literal(name, terms, true)
                for true in (True, False)
                for name, arity in predicates
                for terms in permutations(binding, arity)
            )
            ground = {
                x: Literal.of(x.atom(binding), x.true) for x in islice(literals, MAX_CANDIDATES)
            }
            other = _refitted(operator, doubted, [x for x in ground if at_hand(ground[x])], cases)
            if other is None:
                return None
            operators[i] = other
            instead += [ground[x] for x in other.body if x not in operator.body]
    if not cases or operators == list(model.operators):
        return None
    found = Alternative(need.action, need.literal, tuple(dict.fromkeys(instead)))
    return replace(model, operators=tuple(operators)), found


def _doubts(operator: Operator, need: Need) -> Iterator[tuple[Literal, Binding]]:
    bound = unify(operator.action, need.action, {}) if operator.action else None
    if bound is None or operator.probability == 0:
        return
    for literal in operator.body:
        binding = unify(literal, need.literal.atom(), bound)
        if binding is not None and literal.true == need.literal.true:
            yield literal, binding


def _refitted(
    operator: Operator, doubted: Literal, candidates: list[Literal], cases: Sequence[Case]
) -> Operator | None:
    """It must explain every change that the operator did, and expect no other in vain."""
    before = [covered(operator, facts, t.action) for t, facts in cases]

    def errors(other: Operator) -> float:
        count = 0
        for (t, facts), old in zip(cases, before, strict=True):
            new, happened = covered(other, facts, t.action), t.state ^ t.next
            if (old - new) & happened:
                return float("inf")
            count += len(new - old - happened)
        return count

    best = replace(operator, body=tuple(x for x in operator.body if x != doubted))
    least = errors(best)
    for _ in range(MAX_ADDED):
        if least == 0:
            break
        wider = [replace(best, body=(*best.body, x)) for x in candidates]
        counts = [errors(other) for other in wider]
        if min(counts, default=least) >= least:
            break
        least = min(counts)
        best = wider[counts.index(least)]
    return best if least == 0 else None
