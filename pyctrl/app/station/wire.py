"""The station's socket: one JSON line asks, and lines of progress and questions lead to a result.

This module is quick to import, since `pyctrl stop` needs it.
"""

import json
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from firmware_io.devices import DeviceFault
from pyctrl.world.errors import BadInput, PyctrlError, Stopped
from pyctrl.world.progress import Progress, silent

Json: TypeAlias = dict[str, Any]
Confirm: TypeAlias = Callable[[str], bool]
SOCKET = "control.sock"
MAX_LINE = 2**24
ERRORS = (Stopped, BadInput, DeviceFault, PyctrlError)
_LIMITS_S = {"status": 10.0, "stop": 10.0, "press": 30.0, "tape": 60.0}
_LIMITS_S |= dict.fromkeys(("begin", "end", "reply", "twin", "console"), 30.0)


class NotServing(PyctrlError):
    pass


@contextmanager
def address(home: Path, name: str = SOCKET) -> Iterator[str]:
    """A short name for the socket, whose own path may pass the 108 bytes that are allowed."""
    folder = os.open(home, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{name}"
    finally:
        os.close(folder)


def listening(home: Path, name: str = SOCKET) -> socket.socket:
    """For the home folder's owner and group. Callers wait until it accepts."""
    listener = socket.socket(socket.AF_UNIX)
    listener.settimeout(None)  # A library may have set a default, which would end `accept`.
    (home / name).unlink(missing_ok=True)
    with address(home, name) as short:
        listener.bind(short)
    (home / name).chmod(0o660)  # Before anyone can connect.
    listener.listen()
    return listener


def write(connection: socket.socket, message: Json) -> None:
    connection.sendall(json.dumps(message).encode() + b"\n")


def read(lines: IO[bytes]) -> Json:
    """Raises ValueError at the end, or for anything but one JSON object."""
    try:
        message = json.loads(lines.readline(MAX_LINE))
    except RecursionError as error:
        raise ValueError from error
    if not isinstance(message, dict):
        raise ValueError
    return message


def _connect(connection: socket.socket, home: Path) -> None:
    try:
        with address(home) as name:
            connection.connect(name)
    except PermissionError as error:
        raise PyctrlError(
            f"This user may not open {home / SOCKET}. Join its group, and log in again."
        ) from error
    except (FileNotFoundError, ConnectionRefusedError) as error:
        raise NotServing(
            f"pyctrl is not serving in {home}. Start it with `pyctrl serve`, or check --home."
        ) from error


def call(
    home: Path, request: Json, progress: Progress = silent, confirm: Confirm = lambda _: False
) -> Json:
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as lines:
        connection.settimeout(_LIMITS_S.get(request["do"]))
        try:
            _connect(connection, home)
            write(connection, request)
            while "result" not in (message := read(lines)):
                if "error" in message:
                    kinds = {kind.__name__: kind for kind in ERRORS}
                    raise kinds.get(message["kind"], PyctrlError)(message["error"])
                if "question" in message:
                    write(connection, {"yes": confirm(message["question"])})
                else:
                    progress(*message["progress"])
        except (OSError, ValueError) as error:
            raise PyctrlError(
                "The supervisor ended, or does not answer. If the arm moves, use its emergency "
                "stop; then see `pyctrl logs`."
            ) from error
    return message["result"]
