"""The supervisor's use of the camera: full looks, glances, and the watch while the arm moves."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from calib.drift import has_shifted, table_drift
from firmware_io.devices import DeviceFault
from pyctrl.execution.cell import Cell, Setup
from pyctrl.execution.guard import stopped
from pyctrl.execution.mover import Stuck
from pyctrl.perception.dirt import Dirt
from pyctrl.perception.locating import Furnishing, is_gone
from pyctrl.perception.outlets import for_sweeping
from pyctrl.perception.sentry import Sentry, reaching_in
from pyctrl.perception.sighting import Sighting
from pyctrl.perception.table import NoTable, Table, find_table
from pyctrl.perception.tracker import Look, Tracker
from pyctrl.perception.view import View
from pyctrl.world.errors import BadInput, Stopped
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, inverse
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.joints import Assembly
from pyctrl.world.scene import Scene, SceneObject

# How far the table may seem to be off: from level, and from where it was calibrated.
_LEVEL_RAD, _TILT_RAD, _HEIGHT_M = np.radians(3), np.radians(1), 0.01
_LEAVE_S = 5.0  # For the hand that pressed the button.
_BUMPED = "The camera may have been bumped. Tighten its mount, then run `pyctrl calibrate`."


class NoSurface(Stuck):
    pass


def _any_surface(frame: Frame) -> Table:
    """Away from the workplace it may have any height, so it tells nothing of the calibration."""
    try:
        return find_table(frame)
    except (BadInput, NoTable) as error:
        raise NoSurface(
            "The camera sees no level surface from here. Move the arm home by hand."
        ) from error


def survey(frame: Frame, setup: Setup) -> Table:
    """Finds the table, and raises DeviceFault if the camera is not where it was calibrated."""
    calibration = setup.calibration
    try:
        table = find_table(frame)
    except BadInput as error:
        raise DeviceFault(
            "The camera measures no table at a likely distance. Uncover it, and check its aim."
        ) from error
    except NoTable as error:
        raise DeviceFault(
            f"By its calibration the camera sees no level table. {_BUMPED}"
        ) from error
    assert frame.T_base_camera is not None
    middle = np.r_[table.outline.mean(axis=0), table.top_m]
    seen = np.array([middle, frame.T_base_camera[:3, :3] @ table.up_camera])
    known = calibration.table
    tilt_rad, off_m = table_drift(seen, np.array([middle, (0, 0, 1)]) if known is None else known)
    if tilt_rad > (_LEVEL_RAD if known is None else _TILT_RAD) or off_m > _HEIGHT_M:
        raise DeviceFault(
            f"The table seems {np.degrees(tilt_rad):.1f} degrees and {off_m * 1000:.0f} mm off "
            f"its calibrated place. {_BUMPED}"
        )
    _check_backdrop(calibration.backdrop, frame)
    return table


def _check_backdrop(backdrop: Array | None, frame: Frame) -> None:
    if backdrop is not None and has_shifted(backdrop, frame.color):
        raise DeviceFault(f"The whole picture has shifted since the calibration. {_BUMPED}")


class Eyes:
    def __init__(
        self,
        cell: Cell,
        assemblies: Sequence[Assembly] = (),
        given: Scene | None = None,
        sweeping: bool = False,
        elsewhere: bool = False,
    ) -> None:
        self._sweeping = sweeping
        self.on_look: Callable[[Scene, Frame], None] = lambda *_: None
        self._furnishing = Furnishing(assemblies, given)
        self._cell, self._setup = cell, cell.setup
        self._zone = cell.setup.zone
        self.start_over(elsewhere)

    def start_over(self, elsewhere: bool = False) -> None:
        frame = self._cell.frame()
        self._table = _any_surface(frame) if elsewhere else survey(frame, self._setup)
        assert frame.T_base_camera is not None
        self._levelling = self._table.T_base_camera @ inverse(frame.T_base_camera)
        known = self._setup.calibration
        first = None if known.on_hand else frame.color
        self._backdrop = first if known.backdrop is None else known.backdrop
        self.tracker = Tracker()
        self.view = self._furnishing.locate(self._view(frame))  # Of the last full look.
        self._sentry: Sentry | None = None

    def _view(self, frame: Frame, held: SceneObject | None = None) -> View:
        table = self._table
        if self._setup.calibration.on_hand:
            table = replace(table, T_base_camera=self._levelling @ frame.T_base_camera)
        view = View(frame, table, self._setup.robot, held)
        if not self._sweeping:
            return view
        self.dirt = Dirt(view)  # Of the last look or glance.
        return self.dirt.masked()

    def _reacher(self, look: Look) -> Array | None:
        pixels = np.concatenate([np.zeros(0, int), *(look.pixels[o.id] for o in look.obstacles)])
        return reaching_in(look.view, pixels, self._zone)

    def _first_look(self, patience_s: float) -> Look:
        began_s = self.view.frame.time_s
        while (place := self._reacher(look := self.tracker.look(self.view))) is not None:
            if self.view.frame.time_s - began_s >= patience_s:
                raise Stuck(
                    "Something reaches over the table near ({:.2f}, {:.2f}, {:.2f}). Take it away, "
                    "or leave it out of the workspace in [guard].".format(*place)
                )
            self._cell.posture()
            self.view = self._furnishing.locate(self._view(self._cell.frame()))
        return look

    def look(self, patience_s: float = _LEAVE_S) -> Scene:
        """The first look waits for the table to be free. A later one stops if it is not."""
        if self._sentry is None:
            look = self._first_look(patience_s)
        else:
            frame = self._cell.frame()
            _check_backdrop(self._backdrop, frame)
            if cause := self._sentry.alarm(Glimpse.of(frame)):
                raise Stopped(stopped(cause).reason)
            self.view = self._furnishing.locate(self._view(frame))
            look = self.tracker.look(self.view)
        known = (Sighting.of_known(thing, self.view) for thing in self.view.known)
        self._sentry = Sentry(
            self.view, [*look.located.values(), *look.new.values(), *known], self._zone
        )
        scene = self._furnishing.completed(look.with_points(self.tracker.accept(look)), self.view)
        self.scene = for_sweeping(scene, self.view, self.dirt) if self._sweeping else scene
        self.on_look(self.scene, self.view.frame)
        return self.scene

    def look_after_a_move(self) -> Scene:
        """A person has been at the table, and was expected. Raises Stuck if they still are."""
        frame = self._cell.frame()
        _check_backdrop(self._backdrop, frame)
        self.view, self._sentry = self._furnishing.locate(self._view(frame)), None
        return self.look(patience_s=0)

    def alarm(self, glimpse: Glimpse) -> str:
        assert self._sentry, "Nothing moves before the first look."
        return self._sentry.alarm(glimpse)

    def handle(self, placed: SceneObject, T_tool_object: Array) -> None:
        assert self._sentry
        self._sentry.handle(placed, T_tool_object)

    def lose(self, id: str) -> None:
        if id in self.tracker.known:
            self.tracker.lose(id)

    def expect(self, placed: SceneObject) -> None:
        self._furnishing.put(placed)
        if placed.id in self.tracker.known:
            self.tracker.expect(placed)

    def glance(self, held: SceneObject | None = None) -> Scene | None:
        """None if all is as at the last full look. Otherwise the scene now, without `held`."""
        view = self._view(self._cell.frame(), held)
        view = self._furnishing.masked(view, held.id if held else "")
        gone = {thing.id for thing in view.known if is_gone(thing, view, self.view)}
        if not (gone or self.tracker.is_disturbed(view, self.view)):
            return None
        look = self.tracker.look(view, survey=False)
        look.located.pop(held.id if held else "", None)
        scene = look.scene()
        scene = replace(scene, objects=tuple(o for o in scene.objects if o.id not in gone))
        return self._furnishing.completed(scene, view)
