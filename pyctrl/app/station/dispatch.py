"""Turns requests and button presses into jobs, one at a time."""

import hashlib
import json
import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from firmware_io.devices import DeviceFault
from pyctrl.app import calibrate, tokens
from pyctrl.app.diagnostics import doctor, view
from pyctrl.app.station import asking, revising, running, teaching
from pyctrl.app.station.console_process import ConsoleProcess
from pyctrl.app.station.door import Caller
from pyctrl.app.station.job import Job, checked
from pyctrl.app.station.station import Station
from pyctrl.app.station.steps import Steps
from pyctrl.planning.rules.requests import CONFIRM
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.scene import unused_name

_RETRY_S, _START_S = 1.0, 20.0


# Each job's work, the state that it begins in, and whether it is refused while latched.
_JOBS: dict[str, tuple[Callable[[Station, Job], Json], str, bool]] = {
    "teach": (teaching.teach, "recording", True),
    "run": (running.run, "planning", True),
    "calibrate": (calibrate.live, "planning", True),
    "answer": (asking.answer, "learning", False),
    "add": (revising.add, "learning", False),
    "drop": (revising.drop, "learning", False),
    "reset": (running.reset, "idle", False),
    "doctor": (doctor.examine, "idle", False),
}

log = logging.getLogger("pyctrl.station")


class Dispatcher:
    def __init__(self, station: Station) -> None:
        self.station = station
        self._queue: queue.SimpleQueue[tuple[Job, Caller | None]] = queue.SimpleQueue()
        self._busy: Job | None = Job("start")
        self._retry_s = 0.0
        self._started = threading.Event()
        self._steps = Steps(station)
        self.console: ConsoleProcess | None = None

    def ready(self) -> None:
        with self.station.lock:
            self._busy = None
            self.station.show("idle")
        self._started.set()

    def accept(self, job: Job) -> None:
        station, (_, state, needs_reset) = self.station, _JOBS[job.kind]
        with station.lock:
            if needs_reset:
                station.check_latch()
            # A stopped job needs a moment to wind up, and a reset may queue behind it.
            if self._busy and not (job.kind == "reset" and station.memory.latch):
                raise PyctrlError(
                    f"The robot is busy ({station.state}). Wait for it, or run `pyctrl stop`."
                )
            job.stops = station.stops
            if not self._busy:
                station.show(state, job.options.get("skill", ""))
                self._busy, station.ending = job, ""

    def perform(self, job: Job) -> Json:
        station, last = self.station, {"job": job.kind, "success": False}
        self._busy, result = job, Json()
        try:
            result = _JOBS[job.kind][0](station, job)
            last |= {"success": result.get("success", True), "reasons": result.get("reasons", [])}
            return result
        except (PyctrlError, DeviceFault) as error:
            last["reasons"] = [str(error)]
            if str(error) != station.memory.latch:
                log.warning(str(error))
            raise
        finally:
            if job.kind != "doctor":
                station.last = last
            with station.lock:
                self.ready()
                if result.get("answered"):
                    self._go_on(job, result["skill"])

    def _go_on(self, answer: Job, skill: str) -> None:
        """Only a run by button, answered here, with no stop, fault or restart in between."""
        paused, station = self.station.paused, self.station
        at_hand = answer.kind == "answer" or answer.options.get("by_button")
        if paused and paused.options["skill"] == skill and at_hand and not station.memory.latch:
            self._submit(Job("run", paused.options | {"go_on": True}, confirm=self._steps.confirm))

    def _submit(self, job: Job, caller: Caller | None = None) -> None:
        if not self.station.serving:
            raise PyctrlError("Another command is using the devices. Wait for it to end.")
        self.accept(job)
        self._queue.put((job, caller))

    def press(self, button: str, hold: bool = False, skill: str | None = None) -> str:
        """Does what the button means just now, and says what that was."""
        station, busy = self.station, self._busy
        if button not in ("teach", "run"):
            raise BadInput(f"There is no button called {button!r:.40}. Choose teach or run.")
        if self.is_in_motion:
            station.stop(f"the {button} button")
            return "stop"
        if hold and (station.memory.latch or (station.problem and not busy)):
            self._submit(Job("reset", {"release": button == "teach"}))
            return "release" if button == "teach" else "reset"
        station.check_latch()
        if station.watching or (station.state == "recording" and button == "teach"):
            station.ending = "discard" if hold and not station.watching else "end"
            return station.ending
        if button == "teach" and hold and not busy:
            station.choose(unused_name("task", station.store.names()))
            return "new skill"
        name = checked(skill) if skill is not None else station.skill
        question = station.question if station.is_asking and name == station.skill else None
        if button == "run" and question and (hold or question["kind"] == CONFIRM):
            word = "no" if hold else "yes"
            self._submit(Job("answer", {"skill": name, "answer": word}))
            return word
        if button == "run":
            station.store.skill(name)
        watch = button == "run" and station.settings.serve.watch
        self._submit(
            Job(button, {"skill": name, "by_button": True, "watch": watch, "go_on": bool(question)})
        )
        return "watch" if watch else button

    def _begin(self, request: Json) -> None:
        """As a button does, but it never means anything else."""
        station, name = self.station, checked(request["skill"])
        options = {"skill": name, "by_button": True}
        if request["job"] == "teach":
            return self._submit(Job("teach", options))
        station.store.skill(name)
        options |= {key: bool(request.get(key)) for key in ("step", "watch")}
        options["go_on"] = station.is_asking and name == station.skill
        self._submit(Job("run", options, confirm=self._steps.confirm))

    def _end(self, request: Json) -> None:
        """Of a recording, or of watch mode once the run under way is over."""
        station = self.station
        with station.lock:
            if not (station.watching or station.state == "recording"):
                raise PyctrlError("The robot neither records nor watches, so nothing was ended.")
            discard = request.get("discard") and not station.watching
            station.ending = "discard" if discard else "end"

    def _asking(self) -> Json | None:
        station, step = self.station, self._steps.open
        about = {"skill": station.memory.skill, "answers": ["yes", "no"]}
        if step and not (step.answered.is_set() or station.memory.latch):
            return about | {"id": step.id, "text": step.text}
        if not (station.is_asking and (question := station.question)):
            return None
        id = hashlib.sha256(json.dumps([about, question]).encode()).hexdigest()[:16]
        about |= {} if question["kind"] == CONFIRM else {"answers": ["cannot"]}
        return about | {"id": id, "text": question["text"]}

    def _reply(self, request: Json) -> None:
        """To the question that the person saw, and to no later one."""
        with self.station.lock:
            step, asked, word = self._steps.open, self._asking(), request["answer"]
            if not asked or asked["id"] != request["id"]:
                raise PyctrlError("That question is no longer open. See what the robot asks now.")
            if word not in asked["answers"]:
                raise BadInput(f"Answer {' or '.join(asked['answers'])} to this: {asked['text']}")
            if step and step.id == asked["id"]:
                step.yes = word == "yes"
                step.answered.set()
            else:
                self._submit(Job("answer", {"skill": asked["skill"], "answer": word}))

    def _status(self) -> Json:
        url = self.console and self.console.url
        return self.station.status() | {"asking": self._asking(), "console": url}

    @property
    def is_in_motion(self) -> bool:
        """Or about to be: planning, or waiting for an answer."""
        moves = self._busy is not None and self._busy.kind in ("run", "calibrate")
        watches = self.station.watching and self.station.state == "waiting"
        return moves and not watches and not self.station.memory.latch

    def gesture(self, button: str, gesture: str) -> bool:
        """From the panel. To stop the arm, a button need only go down."""
        if gesture == "down" and not self.is_in_motion:
            return False
        try:
            log.info("The %s button: %s.", button, self.press(button, gesture == "hold"))
        except (PyctrlError, DeviceFault) as error:
            log.warning("The %s button did nothing. %s", button, error)
        return True

    def _confirm(self, caller: Caller, question: str) -> bool:
        caller.outbox.put({"question": question})
        while not self.station.memory.latch and not self.station.ending:
            self.station.notifier.alive()
            with suppress(queue.Empty):
                return caller.answers.get(timeout=0.1)
        return False

    def answer(self, request: Json, caller: Caller) -> Json | None:
        station, kind = self.station, request.pop("do")
        if kind == "stop":
            station.stop("the console" if request.get("console") else "`pyctrl stop`")
        if kind in ("status", "stop"):
            picture = {"view": view.sketch(station.glimpse)} if request.get("view") else {}
            return self._status() | picture
        if kind == "console":  # Whoever may open the socket may move the arm anyway.
            renew = {key: bool(request.get(key)) for key in ("renew", "renew_guest")}
            return {"url": self._status()["console"]} | asdict(tokens.issue(station.home, **renew))
        self._started.wait(_START_S)
        if kind == "tape":
            running.keep_tape(station)
            return {}
        if kind == "twin":
            return {"twin": station.site.twin()}
        if order := {"begin": self._begin, "end": self._end, "reply": self._reply}.get(kind):
            order(request)
            return self._status()
        if kind == "press":
            did = self.press(request["button"], bool(request.get("hold")), request.get("skill"))
            log.info("`pyctrl press %s`: %s.", request["button"], did)
            return station.status() | {"did": did}
        job = Job(kind, request, caller.progress, lambda question: self._confirm(caller, question))

        def hung_up() -> None:
            if self._busy is job and (self.is_in_motion or station.state == "recording"):
                station.stop("the loss of the command that began this")
            elif self._busy is job:
                station.ending = "end"

        caller.on_hang_up = hung_up
        self._submit(job, caller)
        return None

    def _tend(self) -> None:
        """Between jobs: keeps the devices connected, and the camera's view fresh."""
        station, problem = self.station, ""
        station.notifier.alive()
        if time.monotonic() < self._retry_s:
            return time.sleep(0.05)
        try:
            cell = station.site.connected()
            problem, cell.on_glimpse = cell.drive.latest().reading.problem, station.seen
            cell.glimpse()
        except (DeviceFault, PyctrlError) as error:
            problem, self._retry_s = str(error), time.monotonic() + _RETRY_S
        if problem != station.problem:
            log.log(logging.WARNING if problem else logging.INFO, problem or "All devices answer.")
        station.problem = problem

    def work(self) -> None:
        """One round of the serving loop."""
        try:
            job, caller = self._queue.get_nowait()
        except queue.Empty:
            return self._tend()
        caller = caller or Caller()
        try:
            caller.outbox.put({"result": self.perform(job)})
        except (PyctrlError, DeviceFault) as error:
            caller.fail(error)
        except Exception as error:  # One bad job must not take the buttons away.
            log.exception("The job %s failed.", job.kind)
            caller.fail(
                PyctrlError(f"The job failed ({error!r}). See `pyctrl logs`, and report it.")
            )

    def start(self) -> None:
        teaching.learn_leftovers(self.station)
        self.station.choose(self.station.skill)
        self._tend()
        self.ready()
