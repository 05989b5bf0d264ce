"""RealSense D400 cameras. The SDK can hang for good, so it runs in a process of its own."""

import logging
import queue
import threading
import time
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path

from firmware_io.devices import CameraFacts, Capture, Depth, DeviceFault
from firmware_io.link import Child, Message

SUFFIXES = (".bag", ".db3")
_PROCESS = "firmware_io.realsense_process"
_START_S, _SILENT_S = 15.0, 2.5
_BACKLOG = 120  # Frames that a recorder may fall behind, when the disk stalls.
_NO_FRAMES = (
    "The camera sends no new frames. Check its cable and its USB 3 port; it is started again as "
    "soon as it answers."
)

log = logging.getLogger("pyctrl.camera")


class Unplayable(Exception):
    """A file is no RealSense recording with colour and depth."""


def play(path: Path) -> Generator[Capture, None, None]:
    with closing(Child(_PROCESS, {"file": str(path)})) as child:
        child.socket.settimeout(_START_S)
        try:
            while "depth" in (message := child.receive()):
                yield Capture(**message)
        except EOFError:
            raise Unplayable("the player stopped") from None
        if "fault" in message:
            raise DeviceFault(message["fault"])
        if "error" in message:
            raise Unplayable(message["error"])


class RealSense:
    """Connects again by itself whenever the camera is lost."""

    def __init__(self, serial: str, width: int, height: int, fps: int, emulator: str = "") -> None:
        self._setup = {"serial": serial, "width": width, "height": height, "fps": fps}
        self._setup |= {"emulator": emulator}
        self._news = threading.Condition()
        self._facts: CameraFacts | None = None
        self._latest: Capture | None = None
        self._given_s = 0.0
        self._problem = ""
        self._streams: list[queue.Queue[Capture]] = []
        self._child: Child | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, daemon=True)
        self._thread.start()

    def _keep_connected(self) -> None:
        silences = 0
        while not self._closing.is_set():
            setup = self._setup | {"reset": silences >= 2}
            self._child = child = Child(_PROCESS, setup)
            last, count = self._receive(child)
            log.debug("The camera's process ended after %d frames: %s", count, last or "silent")
            problem = last.get("fault", _NO_FRAMES)
            if "error" in last:
                problem = (
                    f"The camera failed: {last['error']}. Check its cable, and end any other "
                    "program that uses it."
                )
            silences = 0 if "fault" in last else 1 if count else silences + 1
            with self._news:
                if problem != self._problem and not self._closing.is_set():
                    log.warning(problem)
                self._problem, self._latest = problem, None
                self._news.notify_all()
            child.close(grace_s=0)
            self._closing.wait(0.2 if count else 1.0)

    def _receive(self, child: Child) -> tuple[Message, int]:
        count = 0
        with suppress(EOFError, OSError):
            while not self._closing.is_set():
                child.socket.settimeout(_SILENT_S if count else _START_S)
                message = child.receive()
                if "facts" in message:
                    self._facts = CameraFacts(**message["facts"])
                    self._setup["serial"] = self._facts.serial  # Never another one, later.
                elif "depth" in message:
                    self._publish(Capture(**message))
                    count += 1
                else:
                    return message, count
        return {}, count

    def _publish(self, capture: Capture) -> None:
        with self._news:
            self._latest, self._problem = capture, ""
            for stream in self._streams:
                with suppress(queue.Full):  # The frames' numbers will show the gap.
                    stream.put_nowait(capture)
            self._news.notify_all()

    def _after(self, time_s: float) -> Capture:
        def fresh() -> bool:
            return self._latest is not None and self._latest.time_s > time_s

        with self._news:
            limit_s = _SILENT_S if self._latest else 2 * _START_S
            self._news.wait_for(lambda: fresh() or self._problem, limit_s)
            if self._latest is None or not fresh():
                raise DeviceFault(self._problem or _NO_FRAMES)
            return self._latest

    def facts(self) -> CameraFacts:
        self._after(0.0)
        assert self._facts
        return self._facts

    def peek(self) -> Capture | None:
        """The newest frame, at once and from any thread."""
        return self._latest

    def capture(self) -> Capture:
        return self._after(time.monotonic())

    def glimpse(self) -> Depth:
        capture = self._after(max(self._given_s, time.monotonic() - _SILENT_S))
        self._given_s = capture.time_s
        return capture.coarse()

    def stream(self) -> Generator[Capture, None, None]:
        self.capture()
        frames: queue.Queue[Capture] = queue.Queue(_BACKLOG)
        with self._news:
            self._streams.append(frames)
        try:
            while True:
                yield frames.get(timeout=_SILENT_S)
        except queue.Empty:
            raise DeviceFault(self._problem or _NO_FRAMES) from None
        finally:
            with self._news:
                self._streams.remove(frames)

    def close(self) -> None:
        self._closing.set()
        if self._child:
            self._child.close(grace_s=0)
        self._thread.join(5)
