"""The state, and the controls. All go through the station's socket, as the commands do."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Literal

from fastapi import APIRouter, Request

from pyctrl.app.offers import Offers
from pyctrl.app.station import controls, wire
from pyctrl.console.forms import SkillName
from pyctrl.world.files import ClosedForm
from pyctrl.world.forms import Json


class Teach(ClosedForm):
    skill: SkillName


class Run(Teach):
    step: bool = False
    watch: bool = False


class End(ClosedForm):
    discard: bool = False


class Reset(ClosedForm):
    release: bool = False


class Answer(ClosedForm):
    id: str
    answer: Literal["yes", "no", "cannot"]


def router(home: Path) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["robot"])
    stopper = ThreadPoolExecutor(2)  # Its own, so that no other work can be ahead of a stop.

    @routes.get("/status")
    def status(request: Request) -> Json:
        """As `pyctrl status`, with the token's `role` and the number of `offers` that wait."""
        return controls.status(home) | {
            "role": request.state.role,
            "offers": len(Offers(home).ids()),
        }

    @routes.post("/stop")
    async def stop() -> Json:
        """Stops the arm until a reset. No limit of rate or load applies."""
        return await asyncio.wrap_future(
            stopper.submit(partial(controls.stop, home, by_console=True))
        )

    @routes.post("/reset")
    def reset(wish: Reset | None = None) -> Json:
        """Clears a stop or a fault. With `release`, it opens the gripper."""
        return wire.call(home, {"do": "reset"} | (wish or Reset()).model_dump())

    @routes.post("/run")
    def run(wish: Run) -> Json:
        """Begins a run, and gives the status. `step` asks before each move."""
        return wire.call(home, {"do": "begin", "job": "run"} | wish.model_dump())

    @routes.post("/teach")
    def teach(wish: Teach) -> Json:
        """Begins to record a demonstration, and gives the status."""
        return wire.call(home, {"do": "begin", "job": "teach"} | wish.model_dump())

    @routes.post("/end")
    def end(wish: End | None = None) -> Json:
        """Ends watch mode, or a recording, which is then learned or discarded."""
        return wire.call(home, {"do": "end"} | (wish or End()).model_dump())

    @routes.post("/answer")
    def answer(given: Answer) -> Json:
        """Answers the status's `asking`, by its `id`. The run may then go on."""
        return wire.call(home, {"do": "reply"} | given.model_dump())

    return routes
