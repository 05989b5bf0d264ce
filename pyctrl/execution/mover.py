"""Streams trajectories to the arm and works the gripper, and stops if either does not follow."""

import numpy as np

from firmware_io.devices import DeviceFault
from pyctrl.execution.cell import Cell
from pyctrl.world.geometry import Array

_MAX_LAG_RAD = 0.08
_AT_START_RAD = 0.02
_GRIPPER_S = 4.0
_SETTLE_S = 0.08


class Mover:
    def __init__(self, cell: Cell) -> None:
        self._arm, self._gripper = cell.arm, cell.gripper
        self._target = cell.arm.read()

    def is_at(self, q: Array) -> bool:
        return bool(np.abs(self._arm.read() - q).max() < _AT_START_RAD)

    def _servo(self, q: Array) -> None:
        self._arm.servo(q)
        self._target = q
        lag = np.abs(self._arm.read() - q)
        if not lag.max() < _MAX_LAG_RAD:
            raise DeviceFault(
                f"Joint {lag.argmax() + 1} is {lag.max():.2f} rad from its target, so the arm was "
                "stopped. It may have hit something. Clear its way, then run again."
            )

    def follow(self, *legs: Array) -> None:
        for leg in legs:
            if not self.is_at(leg[0]):
                raise DeviceFault(
                    "The arm is not where its path begins, and was not moved. "
                    "Check that nothing else commands it, then run again."
                )
            for q in leg:
                self._servo(q)
        for _ in range(round(_SETTLE_S / self._arm.period_s)):
            self._servo(self._target)

    def grip(self, opening_m: float) -> None:
        self._gripper.command(opening_m)
        for _ in range(round(_GRIPPER_S / self._arm.period_s)):
            self._servo(self._target)
            if not self._gripper.read().moving:
                return
        raise DeviceFault(
            f"The gripper did not come to rest within {_GRIPPER_S:g} s. "
            "Check its power and its cable, then run again."
        )

    def is_holding(self) -> bool:
        self.grip(0.0)  # Fingers that have just lost their object need a moment to close.
        return self._gripper.read().holding
