"""Upright boxes and cylinders around the points of an object."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import cv2
import numpy as np

from pyctrl._core import Stance
from pyctrl.perception.view import View
from pyctrl.world.geometry import Array, pose, rotate, wrap, yaw
from pyctrl.world.scene import Shape

_LEAST_M = 0.008
_STEP_M = 0.004
_AREA_WEIGHT = 0.3  # A snug outline counts this much beside walls that pass through the points.
_SQUARE = np.array(list(product(np.linspace(-0.5, 0.5, 7), repeat=2)))
_DISC = _SQUARE[np.linalg.norm(_SQUARE, axis=1) < 0.53]


@dataclass(frozen=True, eq=False)
class Fit:
    round: bool
    centre: Array
    heading_rad: float
    size_m: Array  # Along and across the heading.
    bottom_m: float
    top_m: float
    floor_m: float = 0.0

    @property
    def shape(self) -> Shape:
        x, y = self.size_m.tolist()
        return Shape(self.round, (x, y, self.top_m - self.bottom_m), self.floor_m)

    @property
    def pose(self) -> Array:
        return pose((*self.centre, (self.bottom_m + self.top_m) / 2), yaw(self.heading_rad))

    def lengthwise(self) -> "Fit":
        """The same solid, with its longer side along x and turned no more than it must be."""
        across = self.size_m[1] > self.size_m[0]
        heading_rad = 0.0 if self.round else wrap(self.heading_rad + across * np.pi / 2, 2)
        return replace(self, heading_rad=heading_rad, size_m=np.sort(self.size_m)[::-1])

    def beyond(self, xy: Array) -> Array:
        """Signed distance from its outline."""
        if self.round:
            return np.linalg.norm(xy - self.centre, axis=1) - self.size_m[0] / 2
        return (np.abs(rotate(xy - self.centre, -self.heading_rad)) - self.size_m / 2).max(axis=1)

    def cost_m(self, walls: Array) -> float:
        area = np.prod(self.size_m) * (np.pi / 4 if self.round else 1)
        astray = np.minimum(np.abs(self.beyond(walls)), 0.02).mean() if len(walls) else 0.0
        return float(astray + _AREA_WEIGHT * np.sqrt(area))

    def grid(self, share: float, heights_m: Array) -> Array:
        """Points that fill the inner `share` of its cross-section."""
        unit = _DISC if self.round else _SQUARE
        xy = self.centre + rotate(unit * share * self.size_m, self.heading_rad)
        return np.c_[np.tile(xy, (len(heights_m), 1)), np.repeat(heights_m, len(xy))]


@dataclass(frozen=True, eq=False)
class Surface:
    """A thinned sample of what is seen of one thing."""

    points: Array
    normals: Array
    pixel_m: float

    @staticmethod
    def of(view: View, pixels: Array) -> "Surface":
        pixels = pixels[:: len(pixels) // 900 + 1]
        points, normals = (
            a.reshape(-1, 3)[pixels].astype(float) for a in (view.points, view.normals)
        )
        rays = view.eye - points
        sound = (normals * rays).sum(axis=1) > 0.2 * np.linalg.norm(rays, axis=1)  # Not flying.
        sound |= sound.sum() < 12
        pixel_m = float(np.median(view.depth_m.ravel()[pixels])) / view.cloud.camera.fx
        return Surface(points[sound], normals[sound], pixel_m)

    @cached_property
    def walls(self) -> Array:
        """Points on upright faces, from the height at which it is widest."""
        upright = self.points[np.abs(self.normals[:, 2]) < 0.6]
        if len(upright) < 90:
            return upright[:, :2]
        layers = np.array_split(upright[np.argsort(upright[:, 2]), :2], 3)
        widths = [np.linalg.norm(layer.std(axis=0)) for layer in layers]
        return np.vstack([a for a, w in zip(layers, widths, strict=True) if w > 0.92 * max(widths)])

    @cached_property
    def heights_m(self) -> tuple[float, float]:
        low, high = np.percentile(self.points[:, 2], (1, 99))
        flat = self.points[(self.normals[:, 2] > 0.9) & (self.points[:, 2] > high - 0.005), 2]
        top_m = np.median(flat) if len(flat) > 0.1 * len(self.points) else high
        return float(min(low, top_m - _LEAST_M)), float(top_m)


def _box_at(surface: Surface, heading_rad: float, heights_m: tuple[float, float]) -> Fit:
    local = rotate(surface.points[:, :2], -heading_rad)
    low, high = np.sort(local, axis=0)[[len(local) // 150, -1 - len(local) // 150]]
    centre = rotate((low + high) / 2, heading_rad)
    return Fit(False, centre, heading_rad, np.maximum(high - low, _LEAST_M), *heights_m)


def _on_its_walls(box: Fit, surface: Surface) -> Fit:
    """Extreme points overshoot a wall by their noise, and fall short of an edge by a pixel."""
    local = rotate(surface.points[:, :2] - box.centre, -box.heading_rad)
    facing = rotate(surface.normals[:, :2], -box.heading_rad)
    ends = np.zeros((2, 2))
    for (side, sign), axis in product(enumerate((-1, 1)), range(2)):
        out, half = sign * local[:, axis], box.size_m[axis] / 2
        wall = out[(sign * facing[:, axis] > 0.85) & (out > half - 0.006)]
        seen = len(wall) > max(10, 0.08 * len(out))
        ends[side, axis] = sign * (np.median(wall) if seen else half + surface.pixel_m / 3)
    centre = box.centre + rotate(ends.mean(axis=0), box.heading_rad)
    return replace(box, centre=centre, size_m=np.maximum(ends[1] - ends[0], _LEAST_M))


def fit_box(surface: Surface) -> Fit:
    """Tries every heading at once, coarsely and then finely, by the measure of `Fit.cost_m`."""
    xy, walls = (a[:: len(a) // 300 + 1] for a in (surface.points[:, :2], surface.walls))
    heading_rad = 0.0
    for span_deg, count in ((42, 15), (4.5, 10)):
        headings = heading_rad + np.radians(np.linspace(-span_deg, span_deg, count))
        c, s = np.cos(headings), np.sin(headings)
        axes = np.array([[c, s], [-s, c]]).transpose(2, 0, 1)
        along = np.sort(axes @ xy.T)
        low, high = along[..., [len(xy) // 150]], along[..., [-1 - len(xy) // 150]]
        cost_m = _AREA_WEIGHT * np.sqrt(np.maximum(high - low, _LEAST_M).prod(axis=(1, 2)))
        if len(walls):
            beyond = (np.abs(axes @ walls.T - (low + high) / 2) - (high - low) / 2).max(axis=1)
            cost_m += np.minimum(np.abs(beyond), 0.02).mean(axis=1)
        heading_rad = float(headings[cost_m.argmin()])
    return _box_at(surface, heading_rad, surface.heights_m)


def fit_cylinder(surface: Surface) -> Fit:
    xy, walls, heights_m = surface.points[:, :2], surface.walls, surface.heights_m

    def around(centre: Array) -> Fit:
        radius_m = np.percentile(np.linalg.norm(xy - centre, axis=1), 97)
        return Fit(True, centre, 0.0, np.full(2, max(2 * radius_m, _LEAST_M)), *heights_m)

    inner = xy
    for _ in range(3):  # Peels off the strays on which the enclosing circle would rest.
        centre = np.array(cv2.minEnclosingCircle(inner.astype(np.float32) * 1000)[0]) / 1000
        inner = inner[
            np.argsort(np.linalg.norm(inner - centre, axis=1))[: len(inner) - len(inner) // 100]
        ]
    fits = [around(centre)]
    if len(walls) > 20:  # The arc of a wall tells the centre even if much is hidden.
        rim = walls - centre
        shift = np.linalg.lstsq(np.c_[2 * rim, np.ones(len(rim))], (rim**2).sum(axis=1))[0][:2]
        fits.append(around(centre + shift))
    return min(fits, key=lambda fit: fit.cost_m(walls))


def fit_shape(surface: Surface) -> Fit:
    box, cylinder, walls = fit_box(surface), fit_cylinder(surface), surface.walls
    if cylinder.cost_m(walls) >= box.cost_m(walls):
        return _on_its_walls(box, surface)
    if len(walls) < 20:
        return cylinder
    # The outermost points overshoot the wall by its noise.
    middle_m, outer_m = np.percentile(cylinder.beyond(walls), (50, 90))
    excess_m = np.clip(min(outer_m - middle_m, -middle_m - 0.001), 0, 0.002)
    return replace(cylinder, size_m=cylinder.size_m - 2 * excess_m)


def is_open(fit: Fit, view: View) -> bool:
    """Whether the camera looks down into it."""
    if fit.size_m.min() < 0.03 or fit.top_m - fit.bottom_m < 0.012:
        return False
    mouth = fit.grid(0.55, np.array([fit.top_m - 0.003]))
    # What sticks out of it, or stands before it, says nothing either way.
    clear = view.points.reshape(-1, 3)[view.locate(mouth)[0], 2] < fit.top_m + 0.008
    return bool(view.seen_through(mouth).sum() > max(0.6 * clear.sum(), 0.2 * len(mouth)))


def has_rim(fit: Fit, surface: Surface) -> bool:
    """Whether its highest points run around the outline, as a container's do."""
    high = surface.points[surface.points[:, 2] > fit.top_m - 0.015, :2]
    high = high[fit.beyond(high) > -0.2 * fit.size_m.min()]
    x, y = (rotate(high - fit.centre, -fit.heading_rad) / fit.size_m).T
    return len(np.unique(np.floor(np.arctan2(y, x) / (np.pi / 6)))) >= 8


def cover_unseen(fit: Fit, view: View, others: list[Fit]) -> Fit:
    """Widens a box away from the camera until it is square, or meets space seen to be empty."""
    axis = int(fit.size_m.argmin())
    toward = rotate(view.eye[:2] - fit.centre, -fit.heading_rad)
    away = rotate(-np.sign(toward[axis]) * np.eye(2)[axis], fit.heading_rad)
    along = np.outer(np.linspace(-0.4, 0.4, 9) * fit.size_m.max(), away[::-1] * (1, -1))
    heights_m = fit.top_m - np.array([0.002, 0.006, 0.012]).clip(0, fit.top_m - fit.bottom_m)
    beside = [o for o in others if o.bottom_m < fit.top_m - 0.01 and o.top_m > fit.bottom_m + 0.01]
    grown_m = 0.0
    while not fit.round and fit.size_m[axis] + grown_m + _STEP_M < min(fit.size_m.max(), 0.12):
        # One step further than is taken: the camera cannot vouch for the pixels on an outline.
        xy = fit.centre + away * (fit.size_m[axis] / 2 + grown_m + 2.5 * _STEP_M) + along
        slab = np.c_[np.tile(xy, (3, 1)), np.repeat(heights_m, len(xy))]
        if view.seen_through(slab).mean() > 0.1 or any((o.beyond(xy) < 0).any() for o in beside):
            break
        grown_m += _STEP_M
    size_m = fit.size_m + grown_m * np.eye(2)[axis]
    return replace(fit, centre=fit.centre + away * grown_m / 2, size_m=size_m)


def _without_strays(surface: Surface, longest_m: float) -> Surface:
    """Where the points spread further than the thing can, the densest stretch is its own."""
    box = fit_box(surface)
    if box.size_m.max() < longest_m + 0.01:
        return surface
    along = rotate(surface.points[:, :2], -box.heading_rad)[:, int(box.size_m.argmax())]
    starts = np.sort(along)
    start = starts[(np.searchsorted(starts, starts + longest_m) - np.arange(len(starts))).argmax()]
    own = np.abs(along - start - longest_m / 2) < longest_m / 2 + 0.003
    return Surface(surface.points[own], surface.normals[own], surface.pixel_m)


def place_known(size_m: Array, round: bool, surface: Surface, view: View, last: Stance) -> Fit:
    """Where a footprint of known size stands, if only part of it may be seen.

    If that is about where it `last` stood, or was put, it is likely to be turned as it was then.
    """
    surface = _without_strays(surface, float(size_m.max()))
    seen = fit_cylinder(surface) if round else _on_its_walls(fit_box(surface), surface)
    walls, xy = surface.walls, surface.points[:, :2]
    is_near = not round and np.linalg.norm(seen.centre - last.xy) < 0.015
    outlines, options = [seen], []
    if is_near and abs(wrap(seen.heading_rad - last.heading_rad, 4)) > 0.07:
        outlines.append(
            _on_its_walls(_box_at(surface, last.heading_rad, surface.heights_m), surface)
        )
    for seen, size in product(outlines, [size_m] if round else [size_m, size_m[::-1]]):
        slack = np.maximum(size - seen.size_m, 0) / 2
        slack = np.full(2, 2 * slack[0]) if round else slack
        shifts = [np.linspace(-s, s, 7) if s > 0.0025 else [0.0] for s in slack]
        for shift in product(*shifts):
            centre = seen.centre + rotate(np.array(shift), seen.heading_rad)
            options.append(replace(seen, centre=centre, size_m=size))
    heights_m = np.linspace(seen.bottom_m, seen.top_m, 5)[1:] - 0.002

    def cost_m(fit: Fit) -> float:
        outside_m = np.maximum(fit.beyond(xy), 0).mean()
        empty = view.seen_through(fit.grid(1.0, heights_m)).mean()
        shifted_m = np.linalg.norm(fit.centre - outlines[0].centre)
        turn_rad = fit.heading_rad - last.heading_rad + np.pi / 2 * (fit.size_m is not size_m)
        turned = is_near * min(abs(wrap(turn_rad, last.turns if last.turns == 4 else 2)), 0.3)
        prior_m = 0.05 * shifted_m + 0.003 * turned
        return float(fit.cost_m(walls) + 4 * outside_m + 0.03 * empty + prior_m)

    return min(options, key=cost_m)
