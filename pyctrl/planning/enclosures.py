"""What doors and drawers hide and shut in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyctrl.learning.skill import Skill
from pyctrl.planning.performing import Part
from pyctrl.world.geometry import inverse, pose
from pyctrl.world.identity import recognise
from pyctrl.world.joints import opened_by
from pyctrl.world.scene import Scene, SceneObject, unused_name

_WAY_OUT_M = np.arange(0.02, 0.45, 0.02)


def _parts(skill: Skill, scene: Scene) -> list[Part]:
    return [p for a in skill.actions if a.joint and (p := Part.of(a, scene))]


def with_openings(skill: Skill, scene: Scene) -> Scene:
    """A file gives a cabinet as a solid. With something in it, it is hollow behind its door."""
    changed = {}
    for part in _parts(skill, scene):
        action, body = part.action, part.body
        if not (body and action.joint and part.value is not None):
            continue
        inside = [o for o in scene.things if o not in (body, part.thing) and not o.fixed]
        if action.contents or any(body.distance(o.position[None])[0] < 0 for o in inside):
            shut = action.joint.poses(np.array([action.travel * (not part.opens) - part.value]))
            changed[body.id] = opened_by(body, part.thing.at(part.thing.T_base_object @ shut[0]))
    return replace(scene, objects=tuple(changed.get(o.id, o) for o in scene.objects))


def with_remembered(skill: Skill, scene: Scene) -> tuple[Scene, list[str]]:
    """What is missing, and last stood behind a door that is now shut, is taken to be there."""
    roles, doubts = recognise(skill.objects, scene.things), []
    missing = [o for o in skill.objects if o.id in skill.moved and o.id not in roles]
    for part in _parts(skill, scene):
        action = part.action
        if not (part.body and action.body and part.opens) or part.is_done:
            continue
        for id, role in recognise(missing, action.contents).items():
            (thing,) = (o for o in action.contents if o.id == role)
            thing = thing.transformed(part.body.T_base_object @ inverse(action.body.T_base_object))
            thing = replace(thing, id=unused_name(id, scene.by_id))
            scene = replace(scene, objects=(*scene.objects, thing))
            missing = [o for o in missing if o.id != id]
            doubts.append(
                f"{thing.id} is not seen, and is taken to be in {part.body.id}, as it was."
            )
    return scene, doubts


def shut_in_by(thing: SceneObject, scene: Scene, doors: Sequence[Part]) -> SceneObject | None:
    """The door that bars its only straight ways out, upwards or sideways."""
    walls = [o for o in scene.things if o.id != thing.id and (o.fixed or o.shape.open_side >= 0)]
    for door in (d for d in doors if d.opens and not d.is_done and d.thing.id != thing.id):
        if door.body and door.body.shape.open_side >= 0:
            if door.body.distance(thing.position[None])[0] < 0:
                return door.thing
            continue
        towards = door.thing.T_base_object[:3, :3].T
        ways = [way for way in (*towards, *-towards) if way[2] > -0.5]
        swept = [
            [thing.at(pose(m * way) @ thing.T_base_object) for m in _WAY_OUT_M] for way in ways
        ]
        barred = [
            [o for o in (door.thing, *walls) if any(t.touches(o, -0.003) for t in way)]
            for way in swept
        ]
        if all(barred) and any(door.thing in own for own in barred):
            return door.thing
    return None
