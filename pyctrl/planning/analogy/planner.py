"""Finds the pair, ranks its poses, and takes the best that stands and that the arm can reach."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyctrl.learning.analogy.manner import Manner
from pyctrl.learning.analogy.pairing import BESIDE, IN, Pairing
from pyctrl.learning.analogy.prior import prior_of
from pyctrl.learning.analogy.words import sized
from pyctrl.learning.skill import Skill
from pyctrl.planning.analogy.poses import is_open, ranked, resting
from pyctrl.planning.analogy.roles import Roles, Unclear
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.placing import Placing
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene, SceneObject, hollowed

_TRIES = 16
_ROOM_M, _OTHER_SPOT_M = 0.02, 0.015


def _is_free(goal: Pairing, others: list[SceneObject], within_m: float) -> bool:
    low, high = goal.thing.stance.bottom_m + 0.004, goal.thing.stance.top_m
    level = (o for o in others if o.stance.top_m > low and o.stance.bottom_m < high)
    return all(goal.thing.gap_m(o) > within_m or goal.base.is_in(o) for o in level)


def _worth_trying(goals: list[Pairing], others: list[SceneObject]) -> Iterator[Pairing]:
    """First those with room for the fingers. Near a pose that failed, others would fail too."""
    tried: list[Pairing] = []
    for apart_m in (3 * _OTHER_SPOT_M, _OTHER_SPOT_M):
        for goal in (g for room_m in (_ROOM_M, 0.0) for g in goals if _is_free(g, others, room_m)):
            if len(tried) < _TRIES and not any(
                np.linalg.norm(goal.offset - old.offset) < apart_m
                and (
                    goal.contact == BESIDE
                    or goal.thing.stance.heading_rad == old.thing.stance.heading_rad
                )
                for old in tried
            ):
                tried.append(goal)
                yield goal
    yield from [] if tried else goals[:1]


def _no_fit(pair: Pairing, manner: Manner) -> str:
    thing, base = (f"{o.id} ({sized(o)})" for o in (pair.thing, pair.base))
    if manner.contacts != (IN,):
        return f"{thing} finds no place {manner.contacts[0]} {base} that is like those shown."
    if not is_open(pair.base):
        return f"{base} is not open at the top, so {pair.thing.id} cannot go into it."
    return f"{thing} does not fit into {base}. Use a wider container."


def relate(
    skill: Skill, scene: Scene, robot: Robot | None, options: Options, memory: Memory
) -> Plan:
    assert skill.analogy
    manner, published = Manner.of(skill.analogy.shown), options.search.relation == "published"
    opened = {o.id for o in scene.things if o.shape.floor_m}
    filled = {o.id: o for o in hollowed(scene.things)}
    scene = replace(scene, objects=tuple(filled.get(o.id, o) for o in scene.objects))
    placing = Placing(scene, robot, options)
    try:
        choice = Roles(skill, list(placing.things.values()), bool(opened)).choose(
            lambda p: manner.contacts == (BESIDE,) or bool(resting(p.thing, p.base, manner)),
            manner.holds,
            memory.roles,
        )
    except Unclear as unclear:
        return placing.plan([str(unclear)])
    memory.roles = {p.thing.id: p.base.id for p in choice.pairs}
    shapes = {p.base.id: p.base.shape for p in choice.pairs}
    objects = (replace(o, shape=shapes[o.id]) if o.id in shapes else o for o in scene.objects)
    placing = Placing(replace(scene, objects=tuple(objects)), robot, options)
    causes, pinned = list[str](), {*shapes, *(p.thing.id for p in choice.pairs if manner.holds(p))}
    for pair in (p for p in choice.pairs if not manner.holds(p)):
        if not (goals := resting(placing.things[pair.thing.id], pair.base, manner, published)):
            causes.append(_no_fit(pair, manner))
            continue
        prior = prior_of(skill.analogy, options.search.metric, published)
        others = [o for o in placing.things.values() if o.id not in (pair.thing.id, pair.base.id)]
        failed: tuple[str, ...] = ()
        for goal in _worth_trying(ranked(goals, prior, None if published else manner), others):
            contact = None if goal.contact == BESIDE else goal.contact
            why = placing.put(
                [goal.thing], pair.base.id, contact, pinned=pinned, loose={*memory.roles}
            )
            if not (failed := why and (failed or why)):
                break
        causes += failed
        pinned |= set() if failed else {pair.thing.id}
    guesses = tuple(
        f"{p.thing.id} and {p.base.id} are taken for the pair by their shapes and sizes"
        + f", and {p.base.id} for open" * (is_open(p.base) and p.base.id not in opened)
        + "."
        for p in choice.pairs
        if choice.guessed
    )
    return replace(placing.plan(causes), uncertain=guesses)
