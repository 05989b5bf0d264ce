"""A frame at the size at which it is worked on."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import cv2
import numpy as np

from pyctrl.perception import _pixels
from pyctrl.world.frame import Frame, Intrinsics
from pyctrl.world.geometry import Array

_WORKING_SIDE = 700


@dataclass(frozen=True, eq=False)
class Cloud:
    color: Array
    depth_m: Array
    camera: Intrinsics

    @staticmethod
    @lru_cache(1)  # The table is found in the frame that is looked at next.
    def of(frame: Frame) -> "Cloud":
        full = frame.camera
        step = -(-max(full.width, full.height) // _WORKING_SIDE)
        depth = frame.depth[::step, ::step].astype(np.float32) * np.float32(full.depth_scale)
        color = cv2.blur(frame.color, (3, 3)) if step > 1 else frame.color
        scaled = {name: getattr(full, name) / step for name in ("fx", "fy", "cx", "cy")}
        camera = full.model_copy(update=scaled | {"height": len(depth), "width": depth.shape[1]})
        return Cloud(np.ascontiguousarray(color[::step, ::step]), _without_pinholes(depth), camera)

    def points(self, T_new_camera: Array, depth_m: Array | None = None) -> Array:
        c = self.camera
        z = self.depth_m if depth_m is None else depth_m
        x = ((np.arange(c.width) - c.cx) / c.fx).astype(np.float32)
        y = ((np.arange(c.height) - c.cy) / c.fy).astype(np.float32)
        return _pixels.points(z, x, y, np.ascontiguousarray(T_new_camera[:3], np.float32))

    @cached_property
    def jump_m(self) -> Array:
        """Neighbours that differ by more in depth are not on one surface."""
        return self.depth_m * np.float32(4 / self.camera.fx) + 0.004 * self.depth_m**2

    @cached_property
    def nearest_m(self) -> Array:
        """The least depth around each pixel; 0 where there is no reading nearby."""
        known = np.where(self.depth_m > 0, self.depth_m, np.float32(1e6))
        least = cv2.erode(known, np.ones((3, 3), np.uint8))
        return np.where(least < 1e6, least, 0)

    @cached_property
    def tint(self) -> Array:
        """Colour with little of the shading: two chromaticities, and a damped brightness."""
        return _pixels.tints(cv2.blur(self.color, (2, 2)))


def _without_pinholes(depth_m: Array) -> Array:
    """Fills holes of a few pixels that lie within one surface."""
    window = np.ones((7, 7), np.uint8)
    known = depth_m > 0
    near = cv2.erode(np.where(known, depth_m, np.float32(1e6)), window)
    far = cv2.dilate(depth_m, window)
    enclosed = cv2.morphologyEx(known.view(np.uint8), cv2.MORPH_CLOSE, window).view(bool)
    holes = np.flatnonzero(~known & enclosed)
    near, far = near.ravel()[holes], far.ravel()[holes]
    depth_m.flat[holes] = np.where(far - near < 0.025 * far, (near + far) / 2, 0)
    return depth_m
