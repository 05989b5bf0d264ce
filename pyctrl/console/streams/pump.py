"""Pulls from the station while anyone watches, at a capped rate."""

import logging
import time
from collections.abc import Callable, Collection
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from pyctrl.app.station import controls
from pyctrl.console.streams.board import Board
from pyctrl.console.streams.latest import Onlooker, Tap
from pyctrl.console.streams.studio import Studio
from pyctrl.world.errors import PyctrlError
from pyctrl.world.frame import Frame
from pyctrl.world.scene import Scene

PERIOD_S, LOOK_S = 0.1, 0.5  # Between frames, and between the console's own looks.
_PATIENCE_S, _RETRY_S = 0.25, 1.0

log = logging.getLogger("pyctrl.streams")


class Round:
    """While no run looks for the objects, the console does, beside the video."""

    def __init__(self, looker: Executor) -> None:
        self.studio, self._looker = Studio(), looker
        self._filmed: tuple[Frame | None, bool] | None = None
        self._placed: Scene | None = None
        self._look: Future[Scene | None] | None = None
        self._onlooker, self._looked_s = Onlooker(), -LOOK_S

    def _start_over(self, scene: Scene | None) -> None:
        self._onlooker, self._look, self.studio.is_stale = Onlooker(), None, True
        self.studio.place(scene)

    def take(self, tap: Tap, views: Collection[str], now_s: float) -> Board:
        studio, filming = self.studio, bool({*views} - {"none"})
        studio.tell(tap.status, tap.move)
        if not filming:  # The next to watch must not be shown an old picture.
            studio.board, self._filmed = studio.board.showing(None, None), None
        elif self._filmed != (tap.frame, "cloud" in views):
            self._filmed = tap.frame, "cloud" in views
            studio.film(tap.frame, with_depth="cloud" in views)
        if tap.scene is not self._placed:
            self._start_over(tap.scene or self._placed)  # A run's last look stands until ours.
            self._placed = tap.scene
        if views and not (tap.scene or (filming and tap.frame)):  # Nothing keeps it true.
            self._start_over(None)
        due = studio.is_stale and now_s >= self._looked_s + LOOK_S and not self._look
        if due and filming and tap.frame and not tap.scene:
            self._look = self._looker.submit(self._onlooker.look, tap.frame, tap.robot)
            self._looked_s, studio.is_stale = now_s, False
        if self._look and self._look.done():
            look, self._look = self._look, None
            if error := look.exception():
                log.error("The live view found no objects: %r.", error)
            studio.place(None if error else look.result())
        return studio.board


def _status(home: Path) -> dict[str, object]:
    try:
        return controls.status(home)
    except PyctrlError as error:
        return {"state": "fault", "detail": str(error), "question": None, "serving": False}


def pump(
    home: Path, views: Callable[[], Collection[str] | None], publish: Callable[[Board], None]
) -> None:
    """Until `views`, those that clients wait for, gives None."""
    with ThreadPoolExecutor(1) as looker:
        while views() is not None:
            try:
                with closing(Tap(home)) as tap:
                    work = Round(looker)
                    while (wanted := views()) is not None:
                        began_s = time.monotonic()
                        tap.pull(frame=bool({*wanted} - {"none"}), patience_s=_PATIENCE_S)
                        publish(work.take(tap, wanted, began_s))
                        time.sleep(max(0.0, began_s + PERIOD_S - time.monotonic()))
            except Exception as error:  # The view comes back with the station.
                if not isinstance(error, EOFError):
                    log.exception("The live view failed.")
                blank = Studio()
                blank.tell(_status(home), None)
                publish(blank.board.telling(camera=None, scene=None))
                time.sleep(_RETRY_S)
