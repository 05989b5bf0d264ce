"""A scripted person who shows the task by hand, or reaches into the workspace."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from pyctrl.sim import stage
from pyctrl.sim.described import wxyz
from pyctrl.sim.layout import Moves, demonstration, gap_m, heading_rad
from pyctrl.sim.task import Way
from pyctrl.sim.twin import PERIOD_S, Twin
from pyctrl.world.geometry import Array, pose, wrap, yaw

_PALM_ABOVE_M = 0.04
_TICK_S = 4 * PERIOD_S


class Teacher:
    def __init__(self, twin: Twin, rng: Generator) -> None:
        self._twin, self._rng = twin, rng
        self._script: Iterator[None] | None = None
        self._carried: tuple[str, Array] | None = None
        self._next_s = 0.0
        self.waiting = False  # For the lamp to show that the robot records.
        self._facing = np.eye(3)
        self._palm = np.zeros(3)
        twin.watchers.append(self._tick)
        if "relights" in twin.task.habits:
            twin.relight(rng)

    def begin(self, way: Way) -> None:
        planned = demonstration(self._twin.task, self._twin.props, way, self._rng)
        self._twin.reset(planned.start)
        self.make(planned.moves)

    def make(self, moves: Moves) -> None:
        self._script, self._carried = self._show(moves), None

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
            self._next_s = self._twin.time_s + _TICK_S - PERIOD_S / 2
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
        idle = layout.keys() - {n for step in steps for n in (step.move, step.reference)}
        for other in sorted(
            idle, key=lambda n: gap_m(props[n], layout[n], props[name], layout[name])
        ):
            for turn_rad in self._rng.uniform(0, 2 * np.pi, 20):
                push = yaw(turn_rad) @ (self._rng.uniform(0.022, 0.04), 0, 0)
                T, taken = pose(push) @ layout[other], [*layout.items(), *moves]
                if all(n == other or gap_m(props[other], T, props[n], U) > 0.01 for n, U in taken):
                    return other, push
        return None

    def _show(self, moves: Moves) -> Iterator[None]:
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
            size = twin.props[name].shape.size_m
            grip = np.array([0, 0, size[2] / 2 + _PALM_ABOVE_M])
            span_m = min(size[:2]) + 0.016
            start = twin.pose(name)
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
