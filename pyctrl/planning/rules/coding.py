"""A model and a problem as the numbers that the core plans with."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pyctrl import _core
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Literal

MAX_ARITY, MAX_OBJECTS, MAX_PREDICATES = 8, 1024, 8192
MAX_VARIABLES, MAX_HORIZON, MAX_GOAL = 12, 1000, 500


class Coded:
    def __init__(self, model: Model, problem: Problem) -> None:
        _check(model, problem)
        self._objects = {name: i for i, name in enumerate(dict.fromkeys(problem.objects))}
        self._predicates: dict[tuple[str, int], int] = {}
        bindable = len(self._objects)  # Objects that are only named bind no variable of a body.
        self.task = _core.RuleTask(
            [
                (self._one(o.head), o.probability, self._all(o.body), self._one(o.action))
                for o in model.operators
            ],
            [
                (self._one(r.action), self._all(r.body), [(p, self._all(o)) for p, o in r.outcomes])
                for r in model.rules
            ],
            bindable,
            self._all(map(Literal.of, sorted(problem.state))),
            self._all(map(Literal.of, problem.actions)),
            self._all(dict.fromkeys(problem.goal)),
            [(self._one(first), self._one(second)) for first, second in problem.order],
            [
                (reward.value, self._all(reward.when), action)
                for reward in problem.rewards
                for action in self._named(reward.action)
            ],
            problem.horizon,
            problem.may_wait,
        )
        _limit("objects", len(self._objects), MAX_OBJECTS)
        _limit("predicates", len(self._predicates), MAX_PREDICATES)

    def literals(self, codes: Iterable[list[int]]) -> Iterator[Literal]:
        predicates, objects = list(self._predicates), list(self._objects)
        for true, predicate, *terms in codes:
            yield Literal(predicates[predicate][0], tuple(objects[t] for t in terms), bool(true))

    def _named(self, action: str | None) -> list[int]:
        if action is None:
            return [-1]
        return [number for (name, _), number in self._predicates.items() if name == action]

    def _all(self, literals: Iterable[Literal]) -> list[list[int]]:
        return [self._one(literal) for literal in literals]

    def _one(self, literal: Literal | None) -> list[int]:
        if literal is None:
            return []
        name, terms, true = literal
        if len(terms) > MAX_ARITY:
            _limit(f"terms of {name}", len(terms), MAX_ARITY)
        code = [int(true), self._predicates.setdefault((name, len(terms)), len(self._predicates))]
        for term in terms:
            if isinstance(term, str):
                code.append(self._objects.setdefault(term, len(self._objects)))
            elif 0 <= term < MAX_VARIABLES:
                code.append(-1 - term)
            else:
                raise BadInput(
                    f"{name} has variable {term}. Number them from 0 to {MAX_VARIABLES - 1}."
                )
        return code


@contextmanager
def bounded() -> Iterator[None]:
    """Around a call that binds the rules' variables."""
    try:
        yield
    except ValueError as error:
        raise BadInput(
            "The rules apply to these objects in too many ways to plan with (the limit is a "
            "million). Use fewer objects, or rules with fewer variables."
        ) from error


def _limit(what: str, count: int, most: int) -> None:
    if not 0 <= count <= most:
        raise BadInput(f"The planner takes 0 to {most} {what}, not {count}. Simplify the task.")


def _check(model: Model, problem: Problem) -> None:
    _limit("steps", problem.horizon, MAX_HORIZON)
    _limit("literals in a goal", len(problem.goal), MAX_GOAL)
    spreads = [[o.probability] for o in model.operators]
    for spread in spreads + [[p for p, _ in rule.outcomes] for rule in model.rules]:
        if not (all(p >= 0 for p in spread) and sum(spread) <= 1 + 1e-6):
            raise BadInput(
                f"A rule has the probabilities {spread}. Give none below 0, and at most 1 in all."
            )
    if not all(math.isfinite(reward.value) for reward in problem.rewards):
        raise BadInput("A reward is not a finite number. Correct it.")
    for literals in (problem.goal, *problem.order, *(reward.when for reward in problem.rewards)):
        for literal in literals:
            if not all(isinstance(term, str) for term in literal.terms):
                raise BadInput(
                    f"The problem has a variable in {literal.predicate}. Name an object."
                )
