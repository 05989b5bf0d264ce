"""Which actions have been tried too seldom in their contexts (Martínez 4.2, equation 4.1)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pyctrl.learning.rules.model import Model, Operator
from pyctrl.learning.rules.predict import Facts, applicable, covered
from pyctrl.learning.rules.problem import Problem
from pyctrl.world.symbols import Atom, Literal, Transition

EXPLORED = Literal("\0explored")


def context(model: Model, facts: Facts, action: Atom) -> frozenset[int]:
    """The action's operators that cover a state, and after them its rule, by their places."""
    places = [
        i
        for i, o in enumerate(model.operators)
        if o.action and o.action.predicate == action[0] and covered(o, facts, action)
    ]
    if found := applicable(model.rules, facts, action):
        places.append(len(model.operators) + model.rules.index(found[0]))
    return frozenset(places)


class Familiarity:
    def __init__(self, model: Model) -> None:
        self._model, self._counted = model, 0
        self._tries: Counter[int | str] = Counter()  # By operator, or by action where none covers.

    def count(self, transitions: Sequence[Transition]) -> None:
        """Of a list that only grows."""
        for t in transitions[self._counted :]:
            if t.action:
                self._tries.update(self._keys(Facts(t.objects, t.state), t.action))
        self._counted = len(transitions)

    def unknown(self, problem: Problem, threshold: int) -> list[Atom]:
        """The actions to try here, the least known first."""
        facts = Facts(problem.objects, problem.state)
        tries = {a: min(self._tries[key] for key in self._keys(facts, a)) for a in problem.actions}
        return sorted((a for a in tries if tries[a] < threshold), key=lambda a: tries[a])

    def expedition(self, problem: Problem, threshold: int) -> tuple[Model, Problem] | None:
        """The task of getting to where a seldom tried operator applies, and trying it."""
        lures = tuple(
            Operator(EXPLORED, 1.0, (*o.body, o.head.negated()), o.action)
            for i, o in enumerate(self._model.operators)
            if o.action and self._tries[i] < threshold
        )
        if not lures:
            return None
        model = replace(self._model, operators=self._model.operators + lures)
        return model, replace(problem, goal=(EXPLORED,), rewards=())

    def _keys(self, facts: Facts, action: Atom) -> list[int | str]:
        return [*context(self._model, facts, action)] or [action[0]]
