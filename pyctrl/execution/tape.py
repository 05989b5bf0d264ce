"""Tapes what a run learned from its cell, and plays that back to the same supervisor."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from firmware_io.devices import DeviceFault, GripperState
from pyctrl.execution.cell import Cell, Setup
from pyctrl.execution.drive import HISTORY_S
from pyctrl.execution.guard import Guard, Trip
from pyctrl.execution.mover import Stuck
from pyctrl.execution.streamer import Tick
from pyctrl.world.errors import PyctrlError, Stopped
from pyctrl.world.forms import Json
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.scene import Scene, SceneObject

MAX_FRAMES = 100
_ERRORS = {kind.__name__: kind for kind in (Stopped, Stuck, DeviceFault)}
_T = TypeVar("_T")


def _order(kind: str, fields: dict[str, Array | float]) -> Json:
    """A path is told by its middle, its end and its duration."""
    path = np.asarray(fields.get("path", [[fields.get("opening_m", 0.0)]]))
    return {"kind": kind, "periods": len(path), "at": path[[len(path) // 2, -1]].ravel().tolist()}


class Taped:
    """Keeps every full frame, but only the last seconds of glimpses: earlier ones were clear."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self.setup = cell.setup
        self.events: list[Json] = []
        self.whole = True
        self._frames = 0
        self._glimpses: deque[Json] = deque()

    def _tape(self, call: str, do: Callable[[], _T], **given: object) -> _T:
        event: Json = {"call": call} | given
        self._frames += call == "frame"
        self.whole = self.whole and self._frames <= MAX_FRAMES
        if self.whole:
            self.events.append(event)
        try:
            event["result"] = result = do()
        except (Stopped, Stuck, DeviceFault) as error:
            event["error"] = [type(error).__name__, str(error)]
            raise
        return result

    def frame(self) -> Frame:
        return self._tape("frame", self._cell.frame)

    def posture(self) -> tuple[Array, GripperState]:
        return self._tape("posture", self._cell.posture)

    def begin(self, kind: str, **fields: Array | float) -> None:
        self._tape("begin", lambda: self._cell.begin(kind, **fields), order=_order(kind, fields))

    def watch(self, cleared: Glimpse | None) -> Glimpse | None:
        glimpse = self._tape("watch", lambda: self._cell.watch(cleared))
        if glimpse and self.whole:
            self._glimpses.append(self.events[-1])
            while self._glimpses[0]["result"].time_s < glimpse.time_s - HISTORY_S:
                self._glimpses.popleft().clear()
        return glimpse

    def await_move(self, still_s: float, patience_s: float) -> bool:
        return self._tape("await_move", lambda: self._cell.await_move(still_s, patience_s))

    def decide(self, decision: Json) -> None:
        self._tape("decide", lambda: self._cell.decide(decision), move=decision)

    def saw(self, place: str, scene: Scene, known: Sequence[SceneObject]) -> None:
        self._cell.saw(place, scene, known)

    def likeliest(self, thing: SceneObject, places: Sequence[str]) -> list[str]:
        return self._tape("likeliest", lambda: self._cell.likeliest(thing, places))

    def end(self, trip: Trip | None) -> None:
        self._cell.end(trip)


class Diverged(PyctrlError):
    """The supervisor did not do what it did on the tape."""


class TapeEnds(PyctrlError):
    pass


class Playback:
    """A cell with no devices. `decisions` lists what the supervisor decided this time."""

    def __init__(self, setup: Setup, events: Iterable[Json]) -> None:
        self.setup, self._events = setup, deque(events)
        self.decisions: list[Json] = []
        self.glimpses = 0

    @property
    def is_over(self) -> bool:
        return not self._events

    def _next(self, call: str, same: Callable[[Json], bool] = lambda _: True) -> Any:
        if not self._events or not ({"result", "error"} & self._events[0].keys()):
            self._events.clear()
            raise TapeEnds("The tape ends here.")
        event = self._events.popleft()
        if event["call"] != call or not same(event):
            then = event.get("order") or event.get("move") or event["call"]
            raise Diverged(f"Where the tape has {then}, the replay has another {call}.")
        if "error" in event:
            raise _ERRORS[event["error"][0]](event["error"][1])
        return event["result"]

    def frame(self) -> Frame:
        return self._next("frame")

    def posture(self) -> tuple[Array, GripperState]:
        return self._next("posture")

    def begin(self, kind: str, **fields: Array | float) -> None:
        now = _order(kind, fields)

        def same(event: Json) -> bool:  # Another processor rounds differently.
            then = event["order"]
            alike = then["kind"] == kind and abs(then["periods"] - now["periods"]) <= 2
            return alike and bool(np.allclose(then["at"], now["at"], atol=0.02))

        self._next("begin", same)

    def watch(self, cleared: Glimpse | None) -> Glimpse | None:
        glimpse = self._next("watch")
        self.glimpses += glimpse is not None
        return glimpse

    def await_move(self, still_s: float, patience_s: float) -> bool:
        return self._next("await_move")

    def decide(self, decision: Json) -> None:
        def same(event: Json) -> bool:
            near = np.allclose(event["move"]["position"], decision["position"], atol=0.001)
            return bool(near and event["move"]["object"] == decision["object"])

        self.decisions.append(decision)
        self._next("decide", same)

    def saw(self, place: str, scene: Scene, known: Sequence[SceneObject]) -> None:
        pass

    def likeliest(self, thing: SceneObject, places: Sequence[str]) -> list[str]:
        return [place for place in self._next("likeliest") if place in places]

    def end(self, trip: Trip | None) -> None:
        pass


def recheck(setup: Setup, ticks: Iterable[Tick]) -> tuple[int, Trip | None, bool]:
    """Puts taped periods through the guard again: how many, its trip, and whether it agrees."""
    guard, warming, count = None, 0, 0
    for index, tick in enumerate(ticks):
        if tick.target is None:
            guard = None
            continue
        if guard is None:
            start = tick.reading.q if index else tick.target
            guard = Guard(setup.robot, setup.limits, setup.period_s, start)
            warming = 0 if index else guard.recent.maxlen or 0  # The tape begins in mid-move.
        if warming:
            guard.recent.append(tick.target)
            warming -= 1
            continue
        count += 1
        if trip := guard.check(tick.reading, tick.target):
            return count, trip, trip == tick.trip
        if tick.trip and tick.by_guard:
            return count, None, False
    return count, None, True
