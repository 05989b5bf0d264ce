"""Brings a thing from a named place to a free spot of the workplace, upright."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from pyctrl.planning.drafts import obstruction, riders
from pyctrl.planning.fitting import Fitting, Job
from pyctrl.planning.grips import Grip, grips
from pyctrl.planning.options import Options
from pyctrl.planning.visiting import NoWay, drive, swing
from pyctrl.world import mobile, paths
from pyctrl.world.geometry import Array, apply, inverse, pose, wrap, yaw
from pyctrl.world.motions import Carry, Gesture
from pyctrl.world.robot import Robot, robot_from_json
from pyctrl.world.scene import Move, Scene, SceneObject

_LIFT_M, _DROP_M, _STEP_M = 0.08, 0.002, 0.01
_TILT_RAD, _OPEN_TILT_RAD = 0.5, 0.2
_GRIPS, _SPOTS = 8, 8
_GRID_M, _ROOM_M, _EDGE_M = 0.04, 0.06, 0.08


def loaded(robot: Robot, thing: SceneObject, T_object_tool: Array) -> Robot:
    """With a box around what it holds as one more part of its gripper."""
    corners = apply(inverse(T_object_tool), thing.shape.corners())
    low, high, hand = corners.min(axis=0), corners.max(axis=0), robot.description["gripper"]
    box = np.r_[(low + high) / 2, (high - low) / 2].tolist()
    hand = hand | {"boxes": [[*boxes, box] for boxes in hand["boxes"]]}
    return robot_from_json(robot.description | {"gripper": hand}, robot.name)


def free_spots(scene: Scene, thing: SceneObject) -> Iterator[Array]:
    """On the seen part of the table, with room for the fingers; nearest to its middle first."""
    outline, top_m = scene.table.outline, scene.table.stance.top_m
    assert outline is not None
    radius_m = float(np.hypot(*thing.stance.half_m))
    axes = map(np.arange, outline.min(axis=0), outline.max(axis=0), [_GRID_M] * 2)
    xy = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    for a, b in pairwise([*outline, outline[0]]):
        xy = xy[(xy - a) @ ((b - a)[::-1] * (-1, 1)) > (radius_m + _EDGE_M) * np.hypot(*(b - a))]
    for other in (o for o in scene.things if o.stance.top_m > top_m + 0.01 or o.is_mark):
        level = np.c_[xy, np.full(len(xy), other.position[2])]
        xy = xy[other.distance(level) > radius_m + _ROOM_M] if len(xy) else xy
    xy = xy[np.argsort(np.linalg.norm(xy - scene.table.position[:2], axis=1))]
    while len(xy):
        yield np.r_[xy[0], top_m + thing.position[2] - thing.stance.bottom_m]
        xy = xy[np.linalg.norm(xy - xy[0], axis=1) > 1.5 * _GRID_M]


def _upward(T: Array) -> Array:
    return paths.spaced(np.array([T, pose((0, 0, _LIFT_M)) @ T]), _STEP_M)


@dataclass(frozen=True, eq=False)
class Errand:
    """`robot` is at home at the workplace, and `q` is the posture in which `thing` was seen."""

    robot: Robot
    q: Array
    scene: Scene  # Of both places, with the workplace's table.
    thing: SceneObject
    options: Options
    mapped: bool

    def _fitted(self, fitting: Fitting, job: Job, grip: Grip, q: Array) -> Gesture | None:
        stand = q[: len(mobile.place_of(self.robot))]
        return fitting.gesture(grip, np.tile(stand, (len(job.path), 1)))

    def _picks(self) -> Iterator[tuple[Grip, Gesture]]:
        thing = self.thing
        job = Job(self.scene, thing, _upward(thing.T_base_object), False)
        if inside := riders(self.scene, thing):
            raise NoWay(f"it holds {inside[0].id}")
        if miss := obstruction(job, None):
            raise NoWay(f"it {miss.cause}")
        fitting = Fitting(job, replace(self.robot, home=self.q), self.options)
        up = thing.T_base_object[2, :3]
        wish = up * max(thing.stance.height_m / 2 - 0.02, 0)
        every = grips(self.robot, thing, job.path, wish, -up, tied=False)
        plumb = (g for g in every if g.T_object_tool[:3, 2] @ up < -0.99 and fitting.is_clear(g))
        for grip in islice(plumb, _GRIPS):
            if gesture := self._fitted(fitting, job, grip, self.q):
                yield grip, gesture
        raise NoWay(f"it {fitting.miss.cause}")

    def _places(self, grip: Grip, q: Array) -> Iterator[tuple[Array, Gesture]]:
        """With the hand turned as it is at home, or across that."""
        robot = mobile.standing_at(self.robot, q)
        R = (
            robot.tool(robot.home)[:3, :3]
            @ (self.thing.T_base_object @ grip.T_object_tool)[:3, :3].T
        )
        turn_rad = np.arctan2(R[1, 0] - R[0, 1], R[0, 0] + R[1, 1])
        for spot in islice(free_spots(self.scene, self.thing), _SPOTS):
            for more_rad in (0.0, np.pi / 2):
                goal = pose(spot, yaw(wrap(turn_rad + more_rad)) @ self.thing.T_base_object[:3, :3])
                job = Job(
                    self.scene, self.thing, _upward(pose((0, 0, _DROP_M)) @ goal)[::-1], False
                )
                fitting = Fitting(job, robot, self.options)
                if not obstruction(job, None) and (put := self._fitted(fitting, job, grip, q)):
                    yield goal, put

    def _check_upright(self, legs: Sequence[Array], grip: Grip) -> None:
        up = grip.T_object_tool[:3, :3].T @ self.thing.T_base_object[2, :3]
        least = np.cos(_OPEN_TILT_RAD if self.thing.shape.floor_m else _TILT_RAD)
        if any(self.robot.tool(q)[2, :3] @ up < least for leg in legs for q in leg[::10]):
            raise NoWay("it would be tipped on the way")

    def _carried(self, grip: Grip, pick: Gesture) -> tuple[Move, Carry]:
        robot, options = loaded(self.robot, self.thing, grip.T_object_tool), self.options
        rest = replace(
            self.scene, objects=tuple(o for o in self.scene.objects if o is not self.thing)
        )
        there, seeing = mobile.standing_at(robot, self.q), self.q
        level = self.robot.tool(seeing)[2, 2] < -np.cos(_OPEN_TILT_RAD)
        stops = [pick.work[-1], *[seeing] * bool(level), there.home]
        legs = [
            swing(robot, rest, options, a, b, grip.opening_m)
            for a, b in pairwise(stops)
            if np.abs(a - b).max() > 1e-3
        ]
        legs += drive(there, rest, options, mobile.place_of(self.robot), self.mapped)
        failure = NoWay("the workplace has no free spot for it")
        for goal, put in self._places(grip, legs[-1][-1]):
            try:
                down = swing(robot, rest, options, legs[-1][-1], put.work[0], grip.opening_m)
                self._check_upright([*legs, down], grip)
            except NoWay as no_way:
                failure = no_way
                continue
            return Move(self.thing.id, goal), Carry(
                opening_m=grip.opening_m,
                T_object_tool=grip.T_object_tool,
                T_base_goal=goal,
                reach=pick.reach,
                approach=pick.approach,
                lift=pick.work,
                carry=np.vstack(legs),  # It ends at home, for a look at the whole workplace.
                lower=np.vstack([down, put.work]),
                retreat=put.retreat,
                leave=put.leave,
            )
        raise failure

    def plan(self) -> tuple[Move, Carry]:
        """Raises NoWay with the first cause."""
        failures, picks = list[NoWay](), self._picks()
        while True:
            try:
                pick = next(picks)
            except NoWay as no_way:
                raise [*failures, no_way][0] from None
            try:
                return self._carried(*pick)
            except NoWay as no_way:
                failures.append(no_way)
