"""Finds the skill's objects in a scene."""

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from pyctrl.learning.skill import Skill
from pyctrl.world.geometry import pose
from pyctrl.world.identity import look_alike, recognise, turn_by_looks
from pyctrl.world.scene import Scene, SceneObject, hollowed

_OBLONG_M = 0.007  # Sides that differ by this much in two measurements do differ.


@dataclass(frozen=True, eq=False)
class Cast:
    scene: Scene  # With what the skill knows of its objects' shapes.
    roles: dict[str, str]  # From the skill's ids to the scene's.
    kinds: dict[str, int]  # By the scene's ids: those with one number may swap.
    loose: frozenset[str] = frozenset()  # With no role, and yet free to be set aside.
    pinned: frozenset[str] = frozenset()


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


def as_known(seen: SceneObject, taught: SceneObject) -> SceneObject:
    if seen.appearance is None:
        if taught.appearance is None and seen.symmetry is None and taught.symmetry == 1:
            seen = replace(seen, symmetry=1)
        if seen.shape.floor_m or not taught.shape.floor_m:
            return seen
        floor_m = min(taught.shape.floor_m, seen.shape.size_m[2])
        return replace(seen, shape=replace(seen.shape, floor_m=floor_m))
    if taught.symmetry == 1 and (turn_rad := turn_by_looks(seen, taught)) is not None:
        return replace(seen.with_axes_turned(turn_rad), symmetry=1)
    # Of two measurements, the one that tells fewer headings apart asks for no needless turn.
    turns = seen.stance.turns, taught.stance.turns
    if set(turns) == {2, 4} and min(np.ptp(o.shape.size_m[:2]) for o in (seen, taught)) > _OBLONG_M:
        turns = 2, 2
    if seen.is_mark:
        return replace(seen, symmetry=max(turns) if min(turns) else 0)
    return _on_its_side(replace(seen, symmetry=max(turns) if min(turns) else 0), taught)


def _kinds(skill: Skill, scene: Scene, roles: dict[str, str]) -> dict[str, int]:
    """A spare that the camera cannot tell from an object of the skill may stand in for it."""
    kinds = {roles[id]: i for i, ids in enumerate(skill.alike) for id in ids if id in roles}
    for spare in (o for o in scene.things if o.appearance and o.id not in roles.values()):
        for i, id in enumerate(roles[id] for id in skill.moved if id in roles):
            if spare.id not in kinds and look_alike(spare, scene[id]):
                kinds[spare.id] = kinds.setdefault(id, len(skill.alike) + i)
    return {id: kind for id, kind in kinds.items() if not scene[id].fixed}


def _first_roles_first(skill: Skill, roles: dict[str, str]) -> dict[str, str]:
    """Where look-alikes are too few, it is the last places that stay empty."""
    roles = dict(roles)
    for ids in (ids for ids in skill.alike if set(ids) - roles.keys()):
        bases = [
            r.reference for r in skill.relations if r.places and r.reference not in skill.moved
        ]
        turns = [id for id in dict.fromkeys([*bases, *skill.moved, *ids]) if id and id in ids]
        roles |= dict(zip(turns, [roles.pop(id) for id in ids if id in roles], strict=False))
    return roles


def cast(skill: Skill, scene: Scene) -> Cast:
    roles = _first_roles_first(skill, recognise(scene.as_here(skill.objects), scene.things))
    known = {roles[o.id]: as_known(scene[roles[o.id]], o) for o in skill.objects if o.id in roles}
    things = hollowed([known.get(o.id, o) for o in scene.things])
    if any(new is not old for new, old in zip(things, scene.things, strict=True)):
        by_id = {o.id: o for o in things}
        scene = replace(scene, objects=tuple(by_id.get(o.id, o) for o in scene.objects))
    return Cast(scene, roles, _kinds(skill, scene, roles))
