"""Tells whether anything has come into the workspace since the last full look."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from pyctrl.perception import _pixels
from pyctrl.perception.sighting import Sighting
from pyctrl.perception.view import View
from pyctrl.world.geometry import Array, apply, inverse
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.robot import Robot
from pyctrl.world.scene import SceneObject

LEAST_AREA_M2 = 1.2e-3  # Two fingers.
_ABOVE_TABLE_M = 0.02
_NEARER_M = 0.02  # Than what the look saw there.
_AROUND_THINGS_M = 0.012


@dataclass(frozen=True, eq=False)
class Zone:
    """The workspace box, less the arm with a margin for its cables."""

    box: Array
    robot: Robot
    margin_m: float

    def holds(self, points: Array, table_m: float) -> Array:
        inside = ((self.box[0] < points) & (points < self.box[1])).all(axis=1)
        return inside & (points[:, 2] > table_m + _ABOVE_TABLE_M)

    def on_arm(self, points: Array, joints: Array, opening_m: float) -> Array:
        balls: list[Array] = []
        for q in joints:
            spheres, boxes = self.robot.cover(q, opening_m)
            balls += [spheres, np.array([(*T[:3, 3], np.linalg.norm(h)) for T, h in boxes])]
        wide = np.vstack(balls) + (0, 0, 0, self.margin_m)
        return _pixels.in_spheres(points.astype(np.float32), wide.astype(np.float32))


def _silhouette_m2(thing: SceneObject) -> float:
    """The most that it can show to a camera, with its blurred edge."""
    x, y, z = np.array(thing.shape.size_m) + 0.01
    return float(np.linalg.norm([x * y, y * z, z * x]))


def _apart_m(thing: SceneObject, points: Array) -> Array:
    apart_m = thing.distance(points)
    return np.minimum(apart_m, thing.clearance(points)) if thing.shape.handle else apart_m


class Sentry:
    """New surface is excused only as far as known objects have left their places."""

    def __init__(self, view: View, sightings: Sequence[Sighting], zone: Zone) -> None:
        self._view, self._sightings, self._zone = view, sightings, zone
        assert view.frame.T_base_camera is not None
        self._levelling = view.table.T_base_camera @ inverse(view.frame.T_base_camera)
        self._readings = float((view.cloud.depth_m > 0).mean())
        self._blank = cv2.dilate(view.cloud.depth_m, np.ones((15, 15), np.uint8)).ravel() == 0
        self._things = [sighting.object for sighting in sightings]
        self._handled: tuple[SceneObject, Array] | None = None

    def handle(self, thing: SceneObject, T_tool_object: Array) -> None:
        """The arm is about to take an object, and `thing` is where it will put it."""
        self._things.append(thing)
        self._handled = thing, T_tool_object

    def _ours(self, glimpse: Glimpse, points: Array, raised: Array) -> Array:
        """The pixels of the arm and of what it holds."""
        zone, mask = self._zone, np.zeros(glimpse.depth_m.shape, np.uint8)
        ours = zone.on_arm(points[raised], glimpse.joints, glimpse.opening_m)
        if self._handled:
            thing, T_tool_object = self._handled
            for q in glimpse.joints:
                held = thing.at(zone.robot.tool(q) @ T_tool_object)
                ours |= _apart_m(held, points[raised]) < zone.margin_m
        mask.flat[raised[ours]] = 1
        return cv2.dilate(mask, np.ones((3, 3), np.uint8)).view(bool).ravel()

    def _is_new(self, points: Array) -> Array:
        view = self._view
        pixels, depth_m, inside = view.locate(points)
        nearer_m = view.cloud.nearest_m.ravel()[pixels] - depth_m
        new = inside & ((nearer_m > _NEARER_M + view.tolerance_m(depth_m)) | self._blank[pixels])
        for thing in self._things if new.any() else ():
            new[new] = _apart_m(thing, points[new]) > _AROUND_THINGS_M
        return new

    def _loose(self, glimpse: Glimpse, T: Array, ours: Array) -> list[SceneObject]:
        """The known objects that are not seen to be where they should be."""

        def is_there(points: Array, hidden: Array, holes: float = 0.25) -> bool:
            pixels, depth_m, inside = glimpse.locate(apply(inverse(T), points))
            unseen = ~inside | hidden[pixels]
            behind = ~unseen & (glimpse.depth_m.ravel()[pixels] > depth_m + 0.015)
            return bool(behind.mean() <= holes and unseen.mean() <= 0.6)

        loose = [s.object for s in self._sightings if not is_there(s.points[::4], ours)]
        if self._handled is None:
            return loose
        thing, T_tool_object = self._handled
        core, place = 0.7 * thing.shape.corners(), thing.T_base_object
        if glimpse.holding:  # The gripper is slow to notice a loss, so the camera must agree.
            place = self._zone.robot.tool(glimpse.joints[len(glimpse.joints) // 2]) @ T_tool_object
        found = is_there(apply(place, core), ours & (not glimpse.holding), holes=0.1)
        return [other for other in loose if other.id != thing.id] + ([] if found else [thing])

    def alarm(self, glimpse: Glimpse) -> str:
        """Why the arm must stop; empty if it need not."""
        valid = glimpse.depth_m.ravel() > 0
        if valid.mean() < 0.4 * self._readings:
            return "The camera measures too little to watch the arm. Uncover it"
        T = self._levelling @ glimpse.T_base_camera
        points, table_m = glimpse.points(T), self._view.table.top_m
        raised = np.flatnonzero(valid & self._zone.holds(points, table_m))
        ours = self._ours(glimpse, points, raised)
        others, new = raised[~ours[raised]], np.zeros(glimpse.depth_m.shape, np.uint8)
        new.flat[others[self._is_new(points[others])]] = 1
        pixels = np.flatnonzero(cv2.morphologyEx(new, cv2.MORPH_OPEN, np.ones((2, 2), np.uint8)))
        pixels = pixels[new.ravel()[pixels] > 0]
        if glimpse.area_m2(pixels) < LEAST_AREA_M2:
            return ""
        top_m = max((thing.stance.top_m for thing in self._things), default=table_m)
        high = pixels[points[pixels, 2] > top_m + 0.03]
        excess_m2 = glimpse.area_m2(pixels) - sum(
            map(_silhouette_m2, self._loose(glimpse, T, ours))
        )
        if max(excess_m2, glimpse.area_m2(high)) < LEAST_AREA_M2:
            return ""
        x, y, z = np.median(points[pixels], axis=0)
        return f"Something entered the workspace near ({x:.2f}, {y:.2f}, {z:.2f}). Take it away"


def reaching_in(view: View, pixels: Array, zone: Zone) -> Array | None:
    """Where `pixels`, those of a look's obstacles, hang over the table within the zone."""
    assert view.frame.joints is not None
    points = view.points.reshape(-1, 3)[pixels]
    over = zone.holds(points, view.table.top_m) & (view.table.depth_inside(points[:, :2]) > 0)
    over &= ~zone.on_arm(points, view.frame.joints[None], view.frame.opening_m)
    return np.median(points[over], axis=0) if view.area_m2(pixels[over]) > LEAST_AREA_M2 else None


def has_changed(before: Glimpse, now: Glimpse, zone: Zone) -> bool:
    """For a camera at rest: whether anything in the zone has come, gone or moved."""
    a, b = before.depth_m, now.depth_m
    differs = (a > 0) & (b > 0) & (np.abs(a - b) > 0.006 + 0.006 * np.minimum(a, b) ** 2)
    pixels = np.flatnonzero(cv2.erode(differs.view(np.uint8), np.ones((2, 2), np.uint8)))
    if now.area_m2(pixels) < LEAST_AREA_M2 / 6:
        return False
    inside = [zone.holds(g.points(g.T_base_camera)[pixels], -np.inf) for g in (before, now)]
    return now.area_m2(pixels[inside[0] | inside[1]]) >= LEAST_AREA_M2 / 6
