"""Fits the arm to an object's path: inverse kinematics and collisions at every pose of it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyctrl import _core
from pyctrl.learning.courses import Course
from pyctrl.planning.grips import Grip
from pyctrl.planning.options import Options
from pyctrl.world import mobile, paths
from pyctrl.world.geometry import Array, inverse, pose
from pyctrl.world.motions import Gesture
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Scene, SceneObject

POINTS = "something that is no known object"
_FREE, _SELF = -1, -2
_ARM_M, _GRIPPER_M, _TRANSIT_M = 0.01, 0.003, 0.02
_JUMP_RAD = 0.35  # Between two poses; more is a singularity.
_BACK_OFF_M, _BLEND_M = 0.02, 0.04
# Each way out has a length, and a share in which it is as shown.
_WAYS_OUT = (0.1, 1.0), (0.1, 0.5), (0.1, 0.0), (0.06, 0.0), (0.16, 0.0)
_BENDS_M, _HOMEWARD_M = (0.05, 0.03), 0.1
_TRANSITS, _HALF_TURN_RAD = 12, 2.4
_SWEEP_M = 0.45  # A way home that rises further above its ends would startle anyone.


@dataclass(frozen=True)
class Miss:
    """How far along the path an attempt came, and what stopped it."""

    index: int
    obstacles: tuple[str, ...]
    cause: str


@dataclass(frozen=True, eq=False)
class Job:
    scene: Scene  # Without what rides in the thing.
    thing: SceneObject
    path: Array
    tied: bool
    reach: Course | None = None
    release: Course | None = None
    T_object_course: Array | None = None  # The frame of those two, if it is not the object's.
    pause: tuple[int, float] = (0, 0.0)  # At which pose, and for how many seconds.
    clear_m: float = 0.003  # From what it touches at neither end.
    reference: str | None = None


def _tips(arm: Robot, way: Array) -> Array:
    return np.array([arm.tool(q)[:3, 3] for a, b in pairwise(way) for q in np.linspace(a, b, 8)])


def _rise_m(arm: Robot, way: Array) -> float:
    heights_m = _tips(arm, way)[:, 2]
    return float(heights_m.max() - heights_m[[0, -1]].max())


class Fitting:
    """`miss` is the attempt that came furthest."""

    def __init__(self, job: Job, robot: Robot, options: Options) -> None:
        self._job, self._robot, self._options = job, robot, options
        self._others = [o for o in job.scene.objects if o.id != job.thing.id]
        self._bodies = [o.body() for o in (job.thing, *self._others)]
        self._colliders: dict[tuple[int, float], _core.Collider] = {}
        self._arm = mobile.parked(robot, np.zeros(mobile.BASE_JOINTS))
        self._T_tool_flange = inverse(robot.T_flange_tool)
        self.miss, self._best = Miss(0, (), "offers the gripper no hold"), (-1, -1)

    def _collider(
        self, robot: Robot, index: int, opening_m: float, *margins: float
    ) -> _core.Collider:
        poses = [self._job.path[index], *(o.T_base_object for o in self._others)]
        return _core.Collider(
            robot.core, opening_m, self._bodies, poses, self._job.scene.cloud, *margins
        )

    def _close_up(self, index: int, grip: Grip) -> _core.Collider:
        key = index % len(self._job.path), grip.opening_m
        if key not in self._colliders:
            self._colliders[key] = self._collider(self._robot, *key, _ARM_M, _GRIPPER_M)
            self._colliders[key].allow_gripper_at(0)
        return self._colliders[key]

    def _missed(self, stage: int, index: int, hit: int | None) -> None:
        """`hit` is None if the arm cannot reach."""
        index %= len(self._job.path)
        if hit == 0 and not stage:
            return
        names = () if hit is None or hit == _SELF else (POINTS,)
        names = (
            ((self._job.thing, *self._others)[hit].id,) if hit is not None and hit >= 0 else names
        )
        cause = f"would bring the arm against {names[0] if names else 'itself'}"
        cause = "takes the hand out of the arm's reach" if hit is None else cause
        if (stage, index) > self._best:
            self.miss, self._best = Miss(index, names, cause), (stage, index)

    def is_clear(self, grip: Grip) -> bool:
        """For the gripper alone, wherever the arm may stand."""
        path = self._job.path
        for index in (0, *range(len(path) - 1, 0, -3)):
            if (hit := self._close_up(index, grip).tool_hit(path[index] @ grip.T_object_tool)) >= 0:
                self._missed(0, index, hit)
                return False
        return True

    def _postures(self, flange: Array) -> Iterator[Array]:
        chain, home = self._arm.core.chain, self._arm.home
        found: list[Array] = []
        with suppress(ValueError):  # It has no closed form.
            found = list(chain.inverses(flange, home))
        if not found and (q := chain.inverse(flange, home, 16)) is not None:
            found = [q]
        low, high = self._arm.of_joints("lower"), self._arm.of_joints("upper")
        for q in list(found):  # Half a turn away, the way round that is free may be the longer.
            wound = q - 2 * np.pi * np.sign(q - home) * (np.abs(q - home) > _HALF_TURN_RAD)
            found += [wound] * bool((wound != q).any() and ((low < wound) & (wound < high)).all())
        found = [q for q in found if _rise_m(self._arm, np.array([home, q])) < 1.25 * _SWEEP_M]
        weights = np.linspace(3, 0.5, len(home))
        yield from sorted(found, key=lambda q: float(weights @ np.abs(q - home)))

    def _trace(
        self, q: Array, tools: Array, places: Array, indices: Sequence[int], grip: Grip, stage: int
    ) -> Array | None:
        rows = []
        for tool, place, index in zip(tools, places, indices, strict=True):
            flange = inverse(mobile.T_world_foot(place)) @ tool @ self._T_tool_flange
            there = self._arm.core.chain.inverse(flange, q, 0)
            if there is None or np.abs(there - q).max() > _JUMP_RAD:
                self._missed(stage, index, None)
                return None
            rows.append(np.r_[place, q := there])
            if (hit := self._close_up(index, grip).hit(rows[-1])) != _FREE:
                self._missed(stage, index, hit)
                return None
        return np.array(rows)

    def _ways_out(self, grip: Grip, course: Course | None, homeward: Array) -> Iterator[Array]:
        """In the object's frame: the hand's way, ever more the straight one, and then bent ones."""
        back = np.zeros(3) if grip.back is None else _BACK_OFF_M * grip.back
        beside, grazing = (
            _core.Collider(self._robot.core, grip.opening_m, self._bodies[:1], [np.eye(4)], None, m)
            for m in (_TRANSIT_M, _ARM_M)
        )
        for length_m, share in _WAYS_OUT if course else _WAYS_OUT[2:]:
            along_m = np.linspace(0, length_m, 14)[:, None]
            way = np.minimum(along_m / _BACK_OFF_M, 1) * back
            way -= np.maximum(along_m - np.linalg.norm(back), 0) * grip.T_object_tool[:3, 2]
            if course and share:
                goal = pose(course.goal[:3, 3] * length_m / np.linalg.norm(course.goal[:3, 3]))
                shown = course.roll_out(self._options.search.motion, np.eye(4), goal, len(way))
                frame = (
                    np.eye(4) if self._job.T_object_course is None else self._job.T_object_course
                )
                # The fingers leave straight, for as long as they could catch on the thing.
                near = [beside.tool_hit(pose(at) @ grip.T_object_tool) >= 0 for at in way]
                taper = np.clip((along_m - along_m[near].max(initial=0)) / _BLEND_M, 0, 1)
                way += share * taper * (shown[:, :3, 3] @ frame[:3, :3].T - way)
                bent = paths.stack(way[taper[:, 0] > 0], np.eye(3)) @ grip.T_object_tool
                if any(grazing.tool_hit(T) >= 0 for T in bent):
                    continue
            yield paths.spaced(paths.stack(way, np.eye(3)) @ grip.T_object_tool, 0.008)
        for straight_m in _BENDS_M:
            bend = back - straight_m * grip.T_object_tool[:3, 2]
            way = np.array([0 * back, back, bend, bend + _HOMEWARD_M * homeward])
            tools = paths.stack(way, np.eye(3)) @ grip.T_object_tool
            past = paths.spaced(tools[2:], 0.008)[2:]
            if self._job.tied or not course or all(grazing.tool_hit(T) < 0 for T in past):
                yield paths.spaced(tools, 0.008)

    def _timed(self, rows: Array, opening_m: float, share: float = 1.0) -> Array:
        options = self._options
        bare = _core.Collider(self._robot.core, opening_m, [], [])
        tool_m_s = min(0.4 * options.speed * share, options.max_tool_speed_m_s)
        return bare.timed(rows, options.period_s, options.speed * share, tool_m_s)

    def _transit(self, far: _core.Collider, arm: Robot, q: Array, goal: Array) -> Array | None:
        """The shortest of a few free ways. To turn the wrist over takes a detour."""
        options, found = self._options, []
        for seed in range(options.seed, options.seed + _TRANSITS):
            if len(way := far.connect(q, goal, seed)) == 0:
                break
            if _rise_m(arm, way) < _SWEEP_M:
                found.append((np.linalg.norm(np.diff(_tips(arm, way), axis=0), axis=1).sum(), way))
            if found and (len(way) == 2 or len(found) == 3):
                break
        if not found:
            return None
        way, tool_m_s = (
            min(found, key=lambda f: f[0])[1],
            min(1.4 * options.speed, options.max_tool_speed_m_s),
        )
        return far.timed(way, options.period_s, options.speed, tool_m_s)

    def _home(
        self, row: Array, index: int, grip: Grip, course: Course | None, came: Array | None = None
    ) -> tuple[Array, Array] | None:
        """From one end of the work: the way out, and on to home, if need be as it `came`."""
        count = len(row) - len(self._arm.home)
        place, stage = row[:count], 2 + bool(index)
        arm = mobile.parked(self._robot, place)
        far = self._collider(arm, index, grip.opening_m, _TRANSIT_M)
        T = self._job.path[index]
        homeward = (inverse(T) @ arm.tool(arm.home) - grip.T_object_tool)[:3, 3]
        for way in self._ways_out(grip, course, homeward / (np.linalg.norm(homeward) + 1e-9)):
            tools, places = T @ way, np.tile(place, (len(way), 1))
            out = self._trace(row[count:], tools, places, [index] * len(way), grip, stage)
            if out is None:
                continue
            if hits := [hit for q in (out[-1, count:], arm.home) if (hit := far.hit(q)) != _FREE]:
                self._missed(stage, index, hits[0])
                continue
            free = self._transit(far, arm, out[-1, count:], arm.home)
            if free is None and came is not None:
                stops = out[-1, count:], came[count:], arm.home
                there, on = (self._transit(far, arm, *ends) for ends in pairwise(stops))
                free = None if there is None or on is None else np.vstack([there, on])
            if free is None:
                self._missed(stage, index, None)
                return None
            return self._timed(out, grip.opening_m), np.c_[np.tile(place, (len(free), 1)), free]
        return None

    def _work(self, rows: Array, grip: Grip) -> tuple[Array, int]:
        (index, pause_s), share = self._job.pause, 0.6
        if not 0 < index < len(rows) - 1:
            return self._timed(rows, grip.opening_m, share), 0
        still = np.tile(rows[index], (round(pause_s / self._options.period_s), 1))
        there, back = (
            self._timed(r, grip.opening_m, share) for r in (rows[: index + 1], rows[index:])
        )
        return np.vstack([there, still, back]), len(there)

    def gesture(self, grip: Grip, places: Array | None = None) -> Gesture | None:
        """`places` has the base's joints for each pose of the path."""
        job = self._job
        tools, places = (
            job.path @ grip.T_object_tool,
            np.zeros((len(job.path), 0)) if places is None else places,
        )
        first = inverse(mobile.T_world_foot(places[0])) @ tools[0] @ self._T_tool_flange
        if not (postures := list(self._postures(first))):
            self._missed(1, 0, None)
        for q in postures:
            if (work := self._trace(q, tools, places, range(len(tools)), grip, 1)) is None:
                continue
            before = self._home(work[0], 0, grip, job.reach)
            if before and (after := self._home(work[-1], -1, grip, job.release, before[0][-1])):
                timed, pause = self._work(work, grip)
                return Gesture(
                    opening_m=grip.opening_m,
                    T_object_tool=grip.T_object_tool,
                    reach=before[1][::-1],
                    approach=before[0][::-1],
                    work=timed,
                    pause=pause,
                    retreat=after[0],
                    leave=after[1],
                    holds=grip.holds,
                    tied=job.tied,
                )
        return None
