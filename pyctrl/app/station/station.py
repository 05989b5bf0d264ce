"""The station's state, and its rule: after a stop or a fault, nothing moves until a reset."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from firmware_io.devices import DeviceFault
from pyctrl.app.settings import Settings
from pyctrl.app.sites.real import RealSite
from pyctrl.app.sites.site import Site
from pyctrl.app.station.feed import Feed
from pyctrl.app.station.job import Paused, how_to_answer
from pyctrl.app.station.memory import Memory, recall
from pyctrl.app.station.panel import Panel
from pyctrl.app.station.systemd import Notifier
from pyctrl.app.where_journal import StoredJournal
from pyctrl.execution.cell import LiveCell
from pyctrl.execution.drive import error_for
from pyctrl.execution.guard import Trip, stopped
from pyctrl.sim.task import shipped_tasks
from pyctrl.store.budget import Budget
from pyctrl.store.store import Store
from pyctrl.store.unfinished import Unfinished
from pyctrl.world.errors import PyctrlError, Stopped
from pyctrl.world.forms import Json
from pyctrl.world.geometry import rounded
from pyctrl.world.glimpse import Glimpse

log = logging.getLogger("pyctrl.station")


class Station:
    """Jobs run on one thread. `stop`, `state` and `status` may be used from any."""

    def __init__(self, home: Path, settings: Settings, *, serving: bool) -> None:
        self.home, self.settings, self.serving = home, settings, serving
        self.store, self.unfinished = Store(home), Unfinished(home)
        self.budget = Budget(home, settings.disk.budget_mb, settings.disk.reserve_mb)
        self.journal = StoredJournal(self.store, settings.whereabouts.method)
        self.memory = Memory()
        self.notifier = Notifier()
        self.feed = Feed(self.status)
        self.panel: Panel | None = None
        self.lock = threading.RLock()
        self._activity, self._detail = "waiting", "Starting."
        self.problem = ""  # Of a device, while nothing was moving. It passes with its cause.
        self.last: Json | None = None  # How the last job ended.
        self.question: Json | None = None  # Of the buttons' skill.
        self.paused: Paused | None = None
        self.watching = False
        self.ending = ""  # What a button has asked of the job: "end" or "discard".
        self.glimpse: Glimpse | None = None
        self.last_tape: Json | None = None
        self._began_s = time.monotonic()
        self._site: Site | None = None
        self._owner = False
        self.stops = 0  # Counts them, so that a reset cannot undo one that came after it.

    @property
    def lasting(self) -> bool:
        """A twin that is made for one command leaves nothing behind that could be unsafe."""
        return self.serving or not self.settings.is_twin

    def open(self, *, owner: bool) -> None:
        """One that is not the `owner` has a twin to itself, beside another command's."""
        self.memory = recall(self.home)
        self._owner = owner
        if self.lasting:
            self._remember()
        if self.settings.is_twin:
            from pyctrl.app.sites.twin import TwinSite  # Starts OpenGL.

            pace = self.settings.twin.pace if self.serving else None
            self._site = TwinSite(self.home, self.settings, self._twin_for, pace)
        else:
            self._site = RealSite(self.home, self.settings)
        if self.serving:
            self.feed.open(self.home, self._site, is_twin=self.settings.is_twin)

    @property
    def site(self) -> Site:
        assert self._site
        return self._site

    def _twin_for(self, skill: str, task: str | None) -> tuple[str, int]:
        """The twin in which the skill was last shown, unless another task is asked for."""
        twin = self.settings.twin
        named = skill in shipped_tasks() and "task" not in twin.model_fields_set
        default = skill if named else twin.task, twin.seed
        last = [default, *(d.twin for d in self.store.lessons(skill) if d.twin)][-1]
        return task or last[0], last[1]

    def _remember(self) -> bool:
        try:
            with self.lock:
                if self._owner:
                    self.memory.save(self.home)
        except OSError as error:
            log.error("Cannot write state.json: %s.", error.strerror)
            return False
        return True

    @property
    def skill(self) -> str:
        """The one that the buttons teach and run."""
        return self.memory.skill or self.store.latest() or "task"

    def choose(self, skill: str) -> None:
        if self.lasting and skill != self.memory.skill:
            self.memory.skill = skill
            self._remember()
        self.question = None
        with suppress(PyctrlError), self.store.ledger(skill) as ledger:  # Jobs tell of a bad store.
            self.question = ledger.question

    @property
    def is_asking(self) -> bool:
        at_rest = self._activity == "idle" and not (self.memory.latch or self.problem)
        return at_rest and self.question is not None

    @property
    def state(self) -> str:
        if self.memory.latch:
            return "fault" if self.memory.is_fault else "stopped"
        if self.is_asking:
            return "waiting"
        return "fault" if self.problem and self._activity == "idle" else self._activity

    @property
    def lamp(self) -> str:
        return "asking" if self.is_asking else self.state

    def show(self, activity: str, detail: str = "") -> None:
        if activity != self._activity:
            log.debug("%s. %s", activity.capitalize(), detail)
        self._activity, self._detail = activity, detail

    def latch(self, trip: Trip, *, lasting: bool = False) -> None:
        """The arm is told first, since the disk may be slow."""
        with self.lock:
            if self._site and (cell := self._site.current):
                cell.drive.halt(trip)
            if not self.memory.latch:
                self.memory.latch, self.memory.is_fault = trip.reason, trip.is_fault
                log.log(logging.ERROR if trip.is_fault else logging.WARNING, trip.reason)
            self.watching, self.paused = False, None
            if lasting or self.lasting:
                self._remember()

    def stop(self, by: str) -> None:
        self.stops += 1
        self.latch(stopped(f"Stopped by {by}. See that the way is clear"), lasting=True)

    def unlatch(self) -> None:
        with self.lock:
            self.memory.latch, self.memory.is_fault, self.problem = "", False, ""
            self._remember()

    def check(self) -> None:
        """Called often by every job."""
        self.notifier.alive()
        self.check_latch()

    def check_latch(self) -> None:
        if self.memory.latch:
            raise error_for(Trip(self.memory.latch, self.memory.is_fault))

    def seen(self, glimpse: Glimpse) -> None:
        self.glimpse = glimpse
        self.feed.glimpsed(glimpse.time_s)
        self.notifier.alive()

    def attach(self, cell: LiveCell) -> LiveCell:
        """For a job, which a stop then ends at its next frame or order."""

        def glimpsed(glimpse: Glimpse) -> None:
            self.seen(glimpse)
            self.check()

        def ordered(kind: str) -> None:
            self.check()
            if kind == "activate" and held_before:
                raise Stopped(
                    "The gripper must be activated, which opens it, and it may hold something. "
                    "Hold that, then run `pyctrl reset --release`."
                )
            self.show("moving", self._detail)

        held_before, cell.journal = self.memory.may_hold, self.journal
        cell.on_glimpse, cell.on_order, cell.on_decision = glimpsed, ordered, lambda _: None
        return cell

    def note_load(self, cell: LiveCell) -> None:
        tick = cell.drive.ticks[-1]
        if tick.hand.active and not tick.hand.moving and not tick.reading.problem:
            self.memory.may_hold = tick.hand.holding

    @contextmanager
    def at_work(self, cell: LiveCell) -> Iterator[None]:
        """Around all motion. However it ends, even by a kill, what went wrong is latched."""
        self.note_load(cell)
        was_active, held_before = cell.drive.latest().hand.active, self.memory.may_hold
        self.attach(cell).on_scene = self.feed.looked
        self.memory.at_work = self.memory.may_hold = True
        if self.lasting and not self._remember():
            self.memory.at_work, self.memory.may_hold = False, held_before
            raise PyctrlError(
                f"Cannot write to {self.home}, so a stop would not outlast a restart, and the arm "
                "was not moved. Check the disk and the folder's permissions."
            )
        try:
            yield
        except (Stopped, DeviceFault) as error:
            self.latch(Trip(str(error), isinstance(error, DeviceFault)))
            raise
        except PyctrlError:
            raise
        except BaseException:
            self.latch(stopped("The work was interrupted. See that the way is clear"))
            raise
        finally:
            self.memory.at_work = False
            self.feed.looked(None)
            if not was_active and not any(tick.hand.active for tick in cell.drive.ticks.copy()):
                self.memory.may_hold = held_before
            if not self.memory.latch:
                self.note_load(cell)
            if self.lasting:
                self._remember()
            self.journal.write()

    def status(self) -> Json:
        detail = self.memory.latch or (self.problem if self.state == "fault" else self._detail)
        question = self.question if self.is_asking else None
        status: Json = {
            "state": self.state,
            "detail": f"{question['text']} {how_to_answer(question)}" if question else detail,
            "question": question and question["text"],
            "serving": self.serving,
            "pid": os.getpid(),
        }
        status |= {"latched": bool(self.memory.latch), "watching": self.watching, "last": self.last}
        status |= {"driver": self.settings.arm.driver, "skill": self.memory.skill}
        status |= {"uptime_s": round(time.monotonic() - self._began_s, 1)}
        status |= {"warnings": list(self.panel.problems.values()) if self.panel else []}
        if cell := self._site and self._site.current:
            tick = cell.drive.ticks[-1]
            status["arm"] = {"model": cell.robot.name, "joints": rounded(tick.reading.q, 4)}
            status["arm"]["tool"] = rounded(cell.robot.tool(tick.reading.q)[:3, 3], 4)
            hand = {"opening_m": round(tick.hand.opening_m, 4), "holding": tick.hand.holding}
            status["gripper"] = hand | {"active": tick.hand.active}
        return status

    def close(self) -> None:
        self.feed.close()
        if self.panel:
            self.panel.close()
        if self._site:
            self._site.close()
