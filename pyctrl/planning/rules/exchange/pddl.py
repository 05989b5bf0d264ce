"""A task as PPDDL. Where every probability is 0 or 1, that is PDDL."""

import math
import re
from collections.abc import Iterable, Iterator

from pyctrl.learning.rules.model import Model
from pyctrl.planning.rules.exchange.effects import Effect, effects_of, needed, simplified
from pyctrl.planning.rules.exchange.logic import FALSE, TRUE, Exists, Formula, Joined, all_of
from pyctrl.planning.rules.exchange.task import Task, constants
from pyctrl.planning.rules.exchange.untangling import rewritten, settling
from pyctrl.world.symbols import Literal

_REQUIREMENTS = {  # Each with the words that call for it.
    "strips": "define",
    "typing": "define",
    "negative-preconditions": "not",
    "equality": "=",
    "disjunctive-preconditions": r"or|not \(exists",
    "existential-preconditions": "exists",
    "conditional-effects": "when|forall",
    "probabilistic-effects": "probabilistic",
    "rewards": "reward",
}


def decimal(number: float) -> str:
    """With no exponent, and cut off, so that shares never add up to more than 1."""
    cut = math.floor(abs(number) * 1e9 + 1e-3) / 1e9
    return re.sub(r"(?<!\.)0+$", "", f"{math.copysign(cut, number):.9f}")


def _list(*words: str) -> str:
    return f"({' '.join(word for word in words if word)})"


def _typed(variables: Iterable[int]) -> str:
    return " ".join(f"?x{variable} - thing" for variable in variables)


def _text(formula: Formula) -> str:
    if isinstance(formula, Joined):
        return _list("and" if formula.every else "or", *map(_text, formula.parts))
    if isinstance(formula, Exists):
        text = _list("exists", _list(_typed(formula.variables)), _text(formula.body))
    else:
        terms = (f"?x{term}" if isinstance(term, int) else term for term in formula.terms)
        text = _list(formula.predicate, *terms)
    return text if formula.true else _list("not", text)


def _together(effects: list[str]) -> str:
    return effects[0] if len(effects) == 1 else _list("and", *effects)


def _when(condition: Formula, effect: str, variables: tuple[int, ...] = ()) -> str:
    effect = effect if condition == TRUE else _list("when", _text(condition), effect)
    return _list("forall", _list(_typed(variables)), effect) if variables else effect


def _effect(effect: Effect) -> Iterator[str]:
    if [chance for chance, _ in effect.outcomes] != [1]:
        outcomes = (
            f"{decimal(chance)} {_together([_when(guard, _text(c)) for guard, c in changes])}"
            for chance, changes in effect.outcomes
        )
        yield _when(effect.condition, _list("probabilistic", *outcomes), effect.variables)
        return
    changes = effect.outcomes[0][1]  # PDDL allows no `when` within another.
    for guard in dict.fromkeys(guard for guard, _ in changes):
        made = [_text(change) for its, change in changes if its == guard]
        if (condition := all_of([effect.condition, guard])) == TRUE and not effect.variables:
            yield from made
        elif condition != FALSE:
            yield _when(condition, _together(made), effect.variables)


def _payments(task: Task, name: str | None, due: dict[str | None, Literal]) -> Iterator[str]:
    """PPDDL's conditions see the state before a step, so what a state earns is paid a step late."""
    for action, flag in due.items():
        yield _text(flag if action in (None, name) else flag.negated())
    for reward in task.problem.rewards:
        verb = "increase" if reward.value >= 0 else "decrease"
        payment = _list(verb, "(reward)", decimal(abs(reward.value)))
        if reward.when:
            yield _when(all_of([due[reward.action], *reward.when]), payment)
        elif reward.action in (None, name):
            yield payment


def _schema(name: str, arity: int, precondition: Formula, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"  (:action {name}"
        yield f"    :parameters ({_typed(range(arity))})"
        yield f"    :precondition {_text(precondition)}"
        yield "    :effect (and" + "".join(f"\n      {line}" for line in lines) + "))"


def _lines(effects: Iterable[Effect]) -> list[str]:
    return list(dict.fromkeys(line for effect in effects for line in _effect(effect)))


def _action(task: Task, name: str | None, due: dict[str | None, Literal]) -> Iterator[str]:
    arity = task.actions[name] if name else 0
    effects = effects_of(task.model, name, arity)
    precondition = all_of(
        [
            task.allowed[name] if name else TRUE,
            TRUE if task.problem.rewards else needed(effects, arity),  # Even idling may pay.
            TRUE if task.goal == TRUE else task.alive,
            task.unsettled.negated() if task.unsettled else TRUE,
        ]
    )
    if effects or task.problem.rewards:
        effects += effects_of(Model(task.watchers), None, arity)
    lines = _lines(rewritten(task, simplified(effects, precondition)))
    return _schema(
        name or task.names.wait, arity, precondition, [*lines, *_payments(task, name, due)]
    )


def domain_text(task: Task, title: str) -> str:
    paid_late = dict.fromkeys(reward.action for reward in task.problem.rewards if reward.when)
    due = {name: Literal(task.names.new(f"after-{name or 'a-step'}")) for name in paid_late}
    predicates = task.predicates() | {flag.predicate: 0 for flag in due.values()}
    named = constants(task.watched, task.problem.rewards)
    lines = ["  (:types thing)"]
    lines += [f"  (:constants {' '.join(named)} - thing)"] if named else []
    declared = (f"\n    {_list(name, _typed(range(arity)))}" for name, arity in predicates.items())
    lines.append(f"  (:predicates{''.join(declared)})")
    for name in (*task.actions, *([None] if task.problem.may_wait else [])):
        lines += _action(task, name, due)
    lines += _schema(task.names.settle, 0, task.unsettled or TRUE, _lines(settling(task)))
    body = "\n".join(lines)
    words = f"(define {body} {_text(task.goal)} {' '.join(_constraints(task))}"
    needs = [need for need, word in _REQUIREMENTS.items() if re.search(rf"\(({word})[ )]", words)]
    needs += ["constraints"] if task.problem.order else []
    return f"(define (domain {title})\n  (:requirements :{' :'.join(needs)})\n{body})\n"


def _constraints(task: Task) -> list[str]:
    return [_list("sometime-before", _text(b), _text(a)) for a, b in task.problem.order]


def problem_text(task: Task, title: str) -> str:
    named = set(constants(task.watched, task.problem.rewards))
    objects = [name for name in task.problem.objects if name not in named]
    facts = "".join(f"\n    {_list(*atom)}" for atom in sorted(task.problem.state))
    lines = [f"(define (problem {title}-problem)", f"(:domain {title})"]
    lines += [f"(:objects {' '.join(objects)} - thing)"] if objects else []
    lines.append(f"(:init{facts})")
    lines += [f"(:goal {_text(task.goal)})"] if task.goal != TRUE else []
    if constraints := _constraints(task):
        lines.append("(:constraints (and" + "".join(f"\n    {c}" for c in constraints) + "))")
    lines += ["(:metric maximize (reward))"] if task.problem.rewards else []
    return "\n  ".join(lines) + ")\n"
