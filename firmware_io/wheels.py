"""A base that takes speeds, joined with an arm into one chain that takes positions."""

from dataclasses import replace

import numpy as np

from firmware_io.devices import Arm, ArmFacts, ArmState, Array, Base

_GAIN_PER_S = 3.0
_SIDEWAYS_PER_M2 = 25.0  # How hard a base that cannot go sideways steers back onto its line.
_AT_REST_M, _AT_REST_RAD = 0.001, 0.002


class MobileArm:
    """The base's x, y and heading come before the arm's joints."""

    def __init__(self, arm: Arm, base: Base, omni: bool, most: tuple[float, float]) -> None:
        """`most` is the highest speed, and rate of turning, that the base is ever sent."""
        self._arm, self._base, self._omni, self._most = arm, base, omni, most
        self.period_s = arm.period_s
        self._place = self._target = base.read().place
        self._enabled = False

    def facts(self) -> ArmFacts:
        return self._arm.facts()

    def read(self) -> ArmState:
        arm, base = self._arm.read(), self._base.read()
        turned_rad = np.angle(np.exp(1j * (base.place[2] - self._place[2])))
        self._place = np.r_[base.place[:2], self._place[2] + turned_rad]
        return replace(arm, q=np.r_[self._place, arm.q], problem=arm.problem or base.problem)

    def enable(self) -> None:
        self._arm.enable()
        self._target, self._enabled = self.read().q[:3], True

    def servo(self, q: Array) -> None:
        self._arm.servo(q[3:])
        c, s = np.cos(self._place[2]), np.sin(self._place[2])
        into_base = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])
        speed, off = (
            into_base @ (q[:3] - self._target) / self.period_s,
            into_base @ (q[:3] - self._place),
        )
        self._target = q[:3]
        if not speed.any():  # It does not hunt around a place that it has all but reached.
            off *= np.abs(off) > (_AT_REST_M, _AT_REST_M, _AT_REST_RAD)
        ahead, aside, turn = speed + _GAIN_PER_S * off
        if not self._omni:
            aside, turn = 0.0, turn + _SIDEWAYS_PER_M2 * speed[0] * off[1]
        share = min(1.0, self._most[0] / max(float(np.hypot(ahead, aside)), 1e-9))
        self._base.drive(
            share * ahead, share * aside, float(np.clip(turn, -self._most[1], self._most[1]))
        )

    def guide(self) -> None:
        self._arm.guide()

    def stop(self) -> None:
        enabled, self._enabled = self._enabled, False
        try:
            if enabled:
                self._base.halt()
        finally:
            self._arm.stop()

    def reset(self) -> None:
        self._arm.reset()

    def close(self) -> None:
        try:
            self._arm.close()
        finally:
            self._base.close()
