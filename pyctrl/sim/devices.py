"""The twin's camera, arm and gripper, which offer no more than real ones do."""

from collections.abc import Generator
from typing import Any

import numpy as np

from firmware_io.devices import (
    ArmFacts,
    ArmState,
    BaseState,
    CameraFacts,
    Capture,
    Depth,
    GripperState,
)
from pyctrl.sim import stage
from pyctrl.sim.arm_model import opening_m
from pyctrl.sim.engine import mujoco
from pyctrl.sim.sensor import DEPTH_SCALE, Sensor
from pyctrl.sim.twin import PERIOD_S, Twin
from pyctrl.world.geometry import Array
from pyctrl.world.mobile import BASE_JOINTS

FRAME_S = 0.16
_COARSE = 4
_WHEELS_S = 0.03
_COMMANDS_PER_S = 350.0  # About 120 mm/s for the 2F-85; its data sheet allows 150.


def _lens(step: int) -> tuple[float, float, float, float]:
    focal = float(stage.HEIGHT / step / 2 / np.tan(np.radians(stage.FOVY_DEG) / 2))
    return focal, focal, (stage.WIDTH / step - 1) / 2, (stage.HEIGHT / step - 1) / 2


class TwinCamera:
    def __init__(self, twin: Twin, rng: np.random.Generator, serial: str = "") -> None:
        self._twin, self._serial = twin, serial
        self._sensor = Sensor(rng)
        self._number = 0

    def facts(self) -> CameraFacts:
        return CameraFacts("The twin's camera", self._serial, 1 / FRAME_S)

    def shoot(self, time_s: float, data: Any = None) -> Capture:
        color = self._sensor.color(self._twin.color("sensor", data))
        depth = self._sensor.depth(self._twin.depth_m("sensor", data=data))
        self._number += 1
        return Capture(depth, DEPTH_SCALE, *_lens(1), time_s, color, self._number)

    def capture(self) -> Capture:
        self._twin.advance(FRAME_S)
        return self.shoot(self._twin.time_s)

    def glimpse(self) -> Depth:
        self._twin.advance(FRAME_S)
        depth = self._sensor.depth(self._twin.depth_m("sensor", _COARSE), _COARSE)
        return Depth(depth, DEPTH_SCALE, *_lens(_COARSE), self._twin.time_s)

    def stream(self) -> Generator[Capture, None, None]:
        while True:
            yield self.capture()

    def close(self) -> None:
        pass


class TwinArm:
    period_s = PERIOD_S

    def __init__(self, twin: Twin) -> None:
        self._twin, self._joints = twin, slice(BASE_JOINTS * twin.rig.robot.is_mobile, twin.joints)
        self._own = twin.model.body_rootid == twin.model.body("base").id
        self._target = self.read().q
        bias = twin.model.actuator_biasprm[self._joints]
        self._lag_s = bias[:, 2] / bias[:, 1]

    def facts(self) -> ArmFacts:
        return ArmFacts()

    def read(self) -> ArmState:
        twin = self._twin
        mujoco.mj_rnePostConstraint(twin.model, twin.data)
        force_n = twin.data.cfrc_ext[self._own, 3:].sum(axis=0)
        return ArmState(twin.data.qpos[self._joints].copy(), force_n=force_n)

    def enable(self) -> None:
        self.stop()

    def servo(self, q: Array) -> None:
        # A real controller feeds the target's speed forward; the model's servos alone would lag.
        speed, self._target = (q - self._target) / PERIOD_S, np.array(q)
        self._twin.data.ctrl[self._joints] = q + self._lag_s * speed

    def guide(self) -> None:
        self._twin.limp = True

    def stop(self) -> None:
        self._twin.limp = False
        self._twin.data.ctrl[self._joints] = self._target = self.read().q

    def reset(self) -> None:
        pass

    def close(self) -> None:
        pass


class TwinBase:
    """It cannot go sideways, and its wheels take a moment to follow. Its odometry is exact."""

    def __init__(self, twin: Twin) -> None:
        self._twin, self._place = twin, twin.data.qpos[:BASE_JOINTS].copy()
        self._told, self._speed = np.zeros((2, 2))
        twin.watchers.append(self._roll)

    def _roll(self) -> None:
        self._speed += (self._told - self._speed) * PERIOD_S / _WHEELS_S
        ahead, turn = self._speed
        speed = np.array([ahead * np.cos(self._place[2]), ahead * np.sin(self._place[2]), turn])
        self._place += PERIOD_S * speed
        bias = self._twin.model.actuator_biasprm[:BASE_JOINTS]
        self._twin.data.ctrl[:BASE_JOINTS] = self._place + bias[:, 2] / bias[:, 1] * speed

    def read(self) -> BaseState:
        return BaseState(self._twin.data.qpos[:BASE_JOINTS].copy())

    def drive(self, ahead_m_s: float, aside_m_s: float, turn_rad_s: float) -> None:
        self._told = np.array([ahead_m_s, turn_rad_s])

    def halt(self) -> None:
        self._told = np.zeros(2)

    def close(self) -> None:
        pass


class TwinGripper:
    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._commands, self._openings_m = twin.stroke
        self._command = 0.0
        self._rested_at = (0.0, twin.time_s)  # The opening, and since when it has stayed so.
        twin.watchers.append(self._drive)

    def activate(self) -> None:
        pass

    def command(self, opening_m: float) -> None:
        self._command = float(np.interp(-opening_m, -self._openings_m, self._commands))
        self._rested_at = (self._rested_at[0], self._twin.time_s)

    def cancel(self) -> None:
        pass

    def _drive(self) -> None:
        twin, step = self._twin, _COMMANDS_PER_S * PERIOD_S
        sent = twin.data.ctrl[twin.joints]
        twin.data.ctrl[twin.joints] = sent + min(max(self._command - sent, -step), step)
        now_m = opening_m(twin.model, twin.data)
        if abs(now_m - self._rested_at[0]) > 0.0005 or abs(self._command - sent) > step:
            self._rested_at = (now_m, twin.time_s)

    def read(self) -> GripperState:
        twin = self._twin
        now_m = opening_m(twin.model, twin.data)
        moving = twin.time_s - self._rested_at[1] < 0.1
        short = now_m > float(np.interp(self._command, self._commands, self._openings_m)) + 0.002
        return GripperState(now_m, moving, short and not moving)

    def close(self) -> None:
        pass
