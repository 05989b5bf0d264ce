"""What was measured above the table and is part of no object: a thin rod, a cable, a scrap."""

from collections.abc import Iterable

import cv2
import numpy as np

from pyctrl.perception.segments import components
from pyctrl.perception.view import View
from pyctrl.world.geometry import Array
from pyctrl.world.scene import POINT_M, SceneObject

_EDGE = np.ones((9, 9), np.uint8)  # Pixels at an outline fly out into the space behind it.
_LEAST_PIXELS, _MOST_POINTS = 15, 20_000
_AROUND_THINGS_M = 0.025  # So near, it is a flaw of the fitted shape, and goes where that goes.


def leftovers(view: View, pixels: Iterable[Array], things: Iterable[SceneObject]) -> Array | None:
    """`pixels` are those of the `things`. The points are thinned to one in each small cube."""
    known = (view.robot_mask | view.known_mask).astype(np.uint8)
    for own in pixels:
        known.flat[own] = 1
    high = view.points[..., 2] > view.table.top_m + 2.5 * view.least_height_m
    left = view.standing & high & ~cv2.dilate(known, _EDGE).view(bool)
    kept = np.flatnonzero(components(left, _LEAST_PIXELS, 8) > 0)
    points = view.points.reshape(-1, 3)[kept].astype(float)
    points = points[np.unique(np.floor(points / POINT_M), axis=0, return_index=True)[1]]
    for thing in things:
        points = points[thing.distance(points) > _AROUND_THINGS_M]
    if view.robot and view.frame.joints is not None:
        points = view.robot.beyond(points, view.frame.joints)
    return points[:: len(points) // _MOST_POINTS + 1] if len(points) else None
