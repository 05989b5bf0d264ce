"""When an operator or a rule applies, as a formula. See `predict` for what they mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pyctrl.learning.rules.atoms import variables
from pyctrl.learning.rules.model import DeicticRule
from pyctrl.planning.rules.exchange.logic import (
    TRUE,
    Formula,
    alike,
    all_of,
    distinct,
    exists,
    given,
    negation,
    parts_of,
    same,
)
from pyctrl.world.symbols import Literal, Term


@dataclass(frozen=True)
class Match:
    """An operator's or a rule's variables, as terms of the formula around it."""

    terms: dict[int, Term]
    new: tuple[int, ...]  # The variables that nothing around it has bound.
    condition: Formula

    def __call__(self, literal: Literal) -> Literal:
        terms = (self.terms[t] if isinstance(t, int) else t for t in literal.terms)
        return literal._replace(terms=tuple(terms))

    @property
    def holds(self) -> Formula:
        return exists(self.new, self.condition)


def match(
    body: Sequence[Literal],
    ties: Iterable[tuple[Literal | None, Sequence[Term]]],
    first: int,
    apart: bool = True,
) -> Match:
    """Each tie says what a literal's terms stand for. New variables are numbered from `first`."""
    terms: dict[int, Term] = {}
    equal = []
    for literal, targets in ties:
        for term, target in zip(literal.terms, targets, strict=True) if literal else ():
            meant = terms.setdefault(term, target) if isinstance(term, int) else term
            equal.append(same(meant, target))
    new = {v: first + i for i, v in enumerate(v for v in variables(body) if v not in terms)}
    terms |= new
    placed = Match(terms, (), TRUE)
    condition = all_of([*equal, *map(placed, body), distinct(terms.values() if apart else ())])
    return Match(terms, tuple(new.values()), condition)


def only_match(rule: DeicticRule, arguments: Sequence[Term], first: int) -> Match:
    """Its condition also says that the body holds under no other binding."""
    ties = [(rule.action, arguments)]
    one = match(rule.body, ties, first)
    other = match(rule.body, ties, first + len(one.new))
    rival = exists(other.new, all_of([other.condition, negation(alike(one.new, other.new))]))
    alone = negation(given(rival, parts_of(one.condition)))
    return Match(one.terms, one.new, all_of([one.condition, alone]))


def applying(rules: Sequence[DeicticRule], index: int, arguments: Sequence[Term]) -> Match:
    """Its condition also says that no earlier rule applies."""
    found = only_match(rules[index], arguments, len(arguments))
    earlier = (
        negation(only_match(rule, arguments, len(arguments) + len(found.new)).holds)
        for rule in rules[:index]
        if rule.action.predicate == rules[index].action.predicate
    )
    return Match(found.terms, found.new, all_of([found.condition, *earlier]))
