"""The arm with the tool in its hand: the grasp, the hops between strokes, and the strokes."""

from dataclasses import dataclass, replace

import numpy as np

from pyctrl import _core
from pyctrl.planning.drafts import Draft, fitted
from pyctrl.planning.fitting import Job, Miss
from pyctrl.planning.grips import Grip, grips
from pyctrl.planning.options import Options
from pyctrl.planning.sweeping.search import Pace
from pyctrl.planning.sweeping.strokes import Stroke, plane, rows
from pyctrl.world import paths
from pyctrl.world.dirt import apart_m
from pyctrl.world.geometry import Array, inverse, pose, wrap
from pyctrl.world.motions import Gesture
from pyctrl.world.outlets import beside_m
from pyctrl.world.robot import Robot
from pyctrl.world.scene import WALL_M, Scene, SceneObject, Shape

_STEP_M, _STEP_RAD, _JUMP_RAD = 0.02, 0.15, 0.35
_OVER_DIRT_M, _OVER_THINGS_M = 0.03, 0.02
_ARM_M, _GRIPPER_M = 0.01, 0.003
_STROKE_M_S, _HOP_M_S = 0.4, 1.4  # At full speed, as for any other move near things and in the air.


def pace_of(options: Options) -> Pace:
    """As fitted to the timed paths of a UR5e. It only ranks plans."""
    speed, most_m_s = options.speed, options.max_tool_speed_m_s
    stroke_m_s, hop_m_s = (min(m_s * speed, most_m_s) for m_s in (_STROKE_M_S, 1.5 * _HOP_M_S))
    return Pace(stroke_m_s, hop_m_s, 4 * speed, 0.45 + 0.9 / speed**0.5)


def grasp(scene: Scene, tool: SceneObject, robot: Robot, options: Options) -> Gesture | Miss:
    """From straight above, and by its top, so that the fingers stay clear of the table."""
    up, path = tool.T_base_object[2, :3], np.array([tool.T_base_object] * 2)

    def from_above(robot: Robot) -> list[Grip]:
        found = grips(robot, tool, path, up * tool.stance.height_m / 2, -up, tied=False)
        return [grip for grip in found if grip.T_object_tool[:3, 2] @ up < -0.99]

    found = fitted(Draft(scene, robot, options), Job(scene, tool, path, False), None, from_above)
    assert found is not None
    return found


@dataclass(frozen=True, eq=False)
class Travel:
    """Rows of x, y, height over the table, and the turn since the tool was taken up."""

    parts: tuple[Array, ...]  # The arm stops between them.
    joints: tuple[Array, ...]  # For each part, if there is an arm.
    speeds_m_s: tuple[float, ...]  # Of each part, at full speed.

    @property
    def row(self) -> Array:
        return self.parts[-1][-1]

    @property
    def place(self) -> complex:
        return complex(*self.row[:2])


def _line(*marks: Array) -> Array:
    steps = np.diff(marks, axis=0)
    counts = np.maximum(
        np.linalg.norm(steps[:, :3], axis=1) / _STEP_M, abs(steps[:, 3]) / _STEP_RAD
    )
    lines = (
        np.linspace(a, a + d, int(n) + 2)[1:] for a, d, n in zip(marks, steps, counts, strict=False)
    )
    return np.vstack([marks[0], *lines])


def _parts(thing: SceneObject) -> list[SceneObject]:
    """The core would give a pan a wall across its mouth."""
    if thing.mouth < 0:
        return [thing]
    walls, size_m = [], np.array(thing.shape.size_m)
    for side, out in enumerate(np.r_[np.eye(3)[:2], -np.eye(3)[:2]]):
        x, y, z = np.where(out, WALL_M, size_m).tolist()
        T = thing.T_base_object @ pose(out * (size_m - WALL_M) / 2)
        walls += [replace(thing, shape=Shape(False, (x, y, z)), T_base_object=T)] * (
            side != thing.mouth
        )
    return walls


class Holding:
    """Heights count from where the tool stood, so the camera's error in them does not matter."""

    def __init__(
        self,
        scene: Scene,
        tool: SceneObject,
        options: Options,
        arm: tuple[Robot, Gesture] | None,
    ) -> None:
        self._scene, self._tool, self._options, self._arm = scene, tool, options, arm
        self._others = [o for o in scene.things if o.id != tool.id and not o.is_mark]
        stance = tool.stance
        self._facing_rad = stance.heading_rad + np.pi / 2 * int(stance.half_m.argmax() == 0)
        self._radius_m = float(np.linalg.norm(stance.half_m))
        self.start = Travel((np.array([[*tool.position[:2], 0, 0]]),), (), (0.0,))
        if arm:
            self.start = replace(self.start, joints=(arm[1].approach[-1:],))
            around = [part for o in scene.objects if o.id != tool.id for part in _parts(o)]
            things = [o.body() for o in around], [o.T_base_object for o in around], scene.cloud
            margins, opening_m = (_ARM_M, _GRIPPER_M), 2 * float(stance.half_m.min())
            self._collider = _core.Collider(arm[0].core, opening_m, *things, *margins)

    def poses(self, part: Array) -> Array:
        turns = paths.rotations(part[:, 3:] * (0, 0, 1)) @ self._tool.T_base_object[:3, :3]
        return paths.stack(part[:, :3] + (0, 0, self._tool.position[2]), turns)

    def _clear_m(self, a: Array, b: Array) -> float:
        """The height at which the tool passes over all that lies between two places."""
        line, table_m = np.linspace(a[:2], b[:2], 40), self._scene.table.stance.top_m
        reach_m, points = self._radius_m + _OVER_THINGS_M, self._scene.points
        tops_m = [o.stance.top_m for o in self._others if beside_m(o, line).min() < reach_m]
        if points is not None:
            tops_m += points[apart_m(points[:, :2], line) < reach_m, 2].tolist()
        return max(_OVER_DIRT_M, max(tops_m, default=table_m) - table_m + _OVER_THINGS_M)

    def _hop(self, a: Array, b: Array) -> Array:
        height_m = max(self._clear_m(a, b), a[2], b[2])
        return _line(a, *(np.array([*row[:2], height_m, row[3]]) for row in (a, b)), b)

    def _travel(self, before: Travel, *parts: tuple[Array, float]) -> Travel | None:
        joints = []
        if self._arm:
            (robot, gesture), q = self._arm, before.joints[-1][-1]
            T_object_flange = gesture.T_object_tool @ inverse(robot.T_flange_tool)
            for part, _ in parts:
                found = [q]
                for flange in self.poses(part[1:]) @ T_object_flange:
                    there = robot.core.chain.inverse(flange, q, 0)
                    if there is None or np.abs(there - q).max() > _JUMP_RAD:
                        return None
                    found.append(q := there)
                joints.append(np.array(found))
                if not self._collider.are_free(joints[-1]).all():
                    return None
        return Travel(tuple(p for p, _ in parts), tuple(joints), tuple(m_s for _, m_s in parts))

    def to(self, before: Travel, place: complex, height_m: float | None = None) -> Travel | None:
        """Turned as it stood. With no height, it stays in the air."""
        row = np.array([place.real, place.imag, 0, 0])
        row[2] = self._clear_m(row, row) if height_m is None else height_m
        speed_m_s = _HOP_M_S if abs(place - before.place) > _STEP_M else _STROKE_M_S
        return self._travel(before, (self._hop(before.row, row), speed_m_s))

    def along(self, before: Travel, stroke: Stroke) -> Travel | None:
        """With either side ahead, and only if the tool can be brought back afterwards."""
        centres = rows(stroke.way - stroke.ahead * self._tool.stance.half_m.min())
        turns_rad = np.unwrap(np.angle(stroke.ahead)) - self._facing_rad
        turns_rad += wrap(turns_rad[0], 2) - turns_rad[0]
        heights_m = np.full(len(centres), self._options.search.hover_m)
        ways = [np.c_[centres, heights_m, turns_rad + k * np.pi] for k in (-1, 0, 1)]
        for way in sorted(ways, key=lambda w: abs(w[0, 3] - before.row[3]) + 0.4 * abs(w[-1, 3])):
            risen = np.array([*way[-1, :2], self._clear_m(way[-1], way[-1]), way[-1, 3]])
            hop, rise = self._hop(before.row, way[0]), _line(way[-1], risen)
            travel = self._travel(
                before, (hop, _HOP_M_S), (_line(*way), _STROKE_M_S), (rise, _HOP_M_S)
            )
            if travel and self.to(travel, self.start.place):
                return travel
        return None

    def reaches(self, places: Array) -> Array:
        """Whether the hand can point down over each of them at all."""
        if not self._arm:
            return np.ones(len(places), bool)
        robot, gesture = self._arm
        poses = self.poses(np.c_[rows(places), np.zeros((len(places), 2))]) @ gesture.T_object_tool
        flanges, q = poses @ inverse(robot.T_flange_tool), gesture.approach[-1]
        return np.array([robot.core.chain.inverse(T, q, 2) is not None for T in flanges], bool)

    def timed(self, travel: Travel) -> list[Array]:
        options, legs = self._options, []
        for joints, speed_m_s in zip(travel.joints, travel.speeds_m_s, strict=True):
            tool_m_s = min(speed_m_s * options.speed, options.max_tool_speed_m_s)
            legs.append(self._collider.timed(joints, options.period_s, options.speed, tool_m_s))
        return legs

    def resting_place(self, dirt: Array) -> complex:
        """Where it stood, unless dirt or a thing lies there now."""
        stood, others = self.start.place, [o for o in self._scene.things if o.id != self._tool.id]
        for shift in sorted(plane(0.02 * np.mgrid[-5:6, -5:6].reshape(2, -1).T), key=abs):
            there = self._tool.at(self.poses(np.array([[*rows(np.array(stood + shift)), 0, 0]]))[0])
            crowded = any(
                there.gap_m(o) < _OVER_THINGS_M * bool(shift) for o in others if not o.is_mark
            )
            if not crowded and beside_m(there, rows(dirt)).min(initial=1) > 0.006:
                return complex(stood + shift)
        return stood
