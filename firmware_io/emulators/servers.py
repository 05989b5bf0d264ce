"""TCP servers behind a cable that can be cut or stalled."""

import ipaddress
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

_RESET = 7  # TCP_CLOSE.


class Cable:
    """Cutting closes every connection and refuses new ones. A stall holds data back both ways."""

    def __init__(self, host: str) -> None:
        if not ipaddress.ip_address(host).is_loopback:
            raise ValueError(f"An emulator listens on loopback only, and {host} is not on it.")
        self.host = host
        self._flowing = threading.Event()
        self._flowing.set()
        self._cut = False
        self._listeners: list[socket.socket] = []
        self._connections: set[socket.socket] = set()

    def listen(self, port: int, serve: Callable[["Peer"], None]) -> int:
        listener = socket.create_server((self.host, port))
        listener.settimeout(None)  # The xArm's SDK changes the default while it connects.
        self._listeners.append(listener)
        threading.Thread(target=self._accept, args=[listener, serve], daemon=True).start()
        return listener.getsockname()[1]

    def _accept(self, listener: socket.socket, serve: Callable[["Peer"], None]) -> None:
        with suppress(OSError):
            while True:
                connection, _ = listener.accept()
                threading.Thread(target=self._serve, args=[connection, serve], daemon=True).start()

    def _serve(self, connection: socket.socket, serve: Callable[["Peer"], None]) -> None:
        self._connections.add(connection)
        with connection, suppress(OSError, EOFError):
            connection.settimeout(None)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if not self._cut:
                serve(Peer(connection, self._flowing))
        self._connections.discard(connection)

    def cut(self) -> None:
        self._cut = True
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def stall(self) -> None:
        self._flowing.clear()

    def mend(self) -> None:
        self._cut = False
        self._flowing.set()

    def close(self) -> None:
        for listener in self._listeners:
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)
            listener.close()
        self.cut()
        self._flowing.set()


class Peer:
    def __init__(self, connection: socket.socket, flowing: threading.Event) -> None:
        self.socket, self._flowing = connection, flowing
        self._sending = threading.Lock()

    def read(self, size: int) -> bytes:
        data = self.socket.recv(size, socket.MSG_WAITALL) if size else b""
        if len(data) < size:
            raise EOFError
        if not self._flowing.is_set():
            self._flowing.wait()
            if self.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == _RESET:
                raise EOFError  # Over a real cable, the sender's kernel would have dropped it.
        return data

    def line(self) -> str:
        data = b""
        while not data.endswith(b"\n"):
            data += self.read(1)
        return data.decode(errors="replace").strip()

    def write(self, data: bytes) -> None:
        self._flowing.wait()
        with self._sending:
            self.socket.sendall(data)

    def repeat(self, period_s: float, make: Callable[[], bytes]) -> None:
        """Until the connection ends."""
        with suppress(OSError):
            while True:
                self._flowing.wait()
                self.write(make())
                time.sleep(period_s)
