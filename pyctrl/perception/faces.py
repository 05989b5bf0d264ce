"""Reads the print on an object's top, as if from straight above."""

import math

import cv2
import numpy as np

from pyctrl.perception.shapes import Fit
from pyctrl.perception.view import View
from pyctrl.world.face import FINE_SIDE, SIDE, Face
from pyctrl.world.geometry import Array, apply, inverse, rotate
from pyctrl.world.texture import Texture

_SHARE = 0.8  # Of the top; further out, the background shows.
_FINER = 2
_LARGE = 45  # Pixels across. A smaller top has too few keypoints.
_INK, _LEAST_INK = 0.25, 0.06  # How far a cell is from the usual colour; the share of such cells.


def _cells(count: int) -> Array:
    steps = (np.arange(count) + 0.5) / count - 0.5
    return np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2)


def _rectified(points: Array, view: View) -> Array:
    """The colours at a square grid of points."""
    uv = view.frame.camera.project(apply(inverse(view.table.T_base_camera), points))
    grid = uv.astype(np.float32).reshape(math.isqrt(len(points)), -1, 2)
    return cv2.remap(view.frame.color, grid, None, cv2.INTER_LINEAR)


def _texture(fit: Fit, view: View, hidden: Array) -> Texture:
    local = _cells(FINE_SIDE) * fit.size_m.max()
    xy = fit.centre + rotate(local, fit.heading_rad)
    u, v = ((local / fit.size_m / _SHARE + 0.5) * SIDE).astype(int).clip(0, SIDE - 1).T
    mask = (fit.beyond(xy) < 0) & ~hidden[v, u]
    rgb = _rectified(np.c_[xy, np.full(len(xy), fit.top_m)], view)
    return Texture.of(rgb, mask.reshape(FINE_SIDE, FINE_SIDE))


def face_of(fit: Fit, view: View) -> Face | None:
    """None if the top is plain, open or mostly hidden."""
    if fit.floor_m:
        return None
    unit = _cells(SIDE * _FINER)
    xy = fit.centre + rotate(unit * _SHARE * fit.size_m, fit.heading_rad)
    points = np.c_[xy, np.full(len(xy), fit.top_m)]
    pixels, depth_m, inside = view.locate(points)
    off_m = np.abs(view.points.reshape(-1, 3)[pixels, 2] - fit.top_m)
    hidden = (view.cloud.depth_m.ravel()[pixels] > 0) & (off_m > view.tolerance_m(depth_m))
    hidden |= ~inside | (fit.round & (np.linalg.norm(unit, axis=1) > 0.55))
    rgb = cv2.resize(_rectified(points, view), (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    hidden = hidden.reshape(SIDE, _FINER, SIDE, _FINER).any(axis=(1, 3))
    if not fit.round:  # Colour spills a little past the edge of what stands on it.
        hidden = cv2.dilate(hidden.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    if hidden.mean() > 0.5:
        return None
    usual = np.median(rgb[~hidden], axis=0)
    apart = np.linalg.norm(rgb[~hidden] - usual, axis=1) / (np.linalg.norm(usual) + 30)
    if (apart > _INK).mean() < _LEAST_INK:
        return None
    is_large = fit.size_m.min() * view.frame.camera.fx > _LARGE * depth_m.mean()
    texture = _texture(fit, view, hidden) if is_large else None
    return Face(np.dstack([rgb, 255 * ~hidden]).astype(np.uint8), texture)
