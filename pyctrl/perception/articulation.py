"""Follows a part through a recording, and tells its moves, and whether it has a joint."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyctrl.perception.following import Track, follow_part, strangers
from pyctrl.perception.parting import Parted
from pyctrl.perception.view import View
from pyctrl.world import paths
from pyctrl.world.geometry import Array, apply, inverse, pose, yaw
from pyctrl.world.joints import Joint, fit_joint
from pyctrl.world.scene import WALL_M, Move, SceneObject

_STILL_M, _STILL_S = 0.008, 0.6
_MOVED_M = 0.035
_ON_JOINT_M, _LEVEL_RAD = 0.012, 0.15


@dataclass(frozen=True, eq=False)
class Followed:
    body: SceneObject
    part: SceneObject
    poses: list[tuple[float, Array]]
    moves: list[Move]

    def at(self, time_s: float) -> list[SceneObject]:
        index = int(np.searchsorted([t for t, _ in self.poses], time_s, "right")) - 1
        return [self.body, self.part.at(self.poses[max(index, 0)][1])]


def _apart_m(a: Array, b: Array) -> float:
    return float(paths.distances_m(np.array([a, b]))[1])


def _rests(times: Array, path: Array) -> Iterator[tuple[int, int]]:
    """The first and the last pose of each stretch in which it lay still, and of both ends."""
    first = 0
    while first < len(path):
        last = first
        while (
            last + 1 < len(path) and _apart_m(path[(first + last) // 2], path[last + 1]) < _STILL_M
        ):
            last += 1
        if times[last] - times[first] > _STILL_S or first == 0 or last == len(path) - 1:
            yield first, last
            first = last
        first += 1


def _joint(path: Array) -> Joint | None:
    path = path[
        np.unique(
            np.searchsorted(way := paths.distances_m(path), np.linspace(0, way[-1], 40)).clip(
                0, len(path) - 1
            )
        )
    ]
    own = inverse(path[0]) @ path
    turned = (np.trace(own[:, :3, :3], axis1=1, axis2=2) < 1 + 2 * np.cos(np.radians(25))).sum() > 1
    if len(path) < 5:
        return None
    joint = fit_joint([path], sliding=not turned)
    return (
        joint
        if np.percentile(np.linalg.norm(joint.misses_m(own), axis=1), 70) < _ON_JOINT_M
        else None
    )


def _reshaped(part: SceneObject, axis: int, size_m: float) -> tuple[SceneObject, Array]:
    """Thicker or thinner behind its face; and its new frame in its old one."""
    sizes, shift = list(part.shape.size_m), (part.shape.size_m[axis] - size_m) / 2 * np.eye(3)[axis]
    sizes[axis], handle = size_m, part.shape.handle
    handle = handle and (*(handle[:3] - shift).tolist(), *handle[3:])
    shape = replace(part.shape, size_m=(sizes[0], sizes[1], sizes[2]), handle=handle)
    return replace(part, shape=shape, T_base_object=part.T_base_object @ pose(shift)), pose(shift)


def followed(parted: Parted, views: Iterable[View], first: View) -> Followed | None:
    """None if it is no part after all."""
    body, part = parted.body, parted.part
    track = Track(part, [(first.frame.time_s, part.T_base_object)])
    for view in views:
        follow_part(track, view, body, parted.covers)
        points = strangers(view, first, [body])
        track.around.append(
            (view.frame.time_s, points[np.linalg.norm(points - track.pose[:3, 3], axis=1) < 0.5])
        )
    times, path = np.array([t for t, _ in track.poses]), np.array([T for _, T in track.poses])
    level = paths.tilts_rad(path) < _LEVEL_RAD
    laid = level & (path[:, 2, 3] < first.table.top_m + part.shape.size_m[2])
    joint = None if parted.covers and laid.sum() > 1 else _joint(path)  # A lid that came off.
    if not (joint or parted.covers):
        return None
    rests, moves, since = list(_rests(times, path)), [], 0
    for number, (begin, end) in enumerate(rests[1:], 1):
        there, origin = paths.mean_pose(path[begin : end + 1]), path[rests[since][1]]
        onwards = path[rests[min(number + 1, len(rests) - 1)][0]]
        paused = joint and _apart_m(origin, onwards) > _apart_m(origin, there) + _MOVED_M / 2
        if _apart_m(origin, there) > _MOVED_M and not paused:
            way, since = track.poses[max(rests[since][1] - 1, 0) : begin + 2], number
            lost = not joint and begin == len(path) - 1  # It was never seen to rest.
            moves.append(replace(track.move(way, there), unfinished=lost))
    change, table_m = np.eye(4), first.table.top_m
    if joint and joint.point is None and body.shape.open_side == 0:  # There is a drawer behind it.
        part, change = _reshaped(part, 0, body.shape.size_m[0] - WALL_M)
        part = replace(part, shape=replace(part.shape, floor_m=WALL_M))
    elif moves and not joint:
        moves = [
            replace(
                m,
                T_base_object=pose(
                    m.T_base_object[:3, 3], yaw(np.arctan2(*m.T_base_object[1::-1, 0]))
                ),
            )
            for m in moves
        ]
        thick_m = moves[0].T_base_object[2, 3] + part.shape.size_m[2] / 2 - table_m
        if thick_m < part.shape.size_m[2] + 0.012:  # On the table it shows how thick it is.
            part, change = _reshaped(part, 2, max(thick_m, 0.004))
            x, y, _ = body.shape.size_m
            body = replace(
                body, shape=replace(body.shape, size_m=(x, y, part.stance.bottom_m - table_m))
            ).standing_at(table_m)
    moves = [
        replace(
            m,
            T_base_object=m.T_base_object @ change,
            path=tuple((t, T @ change) for t, T in m.path),
            grip=None if m.grip is None else apply(inverse(change), m.grip),
        )
        for m in moves
    ]
    return Followed(body, part, [(t, T @ change) for t, T in track.poses], moves) if moves else None
