"""Spoils a perfect rendering as a consumer RGB-D camera would."""

from functools import cache

import cv2
import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from pyctrl.world.geometry import Array, pose

DEPTH_SCALE = 0.001
_RIPPLE_M, _GRAIN_M = 0.0012, 0.0008  # Depth noise at one metre: over patches, and per pixel.
_EDGE_M = 0.015
_FIELD = 1280
_MAX_RANGE_M = 4.0
_CALIBRATION_M, _CALIBRATION_RAD = 0.001, 0.0012  # For each axis; about 2.5 mm at the table.


def miscalibrated(T_base_camera: Array, rng: Generator) -> Array:
    turn = Rotation.from_rotvec(rng.normal(0, _CALIBRATION_RAD, 3)).as_matrix()
    return T_base_camera @ pose(rng.normal(0, _CALIBRATION_M, 3), turn)


@cache
def _field(patch: int) -> Array:
    """Noise that is smooth over `patch` pixels. A frame takes a window of it, which is quick."""
    coarse = np.random.default_rng(patch).standard_normal((_FIELD // patch,) * 2, np.float32)
    return cv2.resize(coarse, (_FIELD, _FIELD), interpolation=cv2.INTER_CUBIC)


@cache
def _grain() -> Array:
    """For each colour, in tenths of a level about 128."""
    planes = [np.roll(_field(2), 300 * i, axis=0) for i in range(3)]
    return np.clip(128 + 25 * cv2.merge(planes), 0, 255).astype(np.uint8)


class Sensor:
    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._log_gain = 0.0

    def _noise(self, shape: tuple[int, ...], patch: int) -> Array:
        return self._window(_field(patch), shape)

    def _window(self, field: Array, shape: tuple[int, ...]) -> Array:
        y, x = self._rng.integers(np.subtract(field.shape[:2], shape[:2]))
        return field[y : y + shape[0], x : x + shape[1]]

    def color(self, rgb: Array) -> Array:
        self._log_gain = 0.8 * self._log_gain + self._rng.normal(0, 0.06)  # Exposure wanders.
        soft, grain = cv2.GaussianBlur(rgb, (3, 3), 0.6), self._window(_grain(), rgb.shape)
        return cv2.addWeighted(soft, np.exp(self._log_gain), grain, 0.1, -12.8)

    def depth(self, depth_m: Array, step: int = 1) -> Array:
        """`depth_m` may stand for every `step`-th pixel, of which fewer lie on an edge."""
        near, far = (f(depth_m, np.ones((3, 3), np.uint8)) for f in (cv2.erode, cv2.dilate))
        edge = np.flatnonzero(far - near > _EDGE_M * step)
        edge = edge if step == 1 else edge[self._rng.random(len(edge)) < 1 / step]
        fate, share = self._rng.random((2, len(edge)), np.float32)
        noisy = depth_m.copy()
        flying = edge[fate < 0.2]
        noisy.flat[flying] = near.flat[flying] + share[fate < 0.2] * (far - near).flat[flying]
        noise = _RIPPLE_M * self._noise(noisy.shape, 8 // step) + _GRAIN_M * self._noise(
            noisy.shape, 1
        )
        noisy += noise * depth_m**2
        noisy.flat[edge[fate > 0.65]] = 0
        noisy[(self._noise(noisy.shape, 4 // step) > 2.7) | (depth_m > _MAX_RANGE_M)] = 0
        return np.round(noisy / DEPTH_SCALE).astype(np.uint16)
