"""Runs a job in the station that is serving, or in one that lasts for this job alone."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from pyctrl.app.diagnostics import logs
from pyctrl.app.settings import read_settings
from pyctrl.app.sites.real import ArmPins, RealSite
from pyctrl.app.station import wire
from pyctrl.app.station.console_process import ConsoleProcess
from pyctrl.app.station.dispatch import Dispatcher
from pyctrl.app.station.door import Door, Owned
from pyctrl.app.station.job import Job
from pyctrl.app.station.panel import Panel
from pyctrl.app.station.station import Station
from pyctrl.world.forms import Json

log = logging.getLogger("pyctrl.station")


@contextmanager
def _opened(home: Path, *, serving: bool, console: str | None = None) -> Iterator[Dispatcher]:
    station = Station(home, read_settings(home), serving=serving)
    dispatcher, door = Dispatcher(station), None
    with ExitStack() as stack:
        try:
            door = stack.enter_context(closing(Door(home, dispatcher.answer)))
            stack.enter_context(logs.logging_to(home, station.budget.for_logs, echo=serving))
        except Owned:
            if station.lasting:
                raise
        if serving and not console:
            console = station.settings.serve.console or console
        if console is not None:
            dispatcher.console = stack.enter_context(closing(ConsoleProcess(home, console)))
            dispatcher.console.start()
        stack.callback(station.close)
        station.open(owner=door is not None)
        if door:
            door.open()
            pins = ArmPins(station.site) if isinstance(station.site, RealSite) else None
            station.panel = Panel(station.settings, pins, dispatcher.gesture, lambda: station.lamp)
        yield dispatcher


def perform(home: Path, job: Job) -> Json:
    with suppress(wire.NotServing):
        if wire.call(home, {"do": "status"})["serving"]:
            return wire.call(home, {"do": job.kind} | job.options, job.progress, job.confirm)
    with _opened(home, serving=False) as dispatcher:
        dispatcher.ready()
        dispatcher.accept(job)
        return dispatcher.perform(job)


def serve(home: Path, console: str | None = None) -> None:
    """Until SIGTERM or SIGINT. Work that is under way is stopped, and stays so after a restart."""
    leaving = threading.Event()
    with _opened(home, serving=True, console=console) as dispatcher:
        station = dispatcher.station

        def leave() -> None:
            if dispatcher.is_in_motion or station.state == "recording":
                station.stop("the end of `pyctrl serve`")
            station.ending = station.ending or "end"
            leaving.set()

        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            # On a thread, since the interrupted one may hold a lock that a stop needs.
            signal.signal(number, lambda *_: threading.Thread(target=leave).start())
        station.notifier.tell("READY=1")
        dispatcher.start()
        log.info(
            "Serving %s with the driver %s; %s.", home, station.settings.arm.driver, station.state
        )
        while not leaving.is_set():
            dispatcher.work()
        station.notifier.tell("STOPPING=1")
        log.info("Ending.")
