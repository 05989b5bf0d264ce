"""The JSON forms of transitions, models and problems."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import permutations
from typing import Annotated, Any

from pydantic import Field

from pyctrl.learning.rules.atoms import (
    atom_from_text,
    atom_to_text,
    literal_from_text,
    literal_to_text,
    literals_from_text,
    variables,
)
from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.problem import Problem, Reward
from pyctrl.world.errors import BadInput
from pyctrl.world.files import ClosedForm, Form, Name, Whole, parse
from pyctrl.world.forms import Json, check_format
from pyctrl.world.symbols import Atom, Literal, State, Transition

MODEL = "pyctrl.rules/1"
PROBLEM = "pyctrl.problem/1"
MAX_OBJECTS = 500
MAX_ATOMS = 100_000
MAX_OPERATORS = 5000
MAX_OUTCOMES = 32
MAX_ACTIONS = 100_000
MAX_HORIZON = 1000

_Objects = Annotated[list[Name], Field(max_length=MAX_OBJECTS)]
_Atoms = Annotated[list[str], Field(max_length=MAX_ATOMS)]
_Literals = Annotated[list[str], Field(max_length=1000)]
_Chance = Annotated[float, Field(ge=0, le=1)]


class _Transition(Form):
    objects: _Objects
    state: _Atoms
    action: str | None
    next: _Atoms | None = None
    shown: bool = False
    LATER = {"shown": bool}  # noqa: RUF012


class _Operator(ClosedForm):
    action: str | None
    when: _Literals = []  # noqa: RUF012
    then: str
    probability: _Chance = 1.0
    support: Whole = Field(0, ge=0, le=2**31 - 1)


class _Outcome(ClosedForm):
    probability: _Chance
    then: _Literals


class _Rule(ClosedForm):
    action: str
    when: _Literals = []  # noqa: RUF012
    outcomes: list[_Outcome] = Field(max_length=MAX_OUTCOMES)


class _Model(ClosedForm):
    format: str
    about: str = ""
    operators: list[_Operator] = Field([], max_length=MAX_OPERATORS)
    rules: list[_Rule] = Field([], max_length=MAX_OPERATORS)


class _Reward(ClosedForm):
    value: float = Field(ge=-1e9, le=1e9)
    when: _Literals = []  # noqa: RUF012
    action: Name | None = None


class _Problem(ClosedForm):
    format: str = PROBLEM
    about: str = ""
    objects: _Objects
    state: _Atoms
    actions: Annotated[list[str], Field(max_length=MAX_ACTIONS)] | None = None
    goal: _Literals = []  # noqa: RUF012
    order: list[_Literals] = Field([], max_length=1000)
    rewards: list[_Reward] = Field([], max_length=10_000)
    horizon: Whole = Field(Problem.horizon, ge=1, le=MAX_HORIZON)
    may_wait: bool = False


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Turns a ValueError into bad input at this place."""
    try:
        yield
    except ValueError as error:
        raise BadInput(f"{place}: {error}. Correct it and try again.") from error


def _objects(names: list[str], source: object) -> tuple[str, ...]:
    if len(set(names)) < len(names):
        twice, _ = Counter(names).most_common(1)[0]
        raise BadInput(f"{source}, objects: {twice!r} is listed twice. Give each its own name.")
    return tuple(names)


def _state(texts: list[str], place: str) -> State:
    with blame(place):
        return frozenset(map(atom_from_text, texts))


def _texts(literals: Iterable[Literal]) -> list[str]:
    return [literal_to_text(literal) for literal in literals]


def _action(literal: Literal) -> Literal:
    if not literal.true:
        raise ValueError("an action cannot be negated")
    return literal


def transition_json(transition: Transition) -> Json:
    return {
        "objects": list(transition.objects),
        "state": sorted(map(atom_to_text, transition.state)),
        "action": transition.action and atom_to_text(transition.action),
        "next": sorted(map(atom_to_text, transition.next)),
    } | ({"shown": True} if transition.shown else {})


def transition_from_json(
    data: Any, source: object = "a transition", needs_next: bool = True
) -> Transition:
    form = parse(_Transition, data, source)
    if form.next is None and needs_next:
        raise BadInput(f"{source}, next: field required. Give the atoms that were true afterwards.")
    with blame(f"{source}, action"):
        action = None if form.action is None else atom_from_text(form.action)
    state = _state(form.state, f"{source}, state")
    after = state if form.next is None else _state(form.next, f"{source}, next")
    return Transition(_objects(form.objects, source), state, action, after, form.shown)


def model_json(model: Model) -> Json:
    operators = [
        {
            "action": operator.action and literal_to_text(operator.action),
            "when": _texts(operator.body),
            "then": literal_to_text(operator.head),
            "probability": operator.probability,
            "support": operator.support,
        }
        for operator in model.operators
    ]
    rules = [
        {
            "action": literal_to_text(rule.action),
            "when": _texts(rule.body),
            "outcomes": [{"probability": p, "then": _texts(then)} for p, then in rule.outcomes],
        }
        for rule in model.rules
    ]
    return {"format": MODEL, "operators": operators, "rules": rules}


def _operator(form: _Operator) -> Operator:
    acts = [] if form.action is None else [form.action]
    head, *body = literals_from_text([form.then, *form.when, *acts])
    action = _action(body.pop()) if acts else None
    return Operator(head, form.probability, tuple(body), action, form.support)


def deictic_rule(
    action: str, when: list[str], outcomes: list[tuple[float, list[str]]]
) -> DeicticRule:
    """From the text of its literals. Raises ValueError."""
    effects = [text for _, then in outcomes for text in then]
    literals = literals_from_text([action, *when, *effects])
    if len(variables(literals)) > len(variables(literals[: len(when) + 1])):
        raise ValueError("an outcome has a variable that is in neither action nor conditions")
    if (total := sum(p for p, _ in outcomes)) > 1.01:  # Printed shares are rounded.
        raise ValueError(f"its probabilities add up to {total:.3g}, which is more than 1")
    rest, scale = iter(literals), total if total > 1 + 1e-9 else 1
    return DeicticRule(
        _action(next(rest)),
        tuple(next(rest) for _ in when),
        tuple((p / scale, tuple(next(rest) for _ in then)) for p, then in outcomes),
    )


def model_from_json(data: Any, source: object = "a model") -> Model:
    check_format(data, MODEL, source)
    form = parse(_Model, data, source)
    operators, rules = [], []
    for number, operator in enumerate(form.operators):
        with blame(f"{source}, operators[{number}]"):
            operators.append(_operator(operator))
    for number, rule in enumerate(form.rules):
        with blame(f"{source}, rules[{number}]"):
            outcomes = [(outcome.probability, outcome.then) for outcome in rule.outcomes]
            rules.append(deictic_rule(rule.action, rule.when, outcomes))
    return Model(tuple(operators), tuple(rules))


def problem_json(problem: Problem) -> Json:
    return {
        "format": PROBLEM,
        "objects": list(problem.objects),
        "state": sorted(map(atom_to_text, problem.state)),
        "actions": list(map(atom_to_text, problem.actions)),
        "goal": _texts(problem.goal),
        "order": [_texts(pair) for pair in problem.order],
        "rewards": [
            {"value": reward.value, "when": _texts(reward.when), "action": reward.action}
            for reward in problem.rewards
        ],
        "horizon": problem.horizon,
        "may_wait": problem.may_wait,
    }


def _groundings(patterns: Iterable[Literal], objects: tuple[str, ...]) -> tuple[Atom, ...]:
    atoms: dict[Atom, None] = {}
    shapes = {
        p._replace(
            terms=tuple(variables([p]).index(t) if isinstance(t, int) else t for t in p.terms)
        ): None
        for p in patterns
    }
    for shape in shapes:
        count = len(variables([shape]))
        if len(atoms) + math.perm(len(objects), count) > MAX_ACTIONS:
            raise ValueError(f"there are over {MAX_ACTIONS:,}. List those that may be taken")
        atoms |= dict.fromkeys(shape.atom(binding) for binding in permutations(objects, count))
    return tuple(atoms)


def problem_from_json(data: Any, model: Model, source: object = "a problem") -> Problem:
    """Without `actions`, each action of the model may be taken on any of the objects."""
    if isinstance(data, dict):
        check_format({"format": PROBLEM} | data, PROBLEM, source)
    form = parse(_Problem, data, source)
    objects = _objects(form.objects, source)

    def literals(texts: list[str], field: str) -> tuple[Literal, ...]:
        with blame(f"{source}, {field}"):
            return tuple(map(literal_from_text, texts))

    with blame(f"{source}, actions"):
        if form.actions is None:
            known = [o.action for o in model.operators] + [rule.action for rule in model.rules]
            names = set(objects)
            patterns = [
                a for a in known if a and all(isinstance(t, int) or t in names for t in a.terms)
            ]
        else:
            patterns = [_action(literals_from_text([text])[0]) for text in form.actions]
        actions = _groundings(patterns, objects)
    chains = [literals(chain, f"order[{number}]") for number, chain in enumerate(form.order)]
    if any(len(chain) < 2 for chain in chains):
        raise BadInput(f"{source}, order: each entry lists two literals or more, earliest first.")
    return Problem(
        objects,
        _state(form.state, f"{source}, state"),
        actions,
        literals(form.goal, "goal"),
        tuple((chain[i - 1], chain[i]) for chain in chains for i in range(1, len(chain))),
        tuple(
            Reward(reward.value, literals(reward.when, f"rewards[{number}]"), reward.action)
            for number, reward in enumerate(form.rewards)
        ),
        form.horizon,
        form.may_wait,
    )
