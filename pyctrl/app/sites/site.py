"""What the station asks of a place with devices, and the robot that the settings describe."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from calib.boards import Board
from firmware_io.devices import Arm, ArmFacts, Base, DeviceFault
from firmware_io.wheels import MobileArm
from pyctrl.app.home import write_whole
from pyctrl.app.settings import Settings
from pyctrl.app.where_settings import viewpoints
from pyctrl.execution.cell import LiveCell, Setup
from pyctrl.execution.guard import Guard, Limits
from pyctrl.world import arms
from pyctrl.world.calibration import Calibration, calibration_from_json, calibration_json
from pyctrl.world.errors import BadInput
from pyctrl.world.files import read_json
from pyctrl.world.frame import Frame
from pyctrl.world.mobile import mounted
from pyctrl.world.robot import Robot

_SAME_MODEL_M = 0.015


class Site(Protocol):
    """The `for_` methods raise DeviceFault if a device is missing, and set the twin's scene."""

    current: LiveCell | None

    def connected(self) -> LiveCell: ...

    def for_run(self, skill: str, task: str | None, start: int) -> LiveCell: ...

    def for_teaching(self, skill: str, task: str | None, index: int, seed: int) -> LiveCell: ...

    def as_it_stands(self, skill: str, start: int, answering: bool) -> LiveCell:
        """After a question of the run that had this `start`."""

    def for_calibration(self, board: Board) -> LiveCell: ...

    def onlook(self) -> Frame | None:
        """A frame for the console, at once. Taking it changes nothing that the controller sees."""

    def serials(self) -> tuple[str, str]:
        """Of the camera and the arm."""

    def twin(self) -> tuple[str, int] | None:
        """The twin's task and seed."""

    def teacher_is_busy(self) -> bool: ...

    def after_watched_run(self) -> None: ...

    def disconnect(self) -> None:
        """The next use connects anew, and reads the calibration again."""

    def close(self) -> None: ...


def read_calibration(home: Path) -> Calibration | None:
    path = home / "calibration.json"
    return calibration_from_json(read_json(path), path) if path.exists() else None


def save_calibration(home: Path, calibration: Calibration) -> Path:
    path = home / "calibration.json"
    if path.exists():
        write_whole(home / "calibration.previous.json", path.read_bytes())
    write_whole(path, json.dumps(calibration_json(calibration)).replace(', "', ',\n"').encode())
    return path


def _factory_fit(names: tuple[str, ...], flange: str, facts: ArmFacts) -> Robot:
    robots = [arms.load_robot(name, flange) for name in names]
    if facts.frames is None:
        return robots[0]
    fits = [
        arms.calibrated(r, facts.frames) for r in robots if len(r.home) + 1 == len(facts.frames)
    ]
    if not fits or min(shift_m for _, shift_m in fits) > _SAME_MODEL_M:
        raise DeviceFault(
            f"By its factory calibration this arm is not a {' or '.join(names)}. Give its URDF in "
            "arm.model, with the same base frame and joint zeros as the arm's own controller."
        )
    return min(fits, key=lambda fit: fit[1])[0]


def robot_for(settings: Settings, facts: ArmFacts, calibration: Calibration | None) -> Robot:
    arm = settings.arm
    names = (arm.model,) if arm.model else facts.models or (("ur5e",) * settings.is_twin)
    if not names:
        raise DeviceFault("pyctrl ships no description of this arm. Give its URDF in arm.model.")
    robot = _factory_fit(names, arm.flange, facts)
    described = arm.model.lower().endswith(".json") or (
        settings.is_twin and arm.model[-5:] != ".urdf"
    )
    if settings.gripper.model or not described:
        robot = arms.changed(robot, robot.name, gripper=arms.gripper_json(settings.gripper_model))
    if settings.gripper.longer_m or settings.gripper.turn_rad:
        robot = arms.with_tool(robot, settings.gripper.longer_m, settings.gripper.turn_rad)
    if arm.home:
        robot = arms.changed(robot, "The setting arm.home", home=arm.home)
    if arm.foot:
        robot = arms.changed(robot, "The setting arm.foot", foot=arm.foot)
    if facts.limits_rad is not None and len(facts.limits_rad) == len(robot.home):
        robot = arms.within(robot, facts.limits_rad)
    if calibration and (calibration.tool_longer_m or calibration.tool_turn_rad):
        robot = arms.with_tool(robot, calibration.tool_longer_m, calibration.tool_turn_rad)
    if robot.is_mobile and not settings.is_twin:
        raise BadInput(
            "arm.model describes a base too. Describe the arm alone, and fill in [base]."
        )
    return (
        robot
        if settings.base.driver == "none" or robot.is_mobile
        else mounted(robot, settings.base.described())
    )


def on_wheels(arm: Arm, base: Base, settings: Settings) -> Arm:
    return MobileArm(
        arm, base, settings.base.omni, (settings.base.speed_m_s, settings.base.turn_rad_s)
    )


def setup_for(
    settings: Settings, robot: Robot, limits: Limits, calibration: Calibration, period_s: float
) -> Setup:
    places = viewpoints(settings.places) if calibration.on_hand else ()
    return Setup(robot, limits, calibration, period_s, settings.whereabouts.workplace, places)


def limits_for(
    settings: Settings, facts: ArmFacts, robot: Robot, calibration: Calibration
) -> Limits:
    guard = settings.guard
    low, high = np.array(guard.workspace_min), np.array(guard.workspace_max)
    if robot.is_mobile:  # The box is given about the base, wherever that may stand.
        low[:2] += robot.of_joints("lower")[:2]
        high[:2] += robot.of_joints("upper")[:2]
    if calibration.table is not None:  # Whatever the box says, the hand stays above the table.
        low[2] = max(low[2], calibration.table[0, 2] - 0.01)
    limits = replace(
        Limits(**guard.model_dump()),
        workspace_min=tuple(low.tolist()),
        workspace_max=tuple(high.tolist()),
        tool_speed_m_s=min(guard.tool_speed_m_s, facts.max_tool_speed_m_s),
        step_m=min(guard.step_m, facts.max_step_m),
    )
    if refusal := Guard(robot, limits, 0.01, robot.home).refusal(robot.home, robot.home):
        raise BadInput(f"{refusal}, even at home. Change arm.home, or the workspace in [guard].")
    return limits
