"""Finds the skill's objects in a scene, and restates the examples with them."""

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from pyctrl.learning.skill import Example, Skill
from pyctrl.world.geometry import pose, yaw
from pyctrl.world.identity import recognise
from pyctrl.world.scene import Scene, SceneObject, hollowed


@dataclass(frozen=True, eq=False)
class Cast:
    scene: Scene  # With what the skill knows of its objects' shapes.
    roles: dict[str, str]  # From the skill's ids to the scene's.
    examples: list[Example]  # Under the scene's ids.


def _on_its_side(seen: SceneObject, taught: SceneObject) -> SceneObject:
    """A fitted shape always stands upright. Names its axes as the taught one has them."""
    size_m, taught_m = np.array(seen.shape.size_m), np.array(taught.shape.size_m)

    def misfit_m(order: tuple[int, ...]) -> float:
        return float(np.abs(size_m[list(order)] - taught_m).sum())

    order = min(permutations(range(3)), key=misfit_m)
    upright_m = min(misfit_m((0, 1, 2)), misfit_m((1, 0, 2)))
    toppled = abs(size_m[2] - taught_m[2]) > max(0.012, 0.2 * taught_m[2])
    if order[2] == 2 or not toppled or misfit_m(order) > upright_m / 2:
        return seen
    R = np.eye(3)[:, order]
    R[:, 0] *= np.linalg.det(R)
    x, y, z = size_m[list(order)].tolist()
    sizes = (max(x, y), max(x, y), z) if taught.shape.cylinder else (x, y, z)
    shape = replace(taught.shape, size_m=sizes)
    return replace(
        seen, shape=shape, T_base_object=seen.T_base_object @ pose(rotation=R), symmetry=None
    )


def _as_known(seen: SceneObject, taught: SceneObject) -> SceneObject:
    if seen.appearance is None:
        floor_m = seen.shape.floor_m or min(taught.shape.floor_m, seen.shape.size_m[2])
        return replace(seen, shape=replace(seen.shape, floor_m=floor_m))
    # Of two measurements, the one that tells fewer headings apart asks for no needless turn.
    turns = seen.stance.turns, taught.stance.turns
    return _on_its_side(replace(seen, symmetry=max(turns) if min(turns) else 0), taught)


def _restate(example: Example, scene: Scene, roles: dict[str, str]) -> Example:
    """The scene's objects may differ in size, so each pile is stacked anew from its bottom."""
    restated: Example = {}
    for shown in sorted(example.values(), key=lambda o: o.stance.bottom_m):
        if shown.id not in roles:
            continue
        bottom_m = shown.stance.bottom_m
        for below in example.values():
            now = restated.get(roles.get(below.id, ""))
            if now and shown.is_in(below):
                bottom_m = now.stance.bottom_m + now.shape.floor_m
            elif now and shown.is_on(below):
                bottom_m = now.stance.top_m
        thing, T = scene[roles[shown.id]], shown.T_base_object
        if (thing.appearance is None) != (shown.appearance is None):  # Their axes are named apart.
            turn = yaw(shown.stance.heading_rad - thing.stance.heading_rad)
            T = pose(shown.position, turn @ thing.T_base_object[:3, :3])
        restated[thing.id] = thing.at(T).standing_at(bottom_m)
    return restated


def cast(skill: Skill, scene: Scene) -> Cast:
    roles = recognise(skill.objects, scene.things)
    known = {roles[o.id]: _as_known(scene[roles[o.id]], o) for o in skill.objects if o.id in roles}
    things = {o.id: o for o in hollowed([known.get(o.id, o) for o in scene.things])}
    scene = replace(scene, objects=tuple(things.get(o.id, o) for o in scene.objects))
    return Cast(scene, roles, [_restate(example, scene, roles) for example in skill.examples])
