"""Records a demonstration straight to the disk, and learns it."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

from pyctrl.app import lessons, listings
from pyctrl.app.station.job import Job, checked, checked_kind
from pyctrl.app.station.station import Station
from pyctrl.app.templates import with_recommended
from pyctrl.execution.cell import LiveCell
from pyctrl.execution.supervisor import stopping
from pyctrl.store.recordings import Recording, write_recording
from pyctrl.store.unfinished import EMPTY, ENDED, NOT_LEARNED
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.frame import MAX_FRAMES, Frame
from pyctrl.world.progress import Progress, silent

_LEAST_ROOM = 10**7
_KEPT = "What was recorded is kept; `pyctrl recordings` lists it."

log = logging.getLogger("pyctrl.teaching")


class _Take:
    def __init__(self, station: Station, job: Job, path: Path, room: int) -> None:
        self._station, self._job, self._path, self._room = station, job, path, room
        self.lost = 0
        how = "" if station.settings.is_twin else " (Enter or the teach button ends it)"
        self._doing = f"Recording{how}"

    def _is_over(self) -> bool:
        """The twin's teacher finishes first, and presses the button too if nobody else will."""
        station = self._station
        by_itself = station.settings.is_twin and not self._job.options.get("by_button")
        if station.ending == "discard" or station.site.teacher_is_busy():
            return station.ending == "discard"
        if station.settings.is_twin:
            station.show("recording", "The twin's teacher has finished. Press teach again.")
        return station.ending == "end" or by_itself

    def frames(self, cell: LiveCell) -> Iterator[Frame]:
        with closing(cell.frames()) as frames:
            for count, (frame, lost) in enumerate(frames, 1):
                self.lost += lost
                yield frame
                if self._job.options.get("guide"):
                    cell.posture()
                self._job.progress(self._doing, count, None)
                if self._is_over() and count > 1:
                    return
                if self._path.stat().st_size > self._room:
                    raise PyctrlError(f"{self._station.budget.full()} {_KEPT}")
                if count == MAX_FRAMES:
                    raise PyctrlError(
                        f"The recording reached {MAX_FRAMES} frames. Press the button again when "
                        f"the task is done. {_KEPT}"
                    )


def _learn(
    station: Station,
    path: Path,
    skill: str,
    progress: Progress,
    lost: int = 0,
    live: bool = True,
    kind: str | None = None,
) -> Json:
    def beating(activity: str, done: int, total: int | None) -> None:
        station.notifier.alive()
        progress(activity, done, total)

    station.show("learning", skill)
    twin = station.site.twin() if live else None
    try:
        lesson = lessons.from_recording(path, "the twin" if twin else "the camera", beating)
        if lost:
            note = f"The camera lost {lost} frame(s). Check its cable and the computer's load."
            shown = replace(lesson.demonstration, notes=(*lesson.demonstration.notes, note))
            lesson = replace(lesson, demonstration=shown)
        added = station.store.revise(skill, [replace(lesson, twin=twin)], kind=kind)
    except BadInput as error:
        station.unfinished.mark(
            path, EMPTY if isinstance(error, lessons.NothingMoves) else NOT_LEARNED
        )
        raise
    if live:
        end = lesson.demonstration.start.after(lesson.demonstration.moves)
        station.journal.note(station.settings.whereabouts.workplace, end, ())
        station.journal.write()
    result = listings.taught(skill, station.store, added)
    result = with_recommended(result, station.store.skill(skill), station.settings.options(None))
    log.info("Learned %s: %s.", skill, result["summary"])
    return result


@contextmanager
def _in_free_drive(station: Station, cell: LiveCell) -> Iterator[None]:
    """It counts as work, so a latched stop forbids it, and a stop or a fault ends it."""
    station.check_latch()
    with station.at_work(cell), stopping(cell):
        cell.drive.complete("guide")
        yield


def teach(station: Station, job: Job) -> Json:
    skill, options = checked(job.options["skill"]), job.options
    kind = checked_kind(options.get("kind"))
    if (room := station.budget.room()) < _LEAST_ROOM:
        raise station.budget.full()
    earlier = len(station.store.lessons(skill))
    with station.store.ledger(skill) as ledger:
        answering = ledger.question is not None
    if answering:
        cell = station.site.as_it_stands(skill, station.store.count_runs(skill) - 1, answering)
    else:
        cell = station.site.for_teaching(
            skill, options.get("task"), earlier, options.get("seed") or 0
        )
    station.choose(skill)
    station.show("recording", skill)
    log.info("Recording a demonstration of %s.", skill)
    try:
        take = _Take(station, job, path := station.unfinished.new(), room)
        with _in_free_drive(station, cell) if options.get("guide") else nullcontext():
            frames = take.frames(station.attach(cell))
            write_recording(path, frames, stills=False, robot=cell.robot, skill=skill)
    except OSError as error:
        raise PyctrlError(
            f"The recording broke off: {error.strerror}. Free some space in {station.home}. {_KEPT}"
        ) from error
    if station.ending == "discard":
        path.unlink()
        raise PyctrlError("The recording was discarded, as the held button asked.")
    path = station.unfinished.mark(path, ENDED)
    result = _learn(station, path, skill, job.progress, take.lost, kind=kind)
    station.choose(skill)
    return result | {"answered": answering}


def learn_leftovers(station: Station) -> None:
    """Demonstrations that were ended, but whose learning was cut off. Each gets one more try."""
    for path in station.unfinished.paths(ENDED):
        try:
            if station.store.has_recording(path.name):
                path.unlink()
            else:
                path = station.unfinished.mark(path, NOT_LEARNED)
                _learn(station, path, checked(Recording(path, str(path)).skill), silent, live=False)
        except (PyctrlError, OSError) as error:
            log.error("%s was not learned. %s", path, error)
