"""The table as the colour image shows it: where it is bare, and where it has another colour."""

from functools import cached_property

import cv2
import numpy as np

from pyctrl.perception import _pixels
from pyctrl.perception.view import View
from pyctrl.world.geometry import Array, apply, inverse

_OTHER_HUE = 0.055
_LIGHTER, _DARKER = 0.3, 0.7  # As log ratios. A shadow is not as dark.


def contrast_of(tint: Array, usual: Array) -> Array:
    a, b = (np.ascontiguousarray(image, np.float32).reshape(-1, 3) for image in (tint, usual))
    units = _OTHER_HUE, 0.05 * _LIGHTER, 0.05 * _DARKER
    return _pixels.contrasts(a, b, *units).reshape(tint.shape[:2])


def spread(mask: Array, across: int, down: int | None = None) -> Array:
    """Widens a mask by so many pixels to each side."""
    window = np.ones((2 * (across if down is None else down) + 1, 2 * across + 1), np.uint8)
    return cv2.dilate(mask.view(np.uint8), window).view(bool)


class Tabletop:
    def __init__(self, view: View) -> None:
        self.view = view
        self.pixel_m = float(np.median(view.table.noise[:, 0])) / view.cloud.camera.fx

    @cached_property
    def bare(self) -> Array:
        """Pixels that are measured at the table's level, and are not the foot of an object."""
        view = self.view
        level = np.abs(view.points[..., 2] - view.table.top_m) < view.least_height_m
        level = ~spread(~spread(level & (view.cloud.depth_m > 0), 1), 1)
        foot = int(np.clip(np.median(view.least_height_m[::8, ::8]) / self.pixel_m, 2, 12))
        return level & ~spread(view.standing | view.robot_mask | view.known_mask, foot)

    @cached_property
    def contrast(self) -> Array:
        """From 1 on, it is not the table's colour, which may vary smoothly with the light."""
        tint, (height, width) = self.view.cloud.tint, self.bare.shape
        v, u = np.mgrid[-1 : 1 : 1j * (height // 8), -1 : 1 : 1j * (width // 8)]
        terms = np.stack([u**0, u, v, u * u, u * v, v * v], axis=2)
        tints, usable = (a[4::8, 4::8][: len(u), : u.shape[1]] for a in (tint, self.bare))
        if usable.sum() < 50:
            return np.zeros((height, width), np.float32)
        model = np.broadcast_to(np.median(tints[usable], axis=0), tints.shape)
        for _ in range(3):
            plain = usable & (contrast_of(tints, model) < 0.7)
            if plain.sum() > 20:
                model = terms @ np.linalg.lstsq(terms[plain], tints[plain])[0]
        return contrast_of(tint, cv2.resize(model.astype(np.float32), (width, height)))

    @cached_property
    def outlined(self) -> Array:
        """The pixels within the table's outline."""
        view, table = self.view, self.view.table
        corners = np.c_[table.outline, np.full(len(table.outline), table.top_m)]
        uv = view.cloud.camera.project(apply(inverse(table.T_base_camera), corners))
        mask = np.zeros(view.standing.shape, np.uint8)
        return cv2.fillConvexPoly(mask, np.rint(uv).astype(np.int32), 1).view(bool)

    def xy(self, pixels: Array) -> Array:
        """Where their rays meet the table, which is finer than their depth."""
        camera, T = self.view.cloud.camera, self.view.table.T_base_camera
        v, u = np.divmod(pixels, camera.width)
        rays = np.c_[(u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy, np.ones(len(u))]
        rays = rays @ T[:3, :3].T
        down = np.minimum(rays[:, 2:], -1e-3)
        return T[:2, 3] + rays[:, :2] * (self.view.table.top_m - T[2, 3]) / down
