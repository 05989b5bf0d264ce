"""Shapes as points, and the core's descriptor of how one stands to another (Abdo 6.2)."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pyctrl import _core
from pyctrl.world.geometry import Array, apply
from pyctrl.world.scene import SceneObject, Shape

HISTOGRAMS = slice(0, 18), slice(18, 36), slice(36, 39)  # Theta, phi and distance.
_POINTS = 220  # About so many, whatever the size.


def _ticks(length_m: float, step_m: float) -> Array:
    count = min(max(round(length_m / step_m), 1), _POINTS // 4)
    return ((np.arange(count) + 0.5) / count - 0.5) * length_m


def _grid(xs: Array, ys: Array) -> Array:
    return np.c_[np.repeat(xs, len(ys)), np.tile(ys, len(xs))]


def _ring(radius_m: float, step_m: float) -> Array:
    angles = _ticks(math.tau, min(step_m / radius_m, math.tau / 3))
    return radius_m * np.c_[np.cos(angles), np.sin(angles)]


@lru_cache(maxsize=64)
def cloud(shape: Shape) -> Array:
    """Spread evenly over its surface. An open shape has its floor in place of a top."""
    x, y, z = shape.size_m
    around_m, level_m2 = (
        (math.pi * x, math.pi * x * x / 4) if shape.cylinder else (2 * (x + y), x * y)
    )
    step_m = math.sqrt((around_m * z + 2 * level_m2) / _POINTS)
    if shape.cylinder:
        rim = _ring(x / 2, step_m)
        level = np.vstack([_ring(r, step_m) for r in _ticks(x / 2, step_m) + x / 4])
    else:
        xs, ys, sides = _ticks(x, step_m), _ticks(y, step_m), np.array([-0.5, 0.5])
        rim, level = np.r_[_grid(xs, sides * y), _grid(sides * x, ys)], _grid(xs, ys)
    layers = [(rim, height_m) for height_m in _ticks(z, step_m)]
    layers += [(level, -z / 2), (level, (shape.floor_m or z) - z / 2)]
    return np.vstack([np.c_[xy, np.full(len(xy), height_m)] for xy, height_m in layers])


def describe(base: SceneObject, shape: Shape, poses: Sequence[Array]) -> Array:
    """A row for each pose of the shape."""
    T = np.reshape(poses, (-1, 4, 4))
    clouds = cloud(shape) @ T[:, :3, :3].transpose(0, 2, 1) + T[:, None, :3, 3]
    return _core.describe_relations(apply(base.T_base_object, cloud(base.shape)), clouds)
