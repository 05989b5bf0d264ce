"""Finds a door, a drawer or a lid by this: it left its place, and the rest of its body stayed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pyctrl.perception.tracker import Look
from pyctrl.perception.view import View
from pyctrl.world.appearance import Appearance
from pyctrl.world.geometry import Array, apply, inverse, pose, yaw
from pyctrl.world.joints import opened_by
from pyctrl.world.scene import WALL_M, SceneObject, Shape, unused_name

_LEAST_M, _WIDE_M = 0.06, 0.13  # Of a plate; of a level one that covers no hollow.
_POINTS = 9000
_SHARE = 0.1  # Of a lump, that must leave, and that must stay.
_ON_PLANE_M, _FLUSH_M, _HANDLE_M = 0.006, 0.02, 0.07
_HANDLE_M2 = 4e-3
_STRAY, _BLUR_M = 0.007, 0.0012  # At an edge: the points left out, and what depth does not show.
_THICK_M = (0.014, 0.03)


def _extent(values: Array, facing: Array) -> float:
    """How far they go: to the middle of a face that is seen there, or else to their edge."""
    low_m, edge_m = np.percentile(values, (100 * _STRAY, 100 * (1 - _STRAY)))
    face = values[(facing > 0.85) & (values > edge_m - 0.012)]
    if len(face) > max(40, 0.04 * len(values)):
        return float(np.median(face))
    return float(edge_m + _STRAY * (edge_m - low_m) + _BLUR_M)


def _bounds(points: Array, normals: Array) -> tuple[Array, Array]:
    low, high = (
        np.array([s * _extent(s * p, s * n) for p, n in zip(points.T, normals.T, strict=True)])
        for s in (-1, 1)
    )
    return low, high


def _plane(points: Array) -> tuple[Array, Array]:
    """The normal of the plane that holds most of them, and those that it holds."""
    a, b, c = points[np.random.default_rng(0).integers(len(points), size=(3, 120))]
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    held = np.abs(points @ normals.T - (a * normals).sum(axis=1)) < _ON_PLANE_M
    on = held[:, (held.sum(axis=0) * normals.any(axis=1)).argmax()]
    for _ in range(2):
        middle = points[on].mean(axis=0)
        normal = np.linalg.svd(points[on] - middle, full_matrices=False)[2][2]
        on = np.abs((points - middle) @ normal) < _ON_PLANE_M
    return normal, on


def _axes(normal: Array, points: Array) -> Array:
    """A lid has z up and x along it. Any other plate has x out of it, and y level."""
    if abs(normal[2]) > 0.97:
        _, sides, degrees = cv2.minAreaRect(points[:, :2].astype(np.float32))
        return yaw(np.radians(degrees) + np.pi / 2 * (sides[1] > sides[0]))
    normal = normal * (1, 1, abs(normal[2]) > 0.06)
    x, y = normal / np.linalg.norm(normal), np.cross((0, 0, 1), normal)
    return np.c_[x, y / np.linalg.norm(y), np.cross(x, y / np.linalg.norm(y))]


@dataclass(frozen=True, eq=False)
class Parted:
    body: SceneObject
    part: SceneObject
    covers: bool  # It lies on a hollow, so it is a part even if it has no joint.


class Lump:
    """Things that touch in the first frame, watched point by point."""

    def __init__(self, view: View, ids: list[str], pixels: Array) -> None:
        self.ids, self._first = ids, view
        self._pixels = pixels = pixels[:: len(pixels) // _POINTS + 1]
        self._points = view.points.reshape(-1, 3)[pixels].astype(float)
        self._empty, self._gone, self._stayed = np.zeros((3, len(pixels)), bool)
        self._best, self._open = 0.0, view

    def watch(self, view: View) -> None:
        """Keeps the frame that shows most, of both what has left and what has not."""
        empty = view.seen_through(self._points)
        self._gone |= empty & self._empty
        if (empty & self._empty).mean() > _SHARE:
            pixels, depth_m, _ = view.locate(self._points)
            level = np.abs(view.cloud.depth_m.take(pixels) - depth_m) < view.tolerance_m(depth_m)
            if (merit := empty.mean() + 0.5 * level.mean()) > self._best:
                self._best, self._open, self._stayed = merit, view, level
        self._empty = empty

    def is_left_behind(self, view: View, things: Sequence[SceneObject]) -> bool:
        """Whether some of it is still in its place, and belongs to none of the things."""
        pixels, depth_m, _ = view.locate(self._points)
        level = np.abs(view.cloud.depth_m.take(pixels) - depth_m) < view.tolerance_m(depth_m)
        level &= self._points[:, 2] > view.table.top_m + _FLUSH_M
        apart_m = np.min([o.distance(self._points) for o in things], axis=0)
        return bool((level & (apart_m > _FLUSH_M)).mean() > _SHARE / 2)

    def _thing(self, id: str, R: Array, low: Array, high: Array, own: Array) -> SceneObject:
        x, y, z = np.maximum(high - low, 0.004).tolist()
        looks = Appearance.of(self._first.cloud.color.reshape(-1, 3)[self._pixels[own]])
        return SceneObject(
            id, Shape(False, (x, y, z)), pose(R @ (low + high) / 2, R), False, looks, 1
        )

    def _handle(self, part: SceneObject, axis: int) -> tuple[float, ...]:
        points, half = (
            apply(inverse(part.T_base_object), self._points),
            np.array(part.shape.size_m) / 2,
        )
        out_m, within = (
            points[:, axis] - half[axis],
            np.delete(np.abs(points) < half, axis, 1).all(axis=1),
        )
        near = within & (out_m > 2 * _ON_PLANE_M) & (out_m < _HANDLE_M)
        if (near & self._gone).sum() < max(25, 0.3 * near.sum()):
            return ()
        normals = (
            self._first.normals.reshape(-1, 3)[self._pixels[near]] @ part.T_base_object[:3, :3]
        )
        low, high = _bounds(points[near], normals)
        outer = points[near][:, axis] > high[axis] - 2 * _ON_PLANE_M  # Less blurred than its foot.
        if outer.sum() > 25:
            low, high = np.percentile(points[near][outer], (2, 98), axis=0) + np.outer(
                (-1, 1), [0.001] * 3
            )
        low[axis] = half[axis]
        return (*((low + high) / 2).tolist(), *np.maximum(high - low, 0.008).tolist())

    def _set_back_m(self, R: Array, low: Array, high: Array) -> float:
        """How far behind a plate's face the roof ends, once the plate has gone."""
        view = self._open
        points, up = view.points[view.standing] @ R, view.normals[view.standing][:, 2] > 0.9
        middle = np.abs(points[:, 1] - (low[1] + high[1]) / 2) < 0.3 * (high[1] - low[1])
        roof = up & middle & (np.abs(points[:, 2] - high[2]) < _ON_PLANE_M)
        behind_m = high[0] - points[roof, 0]
        behind_m = behind_m[(behind_m > -_ON_PLANE_M) & (behind_m < 2 * _THICK_M[1])]
        return float(np.percentile(behind_m, 1)) - 0.004 if len(behind_m) > 50 else 0.0

    def _is_hollow(self, body: SceneObject) -> bool:
        inner = 0.5 * body.shape.corners() * (1, 1, 0) + (0, 0, body.shape.size_m[2] / 2 - 0.005)
        return bool(self._open.seen_through(apply(body.T_base_object, inner)).mean() > 0.7)

    def _lidded(self, body: SceneObject, part: SceneObject, on: Array) -> Parted | None:
        xy = self._points[on, :2].astype(np.float32)
        x, y, z = part.shape.size_m
        is_round = cv2.contourArea(cv2.convexHull(xy)) < 0.83 * x * y and x < 1.1 * y
        sizes = ((x + y) / 2,) * 2 if is_round else (x, y)
        part = replace(
            part, shape=Shape(is_round, (*sizes, z), handle=part.shape.handle), symmetry=None
        )
        body = replace(body, symmetry=None)
        if max(body.shape.size_m[:2]) < x + _FLUSH_M:  # Its far walls are hidden by the lid.
            height_m = body.shape.size_m[2]
            T = pose((0, 0, -(height_m + z) / 2)) @ part.T_base_object
            body = replace(body, shape=Shape(is_round, (*sizes, height_m)), T_base_object=T)
        if self._is_hollow(body):
            return Parted(replace(body, shape=replace(body.shape, floor_m=WALL_M)), part, True)
        return Parted(body, part, False) if y > _WIDE_M else None

    def parted(self, taken: set[str]) -> Parted | None:
        gone, points, view = self._gone, self._points, self._first
        stayed = self._stayed & ~gone
        if min(gone.mean(), stayed.mean()) < _SHARE and not (
            gone.mean() > _SHARE and (~gone).mean() > 2 * _SHARE and stayed.any()
        ):
            return None
        normal, on = _plane(points[gone])
        if on.mean() < 0.45:
            return None
        middle = points[gone][on].mean(axis=0)
        normal *= np.sign(normal @ (view.eye - middle))
        ahead_m = (points - middle) @ normal
        normals = view.normals.reshape(-1, 3)[self._pixels]
        face = (np.abs(ahead_m) < _ON_PLANE_M) & (gone | (~stayed & (normals @ normal > 0.8)))
        R = _axes(normal, points[face])
        local, axis = points @ R, 2 if abs(normal[2]) > 0.97 else 0
        low, high = _bounds(local[face], normals[face] @ R)
        if np.delete(high - low, axis).min() < _LEAST_M:
            return None
        edge_m = -ahead_m[gone & (ahead_m < -_ON_PLANE_M) & (ahead_m > -2 * _THICK_M[1])]
        thick_m = np.percentile(edge_m, 85) + 0.001 if len(edge_m) > 9 else 0.0
        high[axis] = np.median(local[face, axis])
        if axis == 0:
            thick_m = self._set_back_m(R, low, high)
        overlays, thick_m = thick_m > _ON_PLANE_M, np.clip(thick_m, *_THICK_M)
        low[axis] = high[axis] - thick_m
        around = (
            (local > low - _ON_PLANE_M) & (local < high + _ON_PLANE_M + _HANDLE_M * np.eye(3)[axis])
        ).all(axis=1)
        rest = ~gone & (stayed & (ahead_m < _ON_PLANE_M) | ~around)
        if rest.mean() < _SHARE:
            return None
        upright = yaw(float(np.arctan2(-R[0, 1], R[1, 1])))
        square = rest & (np.abs(normals @ upright).max(axis=1) > 0.95)  # Not flown off an edge.
        sure = square if square.sum() > rest.sum() / 3 else rest
        lowest, highest = _bounds(points[sure] @ upright, normals[sure] @ upright)
        lowest[2] = view.table.top_m
        if axis == 2:
            highest[2] = low[2]
        elif R[2, 2] > 0.999 and abs(highest[0] - high[0]) < 2 * _FLUSH_M:  # It shuts a front.
            highest[0] = low[0] if overlays else high[0]
            # Either may be partly hidden, and the strip at a hinge never leaves.
            for mine, theirs, outer in ((low, lowest, np.minimum), (high, highest, np.maximum)):
                theirs[1] = outer(mine[1], theirs[1])
                mine[1:] = np.where(overlays & (np.abs(mine - theirs) < _FLUSH_M), theirs, mine)[1:]
            low[2] = max(low[2], lowest[2] + WALL_M)
        body = self._thing("", upright, lowest, highest, rest)
        assert body.appearance
        body = replace(body, id=unused_name(body.appearance.word(), taken - {*self.ids}))
        part = self._thing(unused_name(f"{body.id}-part", taken), R, low, high, face)
        part = replace(
            part, shape=replace(part.shape, handle=self._handle(part, axis)), part_of=body.id
        )
        return (
            self._lidded(body, part, face)
            if axis == 2
            else Parted(opened_by(body, part), part, False)
        )


def lumps(look: Look) -> list[Lump]:
    things = [s.object for s in (*look.located.values(), *look.new.values())]
    groups = DisjointSet(o.id for o in things)
    for i, thing in enumerate(things):
        for other in (o for o in things[:i] if thing.touches(o, 0.012)):
            groups.merge(thing.id, other.id)
    wide = {o.id for o in things if sorted(o.shape.size_m)[1] > _LEAST_M}
    found = []
    for ids in (sorted(ids) for ids in groups.subsets() if ids & wide):
        # A handle is often too thin to be a piece, so all that stands close by is taken in.
        view, near = look.view, np.zeros(look.view.standing.shape, np.uint8)
        near.flat[np.concatenate([look.pixels[id] for id in ids])] = 1
        close = cv2.dilate(near, np.ones((15, 15), np.uint8)).view(bool) & view.standing
        for id in look.pixels.keys() - ids:
            close.flat[look.pixels[id]] = view.area_m2(look.pixels[id]) < _HANDLE_M2
        pixels = np.flatnonzero(close)
        points = view.points.reshape(-1, 3)[pixels]
        apart_m = np.min([o.distance(points) for o in things if o.id in ids], axis=0)
        steady = view.normals.reshape(-1, 3)[pixels].any(axis=1) | (apart_m < _ON_PLANE_M)
        found.append(Lump(view, ids, pixels[steady & (apart_m < _HANDLE_M)]))
    return found
