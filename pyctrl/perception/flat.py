"""Colour alone (Ahmadzadeh 3): what differs from the table is raised to the objects' height.

The result is a frame with depth, so all that follows is the same as with a depth camera.
"""

from dataclasses import replace

import cv2
import numpy as np

from pyctrl.perception.cloud import Cloud
from pyctrl.perception.table import find_table
from pyctrl.perception.tabletop import Tabletop, contrast_of, spread
from pyctrl.perception.view import View
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, inverse
from pyctrl.world.plane import Plane

_DEPTH_SCALE = 0.0002
_LEVELS = 16


def _to_image(frame: Frame, plane: Plane, height_m: float) -> Array:
    """The homography from x and y at a height over the table. Its inverse rectifies."""
    P = frame.camera.matrix @ inverse(plane.T_base_camera)[:3]
    return np.c_[P[:, :2], P[:, 2] * (plane.table_m + height_m) + P[:, 3]]


def _differing(flat: Frame, plane: Plane) -> Array:
    """From the picture of the empty table, or else from the table's own smooth colour."""
    top = Tabletop(View(flat, find_table(flat)))
    contrast = top.contrast
    if plane.background is not None:
        now, then = top.view.cloud.tint, Cloud.of(replace(flat, color=plane.background)).tint
        contrast = contrast_of(now, then + np.median((now - then)[top.bare][::16], axis=0))
    # An edge lies half way up to the thing's own contrast.
    peak = cv2.dilate(contrast, np.ones((3, 3), np.uint8))
    mask = spread(~spread(~((contrast > 1) & (contrast > 0.5 * peak)), 1), 1)
    mask = ~spread(~spread(mask, 1), 1)
    return cv2.resize(mask.view(np.uint8), flat.depth.shape[::-1], interpolation=cv2.INTER_NEAREST)


def with_depth(frame: Frame) -> Frame:
    """What reaches in over the area's edge, such as a hand, is left without depth."""
    if not (plane := frame.plane):
        return frame
    c, T, size = frame.camera, plane.T_base_camera, frame.depth.shape[::-1]
    down = T[2, :3] @ np.linalg.inv(c.matrix)
    down = down[0] * np.arange(c.width) + down[1] * np.arange(c.height)[:, None] + down[2]

    def raised(height_m: Array, known: Array) -> Frame:
        depth_m = (plane.table_m + height_m - T[2, 3]) / np.minimum(down, -1e-6)
        depth = np.rint(np.where(known, depth_m, 0) / _DEPTH_SCALE).astype(np.uint16)
        camera = c.model_copy(update={"depth_scale": _DEPTH_SCALE})
        return replace(frame, depth=depth, camera=camera, plane=None)

    def moved(mask: Array, from_m: float, to_m: float) -> Array:
        H = _to_image(frame, plane, to_m) @ np.linalg.inv(_to_image(frame, plane, from_m))
        return cv2.warpPerspective(mask, H, size, flags=cv2.INTER_NEAREST)

    area, things, reachers = np.zeros((3, *frame.depth.shape), np.uint8)
    cv2.fillConvexPoly(area, np.rint(plane.area).astype(np.int32), 1)
    height_m, near = np.zeros(area.shape, np.float32), np.ones((c.width // 100 + 3,) * 2, np.uint8)
    within = cv2.erode(area, near, borderValue=0)
    differing = _differing(raised(height_m, area), plane) & area
    for outline in cv2.findContours(differing, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        is_within = within[outline[:, 0, 1], outline[:, 0, 0]].all()
        cv2.drawContours(things if is_within else reachers, [outline], 0, 1, cv2.FILLED)
    # A foot stands where both the bottom and the top are inside the silhouette.
    feet = things & moved(things, plane.height_m, 0)
    for level_m in np.linspace(0, plane.height_m, _LEVELS + 1)[1:]:
        height_m[moved(feet, 0, level_m) > 0] = level_m
    return raised(height_m, area > cv2.dilate(reachers, near))
