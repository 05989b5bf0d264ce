"""A frame in the base frame: what stands above the table, and what space is seen to be empty."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import cv2
import numpy as np

from pyctrl.perception import _pixels
from pyctrl.perception.cloud import Cloud
from pyctrl.perception.table import Table
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, apply, inverse
from pyctrl.world.robot import Robot
from pyctrl.world.scene import SceneObject

MAX_HEIGHT_M = 0.55  # Of anything that counts as lying on the table.
BEYOND_TABLE_M = 0.25
_ROBOT_MARGIN_M = 0.012
_KNOWN_M, _SCRAP_M = 0.009, 0.02
_ROUGH_M = 0.002


class View:
    def __init__(
        self,
        frame: Frame,
        table: Table,
        robot: Robot | None = None,
        held: SceneObject | None = None,
    ) -> None:
        self.frame, self.table, self.robot, self._held = frame, table, robot, held
        self.cloud = Cloud.of(frame)
        self.eye = table.T_base_camera[:3, 3]
        self.known: tuple[SceneObject, ...] = ()  # Found by their models, and masked out.
        self.known_mask = np.zeros(self.cloud.depth_m.shape, bool)
        self._T_camera_base = inverse(table.T_base_camera)

    @cached_property
    def least_height_m(self) -> Array:
        """For each pixel, the height that cannot be the table's own noise."""
        steps = np.clip(3.5 * self.table.noise_m(np.arange(256) * 0.02), 0.007, 0.03)
        return cv2.LUT(cv2.convertScaleAbs(self.cloud.depth_m, alpha=50), steps.astype(np.float32))

    @cached_property
    def _raised(self) -> Array:
        points = self.cloud.points(self.table.T_base_camera)
        height_m = points[..., 2] - self.table.top_m
        raised = (self.cloud.depth_m > 0) & (height_m > self.least_height_m / 2) & (height_m < 1.0)
        pixels = np.flatnonzero(raised)
        xy = points.reshape(-1, 3).take(pixels, axis=0)[:, :2]
        raised.flat[pixels[self.table.depth_inside(xy) <= -BEYOND_TABLE_M]] = False
        return raised

    @cached_property
    def depth_m(self) -> Array:
        """Smoothed where anything stands."""
        tolerance = 0.8 * self.cloud.jump_m
        radius = 2 if np.median(self.table.noise[:, 1]) < _ROUGH_M else 4
        return _pixels.smooth(self.cloud.depth_m, tolerance, self._raised.view(np.uint8), radius)

    @cached_property
    def points(self) -> Array:
        return self.cloud.points(self.table.T_base_camera, self.depth_m)

    @cached_property
    def robot_mask(self) -> Array:
        mask = np.zeros_like(self._raised)
        if self.robot is None or self.frame.joints is None:
            return mask
        spheres, boxes = self.robot.cover(self.frame.joints, self.frame.opening_m)
        spheres[:, 3] += _ROBOT_MARGIN_M
        points = self.points[self._raised]
        inside = _pixels.in_spheres(points, spheres.astype(np.float32))
        around = [(*T[:3, 3], np.linalg.norm(half_m + _ROBOT_MARGIN_M)) for T, half_m in boxes]
        near = np.flatnonzero(_pixels.in_spheres(points, np.array(around, np.float32)))
        for T, half_m in boxes:
            local = apply(inverse(T), points[near])
            inside[near] |= (np.abs(local) < half_m + _ROBOT_MARGIN_M).all(axis=1)
        if self._held:
            inside |= self._held.distance(points) < _ROBOT_MARGIN_M
        mask[self._raised] = inside
        # Pixels on its outline fly out into the space behind it.
        return cv2.dilate(mask.view(np.uint8), np.ones((5, 5), np.uint8)).view(bool)

    @cached_property
    def standing(self) -> Array:
        """Pixels above the table that are not the robot's."""
        high = self.points[..., 2] > self.table.top_m + self.least_height_m
        return self._raised & high & ~self.robot_mask

    @cached_property
    def normals(self) -> Array:
        near = cv2.dilate(self.standing.view(np.uint8), np.ones((9, 9), np.uint8))
        return _pixels.normals(self.points, self.depth_m, self.cloud.jump_m, near, 2)

    def without(
        self, things: Sequence[SceneObject], margin_m: float = _KNOWN_M, known: bool = True
    ) -> "View":
        """The same frame, in which these do not stand. What is inside or beside them still does."""
        pixels = np.flatnonzero(self.standing)
        points, apart_m = self.points.reshape(-1, 3)[pixels], np.full(len(pixels), np.inf)
        for thing in things:
            reach_m = np.linalg.norm(thing.shape.size_m) / 2 + 0.1
            near = np.flatnonzero(((points - thing.position) ** 2).sum(axis=1) < reach_m**2)
            apart_m[near] = np.minimum(apart_m[near], thing.clearance(points[near]))
        mask = np.zeros(self.standing.shape, np.uint8)
        mask.flat[pixels[apart_m < margin_m]] = 1
        if margin_m >= _KNOWN_M:  # With what flies off their outlines, or barely sticks out.
            mask = cv2.dilate(
                cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8)),
                np.ones((3, 3), np.uint8),
            )
            labels = cv2.connectedComponents(self.standing.view(np.uint8) & ~mask)[1].take(pixels)
            scraps = np.bincount(labels, apart_m < _SCRAP_M) > 0.8 * np.bincount(labels)
            mask.flat[pixels[scraps[labels]]] = 1
        view = copy(self)
        view.known, view.known_mask = (
            (*self.known, *(things if known else ())),
            self.known_mask | mask.view(bool),
        )
        view.standing = self.standing & ~view.known_mask
        return view

    def locate(self, points: Array) -> tuple[Array, Array, Array]:
        """For each point: its pixel's flat index, its depth, and whether it is in the image."""
        camera = self.cloud.camera
        local = apply(self._T_camera_base, points)
        u, v = np.rint(camera.project(local)).astype(int).T
        inside = (u >= 0) & (u < camera.width) & (v >= 0) & (v < camera.height)
        return np.where(inside, v * camera.width + u, 0), local[:, 2], inside

    def tolerance_m(self, depth_m: Array) -> Array:
        return np.maximum(0.004 + 0.005 * depth_m**2, 3 * self.table.noise_m(depth_m))

    def seen_through(self, points: Array) -> Array:
        """Whether the camera measured something behind each point, which is then empty space."""
        pixels, depth_m, inside = self.locate(points)
        behind_m = self.cloud.nearest_m.ravel()[pixels] - depth_m
        return inside & (behind_m > self.tolerance_m(depth_m))

    def area_m2(self, pixels: Array) -> float:
        """What some pixels cover, as seen from the camera."""
        camera = self.cloud.camera
        return float((self.cloud.depth_m.ravel()[pixels] ** 2).sum()) / (camera.fx * camera.fy)
