"""What stands behind an emulated controller: joint servos, fingers, inputs and outputs."""

import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from firmware_io.devices import Array

_TIME_CONSTANT_S = 0.015
_MAX_SPEED_RAD_S, _BRAKING_RAD_S2 = 3.2, 20.0
_FINGERS_M_S = 0.12


@dataclass(eq=False)
class Plant:
    """Alone it is an ideal arm. With physics behind it, `q` and the fingers' state come from there.

    `heard` lists what reached the arm or the gripper over the wire, for whoever audits a client.
    """

    q: Array
    opening_m: float = 0.085
    fingers_moving: bool = False
    holding: bool = False
    inputs: set[int] = field(default_factory=set)
    outputs: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.setpoint, self.speed = np.array(self.q, float), np.zeros(len(self.q))
        self.target: Array | None = None
        self.speed_scale, self.force_n = 1.0, np.zeros(3)
        self.limp = False  # In free drive.
        self.wanted_opening_m = self.opening_m
        self.heard: deque[tuple[float, str, list[float]]] = deque(maxlen=50_000)

    def servo(self, q: Array) -> None:
        self.heard.append((time.monotonic(), "servo", q.tolist()))
        self.target = q

    def brake(self) -> None:
        if self.target is not None:
            self.heard.append((time.monotonic(), "brake", []))
        self.target, self.limp = None, False

    def grip(self, opening_m: float) -> None:
        self.heard.append((time.monotonic(), "grip", [opening_m, float(self.holding)]))
        if abs(opening_m - self.wanted_opening_m) > 1e-4:
            self.wanted_opening_m, self.fingers_moving = opening_m, True

    def steer(self, period_s: float) -> Array:
        """Advances the servos' setpoint, as fast as they can: nothing here is gentle."""
        target = self.target
        if target is None:
            fastest = np.abs(self.speed).max() + 1e-12
            self.speed = self.speed * max(0.0, 1 - _BRAKING_RAD_S2 * period_s / fastest)
        else:
            limit = _MAX_SPEED_RAD_S * self.speed_scale
            wanted = (target - self.setpoint) / (2 * _TIME_CONSTANT_S)
            share = min(1.0, 2 * period_s / _TIME_CONSTANT_S / 1.6)
            self.speed = np.clip(self.speed + share * (wanted - self.speed), -limit, limit)
        self.setpoint = self.setpoint + self.speed * period_s
        return self.setpoint

    def step_ideally(self, period_s: float) -> None:
        self.q = self.steer(period_s)
        reach_m = _FINGERS_M_S * period_s
        step_m = float(np.clip(self.wanted_opening_m - self.opening_m, -reach_m, reach_m))
        if self.holding and step_m < 0:
            step_m = 0.0
        self.opening_m += step_m
        self.fingers_moving, self.holding = abs(step_m) > 1e-9, self.holding and step_m <= 0
