"""Finds the table among the planes in view, and the base frame that goes with it."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from pyctrl.perception import _pixels
from pyctrl.perception.cloud import Cloud
from pyctrl.world.errors import PyctrlError
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, apply, inverse, pose, yaw
from pyctrl.world.scene import SceneObject, Shape

_STRIDE = 4
_PLANES = 5
_THICKNESS_M = 0.04
_LOOK_AT_M = 0.55  # Without a calibration, how far ahead of the base the camera is taken to look.
_MAX_TILT_RAD = np.radians(12)


class NoTable(PyctrlError):
    """No plane in the frame can be a table."""


@dataclass(frozen=True, eq=False)
class Table:
    T_base_camera: Array  # Levelled, so that the table has one height.
    top_m: float
    outline: Array
    noise: Array  # Rows of a distance from the camera, and how rough the table looks there.
    up_camera: Array
    calibrated: bool

    @cached_property
    def _edges(self) -> Array:
        edges = np.roll(self.outline, -1, axis=0) - self.outline
        inward = edges[:, ::-1] * (-1, 1) / np.linalg.norm(edges, axis=1, keepdims=True)
        offsets = (inward * self.outline).sum(axis=1, keepdims=True)
        return np.c_[inward, -offsets].astype(np.float32, order="C")

    def depth_inside(self, xy: Array) -> Array:
        """Distance from the outline; negative outside."""
        x, y = np.ascontiguousarray(xy.T, np.float32)
        return _pixels.least_of_lines(x, y, self._edges)

    def noise_m(self, depth_m: Array) -> Array:
        return np.interp(depth_m, *self.noise.T)

    def as_object(self) -> SceneObject:
        (x, y), (length, width), degrees = cv2.minAreaRect(self.outline.astype(np.float32))
        T = pose((x, y, self.top_m - _THICKNESS_M / 2), yaw(np.radians(degrees)))
        shape = Shape(False, (length, width, _THICKNESS_M))
        return SceneObject("table", shape, T, fixed=True, outline=self.outline)


@dataclass(frozen=True, eq=False)
class _Plane:
    up: Array  # Towards the camera's side.
    distance_m: float
    members: Array
    weight: float


def _refit(points: Array) -> tuple[Array, float]:
    scatter, mean = cv2.calcCovarMatrix(points, None, cv2.COVAR_NORMAL | cv2.COVAR_ROWS)
    centre, normal = mean[0], np.linalg.eigh(scatter)[1][:, 0]
    normal = normal if normal @ centre < 0 else -normal
    return normal, float(-normal @ centre)


def _main_patches(members: Array) -> Array:
    """Drops stray patches that happen to lie in the plane."""
    solid = cv2.morphologyEx(members.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    count, labels, stats, _ = cv2.connectedComponentsWithStats(solid)
    areas = stats[:, cv2.CC_STAT_AREA] * (np.arange(count) > 0)
    return (areas > 0.04 * areas.max())[labels]


def _planes(points: Array) -> list[_Plane]:
    """RANSAC from the normals of single patches, one plane after another."""
    rng = np.random.default_rng(0)
    depth = points[..., 2]
    across, down = (np.roll(points, -2, axis) - np.roll(points, 2, axis) for axis in (1, 0))
    normals = np.cross(down, across)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True) + 1e-12
    rows, columns = np.meshgrid(*(np.linspace(-1, 1, n) for n in depth.shape), indexing="ij")
    central = np.exp(-1.5 * (columns**2 + (rows - 0.2) ** 2))
    tolerance = 0.003 + 0.003 * depth**2
    left = depth > 0
    planes = []
    for _ in range(_PLANES):
        if left.sum() < 0.01 * left.size:
            break
        rest = np.flatnonzero(left)
        sample = rng.choice(rest, 1500)
        p, n = points.reshape(-1, 3)[sample], normals.reshape(-1, 3)[sample]
        near = (
            np.abs(p @ n[:200].T - (p * n)[:200].sum(axis=1)) < 2 * tolerance.flat[sample][:, None]
        )
        best = (central.flat[sample] @ (near & (n @ n[:200].T > 0.9))).argmax()
        up, distance_m = n[best], -float(p[best] @ n[best])
        p, n = (a.reshape(-1, 3).take(rest, axis=0) for a in (points, normals))
        within_m, members = tolerance.take(rest), np.zeros_like(left)
        for widen in (2, 1.5, 1, 1, 1):
            up = up.astype(np.float32)
            close = np.abs(p @ up + distance_m) < widen * within_m
            facing = close & (n @ up > 0.85)
            if facing.sum() < 30:
                break
            up, distance_m = _refit(p.compress(facing, axis=0))
        left.flat[rest[close]], members.flat[rest[facing]] = False, True
        members = _main_patches(members)
        if members.sum() > 0.01 * left.size:
            planes.append(_Plane(*_refit(points[members]), members, central[members].sum()))
    return planes


def _choose(planes: list[_Plane], up_camera: Array | None) -> _Plane | None:
    if up_camera is not None:
        planes = [p for p in planes if p.up @ up_camera > np.cos(_MAX_TILT_RAD)]

    def merit(plane: _Plane) -> float:
        is_floor = any(
            other.up @ plane.up > 0.95
            and other.distance_m < plane.distance_m - 0.3
            and other.weight > 0.2 * plane.weight
            for other in planes
        )
        # A camera is mounted about upright, so a table does not face down or sideways in its view.
        is_wall = up_camera is None and (plane.up[1] > 0.05 or abs(plane.up[0]) > 0.6)
        return plane.weight * (0.05 if is_floor else 1) * (0.25 if is_wall else 1)

    return max(planes, key=merit, default=None)


def _base_on(plane: _Plane) -> Array:
    """A base frame that depends on the camera's pose alone: to the left of where it looks."""
    x = np.eye(3)[0] - plane.up[0] * plane.up
    x /= np.linalg.norm(x) + 1e-12
    R = np.stack([x, np.cross(plane.up, x), plane.up])
    ahead = R[:2, 2] / max(-R[2, 2], float(np.linalg.norm(R[:2, 2])) / 1.2) * plane.distance_m
    return pose((_LOOK_AT_M - ahead[0], -ahead[1], plane.distance_m), R)


def _levelled(T_base_camera: Array, plane: _Plane, centre_camera: Array) -> Array:
    axis = np.cross(T_base_camera[:3, :3] @ plane.up, (0, 0, 1))
    centre = pose(apply(T_base_camera, centre_camera))
    turn = cv2.Rodrigues(axis / np.sinc(np.arcsin(np.linalg.norm(axis)) / np.pi))[0]
    return centre @ pose(rotation=turn) @ inverse(centre) @ T_base_camera


def _noise(points: Array, plane: _Plane) -> Array:
    """For bands of depth, from the points near the plane and among its members in the image."""
    rows, columns = np.nonzero(plane.members)
    region = np.zeros(plane.members.shape, np.uint8)
    cv2.fillConvexPoly(region, cv2.convexHull(np.c_[columns, rows].astype(np.int32)), 1)
    points = points[(region > 0) & (points[..., 2] > 0)]
    height_m = points @ plane.up + plane.distance_m
    # Objects only add points above the table, so those below it tell its roughness.
    below = np.flatnonzero((height_m < 0.001) & (height_m > -0.04))
    bands = np.array_split(below[np.argsort(points[below, 2])], 6 if len(below) > 120 else 1)
    depth_m = [np.median(points[band, 2]) for band in bands]
    rough_m = [np.percentile(np.abs(height_m[band]), 85) / 1.44 for band in bands]
    return np.c_[depth_m, np.maximum.accumulate(rough_m)]


def find_table(frame: Frame) -> Table:
    frame.check_depth()
    points = Cloud.of(frame).points(np.eye(4))[::_STRIDE, ::_STRIDE].copy()
    given = frame.T_base_camera
    planes = _planes(points)
    plane = _choose(planes, None if given is None else given[2, :3])
    if plane is None:
        raise NoTable(
            f"{frame.source} shows no level table, by its calibration. The camera may have been "
            "moved: check T_base_camera."
            if planes
            else f"{frame.source} shows no table. Point the camera down at a flat, matt surface."
        )
    on_it = points[plane.members]
    T = _base_on(plane) if given is None else _levelled(given, plane, on_it.mean(axis=0))
    level = apply(T, on_it)
    top_m = float(level[:, 2].mean())
    noise = _noise(points, plane)
    close = np.abs(points @ plane.up + plane.distance_m) < 2.5 * np.interp(points[..., 2], *noise.T)
    _, patches = cv2.connectedComponents((_main_patches(close) | plane.members).view(np.uint8))
    level = apply(T, points[np.isin(patches, patches[plane.members]) & (points[..., 2] > 0)])
    hull = cv2.approxPolyDP(cv2.convexHull(level[:, :2].astype(np.float32)), 0.004, True)[:, 0]
    if len(hull) < 3:
        raise NoTable(f"{frame.source} shows only a sliver of the table. Aim the camera at it.")
    return Table(T, top_m, hull.astype(float), noise, plane.up, given is not None)
