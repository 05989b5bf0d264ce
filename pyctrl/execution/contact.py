"""Notices that the hand has run into something, and takes it a little way back."""

import numpy as np

from firmware_io.devices import ArmState
from pyctrl.execution.guard import Limits
from pyctrl.world.geometry import Array
from pyctrl.world.robot import Robot

_BACK_M, _BACK_M_S = 0.015, 0.05
_PERIODS = 3  # A force that lasts less long is a knock.
_LAG = 0.5  # Of the guard's own limit, which stops the arm where it is.


class Contact:
    """For one path. Forces count from what they were at its start, so a load's weight does not."""

    def __init__(self, robot: Robot, limits: Limits, period_s: float, tied: bool) -> None:
        self._robot, self._limits, self._period_s, self._tied = robot, limits, period_s, tied
        self._tare: Array | None = None
        self._strained, self._back_m = 0, 0.0
        self.cause = ""

    def feel(self, state: ArmState, lag_rad: float) -> None:
        if self._tare is None:
            self._tare = state.force_n
        force_n = (
            0.0 if state.force_n is None else float(np.linalg.norm(state.force_n - self._tare))
        )
        self._strained = self._strained + 1 if force_n > self._limits.force_n else 0
        if self._strained >= _PERIODS:
            self.cause = self.cause or f"The hand met a force of {force_n:.0f} N"
        elif self._tied and lag_rad > _LAG * self._limits.tracking_rad:
            self.cause = self.cause or f"The arm was held back by {lag_rad:.2f} rad"

    def back(self, path: Array, index: float) -> float | None:
        """The next index, slowly along the way that it came. None when that is far enough."""
        if self._back_m >= _BACK_M or index <= 0:
            return None
        below = int(np.ceil(index)) - 1
        a, b = (self._robot.tool(q)[:3, 3] for q in path[below : below + 2])
        step_m = float(np.linalg.norm(b - a)) + 1e-9
        share = min(0.5, _BACK_M_S * self._period_s / step_m)
        self._back_m += max(share * step_m, 0.1 * _BACK_M_S * self._period_s)
        return max(0.0, index - share)
