"""A scripted person who shows the task by hand, or reaches into the workspace."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from pyctrl.sim import stage, ways
from pyctrl.sim.described import wxyz
from pyctrl.sim.layout import Moves, demonstration, gap_m, heading_rad
from pyctrl.sim.task import Step, Way
from pyctrl.sim.twin import PERIOD_S, Twin
from pyctrl.world.geometry import Array, apply, inverse, pose, wrap, yaw

_PALM_ABOVE_M = 0.04
_TICK_S = ways.TICK_S


class Teacher:
    def __init__(self, twin: Twin, rng: Generator) -> None:
        self._twin, self._rng = twin, rng
        self._script: Iterator[None] | None = None
        self._carried: tuple[str, Array] | None = None
        self._next_s, self._tick_s = 0.0, _TICK_S
        self.waiting = False  # For the lamp to show that the robot records.
        self._facing = np.eye(3)
        self._palm = np.zeros(3)
        twin.watchers.append(self._tick)
        if "relights" in twin.task.habits:
            twin.relight(rng)

    def begin(self, way: Way) -> None:
        planned = demonstration(self._twin.task, self._twin.props, way, self._rng)
        self._twin.reset(planned.start)
        self.make(planned.moves, way.steps)

    def make(self, moves: Moves, steps: Sequence[Step] = ()) -> None:
        self._script, self._carried, self._tick_s = self._show(moves, steps), None, _TICK_S

    @property
    def is_busy(self) -> bool:
        return self._script is not None

    def reach_in(self, point: Array) -> None:
        """Brings the palm to a point from across the table, and keeps it there."""
        self._facing = yaw(np.radians(self._rng.uniform(-60, 60)))
        self._pose_hand(point + self._facing @ (0.7, 0, 0.1), 0.06)
        self._script = (None for _ in self._sweep(point, 0.0, 0.06))

    def leave(self) -> None:
        self._script, self._carried = None, None
        self._pose_hand(np.array([0, 0, -2.0]), 0.0)

    def _tick(self) -> None:
        if self._script and not self.waiting and self._twin.time_s >= self._next_s:
            self._next_s = self._twin.time_s + self._tick_s - PERIOD_S / 2
            if next(self._script, True):
                self._script = None
        if self._carried:
            self._twin.put(*self._carried)

    def _pose_hand(self, palm: Array, span_m: float) -> None:
        self._palm = palm
        twin = self._twin
        for part, side in zip(stage.HAND_PARTS, (0, -1, 1), strict=True):
            index = twin.model.body(part).mocapid[0]
            twin.data.mocap_pos[index] = palm + self._facing @ (0, side * span_m / 2, 0)
            twin.data.mocap_quat[index] = wxyz(self._facing)

    def _sweep(self, to: Array, arc_m: float, span_m: float) -> Iterator[float]:
        """Moves the hand smoothly over an arc, and yields the share of the way done."""
        start = self._palm
        duration_s = (0.45 + float(np.linalg.norm(to - start))) * self._rng.uniform(0.9, 1.3)
        for t in np.linspace(0, 1, round(duration_s / _TICK_S))[1:]:
            share = 10 * t**3 - 15 * t**4 + 6 * t**5
            lift = np.array([0, 0, arc_m * np.sin(np.pi * t)])
            self._pose_hand(start + share * (to - start) + lift, span_m)
            yield share

    def _pause(self, duration_s: float) -> Iterator[None]:
        yield from [None] * round(duration_s / _TICK_S)

    def _bystander(self, name: str, moves: Moves) -> tuple[str, Array] | None:
        """The nearest thing that the task leaves alone, and a push for which it has room."""
        props, layout = self._twin.props, self._twin.layout()
        steps = [step for way in self._twin.task.ways for step in way.steps]
        idle = layout.keys() - {
            n for step in steps for n in (step.move, step.reference, step.sweep)
        }
        for other in sorted(
            idle, key=lambda n: gap_m(props[n], layout[n], props[name], layout[name])
        ):
            for turn_rad in self._rng.uniform(0, 2 * np.pi, 20):
                push = yaw(turn_rad) @ (self._rng.uniform(0.022, 0.04), 0, 0)
                T, taken = pose(push) @ layout[other], [*layout.items(), *moves]
                if all(n == other or gap_m(props[other], T, props[n], U) > 0.01 for n, U in taken):
                    return other, push
        return None

    def _lead(self, name: str, goal: Array) -> Iterator[None]:
        """Takes the arm, which is in free drive, and shoves the thing with it."""
        twin = self._twin
        rows = ways.stroke(
            twin.rig.robot,
            twin.rig.T_world_base,
            twin.props[name],
            twin.pose(name),
            goal,
            self._rng,
        )
        for q in [*rows, *[rows[-1]] * 20]:
            twin.data.ctrl[: twin.joints] = q
            yield

    def _along(self, name: str, path: Array, hold: Array, span_m: float) -> Iterator[None]:
        """`hold` is the palm's place in the thing's frame. Its balls stay in until it tips."""
        yield from (None for _ in self._sweep(apply(path[0], hold), 0.06, span_m + 0.03))
        yield from self._pause(0.3)
        facing, spills = self._facing, False
        for T in path:
            turned_rad = (
                wrap(heading_rad(T) - heading_rad(path[0])) if self._twin.props[name].joint else 0
            )
            self._carried, self._facing = (name, T), yaw(0.6 * turned_rad) @ facing
            self._pose_hand(apply(T, hold), span_m)
            if not (spills := spills or T[2, 2] < 0.3):
                self._twin.fill(name, T)
            yield
        yield from self._pause(0.3)
        self._carried = None
        yield from (None for _ in self._sweep(self._palm + self._facing @ (0.12, 0, 0.06), 0, 0.07))

    def _open(self, name: str, goal: Array) -> Iterator[None]:
        twin, rng = self._twin, self._rng
        prop, start = twin.props[name], twin.pose(name)
        assert prop.joint
        travel = prop.joint.values((inverse(start) @ goal)[None])[0]
        self._facing = yaw(heading_rad(start) + rng.uniform(-0.6, 0.6))
        hold = np.array(prop.shape.handle[:3]) + (0.02, 0, 0.045)
        path = start @ prop.joint.poses(travel * ways.eased(rng.uniform(2.0, 2.8)))
        yield from self._along(name, path, hold, 0.034)

    def _pour(self, name: str, into: str) -> Iterator[None]:
        twin = self._twin
        cup, start = twin.props[name], twin.pose(name)
        path = ways.pour(cup, start, twin.props[into], twin.pose(into), self._rng)
        way = (twin.pose(into) - start)[:3, 3] * (1, 1, 0)
        side = np.cross((0, 0, 1), way / np.linalg.norm(way))
        side *= np.sign(side @ twin.T_mount_camera[:3, 2])  # So as not to hide it from the camera.
        hold = start[:3, :3].T @ (0.06 * side + (0, 0, 0.015))
        self._facing = yaw(float(np.arctan2(side[1], side[0])) + self._rng.uniform(-0.4, 0.4))
        yield from self._along(name, path, hold, cup.shape.size_m[0])

    def _clean(self, name: str, into: str) -> Iterator[None]:
        """The tool goes on in every period, or it would strike the beads."""
        twin = self._twin
        tool, start, beads = twin.props[name], twin.pose(name), twin.data.xpos[twin.beads]
        path = ways.sweep(tool, start, twin.props[into], twin.pose(into), beads, PERIOD_S)
        above, span_m = (0, 0, tool.shape.size_m[2] / 2 + _PALM_ABOVE_M), tool.shape.size_m[1]
        yield from (None for _ in self._sweep(start[:3, 3] + above, 0.06, span_m + 0.04))
        yield from self._pause(0.2)
        self._tick_s = PERIOD_S
        for T in path:
            self._carried = name, T
            self._pose_hand(T[:3, 3] + above, span_m + 0.016)
            yield
        self._tick_s = _TICK_S
        yield from self._pause(0.2)
        self._carried = None

    def _out_of_its_cabinet(self, name: str, grip: Array, span_m: float) -> Iterator[None]:
        twin, start = self._twin, self._twin.pose(name)
        for step in (
            s for s in twin.task.start if s.move == name and s.on and twin.props[s.on].fixed
        ):
            front = twin.pose(step.on or "")
            self._facing, out = front[:3, :3], 0.18 * front[:3, 0] + (0, 0, 0.02)
            for place in (out, 0):
                yield from (
                    None for _ in self._sweep(start[:3, 3] + grip + place, 0, span_m + 0.03)
                )
            for _ in self._sweep(start[:3, 3] + grip + out, 0, span_m):
                self._carried = name, pose(self._palm - grip, start[:3, :3])
                yield

    def _show(self, moves: Moves, steps: Sequence[Step]) -> Iterator[None]:
        twin, rng, habits = self._twin, self._rng, self._twin.task.habits
        self._facing = yaw(rng.choice([-1, 1]) * np.radians(rng.uniform(20, 100)))
        rest = np.array([0.53, 0, 0.25]) + self._facing @ (0.75, 0, 0)
        if "leans" in habits:
            index, side = twin.model.body("chest").mocapid[0], np.sign(self._facing[1, 0])
            twin.data.mocap_pos[index] = 0.5, 0.6 * side, 0.2
            twin.data.mocap_quat[index] = wxyz(yaw(side * np.pi / 2))
        if "lingers" in habits:
            rest = np.array([0.53, 0, 0.2]) + self._facing @ (0.15, 0, 0)
        self._pose_hand(rest, 0.06)
        yield from self._pause(0.5)
        for number, (name, goal) in enumerate(moves):
            step, shape = (
                steps[number] if steps else Step.model_validate({"move": name}),
                twin.props[name].shape,
            )
            if step.sweep:
                yield from self._clean(name, step.sweep)
                continue
            if twin.props[name].joint or step.pour or (step.shoved and twin.limp):
                yield from (
                    self._pour(name, step.pour)
                    if step.pour
                    else self._lead(name, goal)
                    if step.shoved
                    else self._open(name, goal)
                )
                continue
            size, above_m = (
                (shape.handle[3:], shape.handle[2]) if shape.handle else (shape.size_m, 0)
            )
            grip = np.array([0, 0, above_m + size[2] / 2 + _PALM_ABOVE_M])
            span_m = min(size[:2]) + 0.016
            yield from self._out_of_its_cabinet(name, grip, span_m)
            start = twin.pose(name)
            if self._carried is None:
                yield from (None for _ in self._sweep(start[:3, 3] + grip, 0.09, span_m + 0.03))
                yield from self._pause(0.15)
            turn_rad = wrap(
                heading_rad(goal) - heading_rad(start), 1 + (twin.props[name].turns != 1)
            )
            nudged = self._bystander(name, moves) if "nudges" in habits and not number else None
            stood = twin.layout()
            for share in self._sweep(goal[:3, 3] + grip + (0, 0, 0.0005), 0.14, span_m):
                R = yaw(heading_rad(start) + share * turn_rad)
                self._carried = name, pose(self._palm - grip, R)
                if nudged:
                    twin.put(nudged[0], pose(min(4 * share, 1) * nudged[1]) @ stood[nudged[0]])
                yield
            if "relights" in habits and not number:
                twin.relight(rng)
            yield from self._pause(0.15)
            self._carried = None
        yield from (None for _ in self._sweep(rest, 0.1, 0.08))
        yield from self._pause(0.6)
        if "lingers" not in habits:
            self._pose_hand(np.array([0, 0, -2.0]), 0.0)
