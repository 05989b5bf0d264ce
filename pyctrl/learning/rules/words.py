"""A model in plain words."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from pyctrl.learning.rules import facts, vocabulary
from pyctrl.learning.rules.atoms import VARIABLES, literal_to_text, variables
from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.world.symbols import Literal

# What follows "is" for the symbols that are read from scenes. A log's symbols may mean anything.
_OF_TWO = {facts.ON: "on", facts.IN: "in", facts.NEAR: "near", facts.BEYOND: "beyond"}
_OF_ONE = {
    facts.CLEAR: "clear",
    facts.OPEN: "open",
    facts.DOWN: "down",
    facts.STABLE: "stable",
    vocabulary.LOOSE: "loose",
    vocabulary.BOX: "a box",
    vocabulary.CYLINDER: "a cylinder",
    vocabulary.LINE: "a line",
    vocabulary.ZONE: "a zone",
}
_LIKE = {vocabulary.COLOUR: "coloured like ", vocabulary.KIND: "shaped like ", vocabulary.NAME: ""}


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def percent(chance: float) -> str:
    """Never rounded to a certainty."""
    text = f"{chance:.0%}"
    return {"0%": "under 1%", "100%": "over 99%"}.get(text, text) if 0 < chance < 1 else text


class _Speaker:
    """Of one operator or rule. The action's objects get the first letters."""

    def __init__(self, literals: Sequence[Literal | None], of_scenes: bool) -> None:
        self._numbers: Mapping[int, int] = {v: i for i, v in enumerate(variables(literals))}
        self._of_scenes = of_scenes

    def _terms(self, literal: Literal) -> tuple[int | str, ...]:
        return tuple(self._numbers[t] if isinstance(t, int) else t for t in literal.terms)

    def atom(self, literal: Literal) -> str:
        return literal_to_text(Literal(literal.predicate, self._terms(literal)))

    def _phrase(self, literal: Literal) -> tuple[str, str] | None:
        """Its subject, and what is said of that."""
        name = literal.predicate
        nouns = [VARIABLES[t] if isinstance(t, int) else t for t in self._terms(literal)]
        if self._of_scenes and len(nouns) == 2 and name in _OF_TWO:
            return nouns[0], f"{_OF_TWO[name]} {nouns[1]}"
        likes = (
            w + name.removeprefix(start) for start, w in _LIKE.items() if name.startswith(start)
        )
        if self._of_scenes and len(nouns) == 1 and (said := _OF_ONE.get(name) or next(likes, "")):
            return nouns[0], said
        return None

    def condition(self, literal: Literal) -> str:
        no = "" if literal.true else "not "
        phrase = self._phrase(literal)
        return f"{phrase[0]} is {no}{phrase[1]}" if phrase else no + self.atom(literal)

    def change(self, literal: Literal) -> str:
        if phrase := self._phrase(literal):
            return f"{phrase[0]} is {'then' if literal.true else 'no longer'} {phrase[1]}"
        return f"{self.atom(literal)} becomes {str(literal.true).lower()}"

    def lasting(self, literal: Literal) -> str:
        if phrase := self._phrase(literal):
            return f"{phrase[0]} {'does not come to be' if literal.true else 'stays'} {phrase[1]}"
        return f"{self.atom(literal)} stays {str(not literal.true).lower()}"

    def where(self, body: Sequence[Literal]) -> str:
        return f"If {_listed(list(map(self.condition, body)))}" if body else "In any state"


def _operator(operator: Operator, of_scenes: bool) -> tuple[str, str]:
    say = _Speaker([operator.action, operator.head, *operator.body], of_scenes)
    chance, cases = operator.probability, operator.support
    what = say.change(operator.head) if chance else say.lasting(operator.head)
    often = f" {percent(chance)} of the time" if 0 < chance < 1 else ""
    seen = f" ({cases} case{'s' * (cases > 1)})" if cases else ""
    heading = say.atom(operator.action) if operator.action else "Whatever is done"
    return heading, f"{say.where(operator.body)}: {what}{often}{seen}."


def _rule(rule: DeicticRule, of_scenes: bool) -> tuple[str, str]:
    say = _Speaker([rule.action, *rule.body], of_scenes)
    outcomes = [(p, _listed(list(map(say.change, then)))) for p, then in rule.outcomes if then]
    if (rest := 1 - sum(p for p, _ in outcomes)) > 1e-9:
        outcomes.append((rest, "nothing changes"))
    lines = "".join(f"\n       {percent(p)} of the time, {what}." for p, what in outcomes)
    return say.atom(rule.action), f"{say.where(rule.body)}:{lines}"


def _fixed(model: Model) -> list[str]:
    """The predicates that are asked about, and that nothing changes."""
    bodies = [o.body for o in model.operators] + [rule.body for rule in model.rules]
    changed = {o.head.predicate for o in model.operators if o.probability}
    changed |= {e.predicate for rule in model.rules for _, then in rule.outcomes for e in then}
    return sorted({literal.predicate for body in bodies for literal in body} - changed)


def model_in_words(model: Model, of_scenes: bool = False) -> Iterator[str]:
    told = [_rule(rule, of_scenes) for rule in model.rules]
    told += [_operator(operator, of_scenes) for operator in model.operators]
    groups: dict[str, list[str]] = {}
    for number, (heading, sentence) in enumerate(told, 1):
        groups.setdefault(heading, []).append(f"{number:3}. {sentence}")
    for heading, sentences in groups.items():
        yield heading
        yield from sentences
        yield ""
    if not told:
        yield "As far as this model knows, nothing ever changes."
        return
    if fixed := _fixed(model):
        yield f"Taken as fixed: {_listed(fixed)}."
    yield "Nothing else changes. A letter after ? stands for any object, and no two for the same."
    rivals = Counter((o.head.predicate, o.head.true) for o in model.operators)
    if max([0, *rivals.values(), *Counter(r.action.predicate for r in model.rules).values()]) > 1:
        yield "Where two lines speak of the same change, the one with the lower number holds."
