"""The supervisor's use of the camera: full looks, and glances at whether anything changed."""

import numpy as np

from calib.table import tilt_rad
from firmware_io.devices import DeviceFault
from pyctrl.execution.cell import Cell
from pyctrl.perception.table import find_table
from pyctrl.perception.tracker import Tracker
from pyctrl.perception.view import View
from pyctrl.world.scene import Scene, SceneObject

_MAX_TILT_RAD = np.radians(3)


class Eyes:
    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        frame = cell.frame()
        self._table = find_table(frame)
        off_rad = tilt_rad(cell.T_base_camera, self._table.up_camera)
        if off_rad > _MAX_TILT_RAD:
            raise DeviceFault(
                f"By the camera's calibration the table is {np.degrees(off_rad):.1f} degrees off "
                "level. The camera may have been bumped. Tighten its mount and calibrate again."
            )
        self.tracker = Tracker()
        self.view = View(frame, self._table, cell.robot)  # Of the last full look.

    def _view(self, held: SceneObject | None) -> View:
        frame = self._cell.frame()
        frame.check_depth()
        return View(frame, self._table, self._cell.robot, held)

    def look(self) -> Scene:
        self.view = self._view(None)
        return self.tracker.accept(self.tracker.look(self.view))

    def glance(self, held: SceneObject | None = None) -> Scene | None:
        """None if all is as at the last full look. Otherwise the scene now, without `held`."""
        view = self._view(held)
        if not self.tracker.is_disturbed(view, self.view):
            return None
        look = self.tracker.look(view)
        look.located.pop(held.id if held else "", None)
        return look.scene()
