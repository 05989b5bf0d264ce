"""Keeps the surface of things that do not fill their fitted shape, and finds such a one again."""

import numpy as np

from pyctrl import _core
from pyctrl.perception.piece import Piece
from pyctrl.perception.shapes import Fit
from pyctrl.world.geometry import Array, apply, inverse, pose
from pyctrl.world.relief import MAX_POINTS, Relief

_VOXEL_M, _LEAST_M = 0.003, 0.025
_EMPTY = 0.07  # The share of its top that must be seen to be missing.
_FOUND, _CLEARLY = 0.4, 1.15  # An overlap, and its lead over that of the pose with no turn.


def relief_of(fit: Fit, piece: Piece) -> Relief | None:
    view = piece.view
    if fit.floor_m or fit.size_m.min() < _LEAST_M:
        return None
    pixels, depth_m, inside = view.locate(fit.grid(0.75, np.array([fit.top_m])))
    if (inside & (view.depth_m.take(pixels) > depth_m + view.tolerance_m(depth_m))).mean() < _EMPTY:
        return None
    voxel_m = max(_VOXEL_M, float(np.sqrt(2 * view.area_m2(piece.pixels) / MAX_POINTS)))
    T = inverse(fit.pose)
    points = apply(T, view.points.reshape(-1, 3)[piece.pixels[:: len(piece.pixels) // 4000 + 1]])
    patch = _core.Patch.seen(points, apply(T, view.eye), voxel_m)
    step = len(patch.points) // MAX_POINTS + 1
    return Relief(patch.points[::step], patch.normals[::step], voxel_m)


def motion(before: Array, after: Array, eye: Array) -> Array | None:
    """In six degrees of freedom, what carries the points of a thing onto those that it has now."""
    if len(after) < 50:
        return None
    voxel_m = max(_VOXEL_M, float(np.ptp(before, axis=0).max()) / 16)
    source, target = (_core.Patch.seen(points, eye, voxel_m) for points in (before, after))
    shifted = _core.refine(source, target, pose(np.median(after, axis=0) - before.mean(axis=0)))
    turned = _core.align(source, target)
    best = turned if turned.overlap > _CLEARLY * shifted.overlap else shifted
    return best.T_target_source if best.overlap > _FOUND else None
