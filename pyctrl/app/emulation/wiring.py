"""The emulators of one cell, for an arm that is a little off its nominal sizes as real ones are."""

import secrets
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from firmware_io.devices import Array, Capture
from firmware_io.emulators.modbus import ModbusRtu, ModbusTcp, Replies, RobotiqDevice
from firmware_io.emulators.plant import Plant
from firmware_io.emulators.realsense import CameraFeed
from firmware_io.emulators.ur import UREmulator
from firmware_io.emulators.xarm import XArmEmulator
from firmware_io.ur import MODELS as UR_MODELS
from firmware_io.ur_factory import dh_frames
from pyctrl.world import arms
from pyctrl.world.forms import Json
from pyctrl.world.geometry import pose
from pyctrl.world.makes import UR
from pyctrl.world.robot import Robot

BUTTONS = {"teach": 0, "run": 1}
_UR5E = 0.1625, 0.425, 0.3922, 0.1333, 0.0997, 0.0996


def loopback_host() -> str:
    """The arms' ports are fixed, so each cell takes an address of its own."""
    return ".".join(map(str, [127, *(1 + secrets.randbelow(250) for _ in range(3))]))


def ur_dh(model: str, rng: np.random.Generator) -> Array:
    d1, a2, a3, d4, d5, d6 = UR.get(model, _UR5E)[:6]
    alpha = np.array([1, 0, 0, 1, -1, 0]) * np.pi / 2
    dh = np.array([[0] * 6, [0, -a2, -a3, 0, 0, 0], [d1, 0, 0, d4, d5, d6], alpha], float)
    dh += rng.normal(0, 0.0005, dh.shape) * (np.arange(24).reshape(4, 6) != 19)
    dh[2, 1:3] += 30, -30  # Nearly parallel axes have their common normal far away.
    return dh


def xarm_origins(robot: Robot, rng: np.random.Generator) -> tuple[Array, Array]:
    """Each joint's origin as the controller gives it, and the frames that follow from those."""
    origins, frames = [], [np.eye(4)]
    for T in robot.of_joints("T_parent_joint"):
        T = T @ pose(
            rng.normal(0, 0.0004, 3), Rotation.from_rotvec(rng.normal(0, 0.001, 3)).as_matrix()
        )
        origins.append([*T[:3, 3], *Rotation.from_matrix(T[:3, :3]).as_euler("xyz")])
        frames.append(frames[-1] @ T)
    return np.array(origins), np.array([*frames[1:], frames[-1]])


class Wiring:
    def __init__(self, nominal: Robot, seed: int, gripper_over: str = "rtu") -> None:
        rng, self.host = np.random.default_rng([seed, 4]), loopback_host()
        self.plant = Plant(nominal.home.copy(), nominal.max_opening_m)
        self.gripper: ModbusRtu | ModbusTcp | None = None
        self.arm: UREmulator | XArmEmulator
        if nominal.name in UR_MODELS:
            frames = dh_frames(dh := ur_dh(nominal.name, rng))
            self.arm, self.robotiq = (
                UREmulator(self.host, self.plant, dh),
                RobotiqDevice(self.plant),
            )
            serial = gripper_over == "rtu"
            self.gripper = ModbusRtu(self.robotiq) if serial else ModbusTcp(self.host, self.robotiq)
        else:
            origins, frames = xarm_origins(nominal, rng)
            limits = np.c_[nominal.of_joints("lower"), nominal.of_joints("upper")]
            self.arm = XArmEmulator(self.host, self.plant, nominal.name, limits, origins)
        self.robot = arms.calibrated(nominal, frames)[0]
        self.feed: Any = None

    @property
    def gripper_replies(self) -> Replies:
        return self.arm.replies if isinstance(self.arm, XArmEmulator) else self.gripper.replies  # type: ignore[union-attr]

    def add_camera(self, like: Capture) -> None:
        self.feed = CameraFeed(self.host, like)

    def settings(self) -> Json:
        """The twin's camera is slow, so its frames may be older than a real one's."""
        chosen: Json = {
            "arm.driver": "ur" if self.gripper else "xarm",
            "arm.address": self.arm.address,
        }
        chosen |= {"gripper.address": self.gripper.address} if self.gripper else {}
        chosen |= {
            "camera.emulator": self.feed.address,
            "buttons.driver": "arm",
            "lamp.driver": "arm",
        }
        return chosen | {"guard.frame_age_s": 1.0}

    def close(self) -> None:
        for part in filter(None, (self.arm, self.gripper, self.feed)):
            part.close()
