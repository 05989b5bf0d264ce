"""First-order formulas that simplify as they are built. Variables are numbers."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TypeAlias

from pyctrl.world.symbols import Literal, Term

EQUAL = "="


@dataclass(frozen=True)
class Joined:
    every: bool  # Whether all the parts must hold, or just one.
    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Exists:
    variables: tuple[int, ...]
    body: "Formula"
    true: bool = True


Formula: TypeAlias = Literal | Joined | Exists
TRUE, FALSE = Joined(True, ()), Joined(False, ())


def parts_of(formula: Formula, every: bool = True) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Joined) and formula.every == every else (formula,)


def _join(every: bool, formulas: Iterable[Formula]) -> Formula:
    parts = dict.fromkeys(part for formula in formulas for part in parts_of(formula, every))
    decided = Joined(not every, ())
    if decided in parts or any(isinstance(p, Literal) and p.negated() in parts for p in parts):
        return decided
    return next(iter(parts)) if len(parts) == 1 else Joined(every, tuple(parts))


def all_of(formulas: Iterable[Formula]) -> Formula:
    return _join(True, formulas)


def any_of(formulas: Iterable[Formula]) -> Formula:
    return _join(False, formulas)


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Joined):
        return _join(not formula.every, map(negation, formula.parts))
    if isinstance(formula, Exists):
        return replace(formula, true=not formula.true)
    return formula.negated()


def same(a: Term, b: Term) -> Formula:
    if a == b:
        return TRUE
    if isinstance(a, str) and isinstance(b, str):
        return FALSE
    return Literal(EQUAL, tuple(sorted((a, b), key=str)))


def alike(these: Iterable[Term], those: Iterable[Term]) -> Formula:
    return all_of(same(a, b) for a, b in zip(these, those, strict=True))


def distinct(terms: Iterable[Term]) -> Formula:
    return all_of(negation(same(a, b)) for a, b in combinations(terms, 2))


def free(formula: Formula) -> set[int]:
    if isinstance(formula, Joined):
        return {variable for part in formula.parts for variable in free(part)}
    if isinstance(formula, Exists):
        return free(formula.body) - set(formula.variables)
    return {term for term in formula.terms if isinstance(term, int)}


def exists(variables: Iterable[int], body: Formula) -> Formula:
    bound = free(body).intersection(variables)
    if not bound:
        return body
    inner = all_of(part for part in parts_of(body) if free(part) & bound)
    outer = [part for part in parts_of(body) if not free(part) & bound]
    return all_of([*outer, Exists(tuple(sorted(bound)), inner)])


def given(formula: Formula, known: Collection[Formula]) -> Formula:
    """What is left to ask where `known` holds. No quantifier may bind a variable free in that."""
    if formula in known:
        return TRUE
    if isinstance(formula, Joined):
        return _join(formula.every, (given(part, known) for part in formula.parts))
    if negation(formula) in known:
        return FALSE
    if isinstance(formula, Exists):
        left = exists(formula.variables, given(formula.body, known))
        return left if formula.true else negation(left)
    return formula
