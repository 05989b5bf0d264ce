"""Turns what the station hands over into the board that all clients read."""

from dataclasses import replace

import cv2
import numpy as np

from pyctrl.console.streams import poses
from pyctrl.console.streams.board import Board
from pyctrl.console.streams.color import ColorVideo
from pyctrl.console.streams.depth import STEP_M, DepthVideo
from pyctrl.world.forms import Json
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, rounded
from pyctrl.world.scene import Scene

_WIDTH = 640
_UNTOLD = ("pid", "uptime_s", "arm", "gripper")


def thinned(frame: Frame) -> Frame:
    """At about 640 pixels across."""
    c, step = frame.camera, max(1, round(frame.camera.width / _WIDTH))
    if step == 1:
        return frame
    depth = frame.depth[::step, ::step]
    color = cv2.resize(frame.color, depth.shape[::-1], interpolation=cv2.INTER_AREA)
    lens = {name: getattr(c, name) / step for name in ("fx", "fy", "cx", "cy")}
    camera = c.model_copy(update=lens | {"height": depth.shape[0], "width": depth.shape[1]})
    return replace(frame, color=color, depth=depth, camera=camera)


class Studio:
    def __init__(self) -> None:
        self.board = Board()
        self.is_stale = False  # Whether the picture has changed since a look was last due.
        self._color, self._depth = ColorVideo(), DepthVideo()
        self._scene: Scene | None = None
        self._T_base_camera: Array | None = None

    def tell(self, status: Json, move: Json | None) -> None:
        status = {key: value for key, value in status.items() if key not in _UNTOLD}
        self.board = self.board.telling(status=status, move=move and poses.brief(move))

    def film(self, frame: Frame | None, *, with_depth: bool) -> None:
        if frame is None:
            self.board = self.board.telling(camera=None).showing(None, None)
            return
        frame, before = thinned(frame), self._color.picture
        self._color.take(frame.color)
        self.is_stale |= self._color.picture is not before
        if with_depth:
            self._depth.take(frame.depth * np.float32(frame.camera.depth_scale))
        T = self._T_base_camera = poses.steady_pose(self._T_base_camera, frame.T_base_camera)
        camera = frame.camera.model_dump(exclude={"depth_scale"}) | {"step_m": STEP_M}
        camera["T_base_camera"] = None if T is None else rounded(T, 4)
        depth = self._depth.picture if with_depth else None
        self.board = self.board.telling(camera=camera).showing(self._color.picture, depth)

    def place(self, scene: Scene | None) -> None:
        shown = scene and poses.steadied(self._scene, scene)
        if shown is None or shown is not self._scene:
            self._scene = shown
            self.board = self.board.telling(scene=shown and poses.outlines(shown))
