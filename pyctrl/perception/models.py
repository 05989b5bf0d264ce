"""A known shape as points on its surface: how well a frame bears out a pose, and the best pose."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree

from pyctrl import _core
from pyctrl.perception.view import View
from pyctrl.world import paths
from pyctrl.world.geometry import Array, apply, pose
from pyctrl.world.scene import SceneObject, Shape

FREE, LEVEL, UPRIGHT = np.eye(6), np.eye(6)[:, [0, 1, 5]], np.eye(6)[:, [0, 1, 2, 5]]
_MOST_POINTS = 400
_CLOSE_M = 0.004


def _grid(half_m: float, step_m: float) -> Array:
    count = max(1, round(2 * half_m / step_m))
    return (2 * np.arange(count) + 1 - count) * half_m / count


def _faces(half: Array, cylinder: bool, step_m: float) -> Iterator[tuple[Array, Array]]:
    for axis, sign in ((a, s) for a in range(2 * cylinder, 3) for s in (-1, 1)):
        lines = [
            np.array([sign * h]) if i == axis else _grid(h, step_m) for i, h in enumerate(half)
        ]
        points = np.stack(np.meshgrid(*lines), -1).reshape(-1, 3)
        points = points[np.hypot(points[:, 0], points[:, 1]) < half[0]] if cylinder else points
        yield points, np.tile(sign * np.eye(3)[axis], (len(points), 1))
    if cylinder:
        angles, heights = (
            a.ravel() for a in np.meshgrid(_grid(np.pi, step_m / half[0]), _grid(half[2], step_m))
        )
        normals = np.c_[np.cos(angles), np.sin(angles), 0 * angles]
        yield half[0] * normals + np.outer(heights, (0, 0, 1)), normals


@dataclass(frozen=True)
class Support:
    """Areas as the camera sees them: of what faces it, is measured there, and is seen through."""

    facing: Array
    there: Array
    empty: Array

    @property
    def score(self) -> Array:
        return self.there - 2 * self.empty


@dataclass(frozen=True, eq=False)
class Model:
    points: Array
    normals: Array
    step_m: float

    @staticmethod
    @lru_cache(64)
    def of(shape: Shape) -> "Model":
        thing = SceneObject("", shape, np.eye(4))
        step_m = max(0.004, sorted(shape.size_m)[1] / 28)
        faces = [
            (apply(solid.pose, points), normals @ solid.pose[:3, :3].T)
            for solid in thing.solids
            for points, normals in _faces(solid.half_m, solid.cylinder, step_m)
        ]
        points, normals = (np.vstack(part) for part in zip(*faces, strict=True))
        outside = thing.clearance(points + 0.001 * normals) > 0
        return Model(points[outside], normals[outside], step_m)

    @staticmethod
    def joined(parts: Iterable[tuple["Model", Array]]) -> "Model":
        moved = [(apply(T, m.points), m.normals @ T[:3, :3].T, m.step_m) for m, T in parts]
        points, normals, steps_m = zip(*moved, strict=True)
        return Model(np.vstack(points), np.vstack(normals), max(steps_m))

    @staticmethod
    def as_seen(thing: SceneObject, points: Array, eye: Array) -> "Model | None":
        """From its own points, if it is unlike the shape that was fitted to it, as a mug is."""
        if (np.abs(thing.clearance(points)) < 2 * _CLOSE_M).mean() > 0.8 or len(points) < 100:
            return None
        T = np.linalg.inv(thing.T_base_object)
        step_m = max(_CLOSE_M, float(np.ptp(points, axis=0).max()) / 20)
        patch = _core.Patch.seen(apply(T, points), apply(T, eye), step_m)
        return Model(patch.points, patch.normals, 1.5 * step_m)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    def share_on(self, T: Array, points: Array) -> float:
        own = (points[:: len(points) // _MOST_POINTS + 1] - T[:3, 3]) @ T[:3, :3]
        apart_m, nearest = self._tree.query(own)
        high_m = np.abs(((own - self.points[nearest]) * self.normals[nearest]).sum(axis=1))
        return float(
            ((high_m < _CLOSE_M) & (apart_m < _CLOSE_M + self.step_m)).sum() / max(len(own), 1)
        )

    def seen(self, poses: Array, view: View, mask: Array, most: int = 1500) -> tuple[Array, ...]:
        """For each pose and sample: its area, whether it is there, whether not, and its pixel."""
        every = len(self.points) // most + 1
        R = poses[:, :3, :3].transpose(0, 2, 1)
        points, normals = (
            self.points[::every] @ R + poses[:, None, :3, 3],
            self.normals[::every] @ R,
        )
        rays = view.eye - points
        cosines = (normals * rays).sum(axis=2) / np.linalg.norm(rays, axis=2)
        pixels, depth_m, inside = view.locate(points.reshape(-1, 3))
        tolerance_m = view.tolerance_m(depth_m)
        there = (
            inside
            & mask.take(pixels)
            & (np.abs(view.cloud.depth_m.take(pixels) - depth_m) < tolerance_m)
        )
        empty = inside & (view.cloud.nearest_m.take(pixels) > depth_m + tolerance_m)
        areas = cosines.clip(0) * every * self.step_m**2
        return areas, *(a.reshape(areas.shape) for a in (there, empty, pixels))

    def support(self, poses: Array, view: View, mask: Array) -> Support:
        """Only the pixels of `mask` can bear it out."""
        areas, there, empty, _ = self.seen(poses, view, mask)
        return Support(areas.sum(axis=1), (areas * there).sum(axis=1), (areas * empty).sum(axis=1))

    def fitted(
        self, T: Array, points: Array, eye: Array, free: Array = FREE, reach_m: float = 0.03
    ) -> Array:
        """Brings the side that faces the camera onto the points, along the columns of `free`.

        Those are shifts and turns about its centre, in the base frame. Far points count ever less.
        """
        facing = (self.normals * (apply(np.linalg.inv(T), eye) - self.points)).sum(axis=1) > 0
        own, normals = self.points[facing], self.normals[facing]
        tree = KDTree(own, balanced_tree=False, compact_nodes=False)
        size_m = np.linalg.norm(self.points, axis=1).max() + 2 * reach_m
        points = points[((points - T[:3, 3]) ** 2).sum(axis=1) < size_m**2]
        points = points[:: len(points) // (4 * _MOST_POINTS) + 1]
        points = points[
            tree.query((points - T[:3, 3]) @ T[:3, :3], distance_upper_bound=2 * reach_m)[0]
            < np.inf
        ]
        points = points[:: len(points) // _MOST_POINTS + 1]
        for scale_m in (
            np.r_[np.geomspace(reach_m / 2, _CLOSE_M, 6), _CLOSE_M, _CLOSE_M]
            if len(points) > 10
            else ()
        ):
            R, arms = T[:3, :3], points - T[:3, 3]
            nearest = tree.query(arms @ R)[1]
            off, across = arms - own[nearest] @ R.T, normals[nearest] @ R.T
            high_m = (off * across).sum(axis=1)
            # Past an edge, a point also pulls along the surface.
            aside = off - high_m[:, None] * across
            aside_m = np.linalg.norm(aside, axis=1) + 1e-9
            beyond_m = np.maximum(aside_m - 0.7 * self.step_m, 0)
            weights = 1 / (1 + (high_m**2 + beyond_m**2) / scale_m**2) ** 2
            ways, weights = (
                np.r_[across, aside / aside_m[:, None]],
                np.r_[weights, weights * (beyond_m > 0)],
            )
            J = np.c_[ways, np.cross(np.r_[arms, arms], ways)] @ free
            damping = 0.5 * free.T @ np.diag(np.repeat([1, 0.03**2], 3)) @ free
            step = free @ np.linalg.solve(
                J.T * weights @ J + damping, J.T * weights @ np.r_[high_m, beyond_m]
            )
            T = pose(T[:3, 3] + step[:3], paths.rotations(step[None, 3:])[0] @ R)
        return T
