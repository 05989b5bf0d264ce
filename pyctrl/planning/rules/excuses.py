"""Why there is no plan: the literals that no known action brings about (Martínez 2.1.7)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from pyctrl.learning.rules.model import Model, Operator
from pyctrl.learning.rules.predict import Binding, unify, variables
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.decide import attainable
from pyctrl.planning.rules.questions import Need
from pyctrl.world.symbols import Atom, Literal

RARE = 0.05  # Effects that are less likely are not counted on.
MAX_LACKING, MAX_WAYS, MAX_DEPTH, MAX_TRIES = 3, 6, 40, 200_000


@dataclass(frozen=True)
class Excuse:
    literals: tuple[Literal, ...]
    needs: tuple[Need, ...] = ()  # What leads from the goal down to them.


def as_operators(model: Model) -> list[Operator]:
    """With each effect of each rule as an operator of its own."""
    return [*model.operators] + [
        Operator(head, sum(p for p, made in r.outcomes if head in made), r.body, r.action)
        for r in model.rules
        for head in dict.fromkeys(head for _, made in r.outcomes for head in made)
    ]


def excuses(model: Model, problem: Problem, fixed: frozenset[str]) -> dict[Literal, Excuse]:
    """For each part of the goal that is out of reach even if nothing is ever lost.

    `fixed` names predicates that nobody can change. They are no excuse.
    """
    regression = _Regression(model, problem, fixed)
    found = {}
    for literal in problem.goal:
        before = [a for a, b in problem.order if b == literal and not b.holds(problem.state)]
        before = [x for x in before if x not in problem.goal]  # The others have their own excuses.
        lacking = [x for x in (*before, literal) if not regression.within_reach(x)]
        if lacking:
            found[literal] = _joined([regression.explain(x) or Excuse((x,)) for x in lacking])
    return found


def _joined(parts: Sequence[Excuse], needs: Sequence[Need] = ()) -> Excuse:
    return Excuse(
        tuple(dict.fromkeys(x for part in parts for x in part.literals)),
        tuple(dict.fromkeys([*needs, *(need for part in parts for need in part.needs)])),
    )


class _Regression:
    """Goes back from a literal through the conditions of the actions that would give it."""

    def __init__(self, model: Model, problem: Problem, fixed: frozenset[str]) -> None:
        self._operators = [o for o in as_operators(model) if o.probability >= RARE]
        self._problem, self._fixed = problem, fixed
        self._gained = attainable(Model(tuple(self._operators)), problem)
        self._changing = {o.head.predicate for o in self._operators}
        self._known: dict[Literal, Excuse | None] = {}
        self._tries = 0

    def within_reach(self, literal: Literal) -> bool:
        return literal.holds(self._problem.state) or literal in self._gained

    def explain(self, literal: Literal, above: tuple[Literal, ...] = ()) -> Excuse | None:
        """None if every way to it needs what it is itself needed for."""
        if literal in self._known:
            return self._known[literal]
        found, hints, circular = list[Excuse](), list[list[Need]](), False
        ways = self._ways(literal) if len(above) < MAX_DEPTH else []
        for action, lacking in ways:
            needs = [Need(action, x) for x in lacking if action]
            if any(x.predicate in self._fixed for x in lacking):
                hints.append(needs)
            elif set(lacking) & {literal, *above}:
                circular |= bool(set(lacking) & set(above))
            elif len(found) < MAX_WAYS:
                parts = [self.explain(x, (*above, literal)) for x in lacking]
                if None not in parts:
                    found.append(_joined([part for part in parts if part], needs))
        itself = None if circular else Excuse((literal,), tuple(hints[0] if hints else ()))
        self._known[literal] = min(found, key=self._cost) if found else itself
        return self._known[literal]

    def _cost(self, excuse: Excuse) -> tuple[int, int]:
        """What is known to change is likelier to be what the teacher can change."""
        odd = sum(1 if x.predicate in self._changing else 2 for x in excuse.literals)
        return odd, len(excuse.needs)

    def _ways(self, literal: Literal) -> list[tuple[Atom | None, tuple[Literal, ...]]]:
        """The actions that would give it, each with what it lacks. Those that lack least lead."""
        ways = []
        for o in self._operators:
            head = unify(o.head, literal.atom(), {}) if o.head.true == literal.true else None
            if head is None:
                continue
            for action in self._problem.actions if o.action else (None,):
                bound = unify(o.action, action, head) if o.action else head
                if bound is not None:
                    ways += [
                        (action, tuple(Literal.of(x.atom(binding), x.true) for x in lacking))
                        for binding, lacking in self._bindings(o.body, bound, ())
                        if lacking and _anchored(o, lacking)
                    ]
        return sorted(dict.fromkeys(ways), key=lambda way: len(way[1]))

    def _bindings(
        self, body: Sequence[Literal], bound: Binding, lacking: tuple[Literal, ...]
    ) -> Iterator[tuple[Binding, tuple[Literal, ...]]]:
        self._tries += 1
        left = [x for x in body if not variables(x) <= bound.keys()]
        lacking += tuple(
            x
            for x in body
            if x not in left and not self.within_reach(Literal.of(x.atom(bound), x.true))
        )
        if len(lacking) > MAX_LACKING or self._tries > MAX_TRIES:
            return
        if not left:
            yield bound, lacking
            return
        free = min(variables(left[0]) - bound.keys())
        for name in self._problem.objects:
            if name not in bound.values():
                yield from self._bindings(left, {**bound, free: name}, lacking)


def _anchored(operator: Operator, lacking: Sequence[Literal]) -> bool:
    """False where it would wish for a relation to an object that has no part in the matter."""
    links = [variables(x) for x in operator.body if x.true and x not in lacking]
    tied = variables(operator.head)
    for _ in links:
        tied = tied.union(*(link for link in links if link & tied))
    return all(len(x.terms) < 2 or variables(x) <= tied for x in lacking)


def without(problem: Problem, literals: Sequence[Literal]) -> Problem:
    """Less these parts of its goal. What came before and after one stays in that order."""
    order = list(problem.order)
    for literal in literals:
        bridges = [(a, d) for a, b in order if b == literal for c, d in order if c == literal]
        order = [pair for pair in dict.fromkeys(order + bridges) if literal not in pair]
    goal = tuple(x for x in problem.goal if x not in literals)
    return replace(problem, goal=goal, order=tuple(order))
