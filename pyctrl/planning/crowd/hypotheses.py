"""Plans an end state by its best hypothesis that can be had, and by one only."""

import math
import time
from dataclasses import replace
from functools import lru_cache

from pyctrl.learning.crowd.record import Frame
from pyctrl.learning.examples import Ends
from pyctrl.learning.learn import relate
from pyctrl.learning.skill import Relation, Skill
from pyctrl.planning import searching
from pyctrl.planning.casting import cast
from pyctrl.planning.crowd import published
from pyctrl.planning.options import Options
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene

_HEAD_START = 0.5  # In objects that lie right, which a style needs for being half as common.
_USUAL = 0.75


def _anchors(skill: Skill) -> list[Relation]:
    return [r for r in skill.relations if r.places and r.reference not in skill.moved]


def _links(skill: Skill) -> int:
    return sum(relation.places for relation in skill.relations)


@lru_cache(maxsize=8)
def _without(skill: Skill, gone: frozenset[str]) -> Skill:
    examples = tuple({id: o for id, o in e.items() if id not in gone} for e in skill.examples)
    return replace(
        skill,
        objects=tuple(o for o in skill.objects if o.id not in gone),
        examples=examples,
        relations=relate(Ends(skill.moved, examples)),
        practice=(),
    )


def _stands_in(link: Relation, frames: list[Frame], gone: frozenset[str]) -> bool:
    """Whether the teachers kept to its frame nearly as well as to a missing one."""
    own = [f for f in frames if f.object == link.object and f.share >= _USUAL]
    lost_m = min((f.spread_m for f in own if f.reference in gone), default=math.inf)
    return any(f.reference == link.reference and f.spread_m < 2 * lost_m + 0.005 for f in own)


def _adapted(skill: Skill, frames: list[Frame], scene: Scene) -> tuple[Skill, tuple[str, ...]]:
    """By the next frames, where a landmark is missing that nothing goes on or into."""
    roles = cast(skill, scene).roles
    gone = frozenset(o.id for o in skill.objects if o.id not in roles and o.id not in skill.moved)
    missed = [r for r in _anchors(skill) if r.reference in gone]
    if not missed or any(r.contact for r in missed):
        return skill, ()
    rest = _without(skill, gone)
    if _links(rest) < _links(skill) or not all(_stands_in(r, frames, gone) for r in _anchors(rest)):
        return skill, ()
    lost, now = (
        " and ".join(sorted({r.reference or "the table" for r in links}))
        for links in (missed, _anchors(rest))
    )
    return rest, (f"The scene lacks {lost}, so places go by {now}.",)


def arrange(skill: Skill, scene: Scene, robot: Robot | None, options: Options) -> Plan:
    """The commonest style, unless the table is begun in another, or it cannot be finished."""
    if not skill.crowd:
        return searching.arrange(skill, scene, robot, options)
    if options.search.crowd == "published":
        return published.arrange(skill.crowd.sample, scene, robot, options)
    began_s, sizes = time.perf_counter(), [len(style) for style in skill.crowd.styles]
    styles = [
        _adapted(style, [f for f in skill.crowd.frames if f.style == number], scene)
        for number, style in enumerate((skill, *skill.others), 1)
    ]
    ranks = list(range(len(styles)))
    if skill.others:  # The objects alone tell how far each is done.
        drafts = [searching.arrange(style, scene, None, options) for style, _ in styles]

        def doubt(i: int) -> tuple[int, float]:
            style, draft = styles[i][0], drafts[i]
            done = min(_links(style), len(style.moved)) - len({m.object for m in draft.moves})
            rarity = _HEAD_START * math.log2(sizes[0] / sizes[i]) if draft.moves else -math.inf
            return len(draft.reasons), rarity - done

        ranks.sort(key=doubt)
    plans: dict[int, Plan] = {}
    for i in ranks:
        plans[i] = searching.arrange(styles[i][0], scene, robot, options)
        if not plans[i].reasons:
            break
    best = min(plans, key=lambda i: len(plans[i].reasons))
    notes = styles[best][1]
    if best:
        causes = plans.get(0, drafts[0]).reasons
        why = f"In style 1, {causes[0]}" if causes else "The table is nearer to it."
        notes += (f"This is style {best + 1}, as {sizes[best]} demonstrations show it. {why}",)
    took_s = time.perf_counter() - began_s
    return replace(plans[best], uncertain=(*plans[best].uncertain, *notes), planning_s=took_s)
