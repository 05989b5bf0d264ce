"""What sweeping needs in a scene beside its objects: dirt, a pan's mouth, bins below the edge."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyctrl.perception.dirt import Dirt
from pyctrl.perception.piece import FLOOR_M
from pyctrl.perception.segments import components, pixels_by_label
from pyctrl.perception.shapes import Fit, is_open
from pyctrl.perception.tabletop import spread
from pyctrl.perception.view import View
from pyctrl.world.appearance import Appearance
from pyctrl.world.dirt import patches
from pyctrl.world.geometry import Array, apply, inverse, rotate
from pyctrl.world.outlets import in_the_open
from pyctrl.world.scene import Scene, SceneObject, unused_name

_LEAST_M, _WIDEST_M = 0.06, 0.6
_WALL_M = 0.012
_UNDER_M = 0.008, 0.3  # From the table's top: a bin's rim, and as far down as it is looked at.
_OFF_EDGE_M, _HIDDEN_M = 0.015, 0.06
_MOST_BINS = 4


def _with_mouth(thing: SceneObject, view: View) -> SceneObject:
    """A pan has walls along three sides, and the camera sees through the fourth."""
    half, T = np.array(thing.shape.size_m) / 2, thing.T_base_object
    on_table = thing.stance.bottom_m < view.table.top_m + _WALL_M
    if thing.fixed or thing.shape.cylinder or 2 * half[:2].min() < _LEAST_M or not on_table:
        return thing
    points = apply(inverse(T), view.points[view.standing])
    points = points[(np.abs(points) < half + _WALL_M).all(axis=1) & (points[:, 2] > 0)]
    along, mouths = np.linspace(-0.7, 0.7, 9), []
    walls = 0
    for side, (axis, sign) in enumerate(((0, 1), (1, 1), (0, -1), (1, -1))):
        line = np.zeros((len(along), 3))
        line[:, axis], line[:, 1 - axis] = sign * (half[axis] - 0.003), along * half[1 - axis]
        walled = (np.linalg.norm(line[:, None, :2] - points[:, :2], axis=2) < _WALL_M).sum(axis=1)
        line[:, 2] = 0.3 * half[2]
        mouths += [side] * bool((view.seen_through(apply(T, line)) & (walled < 3)).mean() > 0.7)
        walls += (walled >= 3).mean() > 0.6
    if len(mouths) != 1 or walls != 3:
        return thing
    return replace(thing, shape=replace(thing.shape, floor_m=FLOOR_M), mouth=mouths[0])


def _bin(view: View, points: Array) -> Fit | None:
    """Square to the nearest stretch of the table's edge, which may hide its near wall."""
    corners = view.table.outline
    edges = np.roll(corners, -1, axis=0) - corners
    outs = edges[:, ::-1] * (1, -1) / np.linalg.norm(edges, axis=1, keepdims=True)
    edge = int(((points[:, :2].mean(axis=0) - corners) * outs).sum(axis=1).argmax())
    heading_rad = float(np.arctan2(outs[edge, 1], outs[edge, 0]))
    bottom_m, top_m = np.percentile(points[:, 2], (2, 99)).tolist()
    own = rotate(points[:, :2] - corners[edge], -heading_rad)
    rim = own[points[:, 2] > top_m - _WALL_M]
    low, high = np.percentile(rim, (1, 99), axis=0)
    gap_m, low[0] = low[0], 0.0
    size_m, centre = high - low, corners[edge] + rotate((low + high) / 2, heading_rad)
    walled = all((np.abs(rim[:, 1] - y) < _WALL_M).mean() > 0.1 for y in (low[1], high[1]))
    fit = Fit(False, centre, heading_rad, size_m, bottom_m, top_m, FLOOR_M)
    sized = size_m.min() > _LEAST_M and size_m.max() < _WIDEST_M
    return fit if gap_m < _HIDDEN_M and walled and sized and is_open(fit, view) else None


def _bins(view: View) -> Iterator[SceneObject]:
    under_m, points = view.table.top_m - view.points[..., 2], view.points.reshape(-1, 3)
    low = (view.cloud.depth_m > 0) & (under_m > _UNDER_M[0]) & (under_m < _UNDER_M[1])
    pixels = np.flatnonzero(low)
    low.flat[pixels] = view.table.depth_inside(points[pixels, :2]) < -_OFF_EDGE_M
    solid = spread(~spread(~low, 1), 1)  # Without what flies off the table's edge.
    groups = pixels_by_label(components(spread(solid, 3), 1) * solid)
    for pixels in sorted(groups, key=len, reverse=True)[:_MOST_BINS]:
        if view.area_m2(pixels) > _LEAST_M**2 and (fit := _bin(view, points[pixels].astype(float))):
            looks = Appearance.of(
                view.cloud.color.reshape(-1, 3)[pixels[:: len(pixels) // 3000 + 1]]
            )
            yield SceneObject(f"{looks.word()}-bin", fit.shape, fit.pose, True, looks)


def for_sweeping(scene: Scene, view: View, dirt: Dirt) -> Scene:
    objects = [o if o is scene.table else _with_mouth(o, view) for o in scene.objects]
    for found in _bins(view):
        objects.append(replace(found, id=unused_name(found.id, {o.id for o in objects})))
    scene = replace(scene, objects=tuple(objects))
    return replace(scene, dirt=patches(in_the_open(dirt.bits, scene.things)))
