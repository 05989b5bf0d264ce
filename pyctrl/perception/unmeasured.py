"""Places on the table where depth fails, as it does on glass or black: they count as taken."""

from collections.abc import Iterator

import cv2
import numpy as np

from pyctrl.perception.piece import Piece
from pyctrl.perception.segments import pixels_by_label
from pyctrl.perception.shapes import Fit
from pyctrl.perception.tabletop import Tabletop, spread
from pyctrl.perception.view import View
from pyctrl.world.appearance import Appearance
from pyctrl.world.geometry import Array, apply, inverse, rotate
from pyctrl.world.scene import SceneObject

_BASELINE_M = 0.075  # Between a depth camera's two eyes, at most.
_SPECK_M, _BLANK_M = 0.006, 0.04  # Narrower holes are noise; wider ones count whatever they show.
_JOINED_M, _REACH_M, _MARGIN_M = 0.008, 0.06, 0.008
_HEIGHTS_M = 0.05, 0.25
_SCRAP_M2, _PATCHY_M2, _ONE_THING_M = 1e-3, 3e-3, 0.15
_VOID_M = 0.05  # Seen so far under the table's level, it is a gap between two tables.
_MOST = 8


def _arm(view: View) -> Array:
    """Its silhouette, since its dark parts give no depth either."""
    mask, camera = np.zeros(view.standing.shape, np.uint8), view.cloud.camera
    if view.robot and view.frame.joints is not None:
        spheres, boxes = view.robot.cover(view.frame.joints, view.frame.opening_m)
        balls = np.vstack([spheres, [(*T[:3, 3], np.linalg.norm(half)) for T, half in boxes]])
        local = apply(inverse(view.table.T_base_camera), balls[:, :3])
        ahead = local[:, 2] > 0.05
        radii = (balls[ahead, 3] + 0.01) * camera.fx / local[ahead, 2]
        for centre, radius in zip(camera.project(local[ahead]), radii, strict=True):
            cv2.circle(mask, centre.astype(int).tolist(), int(radius), 1, -1)
    return mask.view(bool)


def _shadows(top: Tabletop, solid: Array) -> Array:
    """Beside anything that stands, one of the camera's eyes cannot see the table."""
    view = top.view
    eye_m = view.eye[2] - view.table.top_m
    height_m = (view.points[..., 2] - np.float32(view.table.top_m)) * solid
    shadows = np.zeros_like(solid)
    for low_m, high_m in ((0, 0.05), (0.05, 0.12), (0.12, 0.3), (0.3, 0.5)):
        width_m = _BASELINE_M * high_m / max(eye_m - high_m, high_m)
        shadows |= spread(height_m > low_m, int(width_m / top.pixel_m) + 3, 3)
    return shadows


def _is_odd(top: Tabletop) -> Array:
    """Another colour than the table's, or more detail than it has, as at the edges of glass."""
    light = top.view.cloud.tint[..., 2] / 0.05
    detail = cv2.blur(np.abs(light - cv2.blur(light, (9, 9))), (7, 7))
    plain = detail[top.bare]
    usual = np.percentile(plain[:: len(plain) // 5000 + 1], 75)
    return (top.contrast > 1) | (detail > 3 * usual + 0.003)


def _wider_than(mask: Array, width: float) -> Array:
    half = max(round(width / 2), 2)
    return spread(~spread(~mask, half), half)


def _rectangles(xy: Array, splits: int = 3) -> list[tuple[Array, Array, float]]:
    """Around the points: one, or several where it would take in much that is bare."""
    points = xy.astype(np.float32)
    centre, size, degrees = cv2.minAreaRect(points)
    if splits and max(size) > _ONE_THING_M:
        along = rotate(xy - centre, -np.radians(degrees))[:, int(np.argmax(size))]
        halves = xy[along > -_MARGIN_M], xy[along < _MARGIN_M]
        parts = [part for half in halves for part in _rectangles(half, splits - 1)]
        if sum(part[1].prod() for part in parts) < 0.8 * np.prod(size):
            return parts
    return [(np.array(centre), np.array(size), float(np.radians(degrees)))]


def _obstacles(top: Tabletop, pixels: Array) -> Iterator[SceneObject]:
    """Whatever stands there has its foot in the patch, and is no taller than the patch allows."""
    view, table_m = top.view, top.view.table.top_m
    pixels = pixels[:: len(pixels) // 3000 + 1]
    xy, looks = top.xy(pixels), Appearance.of(view.cloud.color.reshape(-1, 3)[pixels])
    ranges_m = np.linalg.norm(xy - view.eye[:2], axis=1)
    height_m = np.clip((view.eye[2] - table_m) * np.ptp(ranges_m) / ranges_m.max(), *_HEIGHTS_M)
    for centre, size_m, heading_rad in _rectangles(xy):
        fit = Fit(False, centre, heading_rad, size_m + 2 * _MARGIN_M, table_m, table_m + height_m)
        yield SceneObject("", fit.shape, fit.pose, True, looks)


def _is_patchy(piece: Piece) -> bool:
    """Glass gives islands of depth among its holes, and those are not where they seem."""
    x, y, width, height = cv2.boundingRect(piece.outline)
    inside = cv2.fillConvexPoly(np.zeros((height, width), np.uint8), piece.outline - (x, y), 1)
    depth_m = piece.view.cloud.depth_m[y : y + height, x : x + width]
    return bool((depth_m[inside > 0] == 0).mean() > 0.12)


def _measured(view: View, pieces: list[Piece]) -> tuple[Array, Array]:
    """The pixels of things that are more than scraps, and those within their outlines."""
    solid, outlines = np.zeros((2, *view.standing.shape), np.uint8)
    for piece in (p for p in pieces if view.area_m2(p.pixels) > _SCRAP_M2):
        if not piece.intrudes:
            if view.area_m2(piece.pixels) < _PATCHY_M2 and _is_patchy(piece):
                continue
            cv2.fillConvexPoly(outlines, piece.outline, 1)
        solid.flat[piece.pixels] = 1
    return solid.view(bool), outlines.view(bool)


def find_unmeasured(top: Tabletop, pieces: list[Piece]) -> list[SceneObject]:
    """A clear thing may show the table through it, so a hole grows over what has its look."""
    view = top.view
    blank = (view.cloud.depth_m == 0) | (view.points[..., 2] < view.table.top_m - _VOID_M)
    if not (_wider_than(blank, _SPECK_M / top.pixel_m) & top.outlined).any():
        return []
    joined = round(_JOINED_M / top.pixel_m)
    solid, outlines = (mask | view.known_mask for mask in _measured(view, pieces))
    holes = blank & ~(
        _shadows(top, solid | view.robot_mask) | _arm(view) | spread(outlines, joined)
    )
    if not ((_wider_than(holes, _SPECK_M / top.pixel_m) & top.outlined).any() and top.bare.any()):
        return []
    odd = _is_odd(top)
    seeds = _wider_than(holes & spread(odd, 2), _SPECK_M / top.pixel_m)
    seeds |= _wider_than(holes, _BLANK_M / top.pixel_m)
    seeds &= top.outlined
    pixels = np.flatnonzero(seeds)
    seeds.flat[pixels] = view.table.depth_inside(top.xy(pixels)) > _MARGIN_M
    if not seeds.any():
        return []
    near = spread(seeds, round(_REACH_M / top.pixel_m))
    patch = seeds | (near & odd & (holes | top.bare | (view.standing & ~solid)))
    pixels = np.flatnonzero(patch)
    patch.flat[pixels] = view.table.depth_inside(top.xy(pixels)) > -_REACH_M
    labels = cv2.connectedComponents(spread(patch, joined).view(np.uint8))[1] * patch
    found = [p for p in pixels_by_label(labels) if seeds.ravel()[p].sum() * top.pixel_m**2 > 1e-4]
    found.sort(key=len, reverse=True)
    if len(found) > _MOST:  # None may be dropped, so the least become one.
        found[_MOST - 1 :] = [np.concatenate(found[_MOST - 1 :])]
    return [obstacle for pixels in found for obstacle in _obstacles(top, pixels)]
