"""Ownership of a home folder's devices, and the socket through which others reach them."""

import fcntl
import logging
import os
import queue
import select
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

from pyctrl.app.station import wire
from pyctrl.app.station.wire import Json
from pyctrl.world.errors import BadInput, PyctrlError

_MAX_CALLERS = 64

log = logging.getLogger("pyctrl.door")


class Owned(PyctrlError):
    pass


class Caller:
    """A client that waits for a job. The job only queues messages, so a slow one delays nothing."""

    def __init__(self) -> None:
        self.outbox: queue.SimpleQueue[Json] = queue.SimpleQueue()
        self.answers: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self.on_hang_up: Callable[[], None] = lambda: None

    def progress(self, activity: str, done: int, total: int | None) -> None:
        if self.outbox.qsize() < 100:
            self.outbox.put({"progress": [activity, done, total]})

    def fail(self, error: Exception) -> None:
        kind = next((k for k in wire.ERRORS if isinstance(error, k)), PyctrlError)
        self.outbox.put({"error": str(error), "kind": kind.__name__})


class Door:
    """`answer` returns a result, or None if it has started a job that will send the caller one."""

    def __init__(self, home: Path, answer: Callable[[Json, Caller], Json | None]) -> None:
        self._home, self._answer = home, answer
        self._lock = os.open(home / "owner.lock", os.O_RDONLY | os.O_CREAT, 0o660)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise Owned(
                f"Another pyctrl owns the devices of {home}. See `pyctrl status`; wait for it, or "
                "end it."
            ) from None
        self._callers = threading.Semaphore(_MAX_CALLERS)
        self._socket = wire.listening(home)  # Callers wait until `open`, so no stop goes astray.

    def open(self) -> None:
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with suppress(OSError):
            while self._callers.acquire():
                connection, _ = self._socket.accept()
                threading.Thread(target=self._attend, args=[connection], daemon=True).start()

    def _attend(self, connection: socket.socket) -> None:
        caller = Caller()
        with connection, connection.makefile("rb") as lines:
            connection.settimeout(5)
            try:
                self._begin(lines, caller)
                self._relay(connection, lines, caller)
            except (OSError, ValueError):
                caller.on_hang_up()
            finally:
                self._callers.release()

    def _begin(self, lines: IO[bytes], caller: Caller) -> None:
        try:
            if (result := self._answer(wire.read(lines), caller)) is not None:
                caller.outbox.put({"result": result})
        except wire.ERRORS as error:
            caller.fail(error)
        except (ValueError, TypeError, KeyError):
            caller.fail(BadInput("That is no request. Use the pyctrl command of this version."))

    def _relay(self, connection: socket.socket, lines: IO[bytes], caller: Caller) -> None:
        while True:
            with suppress(queue.Empty):
                wire.write(connection, message := caller.outbox.get(timeout=0.02))
                if "result" in message or "error" in message:
                    return
            if select.select([connection], [], [], 0)[0]:
                caller.answers.put(wire.read(lines).get("yes") is True)

    def close(self) -> None:
        (self._home / wire.SOCKET).unlink(missing_ok=True)
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
        os.close(self._lock)
