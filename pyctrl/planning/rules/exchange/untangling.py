"""Keeps Fast Downward from multiplying conditions out, which takes exponential time.

Where an action may both add and delete an atom, it expands the negation of all the ways to add it.
If those are many, the action only notes the add, and an action of bookkeeping then makes it. It
also expands every `or`, but not one that is written as "there is no thing for which it fails".
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from pyctrl.planning.rules.exchange.effects import Effect, effects_of
from pyctrl.planning.rules.exchange.logic import (
    TRUE,
    Exists,
    Formula,
    Joined,
    all_of,
    exists,
    free,
    negation,
    parts_of,
)
from pyctrl.planning.rules.exchange.task import Task, effects
from pyctrl.world.symbols import Literal

_MOST_WAYS, _MOST_WAYS_TO_ADD = 16, 3
_UNUSED = 99  # A variable.


def _ways(formula: Formula, objects: int = 1, fluents: frozenset[str] = frozenset()) -> int:
    """About how many alternatives it has. A fixed relation is taken to pin its variables down."""
    if isinstance(formula, Joined):
        ways = [_ways(part, objects, fluents) for part in formula.parts]
        return math.prod(ways) if formula.every else sum(ways)
    if isinstance(formula, Literal) or not formula.true:
        return 1
    facts = (p for p in parts_of(formula.body) if isinstance(p, Literal) and p.true)
    pinned = {t for f in facts if f.predicate not in fluents and len(f.terms) > 1 for t in f.terms}
    return _ways(formula.body, objects, fluents) * objects ** len({*formula.variables} - pinned)


def _tangled(task: Task, made: list[Effect]) -> set[str]:
    fluents = frozenset(literal.predicate for literal in effects(task.model))
    objects = len(task.problem.objects)
    ways: Counter[str] = Counter()
    deleted = set()
    for effect in made:
        for _, change in (change for _, then in effect.outcomes for change in then):
            if change.true:
                condition = exists({*effect.variables} - free(change), effect.condition)
                ways[change.predicate] += _ways(condition, objects, fluents)
            else:
                deleted.add(change.predicate)
    return {name for name in deleted if ways[name] > _MOST_WAYS_TO_ADD}


def untangled(task: Task) -> Task:
    """With the facts that `rewritten` needs. Most tasks need none, and stay as they are."""
    if not task.posed:
        return task
    made = [effects_of(task.model, *action) for action in (*task.actions.items(), (None, 0))]
    tangled = sorted({name for each in made for name in _tangled(task, each)})
    if tangled:
        pending = {name: task.names.new(f"soon-{name}") for name in tangled}
        unsettled = Literal(task.names.new("unsettled"))
        goal = all_of([task.goal, unsettled.negated()])
        task = replace(task, pending=pending, unsettled=unsettled, goal=goal)
    if task.problem.objects and any(_ways(e.condition) > _MOST_WAYS for each in made for e in each):
        anchor = task.names.new("any")
        state = task.problem.state | {(anchor, name) for name in task.problem.objects}
        task = replace(task, anchor=anchor, problem=replace(task.problem, state=state))
    return task


def _folded(condition: Formula, anchor: str | None) -> Formula:
    if not anchor or _ways(condition) <= _MOST_WAYS:
        return condition
    return all_of(
        Exists((_UNUSED,), all_of([Literal(anchor, (_UNUSED,)), negation(part)]), False)
        if isinstance(part, Joined)
        else part
        for part in parts_of(condition)
    )


def rewritten(task: Task, made: list[Effect]) -> list[Effect]:
    def noted(change: Literal) -> Literal:
        name = task.pending.get(change.predicate) if change.true else None
        return change._replace(predicate=name or change.predicate)

    results = [
        Effect(
            effect.variables,
            _folded(effect.condition, task.anchor),
            tuple((p, tuple((g, noted(c)) for g, c in then)) for p, then in effect.outcomes),
        )
        for effect in made
    ]
    if made and task.unsettled:
        results.append(Effect((), TRUE, ((1, ((TRUE, task.unsettled),)),)))
    return results


def settling(task: Task) -> Iterator[Effect]:
    arities = task.predicates()
    for name, pending in task.pending.items():
        terms = tuple(range(arities[name]))
        changes = (TRUE, Literal(name, terms)), (TRUE, Literal(pending, terms, False))
        yield Effect(terms, Literal(pending, terms), ((1, changes),))
    if task.unsettled:
        yield Effect((), TRUE, ((1, ((TRUE, task.unsettled.negated()),)),))
