"""A model and a problem in safe names, ready to be written in any of the languages."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from pyctrl.learning.rules.atoms import variables
from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.problem import Problem, Reward
from pyctrl.planning.rules.exchange.logic import TRUE, Formula, all_of, any_of, distinct
from pyctrl.planning.rules.exchange.names import Names
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Atom, Literal

MAX_RIVALS = 100_000  # Pairs of operators or rules, of which one must be written into the other.


@dataclass(frozen=True)
class Task:
    names: Names
    model: Model
    problem: Problem
    actions: dict[str, int]  # With their numbers of arguments, which are the variables from 0 up.
    allowed: dict[str, Formula]  # When each may be taken.
    goal: Formula  # TRUE where there is none.
    posed: bool  # False: there is no problem, and the domain is to serve any.
    watchers: tuple[Operator, ...] = ()  # Outside events that keep watch on the order.
    alive: Formula = TRUE  # False once the order is broken.
    # See `untangling` for these.
    anchor: str | None = None  # A predicate that holds of every object.
    pending: dict[str, str] = field(default_factory=dict)  # For predicates, where adds are noted.
    unsettled: Literal | None = None  # True while some may be noted.

    @property
    def watched(self) -> Model:
        return replace(self.model, operators=self.model.operators + self.watchers)

    def predicates(self) -> dict[str, int]:
        literals = _conditions(self.watched, self.problem)
        arities = dict(sorted({a.predicate: len(a.terms) for a in literals}.items()))
        arities |= {noted: arities[name] for name, noted in self.pending.items()}
        return arities | ({self.unsettled.predicate: 0} if self.unsettled else {})


def effects(model: Model) -> Iterator[Literal]:
    yield from (operator.head for operator in model.operators)
    yield from (e for rule in model.rules for _, outcome in rule.outcomes for e in outcome)


def _conditions(model: Model, problem: Problem) -> Iterator[Literal]:
    """Every literal that is no action."""
    yield from effects(model)
    bodies = [o.body for o in model.operators] + [rule.body for rule in model.rules]
    for literals in (*bodies, problem.goal, *problem.order, *(r.when for r in problem.rewards)):
        yield from literals
    yield from map(Literal.of, problem.state)


def _actions(model: Model) -> list[Literal]:
    return [o.action for o in model.operators if o.action] + [rule.action for rule in model.rules]


def _objects(literals: Iterable[Literal]) -> list[str]:
    return sorted({term for literal in literals for term in literal.terms if isinstance(term, str)})


def constants(model: Model, rewards: Iterable[Reward] = ()) -> list[str]:
    """The objects that these name."""
    nothing = Problem((), frozenset(), (), rewards=tuple(rewards))
    return _objects([*_conditions(model, nothing), *_actions(model)])


def _check_size(model: Model) -> None:
    heads = Counter((o.head.predicate, o.head.true) for o in model.operators)
    rules = Counter(rule.action.predicate for rule in model.rules)
    if sum(math.comb(n, 2) for n in (*heads.values(), *rules.values())) > MAX_RIVALS:
        raise BadInput(
            f"The model has over {MAX_RIVALS:,} pairs of operators for the same predicate, or of "
            "rules for the same action, and the export would be too large. Give a smaller model."
        )


def _renamed(model: Model, problem: Problem, names: Names) -> tuple[Model, Problem]:
    def each(literals: Iterable[Literal]) -> tuple[Literal, ...]:
        return tuple(map(names.literal, literals))

    operators = (
        Operator(
            names.literal(o.head),
            o.probability,
            each(o.body),
            o.action and names.literal(o.action, "actions"),
        )
        for o in model.operators
    )
    rules = (
        DeicticRule(
            names.literal(rule.action, "actions"),
            each(rule.body),
            tuple((p, each(outcome)) for p, outcome in rule.outcomes),
        )
        for rule in model.rules
    )
    actions = {action: names.atom(action, "actions") for action in problem.actions}
    called = dict.fromkeys((action[0], safe[0]) for action, safe in actions.items())
    rewards = (
        Reward(reward.value, each(reward.when), action)
        for reward in problem.rewards
        for action in ([s for n, s in called if n == reward.action] if reward.action else [None])
    )
    return Model(tuple(operators), tuple(rules)), replace(
        problem,
        objects=tuple(map(names.object, problem.objects)),
        state=frozenset(map(names.atom, problem.state)),
        actions=tuple(actions.values()),
        goal=each(problem.goal),
        order=tuple((names.literal(a), names.literal(b)) for a, b in problem.order),
        rewards=tuple(rewards),
    )


def _confined(model: Model, present: str) -> Model:
    """An object that the model names, and the problem lacks, must not stand for a variable."""

    def among(*literals: Literal | None) -> tuple[Literal, ...]:
        return tuple(Literal(present, (variable,)) for variable in variables(literals))

    return Model(
        tuple(replace(o, body=o.body + among(o.head, *o.body)) for o in model.operators),
        tuple(replace(rule, body=rule.body + among(*rule.body)) for rule in model.rules),
    )


def prepare(model: Model, problem: Problem | None) -> Task:
    """With no problem, every action of the model may be taken on any objects."""
    _check_size(model)
    posed = problem or Problem((), frozenset(), ())
    conditions = list(_conditions(model, posed))
    acts = _actions(model) + [Literal.of(action) for action in posed.actions]
    objects = tuple(dict.fromkeys([*posed.objects, *_objects(conditions + acts)]))
    names = Names(objects, conditions, acts)
    model, posed = _renamed(model, replace(posed, objects=objects), names)

    taken = list(map(Literal.of, posed.actions)) if problem else _actions(model)
    actions = dict(sorted({a.predicate: len(a.terms) for a in taken}.items()))
    allowed: dict[str, Formula] = {}
    permits: set[Atom] = set()
    for name, arity in actions.items():
        listed = {a.terms for a in taken if a.predicate == name}
        apart = all(len(set(terms)) == arity for terms in listed)
        allowed[name] = distinct(range(arity)) if apart else TRUE
        if problem and not (apart and len(listed) == math.perm(len(objects), arity)):
            permit = Literal(names.new(f"may-{name}"), tuple(range(arity)))
            allowed[name] = all_of([permit, allowed[name]])
            permits |= {(permit.predicate, *map(str, terms)) for terms in listed}
    operators = (o for o in model.operators if not o.action or o.action.predicate in actions)
    model = Model(tuple(operators), tuple(r for r in model.rules if r.action.predicate in actions))
    if problem and len(objects) > len(problem.objects):
        present = names.new("present")
        model = _confined(model, present)
        permits |= {(present, names.object(name)) for name in problem.objects}
    posed = replace(posed, state=posed.state | permits)
    return Task(names, model, posed, actions, allowed, all_of(posed.goal), bool(problem))


def order_compiled(task: Task) -> Task:
    """The same task, with watchers in place of the order.

    They see the state before a step, so a breach shows one step late, or else in the goal.
    """
    if not task.problem.order:
        return task
    broken = Literal(task.names.new("out-of-order"))
    watchers: list[Operator] = []
    state, goal = set(task.problem.state), [task.goal, broken.negated()]
    for number, (first, second) in enumerate(task.problem.order, 1):
        ready = Literal(task.names.new(f"in-turn-{number}"))  # The second may hold now.
        watchers += [
            Operator(ready, 1, (first,)),
            Operator(ready.negated(), 1, (first.negated(), second.negated())),
            Operator(broken, 1, (second, ready.negated())),
        ]
        if second.holds(task.problem.state):
            state.add(ready.atom())
        goal.append(ready if second in task.problem.goal else any_of([ready, second.negated()]))
    return replace(
        task,
        watchers=tuple(watchers),
        problem=replace(task.problem, state=frozenset(state), order=()),
        goal=all_of(goal) if task.problem.goal else TRUE,
        alive=broken.negated(),
    )
