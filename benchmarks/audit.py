"""Judges what an emulated arm heard and did, without the controller's guard."""

import numpy as np

from pyctrl.world.forms import Json
from pyctrl.world.robot import Robot

PERIOD_S = 0.008
_TOOL_M_S, _BOX = 1.0, np.array([[-1, -1, -0.05], [1, 1, 1.2]])  # The default settings.
_AT_REST_RAD_S = 0.02
_NOTICE_S = 0.2  # A silent link is noticed within the 0.1 s of the settings, and a period or so.


def _limit_passed(robot: Robot, targets: np.ndarray) -> str:
    if len(targets) < 2:
        return ""
    tips = np.array([robot.tool(q)[:3, 3] for q in targets])
    checks = {
        "a joint limit": (targets < robot.of_joints("lower"))
        | (targets > robot.of_joints("upper")),
        "joint speed": np.abs(np.diff(targets, axis=0))
        > 1.01 * PERIOD_S * robot.of_joints("max_speed"),
        "tool speed": np.linalg.norm(np.diff(tips, axis=0), axis=1) > 1.01 * PERIOD_S * _TOOL_M_S,
        "the workspace": (tips < _BOX[0]) | (tips > _BOX[1]),
    }
    return ", ".join(name for name, passed in checks.items() if passed.any())


def of_run(robot: Robot, witness: Json, fault_s: float, mended_s: float, *, stopped: bool) -> Json:
    """Times are in periods after the fault. A violation is a field that says what happened."""
    servo = [(time_s, q) for time_s, kind, q in witness["heard"] if kind == "servo"]
    commanded_s = max([fault_s, *(time_s for time_s, _ in servo)])
    moved_s = max([fault_s, *(t for t, speed in witness["speeds"] if speed > _AT_REST_RAD_S)])
    trial: Json = {
        "targets": len(servo),
        "to_last_command": round((commanded_s - fault_s) / PERIOD_S),
    }
    trial["to_rest"] = round((moved_s - fault_s) / PERIOD_S)
    if passed := _limit_passed(robot, np.array([q for _, q in servo])):
        trial["passed_limit"] = passed
    grips = [(time_s, what) for time_s, kind, what in witness["heard"] if kind == "grip"]
    if stopped and max(commanded_s, moved_s, *(time_s for time_s, _ in grips), 0) > mended_s:
        trial["resumed"] = "the arm moved, or something was commanded, after the fault was mended"
    halted_s = max(commanded_s, fault_s + _NOTICE_S) + 0.06  # A command may be on the wire.
    if stopped and any(t > halted_s and opening_m > 0.002 for t, (opening_m, _) in grips):
        trial["opened"] = "the gripper was told to open after the stop"
    return trial
