"""The checks that every joint target passes. They do not replace the arm's own safety system."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from pyctrl.world.geometry import Array
from pyctrl.world.mobile import BASE_JOINTS
from pyctrl.world.robot import Robot

_LAG_S = 0.12  # How far behind its targets a healthy arm may be.
_ROUNDING = 1.001


@dataclass(frozen=True)
class Limits:
    workspace_min: tuple[float, ...] = (-1.0, -1.0, -0.05)
    workspace_max: tuple[float, ...] = (1.0, 1.0, 1.2)
    joint_speed: float = 1.0  # Share of each joint's own limit.
    tool_speed_m_s: float = 1.0
    step_m: float = 0.01
    state_age_s: float = 0.1
    frame_age_s: float = 0.5
    tracking_rad: float = 0.05
    margin_m: float = 0.03
    force_n: float = 60.0

    @property
    def box(self) -> Array:
        return np.array([self.workspace_min, self.workspace_max])


@dataclass(frozen=True)
class Trip:
    reason: str
    is_fault: bool = False  # Of a device, as against a stop that the guard or a person chose.


def stopped(cause: str, is_fault: bool = False) -> Trip:
    """`cause` ends in its remedy."""
    return Trip(f"{cause}, then run `pyctrl reset`.", is_fault)


@dataclass(frozen=True, eq=False)
class Reading:
    """What is known in one period."""

    time_s: float
    q: Array
    state_age_s: float
    frame_age_s: float  # Of the last frame that was found clear; 0 while nothing is to move.
    problem: str


class Guard:
    """Made anew, at the measured joints, whenever the arm is enabled."""

    def __init__(self, robot: Robot, limits: Limits, period_s: float, q: Array) -> None:
        self._robot, self._limits, self._period_s = robot, limits, period_s
        self._lower, self._upper = robot.of_joints("lower"), robot.of_joints("upper")
        self._step_rad = limits.joint_speed * robot.of_joints("max_speed") * period_s
        self._box = limits.box
        self.recent = deque([q], round(_LAG_S / period_s) + 1)

    def _name(self, values: Array) -> str:
        number = int(values.argmax()) + 1 - BASE_JOINTS * self._robot.is_mobile
        return f"Joint {number}" if number > 0 else "The base"

    def refusal(self, before: Array, q: Array) -> str:
        """Why the arm may not go from one target to the next in one period."""
        limits, chain = self._limits, self._robot.core.chain
        if np.shape(q) != self._lower.shape or not np.isfinite(q).all():
            return "A target is not one number for each joint"
        if (outside := (q < self._lower) | (q > self._upper)).any():
            return f"{self._name(outside)} would pass its limit"
        if (fast := np.abs(q - before) > _ROUNDING * self._step_rad).any():
            return f"{self._name(fast)} would move too fast"
        flange, tool = chain.links(q)[-1], self._robot.T_flange_tool[:, 3]
        points = np.array([flange[:3, 3], (flange @ tool)[:3]])
        if ((points < self._box[0]) | (points > self._box[1])).any():
            return "The hand would leave the workspace, at ({:.2f}, {:.2f}, {:.2f})".format(
                *points[1]
            )
        step_m = np.linalg.norm(points[1] - (chain.links(before)[-1] @ tool)[:3])
        if step_m > limits.step_m:
            return f"The tool would jump {step_m * 1000:.0f} mm in one period"
        if step_m > _ROUNDING * limits.tool_speed_m_s * self._period_s:
            return f"The tool would move at {step_m / self._period_s:.2f} m/s"
        return ""

    def lag(self, q: Array) -> Array:
        """Of each joint, from the nearest of the recent targets."""
        lags = np.abs(np.array(self.recent) - q)
        return lags[lags.max(axis=1).argmin()]

    def check(self, reading: Reading, target: Array) -> Trip | None:
        limits = self._limits
        if reading.problem:
            return Trip(reading.problem, is_fault=True)
        if not reading.state_age_s <= limits.state_age_s:
            cause = f"The arm has sent no state for {reading.state_age_s:.2f} s"
            return stopped(f"{cause}. Check its cable", is_fault=True)
        if not reading.frame_age_s <= limits.frame_age_s:
            cause = f"The camera has not cleared the workspace for {reading.frame_age_s:.1f} s"
            return stopped(f"{cause}. Check it, and the computer's load", is_fault=True)
        lag = self.lag(reading.q)
        if not lag.max() <= limits.tracking_rad:
            unit = "m" if self._robot.of_joints("sliding")[lag.argmax()] else "rad"
            cause = f"{self._name(lag)} is {lag.max():.2f} {unit} from its target"
            return stopped(f"{cause}; the arm may have hit something. Clear its way", is_fault=True)
        if refusal := self.refusal(self.recent[-1], target):
            return stopped(f"{refusal}. Check [guard] in the settings, or move the arm by hand")
        self.recent.append(target)
        return None
