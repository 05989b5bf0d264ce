"""Hands the newest frame, look and move to the console's process, and only when it asks."""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from firmware_io.link import Link, Message
from pyctrl.app.sites.site import Site
from pyctrl.app.station import wire
from pyctrl.world.forms import Json, scene_json
from pyctrl.world.frame import Frame
from pyctrl.world.scene import Scene

SOCKET = "feed.sock"
MAX_PATIENCE_S = 3.0
_MAX_READERS, _SILENT_S = 8, 10.0
_REST = 2.0  # After rendering for onlookers, the twin works this many times as long for itself.


def _frame_message(frame: Frame | None) -> Message:
    if frame is None:
        return {"camera": None}
    told: Message = {"camera": frame.camera.model_dump(), "color": frame.color}
    told |= {"depth": frame.depth, "T_base_camera": frame.T_base_camera, "joints": frame.joints}
    return told | {"time_s": frame.time_s, "opening_m": frame.opening_m}


class Feed:
    """Jobs only leave references here. Each reader has a thread, which no job ever waits for."""

    def __init__(self, status: Callable[[], Json]) -> None:
        self.scene: Scene | None = None  # Of the running job's last look.
        self.move: Json | None = None
        self._status = status
        self._twin: Site | None = None
        self._wanted, self._rendered, self._rested_s = False, threading.Event(), 0.0
        self._listener: tuple[socket.socket, Path] | None = None

    def open(self, home: Path, site: Site, *, is_twin: bool) -> None:
        listener, self._twin = wire.listening(home, SOCKET), site if is_twin else None
        self._listener = listener, home / SOCKET
        threading.Thread(target=self._accept, args=[listener, site], daemon=True).start()

    def looked(self, scene: Scene | None) -> None:
        self.scene, self.move = scene, None

    def glimpsed(self, time_s: float) -> None:
        """On the jobs' thread, since no other may render the twin."""
        if not (self._wanted and self._twin and (cell := self._twin.current)):
            return
        if cell.newest is None or cell.newest.time_s < time_s:
            if (began_s := time.monotonic()) < self._rested_s:
                return
            cell.newest = self._twin.onlook()
            self._rested_s = began_s + (1 + _REST) * (time.monotonic() - began_s)
        self._wanted = False
        self._rendered.set()

    def _frame(self, site: Site, patience_s: float) -> Frame | None:
        if not self._twin:
            return site.onlook()
        self._rendered.clear()
        self._wanted = True
        self._rendered.wait(patience_s)  # While it plans or learns, the twin stands still.
        return cell.newest if (cell := site.current) else None

    def _accept(self, listener: socket.socket, site: Site) -> None:
        readers = threading.Semaphore(_MAX_READERS)

        def attend(link: Link) -> None:
            try:
                with closing(link), suppress(EOFError, TypeError, ValueError, KeyError):
                    link.socket.settimeout(_SILENT_S)
                    self._answer(link, site)
            finally:
                readers.release()

        with suppress(OSError):
            while readers.acquire():
                link = Link(listener.accept()[0])
                threading.Thread(target=attend, args=[link], daemon=True).start()

    def _answer(self, link: Link, site: Site) -> None:
        """What this reader has had already is left out."""
        had_robot, had_scene, had_s = None, None, None
        while (request := link.receive()) and self._listener:
            reply = Message()
            if request["frame"]:
                frame = self._frame(site, min(float(request["patience_s"]), MAX_PATIENCE_S))
                if frame is None or frame.time_s != had_s:
                    reply, had_s = _frame_message(frame), frame and frame.time_s
            if (cell := site.current) and cell.robot is not had_robot:
                reply["robot"], had_robot = cell.robot.description, cell.robot
            if (scene := self.scene) is not had_scene:
                reply["scene"], had_scene = scene and scene_json(replace(scene, points=None)), scene
            link.send(reply | {"move": self.move, "status": self._status()})

    def close(self) -> None:
        if self._listener:
            (listener, path), self._listener = self._listener, None
            path.unlink(missing_ok=True)
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)
            listener.close()
