"""Tells from a move's path whether the way matters, and in what manner."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyctrl.learning.actions import PUSH, SLIDE, TRIP, TURN
from pyctrl.world import paths
from pyctrl.world.geometry import Array, apply, inverse
from pyctrl.world.joints import Joint, fit_joint
from pyctrl.world.scene import CONTACT_M, Demonstration, Move, Scene, SceneObject

_LEAST_POSES, _MOST_POSES = 5, 60
_LEAST_RAD, _LEAST_M = np.radians(25), 0.04
_ON_JOINT_M = 0.005  # Beyond the path's own noise.
_TIPPED_RAD = np.radians(35)
_AT_HINGE_M = 0.06
_NEAR_M = 0.03
_AT_REST_M = 0.15


@dataclass(frozen=True, eq=False)
class Shown:
    """One move with a path, in the scene as it was just before."""

    scene: Scene
    move: Move
    demonstration: int
    number: int

    @property
    def thing(self) -> SceneObject:
        return self.scene[self.move.object]

    @cached_property
    def timed(self) -> tuple[Array, Array]:
        """From rest to rest."""
        way = sorted(self.move.path, key=lambda step: step[0])
        way = [way[i] for i in np.unique(np.linspace(0, len(way) - 1, 4 * _MOST_POSES).astype(int))]
        times, poses = [t for t, _ in way], [T for _, T in way]
        ends = self.thing.T_base_object, self.move.T_base_object
        return np.array([times[0], *times, times[-1]]), np.array([ends[0], *poses, ends[1]])

    @cached_property
    def path(self) -> Array:
        return self.timed[1][:: len(self.timed[1]) // _MOST_POSES + 1]

    @cached_property
    def noise_m(self) -> float:
        rows = paths.coordinates(self.timed[1], self.thing.T_base_object[:3, :3])
        bends = np.diff(rows * np.repeat([1, paths.LEVER_M], 3), 3, axis=0)
        return min(float(np.linalg.norm(np.median(np.abs(bends), axis=0))) / 3, 0.015)

    @cached_property
    def smooth(self) -> Array:
        return paths.smoothed(self.timed[1], max(0.7, len(self.timed[1]) / 60))

    @cached_property
    def body(self) -> SceneObject | None:
        """What it is said to be part of, or else the largest thing that it stays at."""
        if self.thing.part_of in self.scene.by_id:
            return self.scene[self.thing.part_of or ""]
        ends = self.thing, self.thing.at(self.move.T_base_object)
        near = [
            o
            for o in self.scene.things
            if o is not self.thing
            and not (o.is_obstacle or o.is_mark or _is_inside(o, self.thing))
            and all(_hull_near(end, o) for end in ends)
        ]
        return max(near, key=lambda o: np.prod(o.shape.size_m), default=None)

    def _follows(self, joint: Joint) -> bool:
        own = inverse(self.path[0]) @ self.path
        misses = joint.misses_m(own)
        off_m = np.sqrt(((misses - misses.mean(axis=0)) ** 2).sum(axis=1).mean())
        travel = abs(joint.values(own)[-1])
        far = travel > (_LEAST_M if joint.point is None else _LEAST_RAD)
        return bool(far and off_m < _ON_JOINT_M + 1.5 * self.noise_m)

    @cached_property
    def _is_seen_midway(self) -> bool:
        """Any two poses fit a joint, so ends alone are little evidence of one."""
        places = self.timed[1][:, :3, 3]
        gone_m, left_m = (np.linalg.norm(places - end, axis=1) for end in (places[0], places[-1]))
        return bool((np.minimum(gone_m, left_m) > 0.2 * left_m[0]).any())

    @cached_property
    def hinge(self) -> Joint | None:
        """Its axis runs along one side of the thing, and not through its middle or far from it."""
        turn = (inverse(self.path[0]) @ self.move.T_base_object)[:3, :3]
        if np.trace(turn) > 1 + 2 * np.cos(_LEAST_RAD):
            return None
        joint, shape = fit_joint([self.path], sliding=False), self.thing.shape
        assert joint.point is not None
        corners = shape.corners() - np.outer(shape.corners() @ joint.axis, joint.axis)
        radius_m, size_m = np.linalg.norm(joint.point), np.linalg.norm(corners, axis=1).max()
        at_a_side = 0.5 * size_m < radius_m < size_m + min(_AT_HINGE_M, 0.4 * size_m)
        small = size_m < 0.06 and self.body is None  # A block that is shoved may turn so by chance.
        is_handle = self.body is not None and size_m < 0.1 and 0.1 < radius_m < 1.2
        is_handle = is_handle and self._is_seen_midway
        return joint if (at_a_side or is_handle) and not small and self._follows(joint) else None

    @cached_property
    def slide(self) -> Joint | None:
        apart_m = np.linalg.norm(self.move.T_base_object[:3, 3] - self.thing.position)
        strays_m = paths.distances_m(self.smooth)[-1] - apart_m
        is_level = abs(self.move.T_base_object[2, 3] - self.thing.position[2]) < CONTACT_M
        if apart_m < _LEAST_M or strays_m > apart_m or not (is_level or self._is_seen_midway):
            return None
        joint = fit_joint([self.path], sliding=True)
        return joint if self._follows(joint) else None

    @cached_property
    def is_borne(self) -> bool:
        """Whether something other than a level surface holds it at one end of the move."""
        if self.thing.part_of:
            return True
        others = [o for o in self.scene.objects if o is not self.thing]
        for end in (self.thing, self.thing.at(self.move.T_base_object)):
            level = end.stance.bottom_m - self.scene.table.stance.top_m < CONTACT_M
            if not (level or any(end.is_on(o) or end.is_in(o) for o in others)):
                return True
        ends = self.thing.position, self.move.T_base_object[:3, 3]
        body = self.body
        return bool(body and np.prod(body.distance(np.array(ends)) + (0, 0.02)) < 0)

    @cached_property
    def tilts_rad(self) -> Array:
        return paths.tilts_rad(self.smooth)

    @property
    def is_tipped(self) -> bool:
        """It is tilted on the way, and does not end so."""
        end_rad = 0.0 if self.move.unfinished else self.tilts_rad[-1]
        way = self.timed[1][1:-1]
        tipped = paths.tilts_rad(way) - end_rad > _TIPPED_RAD
        if self.thing.appearance and not self.move.unfinished:  # Under the hand, a fit may topple.
            tipped &= np.linalg.norm((way - self.move.T_base_object)[:, :3, 3], axis=1) > _NEAR_M
        return bool(  # One bad pose is none.
            self.tilts_rad.max() - end_rad > _TIPPED_RAD
            and tipped.sum() >= (3 if self.thing.appearance else 1)
        )

    @property
    def _is_followed_from_rest(self) -> bool:
        """A track that leaps into the air, and stays there, has caught a sleeve of its colour."""
        poses = self.timed[1]
        ends = poses[[0] if self.move.unfinished else [0, -1], :3, 3]
        apart_m = np.linalg.norm(poses[2:-1, None, :3, 3] - ends, axis=2)
        return bool((apart_m < _AT_REST_M).any())

    @cached_property
    def manner(self) -> str | None:
        if self.move.guided_m is not None:
            return PUSH if len(self.move.hand) >= _LEAST_POSES else None
        if len(self.move.path) < _LEAST_POSES:
            return None
        carried = self.thing.appearance and not self.thing.part_of  # A camera would have told.
        if not carried and self.hinge:
            return TURN
        if not carried and self.slide:
            return SLIDE
        if self.thing.appearance and not self._is_followed_from_rest:
            return None
        winds = not self.move.unfinished and paths.winds(self.smooth[:, :2, 3], self.noise_m)
        return TRIP if self.is_tipped or winds else None


def _is_inside(thing: SceneObject, other: SceneObject) -> bool:
    corners = apply(thing.T_base_object, 0.8 * thing.shape.corners())
    return bool((other.distance(corners) < 0).mean() >= 0.5)


def _hull_near(thing: SceneObject, other: SceneObject) -> bool:
    return thing.touches(other, _NEAR_M) or _is_inside(thing, other)


def with_a_way(demonstration: Demonstration, index: int) -> Iterator[Shown]:
    for number, move in enumerate(demonstration.moves):
        if move.path or move.hand:
            shown = Shown(
                demonstration.start.after(demonstration.moves[:number]), move, index, number
            )
            if shown.manner:
                yield shown
