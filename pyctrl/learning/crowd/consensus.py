"""Learns a skill from the demonstrations that agree, and one more for each further style."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pyctrl.learning.crowd.frames import CROWD, Model, least, models_of
from pyctrl.learning.crowd.layouts import Layouts, evenly
from pyctrl.learning.crowd.order import order_of
from pyctrl.learning.crowd.record import Crowd, Frame
from pyctrl.learning.crowd.verdict import FEWEST, judge
from pyctrl.learning.examples import align
from pyctrl.learning.skill import END_STATE, PROCEDURE, Skill
from pyctrl.learning.templates.recommender import is_settled_by_the_start
from pyctrl.world.forms import MAX_OBJECTS
from pyctrl.world.geometry import inverse
from pyctrl.world.scene import Demonstration

_MOST_EXAMPLES = 200  # Of one style. More would slow each plan, and change none.
_MOST_SAMPLED, _RANKED = 400, 4


def _layouts(skill: Skill) -> Layouts:
    orders = [[id for id, _ in showing.moves] for showing in skill.showings]
    return Layouts.of(skill.objects, skill.examples, orders)


def layouts_of(shown: Sequence[Demonstration]) -> Layouts:
    """A crowd's files are taken by their names, so that a careless swap makes no things alike."""
    if len(shown) < CROWD or any(o.appearance for d in shown for o in d.start.things):
        return _layouts(align(shown))
    ends = []
    for one in shown:
        T_table_base = inverse(one.start.T_base_table)
        poses = {o.id: o.T_base_object for o in one.start.things}
        poses |= {move.object: move.T_base_object for move in one.moves}
        unknown = {*one.ignored, *(move.object for move in one.moves if move.unfinished)}
        known = (o for o in one.start.things if o.id not in unknown)
        ends.append({o.id: o.at(T_table_base @ poses[o.id]) for o in known})
    things = list({id: o for end in reversed(ends) for id, o in end.items()}.values())
    orders = [[move.object for move in one.moves] for one in shown]
    return Layouts.of(things[:MAX_OBJECTS], ends, orders)


def _ranked(layouts: Layouts, models: list[Model], items: list[int], style: int) -> Iterator[Frame]:
    """The best few, and all that stay put: those are what is left to go by."""
    for item in items:
        own = sorted((m for m in models if m.item == item), key=lambda model: model.weight)
        for model in (m for i, m in enumerate(own) if i < _RANKED or m.frame not in items):
            yield Frame(
                style,
                layouts.things[item].id,
                layouts.name(model.frame),
                round(len(model.best) / len(layouts), 3),
                round(float(np.sqrt(model.best.var(axis=0).max())), 4),
                round(model.weight, 4),
            )


def _as_swapped(skill: Skill, shown: Sequence[Demonstration]) -> Skill:
    """A crowd shows all the swaps that it means. Named things make only those."""
    if len(shown) < CROWD or any(thing.appearance for thing in skill.objects):
        return skill
    moves = [move.object for one in shown for move in one.moves]
    roles = [id for showing in skill.showings for id, _ in showing.moves]
    if len(moves) != len(roles):
        return skill
    sets = DisjointSet([*moves, *(thing.id for thing in skill.objects)])
    for id, role in zip(moves, roles, strict=True):
        sets.merge(id, role)
    alike = (tuple(b for b in ids if sets.connected(a, b)) for ids in skill.alike for a in ids)
    return replace(skill, alike=tuple(ids for ids in dict.fromkeys(alike) if len(ids) > 1))


def _ordered(skill: Skill, style: int) -> tuple[Skill, tuple[Frame, ...]]:
    layouts, ids = _layouts(skill), [o.id for o in skill.objects]
    models = models_of(layouts)
    items = order_of(layouts, models, [ids.index(id) for id in skill.moved]) if skill.moved else []
    return replace(skill, moved=tuple(ids[i] for i in items)), (
        *_ranked(layouts, models, items, style),
    )


def without_strays(skill: Skill) -> Skill:
    """In a crowd, the few at the edge of a place are no further way to fall back on."""
    if (count := len(skill.examples)) < CROWD:
        return skill
    relations = (
        replace(r, votes=tuple(vote for vote in r.votes if len(vote) >= least(count)))
        if r.places and len(r.votes[0]) > max(count / 2, least(count))
        else r
        for r in skill.relations
    )
    return replace(skill, relations=tuple(relations))


def agreed(
    shown: Sequence[Demonstration],
    kind: str | None,
    learn: Callable[[Sequence[Demonstration], str | None], Skill],
) -> Skill:
    """`learn` takes all that it is given at its word."""
    if len(shown) < FEWEST or kind not in (None, END_STATE):
        return learn(shown, kind)
    verdict = judge(layouts := layouts_of(shown))
    if not verdict or (len(shown) < CROWD and not verdict.outliers):
        return learn(shown, kind)

    def learned(rows: Sequence[int], kind: str | None) -> Skill:
        some = [shown[rows[i]] for i in evenly(len(rows), _MOST_EXAMPLES)]
        return _as_swapped(learn(some, kind), some)

    styles = verdict.styles
    kept = sorted(row for style in styles for row in style)
    skill, frames = learned(kept, kind), tuple[Frame, ...]()
    if skill.kind not in (END_STATE, PROCEDURE):
        # Sorting and rules are shown by what varies, so they keep all unless that undoes them.
        whole = skill if len(kept) == len(shown) <= _MOST_EXAMPLES else learn(shown, kind)
        if whole.kind != END_STATE:
            return whole
    if styles[1:] and not verdict.frames_differ and is_settled_by_the_start(skill):
        styles = (tuple(kept),)
    if skill.kind != END_STATE:
        styles = (tuple(kept),)
    else:
        each = [learned(style, END_STATE) for style in styles] if styles[1:] else [skill]
        ordered = [_ordered(style, number) for number, style in enumerate(each, 1)]
        best, *others = (style for style, _ in ordered)
        frames = tuple(frame for _, own in ordered for frame in own)
        skill = replace(best, kind_given=skill.kind_given, others=tuple(others))
    sample = layouts.only(evenly(len(shown), _MOST_SAMPLED))
    return replace(skill, crowd=Crowd(len(shown), verdict.outliers, styles, frames, sample))
