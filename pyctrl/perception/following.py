"""Follows a thing from frame to frame in six degrees of freedom, and the hand that holds it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from pyctrl.perception.locating import level_guesses
from pyctrl.perception.models import FREE, UPRIGHT, Model
from pyctrl.perception.view import View
from pyctrl.world import paths
from pyctrl.world.geometry import Array, apply, inverse, pose
from pyctrl.world.scene import Move, SceneObject

_TINT = 0.07
_PIXELS = 6000
_HOLDING_M, _HAND_M, _HAND_S = 0.035, 0.25, 1.2
_ON_IT_M, _AROUND_M = 0.012, 0.06
_SEEN = 0.12  # So much of it must show for a pose to count.
_TURNS_RAD, _SHIFTS_M = np.radians([7, 14, 22, 32, 44, 58]), np.array([0.015, 0.03, 0.05])
_TILTS = paths.rotations(np.radians(25) * np.r_[np.eye(3)[:2], -np.eye(3)[:2]])


def strangers(view: View, first: View, known: Sequence[SceneObject]) -> Array:
    """Some of the points that stand where the first frame had none, and are on no known thing."""
    depth_m, camera = view.cloud.depth_m[::3, ::3], view.cloud.camera
    v, u = np.nonzero((depth_m > 0) & (first.cloud.nearest_m[::3, ::3] - depth_m > 0.015))
    rays = np.c_[(3 * u - camera.cx) / camera.fx, (3 * v - camera.cy) / camera.fy, np.ones(len(u))]
    points = apply(view.table.T_base_camera, rays * depth_m[v, u, None])
    points = points[points[:, 2] > view.table.top_m + 0.01][:: len(u) // _PIXELS + 1]
    for thing in known:
        points = points[thing.clearance(points) > 0.008]
    return points


@dataclass(eq=False)
class Track:
    """The poses that frames bore out, and what else was about, for a while before and after."""

    thing: SceneObject
    poses: list[tuple[float, Array]] = field(default_factory=list)
    around: list[tuple[float, Array]] = field(default_factory=list)

    fullest_m2: float = 0.0  # How much of it showed when it was last fitted.
    model: Model | None = None  # If its shape is not true to it.

    @property
    def pose(self) -> Array:
        return self.poses[-1][1] if self.poses else self.thing.T_base_object

    @property
    def now(self) -> SceneObject:
        return self.thing.at(self.pose)

    def ahead(self) -> Array:
        """Where it would be if it went on as it did."""
        return (
            self.pose @ inverse(self.poses[-2][1]) @ self.pose if len(self.poses) > 1 else self.pose
        )

    def _beside(self, points: Array, T: Array) -> tuple[Array, Array]:
        own = apply(inverse(T), points)
        return own, self.thing.at(np.eye(4)).clearance(own)

    def move(self, way: Sequence[tuple[float, Array]], end: Array) -> Move:
        """The grip is where something else kept to it while it moved."""
        touching, around = [np.zeros((0, 3))], dict(self.around)
        for time_s, T in way[1:]:
            own, apart_m = self._beside(around.get(time_s, touching[0]), T)
            touching.append(own[(apart_m > 0.008) & (apart_m < _HOLDING_M)])
        if len(points := np.vstack(touching)) < 20:
            return Move(self.thing.id, end, path=tuple(way))
        surface = Model.of(self.thing.shape).points
        grip = surface[np.linalg.norm(surface - np.median(points, axis=0), axis=1).argmin()]
        hand = []
        for time_s, points in self.around:
            since_s, T = (
                (way[0][0] - time_s, way[0][1])
                if time_s <= way[0][0]
                else (time_s - way[-1][0], end)
            )
            own, apart_m = self._beside(points, T)
            own = own[apart_m > 0.008]
            if 0 <= since_s < _HAND_S and len(own) > 20:
                nearest = own[np.linalg.norm(own - grip, axis=1).argsort()[5:20]].mean(axis=0)
                if np.linalg.norm(nearest - grip) < _HAND_M:
                    hand.append((time_s, pose(apply(T, nearest))))
        return Move(self.thing.id, end, path=tuple(way), grip=grip, hand=tuple(hand))


def _points(view: View, mask: Array) -> Array:
    pixels = np.flatnonzero(mask)
    return view.points.reshape(-1, 3)[pixels[:: len(pixels) // _PIXELS + 1]].astype(float)


def _nudges(thing: SceneObject) -> Array:
    """Turns about a plate's four edges, and shifts along its axes."""
    half, steps = np.array(thing.shape.size_m) / 2, []
    thin = int(half.argmin())
    for along, across in ((a, b) for a in range(3) for b in range(3) if len({a, b, thin}) == 3):
        for side in (-1, 1):
            point = (side * np.eye(3)[across] + np.eye(3)[thin]) * half
            R = paths.rotations(np.outer(np.r_[_TURNS_RAD, -_TURNS_RAD], np.eye(3)[along]))
            steps.append(paths.stack(point - R @ point, R))
    steps.append(paths.stack(np.outer(np.r_[0, _SHIFTS_M, -_SHIFTS_M], np.eye(3)[thin]), np.eye(3)))
    return np.concatenate(steps)


def _set_down(track: Track, view: View) -> Array:
    """Wherever it may lie on the table, turned no further than need be. It may be thinner."""
    thick_m, table_m = track.thing.shape.size_m[2], view.table.top_m
    guesses = [
        T
        for top_m in table_m + thick_m * np.array([1.0, 0.5])
        for T in level_guesses(view, track.thing, top_m, top_m - thick_m)
        if T[:3, 0] @ track.pose[:3, 0] > 0
    ]
    return np.reshape(guesses, (-1, 4, 4))


def follow_part(track: Track, view: View, body: SceneObject, loose: bool) -> None:
    """By shape alone, since its other side may have any colour. The hand's points are outliers."""
    model = Model.of(track.thing.shape)
    here = model.support(track.pose[None], view, view.cloud.depth_m > 0)
    rests = len(track.poses) == 1 or np.abs(track.ahead() - track.pose).max() < 0.002
    if (
        rests
        and here.there[0] > 0.97 * track.fullest_m2 > 0
        and here.empty[0] < 0.03 * here.there[0]
    ):
        return track.poses.append((view.frame.time_s, track.pose))
    track.fullest_m2, mask = float(here.there[0]), view.without([body], 0.005).standing
    points = _points(view, mask)
    tries = np.r_[[track.pose, track.ahead()], track.pose @ _nudges(track.thing)]
    if loose:  # It may be carried off, level and fast.
        steps = np.mgrid[-0.15:0.16:0.05, -0.15:0.16:0.05, -0.09:0.1:0.015].reshape(3, -1).T
        coarse = Model(model.points[::15], model.normals[::15], model.step_m)
        shifted = paths.stack(steps, np.eye(3)) @ track.pose
        tries = np.r_[tries, shifted[coarse.support(shifted, view, mask).score.argsort()[-3:]]]
        if here.empty[0] > here.there[0]:  # It has left, perhaps too fast to be followed.
            tries = np.r_[tries, _set_down(track, view)]
    best = model.support(tries, view, mask).score.argsort()[-2:]
    fits = [model.fitted(T, points, view.eye, FREE, 0.02) for T in (track.pose, *tries[best])]
    support = model.support(np.array(fits), view, mask)
    i = int((support.score + (0.03 * support.facing[0], 0, 0)).argmax())
    if support.there[i] > max(_SEEN * support.facing[i], 3 * support.empty[i]):
        track.poses.append((view.frame.time_s, fits[i]))


def tilt_rad(track: Track) -> float:
    return float(paths.tilts_rad(np.array([track.thing.T_base_object, track.pose]))[1])


def _is_on_something_larger(thing: SceneObject, points: Array) -> bool:
    """Such as a forearm of its colour, to which a small can fits well."""
    apart_m = thing.distance(points)
    beyond = (apart_m > _ON_IT_M) & (apart_m < _ON_IT_M + _AROUND_M)
    return bool(beyond.sum() > 0.7 * (apart_m <= _ON_IT_M).sum())


def follow_carried(track: Track, view: View, tints: Array, others: Sequence[SceneObject]) -> None:
    """Among the pixels that have its colours. It is taken as upright unless that fits badly."""
    model, size_m = (
        track.model or Model.of(track.thing.shape),
        float(np.linalg.norm(track.thing.shape.size_m)),
    )
    pixels = np.flatnonzero(view.standing)
    pixels = pixels[
        np.linalg.norm(view.points.reshape(-1, 3)[pixels] - track.pose[:3, 3], axis=1)
        < 0.3 + size_m
    ]
    alike = KDTree(tints[::4]).query(
        view.cloud.tint.reshape(-1, 3)[pixels], 3, distance_upper_bound=_TINT
    )[0]
    pixels = pixels[alike[:, -1] < np.inf]
    for other in others:
        pixels = pixels[other.clearance(view.points.reshape(-1, 3)[pixels]) > 0.006]
    mask = np.zeros(view.standing.shape, bool)
    mask.flat[pixels] = True
    if len(points := _points(view, mask)) < 40:
        return
    some = points[:: len(points) // 60 + 1]
    crowds = (np.linalg.norm(some[:, None] - some, axis=2) < size_m / 2).sum(axis=1)
    centre = some[(crowds / (1 + 5 * np.linalg.norm(some - track.ahead()[:3, 3], axis=1))).argmax()]
    for _ in range(2):
        own = points[np.linalg.norm(points - centre, axis=1) < 0.7 * size_m]
        centre = own.mean(axis=0) if len(own) else centre
    centre = centre + 0.15 * size_m * (centre - view.eye) / np.linalg.norm(centre - view.eye)
    R, up = track.pose[:3, :3], track.thing.T_base_object[2, :3]
    level = Rotation.align_vectors([(0, 0, 1)], [R @ up])[0].as_matrix() @ R
    fits = [model.fitted(pose(centre, level), points, view.eye, UPRIGHT)]
    if model.share_on(fits[0], own) < 0.9 or tilt_rad(track) > 0.2:
        starts = [track.ahead(), pose(centre, R), *(pose(centre, tilt @ R) for tilt in _TILTS)]
        fits += [model.fitted(T, points, view.eye) for T in starts]
    support = model.support(np.array(fits), view, mask)
    on_it = np.array([model.share_on(T, own) for T in fits])
    turned_rad = Rotation.from_matrix(np.array(fits)[:, :3, :3] @ R.T).magnitude()
    merits = on_it - 2 * support.empty / (support.facing + 1e-9) - 0.15 * turned_rad
    merits[0] += 0.1 * (tilt_rad(track) < 0.5)
    i = int(merits.argmax())
    shows = support.there[i] > max(_SEEN * support.facing[i], 2 * support.empty[i])
    if shows and not _is_on_something_larger(track.thing.at(fits[i]), points):
        track.poses.append((view.frame.time_s, fits[i]))
