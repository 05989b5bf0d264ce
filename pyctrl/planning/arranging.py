"""The pick and place of a skill, as one stage of a longer plan: behind doors, and on wheels."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pyctrl.learning.actions import PUSH
from pyctrl.learning.skill import Skill
from pyctrl.planning.drafts import Draft, move_along
from pyctrl.planning.enclosures import shut_in_by
from pyctrl.planning.fetching import fetch
from pyctrl.planning.performing import Part
from pyctrl.planning.placing import Placing
from pyctrl.planning.pushing import push
from pyctrl.world import mobile
from pyctrl.world.geometry import inverse, pose, yaw
from pyctrl.world.motions import on_base
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Move, Plan, Scene, Stop

Planner: TypeAlias = Callable[[Scene, Robot | None], Plan]
_STATIONS, _ROUNDS = 12, 8
_ASIDE_M = (0.12, 0.2, 0.3)


def _doors(skill: Skill, scene: Scene) -> list[Part]:
    return [p for a in skill.actions if a.joint and (p := Part.of(a, scene))]


def _pinned(skill: Skill, scene: Scene) -> Scene:
    """Nothing with a hinge or a slide is ever picked up."""
    doors = _doors(skill, scene)
    ids = {d.thing.id for d in doors}
    bodies = {d.body.id for d in doors if d.body and d.body.appearance is None}
    objects = (
        replace(o, fixed=True, appearance=None) if o.id in ids | bodies else o
        for o in scene.objects
    )
    return replace(scene, objects=tuple(objects))


def _joined(draft: Draft, plan: Plan) -> Draft:
    for i, move in enumerate(plan.moves):
        draft = draft.then(move, plan.motions[i] if plan.motions else None)
    return replace(draft, iterations=draft.iterations + plan.iterations)


def _from_a_station(draft: Draft, scene: Scene, wished: Plan, planner: Planner) -> Plan:
    """An object is picked and placed from one station, so the base never drives with a load."""
    assert draft.robot
    first, best = wished.moves[0], None
    foci = np.array([scene[first.object].position, first.T_base_object[:3, 3]])
    for station in draft.floor.stations(foci, _STATIONS):
        place = draft.floor.place(station)
        plan = planner(scene, mobile.parked(draft.robot, place))
        motions = [on_base(motion, place) for motion in plan.motions]
        motions[:1] = [replace(m, drive=draft.floor.drive(station)) for m in motions[:1]]
        if best is None or len(plan.reasons) < len(best.reasons):
            best = replace(plan, motions=tuple(motions))
        if not plan.reasons:
            break
    if best:
        return best
    names = draft.floor.in_the_way(foci[0])
    reason = f"{first.object} and its place lie where the base cannot come near both"
    move = move_along(
        scene[first.object], np.array([scene[first.object].T_base_object, first.T_base_object])
    )
    reason += "".join(f", past {name}" for name in names)
    return replace(wished, moves=(), reasons=(reason + ".",), stops=(Stop(move, names, 0),))


def _fetched(draft: Draft, scene: Scene, wished: Plan, planner: Planner) -> Draft | None:
    def will_do(move: Move) -> bool:
        return len(planner(scene.after([move]), None).moves) < len(wished.moves)

    return fetch(draft, wished.moves[0], will_do)


def _shut_in(skill: Skill, draft: Draft, wished: Plan) -> Draft | None:
    doors = [
        d
        for i, a in enumerate(skill.actions)
        if a.joint and i not in draft.acted
        if (d := Part.of(a, draft.scene))
    ]
    doors = [
        d
        for d in doors
        if d.value is not None or not any(m.object == d.thing.id for m in draft.moves)
    ]
    for move in wished.moves:
        thing = draft.scene[move.object]
        for index, end in enumerate((thing, thing.at(move.T_base_object))):
            if door := shut_in_by(end, draft.scene, doors):
                stop = Stop(
                    move_along(thing, np.array([thing.T_base_object, move.T_base_object])),
                    (door.id,),
                    index,
                )
                what = f"The place of {thing.id}" if index else thing.id
                return draft.failed([f"{what} is shut in by {door.id}."], [stop])
    return None


def arrange(draft: Draft, skill: Skill, planner: Planner) -> Draft:
    pushes = [action for action in skill.actions if action.kind == PUSH]
    for left in range(_ROUNDS)[::-1]:
        scene, robot = _pinned(skill, draft.scene), draft.robot
        plan = wished = planner(scene, None)
        if shut := _shut_in(skill, draft, wished):
            return shut
        if robot and wished.moves and left and (fetched := _fetched(draft, scene, wished, planner)):
            draft = fetched
            continue
        if robot and wished.moves:
            plan = (
                _from_a_station(draft, scene, wished, planner)
                if robot.is_mobile
                else planner(scene, robot)
            )
        draft = _joined(draft, plan)
        if not (plan.stops and left):
            break
        if plan.moves and (pushes or (robot and robot.is_mobile)):
            continue
        tries = (push(draft, stop.move, pushes) for stop in plan.stops if pushes and robot)
        tried = [pushed for pushed in tries if pushed]
        if pushed := next((p for p in tried if p.reasons == draft.reasons), None):
            draft = pushed
            continue
        draft = tried[0] if tried else draft
        break
    return draft.failed(plan.reasons, plan.stops)


def clear_the_way(draft: Draft, skill: Skill, stop: Stop, loose: set[str]) -> Draft | None:
    """Sets aside what stands in an action's path, if it may be moved."""
    if (
        not stop.obstacles
        or not (loose - {stop.move.reference}).issuperset(stop.obstacles)
        or (draft.robot and draft.robot.is_mobile)
    ):
        return None
    scene = _pinned(skill, draft.scene)
    swept = [scene[stop.move.object].at(T) for _, T in stop.move.path[::2]]
    placing = Placing(scene, draft.robot, draft.options)
    for thing in (scene[id] for id in stop.obstacles):
        shifts = (
            yaw(a) @ (m, 0, 0)
            for m in _ASIDE_M
            for a in np.linspace(0, 2 * np.pi, 12, endpoint=False)
        )
        spots = (thing.at(pose(shift) @ thing.T_base_object) for shift in shifts)
        free = (spot for spot in spots if all(spot.gap_m(part) > 0.08 for part in swept))
        goals = (spot.transformed(inverse(scene.T_base_table)).standing_at(0.0) for spot in free)
        if placing.put(
            goals, None, None, pinned=set(scene.by_id) - {thing.id, scene.table.id}, loose=set()
        ):
            return None
    plan = placing.plan([])
    aside = replace(plan, moves=tuple(replace(move, reference=None) for move in plan.moves))
    return _joined(draft, aside) if plan.moves else None
