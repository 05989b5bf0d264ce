"""The devices of one robot, whether real or simulated."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from firmware_io.devices import Camera, Capture, DeviceFault, GripperState
from pyctrl.execution.drive import Drive
from pyctrl.execution.guard import Limits, Trip
from pyctrl.execution.journal import Forgetful, Journal
from pyctrl.execution.streamer import Tick
from pyctrl.perception.sentry import Zone, has_changed
from pyctrl.world.calibration import Calibration
from pyctrl.world.forms import Json
from pyctrl.world.frame import Frame, Intrinsics
from pyctrl.world.geometry import Array, wrap
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.mobile import standing_at
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Scene, SceneObject
from pyctrl.world.viewpoints import WORKPLACE, Viewpoint

_AROUND_EXPOSURE_S = (-0.06, -0.03, 0.0, 0.03)
_NEAR_RAD, _NEAR_STAND = 0.05, 0.1


@dataclass(frozen=True, eq=False)
class Setup:
    robot: Robot
    limits: Limits
    calibration: Calibration
    period_s: float
    workplace: str = WORKPLACE
    places: tuple[Viewpoint, ...] = ()

    @property
    def zone(self) -> Zone:
        return Zone(self.limits.box, self.robot, self.limits.margin_m)

    def is_home(self, q: Array) -> bool:
        """Wherever the base stands."""
        return bool(np.abs(q - standing_at(self.robot, q).home).max() < _NEAR_RAD)

    def place_in(self, frame: Frame) -> str | None:
        """None if a camera on the hand is on its way, and may see only a part of the workplace."""
        if not self.calibration.on_hand or (q := frame.joints) is None:
            return self.workplace
        if not self.is_home(q):
            return None
        stands = (view for view in self.places if view.base and not (view.at or view.joints))
        there = (
            view.place
            for view in stands
            if np.abs([*(q[:2] - view.base[:2]), wrap(q[2] - view.base[2])]).max() < _NEAR_STAND
        )
        return next(there, self.workplace)


class Cell(Protocol):
    """All that the supervisor learns of the world and does to it, so that a run can be taped.

    After the arm was stopped, `begin`, `watch` and `posture` raise Stopped or DeviceFault.
    """

    @property
    def setup(self) -> Setup: ...

    def frame(self) -> Frame: ...

    def posture(self) -> tuple[Array, GripperState]: ...

    def begin(self, kind: str, **fields: Array | float) -> None:
        """Gives the streamer an order. Nothing moves unless `watch` is called until it is done."""

    def watch(self, cleared: Glimpse | None) -> Glimpse | None:
        """The next glimpse, or None when the order is done. `cleared` was found free."""

    def await_move(self, still_s: float, patience_s: float) -> bool:
        """Rests the arm until the table has changed and lies still again, if it does in time."""

    def decide(self, decision: Json) -> None:
        """Announces the next move. It may raise Stuck, if a person says no."""

    def saw(self, place: str, scene: Scene, known: Sequence[SceneObject]) -> None:
        """Tells of a look, and returns at once. `known` are the skill's objects."""

    def likeliest(self, thing: SceneObject, places: Sequence[str]) -> list[str]:
        """The order in which to look for it."""

    def end(self, trip: Trip | None) -> None:
        """Leaves the arm stopped; with a trip, until a reset."""


def frame_of(c: Capture) -> Frame:
    (height, width), lens = c.depth.shape, {"fx": c.fx, "fy": c.fy, "cx": c.cx, "cy": c.cy}
    camera = Intrinsics(width=width, height=height, depth_scale=c.depth_scale, **lens)
    return Frame(c.color, c.depth, camera, time_s=c.time_s)


def telling(cell: Cell, known: Sequence[SceneObject]) -> Callable[[Scene, Frame], None]:
    """Makes a sighting of each look that is given to it."""

    def tell(scene: Scene, frame: Frame) -> None:
        if place := cell.setup.place_in(frame):
            cell.saw(place, scene, known)

    return tell


def _nothing(*_: object) -> None:
    pass


@dataclass(eq=False)
class LiveCell:
    camera: Camera
    drive: Drive
    setup: Setup
    on_order: Callable[[str], None] = _nothing
    on_decision: Callable[[Json], None] = _nothing
    on_glimpse: Callable[[Glimpse], None] = _nothing
    on_scene: Callable[[Scene], None] = _nothing
    on_wait: Callable[[], None] = _nothing  # The arm rests, and people may come to the table.
    journal: Journal = field(default_factory=Forgetful)

    def __post_init__(self) -> None:
        self._ticket = 0
        self._enabled = False
        self.newest: Frame | None = None

    @property
    def robot(self) -> Robot:
        return self.setup.robot

    def _at(self, time_s: float) -> Tick:
        ticks = self.drive.ticks.copy()
        return next((t for t in reversed(ticks) if t.reading.time_s <= time_s + 1e-6), ticks[-1])

    def _camera_pose(self, tick: Tick) -> Array:
        return self.setup.calibration.T_base_camera(self.robot.flange(tick.reading.q))

    def placed(self, c: Capture) -> Frame:
        """With the arm's and the camera's pose at its exposure. For any thread."""
        tick = self._at(c.time_s)
        T, opening_m = self._camera_pose(tick), tick.hand.opening_m
        return replace(frame_of(c), T_base_camera=T, joints=tick.reading.q, opening_m=opening_m)

    def _frame(self, c: Capture) -> Frame:
        self.drive.latest()  # Raises if the readings have ceased.
        self.newest = frame = self.placed(c)
        self.on_glimpse(Glimpse.of(frame))
        return frame

    def frame(self) -> Frame:
        return self._frame(self.camera.capture())

    def frames(self) -> Generator[tuple[Frame, int], None, None]:
        """Every frame, with the count of those that were lost before it."""
        last = None
        with closing(self.camera.stream()) as captures:
            for capture in captures:
                frame = self._frame(capture)
                yield frame, 0 if last is None else max(0, capture.number - last - 1)
                last = capture.number

    def glimpse(self) -> Glimpse:
        d = self.camera.glimpse()
        self.drive.latest()
        tick = self._at(d.time_s)
        joints = np.array([self._at(d.time_s + t).reading.q for t in _AROUND_EXPOSURE_S])
        depth_m, lens = d.depth * np.float32(d.depth_scale), np.array([d.fx, d.fy, d.cx, d.cy])
        hand = tick.hand.opening_m, tick.hand.holding
        glimpse = Glimpse(depth_m, lens, self._camera_pose(tick), d.time_s, joints, *hand)
        self.on_glimpse(glimpse)
        return glimpse

    def posture(self) -> tuple[Array, GripperState]:
        self.drive.is_done(0)
        tick = self.drive.latest()
        return tick.reading.q, tick.hand

    def begin(self, kind: str, **fields: Array | float) -> None:
        self.on_order(kind)
        if not self._enabled:
            self._enabled = True
            self.drive.complete("enable")
        self._ticket = self.drive.order(kind, **fields)

    def watch(self, cleared: Glimpse | None) -> Glimpse | None:
        if cleared:
            self.drive.send({"order": "vouch", "time_s": cleared.time_s})
        return None if self.drive.is_done(self._ticket) else self.glimpse()

    def await_move(self, still_s: float, patience_s: float) -> bool:
        self.end(None)
        anchor, changed = self.glimpse(), False
        self.on_wait()
        while True:
            self.posture()
            now = self.glimpse()
            if has_changed(anchor, now, self.setup.zone):
                anchor, changed = now, True
            elif now.time_s - anchor.time_s >= (still_s if changed else patience_s):
                return changed

    def decide(self, decision: Json) -> None:
        self.on_decision(decision)

    def saw(self, place: str, scene: Scene, known: Sequence[SceneObject]) -> None:
        self.journal.note(place, scene, known)
        self.on_scene(scene)

    def likeliest(self, thing: SceneObject, places: Sequence[str]) -> list[str]:
        return self.journal.likeliest(thing, places)

    def end(self, trip: Trip | None) -> None:
        self._enabled = False
        if trip:
            self.drive.halt(trip)
        ticket = self.drive.order("rest")
        with suppress(DeviceFault):  # A streamer that is lost sends no targets either.
            while self.drive.latest().done < ticket:
                self.drive.wait()
