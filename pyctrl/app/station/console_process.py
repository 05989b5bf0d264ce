"""Keeps the web console's process alive beside the station, for as long as that serves."""

import errno
import ipaddress
import logging
import re
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

from pyctrl.app import tokens
from pyctrl.world.errors import BadInput, PyctrlError

HOST, PORT = "127.0.0.1", 8420
_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([A-Za-z0-9._-]{0,253}))(?::([0-9]{1,5}))?")
_PAUSE_S, _SETTLED_S, _TRIES = 1.0, 60.0, 5

log = logging.getLogger("pyctrl.console")


def host_and_port(address: str) -> tuple[str, int]:
    """Either may be left out."""
    match = _ADDRESS.fullmatch(f":{address}" if address.isdigit() else address)
    if not match or int(match[3] or 0) > 65535:
        raise BadInput(
            f"{address!r:.80} is no address for the console. Give HOST:PORT, as in {HOST}:{PORT}."
        )
    return match[1] or match[2] or HOST, int(match[3] or PORT)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, where = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        return socket.create_server(where, family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise PyctrlError(
                f"The port {port} of {host} is in use. End what uses it, or choose another, as in "
                f"`--console {HOST}:0` for any free one."
            ) from error
        raise BadInput(
            f"The console cannot listen on {host}, port {port}. Give an address of this computer "
            "and a port from 1024 up."
        ) from error


class ConsoleProcess:
    """The port is taken at once and kept, so a browser waits while the process starts."""

    def __init__(self, home: Path, address: str) -> None:
        self._home, (self._host, port) = home, host_and_port(address)
        self._socket = _listen(self._host, port)
        bound, port = self._socket.getsockname()[:2]
        self._ip = ipaddress.ip_address(bound)
        host = ("::1" if ":" in bound else HOST) if self._ip.is_unspecified else self._host
        self.url: str | None = f"http://{f'[{host}]' if ':' in host else host}:{port}"
        self._process: subprocess.Popen[str] | None = None
        self._closing, self._lock = threading.Event(), threading.Lock()

    def start(self) -> None:
        tokens.issue(self._home)
        log.info("The console is at %s. `pyctrl console` gives its links.", self.url)
        if not self._ip.is_loopback:
            log.warning(
                "Warning: the console is open to the network, and not encrypted. Whoever can read "
                "that traffic can move the robot. Prefer loopback and `ssh -L`."
            )
        threading.Thread(target=self._keep, daemon=True).start()

    def _run(self) -> None:
        """It leaves when its standard input closes, which a kill of this process does too."""
        with self._lock:
            if self._closing.is_set():
                return
            given = str(self._home), self._host, str(self._socket.fileno())
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pyctrl.console", *given],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[self._socket.fileno()],
                process_group=0,
                errors="replace",
            )
        with process:
            for line in process.stdout or ():
                log.warning("Console: %s", line.rstrip())

    def _keep(self) -> None:
        failures = 0
        while failures < _TRIES:
            began_s = time.monotonic()
            try:
                self._run()
            except OSError as error:
                log.error("The console cannot start: %s.", error.strerror)
            if self._closing.wait(_PAUSE_S):
                return
            log.warning("The console's process ended. The buttons still work.")
            failures = failures + 1 if time.monotonic() - began_s < _SETTLED_S else 0
        log.error("The console keeps ending, and stays off. See `pyctrl logs`, then serve again.")
        self.close()

    def close(self) -> None:
        with self._lock:
            self._closing.set()
            self.url = None
            self._socket.close()
        if self._process:
            self._process.kill()  # It writes nothing that is not whole.
            self._process.wait()
