"""Takes a thing out from under a roof, or puts it there, along straight lines of the hand."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from pyctrl.planning.drafts import Draft, fitted
from pyctrl.planning.fitting import Job
from pyctrl.planning.grips import grips
from pyctrl.world import paths
from pyctrl.world.geometry import Array, pose, yaw
from pyctrl.world.motions import Carry, Gesture
from pyctrl.world.scene import Move, Scene, SceneObject

_STEP_M, _CLEAR_M = 0.012, 0.015
_DROP_M, _RAISE_M = 0.002, 0.02
_DETOURS_M = ((0.02, 0.07), (0.12, 0.07), (0.3, 0.07), (0.1, 0.3))  # Out, and up.
_TURNS_RAD = np.radians([0, -45, 45, -90, 90, 180])


def roof_over(thing: SceneObject, scene: Scene) -> SceneObject | None:
    over = (o for o in scene.things if o.shape.open_side >= 0 and o.id != thing.id)
    return next((o for o in over if o.distance(thing.position[None])[0] < 0), None)


def _front(body: SceneObject) -> Array:
    return body.T_base_object[:3, :3] @ yaw(body.shape.open_side * np.pi / 2)[:, 0]


def _way_out(thing: SceneObject, scene: Scene, out_m: float, up_m: float) -> list[Array]:
    way = [thing.T_base_object, pose((0, 0, _RAISE_M)) @ thing.T_base_object]
    if body := roof_over(thing, scene):
        inside_m = body.shape.size_m[body.shape.open_side % 2] / 2 - (
            thing.position - body.position
        ) @ _front(body)
        way.append(pose(_front(body) * (inside_m + thing.stance.half_m.max() + out_m)) @ way[-1])
    return [*way, pose((0, 0, up_m)) @ way[-1]]


def _jobs(scene: Scene, thing: SceneObject, goals: list[Array]) -> Iterator[Job]:
    for (out_m, up_m), goal in product(_DETOURS_M, goals):
        up = _way_out(thing, scene, out_m, up_m)
        down = _way_out(thing.at(pose((0, 0, _DROP_M)) @ goal), scene, out_m, up_m)[::-1]
        there, lower = (paths.spaced(np.array(way), _STEP_M) for way in ([*up, down[0]], down))
        yield Job(
            scene,
            thing,
            np.r_[there, lower[1:]],
            False,
            pause=(len(there) - 1, 0.0),
            clear_m=_CLEAR_M,
        )


def fetch(draft: Draft, move: Move, will_do: Callable[[Move], bool]) -> Draft | None:
    """`will_do` tells whether the skill is content with another heading at the place."""
    scene, thing, goal = draft.scene, draft.scene[move.object], move.T_base_object
    if not (body := roof_over(thing, scene) or roof_over(thing.at(goal), scene)):
        return None
    turned = (pose(goal[:3, 3], yaw(turn_rad) @ goal[:3, :3]) for turn_rad in _TURNS_RAD[1:])
    goals = [goal, *(T for T in turned if will_do(replace(move, T_base_object=T)))]
    for job in _jobs(scene, thing, goals):
        R = job.path[0 if roof_over(thing, scene) else -1, :3, :3]
        prefer = -R.T @ (_front(body) + (0, 0, 0.5))
        wish = R[2] * max(thing.stance.height_m / 2 - 0.03, 0)
        found = fitted(
            draft,
            job,
            None,
            partial(grips, thing=thing, path=job.path, wish=wish, prefer=prefer, tied=False),
        )
        if isinstance(found, Gesture):
            end = pose((0, 0, -_DROP_M)) @ job.path[-1]
            return draft.then(replace(move, T_base_object=end), Carry.along(found, end))
    return None
