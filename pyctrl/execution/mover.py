"""Moves the arm and the gripper, and watches the workspace for as long as they move."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from firmware_io.devices import DeviceFault
from pyctrl.execution.cell import Cell
from pyctrl.execution.guard import Guard, stopped
from pyctrl.world.errors import PyctrlError, Stopped
from pyctrl.world.geometry import Array
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.mobile import standing_at
from pyctrl.world.robot import Robot

_AT_START_RAD = 0.02
_JOIN_RAD_S = 0.2


class Stuck(PyctrlError):
    """There is no safe way on. The arm stays where it is."""


class Mover:
    def __init__(self, cell: Cell, alarm: Callable[[Glimpse], str]) -> None:
        self._cell, self._alarm = cell, alarm
        self._target: Array | None = None

    def is_at(self, q: Array) -> bool:
        return bool(np.abs(self._cell.posture()[0] - q).max() < _AT_START_RAD)

    def robot(self) -> Robot:
        """With its base where the last path left it."""
        robot = self._cell.setup.robot
        if not robot.is_mobile:
            return robot
        return standing_at(robot, self._cell.posture()[0] if self._target is None else self._target)

    def refusal(self, *legs: Array) -> str:
        """What the guard would say on the way, found out before anything moves."""
        setup = self._cell.setup
        guard = Guard(setup.robot, setup.limits, setup.period_s, legs[0][0])
        steps = (step for leg in legs for step in pairwise(leg))
        return next(filter(None, (guard.refusal(*step) for step in steps)), "")

    def _do(self, kind: str, **fields: Array | float) -> None:
        self._cell.begin(kind, **fields)
        glimpse = None
        while glimpse := self._cell.watch(glimpse):
            if cause := self._alarm(glimpse):
                raise Stopped(stopped(cause).reason)

    def follow(self, *legs: Array, tied: bool = False) -> None:
        """`tied`: the hand works against something, and backs off if it is held back."""
        if not self.is_at(legs[0][0]):
            raise DeviceFault(
                "The arm is not where its path begins, and was not moved. "
                "Check that nothing else commands it, then run `pyctrl reset`."
            )
        at, parts = self._cell.posture()[0] if self._target is None else self._target, []
        for leg in legs:
            count = np.abs(leg[0] - at).max() / (_JOIN_RAD_S * self._cell.setup.period_s)
            if np.abs(leg[0] - at).max() > _AT_START_RAD:
                raise Stuck("Two parts of a path do not meet. Report this.")
            parts += [np.linspace(at, leg[0], int(count) + 2), leg[1:]]
            at = leg[-1]
        self._do("follow", path=np.vstack(parts), tied=float(tied))
        self._target = at

    def grip(self, opening_m: float) -> None:
        if not self._cell.posture()[1].active:
            self._do("activate")
        self._do("grip", opening_m=opening_m)

    def is_holding(self) -> bool:
        for _ in range(3):  # An object that settles between the pads sets them moving again.
            self.grip(0.0)  # Fingers that have just lost their object need a moment to close.
            if not (hand := self._cell.posture()[1]).moving:
                break
        return hand.holding
