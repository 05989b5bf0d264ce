"""The devices of one robot, whether real or simulated."""

from collections.abc import Iterator
from dataclasses import dataclass

from firmware_io.devices import Arm, Button, Camera, Gripper
from pyctrl.world.errors import PyctrlError
from pyctrl.world.frame import MAX_FRAMES, Frame, Intrinsics
from pyctrl.world.geometry import Array
from pyctrl.world.robot import Robot


@dataclass(frozen=True, eq=False)
class Cell:
    camera: Camera
    arm: Arm
    gripper: Gripper
    button: Button
    robot: Robot
    T_base_camera: Array

    def frame(self) -> Frame:
        c = self.camera.capture()
        height, width = c.depth.shape
        camera = Intrinsics(
            width=width,
            height=height,
            fx=c.fx,
            fy=c.fy,
            cx=c.cx,
            cy=c.cy,
            depth_scale=c.depth_scale,
        )
        state = self.arm.read(), self.gripper.read().opening_m
        return Frame(c.color, c.depth, camera, self.T_base_camera, c.time_s, *state).check()

    def record(self) -> Iterator[Frame]:
        """The frames from one press of the button to the next."""
        while not self.button.pressed():
            self.camera.capture()
        for _ in range(MAX_FRAMES):
            yield self.frame()
            if self.button.pressed():
                return
        raise PyctrlError(
            f"The recording passed {MAX_FRAMES} frames and was dropped. "
            "Press the button again when the task is done."
        )
