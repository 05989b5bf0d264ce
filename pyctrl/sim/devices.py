"""The twin's camera, arm and gripper, which offer no more than real ones do."""

import numpy as np
from numpy.random import Generator

from firmware_io.devices import Capture, GripperState
from pyctrl.sim import stage
from pyctrl.sim.arm_model import ARM_JOINTS, CLOSED_COMMAND, opening_m
from pyctrl.sim.sensor import DEPTH_SCALE, Sensor
from pyctrl.sim.twin import PERIOD_S, Twin
from pyctrl.world.geometry import Array

FRAME_S = 0.16
# The stroke of the 2F-85's linkage, as commands from open to closed and the openings they give.
_COMMANDS = np.linspace(0, CLOSED_COMMAND, 6)
_OPENINGS_M = np.array([0.085, 0.0698, 0.0529, 0.0349, 0.0162, 0.0])
_COMMANDS_PER_S = 350.0  # About 120 mm/s; the data sheet allows 150.


class TwinCamera:
    def __init__(self, twin: Twin, rng: Generator) -> None:
        self._twin = twin
        self._sensor = Sensor(rng)

    def capture(self) -> Capture:
        twin = self._twin
        twin.advance(FRAME_S)
        focal = float(stage.HEIGHT / 2 / np.tan(np.radians(stage.FOVY_DEG) / 2))
        color, depth = self._sensor.color(twin.color("sensor")), twin.depth_m("sensor")
        centre = (stage.WIDTH - 1) / 2, (stage.HEIGHT - 1) / 2
        noisy = self._sensor.depth(depth)
        return Capture(color, noisy, DEPTH_SCALE, focal, focal, *centre, twin.time_s)


class TwinArm:
    period_s = PERIOD_S

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._target = self.read()
        bias = twin.model.actuator_biasprm[:ARM_JOINTS]
        self._lag_s = bias[:, 2] / bias[:, 1]

    def read(self) -> Array:
        return self._twin.data.qpos[:ARM_JOINTS].copy()

    def servo(self, q: Array) -> None:
        # A real controller feeds the target's speed forward; the model's servos alone would lag.
        speed = (q - self._target) / PERIOD_S
        self._target = np.array(q)
        self._twin.data.ctrl[:ARM_JOINTS] = q + self._lag_s * speed
        self._twin.advance(PERIOD_S)
        self._twin.data.ctrl[:ARM_JOINTS] = q

    def stop(self) -> None:
        self._twin.data.ctrl[:ARM_JOINTS] = self._target = self.read()


class TwinGripper:
    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._command = 0.0
        self._rested_at = (0.0, twin.time_s)  # The opening, and since when it has stayed so.
        twin.watchers.append(self._drive)

    def command(self, opening_m: float) -> None:
        self._command = float(np.interp(-opening_m, -_OPENINGS_M, _COMMANDS))
        self._rested_at = (self._rested_at[0], self._twin.time_s)

    def _drive(self) -> None:
        twin, step = self._twin, _COMMANDS_PER_S * PERIOD_S
        sent = twin.data.ctrl[ARM_JOINTS]
        twin.data.ctrl[ARM_JOINTS] = sent + min(max(self._command - sent, -step), step)
        now_m = opening_m(twin.model, twin.data)
        if abs(now_m - self._rested_at[0]) > 0.0005 or abs(self._command - sent) > step:
            self._rested_at = (now_m, twin.time_s)

    def read(self) -> GripperState:
        twin = self._twin
        now_m = opening_m(twin.model, twin.data)
        moving = twin.time_s - self._rested_at[1] < 0.1
        stopped_short = now_m > float(np.interp(self._command, _COMMANDS, _OPENINGS_M)) + 0.002
        return GripperState(now_m, moving, stopped_short and not moving)
