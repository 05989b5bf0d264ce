"""A task as RDDL. The objects are an enumeration, so that goal and rewards can name them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from pyctrl.learning.rules.model import Operator
from pyctrl.planning.rules.exchange.covering import applying, match
from pyctrl.planning.rules.exchange.logic import (
    EQUAL,
    FALSE,
    TRUE,
    Exists,
    Formula,
    Joined,
    all_of,
    any_of,
    exists,
    negation,
)
from pyctrl.planning.rules.exchange.pddl import decimal
from pyctrl.planning.rules.exchange.task import Task, effects
from pyctrl.world.symbols import Literal, Term


def _call(name: str, terms: Iterable[Term]) -> str:
    words = [f"?x{term}" if isinstance(term, int) else f"@{term}" for term in terms]
    return f"{name}({', '.join(words)})" if words else name


def _text(formula: Formula) -> str:
    if isinstance(formula, Joined):
        joined = (" ^ " if formula.every else " | ").join(map(_text, formula.parts))
        return f"({joined})" if joined else str(formula.every).lower()
    if isinstance(formula, Exists):
        typed = ", ".join(f"?x{variable} : thing" for variable in formula.variables)
        text = f"(exists_{{{typed}}} [{_text(formula.body)}])"
    elif formula.predicate == EQUAL:
        return _call("", formula.terms).replace(",", " ==" if formula.true else " ~=")
    else:
        text = _call(formula.predicate, formula.terms)
    return text if formula.true else f"~{text}"


def _primed(literal: Literal) -> Literal:
    return literal._replace(predicate=f"{literal.predicate}'")


def _declared(name: str, arity: int, kind: str, value: str = "bool, default = false") -> str:
    return (
        f"{name}{'(' + ', '.join(['thing'] * arity) + ')' if arity else ''} : {{{kind}, {value}}}"
    )


def _block(name: str, lines: Iterable[str]) -> str:
    body = "".join(f"        {line};\n" for line in lines)
    return f"    {name} {{\n{body}    }};\n" if body else ""


class _Rules:
    """An intermediate fluent for each outcome. At most one rule applies, so one draw serves all."""

    def __init__(self, task: Task) -> None:
        self.declared: list[str] = []
        self.defined: list[str] = []
        self._changes: list[tuple[Literal, Literal]] = []  # An outcome, and a literal of it.
        rules = task.model.rules
        draw = task.names.new("draw") if rules else ""
        if rules:
            self.declared.append(_declared(draw, 0, "interm-fluent", "real, level = 1"))
            self.defined.append(f"{draw} = Uniform(0.0, 1.0)")
        for index, rule in enumerate(rules):
            arguments = tuple(range(len(rule.action.terms)))
            found = applying(rules, index, arguments)
            applies = _text(all_of([Literal(rule.action.predicate, arguments), found.condition]))
            bounds = [decimal(p) for p in accumulate((p for p, _ in rule.outcomes), initial=0.0)]
            for number, (_, then) in enumerate(rule.outcomes):
                name = task.names.new(f"rule-{index + 1}-outcome-{number + 1}")
                outcome = Literal(name, arguments + found.new)
                drawn = f"({draw} >= {bounds[number]}) ^ ({draw} < {bounds[number + 1]})"
                kind = "interm-fluent", "bool, level = 2"
                self.declared.append(_declared(name, len(outcome.terms), *kind))
                self.defined.append(f"{_text(outcome)} = {drawn} ^ {applies}")
                self._changes += [(outcome, found(literal)) for literal in then]

    def make(self, head: Literal) -> Formula:
        """Whether the outcome that was drawn holds this literal."""

        def ways() -> Iterator[Formula]:
            for outcome, change in self._changes:
                if (change.predicate, change.true) == (head.predicate, head.true):
                    found = match([outcome], [(change, head.terms)], len(head.terms), apart=False)
                    yield found.holds

        return any_of(ways())


def _chance(operators: Sequence[Operator], head: Literal, by_rule: Formula) -> str:
    """Whether `head` comes to hold: the first operator that covers it decides."""
    cases = [(by_rule, 1.0)]
    for o in operators:
        if (o.head.predicate, o.head.true) == (head.predicate, head.true):
            body = [o.action, *o.body] if o.action else o.body
            cases.append(
                (match(body, [(o.head, head.terms)], len(head.terms)).holds, o.probability)
            )
    lines = []
    for condition, p in cases:
        value = str((p == 1) == head.true).lower()
        value = value if p in (0, 1) else f"Bernoulli({decimal(p if head.true else 1 - p)})"
        lines += [f"if ({_text(condition)}) then {value}"] if condition != FALSE else []
    return "\n                else ".join([*lines, str(not head.true).lower()])


def _next(task: Task, rules: _Rules, atom: Literal) -> str:
    added = rules.make(atom)
    deleted = all_of([rules.make(atom.negated()), negation(added)])
    stays = _chance(task.watched.operators, atom.negated(), deleted)
    comes = _chance(task.watched.operators, atom, added)
    return (
        f"{_text(_primed(atom))} = if ({_text(atom)})"
        f"\n            then ({stays})\n            else ({comes})"
    )


def _taken(task: Task, name: str, when: Formula = TRUE) -> Formula:
    arguments = tuple(range(task.actions[name]))
    return exists(arguments, all_of([Literal(name, arguments), when]))


def _reward(task: Task, fluents: set[str]) -> str:
    terms = []
    for reward in task.problem.rewards:
        after = [_primed(w) if w.predicate in fluents else w for w in reward.when]
        earned = all_of([_taken(task, reward.action) if reward.action else TRUE, *after])
        terms.append(f"(if ({_text(earned)}) then {decimal(reward.value)} else 0.0)")
    return "\n        + ".join(terms) or "-1.0"


def _fluents(task: Task) -> set[str]:
    return {literal.predicate for literal in effects(task.watched)}


def domain_text(task: Task, title: str) -> str:
    predicates, fluents, rules = task.predicates(), _fluents(task), _Rules(task)
    declared = [
        _declared(name, arity, "state-fluent" if name in fluents else "non-fluent")
        for name, arity in predicates.items()
    ]
    declared += [_declared(name, arity, "action-fluent") for name, arity in task.actions.items()]
    atoms = (Literal(name, tuple(range(predicates[name]))) for name in sorted(fluents))
    barred = (_taken(task, name, negation(allowed)) for name, allowed in task.allowed.items())
    things = ", ".join(f"@{name}" for name in task.problem.objects)
    return (
        f"domain {title} {{\n"
        + _block("types", [f"thing : {{{things}}}"] if things else [])
        + _block("pvariables", declared + rules.declared)
        + _block("cpfs", rules.defined + [_next(task, rules, atom) for atom in atoms])
        + f"    reward = {_reward(task, fluents)};\n"
        + _block("action-preconditions", [_text(negation(b)) for b in barred if b != FALSE])
        + _block("termination", [_text(task.goal)] if task.goal != TRUE else [])
        + "}\n"
    )


def instance_text(task: Task, title: str) -> str:
    state, fluents = sorted(task.problem.state), _fluents(task)
    return (
        f"non-fluents {title}-facts {{\n    domain = {title};\n"
        + _block("non-fluents", (_call(a[0], a[1:]) for a in state if a[0] not in fluents))
        + f"}}\n\ninstance {title}-problem {{\n    domain = {title};\n"
        + f"    non-fluents = {title}-facts;\n"
        + _block("init-state", (_call(a[0], a[1:]) for a in state if a[0] in fluents))
        + f"    max-nondef-actions = 1;\n    horizon = {task.problem.horizon};\n"
        + "    discount = 1.0;\n}\n"
    )
