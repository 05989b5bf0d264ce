"""A plain decoder of the live view's messages, and the console's work without its socket."""

import json
import struct
import zlib
from collections.abc import Callable
from concurrent.futures import Executor, Future
from types import SimpleNamespace
from typing import Any

import cv2
import numpy as np

from pyctrl.console.streams.board import COLOR, DEFLATED, DEPTH, TEXT, Cursor
from pyctrl.console.streams.pump import Round
from pyctrl.world.forms import Json
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Scene

_WRAPPING = 40  # Bytes for each message: its number, the socket's framing, and the answer.


class Viewer:
    def __init__(self) -> None:
        self.topics = Json()
        self.told: list[str] = []  # The topics, as they came.
        self.images: dict[int, Array] = {}

    def _paste(self, kind: int, data: bytes) -> None:
        rows, columns = struct.unpack_from("!HH", data)
        end = 4 + -(-rows * columns // 8)
        flags = cv2.IMREAD_COLOR_RGB if kind == COLOR else cv2.IMREAD_GRAYSCALE
        sheet = cv2.imdecode(np.frombuffer(data[end:], np.uint8), flags)
        assert sheet is not None
        if kind == DEPTH:
            low, high = np.split(sheet.astype(int), 2)
            sheet = np.where(high > 0, 256 * (high - 1) + low, 0)
        shape = (16 * rows, 16 * columns, *sheet.shape[2:])
        if kind not in self.images or self.images[kind].shape != shape:
            self.images[kind] = np.zeros(shape, sheet.dtype)
        for n, place in enumerate(np.flatnonzero(np.unpackbits(np.frombuffer(data[4:end], "B")))):
            v, u, y, x = 16 * np.array([*divmod(n, sheet.shape[1] // 16), *divmod(place, columns)])
            self.images[kind][y : y + 16, x : x + 16] = sheet[v : v + 16, u : u + 16]

    def read(self, parts: bytes) -> None:
        while parts:
            kind, length = struct.unpack_from("!BI", parts)
            data, parts = parts[5 : 5 + length], parts[5 + length :]
            if kind in (TEXT, DEFLATED):
                self.topics |= (news := json.loads(data if kind == TEXT else zlib.decompress(data)))
                self.told += news
            else:
                self._paste(kind, data)

    def image(self, kind: int) -> Array:
        camera = self.topics["camera"]
        return self.images[kind][: camera["height"], : camera["width"]]

    @property
    def depth_m(self) -> Array:
        return np.tan(self.image(DEPTH) * self.topics["camera"]["step_m"])


class _AtOnce(Executor):
    def submit(self, work: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work(*arguments))
        return future


class Watching(Viewer):
    """One client that keeps up, with the frames' own times for a clock."""

    def __init__(self, view: str, robot: Robot | None = None) -> None:
        super().__init__()
        self.round, self._view, self._robot, self._cursor = Round(_AtOnce()), view, robot, Cursor()

    def show(self, frame: Frame, scene: Scene | None = None, move: Json | None = None) -> int:
        """Returns the bytes that it took."""
        tap: Any = SimpleNamespace(frame=frame, robot=self._robot, scene=scene, move=move)
        tap.status = {"state": "moving" if move else "idle"}
        board = self.round.take(tap, [self._view], frame.time_s)
        self.read(news := board.news_for(self._cursor, self._view))
        return len(news) + _WRAPPING * bool(news)
