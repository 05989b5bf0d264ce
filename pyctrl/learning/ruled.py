"""Makes a rule skill of demonstrations that follow a rule."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from pyctrl.learning.actions import PUSH
from pyctrl.learning.rules.domain import Domain
from pyctrl.learning.rules.experience import Experience, transitions_of
from pyctrl.learning.rules.induction import rule_of, things_vary
from pyctrl.learning.rules.piles import Piles
from pyctrl.learning.rules.tabletop import TABLETOP, Tabletop
from pyctrl.learning.rules.vocabulary import Vocabulary, is_line
from pyctrl.learning.skill import CLEARING, END_STATE, RULE, SWEEPING, Skill
from pyctrl.learning.sweeping import STROKES
from pyctrl.world.errors import BadInput
from pyctrl.world.scene import Demonstration


def domain_of(skill: Skill) -> Domain:
    """The symbols in which its moves are stored, whatever its kind."""
    return skill.rule or Tabletop(Vocabulary(skill.objects))


def symbols_of(skill: Skill) -> str:
    """Transitions in one domain's symbols mean nothing in another's."""
    if skill.kind == SWEEPING:
        return STROKES
    return skill.rule.json()["format"] if skill.rule else TABLETOP


def with_rule(
    skill: Skill, shown: Sequence[Demonstration], given: str | None, answers: Collection[int]
) -> Skill:
    """`answers` numbers the demonstrations that show an action, and not the goal."""
    whole = [d for i, d in enumerate(shown) if i not in answers] or shown
    if given in (None, CLEARING) and (piles := Piles.learned(whole, given == CLEARING)):
        return replace(_ruled(skill, CLEARING, piles, shown), kind_given=bool(given))
    forced = given == RULE or bool(answers and not given)
    # Of a way that is kept, such as a pour's, a rule knows nothing.
    keeps_a_way = any(action.wanted and action.kind != PUSH for action in skill.actions)
    varied = things_vary([id for id, _ in showing.moves] for showing in skill.showings)
    likely = len(shown) > 1 and (varied or any(map(is_line, skill.objects)))
    if not forced and (given or skill.kind != END_STATE or keeps_a_way or not likely):
        return skill
    rule = rule_of(skill.objects, whole, forced)
    if not rule and given:
        raise BadInput(
            "The demonstrations follow no rule. One puts all things, or all of a colour or a "
            "shape, on, in or near a landmark, or to one side of a line. Show that, or give "
            "--kind auto."
        )
    if not rule:
        return skill
    once = "One demonstration cannot tell what may vary. Show it again with other things."
    notes = (once,) * (len(whole) == 1)
    return replace(_ruled(skill, RULE, rule, shown), kind_given=bool(given), notes=notes)


def _ruled(skill: Skill, kind: str, rule: Domain, shown: Sequence[Demonstration]) -> Skill:
    return replace(
        skill,
        kind=kind,
        steps=(),
        notes=(),
        actions=tuple(replace(action, wanted=False) for action in skill.actions),
        rule=rule,
        experience=Experience(tuple(t for d in shown for t in transitions_of(rule, d))),
    )
