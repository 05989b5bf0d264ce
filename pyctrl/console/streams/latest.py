"""The console's end of the station's feed."""

import socket
import threading
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from firmware_io.link import Link, Message
from pyctrl.app.station import feed, wire
from pyctrl.perception.table import NoTable, find_table
from pyctrl.perception.tracker import Tracker
from pyctrl.perception.view import View
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, scene_from_json
from pyctrl.world.frame import Frame, Intrinsics
from pyctrl.world.robot import Robot, robot_from_json
from pyctrl.world.scene import Scene

_ANSWER_S = 10.0
_FRESH_S = 0.3
_MAX_GONE = 10  # Things that are remembered in case they come back.

_looking = threading.Lock()
_last: dict[Path, tuple[float, Scene | None]] = {}


def _frame(told: Message) -> Frame:
    rest = (told[key] for key in ("T_base_camera", "time_s", "joints", "opening_m"))
    return Frame(told["color"], told["depth"], Intrinsics(**told["camera"]), *rest)


class Tap:
    """Raises EOFError when no station serves, or no longer."""

    def __init__(self, home: Path) -> None:
        self.status = Json()
        self.frame: Frame | None = None
        self.robot: Robot | None = None
        self.scene: Scene | None = None  # While a job runs: its last look.
        self.move: Json | None = None
        self._link = Link(socket.socket(socket.AF_UNIX))
        self._link.socket.settimeout(_ANSWER_S)
        try:
            with wire.address(home, feed.SOCKET) as name:
                self._link.socket.connect(name)
        except OSError as error:
            self.close()
            raise EOFError from error

    def pull(self, *, frame: bool, patience_s: float) -> None:
        self._link.send({"frame": frame, "patience_s": patience_s})
        told = self._link.receive()
        self.status, self.move = told["status"], told["move"]
        if "camera" in told:
            self.frame = told["camera"] and _frame(told)
        if "robot" in told:
            self.robot = robot_from_json(told["robot"], "The arm")
        if "scene" in told:
            self.scene = told["scene"] and scene_from_json(told["scene"], "The station's look")

    def close(self) -> None:
        self._link.close()


class Onlooker:
    """Follows the objects from look to look, so that what stays keeps its name and its pose."""

    def __init__(self) -> None:
        self._tracker = Tracker()

    def look(self, frame: Frame, robot: Robot | None) -> Scene | None:
        """None if the camera is covered, or sees no table."""
        try:
            look = self._tracker.look(View(frame, find_table(frame), robot))
        except (BadInput, NoTable):
            return None
        scene = self._tracker.accept(look)
        # What was only ever seen beside a hand may have been a part of it.
        doubted = {id for id, views in self._tracker.views.items() if not views} - {*look.pixels}
        if len(self._tracker.known) > len(look.located) + len(look.new) + _MAX_GONE:
            self._tracker = Tracker()
        return replace(scene, objects=tuple(o for o in scene.objects if o.id not in doubted))


def _look(home: Path) -> Scene | None:
    with suppress(EOFError), closing(Tap(home)) as tap:
        tap.pull(frame=False, patience_s=0)
        if tap.scene is None:
            tap.pull(frame=True, patience_s=feed.MAX_PATIENCE_S)
        return tap.scene or (Onlooker().look(tap.frame, tap.robot) if tap.frame else None)
    return None


def scene(home: Path) -> Scene | None:
    """What the camera sees now; during a run, its last look. Callers at once share one look."""
    asked_s = time.monotonic()
    with _looking:
        if home not in _last or _last[home][0] < asked_s - _FRESH_S:
            _last[home] = time.monotonic(), _look(home)
        return _last[home][1]
