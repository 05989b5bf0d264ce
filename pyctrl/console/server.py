"""Serves the console on a socket that is already listening."""

import asyncio
import socket
from pathlib import Path
from typing import ClassVar

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from pyctrl.console.api import make_app
from pyctrl.console.streams.routes import UVICORN

MAX_CONNECTIONS = 400  # More than the door lets both tokens keep busy.


class _Protocol(H11Protocol):
    """The oldest idle connection gives way, so that silent ones cannot keep a stop out."""

    _open: ClassVar[dict["_Protocol", None]] = {}

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        for gone in [other for other in self._open if other not in self.connections]:
            del self._open[gone]
        if len(self._open) >= MAX_CONNECTIONS:
            idle = (p for p in self._open if p.cycle is None or p.cycle.response_complete)
            oldest = next(idle, next(iter(self._open)))
            del self._open[oldest]
            oldest.transport.abort()
        self._open[self] = None


def serve(home: Path, host: str, listening: socket.socket) -> None:
    config = uvicorn.Config(
        make_app(home, host),
        http=_Protocol,
        log_level="error",
        access_log=False,  # A link holds its token.
        proxy_headers=False,
        server_header=False,
        backlog=128,
        timeout_graceful_shutdown=1,
        **UVICORN,
    )
    uvicorn.Server(config).run([listening])
