"""The likeliest-outcome determinisation of a model, and what a plan does in it."""

from collections.abc import Iterable
from dataclasses import replace

from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.predict import probabilities
from pyctrl.learning.rules.problem import Problem
from pyctrl.world.symbols import Atom, State


def _operator(operator: Operator) -> Operator:
    """At even odds an action is taken to work, and an outside event to stay away."""
    happens = operator.probability >= 0.5 if operator.action else operator.probability > 0.5
    return replace(operator, probability=float(happens))


def _rule(rule: DeicticRule) -> DeicticRule:
    changing = [outcome for outcome in rule.outcomes if outcome[1]]
    nothing = 1 - sum(p for p, _ in changing) - 1e-9
    _, effects = max([*changing, (nothing, ())], key=lambda outcome: outcome[0])
    return replace(rule, outcomes=((1.0, effects),))


def likeliest(model: Model) -> Model:
    """Every probability is 0 or 1. What never happens stays, since it shields what comes later."""
    return Model(tuple(map(_operator, model.operators)), tuple(map(_rule, model.rules)))


def step(certain: Model, problem: Problem, state: State, action: Atom | None) -> State:
    return frozenset(probabilities(certain, problem.objects, state, action))


def in_order(problem: Problem, state: State, after: State) -> bool:
    return all(
        first.holds(state) or second.holds(state) or not second.holds(after)
        for first, second in problem.order
    )


def reached(problem: Problem, state: State) -> bool:
    return bool(problem.goal) and all(literal.holds(state) for literal in problem.goal)


def solves(model: Model, problem: Problem, plan: Iterable[Atom | None]) -> bool:
    """Whether the plan is allowed, keeps the order and ends in the goal, by likeliest outcomes."""
    certain, state, allowed = likeliest(model), problem.state, set(problem.actions)
    for action in plan:
        after = step(certain, problem, state, action)
        if not (action in allowed if action else problem.may_wait):
            return False
        if not in_order(problem, state, after):
            return False
        state = after
    return reached(problem, state)
