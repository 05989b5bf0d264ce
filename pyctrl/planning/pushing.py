"""Gets a thing that cannot be grasped to its place, by strokes that were taught by hand."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyctrl.learning.actions import Action
from pyctrl.learning.trips import bearing_rad
from pyctrl.planning.drafts import Draft, fitted, move_along, riders
from pyctrl.planning.fitting import Job, Miss
from pyctrl.planning.grips import Grip, touching
from pyctrl.world import mobile, paths
from pyctrl.world.geometry import Array, inverse, pose, rotate, wrap, yaw
from pyctrl.world.motions import Gesture
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Move, SceneObject, Stop

_LEAST_M, _LEVEL_M = 0.008, 0.008
_LOWEST_M = 0.01  # Of the fingertips.
_ASKEW_RAD = np.radians(100)  # Push and pull between them serve every direction.
_DETOURS_M = (0.12, -0.12, 0.22, -0.22)


def _routes(thing: SceneObject, shift: Array) -> Iterator[list[Array]]:
    """A flat side keeps its heading only if it is pushed squarely."""
    if thing.shape.cylinder:
        yield [shift]
        across = np.array([-shift[1], shift[0]]) / np.linalg.norm(shift)
        yield from ([shift / 2 + m * across, shift / 2 - m * across] for m in _DETOURS_M)
        return
    heading_rad = thing.stance.heading_rad
    legs = sorted(rotate(np.diag(rotate(shift, -heading_rad)), heading_rad), key=lambda v: -v @ v)
    yield from (legs, legs[::-1])


def _stroke(draft: Draft, id: str, shift: Array, pushes: Sequence[Action]) -> Draft:
    assert draft.robot
    thing, way_rad = draft.scene[id], bearing_rad(shift)
    foot = mobile.T_world_foot(mobile.place_of(draft.robot))[:3, 3]
    away_rad = way_rad - bearing_rad(thing.position - foot)
    action = min(pushes, key=lambda push: abs(wrap(push.travel - away_rad)))
    if abs(wrap(action.travel - away_rad)) > _ASKEW_RAD:
        towards = "towards" if np.cos(away_rad) < 0 else "away from"
        return draft.failed(
            [f"{id} would have to slide {towards} the arm. Teach that with `pyctrl teach --guide`."]
        )
    start = thing.T_base_object
    path = paths.spaced(np.array([start, pose((*shift, 0)) @ start]), 0.01)
    frame = inverse(start) @ pose((*thing.stance.xy, thing.stance.bottom_m), yaw(way_rad))
    assert action.grip is not None
    height_m = max(min(action.grip[2], thing.stance.height_m / 2), _LOWEST_M)
    opening_m = min(action.opening_m, float(thing.stance.half_m.min()))

    def fingers(robot: Robot) -> Iterator[Grip]:
        """Side by side behind it, so that it cannot slip off them."""
        for lean_rad in (0.0, 0.35, -0.35):
            for turn_rad in (0.0, np.pi):
                R = paths.rotations(np.array([[0, np.pi - lean_rad, 0]]))[0] @ yaw(turn_rad)
                grip = Grip(frame @ pose((0, 0, height_m), R), opening_m, 0.0, False, -frame[:3, 0])
                yield from filter(None, [touching(robot, thing, grip)])

    riding = riders(draft.scene, thing)
    scene = replace(draft.scene, objects=tuple(o for o in draft.scene.objects if o not in riding))
    found = fitted(
        draft, Job(scene, thing, path, True, action.reach, action.release, frame), None, fingers
    )
    move = move_along(thing, path, action=action.kind, skill=action.skill)
    if isinstance(found, Miss):
        return draft.failed(
            [f"The push of {id} {found.cause}."], [Stop(move, found.obstacles, found.index)]
        )
    return draft.then(move, found)


def push(draft: Draft, goal: Move, pushes: Sequence[Action]) -> Draft | None:
    """None if pushing is no way to get there."""
    thing = draft.scene[goal.object]
    shift = goal.T_base_object[:3, 3] - thing.position
    on_the_table = abs(thing.stance.bottom_m - draft.scene.table.stance.top_m) < _LEVEL_M
    if not on_the_table or abs(shift[2]) > _LEVEL_M:
        return None
    if np.linalg.norm(shift[:2]) < 1.5 * _LEAST_M:
        return draft.failed(
            [f"{thing.id} is as near to its place as pushes bring it: they do not turn it."]
        )
    failures = []
    for route in _routes(thing, shift[:2]):
        pushed = draft
        for leg in (leg for leg in route if np.linalg.norm(leg) > _LEAST_M):
            pushed = (
                _stroke(pushed, thing.id, leg, pushes)
                if pushed.reasons == draft.reasons
                else pushed
            )
        if pushed.reasons == draft.reasons:
            motions = list(pushed.motions)
            for i in range(len(draft.motions), len(motions) - 1):
                if isinstance(stroke := motions[i], Gesture):
                    motions[i] = replace(stroke, aim=goal.T_base_object)
            return replace(pushed, motions=tuple(motions))
        failures.append(replace(draft, reasons=pushed.reasons, stops=pushed.stops))
    return failures[0]
