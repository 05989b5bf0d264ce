"""What each action does, as PPDDL sees it: a precondition, and conditional effects."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pyctrl.learning.rules.atoms import variables
from pyctrl.learning.rules.model import Model, Operator
from pyctrl.planning.rules.exchange.covering import applying, match
from pyctrl.planning.rules.exchange.logic import (
    FALSE,
    TRUE,
    Formula,
    alike,
    all_of,
    exists,
    free,
    given,
    negation,
    parts_of,
)
from pyctrl.world.symbols import Literal

Change = tuple[Formula, Literal]  # It is made only where the formula holds.


@dataclass(frozen=True)
class Effect:
    """Drawn once for each binding of `variables` under which `condition` holds."""

    variables: tuple[int, ...]
    condition: Formula
    outcomes: tuple[tuple[float, tuple[Change, ...]], ...]


def _shields(earlier: Operator, later: Operator) -> bool:
    rivals = (earlier.head.predicate, earlier.head.true) == (later.head.predicate, later.head.true)
    return rivals and not earlier.probability == later.probability == 1


def _of_operators(operators: list[Operator], arity: int) -> Iterator[Effect]:
    arguments = range(arity)
    for index, operator in enumerate(operators):
        if operator.probability == 0:
            continue
        body = (operator.head.negated(), *operator.body)
        found = match(body, [(operator.action, arguments)], arity)
        head = found(operator.head)
        each = tuple(v for v in variables([head]) if v in found.new)
        own = exists(set(found.new) - set(each), found.condition)
        known, first = parts_of(own), arity + len(found.new)
        shields = (
            match(other.body, [(other.action, arguments), (other.head, head.terms)], first).holds
            for other in operators[:index]
            if _shields(other, operator)
        )
        condition = all_of([own, *(negation(given(shield, known)) for shield in shields)])
        yield Effect(each, condition, ((operator.probability, ((TRUE, head),)),))


def _of_rules(model: Model, name: str | None, arity: int, undone: set[str]) -> Iterator[Effect]:
    def guard(literal: Literal, outcome: list[Literal]) -> Formula:
        """In PDDL an add beats a delete. In a model, it does not beat an operator's."""
        if literal.predicate not in undone:
            return TRUE
        if literal.true:
            return literal.negated()
        adds = (o for o in outcome if o.true and o.predicate == literal.predicate)
        return all_of(negation(alike(add.terms, literal.terms)) for add in adds)

    for index, rule in enumerate(model.rules):
        if rule.action.predicate == name:
            found = applying(model.rules, index, range(arity))
            placed = [(p, list(map(found, then))) for p, then in rule.outcomes if p and then]
            outcomes = [(p, tuple((guard(e, then), e) for e in then)) for p, then in placed]
            if outcomes:
                yield Effect(found.new, found.condition, tuple(outcomes))


def effects_of(model: Model, name: str | None, arity: int) -> list[Effect]:
    """Of the action with this name, or of waiting, together with the outside events."""
    operators = [o for o in model.operators if not o.action or o.action.predicate == name]
    undone = {o.head.predicate for o in operators if not o.head.true and o.probability}
    effects = [*_of_rules(model, name, arity, undone), *_of_operators(operators, arity)]
    return [effect for effect in effects if effect.condition != FALSE]


def needed(effects: list[Effect], arity: int) -> Formula:
    """What must hold of the arguments for any of these to happen."""
    if not effects:
        return TRUE
    shared = set.intersection(*(set(parts_of(effect.condition)) for effect in effects))
    parts = (part for part in parts_of(effects[0].condition) if part in shared)
    return all_of(p for p in parts if isinstance(p, Literal) and free(p) <= set(range(arity)))


def simplified(effects: list[Effect], precondition: Formula) -> list[Effect]:
    """Without what the precondition ensures, and without asking that a change be one."""
    changes = [c for effect in effects for _, then in effect.outcomes for _, c in then]
    deleted = {change.predicate for change in changes if not change.true}
    results = []
    for effect in effects:
        condition = given(effect.condition, parts_of(precondition))
        made = [change for _, then in effect.outcomes for _, change in then]
        if len(made) == 1 and made[0].predicate not in (deleted if made[0].true else ()):
            rest = all_of(part for part in parts_of(condition) if part != made[0].negated())
            condition = rest if set(effect.variables) <= free(rest) else condition
        if condition != FALSE:
            results.append(replace(effect, condition=condition))
    return results
