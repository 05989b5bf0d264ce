"""The clients. Each has one message on its way at most, so a slow one skips to the newest."""

import asyncio
import json
import secrets
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeAlias

from starlette.websockets import WebSocket, WebSocketDisconnect

from pyctrl.console.streams.board import VIEWS, Board, Cursor

MAX_CLIENTS = 32
MAX_REQUEST = 256  # Bytes.
REQUESTS_PER_S = 50
BEAT_S, SILENT_S = 5.0, 30.0
_LAGGING_S = 3.0  # A client that has not answered for so long is no reason to film.
_REFUSED, _FULL = 1008, 1013

Pump: TypeAlias = Callable[[Callable[[], Collection[str] | None], Callable[[Board], None]], None]


class _Refused(Exception):
    pass


@dataclass(eq=False)
class _Client:
    view: str = "none"
    owes: int | None = None  # The number of the message that it has not yet answered.
    sent_s: float = field(default_factory=time.monotonic)
    wake: asyncio.Event = field(default_factory=asyncio.Event)

    def hear(self, text: str | None) -> None:
        try:
            request = json.loads(text) if text and len(text) <= MAX_REQUEST else None
        except ValueError:
            request = None
        if not isinstance(request, dict) or request.get("view", self.view) not in [*VIEWS]:
            raise _Refused('Send a short text such as {"view": "camera", "got": 7}.')
        self.view = request.get("view", self.view)
        if request.get("got") == self.owes:
            self.owes = None
        self.wake.set()


class Hub:
    def __init__(self, pump: Pump) -> None:
        self._pump, self._board = pump, Board()
        self._clients: tuple[_Client, ...] = ()
        self._shift: object | None = None  # Stands for the one pump that may go on.

    def _start(self) -> None:
        self._shift = shift = object()
        loop = asyncio.get_running_loop()

        def views() -> set[str] | None:
            since_s = time.monotonic() - _LAGGING_S
            wanted = {c.view for c in self._clients if c.owes is None or c.sent_s > since_s}
            return wanted if self._shift is shift else None

        def post(board: Board) -> None:
            if self._shift is shift:
                self._board = board
                for client in self._clients:
                    client.wake.set()

        def publish(board: Board) -> None:
            with suppress(RuntimeError):  # The server has ended.
                loop.call_soon_threadsafe(post, board)

        threading.Thread(target=self._pump, args=[views, publish], daemon=True).start()

    async def _listen(self, socket: WebSocket, client: _Client) -> None:
        count, since_s = 0, time.monotonic()
        while (message := await socket.receive())["type"] == "websocket.receive":
            if time.monotonic() > since_s + 1:
                count, since_s = 0, time.monotonic()
            if (count := count + 1) > REQUESTS_PER_S:
                raise _Refused(f"Send up to {REQUESTS_PER_S} messages a second.")
            client.hear(message.get("text"))

    async def _speak(self, socket: WebSocket, client: _Client) -> None:
        cursor = Cursor()
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(BEAT_S):
                    await client.wake.wait()
            client.wake.clear()
            quiet_s = time.monotonic() - client.sent_s
            if client.owes is not None:
                if quiet_s > SILENT_S:
                    raise _Refused(f"Answer each message within {SILENT_S:g} s.")
            elif (news := self._board.news_for(cursor, client.view)) or quiet_s >= BEAT_S:
                # Nobody can answer a message that they have not read.
                client.owes, client.sent_s = secrets.randbits(32), time.monotonic()
                async with asyncio.timeout(SILENT_S):
                    await socket.send_bytes(client.owes.to_bytes(4) + news)

    async def _converse(self, socket: WebSocket, client: _Client) -> None:
        tasks = [asyncio.create_task(do(socket, client)) for do in (self._listen, self._speak)]
        try:
            await next(asyncio.as_completed(tasks))
        finally:
            for task in tasks:
                task.cancel()

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        if len(self._clients) >= MAX_CLIENTS:
            return await socket.close(_FULL, f"{MAX_CLIENTS} others are watching. Try again later.")
        self._clients += (client := _Client(),)
        client.wake.set()
        if self._shift is None:
            self._start()
        try:
            with suppress(WebSocketDisconnect, TimeoutError, RuntimeError):  # It has gone.
                try:
                    await self._converse(socket, client)
                except _Refused as refusal:
                    await asyncio.wait_for(socket.close(_REFUSED, str(refusal)), 1)
        finally:
            self._clients = tuple(other for other in self._clients if other is not client)
            if not self._clients:
                self._shift, self._board = None, Board()
