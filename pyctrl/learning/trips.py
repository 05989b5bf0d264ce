"""Learns a move that is done for its way, as a pour is, in the frame that explains it best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyctrl.learning.actions import Template
from pyctrl.learning.courses import Course
from pyctrl.learning.manners import Shown
from pyctrl.world import paths
from pyctrl.world.geometry import Array, inverse, pose, yaw
from pyctrl.world.identity import recognise
from pyctrl.world.scene import SceneObject

_ONSET_RAD, _PEAK_RAD = np.radians(25), np.radians(8)
_AWAY = 0.3  # What a reference's distance counts for, beside the scatter that it leaves.
_AS_GOOD_M = 0.005


def bearing_rad(vector: Array) -> float:
    return float(np.arctan2(vector[1], vector[0]))


def frame_on(reference: SceneObject, heading_rad: float) -> Array:
    return pose((*reference.stance.xy, reference.stance.top_m), yaw(heading_rad))


def alike_turns(thing: SceneObject) -> list[Array]:
    """The other ways to name its axes. A tracker knows its front, and a round thing has all."""
    upright = thing.T_base_object[2, 2] > 0.9
    count = thing.stance.turns if thing.appearance and upright else 1
    return [pose(rotation=yaw(2 * np.pi * i / count)) for i in range(count)] or [np.eye(4)]


def is_round(thing: SceneObject) -> bool:
    return thing.stance.turns == 0 and thing.T_base_object[2, 2] > 0.9


@dataclass(frozen=True, eq=False)
class Trip:
    shown: Shown
    path: Array  # A recording that ends on the way is taken back the way it came.
    cuts: tuple[int, int, int]
    heading_rad: float  # Towards which it is tipped.
    pause_s: float

    @property
    def peak(self) -> Array:
        return self.path[self.cuts[1]]

    @staticmethod
    def of(shown: Shown) -> "Trip":
        path, times, tilts = shown.smooth, shown.timed[0], shown.tilts_rad
        if shown.is_tipped:
            at_peak = times[tilts > tilts.max() - _PEAK_RAD]
            peak, pause_s = int(tilts.argmax()), float(at_peak[-1] - at_peak[0])
            if shown.move.unfinished:
                path, tilts = (
                    np.concatenate([a[: peak + 1], a[:peak][::-1]]) for a in (path, tilts)
                )
            within = np.flatnonzero(tilts > _ONSET_RAD)
            heading_rad = bearing_rad(path[peak, :3, :3] @ path[0, 2, :3])
        else:
            xy = paths.spaced(path, 0.01)[:, :2, 3]
            apart_m = np.linalg.norm(path[:, :2, 3] - (middle := np.median(xy, axis=0)), axis=1)
            within = np.flatnonzero(apart_m < 1.3 * np.median(np.linalg.norm(xy - middle, axis=1)))
            within = within if len(within) else np.array([len(path) // 2])
            peak, pause_s = int(within[len(within) // 2]), 0.0
            heading_rad = bearing_rad(middle - path[0, :2, 3])
        if is_round(shown.thing):  # Its spin cannot be seen, and means nothing.
            axes = np.cross((0, 0, 1), path[:, :3, 2])
            axes *= (np.arccos(path[:, 2, 2].clip(-1, 1)) / (np.linalg.norm(axes, axis=1) + 1e-9))[
                :, None
            ]
            path = paths.stack(path[:, :3, 3], paths.rotations(axes) @ yaw(heading_rad))
        peak = int(np.clip(peak, 2, len(path) - 3))
        cuts = (
            int(np.clip(within[0], 1, peak - 1)),
            peak,
            int(np.clip(within[-1], peak + 1, len(path) - 2)),
        )
        return Trip(shown, path, cuts, heading_rad, min(pause_s, 20.0))

    def turned_like(self, other: "Trip") -> "Trip":
        def facing(trip: Trip, turn: Array) -> Array:
            return yaw(-trip.heading_rad) @ (trip.peak @ turn)[:3, :3]

        wanted = facing(other, np.eye(4))
        turn = max(alike_turns(self.shown.thing), key=lambda T: (facing(self, T) * wanted).sum())
        return Trip(self.shown, self.path @ turn, self.cuts, self.heading_rad, self.pause_s)


def _template(trips: Sequence[Trip], bases: Sequence[SceneObject]) -> tuple[float, Template]:
    takes = [
        inverse(frame_on(b, t.heading_rad)) @ t.path for t, b in zip(trips, bases, strict=True)
    ]
    parts = [
        (take[: a + 1], take[a : b + 1], take[b : c + 1], take[c:])
        for take, (a, b, c) in zip(takes, (trip.cuts for trip in trips), strict=True)
    ]
    courses = tuple(Course.of(list(own)) for own in zip(*parts, strict=True))
    own = bases[0] is trips[0].shown.thing
    headings = [
        t.heading_rad - (0 if own else bearing_rad(b.position - t.shown.thing.position))
        for t, b in zip(trips, bases, strict=True)
    ]
    peaks = courses[1].takes[:, -1, :3, 3]
    cost_m = np.linalg.norm(peaks.std(axis=0)) + _AWAY * np.linalg.norm(peaks[:, :2], axis=1).mean()
    heading_rad = float(np.angle(np.exp(1j * np.array(headings)).sum()))
    return float(cost_m), Template(None if own else bases[0], courses, heading_rad)


def templates_of(trips: Sequence[Trip]) -> tuple[Template, ...]:
    """Only those that are about as likely as the best: a pour must not fall back on the table."""

    def others(shown: Shown) -> list[SceneObject]:
        things = [o for o in shown.scene.things if not o.is_obstacle]
        return [o for o in things if o is not shown.thing and not any(map(o.is_in, things))]

    known = others(trips[0].shown)
    roles = [recognise(known, others(trip.shown)) for trip in trips]
    ranked = [_template(trips, [trip.shown.thing for trip in trips])]
    for base in known:
        found = [
            (t, t.shown.scene[r[base.id]])
            for t, r in zip(trips, roles, strict=True)
            if base.id in r
        ]
        if 2 * len(found) > len(trips):
            ranked.append(_template(*zip(*found, strict=True)))
    ranked.sort(key=lambda item: item[0])
    return tuple(template for cost_m, template in ranked[:3] if cost_m < ranked[0][0] + _AS_GOOD_M)
