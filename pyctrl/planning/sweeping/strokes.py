"""Strokes on the table's plane: their ways, what they take along, and whether they fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyctrl.learning.sweeping import CLEAN, GROUP, SIZE_LIMITS, SIZES, Context
from pyctrl.world.geometry import Array
from pyctrl.world.outlets import BIN, MARK, PAN, Outlet, beside_m
from pyctrl.world.scene import WALL_M, Scene, SceneObject

_STEP_M, _BEND_M = 0.012, 0.07
_SHARPEST_RAD, _BENT_RAD = np.radians(105), np.radians(45)
_WINDING_RAD = np.radians(110)  # A way that turns more than this in all flings its load off.
_CLEAR_M = 0.008  # From things.
_LANDING_M = 0.012  # From a bit's middle, where the tool comes down.
END_M = 0.011  # So near to an end of the tool, a bit may be taken along or pushed aside.
_OUTER = 0.7  # Of half its width. A load that lies further out is scattered.
_INTO_M, _LEAST_INTO_M = 0.04, 0.015
# How far off its middle an outlet is entered, and from how far out. What spills beside it is lost.
_WAYS_IN = (0.3, 0.0), (0.3, 0.06), (0.0, 0.1), (1.0, 0.0), (0.3, 0.03), (1.0, 0.03)
_TURN_IN_M = 0.0, 0.02, 0.04, 0.07, 0.11, 0.16
_CORNER = np.linspace(0, 1, 8)[:, None]
_CURVE = np.hstack([(1 - _CORNER) ** 2, 2 * _CORNER * (1 - _CORNER), _CORNER**2])


def plane(xy: Array) -> Array:
    """Places are complex numbers here, which makes a turn a product."""
    return xy[..., 0] + 1j * xy[..., 1]


def rows(places: Array) -> Array:
    return np.stack([places.real, places.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Stroke:
    action: str
    way: Array  # Of the middle of the tool's front, which is square to it.
    ahead: Array
    half_m: float
    end_m: float = END_M  # What a plan does not count on.

    @property
    def length_m(self) -> float:
        return float(abs(self.way[1] - self.way[0])) * (len(self.way) - 1)

    @property
    def turn_rad(self) -> float:
        return float(np.abs(np.angle(self.ahead[1:] / self.ahead[:-1])).sum())

    def own(self, places: Array) -> Array:
        """For each pose and place: how far ahead of the tool, and how far to its left."""
        return (places - self.way[:, None]) * self.ahead.conj()[:, None]

    def meets(self, places: Array) -> Array:
        """How far to the left on the tool each place is met. Infinite if it is not."""
        own = self.own(places)
        met = (own.real[:-1] > 0) & (own.real[1:] <= 0)
        met &= np.abs(own.imag[1:]) < self.half_m
        return np.where(
            met.any(axis=0), own.imag[met.argmax(axis=0) + 1, range(len(places))], np.inf
        )

    def takes(self, places: Array) -> Array:
        return np.abs(self.meets(places)) < self.half_m - self.end_m

    def is_scattered(self, sides_m: Array) -> bool:
        return bool((np.abs(sides_m[np.isfinite(sides_m)]) > _OUTER * self.half_m).any())

    def context(self, bits: Array) -> Context:
        sides_m = self.meets(bits)
        size = SIZES[int(np.searchsorted(SIZE_LIMITS, np.isfinite(sides_m).sum()))]
        return Context(
            self.action, size, self.is_scattered(sides_m), bool(self.turn_rad > _BENT_RAD)
        )

    def after(self, bits: Array) -> Array:
        """Where the bits lie if all goes well."""
        sides_m = self.meets(bits)
        taken = sides_m[np.isfinite(sides_m) & (self.action == GROUP)]
        return np.r_[bits[np.isinf(sides_m)], self.way[-1] + (0.005 + 1j * taken) * self.ahead[-1]]


def _fence(corners: Array) -> Array:
    lines = (np.linspace(a, b, int(abs(b - a) / _CLEAR_M) + 2) for a, b in pairwise(corners))
    return np.concatenate(list(lines))


def _rounded(marks: Array) -> Array | None:
    legs = np.diff(marks)
    lengths_m = np.abs(legs)
    turns_rad = np.abs(np.angle(legs[1:] / legs[:-1]))
    if turns_rad.max(initial=0) > _SHARPEST_RAD:
        return None
    room_m = lengths_m / 2
    room_m[-1] = 0.9 * lengths_m[-1]
    cuts_m = np.minimum(_BEND_M * np.tan(turns_rad / 2), np.minimum(room_m[:-1], room_m[1:]))
    if (cuts_m < 0.55 * _BEND_M * np.tan(turns_rad / 2)).any():  # The tool would spin on the spot.
        return None
    units, inner = legs / lengths_m, marks[1:-1]
    bends = _CURVE @ np.array([inner - cuts_m * units[:-1], inner, inner + cuts_m * units[1:]])
    line = np.concatenate([marks[:1], bends.T.ravel(), marks[-1:]])
    along_m = np.concatenate([[0], np.abs(np.diff(line)).cumsum()])
    return np.interp(np.linspace(0, along_m[-1], int(along_m[-1] / _STEP_M) + 3), along_m, line)


class Ground:
    """The table as the tool meets it."""

    def __init__(self, scene: Scene, tool: SceneObject, outlet: Outlet) -> None:
        self.outlet, self.table = outlet, scene.table
        self.half_m, self.thick_m = float(tool.stance.half_m.max()), 2 * tool.stance.half_m.min()
        self.gate, self.inward = complex(*outlet.gate), np.exp(1j * outlet.heading_rad)
        table_m, fences = scene.table.stance.top_m, [np.zeros(0, complex)]
        for thing in scene.things:
            low = thing.stance.top_m > table_m and thing.stance.bottom_m < tool.stance.top_m
            if low and not thing.is_mark and thing.id not in (tool.id, outlet.thing.id):
                corners = plane(np.array(thing.stance.footprint()))
                fences.append(_fence(np.r_[corners, corners[:1]]))
        if scene.points is not None:
            fences.append(plane(scene.points[scene.points[:, 2] < tool.stance.top_m + _CLEAR_M]))
        for inset_m in (0.0, WALL_M) if outlet.sort == PAN else ():
            side, back = 1j * (outlet.width_m / 2 - inset_m), outlet.depth_m - inset_m
            fences.append(self.at(_fence(np.array([side, back + side, back - side, -side]))))
        self._fences = np.concatenate(fences)

    def at(self, own: Array) -> Array:
        """From the outlet's axes."""
        return self.gate + own * self.inward

    def own(self, places: Array) -> Array:
        return (places - self.gate) / self.inward

    def _behind(self, first: complex, ahead: complex, back_m: float, bits: Array) -> complex:
        """The nearest place at which the tool comes down on no dirt."""
        own = (bits - first) / ahead
        for along_m in -np.sort(-own.real[np.abs(own.imag) < self.half_m + _LANDING_M]):
            if -back_m - self.thick_m - _LANDING_M < along_m < _LANDING_M - back_m:
                back_m = _LANDING_M - along_m
        return first - back_m * ahead

    def _fits(self, stroke: Stroke) -> bool:
        reach_m = stroke.length_m / 2 + self.half_m + self.thick_m + 2 * _CLEAR_M
        near = np.abs(self._fences - stroke.way[len(stroke.way) // 2]) < reach_m
        own = stroke.own(self._fences[near])
        hit = np.abs(own.real + self.thick_m / 2) < self.thick_m / 2 + _CLEAR_M
        if (hit & (np.abs(own.imag) < self.half_m + _CLEAR_M)).any():
            return False
        front = stroke.way[:, None] + np.outer(stroke.ahead, (-1j, 0, 1j)) * self.half_m
        outlet, own, cleans = self.outlet, self.own(front), stroke.action == CLEAN
        if outlet.sort == MARK:  # What lies on it is neither trodden on nor dragged off.
            on = beside_m(outlet.thing, rows(front.ravel())).reshape(-1, 3).min(axis=1) < 0
            return bool(not on[0] and (on[1:] >= on[:-1]).all() and on[-1] == cleans)
        if outlet.sort == BIN:  # Beside it, the tool may run along the edge, but not over it.
            astray = (own.real > 0) & (np.abs(own.imag) > outlet.width_m / 2 - 2 * _CLEAR_M)
            if (astray.any(axis=1) & ((stroke.ahead / self.inward).real > 0.1)).any():
                return False
        return not cleans or bool(own[-1].real.min() > _LEAST_INTO_M)

    def stroke(
        self, action: str, marks: Sequence[complex], load: Array, bits: Array
    ) -> Stroke | None:
        """It begins behind `load`, on the line of the first two marks."""
        if np.abs(np.diff(marks)).min() < _STEP_M:
            return None
        ahead = (marks[1] - marks[0]) / abs(marks[1] - marks[0])
        back_m = _LANDING_M - ((load - marks[0]) / ahead).real.min(initial=0)
        way = _rounded(np.array([self._behind(marks[0], ahead, back_m, bits), *marks[1:]]))
        if way is None:
            return None
        slope = np.gradient(way)
        stroke = Stroke(action, way, slope / np.abs(slope), self.half_m)
        return stroke if self._fits(stroke) else None

    def _ways_in(self, last: complex) -> Iterator[Array]:
        """The straight one first."""
        outlet = self.outlet
        if outlet.sort == MARK:
            yield self.at(np.array([outlet.depth_m / 2]))
            return
        room_m = max(outlet.width_m / 2 - WALL_M - self.half_m - 1.3 * _CLEAR_M, 0)
        inside, left_m = min(_INTO_M, outlet.depth_m / 2), ((last - self.gate) / self.inward).imag
        for share, front_m in _WAYS_IN:
            side = 1j * np.clip(left_m, -share * room_m, share * room_m)
            yield self.at(np.array([side - front_m, inside + side])[int(not front_m) :])

    def cleaning(self, marks: Sequence[complex], load: Array, bits: Array) -> Stroke | None:
        """Through the marks, and on into the outlet."""
        strokes = (self.stroke(CLEAN, [*marks, *w], load, bits) for w in self._ways_in(marks[-1]))
        return next(filter(None, strokes), None)

    def lane(self, first: complex, last: complex, bits: Array) -> Stroke | None:
        """From one place towards another, and into the outlet as late as the turn allows."""
        length_m = abs(last - first)
        ends = [last + (first - last) * m / length_m for m in _TURN_IN_M if m < length_m - _STEP_M]
        ways = [*([first, end] for end in ends), [first]]
        found = []
        for stroke in filter(None, (self.cleaning(w, np.array([first]), bits) for w in ways)):
            if stroke.turn_rad < _WINDING_RAD:
                return stroke
            found.append(stroke)
        return min(found, key=lambda stroke: stroke.turn_rad, default=None)
