"""Makes a demonstration of objects that were dragged and turned in a view from above."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import Array, pose, yaw
from pyctrl.world.scene import CONTACT_M, WALL_M, Demonstration, Move, Scene, SceneObject, hollowed

_TOUCH_M, _BESIDE_M = 0.001, 0.08
_FIRM_M = 0.004  # How far within its support a thing's centre must be.
_SAME = 0.002  # A pose whose matrix changes by less has not moved.
_SLIDES_M = (*np.arange(0.003, 0.03, 0.003), *np.arange(0.03, 0.121, 0.01))
_DIRECTIONS = [np.array([math.cos(a), math.sin(a), 0]) for a in np.arange(16) * math.tau / 16]


@dataclass(frozen=True)
class Drag:
    object: str
    xy: tuple[float, float]
    turn_rad: float = 0.0  # From how it stood.


def footprint(thing: SceneObject) -> Array:
    if thing.outline is None and thing.shape.cylinder and abs(thing.T_base_object[2, 2]) > 0.99:
        angles = np.arange(40) * math.tau / 40
        rim = np.c_[np.cos(angles), np.sin(angles)] * thing.shape.size_m[0] / 2
        return np.array(thing.position[:2] + rim, np.float32)
    outline = thing.stance.footprint() if thing.outline is None else thing.outline
    return np.array(outline, np.float32)


def to_arrange(seen: Scene) -> Scene:
    """A full container may have looked solid. Loose points teach nothing, and are many."""
    things = {o.id: o for o in hollowed(seen.things)}
    return replace(seen, objects=tuple(things.get(o.id, o) for o in seen.objects), points=None)


def facing_rad(scene: Scene) -> float:
    """The base frame's axis that is nearest to up in the camera's picture."""
    if (T := scene.T_base_camera) is None:
        return 0.0
    x, y = T[:2, 2] - T[:2, 1]
    return round(math.atan2(y, x) / (math.pi / 2)) * math.pi / 2


def _depth_m(point: Array, outline: Array) -> float:
    """How far inside; negative outside."""
    return cv2.pointPolygonTest(outline, (float(point[0]), float(point[1])), True)


def _is_within(thing: SceneObject, other: SceneObject) -> bool:
    walls = footprint(other)
    return all(_depth_m(corner, walls) >= WALL_M for corner in footprint(thing))


def is_open(thing: SceneObject) -> bool:
    return bool(thing.shape.floor_m and thing.shape.open_side < 0)


def _would_fit(thing: SceneObject, other: SceneObject) -> bool:
    aside = pose((*(other.position - thing.position)[:2], 0))
    return is_open(other) and _is_within(thing.at(aside @ thing.T_base_object), other)


def _rested(
    thing: SceneObject, others: list[SceneObject], ground: SceneObject
) -> SceneObject | None:
    """Lowered onto what is under it, unless it would not stay there."""
    level_m, under = ground.stance.top_m, list[tuple[float, SceneObject]]()
    if _depth_m(thing.position, footprint(ground)) < 0:
        return None
    for other in (other for other in others if thing.gap_m(other) < -_TOUCH_M):
        if is_open(other) and _is_within(thing, other):
            under.append((other.stance.bottom_m + other.shape.floor_m, other))
        elif other.is_obstacle or _would_fit(thing, other):
            return None
        else:
            under.append((other.stance.top_m, other))
    if not under:
        return thing.standing_at(level_m)
    level_m, own = max(top_m for top_m, _ in under), 1000 * footprint(thing)
    shared = [
        cv2.intersectConvexConvex(own, 1000 * footprint(other))[1]
        for top_m, other in under
        if top_m > level_m - CONTACT_M / 2
    ]
    if not (shared := [part.reshape(-1, 2) / 1000 for part in shared if part is not None]):
        return None
    firm_m = min(_FIRM_M, float(thing.stance.half_m.min()) / 2)
    is_firm = _depth_m(thing.position, cv2.convexHull(np.vstack(shared))) >= firm_m
    return thing.standing_at(level_m) if is_firm else None


def _nearby(thing: SceneObject) -> Iterator[SceneObject]:
    yield thing
    for slide_m in _SLIDES_M:
        for direction in _DIRECTIONS:
            yield thing.at(pose(slide_m * direction) @ thing.T_base_object)


def _settled(thing: SceneObject, others: list[SceneObject], ground: SceneObject) -> SceneObject:
    """Fingers are not exact, so what would topple slides to the nearest place where it stays."""
    clear_m = ground.stance.top_m + thing.stance.height_m + CONTACT_M
    near = [
        o
        for o in others
        if not (o.is_mark or (o.is_obstacle and o.stance.bottom_m > clear_m))
        and thing.gap_m(o) < _SLIDES_M[-1]
    ]
    for tried in _nearby(thing):
        if rested := _rested(tried, near, ground):
            return rested
    raise BadInput(f"{thing.id} would not stay there. Put it on the table, or on something firm.")


def carriers(thing: SceneObject, scene: Scene) -> tuple[str, list[str]]:
    """Whether it is "on" or "in" something other than the table, and what that is."""
    others = [o for o in scene.things if o.id != thing.id]
    if under := [o.id for o in others if thing.is_on(o)]:
        return "on", under
    around = [o.id for o in others if is_open(o) and thing.is_in(o)]
    return "in" if around else "", around


def demonstration(scene: Scene, drags: Sequence[Drag]) -> Demonstration:
    """Each object is set down once, in this order. One that ends as it began is no move."""
    dragged = {drag.object for drag in drags}
    if len(dragged) < len(drags):
        raise BadInput("An object is placed twice. Give only its last place.")
    loose = [o.id for o in scene.things if not o.fixed]
    for id in sorted(dragged.difference(loose)):
        raise BadInput(f"{id!r:.60} is no loose object here. Choose from {', '.join(loose)}.")
    standing, moves = [o for o in scene.things if o.id not in dragged], []
    for thing in standing:
        for id in () if thing.fixed else dragged.intersection(carriers(thing, scene)[1]):
            raise BadInput(f"{thing.id} rests on {id}, which is moved. Give it a place too.")
    for drag in drags:
        start = scene[drag.object]
        T = pose((*drag.xy, start.position[2]), yaw(drag.turn_rad) @ start.T_base_object[:3, :3])
        end = _settled(start.at(T), standing, scene.table)
        change = np.abs(end.T_base_object - start.T_base_object)
        change[2, 3] *= change[2, 3] > CONTACT_M  # Heights that were seen are not exact.
        standing.append(end if change.max() > _SAME else start)
        moves += [Move(end.id, end.T_base_object)] if change.max() > _SAME else []
    return Demonstration(scene, tuple(moves))


def in_words(shown: Demonstration) -> list[str]:
    """For each move, where the object ends."""
    words, end = [], shown.start.after(shown.moves)
    for id in dict.fromkeys(move.object for move in shown.moves):
        how, by = carriers(end[id], end)
        others = (o for o in end.things if o.id != id and not o.is_obstacle)
        near = (o for o in others if -CONTACT_M < end[id].gap_m(o) < _BESIDE_M)
        if not by and (nearest := min(near, key=end[id].gap_m, default=None)):
            how, by = "beside", [nearest.id]
        words.append(f"{id} {how or 'on'} {' and '.join(by) or 'the table'}")
    return words
