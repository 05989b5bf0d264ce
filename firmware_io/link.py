"""Messages between processes: JSON, with arrays as raw bytes after it."""

import json
import logging
import os
import signal
import socket
import struct
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

Message: TypeAlias = dict[str, Any]
_MAX_BYTES = 2**27
_HUNG_S = 60

log = logging.getLogger("pyctrl.driver")


def _packed(message: Message) -> list[bytes | memoryview]:
    arrays = {k: np.ascontiguousarray(v) for k, v in message.items() if isinstance(v, np.ndarray)}
    plain = {key: value for key, value in message.items() if key not in arrays}
    head = json.dumps([plain, [(key, a.dtype.str, a.shape) for key, a in arrays.items()]]).encode()
    return [struct.pack("!I", len(head)) + head, *(a.reshape(-1).data for a in arrays.values())]


class Link:
    """Any thread may send; one receives. The other side's end shows as an EOFError."""

    def __init__(self, connection: socket.socket) -> None:
        connection.settimeout(None)
        self.socket = connection
        self._sending = threading.Lock()

    def send(self, message: Message) -> None:
        try:
            with self._sending:
                for part in _packed(message):
                    self.socket.sendall(part)
        except OSError as error:
            raise EOFError from error

    def _read(self, size: int) -> bytearray:
        if size > _MAX_BYTES:
            raise EOFError
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            count = self.socket.recv_into(rest)
            if not count:
                raise EOFError
            rest = rest[count:]
        return data

    def receive(self) -> Message:
        try:
            message, arrays = json.loads(self._read(*struct.unpack("!I", self._read(4))))
            for key, kind, shape in arrays:
                size = np.dtype(kind).itemsize * int(np.prod(shape))
                message[key] = np.frombuffer(self._read(size), kind).reshape(shape)
            return dict(message)
        except (OSError, ValueError, TypeError, RecursionError) as error:
            raise EOFError from error

    def close(self) -> None:
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        self.socket.close()


class Child(Link):
    """A module run as a process that can be killed. What it prints goes to the log."""

    def __init__(self, module: str, setup: Message) -> None:
        ours, theirs = socket.socketpair()
        super().__init__(ours)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", module, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the parent, which stops the arm first.
            )
        self.pid = self._process.pid
        threading.Thread(target=self._log, args=[module.rpartition(".")[2]], daemon=True).start()
        self.send(setup)

    def _log(self, name: str) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                log.debug("%s: %s", name, line.decode(errors="replace").strip()[:300])

    def close(self, grace_s: float = 2.0) -> None:
        super().close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_s)
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # A process can be stuck in a USB driver.
            self._process.wait(5)


def parent() -> tuple[Link, Message]:
    """For a `Child`: the link to its parent, and its set-up."""
    alive()
    link = Link(socket.socket(fileno=int(sys.argv[1])))
    return link, link.receive()


def alive() -> None:
    """A child that stops calling this is ended by the kernel, even if its parent is gone."""
    signal.alarm(_HUNG_S)
