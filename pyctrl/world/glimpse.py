"""Coarse depth, taken while the arm may be moving."""

from dataclasses import dataclass

import numpy as np

from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, apply


@dataclass(frozen=True, eq=False)
class Glimpse:
    depth_m: Array
    lens: Array  # fx, fy, cx and cy.
    T_base_camera: Array
    time_s: float
    joints: Array  # Rows for moments around the exposure, whose time is known only roughly.
    opening_m: float
    holding: bool

    @staticmethod
    def of(frame: Frame, holding: bool = False) -> "Glimpse":
        c, step = frame.camera, max(1, frame.camera.width // 160)
        assert frame.joints is not None and frame.T_base_camera is not None
        depth_m = frame.depth[::step, ::step] * np.float32(c.depth_scale)
        lens = np.array([c.fx, c.fy, c.cx, c.cy]) / step
        arm = frame.joints[None], frame.opening_m, holding
        return Glimpse(depth_m, lens, frame.T_base_camera, frame.time_s, *arm)

    def points(self, T_base_camera: Array) -> Array:
        """One for each pixel, row after row."""
        fx, fy, cx, cy = self.lens
        v, u = np.indices(self.depth_m.shape).reshape(2, -1)
        z = self.depth_m.ravel()
        return apply(T_base_camera, np.c_[(u - cx) / fx * z, (v - cy) / fy * z, z])

    def locate(self, points_camera: Array) -> tuple[Array, Array, Array]:
        """For each point: its pixel's flat index, its depth, and whether it is in the image."""
        depth_m, (height, width) = np.maximum(points_camera[:, 2:], 1e-3), self.depth_m.shape
        u, v = np.rint(points_camera[:, :2] / depth_m * self.lens[:2] + self.lens[2:]).astype(int).T
        inside = (u >= 0) & (u < width) & (v >= 0) & (v < height)
        return np.where(inside, v * width + u, 0), depth_m[:, 0], inside

    def area_m2(self, pixels: Array) -> float:
        return float((self.depth_m.ravel()[pixels] ** 2).sum() / (self.lens[0] * self.lens[1]))
