"""Someone who makes the twin ready for a calibration, as the manual asks."""

import numpy as np

from pyctrl.sim.described import placed
from pyctrl.sim.layout import WORKSPACE_M
from pyctrl.sim.stage import look_at
from pyctrl.sim.twin import Twin
from pyctrl.world.errors import PyctrlError
from pyctrl.world.geometry import Array, inverse, pose
from pyctrl.world.robot import Robot

_FACE_UP = np.diag(
    [1.0, -1, -1, 1]
)  # A sheet shows its picture on the side opposite to a board's z.


def posture_at(robot: Robot, place: Array) -> Array:
    """With the tool as it points at home, and its tip at `place`, or as near as it comes."""
    home = robot.tool(robot.home)
    for share in np.linspace(1, 0.1, 10):
        tool = pose(home[:3, 3] + share * (place - home[:3, 3]), home[:3, :3])
        further = pose(0.05 * tool[:3, 3] / np.linalg.norm(tool[:3, 3])) @ tool
        flanges = [T @ inverse(robot.T_flange_tool) for T in (tool, further)]
        q, spare = (robot.core.chain.inverse(T, robot.home, 0) for T in flanges)
        if q is not None and spare is not None:
            return q
    raise PyctrlError(f"The twin's {robot.name} cannot reach over its table. Choose another home.")


def put_up_board(twin: Twin) -> None:
    """Clears the table, fixes the board, and jogs the arm to where the camera sees it."""
    rig, sheet = twin.rig, twin.model.geom("board")
    twin.reset({name: pose((-3 - i, 0, -0.6)) for i, name in enumerate(twin.props)})
    middle = np.r_[WORKSPACE_M.mean(axis=0) - rig.T_world_base[:2, 3], 0]
    if rig.on_hand:
        q = posture_at(rig.robot, middle + (-0.05, 0, 0.24))
        below = (rig.T_world_base @ rig.robot.flange(q) @ twin.T_mount_camera)[:2, 3]
        T = pose((*below, 0.001), np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]))
    else:
        eye = twin.T_mount_camera[:3, 3]
        aside = twin.T_mount_camera[:3, 0]
        q = posture_at(rig.robot, middle + 0.27 * (eye - middle) - 0.1 * aside - (0, 0, 0.04))
        tool = rig.robot.tool(q)
        centre = tool[:3, 3] - 0.07 * tool[:3, 2] + (0.08 + sheet.size[0]) * aside
        T = inverse(rig.robot.core.chain.links(q)[-2]) @ pose(centre, look_at(eye, centre)[:3, :3])
        T = T @ _FACE_UP
    sheet.pos, sheet.quat = placed(T).values()
    sheet.group = 0
    twin.jog(q)
    twin.advance(0.4)


def take_down_board(twin: Twin) -> None:
    twin.model.geom("board").group = 4
