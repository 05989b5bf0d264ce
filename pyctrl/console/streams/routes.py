"""The live view's routes. None of them can cause motion."""

from functools import partial
from pathlib import Path
from typing import Any

from fastapi import APIRouter, WebSocket

from firmware_io.devices import DeviceFault
from pyctrl.console.streams import latest
from pyctrl.console.streams.hub import MAX_REQUEST, Hub
from pyctrl.console.streams.pump import pump
from pyctrl.world.forms import Json, scene_json

# For the server. Its own compression would be done again for each client, and gain nothing.
UVICORN: dict[str, Any] = {"ws_max_size": 4 * MAX_REQUEST, "ws_per_message_deflate": False}


def router(home: Path) -> APIRouter:
    routes, hub = APIRouter(), Hub(partial(pump, home))

    @routes.websocket("/api/live")
    async def live(socket: WebSocket) -> None:
        await hub.serve(socket)

    @routes.get("/api/scene")
    def scene() -> Json:
        """What the camera sees now, as `pyctrl.scene/1`. During a run, its last look."""
        if (seen := latest.scene(home)) is None:
            raise DeviceFault("The camera sees no table. Check it with `pyctrl doctor`.")
        return scene_json(seen)

    return routes
