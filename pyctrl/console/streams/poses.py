"""Poses that change only when something has moved by more than a camera's noise."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from pyctrl.world.forms import Json, object_json, scene_json
from pyctrl.world.geometry import Array, apply, rounded
from pyctrl.world.scene import Scene, SceneObject

MOVED_M = 0.01  # For any corner.
_CAMERA = 0.002  # In metres and radians.


def _is_as(shown: SceneObject, seen: SceneObject) -> bool:
    """By their corners, since a symmetric thing is found at any of its turns."""
    if np.linalg.norm(shown.position - seen.position) > MOVED_M:
        return False
    apart_m = cdist(*(apply(o.T_base_object, o.shape.corners()) for o in (shown, seen)))
    between_m = 0.13 * seen.shape.size_m[0] / 2 * seen.shape.cylinder  # Of a rim's corners.
    worst_m = max(apart_m.min(axis=0).max(), apart_m.min(axis=1).max())
    return bool(worst_m < np.hypot(MOVED_M, between_m))


def steady_pose(shown: Array | None, T: Array | None) -> Array | None:
    same = shown is not None and T is not None and np.abs(shown - T).max() < _CAMERA
    return shown if same else T


def steadied(shown: Scene | None, seen: Scene) -> Scene:
    """What has not moved stays as it is shown; if nothing has, the result is `shown` itself."""
    if shown is None:
        return seen
    stayed = {o.id for o in seen.things if o.id in shown.by_id and _is_as(shown[o.id], o)}
    level = abs(shown.table.stance.top_m - seen.table.stance.top_m) < MOVED_M
    if level and len(stayed) == len(seen.things) == len(shown.things):
        return shown
    return replace(seen, objects=tuple(shown[o.id] if o.id in stayed else o for o in seen.objects))


def outlines(scene: Scene) -> Json:
    """As a scene file, without what only recognition and planning need."""
    bare = [replace(o, appearance=None, views=()) for o in scene.objects]
    told = scene_json(replace(scene, objects=(), points=None, dirt=()))
    told["objects"] = [
        object_json(plain) | ({"obstacle": True} if thing.is_obstacle else {})
        for plain, thing in zip(bare, scene.objects, strict=True)
    ]
    return told


def brief(move: Json) -> Json:
    """Its way as positions alone."""
    told = {key: move[key] for key in ("object", "position", "quaternion_xyzw") if key in move}
    return told | {"way": [rounded(np.array(p["position"]), 3) for p in move.get("path", ())]}
